//! The first traversal for a step function. A node that lies across a step must be opened at any
//! tolerance, so no error needs to be estimated.

use super::Response;
use super::group::Group;
use super::metric::longest_side;
use super::response::Form;
use super::targets::Targets;
use crate::kernel::Plateau;
use crate::simd::prefetch;

/// The list that a node belongs in, if any.
struct Assessed {
    children: [u32; 2],
    is_flat: bool,
    is_near: bool,
    is_opened: bool,
}

/// The nodes that the steps divide the targets into.
#[derive(Default)]
pub(super) struct StepSearch {
    /// The nodes of one level of the tree, and those of the next.
    levels: [Vec<u32>; 2],
    assessed: Vec<Assessed>,
    /// The nodes on one plateau above 0.
    pub(super) flat: Vec<u32>,
    /// The number of nodes that were looked at.
    pub(super) seen: usize,
}

impl StepSearch {
    /// Adds the leaves that lie across a step to `near`. It gives up, and returns false, once so `many`
    /// nodes with a side below `small` have been opened.
    pub(super) fn run(
        &mut self,
        (targets, plateaus): (&Targets, &[Plateau]),
        group: &Group,
        (small, mut many): (f64, isize),
        near: &mut Vec<u32>,
    ) -> bool {
        let [level, next] = &mut self.levels;
        level.clear();
        level.push(targets.nodes.len() as u32 - 1);
        self.flat.clear();
        self.seen = 0;
        while !level.is_empty() && many >= 0 {
            self.seen += level.len();
            let assess = |number: &u32| {
                let node = &targets.nodes[*number as usize];
                let [least, most] = targets.metric.range(&group.extent, &node.extent);
                let (mut is_across, mut is_flat) = (true, false);
                for Plateau { ends: [first, last], value } in plateaus {
                    let is_on = (least >= *first) & (most <= *last);
                    is_across &= !is_on;
                    is_flat |= is_on & (*value > 0.0);
                }
                if small > 0.0 {
                    many -= isize::from(is_across & (longest_side(&node.extent) < small));
                }
                let [is_near, is_opened] =
                    [is_across & node.is_leaf(), is_across & !node.is_leaf()];
                Assessed { children: node.children(*number), is_flat, is_near, is_opened }
            };
            self.assessed.clear();
            self.assessed.extend(level.iter().map(assess));
            // Each node is written to every list, and only one list grows. So no branch depends on it.
            let (mut flat, mut leaves, mut inner) = (self.flat.len(), near.len(), 0);
            self.flat.resize(flat + level.len(), 0);
            near.resize(leaves + level.len(), 0);
            next.resize(2 * level.len(), 0);
            for (&number, own) in level.iter().zip(&self.assessed) {
                (self.flat[flat], near[leaves]) = (number, number);
                next[inner..inner + 2].copy_from_slice(&own.children);
                flat += usize::from(own.is_flat);
                leaves += usize::from(own.is_near);
                inner += 2 * usize::from(own.is_opened);
            }
            self.flat.truncate(flat);
            near.truncate(leaves);
            next.truncate(inner);
            next.iter().for_each(|number| prefetch(&targets.nodes[*number as usize]));
            std::mem::swap(level, next);
        }
        many >= 0
    }

    /// Takes the flat nodes whose every pair is certain out of the list, and counts their points.
    pub(super) fn take_certain(
        &mut self,
        (targets, plateaus): (&Targets, &[Plateau]),
        group: &Group,
        response: &Response,
    ) -> f64 {
        let positive = plateaus.iter().map(|plateau| plateau.value).filter(|value| *value > 0.0);
        let (lowest, mut count) = (positive.fold(f64::INFINITY, f64::min), 0);
        if response.form() == Form::Capped {
            self.flat.retain(|number| {
                let node = &targets.nodes[*number as usize];
                let is_certain =
                    group.lightest * node.lightest * lowest >= 1.0 && !group.is_within(node);
                count += if is_certain { node.count } else { 0 };
                !is_certain
            });
        }
        count.into()
    }
}

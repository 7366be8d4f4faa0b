//! The hyperbolic generator's hooks for the [audit](crate::audit).

use std::ops::Range;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::edges::Meeting;
use super::filter::{Filter, Verdicts};
use super::walk::Sources;
use crate::audit::{self, Verdict, turning_step};
use crate::graph::Edge;
use crate::simd::{LANES, set_lanes};

impl Meeting<'_> {
    /// A node's pairs with those of the `targets` that have higher numbers are below the `bound`.
    fn audit_pairs(&self, node: u64, targets: Range<usize>, bound: f32) {
        let angle = self.generator.nodes.polar(node)[1];
        for target in targets.map(|target| self.block.cell.first + target as u64) {
            if target > node {
                audit::bound(self.probability([node, target], angle), bound.into());
            }
        }
    }

    /// All pairs of far `nodes` are below their `bound`.
    pub(super) fn audit_far(&self, nodes: Range<u64>, bound: f32) {
        if audit::checks_bounds() {
            nodes.for_each(|node| self.audit_pairs(node, 0..self.block.len, bound));
        }
    }

    /// So are those whose targets have these `ranks` beyond a window, on so many `sides`.
    pub(super) fn audit_stretch(
        &self,
        sources: &Sources,
        ranks: Range<usize>,
        bound: f32,
        sides: usize,
    ) {
        if !audit::checks_bounds() {
            return;
        }
        for (node, window) in (sources.first..).zip(sources.windows.iter()) {
            let ([first, end], len) = (window.map(|target| target as usize), self.block.len);
            self.audit_pairs(node, end + ranks.start..len.min(end + ranks.end), bound);
            let behind =
                first.saturating_sub(ranks.end)..len.min(first.saturating_sub(ranks.start));
            self.audit_pairs(node, behind, if sides == 2 { bound } else { 0.0 });
        }
    }

    /// The verdicts on the `wanted` pairs are right, and their `odds` give right ones at any step.
    #[inline(always)]
    pub(super) fn audit_verdicts<S: Simd>(
        &self,
        (filter, verdicts): (&Filter, Verdicts),
        wanted: u32,
        odds: [f32x16<S>; 2],
        pair: impl Fn(usize) -> (Edge, f32, f32),
        angle: impl Fn(u64) -> f64,
    ) {
        if !audit::checks_verdicts() {
            return;
        }
        let (mut shares, mut bounds) = ([0.0; LANES], [1.0; LANES]);
        for lane in set_lanes(wanted.into()) {
            let (edge, step, bound) = pair(lane);
            let nodes = self.block.nodes(edge);
            let probability = self.probability(nodes, angle(nodes[0]));
            assert!(probability <= bound.into(), "audit: {nodes:?} are above their bound");
            (shares[lane], bounds[lane]) = (probability / f64::from(bound), bound);
            Verdict::of(verdicts.linked, verdicts.possible, lane).count(step, shares[lane]);
        }
        if self.generator.model.temperature > 0.0 {
            let [steps, bounds] = [shares.map(turning_step), bounds];
            let [steps, bounds] = [steps, bounds].map(|all| f32x16::load_array(odds[0].simd, all));
            let Verdicts { linked, possible } = filter.thinned(odds, steps, bounds);
            for lane in set_lanes(wanted.into()) {
                Verdict::of(linked, possible, lane).check(steps[lane], shares[lane]);
            }
        }
    }
}

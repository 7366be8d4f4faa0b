//! Sums the probabilities of all points for one source, to a proven tolerance.
//!
//! The points are covered by *lanes*: cells, or single points. Each lane has an estimate of its
//! sum, and a bound on that estimate's error. The lanes with the largest errors are opened, a cell
//! into its children and a point into its exact probability, until all errors together are within
//! the tolerance.

use super::distances::NodeDistances;
use super::estimator::NodeEstimator;
use super::weight_moments::WeightMomentTable;
use crate::Result;
use crate::engine::{Scratch, Source};
use crate::list::List;
use crate::simd::{LANES, Lanes, higher, set_lanes, vectorized};
use crate::sum::{Estimate, Pending, Summand};
use crate::threads::checkpoint;
use crate::tree::weighted::Tree;

/// The lanes below one node or leaf.
#[derive(Clone, Copy, Default)]
struct OpenNode {
    /// The level of that node, or 0 for a leaf.
    level: usize,
    cell: usize,
    values: Lanes,
    errors: Lanes,
}

/// The sum of a node's lanes that have not been opened, and their largest error.
#[derive(Clone, Copy)]
struct NodeTotal {
    sum: Estimate,
    worst: f64,
}

impl OpenNode {
    #[inline(always)]
    fn total(&self) -> NodeTotal {
        let [value, error] = [&self.values, &self.errors].map(|all| folded(all, |a, b| a + b));
        NodeTotal { sum: Estimate { value, error }, worst: folded(&self.errors, higher) }
    }
}

/// All `lanes` joined, in an order that suits vectors of any width.
#[inline(always)]
fn folded(lanes: &Lanes, join: impl Fn(f64, f64) -> f64) -> f64 {
    let four =
        |at: usize| join(join(lanes[at], lanes[at + 4]), join(lanes[at + 8], lanes[at + 12]));
    join(join(four(0), four(2)), join(four(1), four(3)))
}

/// The work buffers of a sum.
#[derive(Default)]
struct Buffers {
    open_nodes: List<OpenNode>,
    totals: Vec<NodeTotal>,
    pending: Pending,
    distances: NodeDistances,
}

struct SumTraversal<'a> {
    tree: &'a Tree,
    weight_moments: &'a WeightMomentTable,
    summand: &'a Summand<'a>,
    source: &'a Source,
    buffers: &'a mut Buffers,
    /// The sum of all that is known exactly.
    exact: f64,
    opened: u64,
}

impl Tree {
    pub(in crate::tree) fn prepare(&self, summand: &Summand) {
        let weights = self.weights.as_ref().map(|weights| &weights.values[..]);
        if self.weight_moments.get().is_none() {
            drop(self.weight_moments.set(WeightMomentTable::new(
                self.len,
                self.cells.height(),
                weights,
            )));
        }
        if !summand.approximation.is_stepped() {
            self.cells.prepare(self.len, weights);
        }
    }

    #[inline(always)]
    fn leaf_weights(&self, leaf: usize) -> Lanes {
        match &self.weights {
            Some(weights) => weights.values.as_chunks().0[leaf],
            None if (leaf + 1) * LANES <= self.len => [1.0; LANES],
            None => std::array::from_fn(|lane| f64::from(leaf * LANES + lane < self.len)),
        }
    }

    pub(in crate::tree) fn sum_up(
        &self,
        summand: &Summand,
        source: &Source,
        scratch: &mut Scratch,
    ) -> Result<Estimate> {
        let ((found, buffers), weight_moments) =
            (scratch.with_buffers(), self.weight_moments.wait());
        let mut sum = SumTraversal {
            tree: self,
            weight_moments,
            summand,
            source,
            buffers,
            exact: 0.0,
            opened: 0,
        };
        let estimate = sum.run()?;
        found.work.cells += sum.opened * LANES as u64;
        Ok(estimate)
    }
}

impl SumTraversal<'_> {
    fn run(&mut self) -> Result<Estimate> {
        self.buffers.open_nodes.clear();
        self.buffers.totals.clear();
        self.open(self.tree.cells.height(), 0);
        let tolerance = self.summand.tolerance;
        loop {
            self.exact += self.buffers.pending.sum(self.summand)?;
            let (mut total, mut worst) = (Estimate { value: self.exact, error: 0.0 }, 0.0);
            for node in &self.buffers.totals {
                total = total + node.sum;
                worst = higher(worst, node.worst);
            }
            let excess = total.error - tolerance * (total.value - total.error).max(0.0);
            if excess <= 0.0 {
                return Ok(total);
            }
            // An error that is beyond the tolerance by itself has to go in any case.
            let beyond =
                if tolerance > 0.0 { tolerance * (total.value + total.error) } else { 0.0 };
            self.refine((worst / 4.0).min(beyond), excess)?;
        }
    }

    /// Opens the lanes whose error is above the `limit`, until that has removed the `excess`.
    fn refine(&mut self, limit: f64, mut excess: f64) -> Result<()> {
        let (limit, mut number) = (limit.min(f64::MAX), 0);
        while number < self.buffers.totals.len() && excess > 0.0 {
            if self.buffers.totals[number].worst > limit {
                let (node, mut lanes) = (&mut self.buffers.open_nodes[number], 0);
                for (lane, error) in node.errors.iter().enumerate() {
                    lanes |= u64::from(*error > limit) << lane;
                }
                for lane in set_lanes(lanes) {
                    excess -= std::mem::take(&mut node.errors[lane]).min(f64::MAX);
                    node.values[lane] = 0.0;
                }
                self.buffers.totals[number] = node.total();
                let (level, first) = (node.level, node.cell * LANES);
                for cell in set_lanes(lanes).map(|lane| first + lane) {
                    match level {
                        0 => self.add_exactly(cell)?,
                        _ => excess += self.open(level - 1, cell),
                    }
                }
            }
            number += 1;
        }
        checkpoint()
    }

    /// Leaves the point at `position` to the exact kernel.
    fn add_exactly(&mut self, position: usize) -> Result<()> {
        let (tree, source) = (self.tree, self.source);
        let places = [&source.place, &tree.cells.entry(position).0];
        let weight = source.weight * tree.weights.as_ref().map_or(1.0, |all| all.values[position]);
        self.exact += self.buffers.pending.add(places, weight, self.summand)?;
        Ok(())
    }

    /// Opens a `cell` of `level`, and returns the error of its lanes.
    fn open(&mut self, level: usize, cell: usize) -> f64 {
        let Buffers { open_nodes, totals, distances, .. } = &mut *self.buffers;
        let (tree, summand, source) = (self.tree, self.summand, self.source);
        let node = &mut open_nodes.spare(1)[0];
        match level {
            0 => tree.cells.point_distances(tree.vectors, cell, &source.place, distances),
            _ => tree.cells.cell_distances(tree.vectors, level - 1, cell, &source.place, distances),
        }
        let estimator = NodeEstimator { summand, distances, weight: source.weight };
        let total = vectorized!(tree.vectors, |_simd| {
            [node.values, node.errors] = match level {
                0 => estimator.points(&tree.leaf_weights(cell)),
                _ => estimator.cells(self.weight_moments.of(level - 1, cell)),
            };
            // A source is not its own neighbor. So the cells that contain it are opened, and its
            // point is left out.
            let own = source.own as usize >> (4 * level);
            if source.own != u32::MAX && own / LANES == cell {
                node.values[own % LANES] = 0.0;
                node.errors[own % LANES] = if level == 0 { 0.0 } else { f64::INFINITY };
            }
            node.total()
        });
        (node.level, node.cell, self.opened) = (level, cell, self.opened + 1);
        if total.worst > 0.0 {
            open_nodes.advance(1);
            totals.push(total);
        } else {
            self.exact += total.sum.value;
        }
        total.sum.error
    }
}

//! Sums the probabilities of all points for one source, to a proven tolerance.
//!
//! The points are covered by *lanes*: cells, or single points. Each lane has an estimate of its
//! sum, and a bound on that estimate's error. The lanes with the largest errors are opened, a cell
//! into its children and a point into its exact probability, until all errors together are within
//! the tolerance.

use super::Tree;
use super::appraise::Appraiser;
use super::masses::Masses;
use super::view::{Lanes, View};
use crate::Result;
use crate::engine::{Scratch, Source};
use crate::list::List;
use crate::simd::{LANES, higher, set_lanes, vectorized};
use crate::sum::{Estimate, Pending, Summand};
use crate::threads::checkpoint;

/// The lanes below one node or leaf.
#[derive(Clone, Copy, Default)]
struct Panel {
    /// The level of that node, or 0 for a leaf.
    level: usize,
    cell: usize,
    values: Lanes,
    errors: Lanes,
}

/// The sum of a panel's lanes that have not been opened, and their largest error.
#[derive(Clone, Copy)]
struct Tally {
    sum: Estimate,
    worst: f64,
}

impl Panel {
    #[inline(always)]
    fn tally(&self) -> Tally {
        let [value, error] = [&self.values, &self.errors].map(|all| folded(all, |a, b| a + b));
        Tally { sum: Estimate { value, error }, worst: folded(&self.errors, higher) }
    }
}

/// All `lanes` joined, in an order that suits vectors of any width.
#[inline(always)]
fn folded(lanes: &Lanes, join: impl Fn(f64, f64) -> f64) -> f64 {
    let four =
        |at: usize| join(join(lanes[at], lanes[at + 4]), join(lanes[at + 8], lanes[at + 12]));
    join(join(four(0), four(2)), join(four(1), four(3)))
}

/// The work lists of a sum.
#[derive(Default)]
struct Lists {
    panels: List<Panel>,
    tallies: Vec<Tally>,
    pending: Pending,
    view: View,
}

struct Sum<'a> {
    tree: &'a Tree,
    masses: &'a Masses,
    summand: &'a Summand<'a>,
    source: &'a Source,
    lists: &'a mut Lists,
    /// The sum of all that is known exactly.
    settled: f64,
    opened: u64,
}

impl Tree {
    pub(super) fn prepare(&self, summand: &Summand) {
        let weights = self.weights.as_ref().map(|weights| &weights.values[..]);
        if self.masses.get().is_none() {
            drop(self.masses.set(Masses::new(self.len, self.cells.height(), weights)));
        }
        if !summand.fits.is_stepped() {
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

    pub(super) fn sum_up(
        &self,
        summand: &Summand,
        source: &Source,
        scratch: &mut Scratch,
    ) -> Result<Estimate> {
        let ((findings, lists), masses) = (scratch.with_lists(), self.masses.wait());
        let mut sum = Sum { tree: self, masses, summand, source, lists, settled: 0.0, opened: 0 };
        let estimate = sum.run()?;
        findings.work.cells += sum.opened * LANES as u64;
        Ok(estimate)
    }
}

impl Sum<'_> {
    fn run(&mut self) -> Result<Estimate> {
        self.lists.panels.clear();
        self.lists.tallies.clear();
        self.open(self.tree.cells.height(), 0);
        let tolerance = self.summand.tolerance;
        loop {
            self.settled += self.lists.pending.sum(self.summand)?;
            let (mut total, mut worst) = (Estimate { value: self.settled, error: 0.0 }, 0.0);
            for tally in &self.lists.tallies {
                (total, worst) = (total + tally.sum, higher(worst, tally.worst));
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
        while number < self.lists.tallies.len() && excess > 0.0 {
            if self.lists.tallies[number].worst > limit {
                let (panel, mut lanes) = (&mut self.lists.panels[number], 0);
                for (lane, error) in panel.errors.iter().enumerate() {
                    lanes |= u64::from(*error > limit) << lane;
                }
                for lane in set_lanes(lanes) {
                    excess -= std::mem::take(&mut panel.errors[lane]).min(f64::MAX);
                    panel.values[lane] = 0.0;
                }
                self.lists.tallies[number] = panel.tally();
                let (level, first) = (panel.level, panel.cell * LANES);
                for cell in set_lanes(lanes).map(|lane| first + lane) {
                    match level {
                        0 => self.settle(cell)?,
                        _ => excess += self.open(level - 1, cell),
                    }
                }
            }
            number += 1;
        }
        checkpoint()
    }

    /// Leaves the point at `position` to the exact kernel.
    fn settle(&mut self, position: usize) -> Result<()> {
        let (tree, source) = (self.tree, self.source);
        let places = [&source.place, &tree.cells.entry(position).0];
        let weight = source.weight * tree.weights.as_ref().map_or(1.0, |all| all.values[position]);
        self.settled += self.lists.pending.add(places, weight, self.summand)?;
        Ok(())
    }

    /// Adds the panel of a `cell` of `level`, and returns its error.
    fn open(&mut self, level: usize, cell: usize) -> f64 {
        let Lists { panels, tallies, view, .. } = &mut *self.lists;
        let (tree, summand, source) = (self.tree, self.summand, self.source);
        let panel = &mut panels.spare(1)[0];
        match level {
            0 => tree.cells.view_points(tree.vectors, cell, &source.place, view),
            _ => tree.cells.view_cells(tree.vectors, level - 1, cell, &source.place, view),
        }
        let appraiser = Appraiser { summand, view, weight: source.weight };
        let tally = vectorized!(tree.vectors, |_simd| {
            [panel.values, panel.errors] = match level {
                0 => appraiser.points(&tree.leaf_weights(cell)),
                _ => appraiser.cells(self.masses.of(level - 1, cell)),
            };
            // A source is no neighbor of itself, so its cells are opened and its point left out.
            let own = source.own as usize >> (4 * level);
            if source.own != u32::MAX && own / LANES == cell {
                panel.values[own % LANES] = 0.0;
                panel.errors[own % LANES] = if level == 0 { 0.0 } else { f64::INFINITY };
            }
            panel.tally()
        });
        (panel.level, panel.cell, self.opened) = (level, cell, self.opened + 1);
        if tally.worst > 0.0 {
            panels.advance(1);
            tallies.push(tally);
        } else {
            self.settled += tally.sum.value;
        }
        tally.sum.error
    }
}

//! Sums the probabilities of all points for one source, to a proven tolerance.
//!
//! The points are covered by *lanes*: cells, or single points. Each lane has an estimate of its
//! sum, and a bound on that estimate's error. The lanes with the largest errors are opened, a cell
//! into its children and a point into its exact probability, until all errors together are within
//! the tolerance.

use super::Tree;
use super::masses::{Mass, Masses};
use super::view::{Lanes, View};
use super::walk::cell_size;
use crate::Result;
use crate::engine::{Scratch, Source};
use crate::kernel::Fit;
use crate::simd::{LANES, higher, set_lanes, vectorized};
use crate::sum::{Estimate, Pending, Summand};
use crate::threads::checkpoint;

/// The lanes below one node or leaf.
#[derive(Clone, Copy)]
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
    panels: Vec<Panel>,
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
        let distance = tree.space.between(&source.place, &tree.cells.entry(position).0);
        let weight = source.weight * tree.weights.as_ref().map_or(1.0, |all| all.values[position]);
        self.settled += self.lists.pending.add(distance, weight, self.summand)?;
        Ok(())
    }

    /// Adds the panel of a `cell` of `level`, and returns its error.
    fn open(&mut self, level: usize, cell: usize) -> f64 {
        let (Tree { cells, vectors, .. }, from) = (self.tree, &self.source.place);
        match level {
            0 => cells.view_points(*vectors, cell, from, &mut self.lists.view),
            _ => cells.view_cells(*vectors, level - 1, cell, from, &mut self.lists.view),
        }
        let mut panel = Panel { level, cell, values: [0.0; LANES], errors: [0.0; LANES] };
        let tally = vectorized!(*vectors, |_simd| {
            match level {
                0 => self.weigh_points(&mut panel),
                _ => self.weigh_cells(&mut panel),
            }
            // A source is no neighbor of itself, so its cells are opened and its point left out.
            let own = self.source.own as usize / (cell_size(level) / LANES);
            if self.source.own != u32::MAX && own / LANES == cell {
                panel.values[own % LANES] = 0.0;
                panel.errors[own % LANES] = if level == 0 { 0.0 } else { f64::INFINITY };
            }
            panel.tally()
        });
        self.opened += 1;
        if tally.worst > 0.0 {
            self.lists.panels.push(panel);
            self.lists.tallies.push(tally);
        } else {
            self.settled += tally.sum.value;
        }
        tally.sum.error
    }

    #[inline(always)]
    fn weigh_cells(&self, Panel { level, cell, values, errors }: &mut Panel) {
        let (Summand { fits, response, .. }, View { bins, mean, square }) =
            (self.summand, &self.lists.view);
        let (mass, own) = (self.masses.of(*level - 1, *cell), self.source.weight);
        let [mut means, mut misses, mut lows, mut highs] = [[0.0; LANES]; 4];
        for lane in 0..LANES {
            let fit = fits.across(bins[0][lane], bins[1][lane]);
            let Fit { terms, error, range } = fit;
            let curved = terms[0] + terms[1] * mean[lane] + terms[2] * square[lane];
            let flat = Fit::flat(range);
            (means[lane], misses[lane]) =
                if curved.is_finite() { (curved, error) } else { (flat.terms[0], flat.error) };
            [lows[lane], highs[lane]] = range;
        }
        let mut large = 0;
        for lane in 0..LANES {
            let (total, typical) = (own * mass.total[lane], own * mass.typical[lane]);
            let most = own * mass.heaviest[lane] * highs[lane];
            let linear = Estimate { value: total * means[lane], error: total * misses[lane] };
            let squares = [lows[lane], highs[lane]].map(|k| total * k * (typical * k));
            Estimate { value: values[lane], error: errors[lane] } =
                response.of_small(linear, squares, most);
            let is_even =
                (lows[lane] == highs[lane]) & (mass.lightest[lane] == mass.heaviest[lane]);
            let is_useful = response.is_small(most) & errors[lane].is_finite();
            large |= u64::from(!is_useful | (is_even & (errors[lane] > 0.0))) << lane;
        }
        for lane in set_lanes(large) {
            Estimate { value: values[lane], error: errors[lane] } =
                self.bracket(mass, lane, [lows[lane], highs[lane]]);
        }
    }

    /// The sum over a cell in which the kernel has this range, however large it is. It is exact
    /// if all its points are alike.
    ///
    /// The response is concave. So the sum is highest if all points have the mean weight, and
    /// lowest if they are as uneven as can be.
    fn bracket(&self, mass: &Mass, lane: usize, [low, high]: [f64; 2]) -> Estimate {
        let at = |weight: f64, k: f64| self.summand.response.at(self.source.weight * weight, k);
        let (count, total, heaviest) = (mass.count[lane], mass.total[lane], mass.heaviest[lane]);
        if count == 0.0 {
            return Estimate::default();
        }
        let (mut least, mut mean) = (count * at(mass.lightest[lane], low), heaviest);
        if mass.lightest[lane] < heaviest {
            (least, mean) = (least.max(total / heaviest * at(heaviest, low)), total / count);
        }
        self.unless_undefined(Estimate::between(least, count * at(mean, high)), [low, high])
    }

    /// Where nothing is known of the kernel it may be NaN, which must be met and reported.
    fn unless_undefined(&self, estimate: Estimate, range: [f64; 2]) -> Estimate {
        match range == [0.0, f64::INFINITY] {
            true => Estimate { error: f64::INFINITY, ..estimate },
            false => estimate,
        }
    }

    #[inline(always)]
    fn weigh_points(&self, Panel { cell, values, errors, .. }: &mut Panel) {
        let (Summand { fits, response, .. }, View { bins, mean, .. }) =
            (self.summand, &self.lists.view);
        let points = self.tree.len - *cell * LANES;
        let weights: Lanes = match &self.tree.weights {
            Some(weights) => weights.values.as_chunks().0[*cell],
            None => std::array::from_fn(|lane| f64::from(lane < points)),
        };
        let [mut kernels, mut misses] = [[0.0; LANES]; 2];
        for lane in 0..LANES {
            let Fit { terms, error, .. } = *fits.in_bin(bins[0][lane]);
            kernels[lane] = terms[0] + mean[lane] * (terms[1] + mean[lane] * terms[2]);
            misses[lane] = error;
        }
        let mut large = 0;
        for lane in 0..LANES {
            let weight = self.source.weight * weights[lane];
            let x = Estimate { value: weight * kernels[lane], error: weight * misses[lane] };
            Estimate { value: values[lane], error: errors[lane] } = response.of_one(x);
            large |= u64::from(!response.is_small(x.value + x.error)) << lane;
        }
        for lane in set_lanes(large) {
            let (range @ [low, high], k, miss) =
                (fits.in_bin(bins[0][lane]).range, kernels[lane], misses[lane]);
            let [least, most] = [(k - miss).max(low), (k + miss).min(high)]
                .map(|k| response.at(self.source.weight * weights[lane], k));
            Estimate { value: values[lane], error: errors[lane] } = match weights[lane] > 0.0 {
                true => self.unless_undefined(Estimate::between(least, most), range),
                false => Estimate::default(),
            };
        }
    }
}

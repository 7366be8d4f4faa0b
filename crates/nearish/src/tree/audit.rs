//! The tree's hooks for the [audit](crate::audit).

use super::walk::{TICKS, Visit, Walk};
use super::weights::at_least;
use crate::audit::{self, Verdict};
use crate::engine::Hit;
use crate::random::STEPS;
use crate::simd::LANES;

impl Walk<'_> {
    fn exact_probability(&self, walker: usize, position: usize) -> f64 {
        let (from, to) = (&self.probes[walker].place, self.tree.cells.entry(position).0);
        let mut value = [0.0];
        self.job.table.evaluate(&[self.tree.space.between(from, &to)], &mut value).unwrap();
        self.job.table.probability(self.pair_weight(walker, position), value[0])
    }

    /// Every wanted point of a child that stays closed has enough of the child's `ticks`.
    pub(super) fn audit_survey(&self, visit: Visit, height: usize, ticks: [i32; LANES], open: u32) {
        if !audit::checks_bounds() {
            return;
        }
        let (size, probe) = (LANES << (4 * height), &self.probes[visit.walker as usize]);
        let weight =
            |position: usize| self.weights.map_or(1.0, |all| at_least(all.values[position]));
        for lane in (0..LANES).filter(|lane| open >> lane & 1 == 0) {
            let start = (visit.cell as usize * LANES + lane) * size;
            let points = start..self.tree.len.min(start + size);
            let total = self.weights.map_or(size as f64, |_| points.clone().map(weight).sum());
            let mass = f64::from(ticks[lane]) / f64::from(TICKS) / f64::from(probe.trials);
            for position in
                points.filter(|at| *at >= probe.first as usize && !self.job.excludes(*at))
            {
                let rate = if total > 0.0 { mass * (weight(position) / total) } else { 0.0 };
                let probability = self.exact_probability(visit.walker as usize, position);
                audit::bound(probability, -libm::expm1(-rate));
            }
        }
    }

    /// The filter's bounds hold the probability, and its verdict is right. The pair had arrivals at
    /// `rate`, which the filter took for the chance `rough`.
    pub(super) fn audit_verdict(
        &self,
        hit: Hit,
        rate: f64,
        [low, high, rough]: [f32; 3],
        step: f32,
        verdict: Verdict,
    ) {
        if !audit::checks_verdicts() {
            return;
        }
        let walker = (hit.probe - self.offset) as usize;
        let probability = self.exact_probability(walker, hit.position as usize);
        let share = if probability > 0.0 { probability / -libm::expm1(-rate) } else { 0.0 };
        let [least, most] = [low, high].map(|bound| f64::from(bound / STEPS) / f64::from(rough));
        let holds = least.min(1.0) - 1e-30 <= share && share <= most.min(1.0) + 1e-30;
        assert!(holds, "audit: {share:e} is outside {least:e} to {most:e}");
        verdict.count(step, share);
    }
}

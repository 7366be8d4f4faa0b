//! The tree's hooks for the [audit](crate::audit).

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::accept::{Filter, Verdicts};
use super::clock::TICKS;
use super::walk::{Lists, Split, Walk, cell_size};
use crate::audit::{self, Verdict};
use crate::engine::Hit;
use crate::random::STEPS;
use crate::simd::{LANES, set_lanes};

impl Walk<'_> {
    fn exact_probability(&self, hit: Hit) -> f64 {
        let target = self.tree.cells.entry(hit.target() as usize).0;
        let value = self.job.table.value(&self.sources[hit.source()].place, &target);
        self.job.table.probability(self.pair_weight(hit), value)
    }

    /// Every wanted pair of a lane that is not heavy has a slot that is long enough.
    pub(super) fn audit_surveys(&self, split: Split, level: usize) {
        if !audit::checks_bounds() {
            return;
        }
        let Lists { parties, batch, surveys, .. } = &*self.lists;
        for (&meeting, survey) in batch.iter().zip(surveys.iter()) {
            for lane in (0..LANES).filter(|lane| survey.heavy >> lane & 1 == 0) {
                let own = split.lane(meeting, lane, parties);
                let (party, cell) = (own.party(), own.cell());
                let mass = f64::from(survey.light.stretch(lane).ticks) / f64::from(TICKS);
                // The lanes of a last, short block have no sources.
                if split == Split::Cell || !parties.is_block(party) {
                    for (source, share) in parties.shares(party) {
                        self.audit_slots(source, level, cell, mass * share);
                    }
                }
            }
        }
    }

    /// The pairs of one source with a `cell` of `level` have enough of the `mass` of a trial.
    fn audit_slots(&self, number: u32, level: usize, cell: u32, mass: f64) {
        let source = &self.sources[number as usize];
        let start = cell as usize * cell_size(level);
        let points = start..self.tree.len.min(start + cell_size(level));
        let weight =
            |at: usize| self.weights.map_or(1.0, |all| all.counted(at / LANES)[at % LANES]);
        let total =
            self.weights.map_or(cell_size(level) as f64, |_| points.clone().map(weight).sum());
        for at in points.filter(|at| self.job.wants(source, *at as u32)) {
            let share = if total > 0.0 { weight(at) / total } else { 0.0 };
            let rate = mass * share;
            let hit = Hit::new(number as usize, 0, at as u32);
            audit::bound(self.exact_probability(hit), -libm::expm1(-rate));
        }
    }

    /// The filter's bounds hold each probability, and its verdicts are right. `pair` gives a lane's
    /// pair and the rate of its arrivals, which the filter took for the `chance` of a test.
    #[inline(always)]
    pub(super) fn audit_verdicts<S: Simd>(
        &self,
        filter: Filter<S>,
        chance: f32x16<S>,
        verdicts: &Verdicts<S>,
        wanted: u16,
        pair: impl Fn(usize) -> (Hit, f64),
    ) {
        if !audit::checks_verdicts() {
            return;
        }
        for lane in set_lanes(wanted.into()) {
            let ((hit, rate), steps) = (pair(lane), f64::from(STEPS) * f64::from(chance[lane]));
            let (probability, chance) = (self.exact_probability(hit), -libm::expm1(-rate));
            let share = if probability > 0.0 { probability / chance } else { 0.0 };
            let [least, most] = [filter.low[lane], filter.high[lane]].map(|x| f64::from(x) / steps);
            let holds = least.min(1.0) - 1e-30 <= share && share <= most.min(1.0) + 1e-30;
            assert!(holds, "audit: {share:e} is outside {least:e} to {most:e}");
            Verdict::of(verdicts.sure, verdicts.doubtful, lane).count(verdicts.steps[lane], share);
        }
    }
}

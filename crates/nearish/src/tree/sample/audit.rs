//! The tree's hooks for the [audit](crate::audit).

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::accept::{Decisions, Filter};
use super::node_pair::Split;
use super::state::{Buffers, TICKS, Traversal};
use crate::audit::{self, Decision};
use crate::engine::Hit;
use crate::random::LEADING_RANGE;
use crate::simd::{LANES, set_lanes};
use crate::tree::site::cell_size;

impl Traversal<'_> {
    fn exact_probability(&self, hit: Hit) -> f64 {
        let target = self.tree.cells.entry(hit.target() as usize).0;
        let value = self.request.table.value(&self.sources[hit.source()].place, &target);
        self.request.table.probability(self.pair_weight(hit), value)
    }

    /// Checks that every wanted pair of a sparse lane has a slot that is long enough.
    pub(super) fn audit_bounds(&self, split: Split, level: usize) {
        if !audit::checks_bounds() {
            return;
        }
        let Buffers { groups, batch, child_bounds, .. } = &*self.buffers;
        for (&pair, children) in batch.iter().zip(child_bounds.iter()) {
            for lane in (0..LANES).filter(|lane| children.dense >> lane & 1 == 0) {
                let own = split.lane(pair, lane, groups);
                let (group, cell) = (own.group(), own.cell());
                let expected = f64::from(children.sparse.segment(lane).ticks) / f64::from(TICKS);
                // The lanes of a last, short block have no sources.
                if split == Split::Cell || !groups.is_block(group) {
                    for (source, share) in groups.shares(group) {
                        self.audit_slots(source, level, cell, expected * share);
                    }
                }
            }
        }
    }

    /// Checks the slots between one source and a `cell` of `level`. Each trial of the source has
    /// this `expected` number of arrivals there.
    fn audit_slots(&self, number: u32, level: usize, cell: u32, expected: f64) {
        let source = &self.sources[number as usize];
        let start = cell as usize * cell_size(level);
        let points = start..self.tree.len.min(start + cell_size(level));
        let weight =
            |at: usize| self.weights.map_or(1.0, |all| all.counted(at / LANES)[at % LANES]);
        let total =
            self.weights.map_or(cell_size(level) as f64, |_| points.clone().map(weight).sum());
        for at in points.filter(|at| self.request.wants(source, *at as u32)) {
            let share = if total > 0.0 { weight(at) / total } else { 0.0 };
            let rate = expected * share;
            let hit = Hit::new(number as usize, 0, at as u32);
            audit::bound(self.exact_probability(hit), -libm::expm1(-rate));
        }
    }

    /// Checks that the filter's bounds contain each probability, and that its decisions are right.
    /// `pair` gives a lane's pair and its rate of arrivals, from which the filter computed the
    /// `chance` of a test.
    #[inline(always)]
    pub(super) fn audit_decisions<S: Simd>(
        &self,
        filter: Filter<S>,
        chance: f32x16<S>,
        decisions: &Decisions<S>,
        wanted: u16,
        pair: impl Fn(usize) -> (Hit, f64),
    ) {
        if !audit::checks_decisions() {
            return;
        }
        for lane in set_lanes(wanted.into()) {
            let ((hit, rate), leading) =
                (pair(lane), f64::from(LEADING_RANGE) * f64::from(chance[lane]));
            let (probability, chance) = (self.exact_probability(hit), -libm::expm1(-rate));
            let share = if probability > 0.0 { probability / chance } else { 0.0 };
            let [least, most] =
                [filter.low[lane], filter.high[lane]].map(|x| f64::from(x) / leading);
            let holds = least.min(1.0) - 1e-30 <= share && share <= most.min(1.0) + 1e-30;
            assert!(holds, "audit: {share:e} is outside {least:e} to {most:e}");
            Decision::of(decisions.sure, decisions.undecided, lane)
                .count(decisions.leading[lane], share);
        }
    }
}

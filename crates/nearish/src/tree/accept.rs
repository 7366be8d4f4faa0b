//! Decides which candidates are neighbors, 16 at a time.
//!
//! The table's bounds settle nearly all of them. A draw that falls between the bounds becomes a
//! [`Doubt`], which the exact distance and the exact kernel settle.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16, u64x4};

use super::walk::{Candidate, Lists, Walk};
#[cfg(test)]
use crate::audit::Verdict;
use crate::engine::{Doubt, Findings, Hit};
use crate::list::List;
use crate::random::{STEPS, steps, unit_interval};
use crate::simd::{LANES, set_lanes, vectorized};

/// A rate whose probability is 1 to every digit.
const CERTAIN: f32 = 1e4;
/// The least product of weights that a filter computes with.
const LIGHTEST: f32 = 1e-36;
/// The groups of 16 that are looked up together. Their lists stay in the nearest cache.
const GROUPS: usize = 64;

/// Groups of 16 points under test.
#[derive(Default)]
pub(super) struct Tests {
    /// Each point's bin, and then the bits of the kernel's lower bound there.
    low: List<[u32; LANES]>,
    high: List<[u32; LANES]>,
    ids: List<[u32; LANES]>,
}

impl Tests {
    /// Bounds on the probabilities of one group, in steps.
    #[inline(always)]
    fn bounds<S: Simd>(&self, group: usize, weights: f32x16<S>, hazard: bool) -> [f32x16<S>; 2] {
        // The limits keep 0 and infinity from meeting, and keep out subnormal weights, which have
        // lost their digits. They never move a bound inward.
        let (simd, weights) = (weights.simd, weights.min(f32::MAX));
        let low = u32x16::load_array_ref(simd, &self.low[group]).bitcast::<f32x16<S>>()
            * weights.simd_ge(LIGHTEST).select(weights, f32x16::splat(simd, 0.0));
        let high = u32x16::load_array_ref(simd, &self.high[group]).bitcast::<f32x16<S>>()
            * weights.max(LIGHTEST);
        if !hazard {
            return [low * STEPS, high * STEPS];
        }
        // 1 - e⁻ˣ is above s/(1 + s) for the first terms s of eˣ - 1, and below x/(1 + x/2).
        let (low, high) = (low.min(CERTAIN), high.min(CERTAIN));
        let series = low * (low * (low * (1.0 / 6.0) + 0.5) + 1.0);
        [series * STEPS / (series + 1.0), high * STEPS / (high * 0.5 + 1.0)]
    }
}

/// 1 - e⁻ˣ for x up to 1/4, to single precision.
#[inline(always)]
fn chance_of_arrival<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let tail = x * (x * (-1.0 / 720.0) + 1.0 / 120.0) - 1.0 / 24.0;
    x * (x * (x * (x * tail + 1.0 / 6.0) - 0.5) + 1.0)
}

impl Walk<'_> {
    #[inline(always)]
    pub(super) fn pair_weight(&self, walker: usize, position: usize) -> f64 {
        self.probes[walker].weight * self.weights.map_or(1.0, |weights| weights.values[position])
    }

    #[cold]
    fn doubt(&self, hit: Hit, bound: f64, uniform: f64) -> Doubt {
        let (walker, position) = ((hit.probe - self.offset) as usize, hit.position as usize);
        let distance =
            self.tree.space.between(&self.probes[walker].place, &self.tree.cells.entry(position).0);
        Doubt { hit, distance, weight: self.pair_weight(walker, position), bound, uniform }
    }

    /// Accepts each candidate with its probability divided by its chance of being a candidate.
    pub(super) fn test_candidates(
        &self,
        Lists { candidates, tests, .. }: &mut Lists,
        out: &mut Findings,
    ) {
        for batch in candidates.chunks(GROUPS * LANES) {
            let groups = batch.len().div_ceil(LANES);
            let [low, high, ids] = [&mut tests.low, &mut tests.high, &mut tests.ids]
                .map(|list| list.resized(groups).as_flattened_mut());
            self.tree.cells.candidate_bins(batch, self.probes, low, ids);
            self.job.table.replace_with_ranges(&mut low[..batch.len()], high);
            vectorized!(self.tree.vectors, |simd| {
                for (group, candidates) in batch.chunks(LANES).enumerate() {
                    self.test_group(simd, candidates, tests, group, out);
                }
            });
        }
    }

    #[inline(always)]
    fn test_group<S: Simd>(
        &self,
        simd: S,
        candidates: &[Candidate],
        tests: &Tests,
        group: usize,
        out: &mut Findings,
    ) {
        let ([mut rates, mut weights], mut draws) = ([[0.0; LANES]; 2], [0; LANES]);
        for (lane, candidate) in candidates.iter().enumerate().take(LANES) {
            (rates[lane], draws[lane]) = (candidate.rate as f32, (candidate.random >> 48) as i32);
            weights[lane] =
                self.pair_weight(candidate.walker.into(), candidate.position as usize) as f32;
        }
        let [low, high] =
            tests.bounds(group, f32x16::load_array(simd, weights), self.job.table.hazard);
        let chance = chance_of_arrival(f32x16::load_array(simd, rates));
        let steps = fearless_simd::i32x16::load_array(simd, draws).to_float::<f32x16<S>>();
        let sure = ((steps + 1.0) * chance).simd_lt(low).to_bitmask();
        let possible = (steps * chance).simd_le(high).to_bitmask() & ((1 << candidates.len()) - 1);

        let ids = &tests.ids[group];
        let hit = |lane: usize, &Candidate { walker, trial, position, .. }| Hit {
            probe: self.offset + u32::from(walker),
            trial: trial.into(),
            position,
            id: ids[lane % LANES],
        };
        #[cfg(test)]
        for (lane, candidate) in candidates.iter().enumerate() {
            let (filter, verdict) =
                ([low[lane], high[lane], chance[lane]], Verdict::of(sure, possible, lane));
            self.audit_verdict(hit(lane, candidate), candidate.rate, filter, steps[lane], verdict);
        }
        let (places, mut kept) = (out.hits.spare(LANES), 0);
        for (lane, candidate) in candidates.iter().enumerate() {
            places[kept % LANES] = hit(lane, candidate);
            kept += (sure >> lane & 1) as usize;
        }
        out.hits.advance(kept);
        for lane in set_lanes(possible & !sure) {
            let Candidate { rate, random, .. } = candidates[lane];
            out.doubts.push(self.doubt(
                hit(lane, &candidates[lane]),
                -libm::expm1(-rate),
                unit_interval(random),
            ));
        }
    }

    /// Tosses a coin for every point of each visited leaf.
    pub(super) fn test_leaves(
        &self,
        Lists { visits, walkers, tests, .. }: &mut Lists,
        out: &mut Findings,
    ) {
        if self.job.excluded.is_some() {
            visits.retain(|visit| self.wanted_lanes(visit.cell as usize * LANES, 0) != 0);
        }
        for batch in visits.chunks(GROUPS) {
            let [low, high, ids] = [&mut tests.low, &mut tests.high, &mut tests.ids]
                .map(|list| list.resized(batch.len()));
            self.tree.cells.leaf_bins(self.tree.vectors, batch, self.probes, low, ids);
            self.job.table.replace_with_ranges(low.as_flattened_mut(), high.as_flattened_mut());
            vectorized!(self.tree.vectors, |simd| {
                for (group, visit) in batch.iter().enumerate() {
                    let (probe, start) =
                        (&self.probes[visit.walker as usize], visit.cell as usize * LANES);
                    let mut weights = [probe.weight as f32; LANES];
                    if let Some(targets) = self.weights {
                        let targets = &targets.values[start..][..LANES];
                        weights = std::array::from_fn(|lane| (probe.weight * targets[lane]) as f32);
                    }
                    let bounds = tests.bounds(
                        group,
                        f32x16::load_array(simd, weights),
                        self.job.table.hazard,
                    );
                    let (wanted, stream) = (
                        self.wanted_lanes(start, probe.first as usize),
                        &mut walkers[visit.walker as usize].stream,
                    );
                    for trial in 0..probe.trials {
                        let first = Hit {
                            probe: self.offset + visit.walker,
                            trial,
                            position: start as u32,
                            id: 0,
                        };
                        self.toss(bounds, wanted, (first, &tests.ids[group]), stream, out);
                    }
                }
            });
        }
    }

    /// One trial of the `wanted` points of a leaf, which follow the `first` and have these `ids`.
    #[inline(always)]
    fn toss<S: Simd>(
        &self,
        [low, high]: [f32x16<S>; 2],
        wanted: u64,
        (first, ids): (Hit, &[u32; LANES]),
        stream: &mut crate::random::Stream,
        out: &mut Findings,
    ) {
        let steps = steps(u64x4::load_array(
            low.simd,
            [stream.bits(), stream.bits(), stream.bits(), stream.bits()],
        ));
        let sure = (steps + 1.0).simd_le(low).to_bitmask() & wanted;
        let possible = steps.simd_le(high).to_bitmask() & wanted;
        let hit = |lane: usize| Hit {
            position: first.position + lane as u32,
            id: ids[lane % LANES],
            ..first
        };
        #[cfg(test)]
        for lane in set_lanes(wanted) {
            let (filter, verdict) =
                ([low[lane], high[lane], 1.0], Verdict::of(sure, possible, lane));
            self.audit_verdict(hit(lane), f64::INFINITY, filter, steps[lane], verdict);
        }
        let (places, mut rest) = (out.hits.spare(LANES), sure);
        // Writing the first few whether or not they exist saves a branch that cannot be predicted.
        for place in &mut places[..4] {
            *place = hit(rest.trailing_zeros() as usize);
            rest &= rest.wrapping_sub(1);
        }
        places[4..].iter_mut().zip(set_lanes(rest)).for_each(|(place, lane)| *place = hit(lane));
        out.hits.advance(sure.count_ones() as usize);
        for lane in set_lanes(possible & !sure) {
            let uniform = (f64::from(steps[lane]) + stream.uniform()) / f64::from(STEPS);
            out.doubts.push(self.doubt(hit(lane), 1.0, uniform.min(1f64.next_down())));
        }
    }

    /// A bit for each point of the leaf at `start` that exists and is not left out.
    #[inline(always)]
    fn wanted_lanes(&self, start: usize, first: usize) -> u64 {
        let before = |position: usize| (1 << position.saturating_sub(start).min(LANES)) - 1;
        let excluded = self.job.excluded.map_or(0, |bits| bits[start / 64] >> (start % 64));
        before(self.tree.len) & !before(first) & !excluded
    }
}

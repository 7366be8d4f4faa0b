//! Decides which pairs are linked, 16 at a time. The pairs are the candidates of the Poisson
//! process, and the whole leaves of the base cases.
//!
//! The bounds in the kernel's table decide nearly all of them. If a pair's random number falls
//! between its bounds, it becomes an [`UndecidedPair`], which is decided with the exact distance
//! and the exact kernel.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use super::state::{BATCH, Buffers, Candidates, TestedLeaf, Traversal};
use crate::Result;
use crate::engine::{Hit, Sink, UndecidedPair};
use crate::kernel::{Link, unpack_ranges};
use crate::margin::{Margin, U};
use crate::random::{LEADING_RANGE, WideStream, complete_uniform};
use crate::simd::{LANES, narrowed, set_lanes, vectorized};
use crate::weights::floored;

/// A rate whose probability is 1 to every digit.
const CERTAIN: f32 = 1e4;
/// The margin by which the bounds on a probability are widened under the odds link. It is needed
/// because large odds shrink the effect of the table's own margin. The quotient takes 3 u, and the
/// candidate's chance and its product with the random number take 7 u.
const ODDS: Margin = Margin::covering("odds", 10.0 * U);
/// The least product of weights that a filter computes with.
const LIGHTEST: f32 = 1e-36;
/// Candidates wait until there are this many, which gives their points time to load.
const WAITING: usize = 256;
/// Hits and undecided pairs wait until there are this many. They then share one call of the kernel,
/// which may be a function in another language.
const DELIVERY: usize = 2048;

/// Bounds on the probabilities of 16 pairs, multiplied by [`LEADING_RANGE`].
#[derive(Clone, Copy)]
pub(super) struct Filter<S: Simd> {
    pub(super) low: f32x16<S>,
    pub(super) high: f32x16<S>,
}

/// What a filter has decided about 16 pairs.
pub(super) struct Decisions<S: Simd> {
    /// The leading bits of each pair's random number.
    pub(super) leading: f32x16<S>,
    pub(super) sure: u16,
    pub(super) undecided: u16,
}

impl<S: Simd> Filter<S> {
    /// From the kernel's `ranges`, and the products of the pairs' `weights`.
    #[inline(always)]
    fn new(ranges: &[u32; LANES], weights: f32x16<S>, link: Link) -> Self {
        let [low, high] = unpack_ranges(u32x16::load_array_ref(weights.simd, ranges));
        // The limits prevent a product of 0 and infinity, and keep out subnormal weights, which
        // have lost digits. They never tighten a bound.
        let (zero, weights) = (f32x16::splat(weights.simd, 0.0), weights.min(f32::MAX));
        let low = low * weights.simd_ge(LIGHTEST).select(weights, zero);
        let high = high * weights.max(LIGHTEST);
        match link {
            Link::Capped => Self { low: low * LEADING_RANGE, high: high * LEADING_RANGE },
            Link::Threshold => {
                let reaches =
                    |x: f32x16<S>| x.simd_ge(1.0).select(zero + 2.0 * LEADING_RANGE, zero);
                Self { low: reaches(low), high: reaches(high) }
            }
            Link::Hazard => {
                // 1 - e⁻ˣ is s/(1 + s) for s = eˣ - 1. The first five terms of the series for s are
                // a lower bound. The first three and a geometric series are an upper bound.
                let (low, high) = (low.min(CERTAIN), high.min(CERTAIN));
                let upper = low * (low * (1.0 / 120.0) + 1.0 / 24.0) + 1.0 / 6.0;
                let series = low * (low * (low * upper + 0.5) + 1.0);
                let rest = (high * -0.2 + 1.0).max(0.0);
                // The limit keeps the products from becoming subnormal.
                let fourth = high.max(1e-2) * high.max(1e-2) * high.max(1e-2) * (1.0 / 24.0);
                let cubic = high * (high * (high * (1.0 / 6.0) + 0.5) + 1.0);
                let above = cubic * rest + high * fourth;
                Self {
                    low: series * LEADING_RANGE / (series + 1.0),
                    high: above * LEADING_RANGE / (above + rest),
                }
            }
            Link::Odds => {
                let (low, high, margin) = (low.min(1e30), high.min(1e30), ODDS.width() as f32);
                Self {
                    low: low * (LEADING_RANGE * (1.0 - margin)) / (low + 1.0),
                    high: high * (LEADING_RANGE * (1.0 + margin)) / (high + 1.0),
                }
            }
        }
    }

    /// Links each `wanted` pair with its probability divided by its `chance` of being tested.
    #[inline(always)]
    fn decide(self, leading: f32x16<S>, chance: f32x16<S>, wanted: u16) -> Decisions<S> {
        let sure = ((leading + 1.0) * chance).simd_lt(self.low).to_bitmask() as u16 & wanted;
        let possible = (leading * chance).simd_le(self.high).to_bitmask() as u16 & wanted;
        Decisions { leading, sure, undecided: possible & !sure }
    }
}

/// 1 - e⁻ˣ for x up to 1/4, to single precision.
#[inline(always)]
fn chance_of_arrival<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let tail = x * (x * (-1.0 / 720.0) + 1.0 / 120.0) - 1.0 / 24.0;
    x * (x * (x * (x * tail + 1.0 / 6.0) - 0.5) + 1.0)
}

impl Traversal<'_> {
    /// Tests the waiting candidates and delivers the waiting hits, if there are enough of them.
    pub(super) fn flush_if_full(&mut self, sink: &mut Sink) -> Result<()> {
        if self.buffers.candidates.hits.len() >= WAITING {
            self.test_candidates();
        }
        match self.found.hits.len() + self.found.undecided_count() >= DELIVERY {
            true => self.deliver(sink),
            false => Ok(()),
        }
    }

    pub(super) fn deliver(&mut self, sink: &mut Sink) -> Result<()> {
        self.found.decide_exactly(self.request.table)?;
        if self.request.by_id {
            self.tree.cells.replace_with_ids(&mut self.found.hits);
        }
        self.found.deliver(self.request.table, sink)
    }

    #[inline(always)]
    pub(super) fn pair_weight(&self, hit: Hit) -> f64 {
        let target = self.weights.map_or(1.0, |weights| weights.values[hit.target() as usize]);
        self.sources[hit.source()].weight * target
    }

    /// Leaves a pair to the exact kernel. `rate` is the expected number of arrivals in its slot.
    #[inline(never)]
    fn defer(&mut self, hit: Hit, rate: f64, leading_bits: f32) {
        let places =
            [&self.sources[hit.source()].place, &self.tree.cells.entry(hit.target() as usize).0];
        let bound = if rate < f64::INFINITY { -libm::expm1(-rate) } else { 1.0 };
        let (weight, uniform) =
            (self.pair_weight(hit), complete_uniform(leading_bits, self.stream.uniform()));
        self.found.defer(self.request.table, places, UndecidedPair { hit, weight, bound, uniform });
    }

    /// Tests the waiting candidates.
    pub(super) fn test_candidates(&mut self) {
        let Candidates { mut hits, mut rates } = std::mem::take(&mut self.buffers.candidates);
        let count = hits.len();
        // The last vector is padded with a valid pair, which is then masked out.
        for _ in count..count.next_multiple_of(LANES) {
            hits.push(Hit::default());
            rates.push(0.0);
        }
        let batches = hits.chunks(BATCH * LANES).zip(rates.chunks(BATCH * LANES));
        for (number, (hits, rates)) in batches.enumerate() {
            let bins = self.buffers.bounds.resized(hits.len() / LANES);
            self.tree.cells.pair_bins(hits, self.sources, bins.as_flattened_mut());
            self.request.table.replace_with_ranges(bins);
            let real = count - number * BATCH * LANES;
            vectorized!(self.tree.vectors, |simd| {
                self.test_groups(simd, hits.as_chunks().0, rates.as_chunks().0, real);
            });
        }
        hits.clear();
        rates.clear();
        self.buffers.candidates = Candidates { hits, rates };
    }

    /// Tests the first `count` of these candidates.
    #[inline(always)]
    fn test_groups<S: Simd>(
        &mut self,
        simd: S,
        hits: &[[Hit; LANES]],
        rates: &[[f64; LANES]],
        count: usize,
    ) {
        let (mut random, mut sure) = (WideStream::new(simd, &mut self.stream), [0; BATCH]);
        for (vector, (hits, rates)) in hits.iter().zip(rates).enumerate() {
            let (mut weights, rates) = ([0.0; LANES], &mut { *rates });
            for (weight, hit) in weights.iter_mut().zip(hits) {
                *weight = self.sources[hit.source()].weight;
            }
            if let Some(all) = self.weights {
                for (lane, hit) in hits.iter().enumerate() {
                    weights[lane] *= all.values[hit.target() as usize];
                    rates[lane] *= floored(all.values[hit.target() as usize]);
                }
            }
            let weights = narrowed(simd, &weights, 1.0);
            let filter =
                Filter::new(&self.buffers.bounds[vector], weights, self.request.table.link);
            let chance = chance_of_arrival(narrowed(simd, rates, 1.0));
            let wanted = ((1u32 << (count - vector * LANES).min(LANES)) - 1) as u16;
            let decisions = filter.decide(random.leading(), chance, wanted);
            #[cfg(test)]
            self.audit_decisions(filter, chance, &decisions, wanted, |lane| {
                (hits[lane], rates[lane])
            });
            sure[vector] = decisions.sure;
            for lane in set_lanes(decisions.undecided.into()) {
                self.defer(hits[lane], rates[lane], decisions.leading[lane]);
            }
        }
        hits.iter().zip(sure).for_each(|(hits, sure)| self.found.hits.push_where(sure, hits));
    }

    /// The base case: tests each trial of each source in the batch against every point of its leaf.
    pub(super) fn test_leaves(&mut self) {
        let Buffers { batch, bounds, .. } = &mut *self.buffers;
        let bins = bounds.resized(batch.len());
        self.tree.cells.leaf_bins(self.tree.vectors, batch, self.sources, bins);
        self.request.table.replace_with_ranges(bins);
        self.found.work.candidates += (batch.len() * LANES) as u64;
        vectorized!(self.tree.vectors, |simd| {
            let mut random = WideStream::new(simd, &mut self.stream);
            for number in 0..self.buffers.batch.len() {
                self.test_leaf(number, &mut random);
            }
            let Buffers { tested, undecided, .. } = &mut *self.buffers;
            for (leaf, number) in tested.iter().zip(0..) {
                self.found.hits.push_lanes(simd, leaf.sure, leaf.first.0, 0);
                if leaf.undecided != 0 {
                    undecided.push_lanes(simd, leaf.undecided, number * LANES as u64, 0);
                }
            }
        });
        for number in 0..self.buffers.undecided.len() {
            let pair = self.buffers.undecided[number] as usize;
            let (leaf, lane) = (&self.buffers.tested[pair / LANES], pair % LANES);
            self.defer(leaf.first.plus(lane as u64), f64::INFINITY, leaf.leading[lane]);
        }
        self.buffers.tested.clear();
        self.buffers.undecided.clear();
    }

    #[inline(always)]
    fn test_leaf<S: Simd>(&mut self, number: usize, random: &mut WideStream<S>) {
        let (simd, pair) = (random.simd(), self.buffers.batch[number]);
        let (group, cell) = (pair.group(), pair.cell());
        let (source, start) = (&self.sources[group as usize], cell * LANES as u32);
        let weights = match self.weights {
            None => f32x16::splat(simd, source.weight as f32),
            Some(all) => narrowed(simd, &all.values.as_chunks().0[cell as usize], source.weight),
        };
        let filter = Filter::new(&self.buffers.bounds[number], weights, self.request.table.link);
        let own = 1u32.checked_shl(source.own.wrapping_sub(start)).unwrap_or(0) as u16;
        let wanted = self.wanted(0, cell, self.request.first(source)) & !own;
        for trial in 0..source.trials {
            let first = Hit::new(group as usize, trial, start);
            let chance = f32x16::splat(simd, 1.0);
            let decisions = filter.decide(random.leading(), chance, wanted);
            #[cfg(test)]
            self.audit_decisions(filter, chance, &decisions, wanted, |lane| {
                (first.plus(lane as u64), f64::INFINITY)
            });
            let Decisions { leading, sure, undecided } = decisions;
            self.buffers.tested.push(TestedLeaf {
                first,
                sure,
                undecided,
                leading: leading.into(),
            });
        }
    }
}

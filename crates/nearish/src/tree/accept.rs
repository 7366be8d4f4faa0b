//! Decides which pairs are linked, 16 at a time: the clock's candidates, and whole leaves.
//!
//! The table's bounds settle nearly all of them. A draw that falls between the bounds becomes a
//! [`Doubt`], which the exact distance and the exact kernel settle.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, u32x16};

use super::walk::{BATCH, Lists, Walk};
use crate::Result;
use crate::engine::{Doubt, Hit, Sink};
use crate::kernel::{Link, unpack_ranges};
use crate::list::List;
use crate::margin::{Margin, U};
use crate::random::{STEPS, WideStream, within_step};
use crate::simd::{LANES, set_lanes, vectorized};
use crate::weights::at_least;

/// A rate whose probability is 1 to every digit.
const CERTAIN: f32 = 1e4;
/// How far the probability for some odds is moved outward, since large odds shrink the table's own
/// margin. The quotient takes 3 u, and the candidate's chance and step 7 u.
const ODDS: Margin = Margin::covering("odds", 10.0 * U);
/// The least product of weights that a filter computes with.
const LIGHTEST: f32 = 1e-36;
/// Candidates wait until there are this many, which gives their points time to load.
const WAITING: usize = 256;
/// Hits and doubts wait until there are this many. They share one call of the kernel, which may be
/// in another language.
const DELIVERY: usize = 2048;

/// The candidates that wait for their test.
#[derive(Default)]
pub(super) struct Tests {
    pub(super) hits: List<Hit>,
    /// The mean number of arrivals in the slot of each, for a unit of its target's weight.
    pub(super) rates: List<f64>,
}

/// The whole tests of a batch that left pairs in doubt. With a kernel in the offsets, most do.
#[derive(Default)]
pub(super) struct Undecided {
    /// The first pair of each test, and the steps of its lanes.
    tests: List<(Hit, [f32; LANES])>,
    /// Those pairs, counted through the lanes of all tests.
    lanes: List<u64>,
}

/// Bounds on the probabilities of 16 pairs, in steps.
#[derive(Clone, Copy)]
pub(super) struct Filter<S: Simd> {
    pub(super) low: f32x16<S>,
    pub(super) high: f32x16<S>,
}

/// A filter's word on 16 pairs.
pub(super) struct Verdicts<S: Simd> {
    /// The leading digits of each pair's random number.
    pub(super) steps: f32x16<S>,
    pub(super) sure: u16,
    pub(super) doubtful: u16,
}

impl<S: Simd> Filter<S> {
    /// From the kernel's `ranges`, and the products of the pairs' `weights`.
    #[inline(always)]
    fn new(ranges: &[u32; LANES], weights: f32x16<S>, link: Link) -> Self {
        let [low, high] = unpack_ranges(u32x16::load_array_ref(weights.simd, ranges));
        // The limits keep 0 and infinity from meeting, and keep out subnormal weights, which have
        // lost their digits. They never move a bound inward.
        let (zero, weights) = (f32x16::splat(weights.simd, 0.0), weights.min(f32::MAX));
        let low = low * weights.simd_ge(LIGHTEST).select(weights, zero);
        let high = high * weights.max(LIGHTEST);
        match link {
            Link::Capped => Self { low: low * STEPS, high: high * STEPS },
            Link::Threshold => {
                let reaches = |x: f32x16<S>| x.simd_ge(1.0).select(zero + 2.0 * STEPS, zero);
                Self { low: reaches(low), high: reaches(high) }
            }
            Link::Hazard => {
                // 1 - e⁻ˣ is s/(1 + s) for s = eˣ - 1. That is above its first five terms, and below
                // its first three and a geometric series.
                let (low, high) = (low.min(CERTAIN), high.min(CERTAIN));
                let upper = low * (low * (1.0 / 120.0) + 1.0 / 24.0) + 1.0 / 6.0;
                let series = low * (low * (low * upper + 0.5) + 1.0);
                let rest = (high * -0.2 + 1.0).max(0.0);
                // The limit keeps the products from becoming subnormal.
                let fourth = high.max(1e-2) * high.max(1e-2) * high.max(1e-2) * (1.0 / 24.0);
                let cubic = high * (high * (high * (1.0 / 6.0) + 0.5) + 1.0);
                let above = cubic * rest + high * fourth;
                Self { low: series * STEPS / (series + 1.0), high: above * STEPS / (above + rest) }
            }
            Link::Odds => {
                let (low, high, margin) = (low.min(1e30), high.min(1e30), ODDS.width() as f32);
                Self {
                    low: low * (STEPS * (1.0 - margin)) / (low + 1.0),
                    high: high * (STEPS * (1.0 + margin)) / (high + 1.0),
                }
            }
        }
    }

    /// Links each `wanted` pair with its probability divided by its `chance` of being tested.
    #[inline(always)]
    fn judge(self, steps: f32x16<S>, chance: f32x16<S>, wanted: u16) -> Verdicts<S> {
        let sure = ((steps + 1.0) * chance).simd_lt(self.low).to_bitmask() as u16 & wanted;
        let possible = (steps * chance).simd_le(self.high).to_bitmask() as u16 & wanted;
        Verdicts { steps, sure, doubtful: possible & !sure }
    }
}

/// 1 - e⁻ˣ for x up to 1/4, to single precision.
#[inline(always)]
fn chance_of_arrival<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let tail = x * (x * (-1.0 / 720.0) + 1.0 / 120.0) - 1.0 / 24.0;
    x * (x * (x * (x * tail + 1.0 / 6.0) - 0.5) + 1.0)
}

impl Walk<'_> {
    /// Tests the candidates and hands over the hits, if enough of them wait.
    pub(super) fn keep_up(&mut self, sink: &mut Sink) -> Result<()> {
        if self.lists.tests.hits.len() >= WAITING {
            self.test_candidates();
        }
        match self.findings.hits.len() + self.findings.doubts() >= DELIVERY {
            true => self.deliver(sink),
            false => Ok(()),
        }
    }

    pub(super) fn deliver(&mut self, sink: &mut Sink) -> Result<()> {
        self.findings.settle(self.job.table)?;
        if self.job.by_id {
            self.tree.cells.name(&mut self.findings.hits);
        }
        self.findings.deliver(self.job.table, sink)
    }

    #[inline(always)]
    pub(super) fn pair_weight(&self, hit: Hit) -> f64 {
        let target = self.weights.map_or(1.0, |weights| weights.values[hit.target() as usize]);
        self.sources[hit.source()].weight * target
    }

    /// Leaves a pair to the exact kernel. It was tested because of arrivals at this `rate`.
    #[inline(never)]
    fn doubt(&mut self, hit: Hit, rate: f64, step: f32) {
        let places =
            [&self.sources[hit.source()].place, &self.tree.cells.entry(hit.target() as usize).0];
        let bound = if rate < f64::INFINITY { -libm::expm1(-rate) } else { 1.0 };
        let (weight, uniform) = (self.pair_weight(hit), within_step(step, self.stream.uniform()));
        self.findings.doubt(self.job.table, places, Doubt { hit, weight, bound, uniform });
    }

    /// Tests the candidates that wait.
    pub(super) fn test_candidates(&mut self) {
        let Tests { mut hits, mut rates } = std::mem::take(&mut self.lists.tests);
        let count = hits.len();
        // The last group is filled up with a pair that exists, and is not wanted.
        (count..count.next_multiple_of(LANES))
            .for_each(|_| (hits.push(Hit::default()), rates.push(0.0)).0);
        let batches = hits.chunks(BATCH * LANES).zip(rates.chunks(BATCH * LANES));
        for (number, (hits, rates)) in batches.enumerate() {
            let bins = self.lists.bounds.resized(hits.len() / LANES);
            self.tree.cells.pair_bins(hits, self.sources, bins.as_flattened_mut());
            self.job.table.replace_with_ranges(bins);
            let real = count - number * BATCH * LANES;
            vectorized!(self.tree.vectors, |simd| {
                self.test_groups(simd, hits.as_chunks().0, rates.as_chunks().0, real);
            });
        }
        hits.clear();
        rates.clear();
        self.lists.tests = Tests { hits, rates };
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
        let mut random = WideStream::new(simd, &mut self.stream);
        for (group, (hits, rates)) in hits.iter().zip(rates).enumerate() {
            let (mut weights, rates) = ([0.0; LANES], &mut { *rates });
            for (weight, hit) in weights.iter_mut().zip(hits) {
                *weight = self.sources[hit.source()].weight;
            }
            if let Some(all) = self.weights {
                for (lane, hit) in hits.iter().enumerate() {
                    weights[lane] *= all.values[hit.target() as usize];
                    rates[lane] *= at_least(all.values[hit.target() as usize]);
                }
            }
            let weights = narrowed(simd, &weights, 1.0);
            let filter = Filter::new(&self.lists.bounds[group], weights, self.job.table.link);
            let chance = chance_of_arrival(narrowed(simd, rates, 1.0));
            let wanted = ((1u32 << (count - group * LANES).min(LANES)) - 1) as u16;
            let verdicts = filter.judge(random.steps(), chance, wanted);
            #[cfg(test)]
            self.audit_verdicts(filter, chance, &verdicts, wanted, |lane| {
                (hits[lane], rates[lane])
            });
            self.findings.hits.push_where(verdicts.sure, hits);
            for lane in set_lanes(verdicts.doubtful.into()) {
                self.doubt(hits[lane], rates[lane], verdicts.steps[lane]);
            }
        }
    }

    /// Tosses a coin for each trial of each pair in the batch, whose meetings are of a source with
    /// a leaf.
    pub(super) fn test_leaves(&mut self) {
        let Lists { batch, bounds, .. } = &mut *self.lists;
        let bins = bounds.resized(batch.len());
        self.tree.cells.leaf_bins(self.tree.vectors, batch, self.sources, bins);
        self.job.table.replace_with_ranges(bins);
        self.findings.work.candidates += (batch.len() * LANES) as u64;
        vectorized!(self.tree.vectors, |simd| {
            let mut random = WideStream::new(simd, &mut self.stream);
            for number in 0..self.lists.batch.len() {
                self.test_leaf(number, &mut random);
            }
        });
        for number in 0..self.lists.undecided.lanes.len() {
            let Undecided { tests, lanes } = &self.lists.undecided;
            let (lane, (first, steps)) =
                (lanes[number] % 16, &tests[lanes[number] as usize / LANES]);
            self.doubt(first.plus(lane), f64::INFINITY, steps[lane as usize]);
        }
        self.lists.undecided.tests.clear();
        self.lists.undecided.lanes.clear();
    }

    #[inline(always)]
    fn test_leaf<S: Simd>(&mut self, number: usize, random: &mut WideStream<S>) {
        let (simd, meeting) = (random.simd(), self.lists.batch[number]);
        let (party, cell) = (meeting.party(), meeting.cell());
        let (source, start) = (&self.sources[party as usize], cell * LANES as u32);
        let weights = match self.weights {
            None => f32x16::splat(simd, source.weight as f32),
            Some(all) => narrowed(simd, &all.values.as_chunks().0[cell as usize], source.weight),
        };
        let filter = Filter::new(&self.lists.bounds[number], weights, self.job.table.link);
        let own = 1u32.checked_shl(source.own.wrapping_sub(start)).unwrap_or(0) as u16;
        let wanted = self.wanted(0, cell, self.job.first(source)) & !own;
        for trial in 0..source.trials {
            let first = Hit::new(party as usize, trial, start);
            let chance = f32x16::splat(simd, 1.0);
            let verdicts = filter.judge(random.steps(), chance, wanted);
            #[cfg(test)]
            self.audit_verdicts(filter, chance, &verdicts, wanted, |lane| {
                (first.plus(lane as u64), f64::INFINITY)
            });
            self.findings.hits.push_lanes(simd, verdicts.sure, first.0, 0);
            if verdicts.doubtful != 0 {
                let Undecided { tests, lanes } = &mut self.lists.undecided;
                lanes.push_lanes(simd, verdicts.doubtful, (tests.len() * LANES) as u64, 0);
                tests.push((first, verdicts.steps.into()));
            }
        }
    }
}

/// The `values` times `factor`, in single precision.
#[inline(always)]
fn narrowed<S: Simd>(simd: S, values: &[f64; LANES], factor: f64) -> f32x16<S> {
    let front = f64x8::from_slice(simd, &values[..8]) * factor;
    front.narrow(f64x8::from_slice(simd, &values[8..]) * factor)
}

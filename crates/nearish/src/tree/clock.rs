//! Proposes the candidates of light lanes, as the arrivals of one Poisson process.
//!
//! The lanes are laid end to end, each as long as its mass. A lane is shared out among its sources
//! by load, a source's stretch equally among its trials, and a trial's among the cell's points by
//! weight. So each trial of each pair has a *slot* of its own, and is a candidate if an arrival
//! falls in it. Slots are disjoint, so all pairs are independent, also those of one block.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::party::Lottery;
use super::walk::{Lists, Split, Walk, cell_size};
use crate::engine::Hit;
use crate::random::{Stream, Ziggurat};
use crate::simd::{LANES, lower, prefetch};

/// Masses are rounded up to whole ticks, of which this many make a mass of 1.
pub(super) const TICKS: f32 = (1 << 20) as f32;
/// The bits of a time below its whole ticks. It then has the unit of [`Stream::fixed_exponential`].
const SUBTICKS: u32 = 32;
/// The most arrivals that look for their slots together.
const ROUND: usize = 128;

/// The time until the next arrival.
///
/// The exponential distribution has no memory, so what one survey leaves over is a fresh draw for
/// the next, and a survey without candidates costs one subtraction.
pub(super) struct Clock(u64);

impl Clock {
    pub(super) fn new(stream: &mut Stream) -> Self {
        Self(stream.fixed_exponential(Ziggurat::get()))
    }
}

/// A value for each arrival of a round.
struct Column<T>([T; ROUND]);

impl<T: Copy + Default> Default for Column<T> {
    fn default() -> Self {
        Self([T::default(); ROUND])
    }
}

/// Arrivals on their way from a lane to a slot. Each step puts them in a shorter stretch.
#[derive(Default)]
pub(super) struct Arrivals {
    count: usize,
    /// The ticks of each one's lane, and its time there in ticks and subticks.
    times: [Column<u32>; 3],
    lotteries: Column<Lottery>,
    /// The cell of each, and then its point.
    targets: Column<u32>,
    /// The mass of its stretch.
    rates: Column<f64>,
    /// How far into its stretch it is, from 0 to below 1. That is uniform after every step.
    fractions: Column<f64>,
    hits: Column<Hit>,
    /// The slot of the latest arrival.
    previous: Option<Hit>,
}

impl Arrivals {
    /// The arrivals, and what fills their last vector.
    #[inline(always)]
    fn lanes(&self) -> Range<usize> {
        0..self.count.next_multiple_of(LANES).min(ROUND)
    }
}

/// Which of `count` equal parts a `fraction` is in. It becomes the fraction within that part.
#[inline(always)]
fn pick(fraction: &mut f64, count: f64) -> u32 {
    let part = (*fraction * count).floor();
    *fraction = *fraction * count - part;
    // The sum has the number in its lowest bits. Unlike a cast, this runs in vector lanes.
    (part + (1u64 << 52) as f64).to_bits() as u32
}

/// The share of a `length` that has `elapsed`. Rounding must not carry it up to 1.
#[inline(always)]
pub(super) fn fraction(elapsed: f64, length: f64) -> f64 {
    lower(elapsed / length, 1f64.next_down())
}

impl Walk<'_> {
    /// Runs the clock along the light lanes of the batch, whose cells are of `level`.
    #[inline(always)]
    pub(super) fn propose<S: Simd>(&mut self, simd: S, split: Split, level: usize) {
        self.lists.arrivals.previous = None;
        let mut survey = 0;
        while survey < self.lists.batch.len() {
            survey = match split {
                Split::Cell => self.run_clock(simd, Split::Cell, survey),
                Split::Block => self.run_clock(simd, Split::Block, survey),
            };
            self.find_sources(simd);
            self.find_targets(level);
            self.enlist();
        }
    }

    /// Finds the lanes of a round of arrivals, from the `first` survey on. Returns the survey to go
    /// on with.
    #[inline(always)]
    fn run_clock<S: Simd>(&mut self, simd: S, split: Split, first: usize) -> usize {
        let Lists { parties, batch, surveys, arrivals, .. } = &mut *self.lists;
        let (ziggurat, mut stream, mut time) = (Ziggurat::get(), self.stream.clone(), self.clock.0);
        let Arrivals { times: [lengths, ticks, subticks], lotteries, targets, .. } = arrivals;
        let (mut count, mut next) = (0, first);
        'round: for (survey, &meeting) in surveys[first..].iter().zip(&batch[first..]) {
            let (end, origin) =
                ((survey.light.ticks() as u64) << SUBTICKS, split.lane(meeting, 0, parties));
            let own = &parties.lotteries[origin.party() as usize..];
            while time < end {
                if count >= ROUND {
                    break 'round;
                }
                let tick = (time >> SUBTICKS) as i32;
                let stretch = survey.light.locate(simd, tick);
                lotteries.0[count] = own[if split == Split::Cell { 0 } else { stretch.lane }];
                targets.0[count] = split.further(origin, stretch.lane).cell();
                lengths.0[count] = stretch.ticks as u32;
                (ticks.0[count], subticks.0[count]) = ((tick - stretch.start) as u32, time as u32);
                count += 1;
                time += stream.fixed_exponential(ziggurat);
            }
            (time, next) = (time - end, next + 1);
        }
        self.findings.work.candidates += count as u64;
        (self.stream, self.clock.0, arrivals.count) = (stream, time, count);
        next
    }

    /// Narrows each arrival down to one trial of one source.
    #[inline(always)]
    fn find_sources<S: Simd>(&mut self, simd: S) {
        let Lists { parties, arrivals, .. } = &mut *self.lists;
        let (lanes, Arrivals { count, times, lotteries, rates, fractions, hits, .. }) =
            (arrivals.lanes(), arrivals);
        let (lotteries, rates, fractions) = (&mut lotteries.0, &mut rates.0, &mut fractions.0);
        for at in lanes.clone() {
            let (length, ticks) =
                (f64::from(times[0].0[at] as i32), f64::from(times[1].0[at] as i32));
            fractions[at] =
                fraction(ticks + f64::from(times[2].0[at]) / (1u64 << SUBTICKS) as f64, length);
            rates[at] = length / f64::from(TICKS);
        }
        if parties.are_uneven {
            for at in 0..ROUND.min(*count) {
                parties.narrow(simd, &mut lotteries[at], &mut fractions[at], &mut rates[at]);
            }
        }
        for at in lanes {
            let (members, trials) =
                (f64::from(lotteries[at].members()), f64::from(lotteries[at].trials()));
            let source = lotteries[at].first().wrapping_add(pick(&mut fractions[at], members));
            hits.0[at] = Hit::new(source as usize, pick(&mut fractions[at], trials), 0);
            rates[at] /= members * trials;
        }
    }

    /// Narrows each arrival down to one point of its cell. Its rate becomes that for a unit of
    /// weight.
    #[inline(always)]
    fn find_targets(&mut self, level: usize) {
        let (lanes, count) = (self.lists.arrivals.lanes(), self.lists.arrivals.count);
        let Arrivals {
            targets: Column(targets),
            rates: Column(rates),
            fractions: Column(fractions),
            hits: Column(hits),
            ..
        } = &mut self.lists.arrivals;
        if let Some(weights) = self.weights {
            weights.descend(level, &mut targets[..count], fractions, rates);
        } else {
            let size = cell_size(level) as f64;
            for at in lanes.clone() {
                targets[at] = targets[at] << (4 * level + 4) | pick(&mut fractions[at], size);
                rates[at] *= size.recip();
            }
        }
        lanes.for_each(|at| hits[at] = hits[at].plus(targets[at].into()));
    }

    /// Makes a candidate of the first arrival in each slot that is wanted, and starts loading its
    /// point.
    #[inline(always)]
    fn enlist(&mut self) {
        let Lists { arrivals, tests, .. } = &mut *self.lists;
        let (job, len, sites) = (*self.job, self.tree.len, self.tree.cells.addresses());
        let (hits, rates, mut kept) = (tests.hits.spare(ROUND), tests.rates.spare(ROUND), 0);
        let mut previous = arrivals.previous;
        for (&hit, &rate) in arrivals.hits.0.iter().zip(&arrivals.rates.0).take(arrivals.count) {
            (hits[kept % ROUND], rates[kept % ROUND]) = (hit, rate);
            // A second arrival in the same slot directly follows the first.
            let keep = (Some(hit) != previous.replace(hit))
                & ((hit.target() as usize) < len)
                & job.wants(&self.sources[hit.source()], hit.target());
            let target = if keep { hit.target() as usize } else { 0 };
            sites.prefetch(target);
            self.weights.inspect(|weights| prefetch(weights.values.as_ptr().wrapping_add(target)));
            kept += usize::from(keep);
        }
        arrivals.previous = previous;
        tests.hits.advance(kept);
        tests.rates.advance(kept);
    }
}

//! Proposes the candidates of sparse lanes, as the arrivals of one Poisson process.
//!
//! The lanes are laid end to end, each as long as its expected number of candidates. A lane is
//! divided among its sources in proportion to their load. A source's segment is divided equally
//! among its trials, and a trial's segment among the cell's points in proportion to their weights.
//!
//! So each trial of each pair has a *slot* of its own, and is a candidate if an arrival falls in
//! that slot. Slots are disjoint, so all pairs are independent, even those of one block.

use fearless_simd::prelude::*;

use super::node_pair::Split;
use super::prefix_sums::fraction;
use super::state::{Arrivals, Buffers, Column, ROUND, TICKS, Traversal};
use crate::engine::Hit;
use crate::random::Ziggurat;
use crate::simd::prefetch;
use crate::tree::site::cell_size;

/// The number of bits in a time below its whole ticks. With them, it has the unit of
/// `Stream::fixed_exponential`.
const SUBTICKS: u32 = 32;
/// Returns which of `count` equal parts a `fraction` is in, and makes it the fraction within that
/// part.
#[inline(always)]
fn pick(fraction: &mut f64, count: f64) -> u32 {
    let part = (*fraction * count).floor();
    *fraction = *fraction * count - part;
    // Adding 2⁵² puts the whole number in the lowest bits. Unlike a cast, this can be vectorized.
    (part + (1u64 << 52) as f64).to_bits() as u32
}

impl Traversal<'_> {
    /// Runs the process along the sparse lanes of the batch, whose cells are of `level`.
    #[inline(always)]
    pub(super) fn propose<S: Simd>(&mut self, simd: S, split: Split, level: usize) {
        self.buffers.arrivals.previous = None;
        let mut next = 0;
        while next < self.buffers.batch.len() {
            next = match split {
                Split::Cell => self.draw_arrivals(simd, Split::Cell, next),
                Split::Block => self.draw_arrivals(simd, Split::Block, next),
            };
            self.find_sources(simd);
            self.find_targets(level);
            self.keep_candidates();
        }
    }

    /// Draws up to one round of arrivals from node pair `first` on, and finds their lanes. Returns
    /// the node pair at which the next round begins.
    #[inline(always)]
    fn draw_arrivals<S: Simd>(&mut self, simd: S, split: Split, first: usize) -> usize {
        let Buffers { groups, batch, child_bounds, arrivals, .. } = &mut *self.buffers;
        let (ziggurat, mut stream, mut time) =
            (Ziggurat::get(), self.stream.clone(), self.process.0);
        let Arrivals { times: [lengths, ticks, subticks], source_ranges, targets, hits, .. } =
            arrivals;
        let sites = self.tree.cells.addresses();
        let (mut count, mut next) = (0, first);
        'round: for (children, &pair) in child_bounds[first..].iter().zip(&batch[first..]) {
            let (end, origin) =
                ((children.sparse.ticks() as u64) << SUBTICKS, split.lane(pair, 0, groups));
            let own = &groups.source_ranges[origin.group() as usize..];
            while time < end {
                if count >= ROUND {
                    break 'round;
                }
                // A processor drops some of many prefetches in a row, so those of the last round are
                // repeated at this slower pace.
                sites.prefetch(hits.0[count].target() as usize);
                let tick = (time >> SUBTICKS) as i32;
                let segment = children.sparse.locate(simd, tick);
                source_ranges.0[count] = own[if split == Split::Cell { 0 } else { segment.lane }];
                targets.0[count] = split.further(origin, segment.lane).cell();
                lengths.0[count] = segment.ticks as u32;
                (ticks.0[count], subticks.0[count]) = ((tick - segment.start) as u32, time as u32);
                count += 1;
                time += stream.fixed_exponential(ziggurat);
            }
            (time, next) = (time - end, next + 1);
        }
        self.found.work.candidates += count as u64;
        self.stream = stream;
        self.process.0 = time;
        arrivals.count = count;
        next
    }

    /// Narrows each arrival down to one trial of one source.
    #[inline(always)]
    fn find_sources<S: Simd>(&mut self, simd: S) {
        let Buffers { groups, arrivals, .. } = &mut *self.buffers;
        let (lanes, Arrivals { count, times, source_ranges, rates, fractions, hits, .. }) =
            (arrivals.lanes(), arrivals);
        let (source_ranges, rates, fractions) =
            (&mut source_ranges.0, &mut rates.0, &mut fractions.0);
        for at in lanes.clone() {
            let (length, ticks) =
                (f64::from(times[0].0[at] as i32), f64::from(times[1].0[at] as i32));
            fractions[at] =
                fraction(ticks + f64::from(times[2].0[at]) / (1u64 << SUBTICKS) as f64, length);
            rates[at] = length / f64::from(TICKS);
        }
        if groups.are_uneven {
            for at in 0..ROUND.min(*count) {
                groups.narrow(simd, &mut source_ranges[at], &mut fractions[at], &mut rates[at]);
            }
        }
        for at in lanes {
            let (members, trials) =
                (f64::from(source_ranges[at].members()), f64::from(source_ranges[at].trials()));
            let source = source_ranges[at].first().wrapping_add(pick(&mut fractions[at], members));
            hits.0[at] = Hit::new(source as usize, pick(&mut fractions[at], trials), 0);
            rates[at] /= members * trials;
        }
    }

    /// Narrows each arrival down to one point of its cell, and divides its rate by that point's
    /// weight.
    #[inline(always)]
    fn find_targets(&mut self, level: usize) {
        let (lanes, count) = (self.buffers.arrivals.lanes(), self.buffers.arrivals.count);
        let Arrivals {
            targets: Column(targets),
            rates: Column(rates),
            fractions: Column(fractions),
            hits: Column(hits),
            ..
        } = &mut self.buffers.arrivals;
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

    /// Keeps the first arrival in each wanted slot as a candidate, and prefetches its point.
    #[inline(always)]
    fn keep_candidates(&mut self) {
        let Buffers { arrivals, candidates, .. } = &mut *self.buffers;
        let (request, len, sites) = (*self.request, self.tree.len, self.tree.cells.addresses());
        let (mut previous, mut keeps) = (arrivals.previous, [false; ROUND]);
        for (&hit, keep) in arrivals.hits.0.iter().zip(&mut keeps).take(arrivals.count) {
            // A second arrival in the same slot directly follows the first.
            *keep = (Some(hit) != previous.replace(hit))
                & ((hit.target() as usize) < len)
                & request.wants(&self.sources[hit.source()], hit.target());
            let target = if *keep { hit.target() as usize } else { 0 };
            sites.prefetch(target);
            self.weights.inspect(|weights| prefetch(weights.values.as_ptr().wrapping_add(target)));
        }
        arrivals.previous = previous;
        let (hits, rates, mut kept) =
            (candidates.hits.spare(ROUND), candidates.rates.spare(ROUND), 0);
        for (at, keep) in keeps.iter().enumerate().take(arrivals.count) {
            (hits[kept % ROUND], rates[kept % ROUND]) = (arrivals.hits.0[at], arrivals.rates.0[at]);
            kept += usize::from(*keep);
        }
        candidates.hits.advance(kept);
        candidates.rates.advance(kept);
    }
}

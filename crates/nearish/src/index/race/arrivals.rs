//! The arrivals of one source in a race: their times, the winners, and the length of its next round.

use super::{END, MOST_GROWTH};
use crate::random::{Stream, Ziggurat};

/// After this many rounds without an arrival, a race that may end short squares its growth each time.
const IDLE_ROUNDS: i32 = 3;
/// Up to this many winners are searched linearly, and more by bisection.
const FEW: usize = 64;
/// Up to this many arrivals are ranked by comparing all their pairs, and more are sorted.
const FEW_TO_RANK: usize = 32;

/// One source in a race.
pub(super) struct SourceState {
    /// The number of winners that it needs.
    pub(super) count: usize,
    /// The number of rounds since its latest arrival.
    pub(super) idle_rounds: i32,
    /// The time so far. `round` is the length of the next round.
    pub(super) elapsed: f64,
    pub(super) round: f64,
    pub(super) minimum_growth: f64,
    /// The positions of the winners of earlier rounds, followed by this round's neighbors.
    /// `earlier` counts the former.
    pub(super) arrivals: Vec<u32>,
    pub(super) earlier: usize,
    /// The number of arrivals, including those that came too late to win.
    pub(super) found: usize,
}

/// A point that a round has drawn.
#[derive(Clone, Copy)]
pub(super) struct Neighbor {
    pub(super) position: u32,
    /// x = a b K(d) with the capped kernel, by which it was drawn.
    pub(super) hazard: f64,
    /// Its rate in the race, which is its probability p unless the count is relative.
    pub(super) rate: f64,
}

impl Neighbor {
    /// Adds the times at which it arrives within a round of this `length`, up to the `most` that
    /// can count. There may be none, because its hazard can exceed its rate.
    #[inline]
    pub(super) fn add_arrivals(
        self,
        length: f64,
        most: usize,
        arrivals: &mut Vec<Arrival>,
        stream: &mut Stream,
    ) {
        // Being a neighbor means that its exponential variate is below length × hazard.
        let mut time = exponential_below(length * self.hazard, stream) / self.rate;
        let mut left = most;
        while time < length {
            arrivals.push(Arrival { time_bits: time.to_bits(), position: self.position });
            left -= 1;
            if left == 0 {
                break;
            }
            time += stream.exponential(Ziggurat::get()) / self.rate;
        }
    }
}

/// Arrivals sort by time, because the bits of positive numbers are in the order of their values.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arrival {
    time_bits: u64,
    position: u32,
}

impl SourceState {
    /// Moves the earliest of a round's `arrivals` to the winners, until there are enough.
    pub(super) fn keep_earliest(&mut self, arrivals: &mut Vec<Arrival>) {
        self.found = self.earlier + arrivals.len();
        let needed = self.count - self.earlier;
        if arrivals.len() <= FEW_TO_RANK {
            // Counting the arrivals before each one takes no branch, unlike a sort.
            let mut times = [f64::INFINITY; FEW_TO_RANK];
            times
                .iter_mut()
                .zip(&*arrivals)
                .for_each(|(time, own)| *time = f64::from_bits(own.time_bits));
            let times = &times[..arrivals.len().next_multiple_of(8)];
            let (mut winners, mut kept) = ([0; FEW_TO_RANK], 0);
            for (arrival, time) in arrivals.iter().zip(times) {
                winners[kept % FEW_TO_RANK] = arrival.position;
                kept += usize::from(
                    times.iter().map(|other| usize::from(other < time)).sum::<usize>() < needed,
                );
            }
            // Equal times can keep too many.
            if kept <= needed {
                self.arrivals.extend(&winners[..kept]);
                return arrivals.clear();
            }
        }
        // A full sort keeps the order independent of the standard library's selection algorithm.
        arrivals.sort_unstable();
        self.arrivals.extend(arrivals.drain(..).take(needed).map(|arrival| arrival.position));
    }

    #[inline]
    pub(super) fn has_won(&self, at: u32) -> bool {
        match &self.arrivals[..self.earlier] {
            few if few.len() <= FEW => few.iter().fold(false, |seen, other| seen | (*other == at)),
            many => many.binary_search(&at).is_ok(),
        }
    }

    /// Ends a round, and plans the next unless enough have arrived or the race is over.
    pub(super) fn plan_next_round(&mut self, may_leap: bool) -> bool {
        self.elapsed += self.round;
        let (found, count) = (self.found as f64, self.count as f64);
        if found >= count || self.elapsed >= END {
            return false;
        }
        self.idle_rounds = if self.found == self.earlier { self.idle_rounds + 1 } else { 0 };
        self.earlier = self.arrivals.len();
        if self.earlier > FEW {
            self.arrivals.sort_unstable();
        }
        // A few arrivals are a poor estimate of the rate, so the race first aims at half of the
        // count.
        let aim = if 4.0 * found < count { count / 2.0 } else { aim(count) };
        let growth = if found > 0.0 { (aim / found).max(self.minimum_growth) } else { MOST_GROWTH };
        self.round = self.elapsed * (growth.min(MOST_GROWTH) - 1.0);
        if may_leap && self.idle_rounds > IDLE_ROUNDS {
            let leap = libm::pow(MOST_GROWTH, libm::scalbn(1.0, self.idle_rounds - IDLE_ROUNDS));
            self.round = (self.elapsed * leap).min(END);
        }
        self.minimum_growth *= if found > 0.0 { self.minimum_growth } else { 1.0 };
        true
    }
}

/// The number of arrivals that a last round aims at. With it, few sources are short of their `count`.
pub(super) fn aim(count: f64) -> f64 {
    count + 1.5 * count.sqrt()
}

/// An exponential variate, given that it is below `limit`.
#[inline]
fn exponential_below(limit: f64, stream: &mut Stream) -> f64 {
    let exponential = stream.exponential(Ziggurat::get());
    if limit >= 1e-4 || limit.is_nan() {
        // The distribution has no memory, so a variate modulo the limit is truncated exactly.
        let limit = limit.min(1e3);
        let turns = exponential / limit;
        return (turns - f64::from(turns as u32)) * limit;
    }
    // Here that remainder would have too few digits, and rejection hardly ever needs a second try.
    let uniform = stream.uniform() * limit;
    if uniform <= exponential { uniform } else { exponential_below(limit, stream) }
}

//! One source in a race: its winners, and the length of its next round.

use super::{END, MOST_GROWTH};
use crate::engine::Hit;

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
    /// The positions of the winners so far.
    pub(super) winners: Vec<u32>,
    /// The number of arrivals, including those that came too late to win.
    pub(super) found: usize,
}

impl SourceState {
    /// Adds the earliest of a round's `arrivals` to the winners, until there are enough. Each is the number
    /// of one of the `hits`, which have these `times`.
    pub(super) fn keep_earliest(&mut self, arrivals: &[u32], hits: &[Hit], times: &[f64]) {
        let (position, time) =
            (|at: &u32| hits[*at as usize].target(), |at: &u32| times[*at as usize]);
        self.found += arrivals.len();
        self.idle_rounds = if arrivals.is_empty() { self.idle_rounds + 1 } else { 0 };
        let needed = self.count - self.winners.len();
        if arrivals.len() <= needed {
            return self.winners.extend(arrivals.iter().map(position));
        } else if arrivals.len() <= FEW_TO_RANK {
            // Counting the arrivals before each one takes no branch, unlike a sort. Rounding keeps their
            // order, but it may make two times equal.
            let (mut times, unit) = ([[f32::INFINITY; FEW_TO_RANK / 2]; 2], self.round.recip());
            for (rounded, arrival) in times.as_flattened_mut().iter_mut().zip(arrivals) {
                *rounded = (time(arrival) * unit) as f32;
            }
            let (mut ranks, halves) =
                ([[0u32; FEW_TO_RANK / 2]; 2], arrivals.len().div_ceil(FEW_TO_RANK / 2));
            for (ranks, own) in ranks.iter_mut().zip(&times).take(halves) {
                for other in &times.as_flattened()[..arrivals.len()] {
                    ranks
                        .iter_mut()
                        .zip(own)
                        .for_each(|(rank, time)| *rank += u32::from(other < time));
                }
            }
            let (mut winners, mut kept) = ([0; FEW_TO_RANK], 0);
            for (arrival, rank) in arrivals.iter().zip(ranks.as_flattened()) {
                winners[kept % FEW_TO_RANK] = position(arrival);
                kept += usize::from((*rank as usize) < needed);
            }
            // Equal times can keep too many.
            if kept == needed {
                return self.winners.extend(&winners[..kept]);
            }
        }
        // The bits of times are in their order. A full sort keeps the winners' order independent of the
        // standard library's selection algorithm.
        let mut sorted: Vec<_> =
            arrivals.iter().map(|at| (time(at).to_bits(), position(at))).collect();
        sorted.sort_unstable();
        self.winners.extend(sorted[..needed].iter().map(|(_, position)| position));
    }

    #[inline]
    pub(super) fn has_won(&self, at: u32) -> bool {
        match &self.winners[..] {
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
        if self.winners.len() > FEW {
            self.winners.sort_unstable();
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

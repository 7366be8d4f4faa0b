//! The times at which the hits of one round arrive.

use super::{HIGHEST_RATE, Race};
use crate::Result;
use crate::engine::Hit;
use crate::kernel::Separations;
use crate::random::{Stream, Ziggurat};

/// One source's part in a round.
pub(super) struct Round {
    pub(super) length: f64,
    pub(super) weight: f64,
    /// The number of winners that it needs in all.
    pub(super) count: usize,
}

/// The hits of a round, and what is known of each. One thread reuses these buffers.
#[derive(Default)]
pub(super) struct Arrivals {
    pub(super) hits: Vec<Hit>,
    pub(super) separations: Separations,
    pub(super) times: Vec<f64>,
    /// The rate in the race, which is the probability p unless the count is relative.
    rates: Vec<f64>,
}

impl Arrivals {
    /// Draws the time of each hit, and drops those that are too late for their round. With replacement, it
    /// adds a hit for each further arrival. The hits were drawn with the kernel at most `cap`.
    pub(super) fn draw_times(
        &mut self,
        race: &Race,
        rounds: &[Round],
        cap: f64,
        mut stream: Stream,
    ) -> Result<()> {
        let (Self { hits, separations, times, rates }, ziggurat) = (self, Ziggurat::get());
        let (index, table) = (race.index, &*race.sampler.table);
        let is_weighted = [index.lightest, index.heaviest] != [1.0; 2];
        times.resize(hits.len(), 0.0);
        rates.resize(hits.len(), 0.0);
        // Short loops let the divisions of several hits overlap.
        let places = times.iter_mut().zip(rates.iter_mut());
        for ((hit, [_, value]), (limit, rate)) in
            hits.iter().zip(separations.drain(table)?).zip(places)
        {
            let Round { length, mut weight, .. } = rounds[hit.source()];
            if is_weighted {
                weight *= index.engine.weight(hit.target() as usize);
            }
            let hazard = weight * value.min(cap);
            *rate = if race.relative {
                hazard.min(HIGHEST_RATE)
            } else {
                table.probability(weight, value)
            };
            *limit = length * hazard;
        }
        // Being a hit means that its exponential variate is below length × hazard.
        times
            .iter_mut()
            .for_each(|limit| *limit = exponential_below(*limit, ziggurat, &mut stream));
        times.iter_mut().zip(&*rates).for_each(|(time, rate)| *time /= rate);
        for (first, rate) in rates.iter().enumerate().filter(|_| race.replace) {
            let (round, mut time) = (&rounds[hits[first].source()], times[first]);
            for _ in 1..round.count {
                time += stream.exponential(ziggurat) / rate;
                if time >= round.length {
                    break;
                }
                hits.push(hits[first]);
                times.push(time);
            }
        }
        // A hit can be too late only if its hazard exceeds its rate.
        let is_in_time = |(hit, time): &(&Hit, &f64)| **time < rounds[hit.source()].length;
        if !hits.iter().zip(&*times).all(|own| is_in_time(&own)) {
            (*hits, *times) = hits.iter().zip(&*times).filter(is_in_time).unzip();
        }
        Ok(())
    }
}

/// An exponential variate, given that it is below `limit`.
#[inline]
fn exponential_below(limit: f64, ziggurat: &Ziggurat, stream: &mut Stream) -> f64 {
    let exponential = stream.exponential(ziggurat);
    if limit >= 1e-4 || limit.is_nan() {
        // The distribution has no memory, so a variate modulo the limit is truncated exactly.
        let limit = limit.min(1e3);
        let turns = exponential / limit;
        return (turns - f64::from(turns as u32)) * limit;
    }
    // Here that remainder would have too few digits, and rejection hardly ever needs a second try.
    let uniform = stream.uniform() * limit;
    if uniform <= exponential { uniform } else { exponential_below(limit, ziggurat, stream) }
}

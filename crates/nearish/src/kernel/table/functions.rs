//! Kernels that are given as functions. Their values are bounds only if they never rise, so that is
//! checked.

use std::sync::atomic::Ordering::Relaxed;

use super::{FLOOR, Table, UNKNOWN, rounded_up};
use crate::kernel::interval::Interval;
use crate::space::BINS;
use crate::{Error, Result};

/// A relative rise up to this is attributed to rounding.
const NOISE: f64 = 1e-6;
/// A rise up to this share of the function's highest value, or of 1000, is attributed to terms that
/// cancel.
const CANCELLATION: f64 = 8.0 * f64::EPSILON;
/// Below this share of the reach, a function may be NaN or rise, as (1 - e⁻ᵈ)/d does.
const NEAR_ZERO: f64 = 1e-9;

impl Table {
    /// A function's values at ascending `distances`, checked not to rise.
    fn descending_values(&mut self, distances: &[f64]) -> Result<Vec<f64>> {
        let mut values = distances.to_vec();
        self.curve.apply(&mut values)?;
        let noise =
            CANCELLATION * values.iter().fold(0.0, |most: f64, value| most.max(*value)).min(1e3);
        // The highest value so far from the far end, and its distance.
        let (mut highest, mut peak, mut previous) = (0.0, 0.0, f64::MIN_POSITIVE);
        for (value, &distance) in values.iter_mut().zip(distances).rev() {
            *value = if *value < 0.0 { 0.0 } else { *value };
            let allowed = *value * (1.0 + NOISE) + f64::from(FLOOR);
            if highest <= allowed + noise {
                self.noise = if highest > allowed { noise } else { self.noise };
            } else if distance <= NEAR_ZERO * self.key.reach {
                self.unchecked_below = previous.max(distance.next_up());
                break;
            } else if value.is_nan() {
                return Err(Error::NotANumber { distance });
            } else {
                return Err(Error::Increasing { distance: peak });
            }
            previous = distance;
            if *value > highest {
                (highest, peak) = (*value, distance);
            }
        }
        Ok(values)
    }

    /// Looks for a rise over the whole reach. A query alone would miss one where it has no
    /// candidates.
    pub(super) fn spot_check(&mut self) -> Result<()> {
        let shrinking = std::iter::successors(Some(self.key.reach), |d| Some(d * 0.8));
        let mut distances: Vec<f64> = shrinking.take(95).chain([0.0]).collect();
        distances.reverse();
        self.descending_values(&distances).map(drop)
    }

    /// Fills every entry from one call of a function.
    pub(super) fn fill_at_once(&mut self) -> Result<()> {
        let ends = |bin| [self.shortest(bin), self.longest(bin)];
        let mut distances = Vec::new();
        let used = (0..BINS).position(|bin| {
            distances.extend(ends(bin));
            distances[2 * bin] == self.key.reach
        });
        let mut order: Vec<usize> = (0..distances.len()).collect();
        order.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        let ascending: Vec<f64> = order.iter().map(|&end| distances[end]).collect();
        let mut values = distances;
        for (end, value) in order.into_iter().zip(self.descending_values(&ascending)?) {
            values[end] = value;
        }
        for bin in 0..BINS {
            let first = 2 * used.map_or(bin, |last| bin.min(last));
            let Interval { low, high } = match self.shortest(bin) < self.unchecked_below {
                true => UNKNOWN,
                false => Interval {
                    low: values[first + 1] - self.noise,
                    high: values[first] + self.noise,
                },
            };
            self.ceilings[bin].store(rounded_up(self.key.scaled(high)), Relaxed);
            self.ranges[bin].store(self.packed(low, high), Relaxed);
        }
        Ok(())
    }
}

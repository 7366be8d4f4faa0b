//! Estimates the sums over 16 cells or points, and bounds their errors.

use super::distances::NodeDistances;
use super::weight_moments::WeightMoments;
use crate::kernel::{Cubic, CubicBound, Plateau};
use crate::simd::{LANES, Lanes, higher, lower, set_lanes};
use crate::sum::{Estimate, Summand};

/// Estimates the sums for a source of this `weight`, from its `distances` to 16 lanes.
pub(super) struct NodeEstimator<'a> {
    pub(super) summand: &'a Summand<'a>,
    pub(super) distances: &'a NodeDistances,
    pub(super) weight: f64,
}

/// The kernel in each lane: its mean, how far that may be off, and its range.
struct LaneKernels {
    means: Lanes,
    errors_of_mean: Lanes,
    lows: Lanes,
    highs: Lanes,
    /// The coefficients of its cubic. They are NaN for a plateau.
    terms: [Lanes; 4],
}

impl LaneKernels {
    /// For lanes whose measures are between two ends. Off the `plateaus`, nothing is known.
    #[inline(always)]
    fn stepped(plateaus: &[Plateau], least: &Lanes, most: &Lanes) -> Self {
        let (mut means, mut errors_of_mean) = ([0.0; LANES], [f64::INFINITY; LANES]);
        for &Plateau { ends: [first, last], value } in plateaus {
            for lane in 0..LANES {
                let is_on = (least[lane] >= first) & (most[lane] <= last);
                means[lane] = if is_on { value } else { means[lane] };
                errors_of_mean[lane] = if is_on { 0.0 } else { errors_of_mean[lane] };
            }
        }
        let mut highs = means;
        (0..LANES).for_each(|lane| highs[lane] += errors_of_mean[lane]);
        Self { means, errors_of_mean, lows: means, highs, terms: [[f64::NAN; LANES]; 4] }
    }

    /// From the `bound` of each lane, and the `mean` of its cubic if that is known.
    #[inline(always)]
    fn fitted(bound: impl Fn(usize) -> CubicBound, mean: impl Fn(usize, Cubic) -> f64) -> Self {
        let zero = [0.0; LANES];
        let mut k =
            Self { means: zero, errors_of_mean: zero, lows: zero, highs: zero, terms: [zero; 4] };
        for lane in 0..LANES {
            let CubicBound { cubic, error, range } = bound(lane);
            k.terms.iter_mut().zip(cubic.0).for_each(|(terms, term)| terms[lane] = term);
            (k.errors_of_mean[lane], [k.lows[lane], k.highs[lane]]) = (error, range);
        }
        for lane in 0..LANES {
            let (curved, flat) =
                (mean(lane, k.cubic(lane)), CubicBound::flat([k.lows[lane], k.highs[lane]]));
            let is_known = curved.abs() < f64::INFINITY;
            k.means[lane] = if is_known { curved } else { flat.cubic.0[0] };
            k.errors_of_mean[lane] = if is_known { k.errors_of_mean[lane] } else { flat.error };
        }
        k
    }

    #[inline(always)]
    fn cubic(&self, lane: usize) -> Cubic {
        let [a, b, c, d] = &self.terms;
        Cubic([a[lane], b[lane], c[lane], d[lane]])
    }

    /// Bounds on the mean of the kernel over a lane, for measures that have this `mean` and
    /// are between two ends.
    #[inline(always)]
    fn mean_within(&self, lane: usize, mean: f64, [least, most]: [f64; 2]) -> [f64; 2] {
        let (Cubic([value, _, quadratic, cubic_term]), low, high) =
            (self.cubic(lane).about(mean), self.lows[lane], self.highs[lane]);
        // No numbers between two ends vary more than those at the ends (Bhatia and Davis, 2000).
        let variance = (most - mean) * (mean - least);
        let [a, b] =
            [quadratic + cubic_term * (least - mean), quadratic + cubic_term * (most - mean)];
        // With the arguments in this order, a NaN gives way to the kernel's range.
        let under =
            higher(value + variance * lower(lower(a, b), 0.0) - self.errors_of_mean[lane], low);
        let over =
            lower(value + variance * higher(higher(a, b), 0.0) + self.errors_of_mean[lane], high);
        [under, over]
    }

    /// The estimate for a lane whose sum is between two ends. If nothing is known of the kernel
    /// there, it may be NaN. The error is then infinite, so that the lane is opened and the NaN is
    /// reported.
    #[inline(always)]
    fn between(&self, lane: usize, ends: impl FnOnce() -> [f64; 2]) -> Estimate {
        if self.lows[lane] == 0.0 && self.highs[lane] == f64::INFINITY {
            return Estimate { value: 0.0, error: f64::INFINITY };
        }
        let [low, high] = ends();
        Estimate::between(low, high)
    }
}

/// A bit for each lane whose mark is not 0.
#[inline(always)]
fn marked(marks: &[u64; LANES]) -> u64 {
    marks.iter().enumerate().fold(0, |bits, (lane, mark)| bits | (mark & 1 << lane))
}

impl NodeEstimator<'_> {
    /// The values and the errors of cells.
    #[inline(always)]
    pub(super) fn cells(&self, weight: &WeightMoments) -> [Lanes; 2] {
        let (Summand { approximation, response, .. }, NodeDistances { ends, bins, moments }) =
            (self.summand, self.distances);
        let k = match &approximation.plateaus {
            Some(plateaus) => LaneKernels::stepped(plateaus, &ends[0], &ends[1]),
            None => LaneKernels::fitted(
                #[inline(always)]
                |lane| approximation.across(bins[0][lane], bins[1][lane]),
                #[inline(always)]
                |lane, cubic| {
                    let Cubic([value, _, quadratic, cubic_term]) = cubic.about(moments.mean[lane]);
                    value + quadratic * moments.variance[lane] + cubic_term * moments.skew[lane]
                },
            ),
        };
        let ([mut values, mut errors], mut marks) = ([[0.0; LANES]; 2], [0; LANES]);
        for lane in 0..LANES {
            let (total, typical) =
                (self.weight * weight.total[lane], self.weight * weight.typical[lane]);
            let (low, high) = (k.lows[lane], k.highs[lane]);
            let most = self.weight * weight.heaviest[lane] * high;
            let linear =
                Estimate { value: total * k.means[lane], error: total * k.errors_of_mean[lane] };
            let [under, over] =
                k.mean_within(lane, moments.heavy_mean[lane], [ends[0][lane], ends[1][lane]]);
            let heavy = self.weight * weight.heavy[lane];
            let cube = |k: f64| total * k * (typical * k) * (heavy * k);
            // A square lies above its tangents and below its chords.
            let chord = total * over * (typical * (low + high)) - total * low * (typical * high);
            let powers = [[total * under * (typical * under), chord], [cube(low), cube(high)]];
            let Estimate { value, error } = response.of_small(linear, powers, most);
            let is_even = (low == high) & (weight.lightest[lane] == weight.heaviest[lane]);
            let is_useful = response.is_small(most) & (error < f64::INFINITY);
            marks[lane] = if !is_useful | (is_even & (error > 0.0)) { u64::MAX } else { 0 };
            (values[lane], errors[lane]) = (value, error);
        }
        for lane in set_lanes(marked(&marks)) {
            Estimate { value: values[lane], error: errors[lane] } = match weight.count[lane] > 0.0 {
                true => {
                    k.between(lane, || self.bracket(weight, lane, [k.lows[lane], k.highs[lane]]))
                }
                false => Estimate::default(),
            };
        }
        [values, errors]
    }

    /// Bounds on the sum over a cell in which the kernel has this range, however large it is. They
    /// meet if all its points are alike.
    ///
    /// The response is concave. So the sum is highest if all points have the mean weight, and
    /// lowest if they are as uneven as can be.
    fn bracket(&self, weight: &WeightMoments, lane: usize, [low, high]: [f64; 2]) -> [f64; 2] {
        let at = |weight: f64, k: f64| self.summand.response.at(self.weight * weight, k);
        let (count, total, heaviest) =
            (weight.count[lane], weight.total[lane], weight.heaviest[lane]);
        let (mut least, mut mean) = (count * at(weight.lightest[lane], low), heaviest);
        if weight.lightest[lane] < heaviest {
            (least, mean) = (least.max(total / heaviest * at(heaviest, low)), total / count);
        }
        [least, count * at(mean, high)]
    }

    /// The values and the errors of points with these `weights`.
    #[inline(always)]
    pub(super) fn points(&self, weights: &Lanes) -> [Lanes; 2] {
        let (Summand { approximation, response, .. }, measures) =
            (self.summand, &self.distances.ends[0]);
        let k = match &approximation.plateaus {
            Some(plateaus) => LaneKernels::stepped(plateaus, measures, measures),
            None => LaneKernels::fitted(
                #[inline(always)]
                |lane| *approximation.in_bin(self.distances.bins[0][lane]),
                #[inline(always)]
                |lane, cubic| cubic.at(measures[lane]),
            ),
        };
        let ([mut values, mut errors], mut marks) = ([[0.0; LANES]; 2], [0; LANES]);
        for lane in 0..LANES {
            let weight = self.weight * weights[lane];
            let x = Estimate {
                value: weight * higher(k.means[lane], 0.0),
                error: weight * k.errors_of_mean[lane],
            };
            Estimate { value: values[lane], error: errors[lane] } = response.of_one(x);
            marks[lane] = if response.is_small(x.value + x.error) { 0 } else { u64::MAX };
        }
        for lane in set_lanes(marked(&marks)) {
            let (mean, error) = (k.means[lane], k.errors_of_mean[lane]);
            let ends = [(mean - error).max(k.lows[lane]), (mean + error).min(k.highs[lane])];
            let at = |k: f64| response.at(self.weight * weights[lane], k);
            Estimate { value: values[lane], error: errors[lane] } = match weights[lane] > 0.0 {
                true => k.between(lane, || ends.map(at)),
                false => Estimate::default(),
            };
        }
        [values, errors]
    }
}

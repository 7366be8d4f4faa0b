//! Estimates the sums over 16 cells or points, and bounds their errors.

use super::masses::Mass;
use super::view::{Lanes, View};
use crate::kernel::{Cubic, Fit, Plateau};
use crate::simd::{LANES, higher, lower, set_lanes};
use crate::sum::{Estimate, Summand};

/// What a source of this `weight` makes of a `view`.
pub(super) struct Appraiser<'a> {
    pub(super) summand: &'a Summand<'a>,
    pub(super) view: &'a View,
    pub(super) weight: f64,
}

/// The kernel in each lane: its mean, how far that may be off, and its range.
struct Kernels {
    means: Lanes,
    misses: Lanes,
    lows: Lanes,
    highs: Lanes,
    /// The coefficients of its cubic. They are NaN for a plateau.
    terms: [Lanes; 4],
}

impl Kernels {
    /// For lanes whose measures are between two ends. Off the `plateaus`, nothing is known.
    #[inline(always)]
    fn stepped(plateaus: &[Plateau], least: &Lanes, most: &Lanes) -> Self {
        let (mut means, mut misses) = ([0.0; LANES], [f64::INFINITY; LANES]);
        for &Plateau { ends: [first, last], value } in plateaus {
            for lane in 0..LANES {
                let is_on = (least[lane] >= first) & (most[lane] <= last);
                means[lane] = if is_on { value } else { means[lane] };
                misses[lane] = if is_on { 0.0 } else { misses[lane] };
            }
        }
        let mut highs = means;
        (0..LANES).for_each(|lane| highs[lane] += misses[lane]);
        Self { means, misses, lows: means, highs, terms: [[f64::NAN; LANES]; 4] }
    }

    /// From the `fit` of each lane, and the `mean` of its cubic if that is known.
    #[inline(always)]
    fn fitted(fit: impl Fn(usize) -> Fit, mean: impl Fn(usize, Cubic) -> f64) -> Self {
        let zero = [0.0; LANES];
        let mut k = Self { means: zero, misses: zero, lows: zero, highs: zero, terms: [zero; 4] };
        for lane in 0..LANES {
            let Fit { cubic, error, range } = fit(lane);
            k.terms.iter_mut().zip(cubic.0).for_each(|(terms, term)| terms[lane] = term);
            (k.misses[lane], [k.lows[lane], k.highs[lane]]) = (error, range);
        }
        for lane in 0..LANES {
            let (curved, flat) =
                (mean(lane, k.cubic(lane)), Fit::flat([k.lows[lane], k.highs[lane]]));
            let is_known = curved.abs() < f64::INFINITY;
            k.means[lane] = if is_known { curved } else { flat.cubic.0[0] };
            k.misses[lane] = if is_known { k.misses[lane] } else { flat.error };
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
        let (Cubic([value, _, bend, twist]), low, high) =
            (self.cubic(lane).about(mean), self.lows[lane], self.highs[lane]);
        // No numbers between two ends vary more than those at the ends (Bhatia and Davis, 2000).
        let variance = (most - mean) * (mean - least);
        let [a, b] = [bend + twist * (least - mean), bend + twist * (most - mean)];
        // In this order, what is not known falls back on the range.
        let under = higher(value + variance * lower(lower(a, b), 0.0) - self.misses[lane], low);
        let over = lower(value + variance * higher(higher(a, b), 0.0) + self.misses[lane], high);
        [under, over]
    }

    /// The estimate for a lane whose sum is between two ends. Where nothing is known of the kernel it
    /// may be NaN, which must be met and reported.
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

impl Appraiser<'_> {
    /// The values and the errors of cells.
    #[inline(always)]
    pub(super) fn cells(&self, mass: &Mass) -> [Lanes; 2] {
        let (Summand { fits, response, .. }, View { ends, bins, moments }) =
            (self.summand, self.view);
        let k = match &fits.plateaus {
            Some(plateaus) => Kernels::stepped(plateaus, &ends[0], &ends[1]),
            None => Kernels::fitted(
                #[inline(always)]
                |lane| fits.across(bins[0][lane], bins[1][lane]),
                #[inline(always)]
                |lane, cubic| {
                    let Cubic([value, _, bend, twist]) = cubic.about(moments.mean[lane]);
                    value + bend * moments.variance[lane] + twist * moments.skew[lane]
                },
            ),
        };
        let ([mut values, mut errors], mut marks) = ([[0.0; LANES]; 2], [0; LANES]);
        for lane in 0..LANES {
            let (total, typical) =
                (self.weight * mass.total[lane], self.weight * mass.typical[lane]);
            let (low, high) = (k.lows[lane], k.highs[lane]);
            let most = self.weight * mass.heaviest[lane] * high;
            let linear = Estimate { value: total * k.means[lane], error: total * k.misses[lane] };
            let [under, over] =
                k.mean_within(lane, moments.heavy_mean[lane], [ends[0][lane], ends[1][lane]]);
            let heavy = self.weight * mass.heavy[lane];
            let cube = |k: f64| total * k * (typical * k) * (heavy * k);
            // A square lies above its tangents and below its chords.
            let chord = total * over * (typical * (low + high)) - total * low * (typical * high);
            let powers = [[total * under * (typical * under), chord], [cube(low), cube(high)]];
            let Estimate { value, error } = response.of_small(linear, powers, most);
            let is_even = (low == high) & (mass.lightest[lane] == mass.heaviest[lane]);
            let is_useful = response.is_small(most) & (error < f64::INFINITY);
            marks[lane] = if !is_useful | (is_even & (error > 0.0)) { u64::MAX } else { 0 };
            (values[lane], errors[lane]) = (value, error);
        }
        for lane in set_lanes(marked(&marks)) {
            Estimate { value: values[lane], error: errors[lane] } = match mass.count[lane] > 0.0 {
                true => k.between(lane, || self.bracket(mass, lane, [k.lows[lane], k.highs[lane]])),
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
    fn bracket(&self, mass: &Mass, lane: usize, [low, high]: [f64; 2]) -> [f64; 2] {
        let at = |weight: f64, k: f64| self.summand.response.at(self.weight * weight, k);
        let (count, total, heaviest) = (mass.count[lane], mass.total[lane], mass.heaviest[lane]);
        let (mut least, mut mean) = (count * at(mass.lightest[lane], low), heaviest);
        if mass.lightest[lane] < heaviest {
            (least, mean) = (least.max(total / heaviest * at(heaviest, low)), total / count);
        }
        [least, count * at(mean, high)]
    }

    /// The values and the errors of points with these `weights`.
    #[inline(always)]
    pub(super) fn points(&self, weights: &Lanes) -> [Lanes; 2] {
        let (Summand { fits, response, .. }, measures) = (self.summand, &self.view.ends[0]);
        let k = match &fits.plateaus {
            Some(plateaus) => Kernels::stepped(plateaus, measures, measures),
            None => Kernels::fitted(
                #[inline(always)]
                |lane| *fits.in_bin(self.view.bins[0][lane]),
                #[inline(always)]
                |lane, cubic| cubic.at(measures[lane]),
            ),
        };
        let ([mut values, mut errors], mut marks) = ([[0.0; LANES]; 2], [0; LANES]);
        for lane in 0..LANES {
            let weight = self.weight * weights[lane];
            let x = Estimate {
                value: weight * higher(k.means[lane], 0.0),
                error: weight * k.misses[lane],
            };
            Estimate { value: values[lane], error: errors[lane] } = response.of_one(x);
            marks[lane] = if response.is_small(x.value + x.error) { 0 } else { u64::MAX };
        }
        for lane in set_lanes(marked(&marks)) {
            let (mean, miss) = (k.means[lane], k.misses[lane]);
            let ends = [(mean - miss).max(k.lows[lane]), (mean + miss).min(k.highs[lane])];
            let at = |k: f64| response.at(self.weight * weights[lane], k);
            Estimate { value: values[lane], error: errors[lane] } = match weights[lane] > 0.0 {
                true => k.between(lane, || ends.map(at)),
                false => Estimate::default(),
            };
        }
        [values, errors]
    }
}

//! Estimates the sums over 16 cells or points, and bounds their errors.

use super::masses::Mass;
use super::view::{Lanes, View};
use crate::kernel::{Fit, Plateau};
use crate::simd::{LANES, higher, set_lanes};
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
        Self { means, misses, lows: means, highs }
    }

    /// From the `fit` of each lane, and the moments of its measure if those are known.
    #[inline(always)]
    fn fitted(fit: impl Fn(usize) -> Fit, mean: &Lanes, square: &Lanes) -> Self {
        let [mut means, mut slopes, mut bends, mut misses, mut lows, mut highs] = [[0.0; LANES]; 6];
        for lane in 0..LANES {
            let Fit { terms, error, range } = fit(lane);
            ([means[lane], slopes[lane], bends[lane]], misses[lane]) = (terms, error);
            [lows[lane], highs[lane]] = range;
        }
        for lane in 0..LANES {
            let curved = means[lane] + slopes[lane] * mean[lane] + bends[lane] * square[lane];
            let (flat, is_known) =
                (Fit::flat([lows[lane], highs[lane]]), curved.abs() < f64::INFINITY);
            means[lane] = if is_known { curved } else { flat.terms[0] };
            misses[lane] = if is_known { misses[lane] } else { flat.error };
        }
        Self { means, misses, lows, highs }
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
        let (Summand { fits, response, .. }, View { ends, bins, mean, square }) =
            (self.summand, self.view);
        let k = match &fits.plateaus {
            Some(plateaus) => Kernels::stepped(plateaus, &ends[0], &ends[1]),
            None => Kernels::fitted(
                #[inline(always)]
                |lane| fits.across(bins[0][lane], bins[1][lane]),
                mean,
                square,
            ),
        };
        let ([mut values, mut errors], mut marks) = ([[0.0; LANES]; 2], [0; LANES]);
        for lane in 0..LANES {
            let (total, typical) =
                (self.weight * mass.total[lane], self.weight * mass.typical[lane]);
            let (low, high) = (k.lows[lane], k.highs[lane]);
            let most = self.weight * mass.heaviest[lane] * high;
            let linear = Estimate { value: total * k.means[lane], error: total * k.misses[lane] };
            let squares = [total * low * (typical * low), total * high * (typical * high)];
            let Estimate { value, error } = response.of_small(linear, squares, most);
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
        let mut squares = *measures;
        squares.iter_mut().for_each(|measure| *measure *= *measure);
        let k = match &fits.plateaus {
            Some(plateaus) => Kernels::stepped(plateaus, measures, measures),
            None => Kernels::fitted(
                #[inline(always)]
                |lane| *fits.in_bin(self.view.bins[0][lane]),
                measures,
                &squares,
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

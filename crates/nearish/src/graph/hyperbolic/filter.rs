//! Settles 16 pairs at a time in single precision, and says which are too close to call.
//!
//! Take bands with floors a and b, and nodes with growths g = exp(r₁ - a) and h = exp(r₂ - b). Then
//!
//! ```text
//! 2 cosh d / exp(a + b) = (g - A/g) (h - B/h) sin²(Δφ/2) + B g/h + A h/g
//! ```
//!
//! with A = exp(-2a) and B = exp(-2b). This *separation* fits an `f32` at any radius. In the limit
//! models A and B are 0, and the sine is its argument or 1. A pair that the filter settles gets the
//! verdict that exact arithmetic would give it, so the graph does not depend on how the filter
//! rounds, and fused multiply-add is allowed here.

use std::f32::consts::TAU;
use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16};

use super::fast::{EXP2_ERROR, LOG2_ERROR, biased_log2, exp2};
use super::radial::GROWTH_ERROR;
use super::{Form, Hyperbolic};
use crate::margin::{Margin, U};
use crate::random::STEPS;

/// The relative error of a separation, as a measure of 2 cosh d or of eᵈ.
///
/// | Error | Budget |
/// |---|---|
/// | Two growths. Each moves its radius, and so d, by its error | 2 `GROWTH_ERROR` |
/// | The sine's series at π | 5e-5 |
/// | The narrowest angle: its square where it is off by 1.2e-15, or the terms of a flushed A or B | 2.4e-5 |
/// | From `close` on, 2 cosh d is at least 100, and so within 1e-4 of eᵈ | 1e-4 |
/// | The roundings of at most 30 operations | 30 u |
const SEPARATION: Margin = Margin::covering("separation", 2.0 * GROWTH_ERROR + 1.74e-4 + 30.0 * U);
/// The same in the plain form: two growths and six roundings. What that form
/// leaves out comes on top.
const PLAIN_SEPARATION: Margin = Margin::covering("plain", 2.0 * GROWTH_ERROR + 6.0 * U);
/// The absolute error of log₂ of a separation, before the slope: that of `biased_log2`, and five
/// roundings of numbers below 256: two in the logarithm, the slope, their product and the sum.
const LOGARITHM: Margin = Margin::covering("logarithm", LOG2_ERROR + 5.0 * 256.0 * U);
/// The relative error of the last steps: the sum 1 + odds, its two constants, and two products.
/// In the plain form, one u more covers the odds below the narrowest angle.
const SUM: Margin = Margin::covering("sum", 7.0 * U);
/// The plain form may leave out this share of a separation. More would put too many pairs in doubt.
const DROPPED: f64 = 1e-3;
/// The narrowest angle to go by, and the same where it may wrap round 2π.
const NARROWEST: [f32; 2] = [1e-14, 1e-10];

/// A bit for each of 16 pairs.
#[derive(Clone, Copy, Default)]
pub(super) struct Verdicts {
    pub(super) linked: u32,
    /// The pairs that are linked or in doubt.
    pub(super) possible: u32,
}

/// The constants for one pair of bands.
#[derive(Clone, Copy)]
pub(super) struct Filter {
    /// A and B.
    decays: [f32; 2],
    /// The term of the angle is the sum of these, times 1, Δφ² and the rest of the sine's series.
    angular: [f32; 3],
    /// The square of the narrowest angle.
    narrowest: f32,
    /// At T = 0, the separations below which a pair surely links, and above which it surely does
    /// not.
    threshold: [f32; 2],
    /// At T > 0, the odds against a link are 2^(slope x + shift) for x = `biased_log2(separation)`.
    slope: f32,
    shift: f32,
    /// The factors that take those odds to an upper and a lower bound.
    slack: [f32; 2],
    /// The 1 of 1 + odds, for those two bounds.
    one: [f32; 2],
    /// No link is certain for a random number below this many steps.
    least_steps: f32,
    /// Below this separation, 2 cosh d is too far above eᵈ to rule a link out.
    close: f32,
    /// Whether g h Δφ² stands in for four times the separation.
    pub(super) plain: bool,
}

impl Filter {
    /// The filter for two bands with floors `inner` and `outer`, the second with this `ceiling`.
    /// Their pairs are no further apart than the angle `widest`. Close pairs may be `turned` by 2π.
    pub(super) fn new(
        model: &Hyperbolic,
        [inner, outer, ceiling]: [f64; 3],
        widest: f64,
        turned: bool,
    ) -> Self {
        let (radius, floors, form) = (model.radius, inner + outer, model.form());
        // What only the disk has. Past this exponent, it is flushed.
        let curved = |exponent: f64| {
            if form == Form::Disk && exponent > -90.0 { libm::exp(exponent) } else { 0.0 }
        };
        let (true_slope, threshold) =
            (0.5 / model.warmth(), libm::exp(radius - floors) + curved(-radius - floors));

        // In units of eᴿ, the terms without the angle are at most δ = exp(radial). They raise the
        // odds by at most δ^min(slope, 1), besides a share of δ in the separation.
        let log_left_out = (ceiling - inner + 1.0 - radius) * true_slope.min(1.0);
        // The plain form does not look for narrow angles, so their odds must not matter. The square
        // of 1e-18 is still a normal `f32`.
        let log_narrow = inner + 2.0 * (ceiling + libm::log(1e-18)) - outer - radius;
        let left_out = curved(log_left_out);
        let dropped = 1.01 * (widest * widest / 12.0 + 2.0 * curved(-2.0 * inner) + left_out);
        let plain = dropped < DROPPED
            && form != Form::Radii
            && !turned
            && log_narrow * true_slope.min(1.0) < libm::log(U);
        let left_out = if plain { left_out } else { 0.0 };
        let error = if plain { PLAIN_SEPARATION.width() + dropped } else { SEPARATION.width() };
        // The plain form leaves out the factor of 1/4 too.
        let (threshold, floors) =
            if plain { (4.0 * threshold, floors - 2.0 * LN_2) } else { (threshold, floors) };
        // The shift is rounded twice: by itself, and in the sum.
        let offset = (floors - radius) * LOG2_E - 127.0;
        let log_error = error * LOG2_E + LOGARITHM.width() + 4.0 * U * offset.abs();

        // Near T = 0 the slope is capped. The odds are then too near 1 on either side of R, and
        // 17 more bits of slack make up for that: within R, the lower bound is below what `SUM`
        // takes off; beyond R, the upper bound allows no link for a whole step or more.
        let steepest = 4.0 / log_error;
        let (slope, capped) = (true_slope.min(steepest), f64::from(true_slope > steepest));
        let slack = libm::exp2(slope * log_error + 17.0 * capped) * (1.0 + 2.0 * EXP2_ERROR);
        let one = [1.0 + SUM.width() + left_out, 1.0 - SUM.width() - capped * libm::exp2(-17.0)];
        Self {
            decays: [inner, outer].map(|floor| flushed(curved(-2.0 * floor))),
            angular: match form {
                Form::Disk => [0.0, 0.25, 1.0],
                Form::Circle => [0.0, 0.25, 0.0],
                Form::Radii => [1.0, 0.0, 0.0],
            },
            narrowest: NARROWEST[usize::from(turned)] * NARROWEST[usize::from(turned)],
            threshold: [
                flushed(threshold * (1.0 - error)),
                flushed(threshold * (1.0 + error)).max(1e-30),
            ],
            slope: slope as f32,
            shift: (slope * offset) as f32,
            slack: [slack as f32, (1.0 / slack) as f32],
            one: one.map(|one| one as f32),
            least_steps: capped as f32,
            close: flushed(100.0 * curved(-floors)),
            plain,
        }
    }

    /// The separations of pairs with growths `g` and `h`, at angles up to 3π/2. Unless it is
    /// `PLAIN`, it is NaN where the angle is too narrow to go by.
    #[inline(always)]
    pub(super) fn separation<S: Simd, const PLAIN: bool>(
        &self,
        g: f32x16<S>,
        h: f32x16<S>,
        angle: f32x16<S>,
    ) -> f32x16<S> {
        if PLAIN {
            return (g * h) * (angle * angle);
        }
        let angle = angle.abs().min(-angle.abs() + TAU);
        let x = angle * angle;
        let narrow = x.simd_lt(self.narrowest).to_vector();
        let tail = x.mul_add(x.mul_add(-1.0 / 958_003_200.0, 1.0 / 7_257_600.0), -1.0 / 80_640.0);
        let rest = x.mul_add(x.mul_add(tail, 1.0 / 1440.0), -1.0 / 48.0);
        let sin_squared =
            x.mul_add((x * self.angular[2]).mul_add(rest, self.angular[1]), self.angular[0]);
        let a_over_g = f32x16::splat(g.simd, self.decays[0]) / g;
        let b_over_h = f32x16::splat(g.simd, self.decays[1]) / h;
        let radial = g.mul_add(b_over_h, h * a_over_g);
        let separation = ((g - a_over_g) * (h - b_over_h)).mul_add(sin_squared, radial);
        (separation.bitcast::<i32x16<S>>() | narrow).bitcast()
    }

    /// The verdicts at T = 0.
    #[inline(always)]
    pub(super) fn cold<S: Simd>(&self, separation: f32x16<S>) -> Verdicts {
        Verdicts {
            linked: bits(separation.simd, separation.simd_lt(self.threshold[0])),
            possible: !bits(separation.simd, separation.simd_gt(self.threshold[1])),
        }
    }

    /// About log₂ of the odds against a link at T > 0.
    #[inline(always)]
    pub(super) fn exponent<S: Simd>(&self, separation: f32x16<S>) -> f32x16<S> {
        biased_log2(separation).mul_add(self.slope, self.shift).max(-90.0).min(90.0)
    }

    /// The odds from their `exponent`. They are negative where they are only an upper bound.
    #[inline(always)]
    pub(super) fn odds<S: Simd, const PLAIN: bool>(
        &self,
        separation: f32x16<S>,
        exponent: f32x16<S>,
    ) -> f32x16<S> {
        if PLAIN {
            return exp2(exponent);
        }
        let odds = exp2(exponent).copysign(separation - self.close);
        separation.is_nan().select(f32x16::splat(separation.simd, -1e30), odds)
    }

    /// The verdicts at T > 0, for random numbers from `low` to `high` over [`STEPS`], and for odds
    /// from `least` to `most`.
    #[inline(always)]
    pub(super) fn warm<S: Simd>(
        &self,
        [least, most]: [f32x16<S>; 2],
        [low, high]: [f32x16<S>; 2],
    ) -> Verdicts {
        let linked = (high * most.abs().mul_add(self.slack[0], self.one[0])).simd_lt(STEPS);
        let possible = (low * least.mul_add(self.slack[1], self.one[1])).simd_le(STEPS);
        Verdicts { linked: bits(low.simd, linked), possible: bits(low.simd, possible) }
    }

    /// The same for candidates, whose `steps` are scaled by the `bounds` that proposed them.
    #[inline(always)]
    pub(super) fn thinned<S: Simd>(
        &self,
        odds: [f32x16<S>; 2],
        steps: f32x16<S>,
        bounds: f32x16<S>,
    ) -> Verdicts {
        self.warm(odds, [steps * bounds, ((steps + 1.0) * bounds).max(self.least_steps)])
    }
}

/// A bit for each lane. On AVX2, two halves take fewer instructions than the whole.
#[inline(always)]
fn bits<S: Simd>(simd: S, mask: mask32x16<S>) -> u32 {
    let (low, high) = simd.split_mask32x16(mask);
    (low.to_bitmask() | high.to_bitmask() << 8) as u32
}

/// An `f32` that is neither subnormal, which is slow, nor infinite.
fn flushed(x: f64) -> f32 {
    if x < 1e-35 { 0.0 } else { x.min(1e38) as f32 }
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::*;
    use crate::audit::{Verdict, turning_step};
    use crate::space::hyperbolic::distance;

    /// Checks pairs of two bands at the steps where their verdicts turn, for angles and bounds at
    /// every scale. A graph has too few such pairs for its audit to meet them.
    fn check(model: &Hyperbolic, floors: [f64; 2], tamper: fn(&mut Filter)) {
        let mut filter = Filter::new(model, [floors[0], floors[1], floors[1] + 1.0], 0.02, false);
        tamper(&mut filter);
        let (mut random, splat) =
            (crate::testing::stream(1), |x: f64| f32x16::splat(Fallback::new(), x as f32));
        for _ in 0..20_000 {
            let [r, s] = floors.map(|floor| floor + random.uniform());
            let angle = 0.02 * libm::exp10(-13.0 * random.uniform());
            let probability = model.link(distance([r, 0.0], [s, angle]));
            let (g, h) = (splat(libm::exp(r - floors[0])), splat(libm::exp(s - floors[1])));
            let odds = if filter.plain {
                let separation = filter.separation::<_, true>(g, h, splat(angle));
                filter.odds::<_, true>(separation, filter.exponent(separation))
            } else {
                let separation = filter.separation::<_, false>(g, h, splat(angle));
                filter.odds::<_, false>(separation, filter.exponent(separation))
            };
            let rare = libm::exp10(-12.0 * random.uniform()).max(1.01 * probability).min(1.0);
            for bound in [1.0, f64::from(rare as f32)] {
                let (share, step) = (probability / bound, turning_step(probability / bound));
                let Verdicts { linked, possible } =
                    filter.thinned([odds; 2], splat(step.into()), splat(bound));
                Verdict::of(linked, possible, 0).check(step, share);
            }
        }
    }

    #[test]
    fn verdicts_are_right_where_they_turn() {
        for (radius, temperature) in [
            (30.0, 1.0),
            (40.0, 1.0),
            (55.0, 0.5),
            (60.0, 3.0),
            (22.0, 0.5),
            (18.0, 3e-4),
            (18.0, 1e-8),
        ] {
            let model = Hyperbolic::with_radius(1000, radius, 3.0, temperature).unwrap();
            for inner in [0.0, 5.5, 9.0, 14.0] {
                [inner, 16.0, radius - 1.0]
                    .iter()
                    .for_each(|outer| check(&model, [inner, *outer], |_| ()));
            }
        }
    }

    #[test]
    #[should_panic = "audit: Linked"]
    fn the_terms_without_the_angle_need_their_room() {
        let model = Hyperbolic::with_radius(1000, 30.0, 3.0, 1.0).unwrap();
        check(&model, [5.5, 15.4], |filter| filter.one[0] = 1.00001);
    }

    #[test]
    #[should_panic = "audit: Linked"]
    fn a_capped_slope_needs_its_least_step() {
        let model = Hyperbolic::with_radius(1000, 18.0, 3.0, 1e-8).unwrap();
        check(&model, [14.0, 16.0], |filter| filter.least_steps = 0.0);
    }
}

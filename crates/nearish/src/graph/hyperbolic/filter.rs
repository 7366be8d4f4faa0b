//! Settles 16 pairs at a time in single precision, and says which are too close to call.
//!
//! Take bands with floors a and b, and nodes with growths g = exp(r₁ - a) and h = exp(r₂ - b). Then
//!
//! ```text
//! 2 cosh d / exp(a + b) = (g - A/g) (h - B/h) sin²(Δφ/2) + B g/h + A h/g
//! ```
//!
//! with A = exp(-2a) and B = exp(-2b). This *separation* fits an `f32` at any radius. A pair that
//! the filter settles gets the verdict that exact arithmetic would give it, so the graph does not
//! depend on how the filter rounds, and fused multiply-add is allowed here.

use std::f64::consts::LOG2_E;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

use super::Hyperbolic;
use super::fast::{EXP2_ERROR, LOG2_ERROR, biased_log2, exp2};
use super::nodes::Band;
use crate::margin::{Margin, U};
use crate::random::STEPS;

/// The relative error of a separation, as a measure of 2 cosh d or of eᵈ.
///
/// | Error | Budget |
/// |---|---|
/// | Two growths. Each moves its radius, and so d, by the error of `exp2` and 30 u in its argument | 2.04e-4 |
/// | The sine's series at 9π/8, 2.8e-4. Or in the plain form: Δφ²/12, 7.5e-5; A and B, 9.1e-5; `NEGLIGIBLE`, 1.24e-4 | 2.9e-4 |
/// | An angle of `NARROWEST` is off by 1.2e-15 where it wraps, and is squared | 2.4e-5 |
/// | From `close` on, 2 cosh d is at least 100, and so within 1e-4 of eᵈ | 1e-4 |
/// | The roundings of at most 30 operations | 30 u |
const SEPARATION: Margin =
    Margin::covering("separation", 2.0 * (EXP2_ERROR + 30.0 * U) + 2.9e-4 + 1.24e-4 + 30.0 * U);
/// The absolute error of log₂ of a separation, before the slope: that of `biased_log2`, and four
/// roundings of numbers below 256, which are the logarithm, the slope, their product and the sum.
const LOGARITHM: Margin = Margin::covering("logarithm", LOG2_ERROR + 4.0 * 256.0 * U);
/// The relative error of the last steps: the sum 1 + odds, its two constants, and two products.
const SUM: Margin = Margin::covering("sum", 6.0 * U);
/// The plain form leaves out terms that add at most exp(-`NEGLIGIBLE`) to the odds against a link.
const NEGLIGIBLE: f64 = 9.0;
/// Angles below this may have lost their digits where they wrap round 2π.
const NARROWEST: f32 = 1e-10;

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
    /// Whether the separation is g h Δφ²/4 within the error, throughout the near field.
    pub(super) plain: bool,
}

impl Filter {
    /// The filter for two bands, whose near field reaches to the angle `widest`.
    pub(super) fn new(model: &Hyperbolic, inner: &Band, outer: &Band, widest: f64) -> Self {
        let (radius, floors) = (model.radius, inner.floor + outer.floor);
        let (error, threshold) =
            (SEPARATION.width(), libm::exp(radius - floors) + libm::exp(-radius - floors));
        // The shift is rounded twice: by itself, and in the sum.
        let offset = (floors - radius) * LOG2_E - 127.0;
        let log_error = error * LOG2_E + LOGARITHM.width() + 4.0 * U * offset.abs();

        // Near T = 0 the slope is capped. The odds are then too near 1 on either side of R, and
        // 17 more bits of slack make up for that: within R, the lower bound is below what `SUM`
        // takes off; beyond R, the upper bound allows no link for a whole step or more.
        let (true_slope, steepest) = (0.5 / model.temperature, 4.0 / log_error);
        let (slope, capped) = (true_slope.min(steepest), f64::from(true_slope > steepest));
        let slack = libm::exp2(slope * log_error + 17.0 * capped) * (1.0 + 2.0 * EXP2_ERROR);

        // In units of eᴿ, the terms without the angle are at most δ = exp(radial). They raise the
        // odds by at most δ^min(slope, 1), besides a share of δ in the separation.
        let radial = outer.ceiling - inner.floor + 1.0 - radius;
        let log_left_out = radial * slope.min(1.0);
        let plain = inner.floor > 5.0 && widest < 0.03 && log_left_out < -NEGLIGIBLE;
        let left_out = if plain { libm::exp(log_left_out) } else { 0.0 };
        let one = [1.0 + SUM.width() + left_out, 1.0 - SUM.width() - capped * libm::exp2(-17.0)];
        Self {
            decays: [inner.floor, outer.floor].map(|floor| flushed(libm::exp(-2.0 * floor))),
            threshold: [
                flushed(threshold * (1.0 - error)),
                flushed(threshold * (1.0 + error)).max(1e-30),
            ],
            slope: slope as f32,
            shift: (slope * offset) as f32,
            slack: [slack as f32, (1.0 / slack) as f32],
            one: one.map(|one| one as f32),
            least_steps: capped as f32,
            close: flushed(100.0 * libm::exp(-floors)),
            plain,
        }
    }

    /// The separations of pairs with growths `g` and `h`, at angles up to 9π/8. It is NaN where
    /// the angle is too narrow to go by.
    #[inline(always)]
    pub(super) fn separation<S: Simd, const PLAIN: bool>(
        &self,
        g: f32x16<S>,
        h: f32x16<S>,
        angle: f32x16<S>,
    ) -> f32x16<S> {
        let x = angle * angle;
        let narrow = x.simd_lt(NARROWEST * NARROWEST).to_vector();

        if PLAIN {
            return ((g * 0.25 * h * x).bitcast::<i32x16<S>>() | narrow).bitcast();
        }
        let tail = x.mul_add(x.mul_add(-1.0 / 958_003_200.0, 1.0 / 7_257_600.0), -1.0 / 80_640.0);
        let sin_squared =
            x * x.mul_add(x.mul_add(x.mul_add(tail, 1.0 / 1440.0), -1.0 / 48.0), 0.25);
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
            linked: separation.simd_lt(self.threshold[0]).to_bitmask() as u32,
            possible: !separation.simd_gt(self.threshold[1]).to_bitmask() as u32,
        }
    }

    /// The odds against a link at T > 0. They are negative where they are only an upper bound.
    #[inline(always)]
    pub(super) fn odds<S: Simd, const PLAIN: bool>(&self, separation: f32x16<S>) -> f32x16<S> {
        let exponent = biased_log2(separation).mul_add(self.slope, self.shift);
        let odds = exp2(exponent.max(-90.0).min(90.0));
        let odds = if PLAIN { odds } else { odds.copysign(separation - self.close) };
        separation.is_nan().select(f32x16::splat(separation.simd, -1e30), odds)
    }

    /// The verdicts at T > 0, for random numbers from `low` to `high` over [`STEPS`].
    #[inline(always)]
    pub(super) fn warm<S: Simd>(&self, odds: f32x16<S>, [low, high]: [f32x16<S>; 2]) -> Verdicts {
        let linked = (high * odds.abs().mul_add(self.slack[0], self.one[0])).simd_lt(STEPS);
        let possible = (low * odds.mul_add(self.slack[1], self.one[1])).simd_le(STEPS);
        Verdicts { linked: linked.to_bitmask() as u32, possible: possible.to_bitmask() as u32 }
    }

    /// The same for candidates, whose `steps` are scaled by the `bounds` that proposed them.
    #[inline(always)]
    pub(super) fn thinned<S: Simd>(
        &self,
        odds: f32x16<S>,
        steps: f32x16<S>,
        bounds: f32x16<S>,
    ) -> Verdicts {
        self.warm(odds, [steps * bounds, ((steps + 1.0) * bounds).max(self.least_steps)])
    }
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
        let band = |floor| Band {
            floor,
            ceiling: floor + 1.0,
            nodes: 0..0,
            cells: 16,
            starts: Vec::new(),
        };
        let mut filter = Filter::new(model, &band(floors[0]), &band(floors[1]), 0.02);
        tamper(&mut filter);
        let (mut random, splat) =
            (crate::testing::stream(1), |x: f64| f32x16::splat(Fallback::new(), x as f32));
        for _ in 0..20_000 {
            let [r, s] = floors.map(|floor| floor + random.uniform());
            let angle = 0.02 * libm::exp10(-9.0 * random.uniform());
            let probability = model.link(distance([r, 0.0], [s, angle]));
            let (g, h) = (splat(libm::exp(r - floors[0])), splat(libm::exp(s - floors[1])));
            let odds = match filter.plain {
                true => filter.odds::<_, true>(filter.separation::<_, true>(g, h, splat(angle))),
                false => filter.odds::<_, false>(filter.separation::<_, false>(g, h, splat(angle))),
            };
            let rare = libm::exp10(-12.0 * random.uniform()).max(1.01 * probability).min(1.0);
            for bound in [1.0, f64::from(rare as f32)] {
                let (share, step) = (probability / bound, turning_step(probability / bound));
                let Verdicts { linked, possible } =
                    filter.thinned(odds, splat(step.into()), splat(bound));
                Verdict::of(linked, possible, 0).check(step, share);
            }
        }
    }

    #[test]
    fn verdicts_are_right_where_they_turn() {
        for (radius, temperature) in
            [(30.0, 1.0), (40.0, 1.0), (60.0, 3.0), (22.0, 0.5), (18.0, 3e-4), (18.0, 1e-8)]
        {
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

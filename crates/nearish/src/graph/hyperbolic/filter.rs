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
use super::fast::{biased_log2, exp2};
use super::nodes::Band;
use crate::random::STEPS;

/// A bound on the relative error of a separation.
const ERROR: f64 = 1.5e-3;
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
    /// At T = 0, the separations below which a pair surely links, and above which it surely does not.
    threshold: [f32; 2],
    /// At T > 0, the odds against a link are 2^(slope x + shift) for x = `biased_log2(separation)`.
    slope: f32,
    shift: f32,
    /// The factors that take those odds to an upper and a lower bound.
    slack: [f32; 2],
    /// Below this separation, 2 cosh d is too far above eᵈ to rule a link out.
    close: f32,
    /// Whether the separation is g h Δφ²/4 within the error, for angles below 0.03.
    pub(super) plain: bool,
}

impl Filter {
    pub(super) fn new(model: &Hyperbolic, inner: &Band, outer: &Band) -> Self {
        let (radius, floors) = (model.radius, inner.floor + outer.floor);
        let threshold = libm::exp(radius - floors) + libm::exp(-radius - floors);
        let offset = (floors - radius) * LOG2_E - 127.0;
        let log_error = ERROR * LOG2_E + 7e-4 + (offset.abs() + 256.0) * 3e-7;
        // Near T = 0 the slope is capped, and the slack grows so that the filter acts as a step.
        let (true_slope, steepest) = (0.5 / model.temperature, 4.0 / log_error);
        let slope = true_slope.min(steepest);
        let slack =
            libm::exp2(slope * log_error + 1e-3 + if slope < true_slope { 17.0 } else { 0.0 });

        // The terms without the angle, as a logarithm, relative to the separation at distance R.
        let radial = outer.ceiling - inner.floor + 1.0 - radius;
        let plain = inner.floor > 5.0 && radial * slope.min(1.0) + libm::log(slope.max(1.0)) < -9.0;
        Self {
            decays: [inner.floor, outer.floor].map(|floor| flushed(libm::exp(-2.0 * floor))),
            threshold: [
                flushed(threshold * (1.0 - ERROR)),
                flushed(threshold * (1.0 + ERROR)).max(1e-30),
            ],
            slope: slope as f32,
            shift: (slope * offset) as f32,
            slack: [slack as f32, (1.0 / slack) as f32],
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
        let linked = (high * odds.abs().mul_add(self.slack[0], 1.000_01)).simd_lt(STEPS);
        let possible = (low * odds.mul_add(self.slack[1], 0.999_99)).simd_le(STEPS);
        Verdicts { linked: linked.to_bitmask() as u32, possible: possible.to_bitmask() as u32 }
    }
}

/// An `f32` that is neither subnormal, which is slow, nor infinite.
fn flushed(x: f64) -> f32 {
    if x < 1e-35 { 0.0 } else { x.min(1e38) as f32 }
}

//! Decides 16 pairs at a time in single precision, and marks those that are too close to decide.
//!
//! Take bands with floors a and b, and nodes with growths g = exp(r₁ - a) and h = exp(r₂ - b). Then
//!
//! ```text
//! 2 cosh d / exp(a + b) = (g - A/g) (h - B/h) sin²(Δφ/2) + B g/h + A h/g
//! ```
//!
//! with A = exp(-2a) and B = exp(-2b). This quantity is the *separation*, and it fits an `f32` at
//! any radius. In the limit models, A and B are 0, and the sine is replaced by its argument or by
//! 1.
//!
//! Every decision of the filter is the one that exact arithmetic would make. So the graph does not
//! depend on how the filter rounds, and fused multiply-add is allowed here.

use std::f32::consts::TAU;
use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16};

use super::approximations::{EXP2_ERROR, LOG2_ERROR, biased_log2, exp2};
use super::radial::GROWTH_ERROR;
use super::{Form, Hyperbolic};
use crate::margin::{Margin, U};
use crate::random::LEADING_RANGE;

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
/// The relative error of a separation in the plain form: two growths and six roundings. The terms
/// that this form omits are added to it.
const PLAIN_SEPARATION: Margin = Margin::covering("plain", 2.0 * GROWTH_ERROR + 6.0 * U);
/// The absolute error of log₂ of a separation, before it is multiplied by the slope. It consists of
/// the error of `biased_log2` and five roundings of numbers below 256: two in the logarithm, and
/// one each for the slope, the product and the sum.
const LOGARITHM: Margin = Margin::covering("logarithm", LOG2_ERROR + 5.0 * 256.0 * U);
/// The relative error of the final comparison: the sum 1 + odds, its two constants, and two
/// products. In the plain form, one more u covers the odds below the narrowest angle.
const SUM: Margin = Margin::covering("sum", 7.0 * U);
/// The plain form may omit up to this share of a separation. More would leave too many pairs
/// undecided.
const MOST_OMITTED: f64 = 1e-3;
/// The narrowest angle that single precision can be trusted with. The second value is for angles
/// that were shifted by 2π.
const NARROWEST: [f32; 2] = [1e-14, 1e-10];

/// A bit for each of 16 pairs.
#[derive(Clone, Copy, Default)]
pub(super) struct Decisions {
    pub(super) linked: u32,
    /// The pairs that are linked or undecided.
    pub(super) possible: u32,
}

/// The constants for one pair of bands.
#[derive(Clone, Copy)]
pub(super) struct Filter {
    /// A and B.
    decays: [f32; 2],
    /// The coefficients of the angular term: of 1, of Δφ², and of the rest of the series for
    /// sin²(Δφ/2).
    angular: [f32; 3],
    /// The square of the narrowest angle.
    narrowest: f32,
    /// At T = 0, the separations below which a pair surely links, and above which it surely does
    /// not.
    threshold: [f32; 2],
    odds: OddsBounds,
    /// Below this separation, 2 cosh d is too far above eᵈ to rule a link out.
    close: f32,
    /// Whether the filter uses the *plain form* g h Δφ², which approximates four times the
    /// separation.
    pub(super) plain: bool,
}

/// The radii and angles that the pairs between two bands can have.
#[derive(Clone, Copy)]
pub(super) struct PairRange {
    /// The floors a and b of the two bands.
    pub(super) inner_floor: f64,
    pub(super) outer_floor: f64,
    pub(super) outer_ceiling: f64,
    /// The largest angle between a pair.
    pub(super) widest: f64,
    /// Whether the angle of a close pair may have been shifted by 2π.
    pub(super) may_wrap: bool,
}

/// eˣ for a term that only the full disk has. It is 0 in the limit models, and below e⁻⁹⁰.
fn curvature_term(model: &Hyperbolic, exponent: f64) -> f64 {
    if model.form() == Form::Disk && exponent > -90.0 { libm::exp(exponent) } else { 0.0 }
}

/// The slope of the log-odds against a link, as a function of the distance.
fn link_slope(model: &Hyperbolic) -> f64 {
    0.5 / model.link_temperature()
}

/// The formula that a filter uses for the separation, and its errors.
struct Approximation {
    is_plain: bool,
    /// The relative error of a separation.
    error: f64,
    /// The most by which the terms that the plain form omits can raise the odds.
    omitted_odds: f64,
}

impl Approximation {
    /// The plain form if it is accurate enough for these pairs, and otherwise the full one.
    fn choose(model: &Hyperbolic, range: PairRange) -> Self {
        let PairRange { inner_floor, outer_floor, outer_ceiling, widest, may_wrap } = range;
        let slope = link_slope(model).min(1.0);
        // In units of eᴿ, the terms without the angle are at most some δ. They raise the odds by at
        // most δ^slope, and the separation by a share of δ.
        let log_delta = outer_ceiling - inner_floor + 1.0 - model.radius;
        let omitted_odds = curvature_term(model, log_delta * slope);
        let omitted_sine = widest * widest / 12.0;
        let omitted_decay = 2.0 * curvature_term(model, -2.0 * inner_floor);
        let omitted_share = 1.01 * (omitted_sine + omitted_decay + omitted_odds);
        // The plain form does not look for narrow angles, so their odds must be negligible. The
        // square of 1e-18 is still a normal `f32`.
        let log_narrow =
            inner_floor + 2.0 * (outer_ceiling + libm::log(1e-18)) - outer_floor - model.radius;
        let is_plain = omitted_share < MOST_OMITTED
            && model.form() != Form::Radii
            && !may_wrap
            && log_narrow * slope < libm::log(U);
        match is_plain {
            true => {
                Self { is_plain, error: PLAIN_SEPARATION.width() + omitted_share, omitted_odds }
            }
            false => Self { is_plain, error: SEPARATION.width(), omitted_odds: 0.0 },
        }
    }

    /// The separations below which a pair surely links at T = 0, and above which it surely does
    /// not.
    fn thresholds(&self, model: &Hyperbolic, floors: f64) -> [f32; 2] {
        let at_radius =
            libm::exp(model.radius - floors) + curvature_term(model, -model.radius - floors);
        // The plain form is four times the separation.
        let threshold = if self.is_plain { 4.0 * at_radius } else { at_radius };
        [
            flushed(threshold * (1.0 - self.error)),
            flushed(threshold * (1.0 + self.error)).max(1e-30),
        ]
    }
}

/// The constants that turn a separation into bounds on the odds against a link, for T > 0.
#[derive(Clone, Copy)]
struct OddsBounds {
    /// The odds are about 2^(slope x + shift), for x = `biased_log2(separation)`.
    slope: f32,
    shift: f32,
    /// An upper and a lower bound on 1 + odds are `constants[i] + factors[i] * odds`.
    constants: [f32; 2],
    factors: [f32; 2],
    /// No link is certain for a random number whose leading bits are below this.
    least_leading: f32,
}

impl OddsBounds {
    fn new(model: &Hyperbolic, approximation: &Approximation, floors: f64) -> Self {
        let floors = if approximation.is_plain { floors - 2.0 * LN_2 } else { floors };
        let offset = (floors - model.radius) * LOG2_E - 127.0;
        // The shift is rounded twice: by itself, and in the sum.
        let log_error = approximation.error * LOG2_E + LOGARITHM.width() + 4.0 * U * offset.abs();

        // Near T = 0 the slope is capped, which leaves the odds too close to 1 on either side of R.
        // Widening the bounds by a further factor of 2¹⁷ makes up for that. Within R, the lower
        // bound is then less than what `SUM` takes off. Beyond R, the upper bound rules out a link
        // for every random number whose leading bits are not all 0.
        let steepest = 4.0 / log_error;
        let slope = link_slope(model).min(steepest);
        let is_capped = f64::from(link_slope(model) > steepest);
        let factor = libm::exp2(slope * log_error + 17.0 * is_capped) * (1.0 + 2.0 * EXP2_ERROR);
        let upper_constant = 1.0 + SUM.width() + approximation.omitted_odds;
        let lower_constant = 1.0 - SUM.width() - is_capped * libm::exp2(-17.0);
        Self {
            slope: slope as f32,
            shift: (slope * offset) as f32,
            constants: [upper_constant as f32, lower_constant as f32],
            factors: [factor as f32, (1.0 / factor) as f32],
            least_leading: is_capped as f32,
        }
    }
}

impl Filter {
    pub(super) fn new(model: &Hyperbolic, range: PairRange) -> Self {
        let floors = range.inner_floor + range.outer_floor;
        let approximation = Approximation::choose(model, range);
        let decay = |floor: f64| flushed(curvature_term(model, -2.0 * floor));
        let narrowest = NARROWEST[usize::from(range.may_wrap)];
        Self {
            decays: [decay(range.inner_floor), decay(range.outer_floor)],
            angular: match model.form() {
                Form::Disk => [0.0, 0.25, 1.0],
                Form::Circle => [0.0, 0.25, 0.0],
                Form::Radii => [1.0, 0.0, 0.0],
            },
            narrowest: narrowest * narrowest,
            threshold: approximation.thresholds(model, floors),
            odds: OddsBounds::new(model, &approximation, floors),
            close: flushed(100.0 * curvature_term(model, -floors)),
            plain: approximation.is_plain,
        }
    }

    /// The separations of pairs with growths `g` and `h`, at angles up to 3π/2. In the full form,
    /// the result is NaN where the angle is too narrow to be trusted.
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

    /// The decisions at T = 0.
    #[inline(always)]
    pub(super) fn hard_decisions<S: Simd>(&self, separation: f32x16<S>) -> Decisions {
        Decisions {
            linked: bits(separation.simd, separation.simd_lt(self.threshold[0])),
            possible: !bits(separation.simd, separation.simd_gt(self.threshold[1])),
        }
    }

    /// About log₂ of the odds against a link at T > 0.
    #[inline(always)]
    pub(super) fn exponent<S: Simd>(&self, separation: f32x16<S>) -> f32x16<S> {
        let exponent = biased_log2(separation).mul_add(self.odds.slope, self.odds.shift);
        #[cfg(test)]
        self.audit_exponents(separation.into(), exponent.into());
        exponent.max(-90.0).min(90.0)
    }

    /// Checks that the error of each exponent is within its share of the margins.
    #[cfg(test)]
    fn audit_exponents(&self, separations: [f32; 16], exponents: [f32; 16]) {
        if !crate::audit::checks_bounds() {
            return;
        }
        let [slope, shift] = [self.odds.slope, self.odds.shift].map(f64::from);
        for (separation, exponent) in separations.into_iter().zip(exponents) {
            if separation.is_normal() && separation > 0.0 {
                let exact = slope * (libm::log2(separation.into()) + 127.0) + shift;
                let allowed = slope * LOGARITHM.width() + 4.0 * U * shift.abs();
                crate::audit::at_most((f64::from(exponent) - exact).abs(), allowed);
            }
        }
    }

    /// The odds from their `exponent`. A negative sign marks odds that are only an upper bound.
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

    /// The decisions at T > 0. Each random number times [`LEADING_RANGE`] is between `low` and
    /// `high`, and the odds are between `least` and `most`.
    #[inline(always)]
    pub(super) fn soft_decisions<S: Simd>(
        &self,
        [least, most]: [f32x16<S>; 2],
        [low, high]: [f32x16<S>; 2],
    ) -> Decisions {
        let highest = high * most.abs().mul_add(self.odds.factors[0], self.odds.constants[0]);
        #[cfg(test)]
        self.audit_products(high.into(), most.into(), highest.into());
        let linked = highest.simd_lt(LEADING_RANGE);
        let possible = (low * least.mul_add(self.odds.factors[1], self.odds.constants[1]))
            .simd_le(LEADING_RANGE);
        Decisions { linked: bits(low.simd, linked), possible: bits(low.simd, possible) }
    }

    /// Checks that no product of a random number and 1 + odds came out too low, where the odds are
    /// too small for their own margin to cover the rounding.
    #[cfg(test)]
    fn audit_products(&self, numbers: [f32; 16], odds: [f32; 16], products: [f32; 16]) {
        if !crate::audit::checks_bounds() {
            return;
        }
        for lane in (0..16).filter(|lane| numbers[*lane] >= 1.0 && odds[*lane].abs() < 1e-4) {
            let exact = f64::from(numbers[lane]) * (1.0 + f64::from(odds[lane].abs()));
            crate::audit::at_most(exact, products[lane].into());
        }
    }

    /// The decisions on candidates, whose random numbers are scaled by the `bounds` that proposed
    /// them.
    #[inline(always)]
    pub(super) fn thinned<S: Simd>(
        &self,
        odds: [f32x16<S>; 2],
        leading: f32x16<S>,
        bounds: f32x16<S>,
    ) -> Decisions {
        self.soft_decisions(
            odds,
            [leading * bounds, ((leading + 1.0) * bounds).max(self.odds.least_leading)],
        )
    }
}

/// A bit for each lane. On AVX2, two halves take fewer instructions than the whole.
#[inline(always)]
fn bits<S: Simd>(simd: S, mask: mask32x16<S>) -> u32 {
    let (low, high) = simd.split_mask32x16(mask);
    (low.to_bitmask() | high.to_bitmask() << 8) as u32
}

/// Converts to an `f32` that is neither infinite nor subnormal. Subnormal numbers are slow.
fn flushed(x: f64) -> f32 {
    if x < 1e-35 { 0.0 } else { x.min(1e38) as f32 }
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::*;
    use crate::audit::{Decision, critical_bits};
    use crate::space::hyperbolic::distance;

    /// Checks pairs of two bands at the random numbers where their decisions change, for angles and
    /// bounds at every scale. A graph has too few such pairs for its audit to find them.
    fn check(model: &Hyperbolic, floors: [f64; 2], tamper: fn(&mut Filter)) {
        let mut filter = Filter::new(
            model,
            PairRange {
                inner_floor: floors[0],
                outer_floor: floors[1],
                outer_ceiling: floors[1] + 1.0,
                widest: 0.02,
                may_wrap: false,
            },
        );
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
                let (share, leading_bits) =
                    (probability / bound, critical_bits(probability / bound));
                let Decisions { linked, possible } =
                    filter.thinned([odds; 2], splat(leading_bits.into()), splat(bound));
                Decision::of(linked, possible, 0).check(leading_bits, share);
            }
        }
    }

    #[test]
    fn decisions_are_right_where_they_change() {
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
    fn the_terms_without_the_angle_need_their_margin() {
        let model = Hyperbolic::with_radius(1000, 30.0, 3.0, 1.0).unwrap();
        check(&model, [5.5, 15.4], |filter| filter.odds.constants[0] = 1.00001);
    }

    #[test]
    #[should_panic = "audit: Linked"]
    fn a_capped_slope_needs_its_least_leading_bits() {
        let model = Hyperbolic::with_radius(1000, 18.0, 3.0, 1e-8).unwrap();
        check(&model, [14.0, 16.0], |filter| filter.odds.least_leading = 0.0);
    }
}

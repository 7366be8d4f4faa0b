//! Interval arithmetic that encloses a formula's values as floating point computes them.
//!
//! The basic operations round monotonically, so their extremes are at the ends of the operands.
//! The functions of `libm` may be off by a last digit, so their intervals are widened. -0 counts as
//! less than +0, because dividing by it gives the other infinity.

use std::cmp::{max_by, min_by};

use super::operation::{Binary, Unary};

/// The numbers from `low` to `high`, both included. Operations give `None` where NaN is possible.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Interval {
    const EVERYTHING: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    #[inline]
    pub(super) fn spanning<const N: usize>(values: [f64; N]) -> Option<Self> {
        let mut span = Self { low: values[0], high: values[0] };
        for value in values {
            if value.is_nan() {
                return None;
            }
            span.low = min_by(span.low, value, f64::total_cmp);
            span.high = max_by(span.high, value, f64::total_cmp);
        }
        Some(span)
    }

    fn widened(self) -> Self {
        let (shrink, grow) = (1.0 - 4.0 * f64::EPSILON, 1.0 + 4.0 * f64::EPSILON);
        Self {
            low: self.low * if self.low > 0.0 { shrink } else { grow },
            high: self.high * if self.high > 0.0 { grow } else { shrink },
        }
    }

    fn has_both_signs(self) -> bool {
        self.low.is_sign_negative() && self.high.is_sign_positive()
    }

    fn has_zero(self) -> bool {
        self.low <= 0.0 && self.high >= 0.0
    }

    fn has_infinity(self) -> bool {
        self.low.is_infinite() || self.high.is_infinite()
    }

    pub(super) fn unary(self, operation: Unary) -> Option<Self> {
        let ends = Self::spanning([operation.apply(self.low), operation.apply(self.high)])?;
        Some(match operation {
            Unary::Square | Unary::Abs if self.has_zero() => Self { low: 0.0, ..ends },
            Unary::Square | Unary::Abs | Unary::Negate | Unary::Sqrt | Unary::Floor => ends,
            Unary::Exp | Unary::Ln => ends.widened(),
            Unary::Sin => self.wave(ends, 0.25),
            Unary::Cos => self.wave(ends, 0.0),
            Unary::Tanh => {
                let Self { low, high } = ends.widened();
                Self { low: low.max(-1.0), high: high.min(1.0) }
            }
        })
    }

    /// The range of a wave that has these values at the `ends`, and a `crest` at this share of a
    /// turn.
    fn wave(self, ends: Self, crest: f64) -> Self {
        // The slack is far more than the rounding of the turns.
        let slack = 1e-12 * (1.0 + self.low.abs().max(self.high.abs()));
        let [first, last] =
            [self.low - slack, self.high + slack].map(|x| x / std::f64::consts::TAU);
        let passes = |phase: f64| (first - phase).ceil() <= last - phase;
        let Self { low, high } = ends.widened();
        Self {
            low: if passes(crest + 0.5) { -1.0 } else { low.max(-1.0) },
            high: if passes(crest) { 1.0 } else { high.min(1.0) },
        }
    }

    pub(super) fn binary(self, operation: Binary, other: Self) -> Option<Self> {
        let corners = self.corners(operation, other)?;
        match operation {
            Binary::Multiply if self.has_zero() && other.has_infinity() => None,
            Binary::Multiply if other.has_zero() && self.has_infinity() => None,
            Binary::Divide if self.has_zero() && other.has_zero() => None,
            Binary::Divide if other.has_both_signs() => Some(Self::EVERYTHING),
            Binary::Equal if self.low <= other.high && other.low <= self.high => {
                Some(Self { high: 1.0, ..corners })
            }
            Binary::Power => self.power(other, corners.widened()),
            Binary::Modulo => self.modulo(other, corners),
            _ => Some(corners),
        }
    }

    #[inline]
    fn corners(self, operation: Binary, other: Self) -> Option<Self> {
        let at = |x, y| operation.apply(x, y);
        let (a, b) = (at(self.low, other.low), at(self.high, other.high));
        let is_point = |span: Self| span.low.to_bits() == span.high.to_bits();
        match is_point(self) || is_point(other) {
            true => Self::spanning([a, b]),
            false => Self::spanning([a, b, at(self.low, other.high), at(self.high, other.low)]),
        }
    }

    /// A remainder rises with the dividend, until that passes a multiple of the divisor.
    fn modulo(self, divisor: Self, corners: Self) -> Option<Self> {
        let [first, last] = [self.low, self.high].map(|x| Binary::Modulo.apply(x, divisor.low));
        let is_short = self.high - self.low < 0.5 * divisor.low.abs();
        if divisor.has_zero() {
            None
        } else if divisor.low == divisor.high && is_short && first <= last {
            Some(corners)
        } else {
            Self::spanning([0.0, divisor.low, divisor.high])
        }
    }

    /// Whether its numbers count as true, unless only some of them do.
    pub(super) fn truth(self) -> Option<bool> {
        (!self.has_zero() || self.low == self.high).then_some(!self.has_zero())
    }

    /// A power is monotone in each operand while the base keeps its sign.
    fn power(self, exponent: Self, corners: Self) -> Option<Self> {
        let whole = exponent.low == exponent.high && exponent.low.fract() == 0.0;
        if self.low.is_sign_positive() || (whole && !self.has_both_signs()) {
            Some(corners)
        } else if whole {
            let at_zero = |zero: f64| libm::pow(zero, exponent.low);
            Self::spanning([corners.low, corners.high, at_zero(0.0), at_zero(-0.0)])
        } else {
            // A base of -0 gives no NaN, but either sign.
            (self.low == 0.0).then_some(Self::EVERYTHING)
        }
    }
}

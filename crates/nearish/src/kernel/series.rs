//! Tight bounds on formulas whose terms cancel, such as `1 - d^3/(8 + d^3)`.
//!
//! Interval arithmetic ignores that two terms vary together. A [`Series`] is a polynomial in the
//! position within a range of distances, so terms that cancel in the formula also cancel in its
//! coefficients. This is the Taylor model of Berz and Makino. Its error term also covers the
//! formula's own rounding.

use std::array::from_fn;

use super::formula::Formula;
use super::interval::Interval;
use super::operation::{Binary, Unary};

/// The number of coefficients. Over one bin, the first that is left out is below 10⁻¹².
pub(super) const TERMS: usize = 8;
/// The relative error of one operation. A coefficient is a sum of at most [`TERMS`] products, or a
/// product of as many factors with three roundings each. The formula's own operation adds at most 8
/// roundings, and the sums that give a size add 2 [`TERMS`] more.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// For each t from -1 to 1, a value that is within `error` of the polynomial.
#[derive(Clone, Copy)]
pub(super) struct Series {
    pub(super) terms: [f64; TERMS],
    pub(super) error: f64,
}

/// What is known of a formula over some distances. Either part may be the tighter one.
#[derive(Clone, Copy)]
struct Enclosure {
    range: Interval,
    series: Series,
}

/// Like [`Formula::over`], but far tighter where the range is narrow, and far more costly.
pub(super) fn over(formula: &Formula, d: Interval) -> Option<Interval> {
    along(formula, d, Series::across(d)).map(|(range, _)| range)
}

/// The range and the series of a `formula`, where the distance is within `d` and has this `series`.
pub(super) fn along(formula: &Formula, d: Interval, series: Series) -> Option<(Interval, Series)> {
    enclose(formula, Enclosure { range: d, series }).map(|found| (found.range, found.series))
}

fn enclose(formula: &Formula, d: Enclosure) -> Option<Enclosure> {
    let (range, series) = match formula {
        Formula::Distance => return Some(d),
        Formula::Unary(operation, operand) => {
            let x = enclose(operand, d)?;
            (x.range.unary(*operation)?, x.series.unary(*operation))
        }
        Formula::Binary(operation, left, right) => {
            let (x, y) = (enclose(left, d)?, enclose(right, d)?);
            let series = match (operation, &**right) {
                (Binary::Power, Formula::Number(exponent)) => x.series.power(*exponent),
                _ => x.series.binary(*operation, y.series),
            };
            (x.range.binary(*operation, y.range)?, series)
        }
        other => match other.branch(&[d.range]) {
            Some(branch) => return enclose(branch, d),
            None => (other.over(d.range)?, None),
        },
    };
    let Some(series) = series.filter(|series| series.size().is_finite()) else {
        return Some(Enclosure { range, series: Series::within(range) });
    };
    // An end that stays keeps the sign of its zero.
    let [low, high] = series.ends();
    let (low, high) = (
        if low > range.low { low } else { range.low },
        if high < range.high { high } else { range.high },
    );
    Some(Enclosure { range: Interval { low, high }, series })
}

impl Series {
    pub(super) fn constant(value: f64) -> Self {
        Self { terms: from_fn(|k| if k == 0 { value } else { 0.0 }), error: 0.0 }
    }

    /// The straight line from one end of a `range` to the other.
    pub(super) fn across(range: Interval) -> Self {
        let mut series = Self::within(range);
        series.terms[1] = std::mem::take(&mut series.error);
        series.rounded(range.high)
    }

    /// The arcsine, as that of the first coefficient plus that of a small remainder.
    pub(super) fn arcsine(self) -> Option<Self> {
        let (sine, one) = (self.terms[0], Self::constant(1.0));
        let cosine = one.plus(self.times(self).negated()).power(0.5)?;
        let first = Self::constant(libm::asin(sine)).rounded(2.0 * sine);
        let factor = Self::constant(((1.0 - sine) * (1.0 + sine)).sqrt()).rounded(1.0);
        let rest = self.times(factor).plus(Self::constant(-sine).times(cosine));
        let ratio =
            |k: f64| (2.0 * k + 1.0) * (2.0 * k + 1.0) / ((2.0 * k + 2.0) * (2.0 * k + 3.0));
        Some(first.plus(rest.times(Self::sum(rest.times(rest), ratio, 1.0)?)))
    }

    /// Any value in `range`.
    pub(super) fn within(Interval { low, high }: Interval) -> Self {
        Self { error: high / 2.0 - low / 2.0, ..Self::constant(low / 2.0 + high / 2.0) }
            .rounded(low.abs().max(high.abs()))
    }

    /// With the error of an operation on numbers up to `size`, which may underflow.
    fn rounded(self, size: f64) -> Self {
        Self { error: self.error + ROUNDING * size + f64::MIN_POSITIVE, ..self }
    }

    /// How far a value can be from the first coefficient.
    fn radius(&self) -> f64 {
        self.terms[1..].iter().map(|term| term.abs()).sum::<f64>() + self.error
    }

    fn size(&self) -> f64 {
        self.terms[0].abs() + self.radius()
    }

    /// Bounds on the values. Their margin leaves room for a zero of either sign.
    fn ends(self) -> [f64; 2] {
        let radius = self.rounded(self.size()).radius();
        [self.terms[0] - radius, self.terms[0] + radius]
    }

    fn negated(self) -> Self {
        Self { terms: self.terms.map(|term| -term), ..self }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        let terms = from_fn(|k| self.terms[k] + other.terms[k]);
        Self { terms, error: self.error + other.error }.rounded(self.size() + other.size())
    }

    pub(super) fn times(self, other: Self) -> Self {
        let mut product = Self {
            error: self.error * other.size() + other.error * self.size(),
            ..Self::constant(0.0)
        };
        for (i, a) in self.terms.iter().enumerate() {
            for (j, b) in other.terms.iter().enumerate() {
                match product.terms.get_mut(i + j) {
                    Some(term) => *term += a * b,
                    None => product.error += (a * b).abs(),
                }
            }
        }
        product.rounded(self.size() * other.size())
    }

    /// The power series with the terms aₖ xᵏ, where a₀ is 1 and `ratio(k)` is aₖ₊₁ / aₖ. The ratios
    /// after the last term must be at most `steepest` in size, so that a geometric series bounds
    /// the remainder.
    fn sum(x: Self, ratio: impl Fn(f64) -> f64, steepest: f64) -> Option<Self> {
        let (mut sum, mut rest) = (Self::constant(1.0), 2.0);
        for k in (0..TERMS).rev().map(|k| k as f64) {
            sum = Self::constant(1.0).plus(Self::constant(ratio(k)).times(x).times(sum));
            rest *= ratio(k).abs() * x.size();
        }
        (steepest * x.size() <= 0.5).then_some(Self { error: sum.error + rest, ..sum })
    }

    /// The first coefficient c, if it is far from 0, and the x for which this series is c (1 + x).
    fn factored(mut self) -> Option<(f64, Self)> {
        let first = std::mem::take(&mut self.terms[0]);
        (1e-300..1e300)
            .contains(&first.abs())
            .then(|| (first, self.times(Self::constant(1.0 / first))))
    }

    pub(super) fn power(self, exponent: f64) -> Option<Self> {
        let (first, x) = self.factored()?;
        let sum =
            Self::sum(x, |k| (exponent - k) / (k + 1.0), 1.0 + exponent.abs() / TERMS as f64)?;
        Some(Self::constant(libm::pow(first, exponent)).rounded(0.0).times(sum))
    }

    pub(super) fn unary(mut self, operation: Unary) -> Option<Self> {
        match operation {
            Unary::Floor => None,
            Unary::Negate => Some(self.negated()),
            Unary::Square => Some(self.times(self)),
            Unary::Sqrt => self.power(0.5),
            Unary::Abs => self.binary(Binary::Max, self.negated()),
            Unary::Exp => {
                let first = Self::constant(libm::exp(std::mem::take(&mut self.terms[0])));
                Some(first.rounded(0.0).times(Self::sum(
                    self,
                    |k| 1.0 / (k + 1.0),
                    1.0 / TERMS as f64,
                )?))
            }
            Unary::Ln => {
                let (first, x) = self.factored()?;
                let sum = Self::sum(x, |k| -(k + 1.0) / (k + 2.0), 1.0)?;
                Some(Self::constant(libm::log(first)).plus(x.times(sum)))
            }
            Unary::Sin | Unary::Cos => {
                let (sin, cos) = libm::sincos(std::mem::take(&mut self.terms[0]));
                let factors = if operation == Unary::Sin { [sin, cos] } else { [cos, -sin] };
                let [even, odd] = factors.map(|factor| Self::constant(factor).rounded(1.0));
                // The series of cos x, and of sin x / x, in x².
                let [cos, sinc] = [1.0, 2.0].map(|first: f64| {
                    let ratio = |k: f64| -1.0 / ((2.0 * k + first) * (2.0 * k + first + 1.0));
                    Self::sum(self.times(self), ratio, -ratio(TERMS as f64))
                });
                Some(even.times(cos?).plus(odd.times(self).times(sinc?)))
            }
            Unary::Tanh => {
                let decay = self.times(Self::constant(-2.0)).unary(Unary::Exp)?;
                let one = Self::constant(1.0);
                one.plus(decay.negated()).binary(Binary::Divide, one.plus(decay))
            }
        }
    }

    fn binary(self, operation: Binary, other: Self) -> Option<Self> {
        match operation {
            Binary::Add => Some(self.plus(other)),
            Binary::Subtract => Some(self.plus(other.negated())),
            Binary::Multiply => Some(self.times(other)),
            Binary::Divide => Some(self.times(other.power(-1.0)?)),
            Binary::Power => other.times(self.unary(Unary::Ln)?).unary(Unary::Exp),
            Binary::Min | Binary::Max => {
                let [low, high] = self.plus(other.negated()).ends();
                let keeps_self = (low > 0.0) == (operation == Binary::Max);
                (low > 0.0 || high < 0.0).then_some(if keeps_self { self } else { other })
            }
            Binary::Modulo | Binary::Less | Binary::AtMost | Binary::Equal => None,
        }
    }
}

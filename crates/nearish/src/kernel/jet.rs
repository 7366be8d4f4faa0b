//! Bounds on the derivatives of a kernel that has the offsets `dx` and `dy`.
//!
//! This is automatic differentiation in interval arithmetic. A [`Jet`] holds the coefficients of a
//! Taylor series in two variables, as intervals that are valid at every point of a box.

use std::array::from_fn;
use std::f64::consts::TAU;

use super::Measure;
use super::formula::Formula;
use super::interval::Interval;
use super::operation::{Binary, Unary};
use crate::space::sphere::EARTH_RADIUS;

/// The number of sectors that a ring of offsets is cut into.
const SECTORS: u32 = 48;
/// The powers of the two variables in each term, up to the third order.
const TERMS: [[usize; 2]; 10] =
    [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2], [3, 0], [2, 1], [1, 2], [0, 3]];

fn exactly(x: f64) -> Interval {
    Interval { low: x, high: x }
}

/// These two are for finite numbers. Their rounding is covered by a margin on the final bound.
fn sum(a: Interval, b: Interval) -> Interval {
    Interval { low: a.low + b.low, high: a.high + b.high }
}

fn product(a: Interval, b: Interval) -> Interval {
    let [p, q, r, s] = [a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high];
    Interval { low: p.min(q).min(r.min(s)), high: p.max(q).max(r.max(s)) }
}

#[derive(Clone, Copy)]
struct Jet([Interval; 10]);

impl Jet {
    fn constant(value: Interval) -> Self {
        Self(from_fn(|term| if term == 0 { value } else { exactly(0.0) }))
    }

    /// The variable of this `number`, within a `range`.
    fn variable(number: usize, range: Interval) -> Self {
        let mut jet = Self::constant(range);
        jet.0[1 + number] = exactly(1.0);
        jet
    }

    fn scaled(self, factor: f64) -> Self {
        Self(self.0.map(|term| product(term, exactly(factor))))
    }

    fn plus(self, other: Self) -> Self {
        Self(from_fn(|term| sum(self.0[term], other.0[term])))
    }

    fn times(self, other: Self) -> Self {
        let mut all = Self::constant(exactly(0.0));
        for (own, [i, j]) in self.0.into_iter().zip(TERMS) {
            for (others, [k, l]) in
                other.0.into_iter().zip(TERMS).take_while(|(_, [k, l])| i + j + k + l <= 3)
            {
                let order = i + j + k + l;
                let term = &mut all.0[order * (order + 1) / 2 + j + l];
                *term = sum(*term, product(own, others));
            }
        }
        all
    }

    /// A function of this jet, whose value and first three derivatives are within these `ranges`.
    fn compose(mut self, ranges: [Interval; 4]) -> Self {
        self.0[0] = exactly(0.0);
        let [value, first, second, third] = ranges.map(Self::constant);
        value.plus(self.times(
            first.plus(self.times(second.scaled(0.5).plus(self.times(third.scaled(1.0 / 6.0))))),
        ))
    }

    fn power(self, exponent: f64) -> Option<Self> {
        let (mut ranges, mut factor) = ([exactly(0.0); 4], 1.0);
        for (order, range) in (0..).map(f64::from).zip(&mut ranges) {
            if factor != 0.0 {
                *range = product(
                    exactly(factor),
                    self.0[0].binary(Binary::Power, exactly(exponent - order))?,
                );
            }
            factor *= exponent - order;
        }
        Some(self.compose(ranges))
    }

    fn arcsine(self) -> Option<Self> {
        let x = Some(self.0[0]).filter(|x| x.low >= 0.0 && x.high < 0.9)?;
        // On this range, each derivative rises.
        let derivatives = |x: f64| {
            let first = 1.0 / (1.0 - x * x).sqrt();
            let cube = first * first * first;
            [libm::asin(x), first, x * cube, (1.0 + 2.0 * x * x) * cube * first * first]
        };
        let [low, high] = [x.low, x.high].map(derivatives);
        Some(self.compose(from_fn(|order| Interval { low: low[order], high: high[order] })))
    }

    fn unary(self, operation: Unary) -> Option<Self> {
        let value = self.0[0].unary(operation)?;
        let negated = |range: Interval| product(range, exactly(-1.0));
        Some(match operation {
            Unary::Floor => (value.low == value.high).then(|| Self::constant(value))?,
            Unary::Negate => self.scaled(-1.0),
            Unary::Square => self.power(2.0)?,
            Unary::Sqrt => self.power(0.5)?,
            Unary::Abs => self.binary(Binary::Max, self.scaled(-1.0))?,
            Unary::Exp => self.compose([value; 4]),
            Unary::Ln => {
                let term = |factor: f64, power: f64| {
                    Some(product(exactly(factor), self.0[0].binary(Binary::Power, exactly(power))?))
                };
                self.compose([value, term(1.0, -1.0)?, term(-1.0, -2.0)?, term(2.0, -3.0)?])
            }
            Unary::Sin | Unary::Cos => {
                let slope = if operation == Unary::Sin {
                    self.0[0].unary(Unary::Cos)?
                } else {
                    negated(self.0[0].unary(Unary::Sin)?)
                };
                self.compose([value, slope, negated(value), negated(slope)])
            }
            Unary::Tanh => {
                let square = value.unary(Unary::Square)?;
                let slope = sum(exactly(1.0), negated(square));
                let third = product(slope, sum(product(exactly(6.0), square), exactly(-2.0)));
                self.compose([value, slope, product(exactly(-2.0), product(value, slope)), third])
            }
        })
    }

    fn binary(self, operation: Binary, other: Self) -> Option<Self> {
        let value = self.0[0].binary(operation, other.0[0])?;
        Some(match operation {
            Binary::Add => self.plus(other),
            Binary::Subtract => self.plus(other.scaled(-1.0)),
            Binary::Multiply => self.times(other),
            Binary::Divide => self.times(other.power(-1.0)?),
            Binary::Power => other.times(self.unary(Unary::Ln)?).unary(Unary::Exp)?,
            // These are smooth only where the comparison has the same result all over the box.
            Binary::Min | Binary::Max => {
                let is_lower = self.0[0].high < other.0[0].low;
                let chosen = if is_lower == (operation == Binary::Min) { self } else { other };
                (is_lower || self.0[0].low > other.0[0].high).then_some(chosen)?
            }
            Binary::Modulo | Binary::Less | Binary::AtMost | Binary::Equal => {
                (value.low == value.high).then(|| Self::constant(value))?
            }
        })
    }
}

/// The jet of a `formula`, from those of the distance and of the two offsets.
fn differentiate(formula: &Formula, variables: &[Jet; 3]) -> Option<Jet> {
    let jet = match formula {
        Formula::Number(x) => Jet::constant(exactly(*x)),
        Formula::Distance => variables[0],
        Formula::Offset(axis) => *variables.get(axis + 1)?,
        Formula::Unary(operation, operand) => {
            differentiate(operand, variables)?.unary(*operation)?
        }
        Formula::Binary(operation, left, right) => match (operation, &**right) {
            (Binary::Power, Formula::Number(exponent)) => {
                differentiate(left, variables)?.power(*exponent)?
            }
            (Binary::Divide, Formula::Number(divisor)) => {
                differentiate(left, variables)?.scaled(1.0 / divisor)
            }
            _ => differentiate(left, variables)?
                .binary(*operation, differentiate(right, variables)?)?,
        },
        other => differentiate(other.branch(&variables.map(|jet| jet.0[0]))?, variables)?,
    };
    jet.0.iter().all(|term| (term.high - term.low).is_finite()).then_some(jet)
}

/// A bound on a sixth of the kernel's third derivative along any line in the plane of the offsets,
/// where their length is within `lengths`. It is `None` if the kernel may not be smooth there.
///
/// On the sphere, that plane is the one that touches the unit sphere at the source.
pub(super) fn third_derivative(
    formula: &Formula,
    lengths: Interval,
    measure: Measure,
) -> Option<f64> {
    // The two variables run along the middle of a sector and across it, which keeps the box small.
    let (sine, cosine) = libm::sincos(TAU / f64::from(2 * SECTORS));
    let along = Jet::variable(0, Interval { low: lengths.low * cosine, ..lengths });
    let across =
        Jet::variable(1, Interval { low: -lengths.high * sine, high: lengths.high * sine });
    let length = along.power(2.0)?.plus(across.power(2.0)?).power(0.5)?;
    let (distance, along, across) = match measure {
        Measure::Chord => {
            let distance = length.arcsine()?.scaled(EARTH_RADIUS);
            // The stretch asin(x)/x is nearly 1. Its series in x² avoids a division that would
            // cancel.
            let stretch = stretch(length.power(2.0)?)?.scaled(EARTH_RADIUS);
            (distance, along.times(stretch), across.times(stretch))
        }
        _ => (length, along, across),
    };
    (0..SECTORS).try_fold(0.0, |most: f64, sector| {
        let (sine, cosine) = libm::sincos(TAU * f64::from(sector) / f64::from(SECTORS));
        let dx = along.scaled(cosine).plus(across.scaled(-sine));
        let dy = along.scaled(sine).plus(across.scaled(cosine));
        let jet = differentiate(formula, &[distance, dx, dy])?;
        // Where the formula changes its sign, the kernel has a kink.
        if jet.0[0].low < 0.0 {
            return (jet.0[0].high <= 0.0).then_some(most);
        }
        let [a, b, c, d] = from_fn(|term| jet.0[6 + term].high.max(-jet.0[6 + term].low));
        // On the unit circle, |x³ a + x y² c| is at most |x| max(a, c), and likewise for the
        // others.
        let bound = libm::hypot(a.max(c), b.max(d)).min(a.max(d) + 0.39 * (b + c));
        Some(most.max(bound * (1.0 + 1e-9)))
    })
}

/// asin(x)/x, from the jet of x² up to 0.5.
fn stretch(square: Jet) -> Option<Jet> {
    let squares = Some(square.0[0]).filter(|squares| squares.low >= 0.0 && squares.high <= 0.5)?;
    // All terms of the series are positive, so each derivative rises. The rest is below 10⁻¹⁷.
    let derivatives = |square: f64| {
        let (mut sums, mut coefficient) = ([0.0; 4], 1.0);
        let mut powers = [1.0, 0.0, 0.0, 0.0];
        for k in (0..80).map(f64::from) {
            (0..4).for_each(|order| sums[order] += coefficient * powers[order]);
            powers =
                from_fn(|order| square * powers[order] + order as f64 * powers[order.max(1) - 1]);
            coefficient *= (2.0 * k + 1.0) * (2.0 * k + 1.0) / ((2.0 * k + 2.0) * (2.0 * k + 3.0));
        }
        sums
    };
    let [low, high] = [squares.low, squares.high].map(derivatives);
    Some(square.compose(from_fn(|order| Interval { low: low[order], high: high[order] })))
}

//! A parsed formula, and its value at one distance or over a range of them.

use super::interval::Interval;
use super::operation::{Binary, Unary};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Formula {
    Number(f64),
    Distance,
    Count,
    /// The `c` that is solved for.
    Unknown,
    /// One of the variables of an [`Expression`](super::Expression), by its number.
    Variable(usize),
    Unary(Unary, Box<Formula>),
    Binary(Binary, Box<Formula>, Box<Formula>),
    /// `fermi(radius, T)`, which is a step or a curve once T is known.
    Fermi(Box<Formula>, Box<Formula>),
}

impl Unary {
    /// The formula for this operation, worked out at once if the operand is a number.
    pub(super) fn of(self, operand: Formula) -> Formula {
        match operand {
            Formula::Number(x) => Formula::Number(self.apply(x)),
            operand => Formula::Unary(self, Box::new(operand)),
        }
    }
}

impl Binary {
    /// The formula for this operation, worked out at once if both operands are numbers.
    pub(super) fn of(self, left: Formula, right: Formula) -> Formula {
        match (left, right) {
            (Formula::Number(x), Formula::Number(y)) => Formula::Number(self.apply(x, y)),
            (base, Formula::Number(2.0)) if self == Self::Power => Unary::Square.of(base),
            (left, right) => Formula::Binary(self, Box::new(left), Box::new(right)),
        }
    }
}

impl Formula {
    /// 1/(1 + x).
    pub(super) fn one_over_one_plus(x: Self) -> Self {
        Binary::Divide.of(Self::Number(1.0), Binary::Add.of(Self::Number(1.0), x))
    }

    /// The formula for `n` points and this `c`, in which the distance is the only unknown left.
    pub(super) fn among(&self, n: f64, c: f64) -> Self {
        let filled = |part: &Self| part.among(n, c);
        match self {
            Self::Number(_) | Self::Distance | Self::Variable(_) => self.clone(),
            Self::Count => Self::Number(n),
            Self::Unknown => Self::Number(c),
            Self::Unary(operation, operand) => operation.of(filled(operand)),
            Self::Binary(operation, left, right) => operation.of(filled(left), filled(right)),
            Self::Fermi(radius, temperature) => match filled(temperature) {
                Self::Number(0.0) => Binary::AtMost.of(Self::Distance, filled(radius)),
                temperature => {
                    let beyond = Binary::Subtract.of(Self::Distance, filled(radius));
                    let width = Binary::Multiply.of(Self::Number(2.0), temperature);
                    Self::one_over_one_plus(Unary::Exp.of(Binary::Divide.of(beyond, width)))
                }
            },
        }
    }

    /// How often a `name` occurs. Where the distance occurs once, interval arithmetic is tight.
    pub(super) fn count(&self, name: &Self) -> usize {
        match self {
            Self::Unary(_, operand) => operand.count(name),
            Self::Binary(_, left, right) => left.count(name) + right.count(name),
            Self::Fermi(radius, temperature) => {
                Self::Distance.count(name) + radius.count(name) + temperature.count(name)
            }
            leaf => usize::from(leaf == name),
        }
    }

    /// Whether the distance occurs only within comparisons.
    pub(super) fn is_stepped(&self) -> bool {
        match self {
            Self::Number(_) | Self::Binary(Binary::Less | Binary::AtMost | Binary::Equal, ..) => {
                true
            }
            Self::Unary(_, operand) => operand.is_stepped(),
            Self::Binary(_, left, right) => left.is_stepped() && right.is_stepped(),
            _ => false,
        }
    }

    /// The value at distance `d`. It is NaN if [`among`](Self::among) has not filled in `n`.
    pub(super) fn at(&self, d: f64) -> f64 {
        match self {
            Self::Number(x) => *x,
            Self::Distance => d,
            Self::Unary(operation, operand) => operation.apply(operand.operand_at(d)),
            Self::Binary(operation, left, right) => {
                operation.apply(left.operand_at(d), right.operand_at(d))
            }
            Self::Count | Self::Unknown | Self::Variable(_) | Self::Fermi(..) => f64::NAN,
        }
    }

    /// The same, without a call for the half of all operands that are plain.
    #[inline(always)]
    fn operand_at(&self, d: f64) -> f64 {
        match self {
            Self::Number(x) => *x,
            Self::Distance => d,
            _ => self.at(d),
        }
    }

    /// The value for these `values` of the variables. It is NaN for a kernel.
    pub(super) fn of_variables(&self, values: &[f64]) -> f64 {
        match self {
            Self::Variable(number) => values[*number],
            Self::Unary(operation, operand) => operation.apply(operand.of_variables(values)),
            Self::Binary(operation, left, right) => {
                operation.apply(left.of_variables(values), right.of_variables(values))
            }
            other => other.at(f64::NAN),
        }
    }

    /// An interval that holds [`at`](Self::at) for every distance in `d`, or `None` if one of
    /// them might give NaN.
    pub(super) fn over(&self, d: Interval) -> Option<Interval> {
        match self {
            Self::Number(x) => Interval::spanning([*x]),
            Self::Distance => Some(d),
            Self::Unary(operation, operand) => operand.over(d)?.unary(*operation),
            Self::Binary(operation, left, right) => {
                left.over(d)?.binary(*operation, right.over(d)?)
            }
            Self::Count | Self::Unknown | Self::Variable(_) | Self::Fermi(..) => None,
        }
    }
}

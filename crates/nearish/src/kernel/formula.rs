//! A parsed formula, and its value at one distance or over a range of them.

use std::sync::Arc;

use super::interval::Interval;
use super::operation::{Binary, Unary};
use crate::{Parameters, Result};

/// The most pairs whose values are worked out together.
pub(super) const BLOCK: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Formula {
    Number(f64),
    Distance,
    /// `dx`, `dy` or `dz`, by its axis.
    Offset(usize),
    Count,
    /// The `c` that is solved for.
    Unknown,
    /// One of the variables of an [`Expression`](super::Expression), by its number.
    Variable(usize),
    /// A name whose value is given later.
    Parameter(Arc<str>),
    Unary(Unary, Box<Formula>),
    Binary(Binary, Box<Formula>, Box<Formula>),
    /// `fermi(radius, T)`, which is a step or a curve once T is known.
    Fermi(Box<Formula>, Box<Formula>),
    /// A condition, and the values if it holds and if it does not. Only one of them is used, so the
    /// other may be NaN.
    If(Box<[Formula; 3]>),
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

    /// The choice between two values by a `condition`, made at once if that is a number.
    pub(super) fn choice([condition, yes, no]: [Self; 3]) -> Self {
        match condition {
            Self::Number(x) if x.is_nan() => condition,
            Self::Number(0.0) => no,
            Self::Number(_) => yes,
            _ => Self::If(Box::new([condition, yes, no])),
        }
    }

    /// The same operation on the formulas that `change` makes of its operands.
    fn with_operands(&self, change: &dyn Fn(&Self) -> Self) -> Self {
        match self {
            Self::Unary(operation, operand) => operation.of(change(operand)),
            Self::Binary(operation, left, right) => operation.of(change(left), change(right)),
            Self::Fermi(radius, temperature) => {
                Self::Fermi(Box::new(change(radius)), Box::new(change(temperature)))
            }
            Self::If(parts) => Self::choice(parts.each_ref().map(change)),
            leaf => leaf.clone(),
        }
    }

    /// The formula with `n` and `c` filled in, so that only the distance is left as a variable.
    pub(super) fn among(&self, n: f64, c: f64) -> Self {
        let filled = |part: &Self| part.among(n, c);
        match self {
            Self::Count => Self::Number(n),
            Self::Unknown => Self::Number(c),
            Self::Fermi(radius, temperature) => match filled(temperature) {
                Self::Number(0.0) => Binary::AtMost.of(Self::Distance, filled(radius)),
                temperature => {
                    let beyond = Binary::Subtract.of(Self::Distance, filled(radius));
                    let width = Binary::Multiply.of(Self::Number(2.0), temperature);
                    Self::one_over_one_plus(Unary::Exp.of(Binary::Divide.of(beyond, width)))
                }
            },
            other => other.with_operands(&filled),
        }
    }

    /// The formula with the values of its `parameters` filled in. An error calls it the `subject`.
    pub(super) fn bind(&self, subject: &'static str, parameters: &Parameters) -> Result<Self> {
        self.parameters().iter().try_for_each(|name| parameters.require(subject, name))?;
        Ok(self.with_values(parameters))
    }

    fn with_values(&self, parameters: &Parameters) -> Self {
        match self {
            Self::Parameter(name) => Self::Number(parameters.get(name).unwrap_or(f64::NAN)),
            other => other.with_operands(&|part| part.with_values(parameters)),
        }
    }

    /// The formula for the pair in the other direction, in a flat space.
    pub(super) fn mirrored(&self) -> Self {
        match self {
            Self::Offset(_) => Unary::Negate.of(self.clone()),
            other => other.with_operands(&Self::mirrored),
        }
    }

    /// Whether it jumps somewhere as one of the parameters that `varies` changes.
    pub(super) fn jumps_by(&self, varies: &dyn Fn(&str) -> bool) -> bool {
        let has_any = |part: &Self| {
            part.parameters().into_iter().any(varies)
                || (varies("c") && part.count(&Self::Unknown) > 0)
        };
        match self {
            Self::Unary(Unary::Floor, _)
            | Self::Binary(Binary::Less | Binary::AtMost | Binary::Equal | Binary::Modulo, ..) => {
                has_any(self)
            }
            Self::Unary(_, operand) => operand.jumps_by(varies),
            Self::Binary(_, left, right) => left.jumps_by(varies) || right.jumps_by(varies),
            Self::Fermi(radius, temperature) => {
                **temperature == Self::Number(0.0) && has_any(radius)
            }
            Self::If(parts) => parts.iter().any(|part| part.jumps_by(varies)),
            _ => false,
        }
    }

    /// Calls `visit` for each number and name in the formula.
    fn each_leaf<'a>(&'a self, visit: &mut dyn FnMut(&'a Self)) {
        match self {
            Self::Unary(_, operand) => operand.each_leaf(visit),
            Self::Binary(_, left, right) => [left, right].iter().for_each(|x| x.each_leaf(visit)),
            Self::Fermi(radius, temperature) => {
                visit(&Self::Distance);
                [radius, temperature].iter().for_each(|part| part.each_leaf(visit));
            }
            Self::If(parts) => parts.iter().for_each(|part| part.each_leaf(visit)),
            leaf => visit(leaf),
        }
    }

    /// The names of its parameters, each once.
    pub(super) fn parameters(&self) -> Vec<&str> {
        let mut names = Vec::new();
        self.each_leaf(&mut |leaf| match leaf {
            Self::Parameter(name) if !names.contains(&&**name) => names.push(&**name),
            _ => {}
        });
        names
    }

    /// How often a `name` occurs. Where the distance occurs once, interval arithmetic is tight.
    pub(super) fn count(&self, name: &Self) -> usize {
        let mut count = 0;
        self.each_leaf(&mut |leaf| count += usize::from(leaf == name));
        count
    }

    /// The number of axes that points need for the offsets that occur.
    pub(super) fn axes(&self) -> usize {
        (0..3).rfind(|axis| self.count(&Self::Offset(*axis)) > 0).map_or(0, |axis| axis + 1)
    }

    /// Whether the distance occurs only within comparisons.
    pub(super) fn is_stepped(&self) -> bool {
        match self {
            Self::Number(_) | Self::Binary(Binary::Less | Binary::AtMost | Binary::Equal, ..) => {
                true
            }
            Self::Unary(_, operand) => operand.is_stepped(),
            Self::Binary(_, left, right) => left.is_stepped() && right.is_stepped(),
            Self::If(parts) => parts[1..].iter().all(Self::is_stepped),
            _ => false,
        }
    }

    /// The value at distance `d`. It is NaN if [`among`](Self::among) has not filled in `n`.
    pub(super) fn at(&self, d: f64) -> f64 {
        self.of(&[d, f64::NAN, f64::NAN, f64::NAN])
    }

    /// The value for a distance and its offsets, or for the `values` of the variables.
    pub(super) fn of(&self, values: &[f64]) -> f64 {
        match self {
            Self::Number(x) => *x,
            Self::Distance => values[0],
            Self::Offset(axis) => values[axis + 1],
            Self::Variable(number) => values[*number],
            Self::Unary(operation, operand) => operation.apply(operand.of(values)),
            Self::Binary(operation, left, right) => {
                operation.apply(left.of(values), right.of(values))
            }
            Self::If(parts) => match parts[0].of(values) {
                condition if condition.is_nan() => condition,
                0.0 => parts[2].of(values),
                _ => parts[1].of(values),
            },
            Self::Count | Self::Unknown | Self::Parameter(_) | Self::Fermi(..) => f64::NAN,
        }
    }

    /// The same for up to a [`BLOCK`] of pairs, from `columns` of their distances and offsets.
    pub(super) fn of_each(&self, columns: &[&[f64]; 4], values: &mut [f64]) {
        match self {
            Self::Distance => values.copy_from_slice(&columns[0][..values.len()]),
            Self::Offset(axis) => values.copy_from_slice(&columns[axis + 1][..values.len()]),
            Self::Unary(operation, operand) => {
                operand.of_each(columns, values);
                operation.apply_to_each(values);
            }
            Self::Binary(operation, left, right) => {
                left.of_each(columns, values);
                right.join_each(*operation, columns, values);
            }
            Self::If(_) => {
                for (row, value) in values.iter_mut().enumerate() {
                    *value = self.of(&columns.map(|all| all.get(row).copied().unwrap_or(f64::NAN)));
                }
            }
            constant => values.fill(constant.of(&[])),
        }
    }

    /// Evaluates this as the right operand, and combines it with `values`. It is a separate
    /// function so that its buffer is not on the stack while the left operand of a long sum is
    /// evaluated.
    #[inline(never)]
    fn join_each(&self, operation: Binary, columns: &[&[f64]; 4], values: &mut [f64]) {
        let own = &mut [0.0; BLOCK][..values.len()];
        self.of_each(columns, own);
        operation.apply_to_each(values, own);
    }

    /// An interval that holds [`at`](Self::at) for every distance in `d`, or `None` if one of
    /// them might give NaN.
    pub(super) fn over(&self, d: Interval) -> Option<Interval> {
        self.over_all(&[d])
    }

    /// The same for `ranges` of the distance and of its offsets.
    pub(super) fn over_all(&self, ranges: &[Interval]) -> Option<Interval> {
        match self {
            Self::Number(x) => Interval::spanning([*x]),
            Self::Distance => Some(ranges[0]),
            Self::Offset(axis) => ranges.get(axis + 1).copied(),
            Self::Unary(operation, operand) => operand.over_all(ranges)?.unary(*operation),
            Self::Binary(operation, left, right) => {
                left.over_all(ranges)?.binary(*operation, right.over_all(ranges)?)
            }
            Self::If(parts) => match parts[0].over_all(ranges)?.truth() {
                Some(holds) => parts[if holds { 1 } else { 2 }].over_all(ranges),
                None => {
                    let (yes, no) = (parts[1].over_all(ranges)?, parts[2].over_all(ranges)?);
                    Interval::spanning([yes.low, yes.high, no.low, no.high])
                }
            },
            _ => None,
        }
    }

    /// If this is a choice that goes the same way throughout the `ranges`, the value that it takes.
    pub(super) fn branch(&self, ranges: &[Interval]) -> Option<&Self> {
        let Self::If(parts) = self else { return None };
        Some(&parts[if parts[0].over_all(ranges)?.truth()? { 1 } else { 2 }])
    }
}

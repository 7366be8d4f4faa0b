//! Formulas other than kernels: of a table's columns, of time, and plain lengths.

use super::formula::Formula;
use super::parse::{self, OtherNames, Term, Variables};
use crate::{Error, Parameters, Result, Space};

/// A formula of numbered variables, and perhaps of parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    /// What errors call it.
    subject: &'static str,
    formula: Formula,
}

impl Expression {
    /// Parses `text`. `find` gives the number of a variable. An error calls the formula the
    /// `subject`, and says that it may use the variables that are `listed`.
    pub fn parse(
        subject: &'static str,
        text: &str,
        listed: &str,
        others: OtherNames,
        mut find: impl FnMut(Term) -> Option<usize>,
    ) -> Result<Self> {
        let variables = Variables { find: &mut find, listed };
        Ok(Self { subject, formula: parse::expression(subject, text, variables, others)? })
    }

    /// Parses a formula whose variables have these `names`.
    pub fn of_names(
        subject: &'static str,
        text: &str,
        names: &[&str],
        others: OtherNames,
    ) -> Result<Self> {
        let find = |term: Term| names.iter().position(|name| term == Term { name, text: None });
        let listed = [names, &["parameters"]].concat().join(", ");
        Self::parse(subject, text, &listed, others, find)
    }

    /// Parses a length in `space`, which may have a unit and parameters. `name` is its argument.
    pub fn length(name: &'static str, text: &str, space: &Space) -> Result<Self> {
        let is_constant = |(formula, _): &(Formula, bool)| {
            let variables = [Formula::Distance, Formula::Count, Formula::Unknown];
            formula.axes() == 0 && variables.iter().all(|variable| formula.count(variable) == 0)
        };
        let plain = text.parse().ok().map(|length| (Formula::Number(length), false));
        let parsed = || parse::kernel(text, OtherNames::Parameters).ok().filter(is_constant);
        let (formula, has_unit) = plain.or_else(parsed).ok_or_else(|| not_a_length(name, text))?;
        check_units(name, has_unit, space).map(|()| Self { subject: name, formula })
    }

    /// Whether the variable of this `number` occurs.
    pub fn uses(&self, number: usize) -> bool {
        self.formula.count(&Formula::Variable(number)) > 0
    }

    /// The names of its parameters.
    pub fn parameters(&self) -> Vec<&str> {
        self.formula.parameters()
    }

    /// The same formula with the values of its `parameters` filled in.
    pub fn bind(&self, parameters: &Parameters) -> Result<Self> {
        Ok(Self { formula: self.formula.bind(self.subject, parameters)?, ..*self })
    }

    /// The value for these `values` of the variables. It is NaN while it has parameters.
    #[inline]
    pub fn at(&self, values: &[f64]) -> f64 {
        self.formula.of(values)
    }
}

fn not_a_length(name: &'static str, text: &str) -> Error {
    Error::parameter(name, format!("must be a length such as 3, 3km, 500m or 2mi, not {text:?}"))
}

/// The length in `space` that the argument `name` gives as text: a number, perhaps with a unit.
pub fn length(name: &'static str, text: &str, space: &Space) -> Result<f64> {
    match Expression::length(name, text, space)?.formula {
        Formula::Number(length) => Ok(length),
        _ => Err(not_a_length(name, text)),
    }
}

/// Refuses a length with a unit anywhere but on the sphere.
pub(super) fn check_units(name: &'static str, has_units: bool, space: &Space) -> Result<()> {
    if !has_units || *space == Space::Sphere {
        return Ok(());
    }
    let problem = format!(
        "km, m and mi work on the sphere only; the unit of these {} points is unknown, so give a plain \
         number in that unit",
        space.name()
    );
    Err(Error::parameter(name, problem))
}

//! Formulas other than kernels: of a table's columns, of time, and plain lengths.

use super::formula::Formula;
use super::parse::{self, Variables};
use crate::{Error, Result, Space};

/// A formula of numbered variables.
#[derive(Clone, Debug)]
pub struct Expression(Formula);

impl Expression {
    /// Parses `text`. `find` gives the number of a variable from its name. An error calls the
    /// formula the `subject`, and says that it may use the variables that are `listed`.
    pub fn parse(
        subject: &'static str,
        text: &str,
        listed: &str,
        mut find: impl FnMut(&str) -> Option<usize>,
    ) -> Result<Self> {
        parse::expression(subject, text, Variables { find: &mut find, listed }).map(Self)
    }

    /// Whether the variable of this `number` occurs.
    pub fn uses(&self, number: usize) -> bool {
        self.0.count(&Formula::Variable(number)) > 0
    }

    /// The value for these `values` of the variables.
    #[inline]
    pub fn at(&self, values: &[f64]) -> f64 {
        self.0.of(values)
    }
}

/// The length in `space` that the argument `name` gives as text: a number, perhaps with a unit.
pub fn length(name: &'static str, text: &str, space: &Space) -> Result<f64> {
    match parse::kernel(text) {
        Ok((Formula::Number(length), has_unit)) => {
            check_units(name, has_unit, space).map(|()| length)
        }
        _ => text.parse().map_err(|_| {
            Error::parameter(
                name,
                format!("must be a length such as 3, 3km, 500m or 2mi, not {text:?}"),
            )
        }),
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

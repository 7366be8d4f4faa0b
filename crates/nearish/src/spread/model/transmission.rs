//! Transmission that varies in time.

use crate::kernel::{Expression, OtherNames};
use crate::{Error, Parameters, Result};

/// A factor on a b K(d), before the link.
///
/// It is a formula in the step `t` and in `age`, which is 0 in the first step in which a case
/// transmits. Values below 0 count as 0.
///
/// ```
/// let mut model = nearish::spread::Model::default();
/// model.transmission = Some("(1 - 0.4*(t>=30)) * min(1, (age+1)/3)".parse()?);
/// # Ok::<(), nearish::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Transmission {
    text: String,
    expression: Expression,
}

impl Transmission {
    /// Parses a formula in which any other name is a parameter.
    ///
    /// # Errors
    ///
    /// If the text is no formula.
    pub fn parametric(text: &str) -> Result<Self> {
        Self::of_text(text, OtherNames::Parameters)
    }

    fn of_text(text: &str, others: OtherNames) -> Result<Self> {
        let expression = Expression::of_names("transmission", text, &["t", "age"], others)?;
        Ok(Self { text: text.to_owned(), expression })
    }

    /// The names of its parameters.
    pub fn parameters(&self) -> Vec<&str> {
        self.expression.parameters()
    }

    pub(crate) fn bind(&self, parameters: &Parameters) -> Result<Self> {
        Ok(Self { text: self.text.clone(), expression: self.expression.bind(parameters)? })
    }

    /// The formula.
    pub fn formula(&self) -> &str {
        &self.text
    }

    /// Whether the formula has the step `t`, and so changes with the season.
    pub fn has_step(&self) -> bool {
        self.expression.uses(0)
    }

    pub(crate) fn has_age(&self) -> bool {
        self.expression.uses(1)
    }

    /// The factor in `step` for a case of this `age`.
    #[inline]
    pub(crate) fn factor(&self, step: u32, age: u32) -> Result<f64> {
        match self.expression.at(&[step.into(), age.into()]) {
            factor if factor <= 1e100 => Ok(factor.max(0.0)),
            factor => {
                let problem = format!(
                    "is {factor:e} at t = {step} and age = {age}, and must be a number up to 1e100"
                );
                Err(Error::parameter("transmission", problem))
            }
        }
    }
}

impl std::str::FromStr for Transmission {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::of_text(text, OtherNames::Refused)
    }
}

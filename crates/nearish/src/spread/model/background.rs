//! Infection from outside.

use std::sync::Arc;

use crate::error::require;
use crate::kernel::{Expression, OtherNames, Table};
use crate::space::Bounds;
use crate::{Error, Index, Kernel, Parameters, Result};

/// A [background rate](super::Model::background) as a formula in the step `t`. Any other name in it
/// is a parameter.
///
/// ```
/// let mut model = nearish::spread::Model::default();
/// model.background_formula = Some("spillover * (t < 45)".parse()?);
/// # Ok::<(), nearish::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Background {
    text: String,
    expression: Expression,
}

impl Background {
    /// The formula.
    pub fn formula(&self) -> &str {
        &self.text
    }

    /// The names of its parameters.
    pub fn parameters(&self) -> Vec<&str> {
        self.expression.parameters()
    }

    /// The rate in each of some `steps`.
    pub(crate) fn rates(
        &self,
        parameters: &Parameters,
        steps: std::ops::RangeInclusive<i32>,
    ) -> Result<Vec<f64>> {
        let expression = self.expression.bind(parameters)?;
        steps.map(|step| checked(expression.at(&[step.into()]), step as u32)).collect()
    }
}

impl std::str::FromStr for Background {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let expression = Expression::of_names("background", text, &["t"], OtherNames::Parameters)?;
        Ok(Self { text: text.to_owned(), expression })
    }
}

/// A background rate as a kernel that is the same everywhere, and a factor on it in each step.
pub(crate) struct PreparedBackground {
    pub(crate) table: Arc<Table>,
    factor: Option<Expression>,
}

impl PreparedBackground {
    /// Prepares a `formula`, or else a constant `rate`. A rate that is always 0 gives `None`.
    pub(crate) fn new(
        index: &Index,
        rate: f64,
        formula: Option<&Background>,
        parameters: &Parameters,
    ) -> Result<Option<Self>> {
        let (rate, factor) = match formula.map(|all| all.expression.bind(parameters)).transpose()? {
            Some(expression) if expression.uses(0) => (1.0, Some(expression)),
            Some(constant) => (constant.at(&[]), None),
            None => (rate, None),
        };
        check_rate(rate)?;
        if rate == 0.0 {
            return Ok(None);
        }
        let kernel = Kernel::parse(&format!("{rate:e}"))?.hazard(true);
        Ok(Some(Self { table: index.table(&kernel, Bounds::EMPTY)?, factor }))
    }

    /// The factor on the kernel in a `step`.
    pub(crate) fn factor(&self, step: u32) -> Result<f64> {
        checked(self.factor.as_ref().map_or(1.0, |formula| formula.at(&[step.into()])), step)
    }
}

/// Fails unless a constant background `rate` is valid.
pub(crate) fn check_rate(rate: f64) -> Result<()> {
    require((0.0..f64::INFINITY).contains(&rate), "background", "a finite rate of 0 or more", rate)
}

fn checked(rate: f64, step: u32) -> Result<f64> {
    let problem = || format!("is {rate:e} at t = {step}, and must be a finite rate of 0 or more");
    (0.0..f64::INFINITY)
        .contains(&rate)
        .then_some(rate)
        .ok_or_else(|| Error::parameter("background", problem()))
}

//! Values for the parameters of formulas.

use std::collections::BTreeMap;

use crate::{Error, Result};

/// Values by name, for the parameters of [kernels](crate::Kernel::parametric) and other formulas.
///
/// ```
/// let mut parameters = nearish::Parameters::from_iter([("scale", 2.0)]);
/// parameters.set("height", 0.1);
/// assert_eq!(parameters.get("scale"), Some(2.0));
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parameters(BTreeMap<String, f64>);

impl Parameters {
    /// Gives a parameter a value, in place of any that it had.
    pub fn set(&mut self, name: &str, value: f64) {
        self.0.insert(name.to_owned(), value);
    }

    /// The value of a parameter.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.0.get(name).copied()
    }

    /// Each name with its value, in alphabetical order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.0.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// Fails unless the parameter of this `name` has a value. The `subject` is what needs it.
    pub(crate) fn require(&self, subject: &'static str, name: &str) -> Result<()> {
        match self.get(name) {
            Some(value) if !value.is_nan() => Ok(()),
            _ => Err(Error::parameter(subject, format!("its parameter {name} has no value"))),
        }
    }
}

/// A later value takes the place of an earlier one.
impl<S: Into<String>> FromIterator<(S, f64)> for Parameters {
    fn from_iter<I: IntoIterator<Item = (S, f64)>>(values: I) -> Self {
        let mut parameters = Self::default();
        parameters.0.extend(values.into_iter().map(|(name, value)| (name.into(), value)));
        parameters
    }
}

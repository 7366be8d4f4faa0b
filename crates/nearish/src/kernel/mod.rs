//! Kernels: the probability of a neighbor as a function of distance.

pub(crate) mod expression;
mod formula;
mod interval;
mod operation;
mod parse;
mod series;
mod table;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::{Arc, Mutex};

pub(crate) use self::expression::Expression;
use self::formula::Formula;
pub(crate) use self::table::{Table, TableKey, unpack_ranges};
use crate::{Error, Result, Space};

type BoxedError = Box<dyn std::error::Error + Send + Sync>;
type BatchFunction = dyn Fn(&mut [f64]) -> Result<(), BoxedError> + Send + Sync;

/// A function K of distance, which gives the probability that a point is a neighbor.
///
/// With a source weight a and a target weight b, each 1 by default, that probability is
/// min(1, a b K(d)), or 1 - exp(-a b K(d)) for a [`hazard`](Self::hazard). Values of K below 0
/// count as 0, and a weight of 0 gives 0 even where K is infinite.
///
/// ```
/// use nearish::Kernel;
///
/// let paper: Kernel = "e^7/(n*d)".parse()?;
/// let ring: Kernel = "0.5 * exp(-(d - 5)^2)".parse()?;
/// let closure = Kernel::from_fn(|d| 1.0 / (1.0 + d * d));
/// assert_eq!(ring.probability(5.0, 100)?, 0.5);
/// # Ok::<(), nearish::Error>(())
/// ```
pub struct Kernel {
    curve: Curve,
    text: Option<Arc<str>>,
    hazard: bool,
    /// Whether a length in the formula has a unit, which only the sphere knows.
    has_units: bool,
    /// The table of the latest use, which the next query on the same index finds partly filled.
    latest: Mutex<Option<Arc<Table>>>,
}

#[derive(Clone)]
enum Curve {
    Formula(Arc<Formula>),
    Function(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
    Batch(Arc<BatchFunction>),
}

impl Kernel {
    fn new(curve: Curve, text: Option<Arc<str>>) -> Self {
        Self { curve, text, hazard: false, has_units: false, latest: Mutex::default() }
    }

    /// Parses a formula in the distance `d` and the number of indexed points `n`.
    ///
    /// A formula may have any shape. It may use `+ - * / ^` (or `**`), comparisons that give 0 or
    /// 1, `exp ln log sqrt abs min max tanh sin cos`, `e`, `pi`, and these shorthands:
    ///
    /// | Shorthand | Meaning |
    /// |---|---|
    /// | `step(radius)` | `d <= radius` |
    /// | `exponential(scale)` | `exp(-d/scale)` |
    /// | `gaussian(sigma)` | `exp(-d^2/(2*sigma^2))` |
    /// | `power(scale, exponent)` | `1/(1+(d/scale)^exponent)` |
    /// | `fermi(radius, T)` | `1/(1+exp((d-radius)/(2*T)))`, a step at T = 0 |
    ///
    /// On the sphere a length may carry `km`, `m` or `mi`, as in `power(500m, 3)`.
    ///
    /// # Errors
    ///
    /// [`Error::Formula`], which points at the fault. A formula may be up to 4,096 characters
    /// long and nested up to 100 deep.
    pub fn parse(text: &str) -> Result<Self> {
        let (formula, has_units) = parse::kernel(text)?;
        Ok(Self { has_units, ..Self::new(Curve::Formula(Arc::new(formula)), Some(text.into())) })
    }

    /// A kernel from a function that never increases with distance.
    ///
    /// The function is checked at distances spread over the data and at every candidate. Where it
    /// is seen to increase, sampling fails with [`Error::Increasing`].
    pub fn from_fn(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Curve::Function(Arc::new(function)), None)
    }

    /// A kernel from a function that replaces each distance in a slice with the kernel's value.
    ///
    /// This suits a function that is costly to call, such as one in another language. It must never
    /// increase. It is called once on a few thousand distances 1% apart, and checked there; after
    /// that, only for the few candidates that those values leave in doubt.
    pub fn from_batch_fn(
        function: impl Fn(&mut [f64]) -> Result<(), BoxedError> + Send + Sync + 'static,
    ) -> Self {
        Self::new(Curve::Batch(Arc::new(function)), None)
    }

    /// Chooses whether the kernel is a rate, so that the probability is 1 - exp(-a b K(d)).
    #[must_use]
    pub fn hazard(self, hazard: bool) -> Self {
        Self { hazard, latest: Mutex::default(), ..self }
    }

    /// Whether the kernel is a rate.
    pub fn is_hazard(&self) -> bool {
        self.hazard
    }

    /// The formula, unless the kernel is a function.
    pub fn formula(&self) -> Option<&str> {
        self.text.as_deref()
    }

    /// The probability of a neighbor at `distance` among `n` points, if both weights are 1.
    ///
    /// # Errors
    ///
    /// If the kernel is NaN there, or its function fails.
    pub fn probability(&self, distance: f64, n: usize) -> Result<f64> {
        let mut value = [0.0];
        self.curve.among(n).evaluate(&[distance], &mut value)?;
        Ok(probability(1.0, value[0], self.hazard))
    }

    /// The table for `key`. It starts out empty, so one query pays only for what it looks up.
    pub(crate) fn table(&self, space: &Space, key: TableKey) -> Result<Arc<Table>> {
        expression::check_units("kernel", self.has_units, space)?;
        // Never waiting for the lock keeps this safe in a forked child, and costs only a table.
        let latest = self.latest.try_lock().ok().and_then(|latest| latest.clone());
        if let Some(table) = latest.filter(|table| table.key == key) {
            return Ok(table);
        }
        let table = Arc::new(Table::new(self.curve.among(key.points), self.hazard, key)?);
        if let Ok(mut latest) = self.latest.try_lock() {
            *latest = Some(Arc::clone(&table));
        }
        Ok(table)
    }
}

/// The probability for the product of two weights and a value of the kernel.
#[inline]
fn probability(weight: f64, value: f64, hazard: bool) -> f64 {
    match (weight > 0.0, hazard) {
        (false, _) => 0.0,
        (true, false) => (weight * value).min(1.0),
        (true, true) => -libm::expm1(-weight * value),
    }
}

impl Curve {
    /// The curve with `n` filled in.
    fn among(&self, n: usize) -> Self {
        match self {
            Self::Formula(formula) => Self::Formula(Arc::new(formula.among(n as f64))),
            other => other.clone(),
        }
    }

    /// Replaces each distance with K, whatever that is.
    fn apply(&self, values: &mut [f64]) -> Result<()> {
        match self {
            Self::Formula(formula) => values.iter_mut().for_each(|d| *d = formula.at(*d)),
            Self::Function(function) => values.iter_mut().for_each(|d| *d = function(*d)),
            Self::Batch(function) => function(values).map_err(Error::Function)?,
        }
        Ok(())
    }

    /// Writes K, or 0 where K is negative, for each distance.
    fn evaluate(&self, distances: &[f64], values: &mut [f64]) -> Result<()> {
        values.copy_from_slice(distances);
        self.apply(values)?;
        for (value, &distance) in values.iter_mut().zip(distances) {
            if value.is_nan() {
                return Err(Error::NotANumber { distance });
            }
            *value = value.max(0.0);
        }
        Ok(())
    }
}

impl std::str::FromStr for Kernel {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

impl Clone for Kernel {
    fn clone(&self) -> Self {
        Self {
            curve: self.curve.clone(),
            text: self.text.clone(),
            latest: Mutex::default(),
            ..*self
        }
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Kernel");
        fields.field("formula", &self.formula()).field("hazard", &self.hazard).finish()
    }
}

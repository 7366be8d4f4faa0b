//! Kernels: the probability of a neighbor as a function of distance.

mod approximation;
mod evaluator;
pub(crate) mod expression;
mod formula;
mod interval;
mod jet;
mod link;
mod operation;
mod parse;
mod separations;
mod series;
mod shells;
mod table;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::{Arc, Mutex};

pub(crate) use self::approximation::{
    KernelApproximation, Line, MOST_DEGREE, Measure, Plateau, Polynomial, Span,
};
pub(crate) use self::evaluator::Evaluator;
pub(crate) use self::expression::Expression;
use self::formula::{BLOCK, Formula};
pub(crate) use self::link::Link;
pub use self::parse::{OtherNames, Term};
pub(crate) use self::separations::Separations;
pub(crate) use self::table::{BoxPairs, Table, TableKey, unpack_ranges};
use crate::error::require;
use crate::{Error, Parameters, Result, Space};

type BoxedError = Box<dyn std::error::Error + Send + Sync>;
type BatchFunction = dyn Fn(&mut [f64]) -> Result<(), BoxedError> + Send + Sync;

/// A function K of distance, which gives the probability that a point is a neighbor.
///
/// With a source weight a and a target weight b, each 1 by default, that probability is
/// min(1, a b K(d)), unless K is a [`hazard`](Self::hazard) or [`odds`](Self::odds). Values of K
/// below 0 count as 0, and a weight of 0 gives 0 even where K is infinite.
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
    link: Link,
    c: Option<f64>,
    /// Whether a length in the formula has a unit, which only the sphere knows.
    has_units: bool,
    /// The table that was used last. The next query on the same index finds it partly filled.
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
        Self {
            curve,
            text,
            link: Link::Capped,
            c: None,
            has_units: false,
            latest: Mutex::default(),
        }
    }

    /// Parses a formula in the distance `d` and the number of indexed points `n`. It may have an
    /// unknown `c`; see [`with_c`](Self::with_c).
    ///
    /// A formula may have any shape. It may use `+ - * / ^` (or `**`), comparisons that give 0 or
    /// 1, `and or not`, `exp ln log sqrt abs min max tanh sin cos floor mod`, `if(condition, a, b)`,
    /// `e`, `pi`, and these shorthands:
    ///
    /// | Shorthand | Meaning |
    /// |---|---|
    /// | `step(radius)` | `d <= radius` |
    /// | `exponential(scale)` | `exp(-d/scale)` |
    /// | `gaussian(sigma)` | `exp(-d^2/(2*sigma^2))` |
    /// | `power(scale, exponent)` | `1/(1+(d/scale)^exponent)` |
    /// | `fermi(radius, T)` | `1/(1+exp((d-radius)/(2*T)))`, a step at T = 0 |
    ///
    /// The offsets `dx`, `dy` and `dz` are target minus source, the shortest way on a torus. On the
    /// sphere, `dx` and `dy` are the km east and north: `d` times the sine and the cosine of the
    /// initial bearing.
    ///
    /// On the sphere a length may carry `km`, `m` or `mi`, as in `power(500m, 3)`.
    ///
    /// # Errors
    ///
    /// [`Error::Formula`], which points at the fault. A formula may be up to 4,096 characters
    /// long and nested up to 100 deep.
    pub fn parse(text: &str) -> Result<Self> {
        Self::of_text(text, OtherNames::Refused)
    }

    /// Like [`parse`](Self::parse), but any other name in the formula is a parameter.
    ///
    /// ```
    /// use nearish::{Kernel, Parameters};
    ///
    /// let kernel = Kernel::parametric("height * step(radius)")?;
    /// let bound = kernel.bind(&Parameters::from_iter([("height", 0.5), ("radius", 2.0)]))?;
    /// assert_eq!(bound.probability(1.0, 100)?, 0.5);
    /// # Ok::<(), nearish::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`parse`](Self::parse).
    pub fn parametric(text: &str) -> Result<Self> {
        Self::of_text(text, OtherNames::Parameters)
    }

    fn of_text(text: &str, others: OtherNames) -> Result<Self> {
        let (formula, has_units) = parse::kernel(text, others)?;
        Ok(Self { has_units, ..Self::new(Curve::Formula(Arc::new(formula)), Some(text.into())) })
    }

    /// The names of the parameters that have no value yet.
    pub fn parameters(&self) -> Vec<&str> {
        if let Curve::Formula(formula) = &self.curve { formula.parameters() } else { Vec::new() }
    }

    /// The kernel with these values for its `parameters`, and for `c` if that is among them.
    ///
    /// # Errors
    ///
    /// If a parameter has no value, or the values make the kernel negative. It may be negative
    /// where it would be with values above 0, as `1 - d/scale` is, unless it is never positive.
    pub fn bind(&self, parameters: &Parameters) -> Result<Self> {
        let Curve::Formula(formula) = &self.curve else { return Ok(self.clone()) };
        let c = parameters.get("c").filter(|_| self.has_c()).or(self.c);
        let bound = formula.bind("kernel", parameters)?;
        if bound != **formula || c != self.c {
            let sizes: Parameters = parameters.iter().map(|(name, x)| (name, x.abs())).collect();
            let positive = formula.bind("kernel", &sizes)?.among(1e3, c.map_or(1.0, f64::abs));
            check_sign(&bound.among(1e3, c.unwrap_or(1.0)), &positive)?;
        }
        Ok(Self { curve: Curve::Formula(Arc::new(bound)), c, ..self.clone() })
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
    /// increase. It is called once for a few thousand distances that are 1% apart, and is checked
    /// at those. After that, it is called only for the few candidates that those values leave
    /// undecided.
    pub fn from_batch_fn(
        function: impl Fn(&mut [f64]) -> Result<(), BoxedError> + Send + Sync + 'static,
    ) -> Self {
        Self::new(Curve::Batch(Arc::new(function)), None)
    }

    /// Chooses whether the kernel is a rate, so that the probability is 1 - exp(-a b K(d)).
    #[must_use]
    pub fn hazard(self, hazard: bool) -> Self {
        self.linked(Link::Hazard, hazard)
    }

    /// Whether the kernel is a rate.
    pub fn is_hazard(&self) -> bool {
        self.link == Link::Hazard
    }

    /// Chooses whether the kernel gives odds, so that the probability is x/(1 + x) for
    /// x = a b K(d). This takes the place of a [`hazard`](Self::hazard).
    #[must_use]
    pub fn odds(self, odds: bool) -> Self {
        self.linked(Link::Odds, odds)
    }

    /// Whether the kernel gives odds.
    pub fn is_odds(&self) -> bool {
        self.link == Link::Odds
    }

    pub(crate) fn link(&self) -> Link {
        self.link
    }

    pub(crate) fn linked(self, link: Link, is_wanted: bool) -> Self {
        let other = if self.link == link { Link::Capped } else { self.link };
        Self { link: if is_wanted { link } else { other }, latest: Mutex::default(), ..self }
    }

    /// The same kernel with a value for its unknown `c`.
    ///
    /// [`solve_for_degree`](crate::graph::solve_for_degree) and
    /// [`Model::solve_for_r0`](crate::spread::Model::solve_for_r0) find that value.
    #[must_use]
    pub fn with_c(&self, c: f64) -> Self {
        Self { c: Some(c), ..self.clone() }
    }

    /// The value that `c` has been given.
    pub fn c(&self) -> Option<f64> {
        self.c
    }

    /// Whether the formula has the unknown `c`.
    pub fn has_c(&self) -> bool {
        matches!(&self.curve, Curve::Formula(formula) if formula.count(&Formula::Unknown) > 0)
    }

    /// The formula, unless the kernel is a function.
    pub fn formula(&self) -> Option<&str> {
        self.text.as_deref()
    }

    /// The probability of a neighbor at `distance` among `n` points, if both weights are 1.
    ///
    /// # Errors
    ///
    /// If the kernel is NaN there, its function fails, or it has offsets or an unknown `c`.
    pub fn probability(&self, distance: f64, n: usize) -> Result<f64> {
        Ok(self.link.probability(1.0, self.value(distance, n)?))
    }

    /// K at `distance` among `n` points.
    pub(crate) fn value(&self, distance: f64, n: usize) -> Result<f64> {
        let mut value = [0.0];
        require(self.axes() == 0, "kernel", "without offsets for this", self.formula())?;
        self.among(n)?.evaluate([&[distance], &[], &[], &[]], &mut value)?;
        Ok(value[0])
    }

    /// Whether the kernel is constant but for some steps in the distance.
    pub(crate) fn is_stepped(&self) -> bool {
        let is_stepped =
            |curve: Curve| matches!(curve, Curve::Formula(formula) if formula.is_stepped());
        self.axes() == 0 && self.with_c(self.c.unwrap_or(1.0)).among(1).is_ok_and(is_stepped)
    }

    /// Whether a parameter that `varies` moves a step in it.
    pub(crate) fn jumps_by(&self, varies: &dyn Fn(&str) -> bool) -> bool {
        matches!(&self.curve, Curve::Formula(formula) if formula.jumps_by(varies))
    }

    /// The kernel for each pair in the other direction, in a flat space.
    pub(crate) fn mirrored(&self) -> Self {
        let Curve::Formula(formula) = &self.curve else { return self.clone() };
        Self { curve: Curve::Formula(Arc::new(formula.mirrored())), ..self.clone() }
    }

    /// The number of axes that points need for the formula's offsets.
    pub(crate) fn axes(&self) -> usize {
        if let Curve::Formula(formula) = &self.curve { formula.axes() } else { 0 }
    }

    /// The curve with `n` and `c` filled in.
    fn among(&self, n: usize) -> Result<Curve> {
        match &self.curve {
            _ if self.has_c() && self.c.is_none() => {
                let problem = "its c is unknown: give a number in its place, or solve for it by \
                    a graph's degree or an outbreak's R0";
                Err(Error::parameter("kernel", problem))
            }
            Curve::Formula(formula) => {
                let none = Parameters::default();
                formula.parameters().iter().try_for_each(|name| none.require("kernel", name))?;
                Ok(Curve::Formula(Arc::new(formula.among(n as f64, self.c.unwrap_or(f64::NAN)))))
            }
            function => Ok(function.clone()),
        }
    }

    /// The table for `key`. It starts out empty, so one query pays only for what it looks up.
    pub(crate) fn table(&self, space: &Space, key: TableKey) -> Result<Arc<Table>> {
        expression::check_units("kernel", self.has_units, space)?;
        // This never waits for the lock, which keeps it safe in a forked child. At worst, a table
        // is built twice.
        let latest = self.latest.try_lock().ok().and_then(|latest| latest.clone());
        if let Some(table) = latest.filter(|table| table.key == key && table.space == *space) {
            return Ok(table);
        }
        self.check_offsets(space, key.dimension)?;
        let table = Arc::new(Table::new(self.among(key.points)?, self.link, space, key)?);
        if let Ok(mut latest) = self.latest.try_lock() {
            *latest = Some(Arc::clone(&table));
        }
        Ok(table)
    }
}

/// Fails if a `kernel` is negative at a distance where it would not be with `positive` parameters,
/// or if it is negative somewhere and positive nowhere. Only some distances are tried.
fn check_sign(kernel: &Formula, positive: &Formula) -> Result<()> {
    let distances = (-8..14).map(|power| libm::scalbn(1.0, 2 * power));
    let is_never_positive = !distances.clone().any(|d| kernel.at(d) > 0.0);
    let is_suspect = |d: &f64| is_never_positive || positive.at(*d) >= 0.0;
    if kernel == positive && !is_never_positive {
        return Ok(());
    }
    match distances.filter(is_suspect).find(|d| kernel.at(*d) < 0.0) {
        None => Ok(()),
        Some(d) => Err(Error::parameter(
            "kernel",
            format!(
                "these values of its parameters make it negative, as at d = {d:.2e}; correct them, \
                 or write max(0, ...) to count what is negative as 0"
            ),
        )),
    }
}

impl Curve {
    /// Replaces each distance with K, whatever that is.
    fn apply(&self, values: &mut [f64]) -> Result<()> {
        match self {
            Self::Formula(formula) => values.iter_mut().for_each(|d| *d = formula.at(*d)),
            Self::Function(function) => values.iter_mut().for_each(|d| *d = function(*d)),
            Self::Batch(function) => function(values).map_err(Error::Function)?,
        }
        Ok(())
    }

    /// Writes K, or 0 where K is negative, for each row of some `columns`: the distances, and the
    /// offsets that the formula has.
    fn evaluate(&self, columns: [&[f64]; 4], values: &mut [f64]) -> Result<()> {
        if let Self::Formula(formula) = self {
            for (first, block) in (0..).step_by(BLOCK).zip(values.chunks_mut(BLOCK)) {
                formula.of_each(&columns.map(|all| all.get(first..).unwrap_or_default()), block);
            }
        } else {
            values.copy_from_slice(columns[0]);
            self.apply(values)?;
        }
        for (value, &distance) in values.iter_mut().zip(columns[0]) {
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
        fields
            .field("formula", &self.formula())
            .field("link", &self.link)
            .field("c", &self.c)
            .finish()
    }
}

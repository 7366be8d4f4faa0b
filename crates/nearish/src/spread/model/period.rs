//! The distributions of latent, infectious and detection periods.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use crate::kernel::{Expression, OtherNames};
use crate::{Error, Parameters, Result};

/// The most steps that a run, a period or a delay may take.
pub(crate) const MOST_STEPS: u32 = 10_000_000;
/// The length of a period that outlasts every run, even if it began long before step 0.
pub(crate) const ENDLESS: u32 = 4 * MOST_STEPS;

/// A number of steps.
///
/// As text, it is a whole number, `geometric(p)`, `gamma(mean, sd)` or `table(p1, p2, …)`.
///
/// ```
/// use nearish::spread::Period;
///
/// assert_eq!("gamma(4, 1.5)".parse::<Period>()?, Period::Gamma { mean: 4.0, sd: 1.5 });
/// assert_eq!(Period::Table(&[0.25, 0.75]).to_string(), "table(0.25, 0.75)");
/// # Ok::<(), nearish::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Period {
    /// Exactly this many.
    Fixed(u32),
    /// The period ends after each step with this probability, so it lasts at least one.
    Geometric(f64),
    /// A gamma variate, rounded to the nearest step. An infectious period is at least 1.
    Gamma {
        /// The mean before rounding.
        mean: f64,
        /// The standard deviation before rounding.
        sd: f64,
    },
    /// The chances of 1, 2, … steps. For chances that are computed, see [`table`](Self::table).
    Table(&'static [f64]),
}

impl Period {
    /// The period with these `chances` of 1, 2, … steps.
    ///
    /// One copy of each distinct table is kept until the program ends. A loop that tries many
    /// tables should use [`PeriodFormula::table`].
    pub fn table(chances: &[f64]) -> Self {
        static KEPT: Mutex<BTreeMap<Vec<u64>, &[f64]>> = Mutex::new(BTreeMap::new());
        let bits = chances.iter().map(|chance| chance.to_bits()).collect();
        let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        Self::Table(kept.entry(bits).or_insert_with(|| chances.to_vec().leak()))
    }
}

/// A period as it is written, such as `gamma(4, 1.5)`.
///
/// It can state whatever a [`Period`] can. Its numbers may also be formulas of parameters, as in
/// `gamma(mean, mean/2)`. An infectious period may be `inf`, which lasts until the case is culled.
/// Unlike a `Period`, it frees its table when it is dropped.
///
/// ```
/// use nearish::spread::{Model, PeriodFormula};
///
/// let mut model = Model::default();
/// for chance in [0.1, 0.2, 0.3] {
///     model.infectious_formula = Some(PeriodFormula::table(&[chance, 1.0 - chance]));
/// }
/// assert_eq!(model.infectious_period().to_string(), "table(0.3, 0.7)");
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct PeriodFormula(pub(crate) Distribution);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Distribution {
    Fixed(u32),
    Geometric(f64),
    Gamma {
        mean: f64,
        sd: f64,
    },
    Table(Arc<[f64]>),
    Endless,
    /// The text, the name of the distribution, and its arguments. A plain number has no name.
    Parametric {
        text: Arc<str>,
        name: Arc<str>,
        arguments: Arc<[Expression]>,
    },
}

impl Distribution {
    /// The distribution of this `name` with these `numbers`, if there is one.
    fn named(name: &str, numbers: &[f64]) -> Option<Self> {
        let is_whole =
            |steps: f64| steps.fract() == 0.0 && (0.0..=u32::MAX.into()).contains(&steps);
        match (name, numbers) {
            ("", &[steps]) if is_whole(steps) => Some(Self::Fixed(steps as u32)),
            ("geometric", &[p]) => Some(Self::Geometric(p)),
            ("gamma", &[mean, sd]) => Some(Self::Gamma { mean, sd }),
            ("table", chances) => Some(Self::Table(chances.into())),
            _ => None,
        }
    }
}

impl PeriodFormula {
    /// The period with these `chances` of 1, 2, … steps.
    pub fn table(chances: &[f64]) -> Self {
        Self(Distribution::Table(chances.into()))
    }

    /// The names of its parameters.
    pub fn parameters(&self) -> Vec<&str> {
        match &self.0 {
            Distribution::Parametric { arguments, .. } => {
                arguments.iter().flat_map(Expression::parameters).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The distribution at these values of its `parameters`. An error calls it the `subject`.
    pub(crate) fn bind(&self, subject: &'static str, parameters: &Parameters) -> Result<Self> {
        let Distribution::Parametric { text, name, arguments } = &self.0 else {
            return Ok(self.clone());
        };
        self.parameters().iter().try_for_each(|name| parameters.require(subject, name))?;
        let numbers = arguments.iter().map(|argument| Ok(argument.bind(parameters)?.at(&[])));
        let numbers = numbers.collect::<Result<Vec<f64>>>()?;
        let not_whole = || format!("{text} must be a whole number of steps, not {}", numbers[0]);
        Distribution::named(name, &numbers)
            .map(Self)
            .ok_or_else(|| Error::parameter(subject, not_whole()))
    }

    /// The same as a [`Period`], unless it is a table or `inf`, or has parameters.
    pub fn as_period(&self) -> Option<Period> {
        match self.0 {
            Distribution::Fixed(steps) => Some(Period::Fixed(steps)),
            Distribution::Geometric(p) => Some(Period::Geometric(p)),
            Distribution::Gamma { mean, sd } => Some(Period::Gamma { mean, sd }),
            _ => None,
        }
    }
}

impl From<Period> for PeriodFormula {
    fn from(period: Period) -> Self {
        Self(match period {
            Period::Fixed(steps) => Distribution::Fixed(steps),
            Period::Geometric(p) => Distribution::Geometric(p),
            Period::Gamma { mean, sd } => Distribution::Gamma { mean, sd },
            Period::Table(chances) => Distribution::Table(chances.into()),
        })
    }
}

fn not_a_period(text: &str) -> Error {
    let forms = "a whole number, geometric(p), gamma(mean, sd) or table(p1, p2, ...)";
    Error::parameter("period", format!("must be {forms}, not {text:?}"))
}

/// Splits a `list` at the commas that are not within parentheses.
fn split_arguments(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    list.split(move |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    })
}

impl std::str::FromStr for PeriodFormula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let call = text.trim().strip_suffix(')').and_then(|call| call.split_once('('));
        let call = call.map(|(name, list)| (name.trim_end(), list));
        let is_known = |(name, _): &(&str, &str)| ["geometric", "gamma", "table"].contains(name);
        let (name, list) = call.filter(is_known).unwrap_or(("", text));
        let numbers: Option<Vec<f64>> = list.split(',').map(|x| x.trim().parse().ok()).collect();
        let distribution = match numbers.as_deref() {
            Some([f64::INFINITY]) if name.is_empty() => Some(Distribution::Endless),
            Some(numbers) => Distribution::named(name, numbers),
            None => {
                let parse =
                    |text| Expression::of_names("period", text, &[], OtherNames::Parameters).ok();
                let arguments: Option<Arc<[_]>> = split_arguments(list).map(parse).collect();
                let arguments = arguments.ok_or_else(|| not_a_period(text))?;
                let has_form = Distribution::named(name, &vec![1.0; arguments.len()]).is_some();
                has_form.then(|| Distribution::Parametric {
                    text: text.trim().into(),
                    name: name.into(),
                    arguments,
                })
            }
        };
        let formula = Self(distribution.ok_or_else(|| not_a_period(text))?);
        match formula.parameters().is_empty() {
            true => formula.bind("period", &Parameters::default()),
            false => Ok(formula),
        }
    }
}

impl std::str::FromStr for Period {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let formula: PeriodFormula = text.parse()?;
        match &formula.0 {
            Distribution::Table(chances) => Ok(Self::table(chances)),
            _ => formula.as_period().ok_or_else(|| not_a_period(text)),
        }
    }
}

impl fmt::Display for PeriodFormula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Distribution::Fixed(steps) => write!(f, "{steps}"),
            Distribution::Endless => write!(f, "inf"),
            Distribution::Parametric { text, .. } => write!(f, "{text}"),
            Distribution::Geometric(p) => write!(f, "geometric({p})"),
            Distribution::Gamma { mean, sd } => write!(f, "gamma({mean}, {sd})"),
            Distribution::Table(chances) => {
                let chances: Vec<String> = chances.iter().map(f64::to_string).collect();
                write!(f, "table({})", chances.join(", "))
            }
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        PeriodFormula::from(*self).fmt(f)
    }
}

#[test]
fn a_model_frees_its_table() {
    let formula: PeriodFormula = "table(0.25, 0.75)".parse().unwrap();
    let Distribution::Table(chances) = &formula.0 else { panic!("it is a table") };
    let chances = Arc::downgrade(chances);
    let model = super::Model { infectious_formula: Some(formula), ..Default::default() };
    let index =
        crate::Index::new(&crate::testing::scatter(&crate::Space::Euclidean, 2, 1, 1)).unwrap();
    let steps =
        |run| crate::spread::Simulation::new(&index, &model, 1).unwrap().run(run).unwrap().steps();
    assert_eq!((0..100).map(steps).max(), Some(2));
    drop(model);
    assert!(chances.upgrade().is_none());
}

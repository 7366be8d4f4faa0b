//! The distributions of latent, infectious and detection periods.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Result};

/// The most steps that a run, a period or a delay may take.
pub(crate) const MOST_STEPS: u32 = 10_000_000;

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
/// It can state whatever a [`Period`] can. Unlike one, it frees its table when it is dropped.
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
    Gamma { mean: f64, sd: f64 },
    Table(Arc<[f64]>),
}

impl PeriodFormula {
    /// The period with these `chances` of 1, 2, … steps.
    pub fn table(chances: &[f64]) -> Self {
        Self(Distribution::Table(chances.into()))
    }

    /// The same as a [`Period`], unless it is a table.
    pub fn as_period(&self) -> Option<Period> {
        match self.0 {
            Distribution::Fixed(steps) => Some(Period::Fixed(steps)),
            Distribution::Geometric(p) => Some(Period::Geometric(p)),
            Distribution::Gamma { mean, sd } => Some(Period::Gamma { mean, sd }),
            Distribution::Table(_) => None,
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

impl std::str::FromStr for PeriodFormula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let call = || {
            let (name, numbers) = text.trim().strip_suffix(')')?.split_once('(')?;
            let numbers: Option<Vec<f64>> =
                numbers.split(',').map(|x| x.trim().parse().ok()).collect();
            match (name.trim_end(), &numbers?[..]) {
                ("geometric", &[p]) => Some(Distribution::Geometric(p)),
                ("gamma", &[mean, sd]) => Some(Distribution::Gamma { mean, sd }),
                ("table", chances) => Some(Distribution::Table(chances.into())),
                _ => None,
            }
        };
        text.trim().parse().ok().map(Distribution::Fixed).or_else(call).map(Self).ok_or_else(|| {
            let forms = "a whole number, geometric(p), gamma(mean, sd) or table(p1, p2, ...)";
            Error::parameter("period", format!("must be {forms}, not {text:?}"))
        })
    }
}

impl std::str::FromStr for Period {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let formula: PeriodFormula = text.parse()?;
        Ok(match &formula.0 {
            Distribution::Table(chances) => Self::table(chances),
            _ => formula.as_period().expect("only a table has no such form"),
        })
    }
}

impl fmt::Display for PeriodFormula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Distribution::Fixed(steps) => write!(f, "{steps}"),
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

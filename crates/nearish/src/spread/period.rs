//! Numbers of steps, and how they are drawn.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use crate::error::require;
use crate::random::Key;
use crate::{Error, Result};

/// The most steps that a run, a period or a delay may take.
pub(super) const MOST_STEPS: u32 = 10_000_000;
/// The most steps that the table of a gamma distribution may span.
const LONGEST_TABLE: f64 = 1e6;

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
    /// At least one: the period ends after each step with this probability.
    Geometric(f64),
    /// A gamma variate, rounded to the nearest step. An infectious period is at least 1.
    Gamma {
        /// The mean before rounding.
        mean: f64,
        /// The standard deviation before rounding.
        sd: f64,
    },
    /// The chances of 1, 2, … steps. See [`table`](Self::table) for those that are no constants.
    Table(&'static [f64]),
}

impl Period {
    /// The period with these `chances` of 1, 2, … steps. One copy of each distinct table is kept
    /// until the program ends.
    pub fn table(chances: &[f64]) -> Self {
        static KEPT: Mutex<BTreeMap<Vec<u64>, &[f64]>> = Mutex::new(BTreeMap::new());
        let bits = chances.iter().map(|chance| chance.to_bits()).collect();
        let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        Self::Table(kept.entry(bits).or_insert_with(|| chances.to_vec().leak()))
    }

    /// Checks the period, which errors call `name`, and makes it ready to be drawn. It takes at
    /// least `shortest` steps. Unless the run is `limited`, it must be sure to end.
    pub(super) fn lengths(
        self,
        name: &'static str,
        shortest: u32,
        limited: bool,
    ) -> Result<Lengths> {
        match self {
            Self::Fixed(steps) => {
                let range = format!("from {shortest} to {MOST_STEPS}");
                require((shortest..=MOST_STEPS).contains(&steps), name, &range, steps)?;
                Ok(Lengths::Fixed(steps))
            }
            Self::Geometric(p) => {
                require((0.0..=1.0).contains(&p), name, "a probability from 0 to 1", p)?;
                let ending = "at least 1e-5 for the outbreak to end, unless the steps are limited";
                require(limited || p >= 1e-5, name, ending, p)?;
                let decay = libm::log1p(-p);
                Ok(Lengths::Geometric {
                    at_most: std::array::from_fn(|k| -libm::expm1((k + 1) as f64 * decay)),
                    decay,
                })
            }
            Self::Gamma { mean, sd } => {
                let shown = format_args!("{self}");
                let spread = "a gamma with a mean above 0 and an sd of at least a thousandth of it";
                require(mean > 0.0 && sd >= mean / 1e3, name, spread, shown)?;
                // Less than 10⁻¹⁷ of the distribution is beyond this.
                let longest = mean + 10.0 * sd + 45.0 * sd * (sd / mean);
                require(
                    longest <= LONGEST_TABLE,
                    name,
                    "a gamma whose tail ends within a million steps",
                    shown,
                )?;
                let (shape, scale) = ((mean / sd) * (mean / sd), sd * (sd / mean));
                let at_most = |steps: u32| match steps < shortest {
                    true => 0.0,
                    false => gamma_share(shape, (f64::from(steps) + 0.5) / scale),
                };
                Ok(Lengths::Tabulated((0..shortest.max(longest as u32)).map(at_most).collect()))
            }
            Self::Table(chances) => {
                let total: f64 = chances.iter().sum();
                let holds =
                    chances.iter().all(|chance| *chance >= 0.0) && (total - 1.0).abs() <= 1e-3;
                let wanted = "a table of chances that are 0 or more and add up to 1";
                require(holds, name, wanted, format_args!("one that adds up to {total}"))?;
                let before =
                    |sum: &mut f64, chance| Some(std::mem::replace(sum, *sum + chance) / total);
                Ok(Lengths::Tabulated(chances.iter().scan(0.0, before).collect()))
            }
        }
    }
}

/// The share of a gamma distribution with this `shape` and the scale 1 that is below `x`. This is
/// the series 8.7.1 of the NIST Digital Library of Mathematical Functions, whose terms are all
/// positive.
fn gamma_share(shape: f64, x: f64) -> f64 {
    if x > shape + 10.0 * shape.sqrt() + 45.0 {
        return 1.0;
    }
    let (mut term, mut sum, mut count) = (1.0, 1.0, 0.0);
    while term > sum * f64::EPSILON / 1e3 {
        count += 1.0;
        term *= x / (shape + count);
        sum += term;
    }
    sum * libm::exp(shape * libm::log(x) - x - libm::lgamma(shape + 1.0))
}

/// A [`Period`] that is ready to be drawn.
pub(super) enum Lengths {
    Fixed(u32),
    /// The chance of at most 1, 2, … steps, and the logarithm of the chance to go on after a step.
    Geometric {
        at_most: [f64; 8],
        decay: f64,
    },
    /// The chance of at most 0, 1, … steps. For the next number it is 1.
    Tabulated(Vec<f64>),
}

impl Lengths {
    /// The chance of more than 0, 1, … steps, for as long as a draw can tell it from 0.
    pub(super) fn survival(&self) -> impl Iterator<Item = f64> {
        let chances = (0..MOST_STEPS as usize).scan(1.0, move |next, steps| {
            Some(match *self {
                Self::Fixed(length) => f64::from(steps < length as usize),
                Self::Geometric { decay, .. } => std::mem::replace(next, *next * libm::exp(decay)),
                Self::Tabulated(ref at_most) => at_most.get(steps).map_or(0.0, |share| 1.0 - share),
            })
        });
        chances.take_while(|chance| *chance > f64::EPSILON / 2.0)
    }

    /// A length. One that outlasts every run is cut just past [`MOST_STEPS`].
    #[inline]
    pub(super) fn draw(&self, key: Key) -> u32 {
        match *self {
            Self::Fixed(steps) => steps,
            Self::Geometric { ref at_most, decay } => {
                match at_most.iter().filter(|p| **p <= key.uniform()).count() {
                    failures @ ..8 => 1 + failures as u32,
                    // The quotient is never negative, but for the sign of a p that is -0.
                    _ => {
                        1 + (libm::log1p(-key.uniform()) / decay)
                            .abs()
                            .clamp(8.0, MOST_STEPS.into()) as u32
                    }
                }
            }
            Self::Tabulated(ref at_most) => at_most.partition_point(|p| *p <= key.uniform()) as u32,
        }
    }
}

impl std::str::FromStr for Period {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let call = || {
            let (name, numbers) = text.trim().strip_suffix(')')?.split_once('(')?;
            let numbers: Option<Vec<f64>> =
                numbers.split(',').map(|x| x.trim().parse().ok()).collect();
            match (name.trim_end(), &numbers?[..]) {
                ("geometric", &[p]) => Some(Self::Geometric(p)),
                ("gamma", &[mean, sd]) => Some(Self::Gamma { mean, sd }),
                ("table", chances) => Some(Self::table(chances)),
                _ => None,
            }
        };
        text.trim().parse().ok().map(Self::Fixed).or_else(call).ok_or_else(|| {
            let forms = "a whole number, geometric(p), gamma(mean, sd) or table(p1, p2, ...)";
            Error::parameter("period", format!("must be {forms}, not {text:?}"))
        })
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(steps) => write!(f, "{steps}"),
            Self::Geometric(p) => write!(f, "geometric({p})"),
            Self::Gamma { mean, sd } => write!(f, "gamma({mean}, {sd})"),
            Self::Table(chances) => {
                write!(
                    f,
                    "table({})",
                    chances.iter().map(f64::to_string).collect::<Vec<_>>().join(", ")
                )
            }
        }
    }
}

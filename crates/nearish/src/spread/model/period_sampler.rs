//! Draws the length of a period.

use super::period::{Distribution, ENDLESS, MOST_STEPS, PeriodFormula};
use crate::error::require;
use crate::random::Key;
use crate::{Error, Parameters, Result};

/// The most steps that the table of a gamma distribution may span.
const LONGEST_TABLE: f64 = 1e6;

/// A period that is ready to be drawn.
pub(crate) enum PeriodSampler {
    Fixed(u32),
    /// `at_most` has the chances of at most 1, 2, … steps. `decay` is the logarithm of the chance
    /// to go on after a step.
    Geometric {
        at_most: [f64; 8],
        decay: f64,
    },
    /// The chances of at most 0, 1, … steps. The chance for the next number is 1.
    Tabulated(Vec<f64>),
}

impl PeriodSampler {
    /// Checks a `period`, which errors call `name`. Its lengths are at least `shortest`.
    ///
    /// Unless the run has a limit on its steps, the period must be sure to end.
    pub(crate) fn new(
        period: &PeriodFormula,
        name: &'static str,
        shortest: u32,
        has_limit: bool,
        parameters: &Parameters,
    ) -> Result<Self> {
        let period = &period.bind(name, parameters)?;
        match period.0 {
            Distribution::Endless if name == "infectious" => Ok(Self::Fixed(ENDLESS)),
            Distribution::Endless | Distribution::Parametric { .. } => {
                Err(Error::parameter(name, "must end; only an infectious period can be inf"))
            }
            Distribution::Fixed(steps) => {
                let range = format!("from {shortest} to {MOST_STEPS}");
                require((shortest..=MOST_STEPS).contains(&steps), name, &range, steps)?;
                Ok(Self::Fixed(steps))
            }
            Distribution::Geometric(p) => {
                require((0.0..=1.0).contains(&p), name, "a probability from 0 to 1", p)?;
                let ending = "at least 1e-5 for the outbreak to end, unless the steps are limited";
                require(has_limit || p >= 1e-5, name, ending, p)?;
                let decay = libm::log1p(-p);
                let at_most = std::array::from_fn(|k| -libm::expm1((k + 1) as f64 * decay));
                Ok(Self::Geometric { at_most, decay })
            }
            Distribution::Gamma { mean, sd } => {
                let shown = format_args!("{period}");
                let spread = "a gamma with a mean above 0 and an sd of at least a thousandth of it";
                require(mean > 0.0 && sd >= mean / 1e3, name, spread, shown)?;
                // Less than 10⁻¹⁷ of the distribution is beyond this.
                let longest = mean + 10.0 * sd + 45.0 * sd * (sd / mean);
                let short = "a gamma whose tail ends within a million steps";
                require(longest <= LONGEST_TABLE, name, short, shown)?;
                let shape = (mean / sd) * (mean / sd);
                let scale = sd * (sd / mean);
                let at_most = |steps: u32| match steps < shortest {
                    true => 0.0,
                    false => gamma_share(shape, (f64::from(steps) + 0.5) / scale),
                };
                Ok(Self::Tabulated((0..shortest.max(longest as u32)).map(at_most).collect()))
            }
            Distribution::Table(ref chances) => {
                let total: f64 = chances.iter().sum();
                let holds =
                    chances.iter().all(|chance| *chance >= 0.0) && (total - 1.0).abs() <= 1e-3;
                let wanted = "a table of chances that are 0 or more and add up to 1";
                require(holds, name, wanted, format_args!("one that adds up to {total}"))?;
                let before =
                    |sum: &mut f64, chance| Some(std::mem::replace(sum, *sum + chance) / total);
                Ok(Self::Tabulated(chances.iter().scan(0.0, before).collect()))
            }
        }
    }

    /// The chances of more than 0, 1, … steps. They end where they are too small for a draw to
    /// resolve.
    pub(crate) fn survival(&self) -> impl Iterator<Item = f64> {
        let chances = (0..MOST_STEPS as usize).scan(1.0, move |next, steps| {
            Some(match *self {
                Self::Fixed(length) => f64::from(steps < length as usize),
                Self::Geometric { decay, .. } => std::mem::replace(next, *next * libm::exp(decay)),
                Self::Tabulated(ref at_most) => at_most.get(steps).map_or(0.0, |share| 1.0 - share),
            })
        });
        chances.take_while(|chance| *chance > f64::EPSILON / 2.0)
    }

    /// Its length, if that is not random.
    pub(crate) fn fixed(&self) -> Option<u32> {
        if let Self::Fixed(steps) = self { Some(*steps) } else { None }
    }

    /// A length that it exceeds with a chance below 10⁻¹⁷, if a run can be that long.
    pub(crate) fn longest(&self) -> Option<u32> {
        let steps = match self {
            Self::Fixed(steps) => f64::from(*steps),
            Self::Geometric { decay, .. } => 1.0 + 40.0 / decay.abs(),
            Self::Tabulated(at_most) => at_most.len() as f64,
        };
        (steps <= MOST_STEPS.into()).then_some(steps as u32)
    }

    /// The logarithm of the chance that it is longer than so many `steps`.
    pub(crate) fn ln_chance_beyond(&self, steps: i32) -> f64 {
        match *self {
            _ if steps < 0 => 0.0,
            Self::Fixed(length) => libm::log(f64::from((steps as u32) < length)),
            Self::Geometric { .. } if steps == 0 => 0.0,
            Self::Geometric { decay, .. } => f64::from(steps) * decay,
            Self::Tabulated(ref at_most) => libm::log1p(-share(at_most, steps).min(1.0)),
        }
    }

    /// The logarithm of the chance that it is so many `steps` long.
    pub(crate) fn ln_chance(&self, steps: i32) -> f64 {
        match *self {
            Self::Fixed(length) => libm::log(f64::from(steps == length as i32)),
            Self::Geometric { .. } if steps < 1 => f64::NEG_INFINITY,
            Self::Geometric { at_most, .. } => {
                libm::log(at_most[0]) + self.ln_chance_beyond(steps - 1)
            }
            Self::Tabulated(ref at_most) => {
                libm::log((share(at_most, steps) - share(at_most, steps - 1)).max(0.0))
            }
        }
    }

    /// Draws a length, given that it is longer than the steps that have `passed`. If it cannot be,
    /// it is one step longer.
    pub(crate) fn draw_beyond(&self, key: Key, passed: i32) -> u32 {
        let length = match self {
            Self::Fixed(steps) => *steps,
            Self::Geometric { .. } => passed.max(0) as u32 + self.draw(key),
            Self::Tabulated(at_most) => {
                let below = share(at_most, passed);
                let place = below + (1.0 - below) * key.uniform();
                if below < 1.0 { at_most.partition_point(|p| *p <= place) as u32 } else { 0 }
            }
        };
        length.max((passed + 1).max(0) as u32)
    }

    /// Draws a length. A length that would outlast every run is cut to just over [`MOST_STEPS`].
    #[inline]
    pub(crate) fn draw(&self, key: Key) -> u32 {
        match *self {
            Self::Fixed(steps) => steps,
            Self::Geometric { ref at_most, decay } => {
                match at_most.iter().filter(|p| **p <= key.uniform()).count() {
                    failures @ ..8 => 1 + failures as u32,
                    // The quotient can be negative only if p is -0, which is why its sign is
                    // dropped.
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

/// The chance of at most so many `steps`, from a table of such chances.
fn share(at_most: &[f64], steps: i32) -> f64 {
    usize::try_from(steps).map_or(0.0, |steps| at_most.get(steps).copied().unwrap_or(1.0))
}

/// The distribution function at `x` of a gamma distribution with this `shape` and the scale 1. It
/// uses the series 8.7.1 of the NIST Digital Library of Mathematical Functions, whose terms are all
/// positive.
pub(crate) fn gamma_share(shape: f64, x: f64) -> f64 {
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

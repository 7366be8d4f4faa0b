//! Priors, and the map from the real line to the values that each allows.

use std::f64::consts::SQRT_2;
use std::fmt;

use libm::{erfc, exp, log, log1p};

use crate::spread::model::period_sampler::gamma_share;
use crate::{Error, Result};

/// What is believed of a parameter before the data are seen. Its range also bounds the search for
/// the maximum of the likelihood.
///
/// ```
/// use nearish::fit::Prior;
///
/// assert_eq!("loguniform(1e-5, 1)".parse::<Prior>()?, Prior::LogUniform(1e-5, 1.0));
/// # Ok::<(), nearish::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Prior {
    /// Uniform between a low and a high value.
    Uniform(f64, f64),
    /// Uniform in the logarithm, between a low and a high value.
    LogUniform(f64, f64),
    /// Normal, with a mean and a standard deviation.
    Normal(f64, f64),
    /// The logarithm is normal, with a mean and a standard deviation.
    LogNormal(f64, f64),
    /// Gamma, with a mean and a standard deviation.
    Gamma(f64, f64),
}

fn logistic(z: f64) -> f64 {
    1.0 / (1.0 + exp(-z))
}

/// The standard deviation of the logarithm of a log-normal variate with this `mean` and `sd`.
fn log_scale(mean: f64, sd: f64) -> f64 {
    log1p(sd * sd / (mean * mean)).sqrt()
}

pub(super) fn normal_share(z: f64) -> f64 {
    0.5 * erfc(-z / SQRT_2)
}

impl Prior {
    fn parts(self) -> (&'static str, f64, f64) {
        match self {
            Self::Uniform(a, b) => ("uniform", a, b),
            Self::LogUniform(a, b) => ("loguniform", a, b),
            Self::Normal(a, b) => ("normal", a, b),
            Self::LogNormal(a, b) => ("lognormal", a, b),
            Self::Gamma(a, b) => ("gamma", a, b),
        }
    }

    pub(crate) fn check(self) -> Result<()> {
        let (holds, needs) = match self {
            Self::Uniform(low, high) => (low < high, "low below high"),
            Self::LogUniform(low, high) => (0.0 < low && low < high, "low above 0 and below high"),
            Self::Normal(_, sd) | Self::LogNormal(_, sd) => {
                (sd > 0.0, "a standard deviation above 0")
            }
            Self::Gamma(mean, sd) => (
                mean > 0.0 && sd >= mean / 1e3,
                "a mean above 0, and an sd of at least a thousandth of it",
            ),
        };
        let (_, a, b) = self.parts();
        match holds && (b - a).is_finite() {
            true => Ok(()),
            false => Err(Error::parameter(
                "estimate",
                format!("{self} needs finite numbers, with {needs}"),
            )),
        }
    }

    /// A value in the middle of its range.
    pub fn center(self) -> f64 {
        self.value(0.0)
    }

    /// The chance that it gives to the values up to this `value`.
    pub fn share_below(self, value: f64) -> f64 {
        let share = match self {
            Self::Uniform(low, high) => (value - low) / (high - low),
            Self::LogUniform(low, high) => log(value.max(low) / low) / log(high / low),
            Self::Normal(mean, sd) => normal_share((value - mean) / sd),
            Self::LogNormal(mu, sigma) => normal_share((log(value.max(0.0)) - mu) / sigma),
            Self::Gamma(mean, sd) => {
                gamma_share(mean * mean / (sd * sd), value.max(0.0) * mean / (sd * sd))
            }
        };
        share.clamp(0.0, 1.0)
    }

    /// The lowest and the highest value that it allows, if it has both.
    pub fn bounds(self) -> Option<[f64; 2]> {
        match self {
            Self::Uniform(low, high) | Self::LogUniform(low, high) => Some([low, high]),
            _ => None,
        }
    }

    /// The value at a `position` on the real line.
    pub(super) fn value(self, position: f64) -> f64 {
        match self {
            Self::Uniform(low, high) => low + (high - low) * logistic(position),
            Self::LogUniform(low, high) => {
                (low * exp(log(high / low) * logistic(position))).min(high)
            }
            Self::Normal(mean, sd) => mean + sd * position,
            Self::LogNormal(mu, sigma) => exp(mu + sigma * position),
            Self::Gamma(mean, sd) => mean * exp(log_scale(mean, sd) * position),
        }
    }

    /// The derivative of the value at a `position`.
    pub(super) fn slope(self, position: f64) -> f64 {
        let (value, bell) = (self.value(position), logistic(position) * logistic(-position));
        match self {
            Self::Uniform(low, high) => (high - low) * bell,
            Self::LogUniform(low, high) => value * log(high / low) * bell,
            Self::Normal(_, sd) => sd,
            Self::LogNormal(_, sigma) => value * sigma,
            Self::Gamma(mean, sd) => value * log_scale(mean, sd),
        }
    }

    /// The logarithm of the density of the `position`, up to a constant.
    pub(super) fn ln_density(self, position: f64) -> f64 {
        match self {
            Self::Uniform(..) | Self::LogUniform(..) => {
                -position.abs() - 2.0 * log1p(exp(-position.abs()))
            }
            Self::Normal(..) | Self::LogNormal(..) => -0.5 * position * position,
            Self::Gamma(mean, sd) => {
                let ln_ratio = log_scale(mean, sd) * position;
                mean * mean / (sd * sd) * (ln_ratio - exp(ln_ratio))
            }
        }
    }
}

impl std::str::FromStr for Prior {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let (name, list) = text.trim().strip_suffix(')')?.split_once('(')?;
            let (a, b) = list.split_once(',')?;
            let (a, b) = (a.trim().parse().ok()?, b.trim().parse().ok()?);
            let all = [Self::Uniform, Self::LogUniform, Self::Normal, Self::LogNormal, Self::Gamma];
            all.into_iter().map(|kind| kind(a, b)).find(|prior| prior.parts().0 == name.trim())
        };
        let forms = "uniform(low, high), loguniform(low, high), normal(mean, sd), lognormal(mu, sigma) or gamma(mean, sd)";
        let prior = parse().ok_or_else(|| {
            Error::parameter("estimate", format!("a prior must be {forms}, not {text:?}"))
        })?;
        prior.check().map(|()| prior)
    }
}

impl fmt::Display for Prior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, a, b) = self.parts();
        let short = |x: f64| format!("{x:?}").trim_end_matches(".0").to_owned();
        write!(f, "{name}({}, {})", short(a), short(b))
    }
}

//! Priors, the optimizer, Markov chains and their diagnostics. Nothing here knows of outbreaks or
//! graphs: a model is whatever implements [`Likelihood`].
//!
//! Each parameter is mapped to the whole real line, on which its prior has about unit scale. The
//! optimizer and the chains work with those *positions*.

mod chains;
pub(crate) mod diagnostics;
mod interpolated;
pub(crate) mod matrix;
pub(crate) mod optimizer;
mod prior;
mod shape;
mod summary;
#[cfg(test)]
mod tests;

use self::chains::Chains;
pub(crate) use self::chains::SELDOM_COMPLETE;
pub(crate) use self::interpolated::Interpolated;
use self::optimizer::{Objective, Peak};
pub use self::prior::Prior;
pub use self::summary::Estimate;
use crate::error::require;
use crate::random::{Key, Purpose, Stream};
use crate::{Error, Parameters, Result, progress};

/// How well a log-likelihood must be known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Need {
    /// Well enough to choose among starting points that are far apart.
    Glance,
    /// Well enough to climb: it is smooth, and near the truth where that is high.
    Smooth,
    /// Within the tolerance, unless it is sure to be below this floor.
    Above(f64),
}

impl Need {
    /// Within the tolerance in any case.
    pub(crate) const FULL: Self = Self::Above(f64::NEG_INFINITY);
}

/// The stages of a chain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    /// Hidden events are being made possible, in the attempt of this number.
    Repair(u32),
    /// Moves may tune themselves.
    WarmUp,
    /// Moves must leave the posterior as it is.
    Sample,
}

/// A model with its data. It may have hidden events, on which its log-likelihood is conditional.
pub(crate) trait Likelihood: Clone + Send + Sync {
    /// What is kept of the hidden events in each draw.
    type Hidden: Send;

    /// The log-likelihood at these `values` of the estimated parameters. It is minus infinity if
    /// the model does not allow them.
    fn at(&mut self, values: &[f64], need: Need) -> Result<f64>;

    /// The same without the work, if it is known at this `position`.
    fn known_at(&self, _position: &[f64]) -> Option<f64> {
        None
    }

    /// The error that says why the data are impossible at these `values`.
    fn explain(&mut self, values: &[f64]) -> Error;

    /// Whether it has hidden events.
    fn has_hidden(&self) -> bool {
        false
    }

    /// Moves the hidden events, given the parameters.
    fn sweep(&mut self, _values: &[f64], _stage: Stage, _random: &mut Stream) -> Result<()> {
        Ok(())
    }

    /// Simulates any hidden events that the log-likelihood leaves out, and returns whether they agree
    /// with the data. Only then is the state a draw from the posterior.
    fn complete(&mut self, _values: &[f64], _random: &mut Stream) -> Result<bool> {
        Ok(true)
    }

    /// Takes note of a draw, and returns what is to be kept of it.
    fn record(&mut self, values: &[f64]) -> Result<Self::Hidden>;
}

/// What is estimated, and how thoroughly.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The name and the prior of each parameter to estimate.
    pub estimate: Vec<(String, Prior)>,
    /// The number of draws from the posterior, over all chains. With 0, only the maximum is sought.
    pub draws: usize,
    /// The number of chains.
    pub chains: usize,
    /// The most that a log-likelihood may differ from the sum over all pairs.
    pub tolerance: f64,
    /// The seed, which fixes the result at any number of threads.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { estimate: Vec::new(), draws: 1000, chains: 4, tolerance: 0.01, seed: 0 }
    }
}

impl Settings {
    pub(crate) fn check(&self) -> Result<()> {
        require((1..=64).contains(&self.chains), "chains", "from 1 to 64", self.chains)?;
        require(self.draws <= 1_000_000, "draws", "at most 1,000,000", self.draws)?;
        let is_usable = (1e-9..=1e3).contains(&self.tolerance);
        require(is_usable, "tolerance", "from 1e-9 to 1000", self.tolerance)?;
        for (at, (name, prior)) in self.estimate.iter().enumerate() {
            prior.check()?;
            if self.estimate[..at].iter().any(|(other, _)| other == name) {
                return Err(Error::parameter("estimate", format!("{name} is given twice")));
            }
        }
        Ok(())
    }

    /// The `fixed` parameters, with these `values` for the estimated ones.
    pub(crate) fn parameters(&self, fixed: &Parameters, values: &[f64]) -> Parameters {
        let names = self.estimate.iter().map(|(name, _)| name.as_str());
        fixed.iter().chain(names.zip(values.iter().copied())).collect()
    }

    pub(crate) fn estimates_any(&self, names: Vec<&str>) -> bool {
        self.estimate.iter().any(|(name, _)| names.contains(&&**name))
    }

    /// Settings for evaluating a likelihood at rows that have the names of a `first` one.
    pub(crate) fn around(first: &Parameters) -> Self {
        let estimate =
            first.iter().map(|(name, value)| (name.to_owned(), Prior::Normal(value, 1.0)));
        Self { estimate: estimate.collect(), ..Self::default() }
    }

    /// The value of each estimated parameter in a `row`.
    pub(crate) fn values_in(&self, row: &Parameters) -> Result<Vec<f64>> {
        let value = |(name, _): &(String, Prior)| {
            row.require("parameters", name).map(|()| row.get(name).unwrap_or(f64::NAN))
        };
        self.estimate.iter().map(value).collect()
    }

    /// Some values of the estimated parameters that are spread over their priors.
    pub(crate) fn starts(&self) -> impl Iterator<Item = Vec<f64>> {
        let mut random = Key::new(0, Purpose::Fit).stream();
        (0..20 * self.estimate.len()).map(move |_| {
            self.estimate.iter().map(|(_, prior)| prior.value(random.normal())).collect()
        })
    }

    pub(crate) fn priors(&self) -> Vec<Prior> {
        self.estimate.iter().map(|(_, prior)| *prior).collect()
    }

    /// A central value of each estimated parameter.
    pub(crate) fn centers(&self) -> Vec<f64> {
        self.estimate.iter().map(|(_, prior)| prior.center()).collect()
    }
}

/// One draw from the posterior.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Draw {
    /// The number of its chain, from 0.
    pub chain: usize,
    /// The value of each estimated parameter.
    pub values: Vec<f64>,
}

/// What the data say of the parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inference {
    /// A summary of each estimated parameter.
    pub estimates: Vec<Estimate>,
    /// The draws of one chain after another.
    pub draws: Vec<Draw>,
    /// The highest log-likelihood, unless events are hidden.
    pub maximum: Option<f64>,
    /// The number of iterations of all chains, with their warm-up.
    pub iterations: u64,
    /// Why the result should not be trusted, if there is any reason.
    pub warnings: Vec<String>,
}

/// An inference, with what each draw has kept and with the model as each chain has left it.
pub(crate) struct Inferred<L: Likelihood> {
    pub(crate) inference: Inference,
    pub(crate) hidden: Vec<L::Hidden>,
    pub(crate) models: Vec<L>,
}

/// The maximum of a `model` without hidden events. It does not depend on the seed.
pub(crate) fn maximum<L: Likelihood>(model: &mut L, settings: &Settings) -> Result<Peak> {
    progress::begin("maximizing the likelihood", None);
    let random = &mut Key::new(0, Purpose::Fit).stream();
    let found =
        Objective { model, priors: &settings.priors(), with_prior: false }.maximize(random)?;
    found.ok_or_else(|| model.explain(&settings.centers()))
}

/// Finds the maximum of a `model` unless it has hidden events, and draws from its posterior.
pub(crate) fn infer<L: Likelihood>(mut model: L, settings: &Settings) -> Result<Inferred<L>> {
    if model.has_hidden() && settings.draws == 0 {
        let problem =
            "must be above 0 here: some events are hidden, so there is no maximum to give";
        return Err(Error::parameter("draws", problem));
    }
    let peak = (!model.has_hidden()).then(|| maximum(&mut model, settings)).transpose()?;
    infer_from(model, peak, settings)
}

/// Draws from the posterior of a `model`, whose `peak` is known unless it has hidden events.
pub(crate) fn infer_from<L: Likelihood>(
    mut model: L,
    peak: Option<Peak>,
    settings: &Settings,
) -> Result<Inferred<L>> {
    let (priors, key) = (settings.priors(), Key::new(settings.seed, Purpose::Fit));
    if let Some(peak) = peak.as_ref().filter(|_| settings.draws == 0) {
        model.record(&optimizer::values(&priors, &peak.position))?;
        let inference = summary::summarize(settings, Some(peak), &[], 0);
        return Ok(Inferred { inference, hidden: Vec::new(), models: vec![model] });
    }
    let mut chains = Chains::start(&model, &priors, peak.as_ref(), settings.chains, key)?;
    chains.run(settings.draws)?;
    let mut inference =
        summary::summarize(settings, peak.as_ref(), &chains.values(), chains.iterations());
    let (draws, hidden, models) = chains.finish(settings.draws);
    inference.draws = draws;
    Ok(Inferred { inference, hidden, models })
}

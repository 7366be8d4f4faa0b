//! The log-likelihood of a graph, from a sample or from exact sums, and the search for its maximum.

use super::approximation::{DegreeWeights, DrawnSample};
use super::pilot::Pilot;
use super::{Data, or_impossible};
use crate::fit::inference::optimizer::{Objective, Peak, values};
use crate::fit::inference::{Likelihood, Need, maximum};
use crate::kernel::Link;
use crate::sum::Tolerance;
use crate::{Error, Result};

/// The most times that a sample is drawn, calibrated or corrected in one search.
const MOST_ROUNDS: usize = 30;
/// The tolerance, for each edge, of a sum that may show a proposal to be far too low.
const FOR_REJECTION: f64 = 3e-3;

/// With degrees, it is the profile log-likelihood: the weights are the best for each kernel.
#[derive(Clone)]
pub(super) struct GraphLikelihood<'a> {
    data: &'a Data<'a>,
    weights: Weights<'a>,
    /// The tolerance of an exact value.
    tolerance: f64,
}

#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "there is one for each chain")]
enum Weights<'a> {
    Given(Option<DrawnSample>),
    Solved(DegreeWeights<'a>),
}

impl<'a> GraphLikelihood<'a> {
    /// If weights are solved for, they begin as the degrees times a `factor`.
    pub(super) fn new(data: &'a Data<'a>, factor: f64) -> Self {
        let tolerance = data.settings.tolerance;
        let weights = match data.network.degrees {
            true => Weights::Solved(DegreeWeights::new(
                &data.edges,
                data.edges.degrees(),
                factor,
                tolerance,
            )),
            false => Weights::Given(None),
        };
        Self { data, weights, tolerance: tolerance / 2.0 }
    }

    /// The present weights, for these `values` of the parameters.
    pub(super) fn weights(&self, values: &[f64]) -> Result<Vec<f64>> {
        match &self.weights {
            Weights::Given(_) => self.data.weights(values),
            Weights::Solved(solved) => solved.weights(&self.data.kernel(values)?),
        }
    }

    /// The exact log-likelihood, unless it is sure to be below a `floor`.
    pub(super) fn exactly(&mut self, values: &[f64], floor: f64) -> Result<f64> {
        let (edges, kernel) = (&self.data.edges, self.data.kernel(values)?);
        if let Weights::Solved(solved) = &mut self.weights {
            edges.check_chances(&kernel, &edges.degrees())?;
            solved.move_to(&kernel)?;
            solved.settle(&kernel)?;
        }
        let weights = self.weights(values)?;
        if floor.is_finite() {
            let absolute = FOR_REJECTION * edges.pairs.len() as f64;
            let rough =
                edges.log_likelihood(&kernel, &weights, Tolerance { relative: 0.0, absolute })?;
            if rough + absolute < floor {
                return Ok(rough);
            }
        }
        edges.log_likelihood(
            &kernel,
            &weights,
            Tolerance { relative: 0.0, absolute: self.tolerance },
        )
    }

    /// The sample's log-likelihood. With `is_solving`, weights are solved for anew.
    fn by_sample(&mut self, values: &[f64], is_solving: bool) -> Result<f64> {
        let kernel = self.data.kernel(values)?;
        match &mut self.weights {
            Weights::Solved(solved) if is_solving => solved.profile(&kernel),
            Weights::Solved(solved) => solved.without_solving(&kernel),
            Weights::Given(None) => Ok(f64::NEG_INFINITY),
            Weights::Given(Some(DrawnSample { sample, .. })) => {
                let in_bins = sample.values(&self.data.evaluator(&kernel)?, 0.0)?;
                Ok(sample.log_likelihood(kernel.link(), &self.data.weights(values)?, &in_bins))
            }
        }
    }

    /// The exact log-likelihood minus the sample's, at the present weights.
    fn defect(&mut self, values: &[f64]) -> Result<f64> {
        // A standard error changes a sum over m edges by about √m, so larger graphs need finer sums.
        let relative = (0.1 / (self.data.edges.pairs.len() as f64).sqrt()).clamp(1e-4, 1e-3);
        let exact = || {
            self.data.edges.log_likelihood(
                &self.data.kernel(values)?,
                &self.weights(values)?,
                Tolerance { relative, absolute: 1e-4 },
            )
        };
        Ok(or_impossible(exact())? - or_impossible(self.by_sample(values, false))?)
    }

    /// Brings the sample in step with these `values`. Returns whether it had to be drawn anew.
    fn renew(&mut self, values: &[f64]) -> Result<bool> {
        let (data, kernel) = (self.data, self.data.kernel(values)?);
        match &mut self.weights {
            Weights::Solved(solved) => {
                solved.move_to(&kernel)?;
                Ok(solved.improve(&kernel)?.has_new_sample)
            }
            Weights::Given(drawn) => {
                let weights = data.weights(values)?;
                if let Some(drawn) = drawn
                    && drawn.suits(&weights, &drawn.sample.values(&data.evaluator(&kernel)?, 0.0)?)
                {
                    return Ok(false);
                }
                *drawn = None;
                *drawn = Some(DrawnSample::new(&data.edges, (&kernel, 0.0), &weights, None)?);
                Ok(true)
            }
        }
    }

    /// The model, with its weights for the maximum, and that maximum.
    pub(super) fn maximize(data: &'a Data<'a>) -> Result<(Self, Peak)> {
        let (priors, mut pilot) = (data.settings.priors(), Pilot::new(data)?);
        let mut peak = maximum(&mut pilot, data.settings)?;
        let mut model = Self::new(data, pilot.factor_on_degrees(&values(&priors, &peak.position))?);
        let has_jumps =
            data.network.kernel.jumps_by(&|name| data.settings.estimates_any(vec![name]));
        let is_found = !has_jumps && model.climb_by_sample(&mut peak)?;
        if !is_found {
            // If no weights are found here, the search would only fail again at each position.
            let start = model.exactly(&values(&priors, &peak.position), f64::NEG_INFINITY);
            if let (true, Err(error @ Error::Point { .. })) = (data.network.degrees, start) {
                return Err(error);
            }
            // Differences of exact values must be smooth now.
            model.tolerance = model.tolerance.min(1e-5);
            let mut exact = Objective { model: &mut model, priors: &priors, with_prior: false };
            peak.height = exact.at(&peak.position, Need::FULL)?;
            peak = if has_jumps || !peak.height.is_finite() {
                exact.search_across_steps(peak)?
            } else {
                exact.polish(peak)?
            };
            peak.has_converged &= !has_jumps;
            model.tolerance = data.settings.tolerance / 2.0;
        }
        peak.height = model.exactly(&values(&priors, &peak.position), f64::NEG_INFINITY)?;
        Ok((model, peak))
    }

    /// The estimates that maximize the likelihood given the degrees, by one Newton step from a `peak`.
    ///
    /// A weight for each node biases the plain estimates (Neyman and Scott 1948). Given the degrees,
    /// the weights drop out. By a saddlepoint approximation, that adds half the log-determinant of the
    /// degrees' covariance to the profile log-likelihood (Barndorff-Nielsen 1983).
    pub(super) fn adjusted(&self, peak: &Peak) -> Result<Option<Vec<f64>>> {
        let (Weights::Solved(solved), priors) = (&self.weights, self.data.settings.priors()) else {
            return Ok(None);
        };
        let values_at =
            |offset: &[f64]| peak.offset_by(offset).map(|position| values(&priors, &position));
        let mut step = Vec::new();
        for axis in 0..priors.len() {
            let mut slope = 0.0;
            for by in [1.0, -1.0] {
                let mut offset = vec![0.0; priors.len()];
                offset[axis] = by;
                let Some(values) = values_at(&offset) else { return Ok(None) };
                slope += by * solved.ln_determinant(&self.data.kernel(&values)?)? / 4.0;
            }
            step.push(slope);
        }
        let is_valid =
            peak.has_converged && !step.is_empty() && step.iter().all(|by| by.is_finite());
        Ok(values_at(&step).filter(|_| is_valid))
    }

    /// Moves a `peak` to the maximum with few exact sums. Returns whether that has succeeded.
    fn climb_by_sample(&mut self, peak: &mut Peak) -> Result<bool> {
        let Data { settings, edges, .. } = self.data;
        let priors = &settings.priors();
        // A correction leaves under a tenth of an error, or a hundredth of its loss. That does not
        // hold where the closest pairs without an edge are nearly certain.
        let enough = settings.tolerance * if self.data.link() == Link::Capped { 0.1 } else { 30.0 };
        let reach = (0.05 * (edges.pairs.len() as f64).sqrt()).max(1.0);
        for _ in 0..MOST_ROUNDS {
            let has_new_sample = self.renew(&values(priors, &peak.position))?;
            let is_calibrated =
                !matches!(&self.weights, Weights::Solved(solved) if solved.miss > 0.01);
            let mut objective = Objective { model: self, priors, with_prior: false };
            if has_new_sample {
                if !objective.step_back(peak)? {
                    return Ok(false);
                }
                *peak = objective.climb_on(peak.clone(), Need::Smooth)?;
            } else if is_calibrated {
                match objective.correct(peak, reach, &mut Self::defect)? {
                    None => return Ok(false),
                    Some(gain) if gain < enough => {
                        peak.has_converged = true;
                        return Ok(true);
                    }
                    Some(_) => {}
                }
            }
        }
        Ok(false)
    }
}

impl Likelihood for GraphLikelihood<'_> {
    type Hidden = ();

    fn at(&mut self, values: &[f64], need: Need) -> Result<f64> {
        or_impossible(match need {
            Need::Above(floor) => self.exactly(values, floor),
            Need::Glance | Need::Smooth => self.by_sample(values, true),
        })
    }

    fn explain(&mut self, values: &[f64]) -> Error {
        self.data.explain(values)
    }

    fn record(&mut self, _: &[f64]) -> Result<()> {
        Ok(())
    }
}

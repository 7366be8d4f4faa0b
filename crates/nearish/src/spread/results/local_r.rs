//! The expected number of others that a single case infects.

use crate::index::Sources;
use crate::points::check_weights;
use crate::spread::model::Model;
use crate::spread::model::period::ENDLESS;
use crate::spread::model::period_sampler::PeriodSampler;
use crate::spread::model::prepared::Disease;
use crate::spread::simulation::Simulation;
use crate::sum::Response;
use crate::{Error, Index, Parameters, Result};

/// The most relative error of a local R.
const TOLERANCE: f64 = 1e-3;

impl Simulation<'_> {
    /// Each point's local R, which is the expected number of others that it would infect as the
    /// only case at step 0. It assumes that those others do not transmit, and that there is no
    /// control and no limit on the steps.
    ///
    /// Each has a relative error of at most 0.1%. See [`Index::expected`] for the time it takes.
    ///
    /// # Errors
    ///
    /// If the kernel or the transmission is NaN, or the infectious period might never end.
    pub fn local_r(&self) -> Result<Vec<f64>> {
        let (disease, parameters) = (&self.prepared.disease, &self.prepared.parameters);
        let sources = Sources::Weighted(disease.infectivity());
        let response = self.model().response(disease, parameters)?;
        disease.targets.sum_for_each(&sources, &disease.kernel, &response, TOLERANCE)
    }
}

impl Model {
    /// Gives the kernel's unknown `c` the value at which the mean [local R](Simulation::local_r) of
    /// the points in `index` is within 0.1% of `r0`, and returns it.
    ///
    /// # Errors
    ///
    /// As for [`Simulation::local_r`], if the kernel has no `c`, and if no `c` above 0 gives that
    /// mean. In the last case, the error says which means can be reached.
    pub fn solve_for_r0(&mut self, index: &Index, r0: f64) -> Result<f64> {
        let weights = self.infectivity.as_deref();
        weights.map_or(Ok(()), |weights| check_weights(weights, index.len()))?;
        let disease = Disease::new(index, self, &self.parameters)?;
        let (sources, target) =
            (Sources::Weighted(disease.infectivity()), ("r0", "the mean local R", r0));
        let response = self.response(&disease, &self.parameters)?;
        let c = disease.targets.solve(&sources, &disease.kernel, &response, target)?.c();
        let c = c.unwrap_or(f64::NAN);
        self.kernel = self.kernel.with_c(c);
        Ok(c)
    }

    /// The chance that a first case reaches a point at all, over its infectious period.
    fn response(&self, disease: &Disease, parameters: &Parameters) -> Result<Response> {
        let lengths =
            PeriodSampler::new(&self.infectious_period(), "infectious", 1, true, parameters)?;
        let is_slow = matches!(lengths, PeriodSampler::Geometric { decay, .. } if decay > -1e-5);
        if is_slow || lengths.fixed() == Some(ENDLESS) {
            let problem = "R needs a period that ends, with a chance of at least 1e-5 in each step";
            return Err(Error::parameter("infectious", problem));
        }
        let mut fault = Ok(());
        let steps = lengths.survival().zip(0..).map_while(|(chance, age)| {
            let factor = disease.transmission.as_ref().map_or(Ok(1.0), |f| f.factor(age + 1, age));
            factor.map_err(|error| fault = Err(error)).ok().map(|factor| [factor, chance])
        });
        let response = Response::new(self.kernel.link(), steps);
        fault.map(|()| response)
    }
}

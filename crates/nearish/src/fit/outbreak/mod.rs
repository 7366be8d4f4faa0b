//! The likelihood of an outbreak.
//!
//! With H the sum of the hazards on a susceptible point in a step, an escape adds -H, and an
//! infection adds ln(1 - exp(-H)). Periods add their own log-probabilities.

pub(super) mod case;
pub(super) mod data;
mod escapes;
mod explain;
mod history;
mod infections;
mod likelihood;
pub(super) mod periods;
pub(super) mod rates;
mod sampling;
pub(super) mod shipments;
mod tables;
mod tally;
pub(super) mod targets;
mod weight;

use self::data::Data;
pub(super) use self::likelihood::OutbreakLikelihood;
pub use self::tally::PointEstimate;
use super::hidden::contacts::{TOO_FEW_CONTACTS, first_oversampling, next_oversampling};
use super::hidden::recent::first_horizon;
use super::inference::{Inference, Inferred, Likelihood, Need, SELDOM_COMPLETE, Settings, infer};
use crate::spread::{Events, Model};
use crate::{Error, Index, Parameters, Result};

/// An outbreak that has been observed, with the model that is to explain it.
///
/// The model needs a [history](Model::set_history), and a kernel that is a
/// [hazard](crate::Kernel::hazard). The history's culls and vaccinations are taken as given, and a
/// dose protects at once. If it has a detection period, cases may be missing from it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observed<'a> {
    /// The points.
    pub index: &'a Index,
    /// The model. Its parameters hold the values of those that are not estimated.
    pub model: &'a Model,
    /// The likelihood is that of the steps after this one, given everything before.
    pub since: u32,
    /// The factor on a reported case's transmission, as a formula of parameters. By default it is 1.
    pub quarantine: Option<String>,
    /// If it is given, this formula of parameters takes the place of the history's
    /// [`found_at_cull`](crate::spread::History::found_at_cull).
    pub found_at_cull: Option<String>,
}

/// The result of fitting a model to an outbreak.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OutbreakFit {
    /// The parameters.
    pub inference: Inference,
    /// For each draw, the cases that are infected but unreported at the end of the history. It is 0
    /// without a detection period.
    pub undetected: Vec<u32>,
    /// For each draw, the events of each case that has hidden ones.
    /// [`Simulation::with_draw`](crate::spread::Simulation::with_draw) goes on from them.
    pub hidden: Vec<Vec<(u32, Events)>>,
    /// What the draws say of each point.
    pub points: Vec<PointEstimate>,
    /// Whether the kernel had to be summed pair by pair for other parameters, which is far slower.
    pub was_summed_by_pairs: bool,
}

impl<'a> Observed<'a> {
    /// The outbreak in the history of a `model`, among the points of an `index`, from step 0 on.
    pub fn new(index: &'a Index, model: &'a Model) -> Self {
        Self { index, model, since: 0, quarantine: None, found_at_cull: None }
    }

    /// Finds the maximum of the likelihood unless events are hidden, and draws from the posterior.
    ///
    /// # Runtime
    ///
    /// The pairs of a case and a point are summed once, or a few times if weights have parameters.
    /// If nothing is hidden, far points are summed in clusters, so that takes nearly linear time.
    /// A likelihood then takes time in proportion to the cases. So does a sweep over the hidden
    /// events of a large outbreak. In a small one, a sweep looks at all pairs of two cases.
    ///
    /// # Errors
    ///
    /// If the history is impossible under the model, the error names a point that shows it.
    pub fn fit(&self, settings: &Settings) -> Result<OutbreakFit> {
        let mut data = Data::new(self, settings)?;
        data.set_horizon(first_horizon(&data, &OutbreakLikelihood::new(&data)?.rates));
        data.oversampling = first_oversampling(&data);
        let warning = data.unreported_warning();
        let mut fit = self.fit_from(data)?;
        fit.inference.warnings.extend(warning);
        Ok(fit)
    }

    /// Fits some `data`, with a later horizon or with more contacts if it must.
    pub(super) fn fit_from(&self, mut data: Data) -> Result<OutbreakFit> {
        loop {
            let Data { now, horizon, oversampling, .. } = data;
            match self.fit_once(&data) {
                Err(Error::Parameter { name: SELDOM_COMPLETE, .. }) if horizon < now => {
                    data.set_horizon(horizon + ((now - horizon) / 4).max(1))
                }
                Err(Error::Parameter { name: TOO_FEW_CONTACTS, .. }) if oversampling > 0.0 => {
                    data.oversampling = next_oversampling(oversampling)
                }
                // Only the whole likelihood can say what is wrong.
                Err(error) if horizon < now && !matches!(error, Error::Interrupted) => {
                    data.set_horizon(now)
                }
                result => return result,
            }
        }
    }

    pub(super) fn fit_once(&self, data: &Data) -> Result<OutbreakFit> {
        let Inferred { inference, hidden, models } =
            infer(OutbreakLikelihood::new(data)?, data.settings)?;
        let (undetected, hidden) = hidden.into_iter().unzip();
        let was_summed_by_pairs = models.iter().any(OutbreakLikelihood::was_summed_by_pairs);
        let points = tally::estimates(models.iter().map(|model| &model.tally), self.index.len());
        Ok(OutbreakFit { inference, undetected, hidden, points, was_summed_by_pairs })
    }

    /// Whether a fit would have to sample any events.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit), as far as that shows without the likelihood.
    pub fn has_hidden_events(&self, settings: &Settings) -> Result<bool> {
        Data::new(self, settings).map(|data| data.has_hidden)
    }

    /// The log-likelihood at each of some `rows` of parameters, to within a `tolerance`. They all
    /// have the same names.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit), and if any events are hidden.
    pub fn log_likelihoods(&self, rows: &[Parameters], tolerance: f64) -> Result<Vec<f64>> {
        let Some(first) = rows.first() else { return Ok(Vec::new()) };
        let settings = Settings { tolerance, ..Settings::around(first) };
        let data = Data::new(self, &settings)?;
        if data.has_hidden {
            let problem =
                "some events are hidden, so there is no likelihood to give; estimate a parameter";
            return Err(Error::parameter("history", problem));
        }
        let mut model = OutbreakLikelihood::new(&data)?;
        let of_row = |row: &Parameters| {
            let values = settings.values_in(row)?;
            Some(model.at(&values, Need::FULL)?)
                .filter(|own| own.is_finite())
                .ok_or_else(|| model.explain(&values))
        };
        rows.iter().map(of_row).collect()
    }
}

/// The warning about the history itself that a fit will have. It is known before the fit begins,
/// which may take hours.
pub fn history_warning(observed: &Observed, settings: &Settings) -> Result<Option<String>> {
    if observed.model.history().is_none_or(|history| history.detection.is_none()) {
        return Ok(None);
    }
    Ok(Data::new(observed, settings)?.unreported_warning())
}

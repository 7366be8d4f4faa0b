//! What the optimizer and the chains do with an outbreak: evaluate it, sweep over its hidden events,
//! and record a draw.

use super::case::{Case, LATER};
use super::likelihood::OutbreakLikelihood;
use super::rates::Rates;
use crate::fit::hidden::Sweep;
use crate::fit::hidden::all_pairs::AllPairs;
use crate::fit::hidden::contacts::too_few_contacts;
use crate::fit::hidden::recent::{Completed, complete};
use crate::fit::inference::{Likelihood, Need, Stage};
use crate::random::Stream;
use crate::spread::Events;
use crate::{Error, Result};

/// The most sweeps that may be needed to give each case a possible contact.
const MOST_SWEEPS: usize = 50;

/// Whether an `error` only says that the model does not allow some values of its parameters.
fn is_out_of_range(error: &Error) -> bool {
    matches!(error, Error::Parameter { .. } | Error::Point { .. } | Error::NotANumber { .. })
}

impl OutbreakLikelihood<'_> {
    /// The likelihood has just been evaluated at these `values`.
    fn sweep_on_contacts(
        &mut self,
        values: &[f64],
        stage: Stage,
        random: &mut Stream,
    ) -> Result<()> {
        // At first, a case may have no contact. Its boost then grows until it has one.
        for _ in 0..MOST_SWEEPS {
            let Self { data, cases, case_of, rates, contacts, hazards, .. } = self;
            if stage != Stage::Sample {
                contacts.tune(data, rates, cases, hazards)?;
            }
            Sweep::new(data, rates, cases, case_of)
                .run_on_contacts(contacts, hazards, stage, random)?;
            self.cases_have_changed();
            if let Stage::Repair(_) = stage {
                self.contacts.exposures = None;
                return Ok(());
            } else if stage == Stage::Sample || self.evaluate(values, Need::FULL)?.is_finite() {
                return Ok(());
            }
        }
        Err(too_few_contacts())
    }
}

impl Likelihood for OutbreakLikelihood<'_> {
    /// The number of undetected cases, and the events of the cases that are not settled.
    type Hidden = (u32, Vec<(u32, Events)>);

    fn at(&mut self, values: &[f64], need: Need) -> Result<f64> {
        self.evaluate(values, need).or_else(|error| {
            if is_out_of_range(&error) { Ok(f64::NEG_INFINITY) } else { Err(error) }
        })
    }

    fn explain(&mut self, values: &[f64]) -> Error {
        let hazards = self.evaluate(values, Need::FULL).and_then(|_| self.find_exact_hazards());
        hazards.err().unwrap_or_else(|| self.impossibility())
    }

    fn has_hidden(&self) -> bool {
        self.data.has_hidden
    }

    fn sweep(&mut self, values: &[f64], stage: Stage, random: &mut Stream) -> Result<()> {
        // This finds the level that these values need.
        self.evaluate(values, Need::FULL)?;
        if !self.data.sweeps_all_pairs() {
            return self.sweep_on_contacts(values, stage, random);
        }
        let ((targets, kernel), [.., susceptibility]) =
            (self.targets(self.level)?, self.combinations());
        let pairs = AllPairs::new(&targets, &kernel, &susceptibility.coefficients);
        let Self { data, cases, case_of, rates, proposals, .. } = self;
        Sweep::new(data, rates, cases, case_of).run(pairs, proposals, stage, random)?;
        self.cases_have_changed();
        Ok(())
    }

    fn complete(&mut self, values: &[f64], random: &mut Stream) -> Result<bool> {
        if self.data.horizon == self.data.now {
            return Ok(true);
        }
        self.rates = Rates::new(self.data, values, Some(&self.rates))?;
        self.completed = complete(self.data, &self.rates, (&self.cases, &self.case_of), random)?;
        Ok(self.completed.is_some())
    }

    fn record(&mut self, values: &[f64]) -> Result<Self::Hidden> {
        self.evaluate(values, Need::FULL)?;
        let Self { data, hazards, .. } = self;
        let Completed { cases, routes } =
            &self.completed.take().unwrap_or_else(|| Completed::of(&self.cases));
        hazards.resize(cases.len(), [0.0; 3]);
        for &(place, route) in routes {
            hazards[place] = std::array::from_fn(|own| f64::from(own == route));
        }
        self.tally.add(data, cases, &self.hazards);
        let events = |(place, case): (usize, &Case)| {
            let observed = data.events.get(&case.point).copied().unwrap_or_default();
            let infected = data.limits(place).has_infection().then_some(case.infected);
            (
                case.point,
                Events {
                    infected,
                    onset: Some(case.onset),
                    recovered: Some(case.recovered),
                    ..observed
                },
            )
        };
        let unreported =
            cases.iter().filter(|case| case.reported == LATER && data.history.detection.is_some());
        let hidden = cases.iter().enumerate().filter(|(place, _)| !data.limits(*place).is_settled);
        Ok((unreported.count() as u32, hidden.map(events).collect()))
    }
}

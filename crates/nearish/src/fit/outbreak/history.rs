//! Turns the rows of a history into cases with likely times, and into the limits of those times.

use std::collections::HashMap;

use super::case::{Case, LATER, Limits};
use super::data::{Data, MOST_STEPS};
use super::periods::Samplers;
use crate::error::require;
use crate::spread::History;
use crate::spread::model::onset::Observation;
use crate::spread::model::past::observe;
use crate::{Error, Parameters, Result};

impl Data<'_> {
    /// Adds the observed events and the known cases, whose times are likely at these `parameters`.
    pub(super) fn add_history(&mut self, parameters: &Parameters) -> Result<()> {
        let samplers = Samplers::new(self, parameters)?;
        let found_at_cull = self.found_at_cull.bind(parameters)?.at(&[]);
        let response = History { found_at_cull, ..History::new(Vec::new(), self.history.now) };
        let mut known = HashMap::new();
        for &(point, events) in &self.history.events {
            require((point as usize) < self.index.len(), "history", "of points that exist", point)?;
            let fault = |problem| Error::Point { row: point as usize, problem };
            let observation = observe(events, &response).map_err(fault)?;
            let events = observation.events;
            if self.events.insert(point, events).is_some() {
                return Err(fault("it is in the history twice".into()));
            }
            let removals = [events.culled, events.vaccinated].into_iter().flatten();
            self.last_open[point as usize] = removals.map(|step| step - 1).fold(self.now, i32::min);
            if events.is_case() {
                let (case, limits) = match known.get(&observation) {
                    Some(same) => *same,
                    None => *known
                        .entry(observation)
                        .or_insert(self.case(observation, &samplers).map_err(fault)?),
                };
                self.first_onset = self.first_onset.min(limits.onset[0]);
                self.has_hidden |= !limits.is_settled;
                self.cases.push(Case { point, ..case });
                self.limits.push(limits);
            }
        }
        require(
            self.since - self.first_onset <= MOST_STEPS,
            "history",
            "without onsets over 100,000 steps before the fit",
            self.first_onset,
        )
    }

    /// A warning if the history lists many cases that have no report, although a detection period makes
    /// the fit look for such cases itself. It would find them a second time.
    pub(super) fn unreported_warning(&self) -> Option<String> {
        let cases = self.cases.iter().zip(&self.limits);
        let count = cases.filter(|(case, own)| case.reported == LATER && !own.is_given).count();
        let are_many = count >= (self.cases.len() / 20).max(3);
        (are_many && self.history.detection.is_some()).then(|| {
            format!(
                "the history lists {count} cases that have no report by its end, and the fit adds undetected \
                 ones to those, so it probably overstates the spread. If the history is complete, leave out \
                 the detection period. Otherwise keep only the cases that were reported by then"
            )
        })
    }

    /// Likely times for a case with this `observation`, and its limits.
    fn case(
        &self,
        observation: Observation,
        samplers: &Samplers,
    ) -> Result<(Case, Limits), String> {
        let (Observation { events, last, .. }, since) = (observation, self.since);
        let [earliest, latest] = observation.onset_bounds(samplers.periods())?;
        let onsets = observation.onsets(samplers.periods())?;
        let (latent, shortest) = (samplers.latent.fixed(), samplers.shortest_latent);
        let latest_infection = events.infected.or(latest.map(|onset| onset - 1 - shortest));
        let is_given = latest_infection.is_some_and(|step| step <= since);
        let first = match (is_given, earliest) {
            (true, _) => earliest.unwrap_or(onsets.quantile(1e-12)),
            (false, _) => earliest.unwrap_or(since).max(since + 2 + shortest),
        };
        let seen = |step: i32| if step > last { LATER } else { step };
        let onset = onsets.quantile(0.5).max(first).min(latest.unwrap_or(LATER));
        let settled_onset = seen(first) == seen(latest.unwrap_or(LATER));
        let infected =
            events.infected.unwrap_or_else(|| match onset - 1 - samplers.typical_latent {
                step if is_given => step.min(since),
                step => step.max(since + 1),
            });
        let recovered = events.recovered.map(seen).or(observation.awaits_recovery.then_some(LATER));
        let is_settled = settled_onset
            && (is_given || events.infected.is_some() || latent.is_some())
            && (recovered.is_some() || samplers.infectious.fixed().is_some() || onset >= last);
        let case = Case {
            point: 0,
            infected,
            onset: seen(onset),
            recovered: recovered.unwrap_or(seen(onset + samplers.typical_infectious)),
            reported: events.reported.unwrap_or(LATER),
            culled: events.culled.unwrap_or(LATER),
        };
        let onset = [seen(first), seen(latest.unwrap_or(LATER))];
        Ok((case, Limits { infected: events.infected, onset, recovered, is_given, is_settled }))
    }
}

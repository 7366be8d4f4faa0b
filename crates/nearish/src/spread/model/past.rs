//! A history that has been checked against a model, from which each run draws its own past.

use std::collections::HashMap;
use std::sync::Arc;

use super::history::{Events, History};
use super::onset::{Observation, Onsets, Periods, was_found_at_cull};
use super::period::MOST_STEPS;
use super::policy::check_share;
use super::streams::Choice;
use crate::error::require;
use crate::random::Key;
use crate::sort::sort_by_number;
use crate::threads::checkpoint;
use crate::{Error, Index, Result};

/// A point that has had an event.
struct PastPoint {
    position: u32,
    observation: Observation,
    /// The distribution of its onset, if it is a case.
    onsets: Option<Arc<Onsets>>,
}

/// The points that have had an event, in the order of their positions.
#[derive(Default)]
pub(crate) struct Past(Vec<PastPoint>);

impl Past {
    pub(crate) fn new(index: &Index, history: &History, periods: Periods) -> Result<Self> {
        require(history.now <= MOST_STEPS, "now", &format!("at most {MOST_STEPS}"), history.now)?;
        check_share("found_at_cull", history.found_at_cull)?;
        // Cases with the same times share one distribution.
        let mut known: HashMap<Observation, Arc<Onsets>> = HashMap::new();
        let mut points = Vec::new();
        for &(point, events) in &history.events {
            let position = index.position("history", point)?;
            let fault = |problem| Error::Point { row: point as usize, problem };
            let observation = observe(events, history).map_err(fault)?;
            if observation.events.is_case() && !known.contains_key(&observation) {
                checkpoint()?;
                known.insert(observation, observation.onsets(periods).map_err(fault)?.into());
            }
            if observation.events != Events::default() {
                let onsets = known.get(&observation).cloned();
                points.push(PastPoint { position, observation, onsets });
            }
        }
        sort_by_number(&mut points, |point| point.position);
        match points.windows(2).find(|two| two[0].position == two[1].position) {
            Some(two) => {
                let row = index.id(two[0].position) as usize;
                Err(Error::Point { row, problem: "it is in the history twice".into() })
            }
            None => Ok(Self(points)),
        }
    }

    /// The positions of the points, in ascending order.
    pub(crate) fn positions(&self) -> impl ExactSizeIterator<Item = u32> {
        self.0.iter().map(|point| point.position)
    }

    /// The position and the events of each point in a `run`. Each case has its infection, its onset
    /// and its recovery, of which the last two may be still to come.
    pub(crate) fn draw(&self, periods: Periods, run: Key) -> Vec<(u32, Events)> {
        let keys = [Choice::Onset, Choice::Latent, Choice::Infectious].map(|choice| choice.of(run));
        let complete = |point: &PastPoint| {
            let Observation { mut events, last, awaits_recovery, .. } = point.observation;
            let [of_onset, latent, infectious] = keys.map(|key| key.child(point.position.into()));
            if let Some(onsets) = &point.onsets {
                let onset = *events.onset.insert(onsets.draw(of_onset));
                let passed = if awaits_recovery { last - onset } else { 0 };
                events.infected.get_or_insert(onset - 1 - periods.latent.draw(latent) as i32);
                events.recovered.get_or_insert(
                    onset + periods.infectious.draw_beyond(infectious, passed) as i32,
                );
            }
            (point.position, events)
        };
        self.0.iter().map(complete).collect()
    }
}

/// What the `history` shows of some `events`. The error says why they cannot have happened.
pub(crate) fn observe(events: Events, history: &History) -> Result<Observation, String> {
    let limit = MOST_STEPS as i32;
    let is_far = |step: &i32| *step != Events::NOT_YET && !(-limit..=limit).contains(step);
    if let Some(step) = events.steps().into_iter().flatten().find(is_far) {
        return Err(format!("the step {step} is not within {limit} of step 0"));
    }
    let stated = Observation { awaits_onset: false, ..Observation::new(events, limit) };
    stated.check_order()?;
    let observation = Observation::new(events, history.now as i32);
    if was_found_at_cull(observation.events) && history.found_at_cull == 0.0 {
        return Err("it is reported after its cull\nhint: if it was found to be infected when it was culled, give the chance of that with --found-at-cull".into());
    }
    Ok(observation)
}

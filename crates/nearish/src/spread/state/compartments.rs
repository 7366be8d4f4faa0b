//! The compartment of each point, and the progression of cases from one to the next.

use std::sync::Arc;

use super::calendar::Calendar;
use super::counts::Counts;
use super::event_times::{Course, EventTimes};
use super::restrictions::Restrictions;
use crate::random::Key;
use crate::spread::model::prepared::PreparedModel;

/// A compartment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It can still be infected.
    Susceptible,
    /// It is a case that is not infectious yet.
    Exposed,
    /// It will transmit in the next step.
    Infectious,
    /// It is a case that is immune.
    Recovered,
    /// It was culled, or is protected by a vaccine.
    Removed,
}

pub(crate) struct Compartments<'a> {
    pub(crate) prepared: Arc<PreparedModel<'a>>,
    pub(crate) times: EventTimes,
    pub(crate) counts: Counts,
    pub(crate) restrictions: Restrictions,
    onsets: Calendar<Vec<u32>>,
    recoveries: Calendar<u32>,
}

impl<'a> Compartments<'a> {
    /// The compartments at the start of a `run`, apart from who has been culled or is protected.
    pub(crate) fn new(prepared: Arc<PreparedModel<'a>>, run: Key) -> Self {
        let (times, now) = (EventTimes::new(&prepared, run), prepared.now);
        let mut counts =
            Counts { step: now, susceptible: prepared.index.len() as u32, ..Counts::default() };
        let (mut onsets, mut recoveries) = (Calendar::<Vec<u32>>::after(now), Calendar::after(now));
        for (case, events) in times.past.iter().filter(|(_, events)| events.is_case()) {
            counts.susceptible -= 1;
            counts.new_cases += u32::from(events.infected == Some(now as i32));
            match times.course(&prepared, *case) {
                Course { onset, .. } if onset > now as i32 => {
                    counts.exposed += 1;
                    onsets.at(onset as u32).push(*case);
                }
                Course { recovery, .. } if recovery > now as i32 => {
                    counts.infectious += 1;
                    *recoveries.at(recovery as u32) += 1;
                }
                _ => counts.recovered += 1,
            }
        }
        Self { prepared, times, counts, restrictions: Restrictions::default(), onsets, recoveries }
    }

    #[inline]
    pub(crate) fn course(&self, case: u32) -> Course {
        self.times.course(&self.prepared, case)
    }

    /// The compartment of a point between two steps.
    pub(crate) fn state(&self, position: u32) -> State {
        if self.times.removal(position).is_some() {
            return State::Removed;
        } else if !self.times.cases.contains(position) {
            return State::Susceptible;
        }
        match self.course(position) {
            Course { onset, .. } if onset > self.counts.step as i32 => State::Exposed,
            Course { recovery, .. } if recovery > self.counts.step as i32 => State::Infectious,
            _ => State::Recovered,
        }
    }

    /// Whether a point is susceptible. Within a step, it is whether it was at the start.
    pub(crate) fn is_susceptible(&self, position: u32) -> bool {
        !self.times.cases.contains(position) && self.times.removal(position).is_none()
    }

    fn expose(&mut self, cases: &[u32], are_introduced: bool) {
        for &case in cases {
            self.times.set_infection(case, self.counts.step, are_introduced);
        }
        let count = cases.len() as u32;
        self.counts.new_cases += count;
        self.counts.susceptible -= count;
        self.counts.exposed += count;
    }

    fn turn_infectious(&mut self, cases: &[u32]) {
        for &case in cases {
            *self.recoveries.at(self.course(case).recovery as u32) += 1;
        }
        self.counts.exposed -= cases.len() as u32;
        self.counts.infectious += cases.len() as u32;
    }

    /// Infects a susceptible point between two steps, and returns whether it is infectious at once.
    /// One that `is_introduced` always is.
    pub(crate) fn add_case(&mut self, case: u32, is_introduced: bool) -> bool {
        self.expose(&[case], is_introduced);
        let onset = self.course(case).onset as u32;
        match onset == self.counts.step {
            true => self.turn_infectious(&[case]),
            false => self.onsets.at(onset).push(case),
        }
        onset == self.counts.step
    }

    /// Passes one step, in which these susceptible points are infected. Returns the cases that turn
    /// infectious at its end.
    pub(crate) fn progress(&mut self, cases: &[u32]) -> Vec<u32> {
        let step = self.counts.step + 1;
        self.counts.step = step;
        self.counts.new_cases = 0;
        self.expose(cases, false);
        match self.prepared.latent.fixed() {
            Some(steps) => self.onsets.at(step + steps).extend_from_slice(cases),
            None => {
                for &case in cases {
                    self.onsets.at(self.course(case).onset as u32).push(case);
                }
            }
        }
        let mut onsets = self.onsets.take(step);
        if !self.times.removals.is_empty() {
            onsets.retain(|&case| self.times.removal(case).is_none());
        }
        self.turn_infectious(&onsets);
        let recoveries = self.recoveries.take(step);
        self.counts.infectious -= recoveries;
        self.counts.recovered += recoveries;
        onsets
    }

    /// Moves distinct `points` to the removed compartment, from the start of a `step` on.
    pub(crate) fn remove(&mut self, points: &[u32], step: u32) {
        // The states are read in a loop of their own, so that the scattered reads from memory
        // overlap.
        let states: Vec<State> = points.iter().map(|&point| self.state(point)).collect();
        for (&point, state) in points.iter().zip(states) {
            match state {
                State::Susceptible => self.counts.susceptible -= 1,
                State::Exposed => self.counts.exposed -= 1,
                State::Infectious => {
                    *self.recoveries.at(self.course(point).recovery as u32) -= 1;
                    self.counts.infectious -= 1;
                }
                State::Recovered => self.counts.recovered -= 1,
                State::Removed => continue,
            }
            self.times.removals.set(point, step.max(1));
            self.counts.removed += 1;
        }
    }
}

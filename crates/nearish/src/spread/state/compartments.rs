//! The compartment of each point, and the progression of cases from one to the next.

use std::sync::Arc;

use super::calendar::Calendar;
use super::counts::Counts;
use super::event_times::{Course, EventTimes};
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
    onsets: Calendar<Vec<u32>>,
    recoveries: Calendar<u32>,
}

impl<'a> Compartments<'a> {
    pub(crate) fn new(prepared: Arc<PreparedModel<'a>>, run: Key) -> Self {
        let len = prepared.index.len();
        let times = EventTimes::new(len, run);
        let counts = Counts { susceptible: len as u32, ..Counts::default() };
        Self {
            prepared,
            times,
            counts,
            onsets: Calendar::default(),
            recoveries: Calendar::default(),
        }
    }

    /// The compartment of a point between two steps.
    pub(crate) fn state(&self, position: u32) -> State {
        if self.times.removal(position).is_some() {
            return State::Removed;
        } else if !self.times.cases.contains(position) {
            return State::Susceptible;
        }
        match self.times.course(&self.prepared, position) {
            Course { onset, .. } if self.counts.step < onset => State::Exposed,
            Course { recovery, .. } if self.counts.step < recovery => State::Infectious,
            _ => State::Recovered,
        }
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
            let steps = self.times.infectious_steps(&self.prepared, case);
            *self.recoveries.at(self.counts.step + steps) += 1;
        }
        self.counts.exposed -= cases.len() as u32;
        self.counts.infectious += cases.len() as u32;
    }

    /// Makes these susceptible points infectious at once.
    pub(crate) fn introduce(&mut self, cases: &[u32]) {
        self.expose(cases, true);
        self.turn_infectious(cases);
    }

    /// Passes one step, in which these susceptible points are infected. Returns the cases that turn
    /// infectious at its end.
    pub(crate) fn progress(&mut self, cases: &[u32]) -> Vec<u32> {
        let step = self.counts.step + 1;
        self.counts.step = step;
        self.counts.new_cases = 0;
        self.expose(cases, false);
        match self.prepared.latent {
            None => self.onsets.at(step).extend_from_slice(cases),
            Some(_) => {
                for &case in cases {
                    self.onsets.at(self.times.onset(&self.prepared, case)).push(case);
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

    /// Moves distinct `points` to the removed compartment, from the next step on.
    pub(crate) fn remove(&mut self, points: &[u32]) {
        // The states are read in a loop of their own, so that the scattered reads from memory
        // overlap.
        let states: Vec<State> = points.iter().map(|&point| self.state(point)).collect();
        for (&point, state) in points.iter().zip(states) {
            match state {
                State::Susceptible => self.counts.susceptible -= 1,
                State::Exposed => self.counts.exposed -= 1,
                State::Infectious => {
                    *self.recoveries.at(self.times.course(&self.prepared, point).recovery) -= 1;
                    self.counts.infectious -= 1;
                }
                State::Recovered => self.counts.recovered -= 1,
                State::Removed => continue,
            }
            self.times.removals.set(point, self.counts.step + 1);
            self.counts.removed += 1;
        }
    }
}

//! The disease: its periods, and which compartment each point is in.

use std::sync::Arc;

use super::bits::Bits;
use super::calendar::Calendar;
use super::model::Draw;
use super::paged::Paged;
use super::plan::Plan;
use super::record::Counts;
use crate::random::Key;

/// Marks an infection that came from outside, and so has no latent period.
const INTRODUCED: u32 = 1 << 31;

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

/// The steps after which a case turns infectious and recovers, unless it is culled.
#[derive(Clone, Copy)]
pub(super) struct Course {
    pub(super) onset: u32,
    pub(super) recovery: u32,
}

/// When each point was infected or removed, and all that follows from it.
///
/// A point's periods are a function of the run and of its position. So they need not be stored, and
/// are the same whenever and by whomever it is infected.
pub(super) struct History {
    latent: Key,
    infectious: Key,
    pub(super) cases: Bits,
    /// For each case, the step of its infection.
    infections: Paged,
    /// For each position, 0 or the first step in which it was out of play.
    removals: Paged,
    /// The position and the step of each cull, and of each dose.
    pub(super) culls: Vec<[u32; 2]>,
    pub(super) doses: Vec<[u32; 2]>,
}

impl History {
    /// The step in which the case at `position` was infected.
    pub(super) fn infection(&self, position: u32) -> u32 {
        self.infections.get(position) & !INTRODUCED
    }

    #[inline]
    pub(super) fn removal(&self, position: u32) -> Option<u32> {
        Some(self.removals.get(position)).filter(|step| *step > 0)
    }

    /// The steps for which the point at `position` is infectious, should it be infected.
    #[inline]
    pub(super) fn infectious_steps(&self, plan: &Plan, position: u32) -> u32 {
        plan.infectious.draw(self.infectious.child(position.into()))
    }

    #[inline]
    pub(super) fn onset(&self, plan: &Plan, position: u32) -> u32 {
        match (self.infections.get(position), &plan.latent) {
            (step @ ..INTRODUCED, Some(latent)) => {
                step + latent.draw(self.latent.child(position.into()))
            }
            (step, _) => step & !INTRODUCED,
        }
    }

    #[inline]
    pub(super) fn course(&self, plan: &Plan, position: u32) -> Course {
        let onset = self.onset(plan, position);
        Course { onset, recovery: onset + self.infectious_steps(plan, position) }
    }
}

pub(super) struct Disease<'a> {
    pub(super) plan: Arc<Plan<'a>>,
    pub(super) history: History,
    pub(super) counts: Counts,
    onsets: Calendar<Vec<u32>>,
    recoveries: Calendar<u32>,
}

impl<'a> Disease<'a> {
    pub(super) fn new(plan: Arc<Plan<'a>>, run: Key) -> Self {
        let len = plan.index.len();
        let history = History {
            latent: Draw::Latent.of(run),
            infectious: Draw::Infectious.of(run),
            cases: Bits::new(len),
            infections: Paged::default(),
            removals: Paged::default(),
            culls: Vec::new(),
            doses: Vec::new(),
        };
        let counts = Counts { susceptible: len as u32, ..Counts::default() };
        let (onsets, recoveries) = Default::default();
        Self { plan, history, counts, onsets, recoveries }
    }

    /// The compartment of a point between two steps.
    pub(super) fn state(&self, position: u32) -> State {
        if self.history.removal(position).is_some() {
            return State::Removed;
        } else if !self.history.cases.contains(position) {
            return State::Susceptible;
        }
        match self.history.course(&self.plan, position) {
            Course { onset, .. } if self.counts.step < onset => State::Exposed,
            Course { recovery, .. } if self.counts.step < recovery => State::Infectious,
            _ => State::Recovered,
        }
    }

    fn enter(&mut self, cases: &[u32], infection: u32) {
        for &case in cases {
            self.history.cases.insert(case);
            self.history.infections.set(case, infection);
        }
        let count = cases.len() as u32;
        self.counts.new_cases += count;
        self.counts.susceptible -= count;
        self.counts.exposed += count;
    }

    fn turn_infectious(&mut self, cases: &[u32]) {
        for &case in cases {
            let steps = self.history.infectious_steps(&self.plan, case);
            *self.recoveries.at(self.counts.step + steps) += 1;
        }
        self.counts.exposed -= cases.len() as u32;
        self.counts.infectious += cases.len() as u32;
    }

    /// Makes these susceptible points infectious at once.
    pub(super) fn introduce(&mut self, cases: &[u32]) {
        self.enter(cases, self.counts.step | INTRODUCED);
        self.turn_infectious(cases);
    }

    /// Passes one step, in which these susceptible points are infected. Returns the cases that turn
    /// infectious at its end.
    pub(super) fn progress(&mut self, cases: &[u32]) -> Vec<u32> {
        let step = self.counts.step + 1;
        (self.counts.step, self.counts.new_cases) = (step, 0);
        self.enter(cases, step);
        match self.plan.latent {
            None => self.onsets.at(step).extend_from_slice(cases),
            Some(_) => {
                for &case in cases {
                    self.onsets.at(self.history.onset(&self.plan, case)).push(case);
                }
            }
        }
        let mut onsets = self.onsets.take(step);
        if !self.history.removals.is_empty() {
            onsets.retain(|&case| self.history.removal(case).is_none());
        }
        self.turn_infectious(&onsets);
        let recoveries = self.recoveries.take(step);
        self.counts.infectious -= recoveries;
        self.counts.recovered += recoveries;
        onsets
    }

    /// Takes distinct `points` out of play from the next step on.
    pub(super) fn remove(&mut self, points: &[u32]) {
        // Apart from what depends on them, these scattered reads overlap.
        let states: Vec<State> = points.iter().map(|&point| self.state(point)).collect();
        for (&point, state) in points.iter().zip(states) {
            match state {
                State::Susceptible => self.counts.susceptible -= 1,
                State::Exposed => self.counts.exposed -= 1,
                State::Infectious => {
                    *self.recoveries.at(self.history.course(&self.plan, point).recovery) -= 1;
                    self.counts.infectious -= 1;
                }
                State::Recovered => self.counts.recovered -= 1,
                State::Removed => continue,
            }
            self.history.removals.set(point, self.counts.step + 1);
            self.counts.removed += 1;
        }
    }
}

//! The compartments and the contacts of one run, and the few calls that change them.
//!
//! Points are named by their positions in the index here.

use std::sync::Arc;

use super::executor::Executor;
use super::model::prepared::PreparedModel;
use super::routes::contacts::Contacts;
use super::run::{Case, Run, Treated};
use super::state::compartments::{Compartments, State};
use super::state::counts::Counts;
use super::state::event_times::EventTimes;
use crate::Result;
use crate::random::Key;

pub(super) struct Dynamics<'a> {
    pub(super) executor: Executor,
    compartments: Compartments<'a>,
    contacts: Contacts<'a>,
    /// The points that were infected in the latest step, or were introduced after it.
    pub(super) new_cases: Vec<u32>,
    culled: Treated,
    vaccinated: Treated,
    traced: Vec<Case>,
}

impl<'a> Dynamics<'a> {
    /// The run at step 0, without any case.
    pub(super) fn new(
        prepared: Arc<PreparedModel<'a>>,
        key: Key,
        tracing: bool,
        executor: Executor,
    ) -> Self {
        let contacts = Contacts::new(prepared.index, key, tracing);
        Self {
            executor,
            compartments: Compartments::new(prepared, key),
            contacts,
            new_cases: Vec::new(),
            culled: Treated::default(),
            vaccinated: Treated::default(),
            traced: Vec::new(),
        }
    }

    pub(super) fn prepared(&self) -> &PreparedModel<'a> {
        &self.compartments.prepared
    }

    pub(super) fn counts(&self) -> Counts {
        self.compartments.counts
    }

    pub(super) fn state(&self, position: u32) -> State {
        self.compartments.state(position)
    }

    /// The points that are not susceptible.
    pub(super) fn not_susceptible(&self) -> impl Iterator<Item = u32> {
        let len = self.prepared().index.len();
        self.contacts
            .susceptible
            .members
            .removed()
            .iter()
            .take_while(move |at| (*at as usize) < len)
    }

    /// Passes one step of transmission and progression. Returns the cases that turn infectious at
    /// its end.
    pub(super) fn step(&mut self) -> Result<Vec<u32>> {
        // The old list is freed first, which lowers the peak of memory.
        self.new_cases = Vec::new();
        self.new_cases = self.contacts.transmit(&self.compartments, &mut self.executor)?;
        let onsets = self.compartments.progress(&self.new_cases);
        self.contacts.add_sources(self.counts().step + 1, &onsets);
        if let Some(log) = &self.contacts.infectors {
            let (index, step) = (self.prepared().index, self.counts().step);
            self.traced.extend(self.new_cases.iter().map(|&case| Case {
                point: index.id(case),
                step,
                source: log.source(case).map(|source| index.id(source)),
            }));
        }
        Ok(onsets)
    }

    /// Makes a point infectious if it is susceptible, and returns whether it was.
    pub(super) fn infect(&mut self, position: u32) -> bool {
        if self.state(position) != State::Susceptible {
            return false;
        }
        let step = self.counts().step;
        self.contacts.susceptible.members.remove(position);
        self.compartments.introduce(&[position]);
        self.contacts.add_sources(step + 1, &[position]);
        self.new_cases.push(position);
        if self.contacts.infectors.is_some() {
            self.traced.push(Case {
                point: self.prepared().index.id(position),
                step,
                source: None,
            });
        }
        true
    }

    /// Counts `cases` as reported. From now on, each reported case's transmission is multiplied by
    /// `quarantine`, and all transmission by `ban`.
    pub(super) fn report(&mut self, cases: &[u32], quarantine: f64, ban: f64) {
        let thinning = &mut self.contacts.thinning;
        thinning.quarantine = quarantine;
        thinning.ban = ban;
        cases.iter().for_each(|&case| _ = thinning.reported.insert(case));
        self.compartments.counts.reported += cases.len() as u32;
    }

    /// Culls `points`, whatever their state. Points that have been culled already are skipped.
    pub(super) fn cull(&mut self, points: &[u32]) {
        let Compartments { prepared, times, counts, .. } = &mut self.compartments;
        let new = self.culled.add(points.iter().copied(), prepared);
        counts.culled += new.len() as u32;
        times.culls.extend(new.iter().map(|&point| [point, counts.step + 1]));
        new.iter().for_each(|&point| _ = self.contacts.susceptible.members.remove(point));
        self.compartments.remove(&new);
    }

    /// Gives `points` a dose, whatever their state. Points that have had one or have been culled
    /// are skipped.
    pub(super) fn dose(&mut self, points: &[u32]) {
        let Compartments { prepared, times, counts, .. } = &mut self.compartments;
        let alive = points.iter().copied().filter(|&point| !self.culled.positions.contains(point));
        let new = self.vaccinated.add(alive, prepared);
        counts.vaccinated += new.len() as u32;
        times.doses.extend(new.iter().map(|&point| [point, counts.step + 1]));
    }

    /// Removes those of the `points` that are susceptible.
    pub(super) fn protect(&mut self, points: &[u32]) {
        let susceptible = &mut self.contacts.susceptible.members;
        let protected: Vec<u32> =
            points.iter().copied().filter(|&point| susceptible.remove(point)).collect();
        self.compartments.remove(&protected);
    }

    /// The record of the run, which has this `number` and `curve`.
    pub(super) fn finish(self, number: u64, curve: Vec<Counts>) -> (Run, EventTimes, Executor) {
        let Self {
            executor,
            compartments: Compartments { times, .. },
            culled,
            vaccinated,
            mut traced,
            ..
        } = self;
        for step in traced.chunk_by_mut(|a, b| a.step == b.step) {
            step.sort_unstable_by_key(|case| case.point);
        }
        let infected = times.cases.clone();
        (Run { number, curve, traced, infected, culled, vaccinated }, times, executor)
    }
}

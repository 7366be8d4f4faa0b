//! One run without control, which advances a step at a time and can be acted on between steps.

use super::contacts::Contacts;
use super::crew::Crew;
use super::disease::{Disease, History, State};
use super::model::Model;
use super::record::{Case, Counts, Run};
use crate::kernel::Table;
use crate::random::Key;
use crate::{Index, Result};

pub(super) struct Outbreak<'a> {
    index: &'a Index,
    pub(super) crew: Crew,
    disease: Disease<'a>,
    contacts: Contacts<'a>,
    /// The cases that turned infectious at the end of the latest step.
    onsets: Vec<u32>,
    traced: Vec<Case>,
}

impl<'a> Outbreak<'a> {
    /// The run at step 0, without any case.
    pub(super) fn new(
        index: &'a Index,
        model: &'a Model,
        table: &'a Table,
        key: Key,
        tracing: bool,
        crew: Crew,
    ) -> Self {
        let disease = Disease::new(model, index.len(), key);
        let contacts = Contacts::new(index, table, key, tracing);
        Self { index, crew, disease, contacts, onsets: Vec::new(), traced: Vec::new() }
    }

    pub(super) fn counts(&self) -> Counts {
        self.disease.counts
    }

    pub(super) fn state(&self, position: u32) -> State {
        self.disease.state(position)
    }

    pub(super) fn onsets(&self) -> &[u32] {
        &self.onsets
    }

    /// Transmission and progression.
    pub(super) fn step(&mut self) -> Result<()> {
        self.onsets = Vec::new();
        let cases = self.contacts.transmit(&self.disease, &mut self.crew)?;
        self.onsets = self.disease.progress(&cases);
        self.contacts.admit(self.counts().step + 1, &self.onsets);
        self.trace(&cases, true);
        Ok(())
    }

    /// Makes a point infectious, if it is susceptible.
    pub(super) fn infect(&mut self, position: u32) {
        if self.state(position) == State::Susceptible {
            self.contacts.susceptible.members.remove(position);
            self.disease.introduce(&[position]);
            self.contacts.admit(self.counts().step + 1, &[position]);
            self.onsets.push(position);
            self.trace(&[position], false);
        }
    }

    /// Removes a point in any state.
    pub(super) fn cull(&mut self, position: u32) {
        self.contacts.susceptible.members.remove(position);
        self.disease.remove(position);
    }

    /// Removes a point, if it is susceptible.
    pub(super) fn vaccinate(&mut self, position: u32) {
        if self.state(position) == State::Susceptible {
            self.cull(position);
        }
    }

    fn trace(&mut self, cases: &[u32], transmitted: bool) {
        let Some(tracer) = &self.contacts.tracer else { return };
        let id = |position: u32| self.index.engine.entry(position as usize).1;
        self.traced.extend(cases.iter().map(|&case| Case {
            point: id(case),
            step: self.disease.counts.step,
            source: transmitted.then(|| id(tracer.sources.get(case))),
        }));
    }

    /// The record of the run, which has this `number` and `curve`.
    pub(super) fn finish(mut self, number: u64, curve: Vec<Counts>) -> (Run, History, Crew) {
        for step in self.traced.chunk_by_mut(|a, b| a.step == b.step) {
            step.sort_unstable_by_key(|case| case.point);
        }
        let history = self.disease.history;
        let run = Run { number, curve, traced: self.traced, infected: history.cases.clone() };
        (run, history, self.crew)
    }
}

//! The disease and its contacts in one run, and the few calls by which anything acts on them.
//!
//! Points are named by their positions here.

use std::sync::Arc;

use super::contacts::{Contacts, OUTSIDE};
use super::crew::Crew;
use super::disease::{Disease, History, State};
use super::plan::Plan;
use super::record::{Case, Counts, Run, Treated};
use crate::Result;
use crate::random::Key;

pub(super) struct Epidemic<'a> {
    pub(super) crew: Crew,
    disease: Disease<'a>,
    contacts: Contacts<'a>,
    /// The points that were infected in the latest step, or since.
    pub(super) new_cases: Vec<u32>,
    culled: Treated,
    vaccinated: Treated,
    traced: Vec<Case>,
}

impl<'a> Epidemic<'a> {
    /// The run at step 0, without any case.
    pub(super) fn new(plan: Arc<Plan<'a>>, key: Key, tracing: bool, crew: Crew) -> Self {
        let contacts = Contacts::new(plan.index, key, tracing);
        let (new_cases, culled, vaccinated, traced) = Default::default();
        Self {
            crew,
            disease: Disease::new(plan, key),
            contacts,
            new_cases,
            culled,
            vaccinated,
            traced,
        }
    }

    pub(super) fn plan(&self) -> &Plan<'a> {
        &self.disease.plan
    }

    pub(super) fn counts(&self) -> Counts {
        self.disease.counts
    }

    pub(super) fn state(&self, position: u32) -> State {
        self.disease.state(position)
    }

    /// The points that are not susceptible.
    pub(super) fn touched(&self) -> impl Iterator<Item = u32> {
        self.contacts.susceptible.members.gone(self.plan().index.len())
    }

    /// Transmission and progression. Returns the cases that turn infectious at the end of the step.
    pub(super) fn step(&mut self) -> Result<Vec<u32>> {
        self.new_cases = Vec::new();
        self.new_cases = self.contacts.transmit(&self.disease, &mut self.crew)?;
        let onsets = self.disease.progress(&self.new_cases);
        self.contacts.admit(self.counts().step + 1, &onsets);
        if let Some(tracer) = &self.contacts.tracer {
            let (index, step) = (self.plan().index, self.counts().step);
            self.traced.extend(self.new_cases.iter().map(|&case| {
                let source = Some(tracer.sources.get(case)).filter(|source| *source != OUTSIDE);
                Case { point: index.id(case), step, source: source.map(|source| index.id(source)) }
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
        self.disease.introduce(&[position]);
        self.contacts.admit(step + 1, &[position]);
        self.new_cases.push(position);
        if self.contacts.tracer.is_some() {
            self.traced.push(Case { point: self.plan().index.id(position), step, source: None });
        }
        true
    }

    /// Counts `cases` as reported. From now on, the transmission of reported cases has the factor
    /// `quarantine`, and that of all has the factor `ban`.
    pub(super) fn report(&mut self, cases: &[u32], quarantine: f64, ban: f64) {
        let thinning = &mut self.contacts.thinning;
        (thinning.quarantine, thinning.ban) = (quarantine, ban);
        cases.iter().for_each(|&case| _ = thinning.reported.insert(case));
        self.disease.counts.reported += cases.len() as u32;
    }

    /// Removes `points` in any state, unless they have been culled.
    pub(super) fn cull(&mut self, points: &[u32]) {
        let Disease { plan, history, counts, .. } = &mut self.disease;
        let new = self.culled.add(points.iter().copied(), plan);
        counts.culled += new.len() as u32;
        history.culls.extend(new.iter().map(|&point| [point, counts.step + 1]));
        new.iter().for_each(|&point| self.contacts.susceptible.members.remove(point));
        self.disease.remove(&new);
    }

    /// Spends doses on `points` in any state, unless they have had one or have been culled.
    pub(super) fn dose(&mut self, points: &[u32]) {
        let Disease { plan, history, counts, .. } = &mut self.disease;
        let alive = points.iter().copied().filter(|&point| !self.culled.positions.contains(point));
        let new = self.vaccinated.add(alive, plan);
        counts.vaccinated += new.len() as u32;
        history.doses.extend(new.iter().map(|&point| [point, counts.step + 1]));
    }

    /// Removes those of the `points` that are susceptible.
    pub(super) fn protect(&mut self, points: &[u32]) {
        let susceptible = &mut self.contacts.susceptible.members;
        let protected: Vec<u32> =
            points.iter().copied().filter(|&point| susceptible.take(point)).collect();
        self.disease.remove(&protected);
    }

    /// The record of the run, which has this `number` and `curve`.
    pub(super) fn finish(self, number: u64, curve: Vec<Counts>) -> (Run, History, Crew) {
        let Self { crew, disease: Disease { history, .. }, culled, vaccinated, mut traced, .. } =
            self;
        for step in traced.chunk_by_mut(|a, b| a.step == b.step) {
            step.sort_unstable_by_key(|case| case.point);
        }
        let infected = history.cases.clone();
        (Run { number, curve, traced, infected, culled, vaccinated }, history, crew)
    }
}

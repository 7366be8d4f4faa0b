//! The compartments and the contacts of one run, and the few calls that change them.
//!
//! Points are named by their positions in the index here.

use std::sync::Arc;

use super::executor::Executor;
use super::model::history::Events;
use super::model::prepared::PreparedModel;
use super::routes::Routes;
use super::run::{Acted, Case, PointEvents, Run, Treated};
use super::state::compartments::{Compartments, State};
use super::state::counts::Counts;
use super::state::event_times::EventTimes;
use crate::Result;
use crate::random::Key;
use crate::sort::sort_by_number;

/// What a run keeps, besides its counts.
#[derive(Clone, Copy, Default)]
pub(super) struct Recording {
    /// Who infected whom.
    pub(super) cases: bool,
    /// The events of each point.
    pub(super) events: bool,
    /// The number of cases by each route.
    pub(super) routes: bool,
}

pub(super) struct Dynamics<'a> {
    pub(super) executor: Executor,
    pub(super) compartments: Compartments<'a>,
    routes: Routes<'a>,
    cases_by_route: [u32; 3],
    /// The points that were infected in the latest step, or were introduced after it.
    pub(super) new_cases: Vec<u32>,
    culled: Treated,
    vaccinated: Treated,
    recording: Recording,
    traced: Vec<Case>,
    /// The counts at the end of the history.
    before: Counts,
}

impl<'a> Dynamics<'a> {
    /// The run at the end of its history, before any first case is added or any dose protects.
    pub(super) fn new(
        prepared: Arc<PreparedModel<'a>>,
        key: Key,
        recording: Recording,
        executor: Executor,
    ) -> Self {
        let mut dynamics = Self {
            executor,
            routes: Routes::new(
                &prepared,
                key,
                recording.cases || recording.events || recording.routes,
            ),
            cases_by_route: [0; 3],
            compartments: Compartments::new(prepared, key),
            new_cases: Vec::new(),
            culled: Treated::default(),
            vaccinated: Treated::default(),
            recording,
            traced: Vec::new(),
            before: Counts::default(),
        };
        dynamics.past().into_iter().for_each(|(point, events)| dynamics.restore(point, events));
        dynamics.before = dynamics.counts();
        dynamics
    }

    /// Takes up the `events` that a `point` had before the run.
    fn restore(&mut self, point: u32, events: Events) {
        let now = self.counts().step;
        let Compartments { counts, restrictions, .. } = &mut self.compartments;
        counts.reported +=
            u32::from(events.reported.is_some() && restrictions.reported.insert(point));
        counts.culled += u32::from(events.culled.is_some() && self.culled.positions.insert(point));
        counts.vaccinated +=
            u32::from(events.vaccinated.is_some() && self.vaccinated.positions.insert(point));
        if events.culled.is_some() {
            self.compartments.remove(&[point], now);
        }
        match self.state(point) {
            State::Susceptible => return,
            State::Exposed => self.routes.add(&[point], &[], now + 1),
            State::Infectious => self.routes.add(&[point], &[point], now + 1),
            _ => {}
        }
        self.routes.targets.susceptible.members.remove(point);
        self.new_cases.extend((events.infected == Some(now as i32)).then_some(point));
    }

    /// The position and the events of each point that had any before the run.
    pub(super) fn past(&self) -> Vec<(u32, Events)> {
        self.compartments.times.past.clone()
    }

    /// Makes the run list its reports among its events.
    pub(super) fn list_reports(&mut self) {
        self.compartments.times.reports = Some(Vec::new());
    }

    pub(super) fn is_case(&self, position: u32) -> bool {
        self.compartments.times.cases.contains(position)
    }

    pub(super) fn is_reported(&self, position: u32) -> bool {
        self.compartments.restrictions.reported.contains(position)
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
        self.routes
            .targets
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
        self.new_cases = self.routes.transmit(&self.compartments, &mut self.executor)?;
        let onsets = self.compartments.progress(&self.new_cases);
        self.routes.add(&self.new_cases, &onsets, self.compartments.counts.step + 1);
        if let Some(log) = self.routes.targets.infectors.as_ref().filter(|_| self.recording.routes)
        {
            let routes = self.new_cases.iter().filter_map(|case| log.route(*case));
            routes.for_each(|route| self.cases_by_route[route as usize] += 1);
        }
        if let Some(log) = self.routes.targets.infectors.as_ref().filter(|_| self.recording.cases) {
            let (index, step) = (self.prepared().index, self.counts().step);
            self.traced.extend(self.new_cases.iter().map(|&case| Case {
                point: index.id(case),
                step,
                source: log.source(case).map(|source| index.id(source)),
            }));
        }
        Ok(onsets)
    }

    /// Infects a point if it is susceptible, and returns whether it has turned infectious. One that
    /// `is_introduced` has no latent period.
    pub(super) fn infect(&mut self, position: u32, is_introduced: bool) -> bool {
        if !self.routes.targets.susceptible.members.remove(position) {
            return false;
        }
        let (step, point) = (self.counts().step, self.prepared().index.id(position));
        let is_infectious = self.compartments.add_case(position, is_introduced);
        self.routes.add(&[position], is_infectious.then_some(position).as_slice(), step + 1);
        self.new_cases.push(position);
        self.routes.targets.infectors.iter_mut().for_each(|log| log.record_outside(position));
        self.traced.extend(self.recording.cases.then_some(Case { point, step, source: None }));
        is_infectious
    }

    /// Counts some `cases` as reported, and returns those that had not been.
    pub(super) fn report(&mut self, mut cases: Vec<u32>) -> Vec<u32> {
        let Compartments { times, counts, restrictions, .. } = &mut self.compartments;
        cases.retain(|&case| restrictions.reported.insert(case));
        counts.reported += cases.len() as u32;
        if let Some(reports) = &mut times.reports {
            reports.extend(cases.iter().map(|&case| [case, counts.step + 1]));
        }
        cases
    }

    /// Culls `points`, whatever their state. Returns those that had not been culled before.
    pub(super) fn cull(&mut self, points: &[u32]) -> Vec<u32> {
        let Compartments { prepared, times, counts, .. } = &mut self.compartments;
        let (new, step) = (self.culled.add(points.iter().copied(), prepared), counts.step + 1);
        counts.culled += new.len() as u32;
        times.culls.extend(new.iter().map(|&point| [point, step]));
        new.iter().for_each(|&point| _ = self.routes.targets.susceptible.members.remove(point));
        self.compartments.remove(&new, step);
        new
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

    /// Removes those of the `points` that are susceptible, from the start of a `step` on.
    pub(super) fn protect(&mut self, points: &[u32], step: u32) {
        let susceptible = &mut self.routes.targets.susceptible.members;
        let protected: Vec<u32> =
            points.iter().copied().filter(|&point| susceptible.remove(point)).collect();
        self.compartments.remove(&protected, step);
    }

    /// The events of each point that has had any, in the order of the points' numbers.
    fn events(&self) -> Vec<PointEvents> {
        let (prepared, times) = (self.prepared(), &self.compartments.times);
        let describe = |(position, events): (u32, Events)| {
            let log = self
                .routes
                .targets
                .infectors
                .as_ref()
                .filter(|_| events.is_case() && !times.is_past(position));
            let route = log.and_then(|log| log.route(position));
            let source =
                log.and_then(|log| log.source(position)).map(|source| prepared.index.id(source));
            PointEvents { point: prepared.index.id(position), events, source, route }
        };
        let mut all: Vec<_> =
            times.events(prepared, self.counts().step).into_iter().map(describe).collect();
        sort_by_number(&mut all, |one| one.point);
        all
    }

    /// The record of the run, which has this `number` and `curve`, and in which some measures `acted`.
    /// The set of cases moves from the times into the record.
    pub(super) fn finish(
        self,
        number: u64,
        curve: Vec<Counts>,
        acted: Acted,
    ) -> (Run, EventTimes, Executor) {
        let events = if self.recording.events { self.events() } else { Vec::new() };
        let Self {
            executor,
            mut compartments,
            cases_by_route: routes,
            culled,
            vaccinated,
            mut traced,
            before,
            ..
        } = self;
        for step in traced.chunk_by_mut(|a, b| a.step == b.step) {
            sort_by_number(step, |case| case.point);
        }
        // The set has a bit for every point, so a copy would slow down a small outbreak among many.
        let infected = std::mem::take(&mut compartments.times.cases);
        let reported = compartments.restrictions.reported;
        let mut run = Run {
            number,
            curve,
            before,
            traced,
            events,
            infected,
            reported,
            culled,
            vaccinated,
            routes,
            acted,
        };
        compartments.times.past.iter().for_each(|(point, events)| run.leave_out(*point, *events));
        (run, compartments.times, executor)
    }
}

//! Finds the points that are infected in each step.
//!
//! A case draws its contacts for up to eight steps in one traversal of the tree. The contacts of
//! later steps wait in a calendar. One of them counts if, when it is due, its source has not been
//! removed and its target is still susceptible.

use super::active_set::{ActiveSet, Contact, Search, Trials};
use super::infectors::{BACKGROUND, InfectorLog, StepState};
use super::thinning::{Pair, Thinning, Window, trials};
use crate::bit_set::sort_positions;
use crate::engine::MOST_TRIALS;
use crate::kernel::Table;
use crate::random::Key;
use crate::remaining::Remaining;
use crate::spread::executor::Executor;
use crate::spread::model::prepared::PreparedModel;
use crate::spread::model::streams::Choice;
use crate::spread::state::calendar::Calendar;
use crate::spread::state::compartments::Compartments;
use crate::{Index, Result};

pub(crate) struct Contacts<'a> {
    index: &'a Index,
    pub(crate) susceptible: ActiveSet<'a>,
    /// For each step, the cases that draw their next contacts in it.
    sources: Calendar<Vec<u32>>,
    /// For each step, the contacts that were drawn ahead for it.
    drawn_ahead: Calendar<Vec<Pair>>,
    pub(crate) thinning: Thinning,
    pub(crate) infectors: Option<InfectorLog<'a>>,
}

impl<'a> Contacts<'a> {
    pub(crate) fn new(prepared: &PreparedModel<'a>, run: Key, logs_infectors: bool) -> Self {
        let (index, targets) = (prepared.index, &prepared.disease.targets);
        let all = Remaining::all(index.len());
        Self {
            index,
            susceptible: ActiveSet::new(targets.clone(), all, Choice::Contacts.of(run)),
            sources: Calendar::after(prepared.now),
            drawn_ahead: Calendar::after(prepared.now),
            thinning: Thinning::new(run),
            infectors: logs_infectors.then(|| InfectorLog::new(targets.clone(), run)),
        }
    }

    /// Makes these `cases` transmit from `step` on.
    pub(crate) fn add_sources(&mut self, step: u32, cases: &[u32]) {
        self.sources.at(step).extend_from_slice(cases);
    }

    /// Returns the points infected in the next step, in tree order, and removes them from the
    /// susceptible set.
    pub(crate) fn transmit(
        &mut self,
        compartments: &Compartments,
        executor: &mut Executor,
    ) -> Result<Vec<u32>> {
        let step = compartments.counts.step + 1;
        let mut sources = self.sources.take(step);
        let mut contacts = self.drawn_ahead.take(step);
        let mut cases = Vec::new();
        if self.susceptible.members.count() == 0 {
            return Ok(cases);
        }
        let is_active = |source: u32| compartments.times.removal(source).is_none();
        sources.retain(|&source| is_active(source));
        contacts.retain(|&[source, target]| {
            self.susceptible.members.contains(target) && is_active(source)
        });
        sort_positions(&mut sources, self.index.len());

        self.schedule_next_draws(&sources, step, compartments, executor);
        if let Some(background) = &compartments.prepared.background {
            self.infect_from_background(
                &background.table,
                background.factor(step)?,
                &mut cases,
                executor,
            )?;
        }
        self.infect_by_kernel(&sources, contacts, &mut cases, compartments, executor)?;
        sort_positions(&mut cases, self.index.len());
        Ok(cases)
    }

    /// Schedules another draw for those `sources` that are infectious for longer than one covers.
    fn schedule_next_draws(
        &mut self,
        sources: &[u32],
        step: u32,
        compartments: &Compartments,
        executor: &Executor,
    ) {
        let steps_left = |source| compartments.course(source).recovery as u32 + 1 - step;
        let lasting = executor.filter(sources, |source| steps_left(source) > MOST_TRIALS);
        self.add_sources(step + MOST_TRIALS, &lasting);
    }

    fn infect_from_background(
        &mut self,
        table: &Table,
        factor: f64,
        cases: &mut Vec<u32>,
        executor: &mut Executor,
    ) -> Result<()> {
        // The background is a kernel that is the same everywhere, so any point can be its source.
        let trials = &|_| Ok(Trials { count: 1, factor });
        let search = Search { weighted: true, trials, ..Search::rings(table) };
        let found = self.susceptible.draw(executor, &search, &[0])?;
        self.infect(found.iter().flatten().map(|contact| [BACKGROUND, contact.target]), cases);
        Ok(())
    }

    /// Draws the contacts of `sources` batch by batch, and adds the points that they infect to
    /// `cases`. The `contacts` that were drawn ahead for this step go with the first batch.
    fn infect_by_kernel(
        &mut self,
        all_sources: &[u32],
        mut contacts: Vec<Pair>,
        cases: &mut Vec<u32>,
        compartments: &Compartments,
        executor: &mut Executor,
    ) -> Result<()> {
        let step = compartments.counts.step + 1;
        let search = Search {
            table: &compartments.prepared.contacts,
            weighted: true,
            infectivity: compartments.prepared.disease.infectivity(),
            trials: &|source| trials(compartments, source, step),
        };
        let mut sources = all_sources;
        if let Some(log) = &mut self.infectors {
            log.end_batch(sources);
        }
        let mut contacts_per_source = None;
        loop {
            // There is no batch once the sources or the susceptible points have run out.
            let batch = self.susceptible.next_batch(&search, &mut sources)?;
            if let Some(batch) = batch {
                let found = self.susceptible.draw(executor, &search, batch)?;
                let due = found.iter().flatten().filter(|contact| contact.trial == 0);
                contacts_per_source.get_or_insert_with(|| due.count() as f64 / batch.len() as f64);
                self.sort_by_step(found, step, &mut contacts);
            }
            self.thinning.thin(compartments, Window::WHOLE, &mut contacts)?;
            self.infect(contacts.drain(..), cases);
            if let Some(log) = &mut self.infectors {
                log.end_batch(sources);
            }
            if batch.is_none() || sources.is_empty() {
                break;
            }
        }
        let Some(log) = &mut self.infectors else { return Ok(()) };
        let contacts = contacts_per_source.unwrap_or(0.0) * all_sources.len() as f64;
        let state = StepState { search: &search, thinning: &self.thinning, compartments };
        log.end_step(all_sources, contacts, &state, executor)
    }

    /// Adds the contacts of this `step` to `due`, and puts the later ones in the calendar.
    fn sort_by_step(&mut self, found: Vec<Vec<Contact>>, step: u32, due: &mut Vec<Pair>) {
        for Contact { source, target, trial } in found.into_iter().flatten() {
            let list = if trial == 0 { &mut *due } else { self.drawn_ahead.at(step + trial) };
            list.push([source, target]);
        }
    }

    /// Moves the targets of some `contacts` from the susceptible set to `cases`.
    fn infect(&mut self, contacts: impl Iterator<Item = Pair>, cases: &mut Vec<u32>) {
        for pair @ [_, target] in contacts {
            let is_first = self.susceptible.members.remove(target);
            if is_first {
                cases.push(target);
            }
            if let Some(log) = &mut self.infectors {
                log.record(pair, is_first);
            }
        }
    }
}

//! Infection by the distance kernel.
//!
//! A case draws its contacts for up to eight steps in one traversal of the tree. The contacts of
//! later steps wait in a calendar. One of them counts if, when it is due, its source has not been
//! removed and its target is still susceptible.

use super::active_set::{Contact, Search};
use super::infectors::StepState;
use super::thinning::{Thinning, Window, trials};
use super::{InfectionRoute, Pair, Targets};
use crate::Result;
use crate::engine::MOST_TRIALS;
use crate::random::Key;
use crate::sort::sort_positions;
use crate::spread::executor::Executor;
use crate::spread::model::prepared::PreparedModel;
use crate::spread::state::calendar::Calendar;
use crate::spread::state::compartments::Compartments;

pub(super) struct KernelRoute {
    /// For each step, the cases that draw their next contacts in it.
    sources: Calendar<Vec<u32>>,
    /// For each step, the contacts that were drawn ahead for it.
    drawn_ahead: Calendar<Vec<Pair>>,
    thinning: Thinning,
}

impl InfectionRoute for KernelRoute {
    fn add_sources(&mut self, cases: &[u32], step: u32) {
        self.sources.at(step).extend_from_slice(cases);
    }

    fn transmit(
        &mut self,
        compartments: &Compartments,
        targets: &mut Targets,
        executor: &mut Executor,
    ) -> Result<()> {
        let step = compartments.counts.step + 1;
        let mut sources = self.sources.take(step);
        let mut contacts = self.drawn_ahead.take(step);
        let (susceptible, has_cases) = (&targets.susceptible.members, !targets.cases.is_empty());
        if susceptible.count() == 0 && !has_cases {
            return Ok(());
        }
        let is_active = |source: u32| compartments.times.removal(source).is_none();
        sources.retain(|&source| is_active(source));
        contacts.retain(|&[source, target]| {
            (susceptible.contains(target) || has_cases && compartments.is_susceptible(target))
                && is_active(source)
        });
        sort_positions(&mut sources, compartments.prepared.index.len());
        self.schedule_next_draws(&sources, step, compartments, executor);
        self.infect(&sources, contacts, compartments, targets, executor)
    }
}

impl KernelRoute {
    pub(super) fn new(prepared: &PreparedModel, run: Key) -> Self {
        let (sources, drawn_ahead) = (Calendar::after(prepared.now), Calendar::after(prepared.now));
        Self { sources, drawn_ahead, thinning: Thinning::new(run) }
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
        self.add_sources(&lasting, step + MOST_TRIALS);
    }

    /// Draws the contacts of `sources` batch by batch, and infects their targets. The `contacts` that
    /// were drawn ahead for this step go with the first batch.
    fn infect(
        &mut self,
        all_sources: &[u32],
        mut contacts: Vec<Pair>,
        compartments: &Compartments,
        targets: &mut Targets,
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
        if let Some(log) = &mut targets.infectors {
            log.end_batch(sources);
        }
        let mut contacts_per_source = None;
        loop {
            // There is no batch once the sources or the susceptible points have run out.
            let batch = targets.susceptible.next_batch(&search, &mut sources)?;
            if let Some(batch) = batch {
                let found = targets.susceptible.draw(executor, &search, batch)?;
                let due = found.iter().flatten().filter(|contact| contact.trial == 0);
                contacts_per_source.get_or_insert_with(|| due.count() as f64 / batch.len() as f64);
                self.sort_by_step(found, step, &mut contacts);
            }
            self.thinning.thin(compartments, Window::WHOLE, &mut contacts)?;
            targets.infect(contacts.drain(..));
            if let Some(log) = &mut targets.infectors {
                log.end_batch(sources);
            }
            if batch.is_none() || sources.is_empty() {
                break;
            }
        }
        let Some(log) = &mut targets.infectors else { return Ok(()) };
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
}

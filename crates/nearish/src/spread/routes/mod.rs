//! The routes of infection: the background, shipments and the kernel.
//!
//! Each has its own random streams. Each offers contacts to the points that were susceptible at the
//! start of the step, whatever the routes before it have done.

pub(crate) mod active_set;
mod background;
mod infectors;
mod kernel;
pub(crate) mod shipments;
mod thinning;

use self::active_set::ActiveSet;
use self::background::BackgroundRoute;
use self::infectors::InfectorLog;
use self::kernel::KernelRoute;
use self::shipments::ShipmentRoute;
use super::executor::Executor;
use super::model::prepared::PreparedModel;
use super::model::streams::Choice;
use super::state::compartments::Compartments;
use crate::Result;
use crate::random::Key;
use crate::remaining::Remaining;
use crate::sort::sort_positions;

/// A source and the target that it reaches.
type Pair = [u32; 2];

/// One way in which points are infected.
trait InfectionRoute: Send + Sync {
    /// Learns of some `cases` that have been infected before this `step`.
    fn add_cases(&mut self, _cases: &[u32], _step: u32) {}

    /// Learns of some `cases` that transmit from this `step` on.
    fn add_sources(&mut self, _cases: &[u32], _step: u32) {}

    /// Infects the `targets` that it reaches in the next step.
    fn transmit(
        &mut self,
        compartments: &Compartments,
        targets: &mut Targets,
        executor: &mut Executor,
    ) -> Result<()>;
}

/// The points that can be infected, and those that have been in this step.
pub(crate) struct Targets<'a> {
    pub(crate) susceptible: ActiveSet<'a>,
    pub(crate) infectors: Option<InfectorLog<'a>>,
    cases: Vec<u32>,
}

impl Targets<'_> {
    /// Takes some `contacts`, whose targets were all susceptible at the start of the step.
    fn infect(&mut self, contacts: impl Iterator<Item = Pair>) {
        for pair @ [_, target] in contacts {
            let is_first = self.susceptible.members.remove(target);
            if is_first {
                self.cases.push(target);
            }
            if let Some(log) = &mut self.infectors {
                log.record(pair, is_first);
            }
        }
    }
}

/// All routes of one run.
pub(crate) struct Routes<'a> {
    pub(crate) targets: Targets<'a>,
    routes: Vec<Box<dyn InfectionRoute + 'a>>,
}

impl<'a> Routes<'a> {
    pub(crate) fn new(prepared: &PreparedModel<'a>, run: Key, logs_infectors: bool) -> Self {
        let mut routes: Vec<Box<dyn InfectionRoute + 'a>> = Vec::new();
        if prepared.background.is_some() {
            routes.push(Box::new(BackgroundRoute::new(prepared, run)));
        }
        if !prepared.movements.is_empty() {
            routes.push(Box::new(ShipmentRoute::new(prepared, run)));
        }
        // The kernel comes last, because it ends the step of the log.
        routes.push(Box::new(KernelRoute::new(prepared, run)));
        let (index, all) = (&prepared.disease.targets, Remaining::all(prepared.index.len()));
        let targets = Targets {
            susceptible: ActiveSet::new(index.clone(), all, Choice::Contacts.of(run)),
            infectors: logs_infectors.then(|| InfectorLog::new(index.clone(), run)),
            cases: Vec::new(),
        };
        Self { targets, routes }
    }

    /// Learns of some `cases` that have been infected before this `step`, and of the `sources` that
    /// transmit from it on.
    pub(crate) fn add(&mut self, cases: &[u32], sources: &[u32], step: u32) {
        for route in &mut self.routes {
            route.add_cases(cases, step);
            route.add_sources(sources, step);
        }
    }

    /// Returns the points infected in the next step, in tree order, and removes them from the
    /// susceptible set.
    pub(crate) fn transmit(
        &mut self,
        compartments: &Compartments,
        executor: &mut Executor,
    ) -> Result<Vec<u32>> {
        for route in &mut self.routes {
            route.transmit(compartments, &mut self.targets, executor)?;
        }
        let mut cases = std::mem::take(&mut self.targets.cases);
        sort_positions(&mut cases, compartments.prepared.index.len());
        Ok(cases)
    }
}

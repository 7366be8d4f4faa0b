//! Infection from outside, as a kernel that is the same everywhere.

use super::active_set::{ActiveSet, Search, Trials};
use super::infectors::BACKGROUND;
use super::{InfectionRoute, Targets};
use crate::Result;
use crate::random::Key;
use crate::remaining::Remaining;
use crate::spread::executor::Executor;
use crate::spread::model::prepared::PreparedModel;
use crate::spread::model::streams::Choice;
use crate::spread::state::compartments::Compartments;

pub(super) struct BackgroundRoute<'a> {
    /// The susceptible points, and some that have not been found to be so no longer.
    candidates: ActiveSet<'a>,
}

impl<'a> BackgroundRoute<'a> {
    pub(super) fn new(prepared: &PreparedModel<'a>, run: Key) -> Self {
        let (index, all) =
            (prepared.background_targets.clone(), Remaining::all(prepared.index.len()));
        Self { candidates: ActiveSet::new(index, all, Choice::Background.of(run)) }
    }
}

impl InfectionRoute for BackgroundRoute<'_> {
    fn transmit(
        &mut self,
        compartments: &Compartments,
        targets: &mut Targets,
        executor: &mut Executor,
    ) -> Result<()> {
        let (prepared, step) = (&compartments.prepared, compartments.counts.step + 1);
        let Some(background) = &prepared.background else { return Ok(()) };
        let factor = background.factor(step)?;
        let trials = &|_| Ok(Trials { count: 1, factor });
        let search = Search { weighted: true, trials, ..Search::rings(&background.table) };
        // Any point can be the source.
        let Some(source) = self.candidates.next_batch(&search, &mut &[0][..])? else {
            return Ok(());
        };
        for contact in self.candidates.draw(executor, &search, source)?.into_iter().flatten() {
            if !compartments.is_susceptible(contact.target) {
                self.candidates.members.remove(contact.target);
            } else if prepared.is_present(contact.target, step as i32) {
                targets.infect([[BACKGROUND, contact.target]].into_iter());
            }
        }
        Ok(())
    }
}

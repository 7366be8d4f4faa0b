//! Records who infected whom.

use super::active_set::{ActiveSet, Search, Trials};
use super::thinning::{Pair, Thinning};
use crate::random::Key;
use crate::remaining::Remaining;
use crate::spread::executor::Executor;
use crate::spread::model::streams::Choice;
use crate::spread::state::compartments::Compartments;
use crate::spread::state::paged::Paged;
use crate::{Index, Result};

/// The source of an infection from the background.
pub(crate) const BACKGROUND: u32 = u32::MAX;

/// The source of each case. Where several reach a case in one step, each has the same chance.
///
/// A step's sources are drawn in batches, and a point that one batch infects is hidden from the
/// later ones. So the later sources make extra draws against those points. The extra draws have
/// streams of their own, and the outbreak is the same with this log as without it.
pub(crate) struct InfectorLog<'a> {
    key: Key,
    sources: Paged,
    /// The points that earlier batches of the present step have infected.
    earlier_cases: ActiveSet<'a>,
}

impl<'a> InfectorLog<'a> {
    pub(crate) fn new(index: &'a Index, run: Key) -> Self {
        let none = Remaining::none(index.len());
        Self {
            key: Choice::Infector.of(run),
            sources: Paged::default(),
            earlier_cases: ActiveSet::new(index, none, Choice::OtherInfectors.of(run)),
        }
    }

    /// The position of the source of a `case`, unless it came from the background.
    pub(crate) fn source(&self, case: u32) -> Option<u32> {
        Some(self.sources.get(case)).filter(|source| *source != BACKGROUND)
    }

    /// Records that a source has reached a target, and says whether it `is_first` to do so.
    ///
    /// Each source has a random key, and the lowest is kept. So the order of calls does not matter.
    pub(crate) fn record(&mut self, [source, target]: Pair, is_first: bool) {
        let key = |source: u32| self.key.child(target.into()).child(source.into());
        if is_first || key(source) < key(self.sources.get(target)) {
            self.sources.set(target, source);
        }
    }

    /// Lets `sources` reach the `cases` that the present step has had so far.
    pub(crate) fn draw_other_sources(
        &mut self,
        sources: &[u32],
        cases: &[u32],
        search: &Search,
        (thinning, compartments): (&Thinning, &Compartments),
        executor: &mut Executor,
    ) -> Result<()> {
        if cases.is_empty() {
            return Ok(());
        }
        let known = self.earlier_cases.members.count();
        cases[known..].iter().for_each(|&case| self.earlier_cases.members.insert(case));
        let this_step_only = |source| Ok(Trials { count: 1, ..(search.trials)(source)? });
        let search = Search { trials: &this_step_only, ..*search };
        for sources in sources.chunks(1 << 12) {
            let found = self.earlier_cases.draw(executor, &search, sources)?;
            let mut pairs = found.iter().flatten().map(|one| [one.source, one.target]).collect();
            thinning.thin(compartments, &mut pairs)?;
            pairs.into_iter().for_each(|pair| self.record(pair, false));
        }
        Ok(())
    }

    /// Forgets the `cases` of a step that has ended.
    pub(crate) fn end_step(&mut self, cases: &[u32]) {
        let known = self.earlier_cases.members.count();
        cases[..known].iter().for_each(|&case| _ = self.earlier_cases.members.remove(case));
    }
}

//! Who reaches whom, and when.
//!
//! A case draws the contacts of up to eight steps in one walk. Those of later steps wait in a
//! calendar, and count if their source is still in play and their target still susceptible by then.

use super::bits::sort;
use super::calendar::Calendar;
use super::crew::Crew;
use super::disease::Disease;
use super::model::Draw;
use super::paged::Paged;
use super::pool::{Contact, Pool, Search, Trials};
use super::thinning::{Pair, Thinning, trials};
use crate::engine::MOST_TRIALS;
use crate::random::Key;
use crate::remaining::Remaining;
use crate::{Index, Result};

/// The source of an infection from the background.
pub(super) const OUTSIDE: u32 = u32::MAX;

/// For each case, the source that is named for it.
pub(super) struct Tracer<'a> {
    key: Key,
    pub(super) sources: Paged,
    /// The cases of the present step's earlier waves, which later ones may reach too.
    contested: Pool<'a>,
}

impl Tracer<'_> {
    /// The lowest of independent lots wins, which is fair in any order of arrival.
    fn enter(&mut self, [source, target]: Pair, first: bool) {
        let lot = |source: u32| self.key.child(target.into()).child(source.into());
        if first || lot(source) < lot(self.sources.get(target)) {
            self.sources.set(target, source);
        }
    }
}

pub(super) struct Contacts<'a> {
    index: &'a Index,
    pub(super) susceptible: Pool<'a>,
    /// The cases whose contacts are to be drawn from each step on.
    due: Calendar<Vec<u32>>,
    waiting: Calendar<Vec<Pair>>,
    pub(super) thinning: Thinning,
    pub(super) tracer: Option<Tracer<'a>>,
}

impl<'a> Contacts<'a> {
    pub(super) fn new(index: &'a Index, run: Key, tracing: bool) -> Self {
        let len = index.len();
        let tracer = tracing.then(|| Tracer {
            key: Draw::Lot.of(run),
            sources: Paged::default(),
            contested: Pool::new(index, Remaining::none(len), Draw::Rivals.of(run)),
        });
        let susceptible = Pool::new(index, Remaining::all(len), Draw::Contacts.of(run));
        let (due, waiting) = Default::default();
        Self { index, susceptible, due, waiting, thinning: Thinning::new(run), tracer }
    }

    /// These `cases` transmit from `step` on.
    pub(super) fn admit(&mut self, step: u32, cases: &[u32]) {
        self.due.at(step).extend_from_slice(cases);
    }

    /// The susceptible points that are reached in the next step, in order. They are so no more.
    pub(super) fn transmit(&mut self, disease: &Disease, crew: &mut Crew) -> Result<Vec<u32>> {
        let (plan, history, today) = (&*disease.plan, &disease.history, disease.counts.step + 1);
        let mut due = self.due.take(today);
        if self.susceptible.members.count() == 0 {
            self.waiting.take(today);
            return Ok(Vec::new());
        }
        due.retain(|&source| history.removal(source).is_none());
        sort(&mut due, self.index.len());
        let steps_left = |source: u32| history.course(plan, source).recovery + 1 - today;
        self.admit(
            today + MOST_TRIALS,
            &crew.filter(&due, |source| steps_left(source) > MOST_TRIALS),
        );

        let mut reached = self.waiting.take(today);
        let in_play = |&[source, target]: &Pair| {
            self.susceptible.members.contains(target) && history.removal(source).is_none()
        };
        reached.retain(in_play);
        let mut cases = Vec::new();
        if let Some(table) = &plan.background {
            // The kernel is the same everywhere, so any one point can stand for the source.
            let found = self.susceptible.draw(
                crew,
                &Search { weighted: true, ..Search::rings(table) },
                &[0],
            )?;
            self.infect(
                &mut found.iter().flatten().map(|one| [OUTSIDE, one.target]).collect(),
                &mut cases,
            );
        }
        let search = Search {
            table: &plan.contacts,
            weighted: true,
            infectivity: plan.model.infectivity.as_deref(),
            trials: &|source| trials(disease, source, today),
        };
        let (mut sources, mut contested) = (&due[..], 0);
        loop {
            let wave = self.susceptible.next_wave(&search, &mut sources)?;
            if let Some(tracer) = &mut self.tracer
                && contested < cases.len()
            {
                cases[contested..].iter().for_each(|&case| tracer.contested.members.insert(case));
                contested = cases.len();
            }
            // Once no one is left, the remaining sources matter only as rivals.
            self.contest(wave.unwrap_or(sources), &search, disease, crew)?;
            if let Some(wave) = wave {
                for Contact { source, target, trial } in
                    self.susceptible.draw(crew, &search, wave)?.into_iter().flatten()
                {
                    if trial == 0 { &mut reached } else { self.waiting.at(today + trial) }
                        .push([source, target]);
                }
            }
            self.thinning.thin(disease, &mut reached)?;
            self.infect(&mut reached, &mut cases);
            if wave.is_none() || sources.is_empty() {
                break;
            }
        }
        if let Some(tracer) = &mut self.tracer {
            cases[..contested].iter().for_each(|&case| tracer.contested.members.remove(case));
        }
        sort(&mut cases, self.index.len());
        Ok(cases)
    }

    /// Moves the targets that were `reached` from the susceptible to the `cases`.
    fn infect(&mut self, reached: &mut Vec<Pair>, cases: &mut Vec<u32>) {
        for pair @ [_, target] in reached.drain(..) {
            let first = self.susceptible.members.contains(target);
            if first {
                self.susceptible.members.remove(target);
                cases.push(target);
            }
            if let Some(tracer) = &mut self.tracer {
                tracer.enter(pair, first);
            }
        }
    }

    /// Lets `sources` compete for the cases of the step's earlier waves. These draws have streams
    /// of their own, so tracing does not change the outbreak.
    fn contest(
        &mut self,
        sources: &[u32],
        search: &Search,
        disease: &Disease,
        crew: &mut Crew,
    ) -> Result<()> {
        let Some(tracer) =
            self.tracer.as_mut().filter(|tracer| tracer.contested.members.count() > 0)
        else {
            return Ok(());
        };
        let once = |source| Ok(Trials { count: 1, ..(search.trials)(source)? });
        for sources in sources.chunks(1 << 12) {
            let found =
                tracer.contested.draw(crew, &Search { trials: &once, ..*search }, sources)?;
            let mut rivals = found.iter().flatten().map(|one| [one.source, one.target]).collect();
            self.thinning.thin(disease, &mut rivals)?;
            rivals.into_iter().for_each(|rival| tracer.enter(rival, false));
        }
        Ok(())
    }
}

//! Records who infected whom.
//!
//! Each source that reaches a case has a uniform key, and the one with the lowest key is named. A
//! step's sources are drawn in batches, and a point that one batch infects is hidden from the later
//! ones. So at the end of the step, the later sources make extra draws against those points.
//!
//! Thousands of sources may reach one case, and only a key below its lowest so far matters. So the
//! extra draws are made in rounds, for ever higher windows of keys, and a case leaves once the
//! windows have passed its lowest key. They have streams of their own, and the outbreak is the same
//! with this log as without it.

use super::Pair;
use super::active_set::{ActiveSet, Search, Trials};
use super::thinning::{Thinning, Window};
use crate::random::Key;
use crate::remaining::Remaining;
use crate::shared::Shared;
use crate::spread::executor::Executor;
use crate::spread::model::streams::Choice;
use crate::spread::run::Route;
use crate::spread::state::compartments::Compartments;
use crate::spread::state::paged::Paged;
use crate::{Index, Result};

/// Marks the source of an infection by a shipment. No position has this bit.
pub(super) const SHIPPED: u32 = 1 << 31;
/// The source of a first case. It is beyond every position.
const OUTSIDE: u32 = SHIPPED - 1;
/// The source of an infection from the background.
pub(super) const BACKGROUND: u32 = SHIPPED | OUTSIDE;
/// Each window of keys ends this many times as high as the one before.
const GROWTH: f64 = 2.0;

/// A case of the present step.
#[derive(Clone, Copy)]
struct NewCase {
    position: u32,
    source: u32,
    lowest_key: f64,
    /// The sources from this position on have had no chance to reach it.
    first_untried: u32,
}

pub(crate) struct InfectorLog<'a> {
    key: Key,
    /// The source of each case. For a case of the present step, it is its place in `new_cases`.
    sources: Paged,
    new_cases: Vec<NewCase>,
    /// The number of those cases whose batch has ended.
    batched: usize,
    /// The cases that a further source may still be named for.
    undecided: ActiveSet<'a>,
}

impl<'a> InfectorLog<'a> {
    pub(crate) fn new(index: Shared<'a, Index>, run: Key) -> Self {
        let none = Remaining::none(index.len());
        Self {
            key: Choice::Infector.of(run),
            sources: Paged::default(),
            new_cases: Vec::new(),
            batched: 0,
            undecided: ActiveSet::new(index, none, Choice::OtherInfectors.of(run)),
        }
    }

    /// The position of the source of a `case`, if it has one.
    pub(crate) fn source(&self, case: u32) -> Option<u32> {
        Some(self.sources.get(case) & !SHIPPED).filter(|source| *source < OUTSIDE)
    }

    /// The route by which a `case` was infected, unless it is a first case.
    pub(crate) fn route(&self, case: u32) -> Option<Route> {
        match self.sources.get(case) {
            OUTSIDE => None,
            BACKGROUND => Some(Route::Background),
            SHIPPED.. => Some(Route::Movement),
            _ => Some(Route::Kernel),
        }
    }

    /// Records a first `case`.
    pub(crate) fn record_outside(&mut self, case: u32) {
        self.sources.set(case, OUTSIDE);
    }

    /// Records that a source has reached a target, and says whether it `is_first` to do so.
    pub(super) fn record(&mut self, pair @ [source, position]: Pair, is_first: bool) {
        if is_first {
            self.sources.set(position, self.new_cases.len() as u32);
            self.new_cases.push(NewCase { position, source, lowest_key: 1.0, first_untried: 0 });
        }
        self.offer(pair, uniform(self.key, pair));
    }

    fn offer(&mut self, [source, target]: Pair, key: f64) {
        let case = &mut self.new_cases[self.sources.get(target) as usize];
        if key < case.lowest_key {
            case.source = source;
            case.lowest_key = key;
        }
    }

    /// Ends a batch, after which these sources are `left`. They are in ascending order.
    pub(crate) fn end_batch(&mut self, left: &[u32]) {
        for case in &mut self.new_cases[self.batched..] {
            case.first_untried = left.first().copied().unwrap_or(u32::MAX);
        }
        self.batched = self.new_cases.len();
    }

    /// Ends a step. Each of its `sources` gets its chance to reach the cases that were hidden from
    /// it. `contacts` is about the number of contacts that they would all have.
    pub(super) fn end_step(
        &mut self,
        sources: &[u32],
        contacts: f64,
        step: &StepState,
        executor: &mut Executor,
    ) -> Result<()> {
        let hidden = self.new_cases.iter().filter(|case| case.first_untried != u32::MAX);
        let first = hidden.clone().map(|case| case.first_untried).min().unwrap_or(u32::MAX);
        self.undecided.refill(hidden.map(|case| case.position));
        let sources = &sources[sources.partition_point(|source| *source < first)..];
        let mut window =
            Window { start: 0.0, end: (self.new_cases.len() as f64 / contacts).min(1.0) };
        while self.undecided.members.count() > 0 {
            self.draw_window(sources, window, step, executor)?;
            let decided = self.new_cases.iter().filter(|case| case.lowest_key <= window.end);
            decided.for_each(|case| _ = self.undecided.members.remove(case.position));
            window = Window { start: window.end, end: (GROWTH * window.end).min(1.0) };
        }
        for case in self.new_cases.drain(..) {
            self.sources.set(case.position, case.source);
        }
        self.batched = 0;
        Ok(())
    }

    /// Draws the contacts of some `sources` whose keys are in a `window`.
    fn draw_window(
        &mut self,
        mut sources: &[u32],
        window: Window,
        step: &StepState,
        executor: &mut Executor,
    ) -> Result<()> {
        let trials = |source| {
            let factor = (step.search.trials)(source)?.factor * window.share();
            Ok(Trials { count: 1, factor })
        };
        let search = Search { trials: &trials, ..*step.search };
        let keys = self.key.child(window.end.to_bits());
        let key = |pair| window.start + (window.end - window.start) * uniform(keys, pair);
        while let Some(batch) = self.undecided.next_batch(&search, &mut sources)? {
            let found = self.undecided.draw(executor, &search, batch)?;
            let mut pairs = Vec::new();
            for contacts in found.iter().flat_map(|list| list.chunks(1 << 10)) {
                // Each kind of scattered read has a loop of its own, so that they overlap.
                let places: Vec<u32> =
                    contacts.iter().map(|one| self.sources.get(one.target)).collect();
                let cases: Vec<NewCase> =
                    places.iter().map(|at| self.new_cases[*at as usize]).collect();
                let both = contacts.iter().map(|one| [one.source, one.target]).zip(cases);
                let matters = |(pair, case): &(Pair, NewCase)| {
                    pair[0] >= case.first_untried && key(*pair) < case.lowest_key
                };
                pairs.extend(both.filter(matters).map(|(pair, _)| pair));
            }
            step.thinning.thin(step.compartments, window, &mut pairs)?;
            pairs.into_iter().for_each(|pair| self.offer(pair, key(pair)));
        }
        Ok(())
    }
}

/// What the contacts of a step depend on.
pub(super) struct StepState<'a> {
    pub(crate) search: &'a Search<'a>,
    pub(crate) thinning: &'a Thinning,
    pub(crate) compartments: &'a Compartments<'a>,
}

fn uniform(keys: Key, [source, target]: Pair) -> f64 {
    keys.child(target.into()).child(source.into()).uniform()
}

//! A set of points that is searched many times while it shrinks: the susceptible points, or those
//! that can still get an order.
//!
//! Three things keep the cost of a search in proportion to what it finds. Sources are drawn in
//! *batches*, and the points that one batch removes are hidden from the next. The traversal skips
//! cells in which no member is left. And removed points stop attracting candidates: they are taken
//! out of the sums of weights, or if there are no weights, the members get a smaller tree of their
//! own.

use crate::engine::{DrawRequest, Engine, Hit, Scratch, Source};
use crate::kernel::Table;
use crate::random::Key;
use crate::remaining::Remaining;
use crate::shared::Shared;
use crate::simd::LANES;
use crate::spread::executor::Executor;
use crate::weights::Weights;
use crate::{Index, Result};

/// A batch aims at one candidate for each member, within these two limits.
const FEWEST_CANDIDATES: usize = 1 << 16;
const MOST_CANDIDATES: usize = 1 << 21;
/// Building a tree costs about as much for each point as this many candidates.
const BUILD_COST: u64 = 6;
/// A tree of many members is built only once searches have cost this many times as much as building
/// it.
const LARGE_BUILD_FACTOR: u64 = 64;

/// A source reached a target in one of its trials. Both are positions.
#[derive(Clone, Copy)]
pub(crate) struct Contact {
    pub(crate) source: u32,
    pub(crate) target: u32,
    pub(crate) trial: u32,
}

/// The independent neighborhoods that one source draws.
#[derive(Clone, Copy)]
pub(crate) struct Trials {
    pub(crate) count: u32,
    /// A factor on the source's weight.
    pub(crate) factor: f64,
}

impl Trials {
    const ONE: Self = Self { count: 1, factor: 1.0 };

    /// The product of a source's `own` weight and a `factor`, capped at the largest allowed weight.
    #[inline]
    pub(crate) fn weight(own: f64, factor: f64) -> f64 {
        (own * factor).min(1e150)
    }
}

/// The kernel and the weights with which some sources search the set.
pub(crate) struct Search<'a> {
    pub(crate) table: &'a Table,
    /// Whether the targets' weights apply.
    pub(crate) weighted: bool,
    /// The weight of each source, by id.
    pub(crate) infectivity: Option<&'a [f64]>,
    /// The trials of the source at a position.
    pub(crate) trials: &'a (dyn Fn(u32) -> Result<Trials> + Sync),
}

impl<'a> Search<'a> {
    /// One unweighted draw from each source.
    pub(crate) fn rings(table: &'a Table) -> Self {
        Self { table, weighted: false, infectivity: None, trials: &|_| Ok(Trials::ONE) }
    }

    /// The sources at these `positions`. The work is split into short loops, so that their reads
    /// from memory overlap.
    fn sources(&self, index: &Index, positions: &[u32]) -> Result<Vec<Source>> {
        let entries = positions.iter().map(|&at| index.engine.entry(at as usize));
        let (mut sources, ids): (Vec<_>, Vec<_>) =
            entries.map(|(place, id)| (Source::new(place, 1.0), id)).unzip();
        if let Some(all) = self.infectivity {
            sources.iter_mut().zip(ids).for_each(|(source, id)| source.weight = all[id as usize]);
        }
        for (source, &at) in sources.iter_mut().zip(positions) {
            let Trials { count, factor } = (self.trials)(at)?;
            source.trials = count;
            source.weight = Trials::weight(source.weight, factor);
        }
        Ok(sources)
    }
}

/// A tree of the points that were members when it was built. Its ids are their positions in the
/// index.
struct Subtree {
    engine: Box<dyn Engine>,
    len: usize,
    /// The subtree's own positions. One is removed when a search finds that it is no longer a
    /// member.
    remaining: Remaining,
}

pub(crate) struct ActiveSet<'a> {
    index: Shared<'a, Index>,
    pub(crate) members: Remaining,
    subset: Option<Subtree>,
    /// Sums of weights that include all members, and few removed points.
    weights: Option<Weights>,
    key: Key,
    batches: u64,
    /// The most sources that a batch has had.
    largest_batch: usize,
    /// The candidates for each source in the latest batch.
    candidates_per_source: usize,
    /// The number of candidates since the subtree was built or the weights were updated.
    candidates_since_build: u64,
}

impl<'a> ActiveSet<'a> {
    pub(crate) fn new(index: Shared<'a, Index>, members: Remaining, key: Key) -> Self {
        Self {
            index,
            members,
            subset: None,
            weights: None,
            key,
            batches: 0,
            largest_batch: 0,
            candidates_per_source: 0,
            candidates_since_build: 0,
        }
    }

    /// Adds some `points` to the members.
    pub(crate) fn refill(&mut self, points: impl Iterator<Item = u32>) {
        points.for_each(|point| self.members.insert(point));
        self.subset = None;
        self.weights = None;
        self.candidates_since_build = 0;
    }

    /// Takes the next batch off the front of `sources`. It is `None` if no sources or no members
    /// are left.
    pub(crate) fn next_batch<'s>(
        &mut self,
        search: &Search,
        sources: &mut &'s [u32],
    ) -> Result<Option<&'s [u32]>> {
        let count = self.members.count();
        if sources.is_empty() || count == 0 {
            return Ok(None);
        }
        match search.weighted && self.index.engine.weights().is_some() {
            true => self.update_weights(),
            false => self.rebuild()?,
        }
        let candidates = count.clamp(FEWEST_CANDIDATES, MOST_CANDIDATES);
        let size =
            (candidates / (self.candidates_per_source + 1)).min(8 * self.largest_batch).max(LANES);
        Ok(sources.split_off(..size.min(sources.len())))
    }

    /// Takes the removed points out of a clone of the weights, once searches have cost as much as
    /// that does.
    fn update_weights(&mut self) {
        // Cloning costs less than one candidate for every four points. Updating a clone costs far
        // less.
        let build_cost = self.index.len() / if self.weights.is_some() { 256 } else { 4 };
        if self.candidates_since_build >= build_cost as u64
            && let Some(weights) = self.index.engine.weights()
        {
            self.weights.get_or_insert_with(|| weights.clone()).keep_only(&self.members);
            self.candidates_since_build = 0;
        }
    }

    /// Builds a tree of the members, once searches have cost as much as that does.
    fn rebuild(&mut self) -> Result<()> {
        let count = self.members.count();
        // A tree of a sixth of the points adds 5 bytes for each point of the index.
        let few = self.subset.as_ref().map_or(self.index.len() / 6, |subset| subset.len / 2);
        // If the removed points are those nearest to the sources, even a tree of many members pays
        // in the end.
        let factor = if count <= few { 1 } else { LARGE_BUILD_FACTOR };
        let build_cost = BUILD_COST * (count + self.index.len() / 256) as u64;
        let in_tree = self.subset.as_ref().map_or(self.index.len(), |subset| subset.len);
        if count < in_tree && self.candidates_since_build >= factor * build_cost {
            self.subset = None;
            let engine = self.index.engine.subset(&self.members.iter().collect::<Vec<_>>())?;
            self.subset = engine.map(|engine| Subtree {
                engine,
                len: count,
                remaining: Remaining::all(count),
            });
            self.candidates_since_build = 0;
        }
        Ok(())
    }

    /// Draws the contacts between `sources` and the members. Returns one list for each task.
    pub(crate) fn draw(
        &mut self,
        executor: &mut Executor,
        search: &Search,
        sources: &[u32],
    ) -> Result<Vec<Vec<Contact>>> {
        let key = self.key.child(self.batches);
        let before = executor.work.candidates;
        let tasks: Vec<&[u32]> =
            sources.chunks(self.index.task_size(sources.len(), 4).max(128)).collect();
        let found = executor.share(tasks.len(), |scratch, task| {
            self.draw_task(search, tasks[task], key.child(task as u64), scratch)
        })?;
        let (contacts, stale): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        if let Some(Subtree { remaining, .. }) = &mut self.subset {
            stale.into_iter().flatten().for_each(|position| _ = remaining.remove(position));
        }
        let candidates = executor.work.candidates - before;
        self.batches += 1;
        self.candidates_since_build += candidates;
        self.largest_batch = self.largest_batch.max(sources.len());
        self.candidates_per_source = candidates as usize / sources.len().max(1);
        Ok(contacts)
    }

    /// Returns the contacts of some sources, and the subtree's positions that were found but are no
    /// longer members.
    fn draw_task(
        &self,
        search: &Search,
        positions: &[u32],
        key: Key,
        scratch: &mut Scratch,
    ) -> Result<(Vec<Contact>, Vec<u32>)> {
        let sources = search.sources(&self.index, positions)?;
        let (mut contacts, mut stale) = (Vec::new(), Vec::new());
        let contact = |hit: &Hit, target: u32| Contact {
            source: positions[hit.source()],
            target,
            trial: hit.trial(),
        };
        let request = DrawRequest {
            weighted: search.weighted,
            by_id: false,
            ..DrawRequest::new(search.table)
        };
        if let Some(Subtree { engine, remaining, .. }) = &self.subset {
            let request = DrawRequest { remaining: Some(remaining), ..request };
            engine.draw(&request, &sources, key, scratch, &mut |hits| {
                for hit in hits {
                    match engine.entry(hit.target() as usize).1 {
                        target if self.members.contains(target) => {
                            contacts.push(contact(hit, target))
                        }
                        _ => stale.push(hit.target()),
                    }
                }
                Ok(())
            })?;
        } else {
            let request = DrawRequest {
                remaining: Some(&self.members),
                weights: self.weights.as_ref(),
                ..request
            };
            self.index.engine.draw(&request, &sources, key, scratch, &mut |hits| {
                contacts.extend(hits.iter().map(|hit| contact(hit, hit.target())));
                Ok(())
            })?;
        }
        Ok((contacts, stale))
    }
}

//! Points that are searched again and again while they get fewer: the susceptible, or those that a
//! ring can still change.
//!
//! Three things keep the cost in proportion to what is found. Sources go in *waves*, and what one
//! wave has used up is gone for the next. A walk skips cells in which no one is left. And those who
//! are gone stop drawing candidates: they are taken out of the sums of weights, or if there are
//! none, the few who are left get a tree of their own.

use super::crew::Crew;
use crate::engine::{Engine, Hit, Job, Scratch, Source};
use crate::kernel::Table;
use crate::random::Key;
use crate::remaining::Remaining;
use crate::simd::LANES;
use crate::weights::Weights;
use crate::{Index, Result};

/// The fewest and the most candidates that a wave aims at. Between them, it is one for each member.
const WAVE: [usize; 2] = [1 << 16, 1 << 21];
/// Building a tree costs about as much for each point as this many candidates.
const BUILDING: u64 = 6;
/// A tree of many members is built once searches have cost this many times as much.
const PATIENCE: u64 = 64;

/// A source reached a target in one of its trials. Both are positions.
#[derive(Clone, Copy)]
pub(super) struct Contact {
    pub(super) source: u32,
    pub(super) target: u32,
    pub(super) trial: u32,
}

/// The independent neighborhoods that one source draws.
#[derive(Clone, Copy)]
pub(super) struct Trials {
    pub(super) count: u32,
    /// A factor on the source's weight.
    pub(super) factor: f64,
}

impl Trials {
    const ONE: Self = Self { count: 1, factor: 1.0 };

    /// A source's `own` weight under a `factor`, within the range of weights.
    #[inline]
    pub(super) fn weight(own: f64, factor: f64) -> f64 {
        (own * factor).min(1e150)
    }
}

/// How some sources search a pool.
pub(super) struct Search<'a> {
    pub(super) table: &'a Table,
    /// Whether the targets' weights apply.
    pub(super) weighted: bool,
    /// The weight of each source, by id.
    pub(super) infectivity: Option<&'a [f64]>,
    /// What the source at a position draws.
    pub(super) trials: &'a (dyn Fn(u32) -> Result<Trials> + Sync),
}

impl<'a> Search<'a> {
    /// One unweighted draw from each source.
    pub(super) fn rings(table: &'a Table) -> Self {
        Self { table, weighted: false, infectivity: None, trials: &|_| Ok(Trials::ONE) }
    }

    /// The sources at these `positions`. Short loops overlap their waits for memory.
    fn sources(&self, index: &Index, positions: &[u32]) -> Result<Vec<Source>> {
        let entries = positions.iter().map(|&at| index.engine.entry(at as usize));
        let (mut sources, ids): (Vec<_>, Vec<_>) =
            entries.map(|(place, id)| (Source::new(place, 1.0), id)).unzip();
        if let Some(all) = self.infectivity {
            sources.iter_mut().zip(ids).for_each(|(source, id)| source.weight = all[id as usize]);
        }
        for (source, &at) in sources.iter_mut().zip(positions) {
            let Trials { count, factor } = (self.trials)(at)?;
            (source.trials, source.weight) = (count, Trials::weight(source.weight, factor));
        }
        Ok(sources)
    }
}

/// A tree of those who were members when it was built. Its ids are their positions in the index.
struct Subset {
    engine: Box<dyn Engine>,
    len: usize,
    /// Its own positions, less those that have been found and were members no more.
    unspent: Remaining,
}

pub(super) struct Pool<'a> {
    index: &'a Index,
    pub(super) members: Remaining,
    subset: Option<Subset>,
    /// Sums of weights that hold all members, and few others.
    weights: Option<Weights>,
    key: Key,
    waves: u64,
    /// The most sources that a wave has had.
    largest: usize,
    /// The candidates for each source in the latest wave.
    cost: usize,
    /// The candidates since the present tree or sums came into use.
    spent: u64,
}

impl<'a> Pool<'a> {
    pub(super) fn new(index: &'a Index, members: Remaining, key: Key) -> Self {
        Self {
            index,
            members,
            subset: None,
            weights: None,
            key,
            waves: 0,
            largest: 0,
            cost: 0,
            spent: 0,
        }
    }

    /// Takes the next wave of a `search` off the `sources`, unless they or the members have run out.
    pub(super) fn next_wave<'s>(
        &mut self,
        search: &Search,
        sources: &mut &'s [u32],
    ) -> Result<Option<&'s [u32]>> {
        let count = self.members.count();
        if sources.is_empty() || count == 0 {
            return Ok(None);
        }
        match self.index.engine.weights().filter(|_| search.weighted) {
            Some(weights) => self.reweigh(weights),
            None => self.replant()?,
        }
        let size =
            (count.clamp(WAVE[0], WAVE[1]) / (self.cost + 1)).min(8 * self.largest).max(LANES);
        Ok(sources.split_off(..size.min(sources.len())))
    }

    /// Takes those who are gone out of a clone of the `weights`, if searches have paid for that.
    fn reweigh(&mut self, weights: &Weights) {
        // A clone costs less than a candidate for every fourth point, and a search for changes far less.
        let price = self.index.len() / if self.weights.is_some() { 256 } else { 4 };
        if self.spent >= price as u64 {
            self.weights.get_or_insert_with(|| weights.clone()).keep_only(&self.members);
            self.spent = 0;
        }
    }

    /// Builds a tree of the members, if searches have paid for that.
    fn replant(&mut self) -> Result<()> {
        let count = self.members.count();
        // At a sixth of the points, the second tree adds 5 bytes for each.
        let few = self.subset.as_ref().map_or(self.index.len() / 6, |subset| subset.len / 2);
        // Where those who are gone lie nearest to the sources, even a tree of many pays in the end.
        let patience = if count <= few { 1 } else { PATIENCE };
        let price = BUILDING * (count + self.index.len() / 256) as u64;
        let in_tree = self.subset.as_ref().map_or(self.index.len(), |subset| subset.len);
        if count < in_tree && self.spent >= patience * price {
            self.subset = None;
            let engine = self.index.engine.subset(&self.members.iter().collect::<Vec<_>>())?;
            self.subset =
                engine.map(|engine| Subset { engine, len: count, unspent: Remaining::all(count) });
            self.spent = 0;
        }
        Ok(())
    }

    /// Draws the contacts of `sources` with the members, in pieces.
    pub(super) fn draw(
        &mut self,
        crew: &mut Crew,
        search: &Search,
        sources: &[u32],
    ) -> Result<Vec<Vec<Contact>>> {
        let (key, before) = (self.key.child(self.waves), crew.work.candidates);
        let tasks: Vec<&[u32]> =
            sources.chunks(self.index.task_size(sources.len(), 4).max(128)).collect();
        let found = crew.share(tasks.len(), |scratch, task| {
            self.draw_task(search, tasks[task], key.child(task as u64), scratch)
        })?;
        let (contacts, spent): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        if let Some(Subset { unspent, .. }) = &mut self.subset {
            spent.into_iter().flatten().for_each(|position| unspent.remove(position));
        }
        let candidates = crew.work.candidates - before;
        self.waves += 1;
        self.spent += candidates;
        self.largest = self.largest.max(sources.len());
        self.cost = candidates as usize / sources.len().max(1);
        Ok(contacts)
    }

    /// The contacts, and the positions in the subset that were found and are members no more.
    fn draw_task(
        &self,
        search: &Search,
        positions: &[u32],
        key: Key,
        scratch: &mut Scratch,
    ) -> Result<(Vec<Contact>, Vec<u32>)> {
        let sources = search.sources(self.index, positions)?;
        let (mut contacts, mut spent) = (Vec::new(), Vec::new());
        let contact = |hit: &Hit, target: u32| Contact {
            source: positions[hit.source()],
            target,
            trial: hit.trial(),
        };
        let job = Job { weighted: search.weighted, by_id: false, ..Job::new(search.table) };
        if let Some(Subset { engine, unspent, .. }) = &self.subset {
            let job = Job { remaining: Some(unspent), ..job };
            engine.draw(&job, &sources, key, scratch, &mut |hits| {
                for hit in hits {
                    match engine.entry(hit.target() as usize).1 {
                        target if self.members.contains(target) => {
                            contacts.push(contact(hit, target))
                        }
                        _ => spent.push(hit.target()),
                    }
                }
                Ok(())
            })?;
        } else {
            let job = Job { remaining: Some(&self.members), weights: self.weights.as_ref(), ..job };
            self.index.engine.draw(&job, &sources, key, scratch, &mut |hits| {
                contacts.extend(hits.iter().map(|hit| contact(hit, hit.target())));
                Ok(())
            })?;
        }
        Ok((contacts, spent))
    }
}

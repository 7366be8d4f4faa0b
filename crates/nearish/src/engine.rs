//! The interface that the default tree, the quadtree and pairwise probing all implement.
//!
//! An engine keeps its points in an order of its own. A *position* counts in that order; an *id*
//! is the point's number in the caller's [`Points`](crate::Points).

use std::any::Any;

use crate::kernel::{Separations, Table};
use crate::list::List;
use crate::random::Key;
use crate::remaining::Remaining;
use crate::space::{Bins, Place};
use crate::weights::Weights;
use crate::{Error, Result};

/// The most independent trials that one source may ask for.
pub(crate) const MOST_TRIALS: u32 = 8;

/// Receives some hits, in no particular order.
pub(crate) type Sink<'a> = dyn FnMut(&[Hit]) -> Result<()> + 'a;

pub(crate) trait Engine: Send + Sync {
    /// The bins in which this engine looks up the kernel.
    fn bins(&self) -> Bins;

    /// The place and the id of the point at `position`.
    fn entry(&self, position: usize) -> (Place, u32);

    /// The weight of the point at `position`.
    fn weight(&self, position: usize) -> f64;

    /// Replaces the position of each hit's target with its id.
    fn replace_with_ids(&self, hits: &mut [Hit]) {
        hits.iter_mut().for_each(|hit| *hit = hit.with_target(self.entry(hit.target() as usize).1));
    }

    /// Adds the pairs of some `hits`, whose targets are positions, to `separations`.
    fn separate(
        &self,
        table: &Table,
        sources: &[Source],
        hits: &[Hit],
        separations: &mut Separations,
    ) {
        separations.extend(table, sources, hits, |position| self.entry(position).0);
    }

    /// The weights, if the engine draws by their sums.
    fn weights(&self) -> Option<&Weights> {
        None
    }

    /// The bytes that the engine holds.
    fn bytes(&self) -> usize;

    /// An engine for only the points at these `positions`, which become their ids. It has the same
    /// bins and no weights. It is `None` if a smaller engine would not make searches cheaper.
    fn subset(&self, _positions: &[u32]) -> Result<Option<Box<dyn Engine>>> {
        Ok(None)
    }

    /// An engine for the same points in the same order, with other weights by id. Only the
    /// tuned engine has one.
    fn reweighted(&self, _weights: &[f64]) -> Option<Box<dyn Engine>> {
        None
    }

    /// Draws independent neighborhoods for up to 2¹⁶ `sources`, from the streams below `key`. It is
    /// fastest where consecutive sources are near each other.
    fn draw(
        &self,
        request: &DrawRequest,
        sources: &[Source],
        key: Key,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Result<()>;
}

/// The settings that all sources of one draw share.
#[derive(Clone, Copy)]
pub(crate) struct DrawRequest<'a> {
    pub(crate) table: &'a Table,
    /// Whether the points' weights apply.
    pub(crate) weighted: bool,
    /// Whether hits name their targets by id, not by position.
    pub(crate) by_id: bool,
    /// Whether a source wants only the positions after its own.
    pub(crate) onward: bool,
    /// The points that are wanted, if not all.
    pub(crate) remaining: Option<&'a Remaining>,
    /// A clone of the engine's weights, whose sums may leave out points that are not wanted.
    pub(crate) weights: Option<&'a Weights>,
}

impl<'a> DrawRequest<'a> {
    /// A request for the ids of any points, with their weights applied.
    pub(crate) fn new(table: &'a Table) -> Self {
        Self { table, weighted: true, by_id: true, onward: false, remaining: None, weights: None }
    }

    /// The first position that `source` may want.
    #[inline(always)]
    pub(crate) fn first(&self, source: &Source) -> u32 {
        if self.onward { source.own + 1 } else { 0 }
    }

    #[inline(always)]
    pub(crate) fn wants(&self, source: &Source, position: u32) -> bool {
        (position >= self.first(source))
            & (position != source.own)
            & self.remaining.is_none_or(|remaining| remaining.contains(position))
    }
}

/// A place that draws neighbors.
#[derive(Clone, Copy)]
pub(crate) struct Source {
    pub(crate) place: Place,
    pub(crate) weight: f64,
    /// The number of independent neighborhoods to draw, from 1 to [`MOST_TRIALS`].
    pub(crate) trials: u32,
    /// If the source is one of the indexed points, its position, which it never draws. Otherwise
    /// `u32::MAX`.
    pub(crate) own: u32,
}

impl Source {
    pub(crate) fn new(place: Place, weight: f64) -> Self {
        Self { place, weight, trials: 1, own: u32::MAX }
    }
}

/// A point in the neighborhood of one trial of one source. It is one word, so that vector code can
/// make and move it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Hit(pub(crate) u64);

impl Hit {
    #[inline(always)]
    pub(crate) fn new(source: usize, trial: u32, target: u32) -> Self {
        Self((source as u64) << 48 | u64::from(trial) << 32 | u64::from(target))
    }

    /// The number of the source in its call.
    #[inline(always)]
    pub(crate) fn source(self) -> usize {
        (self.0 >> 48) as usize
    }

    #[inline(always)]
    pub(crate) fn trial(self) -> u32 {
        u32::from((self.0 >> 32) as u16)
    }

    #[inline(always)]
    pub(crate) fn target(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    pub(crate) fn with_target(self, target: u32) -> Self {
        Self(self.0 >> 32 << 32 | u64::from(target))
    }

    /// The hit that is so many targets further on.
    #[inline(always)]
    pub(crate) fn plus(self, targets: u64) -> Self {
        Self(self.0.wrapping_add(targets))
    }
}

impl From<u64> for Hit {
    #[inline(always)]
    fn from(word: u64) -> Self {
        Self(word)
    }
}

/// Sorts an `item` for each of some `hits` by its source, of which there are so many. Returns where the items of
/// each source start and those of the last end, and the items. `item` gets the number of the hit.
pub(crate) fn by_source<T: Clone + Default>(
    sources: usize,
    hits: &[Hit],
    item: impl Fn(usize) -> T,
) -> (Vec<usize>, Vec<T>) {
    let mut starts = vec![0; sources + 1];
    hits.iter().for_each(|hit| starts[hit.source() + 1] += 1);
    (0..sources).for_each(|source| starts[source + 1] += starts[source]);
    let (mut items, mut next) = (vec![T::default(); hits.len()], starts.clone());
    for (number, hit) in hits.iter().enumerate() {
        let place = &mut next[hit.source()];
        items[*place] = item(number);
        *place += 1;
    }
    (starts, items)
}

/// Counts of the work that queries took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// The cells whose distance from a query, or from a block of queries, was bounded.
    pub cells: u64,
    /// The points that were proposed as neighbors.
    pub candidates: u64,
    /// The points that were found.
    pub neighbors: u64,
}

impl std::ops::AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.cells += other.cells;
        self.candidates += other.candidates;
        self.neighbors += other.neighbors;
    }
}

/// A candidate that only the kernel's exact value can decide.
#[derive(Clone, Copy)]
pub(crate) struct UndecidedPair {
    pub(crate) hit: Hit,
    /// The source weight times the target weight.
    pub(crate) weight: f64,
    /// The probability with which the point became a candidate.
    pub(crate) bound: f64,
    pub(crate) uniform: f64,
}

/// The hits of some sources, and the candidates that are still undecided.
#[derive(Default)]
pub(crate) struct HitBuffer {
    pub(crate) hits: List<Hit>,
    pub(crate) work: Work,
    undecided: Vec<UndecidedPair>,
    separations: Separations,
}

impl HitBuffer {
    /// Leaves the pair of these two places to the exact kernel.
    #[inline]
    pub(crate) fn defer(
        &mut self,
        table: &Table,
        [from, to]: [&Place; 2],
        undecided_pair: UndecidedPair,
    ) {
        self.separations.push(table, from, to);
        self.undecided.push(undecided_pair);
    }

    pub(crate) fn undecided_count(&self) -> usize {
        self.undecided.len()
    }

    /// Accepts each undecided pair with its probability divided by its bound. All share one call of
    /// the kernel.
    pub(crate) fn decide_exactly(&mut self, table: &Table) -> Result<()> {
        for (undecided_pair, [distance, value]) in
            self.undecided.drain(..).zip(self.separations.drain(table)?)
        {
            // No link gives more than x, and that settles most pairs of a kernel with directions.
            let level = undecided_pair.uniform * undecided_pair.bound;
            if undecided_pair.weight * table.key.scaled(value) <= level {
                continue;
            }
            let probability = table.probability(undecided_pair.weight, value);
            if probability > undecided_pair.bound {
                return Err(Error::Increasing { distance });
            }
            self.hits.push_if(level < probability, undecided_pair.hit);
        }
        Ok(())
    }

    /// Decides the undecided pairs, and passes all hits to the `sink`.
    pub(crate) fn deliver(&mut self, table: &Table, sink: &mut Sink) -> Result<()> {
        self.decide_exactly(table)?;
        self.work.neighbors += self.hits.len() as u64;
        sink(&self.hits)?;
        self.hits.clear();
        Ok(())
    }
}

/// One thread's buffers, kept from batch to batch.
#[derive(Default)]
pub(crate) struct Scratch {
    pub(crate) found: HitBuffer,
    /// The buffers of a caller, which takes them out while it draws.
    pub(crate) of_caller: Option<Box<dyn Any + Send>>,
    /// The buffers of the engine that drew last.
    lists: Option<Box<dyn Any + Send>>,
}

impl Scratch {
    /// The hit buffer, and the buffers of an engine that keeps them in a `T`.
    pub(crate) fn with_buffers<T: Any + Default + Send>(&mut self) -> (&mut HitBuffer, &mut T) {
        self.lists.take_if(|lists| !lists.is::<T>());
        let lists = self.lists.get_or_insert_with(|| Box::new(T::default()));
        (&mut self.found, lists.downcast_mut().expect("lists of another type were dropped"))
    }
}

//! The interface behind which the tuned tree, the quadtree and pairwise probing stand.
//!
//! An engine keeps its points in an order of its own. A *position* counts in that order; an *id*
//! is the point's number in the caller's [`Points`](crate::Points).

use std::any::Any;

use crate::kernel::Table;
use crate::list::List;
use crate::random::Key;
use crate::space::{Bins, Place};
use crate::{Error, Result};

/// The most independent trials that one probe may ask for.
pub(crate) const MOST_TRIALS: u32 = 8;

/// Receives the hits of some consecutive probes, in no particular order.
pub(crate) type Sink<'a> = dyn FnMut(&[Hit]) -> Result<()> + 'a;

pub(crate) trait Engine: Send + Sync {
    /// The bins in which this engine looks up the kernel.
    fn bins(&self) -> Bins;

    /// The place and the id of the point at `position`.
    fn entry(&self, position: usize) -> (Place, u32);

    /// The weight of the point at `position`.
    fn weight(&self, position: usize) -> f64;

    /// The bytes that the engine holds.
    fn bytes(&self) -> usize;

    /// Draws a neighborhood for each probe. What a probe finds depends on no other probe.
    fn draw(
        &self,
        job: &Job,
        probes: &[Probe],
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Result<()>;
}

/// What a batch of probes has in common.
pub(crate) struct Job<'a> {
    pub(crate) table: &'a Table,
    /// Whether the points' weights apply.
    pub(crate) weighted: bool,
    /// One bit for each position. Points whose bit is set are left out.
    pub(crate) excluded: Option<&'a [u64]>,
}

impl Job<'_> {
    #[inline(always)]
    pub(crate) fn excludes(&self, position: usize) -> bool {
        let word = self.excluded.and_then(|bits| bits.get(position / 64));
        word.is_some_and(|word| word >> (position % 64) & 1 == 1)
    }
}

/// One query.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub(crate) place: Place,
    pub(crate) weight: f64,
    /// The number of independent neighborhoods to draw, from 1 to [`MOST_TRIALS`].
    pub(crate) trials: u32,
    /// Positions before this one are left out.
    pub(crate) first: u32,
    pub(crate) key: Key,
}

impl Probe {
    pub(crate) fn new(place: Place, weight: f64, key: Key) -> Self {
        Self { place, weight, trials: 1, first: 0, key }
    }
}

/// A point in the neighborhood of one trial of one probe.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hit {
    pub(crate) probe: u32,
    pub(crate) trial: u32,
    pub(crate) position: u32,
    pub(crate) id: u32,
}

/// Counts of the work that queries took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// The cells whose distance from a query was bounded.
    pub cells: u64,
    /// The points whose distance from a query was looked at.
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

/// A candidate that only the kernel's exact value can settle.
#[derive(Clone, Copy)]
pub(crate) struct Doubt {
    pub(crate) hit: Hit,
    pub(crate) distance: f64,
    /// The source weight times the target weight.
    pub(crate) weight: f64,
    /// The probability with which the point became a candidate.
    pub(crate) bound: f64,
    pub(crate) uniform: f64,
}

/// The hits of a block of probes, and the candidates that are still in doubt.
#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) hits: List<Hit>,
    pub(crate) doubts: Vec<Doubt>,
    pub(crate) work: Work,
    distances: Vec<f64>,
    values: Vec<f64>,
}

impl Findings {
    /// Accepts each doubt with its probability divided by its bound, from one call of the kernel.
    pub(crate) fn settle(&mut self, table: &Table) -> Result<()> {
        if self.doubts.is_empty() {
            return Ok(());
        }
        self.distances.clear();
        self.distances.extend(self.doubts.iter().map(|doubt| doubt.distance));
        self.values.resize(self.doubts.len(), 0.0);
        table.evaluate(&self.distances, &mut self.values)?;
        for (doubt, &value) in self.doubts.drain(..).zip(&self.values) {
            let probability = table.probability(doubt.weight, value);
            if probability > doubt.bound {
                return Err(Error::Increasing { distance: doubt.distance });
            }
            self.hits.push_if(doubt.uniform * doubt.bound < probability, doubt.hit);
        }
        Ok(())
    }

    /// Settles the doubts, and hands over the hits.
    pub(crate) fn deliver(&mut self, table: &Table, sink: &mut Sink) -> Result<()> {
        self.settle(table)?;
        self.work.neighbors += self.hits.len() as u64;
        sink(&self.hits)?;
        self.hits.clear();
        Ok(())
    }
}

/// One thread's buffers, kept from batch to batch.
#[derive(Default)]
pub(crate) struct Scratch {
    pub(crate) findings: Findings,
    /// The work lists of the engine that drew last.
    lists: Option<Box<dyn Any + Send>>,
}

impl Scratch {
    /// The findings, and the work lists of an engine that keeps them in a `T`.
    pub(crate) fn with_lists<T: Any + Default + Send>(&mut self) -> (&mut Findings, &mut T) {
        self.lists.take_if(|lists| !lists.is::<T>());
        let lists = self.lists.get_or_insert_with(|| Box::new(T::default()));
        (&mut self.findings, lists.downcast_mut().expect("lists of another type were dropped"))
    }
}

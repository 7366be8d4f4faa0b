//! The tuned engine: a flat tree with 16 children to a node, and 16 points to a leaf.
//!
//! The points are ordered once so that every subtree is a slice. Child `c` of cell `i` is cell
//! `16 i + c` of the level below, so the tree needs no pointers, and the k-th point of a subtree is
//! an array index. [`walk`] says how it is sampled, and [`sum`] how it is summed.

mod accept;
mod appraise;
#[cfg(test)]
mod audit;
mod cells;
mod clock;
mod deal;
mod masses;
mod order;
mod party;
mod ranks;
mod ruler;
mod select;
mod shapes;
mod site;
mod sum;
mod view;
mod walk;

use std::ops::Range;
use std::sync::OnceLock;

use self::cells::Cells;
use self::masses::Masses;
pub(crate) use self::select::partition;
use self::walk::Walk;
use crate::engine::{Adder, Engine, Job, Scratch, Sink, Source};
use crate::random::Key;
use crate::simd::Vectors;
use crate::space::{Bins, Place, Region};
use crate::sum::Summand;
use crate::weights::Weights;
use crate::{Points, Result};

pub(crate) struct Tree {
    vectors: Vectors,
    len: usize,
    cells: Box<dyn Cells>,
    weights: Option<Weights>,
    masses: OnceLock<Masses>,
}

impl Tree {
    pub(crate) fn new(points: &Points, vectors: Vectors) -> Result<Self> {
        let (cells, len) = (cells::build(points, 0..points.len())?, points.len());
        let weights =
            points.weights().map(|by_id| Weights::new(cells.in_order(len, by_id), cells.height()));
        Ok(Self { vectors, len, cells, weights, masses: OnceLock::new() })
    }

    /// The box around the points' places.
    pub(crate) fn bounds(&self) -> Region {
        self.cells.bounds()
    }
}

/// Some points in the order that a tree of them would have, so that nearby ones share their walks.
pub(crate) struct Route(Box<dyn Cells>);

impl Route {
    pub(crate) fn new(points: &Points, ids: Range<usize>) -> Result<Self> {
        cells::build(points, ids).map(Self)
    }

    /// The place and the id of the point whose `turn` it is.
    pub(crate) fn entry(&self, turn: usize) -> (Place, u32) {
        self.0.entry(turn)
    }

    pub(crate) fn bounds(&self) -> Region {
        self.0.bounds()
    }
}

impl Engine for Tree {
    fn bins(&self) -> Bins {
        self.cells.bins()
    }

    fn entry(&self, position: usize) -> (Place, u32) {
        self.cells.entry(position)
    }

    fn weight(&self, position: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights.values[position])
    }

    fn weights(&self) -> Option<&Weights> {
        self.weights.as_ref()
    }

    fn bytes(&self) -> usize {
        self.cells.bytes() + self.weights.as_ref().map_or(0, Weights::bytes)
    }

    fn subset(&self, positions: &[u32]) -> Result<Option<Box<dyn Engine>>> {
        let (cells, len) = (self.cells.subset(positions)?, positions.len());
        Ok(Some(Box::new(Self { len, cells, weights: None, masses: OnceLock::new(), ..*self })))
    }

    fn adder<'a>(&'a self, summand: &'a Summand) -> Option<Box<Adder<'a>>> {
        self.prepare(summand);
        Some(Box::new(|source, scratch| self.sum_up(summand, source, scratch)))
    }

    fn draw(
        &self,
        job: &Job,
        sources: &[Source],
        key: Key,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Result<()> {
        match self.len {
            0 => Ok(()),
            _ => Walk::new(self, job, sources, key, scratch.with_lists()).run(sink),
        }
    }
}

//! The default engine: a tree with 16 children to a node, and 16 points to a leaf.
//!
//! The points are ordered once, so that the points of every subtree are consecutive. Child `c` of
//! cell `i` is cell `16 i + c` of the level below. So the tree needs no pointers, and finding the
//! k-th point of a subtree is an addition.
//!
//! [`build`] puts the points in order, and [`sample`] draws neighborhoods. [Sums](crate::sum) use
//! the same order.

mod build;
mod cells;
mod sample;
mod site;
mod storage;
mod weighted;

use std::ops::Range;

pub(crate) use self::build::partition;
use self::cells::Cells;
pub(crate) use self::site::middle;
pub(crate) use self::weighted::Tree;
use crate::engine::{DrawRequest, Engine, Hit, Scratch, Sink, Source};
use crate::kernel::{Separations, Table};
use crate::random::Key;
use crate::space::{Bins, Place, Region};
use crate::weights::Weights;
use crate::{Points, Result};

/// Query points in tree order, so that nearby queries share a traversal.
pub(crate) struct QueryOrder(Box<dyn Cells>);

impl QueryOrder {
    pub(crate) fn new(points: &Points, ids: Range<usize>) -> Result<Self> {
        cells::of_points(points, ids).map(Self)
    }

    /// The place and the id of the query that comes at this `turn`.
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

    fn replace_with_ids(&self, hits: &mut [Hit]) {
        self.cells.replace_with_ids(hits);
    }

    fn separate(
        &self,
        table: &Table,
        sources: &[Source],
        hits: &[Hit],
        separations: &mut Separations,
    ) {
        self.cells.separate(table, sources, hits, separations);
    }

    fn weights(&self) -> Option<&Weights> {
        self.weights.as_ref()
    }

    fn bytes(&self) -> usize {
        self.cells.bytes() + self.weights.as_ref().map_or(0, Weights::bytes)
    }

    fn subset(&self, positions: &[u32]) -> Result<Option<Box<dyn Engine>>> {
        let (cells, len) = (self.cells.subset(positions)?, positions.len());
        Ok(Some(Box::new(Self { len, cells: cells.into(), weights: None, ..*self })))
    }

    fn reweighted(&self, weights: &[f64]) -> Option<Box<dyn Engine>> {
        let weights =
            Weights::new(self.cells.in_order(self.len, weights), self.cells.height(), self.vectors);
        Some(Box::new(Self { cells: self.cells.clone(), weights: Some(weights), ..*self }))
    }

    fn draw(
        &self,
        request: &DrawRequest,
        sources: &[Source],
        key: Key,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Result<()> {
        match self.len {
            0 => Ok(()),
            _ => sample::draw(self, request, sources, key, scratch, sink),
        }
    }
}

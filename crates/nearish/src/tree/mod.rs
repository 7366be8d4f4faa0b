//! The tuned engine: a flat tree with 16 children to a node, and 16 points to a leaf.
//!
//! The points are ordered once so that every subtree is a slice. Child `c` of node `i` is node
//! `16 i + c` of the level below, so the tree needs no pointers, and the k-th point of a subtree is
//! an array index.

mod accept;
#[cfg(test)]
mod audit;
mod cells;
mod order;
mod walk;
mod weights;

use rayon::prelude::*;

use self::cells::Cells;
pub(crate) use self::order::partition;
use self::walk::{BLOCK, Walk};
use self::weights::Weights;
use crate::engine::{Engine, Job, Probe, Scratch, Sink};
use crate::simd::Vectors;
use crate::space::{Bins, Bounds, Place};
use crate::{Points, Result, Space};

/// Several blocks share one call of the kernel, which may be in another language, until they have
/// this many hits and doubts.
const DELIVERY: usize = 4096;

struct Tree {
    space: Space,
    vectors: Vectors,
    len: usize,
    cells: Box<dyn Cells>,
    weights: Option<Weights>,
}

/// Builds the tree. Also returns the box around the points' places.
pub(crate) fn build(points: &Points, vectors: Vectors) -> Result<(Box<dyn Engine>, Bounds<3>)> {
    let ((cells, bounds), len) = (cells::build(points)?, points.len());
    let weights = points.weights().map(|weights| {
        let in_tree_order = (0..len).into_par_iter().map(|at| weights[cells.entry(at).1 as usize]);
        Weights::new(in_tree_order, cells.height())
    });
    Ok((Box::new(Tree { space: points.space().clone(), vectors, len, cells, weights }), bounds))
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

    fn bytes(&self) -> usize {
        self.cells.bytes() + self.weights.as_ref().map_or(0, Weights::bytes)
    }

    fn draw(
        &self,
        job: &Job,
        probes: &[Probe],
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Result<()> {
        let (mut start, mut size) = (0, BLOCK);
        while start < probes.len() && self.len > 0 {
            let block = start..probes.len().min(start + size);
            if !Walk::new(self, job, probes, block.clone()).run(scratch)? {
                size = block.len().div_ceil(4);
                continue;
            }
            let findings = &mut scratch.findings;
            if block.end == probes.len() || findings.hits.len() + findings.doubts.len() >= DELIVERY
            {
                findings.deliver(job.table, sink)?;
            }
            (start, size) = (block.end, BLOCK.min(size + 1));
        }
        Ok(())
    }
}

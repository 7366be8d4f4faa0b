//! Divides the pairs into tasks. Each task is one block, paired with every band from the center up
//! to its own.

use std::sync::Arc;

use super::Hyperbolic;
use super::band_pair::BandPair;
use super::bands::Sector;
use super::buffers::{Buffers, TaskState};
use super::nodes::Nodes;
use super::pair_bounds::PairBounds;
use crate::Result;
use crate::graph::{Edge, NARROW, Output, Tasks, Workspace};
use crate::random::Key;
use crate::simd::{Vectors, vectorized};

pub(super) struct Generator {
    pub(super) model: Hyperbolic,
    pub(super) nodes: Arc<Nodes>,
    pub(super) vectors: Vectors,
    /// The number of the first task of each band, and the number of all tasks.
    pub(super) first_tasks: Vec<usize>,
    key: Key,
}

impl Generator {
    pub(super) fn new(model: Hyperbolic, nodes: Arc<Nodes>, key: Key, vectors: Vectors) -> Self {
        let mut first_tasks = vec![0];
        for (number, band) in nodes.bands.iter().enumerate() {
            first_tasks.push(first_tasks[number] + band.blocks as usize);
        }
        Self { model, nodes, vectors, first_tasks, key }
    }

    /// The number of a task's band, its block, and the number of that block's quarter.
    pub(super) fn block(&self, task: usize) -> (usize, Sector, usize) {
        let band = self.first_tasks.partition_point(|first| *first <= task) - 1;
        let (sector, quarter) =
            self.nodes.bands[band].block((task - self.first_tasks[band]) as u64);
        (band, sector, quarter)
    }

    fn is_wide(&self) -> bool {
        self.model.nodes as u64 > NARROW
    }
}

impl Tasks for Generator {
    fn count(&self) -> usize {
        self.first_tasks[self.nodes.bands.len()]
    }

    fn slices(&self, parts: usize) -> usize {
        // Tasks differ in size, so parts are balanced only if each has slices of many tasks.
        (32 * parts.min(usize::MAX >> 24)).div_ceil(self.count()).min(parts)
    }

    fn many_edges(&self) -> f64 {
        // For a small graph, the quadrature would take longer than drawing the edges.
        let many = self.count() > 500;
        if many { self.model.expected_degree() * self.model.nodes as f64 / 2.0 } else { 0.0 }
    }

    fn origin(&self, task: usize) -> Option<u64> {
        self.is_wide().then(|| self.block(task).1.first)
    }

    fn draw(
        &self,
        task: usize,
        workspace: &mut Workspace,
        emit: &mut dyn FnMut(&mut [Edge]) -> Result<()>,
    ) -> Result<()> {
        let (band, sector, quarter) = self.block(task);
        if sector.count == 0 {
            return Ok(());
        }
        let Buffers { block, sources, rows, candidates } =
            &mut **workspace.disk.get_or_insert_default();
        let (outer, is_soft) = (&self.nodes.bands[band], self.model.temperature > 0.0);
        vectorized!(self.vectors, |simd| block.place(simd, outer, sector, is_soft, self.is_wide()));
        let stream = self.key.child(task as u64).stream();
        let out = Output::new(&mut workspace.edges, emit);
        let state = &mut TaskState { sources, rows, candidates, stream, out };
        for inner in &self.nodes.bands[..=band] {
            let bounds = PairBounds::new(&self.model, &inner.radii, &outer.radii, block);
            BandPair {
                model: &self.model,
                vectors: self.vectors,
                key: self.key,
                inner,
                outer,
                block,
                bounds,
                wrap: 0.0,
            }
            .draw(quarter, state)?;
        }
        state.out.flush()
    }
}

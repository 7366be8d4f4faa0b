//! Shares the pairs out as tasks: one for each block, with all bands up to its own.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{u32x16, u64x8};

use super::Hyperbolic;
use super::bands::{Band, Cell};
use super::block::Block;
use super::far::Candidates;
use super::filter::Verdicts;
use super::near::Rows;
use super::nodes::Nodes;
use super::plan::Plan;
use super::walk::Sources;
use crate::Result;
use crate::graph::{Edge, NARROW, PIECE, Tasks, WideEdge, Workspace};
use crate::list::List;
use crate::random::{Key, Stream, within_step};
use crate::simd::{LANES, Vectors, set_lanes, vectorized};

/// For each mask of 8 lanes, the edges `[0, lane]` of the lanes that are set, at the front.
static PACKED: Aligned<[[u32; LANES]; 256]> = {
    let (mut table, mut slot) = ([[0; LANES]; 256], 0);
    while slot < 256 * 8 {
        let (mask, lane) = (slot / 8usize, slot % 8);
        if mask >> lane & 1 == 1 {
            table[mask][2 * (mask & ((1 << lane) - 1)).count_ones() as usize + 1] = lane as u32;
        }
        slot += 1;
    }
    Aligned(table)
};

/// Starts at a cache line.
#[repr(align(64))]
struct Aligned<T>(T);

/// Writes an edge from `source` to `first + lane` for each lane that is set in `mask`. It may
/// overwrite all of the first 16 `places`.
#[inline(always)]
pub(super) fn pack<S: Simd>(simd: S, places: &mut [Edge], [source, first]: Edge, mask: u32) {
    let (low, high) = (mask as usize & 0xff, mask as usize >> 8 & 0xff);
    let places = places[..LANES].as_flattened_mut();
    let halves = if cfg!(target_endian = "little") { [source, first] } else { [first, source] };
    let edge = u64x8::splat(simd, u64::from(halves[1]) << 32 | u64::from(halves[0]))
        .bitcast::<u32x16<S>>();
    (edge + u32x16::load_array_ref(simd, &PACKED.0[low])).store_slice(&mut places[..LANES]);
    let back = edge + u32x16::load_array(simd, [0, 8, 0, 8, 0, 8, 0, 8, 0, 8, 0, 8, 0, 8, 0, 8]);
    (back + u32x16::load_array_ref(simd, &PACKED.0[high]))
        .store_slice(&mut places[2 * low.count_ones() as usize..][..LANES]);
}

pub(super) struct Generator {
    pub(super) model: Hyperbolic,
    pub(super) nodes: Arc<Nodes>,
    pub(super) vectors: Vectors,
    /// The number of the first task of each band, and the number of all tasks.
    pub(super) first_tasks: Vec<usize>,
    key: Key,
}

/// What one thread keeps from task to task.
#[derive(Default)]
pub(in crate::graph) struct Buffers {
    block: Block,
    sources: Sources,
    rows: Rows,
    candidates: Candidates,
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
    pub(super) fn block(&self, task: usize) -> (usize, Cell, usize) {
        let band = self.first_tasks.partition_point(|first| *first <= task) - 1;
        let (cell, quarter) = self.nodes.bands[band].block((task - self.first_tasks[band]) as u64);
        (band, cell, quarter)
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
        // Tasks differ in size, so a part needs a share of many.
        (32 * parts.min(usize::MAX >> 24)).div_ceil(self.count()).min(parts)
    }

    fn many_edges(&self) -> f64 {
        // The quadrature would take longer than a small graph.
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
        let (band, cell, quarter) = self.block(task);
        if cell.count == 0 {
            return Ok(());
        }
        let Buffers { block, sources, rows, candidates } =
            &mut **workspace.disk.get_or_insert_default();
        let (outer, warm) = (&self.nodes.bands[band], self.model.temperature > 0.0);
        vectorized!(self.vectors, |simd| block.place(simd, outer, cell, warm, self.is_wide()));
        workspace.edges.clear();
        let (stream, out) =
            (self.key.child(task as u64).stream(), Output { edges: &mut workspace.edges, emit });
        let work = &mut Work { sources, rows, candidates, stream, out };
        for inner in &self.nodes.bands[..=band] {
            let plan = Plan::new(&self.model, &inner.radii, &outer.radii, block);
            Meeting { generator: self, inner, outer, block, plan, turn: 0.0 }
                .draw(quarter, work)?;
        }
        work.out.flush()
    }
}

/// What changes while a task is drawn.
pub(super) struct Work<'a> {
    pub(super) sources: &'a mut Sources,
    pub(super) rows: &'a mut Rows,
    pub(super) candidates: &'a mut Candidates,
    pub(super) stream: Stream,
    pub(super) out: Output<'a>,
}

/// The edges of a task that have not been handed on yet.
pub(super) struct Output<'a> {
    pub(super) edges: &'a mut List<Edge>,
    emit: &'a mut dyn FnMut(&mut [Edge]) -> Result<()>,
}

impl Output<'_> {
    #[inline(always)]
    pub(super) fn flush_if_full(&mut self) -> Result<()> {
        if self.edges.len() < PIECE { Ok(()) } else { self.flush() }
    }

    #[cold]
    fn flush(&mut self) -> Result<()> {
        (self.emit)(self.edges)?;
        self.edges.clear();
        Ok(())
    }
}

/// The pairs between one band, whose nodes are the *sources*, and a block.
pub(super) struct Meeting<'a> {
    pub(super) generator: &'a Generator,
    pub(super) inner: &'a Band,
    pub(super) outer: &'a Band,
    pub(super) block: &'a Block,
    pub(super) plan: Plan,
    /// What is added to the angles of the sources at hand, to bring them to the block's side of
    /// angle 0. They are then within 3π/2 of every target.
    pub(super) turn: f64,
}

impl Meeting<'_> {
    /// The exact probability of a pair, whose source has this `angle`.
    pub(super) fn probability(&self, [source, target]: WideEdge, angle: f64) -> f64 {
        let (model, other) =
            (&self.generator.model, self.block.angle[(target - self.block.cell.first) as usize]);
        model.link(
            model.distance(
                [self.inner.radii.of(source), angle],
                [self.outer.radii.of(target), other],
            ),
        )
    }

    /// The exact verdict on a pair whose random number lies in `step`, and is scaled by `bound`.
    #[cold]
    fn links(&self, (edge, step, bound): (Edge, f32, f32), angle: &dyn Fn(u64) -> f64) -> bool {
        let nodes @ [u, v] = self.block.nodes(edge);
        // The further bits belong to the pair, so they are the same whichever pairs are in doubt.
        let further = self.generator.key.child(u64::MAX).child(u).child(v).uniform();
        within_step(step, further) * f64::from(bound) < self.probability(nodes, angle(u))
    }

    /// The lanes that link. For one in doubt, `pair` gives the edge, the step and the bound, and
    /// `angle` gives that of its source.
    #[inline(always)]
    pub(super) fn settle(
        &self,
        Verdicts { mut linked, possible }: Verdicts,
        wanted: u32,
        pair: impl Fn(usize) -> (Edge, f32, f32),
        angle: impl Fn(u64) -> f64 + Copy,
    ) -> u32 {
        for lane in set_lanes((possible & !linked & wanted).into()) {
            linked |= u32::from(self.links(pair(lane), &{ angle })) << lane;
        }
        linked & wanted
    }
}

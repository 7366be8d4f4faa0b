//! Shares the pairs out as tasks, each from some nodes of one band to another band.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{u32x16, u64x8};
use rayon::prelude::*;

use super::Hyperbolic;
use super::filter::Verdicts;
use super::nodes::{Band, Nodes};
use super::plan::{Plan, fullest_runs};
use crate::Result;
use crate::graph::{Edge, PIECE, Tasks, Workspace};
use crate::list::List;
use crate::random::{Key, Stream, within_step};
use crate::simd::{LANES, Vectors, set_lanes, vectorized};
use crate::space::hyperbolic::distance;

/// For each mask of 8 lanes, the edges `[0, lane]` of the lanes that are set, at the front.
static PACKED: [[u32; LANES]; 256] = {
    let (mut table, mut slot) = ([[0; LANES]; 256], 0);
    while slot < 256 * 8 {
        let (mask, lane) = (slot / 8usize, slot % 8);
        if mask >> lane & 1 == 1 {
            table[mask][2 * (mask & ((1 << lane) - 1)).count_ones() as usize + 1] = lane as u32;
        }
        slot += 1;
    }
    table
};

/// Writes an edge from `source` to `first + lane` for each lane that is set in `mask`. It may
/// overwrite all of the first 16 `places`.
#[inline(always)]
pub(super) fn pack<S: Simd>(simd: S, places: &mut [Edge], [source, first]: Edge, mask: u32) {
    let (low, high) = (mask as usize & 0xff, mask as usize >> 8 & 0xff);
    let places = places[..LANES].as_flattened_mut();
    for (mask, first, at) in [(low, first, 0), (high, first + 8, low.count_ones() as usize)] {
        let halves = if cfg!(target_endian = "little") { [source, first] } else { [first, source] };
        let edge = u64x8::splat(simd, u64::from(halves[1]) << 32 | u64::from(halves[0]));
        let edges = edge.bitcast::<u32x16<S>>() + u32x16::load_array_ref(simd, &PACKED[mask]);
        edges.store_slice(&mut places[2 * at..][..LANES]);
    }
}

pub(super) struct Generator {
    pub(super) model: Hyperbolic,
    nodes: Arc<Nodes>,
    plans: Vec<Plan>,
    /// The number of the first task of each plan, and the number of all tasks.
    first_tasks: Vec<usize>,
    key: Key,
    vectors: Vectors,
}

impl Generator {
    pub(super) fn new(model: Hyperbolic, nodes: Arc<Nodes>, key: Key, vectors: Vectors) -> Self {
        let bands = &nodes.bands;
        let plans_toward = |outer: usize| {
            let fullest = match model.temperature {
                0.0 => Vec::new(),
                _ => vectorized!(vectors, |_simd| fullest_runs(&bands[outer])),
            };
            (0..=outer).map(move |inner| Plan::new(&model, bands, [inner, outer], &fullest))
        };
        let plans: Vec<Plan> =
            (0..bands.len()).into_par_iter().flat_map_iter(plans_toward).collect();
        let mut first_tasks = vec![0];
        for (number, plan) in plans.iter().enumerate() {
            let tasks = bands[plan.inner].nodes.len().div_ceil(plan.nodes_per_task);
            first_tasks.push(first_tasks[number] + tasks);
        }
        Self { model, nodes, plans, first_tasks, key, vectors }
    }

    /// The exact verdict on a pair whose random number lies in `step`, and is scaled by `bound`.
    #[cold]
    fn links(&self, [u, v]: Edge, step: f32, bound: f32) -> bool {
        // The further bits belong to the pair, so they are the same whichever pairs are in doubt.
        let further = self.key.child(u64::MAX).child(u.into()).child(v.into()).uniform();
        let uniform = within_step(step, further);
        let distance = distance(self.nodes.polar(u as usize), self.nodes.polar(v as usize));
        uniform * f64::from(bound) < self.model.link(distance)
    }
}

impl Tasks for Generator {
    fn count(&self) -> usize {
        self.first_tasks[self.plans.len()]
    }

    fn draw(
        &self,
        task: usize,
        workspace: &mut Workspace,
        emit: &mut dyn FnMut(&mut [Edge]) -> Result<()>,
    ) -> Result<()> {
        let number = self.first_tasks.partition_point(|first| *first <= task) - 1;
        let plan = &self.plans[number];
        let inner = &self.nodes.bands[plan.inner].nodes;
        let first = inner.start + (task - self.first_tasks[number]) * plan.nodes_per_task;
        let sources = first..inner.end.min(first + plan.nodes_per_task);
        let (outer, stream) = (&self.nodes.bands[plan.outer], self.key.child(task as u64).stream());
        let mut task = Task { generator: self, nodes: &self.nodes, plan, sources, outer, stream };
        let out = &mut Output { edges: &mut workspace.edges, emit };
        out.edges.clear();
        #[cfg(test)]
        task.audit_bounds();
        match (self.model.temperature > 0.0, plan.filter.plain) {
            (false, false) => vectorized!(self.vectors, |s| task.near::<_, false, false>(s, out)),
            (false, true) => vectorized!(self.vectors, |s| task.near::<_, false, true>(s, out)),
            (true, false) => vectorized!(self.vectors, |s| task.near::<_, true, false>(s, out)),
            (true, true) => vectorized!(self.vectors, |s| task.near::<_, true, true>(s, out)),
        }?;
        if !plan.stretches.is_empty() {
            vectorized!(self.vectors, |simd| task.far(simd, out))?;
        }
        out.flush()
    }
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

pub(super) struct Task<'a> {
    pub(super) generator: &'a Generator,
    pub(super) nodes: &'a Nodes,
    pub(super) plan: &'a Plan,
    pub(super) sources: Range<usize>,
    pub(super) outer: &'a Band,
    pub(super) stream: Stream,
}

impl Task<'_> {
    /// The lanes that link. `pair` gives the edge, the step and the bound of a lane in doubt.
    #[inline(always)]
    pub(super) fn settle(
        &self,
        Verdicts { mut linked, possible }: Verdicts,
        wanted: u32,
        pair: impl Fn(usize) -> (Edge, f32, f32),
    ) -> u32 {
        for lane in set_lanes((possible & !linked & wanted).into()) {
            let (edge, step, bound) = pair(lane);
            linked |= u32::from(self.generator.links(edge, step, bound)) << lane;
        }
        linked & wanted
    }
}

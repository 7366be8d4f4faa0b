//! Splits node pairs until each is sparse, or is one source with one leaf.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16, u32x16};

use super::node_pair::{NodePair, Split};
use super::prefix_sums::PrefixSums;
use super::state::{BATCH, Buffers, ChildBounds, TICKS, Traversal, WorkList};
use crate::Result;
use crate::engine::Sink;
use crate::kernel::Link;
use crate::simd::{LANES, vectorized};
use crate::tree::site::cell_size;

/// A lane is dense if one of its pairs may be likelier than this. Up to this probability, -ln(1 -
/// p) ≤ p (1 + 0.6 p).
const DENSE_ABOVE: f32 = 0.2;

/// The expected numbers of candidates above which it is cheaper to split a lane than to sample it.
struct SplitThresholds {
    block: f32,
    single: f32,
}

impl SplitThresholds {
    fn at(level: usize) -> Self {
        match level {
            0 => Self { block: 3.0, single: 1.3 },
            _ => Self { block: 6.0, single: 3.0 },
        }
    }
}

/// The weights on one side of 16 lanes.
struct Side<S: Simd> {
    heaviest: f32x16<S>,
    total: f32x16<S>,
}

impl<S: Simd> Side<S> {
    #[inline(always)]
    fn uniform(simd: S, heaviest: f32, total: f32) -> Self {
        Self { heaviest: f32x16::splat(simd, heaviest), total: f32x16::splat(simd, total) }
    }
}

impl Traversal<'_> {
    /// Draws all pairs. After an error, the buffers must not be used again.
    pub(super) fn run(mut self, sink: &mut Sink) -> Result<()> {
        let (root, Buffers { groups, work_lists, .. }) =
            (self.tree.cells.height(), &mut *self.buffers);
        vectorized!(self.tree.vectors, |simd| groups.fill(simd, self.sources, self.request));
        work_lists.resize_with(root + 1, WorkList::default);
        groups.roots().for_each(|group| work_lists[root].cells.push(NodePair::new(group, 0)));
        self.traverse(root, sink)?;
        self.test_candidates();
        self.deliver(sink)
    }

    /// Empties the work list of `level`. Each batch is followed down to the leaves before the next
    /// is taken, so no work list grows with the size of the result.
    fn traverse(&mut self, level: usize, sink: &mut Sink) -> Result<()> {
        loop {
            let Buffers { work_lists, batch, .. } = &mut *self.buffers;
            let WorkList { cells, blocks } = &mut work_lists[level];
            if cells.len() < BATCH && !blocks.is_empty() {
                blocks.move_last(BATCH, batch);
                self.split(Split::Block, level)?;
            } else if cells.is_empty() {
                return Ok(());
            } else if level == 0 {
                cells.move_last(BATCH, batch);
                self.test_leaves();
            } else {
                cells.move_last(BATCH, batch);
                self.split(Split::Cell, level - 1)?;
                self.traverse(level - 1, sink)?;
            }
            self.flush_if_full(sink)?;
        }
    }

    /// Splits each node pair of the batch into 16 lanes, whose cells are of `level`, and samples
    /// the sparse ones.
    fn split(&mut self, split: Split, level: usize) -> Result<()> {
        let (cells, vectors) = (&*self.tree.cells, self.tree.vectors);
        let Buffers { groups, batch, bounds, smaller, .. } = &mut *self.buffers;
        let (bins, smaller) = (bounds.resized(batch.len()), smaller.resized(batch.len()));
        match split {
            Split::Cell => cells.child_bins(vectors, level, batch, groups, bins, smaller),
            Split::Block => cells.member_bins(vectors, level, batch, groups, bins),
        }
        self.found.work.cells += (batch.len() * LANES) as u64;
        match self.credit > 0.0 {
            true => self.bound_by_direction(split, level)?,
            false => self.request.table.replace_with_ceilings(bins)?,
        }
        vectorized!(vectors, |simd| {
            match split {
                Split::Cell => self.classify_children(simd, level),
                Split::Block => self.classify_members(simd, level),
            }
        });
        vectorized!(vectors, |simd| self.propose(simd, split, level));
        #[cfg(test)]
        self.audit_bounds(split, level);
        Ok(())
    }

    #[inline(always)]
    fn classify_children<S: Simd>(&mut self, simd: S, level: usize) {
        let (limits, mut child_bounds) =
            (SplitThresholds::at(level), std::mem::take(&mut self.buffers.child_bounds));
        let Buffers { groups, batch, bounds, smaller, .. } = &*self.buffers;
        let inputs = batch.iter().zip(bounds.iter()).zip(smaller.iter());
        for (((pair, ceilings), smaller), children) in inputs.zip(child_bounds.resized(batch.len()))
        {
            let (group, is_block) =
                (&groups.all[pair.group() as usize], groups.is_block(pair.group()));
            let targets = match self.weights {
                None => Side::uniform(simd, 1.0, cell_size(level) as f32),
                Some(weights) => {
                    let summary = &weights.summaries[level][pair.cell() as usize];
                    let heaviest = f32x16::load_array_ref(simd, &summary.heaviest);
                    Side { heaviest, total: f32x16::load_array_ref(simd, &summary.total) }
                }
            };
            let limit = match (is_block, level) {
                (true, _) => limits.block,
                (false, 0) => limits.single * self.sources[pair.group() as usize].trials as f32,
                (false, _) => limits.single,
            };
            let wanted = self.wanted(level + 1, pair.cell(), group.first);
            let sources = Side::uniform(simd, group.heaviest, group.load);
            *children =
                self.classify(ceilings, [sources, targets], f32x16::splat(simd, limit), wanted);
            // A leaf cannot be split, so a block that is paired with a leaf always is.
            children.splits_block = if is_block && level == 0 { u16::MAX } else { *smaller };
        }
        self.buffers.child_bounds = child_bounds;
        self.schedule(simd, Split::Cell, level);
    }

    #[inline(always)]
    fn classify_members<S: Simd>(&mut self, simd: S, level: usize) {
        let (limits, mut child_bounds) =
            (SplitThresholds::at(level), std::mem::take(&mut self.buffers.child_bounds));
        let Buffers { groups, batch, bounds, .. } = &*self.buffers;
        let inputs = batch.iter().zip(bounds.iter());
        for ((pair, ceilings), children) in inputs.zip(child_bounds.resized(batch.len())) {
            let (block, cell) = (groups.block(pair.group()), pair.cell() as usize);
            let targets = match self.weights {
                None => Side::uniform(simd, 1.0, cell_size(level) as f32),
                Some(weights) => {
                    let (summary, lane) = (&weights.summaries[level][cell / LANES], cell % LANES);
                    Side::uniform(simd, summary.heaviest[lane], summary.total[lane])
                }
            };
            let heaviest = f32x16::load_array_ref(simd, &block.weights);
            let trials = f32x16::load_array_ref(simd, &block.trials);
            let limit = if level == 0 { trials } else { f32x16::splat(simd, 1.0) } * limits.single;
            let sources = Side { heaviest, total: heaviest * trials };
            *children = self.classify(ceilings, [sources, targets], limit, u16::MAX);
        }
        self.buffers.child_bounds = child_bounds;
        self.schedule(simd, Split::Block, level);
    }

    /// Sorts the `wanted` lanes into sparse and dense, by the `ceilings` of the kernel in them.
    #[inline(always)]
    fn classify<S: Simd>(
        &self,
        ceilings: &[u32; LANES],
        [sources, targets]: [Side<S>; 2],
        limit: f32x16<S>,
        wanted: u16,
    ) -> ChildBounds {
        let ceiling = u32x16::load_array_ref(limit.simd, ceilings).bitcast::<f32x16<S>>();
        let (likeliest, weight) =
            (sources.heaviest * targets.heaviest * ceiling, sources.total * targets.total);
        // A probability p needs the rate -ln(1 - p). A hazard is that rate already, and odds are
        // above it.
        let curvature = if self.request.table.link == Link::Capped { 0.6 } else { 0.0 };
        let expected = weight * ceiling * (likeliest * curvature + 1.0);
        let wanted = mask32x16::from_bitmask(limit.simd, wanted.into()) & weight.simd_gt(0.0);
        if self.request.table.link == Link::Threshold {
            let dense = (wanted & likeliest.simd_ge(1.0)).to_bitmask() as u16;
            return ChildBounds { dense, ..ChildBounds::default() };
        }
        let sparse = likeliest.simd_le(DENSE_ABOVE) & expected.simd_le(limit);
        let ticks = ((expected * TICKS).to_int::<i32x16<S>>() + 1) & (wanted & sparse).to_vector();
        ChildBounds {
            sparse: PrefixSums::new(ticks),
            dense: (wanted & !sparse).to_bitmask() as u16,
            splits_block: 0,
        }
    }

    /// Adds the dense lanes to the work list.
    #[inline(always)]
    fn schedule<S: Simd>(&mut self, simd: S, split: Split, level: usize) {
        let Buffers { groups, work_lists, batch, child_bounds, .. } = &mut *self.buffers;
        let WorkList { cells, blocks } = &mut work_lists[level];
        for (&pair, &ChildBounds { dense, splits_block, .. }) in
            batch.iter().zip(child_bounds.iter())
        {
            let NodePair(first) = split.lane(pair, 0, groups);
            cells.push_lanes(simd, dense & !splits_block, first, split.shift());
            if dense & splits_block != 0 {
                blocks.push_lanes(simd, dense & splits_block, first, split.shift());
            }
        }
    }
}

//! Walks the cells of a band, and sorts its nodes into those near a block and those far from it.

use std::f64::consts::TAU;
use std::ops::Range;

use super::bands::{Cell, LEAF};
use super::edges::{Meeting, Work};
use crate::Result;
use crate::list::List;
use crate::simd::{LANES, vectorized};

/// Sources are placed about this many at a time.
const CHUNK: usize = 2048;
/// A far cell is halved if it would leave more pairs in doubt than this.
const DOUBTS: f64 = 12.0;

/// Consecutive nodes near the block, which wait for their tests.
#[derive(Default)]
pub(super) struct Sources {
    pub(super) first: u64,
    pub(super) angle: List<f64>,
    /// That of the first few, until they are tested.
    pub(super) growth: List<f32>,
    /// The targets within the window of each.
    pub(super) windows: List<[u32; 2]>,
}

impl Meeting<'_> {
    /// Draws all edges from the inner band to the block, which is in this `quarter` of its own.
    pub(super) fn draw(mut self, quarter: usize, work: &mut Work) -> Result<()> {
        for (own, cell) in self.inner.quarters.into_iter().enumerate() {
            let turn = match (own, quarter) {
                (0, 3) => TAU,
                (3, 0) => -TAU,
                _ => 0.0,
            };
            if turn != self.turn {
                self.test_sources(work)?;
                self.turn = turn;
            }
            self.walk(cell, work)?;
        }
        self.test_sources(work)
    }

    /// How far an `angle` is below the block, and how far above it.
    fn outside(&self, angle: f64) -> [f64; 2] {
        [self.block.ends[0] - (angle + self.turn), (angle + self.turn) - self.block.ends[1]]
    }

    fn walk(&self, cell: Cell, work: &mut Work) -> Result<()> {
        // Within one band, a pair belongs to the block of its higher node.
        if cell.count == 0 || cell.first >= self.block.cell.nodes().end {
            return Ok(());
        }
        let (angles, margin) = (cell.angles(), self.plan.margin);
        let [low, high] = angles.map(|angle| self.outside(angle));
        if high[0].max(low[1]) > margin {
            if self.try_far(cell, cell.nodes(), angles, work)? {
                return Ok(());
            }
        } else if low[0].max(high[1]) <= margin && cell.count <= CHUNK as u64 {
            return self.gather(cell.nodes(), work, |angles| self.inner.place(cell, angles));
        }
        if !self.inner.is_leaf(cell) {
            return self.inner.halves(cell).into_iter().try_for_each(|half| self.walk(half, work));
        }
        let angles = &mut [0.0; LEAF][..cell.count as usize];
        self.inner.place(cell, angles);
        let start = angles.partition_point(|angle| self.outside(*angle)[0] > margin);
        let end = angles.partition_point(|angle| self.outside(*angle)[1] <= margin).max(start);
        let near = cell.first + start as u64..cell.first + end as u64;
        self.far_run(cell, cell.first, &angles[..start], work)?;
        self.far_run(cell, near.end, &angles[end..], work)?;
        self.gather(near, work, |places| places.copy_from_slice(&angles[start..end]))
    }

    /// Draws the edges of the far nodes of a `leaf` from `first` on, which have these `angles`.
    fn far_run(&self, leaf: Cell, first: u64, angles: &[f64], work: &mut Work) -> Result<()> {
        let (Some(low), Some(high)) = (angles.first(), angles.last()) else { return Ok(()) };
        if self.try_far(leaf, first..first + angles.len() as u64, [*low, *high], work)? {
            return Ok(());
        }
        let (front, back) = angles.split_at(angles.len() / 2);
        self.far_run(leaf, first, front, work)?;
        self.far_run(leaf, first + front.len() as u64, back, work)
    }

    /// Draws the edges of some far `nodes` of a `cell`, unless too many pairs would need more than
    /// the range of their `angles`. Says whether it did.
    fn try_far(
        &self,
        cell: Cell,
        nodes: Range<u64>,
        angles: [f64; 2],
        work: &mut Work,
    ) -> Result<bool> {
        let (model, [start, end]) = (&self.generator.model, self.block.ends);
        let mut bound = 0.0;
        if model.temperature > 0.0 {
            let [low, high] = angles.map(|angle| angle + self.turn);
            let gap = (low - end).max(start - high).min(TAU - (high - start).max(end - low));
            bound = self.plan.bound(model, gap);
            let pairs = (nodes.end - nodes.start) as f64 * self.block.len as f64;
            let blur = ((high - low) / gap.max(1e-300) / model.temperature).min(1.0);
            if f64::from(bound) * pairs * blur > DOUBTS {
                return Ok(false);
            }
            self.far(cell, nodes.clone(), [low, high], bound, work)?;
        }
        #[cfg(test)]
        self.audit_far(nodes, bound);
        _ = bound;
        Ok(true)
    }

    /// Adds these `nodes` to the sources. `place` writes their angles.
    fn gather(
        &self,
        nodes: Range<u64>,
        work: &mut Work,
        place: impl FnOnce(&mut [f64]),
    ) -> Result<()> {
        let (count, waiting) = ((nodes.end - nodes.start) as usize, work.sources.angle.len());
        if count == 0 {
            return Ok(());
        }
        if waiting >= CHUNK || work.sources.first + waiting as u64 != nodes.start {
            self.test_sources(work)?;
            work.sources.first = nodes.start;
        }
        let (sources, own) = (&mut *work.sources, self.block.cell.nodes());
        if own.start <= nodes.start && nodes.end <= own.end {
            let targets = (nodes.start - own.start) as usize..(nodes.end - own.start) as usize;
            self.grow(sources);
            sources.angle.spare(count).copy_from_slice(&self.block.angle[targets.clone()]);
            sources.growth.spare(count).copy_from_slice(&self.block.growth[targets]);
            sources.growth.advance(count);
        } else {
            place(sources.angle.spare(count));
        }
        sources.angle.advance(count);
        Ok(())
    }

    /// Finds the growths that the `sources` still lack.
    fn grow(&self, sources: &mut Sources) {
        let (known, radii) = (sources.growth.len(), &self.inner.radii);
        let (first, count) = (sources.first + known as u64, sources.angle.len() - known);
        let growths = sources.growth.spare(count + LANES);
        vectorized!(self.generator.vectors, |simd| radii.grow(simd, first, count, growths));
        sources.growth.advance(count);
    }

    /// Draws the edges of the sources that wait.
    fn test_sources(&self, work: &mut Work) -> Result<()> {
        if work.sources.angle.is_empty() {
            return Ok(());
        }
        self.grow(work.sources);
        let (vectors, warm) = (self.generator.vectors, self.generator.model.temperature > 0.0);
        match (warm, self.plan.near.plain && self.turn == 0.0) {
            (false, false) => vectorized!(vectors, |simd| self.near::<_, false, false>(simd, work)),
            (false, true) => vectorized!(vectors, |simd| self.near::<_, false, true>(simd, work)),
            (true, false) => vectorized!(vectors, |simd| self.near::<_, true, false>(simd, work)),
            (true, true) => vectorized!(vectors, |simd| self.near::<_, true, true>(simd, work)),
        }?;
        if warm && self.plan.window.is_finite() {
            self.tails(work)?;
        } else {
            #[cfg(test)]
            self.audit_stretch(work.sources, 0..self.block.len, 0.0, 2);
        }
        work.sources.angle.clear();
        work.sources.growth.clear();
        Ok(())
    }
}

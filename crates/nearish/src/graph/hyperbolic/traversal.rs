//! Traverses the sectors of a band, and sorts its nodes into those near a block and those far from
//! it.

use std::f64::consts::TAU;
use std::ops::Range;

use super::band_pair::BandPair;
use super::bands::{LEAF, Sector};
use super::buffers::{NearSources, TaskState};
use crate::Result;
use crate::simd::{LANES, vectorized};

/// Near sources are generated about this many at a time.
const CHUNK: usize = 2048;
/// A far sector is halved if it is expected to leave more undecided pairs than this.
const MOST_UNDECIDED: f64 = 12.0;

impl BandPair<'_> {
    /// Draws all edges from the inner band to the block. The block is in this `quarter` of the
    /// circle.
    pub(super) fn draw(mut self, quarter: usize, task: &mut TaskState) -> Result<()> {
        for (own, sector) in self.inner.quarters.into_iter().enumerate() {
            let wrap = match (own, quarter) {
                (0, 3) => TAU,
                (3, 0) => -TAU,
                _ => 0.0,
            };
            if wrap != self.wrap {
                self.test_sources(task)?;
                self.wrap = wrap;
            }
            self.visit(sector, task)?;
        }
        self.test_sources(task)
    }

    /// How far an `angle` is below the block, and how far above it.
    fn outside(&self, angle: f64) -> [f64; 2] {
        [self.block.ends[0] - (angle + self.wrap), (angle + self.wrap) - self.block.ends[1]]
    }

    fn visit(&self, sector: Sector, task: &mut TaskState) -> Result<()> {
        // Within one band, a pair belongs to the block of its higher node.
        if sector.count == 0 || sector.first >= self.block.sector.nodes().end {
            return Ok(());
        }
        let (angles, margin) = (sector.angles(), self.bounds.margin);
        let [low, high] = angles.map(|angle| self.outside(angle));
        if high[0].max(low[1]) > margin {
            if self.try_far(sector, sector.nodes(), angles, task)? {
                return Ok(());
            }
        } else if low[0].max(high[1]) <= margin && sector.count <= CHUNK as u64 {
            return self
                .add_sources(sector.nodes(), task, |angles| self.inner.place(sector, angles));
        }
        if !self.inner.is_leaf(sector) {
            return self
                .inner
                .halves(sector)
                .into_iter()
                .try_for_each(|half| self.visit(half, task));
        }
        let angles = &mut [0.0; LEAF][..sector.count as usize];
        self.inner.place(sector, angles);
        let start = angles.partition_point(|angle| self.outside(*angle)[0] > margin);
        let end = angles.partition_point(|angle| self.outside(*angle)[1] <= margin).max(start);
        let near = sector.first + start as u64..sector.first + end as u64;
        self.far_run(sector, sector.first, &angles[..start], task)?;
        self.far_run(sector, near.end, &angles[end..], task)?;
        self.add_sources(near, task, |places| places.copy_from_slice(&angles[start..end]))
    }

    /// Draws the edges of the far nodes of a `leaf` from `first` on, which have these `angles`.
    fn far_run(
        &self,
        leaf: Sector,
        first: u64,
        angles: &[f64],
        task: &mut TaskState,
    ) -> Result<()> {
        let (Some(low), Some(high)) = (angles.first(), angles.last()) else { return Ok(()) };
        if self.try_far(leaf, first..first + angles.len() as u64, [*low, *high], task)? {
            return Ok(());
        }
        let (front, back) = angles.split_at(angles.len() / 2);
        self.far_run(leaf, first, front, task)?;
        self.far_run(leaf, first + front.len() as u64, back, task)
    }

    /// Draws the edges of some far `nodes` of a `sector`, and returns `true`. If the range of their
    /// `angles` is so wide that it would leave too many pairs undecided, it draws nothing and
    /// returns `false`.
    fn try_far(
        &self,
        sector: Sector,
        nodes: Range<u64>,
        angles: [f64; 2],
        task: &mut TaskState,
    ) -> Result<bool> {
        let (model, [start, end]) = (self.model, self.block.ends);
        if model.temperature == 0.0 {
            #[cfg(test)]
            self.audit_far(nodes, 0.0);
            return Ok(true);
        }
        let [low, high] = angles.map(|angle| angle + self.wrap);
        let gap = (low - end).max(start - high).min(TAU - (high - start).max(end - low));
        let bound = self.bounds.bound(model, gap);
        let pairs = (nodes.end - nodes.start) as f64 * self.block.len as f64;
        let uncertain_share = ((high - low) / gap.max(1e-300) / model.temperature).min(1.0);
        if f64::from(bound) * pairs * uncertain_share > MOST_UNDECIDED {
            return Ok(false);
        }
        #[cfg(test)]
        self.audit_far(nodes.clone(), bound);
        self.far(sector, nodes, [low, high], bound, task)?;
        Ok(true)
    }

    /// Adds these `nodes` to the sources. `place` writes their angles.
    fn add_sources(
        &self,
        nodes: Range<u64>,
        task: &mut TaskState,
        place: impl FnOnce(&mut [f64]),
    ) -> Result<()> {
        let (count, waiting) = ((nodes.end - nodes.start) as usize, task.sources.angle.len());
        if count == 0 {
            return Ok(());
        }
        if waiting >= CHUNK || task.sources.first + waiting as u64 != nodes.start {
            self.test_sources(task)?;
            task.sources.first = nodes.start;
        }
        let (sources, own) = (&mut *task.sources, self.block.sector.nodes());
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
    fn grow(&self, sources: &mut NearSources) {
        let (known, radii) = (sources.growth.len(), &self.inner.radii);
        let (first, count) = (sources.first + known as u64, sources.angle.len() - known);
        let growths = sources.growth.spare(count + LANES);
        vectorized!(self.vectors, |simd| radii.grow(simd, first, count, growths));
        sources.growth.advance(count);
    }

    /// Draws the edges of the sources that wait.
    fn test_sources(&self, task: &mut TaskState) -> Result<()> {
        if task.sources.angle.is_empty() {
            return Ok(());
        }
        self.grow(task.sources);
        let (vectors, is_soft) = (self.vectors, self.model.temperature > 0.0);
        match (is_soft, self.bounds.near.plain && self.wrap == 0.0) {
            (false, false) => vectorized!(vectors, |simd| self.near::<_, false, false>(simd, task)),
            (false, true) => vectorized!(vectors, |simd| self.near::<_, false, true>(simd, task)),
            (true, false) => vectorized!(vectors, |simd| self.near::<_, true, false>(simd, task)),
            (true, true) => vectorized!(vectors, |simd| self.near::<_, true, true>(simd, task)),
        }?;
        if is_soft && self.bounds.window.is_finite() {
            self.beyond_windows(task)?;
        } else {
            #[cfg(test)]
            self.audit_segment(task.sources, 0..self.block.len, 0.0, 2);
        }
        task.sources.angle.clear();
        task.sources.growth.clear();
        Ok(())
    }
}

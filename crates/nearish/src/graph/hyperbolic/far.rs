//! The far field: geometric skips pick candidates among pairs that share one bound.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::approximations::fine_exp2;
use super::band_pair::BandPair;
use super::bands::Sector;
use super::block::SPAN;
use super::buffers::{Candidates, FAR_BATCH, NearSources, TaskState};
use super::filter::Decisions;
use crate::Result;
use crate::graph::Output;
use crate::random::{Stream, WideStream, Ziggurat};
use crate::simd::{LANES, higher, lower, vectorized};

/// A segment is at least this long, as a share of the targets between it and the source.
const SEGMENT_GROWTH: f64 = 0.15;
/// Starting a segment costs about as much as this many candidates.
const SETUP: f64 = 16.0;

/// Draws the geometric gaps between slots that are each picked with the same probability.
struct Skips {
    /// The mean of a gap before it is rounded down, times 2^(`shift` + 12).
    mean: u64,
    shift: u32,
    ziggurat: &'static Ziggurat,
}

impl Skips {
    fn new(bound: f32) -> Self {
        let mean = -1.0 / libm::log1p(-f64::from(bound));
        let shift = (mean as u64).leading_zeros() - 12;
        Self {
            mean: libm::scalbn(mean, shift as i32 + 12) as u64,
            shift,
            ziggurat: Ziggurat::get(),
        }
    }

    #[inline(always)]
    fn draw(&self, stream: &mut Stream) -> u64 {
        ((u128::from(stream.fixed_exponential(self.ziggurat)) * u128::from(self.mean)) >> 64) as u64
            >> self.shift
    }

    /// Writes the picked slots from `next` on into `slots`, until that is full or the `end` is
    /// reached. Returns their number.
    fn fill(&self, stream: &mut Stream, next: &mut u64, end: u64, slots: &mut [u64]) -> usize {
        let (mut own, mut slot, mut count) = (stream.clone(), *next, 0);
        while slot < end && count < slots.len() {
            slots[count] = slot;
            (slot, count) = (slot + 1 + self.draw(&mut own), count + 1);
        }
        (*stream, *next) = (own, slot);
        count
    }
}

impl BandPair<'_> {
    /// Draws the edges of near sources to the targets beyond their windows.
    ///
    /// The targets on each side of a window are cut into segments of growing length. The same
    /// segment of all sources makes one sequence of slots. Slots that fall outside the block are
    /// ignored.
    pub(super) fn beyond_windows(&self, task: &mut TaskState) -> Result<()> {
        let TaskState { sources, candidates: batch, stream, out, .. } = task;
        let (block, count) = (self.block, sources.angle.len());
        let own_angle = |node: u64| sources.angle[(node - sources.first) as usize];
        // Within one band, the targets behind a source have lower numbers, unless it is wrapped.
        let sides = if std::ptr::eq(self.inner, self.outer) && self.wrap == 0.0 { 1 } else { 2 };
        let (mut offset, mut slots) = (0, [0; FAR_BATCH]);
        while offset < block.len {
            // An angle above π/2 may be shorter the other way round the circle.
            let gap = (self.bounds.window + block.span(offset)).min(FRAC_PI_2);
            let bound = self.bounds.bound(self.model, gap);
            // A segment with few candidates is made longer, to spread the cost of starting it.
            let cheap = SETUP / f64::from(bound) / (sides * count) as f64;
            let length = ((SEGMENT_GROWTH * gap * block.scale).max(cheap) as usize)
                .min(block.len)
                .max(SPAN)
                .next_power_of_two();
            #[cfg(test)]
            self.audit_segment(sources, offset..offset + length, bound, sides);
            let (skips, end) = (Skips::new(bound), (sides * count * length) as u64);
            let mut next = skips.draw(stream);
            while next < end {
                let (first, shape) = (batch.len, [offset, length, sides]);
                let picked = skips.fill(stream, &mut next, end, &mut slots[first..]);
                batch.len += self.locate(
                    sources,
                    &slots[first..][..picked],
                    shape,
                    &mut batch.edges[first..],
                );
                batch.bounds[first..batch.len].fill(bound);
                if batch.len == FAR_BATCH {
                    self.load(sources, batch);
                    self.test::<false>(batch, stream, out, &own_angle)?;
                }
            }
            offset += length;
        }
        self.load(sources, batch);
        self.test::<false>(batch, stream, out, &own_angle)
    }

    /// Turns `slots` into `pairs` of a source and a target, and returns their number. Slots outside
    /// the block are left out. Each segment has `length` ranks from `offset` on.
    #[inline(never)]
    fn locate(
        &self,
        sources: &NearSources,
        slots: &[u64],
        [offset, length, sides]: [usize; 3],
        pairs: &mut [[u32; 2]],
    ) -> usize {
        let (ends, ahead, mut kept) = (sources.windows.as_flattened(), 2 - sides as u32, 0);
        let (bits, targets) = (length.ilog2(), self.block.len as u32);
        for slot in slots {
            let end = (((slot >> bits) as u32) << ahead) + ahead;
            let rank = offset as u32 + (*slot as u32 & (length as u32 - 1));
            // Behind a window, the ranks count down from -1.
            let target = ends[end as usize].wrapping_add(rank ^ (end & 1).wrapping_sub(1));
            pairs[kept] = [end / 2, target];
            kept += usize::from(target < targets);
        }
        kept
    }

    /// Looks up the angles and growths of a `batch` whose `edges` are still pairs from
    /// [`locate`](Self::locate), and makes those real edges.
    fn load(&self, sources: &NearSources, batch: &mut Candidates) {
        let (angles, own_angles, wrap) = (&self.block.angle[..], &sources.angle[..], self.wrap);
        let (growth, own_growth) =
            (&self.block.growth[..angles.len()], &sources.growth[..own_angles.len()]);
        let (pairs, mut apart) = (&mut batch.edges[..batch.len], [0.0; FAR_BATCH]);
        for (at, pair) in pairs.iter().enumerate() {
            let [source, target] = pair.map(|number| number as usize);
            apart[at] = angles[target] - (own_angles[source] + wrap);
            (batch.growths[0][at], batch.growths[1][at]) = (own_growth[source], growth[target]);
        }
        batch.angles[0]
            .iter_mut()
            .zip(&apart[..pairs.len()])
            .for_each(|(angle, apart)| *angle = *apart as f32);
        let edge = self.block.edges_from(sources.first);
        pairs.iter_mut().for_each(|pair| *pair = edge(*pair));
    }

    /// Draws the edges of some `nodes` of a `sector` without generating their angles, which are
    /// between `low` and `high`.
    ///
    /// A candidate is tested at both ends of that range. Its angle is generated only if the two
    /// tests disagree.
    pub(super) fn far(
        &self,
        sector: Sector,
        nodes: Range<u64>,
        [low, high]: [f64; 2],
        bound: f32,
        task: &mut TaskState,
    ) -> Result<()> {
        let TaskState { candidates: batch, stream, out, .. } = task;
        let (block, skips, targets) = (self.block, Skips::new(bound), self.block.len as u64);
        let own_angle = |node: u64| self.inner.angle_of(sector, node);
        let mut slot = skips.draw(stream);
        while slot < (nodes.end - nodes.start) * targets {
            let (node, target) = (nodes.start + slot / targets, (slot % targets) as usize);
            let (at, [a, b]) =
                (batch.len % FAR_BATCH, [low, high].map(|end| (block.angle[target] - end).abs()));
            let (near, far) = (lower(a, b), higher(a, b));
            batch.edges[at] = block.edge(node, target as u32);
            (batch.growths[0][at], batch.growths[1][at]) =
                (self.inner.radii.exponent(node), block.growth[target]);
            batch.angles[0][at] = lower(near, TAU - far) as f32;
            batch.angles[1][at] = lower(lower(far, TAU - near), PI) as f32;
            batch.bounds[at] = bound;
            batch.len += usize::from(node < block.sector.first + target as u64);
            slot += 1 + skips.draw(stream);
            if batch.len == FAR_BATCH {
                self.test::<true>(batch, stream, out, &own_angle)?;
            }
        }
        self.test::<true>(batch, stream, out, &own_angle)
    }

    /// Accepts each candidate with its probability divided by its bound. `angle` gives the exact
    /// angle of a source. With `UNPLACED`, the batch has only a range for each angle.
    fn test<const UNPLACED: bool>(
        &self,
        batch: &mut Candidates,
        stream: &mut Stream,
        out: &mut Output,
        angle: &dyn Fn(u64) -> f64,
    ) -> Result<()> {
        if batch.len > 0 {
            vectorized!(self.vectors, |simd| {
                self.test_lanes::<_, UNPLACED>(batch, WideStream::new(simd, stream), out, angle);
            });
        }
        out.flush_if_full()
    }

    #[inline(always)]
    fn test_lanes<S: Simd, const UNPLACED: bool>(
        &self,
        batch: &mut Candidates,
        mut random: WideStream<S>,
        out: &mut Output,
        angle: &dyn Fn(u64) -> f64,
    ) {
        let (simd, filter, len) = (random.simd(), self.bounds.far, std::mem::take(&mut batch.len));
        let rows = len.div_ceil(LANES);
        let [g, h] =
            batch.growths.each_mut().map(|all| &mut all.as_chunks_mut::<LANES>().0[..rows]);
        if UNPLACED {
            g.as_flattened_mut()[len..].fill(0.0);
            for lanes in g.iter_mut() {
                fine_exp2(f32x16::load_array_ref(simd, lanes)).store_array(lanes);
            }
        }
        for angles in &mut batch.angles[..=usize::from(UNPLACED)] {
            angles[len..rows * LANES].fill(1.0);
            let angles = &mut angles.as_chunks_mut().0[..rows];
            for ((lanes, g), h) in angles.iter_mut().zip(&*g).zip(&*h) {
                let (g, h) = (f32x16::load_array_ref(simd, g), f32x16::load_array_ref(simd, h));
                filter
                    .separation::<S, false>(g, h, f32x16::load_array_ref(simd, lanes))
                    .store_array(lanes);
            }
            for lanes in angles {
                let separation = f32x16::load_array_ref(simd, lanes);
                filter.odds::<S, false>(separation, filter.exponent(separation)).store_array(lanes);
            }
        }
        let (places, mut kept) = (out.edges.spare(FAR_BATCH + 1), 0);
        for first in (0..len).step_by(LANES) {
            let (edges, leading) = (&batch.edges[first..][..LANES], random.leading());
            let bounds = f32x16::from_slice(simd, &batch.bounds[first..][..LANES]);
            let least = f32x16::from_slice(simd, &batch.angles[0][first..][..LANES]);
            let most =
                f32x16::from_slice(simd, &batch.angles[usize::from(UNPLACED)][first..][..LANES]);
            let decisions: Decisions = filter.thinned([least, most], leading, bounds);
            let wanted = (1 << (len - first).min(LANES)) - 1;
            let pair = |lane: usize| (edges[lane], leading[lane], bounds[lane]);
            #[cfg(test)]
            self.audit_decisions((&filter, decisions), wanted, [least, most], pair, angle);
            let linked = self.decide_exactly(decisions, wanted, pair, angle);
            for (lane, edge) in edges.iter().enumerate() {
                places[kept] = *edge;
                kept += linked as usize >> lane & 1;
            }
        }
        out.edges.advance(kept);
    }
}

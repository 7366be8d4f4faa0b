//! The far field: geometric skips pick candidates from each stretch.
//!
//! Each source has as many slots as the stretch can hold nodes, and the slots of all sources make
//! one sequence. A slot past the nodes that its source really has is void.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::edges::{Output, Task};
use super::plan::Stretch;
use crate::Result;
use crate::graph::Edge;
use crate::random::{WideStream, Ziggurat};
use crate::simd::LANES;
use crate::space::hyperbolic::angle_between;

/// The number of slots that go through each step together.
const BATCH: usize = 256;

/// Candidates that wait for their test. There is room for one more batch of slots below `BATCH`.
struct Candidates {
    len: usize,
    edges: [Edge; 2 * BATCH],
    bounds: [f32; 2 * BATCH],
}

impl Task<'_> {
    #[inline(always)]
    pub(super) fn far<S: Simd>(&mut self, simd: S, out: &mut Output) -> Result<()> {
        let (band, ziggurat) = (self.outer, Ziggurat::get());
        let random = &mut WideStream::new(simd, &mut self.stream);
        let batch =
            &mut Candidates { len: 0, edges: [[0; 2]; 2 * BATCH], bounds: [0.0; 2 * BATCH] };
        let (mut stream, mut picked) = (self.stream.clone(), [0; BATCH]);
        let lowest_cell = band.cell(self.nodes.angle[self.sources.start]);
        for stretch in &self.plan.stretches {
            let (offset, end) = (stretch.offset, stretch.offset + stretch.length);
            // The opposite cell counts as behind. Within one band, the nodes behind a source have
            // lower numbers and draw the pair themselves, unless they are across angle 0.
            let ahead = [offset, end.min(band.cells / 2) - offset];
            let needed = self.plan.inner != self.plan.outer || lowest_cell < end;
            let behind = [band.cells + 1 - end, if needed { stretch.length } else { 0 }];
            let mut skip =
                || (stream.exponential(ziggurat) * stretch.mean_skip).min(1e18) as i64 as u64;
            for cells in [ahead, behind].into_iter().filter(|[_, length]| *length > 0) {
                let (all, mut slot) = (self.sources.len() as u64 * stretch.slots, skip());
                while slot < all {
                    let mut count = 0;
                    while slot < all && count < BATCH {
                        (picked[count], count, slot) = (slot, count + 1, slot + 1 + skip());
                    }
                    self.look_up(stretch, cells, &picked[..count], batch);
                    if batch.len >= BATCH {
                        self.test_candidates(batch, random, out)?;
                    }
                }
            }
        }
        self.test_candidates(batch, random, out)
    }

    /// Adds the pairs in the `picked` slots. Their cells begin `shift` past the source's own.
    #[inline(always)]
    fn look_up(
        &self,
        stretch: &Stretch,
        [shift, length]: [usize; 2],
        picked: &[u64],
        batch: &mut Candidates,
    ) {
        let (band, angles) = (self.outer, &self.nodes.angle[self.sources.clone()]);
        let (starts, last_cell, round) =
            (&band.starts[..], band.cells - 1, band.nodes.len() as u32);
        let mut found = [[0; 3]; BATCH];
        for (found, slot) in found.iter_mut().zip(picked) {
            let turn = (slot / stretch.slots) as usize;
            let from = (band.cell(angles[turn]) + shift) & last_cell;
            *found = [self.sources.start + turn, from, (slot % stretch.slots) as usize]
                .map(|x| x as u32);
        }
        let mut len = batch.len;
        batch.bounds[len..len + picked.len()].fill(stretch.bound);
        for &[source, from, rank] in &found[..picked.len()] {
            let (from, to) = (from as usize, (from as usize + length) & last_cell);
            let target = starts[from] + rank;
            let real = target < starts[to] + round * u32::from(to < from);
            let target = target - round * u32::from(target >= band.nodes.end as u32);
            batch.edges[len % (2 * BATCH)] = [source, target];
            len += usize::from(real & (target > source));
        }
        batch.len = len;
    }

    /// Accepts each candidate with its probability divided by its bound.
    #[inline(always)]
    fn test_candidates<S: Simd>(
        &self,
        batch: &mut Candidates,
        random: &mut WideStream<S>,
        out: &mut Output,
    ) -> Result<()> {
        let (simd, filter, len) = (random.simd(), self.plan.filter, std::mem::take(&mut batch.len));
        let (angles, growth) = (&self.nodes.angle[..], &self.nodes.growth[..]);
        let ([mut g, mut h], [mut from, mut to]) = ([[1.0; 2 * BATCH]; 2], [[0.0; 2 * BATCH]; 2]);
        for (lane, edge) in batch.edges[..len].iter().enumerate() {
            let [u, v] = edge.map(|node| node as usize);
            (g[lane], h[lane], from[lane], to[lane]) = (growth[u], growth[v], angles[u], angles[v]);
        }
        for first in (0..len).step_by(LANES) {
            let (lanes, mut apart) = (first..first + LANES, [0.0; LANES]);
            for ((apart, from), to) in
                apart.iter_mut().zip(&from[lanes.clone()]).zip(&to[lanes.clone()])
            {
                *apart = angle_between(*from, *to) as f32;
            }
            let growths = (
                f32x16::from_slice(simd, &g[lanes.clone()]),
                f32x16::from_slice(simd, &h[lanes.clone()]),
            );
            filter
                .separation::<S, false>(growths.0, growths.1, f32x16::load_array(simd, apart))
                .store_slice(&mut g[lanes]);
        }
        for lanes in g[..len.next_multiple_of(LANES)].as_chunks_mut().0 {
            filter.odds::<S, false>(f32x16::load_array_ref(simd, lanes)).store_array(lanes);
        }
        let (places, mut kept) = (out.edges.spare(2 * BATCH + 1), 0);
        for first in (0..len).step_by(LANES) {
            let (edges, steps) = (&batch.edges[first..][..LANES], random.steps());
            let bounds = f32x16::from_slice(simd, &batch.bounds[first..][..LANES]);
            let odds = f32x16::from_slice(simd, &g[first..][..LANES]);
            let verdicts = filter.thinned(odds, steps, bounds);
            let wanted = (1 << (len - first).min(LANES)) - 1;
            let pair = |lane: usize| (edges[lane], steps[lane], bounds[lane]);
            #[cfg(test)]
            self.audit_verdicts(verdicts, wanted, odds, pair);
            let linked = self.settle(verdicts, wanted, pair);
            for (lane, edge) in edges.iter().enumerate() {
                places[kept] = *edge;
                kept += linked as usize >> lane & 1;
            }
        }
        out.edges.advance(kept);
        out.flush_if_full()
    }
}

//! The near field: every pair in a window around each source is tested.

use std::f64::consts::TAU;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8};

use super::edges::{Output, Task};
use super::filter::Verdicts;
use crate::Result;
use crate::random::WideStream;
use crate::simd::LANES;

/// The number of rows that go through each step together. Short loops over many rows let the
/// processor overlap them.
const BATCH: usize = 64;

/// One source, and up to 16 consecutive targets.
#[derive(Clone, Copy, Default)]
struct Row {
    source: u32,
    first: u32,
    /// A bit for each lane that is a target.
    wanted: u32,
    /// The source's angle, turned to be on the targets' side of angle 0.
    angle: f64,
}

struct Rows<S: Simd> {
    len: usize,
    rows: [Row; BATCH],
    /// The separations, and at T > 0 then the odds against a link.
    measures: [[f32; LANES]; BATCH],
    steps: [[f32; LANES]; BATCH],
    verdicts: [Verdicts; BATCH],
    random: WideStream<S>,
}

impl Task<'_> {
    #[inline(always)]
    pub(super) fn near<S: Simd, const WARM: bool, const PLAIN: bool>(
        &mut self,
        simd: S,
        out: &mut Output,
    ) -> Result<()> {
        let (band, [back, ahead]) = (self.outer, self.plan.near);
        let (angles, starts) = (&self.nodes.angle[..], &band.starts[..]);
        let batch = &mut Rows {
            len: 0,
            rows: [Row::default(); BATCH],
            measures: [[0.0; LANES]; BATCH],
            steps: [[0.0; LANES]; BATCH],
            verdicts: [Verdicts::default(); BATCH],
            random: WideStream::new(simd, &mut self.stream),
        };
        let mut len = 0;
        for source in self.sources.clone() {
            let (mut angle, cell) = (angles[source], band.cell(angles[source]));
            let mut cells = cell.saturating_sub(back)..cell + ahead + 1;
            // A window that crosses angle 0 is two runs of cells.
            let mut second: Option<(Range<usize>, f64)> = None;
            if cell < back {
                second = Some((cell + band.cells - back..band.cells, angle + TAU));
            } else if cells.end > band.cells {
                second = Some((0..cells.end - band.cells, angle - TAU));
                cells.end = band.cells;
            }
            let (mut first, mut end) =
                (starts[cells.start].max(source as u32 + 1), starts[cells.end]);
            loop {
                let count = end.saturating_sub(first).min(LANES as u32);
                batch.rows[len % BATCH] =
                    Row { source: source as u32, first, wanted: (1 << count) - 1, angle };
                (len, first) = (len + usize::from(count > 0), first + LANES as u32);
                if len == BATCH {
                    (batch.len, len) = (len, 0);
                    simd.vectorize(
                        #[inline(always)]
                        || self.test_rows::<S, WARM, PLAIN>(batch, out),
                    )?;
                }
                if first >= end {
                    let Some((cells, turned)) = second.take() else { break };
                    (first, end, angle) =
                        (starts[cells.start].max(source as u32 + 1), starts[cells.end], turned);
                }
            }
        }
        batch.len = len;
        self.test_rows::<S, WARM, PLAIN>(batch, out)
    }

    #[inline(always)]
    fn test_rows<S: Simd, const WARM: bool, const PLAIN: bool>(
        &self,
        batch: &mut Rows<S>,
        out: &mut Output,
    ) -> Result<()> {
        let (simd, filter, len) = (batch.random.simd(), self.plan.filter, batch.len.min(BATCH));
        let (angles, growth) = (&self.nodes.angle[..], &self.nodes.growth[..]);
        for (number, row) in batch.rows[..len].iter().enumerate() {
            let (g, angles) = (growth[row.source as usize], &angles[row.first as usize..][..LANES]);
            let front = f64x8::from_slice(simd, &angles[..8]) - row.angle;
            let apart = front.narrow(f64x8::from_slice(simd, &angles[8..]) - row.angle);
            let h = f32x16::from_slice(simd, &growth[row.first as usize..][..LANES]);
            let separation = filter.separation::<S, PLAIN>(f32x16::splat(simd, g), h, apart);
            if WARM {
                separation.store_array(&mut batch.measures[number]);
            } else {
                batch.verdicts[number] = filter.cold(separation);
            }
        }
        if WARM {
            for measure in &mut batch.measures[..len] {
                filter.odds::<S, PLAIN>(f32x16::load_array_ref(simd, measure)).store_array(measure);
            }
            let mut random = batch.random.clone();
            for number in 0..len {
                let (odds, steps) =
                    (f32x16::load_array_ref(simd, &batch.measures[number]), random.steps());
                batch.verdicts[number] = filter.warm(odds, [steps, steps + 1.0]);
                steps.store_array(&mut batch.steps[number]);
            }
            batch.random = random;
        }
        let (places, mut kept) = (out.edges.spare(BATCH * LANES), 0);
        for (number, &Row { source, first, wanted, .. }) in batch.rows[..len].iter().enumerate() {
            let pair =
                |lane: usize| ([source, first + lane as u32], batch.steps[number][lane], 1.0);
            #[cfg(test)]
            self.audit_verdicts(
                batch.verdicts[number],
                wanted,
                f32x16::load_array(simd, batch.measures[number]),
                pair,
            );
            let linked = self.settle(batch.verdicts[number], wanted, pair);
            super::edges::pack(simd, &mut places[kept..], [source, first], linked);
            kept += linked.count_ones() as usize;
        }
        out.edges.advance(kept);
        out.flush_if_full()
    }
}

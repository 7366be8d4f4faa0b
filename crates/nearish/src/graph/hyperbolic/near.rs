//! The near field: every pair in a window around each source is tested.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, i32x16, u32x8};

use super::edges::{Meeting, Work, pack};
use super::filter::{Filter, Verdicts};
use super::plan::SLIP;
use super::walk::Sources;
use crate::Result;
use crate::margin::U;
use crate::random::WideStream;
use crate::simd::LANES;

/// The number of rows that go through each step together. Short loops over many rows let the
/// processor overlap them.
const BATCH: usize = 64;

/// *Rows* of one source and up to 16 consecutive targets, which are tested together.
#[repr(C, align(64))]
pub(super) struct Rows {
    sources: [u32; BATCH + LANES],
    /// The first target of each, and the end of its source's window.
    firsts: [u32; BATCH + LANES],
    ends: [u32; BATCH + LANES],
    /// A bit for each lane that is a target, and later for each that is linked.
    lanes: [u32; BATCH + LANES],
    separations: [[f32; LANES]; BATCH],
    /// At T > 0, the odds against a link and the random numbers.
    odds: [[f32; LANES]; BATCH],
    steps: [[f32; LANES]; BATCH],
    verdicts: [Verdicts; BATCH],
}

impl Default for Rows {
    fn default() -> Self {
        let [sources, firsts, ends, lanes] = [[0; BATCH + LANES]; 4];
        let [separations, odds, steps] = [[[0.0; LANES]; BATCH]; 3];
        let verdicts = [Verdicts::default(); BATCH];
        Self { sources, firsts, ends, lanes, separations, odds, steps, verdicts }
    }
}

/// Marks a branch as seldom taken.
#[cold]
fn rarely() {}

impl Meeting<'_> {
    fn filter(&self, plain: bool) -> &Filter {
        if plain { &self.plan.near } else { &self.plan.far }
    }

    /// Finds the targets within each source's window.
    #[inline(always)]
    fn find_windows<S: Simd>(&self, simd: S, sources: &mut Sources) {
        let (block, count) = (self.block, sources.angle.len());
        let [window, least] = [self.plan.padded_window(), self.plan.least * (1.0 + 8.0 * U)]
            .map(|angle| (angle * block.scale) as f32);
        // The rounding of a step within the block, and the slip of a turned source.
        let slop = (8.0 * U * (block.len + 1) as f64 + SLIP * block.scale) as f32;
        // A source's targets have higher numbers than it has.
        let lead = (sources.first as i64 + 1 - block.cell.first as i64).max(-1 << 30) as i32;
        sources.angle.spare(LANES).fill(0.0);
        sources.growth.spare(LANES).fill(1.0);
        let windows = sources.windows.resized(count.next_multiple_of(LANES));
        let (starts, last) = (&block.starts[..], block.len as f32);
        for (chunk, windows) in windows.chunks_exact_mut(LANES).enumerate() {
            let (angles, growths) =
                (sources.angle.padded(chunk * LANES), sources.growth.padded(chunk * LANES));
            let front =
                (f64x8::from_slice(simd, &angles[..8]) + self.turn - block.ends[0]) * block.scale;
            let back =
                (f64x8::from_slice(simd, &angles[8..]) + self.turn - block.ends[0]) * block.scale;
            let root = f32x16::load_array_ref(simd, growths).sqrt();
            let (step, reach) =
                (front.narrow(back), (f32x16::splat(simd, window) / root).max(least) + slop);
            let low = (step - reach).max(0.0).min(last).to_int::<i32x16<S>>();
            let high = (step + reach + 1.0).max(0.0).min(last).to_int::<i32x16<S>>();
            for (lane, window) in windows.iter_mut().enumerate() {
                let own = (lead + (chunk * LANES + lane) as i32).max(0) as u32;
                let start = |step: i32| starts[(step as usize).min(block.len)];
                *window = [start(low[lane]).max(own), start(high[lane])];
            }
        }
        sources.windows.resized(count);
    }

    #[inline(always)]
    pub(super) fn near<S: Simd, const WARM: bool, const PLAIN: bool>(
        &self,
        simd: S,
        work: &mut Work,
    ) -> Result<()> {
        self.find_windows(simd, work.sources);
        let random = &mut WideStream::new(simd, &mut work.stream);
        let (mut source, mut resumed) = (0, 0);
        let strides = u32x8::load_array(simd, std::array::from_fn(|row| (row * LANES) as u32));
        while source < work.sources.windows.len() {
            let (windows, rows, mut len) = (&work.sources.windows[..], &mut *work.rows, 0);
            // How many rows a source needs is a coin toss, so eight are written and some are kept.
            while let Some(&[first, end]) = windows.get(source).filter(|_| len < BATCH) {
                let first = first.max(resumed);
                u32x8::splat(simd, source as u32).store_slice(&mut rows.sources[len..][..8]);
                (strides + first).store_slice(&mut rows.firsts[len..][..8]);
                u32x8::splat(simd, end).store_slice(&mut rows.ends[len..][..8]);
                let (needed, room) =
                    ((end.saturating_sub(first) as usize).div_ceil(LANES), (BATCH - len).min(8));
                if needed <= room {
                    (len, source, resumed) = (len + needed, source + 1, 0);
                } else {
                    rarely();
                    (len, resumed) = (len + room, first + (room * LANES) as u32);
                }
            }
            simd.vectorize(
                #[inline(always)]
                || self.test_rows::<S, WARM, PLAIN>(len, random, work),
            );
            self.keep_rows::<S, PLAIN>(simd, len, work);
            work.out.flush_if_full()?;
        }
        Ok(())
    }

    /// Finds the filter's verdicts on the first `len` rows.
    #[inline(always)]
    fn test_rows<S: Simd, const WARM: bool, const PLAIN: bool>(
        &self,
        len: usize,
        random: &mut WideStream<S>,
        Work { sources, rows, .. }: &mut Work,
    ) {
        let (simd, filter, len, rows) =
            (random.simd(), *self.filter(PLAIN), len.min(BATCH), &mut **rows);
        let (angles, turn) = (&self.block.angle[..], self.turn);
        let (growth, own_angles) = (&self.block.growth[..angles.len()], &sources.angle[..]);
        let own_growth = &sources.growth[..own_angles.len()];
        for row in 0..len {
            let (source, first) = (rows.sources[row] as usize, rows.firsts[row] as usize);
            let (angle, angles) = (own_angles[source] + turn, &angles[first..first + LANES]);
            let front = f64x8::from_slice(simd, &angles[..8]) - angle;
            let apart = front.narrow(f64x8::from_slice(simd, &angles[8..]) - angle);
            let g = f32x16::splat(simd, own_growth[source]);
            let h = f32x16::from_slice(simd, &growth[first..first + LANES]);
            let separation = filter.separation::<S, PLAIN>(g, h, apart);
            if WARM {
                separation.store_array(&mut rows.separations[row]);
            } else {
                rows.verdicts[row] = filter.cold(separation);
            }
        }
        if !WARM {
            return;
        }
        for row in 0..len {
            filter
                .exponent(f32x16::load_array_ref(simd, &rows.separations[row]))
                .store_array(&mut rows.odds[row]);
        }
        let mut own = random.clone();
        for row in 0..len {
            let separation = f32x16::load_array_ref(simd, &rows.separations[row]);
            let exponent = f32x16::load_array_ref(simd, &rows.odds[row]);
            filter.odds::<S, PLAIN>(separation, exponent).store_array(&mut rows.odds[row]);
            own.steps().store_array(&mut rows.steps[row]);
        }
        *random = own;
        for row in 0..len {
            let odds = f32x16::load_array_ref(simd, &rows.odds[row]);
            let steps = f32x16::load_array_ref(simd, &rows.steps[row]);
            rows.verdicts[row] = filter.warm([odds; 2], [steps, steps + 1.0]);
        }
    }

    /// Settles the doubts in the first `len` rows, and keeps their edges.
    #[inline(always)]
    fn keep_rows<S: Simd, const PLAIN: bool>(
        &self,
        simd: S,
        len: usize,
        Work { sources, rows, out, .. }: &mut Work,
    ) {
        let (len, rows, mut doubts) = (len.min(BATCH), &mut **rows, 0);
        let wanted = |end: u32, first: u32| (1 << end.wrapping_sub(first).min(LANES as u32)) - 1;
        for row in 0..len {
            let (Verdicts { linked, possible }, wanted) =
                (rows.verdicts[row], wanted(rows.ends[row], rows.firsts[row]));
            rows.lanes[row] = linked & wanted;
            doubts |= possible & !linked & wanted;
        }
        for row in 0..if doubts != 0 || cfg!(test) { len } else { 0 } {
            let (source, first) = (rows.sources[row], rows.firsts[row]);
            let (verdicts, wanted) = (rows.verdicts[row], wanted(rows.ends[row], first));
            let pair = |lane: usize| {
                (
                    self.block.edge(sources.first + u64::from(source), first + lane as u32),
                    rows.steps[row][lane],
                    1.0,
                )
            };
            let angle = |_| sources.angle[source as usize];
            #[cfg(test)]
            self.audit_verdicts(
                (self.filter(PLAIN), verdicts),
                wanted,
                [f32x16::load_array(simd, rows.odds[row]); 2],
                pair,
                angle,
            );
            rows.lanes[row] = self.settle(verdicts, wanted, pair, angle);
        }
        let (edge, mut edges) = (self.block.edges_from(sources.first), [[0; 2]; BATCH]);
        for (row, own) in edges[..len].iter_mut().enumerate() {
            *own = edge([rows.sources[row], rows.firsts[row]]);
        }
        let (places, mut kept) = (out.edges.spare(BATCH * LANES), 0);
        for (edge, lanes) in edges[..len].iter().zip(&rows.lanes) {
            pack(simd, &mut places[kept..kept + LANES], *edge, *lanes);
            kept += lanes.count_ones() as usize;
        }
        out.edges.advance(kept);
    }
}

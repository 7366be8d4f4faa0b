//! The near field: every pair in a window around each source is tested.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, i32x16, u32x8, u32x16, u64x8};

use super::band_pair::BandPair;
use super::buffers::{NEAR_BATCH, NearSources, TaskState};
use super::filter::{Decisions, Filter};
use super::pair_bounds::WRAP_ERROR;
use crate::Result;
use crate::graph::Edge;
use crate::margin::U;
use crate::random::WideStream;
use crate::simd::LANES;

/// For each mask of 8 lanes, the edges `[0, lane]` of its set lanes, packed at the front.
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
fn pack<S: Simd>(simd: S, places: &mut [Edge], [source, first]: Edge, mask: u32) {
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

/// Marks a branch as seldom taken.
#[cold]
fn unlikely() {}

impl BandPair<'_> {
    fn filter(&self, plain: bool) -> &Filter {
        if plain { &self.bounds.near } else { &self.bounds.far }
    }

    /// Finds the targets within each source's window.
    #[inline(always)]
    fn find_windows<S: Simd>(&self, simd: S, sources: &mut NearSources) {
        let (block, count) = (self.block, sources.angle.len());
        let [window, least] = [self.bounds.padded_window(), self.bounds.least * (1.0 + 8.0 * U)]
            .map(|angle| (angle * block.scale) as f32);
        // This covers the rounding of a bucket's number, and the error of an angle that was shifted
        // by 2π.
        let rounding = (8.0 * U * (block.len + 1) as f64 + WRAP_ERROR * block.scale) as f32;
        // A source is paired only with targets that have higher node numbers.
        let lead = (sources.first as i64 + 1 - block.sector.first as i64).max(-1 << 30) as i32;
        sources.angle.spare(LANES).fill(0.0);
        sources.growth.spare(LANES).fill(1.0);
        let windows = sources.windows.resized(count.next_multiple_of(LANES));
        let (starts, last) = (&block.starts[..], block.len as f32);
        for (chunk, windows) in windows.chunks_exact_mut(LANES).enumerate() {
            let (angles, growths) =
                (sources.angle.padded(chunk * LANES), sources.growth.padded(chunk * LANES));
            let front =
                (f64x8::from_slice(simd, &angles[..8]) + self.wrap - block.ends[0]) * block.scale;
            let back =
                (f64x8::from_slice(simd, &angles[8..]) + self.wrap - block.ends[0]) * block.scale;
            let root = f32x16::load_array_ref(simd, growths).sqrt();
            let widths = f32x16::splat(simd, window) / root;
            #[cfg(test)]
            self.audit_windows(sources.first, count, chunk * LANES, widths);
            let bucket = front.narrow(back);
            let reach = widths.max(least) + rounding;
            let low = (bucket - reach).max(0.0).min(last).to_int::<i32x16<S>>();
            let high = (bucket + reach + 1.0).max(0.0).min(last).to_int::<i32x16<S>>();
            for (lane, window) in windows.iter_mut().enumerate() {
                let own = (lead + (chunk * LANES + lane) as i32).max(0) as u32;
                let start = |bucket: i32| starts[(bucket as usize).min(block.len)];
                *window = [start(low[lane]).max(own), start(high[lane])];
            }
        }
        sources.windows.resized(count);
    }

    #[inline(always)]
    pub(super) fn near<S: Simd, const SOFT: bool, const PLAIN: bool>(
        &self,
        simd: S,
        task: &mut TaskState,
    ) -> Result<()> {
        self.find_windows(simd, task.sources);
        let random = &mut WideStream::new(simd, &mut task.stream);
        let (mut source, mut resumed) = (0, 0);
        let strides = u32x8::load_array(simd, std::array::from_fn(|row| (row * LANES) as u32));
        while source < task.sources.windows.len() {
            let (windows, rows, mut len) = (&task.sources.windows[..], &mut *task.rows, 0);
            // The number of rows that a source needs is unpredictable. To avoid a branch, eight are
            // always written, and only the needed ones are kept.
            while let Some(&[first, end]) = windows.get(source).filter(|_| len < NEAR_BATCH) {
                let first = first.max(resumed);
                u32x8::splat(simd, source as u32).store_slice(&mut rows.sources[len..][..8]);
                (strides + first).store_slice(&mut rows.firsts[len..][..8]);
                u32x8::splat(simd, end).store_slice(&mut rows.ends[len..][..8]);
                let (needed, room) = (
                    (end.saturating_sub(first) as usize).div_ceil(LANES),
                    (NEAR_BATCH - len).min(8),
                );
                if needed <= room {
                    (len, source, resumed) = (len + needed, source + 1, 0);
                } else {
                    unlikely();
                    (len, resumed) = (len + room, first + (room * LANES) as u32);
                }
            }
            simd.vectorize(
                #[inline(always)]
                || self.test_rows::<S, SOFT, PLAIN>(len, random, task),
            );
            self.keep_rows::<S, PLAIN>(simd, len, task);
            task.out.flush_if_full()?;
        }
        Ok(())
    }

    /// Finds the filter's decisions on the first `len` rows.
    #[inline(always)]
    fn test_rows<S: Simd, const SOFT: bool, const PLAIN: bool>(
        &self,
        len: usize,
        random: &mut WideStream<S>,
        TaskState { sources, rows, .. }: &mut TaskState,
    ) {
        let (simd, filter, len, rows) =
            (random.simd(), *self.filter(PLAIN), len.min(NEAR_BATCH), &mut **rows);
        let (angles, wrap) = (&self.block.angle[..], self.wrap);
        let (growth, own_angles) = (&self.block.growth[..angles.len()], &sources.angle[..]);
        let own_growth = &sources.growth[..own_angles.len()];
        for row in 0..len {
            let (source, first) = (rows.sources[row] as usize, rows.firsts[row] as usize);
            let (angle, angles) = (own_angles[source] + wrap, &angles[first..first + LANES]);
            let front = f64x8::from_slice(simd, &angles[..8]) - angle;
            let apart = front.narrow(f64x8::from_slice(simd, &angles[8..]) - angle);
            let g = f32x16::splat(simd, own_growth[source]);
            let h = f32x16::from_slice(simd, &growth[first..first + LANES]);
            let separation = filter.separation::<S, PLAIN>(g, h, apart);
            if SOFT {
                separation.store_array(&mut rows.separations[row]);
            } else {
                rows.decisions[row] = filter.hard_decisions(separation);
            }
        }
        if !SOFT {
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
            own.leading().store_array(&mut rows.leading[row]);
        }
        *random = own;
        for row in 0..len {
            let odds = f32x16::load_array_ref(simd, &rows.odds[row]);
            let leading = f32x16::load_array_ref(simd, &rows.leading[row]);
            rows.decisions[row] = filter.soft_decisions([odds; 2], [leading, leading + 1.0]);
        }
    }

    /// Decides the undecided pairs in the first `len` rows, and outputs the edges of those rows.
    #[inline(always)]
    fn keep_rows<S: Simd, const PLAIN: bool>(
        &self,
        simd: S,
        len: usize,
        TaskState { sources, rows, out, .. }: &mut TaskState,
    ) {
        let (len, rows, mut undecided) = (len.min(NEAR_BATCH), &mut **rows, 0);
        let wanted = |end: u32, first: u32| (1 << end.wrapping_sub(first).min(LANES as u32)) - 1;
        for row in 0..len {
            let (Decisions { linked, possible }, wanted) =
                (rows.decisions[row], wanted(rows.ends[row], rows.firsts[row]));
            rows.lanes[row] = linked & wanted;
            undecided |= possible & !linked & wanted;
        }
        let pair = |row: usize, lane: usize| {
            let source = sources.first + u64::from(rows.sources[row]);
            (self.block.edge(source, rows.firsts[row] + lane as u32), rows.leading[row][lane], 1.0)
        };
        let angle = |row: usize| sources.angle[rows.sources[row] as usize];
        if undecided != 0 {
            for row in 0..len {
                let wanted = wanted(rows.ends[row], rows.firsts[row]);
                rows.lanes[row] = self.decide_exactly(
                    rows.decisions[row],
                    wanted,
                    |lane| pair(row, lane),
                    |_| angle(row),
                );
            }
        }
        #[cfg(test)]
        for row in 0..len {
            let decisions = rows.decisions[row];
            let wanted = wanted(rows.ends[row], rows.firsts[row]);
            let odds = [f32x16::load_array(simd, rows.odds[row]); 2];
            let (pair, angle) = (|lane| pair(row, lane), |_| angle(row));
            self.audit_decisions((self.filter(PLAIN), decisions), wanted, odds, pair, angle);
            assert_eq!(rows.lanes[row], self.decide_exactly(decisions, wanted, pair, angle));
        }
        let (edge, mut edges) = (self.block.edges_from(sources.first), [[0; 2]; NEAR_BATCH]);
        for (row, own) in edges[..len].iter_mut().enumerate() {
            *own = edge([rows.sources[row], rows.firsts[row]]);
        }
        let (places, mut kept) = (out.edges.spare(NEAR_BATCH * LANES), 0);
        for (edge, lanes) in edges[..len].iter().zip(&rows.lanes) {
            pack(simd, &mut places[kept..kept + LANES], *edge, *lanes);
            kept += lanes.count_ones() as usize;
        }
        out.edges.advance(kept);
    }
}

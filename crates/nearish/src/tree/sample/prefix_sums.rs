//! 16 segments laid end to end, and a search for the segment that contains a given tick.

use fearless_simd::prelude::*;
use fearless_simd::{i32x8, i32x16};

use crate::simd::{LANES, lower};

/// The prefix sums of 16 lengths. The lengths are whole *ticks*, a fixed-point unit, so the sums
/// are exact.
#[derive(Clone, Copy, Default)]
pub(super) struct PrefixSums {
    /// The tick at which each segment begins, and the one at which the last ends.
    starts: [i32; LANES + 1],
}

/// One of the 16 segments.
pub(super) struct Segment {
    pub(super) lane: usize,
    pub(super) start: i32,
    pub(super) ticks: i32,
}

impl PrefixSums {
    #[inline(always)]
    pub(super) fn new<S: Simd>(mut ticks: i32x16<S>) -> Self {
        ticks += ticks.shift_elements_right::<1>(0);
        ticks += ticks.shift_elements_right::<2>(0);
        ticks += ticks.shift_elements_right::<4>(0);
        ticks += ticks.shift_elements_right::<8>(0);
        let mut starts = [0; LANES + 1];
        ticks.store_slice(&mut starts[1..]);
        Self { starts }
    }

    /// The total length.
    #[inline(always)]
    pub(super) fn ticks(&self) -> i32 {
        self.starts[LANES]
    }

    #[inline(always)]
    pub(super) fn segment(&self, lane: usize) -> Segment {
        let start = self.starts[lane];
        Segment { lane, start, ticks: self.starts[lane + 1] - start }
    }

    /// The segment that contains a `tick`, which must be below the total length.
    #[inline(always)]
    pub(super) fn locate<S: Simd>(&self, simd: S, tick: i32) -> Segment {
        // Two halves take fewer instructions than one mask of 16 lanes.
        let front = i32x8::from_slice(simd, &self.starts[1..9]).simd_gt(tick).to_bitmask();
        let back = i32x8::from_slice(simd, &self.starts[9..]).simd_gt(tick).to_bitmask();
        self.segment((LANES - (front.count_ones() + back.count_ones()) as usize) % LANES)
    }
}

/// The share of a `length` that has `elapsed`. Rounding must not carry it up to 1.
#[inline(always)]
pub(super) fn fraction(elapsed: f64, length: f64) -> f64 {
    lower(elapsed / length, 1f64.next_down())
}

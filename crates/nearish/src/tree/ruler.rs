//! 16 stretches laid end to end, and the one that a tick lies in.

use fearless_simd::prelude::*;
use fearless_simd::{i32x8, i32x16};

use crate::simd::LANES;

/// 16 stretches of whole ticks. Their sums are exact.
#[derive(Clone, Copy, Default)]
pub(super) struct Ruler {
    /// The tick at which each begins, and at which the last one ends.
    starts: [i32; LANES + 1],
}

/// One of the stretches of a [`Ruler`].
pub(super) struct Stretch {
    pub(super) lane: usize,
    pub(super) start: i32,
    pub(super) ticks: i32,
}

impl Ruler {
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

    /// The length of all stretches.
    #[inline(always)]
    pub(super) fn ticks(&self) -> i32 {
        self.starts[LANES]
    }

    #[inline(always)]
    pub(super) fn stretch(&self, lane: usize) -> Stretch {
        let start = self.starts[lane];
        Stretch { lane, start, ticks: self.starts[lane + 1] - start }
    }

    /// The stretch of a `tick` before the ruler's end.
    #[inline(always)]
    pub(super) fn locate<S: Simd>(&self, simd: S, tick: i32) -> Stretch {
        // Two halves take fewer steps than one mask of 16 lanes.
        let front = i32x8::from_slice(simd, &self.starts[1..9]).simd_gt(tick).to_bitmask();
        let back = i32x8::from_slice(simd, &self.starts[9..]).simd_gt(tick).to_bitmask();
        self.stretch((LANES - (front.count_ones() + back.count_ones()) as usize) % LANES)
    }
}

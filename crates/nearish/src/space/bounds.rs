//! Axis-parallel boxes.

use super::padded;
use crate::simd::{higher, lower};

/// The smallest box around some places.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds<const D: usize> {
    pub(crate) low: [f64; D],
    pub(crate) high: [f64; D],
}

impl<const D: usize> Bounds<D> {
    pub(crate) const EMPTY: Self = Self { low: [f64::INFINITY; D], high: [f64::NEG_INFINITY; D] };

    #[inline]
    pub(crate) fn around(places: impl IntoIterator<Item = [f64; D]>) -> Self {
        places.into_iter().fold(Self::EMPTY, |bounds, at| bounds.join(Self { low: at, high: at }))
    }

    #[inline]
    pub(crate) fn join(self, other: Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| lower(self.low[axis], other.low[axis])),
            high: std::array::from_fn(|axis| higher(self.high[axis], other.high[axis])),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.low[0] > self.high[0]
    }

    pub(crate) fn side(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    /// How far `x` is outside the box along `axis`.
    #[inline(always)]
    pub(crate) fn gap(&self, axis: usize, x: f64) -> f64 {
        higher(higher(self.low[axis] - x, x - self.high[axis]), 0.0)
    }

    pub(crate) fn longest_side(&self) -> usize {
        (1..D).fold(0, |best, axis| if self.side(axis) > self.side(best) { axis } else { best })
    }

    /// The same box with `E` axes. Added axes are 0.
    pub(crate) fn resized<const E: usize>(&self) -> Bounds<E> {
        Bounds { low: padded(&self.low), high: padded(&self.high) }
    }
}

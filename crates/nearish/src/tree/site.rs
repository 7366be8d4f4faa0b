//! A point as the tree stores it, and the sizes of cells.

use crate::simd::LANES;
use crate::space::{Bounds, padded};

/// A point and its id, packed so that looking at a candidate costs about one cache line.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Site<const D: usize> {
    pub(super) at: [f64; D],
    pub(super) id: u32,
}

impl<const D: usize> Site<D> {
    /// Coordinates that are missing are 0, and spare ones are dropped.
    #[inline(always)]
    pub(super) fn new(at: &[f64], id: usize) -> Self {
        Self { at: padded(at), id: id as u32 }
    }

    #[inline(always)]
    pub(super) fn along(&self, axis: usize) -> f64 {
        let at = self.at;
        at[axis]
    }

    pub(super) fn around(sites: &[Self]) -> Bounds<D> {
        Bounds::around(sites.iter().map(|site| site.at))
    }
}

/// Chooses the axis across which to halve the points within a box.
pub(super) type SplitAxis<const D: usize> = fn(&Bounds<D>) -> usize;

/// The boundary between two subtrees that is nearest to the middle of `len` sites. `len` must be
/// above 16.
pub(crate) fn middle(len: usize) -> usize {
    let child = 1 << ((len - 1).ilog2() / 4 * 4);
    len.div_ceil(child).div_ceil(2) * child
}

/// The number of positions in a cell of `level`. The last cell may lack points for some.
#[inline(always)]
pub(super) fn cell_size(level: usize) -> usize {
    LANES << (4 * level)
}

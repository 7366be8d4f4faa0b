//! The pairs of a source group and a cell, which the traversal splits.

use super::source_groups::SourceGroups;
use crate::simd::LANES;

/// A source group and a cell. It stands for every pair of a source in the group and a point in the
/// cell. It is one word, so that vector code can make it.
#[derive(Clone, Copy, Default)]
pub(in crate::tree) struct NodePair(pub(super) u64);

impl NodePair {
    #[inline(always)]
    pub(super) fn new(group: u32, cell: u32) -> Self {
        Self(u64::from(group) << 32 | u64::from(cell))
    }

    #[inline(always)]
    pub(super) fn group(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub(super) fn cell(self) -> u32 {
        self.0 as u32
    }
}

impl From<u64> for NodePair {
    #[inline(always)]
    fn from(word: u64) -> Self {
        Self(word)
    }
}

/// The side on which a node pair is split.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Split {
    Cell,
    Block,
}

impl Split {
    /// The node pair in one `lane` of the split of `pair`.
    #[inline(always)]
    pub(super) fn lane(self, pair: NodePair, lane: usize, groups: &SourceGroups) -> NodePair {
        let (group, cell) = (pair.group(), pair.cell());
        let first = match self {
            Self::Cell => NodePair::new(group, cell * LANES as u32),
            Self::Block => NodePair::new(groups.first_member(group), cell),
        };
        self.further(first, lane)
    }

    /// The node pair that is so many `lanes` after another in the same split.
    #[inline(always)]
    pub(super) fn further(self, pair: NodePair, lanes: usize) -> NodePair {
        NodePair(pair.0 + ((lanes as u64) << self.shift()))
    }

    /// The position of the side that is split, in bits from the right of a [`NodePair`].
    #[inline(always)]
    pub(super) fn shift(self) -> u32 {
        if self == Self::Cell { 0 } else { 32 }
    }
}

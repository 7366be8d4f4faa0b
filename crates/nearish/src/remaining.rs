//! The positions that a search may still find, with a summary that lets it skip empty cells.

use crate::bit_set::BitSet;
use crate::simd::LANES;

/// A set of positions from which points are removed over time.
///
/// It stores the removed positions. So a full set is zeroed memory, which costs nothing until it is
/// touched.
pub(crate) struct Remaining {
    /// The removed points, and then for each level of the tree the cells in which nothing is left.
    removed: Vec<BitSet>,
    count: usize,
}

impl Remaining {
    /// All positions below `len`.
    pub(crate) fn all(len: usize) -> Self {
        let mut removed = Vec::new();
        let mut children = len.max(1);
        while children > 1 || removed.len() < 2 {
            let mut level = BitSet::new(children);
            // The last cell may have fewer than 16 children. The missing ones count as removed.
            for missing in children..children.next_multiple_of(LANES) {
                level.insert(missing as u32);
            }
            children = level.words().len();
            removed.push(level);
        }
        Self { removed, count: len }
    }

    /// An empty set with room for the positions below `len`.
    pub(crate) fn none(len: usize) -> Self {
        let mut set = Self { count: 0, ..Self::all(len) };
        set.removed.iter_mut().for_each(|level| level.words_mut().fill(u16::MAX));
        set
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// The removed positions. They include those that pad the last leaf.
    pub(crate) fn removed(&self) -> &BitSet {
        &self.removed[0]
    }

    /// For a `cell` of `level`, a bit for each child in which something is left.
    #[inline(always)]
    pub(crate) fn children(&self, level: usize, cell: usize) -> u16 {
        !self.removed[level].words().get(cell).unwrap_or(&u16::MAX)
    }

    #[inline(always)]
    pub(crate) fn contains(&self, position: u32) -> bool {
        self.children(0, position as usize / LANES) >> (position as usize % LANES) & 1 == 1
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = u32> {
        self.removed[0].complement()
    }

    /// Removes a position, and returns whether it was in the set.
    #[inline]
    pub(crate) fn remove(&mut self, position: u32) -> bool {
        if !self.contains(position) {
            return false;
        }
        self.count -= 1;
        let mut child = position as usize;
        for level in &mut self.removed {
            let siblings = &mut level.words_mut()[child / LANES];
            *siblings |= 1 << (child % LANES);
            if *siblings != u16::MAX {
                break;
            }
            child /= LANES;
        }
        true
    }

    pub(crate) fn insert(&mut self, position: u32) {
        self.count += usize::from(!self.contains(position));
        let mut child = position;
        for level in &mut self.removed {
            level.remove(child);
            child /= LANES as u32;
        }
    }
}

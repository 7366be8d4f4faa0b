//! The positions that a search may still find, with a summary that lets a walk skip empty cells.

use crate::simd::{LANES, set_lanes};

/// A set of positions.
///
/// It marks those that are gone, so a full set is zeroed memory, which costs nothing until it is
/// touched.
pub(crate) struct Remaining {
    /// A word for each cell of each level, from the leaves to the root. It has a bit for each point
    /// or child of which nothing is left.
    gone: Vec<Vec<u16>>,
    count: usize,
}

impl Remaining {
    /// All positions below `len`.
    pub(crate) fn all(len: usize) -> Self {
        let (mut gone, mut children) = (Vec::new(), len.max(1));
        while children > 1 || gone.len() < 2 {
            let mut level = vec![0; children.div_ceil(LANES)];
            level[(children - 1) / LANES] = !(u16::MAX >> (LANES - 1 - (children - 1) % LANES));
            children = level.len();
            gone.push(level);
        }
        Self { gone, count: len }
    }

    /// None of the positions below `len`.
    pub(crate) fn none(len: usize) -> Self {
        let mut set = Self { count: 0, ..Self::all(len) };
        set.gone.iter_mut().for_each(|level| level.fill(u16::MAX));
        set
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// For each leaf, a bit for each point that is gone.
    pub(crate) fn gone_by_leaf(&self) -> &[u16] {
        &self.gone[0]
    }

    /// A bit for each child of a `cell` of `level` in which something is left.
    #[inline(always)]
    pub(crate) fn children(&self, level: usize, cell: usize) -> u16 {
        !self.gone[level].get(cell).unwrap_or(&u16::MAX)
    }

    #[inline(always)]
    pub(crate) fn contains(&self, position: u32) -> bool {
        self.children(0, position as usize / LANES) >> (position as usize % LANES) & 1 == 1
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = u32> {
        let leaves = self.gone[0].iter().zip((0..).step_by(LANES));
        leaves.flat_map(|(gone, first)| set_lanes((!gone).into()).map(move |at| first + at as u32))
    }

    /// The positions below `len` that are gone.
    pub(crate) fn gone(&self, len: usize) -> impl Iterator<Item = u32> {
        let leaves = self.gone[0].iter().zip((0..).step_by(LANES));
        let all = leaves
            .flat_map(|(gone, first)| set_lanes((*gone).into()).map(move |at| first + at as u32));
        all.take_while(move |position| (*position as usize) < len)
    }

    #[inline]
    pub(crate) fn remove(&mut self, position: u32) {
        self.count -= usize::from(self.contains(position));
        let mut child = position as usize;
        for level in &mut self.gone {
            level[child / LANES] |= 1 << (child % LANES);
            child /= LANES;
            if level[child] != u16::MAX {
                break;
            }
        }
    }

    /// Removes a position, and returns whether it was there.
    #[inline]
    pub(crate) fn take(&mut self, position: u32) -> bool {
        let was_there = self.contains(position);
        if was_there {
            self.remove(position);
        }
        was_there
    }

    pub(crate) fn insert(&mut self, position: u32) {
        self.count += usize::from(!self.contains(position));
        let mut child = position as usize;
        for level in &mut self.gone {
            level[child / LANES] &= !(1 << (child % LANES));
            child /= LANES;
        }
    }
}

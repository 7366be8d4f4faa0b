//! A set of positions, stored as one bit for each.

use crate::simd::{LANES, set_lanes};

/// A set of positions that grows as it is filled. One word holds the bits of one leaf of the tree.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct BitSet(Vec<u16>);

impl BitSet {
    /// An empty set with room for the positions below `len`.
    pub(crate) fn new(len: usize) -> Self {
        Self(vec![0; len.div_ceil(LANES)])
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> &[u16] {
        &self.0
    }

    #[inline(always)]
    pub(crate) fn words_mut(&mut self) -> &mut [u16] {
        &mut self.0
    }

    #[inline]
    pub(crate) fn contains(&self, position: u32) -> bool {
        self.0.get(position as usize / LANES).unwrap_or(&0) >> (position as usize % LANES) & 1 == 1
    }

    /// Adds a position, and returns whether it is new.
    #[inline]
    pub(crate) fn insert(&mut self, position: u32) -> bool {
        let is_new = !self.contains(position);
        if position as usize / LANES >= self.0.len() {
            self.0.resize(position as usize / LANES + 1, 0);
        }
        self.0[position as usize / LANES] |= 1 << (position as usize % LANES);
        is_new
    }

    /// Removes a position, and returns whether it was in the set.
    #[inline]
    pub(crate) fn remove(&mut self, position: u32) -> bool {
        let was_in = self.contains(position);
        if was_in {
            self.0[position as usize / LANES] ^= 1 << (position as usize % LANES);
        }
        was_in
    }

    /// The positions in the set, in ascending order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = u32> {
        positions(self.0.iter().copied())
    }

    /// The positions that the set has room for and does not hold, in ascending order.
    pub(crate) fn complement(&self) -> impl Iterator<Item = u32> {
        positions(self.0.iter().map(|word| !word))
    }
}

fn positions(words: impl Iterator<Item = u16>) -> impl Iterator<Item = u32> {
    let words = words.zip((0..).step_by(LANES));
    words.flat_map(|(word, first)| set_lanes(word.into()).map(move |lane| first + lane as u32))
}

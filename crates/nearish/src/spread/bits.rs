//! A set of positions, as a bit for each.

use crate::simd::{LANES, set_lanes};

/// It grows as it is filled.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Bits(Vec<u16>);

impl Bits {
    /// An empty set with room for the positions below `len`.
    pub(super) fn new(len: usize) -> Self {
        Self(vec![0; len.div_ceil(LANES)])
    }

    #[inline]
    pub(super) fn contains(&self, position: u32) -> bool {
        self.0.get(position as usize / LANES).unwrap_or(&0) >> (position as usize % LANES) & 1 == 1
    }

    /// Puts a position in, and returns whether it is new.
    #[inline]
    pub(super) fn insert(&mut self, position: u32) -> bool {
        let is_new = !self.contains(position);
        if position as usize / LANES >= self.0.len() {
            self.0.resize(position as usize / LANES + 1, 0);
        }
        self.0[position as usize / LANES] |= 1 << (position as usize % LANES);
        is_new
    }

    /// Takes a position out, and returns whether it was in.
    #[inline]
    pub(super) fn remove(&mut self, position: u32) -> bool {
        let was_in = self.contains(position);
        if was_in {
            self.0[position as usize / LANES] ^= 1 << (position as usize % LANES);
        }
        was_in
    }

    /// Visits the positions in ascending order.
    pub(super) fn for_each(&self, mut visit: impl FnMut(u32)) {
        for (leaf, first) in self.0.iter().zip((0..).step_by(LANES)) {
            set_lanes((*leaf).into()).for_each(|lane| visit(first + lane as u32));
        }
    }
}

/// Sorts distinct `positions` below `len`. Where they are many, bits do that faster.
pub(super) fn sort(positions: &mut Vec<u32>, len: usize) {
    if positions.len() < len / 256 || positions.is_sorted() {
        return positions.sort_unstable();
    }
    let mut bits = Bits::new(len);
    positions.drain(..).for_each(|position| _ = bits.insert(position));
    bits.for_each(|position| positions.push(position));
}

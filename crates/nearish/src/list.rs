//! A work list that can be appended to without a branch.

use fearless_simd::prelude::*;
use fearless_simd::u64x4;

use crate::simd::LANES;

/// For each number of four bits, those that are set.
static SET_BITS: [[u64; 4]; 16] = {
    let (mut table, mut next) = ([[0; 4]; 16], 0);
    while next < 16 * 4 {
        let (bits, bit) = (next / 4, next % 4);
        if bits >> bit & 1 == 1 {
            table[bits][(bits % (1usize << bit)).count_ones() as usize] = bit as u64;
        }
        next += 1;
    }
    table
};

/// A vector whose spare capacity is initialized. An item can be written first, and kept or dropped
/// afterwards.
///
/// Whether a sampler keeps an item is random, so a branch on it would often be mispredicted.
///
/// Hot loops first decide on all items, and write them in a second loop. Many virtual machines let no load pass
/// a store whose address is still unknown, so one loop would wait for each decision in turn.
#[derive(Default)]
pub(crate) struct List<T> {
    items: Vec<T>,
    len: usize,
}

impl<T: Copy + Default> List<T> {
    /// The next `count` free places. [`advance`](Self::advance) keeps the first of them.
    #[inline(always)]
    pub(crate) fn spare(&mut self, count: usize) -> &mut [T] {
        if self.len + count > self.items.len() {
            self.grow(count);
        }
        &mut self.items[self.len..self.len + count]
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        self.items.resize((self.len + count).next_power_of_two(), T::default());
    }

    #[inline(always)]
    pub(crate) fn advance(&mut self, count: usize) {
        self.len += count;
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, item: T) {
        self.push_if(true, item);
    }

    #[inline(always)]
    pub(crate) fn push_if(&mut self, keep: bool, item: T) {
        self.spare(1)[0] = item;
        self.len += usize::from(keep);
    }

    /// Sets the length to `len`. The items have arbitrary values, and are meant to be overwritten.
    #[inline(always)]
    pub(crate) fn resized(&mut self, len: usize) -> &mut [T] {
        self.len = 0;
        self.spare(len);
        self.len = len;
        self
    }

    /// Appends the `items` whose lanes are set in `mask`.
    #[inline(always)]
    pub(crate) fn push_where(&mut self, mask: u16, items: &[T; LANES]) {
        let (places, mut kept) = (self.spare(LANES), 0);
        for (lane, item) in items.iter().enumerate() {
            places[kept % LANES] = *item;
            kept += usize::from(mask >> lane & 1);
        }
        self.len += kept;
    }

    /// Moves the last `count` items to `other`, or all items if there are fewer.
    pub(crate) fn move_last(&mut self, count: usize, other: &mut Self) {
        let start = self.len.saturating_sub(count);
        other.resized(self.len - start).copy_from_slice(&self[start..]);
        self.len = start;
    }

    /// The 16 items from `first` on. Any that lie past the end must have been reserved with
    /// [`spare`](Self::spare).
    #[inline(always)]
    pub(crate) fn padded(&self, first: usize) -> &[T; LANES] {
        self.items[first..].first_chunk().expect("there is spare room")
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }
}

impl<T: Copy + Default + From<u64>> List<T> {
    /// Appends `first + (lane << shift)` for each lane that is set in `mask`.
    #[inline(always)]
    pub(crate) fn push_lanes<S: Simd>(&mut self, simd: S, mask: u16, first: u64, shift: u32) {
        let (places, mask) = (self.spare(LANES), usize::from(mask));
        for quarter in [0u64, 4, 8, 12] {
            let lanes = u64x4::load_array_ref(simd, &SET_BITS[mask >> quarter & 15]);
            let items: [u64; 4] = ((lanes << shift) + (first + (quarter << shift))).into();
            let before = (mask & ((1 << quarter) - 1)).count_ones() as usize;
            places[before..before + 4].copy_from_slice(&items.map(T::from));
        }
        self.len += mask.count_ones() as usize;
    }
}

impl<T> std::ops::Deref for List<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[..self.len]
    }
}

impl<T> std::ops::DerefMut for List<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[..self.len]
    }
}

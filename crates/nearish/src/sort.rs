//! Sorts that the whole crate shares.

use crate::bit_set::BitSet;

/// Sorts `items` by a `number`, and keeps the order of those that have the same one.
///
/// Only pairs of a number and a place are sorted, whatever the items are. So large items are moved
/// just once, and the sort is compiled once for all callers.
pub(crate) fn sort_by_number<T>(items: &mut [T], number: impl FnMut(&T) -> u32) {
    items.sort_by_cached_key(number);
}

/// Sorts distinct `positions` below `len`. Many positions are sorted faster through a bit set.
pub(crate) fn sort_positions(positions: &mut Vec<u32>, len: usize) {
    if positions.len() < len / 256 || positions.is_sorted() {
        return positions.sort_unstable();
    }
    let mut set = BitSet::new(len);
    positions.drain(..).for_each(|position| _ = set.insert(position));
    set.iter().for_each(|position| positions.push(position));
}

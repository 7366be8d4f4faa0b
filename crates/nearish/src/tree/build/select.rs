//! Exact splits by rank, which leave the same order with every compiler.

use crate::tree::site::Site;

/// Moves the `rank` lowest sites along `axis` to the front.
///
/// The standard library's selection is not used, because the order that it leaves may change
/// between compilers. A seed's draws would change with it.
pub(super) fn select<const D: usize>(sites: &mut [Site<D>], rank: usize, axis: usize) {
    // A fixed axis lets the partition loop read its coordinate at a fixed offset.
    match axis {
        0 => select_by(sites, rank, |site| site.along(0)),
        1 => select_by(sites, rank, |site| site.along(1)),
        _ => select_by(sites, rank, |site| site.along(if D > 3 { axis } else { D - 1 })),
    }
}

fn select_by<T: Copy>(mut items: &mut [T], mut rank: usize, key: impl Fn(&T) -> f64 + Copy) {
    let mut state = items.len() as u64;
    while rank > 0 && rank < items.len() {
        let pivot = pivot(items, rank, key, &mut state);
        let mut split = partition(items, |item| key(item) < pivot);
        if split == 0 {
            split = partition(items, |item| key(item) <= pivot);
            if split >= rank {
                return;
            }
        }
        if rank < split {
            items = &mut items[..split];
        } else {
            (items, rank) = (&mut items[split..], rank - split);
        }
    }
}

/// A key of about the given rank, from a scattered sample.
#[inline(always)]
fn pivot<T>(items: &[T], rank: usize, key: impl Fn(&T) -> f64, state: &mut u64) -> f64 {
    let len = items.len();
    let mut draw = || {
        *state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(0x1405_7b7e_f767_814f);
        key(&items[(((*state >> 32) * len as u64) >> 32) as usize])
    };
    if len < 512 {
        let (a, b, c) = (draw(), draw(), draw());
        let (low, high) = (a.min(b), a.max(b));
        return [low.min(c), low.max(high.min(c)), high.max(c)][3 * rank / len];
    }
    // As in Floyd and Rivest (1975), aim a little toward the middle, so that the wanted rank very
    // likely falls in the shorter part.
    let mut sample: Vec<f64> = (0..len.isqrt()).map(|_| draw()).collect();
    let (count, aim) = (sample.len(), rank * sample.len() / len);
    let shift = aim.min(count - aim).isqrt() + 1;
    let aim = if aim < count / 2 { aim + shift } else { aim - shift };
    *sample.select_nth_unstable_by(aim, f64::total_cmp).1
}

/// Moves the items that are `low` to the front, and counts them.
///
/// As in BlockQuicksort (Edelkamp and Weiß, 2016), it marks the misplaced items of a block at each
/// end without a branch, and then swaps only those.
#[inline(always)]
pub(crate) fn partition<T: Copy>(items: &mut [T], low: impl Fn(&T) -> bool) -> usize {
    const BLOCK: usize = 32;
    let lows =
        |block: &[T]| block.iter().rev().fold(0u32, |bits, item| bits << 1 | u32::from(low(item)));
    let (mut start, mut end, mut front, mut back) = (0, items.len(), 0u32, 0u32);
    while end - start >= 2 * BLOCK {
        if front == 0 {
            front = !lows(&items[start..][..BLOCK]);
        }
        if back == 0 {
            back = lows(&items[end - BLOCK..][..BLOCK]);
        }
        for _ in 0..front.count_ones().min(back.count_ones()) {
            items.swap(
                start + front.trailing_zeros() as usize,
                end - BLOCK + back.trailing_zeros() as usize,
            );
            (front, back) = (front & (front - 1), back & (back - 1));
        }
        (start, end) =
            (start + BLOCK * usize::from(front == 0), end - BLOCK * usize::from(back == 0));
    }
    let mut split = start;
    for next in start..end {
        let is_low = low(&items[next]);
        items.swap(split, next);
        split += usize::from(is_low);
    }
    split
}

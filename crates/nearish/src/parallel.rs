//! Loops on all threads.
//!
//! They share one compiled loop of rayon's. Its iterators are compiled anew for each closure, which
//! would be a third of this crate's code.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::memory::large_vec;

/// So many cheap items are worth a task.
pub const PIECE: usize = 1 << 13;

#[inline(never)]
fn each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}

/// The result of `work` for each of the `tasks`, in their order.
pub fn map<T: Send, U: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    let slots: Vec<_> = tasks.into_iter().map(|task| Mutex::new((Some(task), None))).collect();
    let slot = |number: usize| slots[number].lock().unwrap_or_else(PoisonError::into_inner);
    each(slots.len(), &|number| {
        let (task, result) = &mut *slot(number);
        *result = task.take().map(&work);
    });
    (0..slots.len()).filter_map(|number| slot(number).1.take()).collect()
}

/// The numbers below `len`, in pieces.
pub fn pieces(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(PIECE).map(move |first| first..len.min(first + PIECE))
}

/// The `item` for each number below `len`, with room for a few more.
pub fn tabulate<T: Send>(len: usize, item: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut all = large_vec(len.next_multiple_of(crate::simd::LANES));
    map(all.spare_capacity_mut()[..len].chunks_mut(PIECE).zip(pieces(len)), |(places, numbers)| {
        places.iter_mut().zip(numbers).for_each(|(place, number)| _ = place.write(item(number)));
    });
    // SAFETY: the pieces cover the first `len` places, and `map` returns once all are written.
    unsafe { all.set_len(len) };
    all
}

#[test]
fn results_keep_their_order() {
    crate::Threads::new(3).unwrap().run(|| {
        for len in [0, 1, PIECE, 3 * PIECE + 5] {
            assert!(tabulate(len, |number| number).into_iter().eq(0..len));
            assert!(map(pieces(len), |numbers| numbers).into_iter().flatten().eq(0..len));
        }
    });
}

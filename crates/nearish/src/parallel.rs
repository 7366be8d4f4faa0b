//! Loops on all threads.
//!
//! All of them go through one compiled loop of rayon's. Its iterators would otherwise be compiled
//! anew for each closure, and make up a third of this crate's code.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::memory::large_vec;

/// The number of cheap items that makes one task.
pub const PIECE: usize = 1 << 13;

thread_local! {
    /// Whether this thread is inside [`on_this_thread`].
    static IS_SEQUENTIAL: Cell<bool> = const { Cell::new(false) };
}

/// The number of threads that work started here may use.
#[allow(clippy::disallowed_methods, reason = "this is the wrapper")]
pub fn thread_count() -> usize {
    if IS_SEQUENTIAL.get() { 1 } else { rayon::current_num_threads() }
}

/// Runs `work` so that every parallel loop inside it stays on this thread.
pub(crate) fn on_this_thread<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_SEQUENTIAL.set(self.0);
        }
    }
    let _restore = Restore(IS_SEQUENTIAL.replace(true));
    work()
}

/// Runs two pieces of work, on two threads if that is allowed here.
#[allow(clippy::disallowed_methods, reason = "this is the wrapper")]
pub(crate) fn join<T: Send>(a: impl FnOnce() -> T + Send, b: impl FnOnce() -> T + Send) -> (T, T) {
    if IS_SEQUENTIAL.get() { (a(), b()) } else { rayon::join(a, b) }
}

#[inline(never)]
fn each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    if IS_SEQUENTIAL.get() {
        (0..count).for_each(work);
    } else {
        (0..count).into_par_iter().for_each(work);
    }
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

/// Like [`map`], but returns the error of the first task that fails. Later tasks may be skipped.
pub fn try_map<T: Send, U: Send, E: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<U, E> + Sync,
) -> Result<Vec<U>, E> {
    let failed = AtomicUsize::new(usize::MAX);
    let outcomes = map(tasks.into_iter().enumerate(), |(number, task)| {
        let fail = |_: &E| _ = failed.fetch_min(number, Relaxed);
        (number < failed.load(Relaxed)).then(|| work(task).inspect_err(fail))
    });
    outcomes.into_iter().flatten().collect()
}

/// Splits the numbers below `len` into ranges of [`PIECE`].
pub fn pieces(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(PIECE).map(move |first| first..len.min(first + PIECE))
}

/// Collects `item(i)` for each i below `len`. The capacity is a whole number of vectors.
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

#[test]
fn the_first_failure_counts_and_stops_the_rest() {
    for threads in [1, 3] {
        let done = AtomicUsize::new(0);
        let work = |task: usize| {
            done.fetch_add(1, Relaxed);
            if task < 40 { Ok(task) } else { Err(task) }
        };
        crate::Threads::new(threads).unwrap().run(|| {
            assert_eq!(try_map(0..1000, work), Err(40));
            // A thread that has failed begins no later task.
            assert!(threads > 1 || done.load(Relaxed) == 41);
            assert_eq!(try_map(0..3, work), Ok(vec![0, 1, 2]));
        });
    }
}

//! Runs numbered tasks on all threads and delivers their output in task order.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::threads::checkpoint;
use crate::{Error, Result};

/// Takes one piece of a task's output. It may wait until earlier tasks have been delivered.
pub(crate) type Emit<'a, T> = dyn FnMut(T) -> Result<()> + 'a;

/// Runs `work` for each task below `tasks`, and hands what it emits to `deliver`, in task order.
///
/// Each thread has one scratch value `W`. Only a few pieces for each thread are ever held back,
/// so memory does not grow with the output, however much of it one task makes. `work` must not
/// start parallel work of its own.
pub fn ordered<W: Default, T: Send, E: From<Error> + Send>(
    tasks: usize,
    work: impl Fn(&mut W, usize, &mut Emit<'_, T>) -> Result<()> + Sync,
    deliver: impl FnMut(T) -> Result<(), E> + Send,
) -> Result<(), E> {
    let threads = rayon::current_num_threads().min(tasks);
    let queue = Queue {
        state: Mutex::new(State {
            deliver,
            head: 0,
            waiting: BTreeMap::new(),
            held: 0,
            stopped: false,
            error: None,
        }),
        moved: Condvar::new(),
        capacity: 32 * threads.saturating_sub(1),
    };
    let next = AtomicUsize::new(0);
    let worker = || {
        let _guard = StopOnPanic(&queue);
        let mut scratch = W::default();
        loop {
            let task = next.fetch_add(1, Ordering::Relaxed);
            if task >= tasks {
                return;
            }
            let outcome = checkpoint()
                .and_then(|()| work(&mut scratch, task, &mut |piece| queue.emit(task, piece)))
                .and_then(|()| queue.finish(task));
            if let Err(error) = outcome {
                return queue.stop(Some(error.into()));
            }
        }
    };
    rayon::in_place_scope(|scope| {
        (1..threads).for_each(|_| scope.spawn(|_| worker()));
        worker();
    });
    queue.lock().error.take().map_or(Ok(()), Err)
}

struct Queue<T, E, D> {
    state: Mutex<State<T, E, D>>,
    moved: Condvar,
    capacity: usize,
}

struct State<T, E, D> {
    deliver: D,
    /// The first unfinished task. Its pieces are delivered at once.
    head: usize,
    /// The pieces of later tasks, and whether each task has finished.
    waiting: BTreeMap<usize, (Vec<T>, bool)>,
    held: usize,
    stopped: bool,
    error: Option<E>,
}

impl<T, E, D: FnMut(T) -> Result<(), E>> State<T, E, D> {
    fn deliver(&mut self, piece: T) -> Result<()> {
        if !self.stopped {
            self.error = (self.deliver)(piece).err();
            self.stopped = self.error.is_some();
        }
        // The error itself stays here. The workers only need to know that they should stop.
        if self.stopped { Err(Error::Interrupted) } else { Ok(()) }
    }
}

impl<T, E, D> Queue<T, E, D> {
    fn lock(&self) -> MutexGuard<'_, State<T, E, D>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn stop(&self, error: Option<E>) {
        let mut state = self.lock();
        state.stopped = true;
        state.error = state.error.take().or(error);
        self.moved.notify_all();
    }
}

impl<T, E, D: FnMut(T) -> Result<(), E>> Queue<T, E, D> {
    fn emit(&self, task: usize, piece: T) -> Result<()> {
        checkpoint()?;
        let full = |s: &mut State<T, E, D>| task != s.head && s.held >= self.capacity && !s.stopped;
        let mut state =
            self.moved.wait_while(self.lock(), full).unwrap_or_else(PoisonError::into_inner);
        if task == state.head || state.stopped {
            return state.deliver(piece);
        }
        state.held += 1;
        state.waiting.entry(task).or_default().0.push(piece);
        Ok(())
    }

    fn finish(&self, task: usize) -> Result<()> {
        let state = &mut *self.lock();
        state.waiting.entry(task).or_default().1 = true;
        while let Some((pieces, finished)) = state.waiting.remove(&state.head) {
            state.held -= pieces.len();
            pieces.into_iter().try_for_each(|piece| state.deliver(piece))?;
            state.head += usize::from(finished);
        }
        self.moved.notify_all();
        if state.stopped { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// Keeps the other threads from waiting forever on a task whose thread has panicked.
struct StopOnPanic<'a, T, E, D>(&'a Queue<T, E, D>);

impl<T, E, D> Drop for StopOnPanic<'_, T, E, D> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop(None);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Threads;

    fn pieces(_: &mut (), task: usize, emit: &mut Emit<'_, (usize, usize)>) -> Result<()> {
        (0..task * 37 % 101).try_for_each(|piece| emit((task, piece)))
    }

    #[test]
    fn pieces_arrive_in_order_on_many_threads() {
        let mut seen = Vec::new();
        let deliver = |piece| {
            seen.push(piece);
            Ok::<(), Error>(())
        };
        Threads::new(7).unwrap().run(|| ordered(500, pieces, deliver)).unwrap();
        assert!(seen.is_sorted());
        assert_eq!(seen.len(), (0..500).map(|task| task * 37 % 101).sum::<usize>());
    }

    #[test]
    fn a_failed_delivery_stops_the_work_and_is_the_error() {
        let deliver = |(task, _)| match task {
            ..40 => Ok(()),
            _ => Err(Error::parameter("disk", "full")),
        };
        let outcome = Threads::new(7).unwrap().run(|| ordered(usize::MAX / 64, pieces, deliver));
        assert_eq!(outcome.unwrap_err().to_string(), "disk: full");
    }

    #[test]
    fn an_interrupt_stops_the_work() {
        let threads = Threads::new(3).unwrap();
        let deliver = |_| {
            threads.interrupt();
            Ok::<(), Error>(())
        };
        let outcome = threads.run(|| ordered(usize::MAX / 64, pieces, deliver));
        assert!(matches!(outcome, Err(Error::Interrupted)));
    }
}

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
/// so memory does not grow with the output, however much of it one task makes.
///
/// Parallel loops inside `work` and `deliver` stay on their own thread. A thread that waited for
/// such a loop could take up a later task, fill the queue with its pieces, and then wait for ever
/// for the earlier task that lies below on its own stack.
pub fn ordered<W: Default, T: Send, E: From<Error> + Send>(
    tasks: usize,
    work: impl Fn(&mut W, usize, &mut Emit<'_, T>) -> Result<()> + Sync,
    deliver: impl FnMut(T) -> Result<(), E> + Send,
) -> Result<(), E> {
    let receiver = Mutex::new((deliver, None));
    let receive = &|piece: T| {
        let (deliver, fault) = &mut *receiver.lock().unwrap_or_else(PoisonError::into_inner);
        // The error itself stays here. The workers only need to know that they should stop.
        deliver(piece).map_err(|error| (*fault = Some(error), Error::Interrupted).1)
    };
    let outcome = Queue::run(tasks, &|queue| {
        let mut scratch = W::default();
        queue.run_tasks(&mut |task| {
            work(&mut scratch, task, &mut |piece| queue.emit(task, Box::new(|| receive(piece))))
        });
    });
    let (_, fault) = receiver.into_inner().unwrap_or_else(PoisonError::into_inner);
    fault.map_or(outcome.map_err(E::from), Err)
}

/// A piece of output, wrapped in the call that delivers it, so that the queue needs no type
/// parameter and is compiled only once.
type Piece<'a> = Box<dyn FnOnce() -> Result<()> + Send + 'a>;

struct Queue<'a> {
    tasks: usize,
    next: AtomicUsize,
    state: Mutex<State<'a>>,
    moved: Condvar,
    capacity: usize,
}

#[derive(Default)]
struct State<'a> {
    /// The first unfinished task. Its pieces are delivered at once.
    head: usize,
    /// The pieces of later tasks, and whether each task has finished.
    waiting: BTreeMap<usize, (Vec<Piece<'a>>, bool)>,
    held: usize,
    stopped: bool,
    error: Option<Error>,
}

impl State<'_> {
    fn deliver(&mut self, piece: Piece) -> Result<()> {
        self.stopped = self.stopped || piece().is_err();
        if self.stopped { Err(Error::Interrupted) } else { Ok(()) }
    }
}

impl<'a> Queue<'a> {
    /// Makes a queue of so many `tasks`, and calls `worker` with it on each thread.
    fn run(tasks: usize, worker: &(dyn Fn(&Self) + Sync)) -> Result<()> {
        let threads = crate::parallel::thread_count().min(tasks);
        let (next, state, moved) = Default::default();
        let queue = Self { tasks, next, state, moved, capacity: 32 * threads.saturating_sub(1) };
        let guarded = || {
            let _guard = StopOnPanic(&queue);
            match threads {
                ..=1 => worker(&queue),
                _ => crate::parallel::on_this_thread(|| worker(&queue)),
            }
        };
        rayon::in_place_scope(|scope| {
            (1..threads).for_each(|_| scope.spawn(|_| guarded()));
            guarded();
        });
        queue.lock().error.take().map_or(Ok(()), Err)
    }

    /// Takes one task after another, until none is left or one has failed.
    fn run_tasks(&self, work: &mut dyn FnMut(usize) -> Result<()>) {
        let turns = std::iter::repeat_with(|| self.next.fetch_add(1, Ordering::Relaxed));
        let run = |task| checkpoint().and_then(|()| work(task)).and_then(|()| self.finish(task));
        if let Err(error) = turns.take_while(|task| *task < self.tasks).try_for_each(run) {
            self.stop(Some(error));
        }
    }

    fn lock(&self) -> MutexGuard<'_, State<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn stop(&self, error: Option<Error>) {
        let mut state = self.lock();
        state.stopped = true;
        state.error = state.error.take().or(error);
        self.moved.notify_all();
    }

    fn emit(&self, task: usize, piece: Piece<'a>) -> Result<()> {
        checkpoint()?;
        let full = |s: &mut State| task != s.head && s.held >= self.capacity && !s.stopped;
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
struct StopOnPanic<'q, 'a>(&'q Queue<'a>);

impl Drop for StopOnPanic<'_, '_> {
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
    fn parallel_loops_inside_a_task_stay_on_its_thread() {
        let stays = || {
            let own = std::thread::current().id();
            let slow = |_| {
                std::thread::sleep(std::time::Duration::from_micros(200));
                std::thread::current().id()
            };
            let mut threads = crate::parallel::map(0..50, slow);
            let inner = |(): &mut (), task, emit: &mut Emit<'_, _>| emit(slow(task));
            let keep = |thread| {
                threads.push(thread);
                Ok::<(), Error>(())
            };
            ordered(50, inner, keep).unwrap();
            threads.iter().all(|thread| *thread == own)
        };
        let work = |(): &mut (), _, emit: &mut Emit<'_, bool>| emit(stays());
        let mut outcomes = Vec::new();
        let deliver = |stayed| {
            outcomes.extend([stayed, stays()]);
            Ok::<(), Error>(())
        };
        // Four of the six threads are idle, and would take any work that is offered.
        Threads::new(6).unwrap().run(|| ordered(2, work, deliver)).unwrap();
        assert_eq!(outcomes, [true; 4]);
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

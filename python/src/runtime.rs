//! Runs work without the GIL, on threads that Ctrl-C can stop and a fork cannot break.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use nearish::Threads;
use nearish_io::{Error, Kind};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

/// Idle pools, each with the process that started it and the thread count that was asked for.
///
/// It is locked only while the GIL is held, so a fork never copies it in the locked state.
static IDLE: Mutex<Vec<(u32, usize, Threads)>> = Mutex::new(Vec::new());

pub(crate) fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = error.to_string();
    match error.kind {
        Kind::Library(nearish::Error::Function(raised)) => raised
            .downcast::<PyErr>()
            .map_or_else(|_| PyValueError::new_err(message), |raised| *raised),
        Kind::Library(nearish::Error::Memory { .. }) => PyMemoryError::new_err(message),
        Kind::Library(nearish::Error::TooFew { .. }) => PyValueError::new_err(
            message + "\nhint: widen the kernel, ask for fewer, or pass at_most=True",
        ),
        Kind::Io(kind) => std::io::Error::new(kind, message).into(),
        _ => PyValueError::new_err(message),
    }
}

/// Runs `work` on `count` threads, or on all cores for 0, while this thread watches for signals.
pub(crate) fn run<T: Send, E: Into<Error> + Send>(
    py: Python<'_>,
    count: usize,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> PyResult<T> {
    let mut outcome = None;
    watch(py, count, Box::new(|| outcome = Some(work())))?;
    outcome.expect("work that was not interrupted has ended").map_err(exception)
}

/// The part of [`run`] that is compiled once for all its callers.
fn watch(py: Python<'_>, count: usize, work: Box<dyn FnOnce() + Send + '_>) -> PyResult<()> {
    let (process, lock) =
        (std::process::id(), || IDLE.lock().unwrap_or_else(PoisonError::into_inner));
    // A pool from before a fork has no threads here. It can be neither used nor shut down.
    let ours = |(owner, asked, _): &(u32, usize, Threads)| (*owner, *asked) == (process, count);
    let idle = {
        let mut idle = lock();
        idle.iter().position(ours).map(|at| idle.swap_remove(at).2)
    };
    let threads = idle.map_or_else(|| Threads::new(count), Ok).map_err(exception)?;

    py.detach(|| {
        std::thread::scope(|scope| {
            let ((sender, receiver), threads) = (channel(), &threads);
            scope.spawn(move || {
                threads.run(|| {
                    nearish::internal::begin("working", None);
                    work();
                });
                sender.send(())
            });
            let mut progress = nearish_jobs::ProgressLine::default();
            loop {
                progress.update(threads);
                match receiver.recv_timeout(Duration::from_millis(50)) {
                    Ok(()) => return Ok(()),
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                        .inspect_err(|_| threads.interrupt())?,
                    // The worker has panicked, and leaving the scope passes that on.
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyValueError::new_err("the work failed"));
                    }
                }
            }
        })
    })?;
    lock().push((process, count, threads));
    Ok(())
}

//! A pool of threads whose work can be interrupted.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::require;
use crate::progress::{Meter, Progress};
use crate::{Error, Result};

thread_local! {
    /// The flag of the pool that this thread belongs to.
    static INTERRUPTED: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// A fixed number of threads to work on, and a way to stop that work early.
///
/// Outside of [`run`](Self::run), nearish uses the current `rayon` pool, which by default has a
/// thread for each core. The number of threads changes speed, never a draw.
#[derive(Debug)]
pub struct Threads {
    pool: rayon::ThreadPool,
    interrupted: Arc<AtomicBool>,
    meter: Arc<Meter>,
}

impl Threads {
    /// Starts `count` threads, or one for each core if it is 0.
    ///
    /// # Errors
    ///
    /// If `count` is above 4096, or the system refuses the threads.
    pub fn new(count: usize) -> Result<Self> {
        require(count <= 4096, "threads", "at most 4096", count)?;
        let interrupted = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&interrupted);
        let meter = Arc::new(Meter::default());
        let shared_meter = Arc::clone(&meter);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(count)
            .stack_size(8 << 20)
            .start_handler(move |_| {
                INTERRUPTED.with(|own| drop(own.set(Arc::clone(&flag))));
                shared_meter.attach();
            })
            .build()
            .map_err(|error| Error::parameter("threads", error.to_string()))?;
        Ok(Self { pool, interrupted, meter })
    }

    /// The number of threads.
    pub fn count(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// Runs `work` so that all of nearish inside it uses these threads.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// Makes current and later work on these threads end soon, with [`Error::Interrupted`].
    pub fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }
}

/// How far the work on some `threads` has come.
pub fn progress_of(threads: &Threads) -> Progress {
    threads.meter.read()
}

/// Fails if this thread's pool has been interrupted. Long loops call it between pieces of work.
pub fn checkpoint() -> Result<()> {
    match INTERRUPTED.with(|flag| flag.get().is_some_and(|flag| flag.load(Ordering::Relaxed))) {
        true => Err(Error::Interrupted),
        false => Ok(()),
    }
}

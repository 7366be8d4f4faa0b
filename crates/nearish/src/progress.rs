//! How far the work on a pool of threads has come. The work reports it here, and another thread can
//! read it to draw a progress bar.

use std::cell::OnceCell;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

thread_local! {
    /// The meter of the pool that this thread belongs to.
    static METER: OnceCell<Arc<Meter>> = const { OnceCell::new() };
}

/// A phase of work, and how much of it is done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// What is being done, such as "drawing edges".
    pub activity: &'static str,
    /// The number of units that are done.
    pub done: u64,
    /// The number of units in all, if it is known.
    pub total: Option<u64>,
}

#[derive(Debug, Default)]
pub(crate) struct Meter {
    phase: Mutex<Progress>,
    done: AtomicU64,
}

impl Meter {
    /// Makes the calling thread report to this meter.
    pub(crate) fn attach(self: &Arc<Self>) {
        METER.with(|own| drop(own.set(Arc::clone(self))));
    }

    pub(crate) fn read(&self) -> Progress {
        let phase = *self.phase.lock().unwrap_or_else(PoisonError::into_inner);
        Progress { done: self.done.load(Relaxed), ..phase }
    }
}

/// Begins a phase of work that has `total` units, if that is known.
pub fn begin(activity: &'static str, total: Option<u64>) {
    METER.with(|own| {
        if let Some(meter) = own.get() {
            *meter.phase.lock().unwrap_or_else(PoisonError::into_inner) =
                Progress { activity, done: 0, total };
            meter.done.store(0, Relaxed);
        }
    });
}

/// Counts so many `units` of the present phase as done.
pub fn advance(units: u64) {
    METER.with(|own| _ = own.get().map(|meter| meter.done.fetch_add(units, Relaxed)));
}

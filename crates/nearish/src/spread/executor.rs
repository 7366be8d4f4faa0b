//! The threads that one run works with.

use crate::engine::{Scratch, Work};
use crate::parallel::{self, PIECE};
use crate::pipeline::{Emit, ordered};
use crate::threads::checkpoint;
use crate::{Error, Result};

/// Runs the tasks of one run on all threads, or on this thread alone if other runs use the rest.
/// The choice changes no result.
pub(crate) struct Executor {
    parallel: bool,
    pub(crate) scratch: Scratch,
    /// The work of all searches of the run so far.
    pub(crate) work: Work,
}

impl Executor {
    pub(crate) fn new(parallel: bool, scratch: Scratch) -> Self {
        Self { parallel, scratch, work: Work::default() }
    }

    /// This is asked anew each time, because a run that a user advances may be in another thread
    /// pool in each step.
    fn is_parallel(&self) -> bool {
        self.parallel && crate::parallel::thread_count() > 1
    }

    /// Runs `count` tasks, and returns their results in order.
    pub(crate) fn share<T: Send>(
        &mut self,
        count: usize,
        task: impl Fn(&mut Scratch, usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let counted = |scratch: &mut Scratch, number| {
            Ok((task(scratch, number)?, std::mem::take(&mut scratch.found.work)))
        };
        let is_shared = count > 1 && self.is_parallel();
        let mut results = Vec::with_capacity(count);
        let mut keep = |(result, work)| {
            self.work += work;
            results.push(result);
            Ok::<(), Error>(())
        };
        if is_shared {
            let work = |scratch: &mut Scratch, number, emit: &mut Emit<'_, _>| {
                emit(counted(scratch, number)?)
            };
            ordered(count, work, keep)?;
        } else {
            (0..count).try_for_each(|number| {
                checkpoint().and_then(|()| keep(counted(&mut self.scratch, number)?))
            })?;
        }
        Ok(results)
    }

    /// The `positions` that are `wanted`, in their order.
    pub(crate) fn filter(
        &self,
        positions: &[u32],
        wanted: impl Fn(u32) -> bool + Sync,
    ) -> Vec<u32> {
        let kept = |some: &[u32]| some.iter().copied().filter(|at| wanted(*at)).collect::<Vec<_>>();
        match positions.len() > PIECE && self.is_parallel() {
            true => parallel::map(positions.chunks(PIECE), kept).concat(),
            false => kept(positions),
        }
    }
}

//! What each way of drawing edges must provide, and the buffers that it is given.

use super::{Edge, hyperbolic};
use crate::Result;
use crate::engine::Scratch;
use crate::list::List;

/// Edges are handed on in pieces of about this many.
const PIECE: usize = 1 << 14;

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Workspace {
    pub(super) scratch: Scratch,
    pub(super) edges: List<Edge>,
    pub(super) disk: Option<Box<hyperbolic::Buffers>>,
}

/// A way to draw edges, in tasks that depend on nothing but their number.
pub(super) trait Tasks: Send + Sync {
    fn count(&self) -> usize;

    /// The number of `parts` that share each task. Each of them draws the whole task, and keeps its
    /// slice.
    fn slices(&self, _parts: usize) -> usize {
        1
    }

    /// The expected number of edges, if it is known and large. Otherwise 0.
    fn many_edges(&self) -> f64 {
        0.0
    }

    /// What [`hyperbolic::widened`] needs to read the edges of a task, if they are packed.
    fn origin(&self, _task: usize) -> Option<u64> {
        None
    }

    fn draw(
        &self,
        task: usize,
        workspace: &mut Workspace,
        emit: &mut dyn FnMut(&mut [Edge]) -> Result<()>,
    ) -> Result<()>;
}

/// The edges of a task that have not been handed on yet.
pub(super) struct Output<'a> {
    pub(super) edges: &'a mut List<Edge>,
    emit: &'a mut dyn FnMut(&mut [Edge]) -> Result<()>,
}

impl<'a> Output<'a> {
    /// Empties a thread's list of `edges`, and hands what is added to it on to `emit`.
    pub(super) fn new(
        edges: &'a mut List<Edge>,
        emit: &'a mut dyn FnMut(&mut [Edge]) -> Result<()>,
    ) -> Self {
        edges.clear();
        Self { edges, emit }
    }

    #[inline(always)]
    pub(super) fn flush_if_full(&mut self) -> Result<()> {
        if self.edges.len() < PIECE { Ok(()) } else { self.flush() }
    }

    #[cold]
    pub(super) fn flush(&mut self) -> Result<()> {
        (self.emit)(self.edges)?;
        self.edges.clear();
        Ok(())
    }
}

//! How large a graph and its parts are, which writers need to know too.

use std::ops::Range;

use super::{Graph, Part};
use crate::Result;
use crate::memory::ensure_memory;

/// The most nodes that an [`Edge`](super::Edge) can number.
pub const NARROW: u64 = 1 << 32;

/// A `part`'s share of so many `items`. The shares follow one another.
pub fn share(part: Part, items: usize) -> Range<usize> {
    let start = |index: usize| (items as u128 * index as u128 / part.count as u128) as usize;
    start(part.index)..start(part.index + 1)
}

/// Refuses a `job` that takes so many `bytes` for each edge of `part`, if that is expected not to
/// fit in memory.
pub fn ensure_room(graph: &Graph, job: &str, part: Part, bytes: usize) -> Result<()> {
    let edges = graph.tasks.many_edges() / part.count as f64;
    ensure_memory(|| format!("{job} about {edges:.2e} edges"), (edges * bytes as f64) as u64)
}

/// The I and the N of the `part` I/N.
pub fn place_of(part: Part) -> [u64; 2] {
    [part.index as u64, part.count as u64]
}

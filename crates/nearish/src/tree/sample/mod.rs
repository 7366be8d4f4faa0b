//! Draws neighborhoods by a dual-tree traversal of some sources and the tree's points.
//!
//! The sources form a tree of two levels: *blocks* of 16 consecutive sources, and single sources.
//! Either is a *source group*. A *node pair* is a source group with a cell of the tree, and stands
//! for all pairs between the two.
//!
//! Splitting a node pair on one side gives 16 smaller ones, which are handled in the 16 lanes of a
//! vector. The distance between two boxes bounds the probability of every pair between them, and so
//! the expected number of candidates.
//!
//! - A node pair that expects few candidates is *sparse*. A Poisson process [proposes](propose) them,
//!   and each is [accepted](accept) with its probability divided by its chance of being proposed.
//! - Any other node pair is *dense*, and is split again on its larger side.
//! - A dense pair of one source and one leaf is the base case. All 16 of its pairs are tested.
//!
//! Every pair of points ends up in exactly one sparse node pair or one base case. Which one depends
//! on bounds alone, and never on a draw.
//!
//! Each stage runs over a batch of node pairs before the next begins. Its loop is then short and
//! has few branches, so the processor can overlap many iterations and their reads from memory.

mod accept;
#[cfg(test)]
mod audit;
mod directions;
pub(super) mod distances;
mod node_pair;
mod prefix_sums;
mod propose;
mod source_groups;
mod state;
mod traversal;

use super::weighted::Tree;
use crate::Result;
use crate::engine::{DrawRequest, Scratch, Sink, Source};
use crate::random::Key;

/// Draws the neighborhoods of `sources` in a `tree` that has points.
pub(super) fn draw(
    tree: &Tree,
    request: &DrawRequest,
    sources: &[Source],
    key: Key,
    scratch: &mut Scratch,
    sink: &mut Sink,
) -> Result<()> {
    state::Traversal::new(tree, request, sources, key, scratch.with_buffers()).run(sink)
}

//! Random graphs in which each pair of nodes is linked independently, by distance.
//!
//! A [`Graph`] is a recipe. Its edges are drawn when they are asked for, and are the same each
//! time.
//!
//! ```
//! use nearish::graph::{Graph, Hyperbolic, Part};
//!
//! let model = Hyperbolic::with_degree(100_000, 10.0, 3.0, 0.5)?;
//! let edges = Graph::hyperbolic(&model, 1)?.edges(Part::WHOLE)?;
//! assert!((450_000..550_000).contains(&edges.len()));
//! # Ok::<(), nearish::Error>(())
//! ```

mod hyperbolic;
mod inhomogeneous;
mod spatial;
#[cfg(test)]
mod tests;

use std::fmt;

pub use self::hyperbolic::Hyperbolic;
pub use self::inhomogeneous::{Girg, Inhomogeneous, Positions, S1};
pub use self::spatial::{Pairs, solve_for_degree};
use crate::engine::Scratch;
use crate::error::require;
use crate::list::List;
use crate::memory::ensure_memory;
use crate::pipeline::{Emit, ordered};
use crate::{Error, Result};

/// Two node numbers. An undirected edge has the lower one first.
pub type Edge = [u32; 2];

/// Edges are handed on in pieces of about this many.
const PIECE: usize = 1 << 14;

/// One share of a graph's edges. The shares are disjoint, and together they are the whole graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    index: usize,
    count: usize,
}

impl Part {
    /// All edges.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Share number `index`, from 0, of `count` shares of about equal size.
    ///
    /// # Errors
    ///
    /// Unless `index` is below `count`.
    pub fn new(index: usize, count: usize) -> Result<Self> {
        let given = format_args!("{index}/{count}");
        require(index < count, "part", "I/N with I from 0 to N-1", given)?;
        Ok(Self { index, count })
    }
}

impl std::str::FromStr for Part {
    type Err = Error;

    /// Reads `I/N`.
    fn from_str(text: &str) -> Result<Self> {
        match text.split_once('/').map(|(index, count)| (index.parse(), count.parse())) {
            Some((Ok(index), Ok(count))) => Self::new(index, count),
            _ => Err(Error::parameter("part", format!("must be like 0/8, not {text:?}"))),
        }
    }
}

/// The nodes of a graph, and how its edges run between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of nodes, or of sources if there are separate targets.
    pub nodes: usize,
    /// The number of targets, if they are a second set, which is numbered from 0 as well.
    pub targets: Option<usize>,
    /// Whether an edge runs from its first node to its second.
    pub directed: bool,
}

/// One thread's buffers.
#[derive(Default)]
struct Workspace {
    scratch: Scratch,
    edges: List<Edge>,
}

/// A way to draw edges, in tasks that depend on nothing but their number.
trait Tasks: Send + Sync {
    fn count(&self) -> usize;

    fn draw(
        &self,
        task: usize,
        workspace: &mut Workspace,
        emit: &mut dyn FnMut(&mut [Edge]) -> Result<()>,
    ) -> Result<()>;
}

/// A random graph without self-loops. Edges are repeated only if they are drawn with replacement.
pub struct Graph<'a> {
    shape: Shape,
    tasks: Box<dyn Tasks + 'a>,
    nodes: Option<std::sync::Arc<hyperbolic::Nodes>>,
}

impl Graph<'_> {
    /// The number of nodes, and how the edges run.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// `[r, phi]` of a node, if this is a hyperbolic graph and has that node.
    pub fn coordinates(&self, node: usize) -> Option<[f64; 2]> {
        self.nodes.as_ref().filter(|_| node < self.shape.nodes).map(|nodes| nodes.numbered(node))
    }

    /// Draws the edges of `part` on all threads, and keeps them.
    ///
    /// # Errors
    ///
    /// If the kernel is NaN or a function that increases, or the edges do not fit in memory.
    pub fn edges(&self, part: Part) -> Result<Vec<Edge>> {
        let mut all = Vec::new();
        self.stream(part, <[Edge]>::to_vec, |piece| {
            let needed = size_of_val(&*all) + size_of_val(&*piece);
            ensure_memory(|| "keeping the edges drawn so far".into(), 2 * needed as u64)?;
            all.extend(piece);
            Ok::<(), Error>(())
        })?;
        Ok(all)
    }

    /// Draws the edges of `part` in bounded memory, and returns their number.
    ///
    /// `encode` is called for pieces of the edge list on all threads. `deliver` gets what it
    /// returns, in an order that is the same at any number of threads.
    ///
    /// # Errors
    ///
    /// If the kernel is NaN or a function that increases, and the first error of `deliver`.
    pub fn stream<T: Send, E: From<Error> + Send>(
        &self,
        part: Part,
        encode: impl Fn(&[Edge]) -> T + Sync,
        mut deliver: impl FnMut(T) -> Result<(), E> + Send,
    ) -> Result<u64, E> {
        let shuffled = self.nodes.as_ref().and_then(|nodes| nodes.numbers.as_ref());
        let draw = |workspace: &mut Workspace, turn: usize, emit: &mut Emit<'_, (usize, T)>| {
            self.tasks.draw(part.index + turn * part.count, workspace, &mut |edges| {
                if let Some(numbers) = shuffled {
                    for edge in edges.iter_mut() {
                        *edge = undirected(edge.map(|node| numbers[node as usize]));
                    }
                }
                if edges.is_empty() { Ok(()) } else { emit((edges.len(), encode(edges))) }
            })
        };
        let turns = self.tasks.count().saturating_sub(part.index).div_ceil(part.count);
        let mut total = 0;
        ordered(turns, draw, |(count, piece)| {
            total += count as u64;
            deliver(piece)
        })?;
        Ok(total)
    }
}

impl fmt::Debug for Graph<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph").field("shape", &self.shape).finish_non_exhaustive()
    }
}

/// `[u, v]` with the lower number first.
#[inline(always)]
fn undirected([u, v]: Edge) -> Edge {
    [u.min(v), u.max(v)]
}

//! Random graphs in which each pair of nodes is linked independently, by distance.
//!
//! A [`Graph`] stores no edges. They are drawn when they are asked for, and are the same each time.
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
pub(crate) mod sizes;
mod spatial;
mod tasks;
#[cfg(test)]
mod tests;

use std::fmt;

pub use self::hyperbolic::Hyperbolic;
pub use self::inhomogeneous::{Girg, Inhomogeneous, Positions, S1};
use self::sizes::{NARROW, ensure_room};
pub use self::spatial::{Pairs, solve_for_degree, solve_for_degrees};
use self::tasks::{Output, Tasks, Workspace};
use crate::error::require;
use crate::memory::ensure_memory;
use crate::pipeline::{Emit, ordered};
use crate::{Error, Result, progress};

/// Two node numbers. An undirected edge has the lower one first.
pub type Edge = [u32; 2];

/// An edge of a graph that may have more than 2³² nodes.
pub type WideEdge = [u64; 2];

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
        self.nodes
            .as_ref()
            .filter(|_| node < self.shape.nodes)
            .map(|nodes| nodes.numbered(node as u64))
    }

    /// Draws the edges of `part` on all threads, and keeps them.
    ///
    /// # Errors
    ///
    /// As for [`stream`](Self::stream), and if the edges do not fit in memory.
    pub fn edges(&self, part: Part) -> Result<Vec<Edge>> {
        ensure_room(self, "keeping", part, 2 * size_of::<Edge>())?;
        let mut all = Vec::new();
        self.stream(part, <[Edge]>::to_vec, |piece| keep(&mut all, piece)).map(|_| all)
    }

    /// The same, for any number of nodes.
    ///
    /// # Errors
    ///
    /// As for [`stream_wide`](Self::stream_wide), and if the edges do not fit in memory.
    pub fn edges_wide(&self, part: Part) -> Result<Vec<WideEdge>> {
        ensure_room(self, "keeping", part, 2 * size_of::<WideEdge>())?;
        let mut all = Vec::new();
        self.stream_wide(part, <[WideEdge]>::to_vec, |piece| keep(&mut all, piece)).map(|_| all)
    }

    /// Draws the edges of `part` in bounded memory, and returns their number.
    ///
    /// `encode` is called for pieces of the edge list on all threads. `deliver` gets what it
    /// returns, in an order that is the same at any number of threads.
    ///
    /// # Errors
    ///
    /// If there are more than 2³² nodes, if the kernel is NaN or a function that increases, and the
    /// first error of `deliver`.
    pub fn stream<T: Send, E: From<Error> + Send>(
        &self,
        part: Part,
        encode: impl Fn(&[Edge]) -> T + Sync,
        deliver: impl FnMut(T) -> Result<(), E> + Send,
    ) -> Result<u64, E> {
        let nodes = self.shape.nodes;
        require(nodes as u64 <= NARROW, "n", "at most 2^32, unless the edges are wide", nodes)?;
        let numbered = |_, edges: &mut [Edge], _: &mut Vec<WideEdge>| {
            if self.is_shuffled() {
                for edge in edges.iter_mut() {
                    *edge = self.numbered(edge.map(u64::from)).map(|node| node as u32);
                }
            }
            encode(edges)
        };
        self.pieces(part, numbered, deliver)
    }

    /// The same, for any number of nodes.
    ///
    /// # Errors
    ///
    /// If the kernel is NaN or a function that increases, and the first error of `deliver`.
    pub fn stream_wide<T: Send, E: From<Error> + Send>(
        &self,
        part: Part,
        encode: impl Fn(&[WideEdge]) -> T + Sync,
        deliver: impl FnMut(T) -> Result<(), E> + Send,
    ) -> Result<u64, E> {
        let numbered = |task, edges: &mut [Edge], wide: &mut Vec<WideEdge>| {
            wide.clear();
            match self.tasks.origin(task) {
                Some(first) => {
                    wide.extend(edges.iter().map(|edge| hyperbolic::widened(*edge, first)))
                }
                None => wide.extend(edges.iter().map(|edge| edge.map(u64::from))),
            }
            if self.is_shuffled() {
                wide.iter_mut().for_each(|edge| *edge = self.numbered(*edge));
            }
            encode(wide)
        };
        self.pieces(part, numbered, deliver)
    }

    fn is_shuffled(&self) -> bool {
        self.nodes.as_ref().is_some_and(|nodes| nodes.shuffle.is_some())
    }

    /// An edge as it is handed out.
    #[inline(always)]
    fn numbered(&self, edge: WideEdge) -> WideEdge {
        match self.nodes.as_ref().and_then(|nodes| nodes.shuffle.as_ref()) {
            Some(shuffle) => undirected(edge.map(|node| shuffle.number(node))),
            None => edge,
        }
    }

    /// `encode` gets the number of a task, some of its edges, and a buffer.
    fn pieces<T: Send, E: From<Error> + Send>(
        &self,
        part: Part,
        encode: impl Fn(usize, &mut [Edge], &mut Vec<WideEdge>) -> T + Sync,
        mut deliver: impl FnMut(T) -> Result<(), E> + Send,
    ) -> Result<u64, E> {
        let slices = self.tasks.slices(part.count);
        let draw = |(workspace, wide): &mut (Workspace, _), turn: usize, emit: &mut Emit<'_, _>| {
            let share = part.index + turn * part.count;
            let (task, slice) = (share / slices, share % slices);
            self.tasks.draw(task, workspace, &mut |edges| {
                let [start, end] = [slice, slice + 1].map(|slice| edges.len() * slice / slices);
                let edges = &mut edges[start..end];
                if edges.is_empty() {
                    Ok(())
                } else {
                    emit((edges.len(), encode(task, edges, wide)))
                }
            })
        };
        let turns = (self.tasks.count() * slices).saturating_sub(part.index).div_ceil(part.count);
        let mut total = 0;
        progress::begin("drawing edges", None);
        ordered(turns, draw, |(count, piece)| {
            progress::advance(count as u64);
            total += count as u64;
            deliver(piece)
        })?;
        Ok(total)
    }
}

/// Appends a `piece` of edges to `all`, if there is memory for it.
fn keep<T>(all: &mut Vec<T>, piece: Vec<T>) -> Result<()> {
    let needed = size_of_val(&**all) + size_of_val(&*piece);
    ensure_memory(|| "keeping the edges drawn so far".into(), 2 * needed as u64)?;
    all.extend(piece);
    Ok(())
}

impl fmt::Debug for Graph<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph").field("shape", &self.shape).finish_non_exhaustive()
    }
}

/// `[u, v]` with the lower number first.
#[inline(always)]
fn undirected<T: Ord + Copy>([u, v]: [T; 2]) -> [T; 2] {
    [u.min(v), u.max(v)]
}

//! Counts the nodes without edges while a graph is written.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use nearish::graph::WideEdge;

/// Marks the nodes that have an edge, in a graph that is small and sparse enough for that to be cheap.
pub struct Linked {
    nodes: Vec<AtomicBool>,
    edges: AtomicUsize,
}

impl Linked {
    const MOST_NODES: usize = 1 << 20;
    const MOST_EDGES: usize = 1 << 23;

    /// Prepares the marks for so many `nodes`, unless they are too many.
    pub fn new(nodes: usize) -> Option<Self> {
        let marks = || (0..nodes).map(|_| AtomicBool::new(false)).collect();
        (nodes <= Self::MOST_NODES).then(|| Self { nodes: marks(), edges: AtomicUsize::new(0) })
    }

    /// Marks the ends of these `edges`.
    pub fn observe(&self, edges: &[WideEdge]) {
        if self.edges.fetch_add(edges.len(), Relaxed) <= Self::MOST_EDGES {
            let marks = self.nodes.as_slice();
            for &[u, v] in edges {
                marks[u as usize].store(true, Relaxed);
                marks[v as usize].store(true, Relaxed);
            }
        }
    }

    /// The number of nodes without an edge, unless the edges were too many.
    pub fn isolated(self) -> Option<usize> {
        let count = || self.nodes.iter().filter(|is_linked| !is_linked.load(Relaxed)).count();
        (self.edges.load(Relaxed) <= Self::MOST_EDGES).then(count)
    }
}

//! Chooses the edges and nodes that are drawn of a large graph.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use nearish::graph::{Shape, WideEdge};
use nearish::internal::Key;

/// The most edges that are drawn. A set with up to this many nodes is drawn whole.
const MOST: usize = 20_000;

/// A hash of an edge, which serves as its random priority.
fn priority([u, v]: WideEdge) -> u64 {
    (Key::choice(u.rotate_left(32) ^ v).uniform() * (1u64 << 53) as f64) as u64
}

/// Keeps the edges with the lowest priorities, so the sample does not depend on the order in which
/// edges arrive.
pub struct EdgeSample {
    kept: Mutex<Vec<(u64, WideEdge)>>,
    highest: AtomicU64,
    seen: AtomicU64,
}

impl Default for EdgeSample {
    fn default() -> Self {
        Self { kept: Mutex::default(), highest: AtomicU64::new(u64::MAX), seen: AtomicU64::new(0) }
    }
}

impl EdgeSample {
    /// Looks at some edges, on any thread.
    pub fn observe(&self, edges: &[WideEdge]) {
        self.seen.fetch_add(edges.len() as u64, Relaxed);
        let highest = self.highest.load(Relaxed);
        let low: Vec<_> = edges
            .iter()
            .map(|edge| (priority(*edge), *edge))
            .filter(|(priority, _)| *priority <= highest)
            .collect();
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.extend(low);
        if kept.len() > 2 * MOST {
            self.highest.store(kept.select_nth_unstable(MOST).1.0, Relaxed);
            kept.truncate(MOST);
        }
    }

    /// The number of all edges, and those to draw.
    pub(crate) fn finish(self) -> (u64, Vec<WideEdge>) {
        let mut kept = self.kept.into_inner().unwrap_or_else(PoisonError::into_inner);
        kept.sort_unstable();
        (self.seen.into_inner(), kept.iter().take(MOST).map(|(_, edge)| *edge).collect())
    }
}

/// The nodes of each set that are drawn, with their degrees in `edges`. They are the ends of those
/// edges, so that every hub is shown, and some other nodes at random.
pub(crate) fn shown_nodes(shape: Shape, edges: &[WideEdge]) -> [BTreeMap<u64, u32>; 2] {
    let mut shown = [BTreeMap::new(), BTreeMap::new()];
    for &[u, v] in edges {
        *shown[0].entry(u).or_insert(0) += 1;
        *shown[usize::from(shape.targets.is_some())].entry(v).or_insert(0) += 1;
    }
    for (set, count) in shown.iter_mut().zip([shape.nodes, shape.targets.unwrap_or(0)]) {
        let others = if count <= MOST { count } else { MOST.saturating_sub(set.len()) };
        let stride = count.div_ceil(u32::MAX as usize).max(1);
        for node in Key::choice(0).stream().distinct(others as u32, (count / stride) as u32) {
            set.entry(u64::from(node) * stride as u64).or_insert(0);
        }
    }
    shown
}

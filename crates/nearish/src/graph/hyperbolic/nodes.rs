//! The nodes of a hyperbolic graph. None is stored: each is worked out where it is needed.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Hyperbolic;
use super::bands::{Band, LEAF};
use super::shuffle::Shuffle;
use crate::random::{Key, Purpose};

pub(in crate::graph) struct Nodes {
    pub(super) bands: Vec<Band>,
    /// The numbers that the nodes have in the output, if they are shuffled.
    pub(in crate::graph) shuffle: Option<Shuffle>,
    /// Distinguishes this set of nodes from all others in the cache of this process.
    serial: u64,
}

/// The angles of a leaf.
struct Recent {
    serial: u64,
    nodes: Range<u64>,
    angles: [f64; LEAF],
}

thread_local! {
    /// The leaves that were looked up last, oldest first. Nodes are mostly asked for in order, or
    /// as the two ends of edges that come in order.
    static RECENT: RefCell<Vec<Recent>> = const { RefCell::new(Vec::new()) };
}

impl Nodes {
    pub(super) fn new(model: &Hyperbolic, seed: u64) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let shuffle = || Shuffle::new(model.nodes as u64, Key::new(seed, Purpose::Shuffle));
        Self {
            bands: Band::all(model, Key::new(seed, Purpose::Nodes)),
            shuffle: model.shuffled.then(shuffle),
            serial: SERIAL.fetch_add(1, Ordering::Relaxed),
        }
    }

    /// `[r, phi]` of a node, by its number before shuffling.
    pub(super) fn polar(&self, node: u64) -> [f64; 2] {
        let band = self.bands.partition_point(|band| band.quarters[0].first <= node) - 1;
        let band = &self.bands[band];
        let angle = RECENT.with_borrow_mut(|recent| {
            let has = |leaf: &&Recent| leaf.serial == self.serial && leaf.nodes.contains(&node);
            if let Some(leaf) = recent.iter().rfind(has) {
                return leaf.angles[(node - leaf.nodes.start) as usize];
            }
            let (leaf, mut angles) = (band.leaf(band.quarter_of(node), node), [0.0; LEAF]);
            band.place(leaf, &mut angles);
            if recent.len() == 16 {
                recent.drain(..8);
            }
            recent.push(Recent { serial: self.serial, nodes: leaf.nodes(), angles });
            angles[(node - leaf.first) as usize]
        });
        [band.radii.of(node), angle]
    }

    /// `[r, phi]` of the node that has `number` in the output.
    pub(in crate::graph) fn numbered(&self, number: u64) -> [f64; 2] {
        self.polar(self.shuffle.as_ref().map_or(number, |shuffle| shuffle.node(number)))
    }
}

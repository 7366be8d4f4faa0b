//! The targets of one task, with an index by angle.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;

use super::bands::{Band, Sector};
use crate::graph::{Edge, WideEdge};
use crate::list::List;
use crate::simd::{LANES, lower};

/// The smallest difference in rank between two targets for which a least angle is stored.
pub(super) const SPAN: usize = 8;

/// A block of a band. Its *targets* are counted from 0.
#[derive(Default)]
pub(super) struct Block {
    pub(super) sector: Sector,
    pub(super) len: usize,
    /// Its lowest and its highest angle.
    pub(super) ends: [f64; 2],
    /// The angle of each target. This list and `growth` are padded, so that 16 lanes can be read
    /// from any target on.
    pub(super) angle: List<f64>,
    pub(super) growth: List<f32>,
    /// The number of buckets in a radian. The block is cut into as many equal buckets as it has
    /// targets.
    pub(super) scale: f64,
    /// The first target of each bucket, and the end of the last.
    pub(super) starts: List<u32>,
    /// Entry k is a lower bound on the angle between two targets whose ranks differ by at least 2ᵏ
    /// `SPAN`.
    spans: Vec<f64>,
    /// The node number of target 0. It is `None` in a graph of more than 2³² nodes.
    origin: Option<u32>,
}

impl Block {
    #[inline(always)]
    pub(super) fn place<S: Simd>(
        &mut self,
        simd: S,
        band: &Band,
        sector: Sector,
        is_soft: bool,
        wide: bool,
    ) {
        let len = sector.count as usize;
        (self.sector, self.len, self.ends) = (sector, len, sector.angles());
        self.origin = (!wide).then_some(sector.first as u32);
        band.place(sector, self.angle.resized(len + LANES));
        band.radii.grow(simd, sector.first, len, self.growth.resized(len + LANES));
        self.angle[len..].fill(self.ends[1]);
        self.growth[len..].fill(1.0);

        let (angles, [low, high]) = (&self.angle[..len], self.ends);
        let scale = len as f64 / (high - low) * (1.0 - 1e-9);
        let starts = self.starts.resized(len + 1);
        starts.fill(len as u32);
        for (target, angle) in angles.iter().enumerate().rev() {
            // Adding 2⁵² rounds to a whole number, and leaves it in the lowest bits.
            let bucket = (((angle - low) * scale).floor() + (1u64 << 52) as f64).to_bits() as u32;
            starts[bucket as usize] = target as u32;
        }
        // An empty bucket starts where the next one does.
        let mut next = len as u32;
        for start in starts.iter_mut().rev() {
            next = next.min(*start);
            *start = next;
        }
        self.scale = scale;

        self.spans.clear();
        let mut apart = SPAN;
        while is_soft && apart < len {
            // Every run of `apart` targets contains a slightly shorter run that begins at a
            // multiple of the stride. So only those runs are measured.
            let stride = apart / 8;
            let runs = angles[apart + 1 - stride..].iter().zip(angles).step_by(stride);
            self.spans.push(runs.map(|(end, start)| end - start).fold(TAU, lower));
            apart *= 2;
        }
    }

    /// A lower bound on the angle between two targets whose ranks differ by `places`.
    pub(super) fn span(&self, places: usize) -> f64 {
        self.spans
            .iter()
            .enumerate()
            .filter(|(k, _)| (places / SPAN) >> k & 1 == 1)
            .map(|(_, span)| span)
            .sum()
    }

    /// The edge from a `node` to a `target`. In a graph of more than 2³² nodes, the edge's second
    /// word holds the target in its lower 24 bits, and the node's upper bits above those.
    #[inline(always)]
    pub(super) fn edge(&self, node: u64, target: u32) -> Edge {
        [node as u32, (((node >> 32) as u32) << 24) + self.origin.unwrap_or(0) + target]
    }

    /// Returns a function that makes an edge from a source and a target. The source counts from the
    /// node `first`.
    #[inline(always)]
    pub(super) fn edges_from(&self, first: u64) -> impl Fn([u32; 2]) -> Edge {
        let [node, origin] = self.edge(first, 0);
        move |[source, target]| {
            let low = node.wrapping_add(source);
            [low, origin + (u32::from(low < node) << 24) + target]
        }
    }

    /// The two node numbers of an `edge` that [`edge`](Self::edge) made.
    pub(super) fn nodes(&self, edge: Edge) -> WideEdge {
        self.origin.map_or(widened(edge, self.sector.first), |_| edge.map(u64::from))
    }
}

/// The nodes of an `edge` of a wide graph, whose block begins at node `first`.
#[inline(always)]
pub(in crate::graph) fn widened([low, rest]: Edge, first: u64) -> WideEdge {
    [u64::from(rest >> 24) << 32 | u64::from(low), first + u64::from(rest & 0xff_ffff)]
}

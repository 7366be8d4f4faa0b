//! The targets of one task, placed and indexed by angle.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;

use super::bands::{Band, Cell};
use crate::graph::{Edge, WideEdge};
use crate::list::List;
use crate::simd::{LANES, lower};

/// The fewest places between targets for which a least angle is known.
pub(super) const SPAN: usize = 8;

/// A block of a band. Its *targets* are counted from 0.
#[derive(Default)]
pub(super) struct Block {
    pub(super) cell: Cell,
    pub(super) len: usize,
    /// Its lowest and its highest angle.
    pub(super) ends: [f64; 2],
    /// Like `growth`, padded so that 16 lanes can be read at any target.
    pub(super) angle: List<f64>,
    pub(super) growth: List<f32>,
    /// The number of *steps* to a radian. The block has as many as it has targets.
    pub(super) scale: f64,
    /// The first target of each step, and the end of the last.
    pub(super) starts: List<u32>,
    /// For each k, an angle that targets 2ᵏ `SPAN` or more places apart are apart at least.
    spans: Vec<f64>,
    /// The number of target 0 in an edge. It is `None` in a graph of more than 2³² nodes.
    origin: Option<u32>,
}

impl Block {
    #[inline(always)]
    pub(super) fn place<S: Simd>(
        &mut self,
        simd: S,
        band: &Band,
        cell: Cell,
        warm: bool,
        wide: bool,
    ) {
        let len = cell.count as usize;
        (self.cell, self.len, self.ends) = (cell, len, cell.angles());
        self.origin = (!wide).then_some(cell.first as u32);
        band.place(cell, self.angle.resized(len + LANES));
        band.radii.grow(simd, cell.first, len, self.growth.resized(len + LANES));
        self.angle[len..].fill(self.ends[1]);
        self.growth[len..].fill(1.0);

        let (angles, [low, high]) = (&self.angle[..len], self.ends);
        let scale = len as f64 / (high - low) * (1.0 - 1e-9);
        let starts = self.starts.resized(len + 1);
        starts.fill(len as u32);
        for (target, angle) in angles.iter().enumerate().rev() {
            // Adding 2⁵² rounds to a whole number, and leaves it in the lowest bits.
            let step = (((angle - low) * scale).floor() + (1u64 << 52) as f64).to_bits() as u32;
            starts[step as usize] = target as u32;
        }
        // An empty step starts where the next one does.
        let mut next = len as u32;
        for start in starts.iter_mut().rev() {
            next = next.min(*start);
            *start = next;
        }
        self.scale = scale;

        self.spans.clear();
        let mut apart = SPAN;
        while warm && apart < len {
            // Each run holds a slightly shorter one that begins at a multiple of the stride.
            let stride = apart / 8;
            let runs = angles[apart + 1 - stride..].iter().zip(angles).step_by(stride);
            self.spans.push(runs.map(|(end, start)| end - start).fold(TAU, lower));
            apart *= 2;
        }
    }

    /// An angle that targets so many `places` apart are apart at least.
    pub(super) fn span(&self, places: usize) -> f64 {
        self.spans
            .iter()
            .enumerate()
            .filter(|(k, _)| (places / SPAN) >> k & 1 == 1)
            .map(|(_, span)| span)
            .sum()
    }

    /// The edge from a node to a `target`. In a graph of more than 2³² nodes, its second number has
    /// the node's upper bits above the 24 of the target.
    #[inline(always)]
    pub(super) fn edge(&self, node: u64, target: u32) -> Edge {
        [node as u32, (((node >> 32) as u32) << 24) + self.origin.unwrap_or(0) + target]
    }

    /// The same for a source that is counted from the node `first`, and a target.
    #[inline(always)]
    pub(super) fn edges_from(&self, first: u64) -> impl Fn([u32; 2]) -> Edge {
        let [node, origin] = self.edge(first, 0);
        move |[source, target]| {
            let low = node.wrapping_add(source);
            [low, origin + (u32::from(low < node) << 24) + target]
        }
    }

    /// The two nodes of such an `edge`.
    pub(super) fn nodes(&self, edge: Edge) -> WideEdge {
        self.origin.map_or(widened(edge, self.cell.first), |_| edge.map(u64::from))
    }
}

/// The nodes of an `edge` of a wide graph, whose block begins at node `first`.
#[inline(always)]
pub(in crate::graph) fn widened([low, rest]: Edge, first: u64) -> WideEdge {
    [u64::from(rest >> 24) << 32 | u64::from(low), first + u64::from(rest & 0xff_ffff)]
}

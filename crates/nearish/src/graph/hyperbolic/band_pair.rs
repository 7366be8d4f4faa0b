//! The pairs between one band and one block, and their exact probabilities.

use super::Hyperbolic;
use super::bands::Band;
use super::block::Block;
use super::filter::Decisions;
use super::pair_bounds::PairBounds;
use crate::graph::{Edge, WideEdge};
use crate::random::{Key, complete_uniform};
use crate::simd::{Vectors, set_lanes};

/// The pairs between one band, whose nodes are the *sources*, and a block.
pub(super) struct BandPair<'a> {
    pub(super) model: &'a Hyperbolic,
    pub(super) vectors: Vectors,
    /// The key of all edges of the graph.
    pub(super) key: Key,
    pub(super) inner: &'a Band,
    pub(super) outer: &'a Band,
    pub(super) block: &'a Block,
    pub(super) bounds: PairBounds,
    /// The multiple of 2π that is added to the angles of the present sources. It brings them to the
    /// block's side of angle 0, and so within 3π/2 of every target.
    pub(super) wrap: f64,
}

impl BandPair<'_> {
    /// The exact probability of a pair, whose source has this `angle`.
    pub(super) fn probability(&self, [source, target]: WideEdge, angle: f64) -> f64 {
        let (model, other) =
            (self.model, self.block.angle[(target - self.block.sector.first) as usize]);
        model.link(
            model.distance(
                [self.inner.radii.of(source), angle],
                [self.outer.radii.of(target), other],
            ),
        )
    }

    /// Decides a pair exactly. Its random number has these leading bits, and is scaled by the
    /// `bound` that proposed the pair.
    #[cold]
    fn links(
        &self,
        (edge, leading_bits, bound): (Edge, f32, f32),
        angle: &dyn Fn(u64) -> f64,
    ) -> bool {
        let nodes @ [u, v] = self.block.nodes(edge);
        // The further bits are keyed by the pair, so they do not depend on which other pairs are
        // undecided.
        let further = self.key.child(u64::MAX).child(u).child(v).uniform();
        complete_uniform(leading_bits, further) * f64::from(bound)
            < self.probability(nodes, angle(u))
    }

    /// Decides the undecided lanes, and returns a bit for each lane that links. `pair` gives a
    /// lane's edge, its leading bits and its bound. `angle` gives the angle of a source.
    #[inline(always)]
    pub(super) fn decide_exactly(
        &self,
        Decisions { mut linked, possible }: Decisions,
        wanted: u32,
        pair: impl Fn(usize) -> (Edge, f32, f32),
        angle: impl Fn(u64) -> f64 + Copy,
    ) -> u32 {
        for lane in set_lanes((possible & !linked & wanted).into()) {
            linked |= u32::from(self.links(pair(lane), &{ angle })) << lane;
        }
        linked & wanted
    }
}

//! The hyperbolic generator's hooks for the [audit](crate::audit).

use std::ops::Range;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::band_pair::BandPair;
use super::buffers::NearSources;
use super::filter::{Decisions, Filter};
use crate::audit::{self, Decision, critical_bits};
use crate::graph::Edge;
use crate::simd::{LANES, set_lanes};

impl BandPair<'_> {
    /// Checks the half-widths of the windows of 16 sources from the `first` on, in buckets. There
    /// are `count` sources in all, numbered from `first_node`.
    #[inline(always)]
    pub(super) fn audit_windows<S: Simd>(
        &self,
        first_node: u64,
        count: usize,
        first: usize,
        widths: f32x16<S>,
    ) {
        if !audit::checks_bounds() || !self.bounds.window.is_finite() {
            return;
        }
        for source in first..count.min(first + LANES) {
            let radii = &self.inner.radii;
            let growth = libm::exp(radii.of(first_node + source as u64) - radii.floor);
            let exact = self.bounds.window * self.block.scale / growth.sqrt();
            // A width that underflows is far below the rounding that is added to it.
            audit::at_most(exact, f64::from(widths[source - first]) + 1e-30);
        }
    }

    /// Checks that the `bound` holds between a `node` and those `targets` that have higher numbers.
    fn audit_pairs(&self, node: u64, targets: Range<usize>, bound: f32) {
        let angle = self.inner.angle_of(self.inner.quarter_of(node), node);
        for target in targets.map(|target| self.block.sector.first + target as u64) {
            if target > node {
                audit::bound(self.probability([node, target], angle), bound.into());
            }
        }
    }

    /// Checks that the `bound` holds for all pairs of some far `nodes`.
    pub(super) fn audit_far(&self, nodes: Range<u64>, bound: f32) {
        if audit::checks_bounds() {
            nodes.for_each(|node| self.audit_pairs(node, 0..self.block.len, bound));
        }
    }

    /// Checks the `bound` for the targets that have these `ranks` beyond each window, on one or two
    /// `sides`.
    pub(super) fn audit_segment(
        &self,
        sources: &NearSources,
        ranks: Range<usize>,
        bound: f32,
        sides: usize,
    ) {
        if !audit::checks_bounds() {
            return;
        }
        for (node, window) in (sources.first..).zip(sources.windows.iter()) {
            let ([first, end], len) = (window.map(|target| target as usize), self.block.len);
            self.audit_pairs(node, end + ranks.start..len.min(end + ranks.end), bound);
            let behind =
                first.saturating_sub(ranks.end)..len.min(first.saturating_sub(ranks.start));
            self.audit_pairs(node, behind, if sides == 2 { bound } else { 0.0 });
        }
    }

    /// Checks the decisions on the `wanted` pairs, and that their `odds` would give the right
    /// decision for any random number.
    #[inline(always)]
    pub(super) fn audit_decisions<S: Simd>(
        &self,
        (filter, decisions): (&Filter, Decisions),
        wanted: u32,
        odds: [f32x16<S>; 2],
        pair: impl Fn(usize) -> (Edge, f32, f32),
        angle: impl Fn(u64) -> f64,
    ) {
        if !audit::checks_decisions() {
            return;
        }
        let (mut shares, mut bounds) = ([0.0; LANES], [1.0; LANES]);
        for lane in set_lanes(wanted.into()) {
            let (edge, leading_bits, bound) = pair(lane);
            let nodes = self.block.nodes(edge);
            let probability = self.probability(nodes, angle(nodes[0]));
            assert!(probability <= bound.into(), "audit: {nodes:?} are above their bound");
            (shares[lane], bounds[lane]) = (probability / f64::from(bound), bound);
            Decision::of(decisions.linked, decisions.possible, lane)
                .count(leading_bits, shares[lane]);
        }
        if self.model.temperature > 0.0 {
            let [leading, bounds] = [shares.map(critical_bits), bounds];
            let [leading, bounds] =
                [leading, bounds].map(|all| f32x16::load_array(odds[0].simd, all));
            let Decisions { linked, possible } = filter.thinned(odds, leading, bounds);
            for lane in set_lanes(wanted.into()) {
                Decision::of(linked, possible, lane).check(leading[lane], shares[lane]);
            }
        }
    }
}

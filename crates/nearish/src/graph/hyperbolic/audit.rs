//! The hyperbolic generator's hooks for the [audit](crate::audit).

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::edges::Task;
use super::filter::Verdicts;
use crate::audit::{self, Verdict, turning_step};
use crate::graph::Edge;
use crate::simd::{LANES, set_lanes};
use crate::space::hyperbolic::distance;

impl Task<'_> {
    fn exact_probability(&self, edge: Edge) -> f64 {
        let [a, b] = edge.map(|node| self.nodes.polar(node as usize));
        self.generator.model.link(distance(a, b))
    }

    /// Every pair outside the near field has a slot in a stretch, and is below its bound.
    pub(super) fn audit_bounds(&self) {
        if !audit::checks_bounds() {
            return;
        }
        let (band, [back, ahead]) = (self.outer, self.plan.near);
        for source in self.sources.clone() {
            let own = band.cell(self.nodes.angle[source]);
            let mut filled = vec![[0; 2]; self.plan.stretches.len()];
            for offset in ahead + 1..band.cells - back {
                let (cell, apart) = ((own + offset) % band.cells, offset.min(band.cells - offset));
                let targets = band.starts[cell]..band.starts[cell + 1];
                let found = self.plan.stretches.iter().rposition(|stretch| stretch.offset <= apart);
                let bound = found.map_or(0.0, |number| {
                    let stretch = &self.plan.stretches[number];
                    let filled = &mut filled[number][usize::from(offset < band.cells / 2)];
                    *filled += targets.len() as u64;
                    let fits = apart < stretch.offset + stretch.length && *filled <= stretch.slots;
                    assert!(fits, "audit: node {source} has no slots for cell {cell}");
                    stretch.bound
                });
                for target in targets.filter(|target| *target as usize > source) {
                    audit::bound(self.exact_probability([source as u32, target]), bound.into());
                }
            }
        }
    }

    /// The verdicts on the `wanted` pairs are right, and their `odds` give right ones at any step.
    #[inline(always)]
    pub(super) fn audit_verdicts<S: Simd>(
        &self,
        verdicts: Verdicts,
        wanted: u32,
        odds: f32x16<S>,
        pair: impl Fn(usize) -> (Edge, f32, f32),
    ) {
        if !audit::checks_verdicts() {
            return;
        }
        let (mut shares, mut bounds) = ([0.0; LANES], [1.0; LANES]);
        for lane in set_lanes(wanted.into()) {
            let (edge, step, bound) = pair(lane);
            (shares[lane], bounds[lane]) = (self.exact_probability(edge) / f64::from(bound), bound);
            Verdict::of(verdicts.linked, verdicts.possible, lane).count(step, shares[lane]);
        }
        if self.generator.model.temperature > 0.0 {
            let [steps, bounds] = [shares.map(turning_step), bounds];
            let [steps, bounds] = [steps, bounds].map(|all| f32x16::load_array(odds.simd, all));
            let Verdicts { linked, possible } = self.plan.filter.thinned(odds, steps, bounds);
            for lane in set_lanes(wanted.into()) {
                Verdict::of(linked, possible, lane).check(steps[lane], shares[lane]);
            }
        }
    }
}

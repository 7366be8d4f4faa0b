//! Divides the pairs between two bands into a near field and stretches of far field.

use std::f64::consts::{PI, TAU};

use super::Hyperbolic;
use super::filter::Filter;
use super::nodes::Band;
use crate::margin::{Margin, U};

/// Pairs that may be likelier than this are all tested. Below it, skipping is cheaper.
const NEAR_ABOVE: f64 = 0.03;
/// The least bound of a stretch. The filter's odds stay far above its reciprocal.
const LEAST_BOUND: f64 = 1e-20;
/// How much a least distance is lowered. A node may lie 2⁻⁴⁹ outside its cell, which is at least
/// 2π/2³⁰ wide, so a gap of whole cells is off by a share of 3.1e-7. Its logarithm counts twice.
const DISTANCE: Margin = Margin::covering("distance", 6.2e-7);
/// How much a stretch's bound is raised. It is rounded once.
const BOUND: Margin = Margin::covering("bound", U);
/// A task tests about this many pairs, or fewer in a small graph.
const TASK: usize = 1 << 17;

/// The cells from `offset` to `offset + length` away from an inner node's own, on one side.
pub(super) struct Stretch {
    pub(super) offset: usize,
    pub(super) length: usize,
    /// The most nodes that so many consecutive cells hold.
    pub(super) slots: u64,
    /// A probability that no pair in the stretch exceeds.
    pub(super) bound: f32,
    /// -1 / ln(1 - bound).
    pub(super) mean_skip: f64,
}

/// How the pairs between two bands are drawn.
pub(super) struct Plan {
    pub(super) inner: usize,
    pub(super) outer: usize,
    pub(super) filter: Filter,
    /// The near field reaches this many cells back and ahead of an inner node's own.
    pub(super) near: [usize; 2],
    pub(super) stretches: Vec<Stretch>,
    pub(super) nodes_per_task: usize,
}

/// For each k, a number of nodes that no 2ᵏ consecutive cells of `band` exceed.
#[inline(always)]
pub(super) fn fullest_runs(band: &Band) -> Vec<u32> {
    let (cells, total) = (band.cells, band.nodes.len() as u32);
    let starts = &band.starts;
    let fullest = |k: u32| {
        // A run lies within a slightly longer one that begins at a multiple of the stride.
        let stride = if k < 6 { 1 } else { 1 << (k - 3) };
        let length = (1 << k) + stride - 1;
        if length >= cells {
            return total;
        }
        let runs = starts[length..].iter().zip(starts).map(|(end, start)| end - start);
        let within = if stride == 1 { runs.max() } else { runs.step_by(stride).max() };
        let wrapping = ((cells - length).next_multiple_of(stride)..cells).step_by(stride);
        let across = wrapping.map(|first| starts[first + length - cells] + total - starts[first]);
        within.max(across.max()).unwrap_or(total)
    };
    (0..=cells.ilog2()).map(fullest).collect()
}

impl Plan {
    pub(super) fn new(
        model: &Hyperbolic,
        bands: &[Band],
        [inner, outer]: [usize; 2],
        fullest: &[u32],
    ) -> Self {
        let (a, b) = (&bands[inner], &bands[outer]);
        // e^d is at least 4 sinh r₁ sinh r₂ sin²(Δφ/2), and d is at least the radial gap.
        let log_2_sinh = |r: f64| r + libm::log(-libm::expm1(-2.0 * r));
        let log_sines = log_2_sinh(a.floor) + log_2_sinh(b.floor) - DISTANCE.width();
        let radial_gap = (b.floor - a.ceiling - DISTANCE.width()).max(0.0);
        let cell = TAU / b.cells as f64;
        let half = b.cells / 2;

        let reach = model.radius + 2.0 * model.temperature * libm::log(1.0 / NEAR_ABOVE - 1.0);
        let angle = 2.0 * libm::asin(libm::exp((reach - log_sines) / 2.0).min(1.0));
        let per_cell = b.nodes.len() as f64 / b.cells as f64;
        let mut near = (angle / cell) as usize + 1;
        if model.temperature > 0.0 {
            // Up to here, a wider window fits the same 16 lanes.
            near = near.max((if inner == outer { 9.0 } else { 4.5 } / per_cell.max(1.0)) as usize);
        }
        let near = near.min(half);
        let mut work = ((2 * near + 1) as f64 * per_cell + 24.0) * a.nodes.len() as f64;

        let (mut stretches, mut offset) = (Vec::new(), near + 1);
        while offset <= half && model.temperature > 0.0 {
            let gap = ((offset - 1) as f64 * cell).min(PI);
            let distance = radial_gap.max(log_sines + 2.0 * libm::log(libm::sin(gap / 2.0)));
            let bound = (model.link(distance).max(LEAST_BOUND) * (1.0 + BOUND.width())) as f32;
            let per_slot = 2.0 * f64::from(bound) * a.nodes.len() as f64;
            // Where few candidates are left, one stretch takes them all.
            let length = match per_slot * b.nodes.len() as f64 > 16.0 {
                true => (1 << (offset / 2).ilog2()).min(half + 1 - offset),
                false => half + 1 - offset,
            };
            let slots = u64::from(fullest[length.next_power_of_two().ilog2() as usize]);
            let mean_skip = -1.0 / libm::log1p(-f64::from(bound));
            stretches.push(Stretch { offset, length, slots, bound, mean_skip });
            work += 8.0 * per_slot * slots as f64;
            offset += length;
        }

        let filter = Filter::new(model, a, b, (near + 1) as f64 * cell);
        let task = TASK.min(model.nodes) as f64;
        let nodes_per_task = ((a.nodes.len() as f64 * task / work) as usize).max(1);
        Self { inner, outer, filter, near: [near, near.min(half - 1)], stretches, nodes_per_task }
    }
}

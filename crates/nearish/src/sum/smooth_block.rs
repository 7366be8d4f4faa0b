//! The pairs between a group and a leaf over which one polynomial follows the kernel.
//!
//! Such a block needs no look-up for each pair, so it is several times faster than one by lines.

use fearless_simd::{Simd, f32x16, prelude::*};

use super::Response;
use super::group::{Group, Sums};
use super::targets::{Node, Targets};
use crate::kernel::{KernelApproximation, Polynomial};
use crate::simd::{LANES, Lanes};

/// The degrees that are tried. They are odd, because the terms are evaluated in pairs.
const DEGREES: [usize; 2] = [7, 11];
/// The share of the allowed error that the response's series may take.
const SERIES_SHARE: f64 = 0.3;

pub(super) struct SmoothBlock<'a> {
    pub(super) targets: &'a Targets,
    pub(super) response: &'a Response,
    pub(super) group: &'a Group<'a>,
    pub(super) leaf: &'a Node,
}

impl SmoothBlock<'_> {
    /// Adds the pairs to the `totals`. It returns false, and does nothing, unless their relative
    /// error is about `allowed` at most.
    #[inline(always)]
    pub(super) fn add<S: Simd>(
        &self,
        simd: S,
        kernel: &mut KernelApproximation,
        allowed: f64,
        totals: &mut Sums,
    ) -> bool {
        let Self { targets, response, group, leaf } = *self;
        let Some(shifts) = targets.metric.shifts(&group.extent, &leaf.extent) else { return false };
        let span = kernel.span(targets.metric.range(&group.extent, &leaf.extent));
        let highest_x = group.heaviest * leaf.heaviest * span.range[1];
        let [first, .., omitted] = *response.terms.first_chunk::<4>().expect("it has more terms");
        let rest = response.slack * omitted.abs() * highest_x * highest_x * highest_x;
        let has_series = highest_x <= response.limit && rest <= SERIES_SHARE * allowed * first;
        if !has_series || !span.is_curved() || group.is_within(leaf) {
            return false;
        }
        let allowed = allowed * f64::from(span.typical);
        let is_close = |degree: &usize| kernel.polynomial(&span, 1, *degree).error_in_f32 < allowed;
        let Some(degree) = DEGREES.into_iter().find(is_close) else { return false };
        let polynomial = kernel.polynomial(&span, 1, degree);
        let powers = match degree == DEGREES[0] {
            true => self.power_sums::<S, { DEGREES[0] }>(simd, polynomial, shifts),
            false => self.power_sums::<S, { DEGREES[1] }>(simd, polynomial, shifts),
        };

        let [a, b, c, ..] = response.terms;
        let beyond = highest_x * (1.0 + polynomial.error_in_f32);
        let slope = a + beyond * (2.0 * b.abs() + 3.0 * c.abs() * beyond);
        let error = (slope + rest) * polynomial.error_in_f32 * leaf.power_sums[0];
        for (lane, weight) in group.weights.iter().enumerate() {
            let x = weight * leaf.heaviest * span.range[1];
            let [sum, squares, cubes] = [0, 1, 2].map(|power| f64::from(powers[power][lane]));
            totals.values[lane] += x * (a * sum + x * (b * squares + x * c * cubes));
            totals.errors[lane] += x * (error + rest * sum);
        }
        true
    }

    /// For each source, the sums of the first three powers of the `polynomial` times a target's
    /// share of the heaviest weight. `shifts` bring the group and the leaf together on a torus.
    #[inline(always)]
    fn power_sums<S: Simd, const DEGREE: usize>(
        &self,
        simd: S,
        polynomial: &Polynomial,
        [own_shift, leaf_shift]: [[f64; 3]; 2],
    ) -> [[f32; LANES]; 3] {
        let Self { targets, group, leaf, .. } = *self;
        let (number, unit) = (leaf.leaves().start, polynomial.scale.sqrt());
        // Offsets from the middle of the group are short enough for single precision.
        let mut sources = [f32x16::splat(simd, 0.0); 3];
        let mut points = [[0.0; LANES]; 3];
        for axis in 0..targets.axes {
            let middle = group.extent.low[axis].midpoint(group.extent.high[axis]);
            let own = narrowed(&group.points[axis], [0.0, middle], unit);
            sources[axis] = f32x16::load_array(simd, own);
            let origin = [leaf_shift[axis], middle - own_shift[axis]];
            points[axis] = narrowed(&targets.stored_points(number)[axis], origin, unit);
        }
        let mut shares = [0.0; LANES];
        for (share, weight) in shares.iter_mut().zip(targets.weights(number)) {
            *share = (weight / leaf.heaviest) as f32;
        }
        let terms = polynomial.terms.map(|term| term as f32);
        let middle = (polynomial.middle * polynomial.scale) as f32;
        let [mut sums, mut squares, mut cubes] = [f32x16::splat(simd, 0.0); 3];
        for (target, share) in shares.into_iter().enumerate() {
            let [dx, dy] = [sources[0] - points[0][target], sources[1] - points[1][target]];
            let mut place = dx * dx + dy * dy - middle;
            if targets.axes == 3 {
                let dz = sources[2] - points[2][target];
                place += dz * dz;
            }
            let square = place * place;
            let mut value = place * terms[DEGREE] + terms[DEGREE - 1];
            for pair in (0..DEGREE / 2).rev() {
                value = value * square + (place * terms[2 * pair + 1] + terms[2 * pair]);
            }
            let x = value * share;
            sums += x;
            squares += x * x;
            cubes += x * x * x;
        }
        [sums.into(), squares.into(), cubes.into()]
    }
}

/// Some `coordinates` less each of two `origins` in turn, times a `unit`.
#[inline(always)]
fn narrowed(coordinates: &Lanes, origins: [f64; 2], unit: f64) -> [f32; LANES] {
    let mut offsets = [0.0; LANES];
    for (offset, x) in offsets.iter_mut().zip(coordinates) {
        *offset = (((x - origins[0]) - origins[1]) * unit) as f32;
    }
    offsets
}

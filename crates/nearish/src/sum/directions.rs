//! The far field of a kernel with directions, in the plane and on the sphere.
//!
//! A node is replaced by two points for each axis, which have its center and its covariance. That
//! cubature is exact for every quadratic function. So its error is at most a bound on the
//! third-order term of the kernel, times the mean cubed distance from the center of both the true
//! points and the cubature's.

use std::array::from_fn;

use super::Response;
use super::group::{Group, Sums};
use super::metric::{Extent, Metric, Point};
use super::moments::{Center, each_leaf, total};
use super::targets::{Node, Targets};
use crate::kernel::{KernelApproximation, Separations, Table};
use crate::simd::{LANES, Lanes, Vectors, vectorized};
use crate::space::sphere::EARTH_RADIUS;
use crate::{Result, Space};

/// The greatest squared chord for which offsets on the sphere are taken from a short series.
const NEAR: f64 = 0.04;

/// A node's cubature, as it is stored.
struct Cubature<'a>(&'a [f64]);

impl<'a> Cubature<'a> {
    fn of(targets: &Targets, node: &'a Node) -> Self {
        Self(node.moments.get_or_init(|| Self::compute(targets, node)))
    }

    fn compute(targets: &Targets, node: &Node) -> Box<[f64]> {
        let (axes, center) = (targets.axes, Center::of(targets, node, 1));
        let (mut covariance, mut cubes) = ([[0.0; 3]; 3], 0.0);
        each_leaf(targets, node, 1, center.offset, |offsets, shares| {
            for lane in 0..LANES {
                let offset = offsets.each_ref().map(|axis| axis[lane]);
                cubes += shares[lane] * cube_of_length(offset);
                for (row, x) in covariance.iter_mut().zip(offset) {
                    row.iter_mut().zip(offset).for_each(|(sum, y)| *sum += shares[lane] * x * y);
                }
            }
        });
        // Cholesky's method with pivots splits the covariance into one vector for each axis.
        let mut arms = Vec::new();
        for _ in 0..axes {
            let pivot = (0..3).fold(0, |best, axis| {
                if covariance[axis][axis] > covariance[best][best] { axis } else { best }
            });
            let variance = covariance[pivot][pivot];
            let is_flat = variance <= 1e-14 * center.radius * center.radius;
            let column = covariance[pivot].map(|x| if is_flat { 0.0 } else { x / variance.sqrt() });
            covariance = from_fn(|i| from_fn(|j| covariance[i][j] - column[i] * column[j]));
            arms.push(column.map(|x| x * (axes as f64).sqrt()));
        }
        cubes += arms.iter().map(|arm| cube_of_length(*arm)).sum::<f64>() / axes as f64;
        let radius =
            arms.iter().map(|arm| libm::cbrt(cube_of_length(*arm))).fold(center.radius, f64::max);
        [&center.offset[..], &[radius, cubes], arms.as_flattened()].concat().into()
    }

    /// The center, from the low corner of the node's box.
    fn center(&self) -> Point {
        from_fn(|axis| self.0[axis])
    }

    /// The distance from the center within which the true points and the cubature's all lie.
    fn radius(&self) -> f64 {
        self.0[3]
    }

    /// The sum of the mean cubed distances from the center, of both sets of points.
    fn cubes(&self) -> f64 {
        self.0[4]
    }

    /// The cubature's points, from the low corner of the node's box.
    fn points(&self) -> impl Iterator<Item = Point> {
        let (center, arms) = (self.center(), self.0[5..].as_chunks::<3>().0);
        arms.iter().flat_map(move |arm| {
            [-1.0, 1.0].map(|sign| from_fn(|axis| center[axis] + sign * arm[axis]))
        })
    }
}

fn cube_of_length([x, y, z]: Point) -> f64 {
    let square = x * x + y * y + z * z;
    square * square.sqrt()
}

/// Whether sources in this `space` see the `targets` in a plane of offsets.
pub(super) fn applies(targets: &Targets, space: &Space) -> bool {
    targets.order.has_directions && (*space == Space::Sphere || targets.axes == 2)
}

/// A bound on the error of the kernel's mean over a `node`, for any source of a `group`.
pub(super) fn error(
    targets: &Targets,
    node: &Node,
    group: &Group,
    kernel: &mut KernelApproximation,
) -> f64 {
    let space = kernel.pieces.table.space();
    if !applies(targets, space) || targets.metric.shifts(&group.extent, &node.extent).is_none() {
        return f64::INFINITY;
    }
    let cubature = Cubature::of(targets, node);
    let center = Extent::around([from_fn(|axis| node.extent.low[axis] + cubature.center()[axis])]);
    // The last term covers the rounding of the center.
    let radius = cubature.radius() + f64::EPSILON * center.low.iter().map(|x| x.abs()).sum::<f64>();
    let [mut least, most] = targets.metric.range(&group.extent, &center);
    if *space == Space::Sphere {
        // The center lies below the source's tangent plane by at most this depth.
        let depth = (most + radius * radius) / 2.0;
        least = if most.sqrt() + radius < 0.7 { (least - depth * depth).max(0.0) } else { 0.0 };
    }
    let lengths = [(least.sqrt() - radius).max(0.0), most.sqrt() + radius];
    let error = kernel.third_derivative(lengths.map(|length| length * length)) * cubature.cubes();
    #[cfg(test)]
    let error = if crate::audit::narrows("cubature") { error / 400.0 } else { error };
    if error < f64::INFINITY { error } else { f64::INFINITY }
}

/// Evaluates a kernel with directions from the sources of a group.
#[derive(Default)]
pub(super) struct Evaluator {
    separations: Separations,
    /// For each row of 16 pairs that is waiting, the products of their weights.
    weights: Vec<Lanes>,
}

/// The directions east and north at each source on the sphere.
type Frames = [[Lanes; 3]; 2];

/// The frames of a `group`. At a pole, north is along the meridian 0.
fn frames(group: &Group) -> Frames {
    let mut frames = Frames::default();
    for lane in 0..LANES {
        let [x, y, z] = group.points.each_ref().map(|axis| axis[lane]);
        let width = (x * x + y * y).sqrt();
        let [cos, sin] = if width > 0.0 { [x / width, y / width] } else { [1.0, 0.0] };
        for (frame, direction) in
            frames.iter_mut().zip([[-sin, cos, 0.0], [-z * cos, -z * sin, width]])
        {
            (0..3).for_each(|axis| frame[axis][lane] = direction[axis]);
        }
    }
    frames
}

/// The vectors from each source of a `group` to the point at `offset` from a node's `corner`.
#[inline(always)]
fn toward(group: &Group, shifts: &[Point; 2], corner: Point, offset: Point) -> [Lanes; 3] {
    let mut toward = [[0.0; LANES]; 3];
    for axis in 0..3 {
        let corner = corner[axis] - shifts[1][axis];
        toward[axis] =
            from_fn(|lane| (corner - (group.points[axis][lane] - shifts[0][axis])) + offset[axis]);
    }
    toward
}

/// The sources and the targets between which a kernel is evaluated.
pub(super) struct Field<'a> {
    pub(super) targets: &'a Targets,
    pub(super) table: &'a Table,
    pub(super) group: &'a Group<'a>,
    pub(super) vectors: Vectors,
}

impl Evaluator {
    /// Adds 16 pairs, whose targets lie in these directions from their sources.
    #[inline(always)]
    fn push(&mut self, toward: &[Lanes; 3], frames: Option<&Frames>) {
        let along = |direction: &[Lanes; 3]| -> Lanes {
            from_fn(|lane| {
                toward[0][lane] * direction[0][lane]
                    + toward[1][lane] * direction[1][lane]
                    + toward[2][lane] * direction[2][lane]
            })
        };
        let mut offsets =
            frames.map_or([toward[0], toward[1]], |frames| [along(&frames[0]), along(&frames[1])]);
        let squares: Lanes = from_fn(|lane| {
            offsets[0][lane] * offsets[0][lane] + offsets[1][lane] * offsets[1][lane]
        });
        let mut distances = squares.map(f64::sqrt);
        if frames.is_some() {
            let stretches: Lanes =
                match squares.iter().fold(true, |all, square| all & (*square <= NEAR)) {
                    true => squares.map(stretch),
                    false => {
                        distances.map(|sine| if sine > 0.0 { libm::asin(sine) / sine } else { 1.0 })
                    }
                };
            let [dx, dy] = &mut offsets;
            for lengths in [&mut distances, dx, dy] {
                (0..LANES).for_each(|lane| lengths[lane] *= EARTH_RADIUS * stretches[lane]);
            }
        }
        self.separations.push_lanes(&distances, &offsets);
    }

    /// The first term of the series, summed over the cubatures of some `nodes`.
    pub(super) fn far<'a>(
        &mut self,
        field: &Field,
        nodes: impl Iterator<Item = &'a Node>,
    ) -> Result<Lanes> {
        let Field { targets, table, group, vectors } = *field;
        let frames = (*table.space() == Space::Sphere).then(|| frames(group));
        // A single source has another point in each lane, and a group has the same in all.
        let (mut row, mut weights, mut filled) = ([[0.0; LANES]; 3], [0.0; LANES], 0);
        self.weights.clear();
        vectorized!(vectors, |_simd| for node in nodes {
            let shifts = targets.metric.shifts(&group.extent, &node.extent).unwrap_or_default();
            let weight = node.heaviest * node.power_sums[0] / (2 * targets.axes) as f64;
            for offset in Cubature::of(targets, node).points() {
                let toward = toward(group, &shifts, node.extent.low, offset);
                if filled == 0 {
                    (row, weights) =
                        (toward, [if group.is_single() { 0.0 } else { weight }; LANES]);
                }
                (0..3).for_each(|axis| row[axis][filled] = toward[axis][filled]);
                weights[filled] = weight;
                filled = if group.is_single() { (filled + 1) % LANES } else { 0 };
                if filled == 0 {
                    self.push(&row, frames.as_ref());
                    self.weights.push(weights);
                }
            }
        });
        if filled > 0 {
            self.push(&row, frames.as_ref());
            self.weights.push(weights);
        }
        let mut sums = [0.0; LANES];
        let values = self.separations.drain(table)?.zip(self.weights.as_flattened());
        for (pair, ([_, value], weight)) in values.enumerate() {
            sums[pair % LANES] += weight * value;
        }
        if group.is_single() {
            sums[0] = total(&sums);
        }
        Ok(from_fn(|lane| group.weights[lane] * sums[lane]))
    }

    /// Adds the pairs between a `group` and a `leaf` to the `sums`. It returns false, and does
    /// nothing, if they need the general formulas for offsets. `allowed` is the relative error that
    /// a pair may have.
    pub(super) fn near(
        &mut self,
        field: &Field,
        leaf: &Node,
        response: &Response,
        allowed: f64,
        sums: &mut Sums,
    ) -> Result<bool> {
        let Field { targets, table, group, vectors } = *field;
        let is_sphere = *table.space() == Space::Sphere;
        let [least, most] = targets.metric.range(&group.extent, &leaf.extent);
        // On a torus, a pair at exactly half the period needs the rule for ties.
        let is_plain = targets.metric == Metric::Straight && (!is_sphere || most <= NEAR);
        if group.is_single() || !is_plain || least == 0.0 {
            return Ok(false);
        }
        let (frames, number) = (is_sphere.then(|| frames(group)), leaf.leaves().start);
        self.weights.clear();
        vectorized!(vectors, |_simd| for (lane, weight) in
            targets.weights(number).iter().enumerate()
        {
            if *weight > 0.0 {
                let toward = toward(group, &[[0.0; 3]; 2], targets.point(number, lane), [0.0; 3]);
                self.push(&toward, frames.as_ref());
                self.weights.push(group.weights.map(|own| own * weight));
            }
        });
        let values = self.separations.drain(table)?.zip(self.weights.as_flattened());
        for (pair, ([_, value], weight)) in
            values.enumerate().filter(|(_, (_, weight))| **weight > 0.0)
        {
            let summand = response.within(*weight, value, allowed);
            sums.values[pair % LANES] += summand.value;
            sums.errors[pair % LANES] += summand.error;
        }
        Ok(true)
    }
}

/// asin(x)/x for x² up to [`NEAR`], to the last digit.
#[inline(always)]
fn stretch(square: f64) -> f64 {
    const TERMS: [f64; 11] = {
        let (mut terms, mut k) = ([1.0; 11], 1);
        while k < terms.len() {
            let odd = (2 * k - 1) as f64;
            terms[k] = terms[k - 1] * odd * odd / ((odd + 1.0) * (odd + 2.0));
            k += 1;
        }
        terms
    };
    TERMS.iter().rev().fold(0.0, |sum, term| sum * square + term)
}

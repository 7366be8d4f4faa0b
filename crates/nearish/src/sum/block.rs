//! The pairs between a group and one leaf, summed in vectors.

use fearless_simd::{Simd, f32x16, f64x8, prelude::*, u32x16};

use super::Response;
use super::group::{Group, Sums};
use super::metric::{Metric, PointLanes};
use super::response::Form;
use super::targets::{Node, Targets};
use crate::kernel::{KernelApproximation, Line, Plateau};
use crate::margin::{Margin, U};
use crate::simd::{LANES, Lanes, by_lane, lower};

/// The error of a sum in single precision, relative to the sum of x: two weights and their two
/// products with the kernel, at most 30 for the series, and 16 additions.
const ROUNDING: Margin = Margin::covering("block", 50.0 * U);
/// The weights whose products with a line neither overflow nor underflow.
const WEIGHTS: [f64; 2] = [1e-9, 1e9];

/// `R` rows of 16 pairs. A row is one target with all sources, or the only source with all targets.
pub(super) struct Block<'a, const R: usize> {
    pub(super) leaf: usize,
    targets: &'a Targets,
    /// The points and the weights of the lanes, and then those of the rows.
    points: [&'a PointLanes; 2],
    weights: [&'a Lanes; 2],
    /// The lane in the leaf of the first source, and the number of sources, if they are in this
    /// leaf.
    own: Option<[usize; 2]>,
    pub(super) has_moderate_weights: bool,
}

impl<'a, const R: usize> Block<'a, R> {
    /// The `node` must be a leaf.
    #[inline(always)]
    pub(super) fn new(targets: &'a Targets, group: &'a Group, node: &Node) -> Self {
        let leaf = node.leaves().start;
        let (mut points, mut weights) =
            ([&group.points, targets.stored_points(leaf)], [&group.weights, targets.weights(leaf)]);
        if R == 1 {
            points.reverse();
            weights.reverse();
        }
        let own = (group.own_leaf == Some(leaf))
            .then(|| [group.sources[0].own as usize % LANES, group.sources.len()]);
        let has_moderate_weights = (group.lightest >= WEIGHTS[0])
            & (node.lightest >= WEIGHTS[0])
            & (group.heaviest <= WEIGHTS[1])
            & (node.heaviest <= WEIGHTS[1]);
        Self { leaf, targets, points, weights, own, has_moderate_weights }
    }

    /// The lanes in the group and in the leaf of the pair in one `row` and `lane`.
    pub(super) fn ends(row: usize, lane: usize) -> [usize; 2] {
        if R == 1 { [0, lane] } else { [lane, row] }
    }

    /// The lane of the pair in a `row` that is a source with itself.
    #[inline(always)]
    fn own_lane(&self, row: usize) -> Option<usize> {
        let [first, count] = self.own?;
        if R == 1 { Some(first) } else { row.checked_sub(first).filter(|lane| *lane < count) }
    }

    /// The products of the weights in a `row`. They are 0 for a pair that does not count.
    #[inline(always)]
    pub(super) fn weights(&self, row: usize) -> Lanes {
        let mut weights = by_lane(|lane| self.weights[0][lane] * self.weights[1][row]);
        if let Some(lane) = self.own_lane(row) {
            weights[lane] = 0.0;
        }
        weights
    }

    /// The measures in a `row`.
    #[inline(always)]
    pub(super) fn measures(&self, row: usize) -> Lanes {
        let [x, y, z] = self.points[1];
        self.targets.metric.measures(self.targets.axes, self.points[0], &[x[row], y[row], z[row]])
    }

    /// The same in two vectors.
    #[inline(always)]
    fn vectors<S: Simd>(&self, simd: S, row: usize) -> [f64x8<S>; 2] {
        if self.targets.metric != Metric::Straight {
            return halves(simd, &self.measures(row));
        }
        let mut sums = [f64x8::splat(simd, 0.0); 2];
        for axis in 0..3 {
            if axis < 2 || self.targets.axes == 3 {
                for (sum, own) in sums.iter_mut().zip(halves(simd, &self.points[0][axis])) {
                    let gap = own - self.points[1][axis][row];
                    *sum = if axis == 0 { gap * gap } else { *sum + gap * gap };
                }
            }
        }
        sums
    }

    /// Adds min(1, x) for a step function to the `totals`. It returns false, and does nothing, if some pair
    /// is off its `plateaus`.
    #[inline(always)]
    pub(super) fn by_plateaus<S: Simd>(
        &self,
        simd: S,
        plateaus: &[Plateau],
        totals: &mut Lanes,
    ) -> bool {
        let (mut sums, mut least) = (halves(simd, totals), f64x8::splat(simd, 0.0));
        for row in 0..R {
            let measures = self.vectors(simd, row);
            let weights = match self.own {
                Some(_) => halves(simd, &self.weights(row)),
                None => {
                    let [first, second] = halves(simd, self.weights[0]);
                    [first * self.weights[1][row], second * self.weights[1][row]]
                }
            };
            for half in 0..2 {
                let mut kernels = f64x8::splat(simd, -1.0);
                for &Plateau { ends: [first, last], value } in plateaus {
                    let is_on = measures[half].simd_ge(first) & measures[half].simd_le(last);
                    kernels = is_on.select(f64x8::splat(simd, lower(value, f64::MAX)), kernels);
                }
                least = least.min(kernels);
                sums[half] += (weights[half] * kernels).min(1.0);
            }
        }
        let are_all_on = least.simd_lt(0.0).all_false();
        if are_all_on {
            sums[0].store_slice(&mut totals[..8]);
            sums[1].store_slice(&mut totals[8..]);
        }
        are_all_on
    }

    /// Sets `words` to the leading bits of each pair's measure.
    #[inline(always)]
    pub(super) fn words<S: Simd>(&self, simd: S, words: &mut [[u32; LANES]; R]) {
        for (row, words) in words.iter_mut().enumerate() {
            let [first, second] = self.vectors(simd, row);
            let (first, second) = (first.bitcast::<u32x16<S>>(), second.bitcast::<u32x16<S>>());
            let leading = if cfg!(target_endian = "little") {
                first.unzip_high(second)
            } else {
                first.unzip_low(second)
            };
            leading.store_array(words);
        }
    }

    /// The sums by the `kernel`'s lines and the series of the `response`, whose form is `form`. An
    /// error is infinite or NaN where those do not hold.
    #[inline(always)]
    pub(super) fn by_lines<S: Simd>(
        &self,
        simd: S,
        (kernel, words): (&KernelApproximation, &[[u32; LANES]; R]),
        (response, form): (&Response, Form),
    ) -> Sums {
        let mut lines = [[Line::ZERO; LANES]; R];
        kernel.pieces.lines(words, &mut lines);
        if self.own.is_some() {
            for (row, lines) in lines.iter_mut().enumerate() {
                self.own_lane(row).into_iter().for_each(|lane| lines[lane] = Line::ZERO);
            }
        }
        let [of_lanes, of_rows] = [0, 1].map(
            #[inline(always)]
            |side| {
                f32x16::from_fn(
                    simd,
                    #[inline(always)]
                    |lane| self.weights[side][lane] as f32,
                )
            },
        );
        let [inverse, b, c, d, e, f] = response.relative_terms;
        let [mut values, mut errors, mut total, mut most] = [f32x16::splat(simd, 0.0); 4];
        for row in 0..R {
            let [kernels, own_errors] =
                Line::at(simd, &lines[row], u32x16::load_array_ref(simd, &words[row]));
            let x = of_lanes * of_rows[row] * kernels.max(0.0);
            errors += own_errors * of_rows[row];
            values += match form {
                Form::Capped => x.min(1.0),
                Form::Odds => x / (x + 1.0),
                _ => {
                    (total, most) = (total + x, most.max(x));
                    let y = x * inverse;
                    let square = y * y;
                    x * ((y * b + 1.0) + square * ((y * d + c) + square * (y * f + e)))
                }
            };
        }
        let [values, errors, total, most] = [values, errors * of_lanes, total, most].map(
            #[inline(always)]
            |all| {
                by_lane::<LANES>(
                    #[inline(always)]
                    |lane| all[lane].into(),
                )
            },
        );
        let rounding = ROUNDING.width();
        if form != Form::Chance {
            return Sums {
                values,
                errors: by_lane(|lane| errors[lane] * (1.0 + rounding) + rounding * values[lane]),
            };
        }
        let [first, .., omitted] = response.terms;
        let error = by_lane(
            #[inline(always)]
            |lane| {
                let cube = most[lane] * most[lane] * most[lane];
                let bound = first * errors[lane]
                    + (omitted.abs() * cube * cube + first * rounding) * total[lane];
                let is_valid = (most[lane] + errors[lane]) * (1.0 + rounding) <= response.limit;
                if is_valid { response.slack * (1.0 + rounding) * bound } else { f64::INFINITY }
            },
        );
        Sums { values: by_lane(|lane| first * values[lane]), errors: error }
    }
}

#[inline(always)]
fn halves<S: Simd>(simd: S, lanes: &Lanes) -> [f64x8<S>; 2] {
    [f64x8::from_slice(simd, &lanes[..8]), f64x8::from_slice(simd, &lanes[8..])]
}

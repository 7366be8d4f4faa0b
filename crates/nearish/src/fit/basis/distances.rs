//! A basis for kernels: polynomials on pieces of the range of distances.
//!
//! Each doubling of the distance is cut into 2^level pieces. Within a piece, a pair has a coordinate
//! x from -1 to 1 that is nearly linear in the logarithm of its distance. The pairs are summed once,
//! as the moments of x in each piece. A kernel is then interpolated at Chebyshev nodes in each piece,
//! and its sum is the dot product of the coefficients and the moments.
//!
//! A kernel with steps or directions has no such polynomials. Its basis is the kernel itself: there
//! is one piece, and x is the kernel's exact value.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use super::clusters::FarPieces;
use crate::kernel::Evaluator;
use crate::simd::by_lane;
use crate::space::{Bounds, Place, sphere};
use crate::{Index, Result, Space};

/// The number of coefficients of each polynomial.
pub(crate) const TERMS: usize = 8;
/// Stands for an infinite value of a kernel. Its powers stay finite.
const HUGE: f64 = 1e30;

/// The sums of the powers of x over some pairs in one piece, each times its weight.
pub(crate) type Moments = [f64; TERMS];

/// The piece of a pair, and its x.
#[derive(Clone, Copy)]
pub(crate) struct Coordinate {
    pub(crate) piece: usize,
    x: f64,
}

impl Coordinate {
    #[inline(always)]
    pub(crate) fn powers(self) -> Moments {
        let (x, square) = (self.x, self.x * self.x);
        let (cube, fourth) = (square * x, square * square);
        [1.0, x, square, cube, fourth, fourth * x, fourth * square, fourth * cube]
    }
}

/// Adds some `moments`, times a `weight`, to a `sum`.
#[inline(always)]
pub(crate) fn add(sum: &mut Moments, weight: f64, moments: &Moments) {
    *sum = by_lane(|k| sum[k] + weight * moments[k]);
}

/// The least and the greatest distance between two points that are not at one place.
pub(crate) fn distance_range(index: &Index) -> Result<[f64; 2]> {
    let greatest = index.table_key(Bounds::EMPTY)?.reach.max(f64::MIN_POSITIVE * 1e20);
    // Smaller distances are below the rounding of the coordinates, and count as 0.
    Ok([index.balls().least_distance(index).clamp(greatest * 1e-18, greatest), greatest])
}

/// The pieces of one level. Piece 0 has the distance 0.
#[derive(Clone)]
pub(crate) struct Grid {
    /// The bits of a distance that are dropped to number its piece.
    shift: u32,
    /// What is left of the bits in piece 0.
    first: u64,
    /// For each piece the c and the s for which x = s (d - c) / (d + c).
    maps: Vec<[f64; 2]>,
    /// The pieces for clusters, which follow the others.
    far: Option<FarPieces>,
}

impl Grid {
    pub(crate) fn new([least, greatest]: [f64; 2], level: u32) -> Self {
        let shift = f64::MANTISSA_DIGITS - 1 - level;
        let [first, last] = [least * 0.999, greatest * 1.001].map(|d| d.to_bits() >> shift);
        let map = |bits: u64| {
            let [start, end] = [bits, bits + 1].map(|bits| f64::from_bits(bits << shift));
            let center = start.sqrt() * end.sqrt();
            [center, (end + center) / (end - center)]
        };
        Self {
            shift,
            first: first - 1,
            maps: [[1.0, 0.0]].into_iter().chain((first..=last).map(map)).collect(),
            far: None,
        }
    }

    pub(crate) fn with_far(self, far: Option<FarPieces>) -> Self {
        Self { far, ..self }
    }

    #[inline(always)]
    pub(crate) fn locate(&self, distance: f64) -> Coordinate {
        let piece = ((distance.to_bits() >> self.shift).saturating_sub(self.first) as usize)
            .min(self.maps.len() - 1);
        let [center, scale] = self.maps[piece];
        Coordinate { piece, x: scale * (distance - center) / (distance + center) }
    }

    /// The distances of each piece but the first, at each of the [`SAMPLES`].
    pub(crate) fn samples(&self) -> Vec<f64> {
        let of_piece = |&[center, scale]: &[f64; 2]| {
            CHEBYSHEV.samples.map(|x| center * (scale + x) / (scale - x))
        };
        let far = self.far.iter().flat_map(|far| {
            (0..far.len()).flat_map(|piece| CHEBYSHEV.samples.map(|x| far.distance(piece, x)))
        });
        self.maps[1..].iter().flat_map(of_piece).chain(far).collect()
    }
}

/// The nodes, the points between them, and the two ends.
pub(crate) const SAMPLES: usize = 2 * TERMS + 1;

struct Chebyshev {
    /// Every second of these is a node, from the second on. They ascend.
    samples: [f64; SAMPLES],
    /// The coefficients of the polynomial that is 1 at each node, and 0 at the others.
    lagrange: [Moments; TERMS],
}

static CHEBYSHEV: LazyLock<Chebyshev> = LazyLock::new(|| {
    let samples: [f64; SAMPLES] = from_fn(|k| -libm::cos(PI * k as f64 / (SAMPLES - 1) as f64));
    let lagrange = from_fn(|own| {
        let mut product: Moments = from_fn(|k| f64::from(k == 0));
        for root in (0..TERMS).filter(|other| *other != own).map(|other| samples[2 * other + 1]) {
            let lower = |k: usize| if k == 0 { 0.0 } else { product[k - 1] };
            product = from_fn(|k| (lower(k) - root * product[k]) / (samples[2 * own + 1] - root));
        }
        product
    });
    Chebyshev { samples, lagrange }
});

/// A function of the distance, in terms of a basis.
#[derive(Clone)]
pub(crate) struct Polynomials {
    coefficients: Vec<Moments>,
    /// The error of each piece's polynomial.
    errors: Vec<f64>,
}

#[inline(always)]
fn polynomial(c: &Moments, x: f64) -> f64 {
    let square = x * x;
    let pair = |k: usize| c[k] + x * c[k + 1];
    pair(0) + square * pair(2) + square * square * (pair(4) + square * pair(6))
}

impl Polynomials {
    /// The interpolation of a function that has this `first` value at distance 0, and these `values`
    /// at the samples of a grid.
    pub(crate) fn new(first: f64, values: &[f64]) -> Self {
        let mut all = Self {
            coefficients: vec![from_fn(|k| if k == 0 { first } else { 0.0 })],
            errors: vec![0.0],
        };
        for own in values.chunks(SAMPLES) {
            let mut coefficients = [0.0; TERMS];
            CHEBYSHEV
                .lagrange
                .iter()
                .enumerate()
                .for_each(|(node, basis)| add(&mut coefficients, own[2 * node + 1], basis));
            // The error of interpolation at Chebyshev nodes peaks between them and at the ends. Twice
            // what is seen there covers a peak that is displaced, and also a step.
            let gaps = (0..SAMPLES)
                .step_by(2)
                .map(|k| (polynomial(&coefficients, CHEBYSHEV.samples[k]) - own[k]).abs());
            all.errors.push(2.0 * gaps.fold(0.0, f64::max));
            all.coefficients.push(coefficients);
        }
        all
    }

    #[inline(always)]
    pub(crate) fn value(&self, at: Coordinate) -> f64 {
        polynomial(&self.coefficients[at.piece], at.x).max(0.0)
    }

    /// The same, if its relative error is within an `accuracy`.
    #[inline(always)]
    pub(crate) fn accurate_value(&self, at: Coordinate, accuracy: f64) -> Option<f64> {
        Some(self.value(at)).filter(|value| self.errors[at.piece] <= accuracy * value)
    }

    /// The sum over the pairs with these `moments`, which begin at the piece `first`, and its error.
    #[inline(always)]
    pub(crate) fn sum(&self, first: usize, moments: &[Moments]) -> [f64; 2] {
        let (mut lanes, mut error) = ([0.0; TERMS], 0.0);
        for ((moments, coefficients), own) in
            moments.iter().zip(&self.coefficients[first..]).zip(&self.errors[first..])
        {
            lanes = by_lane(|k| lanes[k] + moments[k] * coefficients[k]);
            error += own * moments[0];
        }
        let pair = |k: usize| lanes[k] + lanes[k + 4];
        [(pair(0) + pair(2)) + (pair(1) + pair(3)), error]
    }
}

/// How pairs get their coordinates.
#[derive(Clone)]
pub(crate) enum KernelBasis {
    Grid(Grid),
    Exact(Evaluator),
}

/// Which end of its pairs a single place is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    Source,
    Target,
}

impl KernelBasis {
    /// The number of its pieces.
    pub(crate) fn len(&self) -> usize {
        let Self::Grid(grid) = self else { return 1 };
        grid.maps.len() + grid.far.as_ref().map_or(0, FarPieces::len)
    }

    /// Its far pieces if it has any, with the number of the first among all pieces.
    pub(crate) fn far(&self) -> Option<(usize, &FarPieces)> {
        let Self::Grid(grid) = self else { return None };
        Some((grid.maps.len(), grid.far.as_ref()?))
    }

    /// Makes `all` the coordinates of the pairs of `one` place, which is this `end`, and some `others`.
    pub(crate) fn locate<'a>(
        &self,
        space: &Space,
        (one, end): (&Place, End),
        others: impl Iterator<Item = &'a Place>,
        all: &mut Vec<Coordinate>,
    ) -> Result<()> {
        all.clear();
        match (self, space) {
            (Self::Grid(grid), Space::Sphere) => {
                all.extend(others.map(|other| grid.locate(sphere::quick_distance(one, other))))
            }
            (Self::Grid(grid), Space::Euclidean) => {
                let square = |other: &Place, axis: usize| {
                    (other[axis] - one[axis]) * (other[axis] - one[axis])
                };
                all.extend(others.map(|other| {
                    grid.locate((square(other, 0) + square(other, 1) + square(other, 2)).sqrt())
                }));
            }
            (Self::Grid(grid), _) => {
                all.extend(others.map(|other| grid.locate(space.between(one, other))))
            }
            (Self::Exact(kernel), _) => {
                let pairs = others
                    .map(|other| if end == End::Source { [one, other] } else { [other, one] });
                let values = kernel.of_pairs(space, pairs)?;
                all.extend(
                    values.into_iter().map(|value| Coordinate { piece: 0, x: value.min(HUGE) }),
                );
            }
        }
        Ok(())
    }

    /// A `kernel` in this basis. An exact basis must be that of this very kernel.
    pub(crate) fn polynomials(&self, kernel: &Evaluator) -> Result<Polynomials> {
        let Self::Grid(grid) = self else {
            return Ok(Polynomials {
                coefficients: vec![from_fn(|k| f64::from(k == 1))],
                errors: vec![0.0],
            });
        };
        let distances = grid.samples();
        let mut values = kernel.of_distances(&distances)?;
        values.iter_mut().for_each(|value| *value = value.min(HUGE));
        // A kernel need have no value at 0. If a pair is there, its error calls for the exact basis.
        let first = kernel.of_distances(&[0.0]).map(|value| value[0].min(HUGE));
        let mut polynomials = Polynomials::new(*first.as_ref().unwrap_or(&0.0), &values);
        polynomials.errors[0] = if first.is_ok() { 0.0 } else { HUGE };
        let pieces = distances.chunks(SAMPLES).zip(values.chunks(SAMPLES));
        for (error, (distances, values)) in polynomials.errors[1..].iter_mut().zip(pieces) {
            // The outer samples are rounded, and a pair may be at the very end of the piece.
            let ends = [distances[0] * (1.0 - 1e-14), distances[SAMPLES - 1] * (1.0 + 1e-14)];
            *error += kernel.unseen(ends, values).min(HUGE);
        }
        Ok(polynomials)
    }
}

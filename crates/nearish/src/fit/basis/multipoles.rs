//! The moments of a cluster's points, and those of its pairs with a far place.
//!
//! Let a point lie at δ from the cluster's center, in units of its radius ρ. From a place at Δ from that
//! center, the point has s = |Δ|² + ρ² (|δ|² + v·δ), where v is -2Δ/ρ. The sum of the k-th powers of
//! |δ|² + v·δ is a polynomial in v. Its coefficients are the *multipoles*.

use super::clusters::{Cluster, FarPieces, Point};
use super::distances::{Moments, TERMS, add};
use crate::monomials::{MONOMIALS, evaluate_monomials, monomial_count};
use crate::simd::by_lane;

const DEGREE: usize = TERMS - 1;

/// In row j and column k, the number of ways to choose j of k.
const BINOMIALS: [Moments; TERMS] = {
    let (mut all, mut at) = ([[0.0; TERMS]; TERMS], TERMS);
    all[0] = [1.0; TERMS];
    while at < TERMS * TERMS {
        let (j, k) = (at / TERMS, at % TERMS);
        all[j][k] = if k == 0 { 0.0 } else { all[j - 1][k - 1] + all[j][k - 1] };
        at += 1;
    }
    all
};

/// The multipoles of one cluster, in several *rows*. Each row has its own weights for the points.
pub(crate) struct Multipoles<'a> {
    pieces: &'a FarPieces,
    center: Point,
    radius: f64,
    /// Each row has an entry for each monomial of v, with its coefficient in each power.
    entries: Vec<Moments>,
    /// The monomials of the latest point or place.
    monomials: Vec<[f64; 1]>,
    /// For that place, x is `offset` + `step` (|δ|² + v·δ). These are the powers of `step`.
    offset: f64,
    steps: Moments,
}

#[inline(always)]
fn powers(x: f64) -> Moments {
    let mut all = [1.0; TERMS];
    (1..TERMS).for_each(|k| all[k] = all[k / 2] * if k == 1 { x } else { all[k - k / 2] });
    all
}

impl<'a> Multipoles<'a> {
    pub(crate) fn new(pieces: &'a FarPieces, rows: usize) -> Self {
        let count = monomial_count(pieces.axes, DEGREE);
        Self {
            pieces,
            center: [0.0; 3],
            radius: 1.0,
            entries: vec![[0.0; TERMS]; rows * count],
            monomials: vec![[0.0]; count],
            offset: 0.0,
            steps: [0.0; TERMS],
        }
    }

    /// What a cluster costs whatever its points, as a number of pairs.
    pub(crate) fn overhead(&self) -> usize {
        self.entries.len() / 2
    }

    /// Begins a `cluster`, without any of its points.
    #[inline(always)]
    pub(crate) fn begin(&mut self, Cluster { corners: [low, high], .. }: &Cluster) {
        self.center = by_lane(|axis| low[axis] + (high[axis] - low[axis]) / 2.0);
        // The floor keeps the powers of v finite.
        let floor = 1e-20 * self.pieces.span(0)[0].sqrt();
        self.radius = (0..3).map(|axis| (high[axis] - low[axis]) / 2.0).fold(floor, f64::max);
        self.entries.fill([0.0; TERMS]);
    }

    /// Takes the monomials of a `point`'s offset from the center times a `scale`. Returns the square of
    /// that offset.
    #[inline(always)]
    fn measure(&mut self, point: &Point, scale: f64) -> f64 {
        let [x, y, z]: Point = by_lane(|axis| point[axis] - self.center[axis]);
        let scaled = [[x * scale], [y * scale], [z * scale]];
        // In the plane, the loop has a fixed length and is unrolled.
        match self.pieces.axes {
            2 => evaluate_monomials((2, DEGREE), &scaled, &mut self.monomials),
            axes => evaluate_monomials((axes, DEGREE), &scaled, &mut self.monomials),
        }
        x * x + y * y + z * z
    }

    /// Adds a `point` to some rows, with a weight in each.
    #[inline(always)]
    pub(crate) fn add(&mut self, point: &Point, weights: impl Iterator<Item = (usize, f64)>) {
        let unit = 1.0 / self.radius;
        let squares = powers(self.measure(point, unit) * unit * unit);
        let mut by_degree = BINOMIALS;
        for (degree, own) in by_degree.iter_mut().enumerate() {
            (degree..TERMS).for_each(|k| own[k] *= squares[k - degree]);
        }
        for (row, weight) in weights {
            let entries = &mut self.entries[row * self.monomials.len()..];
            let monomials = self.monomials.iter().zip(&MONOMIALS[self.pieces.axes - 2]);
            for (entry, ([value], monomial)) in entries.iter_mut().zip(monomials) {
                let factor = weight * value * f64::from(monomial.orders);
                add(entry, factor, &by_degree[usize::from(monomial.degree)]);
            }
        }
    }

    /// Makes the rows cumulative: each gains the one that is `stride` rows before it.
    #[inline(always)]
    pub(crate) fn accumulate(&mut self, stride: usize) {
        let stride = stride * self.monomials.len();
        for at in stride..self.entries.len() {
            let earlier = self.entries[at - stride];
            add(&mut self.entries[at], 1.0, &earlier);
        }
    }

    /// Chooses the `place` that [`moments`](Self::moments) is for. Its pairs lie in this far `piece`.
    #[inline(always)]
    pub(crate) fn view_from(&mut self, place: &Point, piece: usize) {
        let [middle, half] = self.pieces.span(piece);
        self.offset = (self.measure(place, -2.0 / self.radius) - middle) / half;
        self.steps = powers(self.radius * self.radius / half);
    }

    /// The moments of the place's pairs, if the weights are a combination of some `rows`.
    #[inline(always)]
    pub(crate) fn moments(&self, rows: impl Iterator<Item = (usize, f64)>) -> Moments {
        let (mut all, (monomials, _)) = ([0.0; TERMS], self.monomials.as_chunks::<4>());
        for (row, factor) in rows {
            // The number of monomials is a multiple of four, and four sums do not wait for each other.
            let (mut sums, entries) =
                ([[0.0; TERMS]; 4], &self.entries[row * self.monomials.len()..]);
            for (entries, monomials) in entries.as_chunks::<4>().0.iter().zip(monomials) {
                for at in 0..4 {
                    add(&mut sums[at], monomials[at][0], &entries[at]);
                }
            }
            let [a, b, c, d] = sums;
            add(&mut all, factor, &by_lane(|k| (a[k] + b[k]) + (c[k] + d[k])));
        }
        all = by_lane(|k| all[k] * self.steps[k]);
        // The binomial theorem, as in Pascal's triangle.
        for round in 1..TERMS {
            for k in (round..TERMS).rev() {
                all[k] += self.offset * all[k - 1];
            }
        }
        all
    }
}

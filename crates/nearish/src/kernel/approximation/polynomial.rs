//! Polynomials on the range from -1 to 1.

use std::f64::consts::PI;

use crate::margin::{Margin, U};
use crate::simd::by_lane;

/// The highest degree.
pub(crate) const MOST_DEGREE: usize = 11;

/// The error of a measure in single precision, relative to the greatest one: 6 u from the offsets,
/// 3 u from their squares, and 2 u from subtracting the middle.
const PLACE: Margin = Margin::covering("smooth block", 11.0 * U);
/// The error of a sum of values in single precision, relative to the sum of the terms' sizes: 18 u
/// from the polynomial, 6 u from a weight and its powers, and 16 u from the additions.
const VALUE: Margin = Margin::covering("smooth block", 40.0 * U);

/// The binomial coefficients, by the lower number and then the upper.
const BINOMIALS: [[f64; MOST_DEGREE + 1]; MOST_DEGREE + 1] = {
    let (mut all, mut k) = ([[1.0; MOST_DEGREE + 1]; MOST_DEGREE + 1], 1);
    while k <= MOST_DEGREE {
        let mut n = k + 1;
        while n <= MOST_DEGREE {
            all[k][n] = all[k][n - 1] + all[k - 1][n - 1];
            n += 1;
        }
        k += 1;
    }
    all
};

/// A polynomial in t = (measure - `middle`) × `scale`, and the most by which it differs from some
/// function.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Polynomial {
    pub(crate) error: f64,
    /// The same if it is evaluated in single precision.
    pub(crate) error_in_f32: f64,
    pub(crate) degree: usize,
    pub(crate) middle: f64,
    pub(crate) scale: f64,
    /// The coefficients of 1, t, t² and so on.
    pub(crate) terms: [f64; MOST_DEGREE + 1],
}

impl Polynomial {
    /// No approximation at all.
    pub(super) const NONE: Self = Self {
        error: f64::INFINITY,
        error_in_f32: f64::INFINITY,
        degree: 0,
        middle: 0.0,
        scale: 1.0,
        terms: [0.0; _],
    };

    /// The same polynomial for the measures within `half` of the `middle`.
    pub(super) fn placed(self, middle: f64, half: f64) -> Self {
        let sizes = self.terms.map(f64::abs);
        let slope: f64 = sizes.iter().zip(0..).map(|(size, power)| size * f64::from(power)).sum();
        let rounding = PLACE.width() * (middle / half + 1.0) * slope
            + VALUE.width() * sizes.iter().sum::<f64>();
        Self { middle, scale: 1.0 / half, error_in_f32: self.error + rounding, ..self }
    }

    /// The coefficient of an `order` in its Taylor series about each of some `places`. Its own
    /// `degree` is passed, so that it can be a constant.
    #[inline(always)]
    pub(crate) fn taylor<const W: usize>(
        &self,
        [order, degree]: [usize; 2],
        places: &[f64; W],
    ) -> [f64; W] {
        let term = |k: usize| self.terms[k] * BINOMIALS[order][k];
        let mut sums = [term(degree); W];
        for term in (order..degree).rev().map(term) {
            sums = by_lane(|lane| sums[lane] * places[lane] + term);
        }
        sums
    }

    /// The polynomial of a `degree` that meets a `function` at the Chebyshev nodes. Its error is
    /// left 0.
    pub(super) fn through(degree: usize, function: impl Fn(f64) -> f64) -> Self {
        let (mut nodes, mut terms) = ([0.0; MOST_DEGREE + 1], [0.0; MOST_DEGREE + 1]);
        for at in 0..=degree {
            nodes[at] = libm::cos(PI * (at as f64 + 0.5) / (degree + 1) as f64);
            terms[at] = function(nodes[at]);
        }
        // Newton's divided differences, and then his form multiplied out.
        for order in 1..=degree {
            for at in (order..=degree).rev() {
                terms[at] = (terms[at] - terms[at - 1]) / (nodes[at] - nodes[at - order]);
            }
        }
        for first in (0..degree).rev() {
            (first..degree).for_each(|at| terms[at] -= nodes[first] * terms[at + 1]);
        }
        Self { error: 0.0, degree, terms, ..Self::NONE }
    }

    /// The coefficients of the same curve in s, where t = `middle` + `half` s.
    pub(super) fn restricted(&self, middle: f64, half: f64) -> [f64; MOST_DEGREE + 1] {
        let (mut terms, mut scale) = (self.terms, 1.0);
        for first in 0..=self.degree {
            (first..self.degree).rev().for_each(|at| terms[at] += middle * terms[at + 1]);
            terms[first] *= scale;
            scale *= half;
        }
        terms
    }
}

//! The products of two or three coordinates, in one fixed order.

use crate::kernel::MOST_DEGREE;
use crate::simd::by_lane;

/// The number of monomials of at most a `degree` in so many `axes`.
#[inline(always)]
pub(crate) const fn monomial_count(axes: usize, degree: usize) -> usize {
    let of_plane = (degree + 1) * (degree + 2) / 2;
    if axes == 2 { of_plane } else { of_plane * (degree + 3) / 3 }
}

pub(crate) const MOST_MONOMIALS: usize = monomial_count(3, MOST_DEGREE);

/// A product of coordinates. It is an `earlier` one times the coordinate on one `axis`.
#[derive(Clone, Copy)]
pub(crate) struct Monomial {
    earlier: u16,
    axis: u8,
    /// Its product with each coordinate, unless it has the highest degree.
    later: [u16; 3],
    pub(crate) degree: u8,
    /// The number of orders in which its factors can stand.
    pub(crate) orders: f32,
}

/// The monomials in 2 and in 3 axes, by rising degree.
pub(crate) const MONOMIALS: &[[Monomial; MOST_MONOMIALS]; 2] = &[monomials(2), monomials(3)];

const fn monomials(axes: u8) -> [Monomial; MOST_MONOMIALS] {
    let mut all =
        [Monomial { earlier: 0, axis: 0, later: [0; 3], degree: 0, orders: 1.0 }; MOST_MONOMIALS];
    // For each, the power of its last axis.
    let mut repeats = [0u8; MOST_MONOMIALS];
    let (mut earlier, mut next) = (0, 1);
    while earlier < monomial_count(axes as usize, MOST_DEGREE - 1) {
        let Monomial { axis: last, degree, orders, .. } = all[earlier];
        let mut axis = last;
        while axis < axes {
            repeats[next] = if axis == last { repeats[earlier] + 1 } else { 1 };
            let orders = orders * (degree + 1) as f32 / repeats[next] as f32;
            all[next] = Monomial {
                earlier: earlier as u16,
                axis,
                later: [0; 3],
                degree: degree + 1,
                orders,
            };
            all[earlier].later[axis as usize] = next as u16;
            (axis, next) = (axis + 1, next + 1);
        }
        axis = 0;
        while axis < last {
            let without_last = all[all[earlier].earlier as usize].later[axis as usize];
            all[earlier].later[axis as usize] = all[without_last as usize].later[last as usize];
            axis += 1;
        }
        earlier += 1;
    }
    all
}

/// Sets `values` to the monomials of some `coordinates`, up to a `degree`.
#[inline(always)]
pub(crate) fn evaluate_monomials<const W: usize>(
    (axes, degree): (usize, usize),
    coordinates: &[[f64; W]; 3],
    values: &mut [[f64; W]],
) {
    let count = monomial_count(axes, degree);
    let values = &mut values[..count];
    values[0] = [1.0; W];
    for (at, monomial) in MONOMIALS[axes - 2][..count].iter().enumerate().skip(1) {
        let earlier = values[usize::from(monomial.earlier)];
        let coordinate = &coordinates[usize::from(monomial.axis)];
        values[at] = by_lane(|lane| earlier[lane] * coordinate[lane]);
    }
}

/// Adds a `polynomial` times `constant + slopes·x` to a `sum` of one degree more. Both have a coefficient for
/// each monomial.
pub(crate) fn add_product(sum: &mut [f64], polynomial: &[f64], constant: f64, slopes: &[f64]) {
    for (at, (coefficient, monomial)) in
        polynomial.iter().zip(&MONOMIALS[slopes.len() - 2]).enumerate()
    {
        sum[at] += coefficient * constant;
        slopes
            .iter()
            .zip(monomial.later)
            .for_each(|(slope, later)| sum[usize::from(later)] += coefficient * slope);
    }
}

/// The coefficients of p(x + `by`), from those of a `polynomial` p.
pub(crate) fn shift(polynomial: &mut [f64], by: &[f64]) {
    let monomials = &MONOMIALS[by.len() - 2][..polynomial.len()];
    let degree = monomials.last().map_or(0, |last| usize::from(last.degree));
    // This is the Taylor series. Each term is the derivative of the one before, along `by`.
    let mut term = polynomial.to_vec();
    for order in 1..=degree {
        for (at, monomial) in
            monomials[..monomial_count(by.len(), degree - order)].iter().enumerate()
        {
            let along = |(by, later): (&f64, u16)| {
                let later = usize::from(later);
                let power = f64::from(monomial.degree + 1) * f64::from(monomial.orders)
                    / f64::from(monomials[later].orders);
                by * power * term[later]
            };
            term[at] = by.iter().zip(monomial.later).map(along).sum::<f64>() / order as f64;
            polynomial[at] += term[at];
        }
    }
}

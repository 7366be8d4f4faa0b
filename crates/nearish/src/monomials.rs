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
    pub(crate) degree: u8,
    /// The number of orders in which its factors can stand.
    pub(crate) orders: f32,
}

/// The monomials in 2 and in 3 axes, by rising degree.
pub(crate) const MONOMIALS: &[[Monomial; MOST_MONOMIALS]; 2] = &[monomials(2), monomials(3)];

const fn monomials(axes: u8) -> [Monomial; MOST_MONOMIALS] {
    let mut all = [Monomial { earlier: 0, axis: 0, degree: 0, orders: 1.0 }; MOST_MONOMIALS];
    // For each, the power of its last axis.
    let mut repeats = [0u8; MOST_MONOMIALS];
    let (mut earlier, mut next) = (0, 1);
    while earlier < monomial_count(axes as usize, MOST_DEGREE - 1) {
        let Monomial { axis: last, degree, orders, .. } = all[earlier];
        let mut axis = last;
        while axis < axes {
            repeats[next] = if axis == last { repeats[earlier] + 1 } else { 1 };
            let orders = orders * (degree + 1) as f32 / repeats[next] as f32;
            all[next] = Monomial { earlier: earlier as u16, axis, degree: degree + 1, orders };
            (axis, next) = (axis + 1, next + 1);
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

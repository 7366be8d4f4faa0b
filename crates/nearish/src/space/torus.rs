//! The flat torus, with straight distances or with the maximum norm.

use fearless_simd::Simd;

use super::frame::{Boxes, Frame, ROUND_TRIP};
use super::{Bins, Bounds, BoxDistances, Geometry, Place, Region};
use crate::simd::{higher, lower};

pub(super) fn embed(period: &[f64], point: &[f64]) -> Place {
    std::array::from_fn(|axis| match period.get(axis) {
        Some(&length) if (0.0..length).contains(&point[axis]) || length.is_infinite() => {
            point[axis]
        }
        Some(&length) => point[axis].rem_euclid(length),
        None => 0.0,
    })
}

/// The direct gap between two coordinates, and the gap that wraps around.
#[inline(always)]
pub(crate) fn gaps(length: f64, a: f64, b: f64) -> [f64; 2] {
    let (low, high) = (lower(a, b), higher(a, b));
    // In this order, the way across the seam is exact for points close to it.
    [high - low, (length - high) + low]
}

/// The shortest way from one coordinate to another, with its sign.
#[inline]
pub(super) fn offset(length: f64, from: f64, to: f64) -> f64 {
    let [direct, round] = gaps(length, from, to);
    if direct <= round { to - from } else { round.copysign(from - to) }
}

/// The range of [`offset`] between two pairs of coordinates, which have the least and the greatest
/// difference.
#[inline]
pub(super) fn offset_range(length: f64, ends: [[f64; 2]; 2]) -> [f64; 2] {
    let [least, greatest] = ends.map(|[from, to]| to - from);
    // Within this slack of half a period, rounding decides which way is the shorter.
    let [near, far] = [0.5 - ROUND_TRIP, 0.5 + ROUND_TRIP].map(|share| share * length);
    if -near < least && greatest < near {
        [least, greatest]
    } else if least > far {
        ends.map(|[from, to]| -((length - to) + from))
    } else if greatest < -far {
        ends.map(|[from, to]| (length - from) + to)
    } else {
        [-far, far]
    }
}

/// The squared length of a vector of `gaps`, or with `is_max` of the largest.
#[inline(always)]
fn norm(gaps: impl Iterator<Item = f64>, is_max: bool) -> f64 {
    let join = |all: f64, square: f64| if is_max { higher(all, square) } else { all + square };
    gaps.map(|gap| gap * gap).reduce(join).unwrap_or(0.0)
}

#[inline(always)]
pub(super) fn squared(period: &[f64], is_max: bool, a: &[f64], b: &[f64]) -> f64 {
    let both = period.iter().enumerate().map(|(axis, length)| gaps(*length, a[axis], b[axis]));
    norm(both.map(|[direct, round]| lower(direct, round)), is_max)
}

/// Shortest ways round.
#[derive(Clone, Copy)]
pub(crate) struct Torus<const D: usize> {
    frame: Frame,
    period: [f64; D],
    is_max: bool,
}

impl<const D: usize> Torus<D> {
    /// Along an axis that the `period` lacks, all points are at 0. If an axis is open, the points'
    /// own `unit` is used.
    pub(crate) fn new(period: &[f64], unit: f64) -> Self {
        let period: [f64; D] = std::array::from_fn(|axis| period[axis.min(period.len() - 1)]);
        let longest = period.into_iter().fold(0.0, f64::max);
        Self {
            period,
            frame: Frame::of(if longest.is_finite() { longest } else { unit }),
            is_max: false,
        }
    }

    pub(crate) fn with_max_norm() -> Self {
        Self { is_max: true, ..Self::new(&[1.0], 1.0) }
    }
}

impl<const D: usize> Geometry<D> for Torus<D> {
    type Boxes = Boxes<D>;
    type Box = Bounds<D>;

    fn pack(&self, children: &[Bounds<D>]) -> Boxes<D> {
        self.frame.pack(children)
    }

    fn bins(&self) -> Bins {
        Bins::Squared { unit: 1.0 / self.frame.scale }
    }

    #[inline(always)]
    fn unpack(&self, boxes: &Boxes<D>, lane: usize) -> Bounds<D> {
        self.frame.unpack(boxes, lane)
    }

    fn region(own: &Bounds<D>) -> Region {
        own.resized()
    }

    #[inline(always)]
    fn box_distances<S: Simd>(&self, simd: S, boxes: &Boxes<D>, from: &Region) -> BoxDistances<S> {
        self.frame.box_distances(simd, boxes, from, Some(&self.period), self.is_max)
    }

    #[inline(always)]
    fn measure(&self, from: &Place, to: &[f64; D]) -> f64 {
        self.frame.measure(squared(&self.period, self.is_max, from, to))
    }

    #[inline(always)]
    fn bin(&self, measure: f64) -> u32 {
        Bins::of_square(measure)
    }

    #[inline(always)]
    fn least(&self, cell: &Bounds<D>, from: &[f64; D]) -> f64 {
        let gaps = std::array::from_fn::<_, D, _>(|axis| {
            let (low, high) =
                (lower(cell.low[axis], from[axis]), higher(cell.high[axis], from[axis]));
            lower(cell.gap(axis, from[axis]), higher((self.period[axis] - high) + low, 0.0))
        });
        self.frame.measure(norm(gaps.into_iter(), self.is_max))
    }
}

//! The flat torus in up to three dimensions.

use fearless_simd::Simd;

use super::frame::{Boxes, Frame, ROUND_TRIP};
use super::{Bins, Bounds, Geometry, Place, Sight, euclidean};
use crate::simd::{higher, lower};

pub(super) fn embed(period: &[f64], point: &[f64]) -> Place {
    std::array::from_fn(|axis| period.get(axis).map_or(0.0, |&l| point[axis].rem_euclid(l)))
}

#[inline(always)]
pub(super) fn squared(period: &[f64], a: &[f64], b: &[f64]) -> f64 {
    let square = |(axis, length): (usize, &f64)| {
        let (low, high) = (a[axis].min(b[axis]), a[axis].max(b[axis]));
        // In this order, the way across the seam is exact for points close to it.
        let gap = (high - low).min((length - high) + low);
        gap * gap
    };
    period.iter().enumerate().map(square).sum()
}

/// Shortest ways round.
#[derive(Clone, Copy)]
pub(crate) struct Torus<const D: usize> {
    frame: Frame,
    period: [f64; D],
}

impl<const D: usize> Torus<D> {
    /// A circle is a torus whose points all have y = 0.
    pub(crate) fn new(period: &[f64]) -> Self {
        let period: [f64; D] = std::array::from_fn(|axis| period[axis.min(period.len() - 1)]);
        let frame = Frame::of(period.into_iter().fold(0.0, f64::max));
        Self { period, frame }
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

    #[inline(always)]
    fn sight<S: Simd>(&self, simd: S, boxes: &Boxes<D>, from: &Bounds<3>) -> Sight<S> {
        self.frame.sight(simd, boxes, from, Some(&self.period))
    }

    #[inline(always)]
    fn measure(&self, from: &Place, to: &[f64; D]) -> f64 {
        self.frame.measure(squared(&self.period, from, to))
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
        self.frame.measure(euclidean::squared(&[0.0; 3], &gaps))
    }

    #[inline(always)]
    fn most(&self, cell: &Bounds<D>, from: &[f64; D]) -> f64 {
        let reaches = std::array::from_fn::<_, D, _>(|axis| {
            let (period, x) = (self.period[axis], from[axis]);
            let round = period * (1.0 + ROUND_TRIP) - cell.gap(axis, x);
            lower(lower(cell.reach(axis, x), round), period / 2.0)
        });
        self.frame.measure(euclidean::squared(&[0.0; 3], &reaches))
    }

    #[inline(always)]
    fn image(&self, cell: &Bounds<D>, from: &[f64; D]) -> [f64; D] {
        std::array::from_fn(|axis| {
            let (period, ahead) = (self.period[axis], cell.low[axis] - from[axis]);
            let x =
                from[axis] + if ahead.abs() > period / 2.0 { period.copysign(ahead) } else { 0.0 };
            if cell.reach(axis, x) <= period / 2.0 { x } else { f64::NAN }
        })
    }
}

//! Hyperbolic disks so large that the exponentials of their radii overflow.
//!
//! Distances are computed in full, which is many times slower than in a smaller disk.

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::hyperbolic::{ANGLE_ROUNDING, Hyperbolic, angle_between, distance, distance_at_angle};
use super::{BINS, Bins, Bounds, BoxDistances, Geometry, Place, Region, SPLIT_ABOVE};
use crate::simd::LANES;

#[derive(Clone, Copy)]
pub(crate) struct LargeDisk(Bins);

impl LargeDisk {
    pub(crate) fn new(bounds: &Bounds<3>) -> Self {
        Self(Bins::Even { width: 2.0 * bounds.high[0] / BINS as f64 })
    }
}

/// A lower bound on the distance between any two points of two sectors.
///
/// That distance is at least their gap in radius, and at least the distance between two points at
/// the smallest angle that both have the smallest radius.
pub(crate) fn least(a: &Bounds<3>, b: &Bounds<3>) -> f64 {
    let [own, other] = [a, b].map(|sector| sector.low[1] + sector.side(1) / 2.0);
    let angle = angle_between(own, other) - (a.side(1) + b.side(1)) / 2.0 - 2.0 * ANGLE_ROUNDING;
    let (gap, inner) = ((a.low[0] - b.high[0]).max(b.low[0] - a.high[0]), a.low[0].min(b.low[0]));
    // If that distance is long, the radial distance to the other sector's inner edge adds to it in
    // full.
    let (outward, around) =
        ((a.low[0] - b.low[0]).abs(), distance_at_angle(inner, inner, angle.max(0.0)));
    gap.max(around + if around > 20.0 { outward - 1e-6 } else { 0.0 })
}

impl Geometry<3> for LargeDisk {
    type Boxes = [Bounds<3>; LANES];
    type Box = Bounds<3>;

    fn split_axis(bounds: &Bounds<3>) -> usize {
        Hyperbolic::split_axis(bounds)
    }

    fn pack(&self, children: &[Bounds<3>]) -> Self::Boxes {
        std::array::from_fn(|lane| children[lane.min(children.len() - 1)])
    }

    fn bins(&self) -> Bins {
        self.0
    }

    fn unpack(&self, boxes: &Self::Boxes, lane: usize) -> Bounds<3> {
        boxes[lane]
    }

    #[inline(always)]
    fn box_distances<S: Simd>(
        &self,
        simd: S,
        boxes: &Self::Boxes,
        from: &Region,
    ) -> BoxDistances<S> {
        let from = &from.resized();
        let is_smaller = |lane: &usize| {
            from.side(0) > 2.0 || boxes[*lane].side(1) * f64::from(SPLIT_ABOVE) < from.side(1)
        };
        let smaller = (0..LANES).filter(is_smaller).fold(0, |bits, lane| bits | 1 << lane);
        BoxDistances {
            bins: u32x16::load_array(
                simd,
                boxes.each_ref().map(|cell| self.0.of(least(cell, from))),
            ),
            smaller,
        }
    }

    fn measure(&self, from: &Place, to: &[f64; 3]) -> f64 {
        distance([from[0], from[1]], [to[0], to[1]])
    }

    fn bin(&self, measure: f64) -> u32 {
        self.0.of(measure)
    }

    fn least(&self, cell: &Bounds<3>, from: &[f64; 3]) -> f64 {
        least(cell, &Bounds { low: *from, high: *from })
    }
}

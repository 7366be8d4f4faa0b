//! Measures between points and between boxes, in each space.

use std::array::from_fn;
use std::f64::consts::PI;

use crate::Space;
use crate::kernel::Measure;
use crate::simd::{LANES, Lanes, by_lane, higher, lower};
use crate::space::hyperbolic::{LARGEST_RADIUS, angle_between, sine_of_half};
use crate::space::{Bounds, Place, Region, large_disk, padded, torus};

/// The coordinates that sums use for a point.
pub(super) type Point = [f64; 3];
/// Those of 16 points.
pub(super) type PointLanes = [Lanes; 3];
/// The box around some points.
pub(super) type Extent = Bounds<3>;

/// The most by which the angle between two boxes is off.
const ANGLE_ERROR: f64 = 8e-15;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Metric {
    /// The square of a straight line. On the sphere, that is a chord.
    Straight,
    /// The same with these periods, which are infinite for an open axis.
    Periodic([f64; 3]),
    /// A point is its eʳ, its angle and its sinh r.
    Hyperbolic,
    /// A hyperbolic disk that is too large for exponentials. Its measure is d².
    LargeDisk,
    /// The unit torus with the maximum norm. A point is its first three coordinates.
    MaxTorus,
}

impl Metric {
    /// The metric for points in `space` that lie within `bounds`.
    pub(super) fn new(space: &Space, bounds: &Region) -> Self {
        match space {
            Space::Euclidean | Space::Sphere => Self::Straight,
            Space::Torus(period) => {
                Self::Periodic(from_fn(|axis| period.get(axis).copied().unwrap_or(f64::INFINITY)))
            }
            Space::Hyperbolic if bounds.high[0] <= LARGEST_RADIUS => Self::Hyperbolic,
            Space::Hyperbolic => Self::LargeDisk,
            Space::MaxTorus(_) => Self::MaxTorus,
        }
    }

    pub(super) fn measure(self, space: &Space) -> Measure {
        match (self, space) {
            (Self::Hyperbolic, _) => Measure::Hyperbolic,
            (_, Space::Sphere) => Measure::Chord,
            _ => Measure::Square,
        }
    }

    /// Whether the measure is the square of a straight line, so that its moments follow from those
    /// of the points.
    pub(super) fn is_straight(self) -> bool {
        matches!(self, Self::Straight | Self::Periodic(_))
    }

    /// Whether [`measures`](Self::measures) works.
    pub(super) fn has_measures(self) -> bool {
        self.is_straight() || self == Self::Hyperbolic
    }

    #[inline]
    pub(super) fn point(self, place: &Place) -> Point {
        match self {
            Self::Hyperbolic => [place[2], place[1], libm::sinh(place[0])],
            _ => padded(place),
        }
    }

    /// The measures from 16 `points` to one `other`. The first `axes` are all that a straight line
    /// has.
    #[inline(always)]
    pub(super) fn measures(self, axes: usize, points: &PointLanes, other: &Point) -> Lanes {
        if self == Self::Hyperbolic {
            return by_lane(
                #[inline(always)]
                |lane| {
                    let angle = angle_between(points[1][lane], other[1]);
                    hyperbolic([points[0][lane], other[0]], points[2][lane] * other[2], angle)
                },
            );
        }
        let periods = if let Self::Periodic(periods) = self { periods } else { [f64::INFINITY; 3] };
        let mut all = [0.0; LANES];
        for axis in 0..axes {
            for (measure, x) in all.iter_mut().zip(points[axis]) {
                let [direct, around] = torus::gaps(periods[axis], x, other[axis]);
                *measure += lower(direct, around) * lower(direct, around);
            }
        }
        all
    }

    /// The least and the greatest measure between the points of two boxes.
    #[inline(always)]
    pub(super) fn range(self, a: &Extent, b: &Extent) -> [f64; 2] {
        let gap = |axis: usize| {
            higher(higher(a.low[axis] - b.high[axis], b.low[axis] - a.high[axis]), 0.0)
        };
        let reach = |axis: usize| higher(a.high[axis] - b.low[axis], b.high[axis] - a.low[axis]);
        let wrapped_gap = |axis: usize, period: f64| {
            lower(
                gap(axis),
                (period - higher(a.high[axis], b.high[axis])) + lower(a.low[axis], b.low[axis]),
            )
        };
        let square = |[x, y, z]: [f64; 3]| x * x + y * y + z * z;
        match self {
            Self::Straight => [square(by_lane(gap)), square(by_lane(reach))],
            Self::Periodic(periods) => {
                let wrapped_reach = |axis: usize| {
                    let around = (periods[axis] - higher(a.low[axis], b.low[axis]))
                        + lower(a.high[axis], b.high[axis]);
                    lower(lower(reach(axis), around), periods[axis] / 2.0)
                };
                [
                    square(from_fn(|axis| wrapped_gap(axis, periods[axis]))),
                    square(from_fn(wrapped_reach)),
                ]
            }
            Self::Hyperbolic => {
                let middles =
                    angle_between(a.low[1].midpoint(a.high[1]), b.low[1].midpoint(b.high[1]));
                let halves = (a.side(1) + b.side(1)) / 2.0 + ANGLE_ERROR;
                let own = b.low[0].clamp(a.low[0], a.high[0]);
                let nearest = [own, own.clamp(b.low[0], b.high[0])];
                let farthest = [[a.low[0], b.high[0]], [a.high[0], b.low[0]]];
                let most = farthest.map(|radii| {
                    hyperbolic(radii, a.high[2] * b.high[2], lower(middles + halves, PI))
                });
                [
                    hyperbolic(nearest, a.low[2] * b.low[2], higher(middles - halves, 0.0)),
                    higher(most[0], most[1]),
                ]
            }
            Self::LargeDisk => {
                [large_disk::least(a, b) * (1.0 - 1e-12), a.high[0] + b.high[0]].map(|d| d * d)
            }
            Self::MaxTorus => {
                [(0..3).map(|axis| wrapped_gap(axis, 1.0)).fold(0.0, higher), 0.5].map(|d| d * d)
            }
        }
    }

    /// What to subtract from the coordinates in each of two boxes, so that straight lines between
    /// them have the true lengths. There is no such shift if some pairs go around a torus and
    /// others do not.
    #[inline(always)]
    pub(super) fn shifts(self, a: &Extent, b: &Extent) -> Option<[Point; 2]> {
        let mut shifts = [[0.0; 3]; 2];
        let Self::Periodic(periods) = self else {
            return (self == Self::Straight).then_some(shifts);
        };
        for (axis, period) in periods.into_iter().enumerate() {
            if a.low[axis] - b.high[axis] >= period / 2.0 {
                shifts[0][axis] = period;
            } else if b.low[axis] - a.high[axis] >= period / 2.0 {
                shifts[1][axis] = period;
            } else if higher(a.high[axis] - b.low[axis], b.high[axis] - a.low[axis]) > period / 2.0
            {
                return None;
            }
        }
        Some(shifts)
    }
}

#[inline(always)]
pub(super) fn longest_side(extent: &Extent) -> f64 {
    higher(higher(extent.side(0), extent.side(1)), extent.side(2))
}

/// sinh²(d/2), from the exponentials of two `radii`, the product of their `sines`, and their
/// `angle`.
#[inline(always)]
fn hyperbolic(radii: [f64; 2], sines: f64, angle: f64) -> f64 {
    let (gap, sine) = (radii[0] - radii[1], sine_of_half(angle));
    gap * gap / (4.0 * radii[0] * radii[1]) + sines * sine * sine
}

//! The little in which the Euclidean and the hyperbolic plane differ.

use std::f64::consts::TAU;

use crate::space::hyperbolic::{self, LARGEST_RADIUS};
use crate::space::{Bins, Region};
use crate::{Error, Points, Result, Space};

/// Polar coordinates, with `phi` from 0 to 2π.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Polar {
    pub(super) r: f64,
    pub(super) phi: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Plane {
    Euclidean { pole: [f64; 2] },
    Hyperbolic,
}

impl Plane {
    /// The plane of `points`. A Euclidean one has its pole in the middle of `bounds`, or at 0.
    pub(super) fn of(points: &Points, bounds: Option<&Region>) -> Result<Self> {
        let middle =
            |bounds: &Region| [0, 1].map(|axis| bounds.low[axis] + bounds.side(axis) / 2.0);
        let advice = match (points.space(), points.dimension()) {
            (Space::Hyperbolic, _) if points.iter().any(|point| point[0] > LARGEST_RADIUS) => {
                "beyond a radius of 300, use method auto"
            }
            (Space::Hyperbolic, _) => return Ok(Self::Hyperbolic),
            (Space::Euclidean, 2) => {
                let pole = bounds.filter(|bounds| !bounds.is_empty()).map_or([0.0; 2], middle);
                return Ok(Self::Euclidean { pole });
            }
            (Space::Sphere, _) => "on the sphere, use method auto, or project to space euclidean",
            (Space::Torus(_), _) => "on the torus, use method auto",
            _ => "in one or three dimensions, use method auto",
        };
        let problem =
            format!("the quadtree covers the Euclidean and the hyperbolic plane; {advice}");
        Err(Error::parameter("method", problem))
    }

    pub(super) fn polar(self, point: &[f64]) -> Polar {
        let (r, phi) = match self {
            Self::Euclidean { pole } => {
                let (x, y) = (point[0] - pole[0], point[1] - pole[1]);
                (libm::hypot(x, y), libm::atan2(y, x))
            }
            Self::Hyperbolic => (point[0], point[1]),
        };
        Polar { r, phi: if (0.0..=TAU).contains(&phi) { phi } else { phi.rem_euclid(TAU) } }
    }

    /// The distance between points at two radii that are `angle` apart.
    pub(super) fn distance(self, r1: f64, r2: f64, angle: f64) -> f64 {
        match self {
            Self::Euclidean { .. } => {
                let sin = libm::sin(angle / 2.0);
                ((r1 - r2) * (r1 - r2) + 4.0 * r1 * r2 * sin * sin).sqrt()
            }
            Self::Hyperbolic => hyperbolic::distance_at_angle(r1, r2, angle),
        }
    }

    /// The radius at which a ray comes closest to a point at radius `r`, `angle` away from the ray.
    /// It is negative if the closest point is on the opposite ray.
    pub(super) fn foot(self, r: f64, angle: f64) -> f64 {
        match self {
            Self::Euclidean { .. } => r * libm::cos(angle),
            Self::Hyperbolic => {
                // The paper's ½ ln((a + b)/(a - b)), with a = cosh r and b = sinh r cos Δφ. Written
                // as sums of positive terms, neither side cancels.
                let ((sin, cos), twice_sinh) = (libm::sincos(angle / 2.0), 2.0 * libm::sinh(r));
                let sum = libm::exp(-r) + twice_sinh * cos * cos;
                let difference = libm::exp(-r) + twice_sinh * sin * sin;
                libm::log(sum / difference) / 2.0
            }
        }
    }

    /// How much the conversion to polar coordinates can change a distance within radius `r`.
    pub(super) fn rounding(self, r: f64) -> f64 {
        match self {
            Self::Euclidean { .. } => 16.0 * f64::EPSILON * r,
            Self::Hyperbolic => 0.0,
        }
    }

    /// A radius for a disk that has to grow to `r`, with a few times the area.
    pub(super) fn room_beyond(self, r: f64) -> f64 {
        match self {
            Self::Euclidean { .. } => 2.0 * r,
            Self::Hyperbolic => (r + 1.0).min(LARGEST_RADIUS),
        }
    }

    /// The bins in which to look up a kernel, for a disk of this `radius`.
    pub(super) fn bins(self, radius: f64) -> Bins {
        match self {
            Self::Euclidean { .. } => Bins::Squared { unit: radius.max(1e-120) },
            Self::Hyperbolic => Bins::Hyperbolic { shift: Bins::hyperbolic_shift(2.0 * radius) },
        }
    }
}

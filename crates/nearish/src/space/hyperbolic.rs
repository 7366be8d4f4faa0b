//! The hyperbolic plane, in native polar coordinates.
//!
//! The law of cosines cancels at large radii. Everything here uses its stable form,
//! sinh²(d/2) = sinh²((r₁ - r₂)/2) + sinh r₁ sinh r₂ sin²(Δφ/2).

use std::f64::consts::{PI, TAU};

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::{Bins, Bounds, BoxDistances, Geometry, Place, Region, SPLIT_ABOVE};
use crate::simd::{LANES, higher, lower};

/// The largest radius of a point.
const FARTHEST: f64 = 1e5;
/// The largest radius at which the product of two hyperbolic sines stays finite.
pub(crate) const LARGEST_RADIUS: f64 = 300.0;

/// 2π minus its nearest `f64`. At radius 35, even that angle spans a distance of 0.2.
const TAU_REMAINDER: f64 = 2.449_293_598_294_706_4e-16;

/// The angle by which a sector is widened. Its middle, its width and its half of the angle to
/// another sector take five roundings of numbers below 4π, each of at most 2⁻⁵⁰.
pub(super) const ANGLE_ROUNDING: f64 = 20.0 * f64::EPSILON;

pub(super) fn check(r: f64) -> Result<(), String> {
    match (0.0..=FARTHEST).contains(&r) {
        true => Ok(()),
        false => Err(format!("radius {r} is outside 0 to {FARTHEST}")),
    }
}

/// A place is r, φ and, up to the largest radius, eʳ. Angles from -π to 2π are left as they are, to
/// keep every digit.
pub(super) fn embed(r: f64, phi: f64) -> [f64; 3] {
    [
        r,
        if (-PI..=TAU).contains(&phi) { phi } else { phi.rem_euclid(TAU) },
        libm::exp(r.min(LARGEST_RADIUS)),
    ]
}

/// The angle from 0 to π between two directions from -π to 2π.
#[inline(always)]
pub(crate) fn angle_between(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    let across_zero = ((TAU - high) + low + TAU_REMAINDER).abs();
    if high - low < across_zero { high - low } else { across_zero }
}

/// The distance between two points `[r, phi]`, at any radius.
pub(crate) fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    distance_at_angle(a[0], b[0], angle_between(a[1], b[1]))
}

/// The distance between points at two radii that are `angle` apart.
pub(crate) fn distance_at_angle(r1: f64, r2: f64, angle: f64) -> f64 {
    let sin = libm::sin(angle / 2.0);
    if r1 + r2 <= 2.0 * LARGEST_RADIUS {
        let radial = libm::sinh((r1 - r2) / 2.0);
        let measure = radial * radial + libm::sinh(r1) * libm::sinh(r2) * sin * sin;
        return 2.0 * libm::asinh(measure.sqrt());
    }
    // Here sinh would overflow, and 4 sinh²(d/2) is eᵈ to every digit.
    let (inner, outer) = (r1.min(r2), r1.max(r2));
    let angular = -libm::expm1(-2.0 * inner) * sin * sin;
    match angular > 0.0 {
        true => inner + outer + libm::log(libm::exp(-2.0 * inner) + angular),
        false => outer - inner,
    }
}

/// The sine of half an `angle` from 0 to π. Taylor's series is within (π/2)¹³/13! of it, which is
/// less than u.
#[inline(always)]
pub(crate) fn sine_of_half(angle: f64) -> f64 {
    let (x, x2) = (angle / 2.0, angle * angle / 4.0);
    let tail = 1.0 / 5040.0 - x2 * (1.0 / 362_880.0 - x2 * (1.0 / 39_916_800.0));
    x * (1.0 - x2 * (1.0 / 6.0 - x2 * (1.0 / 120.0 - x2 * tail)))
}

/// sinh²(d/2) from the exponentials of two radii, for the radial and for the angular term.
#[inline(always)]
fn measure(radial: [f64; 2], angular: [f64; 2], angle: f64) -> f64 {
    let sin = sine_of_half(angle);
    let gap = radial[0] - radial[1];
    let sines = (angular[0] - 1.0 / angular[0]) * (angular[1] - 1.0 / angular[1]);
    (gap * gap / (radial[0] * radial[1]) + sines * sin * sin) / 4.0
}

/// Hyperbolic distances. A box is a sector of a ring.
#[derive(Clone, Copy)]
pub(crate) struct Hyperbolic {
    shift: u32,
}

/// A sector of a ring, by the exponentials of its radii and by its angles.
#[derive(Clone, Copy)]
pub(crate) struct Sector {
    exp_inner: f64,
    exp_outer: f64,
    middle: f64,
    half_width: f64,
}

impl Sector {
    #[inline(always)]
    fn around(bounds: &Bounds<3>) -> Self {
        let half_width = bounds.side(1) / 2.0;
        let (exp_inner, exp_outer, middle) =
            (bounds.low[2], bounds.high[2], bounds.low[1] + half_width);
        Self { exp_inner, exp_outer, middle, half_width: half_width + ANGLE_ROUNDING }
    }

    /// A lower bound on sinh²(d/2) between two sectors. Each term is minimized by itself, even if
    /// the minima are at different radii.
    #[inline(always)]
    fn least_measure(&self, other: &Self) -> f64 {
        let own = lower(higher(other.exp_inner, self.exp_inner), self.exp_outer);
        let nearest = lower(higher(own, other.exp_inner), other.exp_outer);
        let angle = angle_between(self.middle, other.middle) - self.half_width - other.half_width;
        measure([own, nearest], [self.exp_inner, other.exp_inner], higher(angle, 0.0))
    }
}

/// 16 sectors. They need `f64`: at radius 30, an `f32` angle is a million units wide.
#[repr(align(64))]
pub(crate) struct Sectors {
    exp_inner: [f64; LANES],
    exp_outer: [f64; LANES],
    middle: [f64; LANES],
    half_width: [f64; LANES],
}

impl Hyperbolic {
    pub(crate) fn new(bounds: &Bounds<3>) -> Self {
        Self { shift: Bins::hyperbolic_shift(2.0 * bounds.high[0].max(0.0)) }
    }
}

impl Geometry<3> for Hyperbolic {
    type Boxes = Sectors;
    type Box = Sector;

    /// Cuts into rings about 1 wide first, and then by angle until a cell is as wide as deep.
    fn split_axis(bounds: &Bounds<3>) -> usize {
        let arc = bounds.side(1) * (bounds.high[2] - 1.0 / bounds.high[2]) / 2.0;
        usize::from(bounds.side(0) < arc.min(1.5))
    }

    fn pack(&self, children: &[Bounds<3>]) -> Sectors {
        let lanes = |of: fn(Sector) -> f64| {
            std::array::from_fn(|lane| children.get(lane).map(Sector::around).map_or(1.0, of))
        };
        Sectors {
            exp_inner: lanes(|child| child.exp_inner),
            exp_outer: lanes(|child| child.exp_outer),
            middle: lanes(|child| child.middle),
            half_width: lanes(|child| child.half_width),
        }
    }

    fn bins(&self) -> Bins {
        Bins::Hyperbolic { shift: self.shift }
    }

    #[inline(always)]
    fn unpack(&self, boxes: &Sectors, lane: usize) -> Sector {
        Sector {
            exp_inner: boxes.exp_inner[lane],
            exp_outer: boxes.exp_outer[lane],
            middle: boxes.middle[lane],
            half_width: boxes.half_width[lane],
        }
    }

    #[inline(always)]
    fn box_distances<S: Simd>(&self, simd: S, boxes: &Sectors, from: &Region) -> BoxDistances<S> {
        let (own, mut bins, mut smaller) = (Sector::around(&from.resized()), [0; LANES], 0);
        for (lane, bin) in bins.iter_mut().enumerate() {
            *bin = Bins::of_sinh_squared(own.least_measure(&self.unpack(boxes, lane)), self.shift);
        }
        // A block that is deeper than a ring is larger than any cell.
        let width =
            if from.side(0) > 2.0 { TAU } else { from.side(1) / 2.0 } / f64::from(SPLIT_ABOVE);
        for (lane, half_width) in boxes.half_width.iter().enumerate() {
            smaller |= u16::from(*half_width < width) << lane;
        }
        BoxDistances { bins: u32x16::load_array(simd, bins), smaller }
    }

    #[inline(always)]
    fn measure(&self, from: &Place, to: &[f64; 3]) -> f64 {
        let radii = [from[2], to[2]];
        measure(radii, radii, angle_between(from[1], to[1]))
    }

    #[inline(always)]
    fn bin(&self, measure: f64) -> u32 {
        Bins::of_sinh_squared(measure, self.shift)
    }

    #[inline(always)]
    fn least(&self, cell: &Sector, from: &[f64; 3]) -> f64 {
        Sector::around(&Bounds { low: *from, high: *from }).least_measure(cell)
    }
}

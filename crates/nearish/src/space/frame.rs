//! Single-precision boxes, which the flat spaces and the sphere share.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use super::{Bins, Bounds, Place};
use crate::margin::{Margin, U};
use crate::simd::LANES;

/// How much each box grows, as a share of its node's longest side L.
///
/// A gap g to a box comes from a few `f32` values, each rounded by u of its size. On a torus of
/// period P, the way round counts only if P is at most 2 g + 2 L.
///
/// | Value | Its size | Going round |
/// |---|---|---|
/// | The box's center, and its half width | L/2 each | L/2 each |
/// | The place that is measured from | g + L/2 | P/2 |
/// | The offset between the two | g + L/2 | P/2 + L/2 |
/// | The period | | P |
/// | The gap | g | g |
/// | In all | 3 g + 2 L | 5 g + 5.5 L |
///
/// This margin covers the multiples of L, and a bin's covers those of g.
const PADDING: Margin = Margin::covering("padding", 5.5 * U);
/// How much each box grows in units of the frame. Going round a period of at most 1 takes three
/// roundings in `f64`, of 2⁻⁵³ each.
const LEAST_PADDING: f64 = 4.0 * f64::EPSILON;

/// A unit that puts all points within 1 of each other, so that squared distances fit an `f32`.
pub(crate) struct Frame {
    /// The reciprocal of the unit. It is a power of two, so scaling is exact.
    pub(super) scale: f64,
}

/// 16 boxes in a [`Frame`], by center and half width.
#[repr(align(64))]
pub(crate) struct Boxes<const D: usize> {
    center: [[f32; LANES]; D],
    half_width: [[f32; LANES]; D],
    /// Each node counts from its own middle, so a far outlier costs the others no digits.
    origin: [f64; D],
}

impl Frame {
    pub(super) fn around<const D: usize>(bounds: &Bounds<D>) -> Self {
        if bounds.is_empty() {
            return Self { scale: 1.0 };
        }
        // A unit below 2^-400 would resolve distances whose squares underflow in `f64`.
        let (_, exponent) = libm::frexp(bounds.side(bounds.longest_side()));
        Self { scale: libm::scalbn(1.0, -exponent.max(-400)) }
    }

    pub(super) fn pack<const D: usize>(&self, children: &[Bounds<D>]) -> Boxes<D> {
        let node = children.iter().copied().fold(Bounds::EMPTY, Bounds::join);
        let origin = std::array::from_fn(|axis| node.low[axis] + node.side(axis) / 2.0);
        let padding = node.side(node.longest_side()) * self.scale * PADDING.width() + LEAST_PADDING;
        let mut boxes = Boxes { center: [[0.0; LANES]; D], half_width: [[0.0; LANES]; D], origin };
        for (lane, child) in children.iter().enumerate() {
            for (axis, origin) in origin.iter().enumerate() {
                let half_width = child.side(axis) / 2.0;
                let center = (child.low[axis] - origin) + half_width;
                boxes.center[axis][lane] = (center * self.scale) as f32;
                boxes.half_width[axis][lane] = (half_width * self.scale + padding) as f32;
            }
        }
        boxes
    }

    /// The bin of a squared distance.
    #[inline(always)]
    pub(super) fn bin(&self, square: f64) -> u32 {
        Bins::of_square(square * (self.scale * self.scale))
    }

    /// The bin of the distance to each box, going round where there is a `period`.
    #[inline(always)]
    pub(super) fn box_bins<S: Simd, const D: usize>(
        &self,
        simd: S,
        boxes: &Boxes<D>,
        from: &Place,
        period: Option<&[f64; D]>,
    ) -> u32x16<S> {
        let mut square = f32x16::splat(simd, 0.0);
        for axis in 0..D {
            let mut own = from[axis] - boxes.origin[axis];
            if let Some(period) = period {
                own -= period[axis].copysign(own) * f64::from(2.0 * own.abs() > period[axis]);
            }
            let center = f32x16::load_array_ref(simd, &boxes.center[axis]);
            let mut offset = (center - (own * self.scale) as f32).abs();
            if let Some(period) = period {
                offset =
                    offset.min(f32x16::splat(simd, (period[axis] * self.scale) as f32) - offset);
            }
            let gap = (offset - f32x16::load_array_ref(simd, &boxes.half_width[axis])).max(0.0);
            square += gap * gap;
        }
        square.to_bits() >> Bins::SHIFT
    }
}

//! Boxes with straight sides, which the flat spaces and the sphere share.

use std::hint::select_unpredictable;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use super::{Bins, Bounds, BoxDistances, Region, SPLIT_ABOVE};
use crate::margin::{Margin, U};
use crate::simd::{LANES, higher, lower};

/// How far each side of a box is moved outward, as a share of its distance e from the origin.
///
/// A gap g to that side comes from three roundings to `f32`:
///
/// | Value | Budget |
/// |---|---|
/// | The side | u e |
/// | The place that is measured from, which is within e + g of the origin | u e + u g |
/// | Their difference | u g |
///
/// This margin covers the multiples of e, and a bin's covers those of g.
const PADDING: Margin = Margin::covering("padding", 2.0 * U);
/// The share of a period by which a gap that wraps around is shortened. Such a gap takes three
/// roundings in `f64`, each of at most 2⁻⁵² of the period.
pub(super) const ROUND_TRIP: f64 = 4.0 * f64::EPSILON;
/// Coordinates are clamped to this many units, so that no infinities meet. That can only shorten a
/// gap.
const FARTHEST: f64 = (1u128 << 100) as f64;

/// A unit in which the squares of distances fit an `f32`, from 10⁻¹⁹ units to 10¹⁹.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    /// The reciprocal of the unit. It is a power of two, so scaling is exact.
    pub(super) scale: f64,
}

/// 16 boxes in a [`Frame`], in single precision.
#[repr(align(64))]
pub(crate) struct Boxes<const D: usize> {
    low: [[f32; LANES]; D],
    high: [[f32; LANES]; D],
    /// Coordinates in a node are relative to the median of its children, so an outlier costs the
    /// others no digits.
    origin: [f64; D],
}

impl Frame {
    /// The frame whose unit is about `length`.
    pub(super) fn of(length: f64) -> Self {
        // A unit below 2^-400 would resolve distances whose squares underflow in `f64`.
        let (_, exponent) = libm::frexp(length);
        Self { scale: libm::scalbn(1.0, -exponent.max(-400)) }
    }

    #[inline(always)]
    fn rough(self, offset: f64) -> f32 {
        lower(higher(offset * self.scale, -FARTHEST), FARTHEST) as f32
    }

    pub(super) fn pack<const D: usize>(self, children: &[Bounds<D>]) -> Boxes<D> {
        let origin = std::array::from_fn(|axis| {
            let mut lows = [0.0; LANES];
            lows.iter_mut().zip(children).for_each(|(low, child)| *low = child.low[axis]);
            *lows[..children.len()].select_nth_unstable_by(children.len() / 2, f64::total_cmp).1
        });
        let mut boxes = Boxes { low: [[0.0; LANES]; D], high: [[0.0; LANES]; D], origin };
        for (lane, child) in children.iter().enumerate() {
            for (axis, origin) in origin.iter().enumerate() {
                let (low, high) = (child.low[axis] - origin, child.high[axis] - origin);
                boxes.low[axis][lane] = self.rough(low - low.abs() * PADDING.width());
                boxes.high[axis][lane] = self.rough(high + high.abs() * PADDING.width());
            }
        }
        boxes
    }

    /// One of the boxes. A side that was clamped may be anywhere beyond.
    #[inline(always)]
    pub(super) fn unpack<const D: usize>(self, boxes: &Boxes<D>, lane: usize) -> Bounds<D> {
        let unit = 1.0 / self.scale;
        let sides = |sides: &[[f32; LANES]; D], clamped: f64| {
            std::array::from_fn(|axis| {
                let side = f64::from(sides[axis][lane]);
                let beyond = select_unpredictable(side == clamped, clamped * f64::INFINITY, side);
                boxes.origin[axis] + beyond * unit
            })
        };
        Bounds { low: sides(&boxes.low, -FARTHEST), high: sides(&boxes.high, FARTHEST) }
    }

    /// The measure for a squared distance.
    #[inline(always)]
    pub(super) fn measure(self, square: f64) -> f64 {
        square * (self.scale * self.scale)
    }

    /// The distances `from` one box to each of these, wrapping around where there is a `period`.
    /// With `is_max`, only the largest gap counts.
    #[inline(always)]
    pub(super) fn box_distances<S: Simd, const D: usize>(
        self,
        simd: S,
        boxes: &Boxes<D>,
        from: &Region,
        period: Option<&[f64; D]>,
        is_max: bool,
    ) -> BoxDistances<S> {
        let [mut square, mut girth] = [f32x16::splat(simd, 0.0); 2];
        let mut own_girth = 0.0;
        for axis in 0..D {
            let own = [from.low[axis] - boxes.origin[axis], from.high[axis] - boxes.origin[axis]];
            let (own_low, own_high) = (self.rough(own[0]), self.rough(own[1]));
            let low = f32x16::load_array_ref(simd, &boxes.low[axis]);
            let high = f32x16::load_array_ref(simd, &boxes.high[axis]);
            let (mut ahead, mut behind) = (low - own_high, f32x16::splat(simd, own_low) - high);
            if let Some(period) = period {
                let turn = period[axis] * (1.0 - ROUND_TRIP);
                ahead = ahead.min(f32x16::splat(simd, self.rough(own[0] + turn)) - high);
                behind = behind.min(low - self.rough(own[1] - turn));
            }
            let gap = ahead.max(behind).max(0.0);
            square = if is_max { square.max(gap * gap) } else { square + gap * gap };
            girth += high - low;
            own_girth += own_high - own_low;
        }
        let bins: u32x16<S> = square.to_bits() >> Bins::SHIFT;
        BoxDistances { bins, smaller: girth.simd_lt(own_girth / SPLIT_ABOVE).to_bitmask() as u16 }
    }
}

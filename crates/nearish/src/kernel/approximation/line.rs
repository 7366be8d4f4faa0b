//! Straight lines that follow a kernel in single precision.

use fearless_simd::{Simd, f32x16, prelude::*, u32x16};

use super::polynomial::Polynomial;
use crate::kernel::series::{Series, TERMS};
use crate::margin::{Margin, U};
use crate::simd::LANES;

/// The leading bits of an `f64` that give its place along a line, after those that number the line.
pub(super) const PLACE_BITS: u32 = 13;
/// A smaller value counts as 0 with this error, so that no product with weights underflows.
const SMALLEST: f64 = 1e-19;
/// The error of a line's value, relative to its largest terms: two conversions, a product and a
/// sum.
const ROUNDING: Margin = Margin::covering("line", 4.0 * U);

/// The kernel on a narrow range of measures: its value at the start, and its rise for each step in
/// the place. The lowest 8 bits of the rise are the exponent of the error, so that one load fetches
/// all three.
#[derive(Clone, Copy)]
pub(crate) struct Line([u32; 2]);

impl Line {
    /// A line whose error is infinite, perhaps because it has yet to be made.
    pub(crate) const UNKNOWN: Self = Self([0, 0xff]);
    pub(crate) const ZERO: Self = Self([0, 0]);

    /// The line for a `series` between two places within it.
    pub(super) fn new(series: &Series, [from, to]: [f64; 2]) -> Self {
        if series.error == 0.0 && series.terms == [0.0; TERMS] {
            return Self::ZERO;
        }
        let mut whole = Polynomial { degree: TERMS - 1, ..Polynomial::NONE };
        whole.terms[..TERMS].copy_from_slice(&series.terms);
        let [level, half_rise, bend, rest @ ..] =
            whole.restricted(from.midpoint(to), (to - from) / 2.0);
        let rise = 2.0 * half_rise / f64::from(1 << PLACE_BITS);
        let start = level + bend / 2.0 - half_rise + rise / 2.0;
        let size = start.abs() + 2.0 * half_rise.abs();
        let dropped = bend.abs() / 2.0 + rest.iter().map(|term| term.abs()).sum::<f64>();
        // The place is cut off after its bits, which costs half a step. The error's bits cost a
        // quarter.
        let error = series.error + dropped + rise.abs() + ROUNDING.width() * size;
        let exponent = |error: f64| ((error.max(SMALLEST) as f32).to_bits() >> 23) + 1;
        match size + error {
            all if all < SMALLEST => Self([0, exponent(all)]),
            all if all < 1e19 => {
                Self([(start as f32).to_bits(), (rise as f32).to_bits() & !0xff | exponent(error)])
            }
            _ => Self::UNKNOWN,
        }
    }

    /// The values and the errors of 16 `lines`, for measures with these leading `words`.
    #[inline(always)]
    pub(crate) fn at<S: Simd>(simd: S, lines: &[Self; LANES], words: u32x16<S>) -> [f32x16<S>; 2] {
        let half = |first: usize| {
            u32x16::from_fn(
                simd,
                #[inline(always)]
                |at| lines[first + at / 2].0[at % 2],
            )
        };
        let (starts, rises) = half(0).deinterleave(half(LANES / 2));
        let places: f32x16<S> = (words & ((1 << PLACE_BITS) - 1)).cast_signed().to_float();
        let values =
            starts.bitcast::<f32x16<S>>() + (rises & !0xff).bitcast::<f32x16<S>>() * places;
        [values, (rises << 24 >> 1).bitcast()]
    }
}

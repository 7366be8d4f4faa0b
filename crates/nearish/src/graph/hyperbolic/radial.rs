//! The radii of a band's nodes, each as a function of the node's number.

use std::f64::consts::LOG2_E;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::approximations::{FINE_EXP2_ERROR, fine_exp2};
use crate::margin::U;
use crate::random::Key;
use crate::simd::LANES;

const PIECES: usize = 128;
/// A parabola is used if it is this close to log₂ of the growth at a quarter of its piece from each
/// end. Its error peaks there, to within 3%.
const FIT: f64 = 2e-5;
/// The largest relative error of a growth. It covers the parabola, `fine_exp2`, and four roundings
/// of an exponent of up to 30.
pub(super) const GROWTH_ERROR: f64 = 1.5 * FIT + FINE_EXP2_ERROR + 4.0 * 30.0 * U;

/// The density sinh(αr) from `floor` to `ceiling`.
pub(super) struct Radii {
    pub(super) floor: f64,
    pub(super) ceiling: f64,
    alpha: f64,
    inner_share: f64,
    /// sinh(α `ceiling` / 2).
    rim: f64,
    key: Key,
    /// For each of some equal ranges of quantiles, a parabola for log₂ of the growth. It is NaN if
    /// no parabola is close enough.
    pieces: Box<[[f32; 4]; PIECES]>,
}

impl Radii {
    /// The share of the nodes within `ceiling` that are also within `floor`.
    pub(super) fn inner_share(alpha: f64, floor: f64, ceiling: f64) -> f64 {
        let ratio = libm::expm1(-alpha * floor) / libm::expm1(-alpha * ceiling);
        if floor < ceiling { libm::exp(alpha * (floor - ceiling)) * ratio * ratio } else { 0.0 }
    }

    /// Fitting the parabolas pays only for a band whose nodes are generated often.
    pub(super) fn new(
        alpha: f64,
        [floor, ceiling]: [f64; 2],
        use_parabolas: bool,
        key: Key,
    ) -> Self {
        let (inner_share, rim) =
            (Self::inner_share(alpha, floor, ceiling), libm::sinh(alpha * ceiling / 2.0));
        let pieces = Box::new([[f32::NAN; 4]; PIECES]);
        let mut radii = Self { floor, ceiling, alpha, inner_share, rim, key, pieces };
        let mut end = radii.log_growth(0.0);
        for piece in (0..PIECES).filter(|_| use_parabolas) {
            let at = |x: f64| radii.log_growth((piece as f64 + x) / PIECES as f64);
            let (start, middle) = (std::mem::replace(&mut end, at(1.0)), at(0.5));
            let bend = 2.0 * (start + end) - 4.0 * middle;
            let slope = end - start - bend;
            let fits = |x: f64| (start + x * (slope + x * bend) - at(x)).abs() <= FIT;
            let start = if fits(0.25) && fits(0.75) { start } else { f64::NAN };
            radii.pieces[piece] = [start, slope, bend, 0.0].map(|term| term as f32);
        }
        radii
    }

    pub(super) fn middle(&self) -> f64 {
        (self.floor + self.ceiling) / 2.0
    }

    /// The radius below which this `share` of the band's nodes lie.
    fn quantile(&self, share: f64) -> f64 {
        // The nodes within r are in proportion to sinh²(αr/2).
        let (within, half) =
            (self.inner_share + share * (1.0 - self.inner_share), self.alpha / 2.0);
        let radius = match self.alpha * self.floor > 40.0 || self.floor == self.ceiling {
            true => self.ceiling + libm::log(within) / self.alpha,
            false => libm::asinh(self.rim * within.sqrt()) / half,
        };
        radius.max(self.floor).min(self.ceiling)
    }

    #[cold]
    fn log_growth(&self, share: f64) -> f64 {
        (self.quantile(share) - self.floor) * LOG2_E
    }

    pub(super) fn of(&self, node: u64) -> f64 {
        self.quantile(self.key.child(node).uniform())
    }

    /// About log₂ of a node's *growth*, which is exp(radius - floor).
    #[inline(always)]
    pub(super) fn exponent(&self, node: u64) -> f32 {
        let key = self.key.child(node);
        let place = key.below((PIECES as u64) << 24);
        let [start, slope, bend, _] = self.pieces[(place >> 24) as usize % PIECES];
        let x = (place & 0xff_ffff) as i32 as f32 * (1.0 / 16_777_216.0);
        if start.is_nan() {
            return self.log_growth(key.uniform()) as f32;
        }
        start + x * (slope + x * bend)
    }

    /// Writes the growths of `count` nodes from `first` on, and pads them to a whole vector. They
    /// are the same at every vector level.
    #[inline(always)]
    pub(super) fn grow<S: Simd>(&self, simd: S, first: u64, count: usize, growths: &mut [f32]) {
        let growths = &mut growths[..count.next_multiple_of(LANES)];
        growths[count..].fill(0.0);
        for (growth, node) in growths[..count].iter_mut().zip(first..) {
            *growth = self.exponent(node);
        }
        for lanes in growths.as_chunks_mut().0 {
            fine_exp2(f32x16::load_array_ref(simd, lanes)).store_array(lanes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growths_keep_their_error_bound() {
        for (alpha, floor, width) in [
            (0.5, 0.0, 1.0),
            (0.5, 0.3, 1.0),
            (1.5, 20.0, 1.0),
            (0.05, 0.0, 20.0),
            (1.5, 9.0, 2.5),
            (0.05, 900.0, 20.0),
            (5e-4, 30.0, 20.0),
            (5e5, 9e4, 3e-6),
            (f64::INFINITY, 12.0, 0.0),
        ] {
            let radii = Radii::new(alpha, [floor, floor + width], true, Key::choice(1));
            let mut growths = vec![0.0; 1 << 17];
            radii.grow(fearless_simd::Fallback::new(), 1 << 39, growths.len(), &mut growths);
            for (growth, node) in growths.into_iter().zip(1 << 39..) {
                let error = f64::from(growth) / libm::exp(radii.of(node) - floor) - 1.0;
                assert!(error.abs() < GROWTH_ERROR, "{alpha}, {floor}: {error}");
            }
        }
    }
}

//! Fast, rough powers and logarithms for the filter.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

/// The largest relative error of [`exp2`].
pub(super) const EXP2_ERROR: f64 = 1e-4;
/// The largest relative error of [`fine_exp2`].
pub(super) const FINE_EXP2_ERROR: f64 = 3e-6;
/// The largest absolute error of [`biased_log2`], apart from two roundings.
pub(super) const LOG2_ERROR: f64 = 9e-5;

/// 2ˣ for x from -126 to 127.
#[inline(always)]
pub(super) fn exp2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let whole = x.floor();
    let f = x - whole;
    doubled(
        f.mul_add(f.mul_add(f.mul_add(0.078_024_5, 0.226_067_2), 0.695_833_5), 0.999_925_2),
        whole,
    )
}

/// A more precise 2ˣ, which has the same result at every vector level.
#[inline(always)]
pub(super) fn fine_exp2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let whole = x.floor();
    let f = x - whole;
    let upper = f * (f * 0.013_534_315 + 0.052_010_87) + 0.241_443_47;
    doubled(f * (f * upper + 0.693_003_6) + 1.000_002_6, whole)
}

#[inline(always)]
fn doubled<S: Simd>(power: f32x16<S>, whole: f32x16<S>) -> f32x16<S> {
    (power.bitcast::<i32x16<S>>() + (whole.to_int::<i32x16<S>>() << 23)).bitcast()
}

/// log₂ x + 127 for a positive normal x.
#[inline(always)]
pub(super) fn biased_log2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let bits = x.bitcast::<i32x16<S>>();
    let m = ((bits & 0x007f_ffff) | 0x3f80_0000).bitcast::<f32x16<S>>();
    // Read as an integer, the bits of a float are its logarithm, interpolated linearly between
    // powers of two. The polynomial corrects that.
    let upper = m.mul_add(m.mul_add(-0.081_616_35, 0.645_145_9), -2.120_683_7);
    let bend = m.mul_add(m.mul_add(upper, 3.070_099_5), -1.512_857_9);
    bits.to_float::<f32x16<S>>().mul_add(1.0 / 8_388_608.0, bend)
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::*;

    #[test]
    fn the_approximations_keep_their_error_bounds() {
        for step in -100_000..100_000 {
            let x = f32x16::splat(Fallback::new(), step as f32 * 9e-4);
            let (power, exact) = (exp2(x), libm::exp2(x[0].into()));
            assert!((f64::from(power[0]) / exact - 1.0).abs() < EXP2_ERROR);
            assert!((f64::from(fine_exp2(x)[0]) / exact - 1.0).abs() < FINE_EXP2_ERROR);
            let log = f64::from(biased_log2(power)[0]) - 127.0;
            assert!(
                (log - libm::log2(power[0].into())).abs() < LOG2_ERROR + 512.0 * crate::margin::U
            );
        }
    }
}

//! Fast, rough powers and logarithms for the filter.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

/// The most relative error of [`exp2`].
pub(super) const EXP2_ERROR: f64 = 1e-4;
/// The most absolute error of [`biased_log2`].
pub(super) const LOG2_ERROR: f64 = 7e-4;

/// 2ˣ for x from -126 to 127.
#[inline(always)]
pub(super) fn exp2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let whole = x.floor();
    let f = x - whole;
    let power = f.mul_add(f.mul_add(f.mul_add(0.078_024_5, 0.226_067_2), 0.695_833_5), 0.999_925_2);
    (power.bitcast::<i32x16<S>>() + (whole.to_int::<i32x16<S>>() << 23)).bitcast()
}

/// log₂ x + 127 for a positive normal x.
#[inline(always)]
pub(super) fn biased_log2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let bits = x.bitcast::<i32x16<S>>();
    let m = ((bits & 0x007f_ffff) | 0x3f80_0000).bitcast::<f32x16<S>>();
    let log = m.mul_add(m.mul_add(m.mul_add(0.158_248_7, -1.051_875), 3.047_884), -2.153_621);
    (bits >> 23).to_float::<f32x16<S>>() + log
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::*;

    #[test]
    fn the_approximations_keep_their_error_bounds() {
        for step in -100_000..100_000 {
            let x = f32x16::splat(Fallback::new(), step as f32 * 9e-4);
            let power = exp2(x);
            assert!((f64::from(power[0]) / libm::exp2(x[0].into()) - 1.0).abs() < EXP2_ERROR);
            let log = f64::from(biased_log2(power)[0]) - 127.0;
            assert!((log - libm::log2(power[0].into())).abs() < LOG2_ERROR);
        }
    }
}

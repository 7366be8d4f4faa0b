//! The choice of vector instructions, made once at run time.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{Fallback, Level, f32x16, f64x8};

use crate::{Error, Result};

/// The logical width of all vector code. It is the same at every level, so the draws are too.
pub(crate) const LANES: usize = 16;

/// A number in each lane.
pub(crate) type Lanes = [f64; LANES];

/// A vector level, with the proof that this processor has it.
#[derive(Clone, Copy)]
pub(crate) enum Vectors {
    Scalar(Fallback),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
}

/// Compiles `$body` once for each level, and runs it at `$vectors`.
///
/// It is written like a closure, so that rustfmt formats it. Whatever the body calls
/// must be `#[inline(always)]` to get that level's instructions.
macro_rules! vectorized {
    ($vectors:expr, |$simd:ident| $body:expr) => {
        match $vectors {
            $crate::simd::Vectors::Scalar($simd) => $crate::simd::with_level!($simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Vectors::Avx2($simd) => $crate::simd::with_level!($simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Vectors::Avx512($simd) => $crate::simd::with_level!($simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Vectors::Neon($simd) => $crate::simd::with_level!($simd, $body),
        }
    };
}

/// Runs `$body` with the instructions of `$simd`.
macro_rules! with_level {
    ($simd:ident, $body:expr) => {
        fearless_simd::Simd::vectorize(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}

pub(crate) use {vectorized, with_level};

/// The levels by width. A cap that names another processor's level still limits the width.
const NAMES: [&str; 4] = ["scalar", "neon", "avx2", "avx512"];

impl Vectors {
    /// Every level that this processor has, narrowest first.
    pub(crate) fn available() -> Vec<Self> {
        let level = Level::new();
        let levels = [
            Some(Self::Scalar(Fallback::new())),
            #[cfg(target_arch = "x86_64")]
            level.as_avx2().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            level.as_avx512().map(Self::Avx512),
            #[cfg(target_arch = "aarch64")]
            level.as_neon().map(Self::Neon),
        ];
        levels.into_iter().flatten().collect()
    }

    /// The widest level that the processor has and `NEARISH_SIMD` allows.
    pub(crate) fn chosen() -> Result<Self> {
        static CHOSEN: LazyLock<Result<Vectors, String>> = LazyLock::new(|| {
            let cap = std::env::var_os("NEARISH_SIMD").unwrap_or_default();
            let cap = cap.to_string_lossy().to_ascii_lowercase();
            let width = |name: &str| NAMES.iter().position(|known| *known == name);
            let allowed = |level: &Vectors| cap.is_empty() || width(level.name()) <= width(&cap);
            Vectors::available().into_iter().rfind(allowed).ok_or(cap)
        });
        CHOSEN.clone().map_err(|cap| {
            let problem = format!("must be one of {}, not {cap:?}", NAMES.join(", "));
            Error::parameter("NEARISH_SIMD", problem)
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Scalar(_) => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
        }
    }
}

/// The vector level in use: `"avx512"`, `"avx2"`, `"neon"` or `"scalar"`.
///
/// It is the widest that the processor has, unless the environment variable `NEARISH_SIMD` caps
/// it with one of those names. The level changes speed, never a draw.
///
/// # Errors
///
/// If `NEARISH_SIMD` is set to anything else.
pub fn simd_level() -> Result<&'static str> {
    Vectors::chosen().map(Vectors::name)
}

/// Starts loading `item` into the cache.
#[inline(always)]
pub(crate) fn prefetch<T>(item: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing that the program sees and cannot fault, at any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(item.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}

/// Starts loading every cache line of `item`.
#[inline(always)]
pub(crate) fn prefetch_all<T>(item: *const T) {
    for offset in (0..size_of::<T>()).step_by(64) {
        prefetch(item.cast::<u8>().wrapping_add(offset));
    }
}

/// The lanes that are set in `mask`, lowest first.
#[inline(always)]
pub(crate) fn set_lanes(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = mask.trailing_zeros() as usize;
        (mask != 0).then(|| {
            mask &= mask - 1;
            lane % LANES
        })
    })
}

/// The lower of two numbers that are not NaN. Unlike `f64::min`, it is one instruction.
#[inline(always)]
pub(crate) fn lower(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The higher of two numbers that are not NaN.
#[inline(always)]
pub(crate) fn higher(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The `value` for each of `N` lanes. Unlike `array::from_fn`, it is always inlined, so it gets the
/// vector instructions of its caller.
#[inline(always)]
pub(crate) fn by_lane<const N: usize>(value: impl Fn(usize) -> f64) -> [f64; N] {
    let mut all = [0.0; N];
    for (lane, own) in all.iter_mut().enumerate() {
        *own = value(lane);
    }
    all
}

/// The `values` times `factor`, in single precision.
#[inline(always)]
pub(crate) fn narrowed<S: Simd>(simd: S, values: &[f64; LANES], factor: f64) -> f32x16<S> {
    let front = f64x8::from_slice(simd, &values[..8]) * factor;
    front.narrow(f64x8::from_slice(simd, &values[8..]) * factor)
}

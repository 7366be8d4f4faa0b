//! The moments of the positions within each cell, from which the moments of the measure follow for
//! any place.
//!
//! A point has the *features* φ = (s, δ₁, δ₂, …), where δ is its offset from its cell's center of weight
//! in the unit of the bins, and s is |δ|² less its mean. From a place at Δ from that center, its
//! measure |Δ - δ|² differs from the mean measure by u·φ, with u = (1, -2Δ₁, -2Δ₂, …).

use std::array::from_fn;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use crate::simd::{LANES, Lanes};
use crate::tree::site::Site;

/// The most axes of a space whose measure is the square of a straight line.
const AXES: usize = 3;

/// The moments of the measure in 16 cells, by weight. They are NaN where they are not known.
#[derive(Clone, Copy, Default)]
pub(in crate::tree) struct MeasureMoments {
    pub(in crate::tree) mean: Lanes,
    /// The second and the third moment about that mean.
    pub(in crate::tree) variance: Lanes,
    pub(in crate::tree) skew: Lanes,
    /// The mean by the square of the weight.
    pub(in crate::tree) heavy_mean: Lanes,
}

impl MeasureMoments {
    pub(in crate::tree) const UNKNOWN: Self = {
        let nan = [f64::NAN; LANES];
        Self { mean: nan, variance: nan, skew: nan, heavy_mean: nan }
    };
}

/// The position moments of 16 cells.
pub(in crate::tree) struct PositionMoments<const D: usize> {
    center: [Lanes; D],
    /// The mean of |δ|².
    spread: Lanes,
    /// The coefficients of the moments as polynomials in u, in the order of [`PRODUCTS`].
    terms: Box<[Lanes]>,
}

/// The products of one, two and three features, in which 0 stands for no factor, 1 for s and 2 for δ₁.
/// Those of fewer axes come first.
static PRODUCTS: [[usize; 3]; 34] = {
    let (mut all, mut count, mut digits) = ([[0; 3]; 34], 0, 1);
    while count < all.len() {
        let [i, j, k] = [digits / 25, digits / 5 % 5, digits % 5];
        if i >= j && j >= k {
            (all[count], count) = ([i, j, k], count + 1);
        }
        digits += 1;
    }
    all
};

/// The number of orders in which the factors of a product can be written.
fn orders([i, j, k]: [usize; 3]) -> f64 {
    match (usize::from(i > j) + usize::from(j > k), j, k) {
        (_, 0, _) | (0, ..) | (1, _, 0) => 1.0,
        (_, _, 0) => 2.0,
        (steps, ..) => 3.0 * steps as f64,
    }
}

impl<const D: usize> PositionMoments<D> {
    const FEATURES: usize = if D < AXES { D + 1 } else { AXES + 1 };
    const TERMS: usize = (Self::FEATURES + 1) * (Self::FEATURES + 2) * (Self::FEATURES + 3) / 6 - 1;

    /// For cells of this `size`, whose lengths are multiplied by `scale`.
    pub(in crate::tree) fn new(
        sites: &[Site<D>],
        weights: Option<&[f64]>,
        size: usize,
        scale: f64,
    ) -> Self {
        let zero = [0.0; LANES];
        let (mut center, mut spread, mut terms) = ([zero; D], zero, vec![zero; Self::TERMS]);
        for (lane, sites) in sites.chunks(size).enumerate() {
            let weight = |at: usize| weights.map_or(1.0, |weights| weights[lane * size + at]);
            let total: f64 = (0..sites.len()).map(weight).sum();
            let points =
                || sites.iter().enumerate().map(|(at, site)| (site.at, weight(at) / total));
            // Offsets are taken from the first point, so that points which coincide are exactly at
            // their center.
            let (first, mut shift, mut heavy) = (sites[0].at, [0.0; D], 0.0);
            for (at, share) in points() {
                (0..D).for_each(|i| shift[i] += share * (at[i] - first[i]));
                heavy += share * share;
            }
            let offset =
                |at: [f64; D]| from_fn::<_, D, _>(|i| (at[i] - first[i] - shift[i]) * scale);
            let square = |offset: [f64; D]| offset.iter().map(|x| x * x).sum::<f64>();
            spread[lane] = points().map(|(at, share)| share * square(offset(at))).sum();
            let mut sums = PRODUCTS.map(|_| 0.0);
            for (at, share) in points() {
                let (offset, mut features) = (offset(at), [1.0; AXES + 2]);
                features[1] = square(offset) - spread[lane];
                features[2..].iter_mut().zip(offset).for_each(|(place, x)| *place = x);
                for (sum, &[i, j, k]) in sums.iter_mut().zip(&PRODUCTS[..Self::TERMS]) {
                    let share = if j == 0 { share * share / heavy } else { share };
                    *sum += share * features[i] * features[j] * features[k];
                }
            }
            for ((term, sum), product) in terms.iter_mut().zip(sums).zip(&PRODUCTS) {
                term[lane] = sum * orders(*product);
            }
            (0..D).for_each(|i| center[i][lane] = first[i] + shift[i]);
        }
        Self { center, spread, terms: terms.into() }
    }

    /// The moments of the measure `from` a place for each cell.
    #[inline(always)]
    pub(in crate::tree) fn moments<S: Simd>(
        &self,
        simd: S,
        from: &[Lanes; D],
        scale: f64,
    ) -> MeasureMoments {
        let (mut all, zero) = (MeasureMoments::default(), f64x8::splat(simd, 0.0));
        for half in [0..8, 8..LANES] {
            let load = |lanes: &Lanes| f64x8::from_slice(simd, &lanes[half.clone()]);
            let (mut u, mut mean) = ([zero + 1.0; AXES + 1], load(&self.spread));
            for i in 1..Self::FEATURES {
                let away = (load(&from[i - 1]) - load(&self.center[i - 1])) * scale;
                (u[i], mean) = (away * -2.0, mean + away * away);
            }
            let (terms, mut count) = (&self.terms[..Self::TERMS], 0);
            let mut next = || (load(&terms[count]), count += 1).0;
            let (mut heavy_mean, mut variance, mut skew) = (mean, zero, zero);
            for i in 0..Self::FEATURES {
                heavy_mean += next() * u[i];
                for j in 0..i + 1 {
                    let (pair, mut third) = (u[i] * u[j], zero);
                    variance += next() * pair;
                    for factor in &u[..j + 1] {
                        third += next() * *factor;
                    }
                    skew += third * pair;
                }
            }
            mean.store_slice(&mut all.mean[half.clone()]);
            variance.store_slice(&mut all.variance[half.clone()]);
            skew.store_slice(&mut all.skew[half.clone()]);
            heavy_mean.store_slice(&mut all.heavy_mean[half]);
        }
        all
    }
}

#[test]
#[allow(clippy::disallowed_methods)]
fn the_moments_are_those_of_the_points() {
    let mut random = crate::testing::stream(1);
    let sites: Vec<Site<3>> =
        (0..40).map(|id| Site::new(&[(); 3].map(|()| random.uniform().powi(2)), id)).collect();
    let weights: Vec<f64> = sites.iter().map(|site| 1.0 / (0.1 + site.along(0))).collect();
    let (position_moments, from) =
        (PositionMoments::new(&sites, Some(&weights), LANES, 0.5), [1.5, -0.5, 0.25]);
    let found =
        position_moments.moments(fearless_simd::Fallback::new(), &from.map(|x| [x; LANES]), 0.5);
    for (lane, (sites, weights)) in sites.chunks(LANES).zip(weights.chunks(LANES)).enumerate() {
        let moment = |power: i32, about: f64, order: i32| {
            let measure = |site: &Site<3>| {
                (0..3).map(|i| (site.along(i) - from[i]).powi(2) / 4.0).sum::<f64>()
            };
            let terms = sites.iter().zip(weights);
            terms.map(|(site, w)| w.powi(power) * (measure(site) - about).powi(order)).sum::<f64>()
                / weights.iter().map(|w| w.powi(power)).sum::<f64>()
        };
        let mean = moment(1, 0.0, 1);
        let truth = [mean, moment(1, mean, 2), moment(1, mean, 3), moment(2, 0.0, 1)];
        let own = [found.mean, found.variance, found.skew, found.heavy_mean].map(|all| all[lane]);
        assert!(own.iter().zip(truth).all(|(a, b)| (a - b).abs() < 1e-14), "{own:?}, {truth:?}");
    }
}

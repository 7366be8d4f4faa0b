//! The distributions from which a chain draws its proposals.

use super::matrix::{Cholesky, Matrix, dot, shifted};
use super::optimizer::Peak;
use crate::random::Stream;

/// The degrees of freedom of the independent proposals.
const FREEDOM: usize = 6;

/// A normal approximation of the posterior of the positions.
#[derive(Clone)]
pub(super) struct Shape {
    pub(super) mean: Vec<f64>,
    factor: Cholesky,
}

impl Shape {
    pub(super) fn of_peak(peak: &Peak) -> Self {
        let size = peak.position.len();
        let narrow = || Cholesky::of(&shifted(&vec![vec![0.0; size]; size], 1e-3));
        Self {
            mean: peak.position.clone(),
            factor: peak.directions().or_else(narrow).expect("it is diagonal"),
        }
    }

    pub(super) fn of_sample(positions: &[&Vec<f64>]) -> Option<Self> {
        let (count, size) = (positions.len() as f64, positions[0].len());
        let mean: Vec<f64> =
            (0..size).map(|i| positions.iter().map(|z| z[i]).sum::<f64>() / count).collect();
        let entry = |i: usize, j: usize| {
            let sum: f64 = positions.iter().map(|z| (z[i] - mean[i]) * (z[j] - mean[j])).sum();
            // A few draws understate the narrowest direction.
            sum / count * if i == j { 1.0 + 1.0 / count } else { 1.0 }
        };
        let covariance: Matrix =
            (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect();
        Some(Self { factor: Cholesky::of(&covariance)?, mean })
    }

    /// A normal variate about a `center`, whose standard deviations are multiplied by `scale`.
    pub(super) fn draw(&self, center: &[f64], scale: f64, random: &mut Stream) -> Vec<f64> {
        let noise: Vec<f64> = center.iter().map(|_| scale * random.normal()).collect();
        self.factor.color(&noise).iter().zip(center).map(|(by, z)| z + by).collect()
    }

    pub(super) fn draw_t(&self, random: &mut Stream) -> Vec<f64> {
        let squares: f64 = (0..FREEDOM).map(|_| random.normal()).map(|x| x * x).sum();
        self.draw(&self.mean, (FREEDOM as f64 / squares).sqrt(), random)
    }

    pub(super) fn ln_t_density(&self, position: &[f64]) -> f64 {
        let offset: Vec<f64> = position.iter().zip(&self.mean).map(|(z, mean)| z - mean).collect();
        let white = self.factor.whiten(&offset);
        -0.5 * (FREEDOM + position.len()) as f64 * libm::log1p(dot(&white, &white) / FREEDOM as f64)
    }
}

//! The paper's J: the distribution of the points' radii.

use std::fmt;
use std::sync::Arc;

use crate::Result;
use crate::error::require;

/// The probability J(r) that a point lies within radius r of the origin.
#[derive(Clone)]
pub struct Radial {
    radius: f64,
    mass_within: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
}

impl Radial {
    /// The distribution with the given J on a disk of the given `radius`.
    ///
    /// # Errors
    ///
    /// Unless the radius is positive and finite, and J rises from J(0) = 0 to J(radius) = 1.
    pub fn from_fn(radius: f64, j: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Result<Self> {
        require(radius > 0.0 && radius <= 1e150, "radius", "positive and finite", radius)?;
        let masses: Vec<f64> = (0..=64).map(|node| j(radius * f64::from(node) / 64.0)).collect();
        let rises = masses[0].abs() < 1e-6 && (masses[64] - 1.0).abs() < 1e-6 && masses.is_sorted();
        let found = format_args!("one that runs from {} to {}", masses[0], masses[64]);
        require(rises, "radial", "a function that rises steadily from 0 to 1", found)?;
        Ok(Self { radius, mass_within: Arc::new(j) })
    }

    /// Points spread evenly over a Euclidean disk: J(r) = r²/R².
    ///
    /// # Errors
    ///
    /// Unless the radius is positive and finite.
    pub fn uniform_disk(radius: f64) -> Result<Self> {
        Self::from_fn(radius, move |r| (r / radius) * (r / radius))
    }

    /// The radii of a random hyperbolic graph: J(r) = (cosh αr - 1)/(cosh αR - 1). At α = 1, the
    /// points are spread evenly over a hyperbolic disk.
    ///
    /// # Errors
    ///
    /// Unless both numbers are positive and finite.
    pub fn hyperbolic(alpha: f64, radius: f64) -> Result<Self> {
        require(alpha > 0.0 && alpha.is_finite(), "alpha", "positive and finite", alpha)?;
        Self::from_fn(radius, move |r| {
            let ratio = libm::expm1(-alpha * r) / libm::expm1(-alpha * radius);
            libm::exp(alpha * (r - radius)) * ratio * ratio
        })
    }

    /// The radius R of the disk that holds all the mass.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// J⁻¹((J(min_r) + J(max_r))/2), by bisection.
    pub(super) fn halve(&self, mut min_r: f64, mut max_r: f64) -> f64 {
        let mass = ((self.mass_within)(min_r) + (self.mass_within)(max_r)) / 2.0;
        for _ in 0..40 {
            let middle = (min_r + max_r) / 2.0;
            if (self.mass_within)(middle) < mass { min_r = middle } else { max_r = middle }
        }
        (min_r + max_r) / 2.0
    }
}

impl fmt::Debug for Radial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Radial").field("radius", &self.radius).finish_non_exhaustive()
    }
}

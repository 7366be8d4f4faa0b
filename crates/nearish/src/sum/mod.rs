//! What sums of probabilities are made of. The [tree](crate::tree) works them out.

mod response;
mod solve;

pub(crate) use self::response::Response;
pub(crate) use self::solve::{Target, solve};
use crate::Result;
use crate::kernel::Fits;
use crate::threads::checkpoint;

/// A number, and the most that it may be off by.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    pub(crate) error: f64,
}

impl Estimate {
    pub(crate) fn between(low: f64, high: f64) -> Self {
        Self { value: low + (high - low) / 2.0, error: (high - low).abs() / 2.0 }
    }
}

impl std::ops::Add for Estimate {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, error: self.error + other.error }
    }
}

/// What is summed over the points, and how well.
pub(crate) struct Summand<'a> {
    pub(crate) fits: Fits,
    pub(crate) response: &'a Response,
    /// The most relative error of a sum.
    pub(crate) tolerance: f64,
}

/// Pairs that wait for their exact probability. They share one call of the kernel.
#[derive(Default)]
pub(crate) struct Pending {
    distances: Vec<f64>,
    weights: Vec<f64>,
    values: Vec<f64>,
}

impl Pending {
    /// Adds a pair. If many wait, it returns their [`sum`](Self::sum), and otherwise 0.
    #[inline]
    pub(crate) fn add(&mut self, distance: f64, weight: f64, summand: &Summand) -> Result<f64> {
        self.distances.push(distance);
        self.weights.push(weight);
        if self.weights.len() < 4096 { Ok(0.0) } else { checkpoint().and(self.sum(summand)) }
    }

    /// The sum over those that wait, which then do so no more.
    pub(crate) fn sum(&mut self, Summand { fits, response, .. }: &Summand) -> Result<f64> {
        if self.weights.is_empty() {
            return Ok(0.0);
        }
        self.values.resize(self.weights.len(), 0.0);
        fits.table.evaluate(&self.distances, &mut self.values)?;
        self.distances.clear();
        Ok(self.weights.drain(..).zip(&self.values).map(|(w, k)| response.at(w, *k)).sum())
    }
}

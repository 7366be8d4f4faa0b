//! What sums of probabilities are made of. The [tree](crate::tree) works them out.

mod response;
mod solve;

pub(crate) use self::response::Response;
pub(crate) use self::solve::{COMPARED, Target, solve};
use crate::Result;
use crate::kernel::{KernelApproximation, Separations};
use crate::space::Place;
use crate::threads::checkpoint;

/// A number, and a bound on its error.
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
    pub(crate) approximation: KernelApproximation,
    pub(crate) response: &'a Response,
    /// The largest relative error of a sum.
    pub(crate) tolerance: f64,
}

/// Pairs that wait for their exact probability.
#[derive(Default)]
pub(crate) struct Pending {
    separations: Separations,
    weights: Vec<f64>,
}

impl Pending {
    /// Adds a pair. Once many are waiting, it returns their [`sum`](Self::sum). Until then it
    /// returns 0.
    #[inline]
    pub(crate) fn add(
        &mut self,
        [from, to]: [&Place; 2],
        weight: f64,
        summand: &Summand,
    ) -> Result<f64> {
        self.separations.push(&summand.approximation.table, from, to);
        self.weights.push(weight);
        if self.weights.len() < 4096 { Ok(0.0) } else { checkpoint().and(self.sum(summand)) }
    }

    /// Returns the sum over the waiting pairs, and empties the list.
    pub(crate) fn sum(&mut self, Summand { approximation, response, .. }: &Summand) -> Result<f64> {
        let pairs = self.weights.drain(..).zip(self.separations.drain(&approximation.table)?);
        Ok(pairs.fold(0.0, |sum, (weight, [_, value])| sum + response.at(weight, value)))
    }
}

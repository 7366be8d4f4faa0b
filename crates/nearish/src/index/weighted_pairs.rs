//! Sums with weights that the caller owns, as a likelihood needs them.

use super::pair_sum::InteractionList;
use super::{Index, Method, PairSum, Sources};
use crate::error::require;
use crate::points::check_weights;
use crate::sum::{Estimate, Response};
use crate::{Kernel, Points, Result};

/// What is summed for each pair, whose probability is p.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Summand {
    /// p itself.
    Probability,
    /// -ln(1 - p), which a log-likelihood loses if the pair is not linked.
    Escape,
}

/// All pairs of a source and an indexed point, with weights that may differ from call to call.
#[derive(Clone, Copy, Debug)]
pub struct WeightedPairs<'a> {
    /// The targets. Their index must have the method `Auto`.
    pub index: &'a Index,
    /// The sources with their weights. Without them, the sources are the indexed points, and none
    /// is paired with itself.
    pub sources: Option<&'a Points>,
    /// The weight of each indexed point as a source, by default 1.
    pub source_weights: Option<&'a [f64]>,
    /// The weight of each target, by default that in the index.
    pub target_weights: Option<&'a [f64]>,
    /// What is summed.
    pub summand: Summand,
}

impl WeightedPairs<'_> {
    fn with_sum<T>(&self, kernel: &Kernel, work: impl FnOnce(&PairSum) -> Result<T>) -> Result<T> {
        let index = self.index;
        require(index.method == Method::Auto, "method", "auto for these sums", index.method)?;
        let mut given = self.source_weights.iter().chain(&self.target_weights);
        given.try_for_each(|weights| check_weights(weights, index.len))?;
        let sources = match self.sources {
            Some(points) => Sources::outside(index, "sources", points)?,
            None => Sources::Weighted(self.source_weights),
        };
        let response = match self.summand {
            Summand::Probability => Response::single(kernel.link()),
            Summand::Escape => Response::escape(kernel.link()),
        };
        work(&PairSum::of(index, &sources, &response, self.target_weights))
    }

    /// The sum for each source, with a relative error of at most `tolerance`.
    pub fn each(&self, kernel: &Kernel, tolerance: f64) -> Result<Vec<f64>> {
        require((0.0..1.0).contains(&tolerance), "tolerance", "from 0 to below 1", tolerance)?;
        self.with_sum(kernel, |sum| sum.each(kernel, tolerance))
    }

    /// The sum over all pairs, with an absolute error of at most `tolerance`.
    pub fn total(&self, kernel: &Kernel, tolerance: f64) -> Result<Estimate> {
        require(tolerance >= 0.0, "tolerance", "0 or more", tolerance)?;
        self.with_sum(kernel, |sum| sum.total(kernel, tolerance))
    }

    /// Like [`total`](Self::total), and also returns the list for [`replay`](Self::replay).
    pub fn record(&self, kernel: &Kernel, tolerance: f64) -> Result<(Estimate, InteractionList)> {
        require(tolerance >= 0.0, "tolerance", "0 or more", tolerance)?;
        self.with_sum(kernel, |sum| sum.record(kernel, tolerance))
    }

    /// The sum over all pairs by a `list` that was recorded for the same points, perhaps with
    /// another kernel and other weights. The result is smooth in the parameters of both.
    ///
    /// Its error is a true bound. If that has grown too large, record a new list.
    pub fn replay(&self, kernel: &Kernel, list: &InteractionList) -> Result<Estimate> {
        self.with_sum(kernel, |sum| sum.replay(kernel, list))
    }
}

//! A small sample of the pairs, which is enough to find the region of the maximum.
//!
//! Nothing is known of the kernel yet, so its controls are spread over all scales of distance.

use super::Data;
use super::sample::{Design, Sample, sum_over};
use crate::fit::inference::{Likelihood, Need};
use crate::kernel::Evaluator;
use crate::random::{Key, Purpose};
use crate::{Error, Kernel, Result};

/// It has about this many cases, among which are the longest edges.
const CASES: f64 = 3000.0;
const LONGEST_EDGES: usize = 30;
/// About this many controls are within each of the radii, and not within the one before.
const CONTROLS_PER_RADIUS: f64 = 1000.0;
/// The radii are these quantiles of the edges' lengths, and then these multiples of the longest.
const QUANTILES: [f64; 8] = [0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 1.0];
const MULTIPLES: [f64; 3] = [1.3, 3.0, 1e30];

#[derive(Clone)]
pub(super) struct Pilot<'a> {
    data: &'a Data<'a>,
    sample: Sample,
    /// If weights are solved for, they are the degrees times one factor here.
    degrees: Option<Vec<f64>>,
}

impl<'a> Pilot<'a> {
    pub(super) fn new(data: &'a Data<'a>) -> Result<Self> {
        let (edges, nodes) = (&data.edges, data.edges.nodes);
        let degrees = data.network.degrees.then(|| edges.degrees());
        let given =
            || data.weights(&data.settings.centers()).unwrap_or_else(|_| vec![1.0; nodes.slots()]);
        let weights = degrees.clone().unwrap_or_else(given);
        let mut lengths: Vec<f64> = edges.pairs.iter().map(|pair| nodes.distance(*pair)).collect();
        lengths.sort_by(f64::total_cmp);
        let last = lengths.len() - 1;
        let radii = QUANTILES.map(|share| lengths[(share * last as f64) as usize]).into_iter();
        let radii = radii.chain(MULTIPLES.map(|factor| factor * lengths[last].max(1e-30)));

        let typical = weights.iter().sum::<f64>() / weights.len() as f64;
        let (mut steps, mut within) = (Vec::new(), 0.0f64);
        for radius in radii {
            // A few sources can miss the short pairs, but there are at least as many pairs as edges.
            let edges_within = lengths.partition_point(|length| *length <= radius) as f64;
            within = within
                .max(nodes.pairs_within(radius, &weights, 250)?)
                .max(edges_within * typical * typical);
            steps.push((radius, CONTROLS_PER_RADIUS / within));
        }
        let chance = move |d: f64| {
            steps.iter().find(|(radius, _)| d <= *radius).unwrap_or(&steps[steps.len() - 1]).1
        };
        let (share, long) =
            ((CASES / lengths.len() as f64).min(1.0), lengths[last.saturating_sub(LONGEST_EDGES)]);
        let key = Key::new(0, Purpose::Fit);
        let case_chance = &|number: usize, length: f64| match length > long
            || (length == long && number.is_multiple_of(64))
        {
            true => 1.0,
            false => share * f64::from(key.child(number as u64).uniform() < share),
        };
        let (kernel, has_offsets) = (&Kernel::from_fn(chance), data.network.kernel.axes() > 0);
        let sample =
            Sample::draw(Design { edges, case_chance, kernel, weights: &weights, has_offsets })?;
        Ok(Self { data, sample, degrees })
    }

    /// The values of the kernel in the bins, and the factor that they lack.
    ///
    /// With degrees as weights, that factor gives the observed number of edges.
    fn scaled_values(&self, values: &[f64]) -> Result<(Vec<f64>, f64)> {
        let kernel = Evaluator::new(&self.data.kernel(values)?, self.data.edges.nodes.index)?;
        let Some(degrees) = &self.degrees else {
            return Ok((self.sample.values(&kernel, 0.0)?, 1.0));
        };
        let values = self.sample.values(&kernel, self.data.edges.level(&kernel)?)?;
        let (wanted, pairs) = (self.sample.edge_count(), &self.sample.pairs);
        let mut factor = 1.0 / degrees.iter().sum::<f64>();
        for _ in 0..30 {
            let miss =
                |pair: super::sample::Pair| 1.0 / (1.0 + factor * pair.product(degrees, &values));
            let expected = sum_over(pairs, |pair| 1.0 - miss(pair));
            let slope = sum_over(pairs, |pair| miss(pair) * (1.0 - miss(pair))) / expected;
            let step = libm::log(wanted / expected) / slope.max(0.2);
            factor *= libm::exp(step.clamp(-20.0, 20.0));
            if step.abs() < 1e-3 || step.is_nan() {
                break;
            }
        }
        Ok((values, factor))
    }

    /// The factor on the degrees that makes them weights, at some `values` of the parameters.
    pub(super) fn factor_on_degrees(&self, values: &[f64]) -> Result<f64> {
        Ok(Some(self.scaled_values(values)?.1.sqrt())
            .filter(|factor| factor.is_normal())
            .unwrap_or(1.0))
    }
}

impl Likelihood for Pilot<'_> {
    type Hidden = ();

    fn at(&mut self, values: &[f64], _: Need) -> Result<f64> {
        super::or_impossible((|| {
            let (mut kernel, factor) = self.scaled_values(values)?;
            kernel.iter_mut().for_each(|value| *value *= factor);
            let link = self.data.link();
            Ok(match &self.degrees {
                Some(degrees) => self.sample.log_likelihood(link, degrees, &kernel),
                None => self.sample.log_likelihood(link, &self.data.weights(values)?, &kernel),
            })
        })())
    }

    fn explain(&mut self, values: &[f64]) -> Error {
        self.data.explain(values)
    }

    fn record(&mut self, _: &[f64]) -> Result<()> {
        Ok(())
    }
}

//! A sample of the pairs that is kept in step with a model, and the weights that are solved with it.

use super::edges::Edges;
use super::newton::{Equations, exponentials};
use super::sample::{Design, Sample};
use crate::kernel::{Evaluator, Link};
use crate::{Error, Kernel, Result};

/// A sample has about this many controls for each edge, and at least this many in all.
const CONTROLS_PER_EDGE: f64 = 3.0;
const FEWEST_CONTROLS: f64 = 40_000.0;
/// Weights that are solved for get at least about this many controls each, unless their chances would
/// have to be raised by more than the second number.
const CONTROLS_PER_NODE: f64 = 10.0;
const MOST_RAISE: f64 = 256.0;
/// A sample is drawn again once ln x has changed by this much in the root mean square, or the
/// logarithm of one weight by the second number.
const MOST_CHANGE: f64 = 0.35;
const MOST_CHANGE_OF_ONE: f64 = 2.0;
/// The most by which an expected degree may miss, as a share of the degree.
const DEGREE_TOLERANCE: f64 = 1e-3;
/// The most exact sums of one search for the weights.
const MOST_ROUNDS: usize = 30;

/// A sample, with the model that it was drawn for.
#[derive(Clone)]
pub(super) struct DrawnSample {
    pub(super) sample: Sample,
    weights: Vec<f64>,
    values: Vec<f64>,
}

impl DrawnSample {
    /// Draws controls in proportion to their odds by a `kernel` and some `weights`. Those are relative
    /// to a `level`.
    ///
    /// If the weights are solved for, the `variances` of the degrees are given. A node whose edges are
    /// nearly certain has a small variance, and its weight then depends on a few unlikely pairs.
    pub(super) fn new(
        edges: &Edges,
        (kernel, level): (&Kernel, f64),
        weights: &[f64],
        variances: Option<&[f64]>,
    ) -> Result<Self> {
        let edge_count = variances
            .map_or(0.0, |all| all.iter().sum::<f64>() / 2.0)
            .max(edges.pairs.len() as f64);
        let factor = CONTROLS_PER_EDGE.max(FEWEST_CONTROLS / edge_count);
        let is_complete = edges.nodes.pair_count() <= 2.0 * FEWEST_CONTROLS;
        let scale = factor.sqrt() * libm::exp(-level / 2.0);
        let raised = |(slot, weight): (usize, &f64)| match variances.map(|all| all[slot]) {
            Some(0.0) => 0.0,
            _ if is_complete => 1.0,
            Some(variance) => {
                scale * weight * (CONTROLS_PER_NODE / (factor * variance)).clamp(1.0, MOST_RAISE)
            }
            None => scale * weight,
        };
        let certain = Kernel::parse("1")?;
        let sample = Sample::draw(Design {
            edges,
            case_chance: &|_, _| 1.0,
            kernel: if is_complete { &certain } else { kernel },
            weights: &weights.iter().enumerate().map(raised).collect::<Vec<_>>(),
            has_offsets: kernel.axes() > 0,
        })?;
        let values = sample.values(&Evaluator::new(kernel, edges.nodes.index)?, level)?;
        Ok(Self { sample, weights: weights.to_vec(), values })
    }

    /// Whether it still suits some `weights` and `values` of the kernel.
    pub(super) fn suits(&self, weights: &[f64], values: &[f64]) -> bool {
        let pairs = self.sample.pairs.iter().step_by(self.sample.pairs.len() / 2000 + 1);
        let changes = pairs.map(|pair| {
            libm::log(pair.product(weights, values) / pair.product(&self.weights, &self.values))
        });
        let squares: Vec<f64> = changes
            .filter(|change| !change.is_nan())
            .map(|change| (change * change).min(4.0))
            .collect();
        let has_grown = |(now, then): (&f64, &f64)| *now > libm::exp(MOST_CHANGE_OF_ONE) * then;
        squares.iter().sum::<f64>() <= MOST_CHANGE * MOST_CHANGE * squares.len() as f64
            && !weights.iter().zip(&self.weights).any(has_grown)
    }
}

/// Weights that give each node its degree, for a kernel that may change.
#[derive(Clone)]
pub(super) struct DegreeWeights<'a> {
    edges: &'a Edges<'a>,
    degrees: Vec<f64>,
    /// The logarithms of the weights, relative to the kernel's level. They are 0 for no degree.
    logarithms: Vec<f64>,
    /// The highest profile log-likelihood since the latest exact sums. The logarithms are for that.
    highest: f64,
    /// The sample, with its equations.
    calibrated: Option<(DrawnSample, Equations)>,
    /// About the most by which an expected degree misses now, as a share.
    pub(super) miss: f64,
    /// Whether the latest round has removed too little of the error, so that another sample is needed.
    has_stalled: bool,
    /// The tolerance of the last and finest sums.
    finest: f64,
}

/// What a round of exact sums has found.
pub(super) struct Round {
    pub(super) has_new_sample: bool,
    /// The slot whose expected degree missed most, and that expectation.
    worst: (usize, f64),
    /// Whether all degrees were close enough.
    is_settled: bool,
}

impl<'a> DegreeWeights<'a> {
    /// Begins with the `degrees` times a `factor`. A log-likelihood must be within a `tolerance`.
    pub(super) fn new(
        edges: &'a Edges<'a>,
        degrees: Vec<f64>,
        factor: f64,
        tolerance: f64,
    ) -> Self {
        let start = |degree: &f64| if *degree > 0.0 { libm::log(factor * degree) } else { 0.0 };
        // Degrees that are off by a share s lose about m s² of the log-likelihood of m edges. The
        // true error of a sum is far below its tolerance.
        let finest =
            (10.0 * (tolerance / edges.pairs.len().max(1) as f64).sqrt()).clamp(1e-9, 3e-4);
        let logarithms = degrees.iter().map(start).collect();
        Self {
            edges,
            degrees,
            logarithms,
            highest: f64::NEG_INFINITY,
            calibrated: None,
            miss: 1.0,
            has_stalled: false,
            finest,
        }
    }

    /// A `kernel` for single pairs, and its level.
    fn leveled(&self, kernel: &Kernel) -> Result<(Evaluator, f64)> {
        let evaluator = Evaluator::new(kernel, self.edges.nodes.index)?;
        self.edges.level(&evaluator).map(|level| (evaluator, level))
    }

    fn at_level(&self, level: f64) -> Vec<f64> {
        let weight = |(own, degree): (&f64, &f64)| {
            if *degree > 0.0 { libm::exp(own - level / 2.0) } else { 0.0 }
        };
        self.logarithms.iter().zip(&self.degrees).map(weight).collect()
    }

    /// The present weights, for a `kernel`.
    pub(super) fn weights(&self, kernel: &Kernel) -> Result<Vec<f64>> {
        Ok(self.at_level(self.leveled(kernel)?.1))
    }

    /// Works out the expected degrees exactly, calibrates the sample by them, and solves again.
    pub(super) fn improve(&mut self, kernel: &Kernel) -> Result<Round> {
        let (evaluator, level) = self.leveled(kernel)?;
        let (mut kept, mut variances, mut has_new_sample) = (None, self.degrees.clone(), true);
        if let Some((drawn, equations)) = self.calibrated.take() {
            let values = drawn.sample.values(&evaluator, level)?;
            has_new_sample = !drawn.suits(&self.at_level(0.0), &values);
            if has_new_sample || self.has_stalled {
                variances = equations.variances(&drawn.sample, &values, &self.logarithms);
            } else {
                kept = Some(drawn);
            }
        }
        let was_kept = kept.is_some();
        let tolerance = (0.1 * self.miss).clamp(self.finest, 0.2);
        let mut expected = self.expected(kernel, level, tolerance)?;
        // A sample is of no use to a node whose weight is still far off.
        for _ in 0..if has_new_sample { 10 } else { 0 } {
            if self.worst(&expected).1 < 1.5 {
                break;
            }
            self.scale_toward_degrees(&expected);
            expected = self.expected(kernel, level, tolerance)?;
        }
        let mut drawn = match kept {
            Some(drawn) => drawn,
            None => DrawnSample::new(
                self.edges,
                (kernel, level),
                &self.at_level(0.0),
                Some(&variances),
            )?,
        };
        let values = drawn.sample.values(&evaluator, level)?;
        let equations = Equations::calibrate(
            &mut drawn.sample,
            &values,
            &self.logarithms,
            &self.degrees,
            (&self.balanced(&expected), tolerance),
        );
        equations.solve(&drawn.sample, &values, &mut self.logarithms, self.finest / 10.0)?;
        self.calibrated = Some((drawn, equations));
        self.highest = f64::NEG_INFINITY;

        let (slot, miss) = self.worst(&expected);
        self.has_stalled = was_kept && miss > 2.0 * self.miss;
        // A round leaves about a fifth of the error that it has found.
        self.miss = miss / 5.0;
        let is_settled = tolerance <= self.finest
            && miss <= (4.0 * self.finest).min(0.99 * DEGREE_TOLERANCE - tolerance);
        Ok(Round { has_new_sample, worst: (slot, expected[slot]), is_settled })
    }

    fn expected(&self, kernel: &Kernel, level: f64, tolerance: f64) -> Result<Vec<f64>> {
        let expected = self.edges.nodes.degrees(kernel, &self.at_level(level), tolerance)?;
        match (0..expected.len()).find(|slot| expected[*slot] == 0.0 && self.degrees[*slot] > 0.0) {
            Some(slot) => Err(self.unreachable(slot, 0.0)),
            None => Ok(expected),
        }
    }

    /// The `expected` degrees, with those of the targets scaled to the total of the sources.
    ///
    /// The errors of the sums make the two totals differ slightly, and no weights could remove that
    /// difference. The search would keep moving a factor from one side to the other.
    fn balanced(&self, expected: &[f64]) -> Vec<f64> {
        let offset = self.edges.nodes.offset();
        let mut balanced = expected.to_vec();
        if offset > 0 {
            let total = |all: &[f64]| all.iter().sum::<f64>();
            let asked = total(&self.degrees[offset..]) - total(&self.degrees[..offset]);
            let factor = (total(&expected[..offset]) + asked) / total(&expected[offset..]);
            balanced[offset..].iter_mut().for_each(|degree| *degree *= factor);
        }
        balanced
    }

    /// The slot whose `expected` degree misses most, and the logarithm of the factor by which it does.
    fn worst(&self, expected: &[f64]) -> (usize, f64) {
        let slots = (0..expected.len()).filter(|slot| self.degrees[*slot] > 0.0);
        let misses = slots.map(|slot| (slot, libm::log(self.degrees[slot] / expected[slot]).abs()));
        misses.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
    }

    /// One step of iterative proportional fitting. All nodes move at once, so each goes only a part
    /// of its way.
    fn scale_toward_degrees(&mut self, expected: &[f64]) {
        let total = |all: &[f64]| libm::log(all.iter().sum());
        let common = total(&self.degrees) - total(expected);
        for slot in (0..expected.len()).filter(|slot| self.degrees[*slot] > 0.0) {
            let own = libm::log(self.degrees[slot]) - libm::log(expected[slot]) - common;
            self.logarithms[slot] += common / 2.0 + own - (own / 3.0).clamp(-1.0, 1.0);
        }
    }

    /// Improves the weights until exact sums show that all degrees are close enough.
    pub(super) fn settle(&mut self, kernel: &Kernel) -> Result<Vec<f64>> {
        let mut worst = (0, 0.0);
        for _ in 0..MOST_ROUNDS {
            let round = self.improve(kernel)?;
            if round.is_settled {
                return self.weights(kernel);
            }
            worst = round.worst;
        }
        Err(self.unreachable(worst.0, worst.1))
    }

    pub(super) fn unreachable(&self, slot: usize, reached: f64) -> Error {
        let nodes = self.edges.nodes;
        let kind = if !nodes.directed {
            "degree"
        } else if slot < nodes.len() {
            "out-degree"
        } else {
            "in-degree"
        };
        Error::Point {
            row: nodes.id(slot),
            problem: format!(
                "no weights give it the {kind} {}; the closest that was reached is {reached:.3}\nhint: a node needs enough \
                 others within the kernel's reach, whose degrees leave room for it. Widen the kernel, or lower the degree",
                self.degrees[slot]
            ),
        }
    }

    /// The sample's log-likelihood for a `kernel`, at the weights that are best for that.
    pub(super) fn profile(&mut self, kernel: &Kernel) -> Result<f64> {
        let (evaluator, level) = self.leveled(kernel)?;
        let Some((DrawnSample { sample, .. }, equations)) = &self.calibrated else {
            return Ok(f64::NEG_INFINITY);
        };
        let values = sample.values(&evaluator, level)?;
        let (of_edges, mut logarithms) =
            (sample.ln_kernel_of_edges(&values), self.logarithms.clone());
        if !of_edges.is_finite() {
            return Ok(f64::NEG_INFINITY);
        }
        let height = of_edges + equations.solve(sample, &values, &mut logarithms, 1.0)?;
        if height > self.highest {
            (self.highest, self.logarithms) = (height, logarithms);
        }
        Ok(height)
    }

    /// The log-determinant of the degrees' covariance for a `kernel`, at the weights that are best for that.
    pub(super) fn ln_determinant(&self, kernel: &Kernel) -> Result<f64> {
        let (evaluator, level) = self.leveled(kernel)?;
        let Some((DrawnSample { sample, .. }, equations)) = &self.calibrated else {
            return Ok(f64::NAN);
        };
        let (values, mut logarithms) = (sample.values(&evaluator, level)?, self.logarithms.clone());
        equations.solve(sample, &values, &mut logarithms, 1e-5)?;
        Ok(equations.ln_determinant(sample, &values, &logarithms))
    }

    /// The sample's log-likelihood for a `kernel`, at the present weights.
    pub(super) fn without_solving(&self, kernel: &Kernel) -> Result<f64> {
        let (evaluator, level) = self.leveled(kernel)?;
        let Some((DrawnSample { sample, .. }, _)) = &self.calibrated else {
            return Ok(f64::NEG_INFINITY);
        };
        Ok(sample.log_likelihood(
            Link::Odds,
            &exponentials(&self.logarithms),
            &sample.values(&evaluator, level)?,
        ))
    }

    /// Makes the weights those that the sample gives for a `kernel`.
    pub(super) fn move_to(&mut self, kernel: &Kernel) -> Result<()> {
        self.highest = f64::NEG_INFINITY;
        self.profile(kernel).map(drop)
    }
}

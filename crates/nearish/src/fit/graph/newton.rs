//! Finds the weights that give each node its degree, over a sample of the pairs.
//!
//! With λ the logarithms of the weights, and k the degrees, they maximize the concave function
//! Σ k λ - Σ ln(1 + x). That is done by Newton's method, with conjugate gradients for each step.

use super::sample::{Pair, Sample, ln_1p};
use crate::Result;
use crate::fit::inference::matrix::dot;
use crate::parallel::PIECE;
use crate::threads::checkpoint;

/// No step changes a logarithm by more than this.
const LONGEST_STEP: f64 = 2.0;
const DAMPING: f64 = 0.5 / LONGEST_STEP;
/// Some degrees cannot be reached, or only by infinite weights. So the steps are limited.
const MOST_STEPS: usize = 16;
const MOST_CONJUGATE_GRADIENTS: usize = 400;
/// The passes that rescale the counts of the controls in one calibration.
const RESCALINGS: usize = 4;

/// The degrees, and the difference that exact sums have shown between all pairs and the sample.
#[derive(Clone)]
pub(super) struct Equations {
    degrees: Vec<f64>,
    /// The logarithms at which the sums were exact.
    center: Vec<f64>,
    /// What each exact sum had more than the sample's, there.
    defects: Vec<f64>,
    /// The relative tolerance of those sums.
    tolerance: f64,
}

/// The objective at some logarithms, with its derivatives.
struct Expansion {
    value: f64,
    gradient: Vec<f64>,
    /// Minus the second derivatives by one slot, and by the two slots of each pair.
    diagonal: Vec<f64>,
    couplings: Vec<f32>,
}

pub(super) fn exponentials(logarithms: &[f64]) -> Vec<f64> {
    logarithms.iter().map(|logarithm| libm::exp(*logarithm)).collect()
}

#[inline(always)]
fn add_to_both(sums: &mut [f64], pair: Pair, term: f64) {
    pair.slots.into_iter().for_each(|slot| sums[slot as usize] += term);
}

impl Equations {
    /// Fits a `sample` to the `exact` expected degrees at some `logarithms` and kernel `values`.
    ///
    /// The counts of the controls that were not certain are scaled, so that each node's sum is
    /// nearly right. What is left is its defect.
    pub(super) fn calibrate(
        sample: &mut Sample,
        values: &[f64],
        logarithms: &[f64],
        degrees: &[f64],
        (exact, tolerance): (&[f64], f64),
    ) -> Self {
        let weights = exponentials(logarithms);
        let mut factors = vec![1.0; degrees.len()];
        let mut defects = Vec::new();
        for _ in 0..=RESCALINGS {
            let [mut certain, mut sampled] = [(); 2].map(|()| vec![0.0; degrees.len()]);
            for pair in &mut sample.pairs {
                let x = pair.product(&weights, values);
                let sums = if pair.count == 1.0 {
                    &mut certain
                } else {
                    pair.count *=
                        (factors[pair.slots[0] as usize] * factors[pair.slots[1] as usize]) as f32;
                    &mut sampled
                };
                add_to_both(sums, *pair, f64::from(pair.count) * x / (1.0 + x));
            }
            defects = (0..degrees.len())
                .map(|slot| exact[slot] - certain[slot] - sampled[slot])
                .collect();
            for (slot, factor) in
                factors.iter_mut().enumerate().filter(|(slot, _)| sampled[*slot] > 0.0)
            {
                // Both ends of a pair are scaled at once, so each takes only a part of its ratio.
                *factor = libm::pow((1.0 + defects[slot] / sampled[slot]).clamp(0.6, 1.6), 0.7);
            }
        }
        Self { degrees: degrees.to_vec(), center: logarithms.to_vec(), defects, tolerance }
    }

    /// How fast the defect in a `slot` is taken to grow with its logarithm. That keeps the maximum
    /// unique and finite, even for a node without controls. It also keeps the errors of the sums from
    /// moving the weights far in a direction that hardly changes any degree.
    fn stiffness(&self, slot: usize) -> f64 {
        if self.degrees[slot] == 0.0 {
            1.0
        } else {
            self.defects[slot].abs() + 0.1 * self.tolerance * self.degrees[slot]
        }
    }

    /// The variance of each degree at some `logarithms`, which is 0 only for a degree of 0.
    pub(super) fn variances(
        &self,
        sample: &Sample,
        values: &[f64],
        logarithms: &[f64],
    ) -> Vec<f64> {
        let diagonal = self.expand(sample, values, logarithms).diagonal;
        diagonal.iter().zip(&self.degrees).map(|(variance, degree)| variance.min(*degree)).collect()
    }

    /// The log-determinant of the covariance of the degrees, to second order in their correlations.
    pub(super) fn ln_determinant(
        &self,
        sample: &Sample,
        values: &[f64],
        logarithms: &[f64],
    ) -> f64 {
        let Expansion { diagonal, couplings, .. } = self.expand(sample, values, logarithms);
        let squared_correlation = |(pair, coupling): (&Pair, f32)| {
            let [a, b] = pair.slots.map(|slot| diagonal[slot as usize]);
            f64::from(coupling * coupling / pair.count) / (a * b)
        };
        let correlations: f64 = sample.pairs.iter().zip(couplings).map(squared_correlation).sum();
        diagonal.iter().map(|variance| libm::log(*variance)).sum::<f64>() - correlations
    }

    fn expand(&self, sample: &Sample, values: &[f64], logarithms: &[f64]) -> Expansion {
        let (weights, slots) = (exponentials(logarithms), 0..logarithms.len());
        let shift = |slot: usize| logarithms[slot] - self.center[slot];
        let slope = |slot: usize| {
            self.degrees[slot] - self.defects[slot] - self.stiffness(slot) * shift(slot)
        };
        let mut sums: Vec<[f64; 2]> =
            slots.clone().map(|slot| [-slope(slot), self.stiffness(slot)]).collect();
        let mut couplings = Vec::with_capacity(sample.pairs.len());
        let mut value: f64 = slots
            .map(|slot| (slope(slot) + self.stiffness(slot) * shift(slot) / 2.0) * shift(slot))
            .sum();
        for pairs in sample.pairs.chunks(PIECE) {
            let mut escapes = 0.0;
            couplings.extend(pairs.iter().map(|pair| {
                let (x, count) = (pair.product(&weights, values), f64::from(pair.count));
                let miss = 1.0 / (1.0 + x);
                let (mean, variance) = (count * x * miss, (count * x * miss * miss) as f32);
                escapes += count * ln_1p(x);
                for slot in pair.slots {
                    let sum = &mut sums[slot as usize];
                    *sum = [sum[0] + mean, sum[1] + f64::from(variance)];
                }
                variance
            }));
            value -= escapes;
        }
        let (gradient, diagonal) = sums.into_iter().map(|[excess, bend]| (-excess, bend)).unzip();
        Expansion { value, gradient, diagonal, couplings }
    }

    /// Moves the `logarithms` to the maximum, and returns that. It ends once no node's degree is off
    /// by more than a `share` of it, and the maximum is known to about 10⁻⁵.
    pub(super) fn solve(
        &self,
        sample: &Sample,
        values: &[f64],
        logarithms: &mut Vec<f64>,
        share: f64,
    ) -> Result<f64> {
        let mut at = self.expand(sample, values, logarithms);
        for _ in 0..MOST_STEPS {
            let mut step = self.newton_step(sample, &at)?;
            let gain = dot(&step, &at.gradient) / 2.0;
            let longest = step.iter().fold(0.0, |most: f64, by| most.max(by.abs()));
            step.iter_mut().for_each(|by| *by = by.clamp(-LONGEST_STEP, LONGEST_STEP));
            let moved = |part: f64| -> Vec<f64> {
                logarithms.iter().zip(&step).map(|(own, by)| own + part * by).collect()
            };
            // What a step leaves of an error is at most in proportion to its length.
            let left = longest.min(1.0);
            let is_close = |(off, degree): (&f64, &f64)| off.abs() * left <= share * degree;
            if gain * left < 1e-5 && at.gradient.iter().zip(&self.degrees).all(is_close) {
                *logarithms = moved(1.0);
                at.value += gain;
                break;
            }
            let mut trials = [1.0, 0.3, 0.05]
                .into_iter()
                .map(moved)
                .map(|trial| (self.expand(sample, values, &trial), trial));
            // Near the maximum, the rounding of the value can exceed the gain.
            let floor = at.value - 1e-12 * at.value.abs();
            let Some(better) = trials.find(|(own, _)| own.value >= floor) else { break };
            (at, *logarithms) = better;
        }
        Ok(at.value + dot(&self.degrees, &self.center))
    }

    /// Conjugate gradients, with the diagonal as the preconditioner.
    fn newton_step(&self, sample: &Sample, at: &Expansion) -> Result<Vec<f64>> {
        // Levenberg's damping keeps the step short along a direction with next to no curvature. It
        // vanishes with the gradient.
        let damped = |(bend, slope): (&f64, &f64)| bend + DAMPING * slope.abs();
        let diagonal: Vec<f64> = at.diagonal.iter().zip(&at.gradient).map(damped).collect();
        let scaled = |residual: &[f64]| -> Vec<f64> {
            residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect()
        };
        let (mut step, mut residual) = (vec![0.0; at.gradient.len()], at.gradient.clone());
        let mut direction = scaled(&residual);
        let (mut size, mut gain) = (dot(&residual, &direction), 0.0);
        for _ in 0..MOST_CONJUGATE_GRADIENTS {
            if size <= 1e-5 * gain + 1e-18 {
                break;
            }
            checkpoint()?;
            let mut image: Vec<f64> = direction.iter().zip(&diagonal).map(|(p, d)| p * d).collect();
            for (pair, coupling) in sample.pairs.iter().zip(&at.couplings) {
                let ([a, b], coupling) =
                    (pair.slots.map(|slot| slot as usize), f64::from(*coupling));
                image[a] += coupling * direction[b];
                image[b] += coupling * direction[a];
            }
            let length = size / dot(&direction, &image);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            gain += length * size;
            step.iter_mut().zip(&direction).for_each(|(own, p)| *own += length * p);
            residual.iter_mut().zip(&image).for_each(|(own, q)| *own -= length * q);
            let next = scaled(&residual);
            let before = std::mem::replace(&mut size, dot(&residual, &next));
            direction.iter_mut().zip(next).for_each(|(p, z)| *p = z + size / before * *p);
        }
        Ok(step)
    }
}

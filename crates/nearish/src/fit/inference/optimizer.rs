//! Finds a maximum by Newton's method with Levenberg's damping. Derivatives are finite differences.
//!
//! Where that stalls, as at a step in a kernel, a pattern search (Hooke and Jeeves 1961) goes on.

use super::matrix::{Cholesky, Matrix, dot, shifted};
use super::{Likelihood, Need, Prior};
use crate::Result;
use crate::random::Stream;
use crate::threads::checkpoint;

/// The search ends once a Newton step promises less than this.
const SMALLEST_GAIN: f64 = 1e-7;
/// A peak counts as found if no more than this was promised.
const ACCEPTED_GAIN: f64 = 5e-3;
const MOST_STEPS: usize = 60;
/// No step is longer in any position.
const LONGEST_STEP: f64 = 2.0;
/// Differences are taken over this share of a position's conditional standard error.
const DIFFERENCE: f64 = 0.1;

/// The values of the parameters at a `position`.
pub(super) fn values(priors: &[Prior], position: &[f64]) -> Vec<f64> {
    priors.iter().zip(position).map(|(prior, z)| prior.value(*z)).collect()
}

/// A maximum.
#[derive(Clone, Debug)]
pub(super) struct Peak {
    pub(super) position: Vec<f64>,
    pub(super) height: f64,
    /// Minus the second derivatives by the positions.
    pub(super) information: Matrix,
    pub(super) has_converged: bool,
}

/// A log-likelihood or a log-posterior, as a function of the positions.
pub(super) struct Objective<'a, L> {
    pub(super) model: &'a mut L,
    pub(super) priors: &'a [Prior],
    pub(super) with_prior: bool,
}

fn moved(position: &[f64], moves: &[(usize, f64)]) -> Vec<f64> {
    let mut moved = position.to_vec();
    moves.iter().for_each(|(axis, by)| moved[*axis] += by);
    moved
}

impl<L: Likelihood> Objective<'_, L> {
    pub(super) fn at(&mut self, position: &[f64], need: Need) -> Result<f64> {
        checkpoint()?;
        let densities = self.priors.iter().zip(position).map(|(prior, z)| prior.ln_density(*z));
        let ln_prior = if self.with_prior { densities.sum() } else { 0.0 };
        let need = match need {
            Need::Above(floor) => Need::Above(floor - ln_prior),
            rough => rough,
        };
        let height = ln_prior + self.model.at(&values(self.priors, position), need)?;
        Ok(if height.is_nan() { f64::NEG_INFINITY } else { height })
    }

    /// The same, where only a result above the `floor` matters.
    fn above(&mut self, position: &[f64], need: Need, floor: f64) -> Result<f64> {
        self.at(position, if need == Need::FULL { Need::Above(floor) } else { need })
    }

    /// The best of the priors' center and so many random positions, unless all are impossible.
    fn screen(
        &mut self,
        count: usize,
        need: Need,
        random: &mut Stream,
    ) -> Result<Option<Vec<f64>>> {
        let (mut best, mut highest) = (None, f64::NEG_INFINITY);
        for attempt in 0..=count {
            let position: Vec<f64> = self
                .priors
                .iter()
                .map(|_| if attempt == 0 { 0.0 } else { 1.5 * random.normal() })
                .collect();
            let height = self.above(&position, need, highest)?;
            if height > highest {
                (best, highest) = (Some(position), height);
            }
        }
        Ok(best)
    }

    /// The maximum, unless no possible position is found.
    pub(super) fn maximize(&mut self, random: &mut Stream) -> Result<Option<Peak>> {
        let dimension = self.priors.len();
        if let Some(start) = self.screen(8 * dimension, Need::Glance, random)? {
            let rough = self.climb(start, Need::Smooth)?;
            if self.at(&rough.position, Need::FULL)?.is_finite() {
                return self.polish(rough).map(Some);
            }
        }
        let Some(start) = self.screen(50 * dimension, Need::FULL, random)? else { return Ok(None) };
        let peak = self.climb(start, Need::FULL)?;
        self.polish(peak).map(Some)
    }

    /// Climbs on from a `peak` with the full accuracy.
    fn polish(&mut self, peak: Peak) -> Result<Peak> {
        let widths =
            (0..peak.position.len()).map(|axis| width(peak.information[axis][axis])).collect();
        let peak = self.newton(peak.position, widths, Need::FULL)?;
        if peak.has_converged {
            return Ok(peak);
        }
        let position = self.search_pattern(peak.position, peak.height)?;
        self.climb(position, Need::FULL)
    }

    pub(super) fn climb(&mut self, start: Vec<f64>, need: Need) -> Result<Peak> {
        let widths = vec![1e-3; start.len()];
        self.newton(start, widths, need)
    }

    fn newton(&mut self, mut position: Vec<f64>, mut widths: Vec<f64>, need: Need) -> Result<Peak> {
        let mut height = self.at(&position, need)?;
        let smallest_gain = if need == Need::FULL { SMALLEST_GAIN } else { ACCEPTED_GAIN };
        for count in 0.. {
            let (gradient, information) = self.derivatives(&position, height, &widths, need)?;
            widths = (0..widths.len()).map(|axis| width(information[axis][axis])).collect();
            let (mut damping, mut promised, mut better) = (1e-6, None, None);
            while better.is_none() && damping < 1e14 && count < MOST_STEPS {
                if let Some(step) = newton_step(&gradient, &shifted(&information, damping)) {
                    let gain = 0.5 * dot(&step, &gradient);
                    promised.get_or_insert(gain);
                    if gain < smallest_gain {
                        break;
                    }
                    let trial: Vec<f64> =
                        position.iter().zip(&step).map(|(z, by)| z + by).collect();
                    better = Some((self.above(&trial, need, height)?, trial))
                        .filter(|(own, _)| *own > height);
                }
                damping = (4.0 * damping).max(if promised.is_some() { 0.1 } else { 0.0 });
            }
            let Some(better) = better else {
                let has_converged = promised.is_some_and(|gain| gain < ACCEPTED_GAIN);
                return Ok(Peak { position, height, information, has_converged });
            };
            (height, position) = better;
        }
        unreachable!("the last step finds nothing better")
    }

    /// The gradient and minus the second derivatives at a `position` of this `height`.
    fn derivatives(
        &mut self,
        position: &[f64],
        height: f64,
        widths: &[f64],
        need: Need,
    ) -> Result<(Vec<f64>, Matrix)> {
        let mut both_ways = |moves: &[(usize, f64)]| -> Result<[f64; 2]> {
            let back: Vec<_> = moves.iter().map(|(axis, by)| (*axis, -by)).collect();
            let [up, down] =
                [self.at(&moved(position, moves), need)?, self.at(&moved(position, &back), need)?];
            Ok([(up - down) / 2.0, 2.0 * height - up - down])
        };
        let size = widths.len();
        let single =
            (0..size).map(|axis| both_ways(&[(axis, widths[axis])])).collect::<Result<Vec<_>>>()?;
        let mut information = vec![vec![0.0; size]; size];
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let bend = match i == j {
                true => single[i][1],
                false => {
                    (both_ways(&[(i, widths[i]), (j, widths[j])])?[1] - single[i][1] - single[j][1])
                        / 2.0
                }
            };
            information[i][j] = bend / (widths[i] * widths[j]);
            information[j][i] = information[i][j];
        }
        Ok((
            single.iter().zip(widths).map(|([rise, _], width)| rise / width).collect(),
            information,
        ))
    }

    /// Moves along the axes for as long as that helps, in ever shorter steps.
    fn search_pattern(&mut self, mut position: Vec<f64>, mut height: f64) -> Result<Vec<f64>> {
        let mut length = 0.5;
        for _ in 0..200 {
            let before = position.clone();
            for (axis, by) in (0..position.len()).flat_map(|axis| [(axis, length), (axis, -length)])
            {
                let trial = moved(&position, &[(axis, by)]);
                let own = self.at(&trial, Need::Above(height))?;
                if own > height + SMALLEST_GAIN {
                    (position, height) = (trial, own);
                }
            }
            let onward: Vec<f64> =
                position.iter().zip(&before).map(|(now, then)| 2.0 * now - then).collect();
            if position != before {
                let own = self.at(&onward, Need::Above(height))?;
                if own > height {
                    (position, height) = (onward, own);
                }
            } else if length < 1e-4 {
                break;
            } else {
                length /= 2.0;
            }
        }
        Ok(position)
    }
}

/// The width of a difference along an axis with this `curvature`.
fn width(curvature: f64) -> f64 {
    if curvature.is_finite() {
        (DIFFERENCE / curvature.abs().sqrt()).clamp(1e-8, 0.05)
    } else {
        1e-3
    }
}

/// The Newton step, if the `information` is positive definite and the step is not too long.
fn newton_step(gradient: &[f64], information: &Matrix) -> Option<Vec<f64>> {
    let inverse = Cholesky::of(information)?.inverse();
    let step: Vec<f64> = inverse.iter().map(|row| dot(row, gradient)).collect();
    step.iter().all(|by| by.abs() <= LONGEST_STEP).then_some(step)
}

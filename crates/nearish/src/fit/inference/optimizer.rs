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
/// No difference of a defect is taken over more than this in any position.
const LONGEST_DIFFERENCE: f64 = 0.2;
/// A pattern search ends once no move changes the height by more than this.
const FLAT: f64 = 1e-3;
/// Differences are taken over this share of a position's conditional standard error.
const DIFFERENCE: f64 = 0.1;

/// The values of the parameters at a `position`.
pub(crate) fn values(priors: &[Prior], position: &[f64]) -> Vec<f64> {
    priors.iter().zip(position).map(|(prior, z)| prior.value(*z)).collect()
}

/// A maximum.
#[derive(Clone, Debug)]
pub(crate) struct Peak {
    pub(crate) position: Vec<f64>,
    pub(crate) height: f64,
    /// Minus the second derivatives by the positions.
    pub(crate) information: Matrix,
    pub(crate) has_converged: bool,
}

impl Peak {
    fn widths(&self) -> Vec<f64> {
        (0..self.position.len()).map(|axis| width(self.information[axis][axis])).collect()
    }

    /// Directions that are each one standard error long, and whose estimates are uncorrelated.
    pub(super) fn directions(&self) -> Option<Cholesky> {
        // A prior adds about this much information, which keeps flat directions finite.
        Cholesky::of(&Cholesky::of(&shifted(&self.information, 0.1))?.inverse())
    }

    /// The position that is so many standard errors away along each of those directions.
    pub(crate) fn offset_by(&self, lengths: &[f64]) -> Option<Vec<f64>> {
        let offset = self.directions()?.color(lengths);
        Some(self.position.iter().zip(offset).map(|(z, by)| z + by).collect())
    }
}

/// The exact log-likelihood minus an approximate one, at some values of the parameters.
pub(crate) type Defect<'a, L> = dyn FnMut(&mut L, &[f64]) -> Result<f64> + 'a;

/// A log-likelihood or a log-posterior, as a function of the positions.
pub(crate) struct Objective<'a, L> {
    pub(crate) model: &'a mut L,
    pub(crate) priors: &'a [Prior],
    pub(crate) with_prior: bool,
}

fn moved(position: &[f64], moves: &[(usize, f64)]) -> Vec<f64> {
    let mut moved = position.to_vec();
    moves.iter().for_each(|(axis, by)| moved[*axis] += by);
    moved
}

impl<L: Likelihood> Objective<'_, L> {
    pub(crate) fn at(&mut self, position: &[f64], need: Need) -> Result<f64> {
        checkpoint()?;
        let densities = self.priors.iter().zip(position).map(|(prior, z)| prior.ln_density(*z));
        let ln_prior = if self.with_prior { densities.sum() } else { 0.0 };
        let need = match need {
            Need::Above(floor) => Need::Above(floor - ln_prior),
            rough => rough,
        };
        let known = self.model.known_at(position);
        let height = ln_prior
            + known.map_or_else(|| self.model.at(&values(self.priors, position), need), Ok)?;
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
    pub(crate) fn maximize(&mut self, random: &mut Stream) -> Result<Option<Peak>> {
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
    pub(crate) fn polish(&mut self, peak: Peak) -> Result<Peak> {
        let peak = self.climb_on(peak, Need::FULL)?;
        if peak.has_converged { Ok(peak) } else { self.search_across_steps(peak) }
    }

    /// Climbs on from the `peak` of a similar function.
    pub(crate) fn climb_on(&mut self, peak: Peak, need: Need) -> Result<Peak> {
        let widths = peak.widths();
        self.newton(peak.position, widths, need)
    }

    /// If the `peak` of a similar function is impossible here, moves it to a position nearby that is
    /// not. Returns whether there is one.
    pub(crate) fn step_back(&mut self, peak: &mut Peak) -> Result<bool> {
        let lengths = [0.01, 0.03, 0.1, 0.3, 1.0, 3.0].into_iter().flat_map(|by| [by, -by]);
        let size = peak.position.len();
        let moves = lengths.flat_map(|by| (0..size).map(move |axis| vec![(axis, by)]));
        for moves in [Vec::new()].into_iter().chain(moves) {
            let trial = moved(&peak.position, &moves);
            if self.at(&trial, Need::Smooth)?.is_finite() {
                peak.position = trial;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Searches from a `peak` without derivatives, and then climbs what is smooth.
    pub(crate) fn search_across_steps(&mut self, peak: Peak) -> Result<Peak> {
        let position = self.search_pattern(peak.position, peak.height)?;
        self.climb(position, Need::FULL)
    }

    pub(crate) fn climb(&mut self, start: Vec<f64>, need: Need) -> Result<Peak> {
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

    /// One Newton step from near the `peak` of an approximate model toward that of the exact one.
    /// Returns what the step has promised to gain, unless there is no such step.
    ///
    /// The slope of the `defect` is measured over `reach` standard errors, so that a rough sum
    /// suffices for it.
    pub(crate) fn correct(
        &mut self,
        peak: &mut Peak,
        reach: f64,
        defect: &mut Defect<L>,
    ) -> Result<Option<f64>> {
        let (size, height) = (peak.position.len(), self.at(&peak.position, Need::Smooth)?);
        let (gradient, information) =
            self.derivatives(&peak.position, height, &peak.widths(), Need::Smooth)?;
        peak.information = information;
        let Some(directions) = peak.directions() else { return Ok(None) };
        let along = |white: &[f64]| -> Vec<f64> {
            peak.position.iter().zip(directions.color(white)).map(|(z, by)| z + by).collect()
        };
        let (mut step, mut slopes) = (Vec::new(), Vec::new());
        for axis in 0..size {
            let unit = |length: f64| moved(&vec![0.0; size], &[(axis, length)]);
            let direction = directions.color(&unit(1.0));
            let longest = direction.iter().fold(0.0, |most: f64, by| most.max(by.abs()));
            let mut slope = f64::NAN;
            for length in
                [1.0, 0.1, 0.01].map(|share| share * reach.min(LONGEST_DIFFERENCE / longest))
            {
                if !slope.is_finite() {
                    let mut at =
                        |by: f64| defect(self.model, &values(self.priors, &along(&unit(by))));
                    slope = (at(length)? - at(-length)?) / (2.0 * length);
                }
            }
            step.push(slope + dot(&gradient, &direction));
            slopes.push(slope);
        }
        let (position, gain) = (along(&step), 0.5 * dot(&step, &step));
        // The approximate model may well lose on the way, by as much as the defect gains.
        let floor = height - dot(&slopes, &step).max(0.0) - 4.0 * gain - 1.0;
        if !gain.is_finite() || self.at(&position, Need::Smooth)? < floor {
            return Ok(None);
        }
        peak.position = position;
        Ok(Some(gain))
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
        // Whether the latest move up, and down, along each axis has led to an impossible position.
        let mut is_near_edge = vec![[false; 2]; position.len()];
        for _ in 0..200 {
            let (before, mut is_flat) = (position.clone(), true);
            for (axis, way) in (0..position.len()).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let trial = moved(&position, &[(axis, [length, -length][way])]);
                let own = self.at(&trial, Need::Above(height - FLAT))?;
                is_flat &= own > height - FLAT;
                // The best radius of a step is the least possible one, so a move toward it may gain nothing.
                let least_gain = if is_near_edge[axis][way] { -FLAT / 10.0 } else { SMALLEST_GAIN };
                is_near_edge[axis][way] = own == f64::NEG_INFINITY;
                if own > height + least_gain {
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
            } else if length < if is_flat { 1e-4 } else { 1e-8 } {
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

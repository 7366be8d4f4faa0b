//! Finds the `c` at which the mean of some sums is a target.
//!
//! A few sources show roughly where it is, and more of them where it is nearly. Only the last steps
//! of the search sum for all.

use super::Estimate;
use crate::error::require;
use crate::{Error, Result};

/// How far the mean may be from the target, as a share of it.
const ACCURACY: f64 = 1e-3;
/// The coarsest tolerance of sums that are compared with each other. Coarser ones only give a hint.
pub(crate) const COMPARED: f64 = 20.0 * ACCURACY;
/// The powers of 2, above and below 1, at which `c` is tried first.
const RUNGS: [f64; 17] =
    [1., 2., 3., 4., 6., 8., 12., 16., 24., 32., 48., 64., 96., 128., 192., 256., FARTHEST];
const FARTHEST: f64 = 330.0;
/// The sources that find the rough place.
const FEW: usize = 64;

/// A mean to be reached.
pub(crate) struct Target<'a> {
    /// The argument that gave it.
    pub(crate) name: &'static str,
    /// What it is the mean of.
    pub(crate) quantity: &'static str,
    pub(crate) value: f64,
    pub(crate) sources: usize,
    /// The mean at some `c`, over so many of the sources and to a tolerance.
    pub(crate) mean: &'a dyn Fn(f64, usize, f64) -> Result<Estimate>,
}

/// A power of 2 for `c`, and the mean there.
#[derive(Clone, Copy)]
struct Trial {
    power: f64,
    mean: f64,
}

/// Where the search stands.
#[derive(Clone, Copy)]
struct Guess {
    power: f64,
    /// How fast the mean's power of 2 grows with that of `c`.
    slope: f64,
}

/// How a search ends.
enum End {
    Found,
    /// The mean leaps over the target between these.
    Leap([Trial; 2]),
    Lost,
}

struct Search<'a> {
    target: &'a Target<'a>,
}

/// The `c` that meets the `target` to 0.1%.
pub(crate) fn solve(target: &Target) -> Result<f64> {
    let Target { name, value, sources, .. } = *target;
    require(value > 0.0 && value.is_finite(), name, "a number above 0", value)?;
    require(sources > 0, "points", "at least 1 in number", 0)?;
    let search = Search { target };
    let (mut guess, extremes) = search.climb()?;
    match extremes {
        Some(extremes) => guess = search.within(extremes)?,
        None if sources > 32 * FEW => guess = search.rehearse(guess, sources / 32)?,
        None => {}
    }
    match search.refine(&mut guess, sources, value, ACCURACY)? {
        End::Found => Ok(libm::exp2(guess.power)),
        End::Leap([below, above]) => {
            let ([low, high], c) =
                ([below.mean, above.mean].map(shown), shown(libm::exp2(below.power)));
            Err(search.refusal(format!("it leaps from {low} to {high} at c = {c}")))
        }
        End::Lost => {
            search.within([-FARTHEST, FARTHEST])?;
            Err(search.refusal("it does not rise or fall steadily with c".into()))
        }
    }
}

/// Five significant digits.
fn shown(number: f64) -> String {
    let rounded: f64 = format!("{number:.4e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-5..1e10).contains(&rounded) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

impl Search<'_> {
    fn mean(&self, power: f64, sources: usize, tolerance: f64) -> Result<Estimate> {
        (self.target.mean)(libm::exp2(power), sources.min(self.target.sources), tolerance)
    }

    fn refusal(&self, reason: String) -> Error {
        let Target { name, quantity, value, .. } = *self.target;
        Error::parameter(name, format!("{quantity} cannot be {value}: {reason}"))
    }

    /// Tries ever larger and smaller `c` on a few sources, until two neighbors lie around the target.
    /// If none do, it also returns the powers with the lowest and the highest mean.
    fn climb(&self) -> Result<(Guess, Option<[f64; 2]>)> {
        let (mut trials, mut fault) = (Vec::<Trial>::new(), None);
        let mut rungs = [0.0].into_iter().chain(RUNGS.into_iter().flat_map(|rung| [-rung, rung]));
        // After the rungs, it closes in on where the kernel turns NaN.
        let edge = |two: &[Trial]| {
            let is_edge = two[0].mean.is_nan() != two[1].mean.is_nan();
            (is_edge && two[1].power - two[0].power > 1e-6)
                .then(|| self.between(two[0], two[1]).power)
        };
        while let Some(power) = rungs.next().or_else(|| trials.windows(2).find_map(edge)) {
            let mean = match self.mean(power, FEW, 0.1) {
                Ok(mean) => mean.value,
                Err(error @ Error::NotANumber { .. }) => {
                    fault = Some(error);
                    f64::NAN
                }
                Err(error) => return Err(error),
            };
            trials
                .insert(trials.partition_point(|other| other.power < power), Trial { power, mean });
            let side = |trial: &Trial| (trial.mean - self.target.value).signum();
            if let Some(&[a, b]) = trials.windows(2).find(|two| side(&two[0]) == -side(&two[1])) {
                let mut guess = self.between(a, b);
                self.refine(&mut guess, FEW, self.target.value, 0.05)?;
                return Ok((guess, None));
            }
        }
        trials.retain(|trial| !trial.mean.is_nan());
        // Among equal means, the outermost trials are the safest.
        let by_mean = |a: &&Trial, b: &&Trial| a.mean.total_cmp(&b.mean);
        if trials.first().map(|trial| trial.mean) > trials.last().map(|trial| trial.mean) {
            trials.reverse();
        }
        match (trials.iter().min_by(by_mean), trials.iter().max_by(by_mean), fault) {
            (Some(low), Some(high), _) => {
                Ok((self.between(*low, *high), Some([low.power, high.power])))
            }
            (.., fault) => Err(fault.unwrap_or(Error::Interrupted)),
        }
    }

    /// A better guess, from `some` sources. One coarse sum over all shows how those differ from them.
    fn rehearse(&self, rough: Guess, some: usize) -> Result<Guess> {
        let (mut guess, target) = (rough, self.target.value);
        if let End::Lost = self.refine(&mut guess, some, target, COMPARED)? {
            return Ok(rough);
        }
        let coarse = |sources| self.mean(guess.power, sources, COMPARED).map(|mean| mean.value);
        let (share, near) = (coarse(some)? / coarse(usize::MAX)?, guess);
        match share.is_normal()
            && !matches!(self.refine(&mut guess, some, share * target, ACCURACY)?, End::Lost)
        {
            true => Ok(guess),
            false => Ok(near),
        }
    }

    fn between(&self, a: Trial, b: Trial) -> Guess {
        Guess {
            power: a.power.midpoint(b.power),
            slope: ((b.mean - a.mean) * (b.power - a.power)).signum(),
        }
    }

    /// A guess between two `powers`, if the means of all sources there lie around the target.
    fn within(&self, powers: [f64; 2]) -> Result<Guess> {
        let trial =
            |power| self.mean(power, usize::MAX, 0.01).map(|all| Trial { power, mean: all.value });
        let (a, b) = (trial(powers[0])?, trial(powers[1])?);
        let [low, high] = [a.mean.min(b.mean), a.mean.max(b.mean)];
        match (low * (1.0 - ACCURACY)..=high * (1.0 + ACCURACY)).contains(&self.target.value) {
            true => Ok(self.between(a, b)),
            false => {
                let [low, high] = [if low < 1e-50 { 0.0 } else { low }, high].map(shown);
                Err(self.refusal(format!("it can be from {low} to {high}")))
            }
        }
    }

    /// Moves the `guess` by the secant method, until the mean of so many `sources` meets a `target`
    /// with this `accuracy`. For all sources, that is proven. Once the target is hemmed in, steps that
    /// stray or stall halve the interval.
    fn refine(&self, guess: &mut Guess, sources: usize, target: f64, accuracy: f64) -> Result<End> {
        let (mut sides, mut previous) = ([None::<Trial>; 2], None::<(f64, f64)>);
        let (mut tolerance, mut stride) = (0.7 * accuracy, 1.0f64);
        for turn in 0..200 {
            let Estimate { value: mean, error } =
                match (self.mean(guess.power, sources, tolerance), previous) {
                    (Err(Error::NotANumber { .. }), Some((power, _))) => {
                        guess.power = guess.power.midpoint(power);
                        continue;
                    }
                    (mean, _) => mean?,
                };
            let error = if sources < self.target.sources { 0.8 * accuracy * target } else { error };
            let (power, gap) = (guess.power, libm::log2(mean / target));
            if (mean - target).abs() + error <= accuracy * target {
                return Ok(End::Found);
            } else if (mean - target).abs() > error || sources < self.target.sources {
                sides[usize::from(mean > target)] = Some(Trial { power, mean });
            }
            let secant = previous.replace((power, gap)).map(|(x, y)| (gap - y) / (power - x));
            let is_sound = |slope: &f64| slope.is_normal() && slope * guess.slope > 0.0;
            guess.slope = secant.filter(is_sound).unwrap_or(guess.slope);
            // On a flat stretch, the steps have to grow.
            let step = -gap / guess.slope
                * if secant.is_some_and(|slope| slope == 0.0) { stride } else { 1.0 };
            (guess.power, stride) = (power + step.clamp(-stride, stride), 2.0 * stride);
            if let [Some(below), Some(above)] = sides {
                if (below.power - above.power).abs() < 1e-12 {
                    return Ok(End::Leap([below, above]));
                }
                let is_inside = (guess.power - below.power) * (guess.power - above.power) < 0.0;
                if !is_inside || (turn > 4 && turn % 2 == 1) {
                    guess.power = below.power.midpoint(above.power);
                }
            } else if guess.power.abs() > FARTHEST {
                if power.abs() == FARTHEST {
                    break;
                }
                guess.power = FARTHEST.copysign(guess.power);
            }
            // Finer sums tell on which side a mean is that stays close to the target.
            tolerance *= if turn > 4 && gap.abs() < 2.0 * accuracy { 0.5 } else { 1.0 };
        }
        Ok(End::Lost)
    }
}

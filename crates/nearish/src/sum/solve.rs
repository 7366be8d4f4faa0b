//! Finds the `c` at which the mean of some sums is a target.
//!
//! A few sources find the rough value, and a larger sample improves it. Only the last iterations
//! sum over all sources.

use super::Estimate;
use crate::error::require;
use crate::{Error, Result};

/// How far the mean may be from the target, as a share of it.
const ACCURACY: f64 = 1e-3;
/// The coarsest tolerance at which two sums are compared with each other. Coarser sums only guide
/// the search.
pub(crate) const COMPARED: f64 = 0.07;
/// The tolerance of the first trials, which only have to tell on which side of the target they are.
const ROUGH: f64 = 0.9;
/// The most trials that follow the slope of those before them.
const EXTRAPOLATIONS: usize = 4;
/// The powers of 2, above and below 1, at which `c` is tried first.
const TRIAL_POWERS: [f64; 17] =
    [1., 2., 3., 4., 6., 8., 12., 16., 24., 32., 48., 64., 96., 128., 192., 256., FARTHEST];
const FARTHEST: f64 = 330.0;
/// The number of sources that are used to find the rough value.
const PILOT_SOURCES: usize = 64;
/// The most sources that are used to improve it.
const LARGEST_SAMPLE: usize = 4096;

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

/// The next value to try.
#[derive(Clone, Copy)]
struct Guess {
    power: f64,
    /// The slope of log₂ of the mean against log₂ of `c`.
    slope: f64,
}

/// How a search ends.
enum End {
    Found,
    /// The mean jumps over the target between these two trials.
    Discontinuity([Trial; 2]),
    Failed,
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
    let (mut guess, extremes) = search.bracket()?;
    match extremes {
        Some(extremes) => guess = search.within(extremes)?,
        None if sources >= 64 * PILOT_SOURCES => {
            guess = search.presolve(guess, (sources / 16).min(LARGEST_SAMPLE))?
        }
        None => {}
    }
    match search.refine(&mut guess, sources, value, ACCURACY)? {
        End::Found => Ok(libm::exp2(guess.power)),
        End::Discontinuity([below, above]) => {
            let ([low, high], c) =
                ([below.mean, above.mean].map(shown), shown(libm::exp2(below.power)));
            Err(search.unreachable(format!("it leaps from {low} to {high} at c = {c}")))
        }
        End::Failed => {
            search.within([-FARTHEST, FARTHEST])?;
            Err(search.unreachable("it does not rise or fall steadily with c".into()))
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

    fn unreachable(&self, reason: String) -> Error {
        let Target { name, quantity, value, .. } = *self.target;
        Error::parameter(name, format!("{quantity} cannot be {value}: {reason}"))
    }

    /// Tries ever larger and smaller `c` on a few sources, until two adjacent trials lie on either
    /// side of the target. If none do, it also returns the powers with the lowest and the highest
    /// mean.
    fn bracket(&self) -> Result<(Guess, Option<[f64; 2]>)> {
        let (mut trials, mut fault) = (Vec::<Trial>::new(), None);
        let mut powers =
            [0.0].into_iter().chain(TRIAL_POWERS.into_iter().flat_map(|power| [-power, power]));
        // After the fixed powers, it bisects toward the value at which the kernel turns NaN.
        let edge = |two: &[Trial]| {
            let is_edge = two[0].mean.is_nan() != two[1].mean.is_nan();
            (is_edge && two[1].power - two[0].power > 1e-6)
                .then(|| self.between(two[0], two[1]).power)
        };
        while let Some(power) = self
            .extrapolated(&trials)
            .or_else(|| powers.next())
            .or_else(|| trials.windows(2).find_map(edge))
        {
            if trials.iter().any(|trial| trial.power == power) {
                continue;
            }
            let mean = match self.mean(power, PILOT_SOURCES, ROUGH) {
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
                let mut guess = self.interpolated(a, b);
                self.refine(&mut guess, PILOT_SOURCES, self.target.value, 0.1)?;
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

    /// A power beyond the first few `trials`, a little past where their slope meets the target.
    fn extrapolated(&self, trials: &[Trial]) -> Option<f64> {
        let (first, last) = (trials.first()?, trials.last()?);
        let log_ratio = |trial: &Trial| libm::log2(trial.mean / self.target.value);
        let [near, next] = match log_ratio(first).abs() < log_ratio(last).abs() {
            true => [first, trials.get(1)?],
            false => [last, trials.get(trials.len().checked_sub(2)?)?],
        };
        let moves = log_ratio(near) / (log_ratio(next) - log_ratio(near));
        let power =
            near.power + ((1.1 * moves + 0.3) * (near.power - next.power)).clamp(-12.0, 12.0);
        (moves > 0.0 && trials.len() < 2 + EXTRAPOLATIONS && power != near.power).then_some(power)
    }

    /// Improves a guess with a sample of `some` sources. One coarse sum over all sources corrects
    /// for the sample's bias.
    fn presolve(&self, rough: Guess, some: usize) -> Result<Guess> {
        let (mut guess, target) = (rough, self.target.value);
        if let End::Failed = self.refine(&mut guess, some, target, 20.0 * ACCURACY)? {
            return Ok(rough);
        }
        let coarse = |sources| self.mean(guess.power, sources, COMPARED).map(|mean| mean.value);
        let (share, near) = (coarse(some)? / coarse(usize::MAX)?, guess);
        if share.is_normal() {
            guess.power += (libm::log2(share) / guess.slope).clamp(-1.0, 1.0);
        }
        match share.is_normal()
            && !matches!(self.refine(&mut guess, some, share * target, ACCURACY)?, End::Failed)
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

    /// The guess on the straight line through the logarithms of two trials, if they have any.
    fn interpolated(&self, a: Trial, b: Trial) -> Guess {
        let slope = libm::log2(b.mean / a.mean) / (b.power - a.power);
        let power = a.power + libm::log2(self.target.value / a.mean) / slope;
        if slope.is_normal() && power.is_finite() {
            Guess { power, slope }
        } else {
            self.between(a, b)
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
                Err(self.unreachable(format!("it can be from {low} to {high}")))
            }
        }
    }

    /// Moves the `guess` until the mean over so many `sources` meets `target` with this `accuracy`.
    ///
    /// It uses the secant method, and falls back on bisection. The accuracy is proven only if all
    /// sources are summed.
    fn refine(&self, guess: &mut Guess, sources: usize, target: f64, accuracy: f64) -> Result<End> {
        let is_sample = sources < self.target.sources;
        let mut secant = Secant { previous: None, longest_move: 1.0 };
        let mut bracket = Bracket::default();
        let mut tolerance = 0.7 * accuracy;
        for iteration in 0..200 {
            let estimate = match (self.mean(guess.power, sources, tolerance), secant.previous) {
                (Err(Error::NotANumber { .. }), Some(previous)) => {
                    guess.power = guess.power.midpoint(previous.power);
                    continue;
                }
                (estimate, _) => estimate?,
            };
            let trial = Trial { power: guess.power, mean: estimate.value };
            let miss = (trial.mean - target).abs();
            let error = if is_sample { 0.9 * accuracy * target } else { estimate.error };
            if miss + error <= accuracy * target {
                return Ok(End::Found);
            }
            if miss > error || is_sample {
                bracket.add(trial, target);
            }
            let log_ratio = libm::log2(trial.mean / target);
            secant.advance(guess, log_ratio);
            let is_slow = iteration > 4;
            if let Some(end) = bracket.confine(guess, trial.power, is_slow && iteration % 2 == 1) {
                return Ok(end);
            }
            // If the mean stays close to the target, only finer sums can tell which side it is on.
            if is_slow && log_ratio.abs() < 2.0 * accuracy {
                tolerance *= 0.5;
            }
        }
        Ok(End::Failed)
    }
}

/// A power of 2 for `c`, and log₂ of the mean there divided by the target.
#[derive(Clone, Copy)]
struct Residual {
    power: f64,
    log_ratio: f64,
}

/// The secant method, on the logarithms of `c` and of the mean.
struct Secant {
    previous: Option<Residual>,
    /// The limit on the next move of the power. It doubles with each move.
    longest_move: f64,
}

impl Secant {
    /// Moves a `guess` at which the mean is 2^`log_ratio` times the target.
    fn advance(&mut self, guess: &mut Guess, log_ratio: f64) {
        let previous = self.previous.replace(Residual { power: guess.power, log_ratio });
        let slope = previous.map(|old| (log_ratio - old.log_ratio) / (guess.power - old.power));
        let is_usable = |slope: &f64| slope.is_normal() && slope * guess.slope > 0.0;
        guess.slope = slope.filter(is_usable).unwrap_or(guess.slope);
        // Where the mean is flat, the moves have to grow.
        let factor = if slope == Some(0.0) { self.longest_move } else { 1.0 };
        let change = -log_ratio / guess.slope * factor;
        guess.power += change.clamp(-self.longest_move, self.longest_move);
        self.longest_move *= 2.0;
    }
}

/// The latest trials whose means were below and above the target.
#[derive(Default)]
struct Bracket {
    below: Option<Trial>,
    above: Option<Trial>,
}

impl Bracket {
    fn add(&mut self, trial: Trial, target: f64) {
        let side = if trial.mean > target { &mut self.above } else { &mut self.below };
        *side = Some(trial);
    }

    /// Keeps the `guess` within the bracket, or within the range of `c` while there is no bracket.
    /// Returns how the search ends if no room is left. `tried` is the power of the latest trial.
    fn confine(&self, guess: &mut Guess, tried: f64, must_bisect: bool) -> Option<End> {
        if let (Some(below), Some(above)) = (self.below, self.above) {
            if (below.power - above.power).abs() < 1e-12 {
                return Some(End::Discontinuity([below, above]));
            }
            let is_inside = (guess.power - below.power) * (guess.power - above.power) < 0.0;
            if !is_inside || must_bisect {
                guess.power = below.power.midpoint(above.power);
            }
        } else if guess.power.abs() > FARTHEST {
            if tried.abs() == FARTHEST {
                return Some(End::Failed);
            }
            guess.power = FARTHEST.copysign(guess.power);
        }
        None
    }
}

//! Markov chains that tune themselves, and run until they agree.
//!
//! An iteration sweeps over any hidden events, and then moves the parameters by Metropolis-Hastings
//! steps of two kinds: a random walk, and independent proposals from a t distribution. Both take
//! their covariance from the warm-up of all chains. With hidden events, a second walk takes it from the
//! curvature given those. Chains meet only between rounds, so the result
//! does not depend on the threads.

use super::diagnostics::{ess, rhat};
use super::optimizer::{Objective, Peak, values};
use super::shape::Shape;
use super::{Draw, Likelihood, Need, Prior, Stage};
use crate::parallel::try_map;
use crate::random::{Key, Stream};
use crate::{Error, Result, progress};

/// Chains have converged once each parameter has at most this R̂, and at least this effective size.
pub(super) const HIGHEST_RHAT: f64 = 1.01;
pub(super) const FEWEST_EFFECTIVE: f64 = 400.0;
/// At least this many draws are kept for the diagnostics, however few are asked for.
const FEWEST_DRAWS: usize = 1000;
/// The limit of work, as iterations for each draw.
pub(super) const MOST_THINNING: usize = 128;
/// The iterations of each chain in the rounds of the warm-up. It ends early if the chains agree.
const WARM_UP: [usize; 7] = [50, 100, 200, 400, 800, 1600, 3200];
/// The most sweeps that may be needed to make the hidden events possible.
const MOST_REPAIRS: u32 = 42;

/// The least share of states that must be [completed](Likelihood::complete) early in the warm-up.
const LEAST_COMPLETE: f64 = 0.5;
/// Names the error with which chains give up if too few are. Their model should then leave out less.
pub(crate) const SELDOM_COMPLETE: &str = "hidden events";

fn seldom_complete() -> Error {
    Error::parameter(SELDOM_COMPLETE, "too few of their simulations agree with the data")
}

struct Chain<L: Likelihood> {
    model: L,
    random: Stream,
    position: Vec<f64>,
    /// The log-posterior there.
    height: f64,
    shape: Shape,
    /// The shape given the hidden events, which may be far narrower in some directions.
    conditional: Shape,
    /// The logarithm of the scale of the random walk by each shape.
    ln_scales: [f64; 2],
    iterations: u64,
    /// The positions of the present round of the warm-up, or those of the draws.
    positions: Vec<Vec<f64>>,
    hidden: Vec<L::Hidden>,
}

impl<L: Likelihood> Chain<L> {
    /// A chain near the mode. With hidden events, it gets there by a few steps of stochastic EM.
    fn start(mut model: L, priors: &[Prior], near: Option<&Peak>, key: Key) -> Result<Self> {
        let (mut random, center) = (key.stream(), values(priors, &vec![0.0; priors.len()]));
        let mut objective = Objective { model: &mut model, priors, with_prior: true };
        let mut peak = near.cloned();
        for attempt in 0..MOST_REPAIRS {
            if peak.is_none() && attempt % 8 == 1 {
                peak = objective.maximize(&mut random)?;
            }
            if peak.is_none() {
                objective.model.sweep(&center, Stage::Repair(attempt), &mut random)?;
            }
        }
        let Some(mut peak) = peak else { return Err(model.explain(&center)) };
        for _ in 0..if objective.model.has_hidden() { 5 } else { 0 } {
            objective.model.sweep(&values(priors, &peak.position), Stage::WarmUp, &mut random)?;
            peak = objective.climb(peak.position, Need::FULL)?;
        }
        let shape = Shape::of_peak(&peak);
        // Chains that start apart can show that they have not mixed.
        let apart = shape.draw(&shape.mean, 1.5, &mut random);
        let position = if objective.at(&apart, Need::FULL)? > peak.height - 50.0 {
            apart
        } else {
            peak.position
        };
        let height = objective.at(&position, Need::FULL)?;
        let ln_scale = libm::log(2.38 / (priors.len().max(1) as f64).sqrt());
        let (positions, hidden) = (Vec::new(), Vec::new());
        Ok(Self {
            model,
            random,
            position,
            height,
            conditional: shape.clone(),
            shape,
            ln_scales: [ln_scale; 2],
            iterations: 0,
            positions,
            hidden,
        })
    }

    /// One Metropolis-Hastings step to a `proposal`, which is `ln_ratio` more likely to be proposed
    /// than the way back. Returns whether it was accepted.
    fn propose(&mut self, priors: &[Prior], proposal: Vec<f64>, ln_ratio: f64) -> Result<bool> {
        let floor = self.height + ln_ratio + libm::log1p(-self.random.uniform());
        let height = Objective { model: &mut self.model, priors, with_prior: true }
            .at(&proposal, Need::Above(floor))?;
        if height > floor {
            self.position = proposal;
            self.height = height;
        }
        Ok(height > floor)
    }

    fn iterate(&mut self, priors: &[Prior], stage: Stage) -> Result<()> {
        let has_hidden = self.model.has_hidden();
        if has_hidden {
            self.model.sweep(&values(priors, &self.position), stage, &mut self.random)?;
            self.height = Objective { model: &mut self.model, priors, with_prior: true }
                .at(&self.position, Need::FULL)?;
        }
        // A sweep costs as much as many steps.
        for _ in 0..if has_hidden { 2 * priors.len() } else { priors.len().min(1) } {
            let proposal = self.shape.draw_t(&mut self.random);
            let ln_ratio =
                self.shape.ln_t_density(&proposal) - self.shape.ln_t_density(&self.position);
            self.propose(priors, proposal, ln_ratio)?;
            for walk in 0..1 + usize::from(has_hidden) {
                let shape = [&self.shape, &self.conditional][walk];
                let proposal =
                    shape.draw(&self.position, libm::exp(self.ln_scales[walk]), &mut self.random);
                let is_accepted = self.propose(priors, proposal, 0.0)?;
                if stage == Stage::WarmUp {
                    self.ln_scales[walk] += (f64::from(is_accepted) - 0.3)
                        / (self.positions.len() as f64 + 10.0).sqrt();
                }
            }
        }
        self.iterations += 1;
        Ok(())
    }

    /// Draws until it has this `count` of draws, which are `thinning` iterations apart.
    fn sample(&mut self, priors: &[Prior], count: usize, thinning: usize) -> Result<()> {
        let mut attempts = 0..10 * (count - self.positions.len());
        while self.positions.len() < count {
            attempts.next().ok_or_else(seldom_complete)?;
            (0..thinning).try_for_each(|_| self.iterate(priors, Stage::Sample))?;
            let values = values(priors, &self.position);
            if self.model.complete(&values, &mut self.random)? {
                self.positions.push(self.position.clone());
                self.hidden.push(self.model.record(&values)?);
                progress::advance(thinning as u64);
            }
        }
        Ok(())
    }

    /// Runs a round of the warm-up of this `length`. Returns how many of its last states were completed,
    /// if so many `attempts` are made.
    fn warm_up(&mut self, priors: &[Prior], length: usize, attempts: usize) -> Result<usize> {
        let mut completed = 0;
        if self.model.has_hidden() && self.iterations > 0 {
            let mut objective = Objective { model: &mut self.model, priors, with_prior: true };
            self.conditional = Shape::of_peak(&objective.climb(self.position.clone(), Need::FULL)?);
        }
        for left in (0..length).rev() {
            self.iterate(priors, Stage::WarmUp)?;
            self.positions.push(self.position.clone());
            let values = values(priors, &self.position);
            completed +=
                usize::from(left < attempts && self.model.complete(&values, &mut self.random)?);
            progress::advance(1);
        }
        Ok(completed)
    }
}

/// Keeps every second item, among them the last.
fn halve<T>(items: &mut Vec<T>) {
    let mut keeps = items.len().is_multiple_of(2);
    items.retain(|_| {
        keeps = !keeps;
        keeps
    });
}

pub(super) struct Chains<'a, L: Likelihood> {
    priors: &'a [Prior],
    chains: Vec<Chain<L>>,
}

impl<'a, L: Likelihood> Chains<'a, L> {
    /// So many chains of a `model`, near its maximum `peak` if it has one.
    pub(super) fn start(
        model: &L,
        priors: &'a [Prior],
        peak: Option<&Peak>,
        count: usize,
        key: Key,
    ) -> Result<Self> {
        progress::begin("starting the chains", None);
        let mut model = model.clone();
        let inside =
            |peak: &Peak| peak.position.iter().map(|z| z.clamp(-6.0, 6.0)).collect::<Vec<_>>();
        let mut objective = Objective { model: &mut model, priors, with_prior: true };
        let mut mode = peak.map(|peak| objective.climb(inside(peak), Need::FULL)).transpose()?;
        mode = mode.filter(|mode| mode.height.is_finite()).or(peak.cloned());
        if peak.is_none() {
            mode = objective.maximize(&mut key.child(u64::MAX).stream())?;
        }
        let start =
            |number: u64| Chain::start(model.clone(), priors, mode.as_ref(), key.child(number));
        Ok(Self { priors, chains: try_map(0..count as u64, start)? })
    }

    /// The values of each parameter in each chain.
    pub(super) fn values(&self) -> Vec<Vec<Vec<f64>>> {
        let of_chain = |axis: usize, chain: &Chain<L>| {
            chain.positions.iter().map(|z| self.priors[axis].value(z[axis])).collect()
        };
        (0..self.priors.len())
            .map(|axis| self.chains.iter().map(|chain| of_chain(axis, chain)).collect())
            .collect()
    }

    pub(super) fn iterations(&self) -> u64 {
        self.chains.iter().map(|chain| chain.iterations).sum()
    }

    /// The highest R̂ and the lowest effective size of any parameter.
    fn worst(&self) -> [f64; 2] {
        let worse = |[highest, lowest]: [f64; 2], chains: &Vec<Vec<f64>>| match rhat(chains) {
            own if own.is_nan() => [f64::INFINITY, 1.0],
            own => [highest.max(own), lowest.min(ess(chains))],
        };
        self.values().iter().fold([1.0, f64::INFINITY], worse)
    }

    /// Tunes the chains, and returns the iterations that an effective draw takes.
    fn warm_up(&mut self) -> Result<f64> {
        let (priors, mut each) = (self.priors, 1.0);
        for (round, length) in WARM_UP.into_iter().enumerate() {
            progress::begin("warming up the chains", Some((length * self.chains.len()) as u64));
            let attempts = if round < 2 { length / 2 } else { 0 };
            let completed =
                try_map(&mut self.chains, |chain| chain.warm_up(priors, length, attempts))?;
            let share =
                completed.iter().sum::<usize>() as f64 / (attempts * completed.len()) as f64;
            if share < LEAST_COMPLETE {
                return Err(seldom_complete());
            }
            let ([rhat, ess], all) =
                (self.worst(), self.chains.iter().flat_map(|chain| &chain.positions));
            let shape = Shape::of_sample(&all.collect::<Vec<_>>());
            each = (length * self.chains.len()) as f64 / ess;
            for chain in &mut self.chains {
                chain.shape = shape.clone().unwrap_or(chain.shape.clone());
                chain.positions.clear();
            }
            if round > 0 && rhat < 1.05 && ess > 100.0 {
                break;
            }
        }
        Ok(each)
    }

    /// Runs the chains until they have so many `draws` and have converged, or to the limit of work.
    pub(super) fn run(&mut self, draws: usize) -> Result<()> {
        let (priors, count) =
            (self.priors, draws.max(FEWEST_DRAWS).div_ceil(self.chains.len()).max(50));
        let total = count * self.chains.len();
        // R̂ is noisy, and rarely gets below its limit with fewer than twice the effective draws.
        let needed = 2.0 * FEWEST_EFFECTIVE * self.warm_up()? / total as f64;
        let least = if priors.is_empty() { 10 } else { 1 };
        let mut thinning = (needed.ceil() as usize).clamp(least, MOST_THINNING / 2);
        loop {
            let left = total - self.chains.iter().map(|chain| chain.positions.len()).sum::<usize>();
            progress::begin("iterations of the chains", Some((left * thinning) as u64));
            try_map(&mut self.chains, |chain| chain.sample(priors, count, thinning))?;
            let [rhat, ess] = self.worst();
            thinning *= 2;
            if (rhat <= HIGHEST_RHAT && ess >= FEWEST_EFFECTIVE) || thinning > MOST_THINNING {
                return Ok(());
            }
            for chain in &mut self.chains {
                halve(&mut chain.positions);
                halve(&mut chain.hidden);
            }
        }
    }

    /// So many `draws`, evenly spread over those of all chains, with their hidden events and the
    /// model of each chain.
    pub(super) fn finish(self, draws: usize) -> (Vec<Draw>, Vec<L::Hidden>, Vec<L>) {
        let total: usize = self.chains.iter().map(|chain| chain.positions.len()).sum();
        let (mut all, mut models) = (Vec::new(), Vec::new());
        for (number, chain) in self.chains.into_iter().enumerate() {
            let draw =
                |position: &Vec<f64>| Draw { chain: number, values: values(self.priors, position) };
            all.extend(chain.positions.iter().map(draw).zip(chain.hidden));
            models.push(chain.model);
        }
        let is_kept = |at: usize| (at + 1) * draws / total > at * draws / total;
        let (draws, hidden) = all
            .into_iter()
            .enumerate()
            .filter(|(at, _)| is_kept(*at))
            .map(|(_, draw)| draw)
            .unzip();
        (draws, hidden, models)
    }
}

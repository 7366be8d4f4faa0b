//! Draws the infection, the onset and the recovery of one point, given its effects.
//!
//! Given the onset, the step of the infection and that of the recovery are independent. So each onset
//! is weighed by a sum over the steps before it, times a sum over the steps after it.

use std::ops::Range;

use super::Sweep;
use super::effects::LEAST_HAZARD;
use crate::fit::outbreak::case::{Case, LATER, Limits};
use crate::fit::outbreak::rates::chance;
use crate::random::Stream;

/// A running product is divided by this whenever it exceeds it.
const UNIT: f64 = 1e100;

/// The steps that a point's hidden events may bear on.
pub(super) struct Window {
    pub(super) first: i32,
    /// The last step in which the point is observed, and the step after the last in which it may
    /// be infected or transmit, up to the horizon.
    pub(super) last: i32,
    end: i32,
    /// The earliest and the latest onset. The step after the last stands for any later one.
    pub(super) onsets: [i32; 2],
}

impl Window {
    pub(super) fn len(&self) -> usize {
        (self.end - self.first).max(0) as usize
    }

    /// The steps in which the point may transmit by the kernel.
    pub(super) fn transmitting(&self) -> Range<i32> {
        self.onsets[0].max(self.first)..self.end
    }
}

/// A number too large for one float: a value times a power of [`UNIT`].
#[derive(Clone, Copy, Default)]
struct Large {
    value: f64,
    power: i32,
}

impl Large {
    fn times(self, other: Self) -> Self {
        let (a, b) = (self.normalized(), other.normalized());
        Self { value: a.value * b.value, power: a.power + b.power }.normalized()
    }

    fn normalized(mut self) -> Self {
        while self.value > UNIT && self.value.is_finite() {
            self = Self { value: self.value / UNIT, power: self.power + 1 };
        }
        self
    }

    /// Its value in units of this `power`, which is not below its own.
    fn in_power(self, power: i32) -> f64 {
        (self.power..power).take(5).fold(self.value, |value, _| value / UNIT)
    }
}

/// Sums some `terms`. Each has a step, a weight, and a factor on all terms after it. It also returns
/// the step at which the sum passes a `goal`, and stops there.
fn sum(terms: impl Iterator<Item = (i32, f64, f64)>, goal: Option<Large>) -> (Large, i32) {
    let (mut sum, mut product, mut chosen) = (Large::default(), 1.0, LATER);
    for (step, weight, factor) in terms {
        sum.value += product * weight;
        chosen = if product * weight > 0.0 { step } else { chosen };
        if goal.is_some_and(|goal| {
            sum.in_power(goal.power.max(sum.power)) > goal.in_power(goal.power.max(sum.power))
        }) {
            break;
        }
        product *= factor;
        if product > UNIT {
            product /= UNIT;
            sum = Large { value: sum.value / UNIT, power: sum.power + 1 };
        }
    }
    (sum, chosen)
}

impl Sweep<'_> {
    pub(super) fn window(&self, case: &Case, limits: Limits) -> Window {
        let (data, periods, last) = (self.data, &self.rates.periods, case.last(self.data.now));
        let longest = periods.detection.as_ref().map_or(i32::MAX / 2, |period| period.longest);
        let [earliest, latest] = limits.onset.map(|step| step.min(last + 1));
        let earliest = earliest.max(case.reported.min(last) - longest).min(case.onset).min(latest);
        let infected = limits.infected.unwrap_or(earliest - 1 - periods.latent.longest);
        let first = infected.min(case.infected).max(data.since + 1);
        let end = (latest + periods.infectious.longest).max(case.end(data.now).min(last + 1));
        Window {
            first,
            last,
            end: end.min(case.culled).min(data.horizon + 1),
            onsets: [earliest, latest],
        }
    }

    /// The steps of infection before an `onset`, from the latest back. `self.weights` has the chance
    /// of an infection in each step of the window.
    fn before(
        &self,
        case: &Case,
        limits: Limits,
        window: &Window,
        onset: i32,
    ) -> impl Iterator<Item = (i32, f64, f64)> {
        let (latent, last, first) = (&self.rates.periods.latent, window.last, window.first);
        let at = move |list: &[f64], step: i32| list.get((step - first) as usize).copied();
        let known = limits.infected.or(limits.is_given.then_some(case.infected.min(onset - 1)));
        let earliest = known.unwrap_or((onset - 1 - latent.longest).max(first));
        // No factor lies between a step before the window and the window.
        let steps =
            (earliest.max(first)..onset).rev().chain((earliest < first).then_some(earliest));
        steps.map(move |step| {
            let period =
                if limits.has_infection() { latent.between(step + 1, onset, last) } else { 1.0 };
            let own = if limits.is_given { 1.0 } else { at(&self.weights, step).unwrap_or(0.0) };
            let is_allowed = known.is_none_or(|known| known == step);
            (
                step,
                if is_allowed { own * period } else { 0.0 },
                at(&self.effects.if_exposed, step).unwrap_or(1.0),
            )
        })
    }

    /// The steps of recovery after an `onset`. The step after the last stands for any later one.
    fn after(
        &self,
        case: &Case,
        limits: Limits,
        window: &Window,
        onset: i32,
    ) -> impl Iterator<Item = (i32, f64, f64)> {
        let (periods, last, first) = (&self.rates.periods, window.last, window.first);
        let at_cull = periods.at_cull(case, self.data.now);
        let known = limits.recovered.map(|step| step.min(last + 1));
        (onset..=known.unwrap_or((onset + periods.infectious.longest).min(last + 1))).map(
            move |step| {
                let weight = match step {
                    _ if known.is_some_and(|known| known != step) => 0.0,
                    _ if onset > last => 1.0,
                    _ if step > last => periods.infectious.beyond(last - onset) * at_cull,
                    _ => periods.infectious.exactly(step - onset),
                };
                (
                    step,
                    weight,
                    self.effects.if_infectious.get((step - first) as usize).copied().unwrap_or(1.0),
                )
            },
        )
    }

    /// The sum of the terms [`before`](Self::before) an `onset`. Mostly that is a plain convolution.
    fn sum_before(&self, case: &Case, limits: Limits, window: &Window, onset: i32) -> Large {
        let is_plain =
            self.effects.if_exposed.is_empty() && limits.infected.is_none() && !limits.is_given;
        let Some(earlier) = self
            .weights
            .get(..(onset - window.first) as usize)
            .filter(|_| is_plain && onset <= window.last)
        else {
            return sum(self.before(case, limits, window, onset), None).0;
        };
        let terms = earlier.iter().rev().zip(self.rates.periods.latent.up_to_longest());
        Large { value: terms.map(|(own, period)| own * period).sum(), power: 0 }
    }

    /// New times for the point that is now this `case`, unless all have the weight 0. Those of no
    /// case are [`LATER`], and their weight is multiplied by `visits`.
    pub(super) fn draw_times(
        &mut self,
        case: &Case,
        limits: Limits,
        window: &Window,
        visits: f64,
        random: &mut Stream,
    ) -> Option<Case> {
        let (data, last, has_ages) = (self.data, window.last, self.rates.step_classes.ages > 1);
        let mut escape = 1.0;
        self.weights.clear();
        for (step, hazard) in (window.first..).zip(&self.effects.hazards) {
            // A known case that nothing explains must still have a time.
            let least = match visits == 0.0 {
                true if data.is_open(case.point, step) => LEAST_HAZARD,
                true => LEAST_HAZARD * LEAST_HAZARD,
                false => 0.0,
            };
            let own = chance(*hazard);
            self.weights.push((escape * own).max(least));
            escape *= if *hazard > 1.0 { libm::exp(-hazard) } else { 1.0 - own };
        }
        // After the horizon, the infection of a known case is left out, and no other point has one.
        for step in window.first + self.weights.len() as i32..window.onsets[1] {
            let is_free = step > data.horizon && visits == 0.0 && data.is_open(case.point, step);
            self.weights.push(if is_free { escape } else { 0.0 });
        }
        let onsets = window.onsets[0]..=window.onsets[1];
        let (periods, mut weights) =
            (&self.rates.periods, Vec::with_capacity(onsets.clone().count() + 1));
        // If a case cannot recover, the sum after an onset is that of the next onset times one factor.
        let is_endless = !has_ages
            && limits.recovered.is_none_or(|step| step == LATER)
            && periods.infectious.beyond(last - onsets.start()) == 1.0;
        if !has_ages {
            self.find_infectious_factors(&Case { onset: window.onsets[0], ..*case });
        }
        let mut after = Large::default();
        for onset in onsets.clone().rev() {
            if has_ages {
                self.find_infectious_factors(&Case { onset, ..*case });
            }
            after = match is_endless && onset < window.onsets[1].min(last) {
                true => after.times(Large {
                    value: self
                        .effects
                        .if_infectious
                        .get((onset - window.first) as usize)
                        .copied()
                        .unwrap_or(1.0),
                    power: 0,
                }),
                false => sum(self.after(case, limits, window, onset), None).0,
            };
            let detection = periods
                .detection
                .as_ref()
                .map_or(1.0, |period| period.between(onset, case.reported, last));
            let before = self.sum_before(case, limits, window, onset);
            weights.push(Large { value: before.value * detection, ..before }.times(after));
        }
        weights.reverse();
        weights.push(Large { value: visits * escape, power: 0 });
        let power =
            weights.iter().filter(|weight| weight.value > 0.0).map(|weight| weight.power).max()?;
        let terms = (window.onsets[0]..)
            .zip(&weights)
            .map(|(onset, weight)| (onset, weight.in_power(power), 1.0));
        let onset = choose(|| terms.clone(), random);
        if !onsets.contains(&onset) {
            return Some(Case { infected: LATER, onset: LATER, recovered: LATER, ..*case });
        } else if has_ages {
            self.find_infectious_factors(&Case { onset, ..*case });
        }
        let infected = choose(|| self.before(case, limits, window, onset), random);
        let recovered = choose(|| self.after(case, limits, window, onset), random);
        let seen = |step: i32| if step > last { LATER } else { step };
        Some(Case { infected, onset: seen(onset), recovered: seen(recovered), ..*case })
    }
}

/// Draws the step of one of some `terms`, in proportion to what it adds to their [`sum`].
fn choose<I: Iterator<Item = (i32, f64, f64)>>(terms: impl Fn() -> I, random: &mut Stream) -> i32 {
    let (total, _) = sum(terms(), None);
    sum(terms(), Some(Large { value: total.value * random.uniform(), ..total })).1
}

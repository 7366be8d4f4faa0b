//! How the likelihood depends on one point, step by step.

use super::contacts::{chance_given_contact, given_contact};
use super::state::Member;
use super::times::Window;
use super::{Pairs, Sweep};
use crate::Result;
use crate::fit::basis::distances::End;
use crate::fit::outbreak::case::Case;
use crate::fit::outbreak::rates::{chance, escape_odds};

/// A case that has no other source counts as having this hazard. The sweep then leaves any state
/// that is impossible, and never enters one.
pub(super) const LEAST_HAZARD: f64 = 1e-100;
/// The most that the factor of one step may be. It is reached only where leaving a case without any
/// source is the alternative.
const HIGHEST_FACTOR: f64 = 1e120;
/// The hazard of a certain shipment, whose escape then has a chance below 10⁻⁴³.
const CERTAIN: f64 = 100.0;

/// A case that is infected in a step in which the point may transmit.
struct Victim {
    place: u32,
    slot: u32,
    /// b K(d) between the two, and the hazard of the point's shipments to it in that step.
    kernel: f64,
    shipments: f64,
    /// 1/π of the pair's [contact](super::contacts), or 1.
    inverse: f64,
    /// Its hazard without the point.
    rest: f64,
}

/// Each list has an entry for each step of the window.
#[derive(Default)]
pub(super) struct Effects {
    first: i32,
    /// The hazard on the point. It is 0 where the point is not open.
    pub(super) hazards: Vec<f64>,
    /// The sum of b K(d) over the points that escape, and of the hazards of its shipments to them.
    pub(super) exposure: Vec<f64>,
    shipments: Vec<f64>,
    /// The slot, b K(d) and 1/π of each contact that escapes, where π is below 1.
    escapes: Vec<(usize, f64, f64)>,
    victims: Vec<Victim>,
    /// The factors on the likelihood if the point is exposed in a step, and if it is infectious. The
    /// first list is empty if the point has no shipments, so that all its factors are 1.
    pub(super) if_exposed: Vec<f64>,
    pub(super) if_infectious: Vec<f64>,
    /// The point's factor on b K(d) if it is infectious.
    strengths: Vec<f64>,
    has_shipments: bool,
}

impl Effects {
    /// Gives the other `members` the hazards that they have if the point is this `case`.
    pub(super) fn apply(&self, case: &Case, now: i32, members: &mut [Member]) {
        let end = case.end(now);
        for victim in &self.victims {
            let step = self.first + victim.slot as i32;
            let kernel = f64::from((case.onset <= step) & (step < end))
                * self.strengths[victim.slot as usize]
                * victim.kernel;
            let shipments = f64::from((case.infected < step) & (step < end)) * victim.shipments;
            members[victim.place as usize].hazard =
                victim.rest + given_contact(kernel, victim.inverse) + shipments;
        }
    }

    /// Adds the `member` at a `place`, which is infected in a `step`. The pair has b K(d) as its `kernel`.
    #[inline]
    pub(super) fn add_victim(
        &mut self,
        (place, member): (u32, &Member),
        step: i32,
        kernel: f64,
        inverse: f64,
    ) {
        let slot = (step - self.first) as u32;
        let rest =
            without(member.hazard, given_contact(kernel * self.strengths[slot as usize], inverse));
        self.victims.push(Victim { place, slot, kernel, shipments: 0.0, inverse, rest });
    }

    /// Adds a contact with a point that escapes in a `step`.
    #[inline]
    pub(super) fn add_escape(&mut self, step: i32, kernel: f64, inverse: f64) {
        let slot = (step - self.first) as usize;
        if inverse == 1.0 {
            self.exposure[slot] += kernel
        } else {
            self.escapes.push((slot, kernel, inverse))
        }
    }

    pub(super) fn hazard(&self, step: i32) -> f64 {
        self.hazards.get((step - self.first) as usize).copied().unwrap_or(0.0)
    }
}

fn reset(list: &mut Vec<f64>, len: usize, value: f64) {
    list.clear();
    list.resize(len, value);
}

impl Sweep<'_> {
    /// Adds the other routes to the kernel's `hazards` on a `point`, in the steps from the `first` on.
    pub(super) fn complete_hazards(&self, point: u32, first: i32, hazards: &mut [f64]) {
        let Self { data, rates, .. } = *self;
        let outside = rates.outside_weight(data, point);
        for (step, hazard) in (first..).zip(hazards.iter_mut()) {
            *hazard = if data.is_open(point, step) {
                *hazard + outside * rates.outside.rates[data.slot(step)]
            } else {
                0.0
            };
        }
        data.shipments(point, End::Target, first..first + hazards.len() as i32, |shipment| {
            let source = self.state.case(shipment.source);
            if let Some(source) =
                source.filter(|case| case.carrying(data.since, data.now).contains(&shipment.step))
            {
                hazards[(shipment.step - first) as usize] +=
                    shipment.hazard(rates, source.reported).min(CERTAIN);
            }
        });
    }

    /// Finds the hazards on a `point` in so many `steps` from the `first` on.
    fn find_hazards(
        &mut self,
        pairs: &mut dyn Pairs,
        point: u32,
        first: i32,
        steps: usize,
    ) -> Result<()> {
        let mut hazards = std::mem::take(&mut self.effects.hazards);
        reset(&mut hazards, steps, 0.0);
        pairs.add_hazards(&self.state, point, first, &mut hazards)?;
        self.complete_hazards(point, first, &mut hazards);
        self.effects.hazards = hazards;
        self.effects.first = first;
        Ok(())
    }

    /// About the chance that a `point` is an undetected case, if no one escaped it.
    pub(super) fn unreported_hazard(&mut self, pairs: &mut dyn Pairs, point: u32) -> Result<f64> {
        let (case, periods) = (self.data.no_case(point), &self.rates.periods);
        let window = self.window(&case, self.data.limits(usize::MAX));
        self.find_hazards(pairs, point, window.first, window.len())?;
        let latent = (0..)
            .find(|steps| periods.latent.beyond(*steps) < 0.5 || *steps > window.len() as i32)
            .unwrap_or(0);
        let unreported = |step: i32| {
            periods
                .detection
                .as_ref()
                .map_or(1.0, |period| period.beyond(window.last - step - 1 - latent))
        };
        Ok((window.first..)
            .zip(&self.effects.hazards)
            .map(|(step, hazard)| hazard.min(1.0) * unreported(step))
            .sum())
    }

    /// Finds all effects in a `window` of the point that is now this `case`.
    pub(super) fn find_effects(
        &mut self,
        pairs: &mut dyn Pairs,
        case: &Case,
        window: &Window,
    ) -> Result<()> {
        let (first, steps) = (window.first, window.len());
        self.find_hazards(pairs, case.point, first, steps)?;
        let Self { data, rates, state, effects, .. } = self;
        reset(&mut effects.exposure, steps + 1, 0.0);
        reset(&mut effects.shipments, steps, 0.0);
        effects.escapes.clear();
        effects.victims.clear();
        effects.strengths.clear();
        effects
            .strengths
            .extend((first..first + steps as i32).map(|step| state.strength(case.point, step)));
        pairs.add_effects(state, case, window, effects)?;
        effects.has_shipments = false;
        data.shipments(case.point, End::Source, first..first + steps as i32, |shipment| {
            let hazard = shipment.hazard(rates, case.reported).min(CERTAIN);
            let (place, infected) =
                (state.case_of[shipment.target as usize], state.infected(shipment.target));
            effects.has_shipments = true;
            if shipment.step < infected {
                effects.shipments[(shipment.step - first) as usize] += hazard;
            } else if shipment.step == infected {
                let known = effects.victims.iter().position(|victim| victim.place == place);
                let number = known.unwrap_or_else(|| {
                    effects.add_victim((place, &state.members[place as usize]), infected, 0.0, 1.0);
                    effects.victims.len() - 1
                });
                let (victim, end) = (&mut effects.victims[number], case.end(data.now));
                victim.shipments += hazard;
                victim.rest = without(
                    victim.rest,
                    if case.infected < infected && infected < end { hazard } else { 0.0 },
                );
            }
        });
        let mut factors = std::mem::take(&mut self.effects.if_exposed);
        factors.clear();
        if self.effects.has_shipments {
            reset(&mut self.effects.strengths, steps, 0.0);
            self.fill_factors(&mut factors);
        }
        self.effects.if_exposed = factors;
        Ok(())
    }

    /// The `factors` on the likelihood if the point has its strengths, and its shipments are infected.
    fn fill_factors(&self, factors: &mut Vec<f64>) {
        let Effects { exposure, shipments, escapes, victims, strengths, .. } = &self.effects;
        factors.clear();
        factors.extend(strengths.iter().zip(exposure).zip(shipments).map(
            |((strength, exposure), shipments)| {
                let hazard = strength * exposure.max(0.0) + shipments;
                if hazard > 1.0 { libm::exp(-hazard) } else { 1.0 - chance(hazard) }
            },
        ));
        for &(slot, kernel, inverse) in escapes {
            factors[slot] *= 1.0 - chance_given_contact(strengths[slot] * kernel, inverse);
        }
        for victim in victims {
            let (slot, odds) = (victim.slot as usize, escape_odds(victim.rest.max(LEAST_HAZARD)));
            let factor = factors[slot]
                * (1.0
                    + odds
                        * chance(
                            given_contact(strengths[slot] * victim.kernel, victim.inverse)
                                + victim.shipments,
                        ));
            factors[slot] = if factor < HIGHEST_FACTOR { factor } else { HIGHEST_FACTOR };
        }
    }

    /// Finds the factors if the point is infectious from the onset of this `case` on.
    pub(super) fn find_infectious_factors(&mut self, case: &Case) {
        let (first, steps) = (self.effects.first, self.effects.hazards.len() as i32);
        let strength = |step: i32| {
            if step < case.onset { 0.0 } else { self.rates.strength(self.data, case, step) }
        };
        self.effects.strengths.clear();
        self.effects.strengths.extend((first..first + steps).map(strength));
        let mut factors = std::mem::take(&mut self.effects.if_infectious);
        self.fill_factors(&mut factors);
        self.effects.if_infectious = factors;
    }
}

/// What is left of a `hazard` without one `part`. If that was its only source, the rest is rounding.
#[inline]
fn without(hazard: f64, part: f64) -> f64 {
    if hazard - part < 1e-13 * hazard { 0.0 } else { hazard - part }
}

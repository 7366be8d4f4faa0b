//! How the likelihood depends on one point, step by step.

use super::times::Window;
use super::{Member, Sweep};
use crate::Result;
use crate::fit::basis::distances::End;
use crate::fit::outbreak::case::{Case, LATER};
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
    exposure: Vec<f64>,
    shipments: Vec<f64>,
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
            members[victim.place as usize].hazard = victim.rest + kernel + shipments;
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
    /// Turns the sums of a K(d) on a `point` in the steps from the `first` on into its `hazards`.
    pub(super) fn complete_hazards(&self, point: u32, first: i32, hazards: &mut [f64]) {
        let Self { data, rates, .. } = *self;
        let (own, outside) = (
            data.susceptibility.at(point, &rates.susceptibility),
            rates.outside_weight(data, point),
        );
        for (step, hazard) in (first..).zip(hazards.iter_mut()) {
            *hazard = if data.is_open(point, step) {
                own * *hazard + outside * rates.outside.rates[data.slot(step)]
            } else {
                0.0
            };
        }
        data.shipments(point, End::Target, first..first + hazards.len() as i32, |shipment| {
            let source = self.cases.get(self.case_of[shipment.source as usize] as usize);
            if let Some(source) =
                source.filter(|case| case.carrying(data.since, data.now).contains(&shipment.step))
            {
                hazards[(shipment.step - first) as usize] +=
                    shipment.hazard(rates, source.reported).min(CERTAIN);
            }
        });
    }

    /// Finds the hazards on a `point` in so many `steps` from the `first` on.
    fn find_hazards(&mut self, point: u32, first: i32, steps: usize) -> Result<()> {
        self.measure(point, End::Target)?;
        let mut hazards = std::mem::take(&mut self.effects.hazards);
        reset(&mut hazards, steps, 0.0);
        for (member, kernel) in self.members.iter().zip(&self.kernels) {
            let shared = first.max(member.first);
            let own = hazards.get_mut((shared - first) as usize..).unwrap_or_default();
            let strengths =
                member.strengths.get((shared - member.first) as usize..).unwrap_or_default();
            own.iter_mut()
                .zip(strengths)
                .for_each(|(hazard, strength)| *hazard += kernel * strength);
        }
        self.complete_hazards(point, first, &mut hazards);
        self.effects.hazards = hazards;
        self.effects.first = first;
        Ok(())
    }

    /// About the chance that a `point` is an undetected case, if no one escaped it.
    pub(super) fn unreported_hazard(&mut self, point: u32) -> Result<f64> {
        let (case, periods) = (self.no_case(point), &self.rates.periods);
        let window = self.window(&case, self.data.limits(usize::MAX));
        self.find_hazards(point, window.first, window.len())?;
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
    pub(super) fn find_effects(&mut self, case: &Case, window: &Window) -> Result<()> {
        let (first, steps) = (window.first, window.len());
        self.find_hazards(case.point, first, steps)?;
        if self.rates.kernel.has_offsets() {
            self.measure(case.point, End::Source)?;
        }
        let Self { data, rates, targets, kernel, coefficients, .. } = *self;
        let Effects { exposure, shipments, victims, strengths, has_shipments, .. } =
            &mut self.effects;
        reset(exposure, steps + 1, 0.0);
        reset(shipments, steps, 0.0);
        victims.clear();
        let own = self.members.get(self.case_of[case.point as usize] as usize);
        strengths.clear();
        strengths.extend(
            (first..first + steps as i32).map(|step| own.map_or(0.0, |own| own.strength(step))),
        );
        let mut from_the_start = 0.0;
        for (((other, member), kernel), place) in
            self.cases.iter().zip(&self.members).zip(&self.kernels).zip(0..)
        {
            let kernel = kernel * member.susceptibility;
            for &([from, to], sign) in member.spells.iter().filter(|([_, to], _)| *to >= first) {
                match from <= first {
                    true => from_the_start += sign * kernel,
                    false => exposure[((from - first) as usize).min(steps)] += sign * kernel,
                }
                if to + 1 - first < steps as i32 {
                    exposure[(to + 1 - first) as usize] -= sign * kernel;
                }
            }
            let slot = (other.infected - first) as u32;
            if let Some(strength) =
                strengths.get(slot as usize).filter(|_| other.point != case.point)
            {
                victims.push(Victim {
                    place,
                    slot,
                    kernel,
                    shipments: 0.0,
                    rest: without(member.hazard, kernel * strength),
                });
            }
        }
        exposure[0] += from_the_start;
        (1..steps).for_each(|slot| exposure[slot] += exposure[slot - 1]);
        targets.visit(
            data,
            case.point,
            window.onsets[0].max(first)..first + steps as i32,
            |shared, vector, (piece, moments)| {
                let sum = coefficients[vector] * kernel.sum(piece, moments)[0];
                shared.for_each(|step| exposure[(step - first) as usize] += sum);
            },
        )?;
        *has_shipments = false;
        data.shipments(case.point, End::Source, first..first + steps as i32, |shipment| {
            let (hazard, place) = (
                shipment.hazard(rates, case.reported).min(CERTAIN),
                self.case_of[shipment.target as usize],
            );
            let infected = self.cases.get(place as usize).map_or(LATER, |target| target.infected);
            *has_shipments = true;
            if shipment.step < infected {
                shipments[(shipment.step - first) as usize] += hazard;
            } else if let Some(victim) =
                victims.iter_mut().find(|victim| victim.place == place && shipment.step == infected)
            {
                victim.shipments += hazard;
                let is_carried = case.infected < infected && infected < case.end(data.now);
                victim.rest = without(victim.rest, if is_carried { hazard } else { 0.0 });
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
        let Effects { exposure, shipments, victims, strengths, .. } = &self.effects;
        factors.clear();
        factors.extend(strengths.iter().zip(exposure).zip(shipments).map(
            |((strength, exposure), shipments)| {
                let hazard = strength * exposure.max(0.0) + shipments;
                if hazard > 1.0 { libm::exp(-hazard) } else { 1.0 - chance(hazard) }
            },
        ));
        for victim in victims {
            let (slot, odds) = (victim.slot as usize, escape_odds(victim.rest.max(LEAST_HAZARD)));
            let factor = factors[slot]
                * (1.0 + odds * chance(strengths[slot] * victim.kernel + victim.shipments));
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

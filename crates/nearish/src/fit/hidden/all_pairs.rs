//! A sweep in which each visit looks at every case.

use super::effects::Effects;
use super::state::State;
use super::times::Window;
use super::{Pairs, Sweep, VISITS};
use crate::Result;
use crate::fit::basis::distances::{Coordinate, End, Polynomials};
use crate::fit::inference::Stage;
use crate::fit::outbreak::case::Case;
use crate::fit::outbreak::targets::Targets;
use crate::random::Stream;
use crate::threads::checkpoint;

/// The chance with which each point that is no known case is visited. It is learned in the warm-up.
#[derive(Clone, Default)]
pub(crate) struct Proposals {
    points: Vec<u32>,
    /// The mean of its hazard in the steps in which an infection could have gone unreported.
    hazards: Vec<f64>,
    chances: Vec<f64>,
    sweeps: u32,
}

pub(crate) struct AllPairs<'a> {
    targets: &'a Targets,
    kernel: &'a Polynomials,
    /// The susceptibilities in the basis of the targets.
    coefficients: &'a [f64],
    coordinates: Vec<Coordinate>,
    /// The kernel between the point that is visited and each case.
    kernels: Vec<f64>,
}

impl<'a> AllPairs<'a> {
    pub(crate) fn new(
        targets: &'a Targets,
        kernel: &'a Polynomials,
        coefficients: &'a [f64],
    ) -> Self {
        Self { targets, kernel, coefficients, coordinates: Vec::new(), kernels: Vec::new() }
    }

    /// Makes `kernels` those between a `point`, which is this `end`, and each case. Its own is 0.
    fn measure(
        &mut self,
        State { data, places, case_of, .. }: &State,
        point: u32,
        end: End,
    ) -> Result<()> {
        let own = (case_of[point as usize] as usize).min(places.len());
        self.kernels.clear();
        for (others, is_followed_by_own) in [
            (&places[..own], own < places.len()),
            (places.get(own + 1..).unwrap_or_default(), false),
        ] {
            let from = (&data.places[point as usize], end);
            self.targets.basis.locate(
                data.index.space(),
                from,
                others.iter(),
                &mut self.coordinates,
            )?;
            self.kernels.extend(self.coordinates.iter().map(|at| self.kernel.value(*at)));
            self.kernels.extend(is_followed_by_own.then_some(0.0));
        }
        Ok(())
    }

    /// The sum of a K(d) on a `point` in one `step`, in which it does not transmit itself.
    fn sum_in_step(&mut self, state: &State, point: u32, step: i32) -> Result<f64> {
        let State { data, members, places, .. } = state;
        let sources = members
            .iter()
            .map(|member| member.strength(step))
            .zip(places)
            .filter(|(own, _)| *own > 0.0);
        let (to, from) =
            ((&data.places[point as usize], End::Target), sources.clone().map(|(_, place)| place));
        self.targets.basis.locate(data.index.space(), to, from, &mut self.coordinates)?;
        Ok(sources
            .zip(&self.coordinates)
            .map(|((strength, _), at)| strength * self.kernel.value(*at))
            .sum())
    }
}

impl Pairs for AllPairs<'_> {
    fn hazard(&mut self, state: &State, Case { point, infected, .. }: Case) -> Result<f64> {
        Ok(self.sum_in_step(state, point, infected)?
            * state.data.susceptibility.at(point, &state.rates.susceptibility))
    }

    fn add_hazards(
        &mut self,
        state: &State,
        point: u32,
        first: i32,
        hazards: &mut [f64],
    ) -> Result<()> {
        self.measure(state, point, End::Target)?;
        let weight = state.data.susceptibility.at(point, &state.rates.susceptibility);
        for (member, kernel) in state.members.iter().zip(&self.kernels) {
            let (shared, kernel) = (first.max(member.first), kernel * weight);
            let own = hazards.get_mut((shared - first) as usize..).unwrap_or_default();
            let strengths =
                member.strengths.get((shared - member.first) as usize..).unwrap_or_default();
            own.iter_mut()
                .zip(strengths)
                .for_each(|(hazard, strength)| *hazard += kernel * strength);
        }
        Ok(())
    }

    fn add_effects(
        &mut self,
        state: &State,
        case: &Case,
        window: &Window,
        effects: &mut Effects,
    ) -> Result<()> {
        if state.rates.kernel.has_offsets() {
            self.measure(state, case.point, End::Source)?;
        }
        let (first, steps, mut from_the_start) = (window.first, window.len(), 0.0);
        for (((other, member), kernel), place) in
            state.cases.iter().zip(&state.members).zip(&self.kernels).zip(0..)
        {
            let (kernel, exposure) = (kernel * member.susceptibility, &mut effects.exposure);
            for &([from, to], sign) in member.spells.iter().filter(|([_, to], _)| *to >= first) {
                match from <= first {
                    true => from_the_start += sign * kernel,
                    false => exposure[((from - first) as usize).min(steps)] += sign * kernel,
                }
                if to + 1 - first < steps as i32 {
                    exposure[(to + 1 - first) as usize] -= sign * kernel;
                }
            }
            if ((other.infected - first) as usize) < steps && other.point != case.point {
                effects.add_victim((place, member), other.infected, kernel, 1.0);
            }
        }
        let exposure = &mut effects.exposure;
        exposure[0] += from_the_start;
        (1..steps).for_each(|slot| exposure[slot] += exposure[slot - 1]);
        self.targets.visit(
            state.data,
            case.point,
            window.transmitting(),
            #[inline(always)]
            |shared, vector, (piece, moments)| {
                let sum = self.coefficients[vector] * self.kernel.sum(piece, moments)[0];
                shared.for_each(|step| exposure[(step - first) as usize] += sum);
            },
        )
    }
}

impl Sweep<'_> {
    pub(crate) fn run(
        mut self,
        mut pairs: AllPairs,
        proposals: &mut Proposals,
        stage: Stage,
        random: &mut Stream,
    ) -> Result<()> {
        self.begin(&mut pairs)?;
        for (place, limits) in
            self.data.limits.iter().enumerate().filter(|(_, limits)| !limits.is_settled)
        {
            self.visit(&mut pairs, self.state.cases[place], (*limits, 0.0), random)?;
        }
        if !self.seeks_undetected(stage) {
            return Ok(());
        } else if stage != Stage::Sample {
            self.learn(&mut pairs, proposals)?;
        }
        let mut others = proposals.points.iter().zip(&proposals.chances);
        others.try_for_each(|(point, chance)| self.visit_other(&mut pairs, *point, *chance, random))
    }

    /// Improves the `proposals`, in ever fewer of the sweeps.
    fn learn(&mut self, pairs: &mut AllPairs, proposals: &mut Proposals) -> Result<()> {
        proposals.sweeps += 1;
        let root = proposals.sweeps.isqrt();
        if root * root != proposals.sweeps || (root > 4 && !root.is_multiple_of(2)) {
            return Ok(());
        }
        if proposals.points.is_empty() {
            proposals.points = self.data.open_others().collect();
            proposals.hazards = vec![0.0; proposals.points.len()];
        }
        // The first sweeps are far from the posterior, so they are soon forgotten.
        let share = if root <= 2 { 1.0 } else { 0.25 };
        for (&point, mean) in proposals.points.iter().zip(&mut proposals.hazards) {
            checkpoint()?;
            *mean += share * (self.unreported_hazard(pairs, point)? - *mean);
        }
        let average = proposals.hazards.iter().sum::<f64>() / proposals.points.len() as f64;
        let least = (0.1 * average).max(1.0 / proposals.points.len() as f64);
        proposals.chances =
            proposals.hazards.iter().map(|hazard| (VISITS * (hazard + least)).min(1.0)).collect();
        Ok(())
    }
}

//! Moves on the events that have not been observed.
//!
//! A sweep visits each case whose times are not settled, and draws all of them anew given everything
//! else. That is a Gibbs step. For a point that is not known to be a case, "no case" is one more
//! outcome of the same draw.
//!
//! Most such points have almost no hazard. So each is visited only with a chance π of its own, unless
//! it is a case. Multiplying the weight of "no case" by π makes up for that exactly.

mod effects;
mod times;

use self::effects::Effects;
use super::basis::distances::{Coordinate, End, Polynomials};
use super::inference::Stage;
use super::outbreak::case::{Case, LATER, NO_CASE};
use super::outbreak::data::Data;
use super::outbreak::rates::Rates;
use super::outbreak::targets::Targets;
use crate::Result;
use crate::random::Stream;
use crate::space::Place;
use crate::threads::checkpoint;

/// A point's π is this many times the chance that it is an undetected case, as far as that is known.
const VISITS: f64 = 1.5;
/// Undetected cases are not used to make a history possible until so many sweeps have failed to.
const REPAIRS_WITHOUT: u32 = 16;

/// The chance with which each point that is no known case is visited. It is learned in the warm-up.
#[derive(Clone, Default)]
pub(super) struct Proposals {
    points: Vec<u32>,
    /// The mean of its hazard in the steps in which an infection could have gone unreported.
    hazards: Vec<f64>,
    chances: Vec<f64>,
    sweeps: u32,
}

/// What is kept of each case during a sweep.
#[derive(Default)]
struct Member {
    susceptibility: f64,
    /// The first step in which it transmits, and its factor on b K(d) in each step from there on.
    first: i32,
    strengths: Vec<f64>,
    /// As [`Data::spells_of_case`] gives them.
    spells: Vec<([i32; 2], f64)>,
    /// The hazard on it in the step of its infection.
    hazard: f64,
}

impl Member {
    #[inline]
    fn strength(&self, step: i32) -> f64 {
        self.strengths.get((step - self.first) as usize).copied().unwrap_or(0.0)
    }
}

pub(super) struct Sweep<'a> {
    data: &'a Data<'a>,
    rates: &'a Rates,
    targets: &'a Targets,
    kernel: &'a Polynomials,
    /// The susceptibilities in the basis of the targets.
    coefficients: &'a [f64],
    cases: &'a mut Vec<Case>,
    case_of: &'a mut [u32],
    members: Vec<Member>,
    /// The place of each case.
    places: Vec<Place>,
    coordinates: Vec<Coordinate>,
    /// The kernel between the point that is visited and each case.
    kernels: Vec<f64>,
    effects: Effects,
    weights: Vec<f64>,
}

impl<'a> Sweep<'a> {
    pub(super) fn new(
        data: &'a Data<'a>,
        rates: &'a Rates,
        (targets, kernel, coefficients): (&'a Targets, &'a Polynomials, &'a [f64]),
        cases: &'a mut Vec<Case>,
        case_of: &'a mut [u32],
    ) -> Result<Self> {
        let (members, coordinates, kernels, effects, weights) = Default::default();
        let places = cases.iter().map(|case| data.places[case.point as usize]).collect();
        let mut sweep = Self {
            places,
            data,
            rates,
            targets,
            kernel,
            coefficients,
            cases,
            case_of,
            members,
            coordinates,
            kernels,
            effects,
            weights,
        };
        for place in 0..sweep.cases.len() {
            sweep.members.push(Member::default());
            sweep.refresh(place);
        }
        for place in 0..sweep.cases.len() {
            sweep.members[place].hazard = sweep.hazard_on(place)?;
        }
        Ok(sweep)
    }

    /// Brings the member at a `place` up to date with its case, apart from its hazard.
    fn refresh(&mut self, place: usize) {
        let (data, case, member) = (self.data, &self.cases[place], &mut self.members[place]);
        let steps = case.transmitting(data.since, data.now);
        member.susceptibility = data.susceptibility.at(case.point, &self.rates.susceptibility);
        member.first = steps.start;
        member.strengths.clear();
        member.strengths.extend(steps.map(|step| self.rates.strength(data, case, step)));
        member.spells.clear();
        member.spells.extend(data.spells_of_case(place, case));
    }

    /// The hazard on the case at a `place` in the step of its infection.
    fn hazard_on(&mut self, place: usize) -> Result<f64> {
        let (data, Case { point, infected: step, .. }) = (self.data, self.cases[place]);
        if step <= data.since {
            return Ok(0.0);
        }
        let sources =
            self.cases.iter().zip(&self.members).filter(|(_, member)| member.strength(step) > 0.0);
        let from = sources.clone().map(|(case, _)| &data.places[case.point as usize]);
        self.targets.basis.locate(
            data.index.space(),
            (&data.places[point as usize], End::Target),
            from,
            &mut self.coordinates,
        )?;
        let sum: f64 = sources
            .zip(&self.coordinates)
            .map(|((_, member), at)| member.strength(step) * self.kernel.value(*at))
            .sum();
        let mut hazards = [sum];
        self.complete_hazards(point, step, &mut hazards);
        Ok(hazards[0])
    }

    /// Makes `kernels` those between a `point`, which is this `end`, and each case. Its own is 0.
    fn measure(&mut self, point: u32, end: End) -> Result<()> {
        let (data, own) =
            (self.data, (self.case_of[point as usize] as usize).min(self.cases.len()));
        self.kernels.clear();
        for (others, is_followed_by_own) in [
            (&self.places[..own], own < self.places.len()),
            (self.places.get(own + 1..).unwrap_or_default(), false),
        ] {
            self.targets.basis.locate(
                data.index.space(),
                (&data.places[point as usize], end),
                others.iter(),
                &mut self.coordinates,
            )?;
            self.kernels.extend(self.coordinates.iter().map(|at| self.kernel.value(*at)));
            self.kernels.extend(is_followed_by_own.then_some(0.0));
        }
        Ok(())
    }

    pub(super) fn run(
        mut self,
        proposals: &mut Proposals,
        stage: Stage,
        random: &mut Stream,
    ) -> Result<()> {
        let data = self.data;
        for place in (0..data.limits.len()).filter(|place| !data.limits[*place].is_settled) {
            checkpoint()?;
            self.visit(self.cases[place], 0.0, random)?;
        }
        if data.history.detection.is_none() || matches!(stage, Stage::Repair(..REPAIRS_WITHOUT)) {
            return Ok(());
        }
        if stage != Stage::Sample {
            self.learn(proposals)?;
        }
        for (&point, &chance) in proposals.points.iter().zip(&proposals.chances) {
            match self.cases.get(self.case_of[point as usize] as usize) {
                Some(case) => self.visit(*case, chance, random)?,
                None if random.uniform() < chance => {
                    self.visit(self.no_case(point), chance, random)?
                }
                None => {}
            }
        }
        checkpoint()
    }

    /// A `point` that is no case.
    fn no_case(&self, point: u32) -> Case {
        let culled = self.data.events.get(&point).and_then(|events| events.culled).unwrap_or(LATER);
        Case { point, infected: LATER, onset: LATER, recovered: LATER, reported: LATER, culled }
    }

    /// Improves the `proposals`, in ever fewer of the sweeps.
    fn learn(&mut self, proposals: &mut Proposals) -> Result<()> {
        let data = self.data;
        proposals.sweeps += 1;
        let root = proposals.sweeps.isqrt();
        if root * root != proposals.sweeps || (root > 4 && !root.is_multiple_of(2)) {
            return Ok(());
        }
        if proposals.points.is_empty() {
            proposals.points = data
                .others()
                .filter(|point| data.open_spells(*point, data.since..=data.now).next().is_some())
                .collect();
            proposals.hazards = vec![0.0; proposals.points.len()];
        }
        // The first sweeps are far from the posterior, so they are soon forgotten.
        let share = if root <= 2 { 1.0 } else { 0.25 };
        for (&point, mean) in proposals.points.iter().zip(&mut proposals.hazards) {
            checkpoint()?;
            *mean += share * (self.unreported_hazard(point)? - *mean);
        }
        let average = proposals.hazards.iter().sum::<f64>() / proposals.points.len() as f64;
        let least = (0.1 * average).max(1.0 / proposals.points.len() as f64);
        proposals.chances =
            proposals.hazards.iter().map(|hazard| (VISITS * (hazard + least)).min(1.0)).collect();
        Ok(())
    }

    /// Draws the times of the point that is now this `case`. "No case" has its weight multiplied by
    /// `visits`, which is 0 for a known case.
    fn visit(&mut self, case: Case, visits: f64, random: &mut Stream) -> Result<()> {
        let place = self.case_of[case.point as usize] as usize;
        let limits = self.data.limits(place);
        let window = self.window(&case, limits);
        self.find_effects(&case, &window)?;
        let Some(drawn) = self.draw_times(&case, limits, &window, visits, random) else {
            return Ok(());
        };
        if drawn == case {
            return Ok(());
        }
        self.effects.apply(&drawn, self.data.now, &mut self.members);
        if drawn.infected == LATER {
            self.cases.swap_remove(place);
            self.members.swap_remove(place);
            self.places.swap_remove(place);
            self.case_of[case.point as usize] = NO_CASE;
            self.cases
                .get(place)
                .inspect(|moved| self.case_of[moved.point as usize] = place as u32);
            return Ok(());
        }
        let place = place.min(self.cases.len());
        if place == self.cases.len() {
            self.cases.push(drawn);
            self.places.push(self.data.places[case.point as usize]);
            self.members.push(Member::default());
            self.case_of[case.point as usize] = place as u32;
        }
        self.cases[place] = drawn;
        self.refresh(place);
        self.members[place].hazard = self.effects.hazard(drawn.infected);
        Ok(())
    }
}

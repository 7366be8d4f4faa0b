//! The cases during a sweep.

use crate::fit::outbreak::case::{Case, LATER, NO_CASE};
use crate::fit::outbreak::data::Data;
use crate::fit::outbreak::rates::Rates;
use crate::space::Place;

/// What is kept of each case.
#[derive(Default)]
pub(super) struct Member {
    pub(super) susceptibility: f64,
    /// The first step in which it transmits, and its factor on b K(d) in each step from there on.
    pub(super) first: i32,
    pub(super) strengths: Vec<f64>,
    /// As [`Data::spells_of_case`] gives them.
    pub(super) spells: Vec<([i32; 2], f64)>,
    /// The hazard on it in the step of its infection.
    pub(super) hazard: f64,
}

impl Member {
    #[inline]
    pub(super) fn strength(&self, step: i32) -> f64 {
        self.strengths.get((step - self.first) as usize).copied().unwrap_or(0.0)
    }
}

pub(super) struct State<'a> {
    pub(super) data: &'a Data<'a>,
    pub(super) rates: &'a Rates,
    pub(super) cases: &'a mut Vec<Case>,
    pub(super) case_of: &'a mut [u32],
    pub(super) members: Vec<Member>,
    /// The place of each case.
    pub(super) places: Vec<Place>,
}

impl<'a> State<'a> {
    /// The members' hazards are yet to be filled in.
    pub(super) fn new(
        data: &'a Data<'a>,
        rates: &'a Rates,
        cases: &'a mut Vec<Case>,
        case_of: &'a mut [u32],
    ) -> Self {
        let places = cases.iter().map(|case| data.places[case.point as usize]).collect();
        let members = cases.iter().map(|_| Member::default()).collect();
        let mut state = Self { data, rates, cases, case_of, members, places };
        (0..state.cases.len()).for_each(|place| state.refresh(place));
        state
    }

    /// The case at a `point`, if it is one.
    #[inline]
    pub(super) fn case(&self, point: u32) -> Option<&Case> {
        self.cases.get(self.case_of[point as usize] as usize)
    }

    /// The step in which a `point` is infected, or [`LATER`].
    #[inline]
    pub(super) fn infected(&self, point: u32) -> i32 {
        self.case(point).map_or(LATER, |case| case.infected)
    }

    /// The factor on b K(d) of a `point` in a `step`. It is 0 unless the point transmits then.
    #[inline]
    pub(super) fn strength(&self, point: u32, step: i32) -> f64 {
        self.members
            .get(self.case_of[point as usize] as usize)
            .map_or(0.0, |own| own.strength(step))
    }

    /// Brings the member at a `place` up to date with its case, apart from its hazard.
    fn refresh(&mut self, place: usize) {
        let (data, case, member) = (self.data, &self.cases[place], &mut self.members[place]);
        let steps = case.transmitting(data.since, data.horizon);
        member.susceptibility = data.susceptibility.at(case.point, &self.rates.susceptibility);
        member.first = steps.start;
        member.strengths.clear();
        member.strengths.extend(steps.map(|step| self.rates.strength(data, case, step)));
        member.spells.clear();
        member.spells.extend(data.spells_of_case(place, case));
    }

    /// Gives its point the times of a `case`, which may be those of no case, and this `hazard`.
    pub(super) fn set(&mut self, case: Case, hazard: f64) {
        let point = case.point as usize;
        let place = (self.case_of[point] as usize).min(self.cases.len());
        if case.infected == LATER {
            self.cases.swap_remove(place);
            self.members.swap_remove(place);
            self.places.swap_remove(place);
            self.case_of[point] = NO_CASE;
            self.cases
                .get(place)
                .inspect(|moved| self.case_of[moved.point as usize] = place as u32);
            return;
        } else if place == self.cases.len() {
            self.cases.push(case);
            self.places.push(self.data.places[point]);
            self.members.push(Member::default());
            self.case_of[point] = place as u32;
        }
        self.cases[place] = case;
        self.refresh(place);
        self.members[place].hazard = hazard;
    }
}

//! Moves on the events that have not been observed.
//!
//! A sweep visits each case whose times are not settled, and draws all of them anew given everything
//! else. That is a Gibbs step. For a point that is not known to be a case, "no case" is one more
//! outcome of the same draw.
//!
//! Most such points have almost no hazard. So each is visited only with a chance π of its own, unless
//! it is a case. Multiplying the weight of "no case" by π makes up for that exactly.
//!
//! A visit sees the kernel through [`Pairs`]. Those are [all pairs](all_pairs) of cases in a small outbreak,
//! and a random graph of possible [`contacts`] in a large one.

pub(super) mod all_pairs;
pub(super) mod contacts;
mod effects;
pub(super) mod recent;
mod state;
mod times;

use self::effects::Effects;
use self::state::State;
use self::times::Window;
use super::inference::Stage;
use super::outbreak::case::{Case, Limits};
use super::outbreak::data::Data;
use super::outbreak::rates::Rates;
use crate::Result;
use crate::random::Stream;
use crate::threads::checkpoint;

/// A point's π is this many times the chance that it is an undetected case, as far as that is known.
const VISITS: f64 = 1.5;
/// Undetected cases are not used to make a history possible until so many sweeps have failed to.
const REPAIRS_WITHOUT: u32 = 16;

/// The kernel between the point that is visited and the others.
trait Pairs {
    /// The kernel's hazard on a `case` in the step of its infection.
    fn hazard(&mut self, state: &State, case: Case) -> Result<f64>;

    /// Adds the kernel's `hazards` on a `point` in the steps from the `first` on.
    fn add_hazards(
        &mut self,
        state: &State,
        point: u32,
        first: i32,
        hazards: &mut [f64],
    ) -> Result<()>;

    /// Adds the exposure and the victims in a `window` to the `effects` of the point that is now this
    /// `case`. The point's hazards have just been added.
    fn add_effects(
        &mut self,
        state: &State,
        case: &Case,
        window: &Window,
        effects: &mut Effects,
    ) -> Result<()>;
}

pub(super) struct Sweep<'a> {
    data: &'a Data<'a>,
    rates: &'a Rates,
    state: State<'a>,
    effects: Effects,
    weights: Vec<f64>,
}

impl<'a> Sweep<'a> {
    pub(super) fn new(
        data: &'a Data<'a>,
        rates: &'a Rates,
        cases: &'a mut Vec<Case>,
        case_of: &'a mut [u32],
    ) -> Self {
        let state = State::new(data, rates, cases, case_of);
        Self { data, rates, state, effects: Effects::default(), weights: Vec::new() }
    }

    /// Works out the hazard on each case in the step of its infection.
    fn begin(&mut self, pairs: &mut dyn Pairs) -> Result<()> {
        for place in 0..self.state.cases.len() {
            let case = self.state.cases[place];
            if self.data.covers(case.infected) {
                checkpoint()?;
                let mut hazards = [pairs.hazard(&self.state, case)?];
                self.complete_hazards(case.point, case.infected, &mut hazards);
                self.state.members[place].hazard = hazards[0];
            }
        }
        Ok(())
    }

    /// Whether points that are no known case are visited in this `stage`.
    fn seeks_undetected(&self, stage: Stage) -> bool {
        self.data.history.detection.is_some() && !matches!(stage, Stage::Repair(..REPAIRS_WITHOUT))
    }

    /// Visits a `point` that is no known case: always if it is a case, and otherwise with this `chance`.
    fn visit_other(
        &mut self,
        pairs: &mut dyn Pairs,
        point: u32,
        chance: f64,
        random: &mut Stream,
    ) -> Result<()> {
        let case = match self.state.case(point) {
            Some(case) => *case,
            None if random.uniform() < chance => self.data.no_case(point),
            None => return Ok(()),
        };
        self.visit(pairs, case, (Limits::of_undetected(self.data.since), chance), random)
    }

    /// Draws the times of the point that is now this `case`, within some `limits`. "No case" has its
    /// weight multiplied by `visits`, which is 0 for a known case.
    fn visit(
        &mut self,
        pairs: &mut dyn Pairs,
        case: Case,
        (limits, visits): (Limits, f64),
        random: &mut Stream,
    ) -> Result<()> {
        let window = self.window(&case, limits);
        self.find_effects(pairs, &case, &window)?;
        if let Some(drawn) =
            self.draw_times(&case, limits, &window, visits, random).filter(|drawn| *drawn != case)
        {
            self.effects.apply(&drawn, self.data.now, &mut self.state.members);
            self.state.set(drawn, self.effects.hazard(drawn.infected));
        }
        checkpoint()
    }
}

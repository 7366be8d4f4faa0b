//! A sweep over a random graph of possible contacts, whose time is in proportion to the cases.
//!
//! Let a source infect a target in some step with the chance c. That is the same as two independent events:
//! the pair has a *possible contact* with some chance π ≥ c, and such a contact infects with the chance c/π.
//! The possible contacts are auxiliary variables. Given them, a point interacts with only a few others, both in
//! a sweep and in the likelihood of the parameters. Given all else, they are one draw of our own sampler.
//! So no pair is cut off, and the posterior stays exact.
//!
//! π is several times the hazard at the parameters of the warm-up, but at most 1. Near pairs are then always
//! in the graph, and the graph says little about the parameters. A known case with a small hazard gets a *boost*
//! on π around the time of its infection, so that it has several possible sources to choose among.

mod envelope;
mod graph;
mod likelihood;

use std::sync::Arc;

use self::envelope::{Boost, Envelope};
use self::graph::Graph;
use self::likelihood::{Exposures, KernelValues};
use super::{Sweep, VISITS};
use crate::fit::inference::Stage;
use crate::fit::outbreak::case::{Case, LATER, Limits};
use crate::fit::outbreak::data::Data;
use crate::fit::outbreak::rates::{Rates, chance};
use crate::random::Stream;
use crate::sort::sort_by_number;
use crate::{Error, Method, Result};

/// Names the error with which a sweep gives up if π is too low for the chain's parameters.
pub(crate) const TOO_FEW_CONTACTS: &str = "possible contacts";
/// Contacts are faster than all pairs from about this many known cases on.
const FEWEST_CASES: usize = 2000;
/// The ratios of π to the hazard that are tried.
const OVERSAMPLING: [f64; 3] = [6.0, 20.0, 60.0];
/// A hazard may come this close to its π. The parameters that would exceed π are then far out in the tails.
const CLOSEST: f64 = 0.75;
/// The onsets among which one visit chooses, as a share of the longest period that hides them.
const ONSETS: f64 = 0.25;

pub(crate) fn too_few_contacts() -> Error {
    Error::parameter(TOO_FEW_CONTACTS, "there are too few for the parameters")
}

/// The ratio of π to the hazard with which a fit of some `data` begins. It is 0 if all pairs serve better, or if
/// the parameters could move the kernel to where π is 0.
pub(crate) fn first_oversampling(data: &Data) -> f64 {
    let (kernel, varies) =
        (&data.model.kernel, |name: &str| data.settings.estimates_any(vec![name]));
    let is_possible = data.index.method() == Method::Auto
        && kernel.formula().is_some()
        && !kernel.jumps_by(&varies);
    if is_possible && data.has_hidden && data.cases.len() >= FEWEST_CASES {
        OVERSAMPLING[0]
    } else {
        0.0
    }
}

/// The ratio to try after one that was `too_low`.
pub(crate) fn next_oversampling(too_low: f64) -> f64 {
    OVERSAMPLING.into_iter().find(|ratio| *ratio > too_low).unwrap_or(0.0)
}

/// The hazard of a possible contact, given that it is in the graph. Its pair has this `hazard`, and 1/π is
/// `inverse`.
#[inline]
pub(super) fn given_contact(hazard: f64, inverse: f64) -> f64 {
    if inverse == 1.0 { hazard } else { -libm::log1p(-chance_given_contact(hazard, inverse)) }
}

/// Its chance to infect.
#[inline]
pub(super) fn chance_given_contact(hazard: f64, inverse: f64) -> f64 {
    (chance(hazard) * inverse).min(if inverse == 1.0 { 1.0 } else { 1.0 - 1e-9 })
}

/// What a chain keeps of its contacts.
#[derive(Clone, Default)]
pub(crate) struct Contacts {
    envelope: Option<Arc<Envelope>>,
    /// One for each known case.
    boosts: Vec<Boost>,
    /// The contacts on which the likelihood depends, from the first sweep on.
    pub(crate) exposures: Option<Arc<Exposures>>,
}

impl Contacts {
    /// Tunes π to some `rates`, and to the `hazards` of the known `cases` by each route.
    pub(crate) fn tune(
        &mut self,
        data: &Data,
        rates: &Rates,
        cases: &[Case],
        hazards: &[[f64; 3]],
    ) -> Result<()> {
        let known = cases.iter().zip(hazards).take(data.limits.len());
        let known = known.map(|(case, routes)| (case.infected, routes.iter().sum()));
        if self.boosts.is_empty() {
            self.boosts = known.map(|(step, hazard)| Boost::new(step, hazard)).collect();
        } else {
            self.boosts
                .iter_mut()
                .zip(known)
                .for_each(|(boost, (step, hazard))| boost.learn(data, step, hazard));
        }
        self.envelope = Some(Envelope::new(data, rates, &self.boosts)?.into());
        Ok(())
    }
}

impl Sweep<'_> {
    /// The `contacts` must have been tuned. The cases have these `hazards` by each route.
    pub(crate) fn run_on_contacts(
        mut self,
        contacts: &mut Contacts,
        hazards: &[[f64; 3]],
        stage: Stage,
        random: &mut Stream,
    ) -> Result<()> {
        let (data, kernel) = (self.data, &KernelValues::new(self.data, self.rates)?);
        let envelope = contacts.envelope.as_ref().ok_or_else(too_few_contacts)?;
        let mut infecting = Vec::new();
        if let Some(exposures) = contacts.exposures.take() {
            infecting = exposures.draw_infecting(kernel, hazards, random)?;
        }
        let mut order: Vec<usize> = (0..self.state.cases.len()).collect();
        sort_by_number(&mut order, |place| {
            data.index.position_or_none(self.state.cases[*place].point)
        });
        let limits: Vec<Limits> = order.iter().map(|place| self.narrowed(*place, random)).collect();
        let sources = order.iter().zip(&limits).map(|(place, limits)| {
            let case = &self.state.cases[*place];
            let mut steps = case.transmitting(data.since, data.horizon);
            if !limits.is_settled {
                steps = self.window(case, *limits).transmitting();
            }
            (case.point, steps)
        });
        let mut graph = Graph::new(envelope, kernel, random);
        graph.add(&self.state, &sources.collect::<Vec<_>>(), &infecting)?;
        self.begin(&mut graph)?;
        let known = order
            .into_iter()
            .zip(limits)
            .filter(|(place, own)| *place < data.limits.len() && !own.is_settled);
        for (place, limits) in known {
            self.visit(&mut graph, self.state.cases[place], (limits, 0.0), random)?;
        }
        for point in data.open_others().filter(|_| self.seeks_undetected(stage)).collect::<Vec<_>>()
        {
            // A point's own state has no bearing on its hazard, so its π may depend on that.
            let chance = (VISITS * self.unreported_hazard(&mut graph, point)?).clamp(1e-300, 1.0);
            self.visit_other(&mut graph, point, chance, random)?;
        }
        if stage == Stage::Sample && graph.closest > CLOSEST {
            return Err(too_few_contacts());
        }
        contacts.exposures = Some(Exposures::new(&self.state, &graph.contacts).into());
        Ok(())
    }

    /// The limits of the case at a `place`. A known case keeps only a few onsets around its own, so that it
    /// needs contacts in fewer steps. Each of them would have got the same range with the same chance.
    fn narrowed(&self, place: usize, random: &mut Stream) -> Limits {
        let (case, limits, periods) =
            (&self.state.cases[place], self.data.limits(place), &self.rates.periods);
        if place >= self.data.limits.len() {
            return limits;
        }
        let longest = periods.detection.as_ref().unwrap_or(&periods.latent).longest;
        let (count, after) =
            ((ONSETS * f64::from(longest)) as i32 + 2, case.last(self.data.now) + 1);
        let first = case.onset.min(after) - random.below(count as u64) as i32;
        let [earliest, latest] = limits.onset.map(|step| step.min(after));
        let seen = |step: i32| if step >= after { LATER } else { step };
        Limits { onset: [earliest.max(first), latest.min(first + count - 1)].map(seen), ..limits }
    }
}

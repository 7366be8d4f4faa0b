//! Control: reports, and the culling and vaccination that follow them. It acts on a run at the
//! start of each step, through the calls that a user has too.

use std::sync::Arc;

use super::bits::Bits;
use super::calendar::Calendar;
use super::disease::State;
use super::epidemic::Epidemic;
use super::model::{Draw, Ring, RingAction};
use super::period::{Lengths, Period};
use super::plan::Plan;
use super::policy::{Campaign, Policy, check_delay, check_radius, check_share};
use super::team::{Mandate, Team, coarse_to_fine};
use crate::random::Key;
use crate::{Index, Result};

/// A policy or a ring that is ready to run.
pub(super) struct Rules {
    policy: Policy,
    detection: Lengths,
    cull: Option<Mandate>,
    vaccinate: Option<Mandate>,
    /// A [`Ring`] differs from a policy in three things. It surrounds culled cases too, its center
    /// is a point like any other, and it passes over the points that it cannot change.
    is_ring: bool,
}

impl Rules {
    /// The rules of a `policy`, unless it never acts.
    pub(super) fn of_policy(plan: &Plan, policy: &Policy) -> Result<Option<Self>> {
        policy.check()?;
        let Some(detection) = policy.detection else { return Ok(None) };
        let mandate = |campaign| Mandate::new(plan.index, campaign);
        Ok(Some(Self {
            policy: *policy,
            detection: detection.lengths("detection", 0, plan.model.steps.is_some())?,
            cull: policy.cull.map(mandate).transpose()?,
            vaccinate: policy.vaccinate.map(mandate).transpose()?,
            is_ring: false,
        }))
    }

    pub(super) fn of_ring(plan: &Plan, ring: Ring) -> Result<Option<Self>> {
        check_radius("ring_radius", ring.radius)?;
        check_delay("ring_delay", ring.delay)?;
        check_share("ring_efficacy", ring.efficacy)?;
        let campaign =
            Campaign { radius: Some(ring.radius), coverage: ring.efficacy, ..Campaign::default() };
        let policy = Policy {
            detection: Some(Period::Fixed(ring.delay)),
            cull: (ring.action == RingAction::Cull).then_some(campaign),
            vaccinate: (ring.action == RingAction::Vaccinate).then_some(campaign),
            ..Policy::default()
        };
        Ok(Self::of_policy(plan, &policy)?.map(|rules| Self { is_ring: true, ..rules }))
    }
}

/// The cases that are still to be reported.
#[derive(Default)]
struct Reports {
    calendar: Calendar<Vec<u32>>,
    awaited: Bits,
    count: u32,
}

impl Reports {
    fn expect(&mut self, case: u32, step: u32) {
        self.calendar.at(step).push(case);
        self.awaited.insert(case);
        self.count += 1;
    }

    /// Returns whether the report of `case` was awaited. It is so no more.
    fn settle(&mut self, case: u32) -> bool {
        let awaited = self.awaited.remove(case);
        self.count -= u32::from(awaited);
        awaited
    }

    fn take(&mut self, step: u32) -> Vec<u32> {
        let mut cases = self.calendar.take(step);
        cases.retain(|&case| self.settle(case));
        cases
    }
}

/// The state of control in one run.
///
/// Whether and when a case is reported, and whether a vaccine takes, depend on the run and the
/// point alone. So they are the same under every policy that asks the same.
pub(super) struct Control<'a> {
    rules: Arc<Rules>,
    reporting: Key,
    detection: Key,
    vaccine: Key,
    reports: Reports,
    culling: Option<Team<'a>>,
    vaccination: Option<Team<'a>>,
    /// The points whose dose takes effect in each step.
    immunities: Calendar<Vec<u32>>,
}

impl<'a> Control<'a> {
    pub(super) fn new(index: &'a Index, rules: Arc<Rules>, run: Key) -> Self {
        let team = |mandate: &Option<Mandate>, draw: Draw| {
            mandate.clone().map(|mandate| Team::new(index, mandate, draw.of(run)))
        };
        Self {
            reporting: Draw::Reporting.of(run),
            detection: Draw::Detection.of(run),
            vaccine: Draw::Vaccine.of(run),
            reports: Reports::default(),
            culling: team(&rules.cull, Draw::Culling),
            vaccination: team(&rules.vaccinate, Draw::Vaccination),
            immunities: Calendar::default(),
            rules,
        }
    }

    /// Plans the reports of `cases` that turn infectious at the end of `step`.
    pub(super) fn observe(&mut self, cases: &[u32], step: u32) {
        for &case in cases {
            if self.reporting.child(case.into()).uniform() < self.rules.policy.reported {
                let wait = self.rules.detection.draw(self.detection.child(case.into()));
                self.reports.expect(case, step + 1 + wait);
            }
        }
    }

    /// Whether a report or an order is still to come.
    pub(super) fn is_busy(&self) -> bool {
        let mut teams = self.culling.iter().chain(&self.vaccination);
        self.reports.count > 0 || teams.any(|team| team.orders.count > 0)
    }

    /// The orders to cull and to vaccinate that are due and have not been carried out.
    pub(super) fn backlogs(&self) -> [u32; 2] {
        [&self.culling, &self.vaccination]
            .map(|team| team.as_ref().map_or(0, |team| team.orders.backlog))
    }

    /// Takes note that a point was culled, by whomever.
    pub(super) fn note_cull(&mut self, position: u32) {
        if !self.rules.is_ring {
            self.reports.settle(position);
        }
        self.culling.iter_mut().chain(&mut self.vaccination).for_each(|team| team.excuse(position));
    }

    /// Takes note that a point was vaccinated by someone else.
    pub(super) fn note_dose(&mut self, position: u32) {
        self.vaccination.iter_mut().for_each(|team| team.excuse(position));
    }

    /// Does all that comes before the transmission of the next step.
    pub(super) fn act(&mut self, epidemic: &mut Epidemic) -> Result<()> {
        let step = epidemic.counts().step + 1;
        self.report(step, epidemic)?;
        self.cull(step, epidemic);
        self.vaccinate(step, epidemic);
        Ok(())
    }

    fn report(&mut self, step: u32, epidemic: &mut Epidemic) -> Result<()> {
        let mut cases = self.reports.take(step);
        if cases.is_empty() {
            return Ok(());
        }
        coarse_to_fine(&mut cases);
        epidemic.report(&cases, self.rules.policy.quarantine, self.rules.policy.ban);
        let Self { culling, vaccination, rules, .. } = self;
        let mut lapse = |position| vaccination.iter_mut().for_each(|team| team.excuse(position));
        cases.iter().copied().for_each(&mut lapse);
        if let Some(team) = culling {
            if !rules.is_ring {
                team.order(cases.iter().copied(), step);
                cases.iter().for_each(|&case| team.orders.hasten(case));
            }
            team.surround(&cases, step, &mut epidemic.crew, lapse)?;
        }
        vaccination
            .iter_mut()
            .try_for_each(|team| team.surround(&cases, step, &mut epidemic.crew, drop))
    }

    fn cull(&mut self, step: u32, epidemic: &mut Epidemic) {
        let Some(team) = &mut self.culling else { return };
        let mut points = team.work(step, |point| epidemic.plan().size(point));
        if self.rules.is_ring {
            points.retain(|&point| epidemic.state(point) != State::Recovered);
        }
        epidemic.cull(&points);
        points.into_iter().for_each(|point| self.note_cull(point));
    }

    fn vaccinate(&mut self, step: u32, epidemic: &mut Epidemic) {
        let Some(team) = &mut self.vaccination else { return };
        let Campaign { efficacy, immune_after, .. } = team.mandate.campaign;
        let mut points = team.work(step, |point| epidemic.plan().size(point));
        if self.rules.is_ring {
            points.retain(|&point| epidemic.state(point) == State::Susceptible);
        }
        epidemic.dose(&points);
        points.retain(|&point| self.vaccine.child(point.into()).uniform() < efficacy);
        if !points.is_empty() {
            self.immunities.at(step + immune_after).extend(points);
        }
        epidemic.protect(&self.immunities.take(step));
    }
}

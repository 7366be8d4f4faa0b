//! Reports, and the culling and vaccination that follow them.
//!
//! Control acts on a run at the start of each step, through the same calls that a user's own rule
//! has.

mod campaign;
mod orders;

use std::sync::Arc;

use self::campaign::{CampaignState, PreparedCampaign, coarse_to_fine};
use crate::bit_set::BitSet;
use crate::random::Key;
use crate::spread::dynamics::Dynamics;
use crate::spread::model::period::Period;
use crate::spread::model::period_sampler::PeriodSampler;
use crate::spread::model::policy::{Campaign, Policy, check_delay, check_radius, check_share};
use crate::spread::model::prepared::PreparedModel;
use crate::spread::model::streams::Choice;
use crate::spread::model::{Ring, RingAction};
use crate::spread::state::calendar::Calendar;
use crate::spread::state::compartments::State;
use crate::{Index, Result};

/// A policy or a ring that is ready to run.
pub(crate) struct PreparedPolicy {
    policy: Policy,
    detection: PeriodSampler,
    cull: Option<PreparedCampaign>,
    vaccinate: Option<PreparedCampaign>,
    /// A [`Ring`] differs from a policy in three ways. A case gets its ring even if it has been
    /// culled. The case itself is treated like any other point of its ring. And points that the
    /// action cannot change are skipped.
    is_ring: bool,
}

impl PreparedPolicy {
    /// Prepares a `policy`. A policy that never acts gives `None`.
    pub(crate) fn of_policy(prepared: &PreparedModel, policy: &Policy) -> Result<Option<Self>> {
        policy.check()?;
        let Some(detection) = policy.detection else { return Ok(None) };
        let prepare = |campaign| PreparedCampaign::new(prepared.index, campaign);
        Ok(Some(Self {
            policy: *policy,
            detection: PeriodSampler::new(
                &detection.into(),
                "detection",
                0,
                prepared.model.steps.is_some(),
            )?,
            cull: policy.cull.map(prepare).transpose()?,
            vaccinate: policy.vaccinate.map(prepare).transpose()?,
            is_ring: false,
        }))
    }

    pub(crate) fn of_ring(prepared: &PreparedModel, ring: Ring) -> Result<Option<Self>> {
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
        Ok(Self::of_policy(prepared, &policy)?.map(|rules| Self { is_ring: true, ..rules }))
    }
}

/// The cases that are still to be reported.
#[derive(Default)]
struct Reports {
    calendar: Calendar<Vec<u32>>,
    pending: BitSet,
    count: u32,
}

impl Reports {
    fn schedule(&mut self, case: u32, step: u32) {
        self.calendar.at(step).push(case);
        self.pending.insert(case);
        self.count += 1;
    }

    /// Removes the pending report of `case`, and returns whether there was one.
    fn remove(&mut self, case: u32) -> bool {
        let pending = self.pending.remove(case);
        self.count -= u32::from(pending);
        pending
    }

    fn take(&mut self, step: u32) -> Vec<u32> {
        let mut cases = self.calendar.take(step);
        cases.retain(|&case| self.remove(case));
        cases
    }
}

/// The state of control in one run.
///
/// Whether and when a case is reported, and whether a vaccine takes, depend only on the run and the
/// point. So they are the same under all policies that have the same parameters for them.
pub(crate) struct Control<'a> {
    rules: Arc<PreparedPolicy>,
    reporting: Key,
    detection: Key,
    vaccine: Key,
    reports: Reports,
    culling: Option<CampaignState<'a>>,
    vaccination: Option<CampaignState<'a>>,
    /// The points whose dose takes effect in each step.
    immunities: Calendar<Vec<u32>>,
}

impl<'a> Control<'a> {
    pub(crate) fn new(index: &'a Index, rules: Arc<PreparedPolicy>, run: Key) -> Self {
        let campaign_state = |prepared: &Option<PreparedCampaign>, draw: Choice| {
            prepared.clone().map(|prepared| CampaignState::new(index, prepared, draw.of(run)))
        };
        Self {
            reporting: Choice::Reporting.of(run),
            detection: Choice::Detection.of(run),
            vaccine: Choice::Vaccine.of(run),
            reports: Reports::default(),
            culling: campaign_state(&rules.cull, Choice::Culling),
            vaccination: campaign_state(&rules.vaccinate, Choice::Vaccination),
            immunities: Calendar::default(),
            rules,
        }
    }

    /// Schedules the reports of `cases` that turn infectious at the end of `step`.
    pub(crate) fn schedule_reports(&mut self, cases: &[u32], step: u32) {
        for &case in cases {
            if self.reporting.child(case.into()).uniform() < self.rules.policy.reported {
                let wait = self.rules.detection.draw(self.detection.child(case.into()));
                self.reports.schedule(case, step + 1 + wait);
            }
        }
    }

    /// Whether a report or an order is still to come.
    pub(crate) fn is_busy(&self) -> bool {
        let mut campaigns = self.culling.iter().chain(&self.vaccination);
        self.reports.count > 0 || campaigns.any(|campaign_state| campaign_state.orders.count > 0)
    }

    /// The orders to cull and to vaccinate that are due and have not been carried out.
    pub(crate) fn backlogs(&self) -> [u32; 2] {
        [&self.culling, &self.vaccination].map(|campaign_state| {
            campaign_state.as_ref().map_or(0, |campaign_state| campaign_state.orders.backlog)
        })
    }

    /// Updates the reports and orders after a point was culled, by this policy or by the user.
    pub(crate) fn on_cull(&mut self, position: u32) {
        if !self.rules.is_ring {
            self.reports.remove(position);
        }
        self.culling
            .iter_mut()
            .chain(&mut self.vaccination)
            .for_each(|campaign_state| campaign_state.cancel_order(position));
    }

    /// Updates the orders after the user has vaccinated a point.
    pub(crate) fn on_dose(&mut self, position: u32) {
        self.vaccination
            .iter_mut()
            .for_each(|campaign_state| campaign_state.cancel_order(position));
    }

    /// Reports, culls and vaccinates at the start of the next step.
    pub(crate) fn act(&mut self, dynamics: &mut Dynamics) -> Result<()> {
        let step = dynamics.counts().step + 1;
        self.report(step, dynamics)?;
        self.cull(step, dynamics);
        self.vaccinate(step, dynamics);
        Ok(())
    }

    fn report(&mut self, step: u32, dynamics: &mut Dynamics) -> Result<()> {
        let mut cases = self.reports.take(step);
        if cases.is_empty() {
            return Ok(());
        }
        coarse_to_fine(&mut cases);
        dynamics.report(&cases, self.rules.policy.quarantine, self.rules.policy.ban);
        let Self { culling, vaccination, rules, .. } = self;
        let mut cancel_dose = |position| {
            vaccination.iter_mut().for_each(|campaign_state| campaign_state.cancel_order(position))
        };
        cases.iter().copied().for_each(&mut cancel_dose);
        if let Some(campaign_state) = culling {
            if !rules.is_ring {
                campaign_state.order(cases.iter().copied(), step);
                cases.iter().for_each(|&case| campaign_state.orders.make_urgent(case));
            }
            campaign_state.order_rings(&cases, step, &mut dynamics.executor, cancel_dose)?;
        }
        vaccination.iter_mut().try_for_each(|campaign_state| {
            campaign_state.order_rings(&cases, step, &mut dynamics.executor, drop)
        })
    }

    fn cull(&mut self, step: u32, dynamics: &mut Dynamics) {
        let Some(campaign_state) = &mut self.culling else { return };
        let mut points = campaign_state.carry_out(step, |point| dynamics.prepared().size(point));
        if self.rules.is_ring {
            points.retain(|&point| dynamics.state(point) != State::Recovered);
        }
        dynamics.cull(&points);
        points.into_iter().for_each(|point| self.on_cull(point));
    }

    fn vaccinate(&mut self, step: u32, dynamics: &mut Dynamics) {
        let Some(campaign_state) = &mut self.vaccination else { return };
        let Campaign { efficacy, immune_after, .. } = campaign_state.prepared.campaign;
        let mut points = campaign_state.carry_out(step, |point| dynamics.prepared().size(point));
        if self.rules.is_ring {
            points.retain(|&point| dynamics.state(point) == State::Susceptible);
        }
        dynamics.dose(&points);
        points.retain(|&point| self.vaccine.child(point.into()).uniform() < efficacy);
        if !points.is_empty() {
            self.immunities.at(step + immune_after).extend(points);
        }
        dynamics.protect(&self.immunities.take(step));
    }
}

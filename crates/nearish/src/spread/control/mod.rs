//! Reports and tests, and the measures that follow a report.
//!
//! Control acts on a run at the start of each step, through the same calls that a user's own rule
//! has.

mod campaign;
mod orders;
mod prepared;
mod restart;
mod scopes;
mod visits;

use std::sync::Arc;

use self::campaign::{CampaignState, PreparedCampaign, coarse_to_fine};
pub(crate) use self::prepared::PreparedStrategy;
use self::scopes::Measures;
use self::visits::Visits;
use crate::Result;
use crate::bit_set::BitSet;
use crate::random::Key;
use crate::spread::dynamics::Dynamics;
use crate::spread::model::measures::MeasureId;
use crate::spread::model::prepared::PreparedModel;
use crate::spread::model::streams::Choice;
use crate::spread::run::Acted;
use crate::spread::state::calendar::Calendar;
use crate::spread::state::compartments::State;

/// The cases that are still to be reported.
struct Reports {
    calendar: Calendar<Vec<u32>>,
    pending: BitSet,
    count: u32,
}

impl Reports {
    fn schedule(&mut self, case: u32, step: u32) {
        self.calendar.at(step).push(case);
        self.count += u32::from(self.pending.insert(case));
    }

    /// Removes the pending report of `case`, and returns whether there was one.
    fn remove(&mut self, case: u32) -> bool {
        let pending = self.pending.remove(case);
        self.count -= u32::from(pending);
        pending
    }

    /// The cases that are due in a `step`.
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
    rules: Arc<PreparedStrategy>,
    reporting: Key,
    detection: Key,
    vaccine: Key,
    examination: Key,
    reports: Reports,
    measures: Measures,
    visits: Visits,
    culling: Option<CampaignState<'a>>,
    vaccination: Option<CampaignState<'a>>,
    /// The points whose dose takes effect in each step.
    immunities: Calendar<Vec<u32>>,
}

impl<'a> Control<'a> {
    pub(crate) fn new(model: &PreparedModel<'a>, rules: Arc<PreparedStrategy>, run: Key) -> Self {
        let campaign_state = |prepared: &Option<PreparedCampaign>, draw: Choice| {
            let begin =
                |prepared| CampaignState::new(model.index, prepared, model.now, draw.of(run));
            prepared.clone().map(begin)
        };
        Self {
            reporting: Choice::Reporting.of(run),
            detection: Choice::Detection.of(run),
            vaccine: Choice::Vaccine.of(run),
            examination: Choice::FoundAtCull.of(run),
            reports: Reports {
                calendar: Calendar::after(model.now),
                pending: BitSet::default(),
                count: 0,
            },
            measures: Measures::new(&rules.scopes),
            visits: Visits::new(run, model.now),
            culling: campaign_state(&rules.cull, Choice::Culling),
            vaccination: campaign_state(&rules.vaccinate, Choice::Vaccination),
            immunities: Calendar::after(model.now),
            rules,
        }
    }

    /// Schedules the reports of `cases` that turn infectious at the end of `step`.
    pub(crate) fn schedule_reports(&mut self, cases: &[u32], step: u32) {
        self.watch(cases);
        let Some(detection) = &self.rules.detection else { return };
        for &case in cases {
            if self.reporting.child(case.into()).uniform() < self.rules.strategy.reported {
                let wait = detection.draw(self.detection.child(case.into()));
                self.reports.schedule(case, step + 1 + wait);
            }
        }
    }

    /// Notes some `cases` that are infectious, if a zone or a survey could find them.
    fn watch(&mut self, cases: &[u32]) {
        let strategy = &self.rules.strategy;
        if !strategy.surveys.is_empty() || strategy.zones.iter().any(|zone| zone.test > 0.0) {
            self.visits.undetected.extend_from_slice(cases);
        }
    }

    pub(crate) fn into_acted(self) -> Acted {
        self.measures.into_acted()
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

    /// Updates the reports and orders after a point was culled.
    fn on_cull(&mut self, position: u32) {
        if !self.rules.is_ring {
            self.reports.remove(position);
        }
        self.culling.iter_mut().for_each(|culling| culling.cancel_order(position));
        self.cancel_dose(position);
    }

    /// Keeps a point from being vaccinated.
    pub(crate) fn cancel_dose(&mut self, position: u32) {
        self.vaccination.iter_mut().for_each(|vaccination| vaccination.cancel_order(position));
    }

    /// Reports, culls and vaccinates at the start of the next step.
    pub(crate) fn act(&mut self, dynamics: &mut Dynamics) -> Result<()> {
        let step = dynamics.counts().step + 1;
        let mut cases = self.reports.take(step);
        for case in self.test(step, dynamics) {
            self.cancel_report(case);
            cases.push(case);
        }
        self.report(cases, dynamics)?;
        if let Some(culling) = &mut self.culling {
            let mut points = culling.carry_out(step, |point| dynamics.prepared().size(point));
            if self.rules.is_ring {
                points.retain(|&point| dynamics.state(point) != State::Recovered);
            }
            self.cull(&points, dynamics);
        }
        self.vaccinate(step, dynamics);
        Ok(())
    }

    /// Reports those of some `cases` that have had no report, at the start of the next step.
    pub(crate) fn report(&mut self, cases: Vec<u32>, dynamics: &mut Dynamics) -> Result<()> {
        let cases = dynamics.report(cases);
        if cases.is_empty() {
            return Ok(());
        }
        let step = dynamics.counts().step as i32 + 1;
        self.restrict(&cases, dynamics.counts().reported, step, dynamics);
        self.give_orders(cases, step, dynamics)
    }

    /// Puts in force what follows the report of some `cases` in a `step`, which brings the reports to
    /// this `total`.
    fn restrict(&mut self, cases: &[u32], total: u32, step: i32, dynamics: &mut Dynamics) {
        let restrictions = &mut dynamics.compartments.restrictions;
        restrictions.quarantine = self.rules.strategy.quarantine;
        restrictions.ban = self.rules.strategy.ban;
        self.measures.count_reports(total, step);
        self.open_zones(cases, step, dynamics);
    }

    /// Drops the report of a `case` that is still to come.
    pub(crate) fn cancel_report(&mut self, case: u32) {
        self.reports.remove(case);
    }

    /// Gives the orders that follow the report of some `cases` in a `step`.
    fn give_orders(
        &mut self,
        mut cases: Vec<u32>,
        step: i32,
        dynamics: &mut Dynamics,
    ) -> Result<()> {
        coarse_to_fine(&mut cases);
        cases.iter().for_each(|&case| self.cancel_dose(case));
        if self.rules.strategy.cull.is_some() && !self.rules.is_ring {
            self.culling.iter_mut().for_each(|culling| culling.order_cases(&cases, step));
        }
        let to_cull = self.order_rings(MeasureId::Cull, &cases, step, dynamics)?;
        to_cull.into_iter().for_each(|point| self.cancel_dose(point));
        self.trace(&cases, step, dynamics)?;
        self.order_rings(MeasureId::Vaccinate, &cases, step, dynamics).map(drop)
    }

    /// Gives the orders of the measure with this `id` to the rings around some `cases` that are
    /// reported in a `step`. Returns the points that get one.
    fn order_rings(
        &mut self,
        id: MeasureId,
        cases: &[u32],
        step: i32,
        dynamics: &mut Dynamics,
    ) -> Result<Vec<u32>> {
        let campaign =
            if id == MeasureId::Cull { &mut self.culling } else { &mut self.vaccination };
        let Some((campaign, measure)) = campaign.as_mut().zip(self.measures.existing(id, step))
        else {
            return Ok(Vec::new());
        };
        let Dynamics { compartments, executor, .. } = dynamics;
        let (prepared, is_ring) = (&compartments.prepared, self.rules.is_ring);
        let takes = |center: u32, point: u32| {
            (is_ring || point != center)
                && prepared.is_present(point, step)
                && measure.takes(prepared.index, point)
        };
        let ordered = campaign.order_rings(cases, step, executor, takes)?;
        measure.has_acted |= !ordered.is_empty();
        Ok(ordered)
    }

    /// Culls some `points` at the start of the next step.
    pub(crate) fn cull(&mut self, points: &[u32], dynamics: &mut Dynamics) {
        let mut unreported = Vec::new();
        if self.rules.strategy.found_at_cull > 0.0 {
            let is_hidden =
                |at: &u32| dynamics.state(*at) == State::Infectious && !dynamics.is_reported(*at);
            unreported.extend(points.iter().copied().filter(is_hidden));
            unreported.sort_unstable();
            unreported.dedup();
        }
        let culled = dynamics.cull(points);
        culled.into_iter().for_each(|point| self.on_cull(point));
        let step = dynamics.counts().step + 1;
        unreported.into_iter().for_each(|case| self.examine_at_cull(case, step));
    }

    /// Examines an infectious `case` that is culled in a `step` without having been reported.
    fn examine_at_cull(&mut self, case: u32, step: u32) {
        if self.examination.child(case.into()).uniform() < self.rules.strategy.found_at_cull {
            self.reports.schedule(case, step + 1);
        }
    }

    /// The step from which a dose in this `step` protects a `point`, unless the vaccine fails.
    /// Without a campaign of vaccination, it protects at once.
    fn protection(&self, point: u32, step: i32) -> Option<i32> {
        let Some(campaign) = self.rules.strategy.vaccinate else { return Some(step) };
        let takes = self.vaccine.child(point.into()).uniform() < campaign.efficacy;
        takes.then_some(step + campaign.immune_after as i32)
    }

    fn vaccinate(&mut self, step: u32, dynamics: &mut Dynamics) {
        let Some(vaccination) = &mut self.vaccination else { return };
        let mut points = vaccination.carry_out(step, |point| dynamics.prepared().size(point));
        if self.rules.is_ring {
            points.retain(|&point| dynamics.state(point) == State::Susceptible);
        }
        dynamics.dose(&points);
        for point in points {
            if let Some(step) = self.protection(point, step as i32) {
                self.immunities.at(step as u32).push(point);
            }
        }
        dynamics.protect(&self.immunities.take(step), step);
    }
}

//! Zones, tracing and surveys, and when and where a measure applies.

use super::period::MOST_STEPS;
use super::policy::{check_delay, check_radius, check_share};
use crate::error::require;
use crate::{PointFormula, Result};

/// When a measure exists, and which points it takes. The default is always, and all of them.
///
/// A measure does not act on reports from before it existed. A scope never holds back the culling
/// of a reported case.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Scope {
    /// A ring or a survey takes only the points at which this is not 0.
    pub points: Option<PointFormula>,
    /// The measure exists from this step on.
    pub from: Option<u32>,
    /// The measure exists from the step in which there have been this many reports.
    pub after_reports: u32,
}

/// The zone that each report opens around its point.
///
/// Where zones overlap, a point has the lowest `transmission` and `movements`, and the highest
/// `test`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Zone {
    /// The points within this distance are in the zone.
    pub radius: f64,
    /// The number of its steps, beginning with that of the report. `None` is for good.
    pub lasts: Option<u32>,
    /// A factor on what a point in the zone transmits by the kernel.
    pub transmission: f64,
    /// The chance that a shipment from or to a point in the zone takes place.
    pub movements: f64,
    /// The chance that a point in the zone is tested, in each step after that of the report.
    pub test: f64,
    /// When it exists.
    pub scope: Scope,
}

impl Zone {
    /// A zone of this `radius` that lasts for good, and does nothing yet.
    pub fn new(radius: f64) -> Self {
        let scope = Scope::default();
        Self { radius, lasts: None, transmission: 1.0, movements: 1.0, test: 0.0, scope }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_radius("zone.radius", self.radius)?;
        check_steps("zone.lasts", self.lasts.unwrap_or(1))?;
        check_share("zone.transmission", self.transmission)?;
        check_share("zone.movements", self.movements)?;
        check_share("zone.test", self.test)?;
        require(self.scope.points.is_none(), "zone.where", "left out", "given")
    }
}

/// What is done at the other end of a traced shipment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceAction {
    /// The point is tested.
    Test,
    /// The point gets an order to cull, which is due at the visit.
    Cull,
}

/// After each report, the case's shipments are followed in both directions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The shipments that took place in this many steps before the report are followed.
    pub back: u32,
    /// The chance that each is found.
    pub success: f64,
    /// The steps from the report until the other end is visited. It is at least 1.
    pub delay: u32,
    /// What is done there.
    pub action: TraceAction,
    /// When it exists.
    pub scope: Scope,
}

impl Trace {
    /// Tracing that reaches `back` so many steps, finds all, and tests in the next step.
    pub fn new(back: u32) -> Self {
        Self { back, success: 1.0, delay: 1, action: TraceAction::Test, scope: Scope::default() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_steps("trace.back", self.back)?;
        check_share("trace.success", self.success)?;
        check_steps("trace.delay", self.delay)?;
        require(self.scope.points.is_none(), "trace.where", "left out", "given")
    }
}

/// Tests on a schedule.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// The steps between rounds. The first round is in the step that the scope is
    /// [`from`](Scope::from), or else in the first step of the run.
    pub every: u32,
    /// The chance that a point is tested in a round.
    pub share: f64,
    /// When it exists, and which points it takes.
    pub scope: Scope,
}

impl Survey {
    /// A survey that tests all points `every` so many steps.
    pub fn new(every: u32) -> Self {
        Self { every, share: 1.0, scope: Scope::default() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_steps("survey.every", self.every)?;
        check_share("survey.share", self.share)
    }
}

fn check_steps(name: &'static str, steps: u32) -> Result<()> {
    require(steps >= 1, name, &format!("from 1 to {MOST_STEPS}"), steps)?;
    check_delay(name, steps)
}

/// One of the measures of a strategy. Zones and surveys have their places in their lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeasureId {
    /// The rings of culling.
    Cull,
    /// The rings of vaccination.
    Vaccinate,
    /// Tracing.
    Trace,
    /// A zone.
    Zone(usize),
    /// A survey.
    Survey(usize),
}

//! What is done about an outbreak.

use super::measures::{MeasureId, Scope, Survey, Trace, Zone};
use super::period::{MOST_STEPS, Period, PeriodFormula};
use crate::error::require;
use crate::{Error, Result};

/// How cases are reported, and what follows a report. The default does nothing.
///
/// ```
/// use nearish::spread::{Campaign, Period, Policy};
///
/// let mut ring = Campaign::default();
/// (ring.radius, ring.per_step) = (Some(3.0), Some(50));
/// let mut policy = Policy::default();
/// (policy.detection, policy.cull) = (Some(Period::Fixed(3)), Some(ring));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Policy {
    /// The steps for which a case transmits before it is reported. It is reported even if it has
    /// recovered by then, but not if it has been culled. All other fields need this one.
    pub detection: Option<Period>,
    /// The chance that a case is ever reported.
    pub reported: f64,
    /// A factor from 0 to 1 on a reported case's transmission.
    pub quarantine: f64,
    /// A factor from 0 to 1 on all transmission, from the step of the first report on.
    pub ban: f64,
    /// Each reported case is culled. If the campaign has a radius, the ring around the case is
    /// culled too.
    pub cull: Option<Campaign>,
    /// The ring around each reported case is vaccinated, so the campaign needs a radius. An order
    /// to vaccinate is canceled once its point is reported or gets an order to cull.
    pub vaccinate: Option<Campaign>,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            detection: None,
            reported: 1.0,
            quarantine: 1.0,
            ban: 1.0,
            cull: None,
            vaccinate: None,
        }
    }
}

/// All that a [`Policy`] can state, and more. The default does nothing.
///
/// ```
/// use nearish::spread::{Campaign, Strategy};
///
/// let mut strategy = Strategy::default();
/// strategy.detection = Some("gamma(delay, 2)".parse()?);
/// (strategy.cull, strategy.found_at_cull) = (Some(Campaign::default()), 0.9);
/// # Ok::<(), nearish::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Strategy {
    /// As [`Policy::detection`]. It may have parameters.
    pub detection: Option<PeriodFormula>,
    /// As [`Policy::reported`].
    pub reported: f64,
    /// As [`Policy::quarantine`]. After a history, it needs no detection.
    pub quarantine: f64,
    /// As [`Policy::ban`].
    pub ban: f64,
    /// The chance that a point which is infectious and unreported when it is culled is found to be
    /// a case. It is then reported in the next step.
    pub found_at_cull: f64,
    /// As [`Policy::cull`].
    pub cull: Option<Campaign>,
    /// The delay for the ring of culling, where it differs from that of the reported case.
    pub cull_ring_delay: Option<u32>,
    /// When the ring of culling exists, and which points it takes.
    pub cull_scope: Scope,
    /// As [`Policy::vaccinate`].
    pub vaccinate: Option<Campaign>,
    /// When vaccination exists, and which points it takes.
    pub vaccinate_scope: Scope,
    /// The chance that a test of an infectious, unreported point reports it. Each test is
    /// independent.
    pub sensitivity: f64,
    /// Tests miss a case for this period from its onset.
    pub visible_after: Option<PeriodFormula>,
    /// The zones that each report opens.
    pub zones: Vec<Zone>,
    /// The tracing of shipments.
    pub trace: Option<Trace>,
    /// Tests on a schedule. With any of them, the other fields need no detection.
    pub surveys: Vec<Survey>,
}

impl From<Policy> for Strategy {
    fn from(Policy { detection, reported, quarantine, ban, cull, vaccinate }: Policy) -> Self {
        let detection = detection.map(Into::into);
        Self {
            detection,
            reported,
            quarantine,
            ban,
            found_at_cull: 0.0,
            cull,
            cull_ring_delay: None,
            cull_scope: Scope::default(),
            vaccinate,
            vaccinate_scope: Scope::default(),
            sensitivity: 1.0,
            visible_after: None,
            zones: Vec::new(),
            trace: None,
            surveys: Vec::new(),
        }
    }
}

impl Default for Strategy {
    fn default() -> Self {
        Policy::default().into()
    }
}

/// Culling or vaccination: which points get an order after a report, and how fast the orders are
/// carried out.
///
/// A point keeps only the order of each kind that is due first. Among the orders that are due, those for
/// reported points go first, and then those that have been due longest. Ties are broken at random.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Campaign {
    /// After a report, the points within this distance get an order.
    pub radius: Option<f64>,
    /// The chance that such a point gets an order. It is drawn independently for each ring.
    pub coverage: f64,
    /// The steps from a report until its orders fall due.
    pub delay: u32,
    /// The most points that are treated in one step.
    pub per_step: Option<u32>,
    /// In each step, work goes on while the [sizes](crate::spread::Model::sizes) of the treated
    /// points add up to less than this.
    pub size_per_step: Option<f64>,
    /// For vaccination, the chance that the vaccine takes. It is drawn once for each point.
    pub efficacy: f64,
    /// For vaccination, the number of steps from a dose until it protects. It protects only a point
    /// that is still susceptible then.
    pub immune_after: u32,
}

impl Default for Campaign {
    fn default() -> Self {
        Self {
            radius: None,
            coverage: 1.0,
            delay: 0,
            per_step: None,
            size_per_step: None,
            efficacy: 1.0,
            immune_after: 0,
        }
    }
}

pub(crate) fn check_share(name: &'static str, share: f64) -> Result<()> {
    require((0.0..=1.0).contains(&share), name, "from 0 to 1", share)
}

pub(crate) fn check_radius(name: &'static str, radius: f64) -> Result<()> {
    require((0.0..f64::INFINITY).contains(&radius), name, "a finite distance of 0 or more", radius)
}

pub(crate) fn check_delay(name: &'static str, steps: u32) -> Result<()> {
    require(steps <= MOST_STEPS, name, &format!("at most {MOST_STEPS}"), steps)
}

/// The names of a campaign's fields within a policy.
macro_rules! keys {
    ($table:literal) => {
        keys!($table: "radius", "coverage", "delay", "per_step", "size_per_step", "efficacy", "immune_after")
    };
    ($table:literal: $($key:literal),*) => { [$(concat!($table, ".", $key)),*] };
}

impl Strategy {
    /// Whether every case is culled in the end.
    pub(crate) fn culls_every_case(&self) -> bool {
        self.detection.is_some() && self.reported == 1.0 && self.cull.is_some()
    }

    /// The names of the parameters in its periods and its scopes.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = &str> {
        let periods = self.detection.iter().chain(&self.visible_after);
        let formulas = measures(self).into_iter().filter_map(|(_, scope)| scope.points.as_ref());
        periods.flat_map(PeriodFormula::parameters).chain(formulas.flat_map(|one| one.parameters()))
    }

    /// Checks the fields. An error is named for its field, such as `cull.radius`.
    pub(crate) fn check(&self, has_history: bool) -> Result<()> {
        let Self { quarantine, found_at_cull, .. } = *self;
        let passive = Self { quarantine, found_at_cull, ..Self::default() };
        let finds_cases = self.detection.is_some() || !self.surveys.is_empty();
        if !finds_cases && *self != if has_history { passive } else { Self::default() } {
            let problem = "is needed by every other key, unless there is a survey; add one such as detection = 3";
            return Err(Error::parameter("detection", problem));
        }
        check_share("sensitivity", self.sensitivity)?;
        self.zones.iter().try_for_each(Zone::check)?;
        self.trace.iter().try_for_each(Trace::check)?;
        self.surveys.iter().try_for_each(Survey::check)?;
        check_delay("cull.ring_delay", self.cull_ring_delay.unwrap_or(0))?;
        if self.cull.is_none_or(|cull| cull.radius.is_none())
            && (self.cull_ring_delay.is_some() || self.cull_scope != Scope::default())
        {
            let problem = "ring_delay, where, from and after_reports are about the ring, so they need a radius";
            return Err(Error::parameter("cull", problem));
        }
        check_share("reported", self.reported)?;
        check_share("quarantine", self.quarantine)?;
        check_share("ban", self.ban)?;
        check_share("found_at_cull", self.found_at_cull)?;
        if let Some(cull) = self.cull {
            cull.check(keys!("cull"))?;
            if (cull.efficacy, cull.immune_after) != (1.0, 0) {
                return Err(Error::parameter(
                    "cull",
                    "efficacy and immune_after are for vaccinate",
                ));
            }
        }
        match self.vaccinate {
            Some(Campaign { radius: None, .. }) => {
                Err(Error::parameter("vaccinate", "needs a radius; add one such as radius = 10"))
            }
            Some(vaccinate) => vaccinate.check(keys!("vaccinate")),
            None => Ok(()),
        }
    }
}

impl Campaign {
    fn check(&self, names: [&'static str; 7]) -> Result<()> {
        let [radius, coverage, delay, per_step, size_per_step, efficacy, immune_after] = names;
        check_radius(radius, self.radius.unwrap_or(0.0))?;
        check_share(coverage, self.coverage)?;
        if self.radius.is_none() && self.coverage != 1.0 {
            return Err(Error::parameter(coverage, "is the share of a ring, so it needs a radius"));
        }
        check_delay(delay, self.delay)?;
        require(self.per_step != Some(0), per_step, "at least 1, or the work never ends", 0)?;
        let size = self.size_per_step.unwrap_or(1.0);
        require(size > 0.0, size_per_step, "above 0, or the work never ends", size)?;
        check_share(efficacy, self.efficacy)?;
        check_delay(immune_after, self.immune_after)
    }
}

/// Each measure of a `strategy` that has a scope, with that scope.
pub fn measures(strategy: &Strategy) -> Vec<(MeasureId, &Scope)> {
    let ring = strategy.cull.and_then(|cull| cull.radius);
    let single = [
        ring.map(|_| (MeasureId::Cull, &strategy.cull_scope)),
        strategy.vaccinate.map(|_| (MeasureId::Vaccinate, &strategy.vaccinate_scope)),
        strategy.trace.as_ref().map(|trace| (MeasureId::Trace, &trace.scope)),
    ];
    let zones = (0..).zip(&strategy.zones).map(|(at, zone)| (MeasureId::Zone(at), &zone.scope));
    let surveys = (0..).zip(&strategy.surveys).map(|(at, one)| (MeasureId::Survey(at), &one.scope));
    single.into_iter().flatten().chain(zones).chain(surveys).collect()
}

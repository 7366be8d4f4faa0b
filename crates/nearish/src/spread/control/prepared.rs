//! A strategy or a ring that is ready to run.

use super::campaign::PreparedCampaign;
use super::scopes::PreparedScope;
use crate::Result;
use crate::spread::model::measures::TraceAction;
use crate::spread::model::period::Period;
use crate::spread::model::period_sampler::PeriodSampler;
use crate::spread::model::policy::{
    Campaign, Policy, Strategy, check_delay, check_radius, check_share,
};
use crate::spread::model::prepared::PreparedModel;
use crate::spread::model::{Ring, RingAction};

pub(crate) struct PreparedStrategy {
    pub(crate) strategy: Strategy,
    pub(super) detection: Option<PeriodSampler>,
    pub(super) visible_after: Option<PeriodSampler>,
    pub(super) scopes: Vec<PreparedScope>,
    pub(super) cull: Option<PreparedCampaign>,
    pub(super) vaccinate: Option<PreparedCampaign>,
    /// A [`Ring`] differs from a policy in three ways. A case gets its ring even if it has been
    /// culled. The case itself is treated like any other point of its ring. And points that the
    /// action cannot change are skipped.
    pub(crate) is_ring: bool,
}

impl PreparedStrategy {
    /// Prepares a `strategy`. One that never acts gives `None`.
    pub(crate) fn new(prepared: &PreparedModel, strategy: &Strategy) -> Result<Option<Self>> {
        strategy.check(prepared.model.history().is_some())?;
        if *strategy == Strategy::default() {
            return Ok(None);
        }
        let has_limit = prepared.model.steps.is_some();
        let parameters = &prepared.parameters;
        let sampler = |name, period: &Option<_>| {
            period
                .as_ref()
                .map(|period| PeriodSampler::new(period, name, 0, has_limit, parameters))
                .transpose()
        };
        let prepare = |campaign| PreparedCampaign::new(prepared.index, campaign);
        let traces_cull =
            strategy.trace.as_ref().is_some_and(|trace| trace.action == TraceAction::Cull);
        let mut cull =
            strategy.cull.or(traces_cull.then(Campaign::default)).map(prepare).transpose()?;
        if let Some((cull, delay)) = cull.as_mut().zip(strategy.cull_ring_delay) {
            cull.ring_delay = delay;
        }
        Ok(Some(Self {
            strategy: strategy.clone(),
            detection: sampler("detection", &strategy.detection)?,
            visible_after: sampler("visible_after", &strategy.visible_after)?,
            scopes: PreparedScope::all(strategy, prepared.index, parameters)?,
            cull,
            vaccinate: strategy.vaccinate.map(prepare).transpose()?,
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
        Ok(Self::new(prepared, &policy.into())?.map(|rules| Self { is_ring: true, ..rules }))
    }
}

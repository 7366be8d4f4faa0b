//! A strategy or a ring that is ready to run.

use super::campaign::PreparedCampaign;
use crate::Result;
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
        let sampler =
            |period| PeriodSampler::new(period, "detection", 0, has_limit, &prepared.parameters);
        let prepare = |campaign| PreparedCampaign::new(prepared.index, campaign);
        Ok(Some(Self {
            strategy: strategy.clone(),
            detection: strategy.detection.as_ref().map(sampler).transpose()?,
            cull: strategy.cull.map(prepare).transpose()?,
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

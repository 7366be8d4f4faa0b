//! Zones, tracing and surveys, which choose the points to visit, and the test that a visit is.
//!
//! A test matters only at an infectious point that has not been reported. So those few ask whether
//! they are visited, and no other point is looked at.

use super::Control;
use crate::Result;
use crate::random::Key;
use crate::spread::dynamics::Dynamics;
use crate::spread::model::measures::{MeasureId, TraceAction};
use crate::spread::model::streams::Choice;
use crate::spread::routes::shipments::{Shipment, Shipments};
use crate::spread::state::calendar::Calendar;
use crate::spread::state::compartments::State;

pub(super) struct Visits {
    run: Key,
    /// The infectious points that have not been reported, and some that no longer are such.
    pub(super) undetected: Vec<u32>,
    /// For each step, the traced shipments whose other end is tested, each with its reported end.
    traced: Calendar<Vec<(u32, Shipment)>>,
}

impl Visits {
    pub(super) fn new(run: Key, now: u32) -> Self {
        Self { run, undetected: Vec::new(), traced: Calendar::after(now) }
    }

    /// A uniform number for one `purpose`, at a `point` in a `step`.
    fn luck(&self, point: u32, step: u32, purpose: u64) -> f64 {
        Choice::Test
            .of(self.run)
            .child(u64::from(point) << 32 | u64::from(step))
            .child(purpose)
            .uniform()
    }
}

fn is_undetected(dynamics: &Dynamics, point: u32) -> bool {
    !dynamics.is_reported(point) && dynamics.state(point) == State::Infectious
}

impl Control<'_> {
    /// The cases that tests find at the start of a `step`.
    pub(super) fn test(&mut self, step: u32, dynamics: &Dynamics) -> Vec<u32> {
        let Self { visits, rules, measures, .. } = self;
        let (prepared, strategy) = (dynamics.prepared(), &rules.strategy);
        let sensitivity = strategy.sensitivity;
        visits.undetected.retain(|case| is_undetected(dynamics, *case));
        let mut traced = visits.traced.take(step);
        // Whether a shipment took place is asked only now, when few still matter.
        traced.retain(|(case, shipment)| {
            is_undetected(dynamics, shipment.other)
                && visits.luck(shipment.other, step, shipment.id) < sensitivity
                && Shipments::of(visits.run).takes_place(&dynamics.compartments, shipment, *case)
        });
        let mut found: Vec<u32> = traced.into_iter().map(|(_, shipment)| shipment.other).collect();

        // The reports of this step have opened no zone yet.
        let restrictions = &dynamics.compartments.restrictions;
        if restrictions.zones.iter().any(|(zone, _)| zone.test > 0.0) {
            found.extend(visits.undetected.iter().filter(|&&case| {
                let luck = visits.luck(case, step, u64::MAX);
                restrictions.is_in_zone(prepared.index, case, step as i32, |zone| {
                    luck < zone.test * sensitivity
                })
            }));
        }
        for (number, survey) in strategy.surveys.iter().enumerate() {
            let first = survey.scope.from.unwrap_or(prepared.now + 1);
            let measure = measures.existing(MeasureId::Survey(number), step as i32);
            let Some(measure) = measure.filter(|_| (step - first).is_multiple_of(survey.every))
            else {
                continue;
            };
            measure.has_acted = true;
            found.extend(visits.undetected.iter().filter(|&&case| {
                visits.luck(case, step, u64::MAX - 1 - number as u64) < survey.share * sensitivity
                    && measure.takes(prepared.index, case)
            }));
        }

        let is_visible = |case: u32| {
            let key = Choice::Visibility.of(visits.run).child(case.into());
            let hidden = rules.visible_after.as_ref().map_or(0, |period| period.draw(key));
            dynamics.compartments.course(case).onset + (hidden as i32) < step as i32
        };
        found.retain(|&case| is_visible(case) && prepared.is_present(case, step as i32));
        found
    }

    /// Opens the zones around some `cases` that are reported in a `step`.
    pub(super) fn open_zones(&mut self, cases: &[u32], step: i32, dynamics: &mut Dynamics) {
        let (zones, index) = (&self.rules.strategy.zones, dynamics.prepared().index);
        if zones.is_empty() {
            return;
        }
        let restrictions = &mut dynamics.compartments.restrictions;
        cases.iter().for_each(|&case| restrictions.reports.add(index, case, step));
        for (number, zone) in zones.iter().enumerate() {
            let measure = self.measures.existing(MeasureId::Zone(number), step);
            if let Some(measure) = measure.filter(|measure| !measure.has_acted) {
                measure.has_acted = true;
                restrictions.zones.push((zone.clone(), step));
            }
        }
    }

    /// Follows the shipments of some `cases` that are reported in a `step`.
    pub(super) fn trace(
        &mut self,
        cases: &[u32],
        step: i32,
        dynamics: &mut Dynamics,
    ) -> Result<()> {
        let (Some(trace), Some(measure)) =
            (&self.rules.strategy.trace, self.measures.existing(MeasureId::Trace, step))
        else {
            return Ok(());
        };
        let Dynamics { compartments, executor, .. } = dynamics;
        let (prepared, run) = (&*compartments.prepared, self.visits.run);
        let (shipments, steps) = (Shipments::of(run), step - trace.back as i32..=step - 1);
        let due = step + trace.delay as i32;
        let (mut listed, mut to_cull) = (Vec::new(), Vec::new());
        for &case in cases {
            let (id, luck) = (prepared.index.id(case), Choice::Trace.of(run).child(case.into()));
            executor.work.candidates +=
                shipments.list(prepared, id, steps.clone(), true, &mut listed)?;
            for shipment in listed
                .drain(..)
                .filter(|one| one.other != case && luck.child(one.id).uniform() < trace.success)
            {
                measure.has_acted = true;
                match trace.action {
                    TraceAction::Cull => to_cull.extend(
                        shipments
                            .takes_place(compartments, &shipment, case)
                            .then_some(shipment.other),
                    ),
                    TraceAction::Test => {
                        let visit = due.max(compartments.counts.step as i32 + 1);
                        self.visits.traced.at(visit as u32).push((case, shipment));
                    }
                }
            }
        }
        to_cull.iter().for_each(|&point| self.cancel_dose(point));
        self.culling.iter_mut().for_each(|culling| culling.order(&to_cull, due));
        Ok(())
    }
}

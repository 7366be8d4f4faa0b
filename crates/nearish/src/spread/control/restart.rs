//! The state of control at the end of a history.

use super::Control;
use crate::Result;
use crate::spread::dynamics::Dynamics;
use crate::spread::model::history::Events;
use crate::spread::state::compartments::State;

impl Control<'_> {
    /// Takes up the `past` of a run: its zones, the orders that are open, the reports that are still to come,
    /// and the doses that do not protect yet. Returns the points whose dose protects already.
    pub(crate) fn restart(
        &mut self,
        past: &[(u32, Events)],
        dynamics: &mut Dynamics,
    ) -> Result<Vec<u32>> {
        let now = dynamics.counts().step as i32;
        let (mut reports, mut waiting, mut protected) = (Vec::new(), Vec::new(), Vec::new());
        for &(point, events) in past {
            if events.culled.is_some() {
                self.on_cull(point);
            }
            if events.vaccinated.or(events.reported).is_some() {
                self.cancel_dose(point);
            }
            if events.reported.is_none() && dynamics.state(point) == State::Infectious {
                self.watch(&[point]);
            }
            reports.extend(events.reported.map(|step| (step, point)));
            match (events.reported, events.culled) {
                (Some(step), None) if !self.rules.is_ring => waiting.push((step, point)),
                (None, None) if events.is_case() && dynamics.state(point) != State::Exposed => {
                    self.schedule_late_report(point, events.onset.unwrap_or(now), now);
                }
                (None, Some(step)) if step == now && was_infectious(events, now) => {
                    self.examine_at_cull(point, now as u32);
                }
                _ => {}
            }
            match events.vaccinated.and_then(|step| self.protection(point, step)) {
                Some(step) if step > now => self.immunities.at(step as u32).push(point),
                Some(_) => protected.push(point),
                None => {}
            }
        }
        let mut total = 0;
        for (step, cases) in by_step(reports) {
            total += cases.len() as u32;
            self.restrict(&cases, total, step, dynamics);
        }
        for (step, cases) in by_step(waiting) {
            self.give_orders(cases, step, dynamics)?;
        }
        Ok(protected)
    }

    /// Schedules the report of a `case` with this `onset`, given that it has had none by `now`. One
    /// that is overdue comes in the next step, unless the case may be one that is never reported.
    fn schedule_late_report(&mut self, case: u32, onset: i32, now: i32) {
        let Some(detection) = &self.rules.detection else { return };
        let share = self.rules.strategy.reported;
        let later = share * libm::exp(detection.ln_chance_beyond(now - onset));
        let is_sure = share == 1.0 && !self.rules.is_ring;
        if is_sure || self.reporting.child(case.into()).uniform() * (1.0 - share + later) < later {
            let wait = detection.draw_beyond(self.detection.child(case.into()), now - onset);
            self.reports.schedule(case, (onset + wait as i32) as u32);
        }
    }
}

/// Whether a point with these `events` was infectious at the start of a `step`.
fn was_infectious(events: Events, step: i32) -> bool {
    events.onset.is_some_and(|onset| onset <= step) && events.recovered > Some(step)
}

/// Each step that some `reports` have, in order, with their cases.
fn by_step(mut reports: Vec<(i32, u32)>) -> Vec<(i32, Vec<u32>)> {
    reports.sort_unstable();
    let steps = reports.chunk_by(|a, b| a.0 == b.0);
    steps.map(|same| (same[0].0, same.iter().map(|(_, case)| *case).collect())).collect()
}

//! Where and when an outbreak went, point by point. Maps are drawn from this.

use std::ops::Range;

use super::risk::Risk;
use crate::Result;
use crate::engine::Scratch;
use crate::spread::executor::Executor;
use crate::spread::run::Run;
use crate::spread::simulation::Simulation;
use crate::spread::state::event_times::{Course, EventTimes};
use crate::spread::state::paged::Paged;

/// One run, with the course of each of its points.
pub struct EventHistory<'a> {
    /// The run.
    pub run: Run,
    simulation: Simulation<'a>,
    times: EventTimes,
    /// For each position, the step of its cull and the step of its dose, or 0 if it had none.
    treatments: [Paged; 2],
}

impl<'a> EventHistory<'a> {
    /// Simulates run `number`.
    pub fn record(simulation: &Simulation<'a>, number: u64) -> Result<Self> {
        let (run, mut times, _) =
            simulation.run_with(number, Executor::new(true, Scratch::default()))?;
        let treatments = [&mut times.culls, &mut times.doses].map(|log| {
            let mut steps = Paged::default();
            std::mem::take(log).into_iter().for_each(|[position, step]| steps.set(position, step));
            steps
        });
        Ok(Self { run, simulation: simulation.clone(), times, treatments })
    }

    /// The coordinates of the point at `position`, or on the sphere its unit vector.
    pub fn place(simulation: &Simulation, position: usize) -> [f64; 3] {
        crate::space::padded(&simulation.index().place(position))
    }

    /// The same for the `point` of this number, if there is one.
    pub fn place_of_point(simulation: &Simulation, point: u32) -> Option<[f64; 3]> {
        Some(Self::place(simulation, simulation.index().position("point", point).ok()? as usize))
    }

    /// The numbers of runs in which the point at `position` was infected, culled and vaccinated.
    pub fn risk_at(risk: &Risk, position: usize) -> [u32; 3] {
        risk.times_at(position)
    }

    /// The run has the set of its own cases, which leaves out those of the history.
    fn is_case(&self, position: u32) -> bool {
        self.run.infected.contains(position) || self.times.is_past(position)
    }

    /// The steps in which the point at `position` was infected, culled and vaccinated. A case of the
    /// history counts for its last step, and its culls and doses are left out.
    pub fn events(&self, position: usize) -> [Option<u32>; 3] {
        let (times, at) = (&self.times, position as u32);
        let [culled, dosed] =
            self.treatments.each_ref().map(|steps| Some(steps.get(at)).filter(|step| *step > 0));
        let infection = || match times.is_past(at) {
            true => self.simulation.prepared.now,
            false => times.infection(at),
        };
        [self.is_case(at).then(infection), culled, dosed]
    }

    /// The steps at whose end the point at `position` was infectious, if it is a case.
    pub fn infectious(&self, position: usize) -> Option<Range<u32>> {
        let (times, at) = (&self.times, position as u32);
        let Course { onset, recovery } =
            self.is_case(at).then(|| times.course(&self.simulation.prepared, at))?;
        let [onset, recovery] = [onset, recovery].map(|step| step.max(0) as u32);
        Some(onset..times.removal(at).map_or(recovery, |step| step.min(recovery)))
    }
}

//! Where and when an outbreak went, point by point. Maps are drawn from this.

use std::ops::Range;

use super::crew::Crew;
use super::disease::{Course, History};
use super::paged::Paged;
use super::{Risk, Run, Simulation};
use crate::Result;
use crate::engine::Scratch;

/// One run, with the course of each of its points.
pub struct EventHistory<'a> {
    /// The run.
    pub run: Run,
    simulation: Simulation<'a>,
    history: History,
    /// For each position, 0 or the step of its cull, and of its dose.
    treatments: [Paged; 2],
}

impl<'a> EventHistory<'a> {
    /// Simulates run `number`.
    pub fn record(simulation: &Simulation<'a>, number: u64) -> Result<Self> {
        let (run, mut history, _) = simulation.play(number, Crew::new(true, Scratch::default()))?;
        let treatments = [&mut history.culls, &mut history.doses].map(|log| {
            let mut steps = Paged::default();
            std::mem::take(log).into_iter().for_each(|[position, step]| steps.set(position, step));
            steps
        });
        Ok(Self { run, simulation: simulation.clone(), history, treatments })
    }

    /// The coordinates of the point at `position`, or on the sphere its unit vector.
    pub fn place(simulation: &Simulation, position: usize) -> [f64; 3] {
        crate::space::padded(&simulation.index().place(position))
    }

    /// The runs in which the point at `position` was infected, culled and vaccinated.
    pub fn times(risk: &Risk, position: usize) -> [u32; 3] {
        risk.times_at(position)
    }

    /// The steps in which the point at `position` was infected, culled and vaccinated, if it was.
    pub fn events(&self, position: usize) -> [Option<u32>; 3] {
        let (history, at) = (&self.history, position as u32);
        let [culled, dosed] =
            self.treatments.each_ref().map(|steps| Some(steps.get(at)).filter(|step| *step > 0));
        [self.run.infected.contains(at).then(|| history.infection(at)), culled, dosed]
    }

    /// The steps after which the case at `position` was counted as infectious.
    pub fn infectious(&self, position: usize) -> Range<u32> {
        let Course { onset, recovery } =
            self.history.course(&self.simulation.plan, position as u32);
        onset..self.history.removal(position as u32).map_or(recovery, |step| step.min(recovery))
    }
}

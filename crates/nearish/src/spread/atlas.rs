//! Where and when an outbreak went, point by point. Maps are drawn from this.

use std::ops::Range;

use super::crew::Crew;
use super::disease::{Course, History};
use super::{Risk, Run, Simulation};
use crate::Result;
use crate::engine::Scratch;

/// One run, with the course of each of its points.
pub struct Atlas<'a> {
    /// The run.
    pub run: Run,
    simulation: Simulation<'a>,
    history: History,
}

impl<'a> Atlas<'a> {
    /// Simulates run `number`.
    pub fn record(simulation: &Simulation<'a>, number: u64) -> Result<Self> {
        let (run, history, _) = simulation.play(number, Crew::new(true, Scratch::default()))?;
        Ok(Self { run, simulation: simulation.clone(), history })
    }

    /// The coordinates of the point at `position`, or on the sphere its unit vector.
    pub fn place(simulation: &Simulation, position: usize) -> [f64; 3] {
        simulation.index().place(position)
    }

    /// The runs in which the point at `position` was infected, culled and vaccinated.
    pub fn times(risk: &Risk, position: usize) -> [u32; 3] {
        risk.times_at(position)
    }

    /// The steps in which the point at `position` was infected, culled and vaccinated, if it was.
    pub fn events(&self, position: usize) -> [Option<u32>; 3] {
        let (history, at) = (&self.history, position as u32);
        let [culled, dosed] = [&history.culls, &history.doses]
            .map(|steps| Some(steps.get(at)).filter(|step| *step > 0));
        [self.run.infected.contains(at).then(|| history.infection(at)), culled, dosed]
    }

    /// The steps after which the case at `position` was counted as infectious.
    pub fn infectious(&self, position: usize) -> Range<u32> {
        let Course { onset, recovery } =
            self.history.course(&self.simulation.plan, position as u32);
        onset..self.history.removal(position as u32).map_or(recovery, |step| step.min(recovery))
    }
}

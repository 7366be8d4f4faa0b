//! What happened to each point, over many runs.

use super::{Run, Simulation};
use crate::{Index, Result};

/// The share of some runs in which each point was infected, culled and vaccinated.
pub struct Risk<'a> {
    index: &'a Index,
    runs: u32,
    /// For each position, the runs in which each of the three happened. Memory that stays 0 is
    /// free.
    times: [Vec<u32>; 3],
}

impl<'a> Risk<'a> {
    /// No runs yet, on the population of a `simulation`.
    pub fn new(simulation: &Simulation<'a>) -> Self {
        let index = simulation.index();
        Self { index, runs: 0, times: [(); 3].map(|()| vec![0; index.len()]) }
    }

    /// Counts a run on that population.
    ///
    /// # Panics
    ///
    /// It may, if the run is of another population.
    pub fn add(&mut self, run: &Run) {
        self.runs += 1;
        let sets = [&run.infected, &run.culled.positions, &run.vaccinated.positions];
        for (times, set) in self.times.iter_mut().zip(sets) {
            set.for_each(|position| times[position as usize] += 1);
        }
    }

    /// The shares of the runs in which `point` was infected, culled and vaccinated.
    ///
    /// # Errors
    ///
    /// If there is no such point.
    pub fn shares(&self, point: u32) -> Result<[f64; 3]> {
        let times = self.times_at(self.index.position("point", point)? as usize);
        Ok(times.map(|times| f64::from(times) / f64::from(self.runs)))
    }

    pub(super) fn times_at(&self, position: usize) -> [u32; 3] {
        self.times.each_ref().map(|times| times[position])
    }
}

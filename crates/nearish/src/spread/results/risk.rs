//! What happened to each point, over many runs.

use crate::spread::run::Run;
use crate::spread::simulation::Simulation;
use crate::{Index, Result};

/// The share of some runs in which each point was infected, culled and vaccinated.
pub struct Risk<'a> {
    index: &'a Index,
    runs: u32,
    /// For each position, the numbers of runs in which it was infected, culled and vaccinated.
    /// Pages of memory that stay 0 cost nothing.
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
    /// It may panic if the run is of another population.
    pub fn add(&mut self, run: &Run) {
        self.runs += 1;
        let sets = [&run.infected, &run.culled.positions, &run.vaccinated.positions];
        for (times, set) in self.times.iter_mut().zip(sets) {
            set.iter().for_each(|position| times[position as usize] += 1);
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

    pub(crate) fn times_at(&self, position: usize) -> [u32; 3] {
        self.times.each_ref().map(|times| times[position])
    }
}

/// For each point that has any, its id and the numbers of runs in which it was infected, culled and
/// vaccinated.
pub fn risk_counts(risk: &Risk) -> Vec<(u32, [u32; 3])> {
    let counts = (0..risk.index.len()).map(|position| (position as u32, risk.times_at(position)));
    counts
        .filter(|(_, times)| *times != [0; 3])
        .map(|(at, times)| (risk.index.id(at), times))
        .collect()
}

/// Adds the [`risk_counts`] of so many `runs` on the same population.
pub fn add_risk_counts(risk: &mut Risk, runs: u32, counts: &[(u32, [u32; 3])]) -> Result<()> {
    risk.runs += runs;
    for (id, of_point) in counts {
        let position = risk.index.position("point", *id)? as usize;
        for (times, count) in risk.times.iter_mut().zip(of_point) {
            times[position] += count;
        }
    }
    Ok(())
}

//! Where and when outbreaks went, point by point. Maps are drawn from this.

use std::ops::Range;

use super::crew::Crew;
use super::disease::{Course, History};
use super::{Run, Simulation};
use crate::engine::Scratch;
use crate::{Error, Result};

/// Each point's risk over some runs, and its course in the largest of them.
pub struct Atlas {
    /// The largest run.
    pub run: Run,
    /// The number of runs.
    pub runs: u64,
    history: History,
    /// For each position, the runs in which it was a case. Empty if there was one run.
    times_infected: Vec<u32>,
}

/// One point of an [`Atlas`].
#[derive(Clone, Debug)]
pub struct Person {
    /// The step in which it was infected in the largest run, if it was.
    pub infected: Option<u32>,
    /// The number of runs in which it was infected.
    pub times_infected: u32,
}

impl Atlas {
    /// Like [`Simulation::run_each`] for the first `runs` runs, and charts them too.
    pub fn record<E: From<Error> + Send>(
        simulation: &Simulation,
        runs: u64,
        mut deliver: impl FnMut(&Run) -> Result<(), E> + Send,
    ) -> Result<Self, E> {
        let play = |simulation: &Simulation, number| {
            simulation.play(number, Crew::new(true, Scratch::default()))
        };
        if runs <= 1 {
            let (run, history, _) = play(simulation, 0)?;
            deliver(&run)?;
            return Ok(Self { run, runs, history, times_infected: Vec::new() });
        }
        let (mut times_infected, mut largest) = (vec![0; simulation.index.len()], (0, 0));
        simulation.run_each(0..runs, |run| {
            run.infected.for_each(|position| times_infected[position as usize] += 1);
            if run.cases() > largest.0 {
                largest = (run.cases(), run.number);
            }
            deliver(&run)
        })?;
        let quiet = simulation.clone().trace(false).on_step(&|_, _| ());
        let (run, history, _) = play(&quiet, largest.1)?;
        Ok(Self { run, runs, history, times_infected })
    }

    /// The coordinates of the point at `position`, or on the sphere its unit vector.
    pub fn place(simulation: &Simulation, position: usize) -> [f64; 3] {
        simulation.index.place(position)
    }

    /// What happened to the point at `position`.
    pub fn person(&self, position: usize) -> Person {
        let was_case = self.run.infected.contains(position as u32);
        Person {
            infected: was_case.then(|| self.history.infection(position as u32)),
            times_infected: self.times_infected.get(position).copied().unwrap_or(was_case.into()),
        }
    }

    /// The steps after which the case at `position` was counted as infectious.
    pub fn infectious(&self, simulation: &Simulation, position: usize) -> Range<u32> {
        let Course { onset, recovery } = self.history.course(simulation.model, position as u32);
        onset..self.history.removal(position as u32).map_or(recovery, |step| step.min(recovery))
    }
}

//! One run, which advances a step at a time and can be acted on between steps.

use super::control::Control;
use super::dynamics::Dynamics;
use super::executor::Executor;
use super::model::prepared::Introduction;
use super::run::Run;
use super::state::compartments::State;
use super::state::counts::Counts;
use super::state::event_times::EventTimes;
use crate::memory::ensure_memory;
use crate::threads::checkpoint;
use crate::{Error, Result};

/// A run in progress, for any rule that a [`Policy`](super::Policy) cannot state.
///
/// Without any action, it is the run that [`Simulation::run`](super::Simulation::run) gives.
///
/// The Python package uses the names the other way round: its `Run` is this type, and its
/// `Outbreak` holds finished results.
///
/// ```
/// use nearish::spread::{Model, Simulation, Start};
/// use nearish::{Index, Points, Space};
///
/// let row = Index::new(&Points::new(Space::Euclidean, (0..10).map(|x| [f64::from(x), 0.0]))?)?;
/// let mut model = Model::default();
/// (model.kernel, model.start) = ("step(1)".parse()?, Start::Known(vec![(0, 0)]));
/// let mut outbreak = Simulation::new(&row, &model, 1)?.start(0);
/// while !outbreak.is_done() {
///     outbreak.step()?;
///     if outbreak.new_cases() == [3] {
///         outbreak.vaccinate(&[4])?;
///     }
/// }
/// assert_eq!(outbreak.finish().cases(), 4);
/// # Ok::<(), nearish::Error>(())
/// ```
///
/// # Runtime
///
/// Each call takes time in proportion to what happens in it. The first call that names a point
/// builds a table from ids to positions, which takes O(n) time and 4 bytes a point.
pub struct Outbreak<'a> {
    number: u64,
    dynamics: Dynamics<'a>,
    control: Option<Control<'a>>,
    /// The first cases that are still to come, the next one last.
    introductions: Vec<Introduction>,
    /// The counts of the steps before the present one.
    curve: Vec<Counts>,
    /// Why the run cannot go on.
    fault: Option<Error>,
}

impl<'a> Outbreak<'a> {
    pub(super) fn new(
        number: u64,
        dynamics: Dynamics<'a>,
        control: Option<Control<'a>>,
        mut introductions: Vec<Introduction>,
    ) -> Self {
        introductions.reverse();
        let mut outbreak =
            Self { number, dynamics, control, introductions, curve: Vec::new(), fault: None };
        outbreak.fault = outbreak.restart().err();
        outbreak.introduce();
        outbreak
    }

    /// Takes up the orders and the doses of the history.
    fn restart(&mut self) -> Result<()> {
        let past = self.dynamics.past();
        let dosed = past.iter().filter(|(_, events)| events.vaccinated.is_some());
        let protected = match &mut self.control {
            Some(control) => control.restart(&past, &mut self.dynamics)?,
            None => dosed.map(|(point, _)| *point).collect(),
        };
        self.dynamics.protect(&protected, self.dynamics.counts().step);
        Ok(())
    }

    /// Fails if the run cannot go on.
    pub(super) fn check(&mut self) -> Result<()> {
        let broken =
            || Error::parameter("run", "a step of it failed or was interrupted; start it anew");
        self.fault.as_mut().map_or(Ok(()), |fault| Err(std::mem::replace(fault, broken())))
    }

    /// Does some `work`, after which the run cannot go on if it has failed halfway.
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.fault = work(self).err();
        self.check()
    }

    /// The present step, and the number of points in each compartment.
    pub fn counts(&self) -> Counts {
        let [cull_backlog, vaccination_backlog] =
            self.control.as_ref().map_or([0; 2], Control::backlogs);
        Counts { cull_backlog, vaccination_backlog, ..self.dynamics.counts() }
    }

    /// Whether the limit of steps is reached, or nothing more can happen: no one is exposed or
    /// infectious, no report, order or first case is still to come, and there is no background
    /// rate.
    pub fn is_done(&self) -> bool {
        let counts = self.dynamics.counts();
        let goes_on = counts.exposed + counts.infectious > 0
            || self.control.as_ref().is_some_and(Control::is_busy)
            || !self.introductions.is_empty()
            || self.dynamics.prepared().background.is_some();
        !goes_on || self.is_at_limit()
    }

    fn is_at_limit(&self) -> bool {
        self.dynamics.counts().step == self.dynamics.prepared().last_step
    }

    /// Passes one step. A run that has died out goes on, so that a later [`infect`](Self::infect)
    /// can revive it.
    ///
    /// # Errors
    ///
    /// If the run has reached its limit of steps. Also if the kernel or the transmission is NaN, or
    /// the kernel is a function that increases; after those errors, the run cannot go on.
    pub fn step(&mut self) -> Result<()> {
        if self.is_at_limit() {
            return Err(Error::parameter("steps", "the run has reached its limit"));
        }
        self.check()?;
        checkpoint()?;
        if self.curve.len() == self.curve.capacity() {
            // The curve doubles now. Its record and its table will take as much again.
            let needed = 6 * size_of_val(&*self.curve);
            let steps = self.curve.len();
            ensure_memory(|| format!("a run of over {steps} steps"), needed as u64)?;
        }
        self.curve.push(self.counts());
        self.attempt(|run| {
            run.control.iter_mut().try_for_each(|control| control.act(&mut run.dynamics))?;
            let onsets = run.dynamics.step()?;
            run.schedule_reports(&onsets);
            run.introduce();
            Ok(())
        })
    }

    fn schedule_reports(&mut self, onsets: &[u32]) {
        let step = self.dynamics.counts().step;
        self.control.iter_mut().for_each(|control| control.schedule_reports(onsets, step));
    }

    fn introduce(&mut self) {
        let step = self.dynamics.counts().step;
        while let Some(case) = self.introductions.pop_if(|case| case.step == step) {
            self.infect_at(case.position, true);
        }
    }

    fn infect_at(&mut self, position: u32, is_introduced: bool) {
        if self.dynamics.infect(position, is_introduced) {
            self.schedule_reports(&[position]);
        }
    }

    /// The points that were infected in the present step, in ascending order.
    pub fn new_cases(&self) -> Vec<u32> {
        let index = self.dynamics.prepared().index;
        let mut points: Vec<u32> = self.dynamics.new_cases.iter().map(|&at| index.id(at)).collect();
        points.sort_unstable();
        points
    }

    /// The compartment of one point.
    ///
    /// # Errors
    ///
    /// If there is no such point.
    pub fn state(&self, point: u32) -> Result<State> {
        Ok(self.dynamics.state(self.dynamics.prepared().index.position("point", point)?))
    }

    /// The compartment of every point.
    pub fn states(&self) -> Vec<State> {
        let index = self.dynamics.prepared().index;
        let mut states = vec![State::Susceptible; index.len()];
        for position in self.dynamics.not_susceptible() {
            states[index.id(position) as usize] = self.dynamics.state(position);
        }
        states
    }

    fn positions(&self, points: &[u32]) -> Result<Vec<u32>> {
        points
            .iter()
            .map(|&point| self.dynamics.prepared().index.position("points", point))
            .collect()
    }

    /// Removes these points at once, whatever their state.
    ///
    /// # Errors
    ///
    /// If one of them does not exist. Nothing is done then.
    pub fn cull(&mut self, points: &[u32]) -> Result<()> {
        let positions = self.positions(points)?;
        match &mut self.control {
            Some(control) => control.cull(&positions, &mut self.dynamics),
            None => _ = self.dynamics.cull(&positions),
        }
        Ok(())
    }

    /// Gives these points a dose, which protects those that are susceptible at once.
    ///
    /// # Errors
    ///
    /// As for [`cull`](Self::cull).
    pub fn vaccinate(&mut self, points: &[u32]) -> Result<()> {
        let positions = self.positions(points)?;
        self.dynamics.dose(&positions);
        self.dynamics.protect(&positions, self.dynamics.counts().step + 1);
        if let Some(control) = &mut self.control {
            positions.into_iter().for_each(|position| control.cancel_dose(position));
        }
        Ok(())
    }

    /// Makes those of these points that are susceptible infectious at once.
    ///
    /// # Errors
    ///
    /// As for [`cull`](Self::cull).
    pub fn infect(&mut self, points: &[u32]) -> Result<()> {
        self.positions(points)?.into_iter().for_each(|position| self.infect_at(position, true));
        Ok(())
    }

    /// Infects those of these points that are susceptible. Each then has its latent period.
    ///
    /// # Errors
    ///
    /// As for [`cull`](Self::cull).
    pub fn expose(&mut self, points: &[u32]) -> Result<()> {
        self.positions(points)?.into_iter().for_each(|position| self.infect_at(position, false));
        Ok(())
    }

    /// Reports those of these points that are cases, and have been neither reported nor culled. The
    /// policy treats them as reports at the start of the next step.
    ///
    /// # Errors
    ///
    /// As for [`cull`](Self::cull).
    pub fn report(&mut self, points: &[u32]) -> Result<()> {
        let mut cases = self.positions(points)?;
        cases.retain(|&at| self.dynamics.is_case(at) && self.dynamics.state(at) != State::Removed);
        self.check()?;
        self.attempt(|run| match &mut run.control {
            Some(control) => {
                cases.iter().for_each(|&case| control.cancel_report(case));
                control.report(cases, &mut run.dynamics)
            }
            None => {
                run.dynamics.report(cases);
                Ok(())
            }
        })
    }

    /// Ends the run, and returns its record. An action between two steps is counted in the earlier
    /// step.
    pub fn finish(self) -> Run {
        self.into_parts().0
    }

    pub(super) fn into_parts(mut self) -> (Run, EventTimes, Executor) {
        self.curve.push(self.counts());
        let acted = self.control.map(Control::into_acted).unwrap_or_default();
        self.dynamics.finish(self.number, self.curve, acted)
    }
}

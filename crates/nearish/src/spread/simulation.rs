//! A model on its population, and its runs.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::control::{Control, PreparedStrategy};
use super::dynamics::{Dynamics, Recording};
use super::executor::Executor;
use super::model::Model;
use super::model::history::{Events, History};
use super::model::period::ENDLESS;
use super::model::policy::{Policy, Strategy};
use super::model::prepared::PreparedModel;
use super::outbreak::Outbreak;
use super::run::Run;
use super::state::counts::Counts;
use super::state::event_times::EventTimes;
use crate::engine::Scratch;
use crate::pipeline::{Emit, ordered};
use crate::random::{Key, Purpose};
use crate::{Error, Index, Parameters, Result};

type Progress<'a> = dyn Fn(u64, &Counts) + Sync + 'a;

/// A model, made ready to run on one population.
///
/// The index's weights, if any, are the susceptibilities. Run `i` depends on the seed and on `i`
/// alone, not on the other runs or the number of threads.
///
/// # Runtime
///
/// A step takes time in proportion to its cases and their contacts, however many points there
/// are. A run takes about 10 bytes a point besides the index.
#[derive(Clone)]
pub struct Simulation<'a> {
    pub(crate) prepared: Arc<PreparedModel<'a>>,
    rules: Option<Arc<PreparedStrategy>>,
    key: Key,
    recording: Recording,
    progress: &'a Progress<'a>,
}

impl<'a> Simulation<'a> {
    /// Checks `model` against the population in `index`.
    ///
    /// # Errors
    ///
    /// If a parameter is out of range, or the outbreak could never end and has no step limit.
    pub fn new(index: &'a Index, model: &'a Model, seed: u64) -> Result<Self> {
        let prepared = Arc::new(PreparedModel::new(index, model)?);
        let rules = model
            .ring
            .map_or(Ok(None), |ring| PreparedStrategy::of_ring(&prepared, ring))?
            .map(Arc::new);
        let key = Key::new(seed, Purpose::Outbreak);
        Ok(Self { prepared, rules, key, recording: Recording::default(), progress: &|_, _| () })
    }

    /// The same simulation under a `policy`.
    ///
    /// Run `i` has the same first cases under every policy, and is the same outbreak until they
    /// first act differently.
    ///
    /// # Errors
    ///
    /// If a field of the policy is out of range, or the model has a [`ring`](Model::ring).
    pub fn under(&self, policy: &Policy) -> Result<Self> {
        self.following(&(*policy).into())
    }

    /// Like [`under`](Self::under), for a `strategy`.
    ///
    /// # Errors
    ///
    /// As for [`under`](Self::under).
    pub fn following(&self, strategy: &Strategy) -> Result<Self> {
        if self.model().ring.is_some() {
            return Err(Error::parameter(
                "ring",
                "cannot be combined with a policy; state the ring in the policy",
            ));
        }
        Ok(Self {
            rules: PreparedStrategy::new(&self.prepared, strategy)?.map(Arc::new),
            ..self.clone()
        })
    }

    /// The same simulation with other values for some `parameters` of its model and its strategy.
    ///
    /// Run `i` is that of a model which has these values from the start.
    ///
    /// ```
    /// use nearish::spread::{Model, Simulation};
    /// use nearish::{Index, Kernel, Parameters, Points, Space};
    ///
    /// let row = Index::new(&Points::new(Space::Euclidean, (0..10).map(|x| [f64::from(x), 0.0]))?)?;
    /// let mut model = Model::default();
    /// model.kernel = Kernel::parametric("step(reach)")?;
    /// model.parameters.set("reach", 0.5);
    /// let short = Simulation::new(&row, &model, 1)?;
    /// let long = short.with_parameters(&Parameters::from_iter([("reach", 1.0)]))?;
    /// assert_eq!([short.run(0)?.cases(), long.run(0)?.cases()], [1, 10]);
    /// # Ok::<(), nearish::Error>(())
    /// ```
    ///
    /// # Runtime
    ///
    /// It takes O(n) time if the model has a formula for a weight, and otherwise next to none.
    ///
    /// # Errors
    ///
    /// If the values put anything out of its range.
    pub fn with_parameters(&self, parameters: &Parameters) -> Result<Self> {
        self.with_past(parameters, None)
    }

    /// The same, and after another `history` if one is given.
    pub(crate) fn with_past(
        &self,
        parameters: &Parameters,
        history: Option<&History>,
    ) -> Result<Self> {
        let prepared = Arc::new(self.prepared.with_parameters(parameters, history)?);
        let simulation = Self { prepared, ..self.clone() };
        let varies = |strategy: &&Strategy| strategy.parameters().next().is_some();
        match self.rules.as_ref().map(|rules| &rules.strategy).filter(varies) {
            Some(strategy) => simulation.following(strategy),
            None => Ok(simulation),
        }
    }

    /// Like [`with_parameters`](Self::with_parameters), for one draw of a [fit](crate::fit). Its
    /// `hidden` infections, onsets and recoveries take the place of those in the history.
    ///
    /// # Errors
    ///
    /// Also if the model has no history, or the events contradict its periods.
    pub fn with_draw(&self, parameters: &Parameters, hidden: &[(u32, Events)]) -> Result<Self> {
        let history = self
            .model()
            .history()
            .ok_or_else(|| Error::parameter("history", "is needed by the draw of a fit"))?;
        let mut events = history.events.clone();
        let mut places: HashMap<u32, usize> = events.iter().map(|one| one.0).zip(0..).collect();
        for &(point, Events { infected, onset, recovered, .. }) in hidden {
            let place = *places.entry(point).or_insert_with(|| {
                events.push((point, Events::default()));
                events.len() - 1
            });
            let own = &mut events[place].1;
            *own = Events { infected, onset, recovered, ..own.until(history.now as i32) };
        }
        let history = History { events, detection: history.detection.clone(), ..*history };
        self.with_past(parameters, Some(&history).filter(|_| !hidden.is_empty()))
    }

    /// The population.
    pub fn index(&self) -> &'a Index {
        self.prepared.index
    }

    /// The model.
    pub fn model(&self) -> &'a Model {
        self.prepared.model
    }

    /// Chooses whether each run lists who infected whom, in [`Run::traced`]. The outbreak is the
    /// same either way.
    ///
    /// Where several sources reach a point in the same step, each is equally likely to be named.
    #[must_use]
    pub fn trace(self, tracing: bool) -> Self {
        Self { recording: Recording { cases: tracing, ..self.recording }, ..self }
    }

    /// Chooses whether each run lists the events of each point, in [`Run::events`]. The outbreak is
    /// the same either way.
    #[must_use]
    pub fn keep_events(self, events: bool) -> Self {
        Self { recording: Recording { events, ..self.recording }, ..self }
    }

    /// Calls `progress` with the run's number and its counts after every step.
    #[must_use]
    pub fn on_step(self, progress: &'a (dyn Fn(u64, &Counts) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Simulates run `number`, on all threads.
    ///
    /// # Errors
    ///
    /// If the kernel or the transmission is NaN, or the kernel is a function that increases. Also
    /// if the infectious period is `inf`, and neither a limit on the steps nor culling ends the run.
    pub fn run(&self, number: u64) -> Result<Run> {
        Ok(self.run_with(number, Executor::new(true, Scratch::default()))?.0)
    }

    /// Run `number` at its start, to be advanced and acted on by hand.
    pub fn start(&self, number: u64) -> Outbreak<'a> {
        self.begin(number, Executor::new(true, Scratch::default()))
    }

    fn begin(&self, number: u64, executor: Executor) -> Outbreak<'a> {
        let key = self.key.child(number);
        let mut dynamics = Dynamics::new(Arc::clone(&self.prepared), key, self.recording, executor);
        // A ring acts without anyone being reported.
        if self.recording.events && self.model().ring.is_none() {
            dynamics.list_reports();
        }
        let control = self.rules.clone().map(|rules| Control::new(&self.prepared, rules, key));
        Outbreak::new(number, dynamics, control, self.prepared.introductions(key))
    }

    pub(crate) fn run_with(
        &self,
        number: u64,
        executor: Executor,
    ) -> Result<(Run, EventTimes, Executor)> {
        let is_culled = self.rules.as_ref().is_some_and(|rules| {
            rules.strategy.culls_every_case()
                && rules.strategy.cull.is_some_and(|cull| !rules.is_ring || cull.coverage == 1.0)
        });
        if self.prepared.infectious.fixed() == Some(ENDLESS)
            && self.model().steps.is_none()
            && !is_culled
        {
            let problem = "inf lasts until a case is culled, so limit the steps, or cull every case under each policy";
            return Err(Error::parameter("infectious", problem));
        }
        let mut outbreak = self.begin(number, executor);
        outbreak.check()?;
        loop {
            (self.progress)(number, &outbreak.counts());
            if outbreak.is_done() {
                return Ok(outbreak.into_parts());
            }
            outbreak.step()?;
        }
    }

    /// Simulates the runs in `numbers` on all threads, and hands them to `deliver` in order.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run), and the first error of `deliver`.
    pub fn run_each<E: From<Error> + Send>(
        &self,
        numbers: Range<u64>,
        mut deliver: impl FnMut(Run) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        run_paired(std::slice::from_ref(self), numbers, |_, run| deliver(run))
    }
}

/// Simulates the runs in `numbers` under each of some `simulations`, on all threads.
///
/// `deliver` gets each run with the number of its simulation. It gets the first run of every
/// simulation, then the second run of every simulation, and so on.
///
/// # Errors
///
/// As for [`Simulation::run`], and the first error of `deliver`.
pub fn run_paired<E: From<Error> + Send>(
    simulations: &[Simulation],
    numbers: Range<u64>,
    mut deliver: impl FnMut(usize, Run) -> Result<(), E> + Send,
) -> Result<(), E> {
    let each = simulations.len();
    let count = (numbers.end.saturating_sub(numbers.start) as usize).saturating_mul(each);
    let entry =
        |task: usize| Ok((simulations[task % each].clone(), numbers.start + (task / each) as u64));
    let points = simulations.iter().map(|one| one.index().len()).max().unwrap_or(0);
    let keep = |task: usize, _: &Simulation, run: Result<Run>| Ok((task % each, run?));
    run_listed(count, points, &entry, &keep, |(which, run)| deliver(which, run))
}

/// The same `simulation`, whose runs count their cases by route if there are several routes.
pub fn counting_routes(simulation: Simulation<'_>) -> Simulation<'_> {
    let routes = simulation.model().has_background() || !simulation.model().movements.is_empty();
    Simulation { recording: Recording { routes, ..simulation.recording }, ..simulation }
}

/// Gives the simulation and the number of the run at a place in a list of runs.
type Entry<'a, 'b, E> = dyn Fn(usize) -> Result<(Simulation<'a>, u64), E> + Sync + 'b;
/// Makes a `T` of the place, the simulation and the outcome of a run.
type Finish<'a, T, E> = dyn Fn(usize, &Simulation, Result<Run>) -> Result<T, E> + Sync + 'a;

/// Like [`run_paired`], for any list of `count` runs among at most so many `points`. `entry` and
/// `finish` are called on the thread of each run.
pub fn run_listed<T: Send, E: From<Error> + Send>(
    count: usize,
    points: usize,
    entry: &Entry<E>,
    finish: &Finish<T, E>,
    mut deliver: impl FnMut(T) -> Result<(), E> + Send,
) -> Result<(), E> {
    let run_with = |scratch: &mut Scratch, task: usize, parallel: bool| {
        let (simulation, number) = entry(task)?;
        let outcome = simulation.run_with(number, Executor::new(parallel, std::mem::take(scratch)));
        let run = outcome.map(|(run, _, executor)| {
            *scratch = executor.scratch;
            run
        });
        finish(task, &simulation, run)
    };
    // With a large population, one run keeps all threads busy, and memory is needed for only one
    // run at a time.
    if count < crate::parallel::thread_count() || points > 1 << 21 {
        let scratch = &mut Scratch::default();
        return (0..count).try_for_each(|task| deliver(run_with(scratch, task, true)?));
    }
    let work = |scratch: &mut Scratch, task, emit: &mut Emit<'_, Result<T, E>>| {
        emit(run_with(scratch, task, false))
    };
    ordered(count, work, |result| deliver(result?))
}

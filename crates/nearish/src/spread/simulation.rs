//! A model on its population, and its runs.

use std::ops::Range;
use std::sync::Arc;

use super::control::{Control, PreparedPolicy};
use super::dynamics::Dynamics;
use super::executor::Executor;
use super::model::Model;
use super::model::policy::Policy;
use super::model::prepared::PreparedModel;
use super::outbreak::Outbreak;
use super::run::Run;
use super::state::counts::Counts;
use super::state::event_times::EventTimes;
use crate::engine::Scratch;
use crate::pipeline::ordered;
use crate::random::{Key, Purpose};
use crate::{Error, Index, Result};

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
    rules: Option<Arc<PreparedPolicy>>,
    key: Key,
    tracing: bool,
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
            .map_or(Ok(None), |ring| PreparedPolicy::of_ring(&prepared, ring))?
            .map(Arc::new);
        let key = Key::new(seed, Purpose::Outbreak);
        Ok(Self { prepared, rules, key, tracing: false, progress: &|_, _| () })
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
        if self.model().ring.is_some() {
            return Err(Error::parameter(
                "ring",
                "cannot be combined with a policy; state the ring in the policy",
            ));
        }
        Ok(Self {
            rules: PreparedPolicy::of_policy(&self.prepared, policy)?.map(Arc::new),
            ..self.clone()
        })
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
        Self { tracing, ..self }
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
    /// If the kernel or the transmission is NaN, or the kernel is a function that increases.
    pub fn run(&self, number: u64) -> Result<Run> {
        Ok(self.run_with(number, Executor::new(true, Scratch::default()))?.0)
    }

    /// Run `number` at step 0, to be advanced and acted on by hand.
    pub fn start(&self, number: u64) -> Outbreak<'a> {
        self.begin(number, Executor::new(true, Scratch::default()))
    }

    fn begin(&self, number: u64, executor: Executor) -> Outbreak<'a> {
        let key = self.key.child(number);
        let dynamics = Dynamics::new(Arc::clone(&self.prepared), key, self.tracing, executor);
        let control = self.rules.clone().map(|rules| Control::new(self.index(), rules, key));
        Outbreak::new(number, dynamics, control, self.prepared.introductions(key))
    }

    pub(crate) fn run_with(
        &self,
        number: u64,
        executor: Executor,
    ) -> Result<(Run, EventTimes, Executor)> {
        let mut outbreak = self.begin(number, executor);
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
    deliver: impl FnMut(usize, Run) -> Result<(), E> + Send,
) -> Result<(), E> {
    let each = simulations.len();
    let count = (numbers.end.saturating_sub(numbers.start) as usize).saturating_mul(each);
    let entry = |task: usize| (task % each, numbers.start + (task / each) as u64);
    run_listed(simulations, count, &entry, deliver)
}

/// Like [`run_paired`], for any list of `count` runs. `entry` gives the number of the simulation
/// and the number of the run at each place in the list.
pub fn run_listed<E: From<Error> + Send>(
    simulations: &[Simulation],
    count: usize,
    entry: &(dyn Fn(usize) -> (usize, u64) + Sync),
    mut deliver: impl FnMut(usize, Run) -> Result<(), E> + Send,
) -> Result<(), E> {
    let run_with = |scratch: &mut Scratch, task: usize, parallel: bool| {
        let (which, number) = entry(task);
        let (run, _, executor) = simulations[which]
            .run_with(number, Executor::new(parallel, std::mem::take(scratch)))?;
        *scratch = executor.scratch;
        Ok::<_, Error>((which, run))
    };
    let mut deliver = |(which, run)| deliver(which, run);
    // With a large population, one run keeps all threads busy, and memory is needed for only one
    // run at a time.
    if count < crate::parallel::thread_count()
        || simulations.iter().any(|one| one.index().len() > 1 << 21)
    {
        let scratch = &mut Scratch::default();
        return (0..count).try_for_each(|task| deliver(run_with(scratch, task, true)?));
    }
    ordered(
        count,
        |scratch: &mut Scratch, task, emit| emit(run_with(scratch, task, false)?),
        deliver,
    )
}

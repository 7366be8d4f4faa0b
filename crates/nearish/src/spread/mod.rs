//! Outbreaks that spread from point to point by a distance kernel.
//!
//! Step 0 is the start, with the first cases infectious. In each later step:
//!
//! 1. Rings that are due vaccinate or cull.
//! 2. Each infectious point draws a neighborhood. Its susceptible members are infected: they are
//!    exposed if there is a latent period, and otherwise infectious from the next step on.
//! 3. Points whose infectious period is over recover, and stay immune.
//!
//! A run ends when no one is exposed or infectious, and no ring is still to act.
//!
//! ```
//! use nearish::spread::{Model, Period, Simulation};
//! use nearish::{Index, Points, Space};
//!
//! let farms = (0..10_000).map(|i| [f64::from(i % 100), f64::from(i / 100)]);
//! let index = Index::new(&Points::new(Space::Euclidean, farms)?)?;
//! let mut model = Model::default();
//! model.kernel = "0.2 * power(1.5, 3)".parse()?;
//! model.infectious = Period::Fixed(5);
//! let run = Simulation::new(&index, &model, 1)?.run(0)?;
//! assert_eq!(run.cases(), run.curve().last().unwrap().recovered);
//! # Ok::<(), nearish::Error>(())
//! ```

pub(crate) mod atlas;
mod bits;
mod calendar;
mod contacts;
mod control;
mod crew;
mod disease;
mod model;
mod outbreak;
mod paged;
mod pool;
mod record;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use self::control::Rings;
use self::crew::Crew;
use self::disease::History;
use self::model::{Draw, MOST_STEPS};
pub use self::model::{Model, Period, Ring, RingAction, Start};
use self::outbreak::Outbreak;
pub use self::record::{Case, Counts, Run};
use crate::engine::Scratch;
use crate::error::require;
use crate::kernel::Table;
use crate::memory::ensure_memory;
use crate::pipeline::ordered;
use crate::random::{Key, Purpose};
use crate::space::Bounds;
use crate::threads::checkpoint;
use crate::{Error, Index, Kernel, Result};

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
    index: &'a Index,
    model: &'a Model,
    key: Key,
    contacts: Arc<Table>,
    rings: Option<Arc<Table>>,
    /// The position of the first case, where the model names a place.
    start: Option<u32>,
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
        require(!index.is_empty(), "points", "at least 1 in number", 0)?;
        model.check(index.len())?;
        let needed = index.bytes() + 12 * index.len();
        ensure_memory(|| format!("an outbreak among {} points", index.len()), needed as u64)?;
        let ring_table = |ring: Ring| {
            let reached = Kernel::parse(&format!("{:e} * step({:e})", ring.efficacy, ring.radius))?;
            index.table(&reached, Bounds::EMPTY)
        };
        Ok(Self {
            index,
            model,
            key: Key::new(seed, Purpose::Outbreak),
            contacts: index.table(&model.kernel, Bounds::EMPTY)?,
            rings: model.ring.map(ring_table).transpose()?,
            start: match &model.start {
                Start::Random(_) => None,
                Start::Nearest(point) => Some(index.nearest("start", point)?.0),
            },
            tracing: false,
            progress: &|_, _| (),
        })
    }

    /// The population.
    pub fn index(&self) -> &'a Index {
        self.index
    }

    /// The model.
    pub fn model(&self) -> &'a Model {
        self.model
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
    /// If the kernel is NaN, or a function that increases.
    pub fn run(&self, number: u64) -> Result<Run> {
        Ok(self.play(number, Crew::new(true, Scratch::default()))?.0)
    }

    fn play(&self, number: u64, crew: Crew) -> Result<(Run, History, Crew)> {
        let (index, model, key) = (self.index, self.model, self.key.child(number));
        let mut outbreak = Outbreak::new(index, model, &self.contacts, key, self.tracing, crew);
        let rings = model.ring.zip(self.rings.as_deref());
        let mut rings = rings.map(|(ring, table)| Rings::new(ring, index, table, key));
        let first = match model.start {
            Start::Random(count) => {
                Draw::Start.of(key).stream().distinct(count, index.len() as u32)
            }
            Start::Nearest(_) => self.start.into_iter().collect(),
        };
        first.into_iter().for_each(|case| outbreak.infect(case));
        let mut curve = Vec::new();
        loop {
            let counts = outbreak.counts();
            curve.push(counts);
            (self.progress)(number, &counts);
            rings.iter_mut().for_each(|rings| rings.observe(&outbreak));
            let busy = rings.as_ref().is_some_and(|rings| rings.is_busy(counts.step));
            let over = counts.exposed + counts.infectious == 0 && !busy;
            if over || counts.step == model.steps.unwrap_or(MOST_STEPS) {
                return Ok(outbreak.finish(number, curve));
            }
            checkpoint()?;
            rings.iter_mut().try_for_each(|rings| rings.act(&mut outbreak))?;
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
        let count = numbers.end.saturating_sub(numbers.start) as usize;
        let play = |scratch: &mut Scratch, number: u64, parallel: bool| {
            let (run, _, crew) = self.play(number, Crew::new(parallel, std::mem::take(scratch)))?;
            *scratch = crew.scratch;
            Ok::<_, Error>(run)
        };
        // Large populations keep all threads busy in one run, and then need memory for only one.
        if count < rayon::current_num_threads() || self.index.len() > 1 << 21 {
            let scratch = &mut Scratch::default();
            return numbers
                .into_iter()
                .try_for_each(|number| deliver(play(scratch, number, true)?));
        }
        ordered(
            count,
            |scratch: &mut Scratch, task, emit| {
                emit(play(scratch, numbers.start + task as u64, false)?)
            },
            deliver,
        )
    }
}

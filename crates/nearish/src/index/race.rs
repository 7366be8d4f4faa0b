//! Draws a fixed number of neighbors, by a race.
//!
//! Each point arrives after an exponential time whose rate is its probability p. The first to arrive
//! is then chosen in proportion to p, and so is the next among those left. The K earliest win.
//!
//! The race goes in rounds. Those who arrive within a round of length h are among the neighbors under
//! the hazard h x, since p ≤ x for x = a b K(d). The times have no memory, so each round is a fresh
//! draw, and the choice of its length changes nothing but the work. Where p = x, the neighbors are the
//! arrivals, and only the round that brings too many needs their times.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::Index;
use crate::engine::{Hit, Job, Scratch, Sink, Source};
use crate::kernel::{Separations, Table, TableKey};
use crate::memory::ensure_memory;
use crate::random::{Key, Stream, Ziggurat};
use crate::threads::checkpoint;
use crate::{Error, Kernel, Result};

/// The time by which all have arrived whose probability is above 10⁻³⁰⁰.
const END: f64 = 1e303;
/// The most that a round makes the race longer by. It limits the arrivals that are not needed.
const GROWTH: f64 = 16.0;
/// One source in so many runs ahead, to find out how long the first round may be.
const SCOUTS: usize = 20;
/// The most that this makes the first round longer by.
const HEAD_START: f64 = 4096.0;
/// Up to so many winners are searched without sorting them.
const FEW: usize = 64;
/// The orders of magnitude of h a that share one table.
const EPOCH: f64 = 20.0;

/// A fixed number of neighbors. Each is drawn in turn, in proportion to its probability.
///
/// A probability below 10⁻³⁰⁰ may count as 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count {
    pub(crate) count: u32,
    replace: bool,
}

impl Count {
    /// This many distinct points, each drawn among those that are left.
    pub fn distinct(count: u32) -> Self {
        Self { count, replace: false }
    }

    /// This many draws among all points, so that a point may come again.
    pub fn with_replacement(count: u32) -> Self {
        Self { count, replace: true }
    }
}

/// Draws neighborhoods by a kernel: of independent points, or of a fixed count.
pub(crate) struct Sampler {
    pub(crate) table: Arc<Table>,
    count: Option<Count>,
    /// The highest weight of a source for which p = x.
    linear: f64,
    /// The kernel as a hazard, and its table in each epoch.
    hazard: Kernel,
    epochs: Mutex<BTreeMap<i32, Arc<Table>>>,
}

/// One source in a race.
struct Runner {
    /// The time so far, the length of the next round, and the least growth after that.
    elapsed: f64,
    round: f64,
    haste: f64,
    /// The positions of those who have won in `earlier` rounds, and of this round's neighbors.
    arrivals: Vec<u32>,
    earlier: usize,
    /// The number of arrivals, with those that came too late to win.
    found: usize,
}

impl Sampler {
    pub(crate) fn new(
        index: &Index,
        kernel: &Kernel,
        key: TableKey,
        count: Option<Count>,
    ) -> Result<Self> {
        if let Some(Count { count, .. }) = count {
            ensure_memory(|| format!("drawing {count} neighbors"), 100 * u64::from(count))?;
        }
        let (table, hazard) = (kernel.table(index.space(), key)?, kernel.clone().hazard(true));
        let distinct = count.is_some_and(|count| !count.replace);
        let linear = if distinct { table.linear_up_to() / index.heaviest } else { 0.0 };
        Ok(Self { table, count, linear, hazard, epochs: Mutex::default() })
    }

    /// Like [`Engine::draw`](crate::engine::Engine::draw). `id` says what an error calls a source.
    pub(crate) fn draw(
        &self,
        index: &Index,
        job: &Job,
        (sources, id): (&[Source], &dyn Fn(usize) -> usize),
        key: Key,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Result<()> {
        let Some(Count { count, replace }) = self.count else {
            return index.engine.draw(job, sources, key, scratch, sink);
        };
        let (size, mut hits) = (((1 << 18) / (count as usize + 1)).max(1), Vec::new());
        let most =
            index.len() - usize::from(sources.first().is_some_and(|one| one.own != u32::MAX));
        if count as usize > most && !replace && !sources.is_empty() {
            return Err(Error::TooFew { query: id(0), found: most, count });
        }
        let before = scratch.findings.work.neighbors;
        for (first, sources) in (0..).step_by(size).zip(sources.chunks(size)) {
            let key = key.child(first as u64);
            let race = Race { sampler: self, index, sources, count: count as usize, replace };
            let first_round = race.first_round(key.child(0), scratch)?;
            for (number, runner) in (first..).zip(race.run(first_round, key.child(1), scratch)?) {
                if runner.found < race.count {
                    return Err(Error::TooFew { query: id(number), found: runner.found, count });
                }
                hits.extend(runner.arrivals.iter().map(|at| Hit::new(number, 0, index.id(*at))));
            }
            sink(&hits)?;
            hits.clear();
        }
        scratch.findings.work.neighbors = before + sources.len() as u64 * u64::from(count);
        Ok(())
    }

    fn epoch(&self, index: &Index, epoch: i32) -> Result<Arc<Table>> {
        let mut tables = self.epochs.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = tables.get(&epoch) {
            return Ok(Arc::clone(table));
        }
        let key = TableKey { boost: libm::exp10(EPOCH * f64::from(epoch)), ..self.table.key };
        Ok(Arc::clone(tables.entry(epoch).or_insert(self.hazard.table(index.space(), key)?)))
    }
}

#[derive(Clone, Copy)]
struct Race<'a> {
    sampler: &'a Sampler,
    index: &'a Index,
    sources: &'a [Source],
    count: usize,
    replace: bool,
}

impl Race<'_> {
    /// The length of the first round, times the source's weight. It is 0 if nothing is known.
    fn first_round(&self, key: Key, scratch: &mut Scratch) -> Result<f64> {
        if self.sources.len() <= 3 * SCOUTS {
            return Ok(0.0);
        }
        let sources = &self.sources.iter().step_by(SCOUTS).copied().collect::<Vec<_>>();
        let scouts = Race { sources, ..*self }.run(0.0, key, scratch)?;
        let round = |(scout, source): (&Runner, &Source)| {
            source.weight * scout.elapsed * 0.7 * self.count as f64 / scout.found as f64
        };
        Ok(scouts.iter().zip(sources).map(round).fold(f64::MAX, f64::min))
    }

    /// Runs until each source has its winners, or there can be no more.
    fn run(&self, first_round: f64, key: Key, scratch: &mut Scratch) -> Result<Vec<Runner>> {
        // No probability is above 1, so this round is not too long.
        let safe = 0.5 * self.count as f64 / self.index.len().max(1) as f64;
        let runner = |source: &Source| {
            let round = (first_round / source.weight).max(safe).min(HEAD_START * safe);
            let arrivals = Vec::with_capacity(self.count * 3 / 2);
            Runner { elapsed: 0.0, round, haste: 1.1, arrivals, earlier: 0, found: 0 }
        };
        let mut runners: Vec<Runner> = self.sources.iter().map(runner).collect();
        let mut active: Vec<usize> = (0..runners.len()).filter(|_| self.count > 0).collect();
        for draws in (0..).map(|number| key.child(number)) {
            let epoch = |number: &usize| {
                let decades =
                    libm::log10(runners[*number].round) + libm::log10(self.sources[*number].weight);
                (decades / EPOCH).round().clamp(-15.0, 15.0) as i32
            };
            let mut epochs: Vec<(i32, usize)> =
                active.iter().map(|number| (epoch(number), *number)).collect();
            epochs.sort_unstable();
            for group in epochs.chunk_by(|a, b| a.0 == b.0) {
                let (epoch, members) =
                    (group[0].0, group.iter().map(|member| member.1).collect::<Vec<_>>());
                let table = self.sampler.epoch(self.index, epoch)?;
                self.round(&table, &members, &mut runners, draws.child(epoch as u64), scratch)?;
            }
            active.retain(|number| runners[*number].goes_on(self.count));
            if active.is_empty() {
                break;
            }
            checkpoint()?;
        }
        Ok(runners)
    }

    /// Adds the arrivals of the next round for some `members`, whose hazard is in `table`.
    fn round(
        &self,
        table: &Table,
        members: &[usize],
        runners: &mut [Runner],
        key: Key,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let hastened = |&number: &usize| {
            let source = self.sources[number];
            Source {
                weight: (runners[number].round / table.key.boost * source.weight).min(1e150),
                ..source
            }
        };
        let (sources, job): (Vec<_>, _) =
            (members.iter().map(hastened).collect(), Job { by_id: false, ..Job::new(table) });
        self.index.engine.draw(&job, &sources, key.child(1), scratch, &mut |hits| {
            for hit in hits {
                let runner = &mut runners[members[hit.source()]];
                if self.replace || !runner.has_won(hit.target()) {
                    runner.arrivals.push(hit.target());
                }
            }
            checkpoint()
        })?;
        let needs_times = |number: &usize| {
            self.sources[*number].weight >= self.sampler.linear
                || runners[*number].arrivals.len() > self.count
        };
        let timed: Vec<usize> = members.iter().copied().filter(needs_times).collect();
        members.iter().for_each(|number| runners[*number].found = runners[*number].arrivals.len());
        self.time(&timed, runners, &mut key.child(0).stream())
    }

    /// Draws the times of this round's neighbors for some `members`, and keeps those that win.
    fn time(&self, members: &[usize], runners: &mut [Runner], stream: &mut Stream) -> Result<()> {
        let (table, engine) = (&*self.sampler.table, &*self.index.engine);
        let (mut separations, mut times) = (Separations::default(), Vec::new());
        for &number in members {
            for &at in &runners[number].arrivals[runners[number].earlier..] {
                separations.push(table, &self.sources[number].place, &engine.entry(at as usize).0);
            }
        }
        let mut values = separations.drain(table)?;
        for &number in members {
            let runner = &mut runners[number];
            for (at, [_, value]) in runner.arrivals.drain(runner.earlier..).zip(&mut values) {
                let weight = self.sources[number].weight * engine.weight(at as usize);
                let p = table.probability(weight, value);
                let mut time = exponential_below(runner.round * (weight * value), stream) / p;
                for left in (0..if self.replace { self.count } else { 1 }).rev() {
                    if time >= runner.round || time.is_nan() {
                        break;
                    }
                    times.push((time.to_bits(), at));
                    time += if left > 0 { stream.exponential(Ziggurat::get()) / p } else { 0.0 };
                }
            }
            // All are sorted, so that the order does not depend on the library's selection.
            times.sort_unstable();
            runner.found = runner.earlier + times.len();
            runner
                .arrivals
                .extend(times.drain(..).take(self.count - runner.earlier).map(|(_, at)| at));
        }
        checkpoint()
    }
}

impl Runner {
    #[inline]
    fn has_won(&self, at: u32) -> bool {
        match &self.arrivals[..self.earlier] {
            few if few.len() <= FEW => few.iter().fold(false, |seen, other| seen | (*other == at)),
            many => many.binary_search(&at).is_ok(),
        }
    }

    /// Ends a round, and plans the next unless `count` have arrived or the race is over.
    fn goes_on(&mut self, count: usize) -> bool {
        self.elapsed += self.round;
        let (found, count) = (self.found as f64, count as f64);
        if found >= count || self.elapsed >= END {
            return false;
        }
        self.earlier = self.arrivals.len();
        if self.earlier > FEW {
            self.arrivals.sort_unstable();
        }
        // A few arrivals say little of the pace, so the first aim is half of the count.
        let aim = if 4.0 * found < count { count / 2.0 } else { count + 1.5 * count.sqrt() };
        let growth = if found > 0.0 { (aim / found).max(self.haste) } else { GROWTH };
        self.round = self.elapsed * (growth.min(GROWTH) - 1.0);
        self.haste *= if found > 0.0 { self.haste } else { 1.0 };
        true
    }
}

/// An exponential variate, given that it is below `limit`.
#[inline]
fn exponential_below(limit: f64, stream: &mut Stream) -> f64 {
    loop {
        let (exponential, uniform) =
            (stream.exponential(Ziggurat::get()), stream.uniform() * limit);
        match limit < 1.0 {
            true if uniform <= exponential => return uniform,
            false if exponential < limit || limit.is_nan() => return exponential,
            _ => {}
        }
    }
}

//! Draws a fixed number of neighbors, by a race.
//!
//! Each point arrives after an exponential time whose rate is its probability p. The first to arrive
//! is then chosen in proportion to p, and so is the next among those left. The K earliest win.
//!
//! The race goes in rounds. Those who arrive within a round of length h are among the neighbors under
//! the hazard h x, since p ≤ x for x = a b K(d). The times have no memory, so each round is a fresh
//! draw, and the choice of its length changes nothing but the work.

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
    /// Each arrival's position and time. Those of earlier rounds are in the order of their positions.
    arrivals: Vec<(u32, f64)>,
    earlier: usize,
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
        Ok(Self { table, count, hazard, epochs: Mutex::default() })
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
            for (number, mut arrivals) in race.run(key, scratch)?.into_iter().enumerate() {
                if arrivals.len() < race.count {
                    return Err(Error::TooFew {
                        query: id(first + number),
                        found: arrivals.len(),
                        count,
                    });
                } else if arrivals.len() > race.count {
                    arrivals
                        .select_nth_unstable_by_key(race.count, |(at, time)| (time.to_bits(), *at));
                }
                let winners = arrivals[..race.count].iter();
                hits.extend(winners.map(|(at, _)| Hit::new(first + number, 0, index.id(*at))));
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

struct Race<'a> {
    sampler: &'a Sampler,
    index: &'a Index,
    sources: &'a [Source],
    count: usize,
    replace: bool,
}

impl Race<'_> {
    /// The arrivals for each source, until there are enough or there can be no more.
    fn run(&self, key: Key, scratch: &mut Scratch) -> Result<Vec<Vec<(u32, f64)>>> {
        // No probability is above 1, so the first round is not too long.
        let round = 0.5 * self.count as f64 / self.index.len().max(1) as f64;
        let runner = |_| {
            let arrivals = Vec::with_capacity(self.count * 3 / 2);
            Runner { elapsed: 0.0, round, haste: 1.1, arrivals, earlier: 0 }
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
        Ok(runners.into_iter().map(|runner| runner.arrivals).collect())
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
        let (own, engine, mut stream) =
            (&*self.sampler.table, &*self.index.engine, key.child(0).stream());
        let (mut separations, mut fresh) = (Separations::default(), Vec::new());
        engine.draw(&job, &sources, key.child(1), scratch, &mut |hits| {
            for hit in hits {
                let (number, target) = (members[hit.source()], hit.target());
                let earlier = &runners[number].arrivals[..runners[number].earlier];
                if self.replace
                    || earlier.binary_search_by_key(&target, |arrival| arrival.0).is_err()
                {
                    separations.push(
                        own,
                        &self.sources[number].place,
                        &engine.entry(target as usize).0,
                    );
                    fresh.push((number, target));
                }
            }
            for ((number, target), [_, value]) in fresh.drain(..).zip(separations.drain(own)?) {
                let weight = self.sources[number].weight * engine.weight(target as usize);
                let (runner, p) = (&mut runners[number], own.probability(weight, value));
                let mut time = exponential_below(runner.round * (weight * value), &mut stream) / p;
                for _ in 0..if self.replace { self.count } else { 1 } {
                    if time >= runner.round || time.is_nan() {
                        break;
                    }
                    runner.arrivals.push((target, runner.elapsed + time));
                    time += stream.exponential(Ziggurat::get()) / p;
                }
            }
            checkpoint()
        })
    }
}

impl Runner {
    /// Ends a round, and plans the next unless `count` have arrived or the race is over.
    fn goes_on(&mut self, count: usize) -> bool {
        self.elapsed += self.round;
        let (found, count) = (self.arrivals.len() as f64, count as f64);
        if found >= count || self.elapsed >= END {
            return false;
        }
        self.arrivals.sort_unstable_by_key(|(at, time)| (*at, time.to_bits()));
        self.earlier = self.arrivals.len();
        // A few arrivals say little of the pace, so the first aim is half of the count.
        let aim = if 4.0 * found < count { count / 2.0 } else { count + count.sqrt() };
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

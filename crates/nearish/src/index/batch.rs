//! Many queries at once, on all threads.
//!
//! Nearby queries share a traversal, but rows must come out in the order of the queries. So a batch
//! is cut into windows of consecutive rows. Each window is drawn in spatial order, held in memory,
//! and then delivered in the order of its rows.

use std::ops::Range;

use super::{Count, Counts, Index, Neighborhoods, Sampler};
use crate::engine::{DrawRequest, Scratch, Source, Work};
use crate::error::require;
use crate::memory::ensure_memory;
use crate::pipeline::{Emit, ordered};
use crate::random::Key;
use crate::simd::prefetch;
use crate::space::Bounds;
use crate::threads::checkpoint;
use crate::tree::QueryOrder;
use crate::{Error, Kernel, Points, Result, progress};

/// A piece of output has about this many neighbors and rows.
const PIECE: usize = 1 << 15;

/// Queries that are ready to run, with the options that [`Index::sample_many`] lacks.
///
/// ```
/// # use nearish::{Index, Points, Space};
/// # let points = Points::new(Space::Euclidean, [[0.0, 0.0], [1.0, 0.0]])?;
/// # let (index, kernel) = (Index::new(&points)?, "step(0.5)".parse()?);
/// let draws = index.batch(&points, &kernel, 1).repeat(3).collect()?;
/// assert_eq!(draws.iter().collect::<Vec<_>>(), [[0], [0], [0], [1], [1], [1]]);
/// # Ok::<(), nearish::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Batch<'a> {
    index: &'a Index,
    queries: &'a Points,
    kernel: &'a Kernel,
    seed: u64,
    repeat: usize,
    count: Option<Counts<'a>>,
    /// The number of the point that each query leaves out.
    excluded: Option<&'a [u32]>,
}

impl Index {
    /// Draws one neighborhood for each of `queries`, on all threads. The queries' weights, if any,
    /// are source weights.
    ///
    /// Nearby queries share their work. So the exact draw of one query depends on the other queries
    /// in the call. Its distribution does not, and all draws are independent.
    ///
    /// # Errors
    ///
    /// If the queries are in another space, or the kernel is NaN or a function that increases.
    pub fn sample_many(
        &self,
        queries: &Points,
        kernel: &Kernel,
        seed: u64,
    ) -> Result<Neighborhoods> {
        self.batch(queries, kernel, seed).collect()
    }

    /// Like [`sample_many`](Self::sample_many), but the draws can be repeated or streamed.
    pub fn batch<'a>(&'a self, queries: &'a Points, kernel: &'a Kernel, seed: u64) -> Batch<'a> {
        Batch { index: self, queries, kernel, seed, repeat: 1, count: None, excluded: None }
    }
}

impl<'a> Batch<'a> {
    /// Draws this many independent neighborhoods for each query.
    pub fn repeat(self, repeat: usize) -> Self {
        Self { repeat, ..self }
    }

    /// Gives each neighborhood a fixed number of points. If a query has too few to choose from, the
    /// batch fails with [`Error::TooFew`].
    pub fn count(self, count: impl Into<Counts<'a>>) -> Self {
        Self { count: Some(count.into()), ..self }
    }

    /// Keeps each query from returning or counting one point. `points` has its number for each
    /// query. A number that no point has leaves nothing out.
    pub fn excluding(self, points: &'a [u32]) -> Self {
        Self { excluded: Some(points), ..self }
    }

    /// Draws nothing, and returns what [`Index::expected`] does, without any excluded points.
    ///
    /// # Errors
    ///
    /// As for [`Index::expected`].
    pub fn expected(self, tolerance: f64) -> Result<Vec<f64>> {
        self.check()?;
        self.index.expected_without(self.queries, self.excluded, self.kernel, tolerance)
    }

    fn check(self) -> Result<()> {
        let len = self.queries.len();
        self.index.check_same_space("queries", self.queries)?;
        let given = self.excluded.map_or(len, <[u32]>::len);
        require(given == len, "excluding", &format!("{len} points, one for each query"), given)?;
        self.count.map_or(Ok(()), |counts| counts.check(len))
    }

    /// Runs the queries, and keeps all their neighbors.
    ///
    /// # Errors
    ///
    /// As for [`Index::sample_many`], and if the neighbors do not fit in memory.
    pub fn collect(self) -> Result<Neighborhoods> {
        let mut all = Neighborhoods::starting_at(0);
        let append = |piece: Neighborhoods| {
            fits(all.bytes() + piece.bytes())?;
            all.append(&piece);
            Ok::<(), Error>(())
        };
        self.stream(|piece| piece, append)?;
        Ok(all)
    }

    /// Runs the queries, in memory that is in proportion to the points and not to the result.
    ///
    /// `encode` is called for pieces of the result on all threads. `deliver` gets what it returns,
    /// in the order of the rows.
    ///
    /// # Errors
    ///
    /// As for [`Index::sample_many`], and the first error of `deliver`.
    pub fn stream<T: Send, E: From<Error> + Send>(
        self,
        encode: impl Fn(Neighborhoods) -> T + Sync,
        mut deliver: impl FnMut(T) -> Result<(), E> + Send,
    ) -> Result<Work, E> {
        let Self { index, queries, kernel, repeat, .. } = self;
        self.check()?;
        let rows = queries.len().checked_mul(repeat).filter(|_| repeat > 0);
        require(rows.is_some(), "repeat", "at least 1, and below 2^64 for all queries", repeat)?;
        let sampler = &Sampler::new(index, kernel, index.table_key(queries.bounds())?, self.count)?;
        let (size, mut work) =
            (self.window_size(&DrawRequest::new(&sampler.table))?, Work::default());
        progress::begin("drawing neighborhoods", rows.map(|rows| rows as u64));
        for first in (0..queries.len()).step_by((size / repeat).max(1)) {
            for draw in (0..repeat).step_by(size) {
                let queries = first..queries.len().min(first + (size / repeat).max(1));
                let window =
                    Window { batch: self, sampler, queries, draws: draw..repeat.min(draw + size) };
                work += window.run(&encode, &mut deliver)?;
            }
        }
        Ok(work)
    }

    /// The number of rows whose neighbors take about as much memory as the points do.
    ///
    /// It is estimated from a few extra draws, which are discarded. An estimate from the draws that
    /// are kept would bias them.
    fn window_size(self, request: &DrawRequest) -> Result<usize> {
        let Self { index, queries, repeat, .. } = self;
        let (rows, room) =
            (queries.len() * repeat, (1 << 22) + 4 * index.len() + 12 * queries.len());
        let (count, mut found) = ((rows / 64).min(128), 0);
        if let Some(Count { count, .. }) = self.count.map(|counts| counts.largest) {
            return Ok((room / (count as usize + 4)).max(1));
        } else if count == 0 || rows <= room / (index.len() + 4) {
            return Ok(room / (index.len() + 4));
        }
        let spread = (0..count).map(|number| (2 * number + 1) * queries.len() / (2 * count));
        let sources: Vec<_> =
            spread.map(|id| Source::new(queries.place(id), queries.weight(id))).collect();
        let (key, scratch) = (Key::queries(self.seed, u64::MAX), &mut Scratch::default());
        index.engine.draw(request, &sources, key, scratch, &mut |hits| {
            found += hits.len();
            checkpoint()
        })?;
        // A row takes as much as four neighbors.
        Ok(room / (found / count + 4))
    }
}

fn fits(bytes: usize) -> Result<()> {
    ensure_memory(|| "keeping the neighbors found so far".into(), 2 * bytes as u64)
}

/// Consecutive rows of a batch: all draws of some queries, or some draws of one.
struct Window<'a> {
    batch: Batch<'a>,
    sampler: &'a Sampler<'a>,
    queries: Range<usize>,
    draws: Range<usize>,
}

impl Window<'_> {
    fn first_row(&self) -> usize {
        self.queries.start * self.batch.repeat + self.draws.start
    }

    fn run<T: Send, E: From<Error> + Send>(
        &self,
        encode: &(impl Fn(Neighborhoods) -> T + Sync),
        deliver: impl FnMut(T) -> Result<(), E> + Send,
    ) -> Result<Work, E> {
        let (draws, rows) = (self.draws.len(), self.queries.len() * self.draws.len());
        let order = QueryOrder::new(self.batch.queries, self.queries.clone())?;
        // A power of two, so that finding a row takes no division.
        let task_size = 1 << self.batch.index.task_size(rows, 16).ilog2();
        let (tasks, work) = self.draw(&order, task_size)?;

        let mut turns = vec![0u32; self.queries.len()];
        for turn in 0..turns.len() {
            turns[order.entry(turn).1 as usize - self.queries.start] = turn as u32;
        }
        drop(order);
        let found = |row: usize| {
            let query = if draws == 1 { row } else { row / draws };
            let turn = turns[query] as usize * draws + (row - query * draws);
            let ids = tasks[turn >> task_size.ilog2()].row(turn & (task_size - 1));
            prefetch(ids.as_ptr());
            ids
        };
        let size = PIECE / (work.neighbors as usize / rows + 1) + 1;
        let piece = |(): &mut (), number: usize, emit: &mut Emit<'_, T>| {
            let rows: Vec<&[u32]> =
                (number * size..rows.min((number + 1) * size)).map(found).collect();
            emit(encode(Neighborhoods::of_rows(self.first_row() + number * size, &rows)))
        };
        ordered(rows.div_ceil(size), piece, deliver).map(|()| work)
    }

    /// The neighborhoods of each task, in the spatial `order` of the queries.
    fn draw(&self, order: &QueryOrder, size: usize) -> Result<(Vec<Neighborhoods>, Work)> {
        let (Batch { index, queries, seed, excluded, .. }, draws) = (self.batch, self.draws.len());
        let rows = self.queries.len() * draws;
        let source = |turn: usize| {
            let (place, id) = order.entry(if draws == 1 { turn } else { turn / draws });
            let own = excluded.map_or(u32::MAX, |all| index.position_or_none(all[id as usize]));
            Source { own, ..Source::new(place, queries.weight(id as usize)) }
        };
        let draw = |(scratch, hits): &mut (Scratch, Vec<_>),
                    task: usize,
                    emit: &mut Emit<'_, _>| {
            let sources: Vec<Source> =
                (task * size..rows.min((task + 1) * size)).map(source).collect();
            let key = Key::queries(seed, (self.first_row() + task * size) as u64);
            hits.clear();
            let id = |number: usize| order.entry((task * size + number) / draws).1 as usize;
            let request = DrawRequest::new(&self.sampler.table);
            self.sampler.draw(index, &request, (&sources, &id), key, scratch, &mut |more| {
                hits.extend_from_slice(more);
                checkpoint().and(fits(size_of_val(&**hits)))
            })?;
            progress::advance(sources.len() as u64);
            emit((Neighborhoods::of(sources.len(), hits), std::mem::take(&mut scratch.found.work)))
        };
        let (mut tasks, mut total, mut bytes) = (Vec::new(), Work::default(), 0);
        ordered(rows.div_ceil(size), draw, |(found, work): (Neighborhoods, Work)| {
            total += work;
            bytes += found.bytes();
            tasks.push(found);
            fits(bytes)
        })?;
        Ok((tasks, total))
    }
}

/// [`Index::sample`], perhaps with a fixed `count`. It runs on the calling thread.
pub fn sample_one(
    index: &Index,
    point: &[f64],
    kernel: &Kernel,
    count: Option<Count>,
    seed: u64,
) -> Result<Vec<u32>> {
    thread_local!(static SCRATCH: std::cell::Cell<Scratch> = Default::default());
    let place = index.space.admit("point", point, index.dimension)?;
    let key = index.table_key(Bounds::around([place]))?;
    let sampler = Sampler::new(index, kernel, key, count.map(Counts::from))?;
    let (request, source) = (DrawRequest::new(&sampler.table), Source::new(place, 1.0));
    let (mut scratch, mut ids) = (SCRATCH.take(), Vec::new());
    sampler.draw(
        index,
        &request,
        (&[source], &|_| 0),
        Key::queries(seed, 0),
        &mut scratch,
        &mut |hits| {
            ids.extend(hits.iter().map(|hit| hit.target()));
            Ok(())
        },
    )?;
    // Small buffers are kept for this thread's next query. After an error, none are.
    if ids.len() < 1 << 12 {
        SCRATCH.set(scratch);
    }
    Ok(ids)
}

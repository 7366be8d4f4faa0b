//! Sums over all pairs of a source and an indexed point, on all threads.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Index, Method, Sources};
use crate::engine::{Source, Work};
use crate::kernel::{Table, TableKey};
use crate::pipeline::{Emit, ordered};
use crate::simd::LANES;
use crate::sum::{Estimate, Order, Pending, Response, Summer, Targets, Tolerance};
use crate::{Error, Kernel, Result, progress};

/// A sample of at least this many sources is made of whole groups, which is far faster.
const FEWEST_IN_GROUPS: usize = 256;

/// The targets that were used last, which the next sum can use again.
pub(super) type LatestTargets = Mutex<Option<Arc<Targets>>>;

/// What is done for the group of a number, which has these sources.
type GroupWork<'a, T> = dyn Fn(&mut Summer, usize, &[Source]) -> Result<T> + Sync + 'a;

/// Some groups of sources.
#[derive(Clone, Copy)]
pub(super) struct Groups<'a> {
    pub(super) count: usize,
    /// The turns of the sources in the group of a number.
    pub(super) turns: &'a (dyn Fn(usize) -> Range<usize> + Sync),
}

/// The sum of a response over all indexed points, for each of some sources.
pub(crate) struct PairSum<'a> {
    pub(super) index: &'a Index,
    sources: &'a Sources<'a>,
    response: &'a Response,
    /// The targets' weights by id, in place of those of the index, and the targets that have them.
    own_weights: Option<(&'a [f64], LatestTargets)>,
    /// Whether offsets run from the indexed points to the sources. All pairs are then looked at.
    pub(crate) reversed: bool,
    /// The work of all sums so far.
    pub(crate) work: Mutex<Work>,
}

impl<'a> PairSum<'a> {
    pub(crate) fn of(
        index: &'a Index,
        sources: &'a Sources,
        response: &'a Response,
        weights: Option<&'a [f64]>,
    ) -> Self {
        let own_weights = weights.map(|weights| (weights, Mutex::default()));
        Self { index, sources, response, own_weights, reversed: false, work: Mutex::default() }
    }

    fn weight(&self, position: usize) -> f64 {
        match &self.own_weights {
            Some((weights, _)) => weights[self.index.id(position as u32) as usize],
            None => self.index.engine.weight(position),
        }
    }

    fn targets(&self, order: Order) -> Result<Arc<Targets>> {
        let index = self.index;
        let latest = self.own_weights.as_ref().map_or(&index.targets, |(_, own)| own);
        // This never waits for the lock. At worst, the targets are made twice.
        let kept = latest.try_lock().ok().and_then(|mut latest| {
            latest.take_if(|targets| targets.order != order);
            latest.clone()
        });
        if let Some(targets) = kept {
            return Ok(targets);
        }
        // Sources that lie off the plane of the points have a third coordinate.
        let mut bounds = index.bounds;
        bounds.high[2] = if index.dimension == 3 { f64::INFINITY } else { bounds.high[2] };
        let targets = Arc::new(Targets::new(
            &*index.engine,
            index.len,
            (&index.space, &bounds),
            &|at| self.weight(at),
            order,
        )?);
        if let Ok(mut latest) = latest.try_lock() {
            *latest = Some(Arc::clone(&targets));
        }
        Ok(targets)
    }

    pub(super) fn order(&self, kernel: &Kernel, tolerance: Tolerance) -> Order {
        Order::new(tolerance.relative, self.response, kernel.axes() > 0)
    }

    /// The turns of the sources in the group of this `number`.
    pub(super) fn group(&self, number: usize) -> Range<usize> {
        let size = self.sources.group_size();
        number * size..self.sources.len(self.index).min((number + 1) * size)
    }

    pub(super) fn counts(&self) -> [usize; 2] {
        [self.sources.len(self.index), self.index.len]
    }

    pub(super) fn group_count(&self) -> usize {
        self.sources.len(self.index).div_ceil(self.sources.group_size())
    }

    /// Calls `work` on all threads for some `groups`. `deliver` gets the results in order.
    pub(super) fn run<T: Send>(
        &self,
        kernel: &Kernel,
        order: Order,
        groups: Groups,
        work: &GroupWork<'_, T>,
        deliver: &mut (dyn FnMut(usize, T) + Send),
    ) -> Result<()> {
        let (index, table) = (self.index, self.index.table(kernel, self.sources.bounds())?);
        let targets = self.targets(order)?;
        let Groups { count: groups, turns } = groups;
        let size = (groups / 64).clamp(1, 64);
        let task = |_: &mut (), task: usize, emit: &mut Emit<'_, (Vec<T>, Work)>| {
            let mut summer = Summer::new(
                &*index.engine,
                &targets,
                Arc::clone(&table),
                self.response,
                index.vectors,
            );
            let mut sources = Vec::with_capacity(LANES);
            let results = (task * size..groups.min((task + 1) * size)).map(|number| {
                sources.clear();
                sources.extend(turns(number).map(|turn| self.sources.get(index, turn).0));
                work(&mut summer, number, &sources)
            });
            let results = results.collect::<Result<_>>()?;
            emit((results, summer.finish()))
        };
        let mut done = 0;
        progress::begin("summing", Some(groups as u64));
        ordered(groups.div_ceil(size), task, |(results, work): (Vec<T>, Work)| {
            *self.work.lock().unwrap_or_else(PoisonError::into_inner) += work;
            progress::advance(results.len() as u64);
            for result in results {
                deliver(done, result);
                done += 1;
            }
            Ok::<(), Error>(())
        })
    }

    /// Calls `deliver` with the turn and the sum of each source in some `groups`.
    pub(super) fn sums(
        &self,
        kernel: &Kernel,
        groups: Groups,
        tolerance: Tolerance,
        deliver: &mut (dyn FnMut(usize, Estimate) + Send),
    ) -> Result<()> {
        let key =
            TableKey { reversed: self.reversed, ..self.index.table_key(self.sources.bounds())? };
        let table = kernel.table(&self.index.space, key)?;
        let is_pairwise = self.reversed || self.index.method == Method::Pairwise;
        let work = |summer: &mut Summer, _, sources: &[Source]| match is_pairwise {
            true => self.over_all_pairs(&table, sources),
            false => summer.sum(sources, tolerance),
        };
        self.run(kernel, self.order(kernel, tolerance), groups, &work, &mut |number, sums| {
            (groups.turns)(number).zip(sums).for_each(|(turn, sum)| deliver(turn, sum));
        })
    }

    /// The reference, which looks at every pair.
    fn over_all_pairs(&self, table: &Table, sources: &[Source]) -> Result<[Estimate; LANES]> {
        let (mut pending, mut sums) = (Pending::default(), [0.0; LANES]);
        for (lane, source) in sources.iter().enumerate().filter(|(_, source)| source.weight > 0.0) {
            for position in (0..self.index.len).filter(|position| *position as u32 != source.own) {
                pending.add(
                    table,
                    [&source.place, &self.index.place(position)],
                    source.weight * self.weight(position),
                    lane,
                );
                if pending.is_full() {
                    pending.drain(table, self.response, &mut sums)?;
                }
            }
        }
        pending.drain(table, self.response, &mut sums)?;
        Ok(sums.map(|value| Estimate { value, error: 0.0 }))
    }

    /// The sum of each source by its id, to a `relative` tolerance.
    pub(crate) fn each(&self, kernel: &Kernel, relative: f64) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; self.sources.len(self.index)];
        let tolerance = Tolerance { relative, absolute: 0.0 };
        self.sums(
            kernel,
            Groups { count: self.group_count(), turns: &|number| self.group(number) },
            tolerance,
            &mut |turn, sum| {
                sums[self.sources.get(self.index, turn).1 as usize] = sum.value.max(0.0);
            },
        )?;
        Ok(sums)
    }

    /// The total for about `count` sources that are spread evenly over their order, and their
    /// number.
    pub(crate) fn of_sample(
        &self,
        kernel: &Kernel,
        count: usize,
        tolerance: Tolerance,
    ) -> Result<(Estimate, usize)> {
        let len = self.sources.len(self.index);
        let is_grouped = count >= FEWEST_IN_GROUPS.min(len);
        let (groups, among) =
            if is_grouped { (count.div_ceil(LANES), self.group_count()) } else { (count, len) };
        let turns = |number: usize| match (2 * number + 1) * among / (2 * groups) {
            group if is_grouped => self.group(group),
            turn => turn..turn + 1,
        };
        let (mut total, mut summed) = (Estimate::default(), 0);
        self.sums(kernel, Groups { count: groups, turns: &turns }, tolerance, &mut |_, sum| {
            total = total + sum;
            summed += 1;
        })?;
        Ok((total, summed))
    }

    /// The tolerance of each sum with which their total is off by at most `absolute`.
    fn share_out(&self, kernel: &Kernel, absolute: f64) -> Result<Tolerance> {
        let len = self.sources.len(self.index);
        let each = absolute / (2 * len.max(1)) as f64;
        let (rough, _) =
            self.of_sample(kernel, len, Tolerance { relative: 0.1, absolute: each })?;
        let relative = absolute / 2.0 / (rough.value + rough.error);
        Ok(Tolerance {
            relative: if relative >= 0.0 { relative.min(0.1) } else { 0.0 },
            absolute: each,
        })
    }

    /// The total of all sums, with an error of at most `absolute`.
    pub(crate) fn total(&self, kernel: &Kernel, absolute: f64) -> Result<Estimate> {
        Ok(self
            .of_sample(kernel, self.sources.len(self.index), self.share_out(kernel, absolute)?)?
            .0)
    }
}

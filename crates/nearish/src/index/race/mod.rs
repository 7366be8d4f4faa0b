//! Draws a fixed number of neighbors, by an exponential race.
//!
//! Each point arrives after an exponential time whose rate is its probability p. The first to
//! arrive is then chosen in proportion to p, and so is the next among those left. The K earliest
//! win.
//!
//! The race is run in rounds. Let x = a b K(d), so that p ≤ x. The points that arrive within a
//! round of length h are then among the neighbors under the hazard h x. Exponential times have no
//! memory, so each round is a fresh draw, and its length affects only the work.
//!
//! Where x is far above 1, most such neighbors would not arrive. So K is capped at a value that
//! keeps x at least 1 for the lightest point.

mod arrivals;
mod source_state;

use std::sync::Arc;

use self::arrivals::{Arrivals, Round};
use self::source_state::{SourceState, aim};
use super::{Count, Counts, Index};
use crate::engine::{DrawRequest, Hit, Scratch, Sink, Source, by_source};
use crate::kernel::{Table, TableKey};
use crate::memory::ensure_memory;
use crate::random::Key;
use crate::threads::checkpoint;
use crate::{Error, Kernel, Result};

/// By this time, every point whose probability is above 10⁻³⁰⁰ has arrived.
const END: f64 = 1e303;
/// A relative rate counts as this if it is higher, so that points at a pole win in random order.
const HIGHEST_RATE: f64 = 1e290;
/// One round multiplies the elapsed time by at most this. That limits the number of surplus
/// arrivals.
const MOST_GROWTH: f64 = 16.0;
/// One source in this many is run first as a pilot, to choose the length of the others' first round.
const PILOT_STRIDE: usize = 32;
/// A source takes its rate of arrivals from so many pilots on each side of it.
const PILOTS_PER_SIDE: usize = 3;
/// The pilots may make the first round up to this many times as long as its safe length. There is no
/// such limit for a source that is one of the points, because any crowd around it has pilots too.
const LONGEST_FIRST_ROUND: f64 = 4096.0;
/// The orders of magnitude of the round's length times the source's weight that share one table.
const DECADES_PER_TABLE: f64 = 20.0;

/// Draws neighborhoods by a kernel, either with independent points or with a fixed count.
pub(crate) struct Sampler<'a> {
    pub(crate) table: Arc<Table>,
    counts: Option<Counts<'a>>,
    /// Whether a source whose rounds bring nothing may take ever longer ones.
    may_leap: bool,
}

/// What the sources that draw by one table in a round have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Scaling {
    /// The kernel is multiplied by 10 to this power times [`DECADES_PER_TABLE`].
    scale: i32,
    /// Before that, it is capped at 2 to this power.
    cap_power: Option<i32>,
}

impl Scaling {
    fn table(self, plain: &Table) -> Result<Arc<Table>> {
        let boost = libm::exp10(DECADES_PER_TABLE * f64::from(self.scale));
        plain.as_hazard(
            boost,
            self.cap_power.map_or(f64::INFINITY, |power| libm::scalbn(1.0, power)),
        )
    }

    fn key(self, round: Key) -> Key {
        let key = round.child(self.scale as u64);
        self.cap_power.map_or(key, |power| key.child(2).child(power as u64))
    }
}

impl<'a> Sampler<'a> {
    pub(crate) fn new(
        index: &Index,
        kernel: &Kernel,
        key: TableKey,
        counts: Option<Counts<'a>>,
    ) -> Result<Self> {
        let count = counts.map(|counts| counts.largest);
        if let Some(Count { count, .. }) = count {
            ensure_memory(|| format!("drawing {count} neighbors"), 100 * u64::from(count))?;
        }
        let table = kernel.table(index.space(), key)?;
        // A long round is cheap only if it cannot bring in all the far points at once.
        let may_leap = count.is_some_and(|count| count.at_most)
            && !kernel.value(key.reach, key.points).is_ok_and(|value| value > 0.0);
        Ok(Self { table, counts, may_leap })
    }

    /// Like [`Engine::draw`](crate::engine::Engine::draw). `id` says what an error calls a source.
    pub(crate) fn draw(
        &self,
        index: &Index,
        request: &DrawRequest,
        (sources, id): (&[Source], &dyn Fn(usize) -> usize),
        key: Key,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Result<()> {
        let Some(counts) = self.counts else {
            return index.engine.draw(request, sources, key, scratch, sink);
        };
        let Count { count: largest, replace, relative, at_most } = counts.largest;
        let too_few = |number: usize, found: usize| Error::TooFew {
            query: id(number),
            found,
            count: counts.of(id(number)),
        };
        let entrant = |(number, source): (usize, &Source)| {
            let count = counts.of(id(number)) as usize;
            let others = index.len() - usize::from(source.own != u32::MAX);
            match count <= others || replace {
                true => Ok((*source, count)),
                false if at_most => Ok((*source, others)),
                false => Err(too_few(number, others)),
            }
        };
        let entrants = sources.iter().enumerate().map(entrant).collect::<Result<Vec<_>>>()?;
        let (size, mut hits) = (((1 << 18) / (largest as usize + 1)).max(1), Vec::new());
        let mut neighbors = scratch.found.work.neighbors;
        for (first, entrants) in (0..).step_by(size).zip(entrants.chunks(size)) {
            let key = key.child(first as u64);
            let (sources, counts) = &entrants.iter().copied().unzip::<_, _, Vec<_>, Vec<_>>();
            let race = Race { sampler: self, index, sources, counts, replace, relative };
            for (number, state) in (first..).zip(race.run(key, scratch)?) {
                if state.found < state.count && !at_most {
                    return Err(too_few(number, state.found));
                }
                hits.extend(state.winners.iter().map(|at| Hit::new(number, 0, *at)));
            }
            index.engine.replace_with_ids(&mut hits);
            neighbors += hits.len() as u64;
            sink(&hits)?;
            hits.clear();
        }
        scratch.found.work.neighbors = neighbors;
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Race<'a> {
    sampler: &'a Sampler<'a>,
    index: &'a Index,
    sources: &'a [Source],
    /// The number of winners that each source needs.
    counts: &'a [usize],
    replace: bool,
    relative: bool,
}

impl Race<'_> {
    /// Runs until each source has its winners, or there can be no more.
    ///
    /// The pilots' results count too. They affect only the lengths of the other sources' rounds, on
    /// which the distribution of the winners does not depend.
    fn run(&self, key: Key, scratch: &mut Scratch) -> Result<Vec<SourceState>> {
        let peak =
            if self.relative { self.sampler.table.peak() * self.index.heaviest } else { 1.0 };
        let state = |(source, &count): (&Source, &usize)| {
            // No point has a higher rate than this, so the safe round is not too long.
            let highest = if self.relative { source.weight * peak } else { 1.0 };
            let safe = 0.5 * count as f64 / self.index.len().max(1) as f64;
            SourceState {
                count,
                idle_rounds: 0,
                elapsed: 0.0,
                round: safe / highest.clamp(1e-290, HIGHEST_RATE),
                minimum_growth: 1.1,
                winners: Vec::with_capacity(count),
                found: 0,
            }
        };
        let mut states: Vec<SourceState> =
            self.sources.iter().zip(self.counts).map(state).collect();
        let may_win =
            |number: &usize| self.counts[*number] > 0 && self.sources[*number].weight > 0.0;
        let mut active: Vec<usize> = (0..states.len()).filter(may_win).collect();
        if active.len() > 2 * PILOT_STRIDE {
            let pilots: Vec<usize> = active.iter().step_by(PILOT_STRIDE).copied().collect();
            self.finish(pilots.clone(), &mut states, key.child(0), scratch)?;
            self.plan_first_rounds(&pilots, &active, &mut states);
            active.retain(|number| states[*number].elapsed == 0.0);
        }
        self.finish(active, &mut states, key.child(1), scratch)?;
        Ok(states)
    }

    /// Lengthens the first round of the `active` sources, so that it is their only one if they are
    /// like the `pilots` near them. Consecutive sources are near each other.
    fn plan_first_rounds(&self, pilots: &[usize], active: &[usize], states: &mut [SourceState]) {
        let rate = |&number: &usize| {
            states[number].found as f64 / (states[number].elapsed * self.sources[number].weight)
        };
        let rates: Vec<f64> = pilots.iter().map(rate).collect();
        // Even a source that is like the busiest pilot then gets only so many times too many.
        let least = rates.iter().copied().fold(0.0, f64::max) / MOST_GROWTH;
        for (pilot, numbers) in active.chunks(PILOT_STRIDE).enumerate() {
            let last = rates.len().min(pilot + 1 + PILOTS_PER_SIDE);
            let near = &rates[(pilot + 1).saturating_sub(PILOTS_PER_SIDE)..last];
            let rate = (near.iter().sum::<f64>() / near.len() as f64).max(least);
            for &number in &numbers[1..] {
                let (state, source) = (&mut states[number], &self.sources[number]);
                let round = aim(state.count as f64) / (rate * source.weight);
                let longest =
                    if source.own == u32::MAX { LONGEST_FIRST_ROUND * state.round } else { END };
                if round < END {
                    state.round = round.min(longest).max(state.round);
                }
            }
        }
    }

    /// Runs rounds until all `active` sources have ended.
    fn finish(
        &self,
        mut active: Vec<usize>,
        states: &mut [SourceState],
        key: Key,
        scratch: &mut Scratch,
    ) -> Result<()> {
        for round in (0..).map(|number| key.child(number)) {
            let scaling = |&number: &usize| {
                let source = &self.sources[number];
                let doublings =
                    libm::ilogb(states[number].round).saturating_add(libm::ilogb(source.weight));
                let decades = f64::from(doublings) * std::f64::consts::LOG10_2;
                let scale = (decades / DECADES_PER_TABLE).round().clamp(-15.0, 15.0) as i32;
                (Scaling { scale, cap_power: self.cap_power(source) }, number)
            };
            let mut scalings: Vec<(Scaling, usize)> = active.iter().map(scaling).collect();
            scalings.sort_unstable();
            for group in scalings.chunk_by(|a, b| a.0 == b.0) {
                let members: Vec<usize> = group.iter().map(|(_, number)| *number).collect();
                let table = group[0].0.table(&self.sampler.table)?;
                self.round(&table, &members, states, group[0].0.key(round), scratch)?;
            }
            active.retain(|number| states[*number].plan_next_round(self.sampler.may_leap));
            if active.is_empty() {
                break;
            }
            checkpoint()?;
        }
        Ok(())
    }

    /// The power of 2 at which the kernel is capped for a `source`, if it is. The power is even, so
    /// that many sources share a table.
    fn cap_power(&self, source: &Source) -> Option<i32> {
        let least = 1.0 / (source.weight * self.index.lightest);
        // A kernel without a bound may be NaN, and a cap could hide that.
        let [highest, beyond_pole] = self.sampler.table.upper_bounds();
        let is_capped = !self.relative
            && least.is_normal()
            && 4.0 * least < highest
            && beyond_pole < f64::INFINITY;
        is_capped.then(|| (libm::ilogb(least.next_down()) + 2) & !1)
    }

    /// Adds the arrivals of the next round for some `members`, whose hazard is in `table`.
    fn round(
        &self,
        table: &Table,
        members: &[usize],
        states: &mut [SourceState],
        key: Key,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let scaled = |&number: &usize| {
            let source = self.sources[number];
            Source {
                weight: (states[number].round / table.key.boost * source.weight).min(1e150),
                ..source
            }
        };
        let (sources, request): (Vec<_>, _) = (
            members.iter().map(scaled).collect(),
            DrawRequest { by_id: false, ..DrawRequest::new(table) },
        );
        let mut arrivals: Box<Arrivals> =
            scratch.of_caller.take().and_then(|own| own.downcast().ok()).unwrap_or_default();
        let Arrivals { hits, separations, .. } = &mut *arrivals;
        hits.clear();
        self.index.engine.draw(&request, &sources, key.child(1), scratch, &mut |more| {
            hits.extend_from_slice(more);
            checkpoint()
        })?;
        if !self.replace && members.iter().any(|number| states[*number].found > 0) {
            hits.retain(|hit| !states[members[hit.source()]].has_won(hit.target()));
        }
        self.index.engine.separate(&self.sampler.table, &sources, hits, separations);
        let round = |&number: &usize| Round {
            length: states[number].round,
            weight: self.sources[number].weight,
            count: self.counts[number],
        };
        let rounds: Vec<_> = members.iter().map(round).collect();
        arrivals.draw_times(self, &rounds, table.key.cap, key.child(0).stream())?;
        let Arrivals { hits, times, .. } = &*arrivals;
        let (starts, order) = by_source(members.len(), hits, |number| number as u32);
        for (number, ends) in members.iter().zip(starts.windows(2)) {
            states[*number].keep_earliest(&order[ends[0]..ends[1]], hits, times);
        }
        scratch.of_caller = Some(arrivals);
        checkpoint()
    }
}

//! Takes all pairs of some sources and the tree's points apart, until each piece is cheap to
//! sample.
//!
//! A piece is a [`Meeting`] of a party of sources with a cell. A *survey* splits one side of it
//! into 16 lanes: the cell into its children, or a block of sources into its members. The distance
//! between the two boxes bounds the probability of every pair in a lane, and so gives the lane a
//! *mass*: the number of candidates that it expects.
//!
//! - A light lane goes to the [clock](super::clock), which proposes its candidates.
//! - A heavy lane is a new meeting. Its larger side is split next.
//! - A heavy meeting of one source and one leaf is [tested whole](super::accept).
//!
//! Every pair ends up in exactly one light lane or one whole test. Which one depends on bounds
//! alone, never on a draw.
//!
//! Each step runs over many meetings before the next begins. Its loop is then short and has few
//! branches, so the processor overlaps many turns of it, and their reads from memory.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16, u32x16};

use super::Tree;
use super::accept::{Tests, Undecided};
use super::clock::{Arrivals, Clock, TICKS};
use super::party::{Meeting, Parties};
use super::ruler::Ruler;
use crate::Result;
use crate::engine::{Findings, Job, Sink, Source};
use crate::kernel::Link;
use crate::list::List;
use crate::random::{Key, Stream};
use crate::simd::{LANES, vectorized};
use crate::weights::Weights;

/// The most meetings that go through a step together.
pub(super) const BATCH: usize = 64;
/// A lane is heavy if a pair in it may be this likely. Up to here, -ln(1 - p) ≤ p (1 + 0.6 p).
const DENSE_ABOVE: f32 = 0.2;

/// The masses above which splitting a lane costs less than the candidates that it saves.
struct Limits {
    block: f32,
    lone: f32,
}

impl Limits {
    fn at(level: usize) -> Self {
        match level {
            0 => Self { block: 3.0, lone: 1.3 },
            _ => Self { block: 6.0, lone: 3.0 },
        }
    }
}

/// The side of a meeting that a survey splits.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Split {
    Cell,
    Block,
}

/// The heavy meetings with the cells of one level, where level 0 is the leaves.
#[derive(Default)]
struct Agenda {
    /// Those whose cell is to be split, or to be tested whole.
    cells: List<Meeting>,
    /// Those whose block is to be split.
    blocks: List<Meeting>,
}

/// What a survey found out about the lanes of one meeting.
#[derive(Clone, Copy, Default)]
pub(super) struct Survey {
    /// The masses of the light lanes.
    pub(super) light: Ruler,
    pub(super) heavy: u16,
    /// The lanes whose party is a block, and the larger side.
    wide: u16,
}

/// The work lists of a walk.
#[derive(Default)]
pub(super) struct Lists {
    pub(super) parties: Parties,
    agendas: Vec<Agenda>,
    /// The meetings of the present step.
    pub(super) batch: List<Meeting>,
    /// For each of them, the bins of its lanes, and then the bits of the kernel's bounds there.
    pub(super) bounds: List<[u32; LANES]>,
    smaller: List<u16>,
    pub(super) surveys: List<Survey>,
    pub(super) arrivals: Arrivals,
    pub(super) tests: Tests,
    pub(super) undecided: Undecided,
}

/// The weights on one side of 16 lanes.
struct Side<S: Simd> {
    heaviest: f32x16<S>,
    total: f32x16<S>,
}

impl<S: Simd> Side<S> {
    #[inline(always)]
    fn uniform(simd: S, heaviest: f32, total: f32) -> Self {
        Self { heaviest: f32x16::splat(simd, heaviest), total: f32x16::splat(simd, total) }
    }
}

pub(super) struct Walk<'a> {
    pub(super) tree: &'a Tree,
    pub(super) job: &'a Job<'a>,
    pub(super) sources: &'a [Source],
    pub(super) weights: Option<&'a Weights>,
    pub(super) lists: &'a mut Lists,
    pub(super) findings: &'a mut Findings,
    pub(super) stream: Stream,
    pub(super) clock: Clock,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        tree: &'a Tree,
        job: &'a Job<'a>,
        sources: &'a [Source],
        key: Key,
        (findings, lists): (&'a mut Findings, &'a mut Lists),
    ) -> Self {
        let weights = job.weights.or(tree.weights.as_ref()).filter(|_| job.weighted);
        let mut stream = key.stream();
        let clock = Clock::new(&mut stream);
        Self { tree, job, sources, weights, lists, findings, stream, clock }
    }

    /// Draws all pairs. After an error, the lists must not be used again.
    pub(super) fn run(mut self, sink: &mut Sink) -> Result<()> {
        let (root, Lists { parties, agendas, .. }) = (self.tree.cells.height(), &mut *self.lists);
        vectorized!(self.tree.vectors, |simd| parties.gather(simd, self.sources, self.job));
        agendas.resize_with(root + 1, Agenda::default);
        parties.largest().for_each(|party| agendas[root].cells.push(Meeting::new(party, 0)));
        self.resolve(root, sink)?;
        self.test_candidates();
        self.deliver(sink)
    }

    /// Works off the agenda of `level`. Each batch is followed down to the leaves before the next,
    /// so no agenda grows with the result.
    fn resolve(&mut self, level: usize, sink: &mut Sink) -> Result<()> {
        loop {
            let Lists { agendas, batch, .. } = &mut *self.lists;
            let Agenda { cells, blocks } = &mut agendas[level];
            if cells.len() < BATCH && !blocks.is_empty() {
                blocks.move_last(BATCH, batch);
                self.survey(Split::Block, level)?;
            } else if cells.is_empty() {
                return Ok(());
            } else if level == 0 {
                cells.move_last(BATCH, batch);
                self.test_leaves();
            } else {
                cells.move_last(BATCH, batch);
                self.survey(Split::Cell, level - 1)?;
                self.resolve(level - 1, sink)?;
            }
            self.keep_up(sink)?;
        }
    }

    /// Splits each meeting of the batch into lanes, whose cells are of `level`.
    fn survey(&mut self, split: Split, level: usize) -> Result<()> {
        let (cells, vectors) = (&*self.tree.cells, self.tree.vectors);
        let Lists { parties, batch, bounds, smaller, .. } = &mut *self.lists;
        let (bins, smaller) = (bounds.resized(batch.len()), smaller.resized(batch.len()));
        match split {
            Split::Cell => cells.child_bins(vectors, level, batch, parties, bins, smaller),
            Split::Block => cells.member_bins(vectors, level, batch, parties, bins),
        }
        self.job.table.replace_with_ceilings(bins)?;
        self.findings.work.cells += (batch.len() * LANES) as u64;
        vectorized!(vectors, |simd| {
            match split {
                Split::Cell => self.weigh_children(simd, level),
                Split::Block => self.weigh_members(simd, level),
            }
        });
        vectorized!(vectors, |simd| self.propose(simd, split, level));
        #[cfg(test)]
        self.audit_surveys(split, level);
        Ok(())
    }

    #[inline(always)]
    fn weigh_children<S: Simd>(&mut self, simd: S, level: usize) {
        let (limits, mut surveys) = (Limits::at(level), std::mem::take(&mut self.lists.surveys));
        let Lists { parties, batch, bounds, smaller, .. } = &*self.lists;
        let inputs = batch.iter().zip(bounds.iter()).zip(smaller.iter());
        for (((meeting, ceilings), smaller), survey) in inputs.zip(surveys.resized(batch.len())) {
            let (party, is_block) =
                (&parties.all[meeting.party() as usize], parties.is_block(meeting.party()));
            let targets = match self.weights {
                None => Side::uniform(simd, 1.0, cell_size(level) as f32),
                Some(weights) => {
                    let summary = &weights.summaries[level][meeting.cell() as usize];
                    let heaviest = f32x16::load_array_ref(simd, &summary.heaviest);
                    Side { heaviest, total: f32x16::load_array_ref(simd, &summary.total) }
                }
            };
            let limit = match (is_block, level) {
                (true, _) => limits.block,
                (false, 0) => limits.lone * self.sources[meeting.party() as usize].trials as f32,
                (false, _) => limits.lone,
            };
            let wanted = self.wanted(level + 1, meeting.cell(), party.first);
            let sources = Side::uniform(simd, party.heaviest, party.load);
            *survey = self.weigh(ceilings, [sources, targets], f32x16::splat(simd, limit), wanted);
            // A leaf has no children, so a block that meets one is always split.
            survey.wide = if is_block && level == 0 { u16::MAX } else { *smaller };
        }
        self.lists.surveys = surveys;
        self.schedule(simd, Split::Cell, level);
    }

    #[inline(always)]
    fn weigh_members<S: Simd>(&mut self, simd: S, level: usize) {
        let (limits, mut surveys) = (Limits::at(level), std::mem::take(&mut self.lists.surveys));
        let Lists { parties, batch, bounds, .. } = &*self.lists;
        let inputs = batch.iter().zip(bounds.iter());
        for ((meeting, ceilings), survey) in inputs.zip(surveys.resized(batch.len())) {
            let (block, cell) = (parties.block(meeting.party()), meeting.cell() as usize);
            let targets = match self.weights {
                None => Side::uniform(simd, 1.0, cell_size(level) as f32),
                Some(weights) => {
                    let (summary, lane) = (&weights.summaries[level][cell / LANES], cell % LANES);
                    Side::uniform(simd, summary.heaviest[lane], summary.total[lane])
                }
            };
            let heaviest = f32x16::load_array_ref(simd, &block.weights);
            let trials = f32x16::load_array_ref(simd, &block.trials);
            let limit = if level == 0 { trials } else { f32x16::splat(simd, 1.0) } * limits.lone;
            let sources = Side { heaviest, total: heaviest * trials };
            *survey = self.weigh(ceilings, [sources, targets], limit, u16::MAX);
        }
        self.lists.surveys = surveys;
        self.schedule(simd, Split::Block, level);
    }

    /// Sorts the `wanted` lanes into light and heavy, by the `ceilings` of the kernel in them.
    #[inline(always)]
    fn weigh<S: Simd>(
        &self,
        ceilings: &[u32; LANES],
        [sources, targets]: [Side<S>; 2],
        limit: f32x16<S>,
        wanted: u16,
    ) -> Survey {
        let ceiling = u32x16::load_array_ref(limit.simd, ceilings).bitcast::<f32x16<S>>();
        let (likeliest, weight) =
            (sources.heaviest * targets.heaviest * ceiling, sources.total * targets.total);
        // A probability p needs the rate -ln(1 - p). A hazard is that, and odds are above it.
        let curvature = if self.job.table.link == Link::Capped { 0.6 } else { 0.0 };
        let mass = weight * ceiling * (likeliest * curvature + 1.0);
        let wanted = mask32x16::from_bitmask(limit.simd, wanted.into()) & weight.simd_gt(0.0);
        if self.job.table.link == Link::Threshold {
            let heavy = (wanted & likeliest.simd_ge(1.0)).to_bitmask() as u16;
            return Survey { heavy, ..Survey::default() };
        }
        let light = likeliest.simd_le(DENSE_ABOVE) & mass.simd_le(limit);
        let ticks = ((mass * TICKS).to_int::<i32x16<S>>() + 1) & (wanted & light).to_vector();
        Survey { light: Ruler::new(ticks), heavy: (wanted & !light).to_bitmask() as u16, wide: 0 }
    }

    /// Puts the heavy lanes on the agenda.
    #[inline(always)]
    fn schedule<S: Simd>(&mut self, simd: S, split: Split, level: usize) {
        let Lists { parties, agendas, batch, surveys, .. } = &mut *self.lists;
        let Agenda { cells, blocks } = &mut agendas[level];
        for (&meeting, &Survey { heavy, wide, .. }) in batch.iter().zip(surveys.iter()) {
            let Meeting(first) = split.lane(meeting, 0, parties);
            cells.push_lanes(simd, heavy & !wide, first, split.shift());
            if heavy & wide != 0 {
                blocks.push_lanes(simd, heavy & wide, first, split.shift());
            }
        }
    }

    /// A bit for each child of a `cell` of `level` that has a point to offer from position `first`
    /// on.
    #[inline(always)]
    pub(super) fn wanted(&self, level: usize, cell: u32, first: u32) -> u16 {
        let start = cell as usize * LANES;
        let before = |child: usize| ((1u32 << child.saturating_sub(start).min(LANES)) - 1) as u16;
        let [first, last] = [first as usize, self.tree.len - 1].map(|at| at >> (4 * level));
        let left = self.job.remaining.map_or(u16::MAX, |left| left.children(level, cell as usize));
        before(last + 1) & !before(first) & left
    }
}

impl Split {
    /// One of the 16 meetings that a survey makes of `meeting`.
    #[inline(always)]
    pub(super) fn lane(self, meeting: Meeting, lane: usize, parties: &Parties) -> Meeting {
        let (party, cell) = (meeting.party(), meeting.cell());
        let first = match self {
            Self::Cell => Meeting::new(party, cell * LANES as u32),
            Self::Block => Meeting::new(parties.first_member(party), cell),
        };
        self.further(first, lane)
    }

    /// The meeting that is so many `lanes` after another.
    #[inline(always)]
    pub(super) fn further(self, meeting: Meeting, lanes: usize) -> Meeting {
        Meeting(meeting.0 + ((lanes as u64) << self.shift()))
    }

    /// Where in a meeting the side is that it splits.
    #[inline(always)]
    fn shift(self) -> u32 {
        if self == Self::Cell { 0 } else { 32 }
    }
}

/// The number of positions in a cell of `level`. The last cell may lack points for some.
#[inline(always)]
pub(super) fn cell_size(level: usize) -> usize {
    LANES << (4 * level)
}

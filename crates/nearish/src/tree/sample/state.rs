//! The state of one traversal, and the buffers that its stages pass on to each other.

use std::ops::Range;

use super::directions::{CREDIT, Waiting};
use super::node_pair::NodePair;
use super::prefix_sums::PrefixSums;
use super::source_groups::{SourceGroups, SourceRange};
use crate::engine::{DrawRequest, Hit, HitBuffer, Source};
use crate::list::List;
use crate::random::{Key, Stream, Ziggurat};
use crate::simd::LANES;
use crate::tree::weighted::Tree;
use crate::weights::Weights;

/// The most node pairs that go through a stage together.
pub(super) const BATCH: usize = 64;
/// The number of ticks in one expected candidate. Expected numbers are rounded up to whole ticks.
pub(super) const TICKS: f32 = (1 << 20) as f32;
/// The most arrivals whose slots are found together.
pub(super) const ROUND: usize = 128;

/// The time until the next arrival.
///
/// The exponential distribution has no memory. So the time that is left over after one split is a
/// fresh draw for the next, and a split without candidates costs one subtraction.
pub(super) struct PoissonProcess(pub(super) u64);

impl PoissonProcess {
    pub(super) fn new(stream: &mut Stream) -> Self {
        Self(stream.fixed_exponential(Ziggurat::get()))
    }
}

/// A value for each arrival of a round.
pub(super) struct Column<T>(pub(super) [T; ROUND]);

impl<T: Copy + Default> Default for Column<T> {
    fn default() -> Self {
        Self([T::default(); ROUND])
    }
}

/// The arrivals of one round. Each stage narrows them to a shorter segment, from a lane down to a
/// slot.
#[derive(Default)]
pub(super) struct Arrivals {
    pub(super) count: usize,
    /// For each arrival: the length of its lane in ticks, and its time within that lane in ticks
    /// and in subticks.
    pub(super) times: [Column<u32>; 3],
    pub(super) source_ranges: Column<SourceRange>,
    /// Each arrival's cell, and after the last stage its point.
    pub(super) targets: Column<u32>,
    /// The expected number of arrivals in each arrival's segment.
    pub(super) rates: Column<f64>,
    /// How far into its segment each arrival is, from 0 to below 1. This stays uniform after every
    /// stage.
    pub(super) fractions: Column<f64>,
    pub(super) hits: Column<Hit>,
    /// The slot of the latest arrival.
    pub(super) previous: Option<Hit>,
}

impl Arrivals {
    /// The numbers of the arrivals, padded to a whole vector.
    #[inline(always)]
    pub(super) fn lanes(&self) -> Range<usize> {
        0..self.count.next_multiple_of(LANES).min(ROUND)
    }
}

/// The candidates that wait for their test.
#[derive(Default)]
pub(super) struct Candidates {
    pub(super) hits: List<Hit>,
    /// For each candidate, the expected number of arrivals in its slot, divided by its target's
    /// weight.
    pub(super) rates: List<f64>,
}

/// What a filter has decided about one trial of a base case.
#[derive(Clone, Copy, Default)]
pub(super) struct TestedLeaf {
    /// Its first pair.
    pub(super) first: Hit,
    pub(super) sure: u16,
    pub(super) undecided: u16,
    /// The leading bits of its 16 random numbers.
    pub(super) leading: [f32; LANES],
}

/// The dense node pairs whose cells are of one level, where level 0 is the leaves.
#[derive(Default)]
pub(super) struct WorkList {
    /// The node pairs whose cell is to be split. At level 0 they are base cases.
    pub(super) cells: List<NodePair>,
    /// The node pairs whose block is to be split.
    pub(super) blocks: List<NodePair>,
}

/// What splitting one node pair has found out about its 16 lanes.
#[derive(Clone, Copy, Default)]
pub(super) struct ChildBounds {
    /// The expected numbers of candidates in the sparse lanes.
    pub(super) sparse: PrefixSums,
    pub(super) dense: u16,
    /// The lanes that are to be split on the side of their block, if they are dense.
    pub(super) splits_block: u16,
}

/// The buffers of a traversal, which one thread reuses.
#[derive(Default)]
pub(super) struct Buffers {
    pub(super) groups: SourceGroups,
    pub(super) work_lists: Vec<WorkList>,
    /// The node pairs of the present stage.
    pub(super) batch: List<NodePair>,
    /// For each of those node pairs, the bins of its lanes. A lookup replaces them with the bits of
    /// the kernel's bounds.
    pub(super) bounds: List<[u32; LANES]>,
    pub(super) smaller: List<u16>,
    pub(super) waiting: Waiting,
    pub(super) child_bounds: List<ChildBounds>,
    pub(super) arrivals: Arrivals,
    pub(super) candidates: Candidates,
    pub(super) tested: List<TestedLeaf>,
    /// The undecided pairs of those, each as 16 times the number of its leaf plus its lane.
    pub(super) undecided: List<u64>,
}

pub(super) struct Traversal<'a> {
    pub(super) tree: &'a Tree,
    pub(super) request: &'a DrawRequest<'a>,
    pub(super) sources: &'a [Source],
    pub(super) weights: Option<&'a Weights>,
    pub(super) buffers: &'a mut Buffers,
    pub(super) found: &'a mut HitBuffer,
    pub(super) stream: Stream,
    pub(super) process: PoissonProcess,
    /// Ceilings heed the kernel's [directions](super::directions) while this is above 0.
    pub(super) credit: f32,
}

impl<'a> Traversal<'a> {
    pub(super) fn new(
        tree: &'a Tree,
        request: &'a DrawRequest<'a>,
        sources: &'a [Source],
        key: Key,
        (found, buffers): (&'a mut HitBuffer, &'a mut Buffers),
    ) -> Self {
        let weights = request.weights.or(tree.weights.as_ref()).filter(|_| request.weighted);
        let mut stream = key.stream();
        let process = PoissonProcess::new(&mut stream);
        let credit = if request.table.bounds_boxes() { CREDIT } else { 0.0 };
        Self { tree, request, sources, weights, buffers, found, stream, process, credit }
    }

    /// A bit for each child of a `cell` of `level` that has a wanted point at position `first` or
    /// later.
    #[inline(always)]
    pub(super) fn wanted(&self, level: usize, cell: u32, first: u32) -> u16 {
        let start = cell as usize * LANES;
        let before = |child: usize| ((1u32 << child.saturating_sub(start).min(LANES)) - 1) as u16;
        let [first, last] = [first as usize, self.tree.len - 1].map(|at| at >> (4 * level));
        let left =
            self.request.remaining.map_or(u16::MAX, |left| left.children(level, cell as usize));
        before(last + 1) & !before(first) & left
    }
}

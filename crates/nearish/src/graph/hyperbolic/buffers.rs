//! The buffers that the stages of a task pass on to each other.

use super::block::Block;
use super::filter::Decisions;
use crate::graph::{Edge, Output};
use crate::list::List;
use crate::random::Stream;
use crate::simd::LANES;

/// The number of far-field candidates that go through each stage together.
pub(super) const FAR_BATCH: usize = 256;
/// The number of near-field rows that go through each stage together. The processor can overlap the
/// iterations of short loops over many rows.
pub(super) const NEAR_BATCH: usize = 64;

/// A batch of *rows*. A row is one source with up to 16 consecutive targets, which are tested
/// together.
#[repr(C, align(64))]
pub(super) struct Rows {
    pub(super) sources: [u32; NEAR_BATCH + LANES],
    /// The first target of each row. `ends` has the end of its source's window.
    pub(super) firsts: [u32; NEAR_BATCH + LANES],
    pub(super) ends: [u32; NEAR_BATCH + LANES],
    /// For each row, a bit for each lane that links.
    pub(super) lanes: [u32; NEAR_BATCH + LANES],
    pub(super) separations: [[f32; LANES]; NEAR_BATCH],
    /// At T > 0, the odds against a link. `leading` has the leading bits of the random numbers.
    pub(super) odds: [[f32; LANES]; NEAR_BATCH],
    pub(super) leading: [[f32; LANES]; NEAR_BATCH],
    pub(super) decisions: [Decisions; NEAR_BATCH],
}

impl Default for Rows {
    fn default() -> Self {
        let [sources, firsts, ends, lanes] = [[0; NEAR_BATCH + LANES]; 4];
        let [separations, odds, leading] = [[[0.0; LANES]; NEAR_BATCH]; 3];
        let decisions = [Decisions::default(); NEAR_BATCH];
        Self { sources, firsts, ends, lanes, separations, odds, leading, decisions }
    }
}

/// Candidates that wait for their test.
#[repr(C, align(64))]
pub(super) struct Candidates {
    pub(super) edges: [Edge; FAR_BATCH],
    pub(super) bounds: [f32; FAR_BATCH],
    /// The growths of the source and of the target. If the source's angle is not known, the first
    /// is log₂ of its growth.
    pub(super) growths: [[f32; FAR_BATCH]; 2],
    /// The least and the greatest angle between the two nodes. The second is used only if the
    /// source's angle is not known. The test replaces both with the odds against a link.
    pub(super) angles: [[f32; FAR_BATCH]; 2],
    pub(super) len: usize,
}

impl Default for Candidates {
    fn default() -> Self {
        let [growths, angles] = [[[1.0; FAR_BATCH]; 2]; 2];
        Self { len: 0, edges: [[0; 2]; FAR_BATCH], bounds: [1.0; FAR_BATCH], growths, angles }
    }
}

/// Consecutive nodes near the block, which wait for their tests.
#[derive(Default)]
pub(super) struct NearSources {
    pub(super) first: u64,
    pub(super) angle: List<f64>,
    /// The growth of each source. It may be shorter than `angle` until the sources are tested.
    pub(super) growth: List<f32>,
    /// For each source, the range of targets within its window.
    pub(super) windows: List<[u32; 2]>,
}

/// The buffers that one thread reuses from task to task.
#[derive(Default)]
pub(in crate::graph) struct Buffers {
    pub(super) block: Block,
    pub(super) sources: NearSources,
    pub(super) rows: Rows,
    pub(super) candidates: Candidates,
}

/// What changes while a task is drawn.
pub(super) struct TaskState<'a> {
    pub(super) sources: &'a mut NearSources,
    pub(super) rows: &'a mut Rows,
    pub(super) candidates: &'a mut Candidates,
    pub(super) stream: Stream,
    pub(super) out: Output<'a>,
}

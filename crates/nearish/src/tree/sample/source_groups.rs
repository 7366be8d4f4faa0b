//! The sources of a traversal as groups: each source alone, and each block of 16 consecutive
//! sources.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

use super::prefix_sums::{PrefixSums, fraction};
use crate::engine::{DrawRequest, Source};
use crate::simd::LANES;
use crate::space::{AXES, Bounds, Region};
use crate::weights::floored;

/// The number of ticks that are divided among the members of a block, in proportion to their load.
const SHARES: f64 = (1 << 24) as f64;

/// What the traversal knows of one source, or of a whole block.
#[derive(Clone, Copy)]
pub(super) struct SourceGroup {
    pub(super) bounds: Region,
    pub(super) heaviest: f32,
    /// The sum of weight times trials.
    pub(super) load: f32,
    /// No source wants a position before this one.
    pub(super) first: u32,
}

impl SourceGroup {
    const NONE: Self = Self { bounds: Bounds::EMPTY, heaviest: 0.0, load: 0.0, first: 0 };
}

/// Consecutive sources with the same weight and trials, which divide their arrivals equally.
#[derive(Clone, Copy, Default)]
pub(super) struct SourceRange(u32);

impl SourceRange {
    #[inline(always)]
    fn new(first: usize, members: usize, trials: u32) -> Self {
        Self((first << 16 | members << 8) as u32 | trials)
    }

    #[inline(always)]
    pub(super) fn first(self) -> u32 {
        self.0 >> 16
    }

    /// The number of sources. It is 0 for a block whose members differ.
    #[inline(always)]
    pub(super) fn members(self) -> u8 {
        (self.0 >> 8) as u8
    }

    #[inline(always)]
    pub(super) fn trials(self) -> u8 {
        self.0 as u8
    }
}

/// The members of a block, in lanes. A lane without a source has the weight 0.
#[derive(Default)]
pub(super) struct Block {
    pub(super) axes: [[f64; LANES]; AXES],
    pub(super) weights: [f32; LANES],
    pub(super) trials: [f32; LANES],
    /// Each member's share of the block's load, unless all are alike.
    shares: PrefixSums,
}

/// Group `i` is source `i`, and the blocks come after the last source.
#[derive(Default)]
pub(in crate::tree) struct SourceGroups {
    pub(super) all: Vec<SourceGroup>,
    pub(super) source_ranges: Vec<SourceRange>,
    /// Whether the members of any block differ.
    pub(super) are_uneven: bool,
    blocks: Vec<Block>,
    sources: u32,
}

impl SourceGroups {
    #[inline(always)]
    pub(super) fn fill<S: Simd>(&mut self, simd: S, sources: &[Source], request: &DrawRequest) {
        self.sources = sources.len() as u32;
        self.are_uneven = false;
        self.source_ranges.clear();
        self.blocks.clear();
        // Writing a group field by field avoids a copy on the stack.
        self.all.resize(sources.len(), SourceGroup::NONE);
        for (group, source) in self.all.iter_mut().zip(sources) {
            (group.bounds.low, group.bounds.high) = (source.place, source.place);
            group.heaviest = floored(source.weight) as f32;
            group.first = request.first(source);
            group.load = group.heaviest * source.trials as f32;
        }
        self.source_ranges.extend(
            sources.iter().enumerate().map(|(at, source)| SourceRange::new(at, 1, source.trials)),
        );
        // A last source that is left over needs no block.
        for (number, members) in sources.chunks(LANES).enumerate().filter(|(_, all)| all.len() > 1)
        {
            self.add_block(simd, number * LANES, members);
        }
    }

    #[inline(always)]
    fn add_block<S: Simd>(&mut self, simd: S, start: usize, members: &[Source]) {
        let (mut block, mut loads) = (Block::default(), [0.0; LANES]);
        let (mut group, mut alike) = (self.all[start], true);
        for (lane, (source, alone)) in
            members.iter().zip(&self.all[start..]).enumerate().take(LANES)
        {
            (0..AXES).for_each(|axis| block.axes[axis][lane] = source.place[axis]);
            (block.weights[lane], block.trials[lane]) = (alone.heaviest, source.trials as f32);
            loads[lane] = floored(source.weight) * f64::from(source.trials);
            alike &= (source.weight == members[0].weight) & (source.trials == members[0].trials);
            group.bounds = group.bounds.join(alone.bounds);
            group.first = group.first.min(alone.first);
        }
        group.heaviest = f32x16::load_array_ref(simd, &block.weights).reduce_max();
        if alike {
            group.load *= members.len() as f32;
        } else {
            // Shares are rounded up, and the load with them.
            let unit = loads.iter().sum::<f64>() / SHARES;
            let ticks = loads.map(|load| (load / unit) as i32 + i32::from(load > 0.0));
            block.shares = PrefixSums::new(i32x16::load_array(simd, ticks));
            group.load = (unit * f64::from(block.shares.ticks())) as f32;
        }
        self.all.push(group);
        self.source_ranges.push(SourceRange::new(
            start,
            members.len() * usize::from(alike),
            members[0].trials,
        ));
        self.are_uneven |= !alike;
        self.blocks.push(block);
    }

    /// The groups with which the traversal starts. Together they hold each source once.
    pub(super) fn roots(&self) -> impl Iterator<Item = u32> + use<> {
        let left_over = (self.sources as usize % LANES == 1).then(|| self.sources - 1);
        (self.sources..self.all.len() as u32).chain(left_over)
    }

    #[inline(always)]
    pub(super) fn is_block(&self, group: u32) -> bool {
        group >= self.sources
    }

    #[inline(always)]
    pub(super) fn block(&self, group: u32) -> &Block {
        &self.blocks[(group - self.sources) as usize]
    }

    #[inline(always)]
    pub(super) fn first_member(&self, group: u32) -> u32 {
        (group - self.sources) * LANES as u32
    }

    /// If the members of a `range` differ, picks the one that lies `at` this fraction of their
    /// load. The fraction and the `rate` are then restated for that member's segment.
    #[inline(always)]
    pub(super) fn narrow<S: Simd>(
        &self,
        simd: S,
        range: &mut SourceRange,
        at: &mut f64,
        rate: &mut f64,
    ) {
        if range.members() > 0 {
            return;
        }
        let shares = &self.blocks[range.first() as usize / LANES].shares;
        let time = *at * f64::from(shares.ticks());
        let segment = shares.locate(simd, time as i32);
        *at = fraction(time - f64::from(segment.start), segment.ticks.into());
        *rate *= f64::from(segment.ticks) / f64::from(shares.ticks());
        *range = self.source_ranges[range.first() as usize + segment.lane];
    }

    /// Each source of a group, and the share of its arrivals that each of its trials gets.
    #[cfg(test)]
    pub(super) fn shares(&self, group: u32) -> Vec<(u32, f64)> {
        let (first, members) = (
            self.source_ranges[group as usize].first(),
            self.source_ranges[group as usize].members(),
        );
        let sources = (first..self.sources).take(if self.is_block(group) { LANES } else { 1 });
        let share = |(lane, source): (usize, u32)| {
            let shares = || &self.block(group).shares;
            let share = match members {
                0 => f64::from(shares().segment(lane).ticks) / f64::from(shares().ticks().max(1)),
                _ => 1.0 / f64::from(members),
            };
            (source, share / f64::from(self.source_ranges[source as usize].trials()))
        };
        sources.enumerate().map(share).collect()
    }
}

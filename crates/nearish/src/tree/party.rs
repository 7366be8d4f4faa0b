//! The sources of a walk, as parties: each alone, and each block of 16 consecutive ones together.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

use super::clock::fraction;
use super::ruler::Ruler;
use crate::engine::{Job, Source};
use crate::simd::LANES;
use crate::space::{AXES, Bounds, Region};
use crate::weights::at_least;

/// The ticks that the members of a block share, by load.
const SHARES: f64 = (1 << 24) as f64;

/// A party and a cell. It stands for every pair of one's sources and the other's points. It is
/// one word, so that vector code can make it.
#[derive(Clone, Copy, Default)]
pub(super) struct Meeting(pub(super) u64);

impl Meeting {
    #[inline(always)]
    pub(super) fn new(party: u32, cell: u32) -> Self {
        Self(u64::from(party) << 32 | u64::from(cell))
    }

    #[inline(always)]
    pub(super) fn party(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub(super) fn cell(self) -> u32 {
        self.0 as u32
    }
}

impl From<u64> for Meeting {
    #[inline(always)]
    fn from(word: u64) -> Self {
        Self(word)
    }
}

/// What a walk knows of one source, or of a block of them as a whole.
#[derive(Clone, Copy)]
pub(super) struct Party {
    pub(super) bounds: Region,
    pub(super) heaviest: f32,
    /// The sum of weight times trials.
    pub(super) load: f32,
    /// No source wants a position before this one.
    pub(super) first: u32,
}

impl Party {
    const NONE: Self = Self { bounds: Bounds::EMPTY, heaviest: 0.0, load: 0.0, first: 0 };
}

/// Consecutive sources that are alike, and so share some arrivals equally.
#[derive(Clone, Copy, Default)]
pub(super) struct Lottery(u32);

impl Lottery {
    #[inline(always)]
    fn new(first: usize, members: usize, trials: u32) -> Self {
        Self((first << 16 | members << 8) as u32 | trials)
    }

    #[inline(always)]
    pub(super) fn first(self) -> u32 {
        self.0 >> 16
    }

    /// It is 0 for a block whose members differ.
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
    shares: Ruler,
}

/// Party `i` is source `i`. The blocks follow the last source.
#[derive(Default)]
pub(super) struct Parties {
    pub(super) all: Vec<Party>,
    pub(super) lotteries: Vec<Lottery>,
    /// Whether the members of any block differ.
    pub(super) are_uneven: bool,
    blocks: Vec<Block>,
    sources: u32,
}

impl Parties {
    #[inline(always)]
    pub(super) fn gather<S: Simd>(&mut self, simd: S, sources: &[Source], job: &Job) {
        (self.sources, self.are_uneven) = (sources.len() as u32, false);
        self.lotteries.clear();
        self.blocks.clear();
        // Written field by field, a party needs no copy on the stack.
        self.all.resize(sources.len(), Party::NONE);
        for (party, source) in self.all.iter_mut().zip(sources) {
            (party.bounds.low, party.bounds.high) = (source.place, source.place);
            (party.heaviest, party.first) = (at_least(source.weight) as f32, job.first(source));
            party.load = party.heaviest * source.trials as f32;
        }
        self.lotteries.extend(
            sources.iter().enumerate().map(|(at, source)| Lottery::new(at, 1, source.trials)),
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
        let (mut party, mut alike) = (self.all[start], true);
        for (lane, (source, alone)) in
            members.iter().zip(&self.all[start..]).enumerate().take(LANES)
        {
            (0..AXES).for_each(|axis| block.axes[axis][lane] = source.place[axis]);
            (block.weights[lane], block.trials[lane]) = (alone.heaviest, source.trials as f32);
            loads[lane] = at_least(source.weight) * f64::from(source.trials);
            alike &= (source.weight == members[0].weight) & (source.trials == members[0].trials);
            (party.bounds, party.first) =
                (party.bounds.join(alone.bounds), party.first.min(alone.first));
        }
        party.heaviest = f32x16::load_array_ref(simd, &block.weights).reduce_max();
        if alike {
            party.load *= members.len() as f32;
        } else {
            // Shares are rounded up, and the load with them.
            let unit = loads.iter().sum::<f64>() / SHARES;
            let ticks = loads.map(|load| (load / unit) as i32 + i32::from(load > 0.0));
            block.shares = Ruler::new(i32x16::load_array(simd, ticks));
            party.load = (unit * f64::from(block.shares.ticks())) as f32;
        }
        self.all.push(party);
        self.lotteries.push(Lottery::new(
            start,
            members.len() * usize::from(alike),
            members[0].trials,
        ));
        self.are_uneven |= !alike;
        self.blocks.push(block);
    }

    /// The parties that set out: together they hold each source once.
    pub(super) fn largest(&self) -> impl Iterator<Item = u32> + use<> {
        let left_over = (self.sources as usize % LANES == 1).then(|| self.sources - 1);
        (self.sources..self.all.len() as u32).chain(left_over)
    }

    #[inline(always)]
    pub(super) fn is_block(&self, party: u32) -> bool {
        party >= self.sources
    }

    #[inline(always)]
    pub(super) fn block(&self, party: u32) -> &Block {
        &self.blocks[(party - self.sources) as usize]
    }

    #[inline(always)]
    pub(super) fn first_member(&self, party: u32) -> u32 {
        (party - self.sources) * LANES as u32
    }

    /// Where the members of a `lottery` differ, picks the one that lies `at` this fraction of their
    /// load. The fraction and the `rate` become those of its stretch.
    #[inline(always)]
    pub(super) fn narrow<S: Simd>(
        &self,
        simd: S,
        lottery: &mut Lottery,
        at: &mut f64,
        rate: &mut f64,
    ) {
        if lottery.members() > 0 {
            return;
        }
        let shares = &self.blocks[lottery.first() as usize / LANES].shares;
        let time = *at * f64::from(shares.ticks());
        let stretch = shares.locate(simd, time as i32);
        *at = fraction(time - f64::from(stretch.start), stretch.ticks.into());
        *rate *= f64::from(stretch.ticks) / f64::from(shares.ticks());
        *lottery = self.lotteries[lottery.first() as usize + stretch.lane];
    }

    /// Each source of a party, and the share of its arrivals that each of its trials gets.
    #[cfg(test)]
    pub(super) fn shares(&self, party: u32) -> Vec<(u32, f64)> {
        let (first, members) =
            (self.lotteries[party as usize].first(), self.lotteries[party as usize].members());
        let sources = (first..self.sources).take(if self.is_block(party) { LANES } else { 1 });
        let share = |(lane, source): (usize, u32)| {
            let shares = || &self.block(party).shares;
            let share = match members {
                0 => f64::from(shares().stretch(lane).ticks) / f64::from(shares().ticks().max(1)),
                _ => 1.0 / f64::from(members),
            };
            (source, share / f64::from(self.lotteries[source as usize].trials()))
        };
        sources.enumerate().map(share).collect()
    }
}

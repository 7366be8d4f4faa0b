//! Orders a slice that fits the cache, without comparing any coordinates twice.
//!
//! One counting sort along each axis gives every point its ranks. A split is then at the middle of
//! one sorted list, and a stable partition keeps the other lists sorted.

use std::ops::Range;

use super::select::select;
use crate::simd::LANES;
use crate::space::Bounds;
use crate::tree::site::{Site, SplitAxis, middle};

/// The most points whose ranks fit 16 bits.
pub(super) const MOST: usize = 1 << 16;
/// The most buckets along an axis. Within one, points keep the order that they came in.
const BUCKETS: usize = 1 << 12;
/// A cell is split by ranks only while it is at least this many buckets long.
const FEWEST_BUCKETS: f64 = 16.0;

/// A point's number in the lowest 16 bits, followed by 16 bits for its rank along each axis.
type Entry = u64;
/// The most axes whose ranks fit an entry. With more, each split compares coordinates.
const AXES: usize = 3;

#[inline(always)]
fn number(entry: Entry) -> usize {
    usize::from(entry as u16)
}

#[inline(always)]
fn rank(entry: Entry, axis: usize) -> u16 {
    (entry >> (16 * (axis + 1))) as u16
}

/// One thread's buffers.
pub(super) struct Ranks<const D: usize> {
    split_axis: SplitAxis<D>,
    sites: Vec<Site<D>>,
    /// The entries in order along each axis, within each cell that has been split off so far.
    lists: [Vec<Entry>; D],
    spare: Vec<Entry>,
    /// The next rank in each bucket, along each axis.
    cursors: Box<[[u16; BUCKETS]; D]>,
    bucket_width: [f64; D],
    /// The cells that are too small for the buckets.
    unresolved: Vec<Range<usize>>,
}

impl<const D: usize> Ranks<D> {
    pub(super) fn new(split_axis: SplitAxis<D>) -> Self {
        let lists = std::array::from_fn(|_| Vec::new());
        let (sites, spare, unresolved) = Default::default();
        let cursors = Box::new([[0; BUCKETS]; D]);
        Self { split_axis, sites, lists, spare, cursors, bucket_width: [0.0; D], unresolved }
    }

    /// Puts at most [`MOST`] `sites` in tree order, and returns the box around them.
    pub(super) fn arrange(&mut self, sites: &mut [Site<D>]) -> Bounds<D> {
        let (mut left, mut whole) = (Vec::from([0..sites.len(); 1]), Bounds::EMPTY);
        while let Some(cell) = left.pop() {
            let (start, sites) = (cell.start, &mut sites[cell]);
            let bounds = Site::around(sites);
            whole = whole.join(bounds);
            if sites.len() > LANES && bounds.low != bounds.high {
                let (len, axis) = (sites.len(), (self.split_axis)(&bounds));
                let ranked = D <= AXES && {
                    self.sort(sites, &bounds);
                    !self.is_crowded(&(0..len), axis)
                };
                if ranked {
                    self.split(0..len, axis, sites);
                } else {
                    select(sites, middle(len), axis);
                    self.unresolved.extend([0..middle(len), middle(len)..len]);
                }
                left.extend(
                    self.unresolved.drain(..).map(|cell| start + cell.start..start + cell.end),
                );
            }
        }
        whole
    }

    fn sort(&mut self, sites: &[Site<D>], bounds: &Bounds<D>) {
        let buckets = BUCKETS.min(2 * sites.len());
        self.bucket_width = std::array::from_fn(|axis| bounds.side(axis) / (buckets - 1) as f64);
        let scales = self.bucket_width.map(|width| 1.0 / width);
        self.sites.clear();
        self.sites.extend_from_slice(sites);
        self.spare.clear();
        let cursors = &mut *self.cursors;
        cursors.iter_mut().for_each(|cursors| cursors[..buckets].fill(0));
        // Until the buckets are counted, an entry holds its bucket along each axis in place of its
        // rank.
        self.spare.extend(sites.iter().zip(0..).map(|(&Site { at, .. }, number)| {
            (0..D).fold(number, |entry: Entry, axis| {
                let bucket = (((at[axis] - bounds.low[axis]) * scales[axis]) as u32 as usize)
                    .min(buckets - 1)
                    % BUCKETS;
                cursors[axis][bucket] = cursors[axis][bucket].wrapping_add(1);
                entry | (bucket as Entry) << (16 * (axis + 1))
            })
        }));
        for (cursors, list) in cursors.iter_mut().zip(&mut self.lists) {
            let mut before = 0u16;
            for cursor in &mut cursors[..buckets] {
                (*cursor, before) = (before, before.wrapping_add(*cursor));
            }
            list.resize(sites.len(), 0);
        }
        let mut lists = self.lists.each_mut().map(|list| &mut list[..]);
        for &bucketed in &self.spare {
            let entry = (0..D).fold(bucketed & 0xffff, |entry, axis| {
                let cursor = &mut cursors[axis][usize::from(rank(bucketed, axis)) % BUCKETS];
                let rank = std::mem::replace(cursor, cursor.wrapping_add(1));
                entry | Entry::from(rank) << (16 * (axis + 1))
            });
            (0..D).for_each(|axis| lists[axis][usize::from(rank(entry, axis))] = entry);
        }
    }

    /// Whether the middle half of a `cell` lies within two buckets along `axis`. That happens when
    /// an outlier stretches the cell.
    fn is_crowded(&self, cell: &Range<usize>, axis: usize) -> bool {
        let along = |at: usize| self.sites[number(self.lists[axis][at])].along(axis);
        let quarter = cell.len() / 4;
        along(cell.end - 1 - quarter) - along(cell.start + quarter) <= 2.0 * self.bucket_width[axis]
    }

    /// Halves a `cell` across `axis`, and goes on with the halves. Finished cells go to `out`.
    fn split(&mut self, cell: Range<usize>, axis: usize, out: &mut [Site<D>]) {
        if cell.len() <= 2 * LANES {
            return self.finish(cell, axis, out);
        }
        let middle = cell.start + middle(cell.len());
        let digits: Entry = 0xffff << (16 * (axis + 1));
        let threshold = self.lists[axis][middle] & digits;
        for other in (0..D).filter(|other| *other != axis) {
            let is_low = |entry: Entry| entry & digits < threshold;
            stable_partition(&mut self.lists[other][cell.clone()], &mut self.spare, is_low);
        }
        for half in [cell.start..middle, middle..cell.end] {
            let end = |at: usize| {
                std::array::from_fn(|axis| self.sites[number(self.lists[axis][at])].along(axis))
            };
            let bounds = Bounds { low: end(half.start), high: end(half.end - 1) };
            let axis = (self.split_axis)(&bounds);
            let is_resolved = bounds.side(axis) > FEWEST_BUCKETS * self.bucket_width[axis];
            if is_resolved && (half.len() <= 4 * LANES || !self.is_crowded(&half, axis)) {
                self.split(half, axis, out);
            } else {
                self.unresolved.push(half.clone());
                self.finish(half, axis, out);
            }
        }
    }

    fn finish(&self, cell: Range<usize>, axis: usize, out: &mut [Site<D>]) {
        for (site, entry) in out[cell.clone()].iter_mut().zip(&self.lists[axis][cell]) {
            *site = self.sites[number(*entry)];
        }
    }
}

/// Moves the entries that are `low` to the front, and keeps the order on each side.
#[inline(always)]
fn stable_partition(list: &mut [Entry], spare: &mut [Entry], is_low: impl Fn(Entry) -> bool) {
    const GROUP: usize = 8;
    let (mut low, mut high) = (0, 0);
    // A group is read before any of it is written, so no read waits for the address of a write.
    while let Some(&group) = list[low + high..].first_chunk::<GROUP>() {
        let (lows, highs, mut count) = (&mut list[low..][..GROUP], &mut spare[high..][..GROUP], 0);
        for (next, entry) in group.into_iter().enumerate() {
            (lows[count], highs[next - count]) = (entry, entry);
            count += usize::from(is_low(entry));
        }
        (low, high) = (low + count, high + GROUP - count);
    }
    for next in low + high..list.len() {
        let entry = list[next];
        (list[low], spare[high]) = (entry, entry);
        (low, high) = (low + usize::from(is_low(entry)), high + usize::from(!is_low(entry)));
    }
    list[low..].copy_from_slice(&spare[..high]);
}

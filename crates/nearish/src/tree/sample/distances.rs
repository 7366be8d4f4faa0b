//! The distances that sampling needs, as bins, for whole batches of node pairs.

use std::hint::black_box;

use super::node_pair::NodePair;
use super::source_groups::SourceGroups;
use crate::engine::{Hit, Source};
use crate::simd::{LANES, Vectors, prefetch_all, set_lanes, vectorized};
use crate::space::{Geometry, Region};
use crate::tree::site::Site;
use crate::tree::storage::Storage;

/// A node or a leaf is prefetched this many node pairs before it is needed.
const AHEAD: usize = 6;

/// The part of a tree that sampling needs, and that depends on the space.
pub(in crate::tree) trait PairBins {
    /// The bins of the distances from each source group to the children of its cell, which are of
    /// `level`. It also marks the children that are `smaller` than the group.
    fn child_bins(
        &self,
        vectors: Vectors,
        level: usize,
        batch: &[NodePair],
        groups: &SourceGroups,
        bins: &mut [[u32; LANES]],
        smaller: &mut [u16],
    );

    /// The bins from the members of each block to its cell, which is of `level`.
    fn member_bins(
        &self,
        vectors: Vectors,
        level: usize,
        batch: &[NodePair],
        groups: &SourceGroups,
        bins: &mut [[u32; LANES]],
    );

    /// The `boxes` of the `wanted` children of a `cell`, which are of `level`. It is for flat spaces.
    fn child_boxes(&self, level: usize, cell: usize, wanted: u64, boxes: &mut [Region; LANES]);

    /// The bins from each source to the points of its leaf.
    fn leaf_bins(
        &self,
        vectors: Vectors,
        batch: &[NodePair],
        from: &[Source],
        bins: &mut [[u32; LANES]],
    );

    /// The bin of each pair.
    fn pair_bins(&self, pairs: &[Hit], from: &[Source], bins: &mut [u32]);
}

/// Prefetches the cell of the node pair that is [`AHEAD`] places after pair `number`, unless the
/// pair before that has the same cell.
#[inline(always)]
fn look_ahead<T>(cells: &[T], batch: &[NodePair], number: usize) {
    if number == 0 {
        batch.iter().take(AHEAD).for_each(|pair| prefetch_all(&cells[pair.cell() as usize]));
    }
    if let Some([before, pair]) = batch.get(number + AHEAD - 1..=number + AHEAD)
        && before.cell() != pair.cell()
    {
        prefetch_all(&cells[pair.cell() as usize]);
    }
}

impl<G: Geometry<D>, const D: usize> PairBins for Storage<G, D> {
    fn child_bins(
        &self,
        vectors: Vectors,
        level: usize,
        batch: &[NodePair],
        groups: &SourceGroups,
        bins: &mut [[u32; LANES]],
        smaller: &mut [u16],
    ) {
        let nodes = &self.levels[level][..];
        vectorized!(vectors, |simd| {
            for (number, ((pair, bins), smaller)) in batch.iter().zip(bins).zip(smaller).enumerate()
            {
                if level < 2 {
                    look_ahead(nodes, batch, number);
                }
                let from = &groups.all[pair.group() as usize].bounds;
                let box_distances =
                    self.geometry.box_distances(simd, &nodes[pair.cell() as usize], from);
                (*bins, *smaller) = (box_distances.bins.into(), box_distances.smaller);
            }
        });
    }

    fn member_bins(
        &self,
        vectors: Vectors,
        level: usize,
        batch: &[NodePair],
        groups: &SourceGroups,
        bins: &mut [[u32; LANES]],
    ) {
        let nodes = &self.levels[level][..];
        vectorized!(vectors, |_simd| {
            for (pair, bins) in batch.iter().zip(bins) {
                let (axes, cell) = (&groups.block(pair.group()).axes, pair.cell() as usize);
                let cell = self.geometry.unpack(&nodes[cell / LANES], cell % LANES);
                let mut row = [0; LANES];
                for (lane, bin) in row.iter_mut().enumerate() {
                    let from = std::array::from_fn(|axis| axes[axis][lane]);
                    *bin = self.geometry.bin(self.geometry.least(&cell, &from));
                }
                *bins = row;
            }
        });
    }

    fn leaf_bins(
        &self,
        vectors: Vectors,
        batch: &[NodePair],
        from: &[Source],
        bins: &mut [[u32; LANES]],
    ) {
        let (geometry, leaves) = (self.geometry, self.sites.as_chunks::<LANES>().0);
        vectorized!(vectors, |_simd| {
            // A leaf is transposed one step before it is measured, because vector reads wait for
            // recent scalar writes. The members of a block follow each other, and share that work.
            let (mut transposed, mut newest, mut loaded) = ([[[0.0; LANES]; D]; 2], 0, u32::MAX);
            for number in 0..=batch.len() {
                let current = newest;
                look_ahead(leaves, batch, number);
                if let Some(next) = batch.get(number)
                    && std::mem::replace(&mut loaded, next.cell()) != next.cell()
                {
                    newest ^= 1;
                    for (lane, &Site { at, .. }) in leaves[loaded as usize].iter().enumerate() {
                        (0..D).for_each(|axis| transposed[newest][axis][lane] = at[axis]);
                    }
                }
                let Some(number) = number.checked_sub(1) else { continue };
                // `black_box` keeps the axes in memory, from where the compiler reads them as
                // vectors.
                let (axes, geometry) = (black_box(&transposed[current]), geometry);
                let (from, bins) = (from[batch[number].group() as usize].place, &mut bins[number]);
                let mut row = [0; LANES];
                for (lane, bin) in row.iter_mut().enumerate() {
                    let to = std::array::from_fn(|axis| axes[axis][lane]);
                    *bin = geometry.bin(geometry.measure(&from, &to));
                }
                *bins = row;
            }
        });
    }

    fn child_boxes(&self, level: usize, cell: usize, wanted: u64, boxes: &mut [Region; LANES]) {
        for lane in set_lanes(wanted) {
            boxes[lane] = G::region(&self.geometry.unpack(&self.levels[level][cell], lane));
        }
    }

    fn pair_bins(&self, pairs: &[Hit], from: &[Source], bins: &mut [u32]) {
        for (pair, bin) in pairs.iter().zip(bins) {
            let Site { at, .. } = self.sites[pair.target() as usize];
            *bin = self.geometry.bin(self.geometry.measure(&from[pair.source()].place, &at));
        }
    }
}

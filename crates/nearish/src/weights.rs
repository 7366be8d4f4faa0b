//! Target weights, summed up a tree with 16 children to a node.
//!
//! Candidates arrive in a subtree in proportion to weight. So one heavy point draws its own
//! candidates, and does not raise the bound for the light ones around it.

use std::hint::select_unpredictable;
use std::sync::Arc;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use crate::memory::large_vec;
use crate::remaining::Remaining;
use crate::simd::{LANES, Vectors, by_lane, higher, narrowed, prefetch_all, vectorized};

/// A leaf is prefetched this many leaves before its sums are recomputed.
const AHEAD: usize = 4;

/// Raises a tiny positive weight to a floor, for proposing candidates. Sums of such weights keep
/// their digits, and the product of two is a normal `f32`.
#[inline(always)]
pub(crate) fn floored(weight: f64) -> f64 {
    if weight > 0.0 { higher(weight, 1e-18) } else { 0.0 }
}

/// The weights under each of a node's 16 children.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub(crate) struct Summary {
    pub(crate) total: [f32; LANES],
    pub(crate) heaviest: [f32; LANES],
}

#[derive(Clone, Copy, PartialEq)]
#[repr(align(64))]
struct Running([f64; LANES]);

/// A clone shares the values, and has sums of its own.
#[derive(Clone)]
pub(crate) struct Weights {
    /// Each point's weight in tree order, padded with zeros to whole leaves.
    pub(crate) values: Arc<Vec<f64>>,
    /// For each leaf, a bit for each point that the sums leave out.
    left_out: Vec<u16>,
    /// The summaries of the cells of each level, 16 siblings together.
    pub(crate) summaries: Vec<Vec<Summary>>,
    /// For each level, each cell's prefix sums over its 16 children. They start at 0 in each cell,
    /// so a huge weight elsewhere costs them no digits.
    running: Vec<Vec<Running>>,
    /// The weight of each leaf, and then of each node by level, padded with zeros to 16 siblings.
    totals: Vec<Vec<f64>>,
    vectors: Vectors,
}

impl Weights {
    pub(crate) fn new(mut values: Vec<f64>, height: usize, vectors: Vectors) -> Self {
        values.resize(values.len().next_multiple_of(LANES), 0.0);
        let cells = |level: usize| values.len().div_ceil(LANES << (4 * level));
        let mut weights = Self {
            left_out: vec![0; cells(0)],
            summaries: (1..=height).map(|above| vec![Summary::default(); cells(above)]).collect(),
            running: (0..height).map(|level| large_vec(cells(level))).collect(),
            totals: (0..height).map(|level| vec![0.0; LANES * cells(level + 1)]).collect(),
            values: Arc::new(values),
            vectors,
        };
        weights.add_up((0..weights.left_out.len()).collect());
        weights
    }

    /// Recomputes the sums for only the `remaining` points. The others then get no candidates.
    pub(crate) fn keep_only(&mut self, remaining: &Remaining) {
        // Most chunks have not changed, and are compared as a whole.
        const CHUNK: usize = 64;
        let mut leaves = Vec::new();
        let chunks = self.left_out.chunks_mut(CHUNK).zip(remaining.removed().words().chunks(CHUNK));
        for (number, (old, new)) in chunks.enumerate().filter(|(_, (old, new))| old != new) {
            let changed = (0..old.len()).filter(|leaf| old[*leaf] != new[*leaf]);
            leaves.extend(changed.map(|leaf| number * CHUNK + leaf));
            old.copy_from_slice(new);
        }
        self.add_up(leaves);
    }

    /// The weights of the points of a `leaf`, as the sums count them.
    #[inline(always)]
    pub(crate) fn counted(&self, leaf: usize) -> [f64; LANES] {
        let (values, left_out): (&[f64; LANES], _) =
            (&self.values.as_chunks().0[leaf], u64::from(self.left_out[leaf]));
        by_lane(|lane| {
            let mask = (left_out >> lane & 1).wrapping_sub(1);
            f64::from_bits(floored(values[lane]).to_bits() & mask)
        })
    }

    /// Recomputes the sums of some leaves, given in ascending order, and of all nodes above them.
    /// Nothing is ever subtracted, so no digits are lost.
    fn add_up(&mut self, mut cells: Vec<usize>) {
        for level in 0..self.totals.len() {
            vectorized!(self.vectors, |simd| {
                for (number, &cell) in cells.iter().enumerate() {
                    if let (0, Some(&leaf)) = (level, cells.get(number + AHEAD)) {
                        prefetch_all(&self.values.as_chunks::<LANES>().0[leaf]);
                        prefetch_all(self.running[0].as_ptr().wrapping_add(leaf));
                    }
                    self.add_up_cell(simd, level, cell);
                }
            });
            cells.iter_mut().for_each(|cell| *cell /= LANES);
            cells.dedup();
        }
    }

    #[inline(always)]
    fn add_up_cell<S: Simd>(&mut self, simd: S, level: usize, cell: usize) {
        let (weights, heaviest) = match level.checked_sub(1) {
            None => {
                let weights = self.counted(cell);
                (weights, narrowed(simd, &weights, 1.0))
            }
            Some(below) => (
                self.totals[below].as_chunks().0[cell],
                f32x16::load_array_ref(simd, &self.summaries[below][cell].heaviest),
            ),
        };
        // The first call visits every cell in order.
        if cell == self.running[level].len() {
            self.running[level].push(Running([0.0; LANES]));
        }
        let mut total = 0.0;
        for (before, weight) in self.running[level][cell].0.iter_mut().zip(weights) {
            (*before, total) = (total, total + weight);
        }
        self.totals[level][cell] = total;
        let summary = &mut self.summaries[level][cell / LANES];
        summary.total[cell % LANES] = total as f32;
        summary.heaviest[cell % LANES] = heaviest.reduce_max();
    }

    /// Moves each arrival from its cell of `level` down to the point that lies at its fraction of
    /// the cell's weight. It also divides the arrival's rate by the cell's weight. If rounding
    /// overshoots, the arrival ends in the last lane, which may be past the last point.
    #[inline(always)]
    pub(crate) fn descend(
        &self,
        level: usize,
        cells: &mut [u32],
        fractions: &mut [f64],
        rates: &mut [f64],
    ) {
        let (totals, depths) = (&self.totals[level][..], fractions);
        for ((cell, depth), rate) in cells.iter().zip(depths.iter_mut()).zip(rates) {
            (*depth, *rate) = (*depth * totals[*cell as usize], *rate / totals[*cell as usize]);
        }
        for level in self.running[..=level].iter().rev() {
            cells.iter().for_each(|cell| prefetch_all(level.as_ptr().wrapping_add(*cell as usize)));
            for (cell, depth) in cells.iter_mut().zip(depths.iter_mut()) {
                let Some(Running(sums)) = level.get(*cell as usize) else {
                    *cell = u32::MAX;
                    continue;
                };
                // The bits of numbers that are not negative are in the same order.
                let further = |lane: usize, stride: usize| {
                    select_unpredictable(
                        sums[lane + stride].to_bits() <= depth.to_bits(),
                        lane + stride,
                        lane,
                    )
                };
                let lane = [8, 4, 2, 1].into_iter().fold(0, further);
                (*cell, *depth) = (*cell * LANES as u32 + lane as u32, *depth - sums[lane]);
            }
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&**self.values) + self.bytes_of_clone()
    }

    /// The bytes of the sums, which a clone does not share.
    pub(crate) fn bytes_of_clone(&self) -> usize {
        let summaries: usize = self.summaries.iter().map(|level| size_of_val(&**level)).sum();
        let running: usize = self.running.iter().map(|level| size_of_val(&**level)).sum();
        let totals: usize = self.totals.iter().map(|level| size_of_val(&**level)).sum();
        size_of_val(&*self.left_out) + summaries + running + totals
    }
}

#[test]
fn sums_that_were_kept_up_are_those_of_a_fresh_start() {
    let (scalar, chosen) = (Vectors::available()[0], Vectors::chosen().unwrap());
    for (len, height) in [(1, 1), (257, 2), (5000, 3)] {
        let mut values = crate::testing::heavy_tailed(len);
        values[len / 2] = 1e100;
        let (mut kept, mut left) =
            (Weights::new(values.clone(), height, chosen), Remaining::all(len));
        for stride in [len / 2 + 1, 7, 2, 1] {
            for at in (len / 2 % stride..len).step_by(stride) {
                left.remove(at as u32);
                values[at] = 0.0;
            }
            kept.keep_only(&left);
            let fresh = Weights::new(values.clone(), height, scalar);
            assert!(kept.totals == fresh.totals && kept.running == fresh.running);
            assert!(kept.summaries == fresh.summaries);
        }
    }
}

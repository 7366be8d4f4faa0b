//! Target weights, summed up the tree.
//!
//! Candidates arrive in a subtree in proportion to weight. So one heavy point draws its own
//! candidates, and does not raise the bound for the light ones around it.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::walk::Candidate;
use crate::memory::large_vec;
use crate::simd::LANES;

/// The weight that a point draws its candidates with. Sums of these keep their digits, and the
/// product of two is a normal `f32`.
#[inline(always)]
pub(super) fn at_least(weight: f64) -> f64 {
    if weight > 0.0 { weight.max(1e-18) } else { 0.0 }
}

/// The weights under each of a node's 16 children.
#[repr(align(64))]
pub(super) struct Summary {
    pub(super) total: [f32; LANES],
    pub(super) heaviest: [f32; LANES],
}

#[repr(align(64))]
struct Running([f64; LANES]);

pub(super) struct Weights {
    /// Each point's weight in tree order, padded with zeros to whole leaves.
    pub(super) values: Vec<f64>,
    /// A summary for each node, by height.
    pub(super) summaries: Vec<Vec<Summary>>,
    /// The running sums over the children of each leaf, and then of each node by height. They
    /// start anew in each, so a huge weight elsewhere costs them no digits.
    running: Vec<Vec<Running>>,
    /// The last of each of those sums, kept apart so that reading one does not load the other 15.
    totals: Vec<Vec<f64>>,
}

impl Weights {
    pub(super) fn new(weights: impl IndexedParallelIterator<Item = f64>, height: usize) -> Self {
        let padded = weights.len().next_multiple_of(LANES);
        let mut values = large_vec(padded);
        values.par_extend(weights);
        values.resize(padded, 0.0);

        let maxima = |values: &[f64]| -> Vec<f64> {
            values.chunks(LANES).map(|group| group.iter().copied().fold(0.0, f64::max)).collect()
        };
        let (mut running, mut totals, mut summaries) =
            (Vec::new(), Vec::<Vec<f64>>::new(), Vec::new());
        let mut heaviest = maxima(&values);
        for level in 0..height {
            running.push(running_sums(totals.last().unwrap_or(&values)));
            totals.push(running[level].iter().map(|sums| sums.0[LANES - 1]).collect());
            let lanes =
                |v: &[f64]| std::array::from_fn(|i| v.get(i).map_or(0.0, |w| at_least(*w) as f32));
            let groups = totals[level].chunks(LANES).zip(heaviest.chunks(LANES));
            summaries.push(
                groups.map(|(t, h)| Summary { total: lanes(t), heaviest: lanes(h) }).collect(),
            );
            heaviest = maxima(&heaviest);
        }
        Self { values, summaries, running, totals }
    }

    /// The weight of `child`, whose parent is at `height`.
    #[inline(always)]
    pub(super) fn total(&self, height: usize, child: usize) -> f64 {
        self.totals[height][child]
    }

    /// Moves each candidate from a child of a node at `height` down to the point that lies at its
    /// depth in the child's weight. Where rounding overshoots, it ends past every point.
    #[inline(always)]
    pub(super) fn descend<S: Simd>(
        &self,
        simd: S,
        height: usize,
        candidates: &mut [Candidate],
        depths: &mut [f64],
    ) {
        for level in self.running[..=height].iter().rev() {
            for (Candidate { position, .. }, depth) in candidates.iter_mut().zip(depths.iter_mut())
            {
                let Some(Running(sums)) = level.get(*position as usize) else { continue };
                let beyond = |half| f64x8::from_slice(simd, half).simd_gt(*depth).to_bitmask();
                let lane = (beyond(&sums[..8]) | beyond(&sums[8..]) << 8).trailing_zeros() as usize;
                *depth -= sums[lane.wrapping_sub(1) % LANES] * f64::from(lane > 0);
                *position =
                    if lane < LANES { *position * LANES as u32 + lane as u32 } else { u32::MAX };
            }
        }
    }

    pub(super) fn bytes(&self) -> usize {
        let summaries: usize = self.summaries.iter().map(|level| size_of_val(&**level)).sum();
        let running: usize = self.running.iter().map(|level| size_of_val(&**level)).sum();
        let totals: usize = self.totals.iter().map(|level| size_of_val(&**level)).sum();
        size_of_val(&*self.values) + summaries + running + totals
    }
}

fn running_sums(values: &[f64]) -> Vec<Running> {
    let mut all = large_vec(values.len().div_ceil(LANES));
    all.extend(values.chunks(LANES).map(|group| {
        let mut sum = 0.0;
        Running(std::array::from_fn(|lane| {
            sum += group.get(lane).map_or(0.0, |weight| at_least(*weight));
            sum
        }))
    }));
    all
}

//! Target weights, summed up the tree.
//!
//! Candidates arrive in a subtree in proportion to weight. So one heavy point draws its own
//! candidates, and does not raise the bound for the light ones around it.

use std::hint::select_unpredictable;

use crate::parallel::tabulate;
use crate::simd::{LANES, higher, prefetch_all};

/// The weight that a point draws its candidates with. Sums of these keep their digits, and the
/// product of two is a normal `f32`.
#[inline(always)]
pub(super) fn at_least(weight: f64) -> f64 {
    if weight > 0.0 { higher(weight, 1e-18) } else { 0.0 }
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
    /// The summaries of the cells of each level, 16 siblings together.
    pub(super) summaries: Vec<Vec<Summary>>,
    /// The sums before each child of each leaf, and then of each node by level. They
    /// start anew in each, so a huge weight elsewhere costs them no digits.
    running: Vec<Vec<Running>>,
    /// The weight of each leaf, and then of each node by level.
    totals: Vec<Vec<f64>>,
}

impl Weights {
    pub(super) fn new(mut values: Vec<f64>, height: usize) -> Self {
        values.resize(values.len().next_multiple_of(LANES), 0.0);

        let maxima = |values: &[f64]| -> Vec<f64> {
            values.chunks(LANES).map(|group| group.iter().copied().fold(0.0, f64::max)).collect()
        };
        let (mut running, mut totals, mut summaries) =
            (Vec::new(), Vec::<Vec<f64>>::new(), Vec::new());
        let mut heaviest = maxima(&values);
        for level in 0..height {
            let (before, whole) = running_sums(totals.last().unwrap_or(&values));
            running.push(before);
            totals.push(whole);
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

    /// Moves each arrival from its cell of `level` down to the point that lies at its fraction of
    /// the cell's weight, and divides its rate by that weight. Where rounding overshoots, it ends
    /// in the last lane, which may be past every point.
    #[inline(always)]
    pub(super) fn descend(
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
                let further = |lane: usize, step: usize| {
                    select_unpredictable(
                        sums[lane + step].to_bits() <= depth.to_bits(),
                        lane + step,
                        lane,
                    )
                };
                let lane = [8, 4, 2, 1].into_iter().fold(0, further);
                (*cell, *depth) = (*cell * LANES as u32 + lane as u32, *depth - sums[lane]);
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

/// For each group of 16 `values`, the sums before each and the sum of all.
fn running_sums(values: &[f64]) -> (Vec<Running>, Vec<f64>) {
    let weight = |at: usize| values.get(at).map_or(0.0, |weight| at_least(*weight));
    let before = tabulate(values.len().div_ceil(LANES), |group| {
        let mut sum = 0.0;
        Running(std::array::from_fn(|lane| {
            let next = sum + weight(group * LANES + lane);
            std::mem::replace(&mut sum, next)
        }))
    });
    let last = LANES - 1;
    let totals = tabulate(before.len(), |at| before[at].0[last] + weight(at * LANES + last));
    (before, totals)
}

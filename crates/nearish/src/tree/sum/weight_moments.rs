//! The weights within each cell, as sums need them.

use crate::parallel;
use crate::simd::{LANES, Lanes};
use crate::tree::site::cell_size;

/// The points that have a weight above 0, in each of 16 cells.
#[derive(Clone, Default)]
#[repr(align(64))]
pub(in crate::tree) struct WeightMoments {
    pub(in crate::tree) count: Lanes,
    pub(in crate::tree) total: Lanes,
    /// The mean of their weights, weighted by weight.
    pub(in crate::tree) typical: Lanes,
    /// The mean of their weights, weighted by the square of the weight.
    pub(in crate::tree) heavy: Lanes,
    pub(in crate::tree) lightest: Lanes,
    pub(in crate::tree) heaviest: Lanes,
}

impl WeightMoments {
    fn of(weights: &[f64], size: usize) -> Self {
        let mut weight = Self::default();
        for (lane, weights) in weights.chunks(size).enumerate() {
            let weights = || weights.iter().copied().filter(|weight| *weight > 0.0);
            let total = weights().fold(0.0, |sum, weight| sum + weight);
            (weight.count[lane], weight.total[lane]) = (weights().count() as f64, total);
            weight.typical[lane] = weights().map(|weight| weight * (weight / total)).sum();
            let typical = weight.typical[lane];
            weight.heavy[lane] = weights().map(|w| w * (w / total) * (w / typical)).sum();
            weight.lightest[lane] = weights().reduce(f64::min).unwrap_or(0.0);
            weight.heaviest[lane] = weights().fold(0.0, f64::max);
        }
        weight
    }

    fn even(points: usize, size: usize) -> Self {
        let count = std::array::from_fn(|lane| points.saturating_sub(lane * size).min(size) as f64);
        let one = [1.0; LANES];
        Self { count, total: count, typical: one, heavy: one, lightest: one, heaviest: one }
    }
}

/// The weight moments of the children of each node, by level.
pub(in crate::tree) enum WeightMomentTable {
    Weighted(Vec<Vec<WeightMoments>>),
    /// For this many points without weights. Each level has the moments of a full node and of its
    /// last node.
    Even(usize, Vec<[WeightMoments; 2]>),
}

impl WeightMomentTable {
    pub(in crate::tree) fn new(len: usize, height: usize, weights: Option<&[f64]>) -> Self {
        let sizes = (0..height).map(cell_size);
        match weights {
            Some(weights) => {
                let level = |size| {
                    parallel::map(weights.chunks(LANES * size), |all| WeightMoments::of(all, size))
                };
                Self::Weighted(parallel::map(sizes, level))
            }
            None => {
                let level =
                    |size| [usize::MAX, len % (LANES * size)].map(|n| WeightMoments::even(n, size));
                Self::Even(len, sizes.map(level).collect())
            }
        }
    }

    #[inline(always)]
    pub(in crate::tree) fn of(&self, level: usize, node: usize) -> &WeightMoments {
        match self {
            Self::Weighted(levels) => &levels[level][node],
            Self::Even(len, levels) => {
                &levels[level][usize::from((node + 1) * cell_size(level + 1) > *len)]
            }
        }
    }
}

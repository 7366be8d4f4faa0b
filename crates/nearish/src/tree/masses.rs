//! The weights within each cell, as sums need them.

use super::view::Lanes;
use super::walk::cell_size;
use crate::parallel;
use crate::simd::LANES;

/// The points that have a weight above 0, in each of 16 cells.
#[derive(Clone, Default)]
#[repr(align(64))]
pub(super) struct Mass {
    pub(super) count: Lanes,
    pub(super) total: Lanes,
    /// The mean of their weights, by weight.
    pub(super) typical: Lanes,
    /// The same by the square of the weight.
    pub(super) heavy: Lanes,
    pub(super) lightest: Lanes,
    pub(super) heaviest: Lanes,
}

impl Mass {
    fn of(weights: &[f64], size: usize) -> Self {
        let mut mass = Self::default();
        for (lane, weights) in weights.chunks(size).enumerate() {
            let weights = || weights.iter().copied().filter(|weight| *weight > 0.0);
            let total = weights().fold(0.0, |sum, weight| sum + weight);
            (mass.count[lane], mass.total[lane]) = (weights().count() as f64, total);
            mass.typical[lane] = weights().map(|weight| weight * (weight / total)).sum();
            let typical = mass.typical[lane];
            mass.heavy[lane] = weights().map(|w| w * (w / total) * (w / typical)).sum();
            mass.lightest[lane] = weights().reduce(f64::min).unwrap_or(0.0);
            mass.heaviest[lane] = weights().fold(0.0, f64::max);
        }
        mass
    }

    fn even(points: usize, size: usize) -> Self {
        let count = std::array::from_fn(|lane| points.saturating_sub(lane * size).min(size) as f64);
        let one = [1.0; LANES];
        Self { count, total: count, typical: one, heavy: one, lightest: one, heaviest: one }
    }
}

/// The masses of the children of each node, by their level.
pub(super) enum Masses {
    Weighted(Vec<Vec<Mass>>),
    /// For this many points without weights: those of a full node, and of the last.
    Even(usize, Vec<[Mass; 2]>),
}

impl Masses {
    pub(super) fn new(len: usize, height: usize, weights: Option<&[f64]>) -> Self {
        let sizes = (0..height).map(cell_size);
        match weights {
            Some(weights) => {
                let level =
                    |size| parallel::map(weights.chunks(LANES * size), |all| Mass::of(all, size));
                Self::Weighted(parallel::map(sizes, level))
            }
            None => {
                let level = |size| [usize::MAX, len % (LANES * size)].map(|n| Mass::even(n, size));
                Self::Even(len, sizes.map(level).collect())
            }
        }
    }

    #[inline(always)]
    pub(super) fn of(&self, level: usize, node: usize) -> &Mass {
        match self {
            Self::Weighted(levels) => &levels[level][node],
            Self::Even(len, levels) => {
                &levels[level][usize::from((node + 1) * cell_size(level + 1) > *len)]
            }
        }
    }
}

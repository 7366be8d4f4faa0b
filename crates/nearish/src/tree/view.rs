//! How cells look from one place: the range of their points' measures, and two moments of them.

use std::array::from_fn;

use rayon::prelude::*;

use super::cells::Arranged;
use super::site::Site;
use super::walk::cell_size;
use crate::simd::{LANES, Vectors, higher, lower, vectorized};
use crate::space::{Bins, Geometry, Place, padded};

pub(super) type Lanes = [f64; LANES];

/// How 16 cells, or 16 points, look from a place.
#[derive(Default)]
pub(super) struct View {
    /// The least and the greatest measure that a point of each may have, and their bins.
    pub(super) ends: [Lanes; 2],
    pub(super) bins: [[u32; LANES]; 2],
    /// The mean of the measure, by weight. It is NaN where that is not known.
    pub(super) mean: Lanes,
    /// The mean of its square.
    pub(super) square: Lanes,
}

/// The part of a tree's cells that sums need.
pub(super) trait Views {
    /// Works out the shapes of all cells, once. Until then, no view of cells has moments.
    fn prepare(&self, len: usize, weights: Option<&[f64]>);

    /// The children of a `node`, which are of `level`.
    fn view_cells(&self, vectors: Vectors, level: usize, node: usize, from: &Place, to: &mut View);

    /// The points of a `leaf`. Only the first of the ends and of the bins are written.
    fn view_points(&self, vectors: Vectors, leaf: usize, from: &Place, to: &mut View);
}

/// The moments of the points of 16 cells, by weight. δ is a point's offset from its cell's center
/// of mass, in the unit of the bins, and s is |δ|² less its mean.
#[repr(align(64))]
pub(super) struct Shapes<const D: usize> {
    center: [Lanes; D],
    /// The means of δᵢ δⱼ.
    spread: [[Lanes; D]; D],
    /// The means of δᵢ s.
    skew: [Lanes; D],
    /// The mean of s².
    scatter: Lanes,
}

impl<const D: usize> Shapes<D> {
    fn new(sites: &[Site<D>], weights: Option<&[f64]>, size: usize, scale: f64) -> Self {
        let zero = [0.0; LANES];
        let mut all =
            Self { center: [zero; D], spread: [[zero; D]; D], skew: [zero; D], scatter: zero };
        for (lane, sites) in sites.chunks(size).enumerate() {
            let weight = |at: usize| weights.map_or(1.0, |weights| weights[lane * size + at]);
            let total: f64 = (0..sites.len()).map(weight).sum();
            let points =
                || sites.iter().enumerate().map(|(at, site)| (site.at, weight(at) / total));
            // Counted from one of them, points that coincide are their own center exactly.
            let (first, mut shift) = (sites[0].at, [0.0; D]);
            for (at, share) in points() {
                (0..D).for_each(|i| shift[i] += share * (at[i] - first[i]));
            }
            let offset =
                |at: [f64; D]| from_fn::<_, D, _>(|i| (at[i] - first[i] - shift[i]) * scale);
            let square = |offset: [f64; D]| offset.iter().map(|x| x * x).sum::<f64>();
            let mean: f64 = points().map(|(at, share)| share * square(offset(at))).sum();
            for (at, share) in points() {
                let (offset, s) = (offset(at), square(offset(at)) - mean);
                for i in 0..D {
                    (0..D).for_each(|j| all.spread[i][j][lane] += share * offset[i] * offset[j]);
                    all.skew[i][lane] += share * offset[i] * s;
                }
                all.scatter[lane] += share * s * s;
            }
            (0..D).for_each(|i| all.center[i][lane] = first[i] + shift[i]);
        }
        all
    }

    /// The mean and the variance of the measure |Δ - δ|², for a place at Δ from the center.
    #[inline(always)]
    fn moments(&self, lane: usize, from: [f64; D], scale: f64) -> [f64; 2] {
        let away: [f64; D] = from_fn(|i| (from[i] - self.center[i][lane]) * scale);
        let (mut mean, mut quarter) = (0.0, 0.0);
        for i in 0..D {
            mean += away[i] * away[i] + self.spread[i][i][lane];
            let along =
                (0..D).fold(-self.skew[i][lane], |sum, j| sum + self.spread[i][j][lane] * away[j]);
            quarter += away[i] * along;
        }
        [mean, 4.0 * quarter + self.scatter[lane]]
    }
}

/// What a length is multiplied by before its square is the measure, in spaces where that is so.
fn scale(bins: Bins) -> Option<f64> {
    match bins {
        Bins::Squared { unit } | Bins::Chord { unit } => Some(1.0 / unit),
        Bins::Hyperbolic { .. } | Bins::Even { .. } => None,
    }
}

impl<G: Geometry<D>, const D: usize> Views for Arranged<G, D> {
    fn prepare(&self, len: usize, weights: Option<&[f64]>) {
        let Some(scale) = scale(self.geometry.bins()).filter(|_| self.shapes.get().is_none())
        else {
            return;
        };
        let level = |level: usize| {
            let (size, whole) = (cell_size(level), cell_size(level + 1));
            let nodes = self.sites[..len].par_chunks(whole).enumerate();
            let weights = |node: usize| weights.map(|all| &all[node * whole..]);
            nodes.map(|(node, sites)| Shapes::new(sites, weights(node), size, scale)).collect()
        };
        // Threads that wait for this work must not be given a task that waits for it too.
        drop(self.shapes.set((0..self.levels.len()).into_par_iter().map(level).collect()));
    }

    fn view_cells(&self, vectors: Vectors, level: usize, node: usize, from: &Place, to: &mut View) {
        let (geometry, boxes) = (self.geometry, &self.levels[level][node]);
        let shapes = self.shapes.get().map(|all| &all[level][node]).zip(scale(geometry.bins()));
        let from: [f64; D] = padded(from);
        vectorized!(vectors, |_simd| {
            let (geometry, from) = (geometry, from);
            let [mut least, mut most, mut means, mut squares] = [[f64::NAN; LANES]; 4];
            for (lane, least) in least.iter_mut().enumerate() {
                *least = geometry.least(&geometry.unpack(boxes, lane), &from);
            }
            for (lane, most) in most.iter_mut().enumerate() {
                *most = geometry.most(&geometry.unpack(boxes, lane), &from);
            }
            if let Some((shapes, scale)) = shapes {
                for lane in 0..LANES {
                    let image = geometry.image(&geometry.unpack(boxes, lane), &from);
                    let [mean, variance] = shapes.moments(lane, image, scale);
                    // In this order, NaN stays NaN.
                    means[lane] = lower(most[lane], higher(least[lane], mean));
                    squares[lane] = means[lane] * means[lane] + variance;
                }
            }
            (to.ends, to.mean, to.square) = ([least, most], means, squares);
            to.bins = [self.bins_of(&least), self.bins_of(&most)];
        });
    }

    fn view_points(&self, vectors: Vectors, leaf: usize, from: &Place, to: &mut View) {
        let (geometry, sites) = (self.geometry, &self.sites.as_chunks::<LANES>().0[leaf]);
        vectorized!(vectors, |_simd| {
            let (geometry, from, mut measures) = (geometry, *from, [0.0; LANES]);
            for (measure, &Site { at, .. }) in measures.iter_mut().zip(sites) {
                *measure = geometry.measure(&from, &at);
            }
            (to.ends[0], to.bins[0]) = (measures, self.bins_of(&measures));
        });
    }
}

impl<G: Geometry<D>, const D: usize> Arranged<G, D> {
    #[inline(always)]
    fn bins_of(&self, measures: &Lanes) -> [u32; LANES] {
        let mut bins = [0; LANES];
        for (bin, measure) in bins.iter_mut().zip(measures) {
            *bin = self.geometry.bin(*measure);
        }
        bins
    }
}

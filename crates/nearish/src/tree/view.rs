//! How cells look from one place: the range of their points' measures, and its moments.

use super::cells::Arranged;
use super::shapes::{Moments, Shapes};
use super::site::Site;
use super::walk::cell_size;
use crate::parallel;
use crate::simd::{LANES, Vectors, higher, lower, vectorized};
use crate::space::{Bins, Geometry, Place, padded};

pub(super) type Lanes = [f64; LANES];

/// How 16 cells, or 16 points, look from a place.
#[derive(Default)]
pub(super) struct View {
    /// The least and the greatest measure that a point of each may have, and their bins.
    pub(super) ends: [Lanes; 2],
    pub(super) bins: [[u32; LANES]; 2],
    pub(super) moments: Moments,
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
            let nodes = self.sites[..len].chunks(whole).enumerate();
            let weights = |node: usize| weights.map(|all| &all[node * whole..]);
            parallel::map(nodes, |(node, sites)| Shapes::new(sites, weights(node), size, scale))
        };
        // Threads that wait for this work must not be given a task that waits for it too.
        drop(self.shapes.set(parallel::map(0..self.levels.len(), level)));
    }

    fn view_cells(&self, vectors: Vectors, level: usize, node: usize, from: &Place, to: &mut View) {
        let (geometry, boxes) = (self.geometry, &self.levels[level][node]);
        let shapes = self.shapes.get().map(|all| &all[level][node]).zip(scale(geometry.bins()));
        let from: [f64; D] = padded(from);
        vectorized!(vectors, |simd| {
            let (geometry, from) = (geometry, from);
            let [mut least, mut most] = [[0.0; LANES]; 2];
            for (lane, least) in least.iter_mut().enumerate() {
                *least = geometry.least(&geometry.unpack(boxes, lane), &from);
            }
            for (lane, most) in most.iter_mut().enumerate() {
                *most = geometry.most(&geometry.unpack(boxes, lane), &from);
            }
            to.moments = Moments::UNKNOWN;
            if let Some((shapes, scale)) = shapes {
                let mut images = [[0.0; LANES]; D];
                for lane in 0..LANES {
                    let image = geometry.image(&geometry.unpack(boxes, lane), &from);
                    images.iter_mut().zip(image).for_each(|(axis, x)| axis[lane] = x);
                }
                let mut moments = shapes.moments(simd, &images, scale);
                for means in [&mut moments.mean, &mut moments.heavy_mean] {
                    for (lane, mean) in means.iter_mut().enumerate() {
                        // In this order, NaN stays NaN.
                        *mean = lower(most[lane], higher(least[lane], *mean));
                    }
                }
                to.moments = moments;
            }
            to.ends = [least, most];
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

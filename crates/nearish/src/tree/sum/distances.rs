//! The distances from one place to 16 cells: their range and their moments, as measures.

use super::position_moments::{MeasureMoments, PositionMoments};
use crate::parallel;
use crate::simd::{LANES, Lanes, Vectors, higher, lower, vectorized};
use crate::space::{Bins, Geometry, Place, padded};
use crate::tree::site::{Site, cell_size};
use crate::tree::storage::Storage;

/// The measures from a place to 16 cells, or to 16 points.
#[derive(Default)]
pub(in crate::tree) struct NodeDistances {
    /// The least and the greatest measure that a point of each may have, and their bins.
    pub(in crate::tree) ends: [Lanes; 2],
    pub(in crate::tree) bins: [[u32; LANES]; 2],
    pub(in crate::tree) moments: MeasureMoments,
}

/// The part of a tree's cells that sums need.
pub(in crate::tree) trait SumDistances {
    /// Computes the position moments of all cells, once. Until then, distances to cells have no
    /// moments.
    fn prepare(&self, len: usize, weights: Option<&[f64]>);

    /// The children of a `node`, which are of `level`.
    fn cell_distances(
        &self,
        vectors: Vectors,
        level: usize,
        node: usize,
        from: &Place,
        to: &mut NodeDistances,
    );

    /// The points of a `leaf`. Only the first of the ends and of the bins are written.
    fn point_distances(&self, vectors: Vectors, leaf: usize, from: &Place, to: &mut NodeDistances);
}

/// What a length is multiplied by before its square is the measure, in spaces where that is so.
fn scale(bins: Bins) -> Option<f64> {
    match bins {
        Bins::Squared { unit } | Bins::Chord { unit } => Some(1.0 / unit),
        Bins::Hyperbolic { .. } | Bins::Even { .. } => None,
    }
}

impl<G: Geometry<D>, const D: usize> SumDistances for Storage<G, D> {
    fn prepare(&self, len: usize, weights: Option<&[f64]>) {
        let Some(scale) =
            scale(self.geometry.bins()).filter(|_| self.position_moments.get().is_none())
        else {
            return;
        };
        let level = |level: usize| {
            let (size, whole) = (cell_size(level), cell_size(level + 1));
            let nodes = self.sites[..len].chunks(whole).enumerate();
            let weights = |node: usize| weights.map(|all| &all[node * whole..]);
            parallel::map(nodes, |(node, sites)| {
                PositionMoments::new(sites, weights(node), size, scale)
            })
        };
        // `get_or_init` could deadlock here, because a thread that waits for this work may take up
        // a task that needs it too.
        drop(self.position_moments.set(parallel::map(0..self.levels.len(), level)));
    }

    fn cell_distances(
        &self,
        vectors: Vectors,
        level: usize,
        node: usize,
        from: &Place,
        to: &mut NodeDistances,
    ) {
        let (geometry, boxes) = (self.geometry, &self.levels[level][node]);
        let position_moments =
            self.position_moments.get().map(|all| &all[level][node]).zip(scale(geometry.bins()));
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
            to.moments = MeasureMoments::UNKNOWN;
            if let Some((position_moments, scale)) = position_moments {
                let mut images = [[0.0; LANES]; D];
                for lane in 0..LANES {
                    let image = geometry.image(&geometry.unpack(boxes, lane), &from);
                    images.iter_mut().zip(image).for_each(|(axis, x)| axis[lane] = x);
                }
                let mut moments = position_moments.moments(simd, &images, scale);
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

    fn point_distances(&self, vectors: Vectors, leaf: usize, from: &Place, to: &mut NodeDistances) {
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

impl<G: Geometry<D>, const D: usize> Storage<G, D> {
    #[inline(always)]
    fn bins_of(&self, measures: &Lanes) -> [u32; LANES] {
        let mut bins = [0; LANES];
        for (bin, measure) in bins.iter_mut().zip(measures) {
            *bin = self.geometry.bin(*measure);
        }
        bins
    }
}

//! The interface to a tree's points and boxes, which hides the space and the number of dimensions.

use std::ops::Range;

use super::build;
use super::sample::distances::PairBins;
use super::site::Site;
use super::storage::{Addresses, Storage};
use crate::engine::{Hit, Source};
use crate::kernel::{Separations, Table};
use crate::parallel::tabulate;
use crate::simd::LANES;
use crate::space::euclidean::Straight;
use crate::space::hyperbolic::{Hyperbolic, LARGEST_RADIUS};
use crate::space::large_disk::LargeDisk;
use crate::space::torus::Torus;
use crate::space::{Bins, Bounds, Geometry, Place, Region, padded};
use crate::{Points, Result, Space};

/// Points in tree order, with the boxes of their cells.
pub(super) trait Cells: PairBins + Send + Sync {
    fn bins(&self) -> Bins;

    /// The level of the root, where the leaves have level 0.
    fn height(&self) -> usize;

    /// The place and the id of the point at `position`.
    fn entry(&self, position: usize) -> (Place, u32);

    /// The box around all places.
    fn bounds(&self) -> Region;

    fn bytes(&self) -> usize;

    fn addresses(&self) -> Addresses;

    /// A tree of the points at these `positions`, which become their ids. It has the same bins as
    /// this one.
    fn subset(&self, positions: &[u32]) -> Result<Box<dyn Cells>>;

    /// Puts a value for each of the `len` points in tree order, with room for padding.
    fn in_order(&self, len: usize, by_id: &[f64]) -> Vec<f64>;

    /// Replaces the position of each hit's target with its id.
    fn replace_with_ids(&self, hits: &mut [Hit]);

    /// Adds the pairs of some `hits` to `separations`.
    fn separate(
        &self,
        table: &Table,
        sources: &[Source],
        hits: &[Hit],
        separations: &mut Separations,
    );
}

/// Arranges the points with these `ids` for their space.
pub(super) fn of_points(points: &Points, ids: Range<usize>) -> Result<Box<dyn Cells>> {
    match (points.space(), points.dimension()) {
        (Space::Euclidean, ..=2) => arrange(points, ids, |_, unit| Straight::<2>::lines(unit)),
        (Space::Euclidean, _) => arrange(points, ids, |_, unit| Straight::<3>::lines(unit)),
        (Space::Torus(period), ..=2) => {
            arrange(points, ids, |_, unit| Torus::<2>::new(period, unit))
        }
        (Space::Torus(period), _) => arrange(points, ids, |_, unit| Torus::<3>::new(period, unit)),
        (Space::MaxTorus(_), ..=2) => arrange(points, ids, |_, _| Torus::<2>::with_max_norm()),
        (Space::MaxTorus(_), 3) => arrange(points, ids, |_, _| Torus::<3>::with_max_norm()),
        (Space::MaxTorus(_), _) => arrange(points, ids, |_, _| Torus::<5>::with_max_norm()),
        (Space::Sphere, _) => arrange(points, ids, |_, unit| Straight::<3>::chords(unit)),
        (Space::Hyperbolic, _) if points.iter().any(|point| point[0] > LARGEST_RADIUS) => {
            arrange(points, ids, |bounds, _| LargeDisk::new(bounds))
        }
        (Space::Hyperbolic, _) => arrange(points, ids, |bounds, _| Hyperbolic::new(bounds)),
    }
}

/// `fit` makes the geometry from the box around the sites and from their unit of length.
fn arrange<G: Geometry<D>, const D: usize>(
    points: &Points,
    ids: Range<usize>,
    fit: impl FnOnce(&Bounds<D>, f64) -> G,
) -> Result<Box<dyn Cells>> {
    let (sites, bounds) = build::sites(points, ids, G::split_axis)?;
    Ok(Box::new(Storage::new(fit(&bounds, unit(&sites, &bounds)), sites, bounds)))
}

/// A unit of length for the bins. It is the size of the whole box, unless outliers make that over a
/// million times the size of a typical leaf.
fn unit<const D: usize>(sites: &[Site<D>], bounds: &Bounds<D>) -> f64 {
    let size = |bounds: &Bounds<D>| bounds.side(bounds.longest_side());
    let leaves = sites.chunks(LANES).step_by(sites.len() / (64 * LANES) + 1);
    let mut sizes: Vec<f64> = leaves.map(|leaf| size(&Site::around(leaf))).collect();
    sizes.retain(|size| *size > 0.0);
    sizes.sort_by(f64::total_cmp);
    sizes
        .get(sizes.len() / 2)
        .map_or(f64::INFINITY, |typical| 1e6 * typical)
        .min(size(bounds))
        .max(0.0)
}

impl<G: Geometry<D>, const D: usize> Cells for Storage<G, D> {
    fn bins(&self) -> Bins {
        self.geometry.bins()
    }

    fn height(&self) -> usize {
        self.levels.len()
    }

    fn entry(&self, position: usize) -> (Place, u32) {
        let Site { at, id } = self.sites[position];
        (padded(&at), id)
    }

    fn bounds(&self) -> Region {
        self.bounds.resized()
    }

    fn bytes(&self) -> usize {
        let nodes: usize = self.levels.iter().map(Vec::capacity).sum();
        self.sites.capacity() * size_of::<Site<D>>() + nodes * size_of::<G::Boxes>()
    }

    fn addresses(&self) -> Addresses {
        Storage::addresses(self)
    }

    fn subset(&self, positions: &[u32]) -> Result<Box<dyn Cells>> {
        let site = |id: u32| Site { at: self.sites[id as usize].at, id };
        let mut sites = tabulate(positions.len(), |number| site(positions[number]));
        build::arrange(vec![&mut sites], G::split_axis, &|_| ())?;
        Ok(Box::new(Self::new(self.geometry, sites, self.bounds)))
    }

    fn in_order(&self, len: usize, by_id: &[f64]) -> Vec<f64> {
        tabulate(len, |at| by_id[self.sites[at].id as usize])
    }

    fn replace_with_ids(&self, hits: &mut [Hit]) {
        hits.iter_mut()
            .for_each(|hit| *hit = hit.with_target(self.sites[hit.target() as usize].id));
    }

    fn separate(
        &self,
        table: &Table,
        sources: &[Source],
        hits: &[Hit],
        separations: &mut Separations,
    ) {
        separations.extend(table, sources, hits, |position| self.entry(position).0);
    }
}

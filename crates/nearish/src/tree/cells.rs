//! The tree's points and boxes. This is the only part of it that depends on the space.

use std::hint::black_box;
use std::ops::Range;
use std::sync::OnceLock;

use super::order;
use super::party::{Meeting, Parties};
use super::shapes::Shapes;
use super::site::Site;
use super::view::Views;
use crate::engine::{Hit, Source};
use crate::memory::large_vec;
use crate::parallel::{self, tabulate};
use crate::simd::{LANES, Vectors, prefetch, prefetch_all, vectorized};
use crate::space::euclidean::Straight;
use crate::space::hyperbolic::{Hyperbolic, LARGEST_RADIUS};
use crate::space::torus::Torus;
use crate::space::vast::Vast;
use crate::space::{Bins, Bounds, Geometry, Place, Region, padded};
use crate::{Points, Result, Space};

/// How many meetings ahead a node or a leaf starts loading.
const AHEAD: usize = 6;

/// Where the sites are in memory, for code that does not know their size.
#[derive(Clone, Copy)]
pub(super) struct Addresses {
    first: *const u8,
    size: usize,
}

impl Addresses {
    /// Starts loading the site at `position`, which may lie across two cache lines.
    #[inline(always)]
    pub(super) fn prefetch(self, position: usize) {
        let site = self.first.wrapping_add(position * self.size);
        prefetch(site);
        prefetch(site.wrapping_add(self.size - 1));
    }
}

/// Points in tree order. It measures distances, as bins, for whole batches of meetings.
pub(super) trait Cells: Views + Send + Sync {
    fn bins(&self) -> Bins;

    /// The level of the root, where the leaves have level 0.
    fn height(&self) -> usize;

    /// The place and the id of the point at `position`.
    fn entry(&self, position: usize) -> (Place, u32);

    /// The box around all places.
    fn bounds(&self) -> Region;

    fn bytes(&self) -> usize;

    fn addresses(&self) -> Addresses;

    /// The points at these `positions`, which become their ids, in cells with the same bins.
    fn subset(&self, positions: &[u32]) -> Result<Box<dyn Cells>>;

    /// The value of each of the `len` points, with room for padding.
    fn in_order(&self, len: usize, by_id: &[f64]) -> Vec<f64>;

    /// Replaces the position of each hit's target with its id.
    fn name(&self, hits: &mut [Hit]);

    /// The bins from each party to the children of its cell, which are of `level`, and the children
    /// that are `smaller` than the party.
    fn child_bins(
        &self,
        vectors: Vectors,
        level: usize,
        batch: &[Meeting],
        parties: &Parties,
        bins: &mut [[u32; LANES]],
        smaller: &mut [u16],
    );

    /// The bins from the members of each block to its cell, which is of `level`.
    fn member_bins(
        &self,
        vectors: Vectors,
        level: usize,
        batch: &[Meeting],
        parties: &Parties,
        bins: &mut [[u32; LANES]],
    );

    /// The bins from each source to the points of its leaf.
    fn leaf_bins(
        &self,
        vectors: Vectors,
        batch: &[Meeting],
        from: &[Source],
        bins: &mut [[u32; LANES]],
    );

    /// The bin of each pair.
    fn pair_bins(&self, pairs: &[Hit], from: &[Source], bins: &mut [u32]);
}

pub(super) struct Arranged<G: Geometry<D>, const D: usize> {
    pub(super) geometry: G,
    /// The points in tree order, padded to whole leaves.
    pub(super) sites: Vec<Site<D>>,
    /// The boxes of the cells of each level, 16 siblings together.
    pub(super) levels: Vec<Vec<G::Boxes>>,
    /// How the points lie within those, once a sum has needed it.
    pub(super) shapes: OnceLock<Vec<Vec<Shapes<D>>>>,
    bounds: Bounds<D>,
}

/// Arranges the points with these `ids` for their space.
pub(super) fn build(points: &Points, ids: Range<usize>) -> Result<Box<dyn Cells>> {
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
            arrange(points, ids, |bounds, _| Vast::new(bounds))
        }
        (Space::Hyperbolic, _) => arrange(points, ids, |bounds, _| Hyperbolic::new(bounds)),
    }
}

/// `fit` gives the geometry for the box around the sites, and for a length that suits them.
fn arrange<G: Geometry<D>, const D: usize>(
    points: &Points,
    ids: Range<usize>,
    fit: impl FnOnce(&Bounds<D>, f64) -> G,
) -> Result<Box<dyn Cells>> {
    let (sites, bounds) = order::sites(points, ids, G::split_axis)?;
    Ok(Box::new(Arranged::new(fit(&bounds, unit(&sites, &bounds)), sites, bounds)))
}

/// The size of the whole, unless outliers make that far larger than a typical leaf.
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

impl<G: Geometry<D>, const D: usize> Arranged<G, D> {
    /// Puts boxes around `sites` that are in tree order.
    fn new(geometry: G, mut sites: Vec<Site<D>>, bounds: Bounds<D>) -> Self {
        let node = |children: &[Bounds<D>]| {
            (geometry.pack(children), children.iter().copied().fold(Bounds::EMPTY, Bounds::join))
        };
        let (mut lowest, mut children) =
            (large_vec(sites.len().div_ceil(LANES * LANES)), Vec::new());
        let above_leaves = |sites: &[Site<D>]| {
            let mut leaves = [Bounds::EMPTY; LANES];
            for (leaf, sites) in leaves.iter_mut().zip(sites.chunks(LANES)) {
                *leaf = Site::around(sites);
            }
            node(&leaves[..sites.len().div_ceil(LANES)])
        };
        let nodes = |sites: &[Site<D>]| sites.chunks(LANES * LANES).map(above_leaves).unzip();
        for (boxes, bounds) in parallel::map::<_, (Vec<_>, Vec<_>)>(sites.chunks(1 << 16), nodes) {
            lowest.extend(boxes);
            children.extend(bounds);
        }
        let mut levels = vec![lowest];
        while children.len() > 1 {
            let (level, parents) = children.chunks(LANES).map(node).unzip();
            levels.push(level);
            children = parents;
        }
        if let Some(&last) = sites.last() {
            sites.resize(sites.len().next_multiple_of(LANES), last);
        }
        Self { geometry, sites, levels, shapes: OnceLock::new(), bounds }
    }
}

/// Starts loading the cell of the meeting that is [`AHEAD`] of meeting `number`, unless the one
/// before has it too.
#[inline(always)]
fn look_ahead<T>(cells: &[T], batch: &[Meeting], number: usize) {
    if number == 0 {
        batch.iter().take(AHEAD).for_each(|meeting| prefetch_all(&cells[meeting.cell() as usize]));
    }
    if let Some([before, meeting]) = batch.get(number + AHEAD - 1..=number + AHEAD)
        && before.cell() != meeting.cell()
    {
        prefetch_all(&cells[meeting.cell() as usize]);
    }
}

impl<G: Geometry<D>, const D: usize> Cells for Arranged<G, D> {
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
        Addresses { first: self.sites.as_ptr().cast(), size: size_of::<Site<D>>() }
    }

    fn subset(&self, positions: &[u32]) -> Result<Box<dyn Cells>> {
        let site = |id: u32| Site { at: self.sites[id as usize].at, id };
        let mut sites = tabulate(positions.len(), |number| site(positions[number]));
        order::arrange(vec![&mut sites], G::split_axis, &|_| ())?;
        Ok(Box::new(Self::new(self.geometry, sites, self.bounds)))
    }

    fn in_order(&self, len: usize, by_id: &[f64]) -> Vec<f64> {
        tabulate(len, |at| by_id[self.sites[at].id as usize])
    }

    fn name(&self, hits: &mut [Hit]) {
        hits.iter_mut()
            .for_each(|hit| *hit = hit.with_target(self.sites[hit.target() as usize].id));
    }

    fn child_bins(
        &self,
        vectors: Vectors,
        level: usize,
        batch: &[Meeting],
        parties: &Parties,
        bins: &mut [[u32; LANES]],
        smaller: &mut [u16],
    ) {
        let nodes = &self.levels[level][..];
        vectorized!(vectors, |simd| {
            for (number, ((meeting, bins), smaller)) in
                batch.iter().zip(bins).zip(smaller).enumerate()
            {
                if level < 2 {
                    look_ahead(nodes, batch, number);
                }
                let from = &parties.all[meeting.party() as usize].bounds;
                let sight = self.geometry.sight(simd, &nodes[meeting.cell() as usize], from);
                (*bins, *smaller) = (sight.bins.into(), sight.smaller);
            }
        });
    }

    fn member_bins(
        &self,
        vectors: Vectors,
        level: usize,
        batch: &[Meeting],
        parties: &Parties,
        bins: &mut [[u32; LANES]],
    ) {
        let nodes = &self.levels[level][..];
        vectorized!(vectors, |_simd| {
            for (meeting, bins) in batch.iter().zip(bins) {
                let (axes, cell) = (&parties.block(meeting.party()).axes, meeting.cell() as usize);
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
        batch: &[Meeting],
        from: &[Source],
        bins: &mut [[u32; LANES]],
    ) {
        let (geometry, leaves) = (self.geometry, self.sites.as_chunks::<LANES>().0);
        vectorized!(vectors, |_simd| {
            // The members of a block come one after another, and share their leaf's axes.
            let (mut axes, mut loaded) = ([[0.0; LANES]; D], u32::MAX);
            for (number, (meeting, bins)) in batch.iter().zip(bins).enumerate() {
                look_ahead(leaves, batch, number);
                if std::mem::replace(&mut loaded, meeting.cell()) != meeting.cell() {
                    for (lane, &Site { at, .. }) in
                        leaves[meeting.cell() as usize].iter().enumerate()
                    {
                        (0..D).for_each(|axis| axes[axis][lane] = at[axis]);
                    }
                }
                // Hidden from the compiler, the axes stay in memory, and are read as vectors.
                let (axes, geometry, from) =
                    (black_box(&axes), geometry, from[meeting.party() as usize].place);
                let mut row = [0; LANES];
                for (lane, bin) in row.iter_mut().enumerate() {
                    let to = std::array::from_fn(|axis| axes[axis][lane]);
                    *bin = geometry.bin(geometry.measure(&from, &to));
                }
                *bins = row;
            }
        });
    }

    fn pair_bins(&self, pairs: &[Hit], from: &[Source], bins: &mut [u32]) {
        for (pair, bin) in pairs.iter().zip(bins) {
            let Site { at, .. } = self.sites[pair.target() as usize];
            *bin = self.geometry.bin(self.geometry.measure(&from[pair.source()].place, &at));
        }
    }
}

//! The tree's points and boxes. This is the only part of it that depends on the space.

use rayon::prelude::*;

use super::order;
use super::walk::{Candidate, Visit};
use crate::engine::Probe;
use crate::memory::large_vec;
use crate::simd::{LANES, Vectors, prefetch, prefetch_all, vectorized};
use crate::space::euclidean::Straight;
use crate::space::hyperbolic::Hyperbolic;
use crate::space::torus::Torus;
use crate::space::{Bins, Bounds, Geometry, Place};
use crate::threads::checkpoint;
use crate::{Points, Result, Space};

/// How many visits ahead a node or a leaf starts loading.
const AHEAD: usize = 6;

/// A point and its id, packed so that looking at a candidate costs about one cache line.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Site<const D: usize> {
    pub(super) at: [f64; D],
    id: u32,
}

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

/// Measures distances, as bins, for whole lists of visits.
pub(super) trait Cells: Send + Sync {
    fn bins(&self) -> Bins;

    /// The number of levels of nodes.
    fn height(&self) -> usize;

    fn entry(&self, position: usize) -> (Place, u32);

    fn bytes(&self) -> usize;

    fn addresses(&self) -> Addresses;

    /// The bins of the children of each visited node at `height`.
    fn box_bins(
        &self,
        vectors: Vectors,
        height: usize,
        visits: &[Visit],
        from: &[Probe],
        bins: &mut [[u32; LANES]],
    );

    /// The bins and the ids of the points of each visited leaf.
    fn leaf_bins(
        &self,
        vectors: Vectors,
        visits: &[Visit],
        from: &[Probe],
        bins: &mut [[u32; LANES]],
        ids: &mut [[u32; LANES]],
    );

    /// The bin and the id of each candidate.
    fn candidate_bins(
        &self,
        candidates: &[Candidate],
        from: &[Probe],
        bins: &mut [u32],
        ids: &mut [u32],
    );
}

struct Arranged<G: Geometry<D>, const D: usize> {
    geometry: G,
    /// The points in tree order, padded to whole leaves.
    sites: Vec<Site<D>>,
    /// The nodes by height. The children of those at height 0 are leaves; the last is the root.
    levels: Vec<Vec<G::Boxes>>,
}

/// Arranges `points` for their space. Also returns the box around their places.
pub(super) fn build(points: &Points) -> Result<(Box<dyn Cells>, Bounds<3>)> {
    match (points.space(), points.dimension()) {
        (Space::Euclidean, 2) => arrange(points, Straight::<2>::lines),
        (Space::Euclidean, _) => arrange(points, Straight::<3>::lines),
        (Space::Torus(period), 2) => arrange(points, |_| Torus::<2>::new(period)),
        (Space::Torus(period), _) => arrange(points, |_| Torus::<3>::new(period)),
        (Space::Sphere, _) => arrange(points, Straight::<3>::chords),
        (Space::Hyperbolic, _) => arrange(points, Hyperbolic::new),
    }
}

fn arrange<G: Geometry<D>, const D: usize>(
    points: &Points,
    fit: impl FnOnce(&Bounds<D>) -> G,
) -> Result<(Box<dyn Cells>, Bounds<3>)> {
    let (mut sites, bounds) = sites(points)?;
    order::arrange(&mut sites, G::split_axis)?;
    let geometry = fit(&bounds);
    let node = |children: &[Bounds<D>]| {
        (geometry.pack(children), children.iter().copied().fold(Bounds::EMPTY, Bounds::join))
    };
    let (mut lowest, mut children) = (large_vec(sites.len().div_ceil(LANES * LANES)), Vec::new());
    let nodes = sites.par_chunks(LANES * LANES).with_min_len(64).map(|sites| {
        let mut leaves = [Bounds::EMPTY; LANES];
        leaves.iter_mut().zip(sites.chunks(LANES)).for_each(|(leaf, sites)| *leaf = around(sites));
        node(&leaves[..sites.len().div_ceil(LANES)])
    });
    nodes.unzip_into_vecs(&mut lowest, &mut children);
    let mut levels = vec![lowest];
    while children.len() > 1 {
        let (level, parents) = children.chunks(LANES).map(node).unzip();
        levels.push(level);
        children = parents;
    }
    if let Some(&last) = sites.last() {
        sites.resize(sites.len().next_multiple_of(LANES), last);
    }
    Ok((Box::new(Arranged { geometry, sites, levels }), bounds.resized()))
}

fn around<const D: usize>(sites: &[Site<D>]) -> Bounds<D> {
    Bounds::around(sites.iter().map(|site| site.at))
}

/// The points in their own order, with room for padding, and the box around them.
fn sites<const D: usize>(points: &Points) -> Result<(Vec<Site<D>>, Bounds<D>)> {
    const PIECE: usize = 1 << 20;
    let mut sites = large_vec(points.len().next_multiple_of(LANES));
    for start in (0..points.len()).step_by(PIECE) {
        checkpoint()?;
        let ids = (start..points.len().min(start + PIECE)).into_par_iter().with_min_len(4096);
        sites.par_extend(ids.map(|id| {
            let place = points.place(id);
            Site { at: std::array::from_fn(|axis| place[axis]), id: id as u32 }
        }));
    }
    let bounds = sites.par_chunks(1 << 14).map(around).reduce(|| Bounds::EMPTY, Bounds::join);
    Ok((sites, bounds))
}

/// Starts loading the cell of the visit that is [`AHEAD`] of visit `number`.
#[inline(always)]
fn look_ahead<T>(cells: &[T], visits: &[Visit], number: usize) {
    if let Some(cell) = visits.get(number + AHEAD).and_then(|visit| cells.get(visit.cell as usize))
    {
        prefetch_all(cell);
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
        (std::array::from_fn(|axis| at.get(axis).copied().unwrap_or(0.0)), id)
    }

    fn bytes(&self) -> usize {
        let nodes: usize = self.levels.iter().map(Vec::capacity).sum();
        self.sites.capacity() * size_of::<Site<D>>() + nodes * size_of::<G::Boxes>()
    }

    fn addresses(&self) -> Addresses {
        Addresses { first: self.sites.as_ptr().cast(), size: size_of::<Site<D>>() }
    }

    fn box_bins(
        &self,
        vectors: Vectors,
        height: usize,
        visits: &[Visit],
        from: &[Probe],
        bins: &mut [[u32; LANES]],
    ) {
        let nodes = &self.levels[height][..];
        vectorized!(vectors, |simd| {
            for (number, (visit, bins)) in visits.iter().zip(bins).enumerate() {
                if height < 2 {
                    look_ahead(nodes, visits, number);
                }
                *bins = self
                    .geometry
                    .box_bins(simd, &nodes[visit.cell as usize], &from[visit.walker as usize].place)
                    .into();
            }
        });
    }

    fn leaf_bins(
        &self,
        vectors: Vectors,
        visits: &[Visit],
        from: &[Probe],
        bins: &mut [[u32; LANES]],
        ids: &mut [[u32; LANES]],
    ) {
        let leaves = self.sites.as_chunks::<LANES>().0;
        vectorized!(vectors, |_simd| {
            for (number, ((visit, bins), ids)) in visits.iter().zip(bins).zip(ids).enumerate() {
                look_ahead(leaves, visits, number);
                let (leaf, from) =
                    (&leaves[visit.cell as usize], from[visit.walker as usize].place);
                // With each axis in an array of its own, the second loop runs in vector lanes.
                let mut axes = [[0.0; LANES]; D];
                for (lane, &Site { at, id }) in leaf.iter().enumerate() {
                    (0..D).for_each(|axis| axes[axis][lane] = at[axis]);
                    ids[lane] = id;
                }
                for (lane, bin) in bins.iter_mut().enumerate() {
                    *bin = self.geometry.bin(&from, &std::array::from_fn(|axis| axes[axis][lane]));
                }
            }
        });
    }

    fn candidate_bins(
        &self,
        candidates: &[Candidate],
        from: &[Probe],
        bins: &mut [u32],
        ids: &mut [u32],
    ) {
        for ((candidate, bin), id) in candidates.iter().zip(bins).zip(ids) {
            let Site { at, id: own } = self.sites[candidate.position as usize];
            *id = own;
            *bin = self.geometry.bin(&from[usize::from(candidate.walker)].place, &at);
        }
    }
}

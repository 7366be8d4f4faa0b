//! The arrays that hold a tree: its points in order, and the boxes of its cells.

use super::site::Site;
use crate::memory::large_vec;
use crate::parallel;
use crate::simd::{LANES, prefetch};
use crate::space::{Bounds, Geometry};

pub(super) struct Storage<G: Geometry<D>, const D: usize> {
    pub(super) geometry: G,
    /// The points in tree order, padded to whole leaves.
    pub(super) sites: Vec<Site<D>>,
    /// The boxes of the cells of each level, 16 siblings together.
    pub(super) levels: Vec<Vec<G::Boxes>>,
    pub(super) bounds: Bounds<D>,
}

impl<G: Geometry<D>, const D: usize> Storage<G, D> {
    /// Puts boxes around `sites` that are in tree order.
    pub(super) fn new(geometry: G, mut sites: Vec<Site<D>>, bounds: Bounds<D>) -> Self {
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
        Self { geometry, sites, levels, bounds }
    }

    pub(super) fn addresses(&self) -> Addresses {
        Addresses { first: self.sites.as_ptr().cast(), size: size_of::<Site<D>>() }
    }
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

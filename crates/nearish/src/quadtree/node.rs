//! The nodes of the polar quadtree: splitting, insertion and removal.

use super::Layout;
use super::cell::Cell;
use super::plane::{Plane, Polar};
use crate::threads::checkpoint;

/// No cell this deep is split. Its angles differ in their last digits at most.
const DEEPEST: usize = 60;

/// A point in a leaf.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// The coordinates as they were given. Distances are measured with these.
    pub(super) point: [f64; 2],
    pub(super) polar: Polar,
    pub(super) weight: f64,
    pub(super) id: u32,
}

impl Entry {
    pub(super) fn new(plane: Plane, point: &[f64], id: u32, weight: f64) -> Self {
        Self { point: [point[0], point[1]], polar: plane.polar(point), weight, id }
    }
}

#[derive(Clone)]
pub(super) struct Node {
    pub(super) cell: Cell,
    /// No point below weighs more.
    pub(super) heaviest: f64,
    /// The node is built anew when it has more points than this.
    limit: usize,
    pub(super) content: Content,
}

#[derive(Clone)]
pub(super) enum Content {
    Leaf(Vec<Entry>),
    /// In the order of [`Cell::split`].
    Children(Box<[Node; 4]>),
}

impl Node {
    /// The subtree for `cell` that holds `entries`. The work may be `shared` with other threads.
    pub(super) fn build(cell: Cell, entries: &mut [Entry], layout: &Layout, shared: bool) -> Self {
        let size = entries.len();
        let cell = Cell { size, ..cell };
        let coincide = || entries.iter().all(|entry| entry.polar == entries[0].polar);
        // An interrupted build makes large leaves of what is left, so the tree is always complete.
        if size <= layout.capacity || cell.depth == DEEPEST || coincide() || checkpoint().is_err() {
            let heaviest = entries.iter().map(|entry| entry.weight).fold(0.0, f64::max);
            let limit = if size <= layout.capacity { layout.capacity } else { 2 * size };
            return Self { cell, heaviest, limit, content: Content::Leaf(entries.to_vec()) };
        }

        let (mid_r, limit) = match &layout.radial {
            Some(radial) => (radial.halve(cell.min_r, cell.max_r), usize::MAX),
            None => (median_radius(entries).min(cell.max_r), 2 * size),
        };
        let ring = |entries: &mut [Entry], cells: [Cell; 2]| {
            let (first, second) = partition(entries, |entry| entry.polar.phi < cell.mid_phi());
            [
                Self::build(cells[0], first, layout, shared),
                Self::build(cells[1], second, layout, shared),
            ]
        };
        let (inner, outer) = partition(entries, |entry| entry.polar.r < mid_r);
        let [a, b, c, d] = cell.split(mid_r);
        let ([a, b], [c, d]) = match shared && size > 1 << 14 {
            true => crate::parallel::join(|| ring(inner, [a, b]), || ring(outer, [c, d])),
            false => (ring(inner, [a, b]), ring(outer, [c, d])),
        };
        let heaviest = a.heaviest.max(b.heaviest).max(c.heaviest).max(d.heaviest);
        Self { cell, heaviest, limit, content: Content::Children(Box::new([a, b, c, d])) }
    }

    pub(super) fn insert(&mut self, entry: Entry, layout: &Layout) {
        self.cell.size += 1;
        self.heaviest = self.heaviest.max(entry.weight);
        match &mut self.content {
            Content::Leaf(entries) => entries.push(entry),
            Content::Children(children) => responsible(children, entry.polar).insert(entry, layout),
        }
        if self.cell.size > self.limit {
            self.rebuild(layout);
        }
    }

    /// Removes point `id`, which is in this subtree at `polar`.
    pub(super) fn remove(&mut self, polar: Polar, id: u32, layout: &Layout) {
        self.cell.size -= 1;
        match &mut self.content {
            Content::Leaf(entries) => entries.retain(|entry| entry.id != id),
            Content::Children(children) => {
                responsible(children, polar).remove(polar, id, layout);
                if self.cell.size <= layout.capacity / 2 {
                    self.rebuild(layout);
                }
            }
        }
    }

    fn rebuild(&mut self, layout: &Layout) {
        let mut all = Vec::with_capacity(self.cell.size);
        self.visit(&mut |node| {
            if let Content::Leaf(entries) = &node.content {
                all.extend(entries);
            }
        });
        *self = Self::build(self.cell, &mut all, layout, false);
    }

    /// Moves the outer edge of every cell at the rim to `radius`.
    pub(super) fn extend_rim(&mut self, radius: f64) {
        self.cell.max_r = radius;
        if let Content::Children(children) = &mut self.content {
            children[2..].iter_mut().for_each(|child| child.extend_rim(radius));
        }
    }

    /// Calls `visitor` for this node and then for all below it.
    pub(super) fn visit(&self, visitor: &mut impl FnMut(&Self)) {
        visitor(self);
        if let Content::Children(children) = &self.content {
            children.iter().for_each(|child| child.visit(visitor));
        }
    }
}

/// The child that is responsible for a point.
fn responsible(children: &mut [Node; 4], polar: Polar) -> &mut Node {
    let Cell { min_r: mid_r, min_phi: mid_phi, .. } = children[3].cell;
    &mut children[2 * usize::from(polar.r >= mid_r) + usize::from(polar.phi >= mid_phi)]
}

/// A radius that halves the entries, and has at least one of them inside it.
fn median_radius(entries: &[Entry]) -> f64 {
    let mut radii: Vec<f64> = entries.iter().map(|entry| entry.polar.r).collect();
    let (lower, median, _) = radii.select_nth_unstable_by(entries.len() / 2, f64::total_cmp);
    if lower.iter().any(|r| r < median) { *median } else { median.next_up() }
}

/// Splits `entries` into those that are `first` and the others.
fn partition(
    entries: &mut [Entry],
    first: impl Fn(&Entry) -> bool,
) -> (&mut [Entry], &mut [Entry]) {
    let split = crate::tree::partition(entries, first);
    entries.split_at_mut(split)
}

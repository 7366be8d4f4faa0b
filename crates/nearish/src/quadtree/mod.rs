//! The polar quadtree of von Looz and Meyerhenke, for point sets that change.
//!
//! The code follows the paper, to be read beside it. For points that stay as they are,
//! [`Index`](crate::Index) is several times as fast.
//!
//! ```
//! use nearish::quadtree::Quadtree;
//! use nearish::{Points, Space};
//!
//! let mut herd = Quadtree::new(&Points::new(Space::Euclidean, [[0.0, 0.0], [9.0, 0.0]])?)?;
//! let calf = herd.insert(&[1.0, 0.0])?;
//! herd.move_to(0, &[50.0, 50.0])?;
//! assert_eq!(herd.sample(&[0.0, 0.0], &"step(2)".parse()?, 1)?, [calf]);
//! # Ok::<(), nearish::Error>(())
//! ```

mod cell;
mod node;
mod plane;
mod query;
mod radial;
#[cfg(test)]
mod tests;

use std::fmt;

pub use self::cell::Cell;
use self::node::{Entry, Node};
use self::plane::Plane;
pub use self::query::Algorithm;
pub(crate) use self::query::Searcher;
pub use self::radial::Radial;
use crate::error::require;
use crate::memory::ensure_memory;
use crate::parallel::tabulate;
use crate::space::{Bounds, Region};
use crate::{Error, Points, Result, Space};

/// How a [`Quadtree`] splits its cells.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Layout {
    /// The most points in a leaf, unless they coincide. The default is 32.
    pub capacity: usize,
    /// The distribution of the radii around the origin, if it is known. Cells then split into
    /// rings of equal probability mass, and no point may lie outside its disk. Otherwise they split
    /// at the median radius of their points, and the disk grows as needed.
    pub radial: Option<Radial>,
}

impl Default for Layout {
    fn default() -> Self {
        Self { capacity: 32, radial: None }
    }
}

/// Points in the Euclidean or the hyperbolic plane that can be inserted, removed and moved.
///
/// If most points move between queries, a new [`Index`](crate::Index) is far faster.
///
/// A point keeps its number for as long as it exists, and a removed point's number is never used
/// again.
///
/// # Runtime
///
/// For points from the layout's radial distribution, a change takes O(log n) time and a query
/// O((|N| + √n) log n), with high probability, where N is the result. Without a distribution, a
/// subtree is rebuilt when its size has doubled, so a change takes O(log² n) on average in any
/// order of insertion. The tree takes about 80 bytes a point.
#[derive(Clone)]
pub struct Quadtree {
    space: Space,
    plane: Plane,
    layout: Layout,
    root: Node,
    /// The coordinates of each point by number, until it is removed.
    points: Vec<Option<[f64; 2]>>,
    weights: Option<Vec<f64>>,
    /// A box around every place that the tree has held.
    bounds: Region,
}

impl Quadtree {
    /// Builds a tree with the default layout. The points' weights, if any, are target weights.
    ///
    /// # Errors
    ///
    /// Unless the points are in the Euclidean or the hyperbolic plane.
    pub fn new(points: &Points) -> Result<Self> {
        Self::with_layout(points, Layout::default())
    }

    /// Builds a tree with the given layout.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), and if the capacity is 0 or a point is outside the layout's disk.
    pub fn with_layout(points: &Points, layout: Layout) -> Result<Self> {
        require(layout.capacity > 0, "capacity", "at least 1", layout.capacity)?;
        let (len, bounds) = (points.len(), points.bounds());
        ensure_memory(|| format!("a quadtree of {len} points"), 150 * len as u64)?;
        let plane = Plane::of(points, Some(&bounds).filter(|_| layout.radial.is_none()))?;
        let entry = |id| Entry::new(plane, points.point(id), id as u32, points.weight(id));
        let mut entries: Vec<Entry> = tabulate(len, entry);
        let mut radius = 0.0f64;
        for (row, entry) in entries.iter().enumerate() {
            layout.admit(entry).map_err(|problem| Error::Point { row, problem })?;
            radius = radius.max(entry.polar.r);
        }
        let disk = Cell::disk(layout.radial.as_ref().map_or(radius, Radial::radius));
        let root = Node::build(disk, &mut entries, &layout, true);
        crate::threads::checkpoint()?;
        let (space, weights) = (points.space().clone(), points.weights().map(<[f64]>::to_vec));
        let points = points.iter().map(|point| Some([point[0], point[1]])).collect();
        Ok(Self { space, plane, layout, root, points, weights, bounds })
    }

    /// The number of points that are in the tree now.
    pub fn len(&self) -> usize {
        self.root.cell.size
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The coordinates of point `id`, or `None` if there is no such point.
    pub fn get(&self, id: u32) -> Option<[f64; 2]> {
        *self.points.get(id as usize)?
    }

    /// Adds a point of weight 1, and returns its number.
    ///
    /// # Errors
    ///
    /// If the point is not in the tree's space, or is outside the layout's disk.
    pub fn insert(&mut self, point: &[f64]) -> Result<u32> {
        let id = self.points.len();
        require(id < Points::MAX, "points", "at most 2,147,483,647 in a tree's lifetime", id + 1)?;
        let entry = self.admit(point, id as u32, 1.0)?;
        self.points.push(None);
        self.weights.iter_mut().for_each(|weights| weights.push(1.0));
        self.attach(entry);
        Ok(entry.id)
    }

    /// Removes point `id`, and returns its coordinates.
    ///
    /// # Errors
    ///
    /// If the tree has no such point.
    pub fn remove(&mut self, id: u32) -> Result<[f64; 2]> {
        let point = self.points.get_mut(id as usize).and_then(Option::take);
        let point =
            point.ok_or_else(|| Error::parameter("id", format!("there is no point {id}")))?;
        self.root.remove(self.plane.polar(&point), id, &self.layout);
        Ok(point)
    }

    /// Moves point `id`. It keeps its number and its weight.
    ///
    /// # Errors
    ///
    /// As for [`insert`](Self::insert) and [`remove`](Self::remove). The tree is then unchanged.
    pub fn move_to(&mut self, id: u32, point: &[f64]) -> Result<()> {
        let entry = self.admit(point, id, self.weight(id))?;
        self.remove(id)?;
        self.attach(entry);
        Ok(())
    }

    /// The number of levels below the root.
    pub fn height(&self) -> usize {
        self.cells().iter().map(|cell| cell.depth).max().unwrap_or(0)
    }

    /// Every cell, each before its children. In the Euclidean plane without a radial distribution,
    /// their polar coordinates are about the middle of the first points' bounding box.
    pub fn cells(&self) -> Vec<Cell> {
        let mut cells = Vec::new();
        self.root.visit(&mut |node| cells.push(node.cell));
        cells
    }

    /// The infimum and the supremum of the distance from `point` to the points of `cell`.
    ///
    /// # Errors
    ///
    /// If the point is not in the tree's space.
    pub fn distance_bounds(&self, cell: &Cell, point: &[f64]) -> Result<(f64, f64)> {
        self.space.admit("point", point, 2)?;
        let polar = self.plane.polar(point);
        Ok((cell.infimum(self.plane, polar, 0.0), cell.supremum(self.plane, polar)))
    }

    fn weight(&self, id: u32) -> f64 {
        self.weights.as_ref().and_then(|weights| weights.get(id as usize).copied()).unwrap_or(1.0)
    }

    fn admit(&self, point: &[f64], id: u32, weight: f64) -> Result<Entry> {
        self.space.admit("point", point, 2)?;
        let entry = Entry::new(self.plane, point, id, weight);
        self.layout.admit(&entry).map_err(|problem| Error::parameter("point", problem))?;
        Ok(entry)
    }

    fn attach(&mut self, entry: Entry) {
        if entry.polar.r > self.root.cell.max_r {
            self.root.extend_rim(self.plane.room_beyond(entry.polar.r));
        }
        self.points[entry.id as usize] = Some(entry.point);
        self.bounds = self.bounds.join(Bounds::around([self.space.embed(&entry.point)]));
        self.root.insert(entry, &self.layout);
    }
}

impl Layout {
    fn admit(&self, entry: &Entry) -> Result<(), String> {
        match self.radial.as_ref().map(Radial::radius) {
            Some(radius) if entry.polar.r > radius => Err(format!(
                "its radius {} is outside the distribution's disk of radius {radius}; without a \
                 radial distribution, the disk grows as needed",
                entry.polar.r
            )),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Quadtree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { space, layout, .. } = self;
        write!(f, "Quadtree {{ space: {space:?}, len: {}, layout: {layout:?} }}", self.len())
    }
}

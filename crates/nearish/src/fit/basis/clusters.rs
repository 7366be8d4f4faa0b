//! Finds the clusters of points that are far enough from a place to be summed as a whole.
//!
//! Let s be the squared distance, or on the sphere the squared chord. The *far pieces* are ranges of s
//! that overlap. If all pairs of a place and a cluster lie in one of them, the moments of those pairs
//! follow exactly from the cluster's [multipoles](super::multipoles). So the only error is that of the
//! kernel's polynomial on the piece, as for a single pair.

use std::ops::Range;

use crate::simd::{higher, lower};
use crate::space::Place;
use crate::space::sphere::{EARTH_RADIUS, arc};
use crate::threads::checkpoint;
use crate::{Index, Result, Space};

pub(crate) type Point = [f64; 3];

pub(crate) fn point(place: &Place) -> Point {
    [place[0], place[1], place[2]]
}

/// The most points of a leaf.
const LEAF: usize = 32;
/// For each level, the bits of s after the first that number a piece, and the ratio of a piece's ends.
/// With a power law, the polynomials are off by about 10⁻⁴ at the first level, and 10⁻⁸ at the last.
const LEVELS: [(u32, f64); 4] = [(1, 2.4), (2, 1.7), (2, 1.62), (3, 1.3)];
/// A cluster costs as much as this many pairs: for each of its points, and for each place that sees it.
const COST: usize = 10;

/// The far pieces of one level. The farthest is the first.
#[derive(Clone)]
pub(crate) struct FarPieces {
    /// The bits of s that are dropped to number its piece, and what is left of them in the first piece.
    shift: u32,
    first: u64,
    count: usize,
    ratio: f64,
    is_sphere: bool,
    /// The number of coordinates that multipoles need.
    pub(crate) axes: usize,
}

impl FarPieces {
    /// Those for the `distances` among the points of an `index`, unless its space has none.
    pub(crate) fn new(index: &Index, [least, greatest]: [f64; 2], level: usize) -> Option<Self> {
        let (is_sphere, [least, greatest]) = match index.space() {
            Space::Euclidean if (1e-100..1e100).contains(&greatest) => (false, [least, greatest]),
            // Toward the antipode, the distance is no smooth function of the chord.
            Space::Sphere => (true, [least, greatest].map(|d| (d / EARTH_RADIUS).min(1.0))),
            _ => return None,
        };
        let (bits, ratio) = LEVELS[level];
        let shift = f64::MANTISSA_DIGITS - 1 - bits;
        let [last, first] =
            [least.max(greatest / 65_536.0), greatest].map(|d| (d * d).to_bits() >> shift);
        let axes = if is_sphere { 3 } else { index.dimension().max(2) };
        Some(Self { shift, first, count: (first - last + 1) as usize, ratio, is_sphere, axes })
    }

    pub(crate) fn len(&self) -> usize {
        self.count
    }

    /// The middle of a `piece`, and half its width. A pair's x is linear in s.
    #[inline(always)]
    pub(crate) fn span(&self, piece: usize) -> [f64; 2] {
        let start = f64::from_bits((self.first - piece as u64) << self.shift);
        [start * (self.ratio + 1.0) / 2.0, start * (self.ratio - 1.0) / 2.0]
    }

    /// The distance at an `x` of a `piece`.
    pub(crate) fn distance(&self, piece: usize, x: f64) -> f64 {
        let [middle, half] = self.span(piece);
        let length = (middle + x * half).sqrt();
        if self.is_sphere { arc(length) } else { length }
    }

    /// The piece that holds all pairs of a `place` and a box, if one does.
    #[inline(always)]
    fn piece(&self, place: &Point, [low, high]: &[Point; 2]) -> Option<usize> {
        let (mut least, mut greatest) = (0.0, 0.0);
        for axis in 0..3 {
            let [below, above] = [low[axis] - place[axis], place[axis] - high[axis]];
            let [gap, reach] = [higher(higher(below, above), 0.0), lower(below, above)];
            least += gap * gap;
            greatest += reach * reach;
        }
        let bits = f64::to_bits(least) >> self.shift;
        let piece = self.first.wrapping_sub(bits) as usize;
        let fits = greatest <= f64::from_bits(bits << self.shift) * self.ratio;
        (fits && piece < self.count).then_some(piece)
    }
}

/// Some points, and the queries that sum them as a whole.
pub(crate) struct Cluster<'a> {
    /// The number and the coordinates of each point.
    pub(crate) points: &'a [(usize, Point)],
    pub(crate) corners: [Point; 2],
    /// The number of each query, and its far piece.
    pub(crate) queries: &'a [(usize, usize)],
}

/// A k-d tree. Each node is split into halves, and the children of node i are 2i and 2i + 1.
pub(crate) struct Tree {
    points: Vec<(usize, Point)>,
    boxes: Vec<[Point; 2]>,
}

impl Tree {
    pub(crate) fn new(points: impl Iterator<Item = Point>) -> Self {
        let mut points: Vec<_> = points.enumerate().collect();
        let mut boxes = vec![[[0.0; 3]; 2]; 2 * points.len().div_ceil(LEAF).next_power_of_two()];
        let mut open = vec![(1, &mut points[..])];
        while let Some((node, points)) = open.pop() {
            let corner = |pick: fn(f64, f64) -> f64| {
                let both = |a: Point, b: Point| [0, 1, 2].map(|axis| pick(a[axis], b[axis]));
                points.iter().map(|(_, own)| *own).reduce(both).unwrap_or_default()
            };
            let [low, high] = [corner(lower), corner(higher)];
            boxes[node] = [low, high];
            if points.len() > LEAF {
                let width = |axis: &usize| high[*axis] - low[*axis];
                let axis = (0..3).max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
                let half = points.len() / 2;
                points.select_nth_unstable_by(half, |a, b| a.1[axis].total_cmp(&b.1[axis]));
                let (left, right) = points.split_at_mut(half);
                open.extend([(2 * node, left), (2 * node + 1, right)]);
            }
        }
        Self { points, boxes }
    }

    /// The number of the point at each position.
    pub(crate) fn order(&self) -> impl Iterator<Item = usize> {
        self.points.iter().map(|(number, _)| *number)
    }

    /// Calls `visit` for each cluster that pays, if it has an `overhead` of so many pairs. Returns the
    /// positions that are left to each of the `queries`.
    pub(crate) fn traverse(
        &self,
        (pieces, overhead): (&FarPieces, usize),
        queries: &[Point],
        visit: &mut dyn FnMut(Cluster),
    ) -> Result<Vec<Vec<Range<usize>>>> {
        let (mut left, mut far) = (vec![Vec::<Range<usize>>::new(); queries.len()], Vec::new());
        // The queries of each open node are a range of this stack.
        let mut stack: Vec<usize> = (0..queries.len()).collect();
        let mut open = vec![(1, 0..self.points.len(), 0..stack.len())];
        while let Some((node, positions, own)) = open.pop() {
            checkpoint()?;
            stack.truncate(own.end);
            far.clear();
            let (corners, size) = (self.boxes[node], positions.len());
            for at in own.clone() {
                let query = stack[at];
                match pieces.piece(&queries[query], &corners) {
                    Some(piece) => far.push((query, piece)),
                    None => stack.push(query),
                }
            }
            let pays = far.len() * size > overhead.saturating_add(COST * (far.len() + size));
            let near = if pays { own.end..stack.len() } else { own };
            if pays {
                visit(Cluster { points: &self.points[positions.clone()], corners, queries: &far });
            }
            if size > LEAF && !near.is_empty() {
                let middle = positions.start + size / 2;
                open.push((2 * node + 1, middle..positions.end, near.clone()));
                open.push((2 * node, positions.start..middle, near));
                continue;
            }
            for query in &stack[near] {
                match left[*query].last_mut() {
                    Some(last) if last.end == positions.start => last.end = positions.end,
                    _ => left[*query].push(positions.clone()),
                }
            }
        }
        Ok(left)
    }
}

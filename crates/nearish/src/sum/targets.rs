//! The targets of a sum, in a binary tree over the order of an index.
//!
//! Halving nodes suits sums better than the 16 children of the sampler's tree, because each node
//! can be nearly as large as its distance allows.

use std::array::from_fn;
use std::sync::{Mutex, OnceLock};

use super::Response;
use super::metric::{Extent, Metric, Point, PointLanes};
use crate::engine::Engine;
use crate::kernel::KernelApproximation;
use crate::memory::ensure_memory;
use crate::parallel;
use crate::simd::{LANES, Lanes, prefetch_all};
use crate::space::Region;
use crate::tree::middle;
use crate::{Result, Space};

/// The number of powers of the weights that each node has the sum of.
pub(super) const POWER_SUMS: usize = 5;
/// About the bytes that the tree and its moments take for each point.
const BYTES_EACH: u64 = 110;

/// What the moments of the nodes are good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Order {
    /// Whether they reach the degrees that tolerances down to 10⁻⁹ need.
    pub(super) is_fine: bool,
    /// The number of terms of the response that have polynomials.
    pub(super) powers: usize,
    /// Whether they are for a kernel with directions.
    pub(super) has_directions: bool,
}

impl Order {
    pub(crate) fn new(relative_tolerance: f64, response: &Response, has_directions: bool) -> Self {
        let is_fine = relative_tolerance > 0.0 && relative_tolerance < 3e-5;
        let powers = match is_fine {
            _ if response.is_linear() || has_directions => 1,
            true => 4,
            false => 2,
        };
        Self { is_fine, powers, has_directions }
    }

    /// The degree of the polynomial for one `power` of the kernel, in a node of `len` points with
    /// so many `axes`. It is kept so low that the moments cost less than the points would.
    fn degree(self, len: u32, axes: usize, power: usize) -> usize {
        let degrees = match (self.is_fine, axes) {
            (false, 2) => [2, 5, 5, 5, 5, 5, 5],
            (false, _) => [2, 3, 4, 5, 5, 5, 5],
            (true, 2) => [4, 5, 7, 9, 11, 11, 11],
            (true, _) => [3, 4, 5, 7, 8, 9, 11],
        };
        let doublings = (len.max(16).ilog2() - 4).min(6) as usize;
        (degrees[doublings] + 2usize).saturating_sub(2 * power).max(2)
    }
}

/// What a traversal looks at first comes first.
#[repr(C)]
pub(super) struct Node {
    pub(super) extent: Extent,
    /// The position of its first point, and the number of its points.
    pub(super) start: u32,
    pub(super) len: u32,
    first_child: u32,
    /// The number of its points whose weight is above 0, and the least and the greatest such
    /// weight.
    pub(super) count: u32,
    pub(super) lightest: f64,
    pub(super) heaviest: f64,
    /// The sums of the first, second and further powers of each weight's share of the greatest.
    pub(super) power_sums: [f64; POWER_SUMS],
    /// The degree of its polynomial for each power of the kernel.
    degrees: [u8; 4],
    /// Its moments, from their first use on.
    pub(super) moments: OnceLock<Box<[f64]>>,
}

impl Node {
    /// The numbers of its children, given its own `number`. They mean nothing for a leaf.
    #[inline(always)]
    pub(super) fn children(&self, number: u32) -> [u32; 2] {
        [self.first_child, number.wrapping_sub(1)]
    }

    #[inline(always)]
    pub(super) fn degree(&self, power: usize) -> usize {
        self.degrees[power - 1].into()
    }

    pub(super) fn is_leaf(&self) -> bool {
        self.len as usize <= LANES
    }

    pub(super) fn leaves(&self) -> std::ops::Range<usize> {
        self.start as usize / LANES..((self.start + self.len) as usize).div_ceil(LANES)
    }

    fn leaf(start: usize, len: usize, points: &PointLanes, weights: &Lanes) -> Self {
        let positive = || weights.iter().copied().filter(|weight| *weight > 0.0);
        let heaviest = positive().fold(0.0, f64::max);
        let mut power_sums = [0.0; POWER_SUMS];
        for share in positive().map(|weight| weight / heaviest) {
            power_sums.iter_mut().fold(share, |power, sum| (*sum += power, power * share).1);
        }
        Self {
            extent: Extent::around((0..len).map(|lane| from_fn(|axis| points[axis][lane]))),
            start: start as u32,
            len: len as u32,
            count: positive().count() as u32,
            lightest: positive().fold(f64::INFINITY, f64::min),
            heaviest,
            power_sums,
            first_child: 0,
            degrees: [0; 4],
            moments: OnceLock::new(),
        }
    }

    fn above(children: [&Self; 2]) -> Self {
        let [first, second] = children;
        let heaviest = first.heaviest.max(second.heaviest);
        let mut power_sums = [0.0; POWER_SUMS];
        for child in children.into_iter().filter(|child| child.count > 0) {
            let share = child.heaviest / heaviest;
            let sums = power_sums.iter_mut().zip(child.power_sums);
            sums.fold(share, |power, (sum, own)| (*sum += power * own, power * share).1);
        }
        Self {
            extent: first.extent.join(second.extent),
            start: first.start,
            len: first.len + second.len,
            count: first.count + second.count,
            lightest: first.lightest.min(second.lightest),
            heaviest,
            power_sums,
            first_child: 0,
            degrees: [0; 4],
            moments: OnceLock::new(),
        }
    }
}

/// The indexed points with some weights, made ready for sums.
pub(crate) struct Targets {
    pub(super) metric: Metric,
    pub(crate) order: Order,
    /// The number of coordinates that are stored, which is 2 or 3.
    pub(super) axes: usize,
    /// For each leaf, each of its coordinates and then its weights. Spare lanes repeat the last
    /// point, with the weight 0.
    lanes: Vec<Lanes>,
    /// Each node follows its second child, and that subtree follows the first child.
    pub(super) nodes: Vec<Node>,
    /// The approximations that the threads of the latest sum made, which the next may use again.
    pub(super) approximations: Mutex<Vec<KernelApproximation>>,
}

impl Targets {
    /// The `len` points of an `engine`, which lie within `bounds`. `weight` gives the weight at
    /// each position.
    pub(crate) fn new(
        engine: &dyn Engine,
        len: usize,
        (space, bounds): (&Space, &Region),
        weight: &(dyn Fn(usize) -> f64 + Sync),
        order: Order,
    ) -> Result<Self> {
        ensure_memory(
            || format!("sums over {len} points"),
            engine.bytes() as u64 + BYTES_EACH * len as u64,
        )?;
        let metric = Metric::new(space, bounds);
        let is_flat = metric.is_straight()
            && *space != Space::Sphere
            && bounds.low[2] == 0.0
            && bounds.high[2] == 0.0;
        let axes = if is_flat { 2 } else { 3 };
        let mut lanes =
            crate::memory::advised(vec![[0.0; LANES]; (axes + 1) * len.div_ceil(LANES)]);
        parallel::map(lanes.chunks_mut(256 * (axes + 1)).enumerate(), |(piece, leaves)| {
            for (leaf, lanes) in (256 * piece..).zip(leaves.chunks_mut(axes + 1)) {
                for (lane, position) in (LANES * leaf..LANES * (leaf + 1)).enumerate() {
                    let point = metric.point(&engine.entry(position.min(len - 1)).0);
                    (0..axes).for_each(|axis| lanes[axis][lane] = point[axis]);
                    lanes[axes][lane] = if position < len { weight(position) } else { 0.0 };
                }
            }
        });
        let nodes = crate::memory::large_vec(2 * len.div_ceil(LANES));
        let mut targets =
            Self { metric, order, axes, lanes, nodes, approximations: Mutex::default() };
        if len > 0 {
            targets.add_nodes(0, len);
        }
        crate::threads::checkpoint().map(|()| targets)
    }

    /// Adds the subtree over `len` positions from `start` on.
    fn add_nodes(&mut self, start: usize, len: usize) {
        let node = if len <= LANES {
            Node::leaf(start, len, &self.points(start / LANES), self.weights(start / LANES))
        } else {
            self.add_nodes(start, middle(len));
            let first = self.nodes.len() - 1;
            self.add_nodes(start + middle(len), len - middle(len));
            let children = [&self.nodes[first], &self.nodes[self.nodes.len() - 1]];
            Node { first_child: first as u32, ..Node::above(children) }
        };
        let degrees = from_fn(|at| self.order.degree(node.len, self.axes, at + 1) as u8);
        self.nodes.push(Node { degrees, ..node });
    }

    /// The numbers of the leaves in the subtree of the node with this `number`.
    #[inline(always)]
    pub(super) fn leaves_below(&self, number: u32) -> impl Iterator<Item = u32> {
        let count = self.nodes[number as usize].len.div_ceil(LANES as u32);
        (number + 2 - 2 * count..number + 1).filter(|below| self.nodes[*below as usize].is_leaf())
    }

    /// Starts loading the points and the weights of a `leaf`.
    #[inline(always)]
    pub(super) fn prefetch(&self, leaf: usize) {
        self.lanes[leaf * (self.axes + 1)..][..self.axes + 1]
            .iter()
            .for_each(|lanes| prefetch_all(lanes));
    }

    /// The points of a `leaf`. Only the stored axes have a meaning.
    #[inline(always)]
    pub(super) fn stored_points(&self, leaf: usize) -> &PointLanes {
        self.lanes[leaf * (self.axes + 1)..].first_chunk().unwrap_or(&[[0.0; LANES]; 3])
    }

    #[inline(always)]
    pub(super) fn points(&self, leaf: usize) -> PointLanes {
        let own = &self.lanes[leaf * (self.axes + 1)..][..3];
        [own[0], own[1], if self.axes == 3 { own[2] } else { [0.0; LANES] }]
    }

    #[inline(always)]
    pub(super) fn point(&self, leaf: usize, lane: usize) -> Point {
        let own = &self.lanes[leaf * (self.axes + 1)..][..3];
        [own[0][lane], own[1][lane], if self.axes == 3 { own[2][lane] } else { 0.0 }]
    }

    #[inline(always)]
    pub(super) fn weights(&self, leaf: usize) -> &Lanes {
        &self.lanes[leaf * (self.axes + 1) + self.axes]
    }
}

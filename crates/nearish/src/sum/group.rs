//! Sources that are summed together.

use std::array::from_fn;

use super::metric::{Extent, Metric, PointLanes};
use super::targets::Node;
use crate::engine::Source;
use crate::simd::{LANES, Lanes};

/// Up to 16 nearby sources, one in each lane. The spare lanes repeat the last one.
pub(super) struct Group<'a> {
    pub(super) sources: &'a [Source],
    pub(super) points: PointLanes,
    /// The sources' weights, and 0 in the spare lanes.
    pub(super) weights: Lanes,
    /// The least weight above 0, and the greatest.
    pub(super) lightest: f64,
    pub(super) heaviest: f64,
    pub(super) extent: Extent,
    /// The leaf that holds the sources themselves, if they are targets too.
    pub(super) own_leaf: Option<usize>,
}

impl<'a> Group<'a> {
    /// If the `sources` are targets too, they must be in one leaf.
    pub(super) fn new(sources: &'a [Source], metric: Metric) -> Self {
        let each: [_; LANES] =
            from_fn(|lane| metric.point(&sources[lane.min(sources.len() - 1)].place));
        let weights: Lanes = from_fn(|lane| sources.get(lane).map_or(0.0, |source| source.weight));
        Self {
            sources,
            points: from_fn(|axis| each.map(|point| point[axis])),
            weights,
            lightest: weights
                .into_iter()
                .filter(|weight| *weight > 0.0)
                .fold(f64::INFINITY, f64::min),
            heaviest: weights.into_iter().fold(0.0, f64::max),
            extent: Extent::around(each),
            own_leaf: (sources[0].own != u32::MAX).then_some(sources[0].own as usize / LANES),
        }
    }

    /// Whether the sources are among the targets in a `node`.
    #[inline(always)]
    pub(super) fn is_within(&self, node: &Node) -> bool {
        self.own_leaf.is_some_and(|leaf| node.leaves().contains(&leaf))
    }

    pub(super) fn is_single(&self) -> bool {
        self.sources.len() == 1
    }
}

/// A sum and its error for each lane.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub(super) values: Lanes,
    pub(super) errors: Lanes,
}

impl Sums {
    #[inline(always)]
    pub(super) fn add(&mut self, other: &Self) {
        for lane in 0..LANES {
            self.values[lane] += other.values[lane];
            self.errors[lane] += other.errors[lane];
        }
    }
}

//! The index: a point set made ready for queries.

pub(crate) mod balls;
mod batch;
mod count;
mod expected;
mod neighborhoods;
mod pair_sum;
mod race;
mod sampled_total;
mod sources;
pub(crate) mod spacing;
#[cfg(test)]
mod tests;
pub(crate) mod warnings;

use std::fmt;
use std::sync::{Arc, OnceLock};

use self::balls::Balls;
pub use self::batch::Batch;
pub use self::batch::sample_one;
pub use self::count::{Count, Counts};
pub use self::neighborhoods::Neighborhoods;
use self::pair_sum::LatestTargets;
pub(crate) use self::pair_sum::PairSum;
pub(crate) use self::race::Sampler;
pub(crate) use self::sources::Sources;
use crate::engine::Engine;
use crate::error::require;
use crate::kernel::{Table, TableKey};
use crate::memory::ensure_memory;
use crate::pairwise::Pairwise;
use crate::parallel;
use crate::quadtree::{Algorithm, Layout, Quadtree, Searcher};
use crate::simd::{LANES, Vectors, higher, lower};
use crate::space::hyperbolic::LARGEST_RADIUS;
use crate::space::{Place, Region};
use crate::tree::Tree;
use crate::{Error, Kernel, Points, Result, Space};

/// How an [`Index`] finds neighbors. The method changes speed, never the distribution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The tuned engine.
    #[default]
    Auto,
    /// The paper's polar quadtree, with subtree aggregation. It covers the Euclidean and the
    /// hyperbolic plane.
    Quadtree,
    /// The paper's Algorithm 1 on that quadtree, which visits every leaf.
    Baseline,
    /// A test of every point.
    Pairwise,
}

impl Method {
    pub(crate) const NAMES: [(Self, &str); 4] = [
        (Self::Auto, "auto"),
        (Self::Quadtree, "quadtree"),
        (Self::Baseline, "baseline"),
        (Self::Pairwise, "pairwise"),
    ];

    /// The name that [`FromStr`](std::str::FromStr) reads.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }
}

impl std::str::FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::NAMES.iter().find(|(_, known)| *known == name);
        found.map(|(method, _)| *method).ok_or_else(|| {
            let names = Self::NAMES.map(|(_, name)| name).join(", ");
            Error::parameter("method", format!("must be one of {names}, not {name:?}"))
        })
    }
}

/// A fixed set of points from which to draw probabilistic neighborhoods.
///
/// # Runtime
///
/// Building takes O(n log n) time on all threads. It takes about 21 bytes a point in the plane and
/// 30 in the other spaces, plus 17 for weights.
///
/// For a kernel that decreases, a query takes time roughly proportional to log n plus the size of
/// its result. Any other kernel takes as long as the lowest decreasing kernel above it. The worst
/// case is O(n).
pub struct Index {
    pub(crate) engine: Box<dyn Engine>,
    bounds: Region,
    space: Space,
    dimension: usize,
    len: usize,
    method: Method,
    /// The highest weight.
    pub(crate) heaviest: f64,
    /// The least weight above 0.
    lightest: f64,
    /// The position of each id, from its first use on.
    positions: OnceLock<Vec<u32>>,
    /// Balls around its points. Only zones need them.
    balls: OnceLock<Balls>,
    pub(crate) vectors: Vectors,
    /// The points as sums need them.
    targets: LatestTargets,
}

impl Index {
    /// Indexes `points` with the tuned engine. Their weights, if any, are target weights.
    ///
    /// # Errors
    ///
    /// If the index cannot fit in memory, or `NEARISH_SIMD` names no vector level.
    pub fn new(points: &Points) -> Result<Self> {
        Self::with_method(points, Method::Auto)
    }

    /// Indexes `points` for the given method.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), and if the method does not work in the points' space.
    pub fn with_method(points: &Points, method: Method) -> Result<Self> {
        Self::build(points, method, Vectors::chosen()?, Layout::default())
    }

    #[cfg(test)]
    pub(crate) fn at_level(points: &Points, vectors: Vectors) -> Result<Self> {
        Self::build(points, Method::Auto, vectors, Layout::default())
    }

    /// `vectors` is for the tuned engine, and `layout` for the quadtree.
    pub(crate) fn build(
        points: &Points,
        method: Method,
        vectors: Vectors,
        layout: Layout,
    ) -> Result<Self> {
        let len = points.len();
        let each = if points.weights().is_some() { 64 } else { 38 };
        ensure_memory(|| format!("an index of {len} points"), each * len as u64)?;
        crate::progress::begin("indexing the points", None);
        let (engine, bounds): (Box<dyn Engine>, _) = match method {
            Method::Auto => {
                let tree = Tree::new(points, vectors)?;
                let bounds = tree.bounds();
                (Box::new(tree), bounds)
            }
            Method::Quadtree | Method::Baseline => {
                let algorithm = if method == Method::Baseline {
                    Algorithm::Baseline
                } else {
                    Algorithm::Aggregated
                };
                (
                    Box::new(Searcher(Quadtree::with_layout(points, layout)?, algorithm)),
                    points.bounds(),
                )
            }
            Method::Pairwise => (Box::new(Pairwise::new(points)), points.bounds()),
        };
        let (space, dimension) = (points.space().clone(), points.dimension());
        let [lightest, heaviest] = points.weights().map_or([1.0; 2], extremes);
        Ok(Self {
            engine,
            bounds,
            space,
            dimension,
            len,
            method,
            heaviest,
            lightest,
            positions: OnceLock::new(),
            balls: OnceLock::new(),
            vectors,
            targets: LatestTargets::default(),
        })
    }

    /// An index of the same points at the same positions, with other `weights`.
    pub(crate) fn reweighted(&self, weights: &[f64]) -> Result<Self> {
        let [lightest, heaviest] = extremes(weights);
        let Some(engine) = self.engine.reweighted(weights) else {
            let problem =
                "a background weight, or a susceptibility with parameters, needs the method auto";
            return Err(Error::parameter("method", problem));
        };
        let (positions, balls, targets) = Default::default();
        Ok(Self {
            engine,
            space: self.space.clone(),
            lightest,
            heaviest,
            positions,
            balls,
            targets,
            ..*self
        })
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The space that the points lie in.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The number of coordinates of each point.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The method that the index was built for.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The bytes of memory that the index holds.
    pub fn bytes(&self) -> usize {
        self.engine.bytes()
    }

    /// Draws the neighborhood of `point`: each indexed point is in it, independently, with the
    /// kernel's probability at its distance.
    ///
    /// The numbers of the neighbors come in no particular order. They are those that
    /// [`sample_many`](Self::sample_many) gives for this point alone. Every call may have a kernel
    /// of its own.
    ///
    /// # Errors
    ///
    /// If `point` is not in the index's space, or the kernel is NaN or a function that increases.
    pub fn sample(&self, point: &[f64], kernel: &Kernel, seed: u64) -> Result<Vec<u32>> {
        sample_one(self, point, kernel, None, seed)
    }

    /// The kernel's table for queries at the indexed points, or at places within `queries`.
    pub(crate) fn table(&self, kernel: &Kernel, queries: Region) -> Result<Arc<Table>> {
        kernel.table(&self.space, self.table_key(queries)?)
    }

    pub(crate) fn table_key(&self, queries: Region) -> Result<TableKey> {
        if self.method != Method::Pairwise && self.bounds.high[0] <= LARGEST_RADIUS {
            let is_within = self.space != Space::Hyperbolic || queries.high[0] <= LARGEST_RADIUS;
            let range =
                "within a radius of 300, as the indexed points are, or go to method pairwise";
            require(is_within, "queries", range, queries.high[0])?;
        }
        let reach = self.space.diameter(&self.bounds.join(queries));
        Ok(TableKey::new(self.engine.bins(), self.len, self.dimension, reach))
    }

    /// Checks that the argument `name` is a set of points in this index's space.
    pub(crate) fn check_same_space(&self, name: &'static str, points: &Points) -> Result<()> {
        let (own, other) = ((&self.space, self.dimension), (points.space(), points.dimension()));
        let describe = |(space, dimension): (&Space, usize)| match space {
            Space::Torus(period) => format!("the torus with periods {period:?}"),
            _ => format!("{dimension}-dimensional {} space", space.name()),
        };
        let expected = format!("in {}, like the indexed points", describe(own));
        require(own == other, name, &expected, format_args!("in {}", describe(other)))
    }

    /// The number of sources in one task, if there are `sources` in all and they should make at
    /// least about `tasks` tasks.
    pub(crate) fn task_size(&self, sources: usize, tasks: usize) -> usize {
        let most = match self.method {
            Method::Auto => 512,
            Method::Quadtree => 128,
            _ => ((1 << 22) / self.len.max(1)).clamp(1, 256),
        };
        // A task holds whole blocks of 16, so that the blocks of a graph's sources are the leaves
        // of its tree.
        most.min((sources / tasks + 1).next_multiple_of(LANES))
    }

    /// The position of the point nearest to the argument `name`, and its distance. Among equals, it
    /// is the one with the lowest id.
    pub(crate) fn nearest(&self, name: &'static str, point: &[f64]) -> Result<(u32, f64)> {
        let target = self.space.admit(name, point, self.dimension)?;
        let ranked = |position: usize| {
            let (place, id) = self.engine.entry(position);
            // Distances are never negative, so their bits are in the same order.
            (self.space.between(&target, &place).to_bits(), id, position as u32)
        };
        let nearest = parallel::map(parallel::pieces(self.len), |piece| piece.map(ranked).min());
        let (distance, _, position) = nearest.into_iter().flatten().min().unwrap_or_default();
        Ok((position, f64::from_bits(distance)))
    }

    /// The position of the point whose id is the argument `name`.
    pub(crate) fn position(&self, name: &'static str, id: u32) -> Result<u32> {
        Some(self.position_or_none(id)).filter(|position| *position != u32::MAX).ok_or_else(|| {
            Error::parameter(
                name,
                format!("there is no point {id}; the {} points count from 0", self.len),
            )
        })
    }

    /// The position of the point with this `id`, or `u32::MAX` if there is none.
    pub(crate) fn position_or_none(&self, id: u32) -> u32 {
        let positions = self.positions.get_or_init(|| {
            let mut positions = vec![0; self.len];
            (0..self.len as u32)
                .for_each(|position| positions[self.id(position) as usize] = position);
            positions
        });
        positions.get(id as usize).copied().unwrap_or(u32::MAX)
    }

    pub(crate) fn balls(&self) -> &Balls {
        self.balls.get_or_init(|| Balls::new(self))
    }

    pub(crate) fn id(&self, position: u32) -> u32 {
        self.engine.entry(position as usize).1
    }

    pub(crate) fn place(&self, position: usize) -> Place {
        self.engine.entry(position).0
    }
}

/// The least of some `weights` that is above 0, and the highest.
fn extremes(weights: &[f64]) -> [f64; 2] {
    let positive = weights.iter().copied().filter(|weight| *weight > 0.0);
    [positive.fold(f64::INFINITY, lower), weights.iter().copied().fold(0.0, higher)]
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { space, len, method, .. } = self;
        write!(f, "Index {{ space: {space:?}, len: {len}, method: {method:?} }}")
    }
}

//! Random hyperbolic graphs, at every temperature.
//!
//! The disk is cut into bands about 1 wide, each ordered by angle and divided into equal cells. For
//! each pair of bands, a node of the inner one tests the nodes in the cells near its own, 16 at a
//! time. Farther cells are grouped into stretches that one bound serves for all inner nodes, and
//! one stream of geometric skips samples each stretch.

#[cfg(test)]
mod audit;
mod edges;
mod far;
mod fast;
mod filter;
mod near;
mod nodes;
mod plan;
mod radius;

use std::sync::Arc;

pub(super) use self::nodes::Nodes;
use super::spatial::Pairs;
use super::{Graph, Shape};
use crate::error::require;
use crate::quadtree::{Layout, Radial};
use crate::random::{Key, Purpose};
use crate::simd::Vectors;
use crate::space::hyperbolic::LARGEST_RADIUS;
use crate::{Index, Kernel, Method, Points, Result, Space};

/// The largest radius of a disk. A billion nodes of degree 1 need 42,000 at the highest
/// temperature.
const WIDEST: f64 = 1e5;

/// The model of Krioukov et al. (2010), "Hyperbolic geometry of complex networks".
///
/// Nodes lie in a disk of radius R, with uniform angles and radii of density
/// α sinh(αr) / (cosh(αR) - 1). Here α is (γ - 1)/2, divided by T if T > 1. A pair at distance d is
/// linked with probability 1/(1 + exp((d - R)/(2T))), or at T = 0 if d ≤ R. The degrees then follow
/// a power law with exponent γ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hyperbolic {
    nodes: usize,
    radius: f64,
    gamma: f64,
    temperature: f64,
    shuffled: bool,
    method: Method,
}

impl Hyperbolic {
    /// The model with the given disk radius.
    ///
    /// # Errors
    ///
    /// Unless there are 1 to 2³¹ - 1 nodes, `radius` is from 10⁻⁶ to 10⁵, `gamma` is from 2 to 10⁶
    /// and `temperature` is from 0 to 1000.
    pub fn with_radius(nodes: usize, radius: f64, gamma: f64, temperature: f64) -> Result<Self> {
        require((1..=Points::MAX).contains(&nodes), "n", "from 1 to 2,147,483,647", nodes)?;
        require((2.0..=1e6).contains(&gamma), "gamma", "from 2 to 1e6", gamma)?;
        require((0.0..=1e3).contains(&temperature), "temperature", "from 0 to 1000", temperature)?;
        require((1e-6..=WIDEST).contains(&radius), "radius", "from 1e-6 to 1e5", radius)?;
        Ok(Self { nodes, radius, gamma, temperature, shuffled: false, method: Method::Auto })
    }

    /// The model whose expected degree is `degree`, to within 0.1%.
    ///
    /// The radius is found by quadrature over the exact model, not from an asymptotic formula.
    ///
    /// # Errors
    ///
    /// As for [`with_radius`](Self::with_radius), and if no radius gives that degree. The error
    /// then says which degrees are possible.
    pub fn with_degree(nodes: usize, degree: f64, gamma: f64, temperature: f64) -> Result<Self> {
        let model = Self::with_radius(nodes, 1.0, gamma, temperature)?;
        require(nodes >= 2, "n", "at least 2 for nodes to have a degree", nodes)?;
        require((1e-9..f64::INFINITY).contains(&degree), "degree", "at least 1e-9", degree)?;
        Ok(Self { radius: radius::solve(&model, degree)?, ..model })
    }

    /// Chooses whether nodes are numbered at random. Otherwise they are numbered band by band from
    /// the center, and by angle within a band. The graph is the same but for the numbers.
    #[must_use]
    pub fn shuffled(self, shuffled: bool) -> Self {
        Self { shuffled, ..self }
    }

    /// Chooses how edges are found. Any method but [`Method::Auto`] makes one query for each node.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The disk's radius R.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// The power-law exponent γ.
    pub fn gamma(&self) -> f64 {
        self.gamma
    }

    /// The temperature T.
    pub fn temperature(&self) -> f64 {
        self.temperature
    }

    /// The expected degree of a node, by quadrature.
    pub fn expected_degree(&self) -> f64 {
        radius::expected_degree(self)
    }

    fn alpha(&self) -> f64 {
        (self.gamma - 1.0) / 2.0 / self.temperature.max(1.0)
    }

    /// The probability of an edge between nodes that are `distance` apart.
    fn link(&self, distance: f64) -> f64 {
        match self.temperature {
            0.0 => f64::from(distance <= self.radius),
            t => 1.0 / (1.0 + libm::exp((distance - self.radius) / (2.0 * t))),
        }
    }
}

impl Graph<'static> {
    /// Places the nodes of a random hyperbolic graph.
    ///
    /// # Runtime
    ///
    /// The nodes take at most 23 bytes each, or 31 if they are shuffled. Drawing the edges takes
    /// time close to linear in nodes plus edges.
    ///
    /// # Errors
    ///
    /// If the nodes cannot fit in memory, or the radius is above 300 and the method is not
    /// [`Method::Auto`].
    pub fn hyperbolic(model: &Hyperbolic, seed: u64) -> Result<Self> {
        Self::hyperbolic_at_level(model, seed, Vectors::chosen()?)
    }

    pub(crate) fn hyperbolic_at_level(
        model: &Hyperbolic,
        seed: u64,
        vectors: Vectors,
    ) -> Result<Self> {
        let Hyperbolic { radius, temperature, method, .. } = *model;
        let fits = method == Method::Auto || radius <= LARGEST_RADIUS;
        require(fits, "method", "auto where the radius is above 300", method.name())?;
        let nodes = Arc::new(Nodes::place(model, seed, vectors)?);
        if method == Method::Auto {
            let shape = Shape { nodes: model.nodes, targets: None, directed: false };
            let key = Key::new(seed, Purpose::Edges);
            let tasks = Box::new(edges::Generator::new(*model, Arc::clone(&nodes), key, vectors));
            return Ok(Self { shape, tasks, nodes: Some(nodes) });
        }
        let points = Points::new(Space::Hyperbolic, (0..model.nodes).map(|i| nodes.polar(i)))?;
        let radial = Some(Radial::hyperbolic(model.alpha(), radius)?);
        let index = Index::build(&points, method, vectors, Layout { radial, ..Layout::default() })?;
        let kernel = Kernel::parse(&format!("fermi({radius:e}, {temperature:e})"))?;
        Ok(Self {
            nodes: Some(nodes),
            ..Self::on_index(index, Pairs::Undirected, &kernel, None, seed)?
        })
    }
}

//! Random hyperbolic graphs, at every temperature.
//!
//! The disk is cut into bands, whose nodes are a function of the seed. A task generates one block
//! of a band, and pairs it with each band from the center up to that one.
//!
//! A node near the block is generated too, and tests every target in a window around it, 16 at a
//! time. All other pairs are in groups that share a bound, and are sampled by geometric skips. So a
//! task needs no memory for the rest of the graph.

mod approximations;
#[cfg(test)]
mod audit;
mod band_pair;
mod bands;
mod block;
mod buffers;
mod far;
mod filter;
mod generator;
mod near;
mod nodes;
mod pair_bounds;
mod radial;
mod radius;
mod shuffle;
#[cfg(test)]
mod tests;
mod traversal;

use std::sync::Arc;

pub(super) use self::block::widened;
pub(super) use self::buffers::Buffers;
pub(super) use self::nodes::Nodes;
use super::spatial::Pairs;
use super::{Graph, Shape};
use crate::error::require;
use crate::memory::ensure_memory;
use crate::quadtree::{Layout, Radial};
use crate::random::{Key, Purpose};
use crate::simd::Vectors;
use crate::space::hyperbolic::{LARGEST_RADIUS, angle_between, distance};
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
///
/// γ and T may be infinite, with the limits of Aldecoa, Orsini and Krioukov (2015). At γ = ∞ all
/// radii are R, and d is 2R + 2 ln(Δφ/2): a random geometric graph on a circle. At T = ∞, d is the
/// sum of the radii and all else is as at T = 1: the soft configuration model. With both, the graph
/// is that of Erdős and Rényi.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hyperbolic {
    nodes: usize,
    radius: f64,
    gamma: f64,
    temperature: f64,
    shuffled: bool,
    method: Method,
}

/// What the distance of a model depends on.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Disk,
    Circle,
    Radii,
}

impl Hyperbolic {
    /// The model with the given disk radius.
    ///
    /// # Errors
    ///
    /// Unless there are 1 to 2⁴⁰ nodes, `radius` is from 10⁻⁶ to 10⁵, `gamma` is from 2 to 10⁶ or
    /// infinite, and `temperature` is from 0 to 1000 or infinite.
    pub fn with_radius(nodes: usize, radius: f64, gamma: f64, temperature: f64) -> Result<Self> {
        let within = |x: f64, low: f64, high: f64| (low..=high).contains(&x) || x == f64::INFINITY;
        require((1..=1 << 40).contains(&(nodes as u64)), "n", "from 1 to 2^40", nodes)?;
        require(within(gamma, 2.0, 1e6), "gamma", "from 2 to 1e6, or inf", gamma)?;
        require(
            within(temperature, 0.0, 1e3),
            "temperature",
            "from 0 to 1000, or inf",
            temperature,
        )?;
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
    /// the center, and by angle within a band. Only the numbers change, and not the graph.
    #[must_use]
    pub fn shuffled(self, shuffled: bool) -> Self {
        Self { shuffled, ..self }
    }

    /// Chooses how edges are found. Every method except [`Method::Auto`] makes one query for each
    /// node.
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

    fn form(&self) -> Form {
        match (self.gamma.is_finite(), self.temperature.is_finite()) {
            (true, true) => Form::Disk,
            (false, true) => Form::Circle,
            (_, false) => Form::Radii,
        }
    }

    /// The T of the link function.
    fn link_temperature(&self) -> f64 {
        if self.temperature.is_finite() { self.temperature } else { 1.0 }
    }

    fn alpha(&self) -> f64 {
        (self.gamma - 1.0) / 2.0 / self.link_temperature().max(1.0)
    }

    /// The d of the link function, for nodes at `[r, phi]`.
    fn distance(&self, a: [f64; 2], b: [f64; 2]) -> f64 {
        match self.form() {
            Form::Disk => distance(a, b),
            Form::Circle => a[0] + b[0] + 2.0 * libm::log(angle_between(a[1], b[1]) / 2.0),
            Form::Radii => a[0] + b[0],
        }
    }

    /// The probability of an edge between nodes that are `distance` apart.
    fn link(&self, distance: f64) -> f64 {
        match self.link_temperature() {
            0.0 => f64::from(distance <= self.radius),
            t => 1.0 / (1.0 + libm::exp((distance - self.radius) / (2.0 * t))),
        }
    }
}

impl Graph<'static> {
    /// A random hyperbolic graph.
    ///
    /// # Runtime
    ///
    /// No node is stored. A part takes time close to linear in its share of the nodes and edges,
    /// and a few megabytes for each thread.
    ///
    /// # Errors
    ///
    /// If the method is not [`Method::Auto`], and the nodes cannot be indexed: they are too many,
    /// the radius is above 300, or γ or T is infinite.
    pub fn hyperbolic(model: &Hyperbolic, seed: u64) -> Result<Self> {
        Self::hyperbolic_at_level(model, seed, Vectors::chosen()?)
    }

    pub(crate) fn hyperbolic_at_level(
        model: &Hyperbolic,
        seed: u64,
        vectors: Vectors,
    ) -> Result<Self> {
        let Hyperbolic { radius, temperature, method, .. } = *model;
        let nodes = Arc::new(Nodes::new(model, seed));
        if method == Method::Auto {
            let shape = Shape { nodes: model.nodes, targets: None, directed: false };
            let key = Key::new(seed, Purpose::Edges);
            let tasks =
                Box::new(generator::Generator::new(*model, Arc::clone(&nodes), key, vectors));
            return Ok(Self { shape, tasks, nodes: Some(nodes) });
        }
        for (fits, rule) in [
            (radius <= LARGEST_RADIUS, "auto where the radius is above 300"),
            (model.form() == Form::Disk, "auto where gamma or T is infinite"),
            (model.nodes <= Points::MAX, "auto for more than 2,147,483,647 nodes"),
        ] {
            require(fits, "method", rule, method.name())?;
        }
        let count = model.nodes as u64;
        ensure_memory(|| format!("an index of {count} nodes"), 50 * count)?;
        let points = Points::new(Space::Hyperbolic, (0..count).map(|node| nodes.polar(node)))?;
        let radial = Some(Radial::hyperbolic(model.alpha(), radius)?);
        let index = Index::build(&points, method, vectors, Layout { radial, ..Layout::default() })?;
        let kernel = Kernel::parse(&format!("fermi({radius:e}, {temperature:e})"))?;
        Ok(Self {
            nodes: Some(nodes),
            ..Self::on_index(index, Pairs::Undirected, &kernel, None, seed)?
        })
    }
}

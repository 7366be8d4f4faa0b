//! The S¹ model of Serrano, Krioukov and Boguñá (2008), and its counterpart on the sphere.

use std::f64::consts::{PI, TAU};

use super::{Inhomogeneous, classes, variates};
use crate::error::require;
use crate::graph::{Edge, Graph, Part};
use crate::graph::{Pairs, solve_for_degree};
use crate::kernel::Link;
use crate::random::{Key, Purpose};
use crate::space::sphere::EARTH_RADIUS;
use crate::sum::{Estimate, Target, solve};
use crate::threads::checkpoint;
use crate::{Error, Index, Kernel, Points, Result, Space};

/// The range of a hidden degree, and of μ.
const RANGE: std::ops::RangeInclusive<f64> = 1e-20..=1e20;

/// Where the nodes of an [`S1`] model are.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Positions {
    /// On the circle, at angles that are drawn.
    Random,
    /// On the circle, at these angles in radians.
    Angles(Vec<f64>),
    /// On the sphere, toward these vectors of any length.
    Directions(Vec<[f64; 3]>),
}

/// The parameters of an S¹ model, or of the S² model.
///
/// A pair at the angle Δθ links with probability 1/(1 + (R Δθ)^β / (μ κ κ′)^(max(D, β)/D)). On the
/// circle, D is 1 and R is n/2π. On the sphere, D is 2 and R is √(n/4π).
///
/// ```
/// use nearish::graph::{Graph, Part, S1};
///
/// let nodes = S1::new(vec![6.0; 10_000], 2.5).place(1)?;
/// let edges = Graph::inhomogeneous(&nodes, 1)?.edges(Part::WHOLE)?;
/// assert!((29_000..31_000).contains(&edges.len()));
/// # Ok::<(), nearish::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct S1 {
    /// The hidden degree κ of each node.
    pub kappa: Vec<f64>,
    /// The inverse temperature β, above 0. A higher one gives more clustering.
    pub beta: f64,
    /// Where the nodes are. By default that is random.
    pub positions: Positions,
    /// The factor μ. If it is `None`, it is solved for.
    pub mu: Option<f64>,
    /// The expected mean degree that μ is solved for, to 0.1%. By default it is the mean of κ. The
    /// expectation is also over the angles if those are drawn.
    pub degree: Option<f64>,
}

impl S1 {
    /// The model with random angles, in which the mean degree is that of `kappa`.
    pub fn new(kappa: Vec<f64>, beta: f64) -> Self {
        Self { kappa, beta, positions: Positions::Random, mu: None, degree: None }
    }

    /// Places the nodes, and solves for μ if need be.
    ///
    /// # Errors
    ///
    /// If a parameter is out of range, both μ and a degree are given, or the degree cannot be
    /// reached.
    pub fn place(self, seed: u64) -> Result<Inhomogeneous> {
        self.check()?;
        let Self { beta, mu, degree, .. } = self;
        let count = self.kappa.len() as f64;
        let degree = degree.unwrap_or(self.kappa.iter().sum::<f64>() / count);
        let is_random = self.positions == Positions::Random;
        let circle = |angles| Points::from_flat(Space::Torus(vec![TAU]), 1, angles);
        let (points, dimension, unit) = match self.positions {
            Positions::Random => {
                let key = Key::new(seed, Purpose::Nodes);
                (
                    circle(variates(self.kappa.len(), key, |stream| TAU * stream.uniform())?)?,
                    1.0,
                    count / TAU,
                )
            }
            Positions::Angles(angles) => (circle(angles)?, 1.0, count / TAU),
            Positions::Directions(vectors) => {
                (sphere(&vectors)?, 2.0, (count / (4.0 * PI)).sqrt() / EARTH_RADIUS)
            }
        };
        let mut nodes = Inhomogeneous {
            points: points.with_weights(self.kappa)?,
            unit,
            strength: 1.0,
            decay: beta.min(dimension),
            sharpness: beta.max(dimension) / dimension,
            link: Link::Odds,
        };
        nodes.strength = match mu {
            Some(mu) => mu,
            None if is_random => {
                let farthest = libm::pow(count / 2.0, nodes.decay);
                farthest * classes::strength(nodes.weights(), degree, |y| chance(y, beta))?
            }
            None => solve_in_place(&nodes, degree)?,
        };
        Ok(nodes)
    }

    fn check(&self) -> Result<()> {
        require(self.kappa.len() >= 2, "nodes", "at least 2 in number", self.kappa.len())?;
        require(self.beta > 0.0, "beta", "above 0", self.beta)?;
        let mu = self.mu.unwrap_or(1.0);
        require(RANGE.contains(&mu), "mu", "from 1e-20 to 1e20", mu)?;
        if self.mu.is_some() && self.degree.is_some() {
            return Err(Error::parameter(
                "mu",
                "it contradicts a degree, which sets it; give one of them",
            ));
        }
        self.kappa.iter().position(|kappa| !RANGE.contains(kappa)).map_or(Ok(()), |row| {
            let problem =
                format!("kappa must be positive, from 1e-20 to 1e20, not {:?}", self.kappa[row]);
            Err(Error::Point { row, problem })
        })
    }
}

fn sphere(vectors: &[[f64; 3]]) -> Result<Points> {
    if let Some(row) = vectors.iter().position(|vector| *vector == [0.0; 3]) {
        return Err(Error::Point { row, problem: "the position 0, 0, 0 has no direction".into() });
    }
    let degrees = |&[x, y, z]: &[f64; 3]| {
        [libm::atan2(y, x), libm::atan2(z, libm::hypot(x, y))].map(f64::to_degrees)
    };
    Points::new(Space::Sphere, vectors.iter().map(degrees))
}

/// The probability of an edge at a random angle, for a pair that would have this y at opposite ends
/// of the circle.
///
/// It is the mean of 1/(1 + vᵝ/x) over v from 0 to 1, by Simpson's rule in ln v. Outside the range
/// that is integrated, the probability is 1 or 0, or the range of v is too short to matter.
fn chance(y: f64, beta: f64) -> f64 {
    const INTERVALS: u32 = 96;
    if beta > 1e6 {
        return y.min(1.0);
    }
    let middle = libm::log(y) / beta.min(1.0);
    let start = middle.min(0.0) - 12.0 / beta.max(1.0);
    let end = if beta > 1.0 { (middle + 12.0 / (beta - 1.0)).min(0.0) } else { 0.0 };
    // Below β = 1, the far pairs outweigh the near ones.
    let start = if beta < 1.0 { start.max(-12.0 / (1.0 - beta)) } else { start };
    let (width, probability) = ((end - start) / f64::from(INTERVALS), |t: f64| {
        1.0 / (1.0 + libm::exp(beta * (t - middle)))
    });
    let term = |node: u32| {
        let t = start + width * f64::from(node);
        let factor = if node.is_multiple_of(INTERVALS) { 1 } else { 2 + 2 * (node % 2) };
        f64::from(factor) * libm::exp(t) * probability(t)
    };
    libm::exp(start) * probability(start) + (0..=INTERVALS).map(term).sum::<f64>() * width / 3.0
}

/// The μ that gives the mean `degree` for the actual positions of the `nodes`.
fn solve_in_place(nodes: &Inhomogeneous, degree: f64) -> Result<f64> {
    let (least, most) =
        nodes.weights().iter().fold((f64::MAX, 0.0), |(a, b), w| (w.min(a), w.max(b)));
    // If the powers of the weights would overflow, a less sharp link gives a first value.
    let sharpness = nodes.sharpness.min(250.0 / libm::log10(most / least).max(2.5));
    let typical = (least * most).sqrt();
    let powers = nodes.weights().iter().map(|weight| libm::pow(weight / typical, sharpness));
    let index = Index::new(&nodes.points.clone().with_weights(powers.collect())?)?;
    let kernel =
        Kernel::parse(&format!("(c/({:e}*d)^{:e})^{sharpness:e}", nodes.unit, nodes.decay))?;
    let solved = solve_for_degree(&index, Pairs::Undirected, &kernel.odds(true), degree)?;
    let mu = solved.c().unwrap_or(f64::NAN) / (typical * typical);
    if sharpness < nodes.sharpness { solve_among_near_pairs(nodes, degree, mu) } else { Ok(mu) }
}

/// The same for a sharp link, from a `rough` value. Such a link leaves few pairs with any chance,
/// so they are listed and summed one by one.
fn solve_among_near_pairs(nodes: &Inhomogeneous, degree: f64, rough: f64) -> Result<f64> {
    /// The highest factor on the rough value that is tried.
    const HIGHEST: f64 = 1.5;
    // The pairs that are left out have odds below 10⁻⁶.
    let strength = HIGHEST * rough * libm::pow(1e6, 1.0 / nodes.sharpness);
    let near = Inhomogeneous { strength, sharpness: f64::INFINITY, ..nodes.clone() };
    let y = |edge: Edge| {
        let [a, b] = edge.map(|node| nodes.weights()[node as usize]);
        rough * a * b / libm::pow(nodes.distance(edge), nodes.decay)
    };
    let pairs: Vec<f64> =
        Graph::inhomogeneous(&near, 0)?.edges(Part::WHOLE)?.into_iter().map(y).collect();
    let mean = &|factor: f64, _, _| {
        checkpoint()?;
        let odds = |y: &f64| libm::pow(factor.min(HIGHEST) * y, nodes.sharpness);
        let edges: f64 = pairs.iter().map(|y| Link::Odds.probability(1.0, odds(y))).sum();
        let value = 2.0 * edges / nodes.points.len() as f64;
        Ok(Estimate { value, error: 1e-4 * value })
    };
    let target =
        Target { name: "degree", quantity: "the mean degree", value: degree, sources: 1, mean };
    Ok(rough * solve(&target)?.min(HIGHEST))
}

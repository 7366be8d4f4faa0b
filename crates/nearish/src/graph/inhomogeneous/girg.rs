//! Geometric inhomogeneous random graphs, after Bringmann, Keusch and Lengler (2019).

use super::{Inhomogeneous, classes, variates};
use crate::error::require;
use crate::kernel::Link;
use crate::memory::ensure_memory;
use crate::random::{Key, Purpose, Stream, Ziggurat};
use crate::{Points, Result, Space};

/// The parameters of a GIRG, as the generator of Bläsius et al. has them.
///
/// Nodes are uniform on the unit torus, with the maximum norm. Weights have the density w^-γ from 1
/// to n/2, and are then all scaled so that, given them, the expected mean degree is within 0.1% of
/// [`degree`](Self::degree). With W their sum, a pair links with probability
/// min(1, (w w′/(W d^D))^α).
///
/// ```
/// use nearish::graph::{Girg, Graph, Part};
///
/// let mut model = Girg::new(10_000);
/// (model.alpha, model.dimensions) = (2.0, 3);
/// let edges = Graph::inhomogeneous(&model.place(1)?, 1)?.edges(Part::WHOLE)?;
/// assert!((48_000..52_000).contains(&edges.len()));
/// # Ok::<(), nearish::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Girg {
    /// The number n of nodes.
    pub nodes: usize,
    /// The expected mean degree, by default 10.
    pub degree: f64,
    /// The exponent γ of the weights, which is above 1 and by default 2.5.
    pub gamma: f64,
    /// How sharply the probability falls. It is at least 0.1, and by default infinite.
    pub alpha: f64,
    /// The number D of dimensions, from 1 to 5 and by default 1.
    pub dimensions: usize,
}

impl Girg {
    /// The default model with this many nodes.
    pub fn new(nodes: usize) -> Self {
        Self { nodes, degree: 10.0, gamma: 2.5, alpha: f64::INFINITY, dimensions: 1 }
    }

    /// Draws the weights and the positions.
    ///
    /// # Errors
    ///
    /// If a parameter is out of range, the degree is beyond n - 1, or the nodes do not fit in
    /// memory.
    pub fn place(&self, seed: u64) -> Result<Inhomogeneous> {
        let Self { nodes, degree, gamma, alpha, dimensions } = *self;
        require((2..=Points::MAX).contains(&nodes), "n", "from 2 to 2,147,483,647", nodes)?;
        require(gamma > 1.0 && gamma <= 1e6, "gamma", "above 1, and at most 1e6", gamma)?;
        require(alpha >= 0.1, "alpha", "at least 0.1, or inf", alpha)?;
        require((1..=5).contains(&dimensions), "dimensions", "from 1 to 5", dimensions)?;
        let each = 80 + 24 * dimensions as u64;
        ensure_memory(|| format!("a GIRG of {nodes} nodes"), each * nodes as u64)?;

        // The logarithm of a weight is exponential, and so has no memory. Taking it modulo its
        // limit therefore truncates it exactly.
        let (key, limit) = (Key::new(seed, Purpose::Nodes), libm::log2(nodes as f64 / 2.0));
        let (ziggurat, mean) = (Ziggurat::get(), std::f64::consts::LOG2_E / (gamma - 1.0));
        let weight = |stream: &mut Stream| {
            let log = mean * stream.exponential(ziggurat);
            libm::exp2(if log < limit { log } else { (log % limit).max(0.0) })
        };
        let mut weights = variates(nodes, key.child(0), weight)?;
        // A ball of radius d has the volume (2d)^D. Scaling all weights scales w w′/W alike.
        let per_volume = classes::strength(&weights, degree, |x| chance(x, alpha))?;
        let scale = per_volume / f64::from(1 << dimensions) * weights.iter().sum::<f64>();
        weights.iter_mut().for_each(|weight| *weight *= scale);

        let coordinates = variates(nodes * dimensions, key.child(1), Stream::uniform)?;
        Ok(Inhomogeneous {
            strength: 1.0 / weights.iter().sum::<f64>(),
            points: Points::from_flat(Space::MaxTorus(dimensions), dimensions, coordinates)?
                .with_weights(weights)?,
            unit: 1.0,
            decay: dimensions as f64,
            sharpness: alpha,
            link: Link::Capped,
        })
    }
}

/// The mean of min(1, (x/v)^α) over volumes v from 0 to 1.
fn chance(x: f64, alpha: f64) -> f64 {
    match alpha {
        _ if x >= 1.0 => 1.0,
        f64::INFINITY => x,
        1.0 => x * (1.0 - libm::log(x)),
        _ => x * (1.0 - libm::expm1((alpha - 1.0) * libm::log(x)) / (alpha - 1.0)),
    }
}

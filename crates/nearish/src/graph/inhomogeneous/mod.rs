//! Graphs whose nodes have a weight and a position: GIRGs and the S¹ model.
//!
//! In both, the probability of an edge is a function of a power of y = strength · w w′ / d^decay.
//! That is a kernel with weights at both ends, so these graphs are drawn by the same traversal as
//! any spatial graph. Only a GIRG with α = ∞ has a faster way.

mod classes;
mod girg;
mod grid;
mod layers;
mod s1;
#[cfg(test)]
mod tests;

pub use self::girg::Girg;
pub use self::s1::{Positions, S1};
use super::Edge;
use crate::Points;
use crate::kernel::Link;
use crate::parallel;
use crate::random::{Key, Stream};

/// The nodes of a [`Girg`] or an [`S1`] model.
/// [`Graph::inhomogeneous`](super::Graph::inhomogeneous) draws their edges.
#[derive(Clone, Debug)]
pub struct Inhomogeneous {
    /// The positions, with the weights.
    points: Points,
    /// The model's distance for a distance of 1 in their space.
    unit: f64,
    strength: f64,
    decay: f64,
    /// The probability is the `link` of y to this power.
    sharpness: f64,
    link: Link,
}

impl Inhomogeneous {
    /// The positions of the nodes. Their weights are a GIRG's scaled weights, or the hidden
    /// degrees.
    ///
    /// A circle is a torus with the period 2π. A sphere has longitudes and latitudes.
    pub fn points(&self) -> &Points {
        &self.points
    }

    /// The factor on the product of two weights: μ, or in a GIRG 1/W.
    pub fn strength(&self) -> f64 {
        self.strength
    }

    /// The length of an edge, as the model's formula has it.
    ///
    /// # Panics
    ///
    /// If there is no such node.
    pub fn distance(&self, edge: Edge) -> f64 {
        let [a, b] = edge.map(|node| self.points.point(node as usize));
        self.unit * self.points.space().distance(a, b)
    }

    fn weights(&self) -> &[f64] {
        self.points.weights().unwrap_or_default()
    }
}

/// So many random numbers, which are the same at any number of threads.
fn variates(
    count: usize,
    key: Key,
    draw: impl Fn(&mut Stream) -> f64 + Sync,
) -> crate::Result<Vec<f64>> {
    crate::progress::begin("placing the nodes", Some(count as u64));
    let mut all = crate::memory::advised(vec![0.0; count]);
    parallel::try_map(all.chunks_mut(1 << 14).enumerate(), |(piece, values)| {
        let mut stream = key.child(piece as u64).stream();
        crate::threads::checkpoint()?;
        values.fill_with(|| draw(&mut stream));
        crate::progress::advance(values.len() as u64);
        Ok(())
    })
    .map(drop)
    .map(|()| all)
}

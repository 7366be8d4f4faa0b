//! The observed edges, and the exact log-likelihood of a model for them.

use super::nodes::Nodes;
use crate::graph::Edge;
use crate::kernel::{Evaluator, Link};
use crate::parallel::{PIECE, try_map};
use crate::sum::{Response, Tolerance};
use crate::{Error, Kernel, Result};

/// Edges by the positions of their nodes, in ascending order.
pub(super) struct Edges<'a> {
    pub(super) nodes: Nodes<'a>,
    pub(super) pairs: Vec<Edge>,
    /// The number of the first pair of each source, and then that of all pairs.
    starts: Vec<usize>,
}

/// Sums count any higher x as this. The few pairs above it are listed, so that an edge with a
/// probability of 1 does not make a sum infinite.
fn ceiling(link: Link) -> f64 {
    match link {
        Link::Odds => 1e12,
        Link::Hazard => 32.0,
        Link::Capped | Link::Threshold => 0.5,
    }
}

impl<'a> Edges<'a> {
    /// Checks some edges between `ids`.
    pub(super) fn new(nodes: Nodes<'a>, ids: &[Edge]) -> Result<Self> {
        let fault = |edge: Edge, problem: &str| Error::Pair {
            points: edge.map(|id| id as usize),
            problem: problem.into(),
        };
        for edge in ids {
            edge.iter().try_for_each(|id| nodes.index.position("edges", *id).map(drop))?;
            if edge[0] == edge[1] {
                return Err(fault(
                    *edge,
                    "no node links to itself in this model; leave out the loop",
                ));
            }
        }
        let mut pairs: Vec<Edge> = ids.iter().map(|edge| nodes.pair(*edge)).collect();
        pairs.sort_unstable_by_key(|[a, b]| u64::from(*a) << 32 | u64::from(*b));
        if let Some(twice) = pairs.windows(2).find(|both| both[0] == both[1]) {
            return Err(fault(twice[0].map(|at| nodes.index.id(at)), "their edge is given twice"));
        }
        let mut starts = vec![0; nodes.len() + 1];
        pairs.iter().for_each(|[source, _]| starts[*source as usize + 1] += 1);
        (0..nodes.len()).for_each(|node| starts[node + 1] += starts[node]);
        Ok(Self { nodes, pairs, starts })
    }

    pub(super) fn contains(&self, [source, target]: Edge) -> bool {
        let own = &self.pairs[self.starts[source as usize]..self.starts[source as usize + 1]];
        own.binary_search_by_key(&target, |pair| pair[1]).is_ok()
    }

    /// The number of edges in each slot.
    pub(super) fn degrees(&self) -> Vec<f64> {
        let mut degrees = vec![0.0; self.nodes.slots()];
        for [source, target] in &self.pairs {
            degrees[*source as usize] += 1.0;
            degrees[self.nodes.offset() + *target as usize] += 1.0;
        }
        degrees
    }

    /// The mean logarithm of a `kernel` over some edges. Weights that are solved for are kept
    /// relative to it, because they then change far less with the parameters.
    pub(super) fn level(&self, kernel: &Evaluator) -> Result<f64> {
        let pairs = self.pairs.iter().step_by(self.pairs.len() / 256 + 1);
        let places: Vec<_> = pairs.map(|pair| self.nodes.places(*pair)).collect();
        let mut values =
            kernel.of_pairs(self.nodes.index.space(), places.iter().map(|ends| ends.each_ref()))?;
        values.retain(|value| value.is_normal());
        Ok(values.iter().map(|value| libm::log(*value)).sum::<f64>() / values.len().max(1) as f64)
    }

    /// The log-likelihood, to a `tolerance` on its sum over all pairs.
    ///
    /// If that is minus infinity, the error names a pair that shows it.
    pub(super) fn log_likelihood(
        &self,
        kernel: &Kernel,
        weights: &[f64],
        tolerance: Tolerance,
    ) -> Result<f64> {
        let (evaluator, link) = (&Evaluator::new(kernel, self.nodes.index)?, kernel.link());
        let response = Response::escape_up_to(link, ceiling(link));
        let term = |x: f64| libm::log(link.probability(1.0, x)) + response.at(1.0, x);
        let of_edges = self.sum(evaluator, weights, &term)?;
        let beyond = self.beyond_ceiling(kernel, evaluator, weights)?;
        Ok(of_edges - beyond - self.nodes.total(kernel, weights, &response, tolerance)?)
    }

    /// Fails if a `kernel` with some `weights` gives an edge no chance.
    pub(super) fn check_chances(&self, kernel: &Kernel, weights: &[f64]) -> Result<()> {
        self.sum(&Evaluator::new(kernel, self.nodes.index)?, weights, &|_| 0.0).map(drop)
    }

    /// The sum of a `term` of x over the edges, none of which may have x = 0.
    fn sum(
        &self,
        kernel: &Evaluator,
        weights: &[f64],
        term: &(dyn Fn(f64) -> f64 + Sync),
    ) -> Result<f64> {
        let pieces = try_map(self.pairs.chunks(PIECE), |pairs| {
            let products = self.nodes.products(kernel, weights, pairs)?;
            match products.iter().position(|x| *x == 0.0) {
                Some(at) => Err(self.fault(
                    pairs[at],
                    "are linked, and the model gives that no chance",
                    "a longer tail",
                )),
                None => Ok(products.into_iter().map(term).sum::<f64>()),
            }
        })?;
        Ok(pieces.iter().sum())
    }

    /// What the pairs without an edge lose beyond the ceiling of the sums.
    fn beyond_ceiling(
        &self,
        kernel: &Kernel,
        evaluator: &Evaluator,
        weights: &[f64],
    ) -> Result<f64> {
        let (link, mut total) = (kernel.link(), 0.0);
        let scaled: Vec<f64> = weights.iter().map(|weight| weight / ceiling(link).sqrt()).collect();
        let of_piece = |mut pairs: Vec<Edge>| {
            pairs.retain(|pair| !self.contains(*pair));
            let products = self.nodes.products(evaluator, weights, &pairs)?;
            if let Some(at) = products.iter().position(|x| link.escape(*x) == f64::INFINITY) {
                let advice = "lower values at short distances, or use --odds or --hazard";
                return Err(self.fault(
                    pairs[at],
                    "are not linked, and the model makes an edge certain",
                    advice,
                ));
            }
            Ok(products.iter().map(|x| link.escape(*x) - link.escape(ceiling(link))).sum::<f64>())
        };
        let add = |piece: f64| {
            total += piece;
            Ok(())
        };
        self.nodes.draw(&kernel.clone().linked(Link::Threshold, true), &scaled, of_piece, add)?;
        Ok(total)
    }

    fn fault(&self, pair: Edge, what: &str, advice: &str) -> Error {
        let distance = self.nodes.distance(pair);
        Error::Pair {
            points: pair.map(|position| self.nodes.id(position as usize)),
            problem: format!(
                "they {what}. Their distance is {distance:.4e}\nhint: check their coordinates and weights, or give the kernel {advice}"
            ),
        }
    }
}

//! The nodes of a graph, and the sums and the draws over all their pairs.
//!
//! A node is known by its position in the index. A vector of weights or of degrees has one *slot*
//! for each node, and in a directed graph a second one, as a target, after those of all sources.

use crate::graph::{Edge, Graph, Pairs, Part};
use crate::index::{PairSum, Sources};
use crate::kernel::{Evaluator, Link};
use crate::space::Place;
use crate::sum::{Estimate, Response, Tolerance};
use crate::{Index, Kernel, Result, Space};

/// The highest weight that an index takes.
const HEAVIEST: f64 = 1e150;

#[derive(Clone, Copy)]
pub(super) struct Nodes<'a> {
    pub(super) index: &'a Index,
    pub(super) directed: bool,
}

impl<'a> Nodes<'a> {
    /// Fails if the graph is undirected and its `kernel` has directions.
    pub(super) fn new(index: &'a Index, directed: bool, kernel: &Kernel) -> Result<Self> {
        let pairs = if directed { Pairs::Directed(None) } else { Pairs::Undirected };
        pairs.sources(index, kernel).map(|_| Self { index, directed })
    }

    pub(super) fn len(self) -> usize {
        self.index.len()
    }

    /// The first slot of a target.
    pub(super) fn offset(self) -> usize {
        if self.directed { self.len() } else { 0 }
    }

    pub(super) fn slots(self) -> usize {
        self.len() + self.offset()
    }

    /// The id of the node in a `slot`.
    pub(super) fn id(self, slot: usize) -> usize {
        self.index.id((slot % self.len()) as u32) as usize
    }

    /// The number of times that a sum over all sources meets each pair.
    fn multiplicity(self) -> f64 {
        if self.directed { 1.0 } else { 2.0 }
    }

    pub(super) fn pair_count(self) -> f64 {
        self.len() as f64 * (self.len() as f64 - 1.0) / self.multiplicity()
    }

    /// The values of the sources and of the targets, by id, in slots.
    pub(super) fn by_slot(self, sides: [&[f64]; 2]) -> Vec<f64> {
        (0..self.slots()).map(|slot| sides[slot / self.len()][self.id(slot)]).collect()
    }

    /// The `weights` of the sources and of the targets, by id.
    pub(super) fn by_id(self, weights: &[f64]) -> [Vec<f64>; 2] {
        [0, self.offset()].map(|first| {
            let slot = |id: u32| first + self.index.position_or_none(id) as usize;
            (0..self.len() as u32).map(|id| weights[slot(id)].min(HEAVIEST)).collect()
        })
    }

    /// The pair of positions for a pair of `ids`. If it is undirected, the lower one comes first.
    pub(super) fn pair(self, ids: Edge) -> Edge {
        let [a, b] = ids.map(|id| self.index.position_or_none(id));
        if self.directed { [a, b] } else { [a.min(b), a.max(b)] }
    }

    pub(super) fn places(self, pair: Edge) -> [Place; 2] {
        pair.map(|position| self.index.place(position as usize))
    }

    pub(super) fn distance(self, pair: Edge) -> f64 {
        let [a, b] = self.places(pair);
        self.index.space().between(&a, &b)
    }

    /// x = a b K(d) for each of some `pairs`.
    pub(super) fn products(
        self,
        kernel: &Evaluator,
        weights: &[f64],
        pairs: &[Edge],
    ) -> Result<Vec<f64>> {
        let places: Vec<_> = pairs.iter().map(|pair| self.places(*pair)).collect();
        let mut all =
            kernel.of_pairs(self.index.space(), places.iter().map(|ends| ends.each_ref()))?;
        for (value, [a, b]) in all.iter_mut().zip(pairs) {
            let weight = weights[*a as usize] * weights[self.offset() + *b as usize];
            *value = if weight > 0.0 { weight * *value } else { 0.0 };
        }
        Ok(all)
    }

    /// Lends `work` a function that makes the graph of a seed, for a `kernel` and some `weights`.
    pub(super) fn with_graphs<T>(
        self,
        kernel: &Kernel,
        weights: &[f64],
        work: impl for<'g> FnOnce(&(dyn Fn(u64) -> Result<Graph<'g>> + Sync)) -> Result<T>,
    ) -> Result<T> {
        let [sources, targets] = self.by_id(weights);
        let index = self.index.reweighted(&targets)?;
        let pairs = if self.directed { Pairs::Directed(Some(&sources)) } else { Pairs::Undirected };
        work(&|seed| Graph::on_index(&index, pairs, kernel, None, seed))
    }

    /// Draws one graph. `encode` gets pieces of its pairs on all threads, and `deliver` what that returns.
    pub(super) fn draw<T: Send>(
        self,
        kernel: &Kernel,
        weights: &[f64],
        encode: impl Fn(Vec<Edge>) -> Result<T> + Sync,
        mut deliver: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let pairs = |edges: &[Edge]| encode(edges.iter().map(|ids| self.pair(*ids)).collect());
        self.with_graphs(kernel, weights, |graph| {
            graph(0)?.stream(Part::WHOLE, pairs, |piece| deliver(piece?)).map(drop)
        })
    }

    /// The expected degree in each slot, to a relative `tolerance`.
    pub(super) fn degrees(
        self,
        kernel: &Kernel,
        weights: &[f64],
        tolerance: f64,
    ) -> Result<Vec<f64>> {
        let ([sources, targets], response) = (self.by_id(weights), Response::single(kernel.link()));
        let sums = |kernel: &Kernel, [own, others]: [&[f64]; 2], reversed: bool| {
            let own = Sources::Weighted(Some(own));
            let mut sum = PairSum::of(self.index, &own, &response, Some(others));
            sum.reversed = reversed;
            sum.each(kernel, tolerance)
        };
        let out = sums(kernel, [&sources, &targets], false)?;
        let into = match self.directed {
            false => Vec::new(),
            // On the sphere, the way back does not have the opposite bearing.
            true if kernel.axes() > 0 && *self.index.space() == Space::Sphere => {
                sums(kernel, [&targets, &sources], true)?
            }
            true => sums(&kernel.mirrored(), [&targets, &sources], false)?,
        };
        Ok(self.by_slot([&out, &into]))
    }

    fn with_sum(
        self,
        weights: &[f64],
        response: &Response,
        work: impl FnOnce(&PairSum) -> Result<f64>,
    ) -> Result<f64> {
        let [sources, targets] = self.by_id(weights);
        let sources = Sources::Weighted(Some(&sources));
        Ok(work(&PairSum::of(self.index, &sources, response, Some(&targets)))?
            / self.multiplicity())
    }

    /// The sum of a `response` over all pairs. Its error is at most the `absolute` one plus a
    /// `relative` one.
    pub(super) fn total(
        self,
        kernel: &Kernel,
        weights: &[f64],
        response: &Response,
        Tolerance { relative, absolute }: Tolerance,
    ) -> Result<f64> {
        let absolute = absolute * self.multiplicity();
        self.with_sum(weights, response, |sum| {
            let total = match relative > 0.0 {
                true => {
                    sum.of_sample(
                        kernel,
                        self.len(),
                        Tolerance { relative, absolute: absolute / self.len() as f64 },
                    )?
                    .0
                }
                false => sum.total(kernel, absolute)?,
            };
            Ok(total.value)
        })
    }

    /// About the sum of a b over the pairs within a `radius`, judged by so many `sources`.
    pub(super) fn pairs_within(self, radius: f64, weights: &[f64], sources: usize) -> Result<f64> {
        let step = Kernel::parse("step(c)")?.with_c(radius);
        self.with_sum(weights, &Response::escape(Link::Hazard), |sum| {
            let tolerance = Tolerance { relative: 1e-3, absolute: 0.0 };
            let (Estimate { value, .. }, summed) =
                sum.of_sample(&step, sources.min(self.len()), tolerance)?;
            Ok(value * self.len() as f64 / summed as f64)
        })
    }
}

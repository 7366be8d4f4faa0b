//! Graphs on given points: each node is a source, in the order of a tree.

use std::borrow::Borrow;

use super::{Edge, Graph, Output, Shape, Tasks, Workspace, undirected};
use crate::engine::{DrawRequest, Source};
use crate::error::require;
use crate::index::{Sampler, Sources};
use crate::kernel::TableKey;
use crate::points::check_weights;
use crate::random::{Key, Purpose};
use crate::sum::Response;
use crate::{Counts, Error, Index, Kernel, Method, Points, Result};

/// The pairs of a spatial graph that may be linked.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Pairs<'a> {
    /// Those of [`Graph::spatial`].
    Undirected,
    /// Those of [`Graph::directed`], with these source weights.
    Directed(Option<&'a [f64]>),
    /// Those of [`Graph::bipartite`], from these sources.
    From(&'a Points),
}

impl<'a> Pairs<'a> {
    pub(crate) fn sources(self, index: &Index, kernel: &Kernel) -> Result<Sources<'a>> {
        match self {
            Self::Undirected if kernel.axes() > 0 => {
                let problem = "an undirected edge has no dx, dy or dz; pass --directed";
                Err(Error::parameter("kernel", problem))
            }
            Self::Undirected => Ok(Sources::Peers),
            Self::Directed(weights) => {
                weights.map_or(Ok(()), |weights| check_weights(weights, index.len()))?;
                Ok(Sources::Weighted(weights))
            }
            Self::From(points) => Sources::outside(index, "sources", points),
        }
    }
}

/// The `kernel` with the `c` at which the expected mean degree of these `pairs` is within 0.1% of
/// `degree`. In a directed graph, that is the out-degree.
///
/// ```
/// # use nearish::{Index, Points, Space};
/// use nearish::graph::{Graph, Pairs, Part, solve_for_degree};
///
/// let ring = Index::new(&Points::new(Space::Torus(vec![100.0]), (0..100).map(|x| [x.into()]))?)?;
/// let kernel = solve_for_degree(&ring, Pairs::Undirected, &"step(c)".parse()?, 4.0)?;
/// assert_eq!(Graph::spatial(&ring, &kernel, 1)?.edges(Part::WHOLE)?.len(), 200);
/// # Ok::<(), nearish::Error>(())
/// ```
///
/// # Errors
///
/// If the kernel has no `c` or is NaN, and if no `c` above 0 gives that degree. The error then says
/// which can be reached.
pub fn solve_for_degree(
    index: &Index,
    pairs: Pairs,
    kernel: &Kernel,
    degree: f64,
) -> Result<Kernel> {
    let response = Response::single(kernel.link());
    index.solve(
        &pairs.sources(index, kernel)?,
        kernel,
        &response,
        ("degree", "the mean degree", degree),
    )
}

/// The weights at which each node's expected degree is within 0.1% of its number in `degrees`, if
/// the `kernel` gives [odds](Kernel::odds). A node with the degree 0 gets the weight 0.
///
/// With `in_degrees`, the graph is directed, and `degrees` are the out-degrees. The result has the
/// weights of the sources and those of the targets, which are the same if it is undirected.
///
/// # Errors
///
/// [`Error::Point`] names a node whose degree no weights can reach.
pub fn solve_for_degrees(
    index: &Index,
    kernel: &Kernel,
    degrees: &[f64],
    in_degrees: Option<&[f64]>,
) -> Result<[Vec<f64>; 2]> {
    require(index.method() == Method::Auto, "method", "auto to solve for degrees", index.method())?;
    crate::fit::weights_for_degrees(index, kernel, degrees, in_degrees)
}

struct Spatial<'a, I> {
    index: I,
    sources: Sources<'a>,
    sampler: Sampler<'a>,
    key: Key,
}

impl<'a> Graph<'a> {
    /// The undirected graph on the indexed points. With weights a and b at its two ends, an edge
    /// has the kernel's probability for a b K(d).
    ///
    /// # Errors
    ///
    /// If the kernel is a function that fails or increases.
    pub fn spatial(index: &'a Index, kernel: &Kernel, seed: u64) -> Result<Self> {
        Self::on_index(index, Pairs::Undirected, kernel, None, seed)
    }

    /// The directed graph on the indexed points, in which each ordered pair is drawn on its own.
    /// The index's weights are target weights.
    ///
    /// # Errors
    ///
    /// As for [`spatial`](Self::spatial), and unless `source_weights` has a weight for each point.
    pub fn directed(
        index: &'a Index,
        source_weights: Option<&'a [f64]>,
        kernel: &Kernel,
        seed: u64,
    ) -> Result<Self> {
        Self::on_index(index, Pairs::Directed(source_weights), kernel, None, seed)
    }

    /// The graph of edges from `sources` to the indexed `targets`.
    ///
    /// # Errors
    ///
    /// As for [`spatial`](Self::spatial), and if the two sets are in different spaces.
    pub fn bipartite(
        sources: &'a Points,
        targets: &'a Index,
        kernel: &Kernel,
        seed: u64,
    ) -> Result<Self> {
        Self::on_index(targets, Pairs::From(sources), kernel, None, seed)
    }

    /// The directed graph of these `pairs` in which each source draws a fixed `count` of the
    /// indexed targets. With replacement, edges may be repeated.
    ///
    /// # Errors
    ///
    /// As for [`directed`](Self::directed) or [`bipartite`](Self::bipartite), and if the pairs are
    /// undirected. Drawing the edges fails with [`Error::TooFew`] if a node has too few to choose
    /// from.
    pub fn with_out_degree(
        targets: &'a Index,
        pairs: Pairs<'a>,
        kernel: &Kernel,
        count: impl Into<Counts<'a>>,
        seed: u64,
    ) -> Result<Self> {
        Self::on_index(targets, pairs, kernel, Some((count.into(), false)), seed)
    }

    /// Like [`with_out_degree`](Self::with_out_degree), but each target draws its sources. So the
    /// index holds the sources with their weights, and `pairs` has the target weights or the
    /// targets.
    ///
    /// # Errors
    ///
    /// As for [`with_out_degree`](Self::with_out_degree).
    pub fn with_in_degree(
        sources: &'a Index,
        pairs: Pairs<'a>,
        kernel: &Kernel,
        count: impl Into<Counts<'a>>,
        seed: u64,
    ) -> Result<Self> {
        Self::on_index(sources, pairs, kernel, Some((count.into(), true)), seed)
    }

    /// `fixed` is the degree of the nodes that draw, and whether those nodes are the targets.
    pub(crate) fn on_index(
        index: impl Borrow<Index> + Send + Sync + 'a,
        pairs: Pairs<'a>,
        kernel: &Kernel,
        fixed: Option<(Counts<'a>, bool)>,
        seed: u64,
    ) -> Result<Self> {
        let (own, key) = (index.borrow(), Key::new(seed, Purpose::Edges));
        let sources = pairs.sources(own, kernel)?;
        let (directed, reversed) =
            (!matches!(pairs, Pairs::Undirected), fixed.is_some_and(|fixed| fixed.1));
        require(directed || fixed.is_none(), "pairs", "directed for a fixed degree", pairs)?;
        fixed.map_or(Ok(()), |(counts, _)| counts.check(sources.len(own)))?;
        let [nodes, points] =
            if reversed { [own.len(), sources.len(own)] } else { [sources.len(own), own.len()] };
        let shape =
            Shape { nodes, targets: matches!(pairs, Pairs::From(_)).then_some(points), directed };
        let table = TableKey { points, reversed, ..own.table_key(sources.bounds())? };
        let sampler = Sampler::new(own, kernel, table, fixed.map(|fixed| fixed.0))?;
        let tasks = Box::new(Spatial { index, sources, sampler, key });
        Ok(Self { shape, tasks, nodes: None })
    }
}

impl<I: Borrow<Index>> Spatial<'_, I> {
    fn len(&self) -> usize {
        self.sources.len(self.index.borrow())
    }

    /// Small graphs get small tasks, so that they have enough for all threads and parts.
    fn task_size(&self) -> usize {
        self.index.borrow().task_size(self.len(), 256)
    }
}

impl<I: Borrow<Index> + Send + Sync> Tasks for Spatial<'_, I> {
    fn count(&self) -> usize {
        self.len().div_ceil(self.task_size())
    }

    fn draw(
        &self,
        task: usize,
        Workspace { scratch, edges, .. }: &mut Workspace,
        emit: &mut dyn FnMut(&mut [Edge]) -> Result<()>,
    ) -> Result<()> {
        let turns = task * self.task_size()..self.len().min((task + 1) * self.task_size());
        let (sources, nodes): (Vec<Source>, Vec<u32>) =
            turns.map(|turn| self.sources.get(self.index.borrow(), turn)).unzip();
        let request = DrawRequest {
            onward: matches!(self.sources, Sources::Peers),
            ..DrawRequest::new(&self.sampler.table)
        };
        let mut out = Output::new(edges, emit);
        let key = self.key.child(task as u64);
        let (id, reversed) = (|number: usize| nodes[number] as usize, request.table.key.reversed);
        self.sampler.draw(
            self.index.borrow(),
            &request,
            (&sources, &id),
            key,
            scratch,
            &mut |hits| {
                let places = out.edges.spare(hits.len());
                for (place, hit) in places.iter_mut().zip(hits) {
                    *place = [nodes[hit.source()], hit.target()];
                }
                if request.onward {
                    places.iter_mut().for_each(|edge| *edge = undirected(*edge));
                } else if reversed {
                    places.iter_mut().for_each(|edge| *edge = [edge[1], edge[0]]);
                }
                out.edges.advance(hits.len());
                out.flush_if_full()
            },
        )?;
        out.flush()
    }
}

//! Graphs on given points: each node is a source, in the order of a tree.

use std::borrow::Borrow;
use std::sync::Arc;

use super::{Edge, Graph, PIECE, Shape, Tasks, Workspace, undirected};
use crate::engine::{Job, Source};
use crate::index::Sources;
use crate::kernel::Table;
use crate::points::check_weights;
use crate::random::{Key, Purpose};
use crate::sum::Response;
use crate::{Index, Kernel, Points, Result};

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
    fn sources(self, index: &Index) -> Result<Sources<'a>> {
        match self {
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
    index.solve(&pairs.sources(index)?, kernel, &response, ("degree", "the mean degree", degree))
}

struct Spatial<'a, I> {
    index: I,
    sources: Sources<'a>,
    table: Arc<Table>,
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
        Self::on_index(index, Pairs::Undirected, kernel, seed)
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
        Self::on_index(index, Pairs::Directed(source_weights), kernel, seed)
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
        Self::on_index(targets, Pairs::From(sources), kernel, seed)
    }

    pub(super) fn on_index(
        index: impl Borrow<Index> + Send + Sync + 'a,
        pairs: Pairs<'a>,
        kernel: &Kernel,
        seed: u64,
    ) -> Result<Self> {
        let (own, key) = (index.borrow(), Key::new(seed, Purpose::Edges));
        let sources = pairs.sources(own)?;
        let shape = Shape {
            nodes: sources.len(own),
            targets: matches!(pairs, Pairs::From(_)).then_some(own.len()),
            directed: !matches!(pairs, Pairs::Undirected),
        };
        let table = own.table(kernel, sources.bounds())?;
        let tasks = Box::new(Spatial { index, sources, table, key });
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
        Workspace { scratch, edges }: &mut Workspace,
        emit: &mut dyn FnMut(&mut [Edge]) -> Result<()>,
    ) -> Result<()> {
        let turns = task * self.task_size()..self.len().min((task + 1) * self.task_size());
        let (sources, nodes): (Vec<Source>, Vec<u32>) =
            turns.map(|turn| self.sources.get(self.index.borrow(), turn)).unzip();
        let job = Job { onward: matches!(self.sources, Sources::Peers), ..Job::new(&self.table) };
        edges.clear();
        let key = self.key.child(task as u64);
        self.index.borrow().engine.draw(&job, &sources, key, scratch, &mut |hits| {
            for (place, hit) in edges.spare(hits.len()).iter_mut().zip(hits) {
                let edge = [nodes[hit.source()], hit.target()];
                *place = if job.onward { undirected(edge) } else { edge };
            }
            edges.advance(hits.len());
            if edges.len() >= PIECE {
                emit(edges)?;
                edges.clear();
            }
            Ok(())
        })?;
        emit(edges)
    }
}

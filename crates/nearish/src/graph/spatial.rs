//! Graphs on given points: each node is a source, in the order of a tree.

use std::borrow::Borrow;
use std::sync::Arc;

use super::{Edge, Graph, PIECE, Shape, Tasks, Workspace, undirected};
use crate::engine::{Job, Source};
use crate::kernel::Table;
use crate::points::check_weights;
use crate::random::{Key, Purpose};
use crate::space::Bounds;
use crate::tree::Route;
use crate::{Index, Kernel, Points, Result};

/// Which pairs are drawn.
pub(super) enum Pairs<'a> {
    /// Each point queries those after it in the index.
    Unordered,
    /// Each point queries all others, with its source weight.
    Ordered(Option<&'a [f64]>),
    /// Each of these points queries the index.
    From(&'a Points, Route),
}

struct Spatial<'a, I> {
    index: I,
    pairs: Pairs<'a>,
    sources: usize,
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
        Self::on_index(index, Pairs::Unordered, kernel, seed)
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
        source_weights.map_or(Ok(()), |weights| check_weights(weights, index.len()))?;
        Self::on_index(index, Pairs::Ordered(source_weights), kernel, seed)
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
        targets.check_same_space("sources", sources)?;
        let route = Route::new(sources, 0..sources.len())?;
        Self::on_index(targets, Pairs::From(sources, route), kernel, seed)
    }

    pub(super) fn on_index(
        index: impl Borrow<Index> + Send + Sync + 'a,
        pairs: Pairs<'a>,
        kernel: &Kernel,
        seed: u64,
    ) -> Result<Self> {
        let len = index.borrow().len();
        let (nodes, targets, outside) = match &pairs {
            Pairs::From(sources, route) => (sources.len(), Some(len), route.bounds()),
            _ => (len, None, Bounds::EMPTY),
        };
        let (table, key) = (index.borrow().table(kernel, outside)?, Key::new(seed, Purpose::Edges));
        let shape = Shape { nodes, targets, directed: !matches!(pairs, Pairs::Unordered) };
        let tasks = Box::new(Spatial { index, pairs, sources: nodes, table, key });
        Ok(Self { shape, tasks, nodes: None })
    }
}

impl<I: Borrow<Index>> Spatial<'_, I> {
    /// The source whose `turn` it is, and the number of its node.
    fn source(&self, turn: usize) -> (Source, u32) {
        let (engine, own) = (&self.index.borrow().engine, turn as u32);
        match &self.pairs {
            Pairs::Unordered => {
                let (place, id) = engine.entry(turn);
                (Source { own, ..Source::new(place, engine.weight(turn)) }, id)
            }
            Pairs::Ordered(weights) => {
                let (place, id) = engine.entry(turn);
                (
                    Source {
                        own,
                        ..Source::new(place, weights.map_or(1.0, |all| all[id as usize]))
                    },
                    id,
                )
            }
            Pairs::From(sources, route) => {
                let (place, id) = route.entry(turn);
                (Source::new(place, sources.weight(id as usize)), id)
            }
        }
    }

    /// Small graphs get small tasks, so that they have enough for all threads and parts.
    fn task_size(&self) -> usize {
        self.index.borrow().task_size(self.sources, 256)
    }
}

impl<I: Borrow<Index> + Send + Sync> Tasks for Spatial<'_, I> {
    fn count(&self) -> usize {
        self.sources.div_ceil(self.task_size())
    }

    fn draw(
        &self,
        task: usize,
        Workspace { scratch, edges }: &mut Workspace,
        emit: &mut dyn FnMut(&mut [Edge]) -> Result<()>,
    ) -> Result<()> {
        let turns = task * self.task_size()..self.sources.min((task + 1) * self.task_size());
        let (sources, nodes): (Vec<Source>, Vec<u32>) = turns.map(|turn| self.source(turn)).unzip();
        let job = Job { onward: matches!(self.pairs, Pairs::Unordered), ..Job::new(&self.table) };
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

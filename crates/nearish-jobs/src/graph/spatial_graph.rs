//! A spatial graph that has been set up.

use std::collections::HashSet;
use std::sync::Arc;

use nearish::graph::{Graph, Pairs};
use nearish::internal::{Cap, cap_warning};
use nearish::{Count, Index, Kernel, Points};
use nearish_io::write::Nodes;
use nearish_io::{Ids, Result, grouped};
use serde_json::{Value, json};

use super::generator::{Generator, seed_of};
use super::view::GraphView;
use crate::ensure;
use crate::inputs::with_node_name;
use crate::options::{counts, solved_line};

/// What is asked of the degrees.
#[derive(Clone, Copy)]
pub(super) enum Degree {
    Free,
    /// This mean, from which the kernel's `c` is found.
    Mean(f64),
    /// This many edges to each target.
    In(Count),
    /// This many edges from each source.
    Out(Count),
}

pub(super) struct SpatialGraph {
    /// The points with their source weights.
    pub(super) sources: Arc<Points>,
    /// The points with their target weights.
    pub(super) targets: Arc<Points>,
    /// The index of the targets, or of the sources if the in-degree is fixed.
    pub(super) index: Index,
    pub(super) source_ids: Option<Ids>,
    /// The ids of a second set.
    pub(super) target_ids: Option<Ids>,
    pub(super) has_two_sets: bool,
    pub(super) directed: bool,
    pub(super) has_repeats: bool,
    pub(super) degree: Degree,
    /// The fixed degree of each node, unless it is the same for all.
    pub(super) counts: Option<Vec<u32>>,
    pub(super) kernel: Kernel,
    pub(super) seed: u64,
}

impl SpatialGraph {
    /// Which pairs may link, from the side of the points that are not in the index.
    pub(super) fn pairs(&self) -> Result<Pairs<'_>> {
        let querying = if let Degree::In(_) = self.degree { &self.targets } else { &self.sources };
        if self.has_two_sets {
            return Ok(Pairs::From(querying));
        }
        if self.directed || matches!(self.degree, Degree::In(_) | Degree::Out(_)) {
            return Ok(Pairs::Directed(querying.weights()));
        }
        let message = "an undirected edge has no source and no target: give the same weights as \
            --source-weight and --target-weight, or pass --directed";
        ensure(self.sources.weights() == self.targets.weights(), message)?;
        Ok(Pairs::Undirected)
    }

    fn graph(&self, seed: u64) -> Result<Graph<'_>> {
        let (Self { index, kernel, .. }, each) = (self, self.counts.as_deref());
        Ok(match (self.pairs()?, self.degree) {
            (pairs, Degree::In(count)) => {
                Graph::with_in_degree(index, pairs, kernel, counts(count, each), seed)
            }
            (pairs, Degree::Out(count)) => {
                Graph::with_out_degree(index, pairs, kernel, counts(count, each), seed)
            }
            (Pairs::From(sources), _) => Graph::bipartite(sources, index, kernel, seed),
            (Pairs::Directed(weights), _) => Graph::directed(index, weights, kernel, seed),
            _ => Graph::spatial(index, kernel, seed),
        }?)
    }

    /// Signs that the graph is not what was meant.
    pub(super) fn warnings(&self, is_relative: bool) -> impl Iterator<Item = String> {
        let (querying, cap) = match self.degree {
            Degree::In(_) if !is_relative => (&self.targets, Some(Cap::Count)),
            Degree::Out(_) if !is_relative => (&self.sources, Some(Cap::Count)),
            Degree::Mean(_) => (&self.sources, Some(Cap::Solved)),
            _ => (&self.sources, None),
        };
        let capped = cap.and_then(|cap| {
            cap_warning(&self.index, &self.kernel, querying, !self.has_two_sets, cap)
        });
        let overlap = (self.has_two_sets && self.sets_overlap()).then(|| {
            "--to has points at the very places of the sources. If they are the same nodes, a node \
             can link to itself"
                .to_owned()
        });
        capped.into_iter().chain(overlap)
    }

    /// Whether most points of the smaller set are also in the other one, judged by a sample.
    fn sets_overlap(&self) -> bool {
        let mut sets = [&self.sources, &self.targets];
        if sets[0].len() > sets[1].len() {
            sets.reverse();
        }
        let sample: Vec<&[f64]> = sets[0].iter().step_by(sets[0].len() / 32 + 1).collect();
        let firsts: HashSet<u64> = sample.iter().map(|point| point[0].to_bits()).collect();
        let mut missing = sample.clone();
        for point in sets[1].iter().filter(|point| firsts.contains(&point[0].to_bits())) {
            missing.retain(|other| *other != point);
        }
        2 * missing.len() < sample.len()
    }

    fn title(&self) -> String {
        let c = self.kernel.c().map_or(String::new(), |c| format!(", c = {c:.4e}"));
        match self.kernel.formula() {
            Some(formula) if formula.len() <= 60 => format!("Spatial graph: {formula}{c}"),
            _ => "Spatial graph".to_owned(),
        }
    }
}

impl Generator for SpatialGraph {
    fn lend(&self, number: u64, work: &mut dyn FnMut(&GraphView) -> Result<()>) -> Result<()> {
        let graph = self.graph(seed_of(number, self.seed))?;
        let nodes = Nodes::Points(&self.sources, self.has_two_sets.then_some(&self.targets));
        let target_ids = if self.has_two_sets { &self.target_ids } else { &self.source_ids };
        let names = [self.source_ids.as_ref(), target_ids.as_ref()];
        // A node that has too few possible neighbors is on the side whose degree is fixed.
        let (role, ids) = match self.degree {
            Degree::In(_) => ("target", names[1]),
            _ => ("source", names[0]),
        };
        let name = |node: usize| match ids {
            Some(ids) => format!("{role} {:?}", ids.get(node)),
            None => format!("{role} {node}"),
        };
        work(&GraphView {
            names,
            has_repeats: self.has_repeats,
            ..GraphView::new(&graph, nodes, self.title())
        })
        .map_err(|error| with_node_name(error, name))
    }

    fn parameters(&self) -> Value {
        let directed = !matches!(self.pairs(), Ok(Pairs::Undirected));
        json!({ "c": self.kernel.c(), "directed": directed })
    }

    fn summary(&self, nodes: usize, edges: u64, time: &str) -> String {
        let solved = solved_line(self.kernel.c());
        format!("{solved}Drew {} edges on {} nodes in {time}.", grouped(edges), grouped(nodes))
    }
}

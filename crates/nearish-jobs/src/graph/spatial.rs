//! `nearish graph spatial`

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use nearish::graph::{Graph, Pairs, solve_for_degree};
use nearish::internal::{Cap, cap_warning};
use nearish::{Count, Index, Kernel, Points};
use nearish_io::write::Nodes;
use nearish_io::{Ids, Result, grouped};
use serde_json::{Value, json};

use super::generator::{Generator, GraphOptions};
use super::outputs::OutputOptions;
use super::view::GraphView;
use crate::ensure;
use crate::inputs::{weighted, with_coincident_points, with_node_name};
use crate::options::{
    KernelOptions, POINTS, ReadOptions, RunOptions, count, fixed_count, solved_line,
};
use crate::session::{Phase, Session};

/// Links the points of one set to each other, or to those of a second set.
#[derive(Args)]
#[command(
    after_help = "Examples:\n  nearish graph spatial france --total 2000 --kernel '0.4*exp(-d/15)' -o waxman.csv\n  \
        nearish graph spatial uniform --total 1000000 --kernel 'step(c)' -k 10 -o geometric.npy"
)]
pub struct SpatialOptions {
    #[arg(help = POINTS)]
    points: PathBuf,
    #[command(flatten)]
    kernel: KernelOptions,
    /// Draw edges from POINTS to this second set, which is numbered from 0 too
    #[arg(long, value_name = "POINTS")]
    to: Option<PathBuf>,
    /// Draw the two directions of each pair independently
    #[arg(long)]
    directed: bool,
    /// Solve for the kernel's c, so that the expected mean degree, or out-degree, is this
    #[arg(short = 'k', long, allow_hyphen_values = true)]
    degree: Option<f64>,
    /// Give each target exactly this many sources. They are drawn one after another, each in
    /// proportion to its probability
    #[arg(long, value_name = "K", value_parser = count::<u32>)]
    in_degree: Option<u32>,
    /// Give each source exactly this many targets, drawn as for --in-degree
    #[arg(long, value_name = "K", value_parser = count::<u32>)]
    out_degree: Option<u32>,
    /// With a fixed degree, let a pair be drawn again
    #[arg(long)]
    replace: bool,
    /// With a fixed degree, draw in proportion to a b K(d) itself, which is not capped at 1
    #[arg(long, conflicts_with_all = ["hazard", "odds"])]
    relative: bool,
    #[command(flatten)]
    outputs: OutputOptions,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    run: RunOptions,
}

/// What is asked of the degrees.
#[derive(Clone, Copy)]
enum Degree {
    Free,
    /// This mean, from which the kernel's `c` is found.
    Mean(f64),
    /// This many edges to each target.
    In(Count),
    /// This many edges from each source.
    Out(Count),
}

impl SpatialOptions {
    fn degree(&self) -> Result<Degree> {
        let given = [self.degree.is_some(), self.in_degree.is_some(), self.out_degree.is_some()];
        let message = "-k, --in-degree and --out-degree contradict each other; give one of them";
        ensure(given.into_iter().filter(|is_given| *is_given).count() < 2, message)?;
        Ok(match fixed_count(self.in_degree.or(self.out_degree), self.replace, self.relative)? {
            Some(count) if self.in_degree.is_some() => Degree::In(count),
            Some(count) => Degree::Out(count),
            None => self.degree.map_or(Degree::Free, Degree::Mean),
        })
    }
}

impl GraphOptions for SpatialOptions {
    fn run_options(&self) -> &RunOptions {
        &self.run
    }

    fn outputs(&self) -> (&OutputOptions, Option<&Path>) {
        (&self.outputs, None)
    }

    fn prepare(&self, session: &mut Session) -> Result<Box<dyn Generator>> {
        let KernelOptions { source_weight, target_weight, hazard, odds, method, .. } = &self.kernel;
        session.parameters = self.kernel.parameters.given(None)?;
        let kernel = session.kernel(&self.kernel.kernel, *hazard, *odds)?;
        let degree = self.degree()?;
        let read = self.read.for_reader()?;
        session.parameters.check_unknown(&kernel, "-k", self.degree.is_some())?;

        let weights = [
            ("source_weight", source_weight.as_ref()),
            ("target_weight", target_weight.as_ref().filter(|_| self.to.is_none())),
        ];
        let mut first = session.points(&self.points, &read, weights)?;
        let [source_weights, target_weights] = std::mem::take(&mut first.weights);
        let mut target_ids = None;
        let targets = match &self.to {
            Some(path) => {
                let weights = [("target_weight", target_weight.as_ref())];
                let load = |all| first.load_second(path, all);
                let second = session.point_set("to", path, &read, weights, load)?;
                target_ids = second.ids;
                let [weights] = second.weights;
                weighted(second.points, weights)?
            }
            None => weighted(first.points.clone(), target_weights)?,
        };
        session.warn_of_unused_parameters();
        let sources = weighted(first.points, source_weights)?;
        let indexed = if let Degree::In(_) = degree { &sources } else { &targets };
        let mut graph = SpatialGraph {
            index: session.index(indexed, *method)?,
            sources,
            targets,
            source_ids: first.ids,
            target_ids,
            has_two_sets: self.to.is_some(),
            directed: self.directed,
            has_repeats: self.replace,
            degree,
            kernel,
            seed: session.seed(),
        };
        if let (Degree::Mean(k), None) = (degree, graph.kernel.c()) {
            let pairs = graph.pairs()?;
            let solve = || solve_for_degree(&graph.index, pairs, &graph.kernel, k);
            let ids = if graph.has_two_sets { &graph.target_ids } else { &graph.source_ids };
            let explain =
                |error| with_coincident_points(error, &graph.index, &graph.kernel, ids.as_ref());
            graph.kernel = session.timed(Phase::Sum, solve).map_err(explain)?;
        }
        session.warn_of_kernel(&graph.index, &graph.kernel);
        graph.warnings(self.relative).for_each(|text| session.observer.warn(&text));
        Ok(Box::new(graph))
    }
}

struct SpatialGraph {
    /// The points with their source weights.
    sources: Arc<Points>,
    /// The points with their target weights.
    targets: Arc<Points>,
    /// The index of the targets, or of the sources if the in-degree is fixed.
    index: Index,
    source_ids: Option<Ids>,
    /// The ids of a second set.
    target_ids: Option<Ids>,
    has_two_sets: bool,
    directed: bool,
    has_repeats: bool,
    degree: Degree,
    kernel: Kernel,
    seed: u64,
}

impl SpatialGraph {
    /// Which pairs may link, from the side of the points that are not in the index.
    fn pairs(&self) -> Result<Pairs<'_>> {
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

    fn graph(&self) -> Result<Graph<'_>> {
        let Self { index, kernel, seed, .. } = self;
        Ok(match (self.pairs()?, self.degree) {
            (pairs, Degree::In(count)) => Graph::with_in_degree(index, pairs, kernel, count, *seed),
            (pairs, Degree::Out(count)) => {
                Graph::with_out_degree(index, pairs, kernel, count, *seed)
            }
            (Pairs::From(sources), _) => Graph::bipartite(sources, index, kernel, *seed),
            (Pairs::Directed(weights), _) => Graph::directed(index, weights, kernel, *seed),
            _ => Graph::spatial(index, kernel, *seed),
        }?)
    }

    /// Signs that the graph is not what was meant.
    fn warnings(&self, is_relative: bool) -> impl Iterator<Item = String> {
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
        sets.sort_by_key(|set| set.len());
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
    fn lend(&self, work: &mut dyn FnMut(&GraphView) -> Result<()>) -> Result<()> {
        let graph = self.graph()?;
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
        json!({ "c": self.kernel.c() })
    }

    fn summary(&self, nodes: usize, edges: u64, time: &str) -> String {
        let solved = solved_line(self.kernel.c());
        format!("{solved}Drew {} edges on {} nodes in {time}.", grouped(edges), grouped(nodes))
    }
}

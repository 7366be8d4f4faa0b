//! Graphs on given points.

use std::path::{Path, PathBuf};

use nearish::graph::{Graph, Pairs, solve_for_degree};
use nearish::{Index, Kernel, Points};
use nearish_io::{Options, Result};
use nearish_plot::Nodes;
use serde_json::json;

use crate::ensure;
use crate::graph::{Drawn, GraphOutputs, Subject};
use crate::inputs::{Sampling, asked_weights, load_beside, reading, weighted};
use crate::session::{Phase, Session, Settings};

/// All that fixes a spatial graph.
pub struct Wiring<'a> {
    /// The points with their source weights.
    pub sources: &'a Points,
    /// The points with their target weights.
    pub targets: &'a Points,
    /// The index of the targets.
    pub index: &'a Index,
    /// Whether the targets are a second set.
    pub separate: bool,
    /// Whether each ordered pair within one set is drawn on its own.
    pub directed: bool,
    /// The kernel, with its link.
    pub kernel: &'a Kernel,
    /// The seed.
    pub seed: u64,
}

impl<'a> Wiring<'a> {
    fn pairs(&self) -> Result<Pairs<'a>> {
        let lopsided = "an undirected edge has no source and no target: give the same weights as \
            --source-weight and --target-weight, or pass --directed";
        match (self.separate, self.directed) {
            (true, _) => Ok(Pairs::From(self.sources)),
            (false, true) => Ok(Pairs::Directed(self.sources.weights())),
            (false, false) => ensure(self.sources.weights() == self.targets.weights(), lopsided)
                .map(|()| Pairs::Undirected),
        }
    }

    /// The kernel with the `c` that gives this mean `degree`.
    pub fn solve(&self, degree: f64) -> Result<Kernel> {
        Ok(solve_for_degree(self.index, self.pairs()?, self.kernel, degree)?)
    }

    /// Makes the graph, and lends it to `work`.
    pub fn lend<T>(&self, work: impl FnOnce(Subject) -> Result<T>) -> Result<T> {
        let Self { sources, targets, index, separate, kernel, seed, .. } = *self;
        let graph = &match self.pairs()? {
            Pairs::From(sources) => Graph::bipartite(sources, index, kernel, seed),
            Pairs::Directed(weights) => Graph::directed(index, weights, kernel, seed),
            _ => Graph::spatial(index, kernel, seed),
        }?;
        let c = kernel.c().map_or(String::new(), |c| format!(", c = {c:.4e}"));
        let title = match kernel.formula() {
            Some(formula) if formula.len() <= 60 => format!("Spatial graph: {formula}{c}"),
            _ => "Spatial graph".to_owned(),
        };
        let nodes = Nodes::Points(sources, separate.then_some(targets));
        work(Subject { graph, names: [None; 2], model: None, nodes, title })
    }
}

/// Links the points of a file, or those of one file to those of another.
pub struct SpatialJob {
    /// The points, or the sources.
    pub points: PathBuf,
    /// The targets, if they are a second set.
    pub to: Option<PathBuf>,
    /// How to read both.
    pub read: Options,
    /// The kernel and the weights.
    pub sampling: Sampling,
    /// Whether each ordered pair is drawn on its own.
    pub directed: bool,
    /// The mean degree for which the kernel's `c` is solved.
    pub degree: Option<f64>,
    /// Where the edges and the picture go.
    pub outputs: GraphOutputs,
}

impl SpatialJob {
    /// Reads the points, and draws and writes the graph. Also returns any `c`.
    pub fn run(&self, settings: &Settings) -> Result<(Drawn, Option<f64>)> {
        self.sampling.check_unknown("-k", self.degree.is_some())?;
        let inputs: Vec<&Path> = self.to.iter().chain([&self.points]).map(|path| &**path).collect();
        Session::run(settings, &inputs, |session| self.within(session))
    }

    fn within(&self, mut session: Session) -> Result<(Drawn, Option<f64>)> {
        let Sampling { kernel, source_weight, target_weight, .. } = &self.sampling;
        let (outputs, seed) = (self.outputs.start(&mut session)?, session.seed);
        let separate = self.to.is_some();
        let columns = [source_weight.as_ref(), target_weight.as_ref().filter(|_| !separate)];
        let mut first = session.load(&self.points, &reading(&self.read, &columns, seed))?;
        let [source_weights, target_weights] =
            asked_weights(columns, std::mem::take(&mut first.weights));
        let (targets, target_ids) = match &self.to {
            Some(path) => {
                let options = reading(&self.read, &[target_weight.as_ref()], seed);
                let mut second = session.read(path, || load_beside(&first, path, options))?;
                (&weighted(second.points, second.weights.pop())?, second.ids)
            }
            None => (&weighted(first.points.clone(), target_weights)?, None),
        };
        let sources = &weighted(first.points, source_weights)?;
        let index = &session.index(targets, &self.sampling)?;

        let names = [first.ids.as_ref(), if separate { &target_ids } else { &first.ids }.as_ref()];
        let wiring =
            Wiring { sources, targets, index, separate, directed: self.directed, kernel, seed };
        let solved =
            session.timed(Phase::Sum, || self.degree.map(|k| wiring.solve(k)).transpose())?;
        let kernel = solved.as_ref().unwrap_or(kernel);
        session.warn_of_scan(index, kernel);
        let drawn = Wiring { kernel, ..wiring }
            .lend(|subject| outputs.write(&mut session, &Subject { names, ..subject }))?;
        session.end(drawn.nodes, &json!({ "edges": drawn.edges, "c": kernel.c() }))?;
        Ok((drawn, kernel.c()))
    }
}

//! Graphs on given points.

use std::path::{Path, PathBuf};

use nearish::graph::Graph;
use nearish::{Index, Kernel, Points};
use nearish_io::{Options, Result};
use nearish_plot::Nodes;
use serde_json::json;

use crate::ensure;
use crate::graph::{Drawn, GraphOutputs, Subject};
use crate::inputs::{Sampling, asked_weights, load_beside, reading, weighted};
use crate::session::{Session, Settings};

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

impl Wiring<'_> {
    /// Makes the graph, and lends it to `work`.
    pub fn lend<T>(&self, work: impl FnOnce(Subject) -> Result<T>) -> Result<T> {
        let Self { sources, targets, index, separate, directed, kernel, seed } = *self;
        let lopsided = "an undirected edge has no source and no target: give the same weights as \
            --source-weight and --target-weight, or pass --directed";
        ensure(separate || directed || sources.weights() == targets.weights(), lopsided)?;
        let graph = &match (separate, directed) {
            (true, _) => Graph::bipartite(sources, index, kernel, seed),
            (false, true) => Graph::directed(index, sources.weights(), kernel, seed),
            (false, false) => Graph::spatial(index, kernel, seed),
        }?;
        let title = match kernel.formula() {
            Some(formula) if formula.len() <= 60 => format!("Spatial graph: {formula}"),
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
    /// Where the edges and the picture go.
    pub outputs: GraphOutputs,
}

impl SpatialJob {
    /// Reads the points, and draws and writes the graph.
    pub fn run(&self, settings: &Settings) -> Result<Drawn> {
        let inputs: Vec<&Path> = self.to.iter().chain([&self.points]).map(|path| &**path).collect();
        Session::run(settings, &inputs, |session| self.within(session))
    }

    fn within(&self, mut session: Session) -> Result<Drawn> {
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
        let drawn =
            wiring.lend(|subject| outputs.write(&mut session, &Subject { names, ..subject }))?;
        session.end(drawn.nodes, &json!({ "edges": drawn.edges }))?;
        Ok(drawn)
    }
}

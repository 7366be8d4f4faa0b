//! Graphs on given points.

use std::path::{Path, PathBuf};

use nearish::graph::{Graph, Pairs, solve_for_degree};
use nearish::{Count, Index, Kernel, Points};
use nearish_io::write::Nodes;
use nearish_io::{Options, Result};
use serde_json::json;

use crate::ensure;
use crate::graph::{Drawn, GraphOutputs, Subject};
use crate::inputs::{Sampling, asked_weights, fixed_count, load_beside, naming, reading, weighted};
use crate::session::{Phase, Session, Settings};

/// What is asked of the degrees of a spatial graph.
#[derive(Clone, Copy)]
pub enum Degree {
    /// Nothing.
    Free,
    /// This mean, for which the kernel's `c` is solved.
    Mean(f64),
    /// This many edges to each target.
    In(Count),
    /// This many edges from each source.
    Out(Count),
}

impl Degree {
    /// From the flags of these names.
    pub fn of(
        k: Option<f64>,
        in_degree: Option<u32>,
        out_degree: Option<u32>,
        replace: bool,
    ) -> Result<Self> {
        let given = [k.is_some(), in_degree.is_some(), out_degree.is_some()];
        let message = "-k, --in-degree and --out-degree contradict each other; give one of them";
        ensure(given.into_iter().filter(|is_given| *is_given).count() < 2, message)?;
        Ok(match fixed_count(in_degree.or(out_degree), replace)? {
            Some(count) if in_degree.is_some() => Self::In(count),
            Some(count) => Self::Out(count),
            None => k.map_or(Self::Free, Self::Mean),
        })
    }
}

/// All that fixes a spatial graph.
pub struct Wiring<'a> {
    /// The points with their source weights.
    pub sources: &'a Points,
    /// The points with their target weights.
    pub targets: &'a Points,
    /// The index of the targets, or for a fixed in-degree of the sources.
    pub index: &'a Index,
    /// Whether the targets are a second set.
    pub separate: bool,
    /// Whether each ordered pair within one set is drawn on its own.
    pub directed: bool,
    /// What is asked of the degrees.
    pub degree: Degree,
    /// The kernel, with its link.
    pub kernel: &'a Kernel,
    /// The seed.
    pub seed: u64,
}

impl<'a> Wiring<'a> {
    fn pairs(&self) -> Result<Pairs<'a>> {
        let lopsided = "an undirected edge has no source and no target: give the same weights as \
            --source-weight and --target-weight, or pass --directed";
        let drawing = if let Degree::In(_) = self.degree { self.targets } else { self.sources };
        match (
            self.separate,
            self.directed || matches!(self.degree, Degree::In(_) | Degree::Out(_)),
        ) {
            (true, _) => Ok(Pairs::From(drawing)),
            (false, true) => Ok(Pairs::Directed(drawing.weights())),
            (false, false) => ensure(self.sources.weights() == self.targets.weights(), lopsided)
                .map(|()| Pairs::Undirected),
        }
    }

    /// The kernel, with its `c` solved for if there is a mean degree and it has none yet.
    pub fn solve(&self) -> Result<Kernel> {
        match (self.degree, self.kernel.c()) {
            (Degree::Mean(k), None) => {
                Ok(solve_for_degree(self.index, self.pairs()?, self.kernel, k)?)
            }
            _ => Ok(self.kernel.clone()),
        }
    }

    /// Makes the graph, and lends it to `work`.
    pub fn lend<T>(&self, work: impl FnOnce(Subject) -> Result<T>) -> Result<T> {
        let Self { sources, targets, index, separate, kernel, seed, .. } = *self;
        let graph = &match (self.pairs()?, self.degree) {
            (pairs, Degree::In(count)) => Graph::with_in_degree(index, pairs, kernel, count, seed),
            (pairs, Degree::Out(count)) => {
                Graph::with_out_degree(index, pairs, kernel, count, seed)
            }
            (Pairs::From(sources), _) => Graph::bipartite(sources, index, kernel, seed),
            (Pairs::Directed(weights), _) => Graph::directed(index, weights, kernel, seed),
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
    /// What is asked of the degrees.
    pub degree: Degree,
    /// Where the edges and the picture go.
    pub outputs: GraphOutputs,
}

impl SpatialJob {
    /// Reads the points, and draws and writes the graph. Also returns any `c`.
    pub fn run(&self, settings: &Settings) -> Result<(Drawn, Option<f64>)> {
        self.sampling.check_unknown("-k", matches!(self.degree, Degree::Mean(_)))?;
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
        let end = usize::from(matches!(self.degree, Degree::In(_)));
        let index = &session.index([targets, sources][end], &self.sampling)?;

        let names = [first.ids.as_ref(), if separate { &target_ids } else { &first.ids }.as_ref()];
        let wiring = Wiring {
            sources,
            targets,
            index,
            separate,
            directed: self.directed,
            degree: self.degree,
            kernel,
            seed,
        };
        let kernel = &session.timed(Phase::Sum, || wiring.solve())?;
        session.warn_of_scan(index, kernel);
        let write = |subject: Subject| outputs.write(&mut session, &Subject { names, ..subject });
        let name = |node: usize| {
            let name = names[end].map_or(node.to_string(), |ids| format!("{:?}", ids.get(node)));
            format!("{} {name}", ["source", "target"][end])
        };
        let drawn = Wiring { kernel, ..wiring }.lend(write).map_err(|error| naming(error, name))?;
        session.end(drawn.nodes, &json!({ "edges": drawn.edges, "c": kernel.c() }))?;
        Ok((drawn, kernel.c()))
    }
}

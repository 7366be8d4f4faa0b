//! `nearish graph girg` and `nearish graph s1`

use std::path::{Path, PathBuf};

use clap::Args;
use nearish::Space;
use nearish::graph::{Girg, Graph, Inhomogeneous, Positions, S1};
use nearish_io::write::Nodes;
use nearish_io::{Error, HiddenDegrees, Ids, Options, Result, load_hidden_degrees};
use serde_json::{Value, json};

use super::generator::{Generator, GraphOptions, seed_of, undirected_summary};
use super::outputs::OutputOptions;
use super::view::GraphView;
use crate::inputs::Input;
use crate::options::{RunOptions, TableOptions, count};
use crate::session::{Phase, Session};

/// Generates a geometric inhomogeneous random graph.
#[derive(Args)]
#[command(
    after_help = "Example:\n  nearish graph girg -n 1000000 -k 10 --alpha 2 --dimensions 2 -o graph.npy",
    allow_negative_numbers = true
)]
pub struct GirgOptions {
    /// The number of nodes
    #[arg(short, long, value_name = "N", value_parser = count::<usize>)]
    nodes: usize,
    /// The expected mean degree, for which the weights are scaled
    #[arg(short = 'k', long, default_value_t = 10.0)]
    degree: f64,
    /// The power-law exponent of the weights, above 1
    #[arg(short, long, default_value_t = 2.5)]
    gamma: f64,
    /// How sharply the probability falls with distance. A lower one gives more long edges
    #[arg(long, default_value_t = f64::INFINITY)]
    alpha: f64,
    /// The dimensions of the torus, from 1 to 5
    #[arg(long, value_name = "D", default_value_t = 1)]
    dimensions: usize,
    /// Write weight,x1,... of each node to this CSV file
    #[arg(long, value_name = "FILE")]
    coordinates: Option<PathBuf>,
    #[command(flatten)]
    outputs: OutputOptions,
    #[command(flatten)]
    run: RunOptions,
}

impl GraphOptions for GirgOptions {
    fn run_options(&self) -> &RunOptions {
        &self.run
    }

    fn outputs(&self) -> (&OutputOptions, Option<&Path>) {
        (&self.outputs, self.coordinates.as_deref())
    }

    fn prepare(&self, session: &mut Session) -> Result<Box<dyn Generator>> {
        session.observer.describe("The space is the unit torus, and d is by the maximum norm.");
        let mut model = Girg::new(self.nodes);
        model.degree = self.degree;
        model.gamma = self.gamma;
        model.alpha = self.alpha;
        model.dimensions = self.dimensions;
        let seed = session.seed();
        let nodes = session.timed(Phase::Read, || model.place(seed))?;
        let graph = session.timed(Phase::Build, || Graph::inhomogeneous(&nodes, seed))?;
        Ok(Box::new(InhomogeneousGraph {
            nodes,
            graph,
            ids: None,
            beta: None,
            model: Model::Girg(model),
            seed,
        }))
    }
}

/// Draws a graph of the S¹ model from hidden degrees.
#[derive(Args)]
#[command(
    after_help = "Examples:\n  nearish graph s1 network.inf_coord -o like_it.txt\n  \
        nearish graph s1 degrees.csv --beta 2.5 -k 10 -o graph.npy",
    allow_negative_numbers = true
)]
pub struct S1Options {
    /// A table with the hidden degree kappa and perhaps the angle theta, in radians; or an
    /// .inf_coord file of Mercator or D-Mercator
    nodes: PathBuf,
    /// The inverse temperature, above 0. A higher one gives more clustering [default: the file's]
    #[arg(long, value_name = "B")]
    beta: Option<f64>,
    /// The factor on the product of two hidden degrees [default: the file's, or else such that the
    /// expected mean degree is the mean of kappa]
    #[arg(long, value_name = "M", conflicts_with = "degree")]
    mu: Option<f64>,
    /// The expected mean degree, from which mu is found
    #[arg(short = 'k', long)]
    degree: Option<f64>,
    /// Write kappa,theta of each node to this CSV file, or on the sphere kappa,lon,lat
    #[arg(long, value_name = "FILE")]
    coordinates: Option<PathBuf>,
    #[command(flatten)]
    outputs: OutputOptions,
    /// The columns of the positions: an angle in radians, a longitude and a latitude, or the x, y and
    /// z of a direction [default: theta, or lon and lat, or Pos.0 and so on]
    #[arg(long, value_name = "A[,B[,C]]", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    #[command(flatten)]
    table: TableOptions,
    #[command(flatten)]
    run: RunOptions,
}

impl S1Options {
    fn read(&self, session: &mut Session) -> Result<HiddenDegrees> {
        if let Some(Input::HiddenDegrees(nodes)) = session.take("nodes") {
            return Ok(nodes);
        }
        let read = session.guarded(
            &self
                .table
                .for_reader(Options { columns: self.columns.clone(), ..Options::default() })?,
        );
        let mut nodes = session.timed(Phase::Read, || load_hidden_degrees(&self.nodes, &read))?;
        // Mercator's files always name their nodes. Unless the user asked for names, a format that
        // has no room for them is no error.
        let keeps_names = read.id_column.is_some() || !self.outputs.format()?.numbers_nodes();
        if nodes.ids.take_if(|_| !keeps_names).is_some() {
            nodes.notes.notes.push("in this format, the nodes are numbered by their rows".into());
        }
        session.report_notes(&self.nodes, &nodes.notes);
        Ok(nodes)
    }

    /// The model for some `nodes`. The options take precedence over the values in their file.
    fn model(&self, nodes: HiddenDegrees) -> Result<S1> {
        let beta = self.beta.or(nodes.beta).ok_or_else(|| {
            Error::usage("these nodes come without a beta; give --beta, such as 2")
        })?;
        let mut model = S1::new(nodes.kappa, beta);
        model.positions = nodes.positions;
        model.degree = self.degree;
        model.mu = self.mu.or(nodes.mu.filter(|_| self.degree.is_none()));
        Ok(model)
    }
}

impl GraphOptions for S1Options {
    fn run_options(&self) -> &RunOptions {
        &self.run
    }

    fn outputs(&self) -> (&OutputOptions, Option<&Path>) {
        (&self.outputs, self.coordinates.as_deref())
    }

    fn prepare(&self, session: &mut Session) -> Result<Box<dyn Generator>> {
        let seed = session.seed();
        let mut hidden = self.read(session)?;
        let ids = hidden.ids.take();
        let mut model = self.model(hidden)?;
        let beta = Some(model.beta);
        let nodes = session.timed(Phase::Sum, || model.clone().place(seed))?;
        model.mu = Some(nodes.strength());
        model.degree = None;
        let model =
            if model.positions == Positions::Random { Model::S1(model) } else { Model::Placed };
        session.observer.describe(match nodes.points().space() {
            Space::Sphere => "The space is a sphere of area n, and d is along the great circle.",
            _ => "The space is a circle of length n, and d is along it.",
        });
        let graph = session.timed(Phase::Build, || Graph::inhomogeneous(&nodes, seed))?;
        Ok(Box::new(InhomogeneousGraph { nodes, graph, ids, beta, model, seed }))
    }
}

/// Where the nodes of later graphs come from.
enum Model {
    Girg(Girg),
    /// Its angles are drawn anew.
    S1(S1),
    /// They are those of the first graph.
    Placed,
}

struct InhomogeneousGraph {
    model: Model,
    seed: u64,
    nodes: Inhomogeneous,
    graph: Graph<'static>,
    ids: Option<Ids>,
    /// The β of an S¹ model. A GIRG has none.
    beta: Option<f64>,
}

impl Generator for InhomogeneousGraph {
    fn lend(&self, number: u64, work: &mut dyn FnMut(&GraphView) -> Result<()>) -> Result<()> {
        let seed = seed_of(number, self.seed);
        let placed = match &self.model {
            Model::Girg(model) if number > 0 => Some(model.place(seed)?),
            Model::S1(model) if number > 0 => Some(model.clone().place(seed)?),
            _ => None,
        };
        let nodes = placed.as_ref().unwrap_or(&self.nodes);
        let later = (number > 0).then(|| Graph::inhomogeneous(nodes, seed)).transpose()?;
        let title = match self.nodes.points().space() {
            Space::MaxTorus(1) => "GIRG in 1 dimension, with heavy nodes near the center".into(),
            Space::MaxTorus(axes) => format!("GIRG in {axes} dimensions"),
            Space::Sphere => "S² graph".into(),
            _ => "S¹ graph, with high hidden degrees near the center".into(),
        };
        let view =
            GraphView::new(later.as_ref().unwrap_or(&self.graph), Nodes::Weighted(nodes), title);
        work(&GraphView { names: [self.ids.as_ref(); 2], ..view })
    }

    fn parameters(&self) -> Value {
        json!({ "beta": self.beta, "mu": self.beta.map(|_| self.nodes.strength()) })
    }

    fn summary(&self, nodes: usize, edges: u64, time: &str) -> String {
        let details = |beta| format!(", beta = {beta}, mu = {}", self.nodes.strength());
        undirected_summary(nodes, edges, &self.beta.map(details).unwrap_or_default(), time)
    }
}

//! `nearish graph hyperbolic`

use std::path::{Path, PathBuf};

use clap::Args;
use nearish::Method;
use nearish::graph::{Graph, Hyperbolic};
use nearish_io::write::Nodes;
use nearish_io::{Error, Result};
use serde_json::{Value, json};

use super::generator::{Generator, GraphOptions, seed_of, undirected_summary};
use super::outputs::OutputOptions;
use super::view::GraphView;
use crate::options::{METHODS, RunOptions, count};
use crate::session::{Phase, Session};

/// Generates a random hyperbolic graph.
#[derive(Args)]
#[command(
    after_help = "Example:\n  nearish graph hyperbolic -n 1000000 -k 10 -g 2.5 -T 0.5 -o graph.npy",
    allow_negative_numbers = true
)]
pub struct HyperbolicOptions {
    /// The number of nodes, up to 2^40
    #[arg(short, long, value_name = "N", value_parser = count::<usize>)]
    nodes: usize,
    /// The expected mean degree, from which the disk's radius is found
    #[arg(short = 'k', long)]
    degree: Option<f64>,
    /// The disk's radius
    #[arg(long, value_name = "R")]
    radius: Option<f64>,
    /// The power-law exponent of the degrees: 2 or more, or inf
    #[arg(short, long, default_value_t = 3.0)]
    gamma: f64,
    /// The temperature: 0 or more, or inf. A higher one gives more long edges and less clustering
    #[arg(short = 'T', long, value_name = "T", default_value_t = 0.0)]
    temperature: f64,
    /// Write r,phi of each node to this CSV file
    #[arg(long, value_name = "FILE")]
    coordinates: Option<PathBuf>,
    /// Number the nodes at random, not by their place in the disk
    #[arg(long)]
    shuffle: bool,
    #[arg(long, default_value = "auto", help = METHODS)]
    method: Method,
    #[command(flatten)]
    outputs: OutputOptions,
    #[command(flatten)]
    run: RunOptions,
}

impl HyperbolicOptions {
    fn model(&self) -> Result<Hyperbolic> {
        let Self { nodes, gamma, temperature, .. } = *self;
        let model = match (self.degree, self.radius) {
            (Some(degree), None) => Hyperbolic::with_degree(nodes, degree, gamma, temperature)?,
            (None, Some(radius)) => Hyperbolic::with_radius(nodes, radius, gamma, temperature)?,
            _ => {
                let problem = "give either the expected degree (-k) or the disk's --radius";
                return Err(Error::usage(problem));
            }
        };
        Ok(model.shuffled(self.shuffle).method(self.method))
    }
}

impl GraphOptions for HyperbolicOptions {
    fn run_options(&self) -> &RunOptions {
        &self.run
    }

    fn outputs(&self) -> (&OutputOptions, Option<&Path>) {
        (&self.outputs, self.coordinates.as_deref())
    }

    fn check(&self) -> Result<()> {
        self.model().map(drop)
    }

    fn prepare(&self, session: &mut Session) -> Result<Box<dyn Generator>> {
        session.observer.describe("The space is hyperbolic, and d is at curvature -1.");
        let model = session.timed(Phase::Read, || self.model())?;
        let seed = session.seed();
        let graph = session.timed(Phase::Build, || Graph::hyperbolic(&model, seed))?;
        Ok(Box::new(HyperbolicGraph { model, graph, seed }))
    }
}

struct HyperbolicGraph {
    model: Hyperbolic,
    graph: Graph<'static>,
    seed: u64,
}

impl Generator for HyperbolicGraph {
    fn lend(&self, number: u64, work: &mut dyn FnMut(&GraphView) -> Result<()>) -> Result<()> {
        let (model, seed) = (&self.model, seed_of(number, self.seed));
        let later = (number > 0).then(|| Graph::hyperbolic(model, seed)).transpose()?;
        let graph = later.as_ref().unwrap_or(&self.graph);
        let title = format!(
            "Hyperbolic graph: γ = {}, T = {}, R = {:.2}",
            model.gamma(),
            model.temperature(),
            model.radius()
        );
        let view = GraphView::new(graph, Nodes::Disk(graph), title);
        work(&GraphView { model: Some((model, seed)), ..view })
    }

    fn parameters(&self) -> Value {
        json!({ "radius": self.model.radius() })
    }

    fn summary(&self, nodes: usize, edges: u64, time: &str) -> String {
        undirected_summary(nodes, edges, &format!(", R = {:.4}", self.model.radius()), time)
    }
}

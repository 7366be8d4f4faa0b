//! Random hyperbolic graphs.

use nearish::Method;
use nearish::graph::{Graph, Hyperbolic};
use nearish_io::write::Nodes;
use nearish_io::{Error, Result};
use serde_json::json;

use crate::graph::{Drawn, GraphOutputs, Subject};
use crate::session::{Phase, Session, Settings};

/// The parameters of a hyperbolic graph, with either a degree or a radius.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "`Hyperbolic` describes them")]
pub struct Disk {
    pub nodes: usize,
    pub degree: Option<f64>,
    pub radius: Option<f64>,
    pub gamma: f64,
    pub temperature: f64,
}

impl Disk {
    /// The model, with its radius solved for if need be.
    pub fn model(self) -> Result<Hyperbolic> {
        let Self { nodes, gamma, temperature, .. } = self;
        match (self.degree, self.radius) {
            (Some(degree), None) => Ok(Hyperbolic::with_degree(nodes, degree, gamma, temperature)?),
            (None, Some(radius)) => Ok(Hyperbolic::with_radius(nodes, radius, gamma, temperature)?),
            _ => Err(Error::usage("give either the expected degree (-k) or the disk's --radius")),
        }
    }
}

impl<'a> Subject<'a> {
    /// The `graph` that `model` gave with this seed.
    pub fn hyperbolic(graph: &'a Graph<'a>, model: &'a Hyperbolic, seed: u64) -> Self {
        let (gamma, temperature, radius) = (model.gamma(), model.temperature(), model.radius());
        let title = format!("Hyperbolic graph: γ = {gamma}, T = {temperature}, R = {radius:.2}");
        Self {
            graph,
            names: [None; 2],
            model: Some((model, seed)),
            nodes: Nodes::Disk(graph),
            title,
        }
    }
}

/// Generates a random hyperbolic graph.
pub struct HyperbolicJob {
    /// Its parameters.
    pub disk: Disk,
    /// Whether the nodes are numbered at random.
    pub shuffle: bool,
    /// How edges are found.
    pub method: Method,
    /// Where the edges and the picture go.
    pub outputs: GraphOutputs,
}

impl HyperbolicJob {
    /// Draws and writes the graph. Also returns the disk's radius.
    pub fn run(&self, settings: &Settings) -> Result<(Drawn, f64)> {
        Session::run(settings, &[], |mut session| {
            session.observer.measure("The space is hyperbolic, and d is at curvature -1.");
            let model = session.timed(Phase::Read, || self.disk.model())?;
            let (model, seed) = (model.shuffled(self.shuffle).method(self.method), session.seed);
            let outputs = self.outputs.start(&mut session)?;
            let graph = &session.timed(Phase::Build, || Graph::hyperbolic(&model, seed))?;
            let drawn = outputs.write(&mut session, &Subject::hyperbolic(graph, &model, seed))?;
            session.end(drawn.nodes, &json!({ "edges": drawn.edges, "radius": model.radius() }))?;
            Ok((drawn, model.radius()))
        })
    }
}

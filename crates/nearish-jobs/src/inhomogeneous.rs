//! GIRGs, and graphs of the S¹ model.

use std::path::PathBuf;

use nearish::Space;
use nearish::graph::{Girg, Graph, Inhomogeneous, S1};
use nearish_io::write::Nodes;
use nearish_io::{Error, Hidden, Ids, Options, Result};
use serde_json::json;

use crate::ensure;
use crate::graph::{Drawn, GraphOutputs, Started, Subject};
use crate::session::{Phase, Session, Settings};

impl<'a> Subject<'a> {
    /// The `graph` on these `nodes`.
    pub fn inhomogeneous(graph: &'a Graph<'a>, nodes: &'a Inhomogeneous) -> Self {
        let title = match nodes.points().space() {
            Space::MaxTorus(1) => "GIRG in 1 dimension, with heavy nodes near the center".into(),
            Space::MaxTorus(axes) => format!("GIRG in {axes} dimensions"),
            Space::Sphere => "S² graph".into(),
            _ => "S¹ graph, with high hidden degrees near the center".into(),
        };
        Self { graph, names: [None; 2], model: None, nodes: Nodes::Weighted(nodes), title }
    }
}

fn draw(
    session: &mut Session,
    outputs: Started,
    nodes: &Inhomogeneous,
    ids: Option<&Ids>,
) -> Result<Drawn> {
    let seed = session.seed;
    let graph = &session.timed(Phase::Build, || Graph::inhomogeneous(nodes, seed))?;
    outputs.write(session, &Subject { names: [ids; 2], ..Subject::inhomogeneous(graph, nodes) })
}

/// Generates a GIRG.
pub struct GirgJob {
    /// Its parameters.
    pub model: Girg,
    /// Where the edges, the nodes and the picture go.
    pub outputs: GraphOutputs,
}

impl GirgJob {
    /// Draws and writes the graph.
    pub fn run(&self, settings: &Settings) -> Result<Drawn> {
        Session::run(settings, &[], |mut session| {
            session.observer.measure("The space is the unit torus, and d is by the maximum norm.");
            let (outputs, seed) = (self.outputs.start(&mut session)?, session.seed);
            let nodes = session.timed(Phase::Read, || self.model.place(seed))?;
            let drawn = draw(&mut session, outputs, &nodes, None)?;
            session.end(drawn.nodes, &json!({ "edges": drawn.edges })).map(|()| drawn)
        })
    }
}

/// The parameters of an S¹ model. They take precedence over those of its file.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "`S1` describes them")]
pub struct S1Options {
    pub beta: Option<f64>,
    pub mu: Option<f64>,
    pub degree: Option<f64>,
}

impl S1Options {
    /// The model for some `nodes`.
    pub fn model(self, nodes: Hidden) -> Result<S1> {
        ensure(
            self.mu.is_none() || self.degree.is_none(),
            "--mu and -k contradict each other; give one of them",
        )?;
        let beta = self.beta.or(nodes.beta).ok_or_else(|| {
            Error::usage("these nodes come without a beta; give --beta, such as 2")
        })?;
        let mut model = S1::new(nodes.kappa, beta);
        (model.positions, model.degree) = (nodes.positions, self.degree);
        model.mu = self.mu.or(nodes.mu.filter(|_| self.degree.is_none()));
        Ok(model)
    }
}

/// Draws a graph from the hidden degrees in a file.
pub struct S1Job {
    /// The file.
    pub nodes: PathBuf,
    /// How to read it.
    pub read: Options,
    /// The parameters.
    pub options: S1Options,
    /// Where the edges, the nodes and the picture go.
    pub outputs: GraphOutputs,
}

impl S1Job {
    /// Reads the nodes, and draws and writes the graph. Also returns β and μ.
    pub fn run(&self, settings: &Settings) -> Result<(Drawn, [f64; 2])> {
        Session::run(settings, &[&self.nodes], |mut session| {
            let (outputs, seed) = (self.outputs.start(&mut session)?, session.seed);
            let mut hidden =
                session.timed(Phase::Read, || Hidden::load(&self.nodes, &self.read))?;
            // Names that were not asked for give way where a format has no room for them.
            let is_named = self.read.id_column.is_some() || !self.outputs.format.numbers_nodes();
            if hidden.ids.take_if(|_| !is_named).is_some() {
                hidden
                    .notes
                    .notes
                    .push("in this format, the nodes are numbered by their rows".into());
            }
            session.pass_on(&self.nodes, &hidden.notes);
            let (ids, model) = (hidden.ids.take(), self.options.model(hidden)?);
            let beta = model.beta;
            let nodes = session.timed(Phase::Sum, || model.place(seed))?;
            session.observer.measure(match nodes.points().space() {
                Space::Sphere => {
                    "The space is a sphere of area n, and d is along the great circle."
                }
                _ => "The space is a circle of length n, and d is along it.",
            });
            let (drawn, mu) =
                (draw(&mut session, outputs, &nodes, ids.as_ref())?, nodes.strength());
            session.end(drawn.nodes, &json!({ "edges": drawn.edges, "beta": beta, "mu": mu }))?;
            Ok((drawn, [beta, mu]))
        })
    }
}

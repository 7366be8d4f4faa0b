//! What the four graph commands have in common.

use std::path::Path;

use nearish::internal::Key;
use nearish_io::{Result, grouped};
use serde_json::{Value, json};

use super::outputs::{Drawn, OutputOptions};
use super::view::GraphView;
use crate::options::RunOptions;
use crate::session::{Job, Session};

/// A graph model that has been set up, so that any part of its edges can be drawn.
pub trait Generator: Send + Sync {
    /// Lends the graph of some `number` to `work`. Graphs of different numbers are independent.
    fn lend(&self, number: u64, work: &mut dyn FnMut(&GraphView) -> Result<()>) -> Result<()>;

    /// The parameters that may have been solved for, by name.
    fn parameters(&self) -> Value;

    /// The closing summary for so many `nodes` and `edges`.
    fn summary(&self, nodes: usize, edges: u64, time: &str) -> String;
}

/// The seed of the graph with this `number`. The first has the job's own `seed`.
pub(super) fn seed_of(number: u64, seed: u64) -> u64 {
    if number == 0 { seed } else { Key::choice(seed).child(number).stream().bits() }
}

/// The options of a graph command.
pub trait GraphOptions: Sync {
    /// The seed, the threads and the like.
    fn run_options(&self) -> &RunOptions;

    /// Where the edges go, and the file for the nodes' coordinates if there is one.
    fn outputs(&self) -> (&OutputOptions, Option<&Path>);

    /// Checks what can be checked at once, before any set-up.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// Reads or places the nodes, and solves for what is unknown.
    fn prepare(&self, session: &mut Session) -> Result<Box<dyn Generator>>;
}

impl<T: GraphOptions> Job for T {
    fn run_options(&self) -> RunOptions {
        GraphOptions::run_options(self).clone()
    }

    fn execute(&self, session: Session) -> Result<String> {
        write_graph(self, session)
    }
}

fn write_graph(options: &dyn GraphOptions, mut session: Session) -> Result<String> {
    let (outputs, coordinates) = options.outputs();
    let outputs = outputs.open(coordinates, &mut session)?;
    let generator = options.prepare(&mut session)?;
    let Drawn { graphs, nodes, edges, isolated } = outputs.write(&*generator, &mut session)?;
    let mut counts = json!({ "edges": edges });
    for (name, value) in generator.parameters().as_object().into_iter().flatten() {
        counts[name] = value.clone();
    }
    let time = session.end(nodes, &counts)?;
    let mut summary =
        generator.summary(nodes, (edges as f64 / graphs as f64).round() as u64, &time);
    if graphs > 1 {
        summary +=
            &format!("\nThat is the mean of {} graphs, and the time of them all.", grouped(graphs));
    }
    if let Some(isolated) = isolated.filter(|isolated| *isolated > 0) {
        let percent = 100.0 * isolated as f64 / nodes as f64;
        summary += &format!("\n{} of the nodes have no edge ({percent:.1}%).", grouped(isolated));
    }
    Ok(summary)
}

/// The summary of an undirected graph, with further `details` after its mean degree.
pub(super) fn undirected_summary(nodes: usize, edges: u64, details: &str, time: &str) -> String {
    let degree = 2.0 * edges as f64 / nodes as f64;
    let (edges, nodes) = (grouped(edges), grouped(nodes));
    format!("Drew {edges} edges on {nodes} nodes (mean degree {degree:.2}{details}) in {time}.")
}

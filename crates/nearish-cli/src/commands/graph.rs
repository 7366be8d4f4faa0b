//! What the graph commands share: their outputs.

use std::path::PathBuf;

use clap::Args;
use nearish::graph::Part;
use nearish_io::write::Format;
use nearish_io::{Result, grouped};
use nearish_jobs::{Drawn, GraphOutputs};

#[derive(Args)]
pub(super) struct OutputFlags {
    /// The file to write; .gz compresses it [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// edgelist, csv, metis, mtx, graphml, hg, npy, parquet, binary or binary64 [default: by the extension,
    /// or edgelist]
    #[arg(long)]
    format: Option<String>,
    /// Add each edge's length. It needs the format edgelist, csv, mtx, graphml or parquet
    #[arg(long)]
    distances: bool,
    /// Write share I, from 0, of N disjoint shares of the edges. All must have the same --seed
    #[arg(long, value_name = "I/N", requires = "seed")]
    part: Option<Part>,
    /// Draw the graph, as .png or .svg
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl OutputFlags {
    pub(super) fn outputs(self, coordinates: Option<PathBuf>) -> Result<GraphOutputs> {
        let Self { output, format, distances, part, plot } = self;
        let format = Format::choose(Format::GRAPH, format.as_deref(), output.as_deref())?;
        Ok(GraphOutputs {
            edges: output,
            format,
            part: part.unwrap_or(Part::WHOLE),
            plot,
            coordinates,
            distances,
        })
    }
}

/// What is said of an undirected graph, with its mean degree and any further `details`.
pub(super) fn summary(Drawn { nodes, edges }: Drawn, details: &str, time: &str) -> String {
    let (degree, edges, nodes) =
        (2.0 * edges as f64 / nodes as f64, grouped(edges), grouped(nodes));
    format!("Drew {edges} edges on {nodes} nodes (mean degree {degree:.2}{details}) in {time}.")
}

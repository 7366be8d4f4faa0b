//! What the two graph commands share: their outputs.

use std::path::PathBuf;

use clap::Args;
use nearish::graph::Part;
use nearish_io::Result;
use nearish_io::write::Format;
use nearish_jobs::GraphOutputs;

#[derive(Args)]
pub(super) struct OutputFlags {
    /// The file to write; .gz compresses it [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// edgelist, csv, metis, mtx, graphml, hg, npy, parquet or binary [default: by the extension,
    /// or edgelist]
    #[arg(long)]
    format: Option<String>,
    /// Write share I, from 0, of N disjoint shares of the edges. All must have the same --seed
    #[arg(long, value_name = "I/N", requires = "seed")]
    part: Option<Part>,
    /// Draw the graph, as .png or .svg
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl OutputFlags {
    pub(super) fn outputs(self) -> Result<GraphOutputs> {
        let Self { output, format, part, plot } = self;
        let format = Format::choose(Format::GRAPH, format.as_deref(), output.as_deref())?;
        Ok(GraphOutputs { edges: output, format, part: part.unwrap_or(Part::WHOLE), plot })
    }
}

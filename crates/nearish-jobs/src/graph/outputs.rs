//! The files that a graph is written to.

use std::path::{Path, PathBuf};

use clap::Args;
use nearish::graph::{Part, WideEdge};
use nearish_io::write::{Format, GraphFile, Inspect, extension_warning};
use nearish_io::{Output, Result};
use nearish_plot::{EdgeSample, PictureFormat};

use super::view::GraphView;
use crate::session::{Phase, Session};

/// Where the edges and the picture go.
#[derive(Args)]
pub struct OutputOptions {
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
    /// Write only part I of N disjoint parts of the edges, where I counts from 0. All parts must
    /// have the same --seed
    #[arg(long, value_name = "I/N", requires = "seed")]
    part: Option<Part>,
    /// Draw the graph, as .png or .svg
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

/// The outputs of a graph, opened before it is drawn.
pub(super) struct OpenOutputs {
    edges: Output,
    format: Format,
    plot: Option<(Output, PictureFormat)>,
    coordinates: Option<Output>,
    part: Part,
    distances: bool,
}

impl OutputOptions {
    pub(super) fn format(&self) -> Result<Format> {
        Format::choose(Format::GRAPH, self.format.as_deref(), self.output.as_deref())
    }

    /// Opens the outputs, with a file for the nodes' `coordinates` if one is wanted.
    pub(super) fn open(
        &self,
        coordinates: Option<&Path>,
        session: &mut Session,
    ) -> Result<OpenOutputs> {
        let path = self.output.as_deref();
        let format = self.format()?;
        if self.distances {
            format.check_distances()?;
        }
        if let Some(text) = path.and_then(|path| extension_warning(path, format)) {
            session.observer.warn(&text);
        }
        let plot = self.plot.as_deref().map(|path| {
            PictureFormat::of(path).and_then(|kind| Ok((session.create(Some(path))?, kind)))
        });
        Ok(OpenOutputs {
            plot: plot.transpose()?,
            edges: session.create(path)?,
            format,
            coordinates: coordinates.map(|path| session.create(Some(path))).transpose()?,
            part: self.part.unwrap_or(Part::WHOLE),
            distances: self.distances,
        })
    }
}

impl OpenOutputs {
    /// Draws the edges into the files, and returns their number.
    pub(super) fn write(self, view: &GraphView, session: &mut Session) -> Result<u64> {
        let Self { edges: mut output, format, plot, coordinates, part, distances } = self;
        let observer = session.observer;
        let advance = &|edges: usize| observer.advance(edges as u64);
        let sample = plot.as_ref().map(|_| EdgeSample::default());
        let inspect = sample.as_ref().map(|sample| |edges: &[WideEdge]| sample.observe(edges));
        let inspect = inspect.as_ref().map(|inspect| inspect as Inspect);
        observer.begin(None, "edges");
        let file = GraphFile { distances, advance, inspect, ..view.file(part) };
        let edges = session.timed(Phase::Sample, || file.write(&mut output, format))?;
        session.keep(output)?;
        if let Some(((output, kind), sample)) = plot.zip(sample) {
            session.write(output, |output| output.write(view.picture(sample, kind)))?;
        }
        if let Some(output) = coordinates {
            let count = view.graph.shape().nodes;
            session.write(output, |output| view.nodes.write(output, count, part))?;
        }
        Ok(edges)
    }
}

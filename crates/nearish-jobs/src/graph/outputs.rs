//! The files that a graph is written to.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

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
        let format = session.format(Format::GRAPH, self.format.as_deref(), path)?;
        if self.distances {
            format.check_distances()?;
        }
        let is_csv = |path: &&Path| {
            Format::choose(&[Format::Csv], None, Some(path)).is_ok()
                && extension_warning(path, Format::Csv).is_none()
        };
        if let Some(path) = coordinates.filter(|path| !is_csv(path)) {
            session
                .observer
                .warn(&format!("--coordinates writes CSV, whatever {} is called", path.display()));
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
    /// Draws the edges into the files.
    pub(super) fn write(self, view: &GraphView, session: &mut Session) -> Result<Drawn> {
        let Self { edges: mut output, format, plot, coordinates, part, distances } = self;
        let sample = plot.as_ref().map(|_| EdgeSample::default());
        let shape = view.graph.shape();
        let is_whole = part == Part::WHOLE && shape.targets.is_none();
        let linked =
            (session.wants_summary && is_whole).then(|| Linked::new(shape.nodes)).flatten();
        let inspect = |edges: &[WideEdge]| {
            sample.iter().for_each(|sample| sample.observe(edges));
            linked.iter().for_each(|linked| linked.observe(edges));
        };
        let inspect = (sample.is_some() || linked.is_some()).then_some(&inspect as Inspect);
        let file = GraphFile { distances, inspect, ..view.file(part) };
        let edges = session.timed(Phase::Sample, || file.write(&mut output, format))?;
        session.keep(output)?;
        if let Some(((output, kind), sample)) = plot.zip(sample) {
            session.write(output, |output| output.write(view.picture(sample, kind)))?;
        }
        if let Some(output) = coordinates {
            let count = view.graph.shape().nodes;
            session.write(output, |output| view.nodes.write(output, count, part))?;
        }
        Ok(Drawn { edges, isolated: linked.and_then(Linked::isolated) })
    }
}

/// What the summary says of a graph that has been drawn.
#[derive(Default)]
pub(super) struct Drawn {
    pub(super) edges: u64,
    /// The number of nodes without edges, if it was cheap to count.
    pub(super) isolated: Option<usize>,
}

/// Marks the nodes that have an edge, in a graph that is small and sparse enough for that to be cheap.
struct Linked {
    nodes: Vec<AtomicBool>,
    edges: AtomicUsize,
}

impl Linked {
    const MOST_NODES: usize = 1 << 20;
    const MOST_EDGES: usize = 1 << 23;

    fn new(nodes: usize) -> Option<Self> {
        let marks = || (0..nodes).map(|_| AtomicBool::new(false)).collect();
        (nodes <= Self::MOST_NODES).then(|| Self { nodes: marks(), edges: AtomicUsize::new(0) })
    }

    fn observe(&self, edges: &[WideEdge]) {
        if self.edges.fetch_add(edges.len(), Relaxed) <= Self::MOST_EDGES {
            edges
                .as_flattened()
                .iter()
                .for_each(|node| self.nodes[*node as usize].store(true, Relaxed));
        }
    }

    fn isolated(self) -> Option<usize> {
        let count = || self.nodes.iter().filter(|is_linked| !is_linked.load(Relaxed)).count();
        (self.edges.load(Relaxed) <= Self::MOST_EDGES).then(count)
    }
}

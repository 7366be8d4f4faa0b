//! What the graph jobs share: a graph's file and its picture.

use std::path::{Path, PathBuf};

use nearish::graph::{Graph, Hyperbolic, Part, WideEdge};
use nearish_io::write::{Format, GraphFile, Inspect, Names, Nodes, extension_warning};
use nearish_io::{Output, Result, Staged};
use nearish_plot::{EdgeSample, PictureFormat, draw_graph};

use crate::session::{Phase, Session};

/// The files that a graph goes to.
pub struct GraphOutputs {
    /// The file for the edges, in place of standard output.
    pub edges: Option<PathBuf>,
    /// Its format.
    pub format: Format,
    /// The share of the edges to draw.
    pub part: Part,
    /// The file for a picture.
    pub plot: Option<PathBuf>,
    /// The file for the nodes' coordinates.
    pub coordinates: Option<PathBuf>,
    /// Whether the length of each edge is written.
    pub distances: bool,
}

/// The size of a graph that was written.
pub struct Drawn {
    /// The number of nodes, in both sets if there are two.
    pub nodes: usize,
    /// The number of edges in the part.
    pub edges: u64,
}

/// A graph, and what its files say about it.
pub struct Subject<'a> {
    /// The graph.
    pub graph: &'a Graph<'a>,
    pub(crate) names: Names<'a>,
    /// The model and the seed of a hyperbolic graph.
    pub(crate) model: Option<(&'a Hyperbolic, u64)>,
    /// Where its nodes are.
    pub nodes: Nodes<'a>,
    pub(crate) title: String,
}

impl Subject<'_> {
    fn file(&self, part: Part) -> GraphFile<'_> {
        let Self { graph, names, model, nodes, .. } = *self;
        GraphFile {
            graph,
            part,
            names,
            nodes,
            distances: false,
            model,
            advance: &|_| (),
            inspect: None,
        }
    }

    /// Writes the edges of `part`, in the named `format` or by the extension of `path`. The nodes
    /// have these `names` if the format has room for them. Returns any warning.
    pub fn write(
        &self,
        part: Part,
        path: &Path,
        format: Option<&str>,
        names: Names,
        distances: bool,
    ) -> Result<Option<String>> {
        let format = Format::choose(Format::GRAPH, format, Some(path))?;
        let mut output = Output::create(Some(path))?;
        let names =
            names.map(|ids| ids.filter(|ids| !format.numbers_nodes() || ids.rows().is_some()));
        GraphFile { names, distances, ..self.file(part) }.write(&mut output, format)?;
        Staged::commit([output.finish()?], &[]).map(|()| extension_warning(path, format))
    }

    /// The picture, which is also written to `path` if there is one. Without one, it is a PNG.
    pub fn plot(&self, part: Part, path: Option<&Path>) -> Result<Vec<u8>> {
        let format = path.map_or(Ok(PictureFormat::Png), PictureFormat::of)?;
        let sample = EdgeSample::default();
        self.graph.stream_wide(part, |edges| sample.observe(edges), Ok::<(), nearish::Error>)?;
        let picture = draw_graph(self.graph.shape(), self.nodes, sample, &self.title, format);
        let staged = path.map(|path| Output::create(Some(path))?.finish_with(picture.clone()));
        Staged::commit(staged.transpose()?, &[]).map(|()| picture)
    }
}

/// [`GraphOutputs`] that have been started.
pub(crate) struct Started {
    edges: (Output, Format),
    plot: Option<(Output, PictureFormat)>,
    coordinates: Option<Output>,
    part: Part,
    distances: bool,
}

impl GraphOutputs {
    pub(crate) fn start(&self, session: &mut Session) -> Result<Started> {
        if self.distances {
            self.format.check_distances()?;
        }
        let warning = self.edges.as_deref().and_then(|path| extension_warning(path, self.format));
        warning.inspect(|text| session.observer.warn(text));
        let plot = self.plot.as_deref().map(|path| {
            PictureFormat::of(path).and_then(|kind| Ok((session.create(Some(path))?, kind)))
        });
        let plot = plot.transpose()?;
        let edges = (session.create(self.edges.as_deref())?, self.format);
        let coordinates =
            self.coordinates.as_deref().map(|path| session.create(Some(path))).transpose()?;
        Ok(Started { edges, plot, coordinates, part: self.part, distances: self.distances })
    }
}

impl Started {
    /// Draws the edges into the files.
    pub(crate) fn write(self, session: &mut Session, subject: &Subject) -> Result<Drawn> {
        let Self { edges: (mut output, format), plot, coordinates, part, distances } = self;
        let (observer, sample) = (session.observer, plot.as_ref().map(|_| EdgeSample::default()));
        let advance = &|edges: usize| observer.advance(edges as u64);
        let inspect = sample.as_ref().map(|sample| |edges: &[WideEdge]| sample.observe(edges));
        let inspect = inspect.as_ref().map(|inspect| inspect as Inspect);
        observer.begin(None, "edges");
        let file = GraphFile { distances, advance, inspect, ..subject.file(part) };
        let edges = session.timed(Phase::Sample, || file.write(&mut output, format))?;
        session.keep(output)?;
        if let Some(((output, kind), sample)) = plot.zip(sample) {
            let picture =
                || draw_graph(subject.graph.shape(), subject.nodes, sample, &subject.title, kind);
            session.write(output, |output| output.write(picture()))?;
        }
        let shape = subject.graph.shape();
        if let Some(output) = coordinates {
            session.write(output, |output| subject.nodes.write(output, shape.nodes, part))?;
        }
        Ok(Drawn { nodes: shape.nodes + shape.targets.unwrap_or(0), edges })
    }
}

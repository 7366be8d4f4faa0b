//! A graph together with what its files and its picture say about it.

use std::path::Path;

use nearish::graph::{Graph, Hyperbolic, Part};
use nearish_io::write::{Format, GraphFile, Names, Nodes, extension_warning};
use nearish_io::{Guard, Output, Result, Staged};
use nearish_plot::{EdgeSample, PictureFormat, draw_graph};

/// A graph whose edges can be drawn, with the places and the names of its nodes.
pub struct GraphView<'a> {
    /// The graph.
    pub graph: &'a Graph<'a>,
    /// Where its nodes are.
    pub nodes: Nodes<'a>,
    /// What they are called.
    pub names: Names<'a>,
    /// The model and the seed of a hyperbolic graph, which the format `hg` stores.
    pub(super) model: Option<(&'a Hyperbolic, u64)>,
    pub(super) title: String,
    /// Whether an edge may be drawn more than once.
    pub(super) has_repeats: bool,
}

impl<'a> GraphView<'a> {
    pub(super) fn new(graph: &'a Graph<'a>, nodes: Nodes<'a>, title: String) -> Self {
        Self { graph, nodes, names: [None; 2], model: None, title, has_repeats: false }
    }

    pub(super) fn file(&self, part: Part) -> GraphFile<'_> {
        let Self { graph, names, model, nodes, .. } = *self;
        GraphFile {
            graph,
            part,
            names,
            nodes,
            model,
            distances: false,
            has_repeats: self.has_repeats,
            number: None,
            inspect: None,
        }
    }

    pub(super) fn picture(&self, sample: EdgeSample, format: PictureFormat) -> Vec<u8> {
        draw_graph(self.graph.shape(), self.nodes, sample, &self.title, format)
    }

    /// Writes the edges of `part` to `path`, and returns a warning if there is one.
    ///
    /// Without a `format`, the extension decides. The nodes get their `names` if the format has
    /// room for them.
    pub fn write(
        &self,
        part: Part,
        path: &Path,
        format: Option<&str>,
        names: Names,
        distances: bool,
        guard: &Guard,
    ) -> Result<Option<String>> {
        let is_named = format.is_some();
        let format = Format::choose(Format::GRAPH, format, Some(path))?;
        let mut output = Output::create(Some(path), guard)?;
        let names =
            names.map(|ids| ids.filter(|ids| !format.numbers_nodes() || ids.rows().is_some()));
        GraphFile { names, distances, ..self.file(part) }.write(&mut output, format)?;
        Staged::commit([output.finish()?], &[])
            .map(|()| extension_warning(path, format).filter(|_| !is_named))
    }

    /// Returns the picture, and also writes it to `path` if there is one. By default it is a PNG.
    pub fn plot(&self, part: Part, path: Option<&Path>, guard: &Guard) -> Result<Vec<u8>> {
        let format = path.map_or(Ok(PictureFormat::Png), PictureFormat::of)?;
        let sample = EdgeSample::default();
        self.graph.stream_wide(part, |edges| sample.observe(edges), Ok::<(), nearish::Error>)?;
        let picture = self.picture(sample, format);
        let staged =
            path.map(|path| Output::create(Some(path), guard)?.finish_with(picture.clone()));
        Staged::commit(staged.transpose()?, &[]).map(|()| picture)
    }
}

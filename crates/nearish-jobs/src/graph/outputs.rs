//! The files that a graph is written to.

use std::path::{Path, PathBuf};

use clap::Args;
use nearish::graph::{Part, WideEdge};
use nearish_io::write::{Format, GraphFile, Inspect, Linked, extension_warning};
use nearish_io::{Error, Output, Result};
use nearish_plot::{EdgeSample, PictureFormat};

use super::generator::Generator;
use super::view::GraphView;
use crate::ensure;
use crate::options::count;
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
    /// Draw this many graphs with one set-up. csv and parquet gain a first column graph. Or put {} in
    /// the file's name, which becomes each graph's number
    #[arg(long, value_name = "N", value_parser = count::<u32>)]
    repeat: Option<u32>,
    /// Draw the graph, or the first of them, as .png or .svg
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

/// The outputs of a graph, opened before it is drawn.
pub(super) struct OpenOutputs {
    edges: Destination,
    repeat: Option<u32>,
    format: Format,
    plot: Option<(Output, PictureFormat)>,
    coordinates: Option<Destination>,
    part: Part,
    distances: bool,
}

/// The file or the files for one kind of output.
enum Destination {
    One(Output),
    /// A path in which `{}` stands for the number of a graph.
    Each(String),
}

impl Destination {
    /// The output of the graph with this `number`, if it has one to itself.
    fn own(&self, number: u64, session: &Session) -> Result<Option<Output>> {
        let Self::Each(pattern) = self else { return Ok(None) };
        session.create(Some(Path::new(&pattern.replace("{}", &number.to_string())))).map(Some)
    }
}

impl OutputOptions {
    fn destination(&self, path: Option<&Path>, session: &Session) -> Result<Destination> {
        match path
            .and_then(Path::to_str)
            .filter(|path| self.repeat.is_some() && path.contains("{}"))
        {
            Some(pattern) => Ok(Destination::Each(pattern.to_owned())),
            None => session.create(path).map(Destination::One),
        }
    }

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
        let by_default = (self.repeat.is_some() && path.is_none()).then_some("csv");
        let format = session.format(Format::GRAPH, self.format.as_deref().or(by_default), path)?;
        let edges = self.destination(path, session)?;
        ensure(self.repeat != Some(0), "--repeat must be at least 1")?;
        if self.repeat.is_some()
            && matches!(edges, Destination::One(_))
            && !matches!(format, Format::Csv | Format::Parquet)
        {
            let problem = format!("a file in the {} format holds only one graph", format.name());
            return Err(Error::usage(problem).hint("with --repeat, write csv or parquet, or put {} in the file's name, as in -o 'graph-{}.txt'"));
        }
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
            edges,
            repeat: self.repeat,
            format,
            coordinates: coordinates
                .map(|path| self.destination(Some(path), session))
                .transpose()?,
            part: self.part.unwrap_or(Part::WHOLE),
            distances: self.distances,
        })
    }
}

impl OpenOutputs {
    /// Draws the graphs of a `generator` into the files.
    pub(super) fn write(
        mut self,
        generator: &dyn Generator,
        session: &mut Session,
    ) -> Result<Drawn> {
        let (graphs, format) = (self.repeat.unwrap_or(1).into(), self.format);
        let mut drawn = Drawn { graphs, ..Drawn::default() };
        let mut edges = std::mem::replace(&mut self.edges, Destination::Each(String::new()));
        let started = session.unaccounted();
        if let (Destination::One(output), Some(_)) = (&mut edges, self.repeat) {
            drawn.edges = GraphFile::write_table(output, format, &mut |add| {
                (0..graphs).try_for_each(|number| {
                    generator.lend(number, &mut |view| {
                        self.write_one(view, number, add, &mut drawn, session)
                    })
                })
            })?;
        } else {
            for number in 0..graphs {
                let (mut own, mut count) = (edges.own(number, session)?, 0);
                let ((Some(output), _) | (None, Destination::One(output))) = (&mut own, &mut edges)
                else {
                    continue;
                };
                let add = &mut |file: &GraphFile| {
                    GraphFile { number: None, ..*file }
                        .write(output, format)
                        .map(|edges| count = edges)
                };
                generator.lend(number, &mut |view| {
                    self.write_one(view, number, add, &mut drawn, session)
                })?;
                drawn.edges += count;
                own.map_or(Ok(()), |output| session.commit(output))?;
            }
        }
        session.account(Phase::Sample, started);
        for destination in [Some(edges), self.coordinates] {
            if let Some(Destination::One(output)) = destination {
                session.keep(output)?;
            }
        }
        Ok(drawn)
    }

    /// Hands the edges of the graph with this `number` to `add`, and writes its other outputs.
    fn write_one(
        &mut self,
        view: &GraphView,
        number: u64,
        add: &mut dyn FnMut(&GraphFile) -> Result<()>,
        drawn: &mut Drawn,
        session: &mut Session,
    ) -> Result<()> {
        let Self { part, distances, repeat, .. } = *self;
        let (plot, shape) = (self.plot.take(), view.graph.shape());
        let sample = plot.as_ref().map(|_| EdgeSample::default());
        let is_whole = part == Part::WHOLE && shape.targets.is_none() && repeat.is_none();
        let linked =
            (session.wants_summary && is_whole).then(|| Linked::new(shape.nodes)).flatten();
        let inspect = |edges: &[WideEdge]| {
            sample.iter().for_each(|sample| sample.observe(edges));
            linked.iter().for_each(|linked| linked.observe(edges));
        };
        let inspect = (sample.is_some() || linked.is_some()).then_some(&inspect as Inspect);
        let label = repeat.map(|_| number);
        add(&GraphFile { distances, inspect, number: label, ..view.file(part) })?;
        drawn.nodes = shape.nodes + shape.targets.unwrap_or(0);
        drawn.isolated = linked.and_then(Linked::isolated);
        if let Some(((output, kind), sample)) = plot.zip(sample) {
            session.write(output, |output| output.write(view.picture(sample, kind)))?;
        }
        match &mut self.coordinates {
            Some(Destination::One(output)) => view.nodes.write(output, shape.nodes, part, label),
            Some(each) => each.own(number, session)?.map_or(Ok(()), |mut output| {
                view.nodes.write(&mut output, shape.nodes, part, None)?;
                session.commit(output)
            }),
            None => Ok(()),
        }
    }
}

/// What the summary says of the graphs that have been drawn.
#[derive(Default)]
pub(super) struct Drawn {
    pub(super) graphs: u64,
    /// The nodes of one graph, and the edges of all.
    pub(super) nodes: usize,
    pub(super) edges: u64,
    /// The number of nodes without edges, if it was cheap to count.
    pub(super) isolated: Option<usize>,
}

//! Writes a graph in any of its formats, as its edges are drawn.

mod headed;
mod linked;

use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};

use nearish::graph::{Edge, Graph, Hyperbolic, Part, WideEdge};
use nearish::internal::NARROW;

pub use self::linked::Linked;
use super::parquet::{Column, ParquetFile};
use super::text::Text;
use super::{Format, Nodes, npy_header};
use crate::error::quoted;
use crate::{Error, Ids, Output, Result};

/// The names of the first and of the second node of each edge, where nodes have names.
pub type Names<'a> = [Option<&'a Ids>; 2];

/// What goes into a graph's file.
pub struct GraphFile<'a> {
    /// The graph.
    pub graph: &'a Graph<'a>,
    /// The share of its edges to write.
    pub part: Part,
    /// The names of its nodes.
    pub names: Names<'a>,
    /// Where they are.
    pub nodes: Nodes<'a>,
    /// Whether the length of each edge is written.
    pub distances: bool,
    /// The model and the seed, if it is a hyperbolic graph.
    pub model: Option<(&'a Hyperbolic, u64)>,
    /// Whether an edge may be drawn more than once.
    pub has_repeats: bool,
    /// Its number, if the file has several graphs.
    pub number: Option<u64>,
    /// Is shown each piece of edges once, on any thread.
    pub inspect: Option<Inspect<'a>>,
}

/// Calls its argument for one graph after another.
type EachGraph<'a> = dyn FnMut(&mut dyn FnMut(&GraphFile) -> Result<()>) -> Result<()> + 'a;

/// Looks at a piece of edges.
pub type Inspect<'a> = &'a (dyn Fn(&[WideEdge]) + Sync);

/// Buffers that have been written, and can be filled again. If they were freed, the allocator would
/// return their pages to the system.
#[derive(Default)]
struct Used(Mutex<Vec<Vec<u8>>>);

impl Used {
    fn take(&self) -> Text {
        Text(self.0.lock().unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default())
    }

    fn write(&self, output: &mut Output, mut piece: Vec<u8>) -> Result<()> {
        output.write_packed(&piece)?;
        piece.clear();
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(piece);
        Ok(())
    }
}

impl GraphFile<'_> {
    /// Draws the edges into `output`, and returns their number.
    pub fn write(&self, output: &mut Output, format: Format) -> Result<u64> {
        self.check(format)?;
        let [sources, targets] = self.names;
        match format {
            Format::Binary => self.binary32(output),
            Format::Binary64 => self.binary::<8>(output),
            Format::Npy if self.is_wide() => {
                output.write(npy_header("<u8", self.count()?, 2))?;
                self.binary::<8>(output)
            }
            Format::Npy => {
                output.write(npy_header("<u4", self.count()?, 2))?;
                self.binary32(output)
            }
            Format::Edgelist => self.lines(output, |text, edge @ [u, v]| {
                self.length(text.name(sources, u).put(" ").name(targets, v), " ", edge)
            }),
            Format::Csv | Format::Parquet => {
                Self::write_table(output, format, &mut |add| add(self))
            }
            Format::Mtx => self.matrix_market(output),
            Format::Metis => self.metis(output),
            Format::Graphml => self.graphml(output),
            Format::Hg => self.hg(output),
        }
    }

    /// Draws all graphs that `each` hands on into one table, as CSV or else as Parquet. Returns the
    /// number of their edges.
    pub fn write_table(output: &mut Output, format: Format, each: &mut EachGraph) -> Result<u64> {
        let (mut unopened, mut count) = (Some(output), 0);
        let (mut text, mut parquet) = (None, None);
        each(&mut |graph| {
            if let Some(output) = unopened.take() {
                graph.check(format)?;
                let names = ["graph", "source", "target", "distance"];
                let header =
                    &names[usize::from(graph.number.is_none())..3 + usize::from(graph.distances)];
                if format == Format::Csv {
                    text.insert(output).write(header.join(",") + "\n")?;
                } else {
                    parquet = Some(ParquetFile::new(output, header, &graph.columns(&[]))?);
                }
            }
            if let Some(output) = &mut text {
                count += graph.csv_rows(output)?;
            } else if let Some(file) = &mut parquet {
                count += graph.graph.stream_wide(
                    graph.part,
                    |edges| graph.columns(edges),
                    |piece| file.append(piece),
                )?;
            }
            Ok(())
        })?;
        parquet.map_or(Ok(()), ParquetFile::finish).map(|()| count)
    }

    fn csv_rows(&self, output: &mut Output) -> Result<u64> {
        let ([sources, targets], number) =
            (self.names, self.number.map(|number| format!("{number},")));
        self.lines(output, |text, edge @ [u, v]| {
            number.iter().for_each(|number| _ = text.put(number));
            self.length(text.id(sources, u).put(",").id(targets, v), ",", edge)
        })
    }

    fn columns(&self, edges: &[WideEdge]) -> Vec<Column> {
        self.observe(edges);
        let number = self.number.map(|number| Column::Whole(vec![number as i64; edges.len()]));
        let ends = [0, 1]
            .map(|end| Column::of_points(self.names[end], edges.iter().map(|edge| edge[end])));
        let lengths =
            || Column::Real(edges.iter().map(|edge| self.nodes.distance(*edge)).collect());
        number.into_iter().chain(ends).chain(self.distances.then(lengths)).collect()
    }

    /// Whether the nodes' numbers need more than 32 bits.
    fn is_wide(&self) -> bool {
        self.graph.shape().nodes as u64 > NARROW
    }

    fn observe(&self, edges: &[WideEdge]) {
        self.inspect.inspect(|inspect| inspect(edges));
    }

    /// Adds the length of an `edge` after a `separator`, if lengths are written.
    #[inline]
    fn length<'t>(&self, text: &'t mut Text, separator: &str, edge: WideEdge) -> &'t mut Text {
        if self.distances { text.put(separator).real(self.nodes.distance(edge)) } else { text }
    }

    fn check(&self, format: Format) -> Result<()> {
        if self.distances {
            format.check_distances()?;
        }
        let (name, mut ids) =
            (format.name(), self.names.iter().flatten().flat_map(|ids| ids.iter()));
        match format {
            Format::Hg if self.model.is_none() => {
                Err(Error::usage("the hg format is for `graph hyperbolic`"))
            }
            Format::Mtx if self.distances && self.has_repeats => Err(Error::usage(
                "readers of the mtx format add up the distances of repeated edges",
            )
            .hint("with --replace and --distances, use csv, parquet, graphml or edgelist")),
            Format::Binary | Format::Metis | Format::Hg | Format::Graphml if self.is_wide() => {
                Err(Error::usage(format!("the {name} format is for at most 2^32 nodes"))
                    .hint("use binary64, npy, parquet or edgelist"))
            }
            Format::Metis if self.graph.shape().directed => {
                Err(Error::usage("the metis format cannot hold a directed graph")
                    .hint("use mtx or graphml"))
            }
            _ if format.numbers_nodes()
                && self.names.iter().flatten().any(|ids| ids.rows().is_none()) =>
            {
                let error = Error::usage(format!(
                    "the {name} format numbers its nodes, so it cannot use --id-column"
                ));
                Err(error.hint("use csv, graphml or parquet, or leave the flag out"))
            }
            Format::Edgelist => match ids
                .find(|id| id.is_empty() || id.contains(|c: char| c.is_whitespace() || c == '#'))
            {
                Some(id) => {
                    Err(Error::usage(format!("an edgelist cannot hold the id {}", quoted(id)))
                        .hint("use --format csv"))
                }
                None => Ok(()),
            },
            _ => Ok(()),
        }?;
        let [sources, targets] = self.names;
        let is_second_set = |ids: &&Ids| !sources.is_some_and(|first| std::ptr::eq(first, *ids));
        for ids in sources.into_iter().chain(targets.filter(is_second_set)) {
            let mut seen = HashSet::with_capacity(ids.iter().len());
            if let Some(id) = ids.iter().find(|id| !seen.insert(*id)) {
                return Err(Error::data(
                    "--id-column",
                    format!("two nodes are named {}", quoted(id)),
                ));
            }
        }
        Ok(())
    }

    /// An edge between the rows that its nodes came from.
    fn numbered(&self, edge: WideEdge) -> WideEdge {
        [0, 1].map(|end| {
            self.names[end]
                .and_then(Ids::rows)
                .map_or(edge[end], |rows| rows[edge[end] as usize].into())
        })
    }

    /// The number of edges, for a header. They are drawn once more for this, and not kept.
    fn count(&self) -> Result<u64> {
        if self.is_wide() {
            return self.graph.stream_wide(self.part, |_| (), Ok);
        }
        self.graph.stream(self.part, |_| (), Ok)
    }

    fn stream(
        &self,
        output: &mut Output,
        encode: impl Fn(&mut Text, &[WideEdge]) + Sync,
    ) -> Result<u64> {
        let (packer, used) = (output.packer(), Used::default());
        let piece = |edges: &[WideEdge]| {
            self.observe(edges);
            let mut bytes = used.take();
            encode(&mut bytes, edges);
            packer.pack(bytes.0)
        };
        self.graph.stream_wide(self.part, piece, |piece| used.write(output, piece))
    }

    /// Numbers of so many `BYTES`.
    fn binary<const BYTES: usize>(&self, output: &mut Output) -> Result<u64> {
        let low = |node: u64| std::array::from_fn::<_, BYTES, _>(|at| node.to_le_bytes()[at]);
        self.stream(output, |bytes, edges| match self.names {
            [None, None] => bytes.0.extend(edges.as_flattened().iter().copied().flat_map(low)),
            _ => bytes.0.extend(edges.iter().flat_map(|edge| self.numbered(*edge)).flat_map(low)),
        })
    }

    /// Numbers of four bytes. Where they can be, they are copied as they were drawn.
    fn binary32(&self, output: &mut Output) -> Result<u64> {
        let ([None, None], None) = (self.names, self.inspect) else {
            return self.binary::<4>(output);
        };
        let (packer, used) = (output.packer(), Used::default());
        let piece = |edges: &[Edge]| {
            let mut bytes = used.take().0;
            bytes.extend(edges.as_flattened().iter().flat_map(|node| node.to_le_bytes()));
            packer.pack(bytes)
        };
        self.graph.stream(self.part, piece, |piece| used.write(output, piece))
    }

    fn lines(
        &self,
        output: &mut Output,
        line: impl Fn(&mut Text, WideEdge) -> &mut Text + Sync,
    ) -> Result<u64> {
        self.stream(output, |text, edges| {
            edges.iter().for_each(|edge| _ = line(text, *edge).put("\n"))
        })
    }
}

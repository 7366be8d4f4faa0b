//! The edges of an observed graph, and the weights that a fit has given its nodes.

use nearish::graph::Edge;

use super::graph_formats::{self, GraphText, Node, Stated, fields};
use super::{Origin, SideReader, SideSource};
use crate::input::Input;
use crate::signature::Format as Content;
use crate::write::Format;
use crate::{Error, Ids, Notes, Result, grouped};

const SHAPE: &str = "edges are a table with the columns source and target, or a graph in any format that nearish writes";
/// The names that the columns of the two ends may have.
const ENDS: [[&str; 2]; 2] = [["source", "from"], ["target", "to"]];
const WEIGHTS: &str = "the weights of a fit have the column point, and weight or else source_weight and target_weight";

/// The edges of a graph, each once and without loops.
pub struct ObservedEdges {
    /// The edges, in ascending order. An undirected one has its lower node first.
    pub edges: Vec<Edge>,
    /// The row or the line of each.
    places: Vec<u32>,
    file: File,
}

/// Where edges have come from.
enum File {
    Table(Box<Origin>),
    /// Its name, and what its places are called.
    Other(String, &'static str),
}

impl ObservedEdges {
    /// How a user finds the edge between two `points`, if there is one.
    pub fn locate(&self, [a, b]: Edge, directed: bool) -> Option<String> {
        let edge = if directed { [a, b] } else { [a.min(b), a.max(b)] };
        let place = self.places[self.edges.binary_search(&edge).ok()?] as usize;
        Some(match &self.file {
            File::Table(origin) => origin.locate(place),
            File::Other(name, unit) => format!("{name}, {unit} {place}"),
        })
    }
}

/// Edges as a file has them.
struct Listed {
    /// Each edge with its row or its line.
    rows: Vec<(Edge, u32)>,
    stated: Stated,
    name: String,
    file: File,
}

impl SideReader<'_> {
    /// Reads the edges of a graph, which is taken to be `directed` or not.
    pub fn edges(&mut self, source: &SideSource, directed: bool) -> Result<ObservedEdges> {
        let mut notes = Notes::default();
        let named = match source {
            SideSource::File(path) => Format::choose(Format::GRAPH, None, Some(path)).ok(),
            _ => None,
        };
        let binary = named.filter(|format| matches!(format, Format::Binary | Format::Binary64));
        let Listed { mut rows, stated, name, file } = match (source, binary) {
            (SideSource::File(path), Some(format)) => {
                let bytes = Input::raw_bytes(path, &self.options.guard)?;
                self.edges_in(path.display().to_string(), &bytes, format, &mut notes)?
            }
            (SideSource::File(path), None) if !path.is_dir() => {
                let mut input = Input::open(path, &self.options.guard)?;
                let (content, name, bytes) = (input.format, input.name.clone(), input.bytes()?);
                match self.format_of(&bytes, content, named) {
                    Some(format) => self.edges_in(name, &bytes, format, &mut notes)?,
                    None if path.is_file() => {
                        self.edges_in_table(source, content == Content::Npy)?
                    }
                    None => self.edges_in_table(
                        &SideSource::Bytes(name, bytes.into()),
                        content == Content::Npy,
                    )?,
                }
            }
            _ => self.edges_in_table(source, false)?,
        };
        let points = self.ids.and_then(Ids::row_count).unwrap_or(self.len);
        if let Some(nodes) = stated.nodes.filter(|nodes| *nodes != points as u64) {
            let problem = format!(
                "it has {} nodes, and there are {} points",
                grouped(nodes),
                grouped(points)
            );
            return Err(Error::data(name, problem)
                .hint("give the points that this graph was made on, in their order"));
        } else if directed && stated.directed == Some(false) {
            return Err(
                Error::data(name, "it holds an undirected graph").hint("leave out --directed")
            );
        }
        simplify(&mut rows, directed, stated.directed, &mut notes);
        if rows.is_empty() {
            return Err(Error::data(name, "it has no edges between two different nodes"));
        }
        self.notes.push((name, notes));
        let (edges, places) = rows.into_iter().unzip();
        Ok(ObservedEdges { edges, places, file })
    }

    /// The format of some `bytes` with this `content`, unless they are a table. Their file's extension
    /// may have `named` one.
    fn format_of(&self, bytes: &[u8], content: Content, named: Option<Format>) -> Option<Format> {
        let head = &bytes[..bytes.len().min(1 << 16)];
        let by_name = named.filter(|format| *format == Format::Metis);
        graph_formats::sniff(head).or(by_name).or_else(|| {
            let text = String::from_utf8_lossy(crate::code_page::without_bom(head));
            let file = GraphText { name: "", text: &text };
            let is_heading = |field: &str| {
                let renamed = self.renames.iter().map(|(old, _)| old.as_str());
                ["source", "from"]
                    .into_iter()
                    .chain(renamed)
                    .any(|name| name.eq_ignore_ascii_case(field))
            };
            let has_header = text.lines().take(20).any(|line| fields(line).any(is_heading));
            let first = file.filled_lines().next()?.1;
            let is_node =
                |field: &str| field.parse::<u64>().is_ok() || self.directory().find(field).is_ok();
            (content == Content::Delimited && !has_header && fields(first).take(2).any(is_node))
                .then_some(Format::Edgelist)
        })
    }

    fn point_of(&self, node: Node) -> Result<u32, String> {
        match node {
            Node::Name(name) => self.directory().find(name),
            Node::Row(row) if self.ids.and_then(Ids::rows).is_some() => {
                self.directory().find(&row.to_string())
            }
            Node::Row(row) if row < self.len as u64 => Ok(row as u32),
            Node::Row(row) => Err(format!(
                "it names the point in row {row} (from 0), and there are only {}",
                grouped(self.len)
            )),
        }
    }

    fn edges_in(
        &self,
        name: String,
        bytes: &[u8],
        format: Format,
        notes: &mut Notes,
    ) -> Result<Listed> {
        let is_binary = matches!(format, Format::Binary | Format::Binary64);
        let (mut rows, unit) = (Vec::new(), if is_binary { "edge" } else { "line" });
        let visit = &mut |place: usize, [source, target]: [Node; 2]| {
            let fault = |problem| Error::data(format!("{name}, {unit} {place}"), problem);
            rows.push((
                [self.point_of(source).map_err(fault)?, self.point_of(target).map_err(fault)?],
                place as u32,
            ));
            Ok(())
        };
        let text = String::from_utf8_lossy(if is_binary {
            &[]
        } else {
            crate::code_page::without_bom(bytes)
        });
        let file = GraphText { name: &name, text: &text };
        let stated = match format {
            Format::Binary => graph_formats::binary(&name, bytes, 4, visit),
            Format::Binary64 => graph_formats::binary(&name, bytes, 8, visit),
            Format::Mtx => file.matrix_market(visit),
            Format::Metis => file.metis(visit),
            Format::Graphml => file.graphml(visit),
            Format::Hg => file.hg(visit),
            _ => file.list(visit),
        }?;
        if format == Format::Edgelist
            && file.filled_lines().next().is_some_and(|(_, line)| fields(line).count() > 2)
        {
            notes.note("it has no header, so its first two columns are taken for the source and the target");
        } else if format.numbers_nodes() && self.options.id_column.is_some() {
            notes.note(format!(
                "the {} format has no names, so its nodes are taken for the rows of the points",
                format.name()
            ));
        }
        Ok(Listed { rows, stated, file: File::Other(name.clone(), unit), name })
    }

    /// An array has no header, and has the rows of the points.
    fn edges_in_table(&mut self, source: &SideSource, is_array: bool) -> Result<Listed> {
        let (mut table, origin) = self.open(source, ENDS.as_flattened(), SHAPE)?;
        if let Some(column) = table.find(&["graph"])? {
            let graphs = table.texts(column)?;
            if let Some(row) = graphs.iter().position(|graph| graph != graphs.get(0)) {
                return Err(table
                    .fault(row, "a second graph begins here")
                    .hint("keep the rows of one graph"));
            }
        }
        if is_array && table.names().len() != 2 {
            return Err(
                Error::data(table.name(), "an array of edges must have two columns").hint(SHAPE)
            );
        }
        let mut ends = Vec::new();
        for (column, names) in ENDS.iter().enumerate() {
            ends.push(if is_array {
                let point =
                    |(row, number): (usize, f64)| match number.fract() == 0.0 && number >= 0.0 {
                        true => self
                            .point_of(Node::Row(number as u64))
                            .map_err(|problem| (row, problem)),
                        false => Err((row, format!("{number} is not the number of a row"))),
                    };
                let points: Result<_, _> =
                    table.numbers(column)?.into_iter().enumerate().map(point).collect();
                points.map_err(|(row, problem)| table.fault(row, problem))?
            } else {
                self.points_in(&mut table, names, SHAPE)?
            });
        }
        let rows = ends[0]
            .iter()
            .zip(&ends[1])
            .map(|(source, target)| [*source, *target])
            .zip(0..)
            .collect();
        let name = table.name().to_owned();
        self.close(table);
        Ok(Listed { rows, stated: Stated::default(), name, file: File::Table(origin.into()) })
    }

    /// Reads the weights of the sources and of the targets that a fit has written.
    pub fn fitted_weights(&mut self, source: &SideSource) -> Result<[Vec<f64>; 2]> {
        let (mut table, _) = self.open(source, &["point"], WEIGHTS)?;
        let points = self.points(&mut table, WEIGHTS)?;
        if !points.iter().copied().eq(0..self.len as u32) {
            return Err(Error::data(
                table.name(),
                "it must have a row for each point, in their order",
            )
            .hint("fit again"));
        }
        let mut weights = |name: &str| {
            let column =
                table.find(&[name, "weight"])?.ok_or_else(|| table.lacks(name, WEIGHTS))?;
            table.numbers(column)
        };
        Ok([weights("source_weight")?, weights("target_weight")?])
    }
}

/// Sorts the `rows`, and drops loops and repeated edges. Their file may have `stated` whether they
/// have directions.
fn simplify(rows: &mut Vec<(Edge, u32)>, directed: bool, stated: Option<bool>, notes: &mut Notes) {
    let listed = rows.len();
    rows.retain(|([source, target], _)| source != target);
    let (linking, ascending) =
        (rows.len(), rows.iter().filter(|([source, target], _)| source < target).count());
    if !directed {
        rows.iter_mut().for_each(|(edge, _)| *edge = [edge[0].min(edge[1]), edge[0].max(edge[1])]);
    }
    rows.sort_unstable_by_key(|([source, target], row)| {
        (u64::from(*source) << 32 | u64::from(*target), *row)
    });
    rows.dedup_by_key(|(edge, _)| *edge);
    let counted = |count: usize, noun: &str| {
        format!("{} {noun}{}", grouped(count), if count == 1 { " is" } else { "s are" })
    };
    if linking < listed {
        notes.note(format!(
            "{} dropped, because no node links to itself",
            counted(listed - linking, "loop")
        ));
    }
    if rows.len() < linking {
        let advice = if directed {
            ""
        } else {
            ". An edge is the same in both directions, unless you pass --directed"
        };
        notes.note(format!("{} dropped{advice}", counted(linking - rows.len(), "repeated edge")));
    }
    if !directed && stated == Some(true) && 2 * rows.len() != linking {
        notes.warn(
            "it holds a directed graph, whose directions are ignored; pass --directed to keep them",
        );
    } else if directed && linking >= 30 && (ascending == 0 || ascending == linking) {
        notes.warn("its edges all run the same way between the rows of their nodes, as in a list of undirected edges; if it is one, leave out --directed");
    }
}

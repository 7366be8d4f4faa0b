//! The files of graphs that are not tables with a header.

use quick_xml::events::Event;

use crate::write::Format;
use crate::{Error, Result};

/// How a file refers to a node.
#[derive(Clone, Copy)]
pub(super) enum Node<'a> {
    Name(&'a str),
    /// By its row among the points, from 0.
    Row(u64),
}

/// Receives the number of a line or a row, and the two nodes of an edge there.
pub(super) type Visit<'a> = dyn FnMut(usize, [Node; 2]) -> Result<()> + 'a;

/// What a file says about its graph as a whole.
#[derive(Default)]
pub(super) struct Stated {
    pub(super) directed: Option<bool>,
    pub(super) nodes: Option<u64>,
}

/// A file of edges, with what errors call it.
pub(super) struct GraphText<'a> {
    pub(super) name: &'a str,
    pub(super) text: &'a str,
}

/// The format that the `head` of a file shows, if any does.
pub(super) fn sniff(head: &[u8]) -> Option<Format> {
    let head = crate::code_page::without_bom(head).trim_ascii_start();
    let first_words: Vec<&[u8]> = head.split(u8::is_ascii_whitespace).take(5).collect();
    match first_words[..] {
        [b"%%MatrixMarket", ..] => Some(Format::Mtx),
        [b"N", _, b"T", _, b"G"] => Some(Format::Hg),
        _ if head.starts_with(b"<") && memchr::memmem::find(head, b"<graphml").is_some() => {
            Some(Format::Graphml)
        }
        _ => None,
    }
}

/// Pairs of little-endian numbers of so many bytes each.
pub(super) fn binary(name: &str, bytes: &[u8], width: usize, visit: &mut Visit) -> Result<Stated> {
    if !bytes.len().is_multiple_of(2 * width) {
        let problem =
            format!("its length is no multiple of {} bytes, the size of an edge", 2 * width);
        return Err(Error::data(name, problem).hint("it may have been cut short"));
    }
    let row = |bytes: &[u8]| {
        Node::Row(bytes.iter().rev().fold(0, |row, byte| row << 8 | u64::from(*byte)))
    };
    for (number, edge) in bytes.chunks(2 * width).enumerate() {
        visit(number + 1, [row(&edge[..width]), row(&edge[width..])])?;
    }
    Ok(Stated::default())
}

/// The fields of a line of a list without a header.
pub(super) fn fields(line: &str) -> impl Iterator<Item = &str> {
    let delimiter = ['\t', ';', ','].into_iter().find(|delimiter| line.contains(*delimiter));
    // NetworkX writes a dictionary after the two nodes, which has commas of its own.
    let delimiter = delimiter.filter(|_| !line.contains(" {"));
    let all = line.split(move |c: char| delimiter.map_or(c.is_whitespace(), |own| c == own));
    all.filter(move |field| delimiter.is_some() || !field.is_empty())
        .map(|field| field.trim().trim_matches('"'))
}

impl<'a> GraphText<'a> {
    /// The lines that are no comments, with their numbers.
    fn lines(&self) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        (1..)
            .zip(self.text.lines().map(str::trim))
            .filter(|(_, line)| !line.starts_with(['#', '%']))
    }

    pub(super) fn filled_lines(&self) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        self.lines().filter(|(_, line)| !line.is_empty())
    }

    fn fault(&self, line: usize, problem: impl std::fmt::Display) -> Error {
        Error::data(format!("{}, line {line}", self.name), problem)
    }

    /// The first `N` words of a line as whole numbers, which are at least `least`.
    fn numbers<const N: usize>(
        &self,
        (number, line): (usize, &str),
        least: u64,
    ) -> Result<[u64; N]> {
        let all = line
            .split_whitespace()
            .take(N)
            .map_while(|word| word.parse().ok().filter(|x| *x >= least));
        let problem =
            || self.fault(number, format!("it must begin with {N} whole numbers, from {least} on"));
        all.collect::<Vec<u64>>().try_into().map_err(|_| problem())
    }

    fn check_count(&self, stated: u64, found: u64) -> Result<()> {
        let problem = format!("it says that it has {stated} edges, and it has {found}");
        if stated == found {
            Ok(())
        } else {
            Err(Error::data(self.name, problem).hint("it may have been cut short"))
        }
    }

    /// Two nodes to a line, and perhaps more fields.
    pub(super) fn list(&self, visit: &mut Visit) -> Result<Stated> {
        for (number, line) in self.filled_lines() {
            let mut all = fields(line).map(Node::Name);
            let ends = all
                .next()
                .zip(all.next())
                .ok_or_else(|| self.fault(number, "an edge needs two nodes"))?;
            visit(number, ends.into())?;
        }
        Ok(Stated::default())
    }

    /// Lines of two numbers that count from 1. Returns how many there are.
    fn numbered(
        &self,
        lines: impl Iterator<Item = (usize, &'a str)>,
        visit: &mut Visit,
    ) -> Result<u64> {
        let mut count = 0;
        for line in lines {
            visit(line.0, self.numbers::<2>(line, 1)?.map(|number| Node::Row(number - 1)))?;
            count += 1;
        }
        Ok(count)
    }

    pub(super) fn matrix_market(&self, visit: &mut Visit) -> Result<Stated> {
        let banner = self.text.lines().next().unwrap_or_default().to_lowercase();
        if !banner.contains("coordinate") {
            return Err(self
                .fault(1, "it is no sparse matrix")
                .hint("save it in the coordinate form of Matrix Market"));
        }
        let mut lines = self.filled_lines();
        let [rows, columns, count] = self.numbers(lines.next().unwrap_or((2, "")), 0)?;
        if rows != columns {
            return Err(Error::data(
                self.name,
                format!("the matrix is {rows} by {columns}, and a fit needs one set of nodes"),
            ));
        }
        self.check_count(count, self.numbered(lines, visit)?)?;
        Ok(Stated { directed: Some(banner.contains("general")), nodes: Some(rows) })
    }

    pub(super) fn hg(&self, visit: &mut Visit) -> Result<Stated> {
        let mut lines = self.filled_lines();
        let (number, header) = lines.next().unwrap_or((1, ""));
        let [nodes] = self.numbers((number, header.trim_start_matches('N')), 0)?;
        self.numbered(lines.skip(nodes as usize), visit)?;
        Ok(Stated { directed: Some(false), nodes: Some(nodes) })
    }

    /// A line of neighbors for each node. Each edge is there twice, and is taken from its lower node.
    pub(super) fn metis(&self, visit: &mut Visit) -> Result<Stated> {
        let mut lines = self.lines().skip_while(|(_, line)| line.is_empty());
        let header = lines.next().unwrap_or((1, ""));
        let ([nodes, count], mut found) = (self.numbers(header, 0)?, 0);
        if header.1.split_whitespace().nth(2).is_some_and(|code| code.contains('1')) {
            return Err(self.fault(header.0, "it has weights").hint("save the graph without them"));
        }
        for (own, (number, line)) in (0..).zip(lines) {
            for word in line.split_whitespace() {
                let [other] = self.numbers((number, word), 1)?;
                if other > own {
                    visit(number, [Node::Row(own), Node::Row(other - 1)])?;
                    found += 1;
                }
            }
        }
        self.check_count(count, found)
            .map(|()| Stated { directed: Some(false), nodes: Some(nodes) })
    }

    pub(super) fn graphml(&self, visit: &mut Visit) -> Result<Stated> {
        let (mut reader, mut stated) = (quick_xml::Reader::from_str(self.text), Stated::default());
        let (mut line, mut counted) = (1, 0);
        loop {
            let event = reader.read_event();
            let read = (reader.buffer_position() as usize).clamp(counted, self.text.len());
            line += memchr::memchr_iter(
                b'\n',
                &self.text.as_bytes()[std::mem::replace(&mut counted, read)..read],
            )
            .count();
            match event.map_err(|error| self.fault(line, error))? {
                Event::Start(tag) | Event::Empty(tag) => {
                    let value = |key: &str| {
                        let found = tag.try_get_attribute(key).ok().flatten();
                        let text = found.and_then(|found| {
                            quick_xml::escape::unescape(&found.value).map(String::from).ok()
                        });
                        text.ok_or_else(|| {
                            self.fault(line, format!("it has no valid attribute {key}"))
                        })
                    };
                    match tag.local_name().as_ref() {
                        "graph" => {
                            stated.directed =
                                value("edgedefault").ok().map(|kind| kind == "directed")
                        }
                        "edge" => visit(
                            line,
                            [Node::Name(&value("source")?), Node::Name(&value("target")?)],
                        )?,
                        _ => {}
                    }
                }
                Event::End(tag) if tag.local_name().as_ref() == "graphml" => return Ok(stated),
                Event::Eof => {
                    return Err(self
                        .fault(line, "it ends before </graphml>")
                        .hint("it may have been cut short"));
                }
                _ => {}
            }
        }
    }
}

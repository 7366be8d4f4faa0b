//! Works out from its first lines how a delimited text is laid out.

use std::borrow::Cow;
use std::collections::HashSet;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::columns::{Column, Header, Looks};
use super::coordinates::is_header;
use super::names::{self, Axis};
use super::number::{Readings, TYPED, is_missing};
use super::records::{BLANKS, Mark, Records};
use crate::{Error, Notes, Options, Result, SpaceName};

/// The number of records and of bytes that are looked at, apart from comments.
const SAMPLE: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;

/// The delimiters, in order of preference.
const DELIMITERS: [(u8, &str); 5] =
    [(b'\t', "tabs"), (b';', "semicolons"), (b'|', "bars"), (b',', "commas"), (BLANKS, "spaces")];

pub(super) struct Layout {
    pub(super) delimiter: u8,
    pub(super) header: Header,
    /// Where the data begins.
    pub(super) data: Mark,
    /// The number of rows, where the file states it and other lines follow them.
    pub(super) rows: Option<usize>,
    /// Whether a number in the sample has a comma.
    pub(super) has_commas: bool,
}

/// A record of the sample.
struct Line {
    fields: Vec<String>,
    numeric: Vec<bool>,
    commented: bool,
    start: Mark,
    next: Mark,
}

impl Line {
    fn numbers(&self) -> usize {
        self.numeric.iter().filter(|numeric| **numeric).count()
    }

    /// The number of fields up to the last that is not empty.
    fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    /// The fields as column names, without a comment sign.
    fn names(&self, delimiter: u8) -> Vec<String> {
        let mut names = self.fields[..self.width()].to_vec();
        if self.commented && !names.is_empty() {
            names[0] = names[0].trim_start_matches('#').trim().to_owned();
            if names[0].is_empty() && delimiter == BLANKS {
                names.remove(0);
            }
        }
        names
    }
}

/// The first records under one delimiter.
struct Sample {
    delimiter: u8,
    lines: Vec<Line>,
    /// The numbers that a line must have to be a point.
    fewest: usize,
}

impl Sample {
    fn take(text: &[u8], delimiter: u8, from: Mark, encoding: Option<&'static Encoding>) -> Self {
        let (mut records, mut lines) = (Records::new(text, delimiter, from), Vec::<Line>::new());
        let (mut counted, mut bytes) = (0, 0);
        while counted < SAMPLE && bytes < SAMPLE_BYTES && records.advance() {
            // Of a long run of comments, only the last can be the header.
            if lines.len() > 2 * SAMPLE && lines.last().is_some_and(|line| line.commented) {
                lines.pop();
            }
            let (commented, fields) = (records.is_commented(), records.fields.iter().take(100_000));
            lines.push(Line {
                numeric: fields.clone().map(|field| Readings::of(field).is_number()).collect(),
                fields: fields.map(|field| decode(field, encoding).trim().to_owned()).collect(),
                commented,
                start: records.start,
                next: records.next,
            });
            counted += usize::from(!commented);
            bytes += if commented {
                records.fields.len() / 16
            } else {
                records.next.offset - records.start.offset
            };
        }
        Self { delimiter, lines, fewest: 2 }
    }

    /// The lines that could be points.
    fn rows(&self) -> impl Iterator<Item = &Line> + Clone {
        self.lines.iter().filter(|line| !line.commented && line.numbers() >= self.fewest)
    }

    /// Whether the first line is nothing but a name for x.
    fn is_headed_by_x(&self) -> bool {
        let is_x = |line: &Line| {
            line.width() == 1
                && !line.fields[0].contains([',', ';', '|'])
                && names::exact(&line.fields[0]) == Some(Axis::X)
        };
        self.lines
            .iter()
            .find(|line| !line.commented)
            .is_some_and(|line| is_x(line) && line.fields[0].matches(['(', '[']).count() < 2)
    }

    /// The most common number of fields in those lines, and how many have it.
    fn usual_length(&self) -> (usize, usize) {
        let having = |length| self.rows().filter(|line| line.fields.len() == length).count();
        let lengths = self.rows().map(|line| line.fields.len());
        lengths
            .map(|length| (having(length), length))
            .max()
            .map_or((0, 0), |(count, length)| (length, count))
    }

    /// The line that names the coordinates, if it comes before most of the data.
    fn known_header(&self, options: &Options) -> Option<usize> {
        let named = |line: &Line| is_header(&line.names(self.delimiter), options);
        let plain = self.lines.iter().position(|line| !line.commented && named(line));
        let plain = plain.filter(|&at| {
            self.lines[..at].iter().filter(|l| l.numbers() == l.width() && l.width() > 1).count()
                < 3
        });
        // A comment is the header only if the data follows it directly, and matches it in width.
        let first = self.lines.iter().position(|line| !line.commented).unwrap_or(self.lines.len());
        let matches = |names: usize| {
            self.lines.get(first).is_none_or(|line| line.numbers() >= 2 && line.width() == names)
        };
        let commented = first.checked_sub(1).filter(|&at| {
            named(&self.lines[at]) && matches(self.lines[at].names(self.delimiter).len())
        });
        plain.or(commented)
    }

    /// How well the delimiter explains the text. Higher is better.
    fn score(&self, options: &Options) -> (bool, bool, usize, usize) {
        let (length, count) = self.usual_length();
        let numbers: usize =
            self.rows().filter(|line| line.fields.len() == length).map(Line::numbers).sum();
        let named = self.known_header(options).is_some();
        (named && count > 0, named, count, 1000 * numbers / (length * count).max(1))
    }

    /// The header and the first data line of a table whose names are unknown, or that has none.
    fn unknown_header(&self) -> Option<(Option<usize>, usize)> {
        let length = self.usual_length().0;
        let is_data = |line: &Line| {
            let filled =
                line.fields.iter().zip(&line.numeric).filter(|(field, _)| !field.is_empty());
            let values =
                filled.filter(|(field, numeric)| **numeric || is_missing(field.as_bytes())).count();
            // A first row with a bad value must be reported, not skipped as a title.
            let like_title = line.width() < self.fewest
                || (line.fields.len() != length && values < line.width());
            !line.commented && values > 0 && !like_title
        };
        let first = self.lines.iter().position(is_data).filter(|_| length > 0)?;
        // pandas names the columns of a bare array 0, 1, ...
        let names = self.lines[first].fields.iter().skip_while(|name| name.is_empty());
        let counts_up = names.zip(0..).all(|(name, number)| *name == number.to_string());
        let fractional = |line: &Line| line.fields.iter().any(|field| field.contains(['.', ',']));
        if counts_up && self.rows().count() > 2 && self.rows().skip(1).all(fractional) {
            return Some((None, first + 1));
        }
        let above = self.lines[..first].iter().rposition(|line| !line.commented);
        let fits = |at: &usize| {
            self.lines[*at].width() >= self.fewest
                && self.lines[*at].fields.len().abs_diff(length) <= 1
        };
        Some((above.filter(fits), first))
    }
}

impl Layout {
    pub(super) fn sniff(
        name: &str,
        text: &[u8],
        mut stated: Option<u8>,
        encoding: Option<&'static Encoding>,
        options: &Options,
        notes: &mut Notes,
    ) -> Result<Self> {
        let mut start =
            Mark { offset: text.len() - crate::words::without_bom(text).len(), line: 1 };
        if let Some(layout) = Self::of_hg(text, start) {
            notes.guess("it is a graph in the hg format, of which the nodes are read");
            return Ok(layout);
        }
        // Excel's way to state the delimiter.
        if let [b's', b'e', b'p', b'=', named, b'\r' | b'\n', ..] = text[start.offset..] {
            stated = Some(named);
            start.offset += 5;
        }
        let samples = DELIMITERS
            .iter()
            .rev()
            .filter(|(delimiter, _)| stated.is_none_or(|stated| stated == *delimiter))
            .map(|&(delimiter, word)| (Sample::take(text, delimiter, start, encoding), word));
        let mut samples: Vec<_> = samples.collect();
        let has_pair = |sample: &Sample| sample.known_header(&Options::default()).is_some();
        let is_line = samples.iter().any(|(sample, _)| sample.is_headed_by_x())
            && !samples.iter().any(|(sample, _)| has_pair(sample));
        if is_line || samples.iter().all(|(sample, _)| sample.rows().next().is_none()) {
            // Under the one name x, a comma or a space is part of a number.
            samples.retain(|(sample, _)| !is_line || stated.is_some() || sample.delimiter == b'\t');
            samples.iter_mut().for_each(|(sample, _)| sample.fewest = 1);
        }
        let best = samples.into_iter().max_by_key(|(sample, _)| sample.score(options));
        let no_table = || {
            let problem = match text.trim_ascii().is_empty() {
                true => "it is empty",
                false => {
                    "its first lines have neither two columns of numbers nor a header such as x,y or lon,lat"
                }
            };
            Error::data(name, problem)
        };
        let (sample, word) = best.ok_or_else(no_table)?;
        notes.guess(format!("fields are separated by {word}"));

        let known = sample.known_header(options).map(|at| (Some(at), at + 1));
        let (header, first) = known.or_else(|| sample.unknown_header()).ok_or_else(no_table)?;
        let (before, rows) = (&sample.lines[..header.unwrap_or(first)], &sample.lines[first..]);
        let rows: Vec<&Line> = rows.iter().filter(|line| !line.commented).collect();
        if let Some(last) = before.iter().rfind(|line| !line.commented) {
            let note = format!("the lines up to line {} are skipped as a title", last.start.line);
            if before.iter().any(|line| !line.commented && line.numbers() > 0) {
                notes.note(note)
            } else {
                notes.guess(note)
            }
        }
        let mut names =
            header.map(|at| sample.lines[at].names(sample.delimiter)).unwrap_or_default();
        match header {
            Some(at) => notes.guess(format!("line {} is the header", sample.lines[at].start.line)),
            None => notes.guess("there is no header"),
        }
        if header.is_none() {
            names.resize(sample.usual_length().0, String::new());
        } else if has_row_names(&rows, names.len())
            && header.is_some_and(|at| sample.lines[at].fields.len() == names.len())
        {
            notes.guess("the first column has no name, and holds row names");
            names.insert(0, String::new());
        }

        let has_commas = rows
            .iter()
            .any(|row| row.fields.iter().zip(&row.numeric).any(|(f, n)| *n && f.contains(',')));
        let columns = names
            .into_iter()
            .enumerate()
            .map(|(column, name)| describe(name, column, &rows))
            .collect();
        let data = header.map_or_else(|| sample.lines[first].start, |at| sample.lines[at].next);
        Ok(Self {
            delimiter: sample.delimiter,
            header: Header { columns, ..Header::default() },
            data,
            rows: None,
            has_commas,
        })
    }

    /// The format of Aldecoa et al.: a line of parameters, a line for each node, and the edges.
    fn of_hg(text: &[u8], start: Mark) -> Option<Self> {
        let mut records = Records::new(text, BLANKS, start);
        while records.advance() && records.is_commented() {}
        let [n, count, t, _, g, ..] = &records.fields[..] else { return None };
        let count = std::str::from_utf8(count)
            .ok()?
            .parse()
            .ok()
            .filter(|_| [&**n, t, g] == [b"N", b"T", b"G"])?;
        let mut header = Header::new(["id", "r", "phi"].map(|name| (name.to_owned(), true)));
        header.fixed = Some((vec![1, 2], SpaceName::Hyperbolic));
        Some(Self {
            delimiter: BLANKS,
            header,
            data: records.next,
            rows: Some(count),
            has_commas: false,
        })
    }
}

/// Whether every row has one field more than the header, as R writes them: first a quoted name, or
/// the row's number. A decimal comma in a file of commas also makes one more, and must not pass.
fn has_row_names(rows: &[&Line], names: usize) -> bool {
    let is_name =
        |(row, number): (&&Line, u32)| !row.numeric[0] || row.fields[0] == number.to_string();
    rows.len() > 1
        && rows.iter().all(|row| row.width() == names + 1)
        && rows.iter().zip(1..).all(is_name)
}

fn describe(name: String, column: usize, rows: &[&Line]) -> Column {
    let values =
        || rows.iter().filter_map(|row| Some((row.fields.get(column)?, row.numeric[column])));
    let numbers = values().filter(|(_, numeric)| *numeric).count();
    let words =
        values().filter(|(field, numeric)| !numeric && !is_missing(field.as_bytes())).count();
    let wholes: Vec<u64> = values().filter_map(|(field, _)| field.parse().ok()).collect();
    let has_decimals = rows.iter().any(|row| {
        row.fields
            .iter()
            .zip(&row.numeric)
            .any(|(field, numeric)| *numeric && field.contains(['.', ',']))
    });
    let counts_up = wholes.first().is_some_and(|first| *first <= 1)
        && wholes.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    let looks = match wholes.len() {
        count if count < rows.len().max(2) => Looks::Ordinary,
        count if counts_up && count >= if has_decimals { 3 } else { 5 } => Looks::RowNumbers,
        _ if !has_decimals => Looks::Ordinary,
        count if wholes.iter().collect::<HashSet<_>>().len() == count => Looks::Ids,
        _ => Looks::Counts,
    };
    Column { name, numeric: numbers > 0 && numbers >= words, looks }
}

/// The text of a field. If no encoding is stated, each field has its own, so that one stray byte
/// does not garble the rest of a UTF-8 file.
pub(super) fn decode<'a>(field: &'a [u8], stated: Option<&'static Encoding>) -> Cow<'a, str> {
    let field = field.strip_prefix(&[TYPED]).unwrap_or(field);
    match (stated, std::str::from_utf8(field)) {
        (None, Ok(text)) => text.into(),
        _ => stated.unwrap_or(WINDOWS_1252).decode_without_bom_handling(field).0,
    }
}

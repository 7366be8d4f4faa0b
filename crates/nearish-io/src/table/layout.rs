//! Works out from its first lines how a delimited text is laid out.

use std::collections::HashSet;

use crate::code_page::CodePage;

use super::columns::{Column, Header, Looks};
use super::number::is_missing;
use super::records::{BLANKS, Mark, Records};
use super::sample::{Line, Sample};
use crate::{Error, Notes, Options, Result, SpaceName};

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

impl Layout {
    pub(super) fn sniff(
        name: &str,
        text: &[u8],
        is_sheet: bool,
        encoding: Option<CodePage>,
        options: &Options,
        notes: &mut Notes,
    ) -> Result<Self> {
        let mut start =
            Mark { offset: text.len() - crate::code_page::without_bom(text).len(), line: 1 };
        if let Some(layout) = Self::of_hg(text, start) {
            notes.guess("it is a graph in the hg format, of which the nodes are read");
            return Ok(layout);
        }
        let mut stated = is_sheet.then_some(b'\t');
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
            // If the only column is named x, a comma or a space is part of a number and not a
            // delimiter.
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
        let found =
            known.or_else(|| sample.unknown_header()).or_else(|| sample.header_of_whole_points());
        let (header, first) = found.ok_or_else(no_table)?;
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
        } else if !is_sheet
            && has_row_names(&rows, names.len())
            && header.is_some_and(|at| sample.lines[at].fields.len() == names.len())
        {
            notes.guess("the first column has no name, and holds row names");
            names.insert(0, String::new());
        } else if let Some(at) = header {
            // The last columns may have no name. In a sheet, each cell's column is certain.
            let widest = rows.iter().map(|row| row.width()).max().unwrap_or(0);
            let width = if is_sheet { widest } else { widest.min(sample.lines[at].fields.len()) };
            if !sample.lines[at].commented {
                names.resize(width.max(names.len()), String::new());
            }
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

/// Whether every row has one more field than the header, and begins with a quoted name or its own
/// number. R writes row names that way. A decimal comma in a comma-separated file also adds a
/// field, and must not be accepted here.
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

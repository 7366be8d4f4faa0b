//! The first lines of a text when split at one delimiter, and how well that delimiter fits them.

use crate::code_page::CodePage;

use super::coordinates::is_header;
use super::number::{Readings, is_missing, untyped};
use super::records::{BLANKS, Mark, Records};
use crate::Options;
use crate::code_page::decode;
use crate::names::{self, Axis};

/// The number of records and of bytes that are looked at, apart from comments.
const SAMPLE: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;

/// A record of the sample.
pub(super) struct Line {
    pub(super) fields: Vec<String>,
    pub(super) numeric: Vec<bool>,
    pub(super) commented: bool,
    pub(super) start: Mark,
    pub(super) next: Mark,
}

impl Line {
    pub(super) fn numbers(&self) -> usize {
        self.numeric.iter().filter(|numeric| **numeric).count()
    }

    /// The number of fields up to the last that is not empty.
    pub(super) fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    /// The fields as column names, without a comment sign.
    pub(super) fn names(&self, delimiter: u8) -> Vec<String> {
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
pub(super) struct Sample {
    pub(super) delimiter: u8,
    pub(super) lines: Vec<Line>,
    /// The numbers that a line must have to be a point.
    pub(super) fewest: usize,
}

impl Sample {
    pub(super) fn take(text: &[u8], delimiter: u8, from: Mark, encoding: Option<CodePage>) -> Self {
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
                fields: fields
                    .map(|field| decode(untyped(field), encoding).trim().to_owned())
                    .collect(),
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
    pub(super) fn rows(&self) -> impl Iterator<Item = &Line> + Clone {
        self.lines.iter().filter(|line| !line.commented && line.numbers() >= self.fewest)
    }

    /// Whether the first line is nothing but a name for x.
    pub(super) fn is_headed_by_x(&self) -> bool {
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
    pub(super) fn usual_length(&self) -> (usize, usize) {
        let having = |length| self.rows().filter(|line| line.fields.len() == length).count();
        let lengths = self.rows().map(|line| line.fields.len());
        lengths
            .map(|length| (having(length), length))
            .max()
            .map_or((0, 0), |(count, length)| (length, count))
    }

    /// The line that names the coordinates, if it comes before most of the data.
    pub(super) fn known_header(&self, options: &Options) -> Option<usize> {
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
    pub(super) fn score(&self, options: &Options) -> (usize, bool, bool, usize, usize) {
        let (length, count) = self.usual_length();
        let numbers: usize =
            self.rows().filter(|line| line.fields.len() == length).map(Line::numbers).sum();
        let header = self.known_header(options);
        let named = header.is_some() || self.header_of_whole_points().is_some();
        // A side table may have no numbers at all, so there the header decides.
        let side_columns =
            header.filter(|_| !options.header_names.is_empty()).map(|at| self.lines[at].width());
        (
            side_columns.unwrap_or(0),
            named && count > 0,
            named,
            count,
            1000 * numbers / (length * count).max(1),
        )
    }

    /// The same as [`unknown_header`](Self::unknown_header), if the first line names a column of
    /// whole points, and the next line has text there. Such a table need not have any column of
    /// numbers.
    pub(super) fn header_of_whole_points(&self) -> Option<(Option<usize>, usize)> {
        let [header, row, ..] = &self.lines[..] else { return None };
        let is_point = |(name, value): (&String, &String)| {
            !name.contains([',', ';', '|', '\t'])
                && names::is_whole_point(name)
                && super::packed::is_point(value)
        };
        header.fields.iter().zip(&row.fields).any(is_point).then_some((Some(0), 1))
    }

    /// The header and the first data line of a table whose names are unknown, or that has none.
    pub(super) fn unknown_header(&self) -> Option<(Option<usize>, usize)> {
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

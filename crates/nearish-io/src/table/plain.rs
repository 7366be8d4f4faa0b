//! A fast way through the plain rows of a large text, on all threads.
//!
//! It reports no errors. It stops before the first piece of text that has anything unusual, and
//! always before the last piece. The general reader continues from there.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use nearish::internal::ordered;

use super::number::{TYPED, is_missing};
use super::records::{BLANKS, Mark};
use super::{Cells, Request};
use crate::{Decimal, Result};

/// A piece ends at the first line feed after this many bytes.
const PIECE: usize = 1 << 16;

/// What is wanted of a column.
#[derive(Clone, Copy, Default)]
struct Role {
    number: bool,
    id: bool,
}

/// Rows on one line each, whose numbers have no groups of thousands.
pub(super) struct Plain<'a> {
    delimiter: u8,
    decimal: Decimal,
    roles: Vec<Role>,
    request: &'a Request,
}

impl<'a> Plain<'a> {
    pub(super) fn new(
        delimiter: u8,
        decimal: Decimal,
        columns: usize,
        request: &'a Request,
    ) -> Self {
        let role = |column| Role {
            number: request.numbers.contains(&column),
            id: request.text == Some(column),
        };
        Self { delimiter, decimal, roles: (0..columns).map(role).collect(), request }
    }

    /// Appends the cells of the rows that follow `from`. Returns where it stopped.
    pub(super) fn read(&self, text: &[u8], mut from: Mark, cells: &mut Cells) -> Result<Mark> {
        let end_of_piece = |start: &usize| {
            let beyond = text.get(start + PIECE..start + 2 * PIECE)?;
            Some(start + PIECE + memchr::memchr(b'\n', beyond)? + 1)
        };
        let ends: Vec<usize> = std::iter::successors(Some(from.offset), end_of_piece).collect();
        let stopped = AtomicBool::new(false);
        ordered(
            ends.len() - 1,
            |(), piece, emit| {
                let rows = &text[ends[piece]..ends[piece + 1]];
                emit((rows.len(), if stopped.load(Relaxed) { None } else { self.parse(rows) }))
            },
            |(length, found)| -> Result<()> {
                match found.filter(|_| !stopped.load(Relaxed)) {
                    Some((lines, found)) => {
                        from.offset += length;
                        from.line += lines;
                        cells.numbers.extend(found.numbers);
                        cells.ids.append(&found.ids);
                    }
                    None => stopped.store(true, Relaxed),
                }
                Ok(())
            },
        )?;
        Ok(from)
    }

    /// The number of lines in `text`, and their cells.
    fn parse(&self, text: &[u8]) -> Option<(usize, Cells)> {
        let mut cells = Cells { numbers: Vec::with_capacity(PIECE / 8), ..Cells::default() };
        let (mut row, mut lines) = (vec![0.0; self.roles.len()], 0);
        // Ids are taken from the original text. Numbers are taken from a copy in which points and
        // commas are swapped.
        let ids = if self.request.text.is_some() { std::str::from_utf8(text).ok()? } else { "" };
        let (swapped, delimiter) = (self.with_points(text), self.swap(self.delimiter));
        let mut rest = &*swapped;
        while !rest.is_empty() {
            let mut is_blank = true;
            for (column, (role, value)) in self.roles.iter().zip(&mut row).enumerate() {
                while let [b' ', after @ ..] = rest {
                    rest = after;
                }
                let quotes = usize::from(rest.first() == Some(&b'"'));
                let parsed =
                    role.number.then(|| fast_float2::parse_partial(&rest[quotes..]).ok()).flatten();
                let length = match parsed {
                    Some((number, length))
                        if quotes == 0 || rest.get(1 + length) == Some(&b'"') =>
                    {
                        *value = number;
                        length
                    }
                    _ => {
                        let length = text_length(rest, delimiter)?;
                        *value = f64::NAN;
                        (!role.number || is_missing(&rest[quotes..][..length])).then_some(length)?
                    }
                };
                if role.id {
                    let id = ids.get(text.len() - rest.len() + quotes..)?.get(..length)?;
                    cells.ids.push(if quotes == 0 { id.trim_ascii_end() } else { id });
                }
                is_blank &= length == 0;
                rest = match (&rest[length + 2 * quotes..], column + 1 == self.roles.len()) {
                    ([next, after @ ..], false) if *next == delimiter => after,
                    ([b'\n', after @ ..] | [b'\r', b'\n', after @ ..], true) if !is_blank => after,
                    _ => return None,
                };
            }
            cells.numbers.extend(self.request.numbers.iter().map(|&column| row[column]));
            lines += 1;
        }
        Some((lines, cells))
    }

    /// A byte of the text, as it would be if decimals followed a point.
    #[inline(always)]
    fn swap(&self, byte: u8) -> u8 {
        byte ^ if self.decimal == Decimal::Comma && byte | 2 == b'.' { b'.' ^ b',' } else { 0 }
    }

    fn with_points<'t>(&self, text: &'t [u8]) -> Cow<'t, [u8]> {
        match self.decimal {
            Decimal::Point => text.into(),
            Decimal::Comma => text.iter().map(|byte| self.swap(*byte)).collect(),
        }
    }
}

/// The length of the field that `text` begins with, without its quotes, up to anything that could
/// be special.
#[inline]
fn text_length(text: &[u8], delimiter: u8) -> Option<usize> {
    if let [b'"', inside @ ..] = text {
        let end = inside.iter().position(|byte| matches!(byte, b'"' | b'\n' | b'\r'))?;
        return (inside[end] == b'"').then_some(end);
    }
    let ends =
        |&byte: &u8| byte == delimiter || matches!(byte, b'"' | b'\t' | b'\n' | b'\r' | TYPED);
    text.iter()
        .position(ends)
        .filter(|length| (*length > 0 || delimiter != BLANKS) && !text.starts_with(b"#"))
}

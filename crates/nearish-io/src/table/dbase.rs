//! The attributes of a shapefile, in a dBASE table.

use std::ops::Range;

use crate::code_page::CodePage;

use super::columns::Header;
use super::typed::{Typed, Value, Visit};
use crate::code_page::{decode, guessed_code_page};
use crate::error::quoted;
use crate::input::Input;
use crate::{Error, Options, Result};

/// The code pages for the header's language driver. The driver 0x57 is missing, because programs
/// write it whatever code page they use.
const DRIVERS: [(u8, &str); 15] = [
    (0x01, "437"),
    (0x02, "850"),
    (0x64, "852"),
    (0x03, "1252"),
    (0x13, "932"),
    (0x4d, "936"),
    (0x4e, "949"),
    (0x4f, "950"),
    (0x26, "866"),
    (0x65, "866"),
    (0x7b, "932"),
    (0xc8, "1250"),
    (0xc9, "1251"),
    (0xca, "1254"),
    (0xcb, "1253"),
];

pub(super) struct Dbase {
    header: Header,
    bytes: Vec<u8>,
    /// Where the records are.
    records: Range<usize>,
    record_length: usize,
    /// The type of each field, and where it is in a record.
    fields: Vec<(u8, Range<usize>)>,
    encoding: Option<CodePage>,
}

impl Dbase {
    /// The table beside a shapefile, if there is one.
    pub(super) fn beside(shapes: &Input, options: &Options) -> Result<Option<Self>> {
        let Some(mut input) = shapes.beside(&[".dbf"])? else { return Ok(None) };
        let stated = shapes.text_beside(&[".cpg"])?.and_then(|(_, label)| CodePage::named(&label));
        Self::parse(&input.name.clone(), input.bytes()?, options.code_page()?.or(stated)).map(Some)
    }

    pub(super) fn parse(name: &str, bytes: Vec<u8>, encoding: Option<CodePage>) -> Result<Self> {
        let damaged = || Error::data(name, "its dBASE header is damaged or cut off");
        let head = bytes.first_chunk::<32>().ok_or_else(damaged)?;
        let number =
            |at: Range<usize>| head[at].iter().rfold(0, |sum, byte| sum << 8 | usize::from(*byte));
        let (rows, start, record_length) = (number(4..8), number(8..10), number(10..12));
        let records = start..start + rows * record_length;
        if records.end > bytes.len() {
            return Err(Error::too_short(name, records.end, bytes.len() as u64));
        }
        let encoding = encoding
            .or_else(|| CodePage::named(DRIVERS.iter().find(|(driver, _)| *driver == head[29])?.1));
        let (mut names, mut fields, mut offset) = (Vec::new(), Vec::new(), 1);
        for field in bytes
            .get(32..start)
            .ok_or_else(damaged)?
            .as_chunks::<32>()
            .0
            .iter()
            .take_while(|field| field[0] != b'\r')
        {
            let own = field[..11].split(|byte| *byte == 0).next().unwrap_or_default();
            names.push((
                decode(own.trim_ascii(), encoding).into_owned(),
                b"NF".contains(&field[11]),
            ));
            fields.push((field[11], offset..offset + usize::from(field[16])));
            offset += usize::from(field[16]);
        }
        match offset <= record_length {
            true => Ok(Self {
                header: Header::new(names),
                bytes,
                records,
                record_length,
                fields,
                encoding,
            }),
            false => Err(damaged()),
        }
    }

    pub(super) fn is_deleted(&self, row: usize) -> bool {
        self.bytes[self.records.clone()].get(row * self.record_length) == Some(&b'*')
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &[u8]> {
        let records = self.bytes[self.records.clone()].chunks(self.record_length);
        records.map(move |record| {
            record[self.fields[column].1.clone()]
                .split(|byte| *byte == 0)
                .next()
                .unwrap_or_default()
                .trim_ascii()
        })
    }
}

impl Typed for Dbase {
    fn header(&self) -> &Header {
        &self.header
    }

    fn rows(&self) -> usize {
        self.records.len() / self.record_length
    }

    fn each(&self, column: usize, visit: &mut Visit) -> Result<()> {
        for cell in self.cells(column) {
            let text = decode(cell, self.encoding);
            match self.fields[column].0 {
                b'N' | b'F' if text.trim_matches('*').is_empty() => visit(Value::Missing),
                b'N' | b'F' => {
                    let number = text
                        .parse()
                        .map(Value::Whole)
                        .or(text.replace(',', ".").parse().map(Value::Real));
                    visit(number.unwrap_or(Value::Bytes(cell)));
                }
                b'L' => visit(
                    text.chars()
                        .next()
                        .filter(|c| *c != '?')
                        .map_or(Value::Missing, |c| Value::Whole("TtYy".contains(c).into())),
                ),
                b'D' if cell.len() == 8 => {
                    visit(Value::Bytes(&[&cell[..4], &cell[4..6], &cell[6..]].join(&b'-')))
                }
                _ => visit(Value::Bytes(text.as_bytes())),
            }
        }
        Ok(())
    }

    fn doubt(&self, column: usize) -> Option<String> {
        self.fields.get(column)?;
        let is_utf8 = |cell: &&[u8]| str::from_utf8(cell).is_ok();
        let mut accented = self.cells(column).filter(|cell| !cell.is_ascii());
        let Some(stated) = self.encoding else {
            let guessed = accented.find(|cell| !is_utf8(cell))?;
            return Some(guessed_code_page(&quoted(&*decode(guessed, None))));
        };
        // Text in a code page of single bytes is hardly ever valid UTF-8 by chance.
        let accented: Vec<&[u8]> = accented.take(1000).collect();
        let (example, better) = match stated {
            _ if stated == CodePage::UTF_8 => {
                (*accented.iter().find(|cell| !is_utf8(cell))?, "windows-1252")
            }
            _ if stated.is_single_byte() && accented.iter().all(is_utf8) => {
                (*accented.first()?, "utf-8")
            }
            _ => return None,
        };
        Some(format!(
            "its ids are read as {}, and look garbled, such as {}; try --encoding {better}",
            stated.name(),
            quoted(&*stated.decode(example))
        ))
    }
}

//! The attributes of a shapefile, in a dBASE table.

use std::ops::Range;

use encoding_rs::Encoding;

use super::code_page::{decode, guessed_code_page};
use super::columns::Header;
use super::typed::{Typed, Value, Visit};
use crate::error::quoted;
use crate::input::Input;
use crate::{Error, Options, Result};

/// The code pages for the header's language driver. The driver 0x57 is missing, because programs
/// write it whatever code page they use.
const DRIVERS: [(u8, &str); 12] = [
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
    encoding: Option<&'static Encoding>,
}

/// The code page that a .cpg file names.
fn code_page(label: &str) -> Option<&'static Encoding> {
    let label = label.trim().to_lowercase();
    let label = match label
        .trim_start_matches("ansi")
        .trim_start_matches("oem")
        .trim_start_matches("cp")
        .trim()
    {
        "65001" => "utf-8".to_owned(),
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "949" => "euc-kr".to_owned(),
        "950" => "big5".to_owned(),
        "866" => "ibm866".to_owned(),
        iso if iso.starts_with("8859") => format!("iso-8859-{}", iso[4..].trim_start_matches('-')),
        number if number.parse::<u16>().is_ok() => format!("windows-{number}"),
        _ => label,
    };
    Encoding::for_label(label.as_bytes())
}

impl Dbase {
    /// The table beside a shapefile, if there is one.
    pub(super) fn beside(shapes: &Input, options: &Options) -> Result<Option<Self>> {
        let Some(mut input) = shapes.beside(&[".dbf"])? else { return Ok(None) };
        let stated = shapes.text_beside(&[".cpg"])?.and_then(|(_, label)| code_page(&label));
        Self::parse(&input.name.clone(), input.bytes()?, options.code_page()?.or(stated)).map(Some)
    }

    pub(super) fn parse(
        name: &str,
        bytes: Vec<u8>,
        encoding: Option<&'static Encoding>,
    ) -> Result<Self> {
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
            .or_else(|| code_page(DRIVERS.iter().find(|(driver, _)| *driver == head[29])?.1));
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
        self.fields.get(column).filter(|_| self.encoding.is_none())?;
        let guessed = self.cells(column).find(|cell| str::from_utf8(cell).is_err())?;
        Some(guessed_code_page(&quoted(&*decode(guessed, None))))
    }
}

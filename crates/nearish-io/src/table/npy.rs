//! NumPy's .npy files of numbers: a two-dimensional array, or one of records with named fields.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, TypeStr};

use super::columns::Header;
use super::time::TICKS;
use super::typed::{Typed, Value, Visit};
use crate::error::decoding;
use crate::{Error, Result};

/// The longest header, in bytes, and the most columns.
const LONGEST_HEADER: usize = 1 << 14;
const MOST_COLUMNS: u64 = 100_000;

/// Where a column's values are in the data, and how they are stored.
struct Strided {
    first: usize,
    stride: usize,
    kind: TypeStr,
}

pub(super) struct Npy {
    name: String,
    header: Header,
    data: Vec<u8>,
    rows: usize,
    columns: Vec<Strided>,
}

/// The value of a number or a time of the given type.
#[inline]
fn decode(kind: &TypeStr, bytes: &[u8]) -> Option<Value<'static>> {
    let (size, mut word) = (bytes.len(), [0; 8]);
    word.get_mut(..size).filter(|_| size > 0)?.copy_from_slice(bytes);
    if kind.endianness() == Endianness::Big {
        word[..size].reverse();
    }
    let (bits, unused) = (u64::from_le_bytes(word), 64 - 8 * size);
    Some(match (kind.type_char(), size) {
        (TypeChar::Float, 8) => Value::Real(f64::from_bits(bits)),
        (TypeChar::Float, 4) => Value::Real(f32::from_bits(bits as u32).into()),
        (TypeChar::Float, 2) => Value::Real(half::f16::from_bits(bits as u16).into()),
        (TypeChar::Int, _) => Value::Whole((((bits << unused) as i64) >> unused).into()),
        (TypeChar::Uint | TypeChar::Bool, _) => Value::Whole(bits.into()),
        (TypeChar::DateTime, _) if bits == 1 << 63 => Value::Missing,
        (TypeChar::DateTime, _) => {
            let unit = kind.time_units()?.to_string();
            Value::Time((bits as i64).into(), TICKS.iter().find(|(name, _)| *name == unit)?.1)
        }
        _ => return None,
    })
}

/// The text of a string of the given type.
fn text(kind: &TypeStr, bytes: &[u8]) -> Option<Vec<u8>> {
    let code = |word: &[u8; 4]| {
        if kind.endianness() == Endianness::Big {
            u32::from_be_bytes(*word)
        } else {
            u32::from_le_bytes(*word)
        }
    };
    let mut text = match kind.type_char() {
        TypeChar::ByteStr => bytes.to_vec(),
        TypeChar::UnicodeStr => bytes
            .as_chunks()
            .0
            .iter()
            .map(|word| char::from_u32(code(word)))
            .collect::<Option<String>>()?
            .into_bytes(),
        _ => return None,
    };
    text.truncate(text.iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1));
    Some(text)
}

impl Npy {
    pub(super) fn open(name: &str, mut data: Vec<u8>) -> Result<Self> {
        let mut rest = &data[..];
        let stated = match *rest {
            [_, _, _, _, _, _, 1, _, a, b, ..] => u32::from_le_bytes([a, b, 0, 0]),
            [_, _, _, _, _, _, _, _, a, b, c, d, ..] => u32::from_le_bytes([a, b, c, d]),
            _ => 0,
        } as usize;
        // The parser of Python literals takes exponential time in the depth of brackets.
        let depths = rest.iter().skip(10).take(stated).scan(0u32, |depth, byte| {
            *depth = (*depth + u32::from(b"([{".contains(byte)))
                .saturating_sub(b")]}".contains(byte).into());
            Some(*depth)
        });
        if stated > LONGEST_HEADER || depths.max() > Some(4) {
            return Err(Error::data(
                name,
                "its .npy header is too long or too deeply nested for a table",
            ));
        }
        let array = decoding(name, "a NumPy array", || NpyHeader::from_reader(&mut rest))?;
        data.drain(..data.len() - rest.len());

        let unusable = || {
            let problem = format!(
                "it holds an array of shape {:?} and type {}",
                array.shape(),
                array.dtype().descr()
            );
            Error::data(name, problem)
                .hint("save numbers with a row for each point, such as shape (n, 2)")
        };
        let size =
            |kind: &TypeStr| kind.num_bytes().filter(|size| *size < 1 << 20).ok_or_else(unusable);
        let (rows, fields) = match (array.dtype(), array.shape()) {
            (DType::Plain(kind), &[rows, width @ 1..=MOST_COLUMNS]) => {
                (rows, vec![(String::new(), kind); width as usize])
            }
            (DType::Record(fields), &[rows]) => {
                let plain = |field: npyz::Field| match field.dtype {
                    DType::Plain(kind) => Ok((field.name, kind)),
                    _ => Err(unusable()),
                };
                (rows, fields.into_iter().map(plain).collect::<Result<_>>()?)
            }
            _ => return Err(unusable()),
        };
        let record = fields.iter().map(|(_, kind)| size(kind)).sum::<Result<usize>>()?;
        let promised = rows.saturating_mul(record as u64);
        if record == 0 {
            return Err(unusable());
        } else if promised > data.len() as u64 {
            return Err(Error::too_short(name, promised, data.len() as u64));
        }
        let (rows, by_column) =
            (rows as usize, array.order() == Order::Fortran && array.shape().len() == 2);
        let (mut columns, mut offset) = (Vec::new(), 0);
        for (_, kind) in &fields {
            let (first, stride) =
                if by_column { (offset * rows, size(kind)?) } else { (offset, record) };
            columns.push(Strided { first, stride, kind: kind.clone() });
            offset += size(kind)?;
        }
        let is_number = |kind: &TypeStr| {
            size(kind).is_ok_and(|size| {
                matches!(
                    decode(kind, &[0; 9][..size.min(9)]),
                    Some(Value::Real(_) | Value::Whole(_))
                )
            })
        };
        // Records need no number, since a side table may hold only names and dates.
        if array.shape().len() == 2 && !is_number(&fields[0].1) {
            return Err(unusable());
        }
        let header = Header::new(fields.iter().map(|(name, kind)| (name.clone(), is_number(kind))));
        Ok(Self { name: name.to_owned(), header, data, rows, columns })
    }
}

impl Typed for Npy {
    fn header(&self) -> &Header {
        &self.header
    }

    fn rows(&self) -> usize {
        self.rows
    }

    fn each(&self, column: usize, visit: &mut Visit) -> Result<()> {
        let Strided { first, stride, kind } = &self.columns[column];
        let unreadable = || {
            Error::data(
                &self.name,
                format!("{} has the type {kind}, which is not read", self.header.label(column)),
            )
        };
        let size = kind.num_bytes().unwrap_or(0);
        for bytes in (0..self.rows).map(|row| &self.data[first + row * stride..][..size]) {
            match decode(kind, bytes) {
                Some(value) => visit(value),
                None => visit(Value::Bytes(&text(kind, bytes).ok_or_else(unreadable)?)),
            }
        }
        Ok(())
    }
}

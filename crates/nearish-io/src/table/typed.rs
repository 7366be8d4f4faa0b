//! Tables whose values have types, so that no type needs to be guessed.

use nearish::internal::{advised, ensure_memory};

use super::columns::Header;
use super::time::iso_time;
use super::{Cells, Request, Table, number};
use crate::error::quoted;
use crate::{Decimal, Error, Notes, Result};

#[derive(Clone, Copy, Debug)]
pub(super) enum Value<'a> {
    Missing,
    Whole(i128),
    Real(f64),
    Bytes(&'a [u8]),
    /// A point in time: so many ticks since 1970, and how many of those make a day.
    Time(i128, i128),
}

impl Value<'_> {
    fn number(&self, angle: Option<usize>) -> Option<f64> {
        match *self {
            Self::Missing => Some(f64::NAN),
            Self::Whole(number) => Some(number as f64),
            Self::Real(number) => Some(number),
            // Nothing here says whether a comma comes before decimals.
            Self::Bytes(text) if !text.contains(&b',') => {
                number::value(text.trim_ascii(), Decimal::Point, angle)
            }
            _ => None,
        }
    }

    fn text(&self) -> String {
        match *self {
            Self::Missing => String::new(),
            Self::Whole(number) => number.to_string(),
            Self::Real(number) => number.to_string(),
            Self::Bytes(bytes) => str::from_utf8(bytes).map_or_else(
                |_| bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
                String::from,
            ),
            Self::Time(ticks, day) => iso_time(ticks, day),
        }
    }
}

pub(super) type Visit<'a> = dyn FnMut(Value) + 'a;

/// Columns of typed values.
pub(super) trait Typed {
    fn header(&self) -> &Header;

    /// The number of rows that it promises.
    fn rows(&self) -> usize;

    /// Calls `visit` for each value of a column.
    fn each(&self, column: usize, visit: &mut Visit) -> Result<()>;

    /// How a user finds `row`, which counts from 0.
    fn locate(&self, row: usize) -> String {
        format!("row {row} (from 0)")
    }

    /// What is doubtful about the text in a column, if anything.
    fn doubt(&self, _column: usize) -> Option<String> {
        None
    }
}

/// Typed columns as a table, with the name of their file.
pub(super) struct TypedTable<'a>(pub(super) String, pub(super) Box<dyn Typed + 'a>);

impl TypedTable<'_> {
    /// Calls `visit` with each row that was promised, and its value in `column`.
    fn each(&self, column: usize, mut visit: impl FnMut(usize, &Value)) -> Result<()> {
        let (promised, mut found) = (self.1.rows(), 0);
        self.1.each(column, &mut |value| {
            if found < promised {
                visit(found, &value);
            }
            found += 1;
        })?;
        match found == promised {
            true => Ok(()),
            false => Err(Error::data(
                &self.0,
                format!("its header promises {promised} rows, and it holds {found}"),
            )),
        }
    }
}

impl Table for TypedTable<'_> {
    fn header(&self) -> &Header {
        self.1.header()
    }

    fn cells(&mut self, request: &Request, notes: &mut Notes) -> Result<Cells> {
        let (rows, stride) = (self.1.rows(), request.numbers.len());
        if rows > nearish::Points::MAX {
            return Err(Error::data(
                &self.0,
                format!("it has {rows} rows, and the limit is 2,147,483,647"),
            ));
        }
        ensure_memory(|| format!("reading {}", self.0), 16 * (rows * stride) as u64)?;
        let mut cells = Cells { numbers: advised(vec![0.0; rows * stride]), ..Cells::default() };
        for (slot, &column) in request.numbers.iter().enumerate() {
            let mut bad = None;
            self.each(column, |row, value| match value.number(request.angle(slot)) {
                Some(number) => cells.numbers[row * stride + slot] = number,
                None => _ = bad.get_or_insert_with(|| (row, quoted(value.text()))),
            })?;
            if let Some((row, text)) = bad {
                let problem =
                    format!("{} holds {text}, which is not a number", self.header().label(column));
                return Err(Error::data(format_args!("{}, {}", self.0, self.locate(row)), problem));
            }
        }
        if let Some(column) = request.text {
            // A short file may hold one long text that many rows share.
            let mut room = Ok(());
            self.each(column, |_, value| {
                if room.is_ok() {
                    room = cells.ids.try_push(&value.text());
                }
            })?;
            room?;
            self.1.doubt(column).inspect(|doubt| notes.warn(doubt));
        }
        Ok(cells)
    }

    fn locate(&self, row: usize) -> String {
        self.1.locate(row)
    }
}

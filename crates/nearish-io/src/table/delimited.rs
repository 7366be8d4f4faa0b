//! Reads the rows of a delimited text.

use std::borrow::Cow;

use crate::code_page::CodePage;
use nearish::internal::{advised, checkpoint, ensure_memory};

use super::columns::{Column, Header};
use super::layout::Layout;
use super::number::{self, Readings, is_missing};
use super::plain::Plain;
use super::records::{BLANKS, Field, Mark, Records};
use super::{Cells, Request, TOTALS, Table};
use crate::code_page::{decode, guessed_code_page};
use crate::error::quoted;
use crate::{Decimal, Error, Notes, Options, Result, grouped};

pub(super) struct Delimited {
    name: String,
    text: Vec<u8>,
    encoding: Option<CodePage>,
    layout: Layout,
    decimal: Option<Decimal>,
    /// What a line is called.
    unit: &'static str,
}

impl Delimited {
    /// The text of a `sheet` has tabs between its cells.
    pub(super) fn open(
        name: &str,
        mut text: Vec<u8>,
        sheet: bool,
        options: &Options,
        notes: &mut Notes,
    ) -> Result<Self> {
        // DOS ends a file with 0x1a.
        text.truncate(text.iter().rposition(|byte| *byte != 0x1a).map_or(0, |last| last + 1));
        // UTF-16 has been decoded by now.
        let stated = options.code_page()?;
        let mut encoding = stated;
        if let Some(wide) =
            stated.filter(|stated| !stated.is_single_byte() && *stated != CodePage::UTF_8)
        {
            // In a multi-byte encoding, a character's second byte could be mistaken for a
            // delimiter.
            (text, encoding) =
                (wide.decode(&text).into_owned().into_bytes(), Some(CodePage::UTF_8));
        }
        let layout = Layout::sniff(name, &text, sheet, encoding, options, notes)?;
        Ok(Self {
            name: name.to_owned(),
            text,
            encoding,
            layout,
            decimal: options.decimal,
            unit: if sheet { "row" } else { "line" },
        })
    }

    fn at(&self, records: &Records) -> String {
        format!("{}, {} {}", self.name, self.unit, records.start.line)
    }

    /// Calls `visit` for each data row after `from`, until it returns false.
    fn each_row(&self, from: Mark, mut visit: impl FnMut(&Records) -> Result<bool>) -> Result<()> {
        let Layout { delimiter, rows, ref header, .. } = self.layout;
        let (mut records, mut count) = (Records::new(&self.text, delimiter, from), 0);
        while Some(count) != rows && records.advance() {
            if records.fields.first().is_some_and(|first| first.starts_with(b"#"))
                && self.is_comment(&records)
            {
                continue;
            }
            if let Some(fault) = records.fault {
                return Err(Error::data(self.at(&records), fault));
            }
            let (found, expected) = (records.fields.len(), header.columns.len());
            let beyond = records.fields.get(expected..).unwrap_or_default();
            let too_many = beyond
                .iter()
                .find(|field| !field.is_empty())
                .is_some_and(|field| !field.starts_with(b"#"));
            if too_many || (found < expected && delimiter == BLANKS) {
                let error = Error::data(
                    self.at(&records),
                    format!("it has {found} fields, and the table has {expected} columns"),
                );
                return Err(error.hint("a field that holds the delimiter, or a decimal comma among commas, needs quotes"));
            }
            count += 1;
            if count % (1 << 16) == 0 {
                checkpoint()?;
            }
            if !visit(&records)? {
                return Ok(());
            }
        }
        match rows.filter(|rows| *rows != count) {
            Some(rows) => Err(Error::data(
                &self.name,
                format!("its header promises {} nodes, and it holds {count}", grouped(rows)),
            )),
            None => Ok(()),
        }
    }

    /// What `look` makes of the data row with this `number`, if the text can be read up to there.
    fn at_row<T>(&self, number: usize, look: fn(&Records) -> T) -> Option<T> {
        let (mut left, mut found) = (number + 1, None);
        let read = self.each_row(self.layout.data, |records| {
            left -= 1;
            found = Some(look(records));
            Ok(left > 0)
        });
        read.ok().and(found)
    }

    /// A line that begins with # is a comment. There are two exceptions: a spreadsheet's error
    /// value such as #N/A, and a name such as #12 in a row that has all its fields.
    fn is_comment(&self, records: &Records) -> bool {
        let (fields, columns) = (&records.fields, &self.layout.header.columns);
        let fits =
            |(field, column): (&Field, &Column)| !column.numeric || Readings::of(field).is_number();
        let is_named_row = !columns[0].numeric
            && fields[0].get(1).is_some_and(|next| !next.is_ascii_whitespace())
            && fields.len() == columns.len()
            && fields.iter().zip(columns).all(fits);
        records.is_commented() && !is_missing(&fields[0]) && !is_named_row
    }

    /// Finds the decimal mark from those numbers that are valid under only one of the two.
    fn find_decimal(&self, request: &Request, notes: &mut Notes) -> Result<Decimal> {
        let (mut evidence, mut elsewhere, mut ambiguous, mut hunch) = (None, None, None, None);
        self.each_row(self.layout.data, |row| {
            for (column, field) in row.fields.iter().enumerate() {
                let (readings, slot) =
                    (Readings::of(field), request.numbers.iter().position(|c| *c == column));
                match slot {
                    Some(slot) if readings.is_ambiguous() && slot < request.small => {
                        hunch = Some(if field.contains(&b',') {
                            Decimal::Comma
                        } else {
                            Decimal::Point
                        });
                    }
                    // Only the semicolon suggests a locale in which a point groups thousands.
                    Some(_)
                        if readings.is_ambiguous()
                            && (field.contains(&b',') || self.layout.delimiter == b';') =>
                    {
                        ambiguous.get_or_insert_with(|| (self.at(row), quoted(field)));
                    }
                    Some(_) => evidence = evidence.or(readings.evidence()),
                    None if self.layout.header.columns.get(column).is_some_and(|c| c.numeric) => {
                        elsewhere = elsewhere.or(readings.evidence());
                    }
                    None => {}
                }
            }
            Ok(evidence.is_none())
        })?;
        match (evidence.or(hunch).or(elsewhere), ambiguous) {
            (Some(Decimal::Comma), _) => {
                notes.guess("decimals follow a comma");
                Ok(Decimal::Comma)
            }
            (None, Some((place, field))) => {
                let error = Error::data(
                    place,
                    format!("{field} could have decimals or a group of thousands"),
                );
                Err(error.hint(
                    "say which mark comes before decimals: --decimal comma or --decimal point",
                ))
            }
            _ => Ok(Decimal::Point),
        }
    }

    #[cold]
    fn not_a_number(&self, row: &Records, column: usize, decimal: Decimal) -> Error {
        let label = self.layout.header.label(column);
        let field = &row.fields[column];
        let error = Error::data(
            self.at(row),
            format!("{label} holds {}, which is not a number", quoted(field)),
        );
        if is_total(row) {
            return error.hint(TOTALS);
        } else if field.starts_with(b"=") {
            return error.hint("it is a formula without a stored result; open the file in a spreadsheet program, and save it");
        }
        let readings = Readings::of(field);
        let reading = if decimal == Decimal::Point { readings.point } else { readings.comma };
        if reading.is_some() {
            return error.hint("for degrees, the columns must be longitude and latitude in this order; see --columns and --space");
        }
        match (readings.is_number(), decimal) {
            (true, Decimal::Point) => {
                error.hint("decimals follow a point in this file; see --decimal")
            }
            (true, Decimal::Comma) => {
                error.hint("decimals follow a comma in this file; see --decimal")
            }
            (false, _) => error.hint("correct it, or begin the line with # to skip it"),
        }
    }
}

/// Whether a row has the name that spreadsheets give to their sums.
fn is_total(row: &Records) -> bool {
    const NAMES: [&str; 7] = ["total", "totals", "grand total", "sum", "summe", "gesamt", "totaal"];
    let first = row.fields.iter().find(|field| !field.is_empty());
    let label = first.map(|field| field.strip_suffix(b":").unwrap_or(field));
    label.is_some_and(|label| NAMES.iter().any(|name| label.eq_ignore_ascii_case(name.as_bytes())))
}

/// Whether a quoted field of a `row` spans lines that look like rows themselves.
fn has_swallowed_rows(row: &Records, delimiter: u8) -> bool {
    let is_row = |line: &[u8]| {
        let parts = line.split(|byte| *byte == delimiter);
        parts.filter(|part| Readings::of(part.trim_ascii()).is_number()).count() >= 2
    };
    let has_rows =
        |field: &Field| field.contains(&b'\n') && field.split(|byte| *byte == b'\n').any(is_row);
    row.next.line > row.start.line + 1 && row.fields.iter().any(has_rows)
}

impl Table for Delimited {
    fn header(&self) -> &Header {
        &self.layout.header
    }

    fn cells(&mut self, request: &Request, notes: &mut Notes) -> Result<Cells> {
        let lines = memchr::memchr_iter(b'\n', &self.text).count().min(self.text.len() / 4) + 1;
        let numbers = self.layout.rows.unwrap_or(usize::MAX).min(lines) * request.numbers.len();
        ensure_memory(
            || format!("reading {}", self.name),
            (self.text.len() + 16 * numbers) as u64,
        )?;
        let in_doubt = self.layout.has_commas || self.layout.delimiter == b';';
        let decimal = match self.decimal {
            Some(decimal) => decimal,
            None if in_doubt => self.find_decimal(request, notes)?,
            None => Decimal::Point,
        };
        // A comma that first appears late in a file is ambiguous too, and is not guessed at.
        let strict = self.decimal.is_none() && !in_doubt;
        let mut cells = Cells { numbers: advised(Vec::with_capacity(numbers)), ..Cells::default() };
        let Layout { delimiter, data: mut from, rows, ref header, .. } = self.layout;
        if rows.is_none()
            && (request.text.is_none()
                || self.encoding.is_none_or(|stated| stated == CodePage::UTF_8))
        {
            from = Plain::new(delimiter, decimal, header.columns.len(), request)
                .read(&self.text, from, &mut cells)?;
        }
        let (mut late_comma, mut totals, mut guessed) = (false, None, None);
        let mut stray = None;
        self.each_row(from, |row| {
            totals = is_total(row).then(|| self.at(row));
            if stray.is_none() && has_swallowed_rows(row, delimiter) {
                stray = Some([row.start.line, row.next.line - 1]);
            }
            for (slot, &column) in request.numbers.iter().enumerate() {
                let field = row.fields.get(column).map_or(&[][..], |field| field);
                let plain =
                    if decimal == Decimal::Point { fast_float2::parse(field).ok() } else { None };
                if plain.is_none() && strict && field.contains(&b',') {
                    late_comma = true;
                    return Ok(false);
                }
                let value = plain.or_else(|| number::value(field, decimal, request.angle(slot)));
                cells.numbers.push(value.ok_or_else(|| self.not_a_number(row, column, decimal))?);
            }
            if let Some(column) = request.text {
                let field = row.fields.get(column).map_or(&[][..], |field| field);
                let id = decode(number::untyped(field), self.encoding);
                if self.encoding.is_none() && matches!(id, Cow::Owned(_)) {
                    guessed.get_or_insert_with(|| format!("{}, {}", self.at(row), quoted(&*id)));
                }
                cells.ids.push(&id);
            }
            Ok(true)
        })?;
        if late_comma {
            self.layout.has_commas = true;
            return self.cells(request, notes);
        }
        guessed.inspect(|example| notes.warn(guessed_code_page(example)));
        if let Some([first, last]) = stray {
            notes.warn(format!(
                "a quote opens on line {first} and closes on line {last}, so those lines are read as one row; delete it if it is a stray one"
            ));
        }
        let has_gaps = cells.numbers.iter().rev().take(request.numbers.len()).any(|x| x.is_nan());
        if let Some(place) = totals.filter(|_| !has_gaps) {
            notes.warn(format!("{place} looks like a row of totals, and is read as a point"));
        }
        Ok(cells)
    }

    fn locate(&self, row: usize) -> String {
        let line = self.at_row(row, |records| records.start.line);
        line.map_or(format!("data row {}", row + 1), |line| format!("{} {line}", self.unit))
    }

    fn is_total(&self, row: usize) -> bool {
        self.at_row(row, is_total).unwrap_or(false)
    }
}

//! Excel workbooks. A sheet is turned into delimited text, so titles and headers are found alike.

use std::fmt::Write;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetVisible, Xlsx, XlsxError};

use super::delimited::Delimited;
use super::number::TYPED;
use crate::error::decoding;
use crate::{Error, Notes, Options, Result};

/// The most text that a sheet may make. Excel's own limits keep real sheets far below it.
const LONGEST: usize = 1 << 31;

pub(super) fn open(
    name: &str,
    bytes: Vec<u8>,
    options: &Options,
    notes: &mut Notes,
) -> Result<Delimited> {
    let mut book = decoding(name, "an Excel workbook", || Xlsx::new(Cursor::new(bytes)))?;
    let visible =
        book.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
    let mut sheets: Vec<String> = visible.map(|sheet| sheet.name.clone()).collect();
    if options.layer.is_some() {
        let chosen = options.layer_among(name, &sheets, notes)?;
        sheets = vec![sheets.swap_remove(chosen)];
    }
    let options = Options { encoding: None, ..options.clone() };
    let mut first_error = None;
    for sheet in &sheets {
        let mut own_notes = notes.clone();
        let text = decoding(name, "an Excel workbook", || as_text(&mut book, sheet));
        match text.and_then(|text| {
            Delimited::open(name, text.into_bytes(), true, &options, &mut own_notes)
        }) {
            Ok(table) => {
                *notes = own_notes;
                notes.guesses.retain(|guess| !guess.starts_with("fields are separated"));
                let note = format!(
                    "sheet {sheet:?} is read, as the first with a table (--layer chooses another)"
                );
                if sheets.len() > 1 {
                    notes.note(note)
                } else {
                    notes.guess(note)
                }
                return Ok(table);
            }
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    Err(first_error.unwrap_or_else(|| Error::data(name, "the workbook has no visible sheet")))
}

/// One line for each row of the sheet, with tabs between the cells.
fn as_text(book: &mut Xlsx<Cursor<Vec<u8>>>, sheet: &str) -> Result<String, XlsxError> {
    let (mut cells, mut text) = (book.worksheet_cells_reader(sheet)?, String::new());
    let (mut row, mut column) = (0, 0);
    while let Some(cell) = cells.next_cell()? {
        let (next_row, next_column) = cell.get_position();
        if matches!(cell.get_value(), DataRef::Empty) {
            continue;
        }
        if next_row >= 1 << 20
            || next_column >= 1 << 14
            || (next_row, next_column) < (row, column)
            || text.len() > LONGEST
        {
            return Err(XlsxError::Unexpected("its cells are out of order, or too many"));
        }
        if next_row > row {
            text.extend((row..next_row).map(|_| '\n'));
            (row, column) = (next_row, 0);
        }
        text.extend((column..next_column).map(|_| '\t'));
        column = next_column;
        let mut words = |words: &str| {
            write!(text, "\"{}\"", words.replace('"', "\"\"").replace(['\n', '\r'], " "))
        };
        let written = match cell.get_value() {
            DataRef::String(string) => words(string),
            DataRef::SharedString(string) => words(string),
            DataRef::Error(error) => words(&error.to_string()),
            DataRef::Bool(truth) => words(&truth.to_string()),
            DataRef::Int(number) => write!(text, "{}{number}", char::from(TYPED)),
            DataRef::Float(number) => write!(text, "{}{number}", char::from(TYPED)),
            DataRef::DateTime(time)
                if !time.is_duration() && (1.0..3e6).contains(&time.as_f64()) =>
            {
                let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
                words(
                    format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
                        .trim_end_matches("T00:00:00"),
                )
            }
            DataRef::DateTime(time) => words(&format!("PT{}S", (time.as_f64() * 86_400.0).round())),
            DataRef::DateTimeIso(time) | DataRef::DurationIso(time) => words(time),
            DataRef::Empty => Ok(()),
        };
        written.map_err(|_| XlsxError::Unexpected("a cell cannot be formatted"))?;
    }
    Ok(text)
}

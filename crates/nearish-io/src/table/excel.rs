//! Excel workbooks. A sheet is turned into delimited text, so titles and headers are found alike.

use std::fmt::Write;
use std::io::Cursor;

use bytes::Bytes;
use calamine::{DataRef, Reader, SheetVisible, Xlsx, XlsxError};
use nearish::internal::{advance, begin, checkpoint, ensure_memory};

use super::Table;
use super::coordinates::is_header;
use super::delimited::Delimited;
use super::number::TYPED;
use crate::error::decoding;
use crate::input::Input;
use crate::layers::choose_layer;
use crate::{Error, Options, Result};

/// The most text that a sheet may make. Excel's own limits keep real sheets far below it.
const LONGEST: usize = 1 << 31;

/// Opens the sheet that `input` names. Without a name, it is the first sheet whose header names the
/// wanted columns, or else the first with a table.
pub(super) fn open(input: &mut Input, options: &Options) -> Result<Delimited> {
    let (name, bytes) = (&input.name.clone(), input.bytes()?);
    begin("reading the workbook's rows", None);
    let mut book =
        decoding(name, "an Excel workbook", || Xlsx::new(Cursor::new(Bytes::from(bytes))))?;
    let visible =
        book.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
    let mut sheets: Vec<String> = visible.map(|sheet| sheet.name.clone()).collect();
    if input.layer.is_some() {
        let chosen = choose_layer(name, &sheets, input.layer.as_deref(), &mut input.notes)?;
        sheets = vec![sheets.swap_remove(chosen)];
    }
    let options = Options { encoding: None, ..options.clone() };
    let (mut best, mut first_error) = (None, None);
    for sheet in &sheets {
        let mut notes = input.notes.clone();
        let text = decoding(name, "an Excel workbook", || as_text(&mut book, sheet));
        checkpoint()?;
        match text
            .and_then(|text| Delimited::open(name, text.into_bytes(), true, &options, &mut notes))
        {
            Ok(table) if is_header(&table.header().listed(), &options) => {
                best = Some((sheet, table, notes));
                break;
            }
            Ok(table) => best = best.or(Some((sheet, table, notes))),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    let no_sheet = || Error::data(name, "the workbook has no visible sheet");
    let (sheet, table, mut notes) = best.ok_or_else(|| first_error.unwrap_or_else(no_sheet))?;
    notes.guesses.retain(|guess| !guess.starts_with("fields are separated"));
    match sheets.len() {
        1 => notes.guess(format!("sheet {sheet:?} is read")),
        _ => notes
            .note(format!("sheet {sheet:?} is read, among {sheets:?} (--layer chooses another)")),
    }
    input.notes = notes;
    Ok(table)
}

/// One line for each row of the sheet, with tabs between the cells.
fn as_text(book: &mut Xlsx<Cursor<Bytes>>, sheet: &str) -> Result<String, XlsxError> {
    let (mut cells, mut text) = (book.worksheet_cells_reader(sheet)?, String::new());
    let (mut row, mut column) = (0, 0);
    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
        let (next_row, next_column) = cell.pos;
        // A program that writes a formula need not work out its result.
        let lacks_result = matches!(cell.value, DataRef::Empty);
        if lacks_result && cell.formula.is_none() {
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
            advance(1);
            checkpoint().map_err(|_| XlsxError::Unexpected("reading was interrupted"))?;
            ensure_memory(String::new, 3 * text.len() as u64)
                .map_err(|_| XlsxError::Unexpected("its cells do not fit in memory"))?;
            text.extend((row..next_row).map(|_| '\n'));
            (row, column) = (next_row, 0);
        }
        text.extend((column..next_column).map(|_| '\t'));
        column = next_column;
        let mut words = |words: &str| {
            write!(text, "\"{}\"", words.replace('"', "\"\"").replace(['\n', '\r'], " "))
        };
        let written = match &cell.value {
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
            DataRef::Empty => words("=..."),
        };
        written.map_err(|_| XlsxError::Unexpected("a cell cannot be formatted"))?;
    }
    Ok(text)
}

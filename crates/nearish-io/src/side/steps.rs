//! Columns of steps, which may be written as dates.

use super::SideReader;
use crate::date::Readings;
use crate::error::quoted;
use crate::table::{SideTable, is_missing};
use crate::{Date, Error, Result};

/// No step is further from step 0.
const FARTHEST: f64 = 1e7;
/// A number is taken for a spreadsheet's date if that is within so many days of day zero.
const NEAR_DAY_ZERO: f64 = 3653.0;

/// One cell of a column of steps.
#[derive(Clone, Copy)]
enum Cell {
    Blank,
    Step(i32),
    Date(Readings),
}

impl Cell {
    fn of_number(number: f64) -> Option<Self> {
        match number {
            _ if number.is_nan() => Some(Self::Blank),
            _ if number.fract() != 0.0 => None,
            _ if number.abs() <= FARTHEST => Some(Self::Step(number as i32)),
            _ => Readings::of(&number.to_string()).filter(|_| number > 0.0).map(Self::Date),
        }
    }

    fn of_text(text: &str) -> Option<Self> {
        match text.trim().parse::<i32>() {
            Ok(number) => Self::of_number(number.into()),
            Err(_) if is_missing(text.trim().as_bytes()) || text.trim() == "NaT" => {
                Some(Self::Blank)
            }
            Err(_) => Readings::of(text).map(Self::Date),
        }
    }
}

/// A date in a table, and where it stands.
#[derive(Clone, Copy)]
struct Found {
    column: usize,
    row: usize,
    readings: Readings,
}

/// The step that the `text` of a `flag` gives, as a number or as a date.
pub fn step_of_flag(flag: &str, text: &str, day_zero: Option<Date>) -> Result<u32> {
    let refuse =
        |problem: String| Error::usage(format!("{flag} {}: {problem}", text.escape_debug()));
    let step = match (Cell::of_text(text), day_zero) {
        (Some(Cell::Step(step)), _) => step,
        (Some(Cell::Date(_)), Some(zero)) => text.parse::<Date>().map_err(refuse)?.0 - zero.0,
        (Some(Cell::Date(_)), None) => {
            let hint = "give the date of step 0, such as the day before the first case, as in --day-zero 2025-12-31";
            return Err(refuse("a date needs --day-zero".into()).hint(hint));
        }
        _ => {
            return Err(refuse(
                "it must be a whole number of steps, or a date such as 2025-12-31".into(),
            ));
        }
    };
    u32::try_from(step).map_err(|_| refuse("it is before step 0".into()))
}

impl SideReader<'_> {
    /// The steps in some `columns` of a `table`, with `None` for a blank.
    pub(super) fn steps(
        &self,
        table: &mut SideTable,
        columns: &[usize],
    ) -> Result<Vec<Vec<Option<i32>>>> {
        let cells =
            columns.iter().map(|column| self.cells(table, *column)).collect::<Result<Vec<_>>>()?;
        let of_column = |(cells, &column): (&Vec<Cell>, &usize)| {
            let found = cells.iter().enumerate().filter_map(|(row, cell)| match *cell {
                Cell::Date(readings) => Some(Found { column, row, readings }),
                _ => None,
            });
            found.collect::<Vec<_>>()
        };
        let dates: Vec<Found> = cells.iter().zip(columns).flat_map(of_column).collect();
        let is_day_first = has_day_first(table, &dates)?;
        let date = |readings: Readings| {
            if is_day_first { readings.day_first } else { readings.month_first }
        };
        let zero = match (self.day_zero, dates.iter().filter_map(|one| date(one.readings)).min()) {
            (Some(zero), _) => zero,
            (None, None) => Date(0),
            (None, Some(earliest)) => {
                let problem = format!(
                    "{} holds dates, and they need --day-zero",
                    table.label(dates[0].column)
                );
                let hint =
                    format!("--day-zero {} makes its earliest date step 1", Date(earliest.0 - 1));
                return Err(table.fault(dates[0].row, problem).hint(hint));
            }
        };
        let step = |cell: Cell| match cell {
            Cell::Blank => None,
            Cell::Step(step) => Some(step),
            Cell::Date(readings) => date(readings).map(|date| date.0 - zero.0),
        };
        Ok(cells.into_iter().map(|column| column.into_iter().map(step).collect()).collect())
    }

    fn cells(&self, table: &mut SideTable, column: usize) -> Result<Vec<Cell>> {
        let cells: Vec<Option<Cell>> = match table.numbers(column) {
            Ok(numbers) => self.cells_of_numbers(table, column, &numbers),
            Err(_) => table.texts(column)?.iter().map(Cell::of_text).collect(),
        };
        let Some(row) = cells.iter().position(Option::is_none) else {
            return Ok(cells.into_iter().flatten().collect());
        };
        let text = quoted(table.texts(column)?.get(row));
        let wanted =
            "the step must be a whole number up to 10,000,000, or a date such as 2025-12-31";
        Err(table.fault(row, format!("{} holds {text}; {wanted}", table.label(column))))
    }

    /// A spreadsheet shows a date as a number of days if the cell has lost its format.
    fn cells_of_numbers(
        &self,
        table: &mut SideTable,
        column: usize,
        numbers: &[f64],
    ) -> Vec<Option<Cell>> {
        let present = || numbers.iter().filter(|number| !number.is_nan());
        let zero = self.day_zero.map(|zero| f64::from(zero.0 - Date::OF_SPREADSHEETS.0));
        let are_dates = |zero: &f64| {
            *zero > 3.0 * NEAR_DAY_ZERO
                && present().all(|number| (number - zero).abs() < NEAR_DAY_ZERO)
        };
        let label = table.label(column);
        match zero.filter(are_dates).zip(present().next()) {
            Some((zero, first)) => {
                let date = Date(*first as i32 + Date::OF_SPREADSHEETS.0);
                table.notes.note(format!(
                    "{label} is read as a spreadsheet's numbers for dates, so {first} is {date}"
                ));
                numbers.iter().map(|number| Cell::of_number(number.floor() - zero)).collect()
            }
            None => {
                if present().next().is_some()
                    && present().all(|number| (35_000.0..55_000.0).contains(number))
                {
                    table.notes.warn(format!("{label} is read as steps, but looks like a spreadsheet's numbers for dates; those need a --day-zero near them"));
                }
                numbers.iter().map(|number| Cell::of_number(*number)).collect()
            }
        }
    }
}

/// Whether the `dates` of a `table` have the day before the month. All must have the same order.
fn has_day_first(table: &mut SideTable, dates: &[Found]) -> Result<bool> {
    let day_first = dates.iter().find(|one| one.readings.month_first.is_none());
    let month_first = dates.iter().find(|one| one.readings.day_first.is_none());
    let doubtful = dates.iter().find(|one| one.readings.day_first != one.readings.month_first);
    let mut shown = |one: &Found| table.texts(one.column).map(|texts| quoted(texts.get(one.row)));
    let advice = "write all dates with the year first, as in 2025-12-31";
    match (day_first, month_first, doubtful) {
        (Some(first), Some(second), _) => {
            let (own, other) = (shown(first)?, shown(second)?);
            let problem = format!(
                "{own} has the day first, and {other} in {} has the month first",
                table.locate(second.row)
            );
            Err(table.fault(first.row, problem).hint(advice))
        }
        (Some(proof), None, _) | (None, Some(proof), _) => {
            let (text, order) = (shown(proof)?, if day_first.is_some() { "day" } else { "month" });
            table
                .notes
                .note(format!("its dates are read with the {order} first, as {text} must be"));
            Ok(day_first.is_some())
        }
        (None, None, Some(one)) if dates.iter().all(|one| one.readings.only().is_some()) => {
            let text = shown(one)?;
            table
                .notes
                .note(format!("dates with dots, such as {text}, are read with the day first"));
            Ok(true)
        }
        (None, None, Some(one)) => {
            let text = shown(one)?;
            let problem = format!(
                "the dates in {}, such as {text}, could be either day-first or month-first",
                table.label(one.column)
            );
            Err(table.fault(one.row, problem).hint(advice))
        }
        (None, None, None) => Ok(true),
    }
}

//! Weights, as a column or as a formula of columns.

use nearish::internal::{Expression, PIECE, map, pieces};

use super::columns::Header;
use crate::{Error, Kind, Result};

/// How the weight of a row follows from its cells.
pub struct Weight {
    /// The columns that it needs, by number from 0.
    pub columns: Vec<usize>,
    /// The formula. Without one, the weight is the value of its only column.
    formula: Option<Expression>,
    /// What errors call it.
    label: String,
}

impl Weight {
    /// The weight that `text` stands for, in a table whose columns have these `names`.
    pub fn among(names: Vec<String>, text: &str) -> Result<Self> {
        Self::new("the table", &Header::new(names.into_iter().map(|name| (name, true))), text)
    }

    pub(super) fn column(header: &Header, column: usize) -> Self {
        Self { columns: vec![column], formula: None, label: header.label(column) }
    }

    /// The column that it is, unless it is a formula.
    pub(super) fn only_column(&self) -> Option<usize> {
        self.formula.is_none().then(|| self.columns[0])
    }

    /// If the whole text is a column's name, such as `herd-size`, it means that column and not a
    /// formula.
    pub(super) fn new(file: &str, header: &Header, text: &str) -> Result<Self> {
        let is_word = text.trim().chars().all(|c| c.is_alphanumeric() || " _.".contains(c));
        let absent = match header.find(file, text) {
            Err(error) if matches!(error.kind, Kind::Usage) && !is_word => error,
            found => return found.map(|column| Self::column(header, column)),
        };
        let mut columns = Vec::new();
        let find = |name: &str| {
            // Names are matched without regard to case, except that a column E must not hide the
            // constant e.
            let is_constant =
                matches!(name, "e" | "pi") && !header.listed().contains(&name.to_owned());
            let column = header.find(file, name).ok().filter(|_| !is_constant)?;
            columns.extend((!columns.contains(&column)).then_some(column));
            columns.iter().position(|known| *known == column)
        };
        let formula =
            Expression::parse("as a formula", text, "columns", find).map_err(|error| {
                Error::usage(format!("{file} has no column {text:?}; {error}")).hint(format!(
                    "{}; put a name with signs or spaces in `backticks`",
                    header.summary()
                ))
            })?;
        match columns.is_empty() {
            true => Err(absent),
            false => Ok(Self { columns, formula: Some(formula), label: format!("{text:?}") }),
        }
    }

    /// The weights of so many `rows`. `cell` gives a row's value in the n-th of the
    /// [`columns`](Self::columns), and `locate` says where a row is.
    pub fn values(
        &self,
        rows: usize,
        cell: impl Fn(usize, usize) -> f64 + Sync,
        locate: impl Fn(usize) -> String,
    ) -> Result<Vec<f64>> {
        let value = |cells: &mut Vec<f64>, row: usize| {
            let Some(formula) = &self.formula else { return cell(row, 0) };
            cells.clear();
            cells.extend((0..self.columns.len()).map(|slot| cell(row, slot)));
            formula.at(cells)
        };
        let mut values = vec![0.0; rows];
        map(values.chunks_mut(PIECE).zip(pieces(rows)), |(values, rows)| {
            let cells = &mut Vec::new();
            values.iter_mut().zip(rows).for_each(|(place, row)| *place = value(cells, row));
        });
        let Some(row) = values.iter().position(|value| !(0.0..=1e150).contains(value)) else {
            return Ok(values);
        };
        let problem = format!("{} is {:?}, and must be from 0 to 1e150", self.label, values[row]);
        Err(Error::data(locate(row), problem).hint(match values[row] {
            ..0.0 => "correct the row, or write max(0, ...) to count what is negative as 0",
            _ => "correct the row, or keep the formula from dividing by 0 and from roots and logarithms of what is negative",
        }))
    }
}

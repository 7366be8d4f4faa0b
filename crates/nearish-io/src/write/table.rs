//! Tables of named columns, in which jobs return their results.

use std::sync::Arc;

use super::points::write_rows;
use super::text::Text;
use crate::{Date, Ids, Output, Result};

/// The values of one column.
#[derive(Clone, Debug)]
pub enum Values {
    /// Whole numbers.
    Whole(Vec<i64>),
    /// Real numbers, which CSV shows with a decimal point or an exponent.
    Real(Vec<f64>),
    /// Statistics. CSV shows a whole one without decimals, and NaN as an empty field.
    Statistic(Vec<f64>),
    /// Dates, as days since 1 January 1970.
    Date(Vec<i64>),
    /// The numbers of points, where -1 is no point. CSV shows their ids if they have any.
    Point(Vec<i64>),
    /// Names that a user chose, such as those of policies. CSV quotes them.
    Name(Categories),
    /// Words of our own, such as the names of measures.
    Word(Categories),
}

/// A column of text with few distinct values.
#[derive(Clone, Debug)]
pub struct Categories {
    /// The distinct values.
    pub levels: Arc<[String]>,
    /// For each row, the number of its level.
    pub codes: Vec<u32>,
}

impl Values {
    fn len(&self) -> usize {
        match self {
            Self::Whole(all) | Self::Date(all) | Self::Point(all) => all.len(),
            Self::Real(all) | Self::Statistic(all) => all.len(),
            Self::Name(all) | Self::Word(all) => all.codes.len(),
        }
    }

    fn append(&mut self, more: Self) {
        match (self, more) {
            (Self::Whole(all), Self::Whole(more))
            | (Self::Date(all), Self::Date(more))
            | (Self::Point(all), Self::Point(more)) => {
                all.extend(more);
            }
            (Self::Real(all), Self::Real(more)) | (Self::Statistic(all), Self::Statistic(more)) => {
                all.extend(more);
            }
            (Self::Name(all), Self::Name(more)) | (Self::Word(all), Self::Word(more)) => {
                all.codes.extend(more.codes);
            }
            _ => unreachable!("the pieces of one table have the same columns"),
        }
    }

    #[inline]
    fn write_field(&self, row: usize, ids: Option<&Ids>, text: &mut Text) {
        match self {
            Self::Whole(all) => text.whole(all[row]),
            Self::Date(all) => text.put(&Date(all[row] as i32).to_string()),
            Self::Real(all) => text.real(all[row]),
            Self::Statistic(all) => text.figure(all[row]),
            Self::Point(all) if all[row] < 0 => text,
            Self::Point(all) => text.id(ids, all[row] as u64),
            Self::Name(all) => text.field(&all.levels[all.codes[row] as usize]),
            Self::Word(all) => text.put(&all.levels[all.codes[row] as usize]),
        };
    }
}

/// A table, or some consecutive rows of one.
#[derive(Clone, Debug)]
pub struct Table {
    /// What it is called, which is its file's name without `.csv`.
    pub name: &'static str,
    /// The columns with their names. They are equally long.
    pub columns: Vec<(String, Values)>,
}

impl Table {
    /// The table of this `name`, whose `columns` have names that need no quotes.
    pub fn new(name: &'static str, columns: Vec<(&str, Values)>) -> Self {
        Self {
            name,
            columns: columns.into_iter().map(|(name, values)| (name.into(), values)).collect(),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, values)| values.len())
    }

    /// Appends the rows of a later piece of the same table.
    pub fn append(&mut self, piece: Self) {
        for ((_, values), (_, more)) in self.columns.iter_mut().zip(piece.columns) {
            values.append(more);
        }
    }

    pub(super) fn write_header(&self, output: &mut Output) -> Result<()> {
        let names: Vec<&str> = self.columns.iter().map(|(name, _)| name.as_str()).collect();
        output.write(names.join(",") + "\n")
    }

    /// Writes the rows as CSV, with the points named by their `ids`.
    pub(super) fn write_rows(&self, output: &mut Output, ids: Option<&Ids>) -> Result<()> {
        write_rows(output, self.rows(), |text, row| {
            for (_, values) in &self.columns {
                values.write_field(row, ids, text);
                text.0.push(b',');
            }
            text.0.pop();
            text.0.push(b'\n');
        })
    }
}

//! Finds columns by name or number.

use crate::names::plain;
use crate::{Error, Result, SpaceName};

#[derive(Clone, Debug, Default)]
pub(super) struct Column {
    /// Empty if the column has none.
    pub(super) name: String,
    pub(super) numeric: bool,
    pub(super) looks: Looks,
}

/// What the first values of a column of text look like.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Looks {
    #[default]
    Ordinary,
    /// They count up by one.
    RowNumbers,
    /// They are distinct whole numbers, beside columns with decimals.
    Ids,
    /// They are whole numbers of 0 or more, beside columns with decimals.
    Counts,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Header {
    pub(super) columns: Vec<Column>,
    /// The coordinates and their space, where the format settles them.
    pub(super) fixed: Option<(Vec<usize>, SpaceName)>,
    /// Whether it is a table in memory, which may well be an array of coordinates with labels.
    pub(super) is_frame: bool,
    /// Whether its format gives each column a type, as text does not.
    pub(super) is_typed: bool,
}

impl Header {
    pub(super) fn new(columns: impl IntoIterator<Item = (String, bool)>) -> Self {
        let columns = columns.into_iter().map(|(name, numeric)| Column {
            name,
            numeric,
            looks: Looks::Ordinary,
        });
        Self { columns: columns.collect(), fixed: None, is_frame: false, is_typed: true }
    }

    /// Like `new`, for a table from pandas. The names 0, 1, ... of a bare array's columns are
    /// dropped, and the index does not count as a numeric column.
    pub(super) fn of_pandas(columns: impl IntoIterator<Item = (String, bool)>) -> Self {
        let mut header = Self::new(columns);
        let is_index =
            |name: &str| name.starts_with("__index_level_") || name == "__null_dask_index__";
        let own = header.matching(|name| !is_index(name));
        let is_bare = own
            .iter()
            .enumerate()
            .all(|(number, &column)| header.columns[column].name == number.to_string());
        for column in &mut header.columns {
            match is_index(&column.name) {
                true => column.numeric = false,
                false if is_bare => column.name.clear(),
                false => {}
            }
        }
        header
    }

    /// How a flag would name `column`.
    pub(super) fn argument(&self, column: usize) -> String {
        match &*self.columns[column].name {
            "" => (column + 1).to_string(),
            name => name.to_owned(),
        }
    }

    pub(super) fn label(&self, column: usize) -> String {
        format!("column {}", self.argument(column).escape_debug())
    }

    pub(super) fn listed(&self) -> Vec<String> {
        (0..self.columns.len()).map(|column| self.argument(column)).collect()
    }

    pub(super) fn summary(&self) -> String {
        let shown: Vec<String> = self
            .listed()
            .iter()
            .take(30)
            .map(|name| name.escape_debug().take(40).collect())
            .collect();
        format!(
            "its columns are {}{}",
            shown.join(", "),
            if self.columns.len() > 30 { ", ..." } else { "" }
        )
    }

    pub(super) fn matching(&self, wanted: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| wanted(&self.columns[column].name)).collect()
    }

    /// The column with this name, or this number from 1.
    pub(super) fn find(&self, file: &str, wanted: &str) -> Result<usize> {
        let mut found = self.matching(|name| !name.is_empty() && name == wanted);
        if found.is_empty() {
            found = self.matching(|name| {
                !plain(name).is_empty() && plain(name) == wanted.trim().to_lowercase()
            });
        }
        match (&found[..], wanted.trim().parse::<usize>()) {
            ([column], _) => Ok(*column),
            ([], Ok(number @ 1..)) if number <= self.columns.len() => Ok(number - 1),
            ([], _) => {
                Err(Error::usage(format!("{file} has no column {wanted:?}")).hint(self.summary()))
            }
            _ => Err(Error::data(file, format!("several columns are named {wanted:?}"))
                .hint("give its number, from 1")),
        }
    }
}

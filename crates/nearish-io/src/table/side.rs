//! Tables that say something about points, such as a list of first cases.

use std::sync::Arc;

use super::frame::Loaded;
use super::typed::TypedTable;
use super::{Request, Series, Table};
use crate::input::Input;
use crate::names::plain;
use crate::signature::Format;
use crate::{Error, Ids, Notes, Options, Result};

/// A table whose columns are read one by one. It remembers which ones were used.
pub(crate) struct SideTable {
    name: String,
    table: Box<dyn Table>,
    /// The name by which each column is found.
    names: Vec<String>,
    is_used: Vec<bool>,
    pub(crate) notes: Notes,
}

impl SideTable {
    pub(crate) fn open(input: &mut Input, options: &Options) -> Result<Self> {
        if matches!(input.format, Format::GeoTiff | Format::AsciiGrid) {
            return Err(Error::data(&input.name, "it is a raster, and not a table"));
        }
        let (table, _) = super::open(input, options)?;
        Ok(Self::new(&input.name, table, std::mem::take(&mut input.notes)))
    }

    /// The table of some `columns` in memory, which errors call `name`.
    pub(crate) fn of_columns(name: &str, columns: Arc<[(String, Series)]>) -> Self {
        let table = TypedTable(name.to_owned(), Box::new(Loaded::new(columns)));
        Self::new(name, Box::new(table), Notes::default())
    }

    fn new(name: &str, table: Box<dyn Table>, notes: Notes) -> Self {
        let names = table.header().listed();
        Self { name: name.to_owned(), is_used: vec![false; names.len()], names, table, notes }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The names of the columns, as they are written.
    pub(crate) fn names(&self) -> Vec<String> {
        self.table.header().listed()
    }

    /// The names of the columns, after any renaming.
    pub(crate) fn found_names(&self) -> Vec<String> {
        self.names.iter().map(|name| name.trim().to_owned()).collect()
    }

    /// Finds each column that is written `old` by its `new` name. Returns whether there is one.
    pub(crate) fn rename(&mut self, old: &str, new: &str) -> bool {
        let written = self.table.header().listed();
        let is_exact = written.iter().any(|name| name == old);
        let is_old = |name: &String| name == old || (!is_exact && plain(name) == plain(old));
        let columns: Vec<usize> =
            (0..written.len()).filter(|column| is_old(&written[*column])).collect();
        // A column that had the new name gives way.
        if !columns.is_empty() {
            let displaced = self
                .names
                .iter_mut()
                .zip(&written)
                .filter(|(name, own)| name == own && plain(name) == new);
            displaced.for_each(|(name, _)| name.clear());
        }
        columns.iter().for_each(|column| new.clone_into(&mut self.names[*column]));
        !columns.is_empty()
    }

    /// The column that has the first of these `names` that any has.
    pub(crate) fn find(&self, names: &[&str]) -> Result<Option<usize>> {
        let having = |wanted: &&str| {
            let is_wanted = |column: &usize| plain(&self.names[*column]) == plain(wanted);
            let columns: Vec<usize> = (0..self.names.len()).filter(is_wanted).collect();
            (!columns.is_empty()).then_some(columns)
        };
        match names.iter().find_map(having).as_deref() {
            None => Ok(None),
            Some([column]) => Ok(Some(*column)),
            Some(several) => {
                let problem = format!("several columns are named {:?}", self.names[several[0]]);
                Err(Error::data(&self.name, problem).hint("rename or delete all but one"))
            }
        }
    }

    /// The error that it lacks a column. The `shape` says what it should look like.
    pub(crate) fn lacks(&self, column: &str, shape: &str) -> Error {
        let columns = self.table.header().summary();
        Error::usage(format!("{} has no column {column}; {columns}", self.name))
            .hint(format!("{shape}. --rename OLD=NEW gives a column another name"))
    }

    /// How an error names a `column`.
    pub(crate) fn label(&self, column: usize) -> String {
        self.table.header().label(column)
    }

    /// Keeps a `column` out of the note on those that are not used.
    pub(crate) fn pass_over(&mut self, column: usize) {
        self.is_used[column] = true;
    }

    pub(crate) fn texts(&mut self, column: usize) -> Result<Ids> {
        self.is_used[column] = true;
        self.table.texts(column, &mut self.notes)
    }

    /// The numbers in a `column`, with NaN for a blank.
    pub(crate) fn numbers(&mut self, column: usize) -> Result<Vec<f64>> {
        self.is_used[column] = true;
        Ok(self.table.cells(&Request::plain(vec![column], None), &mut self.notes)?.numbers)
    }

    /// An error about one `row`.
    pub(crate) fn fault(&self, row: usize, problem: impl std::fmt::Display) -> Error {
        Error::data(self.locate(row), problem)
    }

    /// How a user finds a `row`.
    pub(crate) fn locate(&self, row: usize) -> String {
        format!("{}, {}", self.name, self.table.locate(row))
    }

    /// What was assumed, with a note on the columns that were not used.
    pub(crate) fn finish(mut self) -> Notes {
        let names = self.names().into_iter().zip(&self.is_used);
        let unused: Vec<String> = names
            .filter(|(_, is_used)| !**is_used)
            .map(|(name, _)| name.escape_debug().collect())
            .collect();
        if !unused.is_empty() {
            self.notes.note(format!("these columns are not used: {}", unused.join(", ")));
        }
        self.notes.warnings.dedup();
        self.notes
    }
}

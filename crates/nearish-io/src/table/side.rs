//! Tables that say something about points, such as a list of first cases.

use super::{Request, Table};
use crate::input::Input;
use crate::signature::Format;
use crate::{Error, Ids, Notes, Options, Result};

/// A table whose columns are read one by one. It remembers which ones were used.
pub(crate) struct SideTable {
    name: String,
    table: Box<dyn Table>,
    is_used: Vec<bool>,
    notes: Notes,
}

impl SideTable {
    /// The `columns` of the options are those by which the header is recognized.
    pub(crate) fn open(input: &mut Input, options: &Options) -> Result<Self> {
        if matches!(input.format, Format::GeoTiff | Format::AsciiGrid) {
            return Err(Error::data(&input.name, "it is a raster, and not a table"));
        }
        let (table, _) = super::open(input, options)?;
        let is_used = vec![false; table.header().columns.len()];
        Ok(Self {
            name: input.name.clone(),
            table,
            is_used,
            notes: std::mem::take(&mut input.notes),
        })
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.table.header().listed()
    }

    /// The column with this `name`.
    pub(crate) fn find(&self, name: &str) -> Result<usize> {
        self.table.header().find(&self.name, name)
    }

    pub(crate) fn texts(&mut self, column: usize) -> Result<Ids> {
        self.is_used[column] = true;
        Ok(self.table.cells(&Request::plain(Vec::new(), Some(column)), &mut self.notes)?.ids)
    }

    /// The numbers in a `column`, with NaN for a blank.
    pub(crate) fn numbers(&mut self, column: usize) -> Result<Vec<f64>> {
        self.is_used[column] = true;
        Ok(self.table.cells(&Request::plain(vec![column], None), &mut self.notes)?.numbers)
    }

    /// An error about one `row`.
    pub(crate) fn fault(&self, row: usize, problem: impl std::fmt::Display) -> Error {
        Error::data(format!("{}, {}", self.name, self.table.locate(row)), problem)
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

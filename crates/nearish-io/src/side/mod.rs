//! Side tables, which say something about the points of another table.
//!
//! All are opened by one [`SideReader`], so they share its formats, names of points, dates and
//! errors.

mod directory;
mod edges;
mod first_cases;
mod graph_formats;
mod hidden;
mod history;
mod movements;
mod parameters;
mod steps;

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use self::directory::Directory;
pub use self::edges::ObservedEdges;
pub use self::first_cases::FirstCases;
pub use self::history::Observed;
pub use self::parameters::ParameterTable;
pub use self::steps::step_of_flag;
use crate::input::Input;
use crate::table::SideTable;
use crate::{Date, Digest, Error, Ids, Notes, Options, Result, Series};

/// Where a side table is.
#[derive(Clone, Debug)]
pub enum SideSource {
    /// In a file.
    File(PathBuf),
    /// In the contents of a file, with its name.
    Bytes(String, Arc<[u8]>),
    /// In named columns, with what errors call them together.
    Columns(String, Arc<[(String, Series)]>),
}

/// A side table that can be opened again, to say where one of its rows is.
#[derive(Clone, Debug)]
struct Origin {
    source: SideSource,
    options: Options,
}

impl Origin {
    fn open(&self) -> Result<SideTable> {
        let mut input = match &self.source {
            SideSource::File(path) => Input::open_data(path, &self.options)?,
            SideSource::Bytes(name, bytes) => {
                Input::from_bytes(name, bytes.to_vec())?.unpacked(&self.options)?
            }
            SideSource::Columns(name, columns) => {
                return Ok(SideTable::of_columns(name, columns.clone()));
            }
        };
        SideTable::open(&mut input, &self.options)
    }

    fn locate(&self, row: usize) -> String {
        // Standard input and pipes cannot be read twice.
        let is_gone = matches!(&self.source, SideSource::File(path) if !path.is_file());
        let table = (!is_gone).then(|| self.open().ok()).flatten();
        table.map_or_else(|| format!("row {row} (from 0) of its table"), |table| table.locate(row))
    }
}

/// Reads the side tables of one point set.
pub struct SideReader<'a> {
    /// The options by which the points were read.
    options: &'a Options,
    ids: Option<&'a Ids>,
    len: usize,
    directory: OnceCell<Directory<'a>>,
    /// The date of step 0.
    pub day_zero: Option<Date>,
    /// The old and the new name of some columns.
    pub renames: Vec<(String, String)>,
    /// The old names that some table has had.
    renamed: BTreeSet<String>,
    /// A checksum of the shipments and the spells that have been read.
    pub routes_checksum: Digest,
    /// What was assumed about each table, with its name.
    notes: Vec<(String, Notes)>,
}

impl<'a> SideReader<'a> {
    /// A reader for tables that name no points. The points will be read with these `options`.
    pub fn new(options: &'a Options) -> Self {
        let (directory, day_zero, renames, renamed, routes_checksum, notes) = Default::default();
        Self {
            options,
            ids: None,
            len: 0,
            directory,
            day_zero,
            renames,
            renamed,
            routes_checksum,
            notes,
        }
    }

    /// The same reader, for tables that name `len` points with these `ids`.
    #[must_use]
    pub fn for_points(self, ids: Option<&'a Ids>, len: usize) -> Self {
        Self { ids, len, directory: OnceCell::new(), ..self }
    }

    /// Opens a table whose header has one of some `names`. The `shape` says what it should be.
    fn open(
        &mut self,
        source: &SideSource,
        names: &[&str],
        shape: &str,
    ) -> Result<(SideTable, Origin)> {
        let Options { encoding, decimal, guard, id_column, .. } = self.options.clone();
        let names = names.iter().map(|name| (*name).to_owned());
        let header_names =
            names.chain(id_column).chain(self.renames.iter().map(|(old, _)| old.clone()));
        let options = Options {
            header_names: header_names.collect(),
            encoding,
            decimal,
            guard,
            ..Options::default()
        };
        let origin = Origin { source: source.clone(), options };
        let mut table = origin.open().map_err(|error| error.hint(shape))?;
        for (old, new) in &self.renames {
            if table.rename(old, new) {
                self.renamed.insert(old.clone());
            }
        }
        Ok((table, origin))
    }

    fn directory(&self) -> &Directory<'a> {
        self.directory.get_or_init(|| Directory::new(self.ids, self.len))
    }

    /// The number of the point in each row of a `table`.
    fn points(&self, table: &mut SideTable, shape: &str) -> Result<Vec<u32>> {
        let names: Vec<&str> =
            ["point"].into_iter().chain(self.options.id_column.as_deref()).collect();
        self.points_in(table, &names, shape)
    }

    /// The same for the column that has the first of these `names` that any has.
    fn points_in(&self, table: &mut SideTable, names: &[&str], shape: &str) -> Result<Vec<u32>> {
        let column = table.find(names)?.ok_or_else(|| table.lacks(&names.join(" or "), shape))?;
        let names = table.texts(column)?;
        if names.iter().len() == 0 {
            table.notes.warn("it has a header and no rows");
        }
        let point =
            |(row, name)| self.directory().find(name).map_err(|problem| table.fault(row, problem));
        names.iter().enumerate().map(point).collect()
    }

    fn close(&mut self, table: SideTable) {
        self.notes.push((table.name().to_owned(), table.finish()));
    }

    /// What was assumed about each table, with its name.
    pub fn finish(mut self) -> Vec<(String, Notes)> {
        for (old, _) in self.renames.iter().filter(|(old, _)| !self.renamed.contains(old)) {
            let mut notes = Notes::default();
            notes.warn(format!("no side table has a column {old:?}"));
            self.notes.push(("--rename".to_owned(), notes));
        }
        self.notes
    }
}

/// Splits the `text` of a `flag` at its equals sign. The `form` shows how it should look.
pub fn split_assignment<'a>(flag: &str, form: &str, text: &'a str) -> Result<(&'a str, &'a str)> {
    let parts = text.rsplit_once('=').map(|(name, value)| (name.trim(), value.trim()));
    let parts = parts.filter(|(name, value)| !name.is_empty() && !value.is_empty());
    parts.ok_or_else(|| Error::usage(format!("{flag} takes {form}, not {text:?}")))
}

//! The folder that a job fills with its tables and pictures.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::table::Table;
use crate::{Error, Ids, Output, Result, Staged};

/// The file that records a call, and lists the other files that it wrote.
const RECORD: &str = "run.json";

/// Adds the number and the name of a `policy` to a picture's `plain` name: `map.png` becomes
/// `map-2-ring.png`.
///
/// The name is cut down to what is safe on any file system, and the number keeps it distinct.
pub fn picture_name(plain: &str, policy: Option<(usize, &str)>) -> String {
    let (Some((number, name)), Some((stem, extension))) = (policy, plain.split_once('.')) else {
        return plain.to_owned();
    };
    let safe = |c: char| if c.is_alphanumeric() { c } else { '-' };
    let name: String = name.chars().take(40).map(safe).collect();
    format!("{stem}-{}-{name}.{extension}", number + 1)
}

/// Whether `name` is that of a file which one call may write and the next may not.
fn is_optional(name: &str) -> bool {
    let is_picture = |(stem, extension)| {
        name.starts_with(stem) && name.ends_with(extension) && !name.contains(['/', '\\'])
    };
    ["cases.csv", "comparison.csv", "risk.csv", "local_r.csv", "local_r.png", "report.html"]
        .contains(&name)
        || [("map", ".png"), ("spread", ".gif")].into_iter().any(is_picture)
}

/// A folder of results. Its files appear together, when it is committed.
pub struct Folder<'a> {
    path: PathBuf,
    ids: Option<&'a Ids>,
    /// The files that have been started, by name.
    files: Vec<(String, Output)>,
}

impl<'a> Folder<'a> {
    /// Makes the folder if it does not exist. Its tables will name the points by their `ids`.
    pub fn create(path: &Path, ids: Option<&'a Ids>) -> Result<Self> {
        std::fs::create_dir_all(path).map_err(|error| {
            Error::io(path.display(), &error).hint("-o names a folder for the outbreak's files")
        })?;
        let mut folder = Self { path: path.to_owned(), ids, files: Vec::new() };
        // Starting a file now reports a folder that cannot be written before any work is done.
        folder.start(RECORD)?;
        Ok(folder)
    }

    fn start(&mut self, name: &str) -> Result<&mut Output> {
        let output = Output::create(Some(&self.path.join(name)))?;
        self.files.push((name.to_owned(), output));
        Ok(&mut self.files.last_mut().expect("a file was just added").1)
    }

    /// Appends the next `piece` of a table to its CSV file.
    pub fn add_rows(&mut self, piece: &Table) -> Result<()> {
        let name = format!("{}.csv", piece.name);
        let ids = self.ids;
        match self.files.iter_mut().find(|(known, _)| *known == name) {
            Some((_, output)) => piece.write_rows(output, ids),
            None => {
                let output = self.start(&name)?;
                piece.write_header(output)?;
                piece.write_rows(output, ids)
            }
        }
    }

    /// Adds a whole file.
    pub fn add_file(&mut self, name: &str, content: &[u8]) -> Result<()> {
        self.start(name)?.write(content)
    }

    /// Writes `record` as run.json, gives all files their names, and deletes the files that only an
    /// earlier call wrote.
    pub fn commit(mut self, mut record: Value) -> Result<()> {
        let (_, record_file) = self.files.remove(0);
        let mut names: Vec<String> = self.files.iter().map(|(name, _)| name.clone()).collect();
        names.sort_unstable();
        let stale = self.stale_files(&names);
        record["files"] = names.into();
        let finished = self.files.into_iter().map(|(_, output)| output.finish());
        let mut staged = finished.collect::<Result<Vec<Staged>>>()?;
        staged.push(record_file.finish_with(format!("{record:#}\n"))?);
        Staged::commit(staged, &stale)
    }

    /// The files that an earlier call lists as its own, and that are not among the `new` ones.
    fn stale_files(&self, new: &[String]) -> Vec<PathBuf> {
        let bytes = std::fs::read(self.path.join(RECORD)).unwrap_or_default();
        let earlier: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        let listed = earlier["files"].as_array().into_iter().flatten().filter_map(Value::as_str);
        // Some file systems ignore case. There, a name that differs only in case is the new file.
        let is_new = |name: &str| new.iter().any(|new| new.to_lowercase() == name.to_lowercase());
        listed
            .filter(|name| is_optional(name) && !is_new(name))
            .map(|name| self.path.join(name))
            .filter(|path| path.is_file())
            .collect()
    }
}

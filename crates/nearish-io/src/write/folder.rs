//! The folder that a job fills with its tables and pictures.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::table::Table;
use crate::{Error, Guard, Ids, Output, Result, Staged};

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
    let is_like = |(stem, extension)| {
        name.starts_with(stem) && name.ends_with(extension) && !name.contains(['/', '\\'])
    };
    [
        "cases.csv",
        "comparison.csv",
        "events.csv",
        "groups.csv",
        "risk.csv",
        "local_r.csv",
        "local_r.png",
        "report.html",
        "part.state",
        "part.runs",
        "quantiles.csv",
        "curve.csv",
        "summary.csv",
        "estimates.csv",
        "draws.csv",
        "hidden.csv",
        "points.csv",
        "likelihood.csv",
        "weights.csv",
        "checks.csv",
    ]
    .contains(&name)
        || [("map", ".png"), ("spread", ".gif"), ("input-", "")].into_iter().any(is_like)
}

/// Takes the lock on a `folder`, which holds until the file that is returned is closed.
fn lock(folder: &Path) -> Result<Option<File>> {
    // Some systems cannot lock a folder itself.
    let lock_file = || File::options().create(true).append(true).open(folder.join(".nearish.lock"));
    let files: [&dyn Fn() -> std::io::Result<File>; 2] = [&|| File::open(folder), &lock_file];
    for file in files.iter().filter_map(|open| open().ok()) {
        match file.try_lock() {
            Ok(()) => return Ok(Some(file)),
            Err(TryLockError::WouldBlock) => {
                return Err(Error::data(folder.display(), "another call is filling this folder")
                    .hint("wait until it has ended, or give this one another folder with -o"));
            }
            Err(TryLockError::Error(_)) => {}
        }
    }
    Ok(None)
}

/// A folder of results. Only one call can fill it at a time, and its files appear together, when it
/// is committed.
pub struct Folder {
    path: PathBuf,
    guard: Guard,
    /// The files that have been started, by name.
    files: Vec<(String, Output)>,
    /// The record of the call that filled it before.
    earlier: Value,
    /// Whether this call has made the folder.
    is_new: bool,
    _lock: Option<File>,
}

impl Folder {
    /// Makes the folder if it does not exist. The `guard` is told of the `names` that will be
    /// written, and of the files that will be deleted.
    pub fn create(path: &Path, names: &[&str], guard: &Guard) -> Result<Self> {
        let is_new = !path.exists();
        std::fs::create_dir_all(path).map_err(|error| {
            Error::io(path.display(), &error).hint("-o names a folder for the results")
        })?;
        let _lock = lock(path)?;
        let earlier = std::fs::read(path.join(RECORD)).unwrap_or_default();
        let earlier = serde_json::from_slice(&earlier).unwrap_or_default();
        let mut folder = Self {
            path: path.to_owned(),
            guard: guard.clone(),
            files: Vec::new(),
            earlier,
            is_new,
            _lock,
        };
        let written = names.iter().map(|name| path.join(name));
        written.chain(folder.stale_files(&[])).try_for_each(|path| guard.reserve(&path))?;
        // Starting a file now reports a folder that cannot be written before any work is done.
        folder.start(RECORD)?;
        Ok(folder)
    }

    /// The contents of the run.json that the folder had before, or null.
    pub fn earlier_record(&self) -> &Value {
        &self.earlier
    }

    pub(crate) fn start(&mut self, name: &str) -> Result<&mut Output> {
        let output = Output::create(Some(&self.path.join(name)), &self.guard)?;
        self.files.push((name.to_owned(), output));
        Ok(&mut self.files.last_mut().expect("a file was just added").1)
    }

    /// Appends the next `piece` of a table to its CSV file, with the points named by their `ids`.
    pub fn add_rows(&mut self, piece: &Table, ids: Option<&Ids>) -> Result<()> {
        let name = format!("{}.csv", piece.name);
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
    pub fn commit(&mut self, mut record: Value) -> Result<()> {
        let (_, record_file) = self.files.remove(0);
        let mut names: Vec<String> = self.files.iter().map(|(name, _)| name.clone()).collect();
        names.sort_unstable();
        let stale = self.stale_files(&names);
        record["files"] = names.into();
        let finished = self.files.drain(..).map(|(_, output)| output.finish());
        let mut staged = finished.collect::<Result<Vec<Staged>>>()?;
        staged.push(record_file.finish_with(format!("{record:#}\n"))?);
        Staged::commit(staged, &stale)
    }

    /// The files that an earlier call lists as its own, and that are not among the `new` ones.
    fn stale_files(&self, new: &[String]) -> Vec<PathBuf> {
        let listed =
            self.earlier["files"].as_array().into_iter().flatten().filter_map(Value::as_str);
        // Some file systems ignore case. There, a name that differs only in case is the new file.
        let is_new = |name: &str| new.iter().any(|new| new.to_lowercase() == name.to_lowercase());
        listed
            .filter(|name| is_optional(name) && !is_new(name))
            .map(|name| self.path.join(name))
            .filter(|path| path.is_file())
            .collect()
    }
}

impl Drop for Folder {
    /// A call that fails leaves no empty folder behind.
    fn drop(&mut self) {
        self.files.clear();
        if self.is_new {
            _ = std::fs::remove_dir(&self.path);
        }
    }
}

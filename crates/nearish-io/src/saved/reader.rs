//! Reads saved runs.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use nearish::internal::checkpoint;
use serde_json::Value;

use super::{Digest, FORMAT, PART, State, StudyCall, UNFINISHED, paths};
use crate::{Error, Guard, Result, RiskCounts, RunRecord};

/// The runs that a folder holds.
pub struct SavedStudy {
    pub(super) state: State,
    /// The paths of its two files.
    pub(super) files: [PathBuf; 2],
}

fn damaged(path: &Path) -> Error {
    Error::data(path.display(), "this file is damaged or cut off")
        .hint("copy the folder again, or delete the file and repeat the runs")
}

/// The first line and the rest of a state file, if its checksum holds.
fn read_state(path: &Path) -> Result<(State, Vec<u8>)> {
    let mut bytes = std::fs::read(path).map_err(|error| Error::io(path.display(), &error))?;
    let line = memchr::memchr(b'\n', &bytes).ok_or_else(|| damaged(path))? + 1;
    let head: Value = serde_json::from_slice(&bytes[..line]).map_err(|_| damaged(path))?;
    if let Some(format) = head["format"].as_u64().filter(|format| *format > FORMAT.into()) {
        let problem =
            format!("it has the format {format}, and this version of nearish reads up to {FORMAT}");
        return Err(Error::data(path.display(), problem).hint("use a later version"));
    }
    let (content, checksum) = bytes.split_last_chunk().ok_or_else(|| damaged(path))?;
    let mut digest = Digest::default();
    digest.add(content);
    if digest.value() != u64::from_le_bytes(*checksum) {
        return Err(damaged(path));
    }
    Ok((serde_json::from_value(head).map_err(|_| damaged(path))?, bytes.split_off(line)))
}

impl SavedStudy {
    fn open(folder: &Path, name: &str) -> Result<Option<Self>> {
        let files = paths(folder, name);
        let state = files[0].exists().then(|| read_state(&files[0])).transpose()?;
        Ok(state.map(|(state, _)| Self { state, files }))
    }

    /// The unfinished study in a `folder`, if there is one.
    pub fn unfinished(folder: &Path) -> Result<Option<Self>> {
        Self::open(folder, UNFINISHED)
    }

    /// The complete part of a study in a `folder`.
    pub fn part(folder: &Path, guard: &Guard) -> Result<Self> {
        if let Some(unfinished) = Self::unfinished(folder)? {
            let ([index, count], State { done, total, .. }) =
                (unfinished.place(), &unfinished.state);
            let problem =
                format!("part {index}/{count} is unfinished, with {done} of its {total} runs");
            return Err(
                Error::data(folder.display(), problem).hint("repeat its command with --resume")
            );
        }
        let problem =
            if folder.is_dir() { "it holds no part of a study" } else { "there is no such folder" };
        let missing = || {
            Error::data(folder.display(), problem)
                .hint("name the folders that `nearish spread --part I/N` has filled")
        };
        let part = Self::open(folder, PART)?.ok_or_else(missing)?;
        part.files
            .iter()
            .chain([&folder.join("run.json")])
            .filter(|path| path.exists())
            .try_for_each(|path| guard.read(path))?;
        Ok(part)
    }

    /// Moves the unfinished study in a `folder` into a new folder within it, and returns that.
    pub fn set_aside(folder: &Path) -> Result<PathBuf> {
        let mut names = (1..).map(|number| folder.join(format!("{UNFINISHED}-{number}")));
        let aside = names.find(|path| !path.exists()).unwrap_or_default();
        let moves = paths(folder, UNFINISHED).into_iter().zip(paths(&aside, UNFINISHED));
        std::fs::create_dir(&aside)
            .and_then(|()| {
                moves
                    .filter(|(from, _)| from.exists())
                    .try_for_each(|(from, to)| std::fs::rename(from, to))
            })
            .map_err(|error| Error::io(aside.display(), &error))?;
        Ok(aside)
    }

    /// The call that made the runs.
    pub fn call(&self) -> &StudyCall {
        &self.state.call
    }

    /// The I and the N of the part I/N. A whole study is the part 0/1.
    pub fn place(&self) -> [u64; 2] {
        self.state.part
    }

    /// The number of records, of which there is one for each run and policy.
    pub fn count(&self) -> u64 {
        self.state.done
    }

    /// The counts of risk under each policy.
    pub fn risk(&self) -> Result<Vec<RiskCounts>> {
        postcard::from_bytes(&read_state(&self.files[0])?.1).map_err(|_| damaged(&self.files[0]))
    }

    fn reader(&self) -> impl Read + use<> {
        let file = Reopened { path: self.files[1].clone(), offset: 0 };
        BufReader::with_capacity(1 << 16, file).take(self.state.bytes)
    }

    /// Checks the records against their checksum, and returns its state after the last.
    pub(super) fn verify(&self) -> Result<Digest> {
        let (mut reader, mut digest, mut piece) =
            (self.reader(), Digest::default(), vec![0; 1 << 20]);
        loop {
            checkpoint()?;
            match reader
                .read(&mut piece)
                .map_err(|error| Error::io(self.files[1].display(), &error))?
            {
                0 if digest.value() == self.state.checksum => return Ok(digest),
                0 => return Err(damaged(&self.files[1])),
                length => digest.add(&piece[..length]),
            }
        }
    }

    /// The records in their order.
    pub fn records(&self) -> Result<impl Iterator<Item = Result<RunRecord>> + Send + use<>> {
        self.verify()?;
        let (mut reader, path) = (self.reader(), self.files[1].clone());
        let mut next = move || {
            let (mut length, mut bytes) = ([0; 8], Vec::new());
            reader.read_exact(&mut length).ok()?;
            reader.by_ref().take(u64::from_le_bytes(length)).read_to_end(&mut bytes).ok()?;
            postcard::from_bytes(&bytes).ok()
        };
        Ok((0..self.state.done).map(move |_| next().ok_or_else(|| damaged(&path))))
    }
}

/// A file that is open only while it is read, so that thousands of parts can be merged at once.
struct Reopened {
    path: PathBuf,
    offset: u64,
}

impl Read for Reopened {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.offset))?;
        file.read(buffer).inspect(|length| self.offset += *length as u64)
    }
}

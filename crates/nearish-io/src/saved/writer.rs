//! Saves the runs of a study as they end.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::{Digest, FORMAT, PART, SavedStudy, State, StudyCall, UNFINISHED, paths};
use crate::write::Folder;
use crate::{Error, Guard, Output, Result, RiskCounts, RunRecord, Staged};

/// The least time between two saves.
const INTERVAL: Duration = Duration::from_secs(1);
/// The time between two saves is at least this many times as long as saving takes.
const PATIENCE: u32 = 50;
/// Records are written once they take this many bytes.
const BUFFER: usize = 1 << 20;

/// Saves runs in a folder. It writes nothing for a study that ends within a second.
pub struct Saver {
    state: State,
    files: [PathBuf; 2],
    /// The file of the records, once it has been opened.
    records: Option<File>,
    /// The records that have not been written yet.
    buffer: Vec<u8>,
    digest: Digest,
    due: Instant,
}

impl Saver {
    /// A saver for a `total` number of records, of the `part` I/N of a study.
    pub fn new(
        folder: &Path,
        call: StudyCall,
        part: [u64; 2],
        total: u64,
        guard: &Guard,
    ) -> Result<Self> {
        let files = paths(folder, UNFINISHED);
        files.iter().try_for_each(|path| guard.reserve(path))?;
        Ok(Self {
            state: State { format: FORMAT, call, part, done: 0, total, bytes: 0, checksum: 0 },
            files,
            records: None,
            buffer: Vec::new(),
            digest: Digest::default(),
            due: Instant::now() + INTERVAL,
        })
    }

    /// Goes on after the records that were `saved` in this folder before.
    pub fn go_on(&mut self, saved: &SavedStudy) -> Result<()> {
        self.digest = saved.verify()?;
        self.state.done = saved.state.done;
        self.state.bytes = saved.state.bytes;
        Ok(())
    }

    /// The number of records so far.
    pub fn count(&self) -> u64 {
        self.state.done
    }

    /// Adds the next `record`.
    pub fn add(&mut self, record: &RunRecord) -> Result<()> {
        let start = self.buffer.len() + 8;
        self.buffer.resize(start, 0);
        self.buffer = postcard::to_extend(record, std::mem::take(&mut self.buffer))
            .expect("every list has a known length");
        let length = (self.buffer.len() - start) as u64;
        self.buffer[start - 8..start].copy_from_slice(&length.to_le_bytes());
        self.state.done += 1;
        if self.buffer.len() < BUFFER { Ok(()) } else { self.write_records() }
    }

    fn write_records(&mut self) -> Result<()> {
        let mut write = || {
            let file = match &mut self.records {
                Some(file) => file,
                None => {
                    // A killed process may have left more records than its state counts.
                    let file = File::options()
                        .write(true)
                        .create(true)
                        .truncate(false)
                        .open(&self.files[1])?;
                    file.set_len(self.state.bytes)?;
                    self.records.insert(file)
                }
            };
            file.seek(SeekFrom::Start(self.state.bytes))?;
            file.write_all(&self.buffer)
        };
        write().map_err(|error| Error::io(self.files[1].display(), &error))?;
        self.digest.add(&self.buffer);
        self.state.bytes += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }

    /// Whether it is time to [`save`](Self::save).
    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    /// Writes the records so far, and returns the state that counts them.
    fn state_with(&mut self, risk: &[RiskCounts]) -> Result<Vec<u8>> {
        self.write_records()?;
        self.state.checksum = self.digest.value();
        let mut bytes = serde_json::to_vec(&self.state)
            .map_err(|error| Error::data("the study's options", error))?;
        bytes.push(b'\n');
        let mut bytes = postcard::to_extend(risk, bytes).expect("every list has a known length");
        let mut digest = Digest::default();
        digest.add(&bytes);
        bytes.extend(digest.value().to_le_bytes());
        Ok(bytes)
    }

    /// Saves the records so far, with the counts of `risk` over them.
    pub fn save(&mut self, risk: impl FnOnce() -> Vec<RiskCounts>) -> Result<()> {
        let start = Instant::now();
        let state = self.state_with(&risk())?;
        // The state is replaced many times. Its path was checked when this saver was made.
        let output = Output::create(Some(&self.files[0]), &Guard::default())?;
        Staged::commit([output.finish_with(state)?], &[])?;
        self.due = Instant::now() + INTERVAL.max(PATIENCE * start.elapsed());
        Ok(())
    }

    /// Adds the runs to the `folder` as a complete part.
    pub fn add_part(&mut self, risk: &[RiskCounts], folder: &mut Folder) -> Result<()> {
        let state = self.state_with(risk)?;
        folder.add_file(&format!("{PART}.state"), &state)?;
        let output = folder.start(&format!("{PART}.runs"))?;
        let failed = |error| Error::io(self.files[1].display(), &error);
        let mut file = File::open(&self.files[1]).map_err(failed)?;
        loop {
            let mut piece = Vec::new();
            match Read::by_ref(&mut file)
                .take(BUFFER as u64)
                .read_to_end(&mut piece)
                .map_err(failed)?
            {
                0 => return Ok(()),
                _ => output.write(piece)?,
            }
        }
    }

    /// Whether the folder has a state from which the study can go on.
    pub fn has_saved(&self) -> bool {
        self.files[0].exists()
    }

    /// Deletes the files of the unfinished study, once its results have been written.
    pub fn remove(self) -> Result<()> {
        let mut existing = self.files.iter().filter(|path| path.exists());
        existing.try_for_each(|path| {
            std::fs::remove_file(path).map_err(|error| Error::io(path.display(), &error))
        })
    }
}

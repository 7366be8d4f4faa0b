//! Outputs that appear whole or not at all.
//!
//! A file is written beside its place, without a name or under a temporary one, and gets its own
//! once everything has succeeded. Standard output, devices and pipes are written directly.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tempfile::TempPath;

use crate::{Error, Result};

/// The temporary files that exist now.
fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Deletes every unfinished output, and then calls `exit`. No output is renamed in between.
pub fn abandon_outputs(exit: impl FnOnce()) {
    let paths = unfinished();
    paths.iter().for_each(|path| drop(std::fs::remove_file(path)));
    exit();
}

/// Compresses pieces of an output where its name asks for that. It can be used on any thread.
#[derive(Clone, Copy)]
pub(crate) struct Packer {
    gzip: bool,
}

impl Packer {
    /// The bytes to write for a piece. Compressed pieces in a row make one valid gzip file.
    pub(crate) fn pack(self, piece: Vec<u8>) -> Vec<u8> {
        if !self.gzip {
            return piece;
        }
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(3));
        encoder.write_all(&piece).and_then(|()| encoder.finish()).expect("a Vec takes any write")
    }
}

/// A file or stream that is being written.
pub struct Output {
    name: String,
    writer: BufWriter<Box<dyn Write + Send>>,
    packer: Packer,
    is_empty: bool,
    busy: Duration,
    staged: Staged,
}

/// A finished output that does not have its name yet. Dropping it deletes it.
pub struct Staged(Option<(Draft, PathBuf)>);

/// A file that has no name of its own yet.
enum Draft {
    /// The system deletes it when the process ends, however it ends.
    #[cfg(target_os = "linux")]
    Nameless(File),
    Named(TempPath),
}

impl Output {
    /// Starts writing to `path`, or to standard output if there is none or it is `-`.
    pub fn create(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            return Ok(Self::new("standard output", Box::new(std::io::stdout()), Staged(None)));
        };
        let name = path.display().to_string();
        let (file, staged) = open(path).map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => Error::io(&name, &error).hint("its folder must exist"),
            _ => Error::io(&name, &error),
        })?;
        let gzip = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        Ok(Self { packer: Packer { gzip }, ..Self::new(&name, Box::new(file), staged) })
    }

    fn new(name: &str, writer: Box<dyn Write + Send>, staged: Staged) -> Self {
        let (writer, packer) = (BufWriter::with_capacity(1 << 16, writer), Packer { gzip: false });
        Self { name: name.to_owned(), writer, packer, is_empty: true, busy: Duration::ZERO, staged }
    }

    /// The time that has been spent in writing.
    pub fn busy(&self) -> Duration {
        self.busy
    }

    /// The packer for [`write_packed`](Self::write_packed).
    pub(crate) fn packer(&self) -> Packer {
        self.packer
    }

    /// Writes a piece that [`Packer::pack`] has made.
    pub(crate) fn write_packed(&mut self, piece: &[u8]) -> Result<()> {
        self.is_empty = false;
        let start = Instant::now();
        let written = self.writer.write_all(piece);
        self.busy += start.elapsed();
        written.map_err(|error| Error::io(&self.name, &error))
    }

    /// Packs and writes a piece.
    pub fn write(&mut self, piece: impl Into<Vec<u8>>) -> Result<()> {
        self.write_packed(&self.packer.pack(piece.into()))
    }

    /// Writes what is left. The file gets its name from [`Staged::commit`].
    pub fn finish(mut self) -> Result<Staged> {
        if self.is_empty {
            self.write("")?;
        }
        self.writer.flush().map_err(|error| Error::io(&self.name, &error))?;
        Ok(self.staged)
    }

    /// Writes all of `content`, and finishes.
    pub fn finish_with(mut self, content: impl Into<Vec<u8>>) -> Result<Staged> {
        self.write(content)?;
        self.finish()
    }
}

fn open(path: &Path) -> std::io::Result<(File, Staged)> {
    let existing = std::fs::metadata(path).ok();
    // /dev/stdout may lead to a regular file, which the shell has opened and others write to.
    let is_descriptor =
        ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|d| path.starts_with(d));
    if is_descriptor || existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return Ok((File::options().append(true).open(path)?, Staged(None)));
    }
    // Writing through a symbolic link replaces the file that it names.
    let target = std::fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let (file, draft) = Draft::create(target.parent().unwrap_or(&target))?;
    if let Some(metadata) = existing {
        file.set_permissions(metadata.permissions())?;
    }
    Ok((file, Staged(Some((draft, target)))))
}

/// Makes a file under a temporary name in `folder`.
fn temporary<T>(
    folder: &Path,
    make: impl FnMut(&Path) -> std::io::Result<T>,
) -> std::io::Result<(T, TempPath)> {
    Ok(tempfile::Builder::new()
        .prefix(".nearish-")
        .suffix(".part")
        .make_in(folder, make)?
        .into_parts())
}

/// Deletes the drafts that killed runs have left in `folder`: those that no process has locked, and
/// that have not changed for a day. The wait is for file systems whose locks other machines do not
/// see.
fn sweep(folder: &Path) {
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_draft = entry
            .file_name()
            .to_str()
            .is_some_and(|name| name.starts_with(".nearish-") && name.ends_with(".part"));
        let age = || {
            entry.metadata().ok().filter(|about| about.is_file())?.modified().ok()?.elapsed().ok()
        };
        if is_draft
            && age().is_some_and(|age| age.as_secs() > 86_400)
            && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
        {
            _ = std::fs::remove_file(entry.path());
        }
    }
}

impl Draft {
    fn create(folder: &Path) -> std::io::Result<(File, Self)> {
        sweep(folder);
        #[cfg(target_os = "linux")]
        {
            use rustix::fs::{Mode, OFlags};
            let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
            if Path::new("/proc/self/fd").is_dir()
                && let Ok(file) = rustix::fs::open(folder, flags, Mode::from(0o666)).map(File::from)
            {
                return Ok((file.try_clone()?, Self::Nameless(file)));
            }
        }
        let mut paths = unfinished();
        let (file, path) =
            temporary(folder, |path| File::options().write(true).create_new(true).open(path))?;
        _ = file.try_lock();
        paths.push(path.to_path_buf());
        Ok((file, Self::Named(path)))
    }

    /// The draft under a temporary name beside `target`, from which it can replace that at once.
    #[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
    fn named(self, target: &Path) -> std::io::Result<TempPath> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Nameless(file) => {
                use rustix::fs::{AtFlags, CWD, linkat};
                let own = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&file));
                let link = |path: &Path| Ok(linkat(CWD, &own, CWD, path, AtFlags::SYMLINK_FOLLOW)?);
                Ok(temporary(target.parent().unwrap_or(target), link)?.1)
            }
            Self::Named(path) => Ok(path),
        }
    }
}

impl Staged {
    /// Gives each output its name, and deletes the `stale` files, with no interruption in between.
    pub fn commit(outputs: impl IntoIterator<Item = Self>, stale: &[PathBuf]) -> Result<()> {
        let drafts: Vec<_> = outputs.into_iter().filter_map(|staged| staged.0).collect();
        let (mut paths, mut files) = (unfinished(), Vec::new());
        for (draft, target) in drafts {
            files.push((
                draft.named(&target).map_err(|error| Error::io(target.display(), &error))?,
                target,
            ));
        }
        for (temporary, target) in files {
            paths.retain(|path| *path != *temporary);
            temporary.persist(&target).map_err(|e| Error::io(target.display(), &e.error))?;
        }
        stale.iter().try_for_each(|path| {
            std::fs::remove_file(path).map_err(|e| Error::io(path.display(), &e))
        })
    }
}

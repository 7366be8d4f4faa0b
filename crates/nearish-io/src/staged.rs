//! Files that appear whole or not at all.
//!
//! A file is first written in its folder without a name, or under a temporary one. It gets its real
//! name once everything has succeeded. Devices and pipes are written directly.

use std::cell::RefCell;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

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

/// A finished output that does not have its name yet. Dropping it deletes it.
#[derive(Default)]
pub struct Staged(Option<(Draft, PathBuf)>);

/// A file that has no name of its own yet.
enum Draft {
    /// The system deletes it when the process ends, however it ends.
    #[cfg(target_os = "linux")]
    Nameless(File),
    Named(TempPath),
}

/// The file to write into, so that it can become `path`.
pub(crate) fn open(path: &Path) -> std::io::Result<(File, Staged)> {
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

/// Deletes the drafts that killed runs have left in `folder`. A draft counts as left if no process
/// has locked it and it has not changed for a day. The day protects drafts on file systems where
/// other machines' locks cannot be seen.
fn sweep(folder: &Path) {
    // A job that writes thousands of files into one folder must not list it for each.
    thread_local!(static LATEST: RefCell<Option<PathBuf>> = const { RefCell::new(None) });
    if LATEST.replace(Some(folder.to_owned())).as_deref() == Some(folder) {
        return;
    }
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

    /// Gives the draft a temporary name beside `target`, so that one rename can replace the target.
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

//! Keeps a job from replacing or deleting a file that it reads.
//!
//! Every file is opened through one [`Guard`], whether it is read or written. Jobs claim their
//! outputs first, so a conflict is found when the input is opened, before any work is done.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::{Error, Result};

/// What makes two paths the same file, however they are spelled or linked.
#[derive(Debug, PartialEq, Eq, Hash)]
enum Identity {
    /// The device and the inode of a file that exists.
    #[cfg(unix)]
    Inode(u64, u64),
    /// The path without links, as far as it exists.
    Path(PathBuf),
}

impl Identity {
    /// Devices and pipes have none, because writing to them replaces nothing.
    fn of(path: &Path) -> Option<Self> {
        match std::fs::metadata(path) {
            Ok(about) if !about.is_file() => None,
            #[cfg(unix)]
            Ok(about) => {
                use std::os::unix::fs::MetadataExt;
                Some(Self::Inode(about.dev(), about.ino()))
            }
            _ => {
                let path = std::path::absolute(path).ok()?;
                let resolved = |start: &Path| {
                    Some(start.canonicalize().ok()?.join(path.strip_prefix(start).ok()?))
                };
                path.ancestors().find_map(resolved).map(Self::Path)
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Input,
    Output,
    /// An output that will be started later, or a file that will be deleted.
    Reserved,
    /// The file that standard output leads to. Other outputs may go there too.
    Redirected,
}

/// The files of one job. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Guard(Arc<Mutex<HashMap<Identity, (Role, PathBuf)>>>);

impl Guard {
    /// A guard for a job that has read these `inputs` already.
    pub fn of_inputs(inputs: &[PathBuf]) -> Result<Self> {
        let guard = Self::default();
        let mut existing = inputs.iter().filter(|path| path.exists());
        existing.try_for_each(|path| guard.read(path)).map(|()| guard)
    }

    /// The absolute paths of the files that have been read.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let files = self.files();
        let inputs = files.values().filter(|(role, _)| *role == Role::Input);
        inputs.filter_map(|(_, path)| path.canonicalize().ok()).collect()
    }

    /// Registers a file that is read.
    pub(crate) fn read(&self, path: &Path) -> Result<()> {
        self.register(path, Role::Input)
    }

    /// Registers a file that is written from now on.
    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        self.register(path, Role::Output)
    }

    /// Registers a file that will be written or deleted later.
    pub(crate) fn reserve(&self, path: &Path) -> Result<()> {
        self.register(path, Role::Reserved)
    }

    /// Registers standard input, which a shell may have connected to a file.
    pub(crate) fn read_standard_input(&self) -> Result<()> {
        let path = Path::new("/dev/stdin");
        if path.is_file() { self.read(path) } else { Ok(()) }
    }

    /// The same for standard output.
    pub(crate) fn write_standard_output(&self) -> Result<()> {
        let path = Path::new("/dev/stdout");
        if path.is_file() { self.register(path, Role::Redirected) } else { Ok(()) }
    }

    fn files(&self) -> MutexGuard<'_, HashMap<Identity, (Role, PathBuf)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn register(&self, path: &Path, role: Role) -> Result<()> {
        let Some(identity) = Identity::of(path) else { return Ok(()) };
        let mut files = self.files();
        let conflict = |input: &Path, output: &Path| {
            let problem = match input == output {
                true => format!("{} is an input of this command", input.display()),
                false => format!(
                    "{} is an input of this command, as {}",
                    output.display(),
                    input.display()
                ),
            };
            Error::usage(format!("{problem}, and would be replaced or deleted"))
                .hint("choose another name or folder for the output")
        };
        match (files.get(&identity), role) {
            (Some((Role::Input, _)), Role::Input) => {}
            (Some((Role::Input, input)), _) => return Err(conflict(input, path)),
            (Some((_, output)), Role::Input) => return Err(conflict(path, output)),
            (Some((Role::Output, _)), Role::Output | Role::Reserved) => {
                let problem = format!("{} is another output of this command", path.display());
                return Err(Error::usage(problem).hint("choose another name"));
            }
            (Some(_), Role::Redirected) => {}
            _ => _ = files.insert(identity, (role, path.to_owned())),
        }
        Ok(())
    }
}

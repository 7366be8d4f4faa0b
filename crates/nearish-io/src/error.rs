//! Errors that say where, what, and what to do.

use std::fmt::Display;

use crate::grouped;

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is.
#[derive(Debug)]
pub enum Kind {
    /// The options contradict each other or are out of range.
    Usage,
    /// The input is not what it should be.
    Data,
    /// The system refused to read or write.
    Io(std::io::ErrorKind),
    /// The library refused or failed.
    Library(nearish::Error),
}

/// A failure to read or write.
#[derive(Debug, thiserror::Error)]
#[error("{message}{}", hint.as_ref().map_or(String::new(), |hint| format!("\nhint: {hint}")))]
pub struct Error {
    /// Whose fault it is.
    pub kind: Kind,
    message: String,
    hint: Option<String>,
}

impl Error {
    /// A wrong call.
    pub fn usage(message: impl Into<String>) -> Self {
        Self { kind: Kind::Usage, message: message.into(), hint: None }
    }

    /// Something wrong with the input at `place`.
    pub fn data(place: impl Display, problem: impl Display) -> Self {
        Self { kind: Kind::Data, message: format!("{place}: {problem}"), hint: None }
    }

    /// A `file` that `holds` less data than its header `promises`.
    pub(crate) fn cut_off(file: &str, promises: impl Display, holds: impl Display) -> Self {
        Self::data(file, format!("its header promises {promises}, and the file holds {holds}"))
            .hint("it may have been cut off in a download")
    }

    /// The same, in bytes.
    pub(crate) fn too_short(file: &str, promises: impl TryInto<u64>, holds: u64) -> Self {
        Self::cut_off(file, grouped(promises) + " bytes", grouped(holds))
    }

    /// A failure of the system to read or write `place`.
    pub fn io(place: impl Display, error: &std::io::Error) -> Self {
        Self { kind: Kind::Io(error.kind()), ..Self::data(place, error) }
    }

    /// Adds what to do about it.
    #[must_use]
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }
}

impl From<nearish::Error> for Error {
    fn from(error: nearish::Error) -> Self {
        Self { message: error.to_string(), kind: Kind::Library(error), hint: None }
    }
}

/// Runs another crate's decoder, which may fail or panic on a damaged file.
pub(crate) fn decoding<T, E: Display>(
    name: &str,
    format: &str,
    decode: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let problem = match std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode)) {
        Ok(Ok(decoded)) => return Ok(decoded),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "the file is damaged".to_owned(),
    };
    Err(Error::data(name, format!("cannot read it as {format}: {problem}")))
}

/// A short, printable form of some text from a file, in quotes.
pub(crate) fn quoted(text: impl AsRef<[u8]>) -> String {
    let text = String::from_utf8_lossy(text.as_ref());
    let shown: String = text.chars().take(40).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "..." } else { "" })
}

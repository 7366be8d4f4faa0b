//! What a reader tells the user about its guesses.

use serde::Serialize;

/// What was assumed while reading, from the harmless to the alarming.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// How the file was understood.
    pub guesses: Vec<String>,
    /// The guesses that a user should see every time, because a wrong one changes the result.
    pub notes: Vec<String>,
    /// Signs that the result is probably not what was meant.
    pub warnings: Vec<String>,
}

impl Notes {
    pub(crate) fn guess(&mut self, text: impl Into<String>) {
        self.guesses.push(text.into());
    }

    pub(crate) fn note(&mut self, text: impl Into<String>) {
        self.notes.push(text.into());
    }

    pub(crate) fn warn(&mut self, text: impl Into<String>) {
        self.warnings.push(text.into());
    }
}

impl Serialize for Notes {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let warnings = [&self.warnings[..], &self.notes].concat();
        serializer.collect_map([("guesses", &self.guesses), ("warnings", &warnings)])
    }
}

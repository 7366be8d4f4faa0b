//! Writes messages to standard error, as text for people or as JSON for a program that runs the command.

use std::io::Write;

use serde_json::json;

#[derive(Clone, Copy)]
pub(crate) enum Message {
    Seed,
    Note,
    Warning,
    Progress,
    Summary,
    Error,
}

/// Whether each message is a line of JSON, with its `kind` and its `text`.
pub(crate) fn are_json() -> bool {
    std::env::var_os("NEARISH_MESSAGES").is_some_and(|form| form == "json")
}

impl Message {
    pub(crate) fn print(self, text: &str) {
        let (kind, prefix) = match self {
            Self::Seed => ("seed", "seed "),
            Self::Note => ("note", "note: "),
            Self::Warning => ("warning", "warning: "),
            Self::Progress => ("progress", ""),
            Self::Summary => ("summary", ""),
            Self::Error => ("error", "error: "),
        };
        let line = match are_json() {
            true => format!("{}\n", json!({ "kind": kind, "text": text })),
            false => format!("{prefix}{text}\n"),
        };
        _ = std::io::stderr().write_all(line.as_bytes());
    }
}

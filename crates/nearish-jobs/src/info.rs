//! `nearish info`

use std::path::PathBuf;

use clap::Args;
use nearish_io::{Info, Result, grouped};
use serde_json::{Value, json};

use crate::options::{POINTS, ReadOptions};

/// Says what a file holds, and how it was understood.
#[derive(Args)]
#[command(after_help = "Example:\n  nearish info germany --total 1000")]
pub struct InfoOptions {
    #[arg(help = POINTS)]
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadOptions,
}

impl InfoOptions {
    /// Reads the file, and returns its description.
    pub fn describe(&self) -> Result<String> {
        let info = nearish_io::describe(&self.file, &self.read.for_reader()?)?;
        Ok(if self.json { format!("{:#}\n", json!(info)) } else { plain(&info) })
    }
}

fn plain(Info { kind, space, bounds, details, notes }: &Info) -> String {
    let mut lines = vec![("kind", (*kind).to_owned()), ("space", (*space).to_owned())];
    lines.extend(bounds.iter().map(|[low, high]| ("bounds", format!("{low:?} to {high:?}"))));
    for (name, value) in
        details.as_object().into_iter().flatten().filter(|(_, value)| **value != json!([]))
    {
        let text = match value {
            Value::Null => "none".to_owned(),
            Value::String(text) => text.escape_debug().collect(),
            Value::Number(number) => number.as_u64().map_or_else(|| number.to_string(), grouped),
            other => other.to_string(),
        };
        lines.push((name, text));
    }
    lines.extend(notes.guesses.iter().map(|guess| ("guess", guess.clone())));
    lines.extend(notes.notes.iter().map(|note| ("note", note.clone())));
    lines.extend(notes.warnings.iter().map(|warning| ("warning:", warning.clone())));
    lines.into_iter().map(|(name, text)| format!("{name:<10} {text}\n")).collect()
}

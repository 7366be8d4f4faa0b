//! What makes two calls the same study.

use std::collections::BTreeMap;
use std::hash::Hasher;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use twox_hash::XxHash64;

/// A checksum of some data.
#[derive(Clone, Default)]
pub struct Digest(XxHash64);

impl Digest {
    /// Adds some `bytes`.
    pub fn add(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    /// The checksum of all bytes so far.
    pub fn value(&self) -> u64 {
        self.0.finish()
    }

    /// The checksum of some `numbers`.
    pub fn of_numbers(numbers: &[f64]) -> u64 {
        let mut digest = Self::default();
        let mut bytes = Vec::new();
        for piece in numbers.chunks(1024) {
            bytes.clear();
            bytes.extend(piece.iter().flat_map(|number| number.to_le_bytes()));
            digest.add(&bytes);
        }
        digest.value()
    }

    /// The checksum of some `texts`.
    pub fn of_texts<'a>(texts: impl IntoIterator<Item = &'a str>) -> u64 {
        let mut digest = Self::default();
        for text in texts {
            digest.add(text.as_bytes());
            // No text has this byte.
            digest.add(&[0xff]);
        }
        digest.value()
    }
}

/// How the command line writes the option with this `keyword`.
pub fn flag_of(keyword: &str) -> String {
    match keyword {
        "points" => "POINTS".to_owned(),
        _ => format!("--{}", keyword.replace('_', "-")),
    }
}

/// The options and the inputs of a study.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StudyCall {
    /// The version of nearish that made the call.
    pub version: String,
    /// The options that bear on the results, by keyword.
    pub options: Map<String, Value>,
    /// A checksum of each input as it was read, by the keyword of its option.
    pub inputs: BTreeMap<String, String>,
    /// The folder that relative paths start from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub directory: Option<PathBuf>,
    /// The call as text.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub command: String,
}

impl StudyCall {
    /// Says how this call differs from an `other`, which was made `there`. An input is compared by
    /// its content, so its file may have moved.
    pub fn difference(&self, other: &Self, there: &str) -> Option<String> {
        let shown = |value: Option<&Value>| match value {
            None => "not given".to_owned(),
            Some(Value::Bool(true)) => "given".to_owned(),
            Some(Value::String(text)) => text.escape_debug().take(100).collect(),
            Some(value) => value.to_string(),
        };
        let only_there = other.options.keys().filter(|key| !self.options.contains_key(*key));
        let options = self.options.keys().chain(only_there).filter_map(|key| {
            let [own, others] = [self, other].map(|call| call.options.get(key));
            let is_input = self.inputs.contains_key(key) && other.inputs.contains_key(key);
            (own != others && !is_input).then(|| {
                format!("{} is {}, and {there} it is {}", flag_of(key), shown(own), shown(others))
            })
        });
        let has_changed = |(key, own): &(&String, &String)| {
            other.inputs.get(*key).is_some_and(|others| others != *own)
        };
        let inputs = self.inputs.iter().filter(has_changed).map(|(key, _)| {
            let given = shown(self.options.get(key));
            format!("the data of {} ({given}) is not the same as {there}", flag_of(key))
        });
        Some(options.chain(inputs).collect::<Vec<_>>().join("; ")).filter(|text| !text.is_empty())
    }
}

//! Files of keys and values, in TOML or JSON, with the line on which each key stands.

use std::collections::HashMap;
use std::path::Path;

use serde_json::{Map, Value};
use toml::de::{DeTable, DeValue};

use crate::input::Input;
use crate::{Error, Guard, Result};

/// A parsed file of keys and values, such as a policy file or a file of options.
#[derive(Clone, Debug)]
pub struct Document {
    /// What errors call the file.
    pub name: String,
    /// The text that was parsed.
    pub text: String,
    /// The keys at the top level, with their values.
    pub table: Map<String, Value>,
    /// The line of each path of keys. JSON has none.
    lines: HashMap<Vec<String>, usize>,
}

impl Document {
    /// Reads the file at `path`. An error in its syntax gets the `hint`.
    pub fn read(path: &Path, hint: &str, guard: &Guard) -> Result<Self> {
        let mut input = Input::open(path, guard)?;
        let text = String::from_utf8(input.bytes()?).map_err(|error| {
            let line = line_at(error.as_bytes(), error.utf8_error().valid_up_to());
            Error::data(format!("{}, line {line}", input.name), "it is not UTF-8")
                .hint("save it as UTF-8")
        })?;
        Self::parse(&input.name, &text, hint)
    }

    /// Parses `text` as JSON if it begins with a brace, and otherwise as TOML.
    pub fn parse(name: &str, text: &str, hint: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let mut lines = HashMap::new();
        let table = if text.trim_start().starts_with('{') {
            serde_json::from_str(text).map_err(|error| Error::data(name, error))?
        } else {
            let parsed = DeTable::parse(text).map_err(|error| {
                let line = line_at(text.as_bytes(), error.span().map_or(0, |span| span.start));
                Error::data(format!("{name}, line {line}"), error.message().trim_end()).hint(hint)
            })?;
            let breaks: Vec<usize> = memchr::memchr_iter(b'\n', text.as_bytes()).collect();
            table_as_json(parsed.get_ref(), &[], &mut |keys, byte| {
                lines.insert(keys, 1 + breaks.partition_point(|at| *at < byte));
            })
        };
        Ok(Self { name: name.to_owned(), text: text.to_owned(), table, lines })
    }

    /// The file and the line of a path of `keys`, or of the nearest table around it.
    pub fn locate(&self, keys: &[String]) -> String {
        let line = (1..=keys.len()).rev().find_map(|depth| self.lines.get(&keys[..depth]));
        line.map_or(self.name.clone(), |line| format!("{}, line {line}", self.name))
    }
}

/// The one of the `known` keys that `key` is probably a misspelling of.
pub fn closest_key<'a>(key: &str, known: &[&'a str]) -> Option<&'a str> {
    let key = key.to_lowercase();
    let distance = |known: &str| strsim::damerau_levenshtein(&known.to_lowercase(), &key);
    let is_close = |known: &&str| distance(known) < known.len().min(2 + known.len() / 5);
    let close = known.iter().copied().filter(is_close);
    close.min_by_key(|known| distance(known))
}

fn line_at(text: &[u8], byte: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &text[..byte.min(text.len())]).count()
}

/// Receives a path of keys, and the byte at which its last key stands.
type KeyVisitor<'a> = dyn FnMut(Vec<String>, usize) + 'a;

/// Converts the TOML table that is found under the path `keys`.
fn table_as_json(table: &DeTable, keys: &[String], visit: &mut KeyVisitor) -> Map<String, Value> {
    let mut converted = Map::new();
    for (key, value) in table {
        let name = key.get_ref().to_string();
        let keys = [keys, std::slice::from_ref(&name)].concat();
        visit(keys.clone(), key.span().start);
        converted.insert(name, value_as_json(value.get_ref(), &keys, visit));
    }
    converted
}

/// Converts one TOML value. A date, or a number that JSON cannot hold such as `inf`, becomes text.
fn value_as_json(value: &DeValue, keys: &[String], visit: &mut KeyVisitor) -> Value {
    let number_or_text =
        |number: Option<Value>, text: &str| number.filter(Value::is_number).unwrap_or(text.into());
    match value {
        DeValue::Table(table) => Value::Object(table_as_json(table, keys, visit)),
        DeValue::Array(items) => {
            let convert = |(number, item): (usize, &toml::Spanned<DeValue>)| {
                let keys = [keys, &[(number + 1).to_string()]].concat();
                value_as_json(item.get_ref(), &keys, visit)
            };
            items.iter().enumerate().map(convert).collect()
        }
        DeValue::String(text) => text.as_ref().into(),
        DeValue::Boolean(truth) => (*truth).into(),
        DeValue::Integer(whole) => {
            let number = i64::from_str_radix(whole.as_str(), whole.radix());
            number_or_text(number.ok().map(Value::from), whole.as_str())
        }
        DeValue::Float(real) => {
            number_or_text(real.as_str().parse::<f64>().ok().map(Value::from), real.as_str())
        }
        DeValue::Datetime(date) => date.to_string().into(),
    }
}

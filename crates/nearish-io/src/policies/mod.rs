//! Policy files: TOML with a table for each policy, or the same as JSON.

mod entry;
mod keys;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::Path;

use nearish::spread::{Simulation, Strategy};
use nearish::{Parameters, PointFormula, Space};
use serde_json::Value;

use self::entry::{Entry, Needs, Values};
use crate::document::Document;
use crate::error::quoted;
use crate::{Date, Error, Result};

const SYNTAX: &str = "this is TOML: a [name] for each policy, then key = value, with text such as \
    \"3km\" in quotes";

/// Named policies, as they were written.
#[derive(Clone, Debug)]
pub struct Policies {
    document: Document,
    /// The date of step 0.
    pub day_zero: Option<Date>,
    /// The values at the points of each of the [`conditions`](Self::conditions).
    pub eligible: BTreeMap<String, PointFormula>,
}

impl Policies {
    /// Reads a policy file, the policies of a `run.json`, or JSON that is given in place of a path.
    pub fn read(source: &Path, guard: &crate::Guard) -> Result<Self> {
        match source.to_str().filter(|text| text.starts_with('{') && !source.exists()) {
            Some(json) => Self::parse("policy", json),
            None if !source.exists() && source != Path::new("-") => {
                let missing = std::io::Error::new(
                    std::io::ErrorKind::NotFound,
                    "there is no such policy file",
                );
                Err(Error::io(source.display(), &missing)
                    .hint("give the path of a TOML file with a [table] for each policy"))
            }
            None => Self::new(Document::read(source, SYNTAX, guard)?),
        }
    }

    /// Parses the `text` of a file, which errors call `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Self::new(Document::parse(name, text, SYNTAX)?)
    }

    fn new(mut document: Document) -> Result<Self> {
        let is_run_json = document.text.trim_start().starts_with('{')
            && document.table.get("command").is_some_and(Value::is_string);
        if is_run_json {
            let recorded = document.table.get("policies").and_then(Value::as_object);
            document.table = recorded.cloned().unwrap_or_default();
        }
        if document.table.is_empty() {
            return Err(Error::data(&document.name, "it holds no policy")
                .hint("the line [none] is a policy that does nothing"));
        }
        let policies = Self { document, day_zero: None, eligible: BTreeMap::new() };
        // The sphere accepts every length that another space does, so this finds most mistakes
        // before any points are read.
        policies.parameters()?;
        Ok(policies)
    }

    /// The file that the policies were read from.
    pub fn document(&self) -> &Document {
        &self.document
    }

    /// The policies as JSON, whose text [`read`](Self::read) accepts in place of a path.
    pub fn json(&self) -> Value {
        Value::Object(self.document.table.clone())
    }

    /// The names, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.document.table.keys().map(String::as_str)
    }

    /// The name of each parameter in the policies, and where it stands.
    pub fn parameters(&self) -> Result<Vec<(String, String)>> {
        Ok(self.needs()?.parameters)
    }

    /// Each formula of columns that a key `where` has.
    pub fn conditions(&self) -> Result<Vec<String>> {
        Ok(self.needs()?.conditions.into_iter().collect())
    }

    fn needs(&self) -> Result<Needs> {
        let found = RefCell::default();
        for (name, value) in &self.document.table {
            let values = Values::Wanted(&found);
            Entry {
                policies: self,
                space: &Space::Sphere,
                keys: vec![name.clone()],
                value,
                values,
            }
            .policy(Strategy::default())?;
        }
        Ok(found.into_inner())
    }

    /// The policy of this `number`, for points in `space`. Keys that it lacks have their `defaults`.
    pub fn strategy(
        &self,
        number: usize,
        space: &Space,
        defaults: Strategy,
        parameters: &Parameters,
    ) -> Result<Strategy> {
        let (name, value) = self.document.table.iter().nth(number).expect("there is such a policy");
        let values = Values::Given(parameters);
        Entry { policies: self, space, keys: vec![name.clone()], value, values }.policy(defaults)
    }

    /// The `simulation` under the `strategy` of the policy of this `number`.
    pub fn apply<'a>(
        &self,
        number: usize,
        strategy: &Strategy,
        simulation: &Simulation<'a>,
    ) -> Result<Simulation<'a>> {
        simulation.following(strategy).map_err(|error| match error {
            nearish::Error::Parameter { name: key, problem, .. } if key != "ring" => {
                let keys = self.names().nth(number).into_iter().chain(key.split('.'));
                self.error(&keys.map(String::from).collect::<Vec<_>>(), &problem)
            }
            other => other.into(),
        })
    }

    /// An error about the value under `keys`, of which the first is the policy's name.
    fn error(&self, keys: &[String], problem: &str) -> Error {
        let key = match &keys[1..] {
            [] => String::new(),
            inner => format!("{} of ", inner.join(".").escape_debug()),
        };
        Error::data(self.document.locate(keys), format!("{key}{}: {problem}", quoted(&keys[0])))
    }
}

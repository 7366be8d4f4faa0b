//! Policy files: TOML with a table for each policy, or the same as JSON.

use std::path::Path;

use nearish::Space;
use nearish::spread::{Campaign, Period, Policy, Simulation};
use serde_json::Value;

use crate::document::{Document, closest_key};
use crate::error::quoted;
use crate::{Error, Result};

const SYNTAX: &str = "this is TOML: a [name] for each policy, then key = value, with text such as \
    \"3km\" in quotes";

/// A key of a policy file, and how its value is stored in a `T`.
type Key<T> = (&'static str, fn(&mut T, &Entry) -> Result<()>);

const POLICY_KEYS: &[Key<Policy>] = &[
    ("detection", |policy, entry| entry.period().map(|period| policy.detection = Some(period))),
    ("reported", |policy, entry| entry.number().map(|chance| policy.reported = chance)),
    ("quarantine", |policy, entry| entry.number().map(|factor| policy.quarantine = factor)),
    ("ban", |policy, entry| entry.number().map(|factor| policy.ban = factor)),
    ("cull", |policy, entry| entry.campaign(CULL_KEYS).map(|cull| policy.cull = Some(cull))),
    ("vaccinate", |policy, entry| {
        let keys = [CULL_KEYS, VACCINE_KEYS].concat();
        entry.campaign(&keys).map(|vaccinate| policy.vaccinate = Some(vaccinate))
    }),
];

const CULL_KEYS: &[Key<Campaign>] = &[
    ("radius", |campaign, entry| entry.length().map(|radius| campaign.radius = Some(radius))),
    ("coverage", |campaign, entry| entry.number().map(|chance| campaign.coverage = chance)),
    ("delay", |campaign, entry| entry.whole().map(|steps| campaign.delay = steps)),
    ("per_step", |campaign, entry| entry.whole().map(|most| campaign.per_step = Some(most))),
    ("size_per_step", |campaign, entry| {
        entry.number().map(|most| campaign.size_per_step = Some(most))
    }),
];

/// The keys that `vaccinate` has beside those of `cull`.
const VACCINE_KEYS: &[Key<Campaign>] = &[
    ("efficacy", |campaign, entry| entry.number().map(|chance| campaign.efficacy = chance)),
    ("immune_after", |campaign, entry| entry.whole().map(|steps| campaign.immune_after = steps)),
];

/// Named policies, as they were written.
#[derive(Clone, Debug)]
pub struct Policies(Document);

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
        let policies = Self(document);
        // The sphere accepts every length that another space does, so this finds most mistakes
        // before any points are read.
        policies.in_space(&Space::Sphere)?;
        Ok(policies)
    }

    /// The file that the policies were read from.
    pub fn document(&self) -> &Document {
        &self.0
    }

    /// The policies as JSON, whose text [`read`](Self::read) accepts in place of a path.
    pub fn json(&self) -> Value {
        Value::Object(self.0.table.clone())
    }

    /// The names, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.table.keys().map(String::as_str)
    }

    /// Each policy with its name, for points in `space`.
    pub fn in_space(&self, space: &Space) -> Result<Vec<(String, Policy)>> {
        let named = |(name, value): (&String, _)| {
            let entry = Entry { policies: self, space, keys: vec![name.clone()], value };
            if name.trim().is_empty() {
                return Err(entry.error("a policy needs a name"));
            }
            let policy =
                entry.table(POLICY_KEYS, "[my-policy], with its keys on the lines below")?;
            Ok((name.clone(), policy))
        };
        self.0.table.iter().map(named).collect()
    }

    /// The `simulation` under each policy.
    pub fn apply<'a>(&self, simulation: &Simulation<'a>) -> Result<Vec<Simulation<'a>>> {
        let under = |(name, policy): (String, Policy)| {
            simulation.under(&policy).map_err(|error| match error {
                nearish::Error::Parameter { name: key, problem, .. } if key != "ring" => {
                    let keys = [&*name].into_iter().chain(key.split('.')).map(String::from);
                    self.error(&keys.collect::<Vec<_>>(), &problem)
                }
                other => other.into(),
            })
        };
        self.in_space(simulation.index().space())?.into_iter().map(under).collect()
    }

    /// An error about the value under `keys`, of which the first is the policy's name.
    fn error(&self, keys: &[String], problem: &str) -> Error {
        let key = match &keys[1..] {
            [] => String::new(),
            inner => format!("{} of ", inner.join(".").escape_debug()),
        };
        Error::data(self.0.locate(keys), format!("{key}{}: {problem}", quoted(&keys[0])))
    }
}

/// One value of a policy file.
struct Entry<'a> {
    policies: &'a Policies,
    space: &'a Space,
    /// The policy's name, and the keys that lead from it to the value.
    keys: Vec<String>,
    value: &'a Value,
}

impl Entry<'_> {
    fn error(&self, problem: &str) -> Error {
        self.policies.error(&self.keys, problem)
    }

    fn mismatch(&self, wanted: &str) -> Error {
        let found = match self.value {
            Value::Object(_) => "a table".to_owned(),
            Value::Array(_) => "a list".to_owned(),
            other => other.to_string().chars().take(40).collect(),
        };
        self.error(&format!("must be {wanted}, not {found}"))
    }

    /// Reads a table that may have the `known` keys. The `example` shows a user how one looks.
    fn table<T: Default>(&self, known: &[Key<T>], example: &str) -> Result<T> {
        let not_a_table = || self.mismatch(&format!("a table such as {example}"));
        let mut result = T::default();
        for (key, value) in self.value.as_object().ok_or_else(not_a_table)? {
            let keys = [&self.keys[..], std::slice::from_ref(key)].concat();
            let entry = Entry { keys, value, ..*self };
            let Some((_, store)) = known.iter().find(|(name, _)| name == key) else {
                let names: Vec<&str> = known.iter().map(|(name, _)| *name).collect();
                let guess = closest_key(key, &names).map(|close| format!("did you mean {close}? "));
                let hint =
                    format!("{}The keys here are {}", guess.unwrap_or_default(), names.join(", "));
                return Err(entry.error("there is no such key").hint(hint));
            };
            // A null, which is Python's `None`, leaves the default in place.
            if !value.is_null() {
                store(&mut result, &entry)?;
            }
        }
        Ok(result)
    }

    fn campaign(&self, keys: &[Key<Campaign>]) -> Result<Campaign> {
        self.table(keys, "{ radius = 3 }")
    }

    fn number(&self) -> Result<f64> {
        self.value.as_f64().ok_or_else(|| self.mismatch("a number"))
    }

    fn whole(&self) -> Result<u32> {
        let is_whole = |x: &f64| x.fract() == 0.0 && (0.0..=u32::MAX.into()).contains(x);
        let whole = self.value.as_f64().filter(is_whole).map(|x| x as u32);
        whole.ok_or_else(|| self.mismatch("a whole number of 0 or more"))
    }

    /// Gives an error of the library's parsers the place of this entry.
    fn located<T>(&self, outcome: nearish::Result<T>) -> Result<T> {
        outcome.map_err(|error| match error {
            nearish::Error::Parameter { problem, .. } => self.error(&problem),
            other => other.into(),
        })
    }

    fn period(&self) -> Result<Period> {
        match self.value.as_str() {
            Some(text) => self.located(text.parse()),
            None => self.whole().map(Period::Fixed),
        }
    }

    fn length(&self) -> Result<f64> {
        match self.value.as_str() {
            Some(text) => self.located(nearish::internal::length("radius", text, self.space)),
            None => self.number(),
        }
    }
}

//! Policy files: TOML with a table for each policy, or the same as JSON.

use std::collections::HashMap;
use std::path::Path;

use nearish::Space;
use nearish::spread::{Campaign, Period, Policy, Simulation};
use serde_json::{Map, Value};
use toml::de::{DeTable, DeValue};

use crate::error::quoted;
use crate::input::Input;
use crate::{Error, Result};

const POLICY: &[&str] = &["detection", "reported", "quarantine", "ban", "cull", "vaccinate"];
/// The keys of `vaccinate`. Those of `cull` are the first five.
const CAMPAIGN: &[&str] =
    &["radius", "coverage", "delay", "per_step", "size_per_step", "efficacy", "immune_after"];

/// A policy's name, and the keys that lead from it to a value.
type Keys = Vec<String>;

/// Named policies, as they were written.
#[derive(Clone, Debug)]
pub struct Policies {
    /// What errors call the text that they were parsed from.
    pub source: String,
    /// That text.
    pub text: String,
    tables: Map<String, Value>,
    lines: HashMap<Keys, usize>,
}

impl Policies {
    /// Reads a policy file, the policies of a `run.json`, or JSON that stands in place of a path.
    pub fn read(source: &Path) -> Result<Self> {
        if let Some(text) = source.to_str().filter(|text| text.starts_with('{') && !source.exists())
        {
            return Self::parse("policy", text);
        }
        let mut input = Input::open(source)?;
        let text = String::from_utf8(input.bytes()?).map_err(|error| {
            let line = line_at(error.as_bytes(), error.utf8_error().valid_up_to());
            Error::data(format!("{}, line {line}", input.name), "it is not UTF-8")
                .hint("save it as UTF-8")
        })?;
        Self::parse(&input.name, &text)
    }

    /// Parses the `text` of a file, which errors call the `source`.
    pub fn parse(source: &str, text: &str) -> Result<Self> {
        let (text, mut lines) = (text.trim_start_matches('\u{feff}'), HashMap::new());
        let tables = if text.trim_start().starts_with('{') {
            let mut all: Map<String, Value> =
                serde_json::from_str(text).map_err(|error| Error::data(source, error))?;
            match all.get("command").is_some_and(Value::is_string) {
                true => all
                    .remove("policies")
                    .and_then(|all| all.as_object().cloned())
                    .unwrap_or_default(),
                false => all,
            }
        } else {
            let parsed = DeTable::parse(text).map_err(|error| {
                let line = line_at(text.as_bytes(), error.span().map_or(0, |span| span.start));
                Error::data(format!("{source}, line {line}"), error.message().trim_end())
                    .hint("this is TOML: a [name] for each policy, then key = value, with text such as \"3km\" in quotes")
            })?;
            let breaks: Vec<usize> = memchr::memchr_iter(b'\n', text.as_bytes()).collect();
            as_json(parsed.get_ref(), &[], &mut |keys, byte| {
                lines.insert(keys, 1 + breaks.partition_point(|at| *at < byte));
            })
        };
        if tables.is_empty() {
            return Err(Error::data(source, "it holds no policy")
                .hint("the line [none] is a policy that does nothing"));
        }
        let policies = Self { source: source.to_owned(), text: text.to_owned(), tables, lines };
        // Every space allows no more than the sphere does, so this finds a slip before any points
        // are read.
        policies.in_space(&Space::Sphere).map(|_| policies)
    }

    /// The policies as they were written, which [`read`](Self::read) takes back as text.
    pub fn json(&self) -> Value {
        Value::Object(self.tables.clone())
    }

    /// The names, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.tables.keys().map(String::as_str)
    }

    /// Each policy with its name, for points in `space`.
    pub fn in_space(&self, space: &Space) -> Result<Vec<(String, Policy)>> {
        let named = |(name, value): (&String, _)| {
            let entry = Entry { policies: self, keys: vec![name.clone()], value };
            match name.trim().is_empty() {
                true => Err(entry.error("a policy needs a name")),
                false => Ok((name.clone(), entry.policy(space)?)),
            }
        };
        self.tables.iter().map(named).collect()
    }

    /// The `simulation` under each policy.
    pub fn apply<'a>(&self, simulation: &Simulation<'a>) -> Result<Vec<Simulation<'a>>> {
        let under = |(name, policy): (String, Policy)| {
            simulation.under(&policy).map_err(|error| match error {
                nearish::Error::Parameter { name: key, problem, .. } if key != "ring" => self
                    .error(
                        &[&*name]
                            .into_iter()
                            .chain(key.split('.'))
                            .map(String::from)
                            .collect::<Keys>(),
                        &problem,
                    ),
                other => other.into(),
            })
        };
        self.in_space(simulation.index().space())?.into_iter().map(under).collect()
    }

    /// An error at the line of `keys`, or of the nearest table around them.
    fn error(&self, keys: &[String], problem: &str) -> Error {
        let line = (1..=keys.len()).rev().find_map(|depth| self.lines.get(&keys[..depth]));
        let place =
            line.map_or(self.source.clone(), |line| format!("{}, line {line}", self.source));
        let key = if keys.len() > 1 {
            format!("{} of ", keys[1..].join(".").escape_debug())
        } else {
            String::new()
        };
        Error::data(place, format!("{key}{}: {problem}", quoted(&keys[0])))
    }
}

fn line_at(text: &[u8], byte: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &text[..byte.min(text.len())]).count()
}

/// A TOML table at `keys` as JSON. `found` is told the byte at which each key stands.
fn as_json(
    table: &DeTable,
    keys: &[String],
    found: &mut dyn FnMut(Keys, usize),
) -> Map<String, Value> {
    let entries = table.iter().map(|(key, value)| {
        let keys = [keys, &[key.get_ref().to_string()]].concat();
        found(keys.clone(), key.span().start);
        let number = |number: Option<Value>, text: &str| {
            number.filter(Value::is_number).unwrap_or(text.into())
        };
        let value = match value.get_ref() {
            DeValue::Table(table) => Value::Object(as_json(table, &keys, found)),
            DeValue::String(text) => text.as_ref().into(),
            DeValue::Boolean(truth) => (*truth).into(),
            DeValue::Integer(whole) => number(
                i64::from_str_radix(whole.as_str(), whole.radix()).ok().map(Value::from),
                whole.as_str(),
            ),
            DeValue::Float(real) => {
                number(real.as_str().parse::<f64>().ok().map(Value::from), real.as_str())
            }
            DeValue::Datetime(_) => "a date".into(),
            DeValue::Array(_) => Value::Array(Vec::new()),
        };
        (key.get_ref().to_string(), value)
    });
    entries.collect()
}

/// One value of a policy file.
struct Entry<'a> {
    policies: &'a Policies,
    keys: Keys,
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

    /// The entries of a table that may have the `known` keys, and looks like the `example`.
    /// Python's `None` leaves a key out.
    fn entries(&self, known: &[&str], example: &str) -> Result<Vec<(&str, Entry<'_>)>> {
        let table = self
            .value
            .as_object()
            .ok_or_else(|| self.mismatch(&format!("a table such as {example}")))?;
        let mut entries = Vec::new();
        for (key, value) in table {
            let entry = Entry {
                keys: [&self.keys[..], std::slice::from_ref(key)].concat(),
                value,
                ..*self
            };
            if !known.contains(&&**key) {
                let close = known.iter().find(|known| {
                    strsim::damerau_levenshtein(known, &key.to_lowercase()) <= 1 + known.len() / 5
                });
                let guess = close.map_or(String::new(), |close| format!("did you mean {close}? "));
                return Err(entry
                    .error("there is no such key")
                    .hint(format!("{guess}The keys here are {}", known.join(", "))));
            }
            entries.extend((!value.is_null()).then_some((&**key, entry)));
        }
        Ok(entries)
    }

    fn number(&self) -> Result<f64> {
        self.value.as_f64().ok_or_else(|| self.mismatch("a number"))
    }

    fn whole(&self) -> Result<u32> {
        let is_whole = |x: &f64| x.fract() == 0.0 && (0.0..=u32::MAX.into()).contains(x);
        self.value
            .as_f64()
            .filter(is_whole)
            .map(|x| x as u32)
            .ok_or_else(|| self.mismatch("a whole number of 0 or more"))
    }

    /// What the library made of this entry's text.
    fn parsed<T>(&self, outcome: nearish::Result<T>) -> Result<T> {
        outcome.map_err(|error| match error {
            nearish::Error::Parameter { problem, .. } => self.error(&problem),
            other => other.into(),
        })
    }

    fn period(&self) -> Result<Period> {
        self.value
            .as_str()
            .map_or_else(|| self.whole().map(Period::Fixed), |text| self.parsed(text.parse()))
    }

    fn length(&self, space: &Space) -> Result<f64> {
        self.value.as_str().map_or_else(
            || self.number(),
            |text| self.parsed(nearish::internal::length("radius", text, space)),
        )
    }

    fn policy(&self, space: &Space) -> Result<Policy> {
        let mut policy = Policy::default();
        for (key, entry) in self.entries(POLICY, "[my-policy], with its keys on the lines below")? {
            match key {
                "detection" => policy.detection = Some(entry.period()?),
                "reported" => policy.reported = entry.number()?,
                "quarantine" => policy.quarantine = entry.number()?,
                "ban" => policy.ban = entry.number()?,
                "cull" => policy.cull = Some(entry.campaign(&CAMPAIGN[..5], space)?),
                _ => policy.vaccinate = Some(entry.campaign(CAMPAIGN, space)?),
            }
        }
        Ok(policy)
    }

    fn campaign(&self, keys: &[&str], space: &Space) -> Result<Campaign> {
        let mut campaign = Campaign::default();
        for (key, entry) in self.entries(keys, "{ radius = 3 }")? {
            match key {
                "radius" => campaign.radius = Some(entry.length(space)?),
                "coverage" => campaign.coverage = entry.number()?,
                "delay" => campaign.delay = entry.whole()?,
                "per_step" => campaign.per_step = Some(entry.whole()?),
                "size_per_step" => campaign.size_per_step = Some(entry.number()?),
                "efficacy" => campaign.efficacy = entry.number()?,
                _ => campaign.immune_after = entry.whole()?,
            }
        }
        Ok(campaign)
    }
}

//! Policy files: TOML with a table for each policy, or the same as JSON.

use std::cell::RefCell;
use std::path::Path;

use nearish::internal::{Expression, OtherNames};
use nearish::spread::{Campaign, Period, PeriodFormula, Simulation, Strategy};
use nearish::{Parameters, Space};
use serde_json::Value;

use crate::document::{Document, closest_key};
use crate::error::quoted;
use crate::{Error, Result};

const SYNTAX: &str = "this is TOML: a [name] for each policy, then key = value, with text such as \
    \"3km\" in quotes";

/// A key of a policy file, and how its value is stored in a `T`.
type Key<T> = (&'static str, fn(&mut T, &Entry) -> Result<()>);

const POLICY_KEYS: &[Key<Strategy>] = &[
    ("detection", |policy, entry| entry.period().map(|period| policy.detection = Some(period))),
    ("reported", |policy, entry| entry.number().map(|chance| policy.reported = chance)),
    ("quarantine", |policy, entry| entry.number().map(|factor| policy.quarantine = factor)),
    ("ban", |policy, entry| entry.number().map(|factor| policy.ban = factor)),
    ("found_at_cull", |policy, entry| entry.number().map(|chance| policy.found_at_cull = chance)),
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
        policies.parameters()?;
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

    /// The name of each parameter in the policies, and where it stands.
    pub fn parameters(&self) -> Result<Vec<(String, String)>> {
        let found = RefCell::default();
        for (name, value) in &self.0.table {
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
        let (name, value) = self.0.table.iter().nth(number).expect("there is such a policy");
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
        Error::data(self.0.locate(keys), format!("{key}{}: {problem}", quoted(&keys[0])))
    }
}

/// What becomes of the parameters in a policy.
#[derive(Clone, Copy)]
enum Values<'a> {
    /// They have these values.
    Given(&'a Parameters),
    /// They are listed with their places, and count as 1.
    Wanted(&'a RefCell<Vec<(String, String)>>),
}

/// One value of a policy file.
struct Entry<'a> {
    policies: &'a Policies,
    space: &'a Space,
    /// The policy's name, and the keys that lead from it to the value.
    keys: Vec<String>,
    value: &'a Value,
    values: Values<'a>,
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

    fn policy(&self, defaults: Strategy) -> Result<Strategy> {
        if self.keys[0].trim().is_empty() {
            return Err(self.error("a policy needs a name"));
        }
        self.table(defaults, POLICY_KEYS, "[my-policy], with its keys on the lines below")
    }

    /// Reads a table that may have the `known` keys into a `result`. The `example` shows a user how
    /// one looks.
    fn table<T>(&self, mut result: T, known: &[Key<T>], example: &str) -> Result<T> {
        let not_a_table = || self.mismatch(&format!("a table such as {example}"));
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
        self.table(Campaign::default(), keys, "{ radius = 3 }")
    }

    /// Lists some parameters, if that is what becomes of them.
    fn list(&self, names: Vec<&str>) {
        if let Values::Wanted(found) = self.values {
            let place = self.policies.0.locate(&self.keys);
            found
                .borrow_mut()
                .extend(names.into_iter().map(|name| (name.to_owned(), place.clone())));
        }
    }

    fn evaluate(&self, formula: &Expression) -> Result<f64> {
        self.list(formula.parameters());
        match self.values {
            Values::Given(parameters) => Ok(self.located(formula.bind(parameters))?.at(&[])),
            Values::Wanted(_) if formula.parameters().is_empty() => Ok(formula.at(&[])),
            Values::Wanted(_) => Ok(1.0),
        }
    }

    /// A number, or a formula of parameters. An error says that it must be what is `wanted`.
    fn real(&self, wanted: &str) -> Result<f64> {
        let parse = |text| Expression::of_names("policy", text, &[], OtherNames::Parameters).ok();
        match self.value.as_str().filter(|text| !text.ends_with("nan")).and_then(parse) {
            Some(formula) => self.evaluate(&formula),
            None => self.value.as_f64().ok_or_else(|| self.mismatch(wanted)),
        }
    }

    fn number(&self) -> Result<f64> {
        self.real("a number")
    }

    fn whole(&self) -> Result<u32> {
        let wanted = "a whole number of 0 or more";
        match self.real(wanted)? {
            x if x.fract() == 0.0 && (0.0..=u32::MAX.into()).contains(&x) => Ok(x as u32),
            x => Err(self.error(&format!("must be {wanted}, not {x}"))),
        }
    }

    /// Gives an error of the library's parsers the place of this entry.
    fn located<T>(&self, outcome: nearish::Result<T>) -> Result<T> {
        outcome.map_err(|error| match error {
            nearish::Error::Parameter { problem, .. } => self.error(&problem),
            other => other.into(),
        })
    }

    fn period(&self) -> Result<PeriodFormula> {
        let period: PeriodFormula = match self.value.as_str() {
            Some(text) => self.located(text.parse())?,
            None => Period::Fixed(self.whole()?).into(),
        };
        self.list(period.parameters());
        Ok(period)
    }

    fn length(&self) -> Result<f64> {
        match self.value.as_str() {
            Some(text) => {
                self.evaluate(&self.located(Expression::length("radius", text, self.space))?)
            }
            None => self.number(),
        }
    }
}

//! One value of a policy file, as a number, a period, a step or a table.

use std::cell::RefCell;
use std::collections::BTreeSet;

use nearish::internal::{Expression, OtherNames};
use nearish::spread::{Period, PeriodFormula, Strategy};
use nearish::{Parameters, PointFormula, Space};
use serde_json::Value;

use super::Policies;
use super::keys::{Key, POLICY};
use crate::date::Readings;
use crate::document::closest_key;
use crate::{Error, Result, step_of_flag};

/// What some policies need from elsewhere.
#[derive(Default)]
pub(super) struct Needs {
    /// The name of each parameter, and where it stands.
    pub(super) parameters: Vec<(String, String)>,
    /// The formulas of columns.
    pub(super) conditions: BTreeSet<String>,
}

fn is_date(text: &str) -> bool {
    Readings::of(text).is_some()
}

/// What becomes of the parameters in a policy.
#[derive(Clone, Copy)]
pub(super) enum Values<'a> {
    /// They have these values.
    Given(&'a Parameters),
    /// They are listed with their places, and count as 1.
    Wanted(&'a RefCell<Needs>),
}

/// One value of a policy file.
pub(super) struct Entry<'a> {
    pub(super) policies: &'a Policies,
    pub(super) space: &'a Space,
    /// The policy's name, and the keys that lead from it to the value.
    pub(super) keys: Vec<String>,
    pub(super) value: &'a Value,
    pub(super) values: Values<'a>,
}

impl Entry<'_> {
    pub(super) fn error(&self, problem: &str) -> Error {
        self.policies.error(&self.keys, problem)
    }

    pub(super) fn mismatch(&self, wanted: &str) -> Error {
        let found = match self.value {
            Value::Object(_) => "a table".to_owned(),
            Value::Array(_) => "a list".to_owned(),
            other => other.to_string().chars().take(40).collect(),
        };
        self.error(&format!("must be {wanted}, not {found}"))
    }

    pub(super) fn policy(&self, defaults: Strategy) -> Result<Strategy> {
        if self.keys[0].trim().is_empty() {
            return Err(self.error("a policy needs a name"));
        }
        self.table(defaults, POLICY, "[my-policy], with its keys on the lines below")
    }

    /// Reads a table that may have the `known` keys into a `result`. The `example` shows a user how
    /// one looks.
    pub(super) fn table<T>(&self, mut result: T, known: &[Key<T>], example: &str) -> Result<T> {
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

    /// Reads each item of a list, or else the value itself.
    pub(super) fn each<T>(&self, read: impl Fn(&Entry) -> Result<T>) -> Result<Vec<T>> {
        let Some(items) = self.value.as_array() else { return Ok(vec![read(self)?]) };
        let item = |(number, value): (usize, &Value)| {
            let keys = [&self.keys[..], &[(number + 1).to_string()]].concat();
            read(&Entry { keys, value, ..*self })
        };
        items.iter().enumerate().map(item).collect()
    }

    /// A step, which may be written as a date.
    pub(super) fn step(&self) -> Result<u32> {
        let Some(date) = self.value.as_str().filter(|text| is_date(text)) else {
            return self.whole();
        };
        match self.values {
            Values::Wanted(_) => Ok(0),
            Values::Given(_) => step_of_flag("the date", date, self.policies.day_zero)
                .map_err(|error| self.error(&error.to_string())),
        }
    }

    /// The values of a formula of columns, once the points have been read.
    pub(super) fn condition(&self) -> Result<Option<PointFormula>> {
        let text = self
            .value
            .as_str()
            .ok_or_else(|| self.mismatch("a formula of columns, such as \"herd > 30\""))?;
        if let Values::Wanted(needs) = self.values {
            needs.borrow_mut().conditions.insert(text.to_owned());
        }
        Ok(self.policies.eligible.get(text).cloned())
    }

    /// Lists some parameters, if that is what becomes of them.
    fn list(&self, names: Vec<&str>) {
        if let Values::Wanted(found) = self.values {
            let place = self.policies.document.locate(&self.keys);
            found
                .borrow_mut()
                .parameters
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

    pub(super) fn number(&self) -> Result<f64> {
        self.real("a number")
    }

    pub(super) fn whole(&self) -> Result<u32> {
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

    pub(super) fn period(&self) -> Result<PeriodFormula> {
        let period: PeriodFormula = match self.value.as_str() {
            Some(text) => self.located(text.parse())?,
            None => Period::Fixed(self.whole()?).into(),
        };
        self.list(period.parameters());
        Ok(period)
    }

    pub(super) fn length(&self) -> Result<f64> {
        match self.value.as_str() {
            Some(text) => {
                self.evaluate(&self.located(Expression::length("radius", text, self.space))?)
            }
            None => self.number(),
        }
    }
}

//! Reads the folder of a fit.

use std::path::{Path, PathBuf};

use clap::Args;
use nearish_io::{Digest, Document, Error, Result, StudyCall};
use serde_json::Value;

use crate::keywords::{self, Keywords, occurrences, parser, relocated};
use crate::recorded::{Checksums, hexadecimal};
use crate::session::Session;

/// The version of a fit's folder.
pub(super) const FORMAT: u64 = 4;
/// The options of a fit that are not about its model or its data, though other commands have them.
const OWN: [&str; 6] = ["seed", "no_pictures", "parameters", "title", "by", "degrees"];

pub(crate) struct StoredFit {
    folder: PathBuf,
    record: Value,
    call: StudyCall,
    pub(crate) draws: usize,
    pub(crate) warnings: Vec<String>,
    /// A checksum of its record.
    pub(crate) checksum: String,
}

impl StoredFit {
    /// Opens the fit of this `kind` in a `folder`. The `session` will place any people as it did.
    pub(crate) fn open(folder: &Path, kind: &str, session: &mut Session) -> Result<Self> {
        let hint = format!("name a folder that nearish fit {kind} has filled");
        let path = Some(folder.join("run.json")).filter(|path| path.is_file());
        let path =
            path.ok_or_else(|| Error::data(folder.display(), "it holds no fit").hint(&hint))?;
        let record = Value::Object(Document::read(&path, &hint, &session.call.guard)?.table);
        if record["fit"] != kind {
            return Err(Error::data(
                folder.display(),
                format!("it holds no fit of this kind, {kind}"),
            )
            .hint(hint));
        } else if record["format"].as_u64() != Some(FORMAT) {
            let problem =
                format!("its format is {}, and this version reads {FORMAT}", record["format"]);
            return Err(Error::data(path.display(), problem)
                .hint("install the version of nearish that it names, or a later one"));
        }
        let call: StudyCall = serde_json::from_value(record["call"].clone())
            .map_err(|error| Error::data(path.display(), error))?;
        session.points_seed = record["seed"].as_u64();
        let warnings =
            record["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str);
        Ok(Self {
            folder: folder.to_owned(),
            draws: record["draws"].as_u64().unwrap_or(0).min(1 << 20) as usize,
            warnings: warnings.map(String::from).collect(),
            checksum: hexadecimal(Digest::of_texts([
                &*Value::from(call.options.clone()).to_string(),
                &*format!("{:?}", call.inputs),
            ])),
            call,
            record,
        })
    }

    /// The path of one of its files, if it has that.
    pub(crate) fn file(&self, name: &str) -> Option<PathBuf> {
        self.record["files"].as_array()?.contains(&name.into()).then(|| self.folder.join(name))
    }

    pub(crate) fn was_given(&self, key: &str) -> bool {
        self.call.options.get(key).is_some_and(|value| *value != false)
    }

    pub(crate) fn has_estimates(&self) -> bool {
        self.record["mle"].as_object().is_some_and(|all| !all.is_empty())
    }

    /// Its options that a command with the options `T` has too, and then the `given` ones, which win.
    /// Of each group of `synonyms`, it keeps none if any is given. Without draws, the estimated
    /// parameters have their best values.
    pub(crate) fn model_options<T: Args>(
        &self,
        given: &Keywords,
        synonyms: &[&[&str]],
    ) -> Result<Keywords> {
        let (command, mut own) = (parser::<T>(), self.call.options.clone());
        let is_given = |key: &&str| given.get(*key).is_some_and(|value| !value.is_null());
        let is_replaced = |key: &str| {
            synonyms.iter().any(|group| group.contains(&key) && group.iter().any(is_given))
        };
        own.retain(|key, _| {
            keywords::find(&command, key).is_ok() && !OWN.contains(&&**key) && !is_replaced(key)
        });
        let directory = self.call.directory.as_ref().map(|way| self.folder.join(way));
        // Where the fit was made in the present folder, messages name its files as they were typed.
        let here = Path::new(".").canonicalize().ok();
        let directory = directory.filter(|own| here.is_none() || own.canonicalize().ok() != here);
        let mut all = relocated::<T>(&own, directory.as_deref())?;
        let best = if self.draws == 0 { &self.record["mle"] } else { &Value::Null };
        let mut lists = Keywords::new();
        for (key, extra) in [("parameter", best), ("rename", &Value::Null)] {
            let (option, mut texts) = (keywords::find(&command, key), Vec::new());
            for value in [all.get(key), Some(extra), given.get(key)].into_iter().flatten() {
                texts.extend(
                    option.as_ref().map_or(Ok(Vec::new()), |option| occurrences(option, value))?,
                );
            }
            lists.extend((!texts.is_empty()).then(|| (key.to_owned(), texts.into())));
        }
        all.extend(given.clone().into_iter().filter(|(_, value)| !value.is_null()).chain(lists));
        Ok(all)
    }

    /// Fails if one of the `inputs` is not as it was in the fit, unless the user `has_replaced` it.
    pub(crate) fn check_inputs(
        &self,
        inputs: &Checksums,
        has_replaced: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let has_changed = |(key, sum): &(&String, &String)| {
            !has_replaced(key) && inputs.get(*key).is_some_and(|now| now != *sum)
        };
        let Some((key, _)) = self.call.inputs.iter().find(has_changed) else { return Ok(()) };
        let flag = nearish_io::flag_of(key);
        let given = self.call.options.get(key).map_or(String::new(), |value| format!(" ({value})"));
        Err(Error::data(
            self.folder.display(),
            format!("the data of {flag}{given} have changed since the fit"),
        )
        .hint("fit again, or restore the file"))
    }
}

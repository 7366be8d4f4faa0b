//! Options that are given by name, as in a `--config` file or a call from Python.
//!
//! Each keyword is turned into its flag, and the flags go through the parser of the command line.
//! So all three forms have the same names, defaults and checks.

use std::any::TypeId;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command};
use nearish_io::{Error, FirstCases, Result, closest_key, is_built_in};
use serde_json::{Map, Value};

use crate::options::Numbers;

/// Values by the names of their options.
pub type Keywords = Map<String, Value>;

/// The parser of the options `T`.
pub fn parser<T: Args>() -> Command {
    T::augment_args(Command::new("nearish").no_binary_name(true).disable_help_flag(true))
}

/// The keyword of an option: its long flag with `_` for `-`, or the name of a positional argument.
pub fn keyword(option: &Arg) -> String {
    option.get_long().unwrap_or(option.get_id().as_str()).replace('-', "_")
}

/// Whether the option is a flag without a value.
fn is_switch(option: &Arg) -> bool {
    matches!(option.get_action(), ArgAction::SetTrue)
}

/// What an option takes: `switch` for nothing, `real`, `whole`, or else `text`.
pub fn kind(option: &Arg) -> &'static str {
    if is_switch(option) {
        "switch"
    } else if has_type::<f64>(option) {
        "real"
    } else if has_type::<u32>(option) || has_type::<u64>(option) || has_type::<usize>(option) {
        "whole"
    } else {
        "text"
    }
}

/// The default of an option, if the parser supplies one.
pub fn default_text(option: &Arg) -> Option<String> {
    option.get_default_values().first().map(|value| value.to_string_lossy().into_owned())
}

/// The option of `command` that has the keyword `key`.
pub fn find<'a>(command: &'a Command, key: &str) -> Result<&'a Arg> {
    // The main input is `points` in every command, whatever its help calls it.
    let has_key = |arg: &&Arg| keyword(arg) == key || (key == "points" && arg.is_positional());
    let options = || command.get_arguments().filter(|arg| arg.get_id() != "config");
    options().find(has_key).ok_or_else(|| {
        let known: Vec<String> = options().map(keyword).collect();
        let known: Vec<&str> = known.iter().map(String::as_str).collect();
        let all = known.join(", ");
        let error = Error::usage(format!("there is no option {key}; there are {all}"));
        match closest_key(key, &known) {
            Some(close) => error.hint(format!("did you mean {close}?")),
            None => error,
        }
    })
}

/// A single value, or a list with commas, as it would be typed.
fn typed(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(typed).collect::<Vec<_>>().join(","),
        Value::Number(number) => match number.as_f64().filter(|_| number.is_f64()) {
            Some(real) if real.fract() == 0.0 && real.abs() < 1e15 => real.to_string(),
            _ => number.to_string(),
        },
        other => other.to_string(),
    }
}

/// The text of each use of an `option` that has this `value`. A null does not use it.
pub fn occurrences(option: &Arg, value: &Value) -> Result<Vec<String>> {
    let is_repeated = matches!(option.get_action(), ArgAction::Append);
    match value {
        Value::Null => Ok(Vec::new()),
        Value::Bool(is_on) if is_switch(option) => Ok(vec![String::new(); usize::from(*is_on)]),
        _ if is_switch(option) => {
            Err(Error::usage(format!("{} must be true or false, not {value}", keyword(option))))
        }
        // `at = [1, 2]` is one point, and `at = [[1, 2], [3, 4]]` is two.
        Value::Array(items)
            if has_type::<Numbers>(option) && items.iter().all(Value::is_number) =>
        {
            Ok(vec![typed(value)])
        }
        Value::Object(entries) if is_repeated => {
            Ok(entries.iter().map(|(name, value)| format!("{name}={}", typed(value))).collect())
        }
        Value::Array(items) if is_repeated => Ok(items.iter().map(typed).collect()),
        _ => Ok(vec![typed(value)]),
    }
}

/// The word of a command line that gives an `option` the value `text`.
pub fn word(option: &Arg, text: impl Into<OsString>) -> OsString {
    let text: OsString = text.into();
    let mut word = OsString::from(match option.get_long() {
        Some(long) if is_switch(option) => format!("--{long}"),
        Some(long) => format!("--{long}="),
        None if text.len() > 1 && text.as_encoded_bytes()[0] == b'-' => "./".to_owned(),
        None => String::new(),
    });
    word.push(text);
    word
}

/// Keeps the items of a list whole. On a command line, a comma in one of them would split it.
pub fn keep_items_whole(command: Command, keywords: &Keywords) -> Command {
    command.mut_args(|option| match keywords.get(&keyword(&option)) {
        Some(Value::Array(_)) => option.value_delimiter(None),
        _ => option,
    })
}

/// Whether the values of an `option` are of the type `T`.
fn has_type<T: 'static>(option: &Arg) -> bool {
    option.get_value_parser().type_id() == TypeId::of::<T>()
}

/// Parses `keywords` into the options `T`. An unknown keyword is an error.
pub fn parse<T: Args>(keywords: &Keywords) -> Result<T> {
    let mut command = keep_items_whole(parser::<T>(), keywords);
    let mut words = Vec::new();
    for (key, value) in keywords {
        let option = find(&command, key)?;
        words.extend(occurrences(option, value)?.into_iter().map(|text| word(option, text)));
    }
    let parsed = command.try_get_matches_from_mut(words);
    parsed.and_then(|matches| T::from_arg_matches(&matches)).map_err(|e| explain(&command, &e))
}

/// The options of a `command` that were given in `matches`, apart from those at their default.
pub fn given(command: &Command, matches: &ArgMatches) -> Keywords {
    let entry = |option: &Arg| {
        let id = option.get_id().as_str();
        matches.value_source(id).filter(|source| *source == ValueSource::CommandLine)?;
        let mut texts = matches.get_raw(id)?.map(|text| text.to_string_lossy().into_owned());
        let value = match option.get_action() {
            ArgAction::SetTrue => Value::Bool(true),
            ArgAction::Append => texts.collect(),
            _ => texts.next().filter(|text| default_text(option).as_ref() != Some(text))?.into(),
        };
        Some((keyword(option), value))
    };
    command.get_arguments().filter_map(entry).collect()
}

/// If the `text` of an `option` is a path, returns where it leads from `folder`.
pub fn path_from(folder: &Path, option: &Arg, text: &str) -> Option<PathBuf> {
    let path = folder.join(text);
    let is_path = match option.get_id().as_str() {
        _ if text == "-" || text.is_empty() => false,
        "first_cases" => path
            .to_str()
            .is_none_or(|path| matches!(FirstCases::from_flag(path), FirstCases::Table(_))),
        "policy" => !text.starts_with('{'),
        "points" | "file" | "to" | "from" => path.exists() || !is_built_in(Path::new(text)),
        _ => has_type::<PathBuf>(option),
    };
    is_path.then_some(path)
}

/// Parses `keywords` that were recorded in another `folder`. A path is looked for from there first,
/// and then from the present folder.
pub(crate) fn parse_recorded<T: Args>(keywords: &Keywords, folder: Option<&Path>) -> Result<T> {
    parse(&relocated::<T>(keywords, folder)?)
}

/// The same `keywords`, with each path that leads to a file from that `folder` written so.
pub(crate) fn relocated<T: Args>(keywords: &Keywords, folder: Option<&Path>) -> Result<Keywords> {
    let command = parser::<T>();
    let mut moved = keywords.clone();
    for (key, value) in &mut moved {
        let option = find(&command, key)?;
        let texts = match value {
            Value::Array(items) => &mut items[..],
            one => std::slice::from_mut(one),
        };
        for text in texts {
            let path = folder
                .zip(text.as_str())
                .and_then(|(folder, text)| path_from(folder, option, text));
            if let Some(path) = path.filter(|path| path.exists()) {
                *text = path.to_string_lossy().into();
            }
        }
    }
    Ok(moved)
}

/// The options that a parser's `error` names in this `role`.
pub fn named_options<'a>(
    command: &'a Command,
    error: &clap::Error,
    role: ContextKind,
) -> Vec<&'a Arg> {
    let shown = match error.get(role) {
        Some(ContextValue::String(one)) => std::slice::from_ref(one),
        Some(ContextValue::Strings(several)) => several,
        _ => &[],
    };
    // The parser shows an option like `--recovery <P>`.
    let flags = shown.iter().filter_map(|text| text.strip_prefix("--")?.split(' ').next());
    let option = |long| command.get_arguments().find(|arg| arg.get_long() == Some(long));
    flags.filter_map(option).collect()
}

/// Restates an `error` of the parser with keywords in place of flags.
pub fn explain(command: &Command, error: &clap::Error) -> Error {
    let names = |role| {
        let options = named_options(command, error, role).into_iter();
        options.map(keyword).collect::<Vec<_>>().join(", ")
    };
    let key = names(ContextKind::InvalidArg);
    let wanted =
        named_options(command, error, ContextKind::InvalidArg).into_iter().find_map(wanted);
    let value = error.get(ContextKind::InvalidValue).map_or(String::new(), ToString::to_string);
    Error::usage(match (error.kind(), wanted, std::error::Error::source(error)) {
        (ErrorKind::ValueValidation, Some(wanted), _) => {
            format!("{key} must be {wanted}, not '{value}'")
        }
        (ErrorKind::ValueValidation, None, Some(cause)) => {
            let cause = cause.to_string();
            format!("{key}: {}", cause.strip_prefix(&format!("{key}: ")).unwrap_or(&cause))
        }
        (ErrorKind::ArgumentConflict, ..) => {
            let other = names(ContextKind::PriorArg);
            format!("{key} cannot be combined with {other}; give one of them")
        }
        (ErrorKind::MissingRequiredArgument, ..) if !key.is_empty() => {
            format!("{key} must be given too")
        }
        _ => format!("{key}: {}", error.kind()),
    })
}

/// What the value of a numeric option must be.
fn wanted(option: &Arg) -> Option<&'static str> {
    match kind(option) {
        "real" => Some("a number"),
        "whole" if has_type::<u32>(option) => Some("a whole number from 0 to 4294967295"),
        "whole" => Some("a whole number, 0 or more"),
        _ => has_type::<Numbers>(option).then_some("a sequence of numbers"),
    }
}

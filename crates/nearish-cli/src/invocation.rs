//! The command line as text, before it is parsed and as `run.json` records it.

use std::ffi::OsString;

use clap::parser::ValueSource;
use clap::{ArgMatches, Command};
use nearish_jobs::keywords::{self, Keywords};
use nearish_jobs::{Numbers, shell_quoted};

/// The flags that the recorded command leaves out. The first five do not change the result, and the
/// others are spelled out in their place.
const INCIDENTAL: [&str; 9] =
    ["threads", "quiet", "stats", "output", "resume", "seed", "part", "policy", "config"];

/// Rewrites `--at 1,2 -3,4` as `--at 1,2 --at -3,4`, because the parser would take `-3,4` for a
/// flag.
pub(crate) fn repeat_at_flag(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut all: Vec<OsString> = Vec::new();
    for argument in arguments {
        let is_point = argument
            .to_str()
            .is_some_and(|text| text.contains(',') && text.parse::<Numbers>().is_ok());
        if is_point && all.len() >= 2 && all[all.len() - 2] == "--at" {
            all.push("--at".into());
        }
        all.push(argument);
    }
    all
}

/// The command that was given, quoted for a shell, without its incidental flags.
pub(crate) fn essentials(command: &Command, matches: &ArgMatches) -> String {
    let mut words = vec![command.get_name().to_owned()];
    for flag in command.get_arguments() {
        let id = flag.get_id().as_str();
        if INCIDENTAL.contains(&id) || matches.value_source(id) != Some(ValueSource::CommandLine) {
            continue;
        }
        let raw = matches.get_raw(id).filter(|_| flag.get_action().takes_values());
        let mut values: Vec<String> =
            raw.into_iter().flatten().map(|value| value.to_string_lossy().into_owned()).collect();
        if flag.get_value_delimiter().is_some() {
            values = vec![values.join(",")];
        }
        words.extend(flag.get_long().filter(|_| values.is_empty()).map(|long| format!("--{long}")));
        for value in values {
            // A value that begins like a flag must be joined to its own.
            let is_like_flag = value.len() > 1 && value.starts_with('-');
            words.push(match flag.get_long() {
                Some(long) if is_like_flag => format!("--{long}={}", shell_quoted(&value)),
                Some(long) => format!("--{long} {}", shell_quoted(&value)),
                None if is_like_flag => shell_quoted(&format!("./{value}")),
                None => shell_quoted(&value),
            });
        }
    }
    if let Some((name, matches)) = matches.subcommand() {
        words.extend(command.find_subcommand(name).map(|command| essentials(command, matches)));
    }
    words.join(" ")
}

/// The options that the innermost subcommand was given.
pub(crate) fn keywords(command: &Command, matches: &ArgMatches) -> Keywords {
    let below = matches
        .subcommand()
        .and_then(|(name, matches)| Some((command.find_subcommand(name)?, matches)));
    below.map_or_else(
        || keywords::given(command, matches),
        |(command, matches)| keywords(command, matches),
    )
}

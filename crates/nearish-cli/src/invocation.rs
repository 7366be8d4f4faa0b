//! The command line as text, before it is parsed and as `run.json` records it.

use std::ffi::OsString;

use clap::parser::ValueSource;
use clap::{ArgMatches, Command};
use nearish_jobs::{Numbers, shell_quoted};

/// The flags that the recorded command leaves out. The first four do not change the result, and the
/// contents of the last three are spelled out in their place.
const INCIDENTAL: [&str; 7] = ["threads", "quiet", "stats", "output", "seed", "policy", "config"];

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
        words.extend(flag.get_long().map(|long| format!("--{long}")));
        if flag.get_action().takes_values() {
            let values: Vec<_> = matches
                .get_raw(id)
                .into_iter()
                .flatten()
                .map(|value| value.to_string_lossy())
                .collect();
            words.push(shell_quoted(&values.join(",")));
        }
    }
    if let Some((name, matches)) = matches.subcommand() {
        words.extend(command.find_subcommand(name).map(|command| essentials(command, matches)));
    }
    words.join(" ")
}

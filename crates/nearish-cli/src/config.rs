//! `--config FILE`, which gives a command's options in TOML or JSON.
//!
//! The file's keys become flags, which are put in front of those on the command line. From there on,
//! nothing needs to know where an option came from.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ErrorKind};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, value_parser};
use nearish_io::{Document, Error, Guard, Result};
use nearish_jobs::keywords::{self, Keywords};

const SYNTAX: &str = "this is TOML: a line key = value for each flag, with text in quotes";

/// Gives each command the flag `--config`.
pub(crate) fn add_flag(command: Command) -> Command {
    if command.has_subcommands() {
        return command.mut_subcommands(add_flag);
    }
    let help = "Read options from this TOML or JSON file. Its keys are the long flags with _ for -, \
        and points for the input. A flag on the command line wins";
    let flag = Arg::new("config").long("config").value_name("FILE").help(help);
    command.arg(flag.value_parser(value_parser!(PathBuf)))
}

/// If the `arguments` name a config file, adds its options to them. Returns them with their parser.
pub(crate) fn expand(
    parser: Command,
    mut arguments: Vec<OsString>,
    guard: &Guard,
) -> Result<(Command, Vec<OsString>)> {
    if !arguments.iter().any(|word| word.as_encoded_bytes().starts_with(b"--config")) {
        return Ok((parser, arguments));
    }
    // Required options may still be missing here, so errors wait for the final parse.
    let lenient = parser.clone().ignore_errors(true).try_get_matches_from(&arguments);
    let lenient = lenient.unwrap_or_default();
    let mut names = Vec::new();
    let mut command = &parser;
    let mut given = &lenient;
    while let Some((name, below)) = given.subcommand() {
        names.push(name);
        command = command.find_subcommand(name).expect("the parser has matched it");
        given = below;
    }
    let Ok(Some(path)) = given.try_get_one::<PathBuf>("config") else {
        return Ok((parser, arguments));
    };
    let config = Config {
        document: Document::read(path, SYNTAX, guard)?,
        folder: path.parent().unwrap_or(path),
    };
    let used = config.not_overridden(command, given)?;
    let words = config.words(command, &used)?;
    let after_names = 1 + names.len();
    arguments.splice(after_names..after_names, words);
    Ok((change_subcommand(parser, &names, &used), arguments))
}

/// Makes the subcommand at the path `names` keep the items of the lists in `keywords` whole.
fn change_subcommand(command: Command, names: &[&str], keywords: &Keywords) -> Command {
    match names {
        [] => keywords::keep_items_whole(command, keywords),
        [name, rest @ ..] => {
            command.mut_subcommand(name, |below| change_subcommand(below, rest, keywords))
        }
    }
}

struct Config<'a> {
    document: Document,
    /// The folder that the file's paths are relative to.
    folder: &'a Path,
}

impl Config<'_> {
    /// Adds the file and the line of a `key` to an `error` about it.
    fn located(&self, key: &str, error: &Error) -> Error {
        Error::usage(format!("{}: {error}", self.document.locate(&[key.to_owned()])))
    }

    /// The file's options, apart from those that are `given` on the command line.
    fn not_overridden(&self, command: &Command, given: &ArgMatches) -> Result<Keywords> {
        let mut used = Keywords::new();
        for (key, value) in &self.document.table {
            let option = keywords::find(command, key).map_err(|error| self.located(key, &error))?;
            if given.value_source(option.get_id().as_str()) != Some(ValueSource::CommandLine) {
                used.insert(key.clone(), value.clone());
            }
        }
        Ok(used)
    }

    /// The words of a command line that stand for the `used` options.
    fn words(&self, command: &Command, used: &Keywords) -> Result<Vec<OsString>> {
        let mut words = Vec::new();
        for (key, value) in used {
            let option = keywords::find(command, key)?;
            let texts =
                keywords::occurrences(option, value).map_err(|error| self.located(key, &error))?;
            words.extend(
                texts.into_iter().map(|text| keywords::word(option, self.resolve(option, text))),
            );
        }
        // A value that does not parse is reported with its line, and not as a flag that nobody typed.
        let alone = keywords::keep_items_whole(command.clone(), used).no_binary_name(true);
        if let Err(error) = alone.try_get_matches_from(&words)
            && matches!(error.kind(), ErrorKind::ValueValidation | ErrorKind::InvalidValue)
            && let [option] = keywords::named_options(command, &error, ContextKind::InvalidArg)[..]
        {
            return Err(
                self.located(&keywords::keyword(option), &keywords::explain(command, &error))
            );
        }
        Ok(words)
    }

    /// If the `text` of an `option` is a path, makes it relative to the config file.
    fn resolve(&self, option: &Arg, text: String) -> OsString {
        keywords::path_from(self.folder, option, &text).map_or(text.into(), Into::into)
    }
}

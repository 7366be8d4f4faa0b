//! The `nearish` command, as a library so that the Python package can install it too.
//!
//! This crate's Rust interface may change in any release; the command's flags and outputs do not.

mod allocator;
mod config;
mod console;
mod help;
mod invocation;
mod messages;

use std::ffi::OsString;
use std::io::ErrorKind;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};
use nearish_io::{Guard, Kind, Output, Result};
use nearish_jobs::fit::{FitGraphOptions, FitOutbreakOptions};
use nearish_jobs::graph::{GirgOptions, HyperbolicOptions, S1Options, SpatialOptions};
use nearish_jobs::spread::{MergeOptions, SpreadOptions};
use nearish_jobs::{Call, InfoOptions, Job, PeopleOptions, QueryOptions};

use crate::messages::Message;

const EXAMPLES: &str = "\
Examples:
  nearish spread germany
  nearish query france --kernel 'exp(-d/2)' --at 2.35,48.86
  nearish graph hyperbolic -n 100000 -k 10 -T 0.5 -o graph.txt";

/// Draws exact probabilistic neighborhoods, and the random graphs and outbreaks built on them.
#[derive(Parser)]
#[command(name = "nearish", bin_name = "nearish", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
enum Command {
    /// Draw the neighbors of some points, each with the kernel's probability at its distance
    Query(QueryOptions),
    /// Generate a random graph
    #[command(
        subcommand,
        after_help = "Example:\n  nearish graph hyperbolic -n 500 -k 12 --plot disk.png -o disk.txt"
    )]
    Graph(GraphCommand),
    /// Simulate a disease that spreads by a distance kernel
    Spread(SpreadOptions),
    /// Fit a model to an observed outbreak or network
    #[command(subcommand)]
    Fit(FitCommand),
    /// Join the parts of a study that `spread --part` has run
    Merge(MergeOptions),
    /// Write the points that a raster or a built-in population becomes
    People(PeopleOptions),
    /// Say what a file holds, and how it was understood
    Info(InfoOptions),
    /// Print the licenses and the notices of what this program contains
    Licenses,
    /// Print a script that completes this command in a shell
    #[command(after_help = "Example:\n  nearish completions bash > nearish.bash")]
    Completions {
        /// The shell to write the script for
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
enum GraphCommand {
    /// A random hyperbolic graph, with power-law degrees
    Hyperbolic(HyperbolicOptions),
    /// A graph on given points, linked by a distance kernel
    Spatial(SpatialOptions),
    /// A graph of the S1 model, from hidden degrees such as Mercator infers
    S1(S1Options),
    /// A geometric inhomogeneous random graph, in 1 to 5 dimensions
    Girg(GirgOptions),
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
enum FitCommand {
    /// Estimate how a disease spreads, and which cases no one has found yet, from a case list
    Outbreak(FitOutbreakOptions),
    /// Estimate how edges depend on distance, and test a network against that model
    Graph(FitGraphOptions),
}

/// The parser of the whole command line.
fn parser() -> clap::Command {
    config::add_flag(Cli::command())
}

/// Runs the command with these arguments, of which the first is its name. Returns the exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    allocator::exit_when_out_of_memory();
    let guard = Guard::default();
    let (parser, arguments) =
        match config::expand(parser(), invocation::repeat_at_flag(arguments), &guard) {
            Ok(expanded) => expanded,
            Err(error) => return report(Err(error)),
        };
    // Arranging the help takes milliseconds, so it is done only if the call will print help or an
    // error.
    let parse = |parser: clap::Command| parser.try_get_matches_from(&arguments);
    let parsed = parse(parser).or_else(|_| parse(help::arranged(self::parser())));
    match parsed.and_then(|matches| Ok((Cli::from_arg_matches(&matches)?, matches))) {
        Ok((cli, matches)) => report(execute(&cli.command, &matches, guard)),
        Err(error) if error.use_stderr() && messages::are_json() => {
            // The lines after the first paragraph show how to type the command.
            let text = error.to_string();
            let first = text.split("\n\n").next().unwrap_or_default();
            report(Err(nearish_io::Error::usage(first.trim_start_matches("error: "))))
        }
        Err(error) => {
            _ = error.print();
            error.exit_code() as u8
        }
    }
}

fn execute(command: &Command, matches: &ArgMatches, guard: Guard) -> Result<()> {
    console::handle_interrupts();
    let print = |text: Vec<u8>| Output::create(None, &guard)?.finish_with(text).map(drop);
    let job: &dyn Job = match command {
        Command::Query(options) => options,
        Command::Graph(GraphCommand::Hyperbolic(options)) => options,
        Command::Graph(GraphCommand::Spatial(options)) => options,
        Command::Graph(GraphCommand::S1(options)) => options,
        Command::Graph(GraphCommand::Girg(options)) => options,
        Command::Spread(options) => options,
        Command::Fit(FitCommand::Outbreak(options)) => options,
        Command::Fit(FitCommand::Graph(options)) => options,
        Command::Merge(options) => options,
        Command::Licenses => return print(include_bytes!("../NOTICE").into()),
        Command::People(options) => options,
        Command::Info(options) => return print(options.describe()?.into()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut parser(), "nearish", &mut script);
            return print(script);
        }
    };
    let parser = parser();
    let (command, keywords) =
        (invocation::essentials(&parser, matches), invocation::keywords(&parser, matches));
    console::run(job, Call { command, keywords, guard })
}

/// Prints an error, and returns the exit status.
fn report(outcome: Result<()>) -> u8 {
    let Err(error) = outcome else { return 0 };
    let (status, message) = match &error.kind {
        // The reader has all that it wants.
        Kind::Io(ErrorKind::BrokenPipe) => return 0,
        Kind::Library(nearish::Error::Interrupted) => return console::INTERRUPTED,
        Kind::Library(nearish::Error::Parameter { name, problem, .. }) => {
            (2, format!("{}: {problem}", flag_for(name)))
        }
        Kind::Usage | Kind::Library(nearish::Error::Formula { .. }) => (2, error.to_string()),
        _ => (1, error.to_string()),
    };
    Message::Error.print(&message);
    status
}

/// The flag that sets one of the library's parameters.
fn flag_for(parameter: &str) -> String {
    match parameter {
        "n" => "-n".to_owned(),
        "degree" => "-k".to_owned(),
        "queries" => "--from".to_owned(),
        "points" | "nodes" | "coordinates" | "sources" | "NEARISH_SIMD" => parameter.to_owned(),
        _ => format!("--{}", parameter.replace('_', "-")),
    }
}

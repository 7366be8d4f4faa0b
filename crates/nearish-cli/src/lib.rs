//! The `nearish` command, as a library so that the Python package can install it too.
//!
//! This crate's Rust interface may change in any release; the command's flags and outputs do not.

mod commands;
mod console;
mod flags;
mod help;
mod invocation;
mod model;
mod summary;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use nearish_io::{Kind, Result};

use crate::commands::{completions, girg, hyperbolic, info, people, query, s1, spatial, spread};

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
enum Command {
    /// Draw the neighbors of some points, each with the kernel's probability at its distance
    Query(query::Flags),
    /// Generate a random graph
    #[command(
        subcommand,
        after_help = "Example:\n  nearish graph hyperbolic -n 500 -k 12 --plot disk.png -o disk.txt"
    )]
    Graph(GraphCommand),
    /// Simulate a disease that spreads by a distance kernel
    Spread(spread::Flags),
    /// Write the points that a raster or a built-in population becomes
    People(people::Flags),
    /// Say what a file holds, and how it was understood
    Info(info::Flags),
    /// Print a script that completes this command in a shell
    Completions(completions::Flags),
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
enum GraphCommand {
    /// A random hyperbolic graph, with power-law degrees
    Hyperbolic(hyperbolic::Flags),
    /// A graph on given points, linked by a distance kernel
    Spatial(spatial::Flags),
    /// A graph of the S1 model, from hidden degrees such as Mercator infers
    S1(s1::Flags),
    /// A geometric inhomogeneous random graph, in 1 to 5 dimensions
    Girg(girg::Flags),
}

/// Runs the command with these arguments, of which the first is its name. Returns the exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = invocation::repeat_at_flag(arguments);
    // Arranging the help takes milliseconds, so only a call that is not run pays for it.
    let parse = |command: clap::Command| command.try_get_matches_from(&arguments);
    let parsed = parse(Cli::command()).or_else(|_| parse(help::arranged(Cli::command())));
    let (cli, matches) =
        match parsed.and_then(|matches| Ok((Cli::from_arg_matches(&matches)?, matches))) {
            Ok(parsed) => parsed,
            Err(error) => {
                _ = error.print();
                return error.exit_code() as u8;
            }
        };
    // Without a handler, an interrupt would still end the process, and leave temporary files.
    _ = ctrlc::set_handler(|| nearish_io::abandon_outputs(|| std::process::exit(130)));
    let outcome = match cli.command {
        Command::Query(flags) => query::run(flags),
        Command::Graph(GraphCommand::Hyperbolic(flags)) => hyperbolic::run(flags),
        Command::Graph(GraphCommand::Spatial(flags)) => spatial::run(flags),
        Command::Graph(GraphCommand::S1(flags)) => s1::run(flags),
        Command::Graph(GraphCommand::Girg(flags)) => girg::run(flags),
        Command::Spread(flags) => {
            spread::run(flags, invocation::essentials(&Cli::command(), &matches))
        }
        Command::People(flags) => people::run(flags),
        Command::Info(flags) => info::run(flags),
        Command::Completions(flags) => completions::run(&flags, Cli::command()),
    };
    report(outcome)
}

/// Prints an error, and returns the exit status.
fn report(outcome: Result<()>) -> u8 {
    let Err(error) = outcome else { return 0 };
    let (status, message) = match &error.kind {
        // The reader has all that it wants.
        Kind::Io(ErrorKind::BrokenPipe) => return 0,
        Kind::Library(nearish::Error::Parameter { name, problem, .. }) => {
            (2, format!("{}: {problem}", flag_for(name)))
        }
        Kind::Usage | Kind::Library(nearish::Error::Formula { .. }) => (2, error.to_string()),
        _ => (1, error.to_string()),
    };
    _ = writeln!(std::io::stderr(), "error: {message}");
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

//! The options and the work of each `nearish` command.
//!
//! Each command has one struct of options. Flags, `--config` files and Python's keywords all become
//! that struct, so an option is declared only once.
//!
//! This crate prints nothing: a job reports to an [`Observer`]. Its Rust interface may change in any
//! release.

pub mod fit;
pub mod graph;
mod info;
mod inputs;
pub mod keywords;
mod options;
mod parameters;
mod people;
mod point_set;
mod presentation;
mod progress;
mod query;
mod recorded;
mod session;
pub mod spread;

pub use info::InfoOptions;
pub use inputs::{Input, Inputs};
pub use options::{CountOptions, Numbers, ReadOptions, RunOptions, counts, linked, shell_quoted};
pub use people::PeopleOptions;
pub use progress::ProgressLine;
pub use query::QueryOptions;
pub use session::{Call, Job, Observer, Session, draw_seed, run};

/// The parser of the options of a `command`. The name `read` stands for [`ReadOptions`].
pub fn parser_of(command: &str) -> nearish_io::Result<clap::Command> {
    Ok(match command {
        "read" => keywords::parser::<ReadOptions>(),
        "spread" => keywords::parser::<spread::SpreadOptions>(),
        "fit_outbreak" => keywords::parser::<fit::FitOutbreakOptions>(),
        "fit_graph" => keywords::parser::<fit::FitGraphOptions>(),
        "query" => keywords::parser::<QueryOptions>(),
        "people" => keywords::parser::<PeopleOptions>(),
        "merge" => keywords::parser::<spread::MergeOptions>(),
        "hyperbolic" => keywords::parser::<graph::HyperbolicOptions>(),
        "spatial" => keywords::parser::<graph::SpatialOptions>(),
        "s1" => keywords::parser::<graph::S1Options>(),
        "girg" => keywords::parser::<graph::GirgOptions>(),
        _ => return Err(nearish_io::Error::usage(format!("there is no command {command:?}"))),
    })
}

/// Returns a usage error with this `message` unless the condition `holds`.
fn ensure(holds: bool, message: &str) -> nearish_io::Result<()> {
    if holds { Ok(()) } else { Err(nearish_io::Error::usage(message)) }
}

//! `nearish people`

use std::path::PathBuf;

use clap::Args;
use nearish_io::write::{Format, write_points};
use nearish_io::{Result, grouped};
use serde_json::json;

use crate::options::{POINTS, ReadOptions, RunOptions};
use crate::session::{Job, Session};

/// Writes the points of a table, a raster or a built-in population.
#[derive(Args)]
#[command(after_help = "Example:\n  nearish people france --total 10000 -o people.csv")]
pub struct PeopleOptions {
    #[arg(help = POINTS)]
    points: PathBuf,
    /// The file to write; .gz compresses it [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// csv, npy or parquet [default: by the extension, or csv]
    #[arg(long)]
    format: Option<String>,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    run: RunOptions,
}

impl Job for PeopleOptions {
    fn run_options(&self) -> RunOptions {
        self.run.clone()
    }

    fn execute(&self, mut session: Session) -> Result<String> {
        let format =
            session.format(Format::POINTS, self.format.as_deref(), self.output.as_deref())?;
        let output = session.create(self.output.as_deref())?;
        let set = session.points(&self.points, &self.read.for_reader()?, [])?;
        session
            .write(output, |output| write_points(output, format, &set.points, set.ids.as_ref()))?;
        // The spacing needs an index, which this command builds only if that is quick.
        if session.wants_summary && set.points.len() <= 1 << 20 {
            session.index(&set.points, nearish::Method::Auto)?;
        }
        let time = session.end(set.points.len(), &json!({}))?;
        Ok(format!("Wrote {} points in {time}.", grouped(set.points.len())))
    }
}

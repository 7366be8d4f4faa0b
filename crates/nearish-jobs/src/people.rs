//! The points that a source becomes, written as a table.

use std::path::PathBuf;

use nearish_io::write::{Format, write_points};
use nearish_io::{Options, Result};
use serde_json::json;

use crate::inputs::reading;
use crate::session::{Session, Settings};

/// Writes the points of a table, a raster or a built-in population.
pub struct PeopleJob {
    /// The source.
    pub points: PathBuf,
    /// How to read it.
    pub read: Options,
    /// The file to write, in place of standard output.
    pub output: Option<PathBuf>,
    /// Its format.
    pub format: Format,
}

impl PeopleJob {
    /// Reads and writes the points, and returns their number.
    pub fn run(&self, settings: &Settings) -> Result<usize> {
        Session::run(settings, &[&self.points], |mut session| {
            let output = session.create(self.output.as_deref())?;
            let data = session.load(&self.points, &reading(&self.read, &[], session.seed))?;
            session.write(output, |output| {
                write_points(output, self.format, &data.points, data.ids.as_ref())
            })?;
            session.end(data.points.len(), &json!({}))?;
            Ok(data.points.len())
        })
    }
}

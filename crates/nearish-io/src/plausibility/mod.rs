//! Asks whether the points that a reader found are plausible.
//!
//! It runs after every reader, and knows no format. It sees only values, names, units and the
//! coordinate system. A false alarm is a fault too, so each sign is one that clean data hardly ever
//! shows.

mod cells;
mod labels;
mod placeholders;
mod range;

pub(crate) use self::cells::{TopValues, check_cells};
pub(crate) use self::range::check_system;
use crate::crs::Crs;
use crate::{Notes, Result};

/// What the coordinates were taken for.
#[derive(Clone, Copy)]
pub(crate) enum Reading<'a> {
    Lengths,
    Degrees,
    /// Coordinates in this system, which may be one of degrees.
    System(&'a Crs),
    /// A radius and an angle in radians.
    Polar,
}

/// A column that was not read as a coordinate or a weight.
pub(crate) struct OtherColumn {
    pub(crate) name: String,
    /// Its distinct values, if [`needs_values`] asked for them.
    pub(crate) values: Vec<String>,
}

/// Whether the check wants the values of the column with this `name`.
pub(crate) fn needs_values(name: &str) -> bool {
    crate::names::is_zone(name)
}

/// Points as they were read, before any projection or scaling.
pub(crate) struct Evidence<'a> {
    /// The coordinates, point after point.
    pub(crate) coordinates: &'a [f64],
    /// The name of each coordinate, which may be empty.
    pub(crate) names: Vec<&'a str>,
    pub(crate) others: &'a [OtherColumn],
    pub(crate) reading: Reading<'a>,
    /// Whether the user has named the very space that the points would be in anyway.
    pub(crate) is_confirmed: bool,
    /// Whether the user has given a factor for each coordinate.
    pub(crate) is_scaled: bool,
    /// Says where a user finds a point.
    pub(crate) locate: &'a dyn Fn(usize) -> String,
}

impl Evidence<'_> {
    fn points(&self) -> std::slice::ChunksExact<'_, f64> {
        self.coordinates.chunks_exact(self.names.len())
    }

    fn is_angular(&self) -> bool {
        match self.reading {
            Reading::System(crs) => crs.is_angular(),
            reading => matches!(reading, Reading::Degrees),
        }
    }
}

/// Adds a warning to the `notes` for each sign that the points of `file` are not what was meant.
/// If they are certainly wrong, that is an error.
pub(crate) fn check(file: &str, evidence: &Evidence, notes: &mut Notes) -> Result<()> {
    if evidence.coordinates.is_empty() {
        notes.warn("it has a header and no rows");
        return Ok(());
    }
    labels::check(file, evidence, notes)?;
    if evidence.names.len() >= 2 {
        let extent = range::Extent::around(evidence.points());
        range::check(evidence, &extent, notes);
        placeholders::check(evidence, &extent, notes);
    }
    Ok(())
}

//! Reads point sets and population rasters, and writes points, graphs and outbreaks.
//!
//! This crate serves the `nearish` command and Python package. Its Rust interface may change in any
//! release; the file formats, which the manual describes, do not.

mod archive;
mod code_page;
mod crs;
mod dataset;
mod date;
mod document;
mod error;
mod guard;
mod hidden_degrees;
mod ids;
mod input;
mod layers;
mod load;
mod mercator;
mod names;
mod notes;
mod options;
mod output;
mod people;
mod plausibility;
mod policies;
mod projection;
mod raster;
mod runs;
mod saved;
mod side;
mod signature;
mod staged;
mod table;
mod towns;
mod uniform;
mod words;
pub mod write;

pub use dataset::Dataset;
pub use date::Date;
pub use document::{Document, closest_key};
pub use error::{Error, Kind, Result};
pub use guard::Guard;
pub use hidden_degrees::HiddenDegrees;
pub use ids::Ids;
pub use load::{Info, describe, is_built_in, load, load_columns, load_hidden_degrees};
pub use notes::Notes;
pub use options::{Decimal, Nodata, Options, SpaceName};
pub use output::Output;
pub use policies::Policies;
pub use projection::Projection;
pub use runs::{CaseRecord, EventRecord, GroupRecord, RiskCounts, RunBatch, RunRecord};
pub use saved::{Digest, SavedStudy, Saver, StudyCall, flag_of};
pub use side::{
    FirstCases, Observed, ObservedEdges, ParameterTable, SideReader, SideSource, split_assignment,
    step_of_flag,
};
pub use staged::{Staged, abandon_outputs};
pub use table::outline::read_outline;
pub use table::{Frame, Kept, Series, Weight, read_frame, read_hidden_frame};

/// `1234567` as `1,234,567`.
pub fn grouped(count: impl TryInto<u64>) -> String {
    let digits = count.try_into().unwrap_or(u64::MAX).to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

/// A number with three significant digits, for a message.
pub fn rounded(number: f64) -> String {
    let rounded: f64 = format!("{number:.2e}").parse().unwrap_or(number);
    match rounded.abs() {
        1e3..1e12 => {
            format!("{}{}", if rounded < 0.0 { "-" } else { "" }, grouped(rounded.abs() as u64))
        }
        0.0 | 1e-4..1e3 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// Entry points for property tests and fuzzing. Each parses `bytes` and keeps only the outcome.
pub mod fuzzing {
    use super::{Options, Result};

    /// Reads `bytes` as a file of any supported kind.
    pub fn read(bytes: &[u8], options: &Options) -> Result<super::Dataset> {
        super::load::load_input(
            super::input::Input::from_bytes("input", bytes.to_vec())?.unpacked(options)?,
            options,
        )
    }

    /// Reads `bytes` as the nodes of an S¹ model.
    pub fn hidden(bytes: &[u8]) -> Result<super::HiddenDegrees> {
        super::load::read_hidden_degrees(
            super::input::Input::from_bytes("input", bytes.to_vec())?,
            &Options::default(),
        )
    }

    /// Reads `bytes` as the attributes of a shapefile.
    pub fn attributes(bytes: &[u8]) -> Result<usize> {
        super::table::count_attributes(bytes)
    }

    /// Reads `text` as a coordinate system, such as the contents of a `.prj` file.
    pub fn coordinate_system(text: &str) -> bool {
        super::crs::Crs::parse(text).is_ok_and(|crs| crs.to_degrees([1e5, 1e5]).is_some())
    }
}

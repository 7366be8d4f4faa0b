//! The saved runs of a study that is unfinished, or of one part of a study.
//!
//! There are two files. `NAME.runs` only grows, by one record for each run and policy. `NAME.state`
//! is replaced whole, and says how much of the first is valid. So a process that is killed at any
//! moment leaves the runs that it had saved before.
//!
//! | File | Layout |
//! |---|---|
//! | `NAME.runs` | For each record, its length as 8 bytes and the record in the postcard format |
//! | `NAME.state` | A line of JSON, the counts of risk in the postcard format, and a checksum |

mod call;
mod reader;
mod writer;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use self::call::{Digest, StudyCall, flag_of};
pub use self::reader::SavedStudy;
pub use self::writer::Saver;

/// The version of the format.
const FORMAT: u32 = 3;
/// The names of the files while a study runs, and once a part is complete.
const UNFINISHED: &str = "unfinished";
const PART: &str = "part";

/// The first line of `NAME.state`.
#[derive(Clone, Serialize, Deserialize)]
struct State {
    format: u32,
    call: StudyCall,
    /// The I and the N of the part I/N.
    part: [u64; 2],
    /// The number of records that are saved, and the number that there will be.
    done: u64,
    total: u64,
    /// The length and the checksum of those records in `NAME.runs`.
    bytes: u64,
    checksum: u64,
}

/// The paths of `NAME.state` and `NAME.runs` in a `folder`.
fn paths(folder: &Path, name: &str) -> [PathBuf; 2] {
    ["state", "runs"].map(|extension| folder.join(format!("{name}.{extension}")))
}

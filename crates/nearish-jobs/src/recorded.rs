//! What a study or a fit records of its call: the options, and a checksum of each input.

use std::collections::BTreeMap;

use nearish_io::{Digest, Ids, StudyCall};

use crate::point_set::PointSet;
use crate::session::Session;

/// The options that do not bear on the results of any run.
const INCIDENTAL: [&str; 7] = ["threads", "quiet", "stats", "output", "config", "part", "resume"];

/// A checksum of each input, by the keyword of its option.
pub(crate) type Checksums = BTreeMap<String, String>;

pub(crate) fn hexadecimal(checksum: u64) -> String {
    format!("{checksum:016x}")
}

/// The checksum of the coordinates and the names of some points.
pub(crate) fn points_checksum<const N: usize>(set: &PointSet<N>) -> String {
    let mut points = Digest::default();
    points.add(&Digest::of_numbers(set.points.coordinates()).to_le_bytes());
    points.add(&Digest::of_texts(set.ids.iter().flat_map(Ids::iter)).to_le_bytes());
    points.add(set.points.space().name().as_bytes());
    hexadecimal(points.value())
}

/// The call of a `session`, whose `inputs` have these checksums.
pub(crate) fn call(inputs: Checksums, session: &mut Session) -> StudyCall {
    let mut options = session.call.keywords.clone();
    options.retain(|key, _| !INCIDENTAL.contains(&&**key));
    options.insert("seed".into(), session.seed().into());
    options.sort_keys();
    StudyCall {
        version: env!("CARGO_PKG_VERSION").into(),
        options,
        inputs,
        directory: std::env::current_dir().ok().filter(|path| path.to_str().is_some()),
        command: session.call.command.clone(),
    }
}

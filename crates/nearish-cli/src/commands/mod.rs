//! A file for each command.

pub(crate) mod completions;
pub(crate) mod girg;
mod graph;
pub(crate) mod hyperbolic;
pub(crate) mod info;
pub(crate) mod people;
pub(crate) mod query;
pub(crate) mod s1;
pub(crate) mod spatial;
pub(crate) mod spread;

//! A file for each command.

pub(crate) mod completions;
mod graph;
pub(crate) mod hyperbolic;
pub(crate) mod info;
pub(crate) mod people;
pub(crate) mod query;
pub(crate) mod spatial;
pub(crate) mod spread;

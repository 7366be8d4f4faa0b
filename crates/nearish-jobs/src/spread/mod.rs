//! `nearish spread` and `nearish merge`

mod job;
mod merge;
mod model;
mod options;
mod results;
mod resume;
mod study;
mod summary;
mod tables;
mod warnings;

pub use job::RunSource;
pub use merge::{MergeOptions, check_parts};
pub use nearish_plot::Pictures;
pub use options::SpreadOptions;
pub use study::Study;
pub use tables::CURVE;

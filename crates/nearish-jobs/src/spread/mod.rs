//! `nearish spread` and `nearish merge`

mod history;
mod job;
mod merge;
mod model;
mod options;
mod prepare;
mod quantiles;
mod response;
mod results;
mod resume;
mod routes;
mod rows;
mod study;
mod summary;
mod tables;
mod warnings;

pub use job::RunSource;
pub use merge::{MergeOptions, check_parts};
pub use nearish_plot::Pictures;
pub use options::SpreadOptions;
pub use prepare::parameters_of;
pub use study::Study;
pub use tables::CURVE;

//! `nearish spread` and `nearish merge`

mod from_fit;
pub(crate) mod history;
mod job;
mod merge;
pub(crate) mod model;
mod options;
mod prepare;
mod quantiles;
pub(crate) mod response;
mod results;
mod resume;
mod routes;
mod rows;
pub(crate) mod setting;
mod study;
mod summary;
pub(crate) mod tables;
mod warnings;

pub use job::RunSource;
pub use merge::{MergeOptions, check_parts};
pub use nearish_plot::Pictures;
pub use options::SpreadOptions;
pub use prepare::parameters_of;
pub(crate) use rows::check_parameter_name;
pub use study::Study;
pub use tables::CURVE;

//! `nearish spread`

mod job;
mod model;
mod options;
mod results;
mod study;
mod summary;
mod tables;

pub use nearish_plot::Pictures;
pub use options::SpreadOptions;
pub use study::Study;
pub use tables::CURVE;

//! Draws outbreaks and graphs.
//!
//! This crate serves the `nearish` command and Python package. Its Rust interface may change in any
//! release.

mod animation;
mod census;
mod chart;
mod comparison;
mod ensemble;
mod frame;
mod graph;
mod map;
mod paint;
mod pictures;
mod prose;
mod ranges;
mod report;
mod reproduction;
mod scene;
mod thinning;

pub use ensemble::Ensemble;
pub use graph::{PictureFormat, draw_graph};
pub use pictures::{Pictures, Study};
pub use prose::{figure, title};
pub use reproduction::LocalR;
pub use thinning::EdgeSample;

//! Draws outbreaks and graphs.
//!
//! This crate serves the `nearish` command and Python package. Its Rust interface may change in any
//! release.

mod animation;
mod chart;
mod edge_sample;
mod ensemble;
mod graph;
mod grid;
mod labels;
mod layout;
mod local_r;
mod map;
mod paint;
mod pictures;
mod point_map;
mod presentation;
mod report;
mod scene;
mod subject;

pub use edge_sample::EdgeSample;
pub use ensemble::Ensemble;
pub use graph::{PictureFormat, draw_graph};
pub use labels::{figure, significant, title};
pub use local_r::LocalR;
pub use pictures::Pictures;
pub use presentation::{Presentation, Words};
pub use report::fit::{
    FitSubject, FittedGraph, FittedOutbreak, adjusted_summary, check_summary, graph_fit_report,
    outbreak_fit_report,
};
pub use subject::Subject;

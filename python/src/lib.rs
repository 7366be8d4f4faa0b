//! The native half of the Python package. It converts arguments and results, and nothing more.

mod fit;
mod graph;
mod index;
mod job;
mod points;
mod quadtree;
mod reading;
mod runtime;
mod spread;
mod stepping;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `nearish` command, and returns its exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| nearish_cli::run(arguments))
}

#[pyfunction]
fn draw_seed() -> u64 {
    nearish_jobs::draw_seed()
}

#[pymodule]
mod _native {
    #[pymodule_export]
    #[allow(non_upper_case_globals, reason = "Python's name for it")]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    use super::{
        draw_seed,
        fit::{fit, write_folder, write_table},
        graph::{Graph, check_graph},
        index::{Index, Kernel},
        job::{options, policy_conditions, read_policies},
        main,
        points::Points,
        quadtree::Quadtree,
        reading::{describe, read, read_columns, read_hidden, weigh, weight_terms},
        spread::{Study, check_parts, join_batches, merge, parameters_of},
        stepping::Run,
    };
}

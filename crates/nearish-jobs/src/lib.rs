//! Whole jobs with typed options: read, sample, write and draw.
//!
//! The `nearish` command and the Python package are two fronts on this crate. It prints nothing:
//! a job tells an [`Observer`] how it is going, and returns what it did. Its Rust interface may
//! change in any release.

mod graph;
mod hyperbolic;
mod inhomogeneous;
mod inputs;
mod model;
mod outbreaks;
mod people;
mod query;
mod session;
mod spatial;
mod spread;
mod tables;

pub use graph::{Drawn, GraphOutputs, Subject};
pub use hyperbolic::{Disk, HyperbolicJob};
pub use inhomogeneous::{GirgJob, S1Job, S1Options};
pub use inputs::{Sampling, fixed_count, linked};
pub use model::{ModelOptions, ring_action};
pub use nearish_plot::{LocalR, figure, title};
pub use outbreaks::{Outbreaks, Products};
pub use people::PeopleJob;
pub use query::{Answer, Queried, Queries, QueryJob};
pub use session::{Observer, Settings, draw_seed};
pub use spatial::{Degree, SpatialJob, Wiring};
pub use spread::{Spread, SpreadJob};
pub use tables::Tables;

/// Fails with a wrong call unless `holds`.
fn ensure(holds: bool, message: &str) -> nearish_io::Result<()> {
    if holds { Ok(()) } else { Err(nearish_io::Error::usage(message)) }
}

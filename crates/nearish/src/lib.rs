//! Exact, fast sampling of probabilistic neighborhoods.
//!
//! Given many points, a query point q and a kernel f, nearish draws the set in which each point p
//! appears independently with probability f(dist(p, q)), without looking at every point. No tail is
//! cut off and no distance is rounded.
//!
//! ```
//! use nearish::{Index, Points, Space};
//!
//! let grid = (0..1_000_000).map(|i| [f64::from(i % 1000), f64::from(i / 1000)]);
//! let index = Index::new(&Points::new(Space::Euclidean, grid)?)?;
//! let neighbors = index.sample(&[500.0, 500.0], &"exp(-d/2)".parse()?, 1)?;
//! assert!(neighbors.contains(&500_500)); // the point at distance 0 has probability 1
//! # Ok::<(), nearish::Error>(())
//! ```
//!
//! The same seed gives the same result at any number of [`Threads`] and any [`simd_level`].
//!
//! The method builds on Moritz von Looz and Henning Meyerhenke, "Querying Probabilistic
//! Neighborhoods in Spatial Data Sets Efficiently".

#[cfg(test)]
mod audit;
mod binomial;
mod bit_set;
mod engine;
mod error;
pub mod fit;
pub mod graph;
mod index;
mod kernel;
mod list;
mod margin;
mod memory;
mod monomials;
mod pairwise;
mod parallel;
mod parameters;
mod pipeline;
mod point_formula;
mod points;
mod progress;
pub mod quadtree;
mod random;
mod remaining;
mod shared;
mod simd;
mod sort;
mod space;
pub mod spread;
mod sum;
#[cfg(test)]
mod testing;
mod threads;
mod tree;
mod weights;

pub use engine::Work;
pub use error::{Error, Result};
pub use index::{Batch, Count, Counts, Index, Method, Neighborhoods};
pub use kernel::Kernel;
pub use parameters::Parameters;
pub use point_formula::{Column, PointFormula};
pub use points::Points;
pub use simd::simd_level;
pub use space::Space;
pub use threads::Threads;

/// What nearish's other crates share with this one. It may change in any release.
#[doc(hidden)]
pub mod internal {
    /// Reports summarize draws as a fit does.
    pub use crate::fit::inference::diagnostics::quantile;
    /// A fit warns of its history before it begins.
    pub use crate::fit::outbreak::history_warning;
    /// Writers choose their layout by the size of a graph.
    pub use crate::graph::sizes::{NARROW, ensure_room, place_of, share};
    /// Python draws a fixed count for one point without the cost of a batch.
    pub use crate::index::sample_one;
    /// Both fronts give the same warnings.
    pub use crate::index::{
        spacing::Spacing,
        warnings::{
            Cap, cap_warning, coincident_pair, length_warning, scan_warning, stray_warning,
        },
    };
    /// Weights and lengths are read by the parser of kernels.
    pub use crate::kernel::{
        OtherNames, Term,
        expression::{Expression, length},
    };
    /// Readers and pictures run their loops as the library does.
    pub use crate::parallel::{PIECE, map, pieces, tabulate, thread_count, try_map};
    /// A weight with parameters says which columns a reader must keep for it.
    pub use crate::point_formula::UnreadFormula;
    /// Pictures show each point of a run, in the index's own order.
    pub use crate::spread::results::event_history::EventHistory;
    /// A study counts what happens in each group of points.
    pub use crate::spread::results::groups::{GroupCounts, group_counts};
    /// Runs that were simulated in other processes are added to a study's risk.
    pub use crate::spread::results::risk::{add_risk_counts, risk_counts};
    /// A study may be split into parts, and go on from where it stopped.
    pub use crate::spread::simulation::run_listed;
    /// A study tells which routes and which measures have mattered.
    pub use crate::spread::{
        model::{measures::MeasureId, policy::measures},
        run::run_details,
        simulation::counting_routes,
    };
    /// Readers and writers share the library's limit on memory, its threads and its interrupts.
    pub use crate::{
        memory::{advised, ensure_address_space, ensure_memory},
        pipeline::ordered,
        threads::checkpoint,
    };
    /// Long phases report how far they have come.
    pub use crate::{
        progress::{Progress, advance, begin},
        threads::progress_of,
    };
    /// A raster's people are placed on the same sphere, and fixed by the same seed.
    pub use crate::{
        random::{Key, Stream},
        space::sphere::{EARTH_RADIUS, unit_vector},
    };
}

/// Runs the Rust example in the README.
#[cfg(doctest)]
#[doc = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", env!("CARGO_PKG_README")))]
struct Readme;

//! The reports of fits.

mod graph;
mod observed;
mod outbreak;
mod parameters;

use nearish::fit::Inference;
use nearish::internal::Spacing;
use nearish::{Kernel, Parameters, Points};

pub use self::graph::{FittedGraph, adjusted_summary, check_summary, graph_fit_report};
pub use self::outbreak::{FittedOutbreak, outbreak_fit_report};
use crate::presentation::Presentation;

/// What any fit has.
pub struct FitSubject<'a> {
    /// The title, the words, the dates and the outline.
    pub presentation: &'a Presentation,
    /// The estimates and the draws.
    pub inference: &'a Inference,
    /// All parameters in each draw, or at the maximum if there are no draws.
    pub rows: &'a [Parameters],
    /// The kernel, with its parameters.
    pub kernel: &'a Kernel,
    /// The points.
    pub points: &'a Points,
    /// How far apart they are.
    pub spacing: Option<Spacing>,
    /// The command or call that repeats the fit.
    pub command: &'a str,
}

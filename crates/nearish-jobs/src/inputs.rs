//! The inputs of a job, which come from files or are in memory already.

use std::collections::BTreeMap;
use std::sync::Arc;

use nearish::internal::coincident_pair;
use nearish::{Index, Kernel, Points};
use nearish_io::write::Categories;
use nearish_io::{Error, HiddenDegrees, Ids, Kind, Policies, Result, SideSource};

/// A value that a caller has in memory, and that a command line could only name.
#[allow(clippy::large_enum_variant, reason = "a job has only a few")]
pub enum Input {
    /// A point set.
    Points(Arc<Points>),
    /// A number for each point.
    Weights(Vec<f64>),
    /// For a weight that has parameters, the value of each of its terms at each point.
    Terms(Vec<Vec<f64>>),
    /// The group of each point.
    Groups(Categories),
    /// The names of the points, or of some of them.
    Names(Ids),
    /// Side tables.
    Tables(Vec<SideSource>),
    /// A kernel with its link, and with its `c` if that has been solved for.
    Kernel(Kernel),
    /// The contents of a policy file.
    Policies(Policies),
    /// The number and the step of each first case.
    FirstCases(Vec<(u32, u32)>),
    /// The nodes of an S¹ model.
    HiddenDegrees(HiddenDegrees),
}

/// Inputs by the keyword of their option. The option's own text is then only a label.
pub type Inputs = BTreeMap<String, Input>;

/// The `points` with `weights`, if there are any. Shared points are copied only in that case.
pub(crate) fn weighted(points: Arc<Points>, weights: Option<Vec<f64>>) -> Result<Arc<Points>> {
    Ok(match weights {
        Some(weights) => Arc::new(Arc::unwrap_or_clone(points).with_weights(weights)?),
        None => points,
    })
}

/// How a message names a `point`.
pub(crate) fn point_name(point: usize, ids: Option<&Ids>) -> String {
    ids.map_or(point.to_string(), |ids| format!("{:?}", ids.get(point)))
}

/// Restates an `error` about one point, with the point called by its id.
pub(crate) fn with_point_name(error: nearish::Error, ids: Option<&Ids>) -> Error {
    match error {
        nearish::Error::Point { row, problem, .. } => {
            Error::data(format!("point {}", point_name(row, ids)), problem)
        }
        other => other.into(),
    }
}

/// Restates an error about too few possible neighbors, with the query or node called by `name`.
pub(crate) fn with_node_name(error: Error, name: impl Fn(usize) -> String) -> Error {
    let Kind::Library(nearish::Error::TooFew { query, found, count, .. }) = error.kind else {
        return error;
    };
    let problem = format!(
        "it cannot have {count} neighbors, since at most {found} points have a probability above 0"
    );
    Error::data(name(query), problem).hint("widen the kernel, ask for fewer, or pass --at-most")
}

/// Explains a failure to solve for `c`, if the `kernel` is infinite between two points that coincide.
pub(crate) fn with_coincident_points(
    mut error: nearish::Error,
    index: &Index,
    kernel: &Kernel,
    ids: Option<&Ids>,
) -> nearish::Error {
    if let nearish::Error::Parameter { name: "r0" | "degree", problem, .. } = &mut error
        && let Some(pair) = coincident_pair(index, kernel)
    {
        let [a, b] = pair.map(|point| point_name(point as usize, ids));
        *problem += &format!(
            "\nhint: some points coincide, such as {a} and {b}, and the kernel is infinite at d = 0, so they \
             link whatever c is. Move them apart, or use a kernel such as 'c*power(1, 2)'"
        );
    }
    error
}

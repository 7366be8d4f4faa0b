//! Point sets with their weights, as the jobs read them.

use std::path::Path;

use nearish::{Count, Kernel, Method, Points, Space};
use nearish_io::{Dataset, Error, Kind, Options, Result};

use crate::ensure;

/// How neighbors are drawn.
pub struct Sampling {
    /// The kernel, with its link.
    pub kernel: Kernel,
    /// The weights at the end that draws, as a column or a formula of columns.
    pub source_weight: Option<String>,
    /// The same at the other end.
    pub target_weight: Option<String>,
    /// How the points are indexed.
    pub method: Method,
}

/// The `kernel` with the link that was chosen.
pub fn linked(kernel: Kernel, hazard: bool, odds: bool) -> Result<Kernel> {
    ensure(!(hazard && odds), "--hazard and --odds contradict each other; give one of them")?;
    Ok(kernel.hazard(hazard).odds(odds))
}

/// The fixed number of neighbors, if there is one.
pub fn fixed_count(count: Option<u32>, replace: bool) -> Result<Option<Count>> {
    ensure(count.is_some() || !replace, "--replace needs --count, --in-degree or --out-degree")?;
    Ok(count.map(if replace { Count::with_replacement } else { Count::distinct }))
}

/// An error about too few neighbors, with the query or node called by its `name`.
pub(crate) fn naming(error: Error, name: impl Fn(usize) -> String) -> Error {
    let Kind::Library(nearish::Error::TooFew { query, found, count, .. }) = error.kind else {
        return error;
    };
    let problem = format!(
        "it cannot have {count} neighbors, since at most {found} points have a probability above 0"
    );
    Error::data(name(query), problem).hint("widen the kernel, or ask for fewer")
}

impl Sampling {
    /// Refuses a `c` that nothing solves for, and a target for none, before any points are read.
    /// `flag` gives the target, and `is_given` says whether it did.
    pub(crate) fn check_unknown(&self, flag: &str, is_given: bool) -> Result<()> {
        match (self.kernel.has_c(), is_given) {
            (true, false) => {
                Err(Error::usage("the kernel has the unknown c, and no target for it")
                    .hint(format!("write a number in its place, or solve for it with {flag}")))
            }
            (false, true) => {
                Err(Error::usage(format!("{flag} solves for c, and the kernel has none"))
                    .hint("write a kernel such as 'c*power(2,3)' or 'step(c)'"))
            }
            _ => Ok(()),
        }
    }
}

/// The `options` with this seed, and with those of the `columns` of weights that are named.
pub(crate) fn reading(options: &Options, columns: &[Option<&String>], seed: u64) -> Options {
    let weight_columns = columns.iter().copied().flatten().cloned().collect();
    Options { weight_columns, seed, ..options.clone() }
}

/// The weights that were asked for, each if it was.
pub(crate) fn asked_weights<const N: usize>(
    asked: [Option<&String>; N],
    read: Vec<Vec<f64>>,
) -> [Option<Vec<f64>>; N] {
    let mut read = read.into_iter();
    asked.map(|column| column.and_then(|_| read.next()))
}

/// The points with `weights`, if there are any.
pub(crate) fn weighted(points: Points, weights: Option<Vec<f64>>) -> Result<Points> {
    Ok(match weights {
        Some(weights) => points.with_weights(weights)?,
        None => points,
    })
}

/// Reads a second point set into the space of the `first`.
///
/// It may have the first one's coordinate columns, or names of its own.
pub(crate) fn load_beside(first: &Dataset, source: &Path, options: Options) -> Result<Dataset> {
    let space = Some(first.points.space().name().parse()?);
    let period = match first.points.space() {
        Space::Torus(period) => Some(period.clone()),
        _ => None,
    };
    // A layer is that of the first file.
    let options = Options { layer: None, period, ..options };
    // Two rasters must not place their people alike.
    let options = Options { space, projection: first.projection, seed: !options.seed, ..options };
    let second = nearish_io::load(source, &options).or_else(|error| match error.kind {
        Kind::Usage if options.columns.is_some() && source.is_file() => {
            nearish_io::load(source, &Options { columns: None, ..options })
        }
        _ => Err(error),
    })?;
    match second.projection.is_some() && first.projection.is_none() {
        true => {
            Err(Error::data(source.display(), "it is in degrees, and the other points are not"))
        }
        false => Ok(second),
    }
}

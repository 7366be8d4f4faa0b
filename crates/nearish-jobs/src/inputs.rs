//! Point sets with their weights, as the jobs read them.

use std::path::Path;

use nearish::{Kernel, Method, Points};
use nearish_io::{Dataset, Error, Kind, Options, Result};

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
    // A layer is that of the first file.
    let options = Options { layer: None, ..options };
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

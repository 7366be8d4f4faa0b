//! The inputs of a job, which come from files or are in memory already.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use nearish::internal::coincident_pair;
use nearish::{Index, Kernel, Points, Space};
use nearish_io::{Dataset, Error, HiddenDegrees, Ids, Kind, Options, Policies, Projection, Result};

/// A value that a caller has in memory, and that a command line could only name.
#[allow(clippy::large_enum_variant, reason = "a job has only a few")]
pub enum Input {
    /// A point set.
    Points(Arc<Points>),
    /// A number for each point.
    Weights(Vec<f64>),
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

/// The keyword of an option that gives weights, and its column or formula if it was given.
pub(crate) type WeightOption<'a> = (&'static str, Option<&'a String>);

/// A point set of a job, with `N` sets of weights that may be absent.
pub(crate) struct PointSet<const N: usize> {
    pub(crate) points: Arc<Points>,
    pub(crate) weights: [Option<Vec<f64>>; N],
    pub(crate) ids: Option<Ids>,
    /// What pictures and `run.json` call it.
    pub(crate) name: String,
    /// Whether it was read from a table, and not made from a raster.
    pub(crate) is_table: bool,
    pub(crate) projection: Option<Projection>,
}

impl<const N: usize> PointSet<N> {
    /// The points of a `dataset` that was read from `source` with the weights that were `asked`.
    pub(crate) fn of_file(dataset: Dataset, source: &Path, asked: [WeightOption; N]) -> Self {
        let mut weights = dataset.weights.into_iter();
        Self {
            points: Arc::new(dataset.points),
            weights: asked.map(|(_, column)| column.and_then(|_| weights.next())),
            ids: dataset.ids,
            name: source.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            is_table: !dataset.columns.is_empty(),
            projection: dataset.projection,
        }
    }

    /// Reads a second point set into the space of this one.
    ///
    /// It may have the same coordinate columns as this one, or names of its own.
    pub(crate) fn load_second(&self, source: &Path, options: Options) -> Result<Dataset> {
        let options = Options {
            space: Some(self.points.space().name().parse()?),
            period: match self.points.space() {
                Space::Torus(period) => Some(period.clone()),
                _ => None,
            },
            projection: self.projection,
            // `--layer` is about the first file.
            layer: None,
            // With the same seed, two equal rasters would put their people at the same places.
            seed: !options.seed,
            ..options
        };
        let second = nearish_io::load(source, &options).or_else(|error| match error.kind {
            Kind::Usage if options.columns.is_some() && source.is_file() => {
                nearish_io::load(source, &Options { columns: None, ..options })
            }
            _ => Err(error),
        })?;
        if second.projection.is_some() && self.projection.is_none() {
            let problem = "it is in degrees, and the other points are not";
            return Err(Error::data(source.display(), problem));
        }
        Ok(second)
    }
}

/// The `points` with `weights`, if there are any. Shared points are copied only in that case.
pub(crate) fn weighted(points: Arc<Points>, weights: Option<Vec<f64>>) -> Result<Arc<Points>> {
    Ok(match weights {
        Some(weights) => Arc::new(Arc::unwrap_or_clone(points).with_weights(weights)?),
        None => points,
    })
}

/// Restates an error about too few possible neighbors, with the query or node called by `name`.
pub(crate) fn with_node_name(error: Error, name: impl Fn(usize) -> String) -> Error {
    let Kind::Library(nearish::Error::TooFew { query, found, count, .. }) = error.kind else {
        return error;
    };
    let problem = format!(
        "it cannot have {count} neighbors, since at most {found} points have a probability above 0"
    );
    Error::data(name(query), problem).hint("widen the kernel, or ask for fewer")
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
        let [a, b] = pair.map(|point| {
            ids.map_or(point.to_string(), |ids| format!("{:?}", ids.get(point as usize)))
        });
        *problem += &format!(
            "\nhint: some points coincide, such as {a} and {b}, and the kernel is infinite at d = 0, so they \
             link whatever c is. Move them apart, or use a kernel such as 'c*power(1, 2)'"
        );
    }
    error
}

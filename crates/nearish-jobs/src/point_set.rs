//! The points of a job with their weights, from a file or from memory.

use std::path::Path;
use std::sync::Arc;

use nearish::internal::UnreadFormula;
use nearish::{PointFormula, Points, Space};
use nearish_io::write::{Categories, Values};
use nearish_io::{Dataset, Digest, Error, Ids, Kept, Kind, Options, Projection, Result, rounded};

use crate::inputs::{Input, with_point_name};
use crate::session::{Phase, Session};

/// The keyword of an option that gives weights, and its column or formula if it was given.
pub(crate) type WeightOption<'a> = (&'static str, Option<&'a String>);

/// A point set of a job, with `N` sets of weights that may be absent.
pub(crate) struct PointSet<const N: usize> {
    pub(crate) points: Arc<Points>,
    /// The weights, at the first values of any parameters.
    pub(crate) weights: [Option<Vec<f64>>; N],
    /// The formula of each weight whose parameters vary from run to run.
    pub(crate) formulas: [Option<PointFormula>; N],
    /// A checksum of the data that each weight is made from.
    pub(crate) checksums: [Option<u64>; N],
    /// The column of text that the reader's options asked to keep.
    pub(crate) groups: Option<Categories>,
    /// The values of the formulas that the reader's options asked to keep.
    pub(crate) conditions: Vec<Vec<f64>>,
    pub(crate) ids: Option<Ids>,
    /// What pictures and `run.json` call it.
    pub(crate) name: String,
    /// Whether it was read from a table, and not made from a raster.
    pub(crate) is_table: bool,
    pub(crate) projection: Option<Projection>,
}

/// What is at hand for one weight.
enum Weight {
    Values(Vec<f64>),
    /// The values of each term of a formula that has parameters.
    Terms(UnreadFormula, Vec<Vec<f64>>),
}

impl<const N: usize> PointSet<N> {
    fn new(points: Arc<Points>, name: &std::ffi::OsStr) -> Self {
        Self {
            points,
            weights: [const { None }; N],
            formulas: [const { None }; N],
            checksums: [None; N],
            groups: None,
            conditions: Vec::new(),
            ids: None,
            name: name.to_string_lossy().into_owned(),
            is_table: true,
            projection: None,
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

impl Session<'_> {
    /// The job's main points with their `weights`, from memory or else from `source`.
    pub(crate) fn points<const N: usize>(
        &mut self,
        source: &Path,
        options: &Options,
        weights: [WeightOption; N],
    ) -> Result<PointSet<N>> {
        self.point_set("points", source, options, weights, |all| nearish_io::load(source, &all))
    }

    /// The points of any `option`. Unless they are in memory, `load` reads them.
    pub(crate) fn point_set<const N: usize>(
        &mut self,
        option: &str,
        source: &Path,
        options: &Options,
        asked: [WeightOption; N],
        load: impl FnOnce(Options) -> Result<Dataset>,
    ) -> Result<PointSet<N>> {
        let (mut set, weights) = match self.take(option) {
            Some(Input::Points(points)) => self.points_in_memory(points, source, asked),
            _ => {
                let options = self.reader_options(options, asked);
                let dataset = self.timed(Phase::Read, || load(options))?;
                self.report_notes(source, &dataset.notes);
                if self.wants_summary && option == "points" {
                    self.observer.describe(&dataset.distances());
                    extent(&dataset).inspect(|text| self.observer.describe(text));
                }
                self.points_of_file(dataset, source, asked)
            }
        };
        for (number, weight) in weights.into_iter().enumerate() {
            set.checksums[number] = weight.as_ref().map(|weight| match weight {
                Weight::Values(values) => Digest::of_numbers(values),
                Weight::Terms(_, terms) => Digest::of_numbers(&terms.concat()),
            });
            set.weights[number] = match weight {
                None => None,
                Some(Weight::Values(values)) => Some(values),
                Some(Weight::Terms(formula, terms)) => {
                    let formula = formula.read(set.points.len(), &terms)?;
                    let flag = nearish_io::flag_of(asked[number].0);
                    let varies = self.parameters.need(&flag, formula.parameters())?;
                    let values = formula.values(&self.parameters.values);
                    set.formulas[number] = varies.then_some(formula);
                    Some(values.map_err(|error| with_point_name(error, set.ids.as_ref()))?)
                }
            };
        }
        Ok(set)
    }

    /// The formula of a weight, if it has parameters.
    fn unread_formula(&self, (option, text): WeightOption) -> Option<UnreadFormula> {
        let names = self.parameters.names();
        UnreadFormula::new(option, text?, &names.iter().map(String::as_str).collect::<Vec<_>>())
    }

    /// The `options`, with all that must be read for the weights that are `asked` for.
    fn reader_options<const N: usize>(
        &mut self,
        options: &Options,
        asked: [WeightOption; N],
    ) -> Options {
        let mut options = Options {
            seed: self.points_seed.unwrap_or_else(|| self.seed()),
            parameter_names: self.parameters.names(),
            ..self.guarded(options)
        };
        for weight in asked {
            match self.unread_formula(weight) {
                Some(formula) => {
                    options.kept_columns.extend(formula.terms().into_iter().map(Kept::Term))
                }
                None => options.weight_columns.extend(weight.1.cloned()),
            }
        }
        options
    }

    fn points_of_file<const N: usize>(
        &self,
        dataset: Dataset,
        source: &Path,
        asked: [WeightOption; N],
    ) -> (PointSet<N>, [Option<Weight>; N]) {
        let (mut terms, mut groups) = (Vec::new(), None);
        for kept in dataset.kept {
            match kept {
                Values::Name(names) => groups = Some(names),
                Values::Real(values) => terms.push(values),
                _ => {}
            }
        }
        let of_weights = asked.iter().filter_map(|weight| self.unread_formula(*weight));
        let of_weights: usize = of_weights.map(|formula| formula.terms().len()).sum();
        let conditions = terms.drain(..terms.len() - of_weights).collect();
        let mut plain = dataset.weights.into_iter();
        let weights = asked.map(|weight| match self.unread_formula(weight) {
            Some(formula) => {
                let own = terms.drain(..formula.terms().len()).collect();
                Some(Weight::Terms(formula, own))
            }
            None => weight.1.and_then(|_| plain.next()).map(Weight::Values),
        });
        let set = PointSet {
            groups,
            conditions,
            ids: dataset.ids,
            is_table: !dataset.columns.is_empty(),
            projection: dataset.projection,
            ..PointSet::new(Arc::new(dataset.points), source.file_name().unwrap_or_default())
        };
        (set, weights)
    }

    fn points_in_memory<const N: usize>(
        &mut self,
        points: Arc<Points>,
        source: &Path,
        asked: [WeightOption; N],
    ) -> (PointSet<N>, [Option<Weight>; N]) {
        let weights =
            asked.map(|weight @ (option, text)| match text.and_then(|_| self.take(option))? {
                Input::Weights(values) => Some(Weight::Values(values)),
                Input::Terms(terms) => Some(Weight::Terms(self.unread_formula(weight)?, terms)),
                _ => None,
            });
        let mut set = PointSet::new(points, source.as_os_str());
        if let Some(Input::Groups(groups)) = self.take("by") {
            set.groups = Some(groups);
        }
        if let Some(Input::Terms(conditions)) = self.take("where") {
            set.conditions = conditions;
        }
        if let Some(Input::Names(ids)) = self.take("ids") {
            set.ids = Some(ids);
        }
        (set, weights)
    }
}

/// A sentence with the range of each coordinate, unless there are no points.
fn extent(dataset: &Dataset) -> Option<String> {
    let [low, high] = dataset.bounds()?;
    let names = nearish_io::write::coordinate_names(&dataset.points);
    let range = |axis: usize| {
        // The ends get three digits of their difference.
        let decimals = (2.0 - (high[axis] - low[axis]).log10().floor()).clamp(0.0, 12.0) as usize;
        let end = |x: f64| if x.abs() < 1e15 { format!("{x:.decimals$}") } else { rounded(x) };
        format!("{} from {} to {}", names[axis], end(low[axis]), end(high[axis]))
    };
    Some(format!("The points have {}.", (0..low.len()).map(range).collect::<Vec<_>>().join(", ")))
}

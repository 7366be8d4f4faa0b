//! Points from files, and from tables in memory.

use std::path::{Path, PathBuf};

use nearish::graph::Positions;
use nearish::internal::UnreadFormula;
use nearish_io::write::{Categories, Values};
use nearish_io::{Dataset, Error, Frame, Ids, Kept, Notes, Options, Projection, Series, Weight};
use nearish_jobs::{ReadOptions, keywords};
use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::job::parse_json;
use crate::points::{Names, Points};
use crate::runtime::{exception, run};
use crate::spread::column;

/// The points, their names, the wanted columns, the center of their projection, the notes and the
/// warnings, the files that were read, and the number of rows if some were left out.
type Read<'py> = (
    Points,
    Option<Names>,
    Vec<Bound<'py, PyAny>>,
    Option<[f64; 2]>,
    [Vec<String>; 2],
    Vec<PathBuf>,
    usize,
);

/// The path of a file, or a table: its columns with whether each is numeric, its number of rows,
/// its geometries, and a function that gives a column.
#[derive(FromPyObject)]
pub(crate) enum Source {
    Table(Vec<(String, bool)>, usize, Option<(usize, String)>, Py<PyAny>),
    File(PathBuf),
}

/// A column from an array of numbers, or from a list of bytes and `None`.
fn series_of(values: &Bound<'_, PyAny>) -> PyResult<Series> {
    if let Ok(numbers) = values.extract::<PyReadonlyArray1<f64>>() {
        return Ok(Series::Real(numbers.as_array().to_vec()));
    }
    let all: Vec<Option<PyBackedBytes>> = values.extract()?;
    Ok(Series::Bytes(all.into_iter().map(|one| one.map(|bytes| bytes.to_vec())).collect()))
}

/// The columns of a table, from a list of their names and values.
pub(crate) fn named_series(columns: &Bound<'_, PyAny>) -> PyResult<Vec<(String, Series)>> {
    let columns: Vec<(String, Bound<'_, PyAny>)> = columns.extract()?;
    columns.into_iter().map(|(name, values)| Ok((name, series_of(&values)?))).collect()
}

fn series(fetch: &Py<PyAny>, column: usize, as_text: bool) -> nearish_io::Result<Series> {
    let fetched = Python::attach(|py| series_of(&fetch.bind(py).call1((column, as_text))?));
    // Wrapped like the exception of a kernel function, it reaches the caller unchanged.
    fetched.map_err(|raised| Error::from(nearish::Error::Function(raised.into())))
}

impl Source {
    /// Reads a `file` or a `table`, whichever this is.
    fn read<T>(
        &self,
        options: &Options,
        file: fn(&Path, &Options) -> nearish_io::Result<T>,
        table: fn(&Frame, &Options) -> nearish_io::Result<T>,
    ) -> nearish_io::Result<T> {
        match self {
            Self::File(path) => file(path, options),
            Self::Table(columns, rows, geometry, fetch) => {
                let (columns, geometry) = (columns.clone(), geometry.clone());
                let fetch = &|column, as_text| series(fetch, column, as_text);
                table(&Frame { columns, rows: *rows, geometry, fetch }, options)
            }
        }
    }
}

/// The hidden degrees, the positions, and the beta and the mu of their file. The positions are
/// empty, or hold one angle or three coordinates for each node.
#[derive(FromPyObject, IntoPyObject)]
pub(crate) struct HiddenDegrees<'py>(
    Bound<'py, PyArray1<f64>>,
    Bound<'py, PyArray1<f64>>,
    Option<f64>,
    Option<f64>,
);

impl From<HiddenDegrees<'_>> for nearish_io::HiddenDegrees {
    fn from(HiddenDegrees(kappa, places, beta, mu): HiddenDegrees) -> Self {
        let [kappa, places] = [kappa, places].map(|array| array.readonly().as_array().to_vec());
        let positions = match places.len() {
            0 => Positions::Random,
            count if count == kappa.len() => Positions::Angles(places),
            _ => Positions::Directions(places.as_chunks().0.to_vec()),
        };
        Self { kappa, positions, ids: None, beta, mu, notes: Default::default() }
    }
}

/// The nodes of an S¹ model, their names, and warnings.
#[pyfunction]
pub(crate) fn read_hidden(
    py: Python<'_>,
    source: Source,
    id_column: Option<String>,
    columns: Option<Vec<String>>,
    threads: usize,
) -> PyResult<(HiddenDegrees<'_>, Option<Names>, Vec<String>)> {
    let options = Options { id_column, columns, ..Options::default() };
    let all = run(py, threads, || {
        source.read(&options, nearish_io::load_hidden_degrees, nearish_io::read_hidden_frame)
    })?;
    let places = match all.positions {
        Positions::Angles(angles) => angles,
        Positions::Directions(vectors) => vectors.into_flattened(),
        _ => Vec::new(),
    };
    let nodes =
        HiddenDegrees(all.kappa.into_pyarray(py), places.into_pyarray(py), all.beta, all.mu);
    Ok((nodes, all.ids.map(Names::from), all.notes.warnings))
}

/// The columns to read beside the points, in the order in which they are returned. The `parameters`
/// are the names that no column may have.
#[derive(FromPyObject)]
pub(crate) struct Wanted {
    weights: Vec<String>,
    terms: Vec<String>,
    labels: Vec<String>,
    extras: Vec<String>,
    parameters: Vec<String>,
}

impl Wanted {
    fn added_to(self, options: Options) -> Options {
        let (terms, labels) =
            (self.terms.into_iter().map(Kept::Term), self.labels.into_iter().map(Kept::Label));
        let kept_columns =
            terms.chain(labels).chain(self.extras.into_iter().map(Kept::Any)).collect();
        Options {
            weight_columns: self.weights,
            kept_columns,
            parameter_names: self.parameters,
            ..options
        }
    }
}

fn read_options(json: &str) -> nearish_io::Result<Options> {
    keywords::parse::<ReadOptions>(&parse_json(json)?)?.for_reader()
}

#[pyfunction]
pub(crate) fn read<'py>(
    py: Python<'py>,
    source: Source,
    options: &str,
    wanted: Wanted,
    projection: Option<[f64; 2]>,
    seed: u64,
    threads: usize,
) -> PyResult<Read<'py>> {
    let projection = projection.map(Projection::at);
    let options = read_options(options).map_err(exception)?;
    let options = Options { seed, projection, ..wanted.added_to(options) };
    let Dataset { points, ids, weights, kept, projection, notes, .. } =
        run(py, threads, || source.read(&options, nearish_io::load, nearish_io::read_frame))?;
    let values = weights.into_iter().map(Values::Real).chain(kept);
    let values = values.map(|values| column(py, values)).collect::<PyResult<_>>()?;
    let row_count = ids.as_ref().and_then(Ids::row_count).unwrap_or(0);
    Ok((
        Points(points.into()),
        ids.map(Names::from),
        values,
        projection.map(|map| map.center),
        [notes.notes, notes.warnings],
        options.guard.inputs(),
        row_count,
    ))
}

/// Every column of a file as text, with its name.
#[pyfunction]
pub(crate) fn read_columns(
    py: Python<'_>,
    source: PathBuf,
    options: &str,
) -> PyResult<Vec<(String, Vec<String>)>> {
    let columns = run(py, 0, || nearish_io::load_columns(&source, &read_options(options)?))?;
    Ok(columns
        .into_iter()
        .map(|(name, texts)| (name, texts.iter().map(String::from).collect()))
        .collect())
}

/// What `nearish info --json` prints.
#[pyfunction]
pub(crate) fn describe(py: Python<'_>, source: PathBuf, options: &str) -> PyResult<String> {
    let options = read_options(options).map_err(exception)?;
    run(py, 0, || nearish_io::describe(&source, &options))
        .map(|info| serde_json::json!(info).to_string())
}

/// What a `formula` reads of the columns, if it has one of these `parameters`.
#[pyfunction]
pub(crate) fn weight_terms(formula: &str, parameters: Vec<String>) -> Option<Vec<String>> {
    let parameters: Vec<&str> = parameters.iter().map(String::as_str).collect();
    UnreadFormula::new("weight", formula, &parameters).map(|formula| formula.terms())
}

/// The values that a `formula` gives, and warnings. The table has so many `rows`, and columns with
/// these `names`. `column` returns one by its number, and as text if it is asked to. Unless the
/// formula `is_term` of another, its values must be weights.
#[pyfunction]
pub(crate) fn weigh<'py>(
    formula: &str,
    is_term: bool,
    names: Vec<String>,
    rows: usize,
    column: &Bound<'py, PyAny>,
) -> PyResult<(Bound<'py, PyArray1<f64>>, Vec<String>)> {
    let weight = Weight::among(names, formula, &[]).map_err(exception)?;
    let (mut weight, mut notes) =
        (if is_term { weight.unchecked() } else { weight }, Notes::default());
    let texts = |number: usize| {
        let texts = column.call1((number, true)).and_then(|all| all.extract::<Vec<String>>());
        let texts = texts.map_err(|raised| Error::from(nearish::Error::Function(raised.into())))?;
        Ok(Categories::of(&Ids::from_iter(texts)))
    };
    weight.read_texts(texts, &mut notes).map_err(exception)?;
    let fetch = |number: &usize| {
        Ok(column.call1((number, false))?.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
    };
    let columns: Vec<Vec<f64>> = weight.columns.iter().map(fetch).collect::<PyResult<_>>()?;
    let values = || {
        weight.values(
            rows,
            |row, slot| columns[slot][row],
            |row| row,
            |row| format!("row {row} (from 0)"),
        )
    };
    Ok((run(column.py(), 0, values)?.into_pyarray(column.py()), notes.warnings))
}

//! Points from files, and from tables in memory.

use std::path::{Path, PathBuf};

use nearish::graph::Positions;
use nearish_io::{Dataset, Error, Frame, Ids, Options, Projection, Series, Weight};
use nearish_jobs::{ReadOptions, keywords};
use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::job::parse_json;
use crate::points::{Names, Points};
use crate::runtime::{exception, run};

/// The points, their names, the wanted weights, the center of their projection, the notes and the
/// warnings, the files that were read, and the number of rows if some were left out.
type Read<'py> = (
    Points,
    Option<Names>,
    Vec<Bound<'py, PyArray1<f64>>>,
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

fn series(fetch: &Py<PyAny>, column: usize, as_text: bool) -> nearish_io::Result<Series> {
    let fetched = Python::attach(|py| {
        let values = fetch.bind(py).call1((column, as_text))?;
        match values.extract::<PyReadonlyArray1<f64>>() {
            Ok(numbers) => Ok(Series::Real(numbers.as_array().to_vec())),
            Err(_) => {
                let all: Vec<Option<PyBackedBytes>> = values.extract()?;
                PyResult::Ok(Series::Bytes(
                    all.into_iter().map(|one| one.map(|bytes| bytes.to_vec())).collect(),
                ))
            }
        }
    });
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

fn read_options(json: &str) -> nearish_io::Result<Options> {
    keywords::parse::<ReadOptions>(&parse_json(json)?)?.for_reader()
}

#[pyfunction]
pub(crate) fn read<'py>(
    py: Python<'py>,
    source: Source,
    options: &str,
    columns: Vec<String>,
    projection: Option<[f64; 2]>,
    seed: u64,
    threads: usize,
) -> PyResult<Read<'py>> {
    let projection = projection.map(Projection::at);
    let options = read_options(options).map_err(exception)?;
    let options = Options { weight_columns: columns, seed, projection, ..options };
    let Dataset { points, ids, weights, projection, notes, .. } =
        run(py, threads, || source.read(&options, nearish_io::load, nearish_io::read_frame))?;
    let weights = weights.into_iter().map(|column| column.into_pyarray(py)).collect();
    let row_count = ids.as_ref().and_then(Ids::row_count).unwrap_or(0);
    Ok((
        Points(points.into()),
        ids.map(Names::from),
        weights,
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

/// The weights that a `formula` gives, in a table whose columns have these `names`. `column`
/// returns the values of one by its number.
#[pyfunction]
pub(crate) fn weigh<'py>(
    formula: &str,
    names: Vec<String>,
    column: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let weight = Weight::among(names, formula).map_err(exception)?;
    let fetch = |number: &usize| {
        Ok(column.call1((number,))?.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
    };
    let columns: Vec<Vec<f64>> = weight.columns.iter().map(fetch).collect::<PyResult<_>>()?;
    let rows = columns.iter().map(Vec::len).min().unwrap_or(0);
    let values =
        || weight.values(rows, |row, slot| columns[slot][row], |row| format!("row {row} (from 0)"));
    Ok(run(column.py(), 0, values)?.into_pyarray(column.py()))
}

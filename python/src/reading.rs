//! Points from files, and from tables in memory.

use std::path::PathBuf;

use nearish_io::{Dataset, Error, Frame, Options, Series, Weight};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::keywords::read_options;
use crate::points::{Names, Points};
use crate::runtime::{exception, run};

/// The points, their names, the wanted weights, the center of their projection, and the notes and
/// warnings.
type Read<'py> =
    (Points, Option<Names>, Vec<Bound<'py, PyArray1<f64>>>, Option<[f64; 2]>, [Vec<String>; 2]);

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
    // The exception reaches the caller as that of a kernel function does.
    fetched.map_err(|raised| Error::from(nearish::Error::Function(raised.into())))
}

#[pyfunction]
pub(crate) fn read<'py>(
    source: Source,
    options: &Bound<'py, PyDict>,
    columns: Vec<String>,
    seed: u64,
    threads: usize,
) -> PyResult<Read<'py>> {
    let (py, options) =
        (options.py(), Options { weight_columns: columns, seed, ..read_options(options)? });
    let Dataset { points, ids, weights, projection, notes, .. } =
        run(py, threads, || match &source {
            Source::File(path) => nearish_io::load(path, &options),
            Source::Table(columns, rows, geometry, fetch) => {
                let fetch = &|column, as_text| series(fetch, column, as_text);
                nearish_io::read_frame(
                    &Frame {
                        columns: columns.clone(),
                        rows: *rows,
                        geometry: geometry.clone(),
                        fetch,
                    },
                    &options,
                )
            }
        })?;
    let weights = weights.into_iter().map(|column| column.into_pyarray(py)).collect();
    Ok((
        Points(points),
        ids.map(Names::from),
        weights,
        projection.map(|map| map.center),
        [notes.notes, notes.warnings],
    ))
}

/// What `nearish info --json` prints.
#[pyfunction]
pub(crate) fn describe(
    py: Python<'_>,
    source: PathBuf,
    options: &Bound<'_, PyDict>,
) -> PyResult<String> {
    let options = read_options(options)?;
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

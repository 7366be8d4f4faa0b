//! Point sets, from arrays and from files.

use std::path::PathBuf;

use nearish::Space;
use nearish_io::write::{Format, coordinate_names, write_points};
use nearish_io::{Ids, Options, Output, SpaceName, Staged, Weight};
use numpy::ndarray::{Array2, ArrayView2};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords::read_options;
use crate::runtime::{exception, run};

/// Checked points, which never change.
#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Points(pub(crate) nearish::Points);

/// A vector as an array with `columns` columns, without a copy.
pub(crate) fn rows<T: numpy::Element>(
    py: Python<'_>,
    values: Vec<T>,
    columns: usize,
) -> Bound<'_, PyArray2<T>> {
    let array = Array2::from_shape_vec((values.len() / columns, columns), values);
    array.expect("the values fill whole rows").into_pyarray(py)
}

#[pymethods]
impl Points {
    #[new]
    fn new(
        py: Python<'_>,
        coordinates: PyReadonlyArray2<f64>,
        space: &str,
        period: Option<Vec<f64>>,
        weights: Option<PyReadonlyArray1<f64>>,
        threads: usize,
    ) -> PyResult<Self> {
        let space = space
            .parse::<SpaceName>()
            .and_then(|name| name.with_period(period.as_deref()))
            .map_err(exception)?;
        let array = coordinates.as_array();
        let mut flat = nearish::internal::advised(Vec::with_capacity(array.len()));
        match array.as_slice() {
            Some(values) => flat.extend_from_slice(values),
            None => flat.extend(array.iter()),
        }
        let (dimension, weights) =
            (array.ncols(), weights.map(|weights| weights.as_array().to_vec()));
        run(py, threads, || {
            let points = nearish::Points::from_flat(space, dimension, flat)?;
            weights.into_iter().try_fold(points, nearish::Points::with_weights).map(Self)
        })
    }

    /// A read-only view of the coordinates.
    #[getter]
    fn coordinates<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let points = &this.get().0;
        let view = ArrayView2::from_shape((points.len(), points.dimension()), points.coordinates());
        let view = view.expect("the coordinates fill whole rows");
        // SAFETY: the array keeps `this` alive, and a frozen class never moves or changes its data.
        let array = unsafe { PyArray2::borrow_from_array(&view, this.clone().into_any()) };
        array.getattr("flags")?.setattr("writeable", false)?;
        Ok(array)
    }

    #[getter]
    fn space(&self) -> &'static str {
        self.0.space().name()
    }

    /// The columns that the coordinates are written in.
    #[getter]
    fn axes(&self) -> Vec<&'static str> {
        coordinate_names(&self.0).to_vec()
    }

    #[getter]
    fn period(&self) -> Option<Vec<f64>> {
        match self.0.space() {
            Space::Torus(period) => Some(period.clone()),
            _ => None,
        }
    }

    #[getter]
    fn weights<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<f64>>> {
        self.0.weights().map(|weights| PyArray1::from_slice(py, weights))
    }

    fn write(
        &self,
        py: Python<'_>,
        path: PathBuf,
        format: Option<&str>,
        ids: Option<Vec<String>>,
    ) -> PyResult<()> {
        run(py, 0, || {
            let (format, ids) =
                (Format::choose(Format::POINTS, format, Some(&path))?, ids.map(Ids::from_iter));
            let mut output = Output::create(Some(&path))?;
            write_points(&mut output, format, &self.0, ids.as_ref())?;
            Staged::commit([output.finish()?], &[])
        })
    }
}

type Read<'py> = (Points, Option<Vec<String>>, Vec<Bound<'py, PyArray1<f64>>>, Vec<String>);

/// The points of a source, their ids, the wanted columns, and the warnings.
#[pyfunction]
pub(crate) fn read<'py>(
    py: Python<'py>,
    source: PathBuf,
    options: &Bound<'py, PyDict>,
    columns: Vec<String>,
    seed: u64,
    threads: usize,
) -> PyResult<Read<'py>> {
    let options = Options { weight_columns: columns, seed, ..read_options(options)? };
    let data = run(py, threads, || nearish_io::load(&source, &options))?;
    let ids = data.ids.map(|ids| ids.iter().map(String::from).collect());
    let columns = data.weights.into_iter().map(|column| column.into_pyarray(py)).collect();
    Ok((Points(data.points), ids, columns, data.notes.warnings))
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

/// The numbers of the coordinate columns and the name of their space, if the names tell them.
#[pyfunction]
pub(crate) fn coordinate_columns(
    names: Vec<String>,
    space: Option<&str>,
) -> PyResult<Option<(Vec<usize>, String)>> {
    let found = space
        .map(str::parse)
        .transpose()
        .and_then(|space| nearish_io::coordinate_columns(names, space));
    Ok(found
        .map_err(exception)?
        .map(|(columns, space)| (columns, format!("{space:?}").to_lowercase())))
}

/// The weights that a `formula` gives, in a table whose columns have these `names`. `column` returns
/// the values of one by its number.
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

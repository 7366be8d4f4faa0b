//! Point sets, and their names.

use std::path::PathBuf;
use std::sync::Arc;

use nearish::Space;
use nearish_io::write::{Format, write_points};
use nearish_io::{Ids, Output, SpaceName, Staged};
use numpy::ndarray::{Array2, ArrayView2};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::runtime::{exception, run};

/// Checked points, which never change.
#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Points(pub(crate) Arc<nearish::Points>);

/// The names of points: their ids, or their row numbers if some rows were left out.
#[derive(FromPyObject, IntoPyObject)]
pub(crate) enum Names {
    Ids(Vec<String>),
    Rows(Vec<u32>),
}

impl From<Ids> for Names {
    fn from(ids: Ids) -> Self {
        ids.rows().map_or_else(
            || Self::Ids(ids.iter().map(String::from).collect()),
            |rows| Self::Rows(rows.to_vec()),
        )
    }
}

impl From<Names> for Ids {
    fn from(names: Names) -> Self {
        match names {
            Names::Ids(ids) => Self::from_iter(ids),
            Names::Rows(rows) => Self::of_rows(rows, 0),
        }
    }
}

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
            weights
                .into_iter()
                .try_fold(points, nearish::Points::with_weights)
                .map(|points| Self(points.into()))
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
        ids: Option<Names>,
    ) -> PyResult<()> {
        run(py, 0, || {
            let (format, ids) =
                (Format::choose(Format::POINTS, format, Some(&path))?, ids.map(Ids::from));
            let mut output = Output::create(Some(&path), &Default::default())?;
            write_points(&mut output, format, &self.0, ids.as_ref())?;
            Staged::commit([output.finish()?], &[])
        })
    }
}

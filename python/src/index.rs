//! Kernels and queries.

use nearish::internal::{Cap, Spacing, cap_warning, length_warning, scan_warning};
use nearish_jobs::{CountOptions, counts, linked};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::points::Points;
use crate::runtime::{exception, run};

#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Kernel(pub(crate) nearish::Kernel);

#[pymethods]
impl Kernel {
    /// `kernel` is a formula, or a function from an array to an array of the same length.
    #[new]
    fn new(kernel: Bound<'_, PyAny>, hazard: bool, odds: bool) -> PyResult<Self> {
        let linked = |kernel| linked(kernel, hazard, odds).map(Self).map_err(exception);
        if let Ok(formula) = kernel.extract::<String>() {
            return linked(nearish::Kernel::parse(&formula).map_err(exception)?);
        }
        let function = kernel.unbind();
        let call = move |values: &mut [f64]| {
            let call = |py: Python<'_>| {
                let result = function.bind(py).call1((PyArray1::from_slice(py, values),))?;
                let result = result.extract::<PyReadonlyArray1<f64>>()?;
                values.iter_mut().zip(result.as_array()).for_each(|(value, new)| *value = *new);
                PyResult::Ok(())
            };
            Ok(Python::attach(call)?)
        };
        linked(nearish::Kernel::from_batch_fn(call))
    }

    fn with_c(&self, c: f64) -> Self {
        Self(self.0.with_c(c))
    }
}

#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Index {
    index: nearish::Index,
    spacing: std::sync::OnceLock<Option<Spacing>>,
    #[pyo3(get)]
    points: Py<Points>,
}

/// A fixed count, and whether it is drawn with replacement, is relative, and may fall short.
type Draw = (Option<u32>, bool, bool, bool);

fn fixed_count((count, replace, relative, at_most): Draw) -> PyResult<Option<nearish::Count>> {
    CountOptions { replace, relative, at_most }.of(count).map_err(exception)
}

/// The number of each of some `queries`, if each leaves out the point with that number.
fn own_numbers(queries: &nearish::Points, exclude_self: bool) -> Option<Vec<u32>> {
    exclude_self.then(|| (0..queries.len() as u32).collect())
}

/// How many neighborhoods to draw for each query, and of which size.
#[derive(FromPyObject)]
struct Draws<'py> {
    #[pyo3(item)]
    repeat: usize,
    #[pyo3(item)]
    draw: Draw,
    /// The count of each query, if they differ.
    #[pyo3(item)]
    each: Option<PyReadonlyArray1<'py, u32>>,
    #[pyo3(item)]
    exclude_self: bool,
}

type Csr<'py> =
    (Bound<'py, PyArray1<usize>>, Bound<'py, PyArray1<u32>>, Option<Bound<'py, PyArray1<f64>>>);

#[pymethods]
impl Index {
    #[new]
    fn new(py: Python<'_>, points: Py<Points>, method: &str, threads: usize) -> PyResult<Self> {
        let index =
            run(py, threads, || nearish::Index::with_method(&points.get().0, method.parse()?))?;
        Ok(Self { index, spacing: Default::default(), points })
    }

    /// The warnings if this `kernel` does not suit the points, or makes draws look at all of them.
    fn warnings(&self, py: Python<'_>, kernel: &Kernel) -> PyResult<Vec<String>> {
        run(py, 1, || {
            let spacing = *self.spacing.get_or_init(|| Spacing::of(&self.index));
            let lengths =
                spacing.and_then(|spacing| length_warning(&self.index, &kernel.0, spacing));
            Ok::<_, nearish::Error>(
                lengths.into_iter().chain(scan_warning(&self.index, &kernel.0)).collect(),
            )
        })
    }

    /// The warning if a fixed count for these `queries` is distorted by the cap at 1.
    fn cap_warnings(&self, queries: &Points, kernel: &Kernel) -> Vec<String> {
        Vec::from_iter(cap_warning(&self.index, &kernel.0, &queries.0, false, Cap::Count))
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        point: Vec<f64>,
        kernel: &Kernel,
        seed: u64,
        draw: Draw,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let count = fixed_count(draw)?;
        Ok(py
            .detach(|| nearish::internal::sample_one(&self.index, &point, &kernel.0, count, seed))
            .map_err(exception)?
            .into_pyarray(py))
    }

    fn expected<'py>(
        &self,
        queries: &Bound<'py, Points>,
        kernel: &Kernel,
        tolerance: f64,
        exclude_self: bool,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, queries) = (queries.py(), &queries.get().0);
        let (batch, excluded) =
            (self.index.batch(queries, &kernel.0, 0), own_numbers(queries, exclude_self));
        let batch = excluded.as_deref().map_or(batch, |points| batch.excluding(points));
        Ok(run(py, threads, || batch.expected(tolerance))?.into_pyarray(py))
    }

    /// The offsets of the rows, their neighbors, and their distances if those are wanted.
    fn sample_many<'py>(
        &self,
        queries: &Bound<'py, Points>,
        kernel: &Kernel,
        draws: Draws<'py>,
        distances: bool,
        seed: u64,
        threads: usize,
    ) -> PyResult<Csr<'py>> {
        let (py, queries, points) = (queries.py(), &queries.get().0, &self.points.get().0);
        let (repeat, count) = (draws.repeat, fixed_count(draws.draw)?);
        let each = draws.each.as_ref().map(|each| each.as_array().to_vec());
        let excluded = own_numbers(queries, draws.exclude_self);
        let batch = self.index.batch(queries, &kernel.0, seed).repeat(repeat);
        let batch = excluded.as_deref().map_or(batch, |points| batch.excluding(points));
        let ((offsets, ids), distances) = run(py, threads, || {
            let found = count
                .map_or(batch, |count| batch.count(counts(count, each.as_deref())))
                .collect()?;
            let pairs = found
                .iter()
                .enumerate()
                .flat_map(|(row, ids)| ids.iter().map(move |id| (row / repeat, *id as usize)));
            let measure =
                |(query, id)| points.space().distance(queries.point(query), points.point(id));
            let distances = distances.then(|| pairs.map(measure).collect::<Vec<_>>());
            Ok::<_, nearish::Error>((found.into_csr(), distances))
        })?;
        Ok((
            offsets.into_pyarray(py),
            ids.into_pyarray(py),
            distances.map(|all| all.into_pyarray(py)),
        ))
    }
}

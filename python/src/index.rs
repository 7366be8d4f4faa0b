//! Kernels and queries.

use nearish::internal::{Cap, Spacing, cap_warning, length_warning, scan_warning};
use nearish_jobs::{fixed_count, linked};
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
        draw: (Option<u32>, bool, bool),
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let (count, replace, relative) = draw;
        let count = fixed_count(count, replace, relative).map_err(exception)?;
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
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, queries) = (queries.py(), &queries.get().0);
        Ok(run(py, threads, || self.index.expected(queries, &kernel.0, tolerance))?
            .into_pyarray(py))
    }

    /// The offsets of the rows, their neighbors, and their distances if those are wanted.
    fn sample_many<'py>(
        &self,
        queries: &Bound<'py, Points>,
        kernel: &Kernel,
        draws: (usize, Option<u32>, bool, bool),
        distances: bool,
        seed: u64,
        threads: usize,
    ) -> PyResult<Csr<'py>> {
        let (py, queries, points) = (queries.py(), &queries.get().0, &self.points.get().0);
        let (repeat, count, replace, relative) = draws;
        let batch = self.index.batch(queries, &kernel.0, seed).repeat(repeat);
        let count = fixed_count(count, replace, relative).map_err(exception)?;
        let ((offsets, ids), distances) = run(py, threads, || {
            let found = count.map_or(batch, |count| batch.count(count)).collect()?;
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

//! Outbreaks.

use std::path::PathBuf;

use nearish::spread::{Model, Simulation};
use nearish_io::{Ids, Result};
use nearish_jobs::{Outbreaks, Tables};
use numpy::{PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::index::{Index, Kernel};
use crate::keywords::model_options;
use crate::points::rows;
use crate::runtime::{exception, run};

/// A model on its population.
#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Spread {
    index: Py<Index>,
    model: Model,
    seed: u64,
    threads: usize,
}

/// The map, the animation and the report.
type Pictures = (Vec<u8>, Vec<u8>, String);

impl Spread {
    fn simulation(&self) -> Result<Simulation<'_>> {
        Ok(Simulation::new(&self.index.get().index, &self.model, self.seed)?)
    }
}

#[pymethods]
impl Spread {
    #[new]
    fn new(
        index: Py<Index>,
        kernel: &Kernel,
        options: &Bound<'_, PyDict>,
        infectivity: Option<PyReadonlyArray1<f64>>,
        seed: u64,
        threads: usize,
    ) -> PyResult<Self> {
        let mut model = model_options(options)?.model(kernel.0.clone()).map_err(exception)?;
        model.infectivity = infectivity.map(|weights| weights.as_array().to_vec());
        Ok(Self { index, model, seed, threads })
    }

    /// The three tables for the runs from `first` up to `end`.
    fn tables<'py>(
        &self,
        py: Python<'py>,
        first: u64,
        end: u64,
        cases: bool,
    ) -> PyResult<Vec<Bound<'py, PyArray2<i64>>>> {
        let Tables { curve, summary, cases } =
            run(py, self.threads, || Tables::of(&self.simulation()?.trace(cases), first..end))?;
        Ok(vec![rows(py, curve, 8), rows(py, summary, 4), rows(py, cases, 4)])
    }

    /// Runs the outbreaks for their map, animation and report, and fills `folder` if there is one.
    ///
    /// `labels` are the population's name, the call that repeats the runs, and the points' ids.
    fn present(
        &self,
        py: Python<'_>,
        runs: u64,
        labels: (String, String, Option<Vec<String>>),
        folder: Option<PathBuf>,
        cases: bool,
        pictures: bool,
    ) -> PyResult<Option<Pictures>> {
        let pictures = run(py, self.threads, || {
            let ((name, command, ids), simulation) = (&labels, self.simulation()?);
            let ids = ids.as_ref().map(Ids::from_iter);
            let outbreaks =
                Outbreaks { simulation, seed: self.seed, runs, name, command, ids: ids.as_ref() };
            outbreaks.present(folder.as_deref(), cases, pictures)
        })?;
        Ok(pictures.map(|pictures| (pictures.map, pictures.animation, pictures.report)))
    }
}

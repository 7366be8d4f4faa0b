//! Outbreaks.

use std::path::PathBuf;

use nearish::spread::{Model, Simulation};
use nearish_io::{FirstCases, Ids, Options, Policies};
use nearish_jobs::{LocalR, Outbreaks, Products, Tables};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::index::{Index, Kernel};
use crate::keywords::model_options;
use crate::points::{Names, rows};
use crate::runtime::{exception, run};

self_cell::self_cell!(
    /// A simulation, with the index and the model that it borrows.
    struct Ready {
        owner: (Py<Index>, Model),
        #[covariant]
        dependent: Simulation,
    }
);

/// A model on its population, with the policies to compare.
#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Spread {
    ready: Ready,
    policies: Option<Policies>,
    seed: u64,
    pub(crate) threads: usize,
}

/// The maps, the animations, the report, and the map of local R.
type Pictures = (Vec<Vec<u8>>, Vec<Vec<u8>>, String, Option<Vec<u8>>);
/// The population's name, the call that repeats the runs, the names of the weights, and the ids.
type Labels = (String, String, [Option<String>; 3], Option<Names>);
type Table<'py, T> = Bound<'py, PyArray2<T>>;
type AllTables<'py> = (Table<'py, i64>, Table<'py, f64>, Table<'py, i64>, Table<'py, i64>);

impl Spread {
    pub(crate) fn simulation(&self) -> &Simulation<'_> {
        self.ready.borrow_dependent()
    }
}

#[pymethods]
impl Spread {
    /// `weights` are the infectivity and the size, and `policies` the name and the text of their
    /// file.
    #[new]
    fn new(
        index: Py<Index>,
        kernel: &Kernel,
        options: &Bound<'_, PyDict>,
        weights: [Option<PyReadonlyArray1<f64>>; 2],
        policies: Option<(String, String)>,
        seed: u64,
        threads: usize,
    ) -> PyResult<Self> {
        let (py, options) = (options.py(), model_options(options)?);
        let mut model =
            options.model(kernel.0.clone(), index.get().index.space()).map_err(exception)?;
        [model.infectivity, model.sizes] =
            weights.map(|given| given.map(|all| all.as_array().to_vec()));
        run(py, threads, || {
            let policies =
                policies.map(|(source, text)| Policies::parse(&source, &text)).transpose()?;
            options.solve(&index.get().index, &mut model)?;
            let ready = Ready::try_new((index, model), |(index, model)| {
                options.simulation(&index.get().index, model, seed)
            })?;
            Ok::<_, nearish_io::Error>(Self { ready, policies, seed, threads })
        })
    }

    /// The value of the kernel's unknown.
    #[getter]
    fn c(&self) -> Option<f64> {
        self.simulation().model().kernel.c()
    }

    fn local_r<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(run(py, self.threads, || self.simulation().local_r())?.into_pyarray(py))
    }

    /// The curve, the summary, the cases and the risk for the runs from `first` up to `end`.
    fn tables<'py>(
        &self,
        py: Python<'py>,
        first: u64,
        end: u64,
        cases: bool,
        risk: bool,
    ) -> PyResult<AllTables<'py>> {
        let (simulation, policies) =
            (self.simulation().clone().trace(cases), self.policies.as_ref());
        let Tables { curve, summary, cases, risk } =
            run(py, self.threads, || Tables::of(&simulation, policies, first..end, risk))?;
        let lead = usize::from(policies.is_some());
        Ok((
            rows(py, curve, lead + 8),
            rows(py, summary, Tables::SUMMARY),
            rows(py, cases, lead + 4),
            rows(py, risk, 3),
        ))
    }

    /// Runs the outbreaks for their pictures, and fills `folder` if there is one. `wanted` says
    /// whether to make the cases, the risk and the pictures.
    fn present(
        &self,
        py: Python<'_>,
        runs: u64,
        labels: Labels,
        folder: Option<PathBuf>,
        wanted: [bool; 3],
        local_r: Option<PyReadonlyArray1<f64>>,
    ) -> PyResult<Option<Pictures>> {
        let ((name, command, weights, ids), [cases, risk, pictures]) = (labels, wanted);
        let (ids, points) = (ids.map(Ids::from), &self.ready.borrow_owner().0.get().points.get().0);
        let outbreaks = Outbreaks {
            simulation: self.simulation().clone(),
            policies: self.policies.as_ref(),
            seed: self.seed,
            runs,
            name: &name,
            weights,
            command: &command,
            ids: ids.as_ref(),
        };
        let values = local_r.map(|values| values.as_array().to_vec());
        let (risk, local_r) =
            (risk.then_some(points), values.as_deref().map(|values| LocalR { points, values }));
        let products = Products { folder: folder.as_deref(), cases, risk, local_r, pictures };
        let drawn = run(py, self.threads, || outbreaks.present(products))?;
        Ok(drawn.map(|drawn| (drawn.maps, drawn.animations, drawn.report, drawn.local_r)))
    }
}

/// The name and the text of a policy file, or of JSON in its place, and the names of its policies.
#[pyfunction]
pub(crate) fn read_policies(source: PathBuf) -> PyResult<((String, String), Vec<String>)> {
    let policies = Policies::read(&source).map_err(exception)?;
    let names = policies.names().map(String::from).collect();
    Ok(((policies.source, policies.text), names))
}

/// The figures of the comparison, from a summary of so many `policies`.
#[pyfunction]
pub(crate) fn compare<'py>(
    summary: PyReadonlyArray2<'py, f64>,
    policies: usize,
) -> PyResult<Table<'py, f64>> {
    Ok(rows(summary.py(), Tables::compare(summary.as_slice()?, policies), 8))
}

/// The number and the step of some first cases, and warnings.
type Resolved = (Vec<(u32, u32)>, Vec<String>);

/// Finds the first cases that are `given` by a path, or each by a name and a step, among `count`
/// points.
#[pyfunction]
pub(crate) fn first_cases(
    given: &Bound<'_, PyAny>,
    ids: Option<Names>,
    count: usize,
) -> PyResult<Resolved> {
    let cases = given
        .extract()
        .map(FirstCases::File)
        .or_else(|_| given.extract().map(FirstCases::Listed))?;
    let ids = ids.map(Ids::from);
    let (cases, notes) =
        run(given.py(), 1, || cases.resolve(ids.as_ref(), count, &Options::default()))?;
    Ok((cases, notes.warnings))
}

//! Outbreaks.

use std::path::PathBuf;

use nearish_io::write::{Categories, Table, Values};
use nearish_io::{Error, Guard, Ids, Result, RunBatch, StudyCall};
use nearish_jobs::spread::{self, MergeOptions, Pictures, RunSource};
use nearish_jobs::{Call, keywords};
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::job::{self, Warnings, parse_json};
use crate::points::Names;
use crate::runtime::run;

/// A model on its population, with the policies to compare.
#[pyclass(frozen, module = "nearish._native")]
pub(crate) struct Study {
    pub(crate) study: spread::Study,
    pub(crate) threads: usize,
    #[pyo3(get)]
    warnings: Vec<String>,
}

/// The maps, the animations, the report, and the map of local R.
type Drawn = (Vec<Vec<u8>>, Vec<Vec<u8>>, String, Option<Vec<u8>>);

#[pymethods]
impl Study {
    #[new]
    fn new(options: &str, inputs: &Bound<'_, PyDict>, threads: usize) -> PyResult<Self> {
        let (py, inputs) = (inputs.py(), job::inputs(inputs)?);
        let warnings = Warnings::default();
        let prepare = || spread::Study::in_memory(parse_json(options)?, inputs, &warnings);
        Ok(Self { study: run(py, threads, prepare)?, threads, warnings: warnings.into_list() })
    }

    /// The value of the kernel's unknown.
    #[getter]
    fn c(&self) -> Option<f64> {
        self.study.c()
    }

    /// The names of its points, if they have any.
    #[getter]
    fn ids(&self) -> Option<Vec<&str>> {
        self.study.ids().map(|ids| ids.iter().collect())
    }

    /// The number of its points.
    #[getter]
    fn count(&self) -> usize {
        self.study.simulation().index().len()
    }

    /// The number of runs in its part.
    #[getter]
    fn runs(&self) -> u64 {
        self.study.runs()
    }

    /// The options and the checksums of the inputs, as JSON.
    #[getter]
    fn call(&self) -> String {
        serde_json::json!(StudyCall { directory: None, ..self.study.call.clone() }).to_string()
    }

    /// Simulates the runs from `first` up to `end`, and returns their results as bytes.
    fn batch(&self, py: Python<'_>, first: u64, end: u64) -> PyResult<Vec<u8>> {
        run(py, self.threads, || self.study.batch(first..end).map(|batch| batch.encode()))
    }

    /// Each table as a dict of columns, and the warnings. The runs are simulated, unless they come as a `batch` or
    /// have been saved in the folder `resume`.
    #[pyo3(signature = (batch, resume = None))]
    fn tables<'py>(
        &self,
        py: Python<'py>,
        batch: Option<&[u8]>,
        resume: Option<PathBuf>,
    ) -> PyResult<(Bound<'py, PyDict>, Vec<String>)> {
        let warnings = Warnings::default();
        let tabulate = || {
            let source = match (batch, &resume) {
                (Some(batch), _) => RunSource::Batch(RunBatch::decode(batch)?),
                (None, Some(folder)) => RunSource::Resume(folder),
                (None, None) => RunSource::Simulate,
            };
            self.study.tables(source, &warnings)
        };
        let tables = PyDict::new(py);
        for Table { name, columns } in run(py, self.threads, tabulate)? {
            let table = PyDict::new(py);
            for (name, values) in columns {
                table.set_item(name, column(py, values)?)?;
            }
            tables.set_item(name, table)?;
        }
        Ok((tables, warnings.into_list()))
    }

    /// Simulates the first `runs` again, and draws them. The report shows the `call`.
    fn pictures(&self, py: Python<'_>, runs: u64, call: &str) -> PyResult<Drawn> {
        let Pictures { maps, animations, report, local_r } =
            run(py, self.threads, || self.study.pictures(runs, call))?;
        Ok((maps, animations, report, local_r))
    }

    /// Simulates all runs again, into a `folder`.
    fn save(
        &self,
        py: Python<'_>,
        folder: PathBuf,
        ids: Option<Names>,
        pictures: bool,
        call: &str,
        files: Vec<PathBuf>,
    ) -> PyResult<()> {
        let ids = ids.map(Ids::from);
        run(py, self.threads, || {
            self.study.save(
                &folder,
                ids.as_ref().or(self.study.ids()),
                pictures,
                call,
                &Guard::of_inputs(&files)?,
            )
        })
    }
}

/// Numbers become an array without a copy. Text becomes its distinct values and a code for each
/// row.
pub(crate) fn column(py: Python<'_>, values: Values) -> PyResult<Bound<'_, PyAny>> {
    match values {
        Values::Whole(all) | Values::Point(all) => Ok(all.into_pyarray(py).into_any()),
        Values::Date(all) => all.into_pyarray(py).call_method1("view", ("datetime64[D]",)),
        Values::Real(all) | Values::Statistic(all) => Ok(all.into_pyarray(py).into_any()),
        Values::Name(Categories { levels, codes }) | Values::Word(Categories { levels, codes }) => {
            (levels.to_vec(), codes.into_pyarray(py)).into_bound_py_any(py)
        }
    }
}

/// Joins batches of different runs.
#[pyfunction]
pub(crate) fn join_batches(py: Python<'_>, batches: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
    run(py, 1, || -> Result<Vec<u8>> {
        let mut joined = RunBatch::default();
        for batch in &batches {
            joined.join(RunBatch::decode(batch)?);
        }
        Ok(joined.encode())
    })
}

/// Raises unless these are all parts of one study. Each has its call as JSON, and its I and N.
#[pyfunction]
pub(crate) fn check_parts(py: Python<'_>, parts: Vec<(String, [u64; 2])>) -> PyResult<()> {
    run(py, 1, || {
        let parse = |(call, _): &(String, _)| {
            serde_json::from_str(call).map_err(|error| Error::data("a part", error))
        };
        let calls: Vec<StudyCall> = parts.iter().map(parse).collect::<Result<_>>()?;
        let listed = calls.iter().zip(&parts).enumerate();
        let listed = listed.map(|(at, (call, (_, place)))| (format!("parts[{at}]"), call, *place));
        spread::check_parts(&listed.collect::<Vec<_>>())
    })
}

/// Does what `nearish merge` does with these `options`, and returns its warnings.
#[pyfunction]
pub(crate) fn merge(py: Python<'_>, options: &str, threads: usize) -> PyResult<Vec<String>> {
    let warnings = Warnings::default();
    run(py, threads, || {
        let options: MergeOptions = keywords::parse(&parse_json(options)?)?;
        nearish_jobs::run(&options, Call::default(), &warnings)
    })?;
    Ok(warnings.into_list())
}

/// The names of the parameters that a study with these `options` and `inputs` is given, and the
/// number of its runs.
#[pyfunction]
pub(crate) fn parameters_of(
    options: &str,
    inputs: &Bound<'_, PyDict>,
) -> PyResult<(Vec<String>, u64)> {
    let (py, inputs) = (inputs.py(), job::inputs(inputs)?);
    run(py, 1, || spread::parameters_of(&parse_json(options)?, inputs, &Warnings::default()))
}

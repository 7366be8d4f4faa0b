//! Fits, and their folders.

use std::path::PathBuf;

use nearish_io::write::{Folder, write_columns};
use nearish_io::{Guard, Output, Result, Staged};
use nearish_jobs::Call;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::job::{Warnings, parse_json};
use crate::reading::named_series;
use crate::runtime::run;

/// Does what `nearish fit KIND` does with these `options`, and returns its warnings. The report
/// shows the `call`.
#[pyfunction]
pub(crate) fn fit(
    py: Python<'_>,
    kind: &str,
    options: &str,
    call: String,
    threads: usize,
) -> PyResult<Vec<String>> {
    let warnings = Warnings::default();
    run(py, threads, || {
        let keywords = parse_json(options)?;
        let job = nearish_jobs::fit::options(kind, &keywords)?;
        nearish_jobs::run(&*job, Call { command: call, keywords, ..Call::default() }, &warnings)
    })?;
    Ok(warnings.into_list())
}

/// Fills a `folder` with some named `files` and with a `record`, unless that would replace one of the
/// `inputs`.
#[pyfunction]
pub(crate) fn write_folder(
    py: Python<'_>,
    folder: PathBuf,
    files: Vec<(String, PyBackedBytes)>,
    record: &str,
    inputs: Vec<PathBuf>,
) -> PyResult<()> {
    run(py, 1, || -> Result<()> {
        let names: Vec<&str> = files.iter().map(|(name, _)| name.as_str()).collect();
        let mut folder = Folder::create(&folder, &names, &Guard::of_inputs(&inputs)?)?;
        files.iter().try_for_each(|(name, bytes)| folder.add_file(name, bytes))?;
        folder.commit(parse_json(record)?.into())
    })
}

/// Stores a table from memory as a Parquet file. It has at least one of the named `columns`.
#[pyfunction]
pub(crate) fn write_table(path: PathBuf, columns: &Bound<'_, PyAny>) -> PyResult<()> {
    let (py, columns) = (columns.py(), named_series(columns)?);
    run(py, 1, || -> Result<()> {
        let mut output = Output::create(Some(&path), &Guard::default())?;
        write_columns(&mut output, columns)?;
        Staged::commit([output.finish()?], &[])
    })
}

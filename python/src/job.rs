//! The options and the inputs of a job, as Python passes them.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use nearish_io::{Error, Policies};
use nearish_jobs::keywords::{self, Keywords};
use nearish_jobs::{Input, Inputs, Observer};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::index::Kernel;
use crate::points::Points;
use crate::reading::HiddenDegrees;
use crate::runtime::exception;

/// Parses the JSON in which Python sends its keyword arguments.
pub(crate) fn parse_json(options: &str) -> nearish_io::Result<Keywords> {
    serde_json::from_str(options).map_err(|error| Error::data("the options", error))
}

/// Converts the values in memory, by the keywords of their options.
pub(crate) fn inputs(given: &Bound<'_, PyDict>) -> PyResult<Inputs> {
    given.iter().map(|(option, value)| Ok((option.extract()?, input(&value)?))).collect()
}

fn input(value: &Bound<'_, PyAny>) -> PyResult<Input> {
    Ok(if let Ok(points) = value.cast::<Points>() {
        Input::Points(points.get().0.clone())
    } else if let Ok(kernel) = value.cast::<Kernel>() {
        Input::Kernel(kernel.get().0.clone())
    } else if let Ok(weights) = value.extract::<PyReadonlyArray1<f64>>() {
        Input::Weights(weights.as_array().to_vec())
    } else if let Ok((name, text)) = value.extract::<(String, String)>() {
        Input::Policies(Policies::parse(&name, &text).map_err(exception)?)
    } else if let Ok(nodes) = value.extract::<HiddenDegrees>() {
        Input::HiddenDegrees(nodes.into())
    } else {
        Input::FirstCases(value.extract()?)
    })
}

/// Collects a job's warnings, which Python issues once the job has returned.
#[derive(Default)]
pub(crate) struct Warnings(Mutex<Vec<String>>);

impl Observer for Warnings {
    fn warn(&self, text: &str) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(text.to_owned());
    }
}

impl Warnings {
    pub(crate) fn into_list(self) -> Vec<String> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

/// For each option of a `command`: its keyword, its kind, and its default as text.
#[pyfunction]
pub(crate) fn options(command: &str) -> PyResult<Vec<(String, &'static str, Option<String>)>> {
    let parser = nearish_jobs::parser_of(command).map_err(exception)?;
    let describe = |option| {
        let default = keywords::default_text(option);
        (keywords::keyword(option), keywords::kind(option), default)
    };
    Ok(parser.get_arguments().map(describe).collect())
}

/// Reads a policy file, or JSON in its place. Returns its name and text, and its policies' names.
#[pyfunction]
pub(crate) fn read_policies(source: PathBuf) -> PyResult<((String, String), Vec<String>)> {
    let policies = Policies::read(&source, &Default::default()).map_err(exception)?;
    let document = policies.document();
    let names = policies.names().map(String::from).collect();
    Ok(((document.name.clone(), document.text.clone()), names))
}

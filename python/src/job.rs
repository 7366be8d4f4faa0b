//! The options and the inputs of a job, as Python passes them.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use nearish_io::write::Categories;
use nearish_io::{Error, Ids, Policies, SideSource};
use nearish_jobs::keywords::{self, Keywords};
use nearish_jobs::{Input, Inputs, Observer};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::index::Kernel;
use crate::points::{Names, Points};
use crate::reading::{HiddenDegrees, named_series};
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
    } else if let Ok(tagged) = value.cast::<PyDict>() {
        tagged_input(tagged.extract()?)?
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

/// The inputs that come as a dict with one key, which says what they are.
#[derive(FromPyObject)]
enum Tagged<'py> {
    Terms {
        #[pyo3(item)]
        terms: Vec<PyReadonlyArray1<'py, f64>>,
    },
    Groups {
        #[pyo3(item)]
        groups: Vec<String>,
    },
    Names {
        #[pyo3(item)]
        names: Names,
    },
    /// Each has its name, and the bytes of its file or else its named columns.
    Tables {
        #[pyo3(item)]
        tables: Vec<(String, Bound<'py, PyAny>)>,
    },
}

fn tagged_input(tagged: Tagged<'_>) -> PyResult<Input> {
    let table = |(name, content): (String, Bound<'_, PyAny>)| {
        if let Ok(bytes) = content.extract::<PyBackedBytes>() {
            return Ok(SideSource::Bytes(name, bytes.to_vec().into()));
        }
        Ok(SideSource::Columns(name, named_series(&content)?.into()))
    };
    Ok(match tagged {
        Tagged::Terms { terms } => {
            Input::Terms(terms.iter().map(|all| all.as_array().to_vec()).collect())
        }
        Tagged::Groups { groups } => Input::Groups(Categories::of(&Ids::from_iter(groups))),
        Tagged::Names { names } => Input::Names(names.into()),
        Tagged::Tables { tables } => {
            Input::Tables(tables.into_iter().map(table).collect::<PyResult<_>>()?)
        }
    })
}

/// Collects a job's warnings, which Python issues once the job has returned.
#[derive(Default)]
pub(crate) struct Warnings(Mutex<Vec<String>>);

impl Observer for Warnings {
    fn warn(&self, text: &str) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(text.to_owned());
    }

    fn guess(&self, text: &str) {
        self.warn(text);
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

/// The formulas of columns in the policies of a file with this `name` and `text`.
#[pyfunction]
pub(crate) fn policy_conditions(name: &str, text: &str) -> PyResult<Vec<String>> {
    Policies::parse(name, text).and_then(|policies| policies.conditions()).map_err(exception)
}

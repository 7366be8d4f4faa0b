//! Keyword arguments, as the typed options of the jobs.

use nearish_io::{Options, Projection};
use nearish_jobs::{ModelOptions, ring_action};
use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::runtime::exception;

const NUMBER: &str = "a number";
const WHOLE: &str = "a whole number";
const NUMBERS: &str = "a sequence of numbers";
const TEXT: &str = "a string";

/// The arguments that were given, and the names that have been asked for.
struct Keywords<'a, 'py> {
    given: &'a Bound<'py, PyDict>,
    known: Vec<&'static str>,
}

impl<'py> Keywords<'_, 'py> {
    /// The argument `name`, which must be of the `kind` that `T` stands for.
    fn get<T: FromPyObjectOwned<'py>>(
        &mut self,
        name: &'static str,
        kind: &str,
    ) -> PyResult<Option<T>> {
        self.known.push(name);
        let extract = |value: Bound<'py, PyAny>| {
            let wrong = |_| PyValueError::new_err(format!("{name} must be {kind}, not {value:?}"));
            value.extract().map_err(wrong)
        };
        self.given.get_item(name)?.map(extract).transpose()
    }

    /// The argument `name` as its flag would be given it: a string, or a number as text.
    fn text(&mut self, name: &'static str) -> PyResult<Option<String>> {
        let number = self.given.get_item(name)?.and_then(|value| value.extract::<f64>().ok());
        let text = self.get(name, "a number or a string");
        number.map_or(text, |number| Ok(Some(number.to_string())))
    }

    /// The choice that the string `name` stands for.
    fn choice<T>(
        &mut self,
        name: &'static str,
        parse: fn(&str) -> nearish_io::Result<T>,
    ) -> PyResult<Option<T>> {
        self.get::<String>(name, TEXT)?.as_deref().map(parse).transpose().map_err(exception)
    }

    fn refuse_others(self) -> PyResult<()> {
        let mut names = self.given.keys().into_iter().map(|name| name.to_string());
        names.find(|name| !self.known.contains(&&**name)).map_or(Ok(()), |name| {
            let known = self.known.join(", ");
            Err(PyValueError::new_err(format!("there is no option {name}; there are {known}")))
        })
    }
}

pub(crate) fn read_options(given: &Bound<'_, PyDict>) -> PyResult<Options> {
    let mut keywords = Keywords { given, known: Vec::new() };
    let options = Options {
        space: keywords.choice("space", str::parse)?,
        period: keywords.get("period", NUMBERS)?,
        columns: keywords.get("columns", "a sequence of names or numbers")?,
        id_column: keywords.get("id_column", TEXT)?,
        count_column: keywords.get("count_column", TEXT)?,
        decimal: keywords.choice("decimal", str::parse)?,
        encoding: keywords.get("encoding", TEXT)?,
        fraction: keywords.get("fraction", NUMBER)?,
        total: keywords.get("total", WHOLE)?,
        box_sides: keywords.get("box", NUMBERS)?,
        density: keywords.get("density", "True or False")?.unwrap_or(false),
        band: keywords.get("band", WHOLE)?,
        nodata: keywords
            .get::<Vec<String>>("nodata", "numbers, or negative")?
            .iter()
            .flatten()
            .map(|text| text.parse())
            .collect::<Result<_, _>>()
            .map_err(exception)?,
        layer: keywords.get("layer", TEXT)?,
        skip_incomplete: keywords.get("skip_incomplete", "True or False")?.unwrap_or(false),
        cell_size: keywords.get("cell_size", NUMBERS)?,
        projection: keywords.get("projection", NUMBERS)?.map(Projection::at),
        bbox: keywords.get("bbox", NUMBERS)?,
        crs: keywords.get("crs", TEXT)?,
        ..Options::default()
    };
    keywords.refuse_others().map(|()| options)
}

pub(crate) fn model_options(given: &Bound<'_, PyDict>) -> PyResult<ModelOptions> {
    let mut keywords = Keywords { given, known: Vec::new() };
    let options = ModelOptions {
        initial: keywords.get("initial", WHOLE)?,
        start: keywords.get("start", NUMBERS)?,
        first_cases: keywords.get("first_cases", "pairs of a point and a step")?,
        steps: keywords.get("steps", WHOLE)?,
        latent: keywords.text("latent")?,
        infectious: keywords.text("infectious")?,
        transmission: keywords.text("transmission")?,
        background: keywords.get("background", NUMBER)?,
        r0: keywords.get("r0", NUMBER)?,
        recovery: keywords.get("recovery", NUMBER)?,
        infectious_steps: keywords.get("infectious_steps", WHOLE)?,
        onset: keywords.get("onset", NUMBER)?,
        latent_steps: keywords.get("latent_steps", WHOLE)?,
        ring: keywords.choice("ring", ring_action)?,
        ring_radius: keywords.text("ring_radius")?,
        ring_delay: keywords.get("ring_delay", WHOLE)?,
        ring_efficacy: keywords.get("ring_efficacy", NUMBER)?,
    };
    keywords.refuse_others().map(|()| options)
}

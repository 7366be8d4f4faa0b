//! Hands a source to the reader for its format, to load it or to describe it.

use std::path::Path;

use serde::Serialize;

use crate::dataset::{bounds, space};
use crate::input::Input;
use crate::raster::Raster;
use crate::signature::Format;
use crate::towns::Country;
use crate::{Dataset, Error, HiddenDegrees, Ids, Notes, Options, Result, mercator, table, uniform};

/// Whether `source` is the name of a built-in population, and of no file.
pub fn is_built_in(source: &Path) -> bool {
    Country::named(source).is_some() || uniform::is_named(source)
}

/// Reads a table, a raster, `-` for standard input, or a built-in population.
pub fn load(source: &Path, options: &Options) -> Result<Dataset> {
    nearish::internal::begin("reading the points", None);
    if uniform::is_named(source) {
        return uniform::load(options);
    }
    options.check()?;
    let Some(country) = Country::named(source) else {
        return load_input(Input::open_data(source, options)?, options);
    };
    let mut notes = Notes::default();
    notes.guess("people are scattered around the towns of GeoNames (CC BY 4.0)");
    Dataset::new(country.people(options)?, 2, true, options, notes)
}

pub(crate) fn load_input(mut input: Input, options: &Options) -> Result<Dataset> {
    if !matches!(input.format, Format::GeoTiff | Format::AsciiGrid) {
        return table::read(&mut input, options);
    }
    let raster = Raster::read(&mut input, options, true)?;
    let coordinates = raster.people(&input.name, options)?;
    Dataset::new(coordinates, 2, raster.is_geographic(), options, input.notes)
}

/// Every column of the table at `source`, as text with its name.
pub fn load_columns(source: &Path, options: &Options) -> Result<Vec<(String, Ids)>> {
    let mut table = table::SideTable::open(&mut Input::open_data(source, options)?, options)?;
    let names = table.names().into_iter().enumerate();
    names.map(|(column, name)| Ok((name, table.texts(column)?))).collect()
}

/// Reads a table with `kappa` and perhaps `theta`, or an `.inf_coord` file.
pub fn load_hidden_degrees(source: &Path, options: &Options) -> Result<HiddenDegrees> {
    read_hidden_degrees(Input::open_data(source, options)?, options)
}

pub(crate) fn read_hidden_degrees(mut input: Input, options: &Options) -> Result<HiddenDegrees> {
    if mercator::is_mercator(&mut input)? {
        return mercator::read(&mut input, options);
    }
    match input.format {
        Format::GeoTiff | Format::AsciiGrid => Err(Error::data(&input.name, "it is a raster")
            .hint("give a table with the column kappa, or an .inf_coord file")),
        _ => table::read_hidden(&mut input, options),
    }
}

/// What a source holds, and how it was understood.
#[derive(Clone, Debug, Serialize)]
pub struct Info {
    /// `"table"` or `"raster"`.
    pub kind: &'static str,
    /// The name of the space.
    pub space: &'static str,
    /// The least and the greatest value of each coordinate, unless there are no points.
    pub bounds: Option<[Vec<f64>; 2]>,
    /// The fields that only this kind has.
    #[serde(flatten)]
    pub details: serde_json::Value,
    /// What was assumed.
    #[serde(flatten)]
    pub notes: Notes,
}

/// Describes a source. A raster is summed, and no people are placed.
pub fn describe(source: &Path, options: &Options) -> Result<Info> {
    if is_built_in(source) {
        return Ok(describe_points(load(source, options)?));
    }
    options.check()?;
    let mut input = Input::open_data(source, options)?;
    if !matches!(input.format, Format::GeoTiff | Format::AsciiGrid) {
        return Ok(describe_points(table::read(&mut input, options)?));
    }
    let raster = Raster::read(&mut input, options, false)?;
    if let Some(obstacle) = &raster.obstacle {
        input.notes.note(format!("it cannot become people: {obstacle}"));
    }
    Ok(Info {
        kind: "raster",
        space: space(raster.is_geographic(), options)?.name(),
        bounds: bounds(raster.outline().iter().map(|point| &point[..])),
        details: raster.details(),
        notes: input.notes,
    })
}

fn describe_points(Dataset { points, columns, notes, .. }: Dataset) -> Info {
    let details = serde_json::json!({ "points": points.len(), "columns": columns });
    Info {
        kind: "table",
        space: points.space().name(),
        bounds: bounds(points.iter()),
        details,
        notes,
    }
}

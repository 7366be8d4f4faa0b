//! Reads any source into points, or says what it holds.

use std::path::Path;

use nearish::internal::tabulate;
use nearish::{Points, Space};
use serde::Serialize;

use crate::input::Input;
use crate::raster::Raster;
use crate::signature::Format;
use crate::towns::Country;
use crate::{Error, Ids, Options, Projection, Result, SpaceName, table, uniform};

/// What was assumed while reading, from the harmless to the alarming.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// How the file was understood.
    pub guesses: Vec<String>,
    /// The guesses that a user should see every time, because a wrong one changes the result.
    pub notes: Vec<String>,
    /// Signs that the result is probably not what was meant.
    pub warnings: Vec<String>,
}

impl Notes {
    pub(crate) fn guess(&mut self, text: impl Into<String>) {
        self.guesses.push(text.into());
    }

    pub(crate) fn note(&mut self, text: impl Into<String>) {
        self.notes.push(text.into());
    }

    pub(crate) fn warn(&mut self, text: impl Into<String>) {
        self.warnings.push(text.into());
    }
}

impl Serialize for Notes {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let warnings = [&self.warnings[..], &self.notes].concat();
        serializer.collect_map([("guesses", &self.guesses), ("warnings", &warnings)])
    }
}

/// A point set, and what came with it.
#[derive(Clone, Debug)]
pub struct Dataset {
    /// The points, without weights.
    pub points: Points,
    /// The name of each point, if an id column was asked for, or its row if some were left out.
    pub ids: Option<Ids>,
    /// The values of each of [`Options::weight_columns`].
    pub weights: Vec<Vec<f64>>,
    /// The names of a table's columns.
    pub columns: Vec<String>,
    /// The projection that took geographic data to the plane, if one did.
    pub projection: Option<Projection>,
    /// What was assumed.
    pub notes: Notes,
}

impl Dataset {
    /// The space, and the unit of `d` in it.
    pub fn distances(&self) -> String {
        let unit = match (self.points.space(), self.projection) {
            (Space::Sphere, _) | (_, Some(_)) => "in km",
            (Space::Hyperbolic, _) => "at curvature -1",
            _ => "in the unit of the coordinates",
        };
        format!("The space is {}, and d is {unit}.", self.points.space().name())
    }

    /// Points with the given coordinates. `geographic` ones are degrees, and are projected if the
    /// options ask for a flat space.
    pub(crate) fn new(
        mut coordinates: Vec<f64>,
        dimension: usize,
        geographic: bool,
        options: &Options,
        mut notes: Notes,
    ) -> Result<Self> {
        let space = space(geographic, options)?;
        let mut projection = None;
        if geographic && space != Space::Sphere {
            // Only checked degrees are projected.
            let degrees = Points::from_flat(Space::Sphere, dimension, coordinates)?;
            let degrees = degrees.coordinates().as_chunks().0;
            let map = *projection
                .insert(options.projection.unwrap_or_else(|| Projection::about(degrees)));
            let flat: Vec<[f64; 2]> = tabulate(degrees.len(), |row| map.apply(degrees[row]));
            coordinates = flat.into_flattened();
            let [lon, lat] = map.center;
            notes.note(format!("projected to km east and north of lon {lon:.6}, lat {lat:.6}"));
        }
        let points = Points::from_flat(space, dimension, coordinates)?;
        Ok(Self { points, ids: None, weights: Vec::new(), columns: Vec::new(), projection, notes })
    }
}

/// The space that the options ask for, or the default for data that is `geographic` or not.
fn space(geographic: bool, options: &Options) -> Result<Space> {
    let name =
        options.space.unwrap_or(if geographic { SpaceName::Sphere } else { SpaceName::Euclidean });
    if geographic && name == SpaceName::Hyperbolic {
        return Err(Error::usage("longitudes and latitudes cannot be read as --space hyperbolic"));
    }
    name.with_period(options.period.as_deref())
}

/// Reads a table, a raster, `-` for standard input, or a built-in population.
pub fn load(source: &Path, options: &Options) -> Result<Dataset> {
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
    if Country::named(source).is_some() || uniform::is_named(source) {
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

fn bounds<'a>(mut points: impl Iterator<Item = &'a [f64]>) -> Option<[Vec<f64>; 2]> {
    let first = points.next()?;
    let (mut low, mut high) = (first.to_vec(), first.to_vec());
    for (axis, &x) in points.flat_map(|point| point.iter().enumerate()) {
        (low[axis], high[axis]) = (low[axis].min(x), high[axis].max(x));
    }
    Some([low, high])
}

//! Polygons or lines that a map shows behind its points.

use std::path::Path;

use nearish::Space;

use super::Request;
use crate::crs::Crs;
use crate::input::Input;
use crate::signature::Format;
use crate::{Error, Notes, Options, Projection, Result};

/// Reads each line and ring of the file at `path`, in the coordinates of points that were read with
/// these `options` into a `space`, perhaps through a `projection`.
pub fn read_outline(
    path: &Path,
    options: &Options,
    space: &Space,
    projection: Option<Projection>,
) -> Result<Vec<Vec<[f64; 2]>>> {
    let plain = Options { guard: options.guard.clone(), ..Options::default() };
    let mut input = Input::open_data(path, &plain)?;
    if !matches!(input.format, Format::GeoJson | Format::Shapefile | Format::GeoPackage) {
        return Err(Error::data(
            &input.name,
            "an outline must be GeoJSON, a shapefile or a GeoPackage",
        ));
    }
    input.takes_lines = true;
    let (mut table, stated) = super::open(&mut input, &plain)?;
    let numbers = table.cells(&Request::plain(vec![0, 1], None), &mut Notes::default())?.numbers;
    let given = options.crs.as_deref().map(Crs::from_flag).transpose()?;
    let crs =
        stated.and_then(Result::ok).or(given.filter(|_| numbers.iter().any(|x| x.abs() > 360.0)));
    let needs_degrees = *space == Space::Sphere || projection.is_some();
    let place = |vertex: &[f64; 2]| {
        let degrees = crs
            .as_ref()
            .filter(|_| needs_degrees)
            .map_or(Some(*vertex), |crs| crs.to_degrees(*vertex))?;
        Some(projection.map_or(degrees, |projection| projection.apply(degrees)))
    };
    let lines = numbers.as_chunks::<2>().0.split(|[x, y]| !(x + y).is_finite());
    let lines: Vec<Vec<[f64; 2]>> = lines
        .map(|line| line.iter().filter_map(place).collect::<Vec<_>>())
        .filter(|line| line.len() > 1)
        .collect();
    match lines.is_empty() || !numbers.iter().any(|x| x.is_nan()) {
        true => Err(Error::data(&input.name, "it has no polygons or lines")),
        false => Ok(lines),
    }
}

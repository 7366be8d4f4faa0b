//! Tables of hidden degrees.

use nearish::graph::Positions;
use nearish::internal::unit_vector;

use super::columns::Header;
use super::{Cells, Request, Table};
use crate::hidden_degrees::{HiddenDegrees, check_kappa};
use crate::names::{self, Axis};
use crate::{Error, Notes, Options, Result};

/// The columns of the positions: one angle, a longitude and a latitude, or a vector.
fn position_columns(file: &str, header: &Header, options: &Options) -> Result<Vec<usize>> {
    if let Some(wanted) = &options.columns {
        return wanted.iter().map(|column| header.find(file, column)).collect();
    }
    let of_axes = |axes: &[Axis]| -> Option<Vec<usize>> {
        axes.iter()
            .map(|axis| header.matching(|name| names::exact(name) == Some(*axis)).first().copied())
            .collect()
    };
    let theta = Some(header.matching(|name| names::plain(name) == "theta"));
    let vector = Some(header.matching(|name| names::plain(name).starts_with("pos.")));
    let choices = [theta, of_axes(&[Axis::Longitude, Axis::Latitude]), vector];
    Ok(choices.into_iter().flatten().find(|columns| !columns.is_empty()).unwrap_or_default())
}

/// Reads the column `kappa` of the `table` in the file `name`, and any positions.
pub(super) fn read(
    name: &str,
    table: &mut dyn Table,
    options: &Options,
    mut notes: Notes,
) -> Result<HiddenDegrees> {
    let header = table.header().clone();
    let places = position_columns(name, &header, options)?;
    if places.len() > 3 {
        let problem =
            format!("it is for D = {}, and only D = 1 and D = 2 are supported", places.len() - 1);
        return Err(Error::data(name, problem));
    }
    let text = options.id_column.as_ref().map(|column| header.find(name, column)).transpose()?;
    let request = Request::plain([&[header.find(name, "kappa")?], &places[..]].concat(), text);
    let Cells { numbers, ids } = table.cells(&request, &mut notes)?;
    let axes: Vec<_> =
        places.iter().map(|column| names::suggested(&header.columns[*column].name)).collect();
    if axes == [Some(Axis::Latitude), Some(Axis::Longitude)] {
        return Err(Error::usage("--columns takes the longitude first"));
    }
    let is_vector =
        |column: &usize| names::plain(&header.columns[*column].name).starts_with("pos.");
    let are_degrees =
        places.len() == 2 && axes[0] != Some(Axis::X) && !places.iter().all(is_vector);
    let rows = || numbers.chunks(request.numbers.len());
    for (row, values) in rows().enumerate() {
        let checked = match values.iter().position(|x| !x.is_finite()) {
            Some(gap) => {
                Err(format!("{} is empty or infinite", header.argument(request.numbers[gap])))
            }
            None if are_degrees && values[2].abs() > 90.0 => {
                Err(format!("latitude {} is outside -90 to 90", values[2]))
            }
            None => check_kappa(values[0]),
        };
        checked
            .map_err(|problem| Error::data(format!("{name}, {}", table.locate(row)), problem))?;
    }
    let positions = match places.len() {
        0 => Positions::Random,
        1 => Positions::Angles(rows().map(|row| row[1]).collect()),
        2 if are_degrees => {
            Positions::Directions(rows().map(|row| unit_vector([row[1], row[2]])).collect())
        }
        2 => Positions::Angles(rows().map(|row| libm::atan2(row[2], row[1])).collect()),
        _ => Positions::Directions(rows().map(|row| [row[1], row[2], row[3]]).collect()),
    };
    let is_position = |name: &str| {
        ["angle", "θ"].contains(&&*names::plain(name))
            || names::suggested(name).is_some_and(|axis| axis != Axis::Radius)
    };
    match (&positions, header.matching(is_position).first()) {
        (Positions::Angles(angles), _) if angles.iter().any(|angle| angle.abs() > std::f64::consts::TAU + 0.01) => {
            notes.warn("theta is read as radians, and some of it is beyond 2π; convert it if it is in degrees");
        }
        (Positions::Random, Some(column)) => notes.warn(format!(
            "it has no column theta, so the angles are drawn; if {} is a position, name it with --columns",
            header.label(*column)
        )),
        _ => {}
    }
    let kappa = rows().map(|row| row[0]).collect();
    Ok(HiddenDegrees { kappa, positions, ids: text.map(|_| ids), beta: None, mu: None, notes })
}

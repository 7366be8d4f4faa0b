//! Coordinates of a table that are degrees, or are to become degrees.

use nearish::internal::{PIECE, checkpoint, try_map};

use super::columns::Header;
use super::coordinates::Coordinates;
use super::rows::Rows;
use crate::crs::Crs;
use crate::{Notes, Result, SpaceName, names};

/// The hint for the first of some pairs of `coordinates` that is off the Earth, if one is.
pub(super) fn hint_if_off_the_earth(
    coordinates: &[f64],
    header: &Header,
    found: &Coordinates,
) -> Option<String> {
    let is_off = |point: &&[f64]| point[0].abs() > 360.0 || point[1].abs() > 90.0;
    coordinates.chunks(2).find(is_off).map(|point| explain_degrees(point, header, found))
}

/// The likely reason why a `point` in the columns that were `found` is not in degrees.
fn explain_degrees(point: &[f64], header: &Header, found: &Coordinates) -> String {
    let [first, second] = [0, 1].map(|slot| header.argument(found.columns[slot]));
    if point[0].abs() <= 90.0 && point[1].abs() <= 360.0 {
        format!("if the columns are swapped, pass --columns {second},{first}")
    } else if point.iter().any(|x| x.abs() > 360.0 && x.fract() == 0.0) {
        "a spreadsheet may have dropped the decimal point, so import the column there as text. If these are projected coordinates, name their system with --crs".into()
    } else {
        "if these are projected coordinates, name their system with --crs. If the row holds totals, delete it".into()
    }
}

/// Checks columns whose names say degrees against their values, and against a projected `crs`.
pub(super) fn reconcile(
    header: &Header,
    found: &mut Coordinates,
    rows: &Rows,
    crs: &mut Option<Crs>,
    notes: &mut Notes,
) {
    let names = found.columns.iter().map(|&column| &*header.columns[column].name);
    let fit = || rows.iter().all(|row| row[..2].iter().all(|x| x.abs() <= 360.0));
    if crs.as_ref().is_some_and(|crs| !crs.is_angular()) && fit() {
        *crs = None;
        notes.warn("its columns are longitudes and latitudes already, so --crs is not applied to it; if they are projected, rename them x and y");
    } else if crs.is_none()
        && names.clone().all(|name| names::exact(name).is_none() && names::has_length_unit(name))
        && !fit()
    {
        found.space = SpaceName::Euclidean;
        notes.note(
            "by their unit and their values, its coordinates are no degrees: taken as a plane",
        );
    }
}

/// Turns `coordinates` into degrees. The error is the number of the first point that is off the
/// Earth, or at which the work was interrupted.
pub(super) fn to_degrees(coordinates: &mut [f64], crs: &Crs) -> Result<(), usize> {
    let pieces = coordinates.as_chunks_mut().0.chunks_mut(PIECE).enumerate();
    let converted = try_map(pieces, |(piece, points)| {
        checkpoint().map_err(|_| piece * PIECE)?;
        points.iter_mut().enumerate().try_for_each(|(within, point)| {
            crs.to_degrees(*point).map(|degrees| *point = degrees).ok_or(piece * PIECE + within)
        })
    });
    converted.map(drop)
}

//! Signs that the coordinates of a table are not what they were taken for.

use super::columns::Header;
use super::coordinates::Coordinates;
use super::names;
use crate::{Notes, Options, SpaceName, grouped};

/// The box around the first two coordinates of some points.
struct Extent([[f64; 2]; 2]);

impl Extent {
    fn around<'a>(points: impl Iterator<Item = &'a [f64]>) -> Self {
        let empty = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
        Self(points.fold(empty, |ends, point| {
            [0, 1].map(|axis| [ends[axis][0].min(point[axis]), ends[axis][1].max(point[axis])])
        }))
    }

    fn gap_to_origin(&self) -> f64 {
        let [x, y] = self.0.map(|[low, high]| low.max(-high).max(0.0));
        libm::hypot(x, y)
    }

    /// Whether the box looks like a region of the Earth, and not like a plane that lies around or
    /// beside its origin.
    fn is_like_degrees(&self) -> bool {
        let ([x, y], [width, height]) =
            (self.0.map(|[low, high]| high.max(-low)), self.0.map(|[low, high]| high - low));
        x.min(y) <= 90.0
            && (2.0..=180.0).contains(&x.max(y))
            && width.min(height) > 0.0
            && self.gap_to_origin() > libm::hypot(width, height) / 2.0
    }
}

/// Says so if the points of a plane look like degrees.
pub(super) fn of_plane(
    header: &Header,
    found: &Coordinates,
    coordinates: &[f64],
    options: &Options,
    notes: &mut Notes,
) {
    let (name, points) =
        (&header.columns[found.columns[0]].name, coordinates.chunks_exact(found.columns.len()));
    if options.space.is_some()
        || found.space != SpaceName::Euclidean
        || found.columns.len() < 2
        || names::has_length_unit(name)
    {
        return;
    }
    // Real degrees have decimals. A few round numbers are more likely a toy example.
    let has_decimals =
        points.clone().take(1000).any(|point| point[..2].iter().any(|x| (x * 4.0).fract() != 0.0));
    if has_decimals && points.len() >= 3 && Extent::around(points).is_like_degrees() {
        let text = "its coordinates are taken as a plane, and look like longitude and latitude: pass --space sphere if \
            they are, or --space euclidean if not";
        if name.is_empty() { notes.note(text) } else { notes.warn(text) }
    }
}

/// Warns if places on the Earth seem to be missing, or to have lost their sign. The `coordinates`
/// are still in their own unit. A point at the origin is not suspect if the others are within
/// `near` of it.
pub(super) fn of_earth(header: &Header, coordinates: &[f64], near: f64, notes: &mut Notes) {
    let points = coordinates.as_chunks::<2>().0.iter();
    let (zeros, others) = (
        points.clone().filter(|point| **point == [0.0; 2]).count(),
        points.filter(|point| **point != [0.0; 2]),
    );
    let is_alone = || others.clone().all(|point| point[0].abs().max(point[1].abs()) > near);
    let is_outside = || {
        (near..f64::INFINITY)
            .contains(&Extent::around(others.clone().map(|point| &point[..])).gap_to_origin())
    };
    if zeros > 0 && (is_outside() || (zeros > 1 && others.clone().next().is_some() && is_alone())) {
        let (count, verb) = (grouped(zeros), if zeros == 1 { "row is" } else { "rows are" });
        notes.warn(format!("{count} {verb} at 0, 0, far from all others. If that marks a missing place, leave them out, as with --bbox"));
    }
    if let Some(&column) = header.matching(names::is_hemisphere).first() {
        notes.warn(format!("{} seems to hold hemispheres, and is not read: south and west need a minus or their letter in the coordinate", header.label(column)));
    }
}

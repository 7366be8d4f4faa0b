//! Signs in the range of the values: degrees that are read as lengths, and the reverse.

use std::f64::consts::TAU;

use super::{Evidence, Reading};
use crate::crs::Crs;
use crate::{Notes, names, rounded};

/// The most points that are looked at one by one.
const SAMPLE: usize = 1000;

/// The least and the greatest value of the first two coordinates of some points.
pub(super) struct Extent(pub(super) [[f64; 2]; 2]);

impl Extent {
    pub(super) fn around<'a>(points: impl Iterator<Item = &'a [f64]>) -> Self {
        let empty = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
        Self(points.fold(empty, |ends, point| {
            [0, 1].map(|axis| [ends[axis][0].min(point[axis]), ends[axis][1].max(point[axis])])
        }))
    }

    pub(super) fn gap_to_origin(&self) -> f64 {
        let [x, y] = self.0.map(|[low, high]| low.max(-high).max(0.0));
        libm::hypot(x, y)
    }

    fn sides(&self) -> [f64; 2] {
        self.0.map(|[low, high]| high - low)
    }

    pub(super) fn diagonal(&self) -> f64 {
        libm::hypot(self.sides()[0], self.sides()[1])
    }

    /// Whether it could be longitudes and latitudes, in either order.
    fn fits_degrees(&self) -> bool {
        let [x, y] = self.0.map(|[low, high]| high.max(-low));
        x.min(y) <= 90.0 && x.max(y) <= 180.0 && self.sides().iter().all(|side| *side > 0.0)
    }

    /// Whether it looks like a region of the Earth, and not like a plane that lies around or beside
    /// its origin.
    fn is_like_a_region(&self) -> bool {
        let gap = self.gap_to_origin();
        self.fits_degrees()
            && gap > self.diagonal() / 2.0
            && gap + self.diagonal() >= 2.0
            && self.0.iter().any(|[low, high]| high.max(-low) >= 2.0)
    }
}

/// Points from all over the list.
fn sample<'a>(points: impl ExactSizeIterator<Item = &'a [f64]>) -> Vec<&'a [f64]> {
    let stride = points.len().div_ceil(SAMPLE).max(1);
    points.step_by(stride).collect()
}

/// Whether some points look like degrees. Real degrees have decimals, and a few round numbers are
/// more likely a toy example.
fn are_like_degrees(sample: &[&[f64]], extent: &Extent) -> bool {
    let has_decimals =
        sample.iter().any(|point| point[..2].iter().any(|x| (x * 4.0).fract() != 0.0));
    // Places all over the world span both hemispheres, and most are in the north.
    let is_like_the_world = |lon: usize| {
        let ([west, east], [south, north]) = (extent.0[lon], extent.0[1 - lon]);
        let northern = sample.iter().filter(|point| point[1 - lon] > 0.0).count();
        let spans = west < -60.0 && east > 60.0 && east - west > 200.0;
        spans
            && south >= -90.0
            && (35.0..=90.0).contains(&north)
            && 5 * northern >= 3 * sample.len()
    };
    let is_global = extent.fits_degrees() && (is_like_the_world(0) || is_like_the_world(1));
    has_decimals && sample.len() >= 3 && (extent.is_like_a_region() || is_global)
}

pub(super) fn check(evidence: &Evidence, extent: &Extent, notes: &mut Notes) {
    let sample = sample(evidence.points());
    let has_unit = names::has_length_unit(evidence.names[0]);
    match evidence.reading {
        Reading::Lengths if evidence.is_confirmed || evidence.is_scaled || has_unit => {}
        Reading::Lengths if are_like_degrees(&sample, extent) => {
            let text = "its coordinates are taken as a plane, and look like longitude and latitude: \
                pass --space sphere if they are, or --space euclidean if not";
            // A handful of rows without a header is weak evidence.
            if sample.len() < 5 && evidence.names[0].is_empty() {
                notes.note(text)
            } else {
                notes.warn(text)
            }
        }
        Reading::System(crs) => check_system(&sample, crs, notes),
        Reading::Polar => check_angles(evidence.names[1], extent.0[1], notes),
        _ => {}
    }
    // Lengths often begin at 0, 0. In degrees, that is a corner in the open sea.
    let begins_at_origin = extent.0.iter().all(|[low, high]| (0.0..high / 20.0).contains(low));
    let are_named_lengths = evidence.names.iter().all(|name| {
        matches!(names::suggested(name), Some(names::Axis::X | names::Axis::Y)) && has_unit
    });
    let are_like_lengths = are_named_lengths || (begins_at_origin && sample.len() >= 20);
    if evidence.is_angular() && !evidence.is_confirmed && are_like_lengths {
        notes.warn(
            "its coordinates are read as degrees, and look like lengths. If they are lengths, call \
             the columns x and y, and give no --crs and no --space",
        );
    }
}

fn check_angles(name: &str, [low, high]: [f64; 2], notes: &mut Notes) {
    let sign = match high.max(-low) {
        _ if names::says_degrees(name) => format!("the name {name:?} says degrees"),
        widest if widest > TAU + 0.01 => {
            format!("some reach {}, which is beyond 2π", rounded(widest))
        }
        _ => return,
    };
    notes.warn(format!("its angles are read as radians, and {sign}; multiply degrees by π/180"));
}

/// Warns if a `sample` of coordinates does not suit the system `crs` that they are said to be in.
pub(crate) fn check_system(sample: &[&[f64]], crs: &Crs, notes: &mut Notes) {
    let extent = Extent::around(sample.iter().copied());
    let are_mostly_outside = |order: [usize; 2]| {
        let is_outside = |point: &&&[f64]| {
            crs.to_degrees(order.map(|axis| point[axis]))
                .is_none_or(|place| !crs.is_used_near(place))
        };
        2 * sample.iter().filter(is_outside).count() > sample.len()
    };
    let are_outside = crs.has_area() && are_mostly_outside([0, 1]);
    let name = &crs.name;
    if !crs.is_angular()
        && (are_like_degrees(sample, &extent) || (are_outside && extent.fits_degrees()))
    {
        notes.warn(format!(
            "its coordinates look like degrees, and are read as lengths in {name}; if they are \
             degrees, pass --crs EPSG:4326"
        ));
    } else if are_outside {
        let advice = match are_mostly_outside([1, 0]) {
            true => "check the system, which --crs overrides",
            false => {
                "with the two coordinates swapped they are within it, so give --columns with east first"
            }
        };
        notes.warn(format!(
            "most of it lies far outside the area in which {name} is used; {advice}"
        ));
    }
}

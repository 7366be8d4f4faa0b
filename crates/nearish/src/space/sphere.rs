//! The Earth as a sphere.
//!
//! A place is a unit vector. The chord between two grows with the arc, so the tree treats them as
//! points in ordinary space, and the poles and the date line need no special case.

use super::{Place, euclidean, padded};

/// The Earth's mean radius in km.
pub const EARTH_RADIUS: f64 = 6371.0088;

pub(super) fn check(longitude: f64, latitude: f64) -> Result<(), String> {
    if latitude.abs() > 90.0 {
        return Err(format!("latitude {latitude} is outside -90 to 90"));
    }
    if longitude.abs() > 360.0 {
        return Err(format!("longitude {longitude} is outside -360 to 360"));
    }
    Ok(())
}

/// The unit vector toward a longitude and a latitude in degrees.
#[inline]
pub fn unit_vector([longitude, latitude]: [f64; 2]) -> [f64; 3] {
    let (sin_lon, cos_lon) = sin_cos_degrees(longitude);
    let (sin_lat, cos_lat) = sin_cos_degrees(latitude);
    [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
}

/// Whole quarter turns are taken off exactly, so -170° and 190° are the very same place, and so
/// are all longitudes at a pole.
#[inline]
fn sin_cos_degrees(angle: f64) -> (f64, f64) {
    let quarters = ((angle + 405.0) / 90.0) as i32 - 4;
    let x = (angle - f64::from(quarters) * 90.0).to_radians();
    // Up to π/4, these terms of Taylor's series leave out less than 5e-17. Taking them in pairs
    // halves the chain of operations that wait for each other.
    let (x2, x4) = (x * x, x * x * (x * x));
    let series = |[a, b, c, d, e, f, g, h]: [f64; 8]| {
        (a + b * x2) + x4 * ((c + d * x2) + x4 * ((e + f * x2) + x4 * (g + h * x2)))
    };
    let (sin, cos) =
        (x + x * x2 * series(const { terms(3) }), 1.0 + x2 * series(const { terms(2) }));
    match quarters & 3 {
        0 => (sin, cos),
        1 => (cos, -sin),
        2 => (-sin, -cos),
        _ => (-cos, sin),
    }
}

/// -1/n!, 1/(n + 2)!, -1/(n + 4)! and so on, for n of 2 or 3.
const fn terms(n: usize) -> [f64; 8] {
    let (mut terms, mut factorial, mut next) = ([0.0; 8], -((n * (n - 1)) as f64), 0);
    while next < terms.len() {
        terms[next] = 1.0 / factorial;
        next += 1;
        factorial *= -(((n + 2 * next) * (n + 2 * next - 1)) as f64);
    }
    terms
}

/// The great-circle distance, in a form that is accurate for neighbors and for antipodes.
pub(super) fn distance(a: &Place, b: &Place) -> f64 {
    let b: [f64; 3] = padded(b);
    let (apart, together) = (euclidean::squared(a, &b), euclidean::squared(a, &b.map(|x| -x)));
    2.0 * EARTH_RADIUS * libm::atan2(apart.sqrt(), together.sqrt())
}

/// The same but for rounding. Up to 1,200 km it is a polynomial, which needs no call of `libm`.
#[inline(always)]
pub(crate) fn quick_distance(a: &Place, b: &Place) -> f64 {
    let square = euclidean::squared::<3>(a, &padded(b)) / 4.0;
    if square > 0.009 {
        return distance(a, b);
    }
    // Up to there, these terms of the arcsine's series leave out less than 1e-16.
    let terms =
        [231.0 / 13_312.0, 63.0 / 2816.0, 35.0 / 1152.0, 5.0 / 112.0, 3.0 / 40.0, 1.0 / 6.0];
    2.0 * EARTH_RADIUS
        * square.sqrt()
        * (1.0 + terms.iter().fold(0.0, |sum, term| (sum + term) * square))
}

/// The km east and north of a path that is `distance` long, by its initial bearing. At a pole,
/// north is along the meridian 0.
pub(super) fn offsets(from: &Place, to: &Place, distance: f64) -> [f64; 3] {
    let ([x, y, z], width) =
        ([0, 1, 2].map(|i| to[i] - from[i]), (from[0] * from[0] + from[1] * from[1]).sqrt());
    let [cos, sin] = if width > 0.0 { [from[0] / width, from[1] / width] } else { [1.0, 0.0] };
    let (east, north) = (y * cos - x * sin, z * width - from[2] * (x * cos + y * sin));
    match (east * east + north * north).sqrt() {
        0.0 => [0.0, distance, 0.0],
        length => [distance * (east / length), distance * (north / length), 0.0],
    }
}

/// The distance in km between unit vectors that are `chord` apart.
pub(crate) fn arc(chord: f64) -> f64 {
    2.0 * EARTH_RADIUS * libm::asin((chord / 2.0).min(1.0))
}

/// The chord between unit vectors that are `distance` km apart.
pub(crate) fn chord(distance: f64) -> f64 {
    2.0 * libm::sin(distance / (2.0 * EARTH_RADIUS))
}

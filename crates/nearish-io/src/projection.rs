//! The Lambert azimuthal equal-area projection of the sphere, in km.

use nearish::internal::{EARTH_RADIUS, map, unit_vector};

/// An equal-area map of the sphere about one center.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Projection {
    /// Longitude and latitude of the center, in degrees.
    pub center: [f64; 2],
    /// Unit vectors at the center: to the east, to the north, and up.
    axes: [[f64; 3]; 3],
}

fn add(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

impl Projection {
    /// The projection about the mean direction of some points, given as longitudes and latitudes.
    pub fn about(points: &[[f64; 2]]) -> Self {
        // Fixed pieces make the sum the same at any number of threads.
        let piece =
            |points: &[[f64; 2]]| points.iter().copied().map(unit_vector).fold([0.0; 3], add);
        let sums: Vec<[f64; 3]> = map(points.chunks(1 << 14), piece);
        Self::about_vectors(sums)
    }

    /// The projection about the mean direction of some vectors.
    pub fn about_vectors(vectors: impl IntoIterator<Item = [f64; 3]>) -> Self {
        let [x, y, z] = vectors.into_iter().fold([0.0; 3], add);
        Self::at([libm::atan2(y, x), libm::atan2(z, libm::hypot(x, y))].map(f64::to_degrees))
    }

    /// The projection about this longitude and latitude.
    pub fn at([lon, lat]: [f64; 2]) -> Self {
        let axes = [[lon + 90.0, 0.0], [lon, lat + 90.0], [lon, lat]].map(unit_vector);
        Self { center: [lon, lat], axes }
    }

    /// Kilometers east and north of the center.
    pub fn apply(&self, degrees: [f64; 2]) -> [f64; 2] {
        self.apply_to_vector(unit_vector(degrees))
    }

    /// The longitude and the latitude of a point of the map.
    pub fn invert(&self, flat: [f64; 2]) -> [f64; 2] {
        let [east, north] = flat.map(|km| km / EARTH_RADIUS);
        let up = (1.0 - (east * east + north * north) / 2.0).max(-1.0);
        let scale = ((1.0 + up) / 2.0).sqrt();
        let [x, y, z] = std::array::from_fn(|i| {
            scale * (east * self.axes[0][i] + north * self.axes[1][i]) + up * self.axes[2][i]
        });
        [libm::atan2(y, x), libm::atan2(z, libm::hypot(x, y))].map(f64::to_degrees)
    }

    /// The same as [`apply`](Self::apply), for a unit vector.
    pub fn apply_to_vector(&self, v: [f64; 3]) -> [f64; 2] {
        let [east, north, up] =
            self.axes.map(|axis| axis[0] * v[0] + axis[1] * v[1] + axis[2] * v[2]);
        if up < -1.0 + 1e-12 {
            // The antipode is the whole rim of the map.
            return [2.0 * EARTH_RADIUS, 0.0];
        }
        let scale = EARTH_RADIUS * (2.0 / (1.0 + up)).sqrt();
        [scale * east, scale * north]
    }
}

//! The spaces: exact distances, and lower bounds from a box to 16 boxes at once.

mod bins;
mod bounds;
pub(crate) mod euclidean;
mod frame;
pub(crate) mod hyperbolic;
pub(crate) mod large_disk;
pub(crate) mod sphere;
#[cfg(test)]
mod tests;
pub(crate) mod torus;

use fearless_simd::{Simd, u32x16};

pub(crate) use self::bins::{BINS, Bins};
pub(crate) use self::bounds::Bounds;
use crate::error::require;
use crate::{Error, Result};

/// Where points lie, and how far apart they are.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Space {
    /// `x`, `x, y` or `x, y, z`. Distance is along the straight line, in the units of the data.
    Euclidean,
    /// The same coordinates, each repeating with the given period. Distance is the shortest way
    /// round. An infinite period leaves its axis open.
    Torus(Vec<f64>),
    /// `lon, lat` in degrees. Distance is along the great circle, in km, on a sphere of radius
    /// 6371.0088.
    Sphere,
    /// `r, phi`: native polar coordinates in radians, at curvature -1. `r` may be up to 10⁵.
    Hyperbolic,
    /// This many coordinates, from 1 to 5, each with the period 1. Distance is the largest gap
    /// along an axis. The nodes of a [`Girg`](crate::graph::Girg) lie here.
    MaxTorus(usize),
}

/// The most coordinates that a place has.
pub(crate) const AXES: usize = 5;
/// A point in the form that its space computes with. Unused coordinates are 0.
pub(crate) type Place = [f64; AXES];
/// A box around places.
pub(crate) type Region = Bounds<AXES>;

/// These coordinates, with zeros added or the last ones dropped.
#[inline(always)]
pub(crate) fn padded<const D: usize>(coordinates: &[f64]) -> [f64; D] {
    std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

/// The largest magnitude of a coordinate. The sum of three squared differences stays finite.
const LARGEST: f64 = 1e150;

impl Space {
    /// `"euclidean"`, `"torus"`, `"sphere"`, `"hyperbolic"` or `"max-torus"`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Euclidean => "euclidean",
            Self::Torus(_) => "torus",
            Self::Sphere => "sphere",
            Self::Hyperbolic => "hyperbolic",
            Self::MaxTorus(_) => "max-torus",
        }
    }

    /// The distance between two points of this space.
    ///
    /// # Panics
    ///
    /// If a point has more or fewer coordinates than the space allows.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        self.between(&self.embed(a), &self.embed(b))
    }

    pub(crate) fn check_dimension(&self, dimension: usize) -> Result<()> {
        let (fits, expected) = match self {
            Self::Euclidean | Self::Torus(_) => (matches!(dimension, 1..=3), "1, 2 or 3"),
            Self::Sphere => (dimension == 2, "2 (lon, lat)"),
            Self::Hyperbolic => (dimension == 2, "2 (r, phi)"),
            Self::MaxTorus(own) => {
                (dimension == *own && matches!(own, 1..=AXES), "as many as it says, up to 5")
            }
        };
        if !fits {
            let name = self.name();
            let problem = format!("a point in {name} space has {expected}, not {dimension}");
            return Err(Error::parameter("coordinates", problem));
        }
        if let Self::Torus(period) = self {
            let lengths = format!("{dimension} positive lengths, one for each coordinate");
            let positive = period
                .iter()
                .all(|length| *length > 0.0 && (*length <= LARGEST || *length == f64::INFINITY));
            require(period.len() == dimension && positive, "period", &lengths, period)?;
        }
        Ok(())
    }

    /// A quick test that these `coordinates` make valid points, however they are grouped.
    pub(crate) fn admits_all(&self, coordinates: &[f64]) -> bool {
        !matches!(self, Self::Sphere | Self::Hyperbolic)
            && coordinates.iter().fold(true, |all, x| all & (x.abs() <= LARGEST))
    }

    /// Says what is wrong with a point that has the right number of coordinates.
    #[inline]
    pub(crate) fn check(&self, point: &[f64]) -> Result<(), String> {
        if let Some(x) = point.iter().find(|x| !(-LARGEST..=LARGEST).contains(*x)) {
            return Err(format!("coordinate {x:?} is not a number from -1e150 to 1e150"));
        }
        match self {
            Self::Euclidean | Self::Torus(_) | Self::MaxTorus(_) => Ok(()),
            Self::Sphere => sphere::check(point[0], point[1]),
            Self::Hyperbolic => hyperbolic::check(point[0]),
        }
    }

    /// Checks and embeds one point that the argument `name` holds.
    pub(crate) fn admit(
        &self,
        name: &'static str,
        point: &[f64],
        dimension: usize,
    ) -> Result<Place> {
        require(point.len() == dimension, name, &format!("{dimension} coordinates"), point)?;
        self.check(point).map_err(|problem| Error::parameter(name, problem))?;
        Ok(self.embed(point))
    }

    #[inline]
    pub(crate) fn embed(&self, point: &[f64]) -> Place {
        match self {
            Self::Euclidean => padded(point),
            Self::Torus(period) => torus::embed(period, point),
            Self::MaxTorus(own) => torus::embed(&[1.0; AXES][..*own], point),
            Self::Sphere => padded(&sphere::unit_vector([point[0], point[1]])),
            Self::Hyperbolic => padded(&hyperbolic::embed(point[0], point[1])),
        }
    }

    #[inline]
    pub(crate) fn between(&self, a: &Place, b: &Place) -> f64 {
        match self {
            Self::Euclidean => euclidean::squared::<3>(a, &padded(b)).sqrt(),
            Self::Torus(period) => torus::squared(period, false, a, b).sqrt(),
            Self::MaxTorus(_) => torus::squared(&[1.0; AXES], true, a, b).sqrt(),
            Self::Sphere => sphere::distance(a, b),
            Self::Hyperbolic => hyperbolic::distance([a[0], a[1]], [b[0], b[1]]),
        }
    }

    /// The number of offsets that a kernel may use, among points of this `dimension`.
    pub(crate) fn offset_axes(&self, dimension: usize) -> usize {
        match self {
            Self::Euclidean | Self::Torus(_) | Self::Sphere => dimension,
            Self::Hyperbolic | Self::MaxTorus(_) => 0,
        }
    }

    /// `dx`, `dy` and `dz` from one place to another that is this `distance` away.
    #[inline(always)]
    pub(crate) fn offsets(&self, from: &Place, to: &Place, distance: f64) -> [f64; 3] {
        match self {
            Self::Sphere => sphere::offsets(from, to, distance),
            Self::Torus(period) => std::array::from_fn(|axis| {
                period.get(axis).map_or(0.0, |length| torus::offset(*length, from[axis], to[axis]))
            }),
            _ => std::array::from_fn(|axis| to[axis] - from[axis]),
        }
    }

    /// The least and the greatest offset along an `axis`, from a place in one box to a place in another.
    /// The space must be flat. Rounding is monotone, so this holds for [`offsets`](Self::offsets) as computed.
    #[inline]
    pub(crate) fn offset_range(&self, axis: usize, [from, to]: [&Region; 2]) -> [f64; 2] {
        let ends = [[from.high[axis], to.low[axis]], [from.low[axis], to.high[axis]]];
        match self {
            Self::Torus(period) => {
                period.get(axis).map_or([0.0; 2], |length| torus::offset_range(*length, ends))
            }
            _ => ends.map(|[from, to]| to - from),
        }
    }

    /// A distance that no two places within `bounds` exceed.
    pub(crate) fn diameter(&self, bounds: &Region) -> f64 {
        if bounds.is_empty() {
            return 0.0;
        }
        let diagonal = euclidean::squared(&bounds.low, &bounds.high).sqrt();
        let diameter = match self {
            Self::Euclidean => diagonal,
            Self::Torus(period) => {
                let side = |(axis, l): (usize, &f64)| {
                    if l.is_finite() { l / 2.0 } else { bounds.side(axis) }
                };
                period.iter().enumerate().map(side).fold(0.0, libm::hypot)
            }
            Self::MaxTorus(_) => 0.5,
            Self::Sphere => sphere::arc(diagonal * (1.0 + 1e-9)),
            Self::Hyperbolic => 2.0 * bounds.high[0],
        };
        diameter * (1.0 + 1e-12)
    }
}

/// A block of sources is split before a cell if it is larger than this share of the cell. At that
/// size, both orders take about as many splits.
const SPLIT_ABOVE: f32 = 0.6;

/// How 16 boxes look from another.
pub(crate) struct BoxDistances<S: Simd> {
    /// For each box, a bin that begins at or below the distance between any two points of the two.
    pub(crate) bins: u32x16<S>,
    /// A bit for each box that is too small to be split before the other; see [`SPLIT_ABOVE`].
    pub(crate) smaller: u16,
}

/// What the tuned tree needs of a space whose places have `D` coordinates.
///
/// Distances are reported as bins of [`Bins`], so no square root or logarithm is taken.
pub(crate) trait Geometry<const D: usize>: Copy + Send + Sync + 'static {
    /// The boxes of a node's 16 children, in lanes.
    type Boxes: Send + Sync;
    /// One of those boxes.
    type Box;

    /// The axis across which to halve points that lie within `bounds`.
    fn split_axis(bounds: &Bounds<D>) -> usize {
        bounds.longest_side()
    }

    /// Packs 1 to 16 boxes, rounded outward.
    fn pack(&self, children: &[Bounds<D>]) -> Self::Boxes;

    fn bins(&self) -> Bins;

    fn unpack(&self, boxes: &Self::Boxes, lane: usize) -> Self::Box;

    /// The coordinates that a box allows.
    fn region(_own: &Self::Box) -> Region {
        Region { low: [f64::NEG_INFINITY; AXES], high: [f64::INFINITY; AXES] }
    }

    fn box_distances<S: Simd>(
        &self,
        simd: S,
        boxes: &Self::Boxes,
        from: &Region,
    ) -> BoxDistances<S>;

    /// The measure between two places. It grows with their distance, and [`Bins`] go by it.
    fn measure(&self, from: &Place, to: &[f64; D]) -> f64;

    fn bin(&self, measure: f64) -> u32;

    /// A lower bound on the measure `from` a place to every point of a `cell`.
    fn least(&self, cell: &Self::Box, from: &[f64; D]) -> f64;
}

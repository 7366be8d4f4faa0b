//! The functions of distance in which kernels are approximated.

use crate::kernel::interval::Interval;
use crate::kernel::operation::Unary;
use crate::kernel::series::Series;
use crate::margin::{Margin, U};
use crate::space::sphere::{EARTH_RADIUS, arc, chord};

/// The relative error of a hyperbolic measure, which contains the square of a sine that is off by
/// u.
const HYPERBOLIC: Margin = Margin::covering("measure", 2.0 * U);
/// The relative error of any other measure, and of converting it: at most 25 roundings.
const OTHERS: f64 = 25.0 * f64::EPSILON;

/// A cheap function that grows with the distance d.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    /// d²
    Square,
    /// The square of the chord between two unit vectors.
    Chord,
    /// sinh²(d/2)
    Hyperbolic,
}

impl Measure {
    pub(crate) fn of(self, distance: f64) -> f64 {
        let root = match self {
            Self::Square => distance,
            Self::Chord => chord(distance),
            Self::Hyperbolic => libm::sinh(distance / 2.0),
        };
        root * root
    }

    pub(crate) fn distance(self, measure: f64) -> f64 {
        match self {
            Self::Square => measure.sqrt(),
            Self::Chord => arc(measure.sqrt()),
            Self::Hyperbolic => 2.0 * libm::asinh(measure.sqrt()),
        }
    }

    /// How far a `measure` that was computed for a pair may be from that of its exact distance.
    pub(super) fn error(self, measure: f64) -> f64 {
        match self {
            // The gap between two radii is the difference of their rounded exponentials.
            Self::Hyperbolic => HYPERBOLIC.width() * measure + OTHERS * measure.sqrt() + 1e-30,
            // The last term is what underflow may lose.
            _ => OTHERS * measure + 1e-300,
        }
    }

    /// The distances of the pairs whose computed measures are between two `ends`.
    pub(super) fn distances(self, [low, high]: [f64; 2]) -> Interval {
        Interval {
            low: self.distance((low - self.error(low)).max(0.0)),
            high: self.distance(high + self.error(high)),
        }
    }

    /// The distance as a series in the place between two `ends`.
    pub(super) fn distance_series(self, [low, high]: [f64; 2]) -> Option<Series> {
        let mut measure = Series::across(Interval { low, high });
        measure.error += self.error(high);
        let root = measure.power(0.5)?;
        let scaled = |factor: f64, series: Series| Series::constant(factor).times(series);
        Some(match self {
            Self::Square => root,
            Self::Chord => scaled(2.0 * EARTH_RADIUS, scaled(0.5, root).arcsine()?),
            Self::Hyperbolic => scaled(
                2.0,
                root.plus(measure.plus(Series::constant(1.0)).power(0.5)?).unary(Unary::Ln)?,
            ),
        })
    }
}

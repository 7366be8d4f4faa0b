//! Bounds on a directional kernel, over all directions at some distances.
//!
//! One interval for all directions would ignore that the offsets cannot all be small at once. So a
//! shell of distances is cut into sectors. The sector with the highest bound is halved until that
//! bound is close to a value that the kernel really takes.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::OnceLock;

use super::formula::Formula;
use super::interval::Interval;
use super::operation::{Binary, Unary};

/// The bins of one shell.
pub(super) const THICKNESS: usize = 4;
/// How far a direction's components may be off by rounding.
const ROUNDING: f64 = 1e-12;
/// A bound is close enough within this factor of a value.
const SLACK: f64 = 1.1;

/// Ranges of the distance, the azimuth and the elevation.
#[derive(Clone, Copy)]
struct Sector([Interval; 3]);

impl Sector {
    /// The ranges of the distance and of the offsets.
    fn ranges(self) -> Option<[Interval; 4]> {
        let Self([d, azimuth, elevation]) = self;
        let level = elevation.unary(Unary::Cos)?;
        let along = |wave| azimuth.unary(wave)?.binary(Binary::Multiply, level);
        let scaled = |Interval { low, high }| {
            d.binary(Binary::Multiply, Interval { low: low - ROUNDING, high: high + ROUNDING })
        };
        Some([
            d,
            scaled(along(Unary::Cos)?)?,
            scaled(along(Unary::Sin)?)?,
            scaled(elevation.unary(Unary::Sin)?)?,
        ])
    }

    /// The distance and the offsets at its near side.
    fn sample(self) -> [f64; 4] {
        let [(sin, cos), (rise, level)] =
            [1, 2].map(|i| libm::sincos(self.0[i].low.midpoint(self.0[i].high)));
        [1.0, cos * level, sin * level, rise].map(|share| share * self.0[0].low)
    }

    fn halves(self) -> [Self; 2] {
        let [d, azimuth, elevation] = self.0.map(|range| range.high - range.low);
        let widths = [d / self.0[0].high.max(f64::MIN_POSITIVE), azimuth, elevation];
        let side =
            (0..3).fold(0, |best, side| if widths[side] > widths[best] { side } else { best });
        let ([mut first, mut second], middle) =
            ([self; 2], self.0[side].low.midpoint(self.0[side].high));
        (first.0[side].high, second.0[side].low) = (middle, middle);
        [first, second]
    }
}

/// The range of a kernel in each shell, once it has been needed.
pub(super) struct Shells {
    dimension: usize,
    ranges: Vec<OnceLock<Interval>>,
}

impl Shells {
    pub(super) fn new(dimension: usize, count: usize) -> Self {
        Self { dimension, ranges: vec![OnceLock::new(); count] }
    }

    /// The range of a `formula` in a `shell`, which holds these distances. Bounds below `enough`
    /// are not narrowed.
    pub(super) fn range(
        &self,
        formula: &Formula,
        shell: usize,
        d: Interval,
        enough: f64,
    ) -> Interval {
        *self.ranges[shell].get_or_init(|| {
            let high = self.extreme(formula, d, 1.0, enough);
            // A lower bound that is far below the upper bound decides few draws.
            let low = if high < f64::INFINITY {
                -self.extreme(formula, d, -1.0, high / 8.0)
            } else {
                0.0
            };
            Interval { low, high }
        })
    }

    /// An upper bound on the formula times a `sign`. Where it may be NaN, that is infinite.
    pub(super) fn extreme(&self, formula: &Formula, d: Interval, sign: f64, enough: f64) -> f64 {
        let range = |low: f64, high: f64| Interval { low, high };
        let (azimuths, elevation, budget) = match self.dimension {
            1 => ([range(0.0, 0.0), range(PI, PI)], range(0.0, 0.0), 4),
            2 => ([range(-PI, 0.0), range(0.0, PI)], range(0.0, 0.0), 48),
            _ => ([range(-PI, 0.0), range(0.0, PI)], range(-FRAC_PI_2, FRAC_PI_2), 192),
        };
        let bounded = |sector: Sector| {
            let k = sector.ranges().and_then(|ranges| formula.over_all(&ranges));
            (k.map_or(f64::INFINITY, |k| (sign * k.high).max(sign * k.low)), sector)
        };
        let mut sectors =
            Vec::from(azimuths.map(|azimuth| bounded(Sector([d, azimuth, elevation]))));
        let mut best = f64::NEG_INFINITY;
        loop {
            let top = (0..sectors.len())
                .fold(0, |top, at| if sectors[at].0 > sectors[top].0 { at } else { top });
            let (bound, sector) = sectors.swap_remove(top);
            best = best.max(sign * formula.of(&sector.sample()));
            let is_small = if sign > 0.0 { bound <= enough } else { -best <= enough };
            if is_small || bound <= best + (SLACK - 1.0) * best.abs() || sectors.len() > budget {
                return bound;
            }
            sectors.extend(sector.halves().map(bounded));
        }
    }
}

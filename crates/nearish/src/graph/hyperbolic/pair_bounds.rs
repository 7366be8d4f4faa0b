//! What holds for all pairs between a block and one band: a window, and bounds beyond it.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::block::Block;
use super::filter::{Filter, PairRange};
use super::radial::{GROWTH_ERROR, Radii};
use super::{Form, Hyperbolic};
use crate::margin::{Margin, U};

/// A pair is in the near field if its log-odds against a link are at most this. Beyond that,
/// geometric skips are cheaper than testing every pair.
const NEAR: f64 = 3.2;
/// At T > 0, a window holds at least about this many targets, because a row has room for them
/// anyway.
const FILL: f64 = 10.0;
/// The least bound. Its reciprocal is below 2⁵², and far below the filter's highest odds.
const LEAST_BOUND: f64 = 1e-15;
/// The largest error of the angle between two nodes if one of them was shifted by 2π.
pub(super) const WRAP_ERROR: f64 = 2e-15;
/// The margin by which a window is widened. It covers the square root of a growth, and six
/// roundings.
const WINDOW: Margin = Margin::covering("window", GROWTH_ERROR / 2.0 + 6.0 * U);
/// The margin by which a least distance is lowered. It covers ten roundings of numbers up to 2e5.
const DISTANCE: Margin = Margin::covering("distance", 10.0 * 2e5 * f64::EPSILON);
/// The margin by which a bound is raised. It covers one rounding.
const BOUND: Margin = Margin::covering("bound", U);

pub(super) struct PairBounds {
    /// The filter for pairs within a window whose angle was not shifted by 2π. `far` is for any
    /// pair.
    pub(super) near: Filter,
    pub(super) far: Filter,
    /// A source of growth g tests all targets within the angle `window` / √g, and at least within
    /// `least`. Beyond its window, its probabilities are no higher than those of a source of growth
    /// 1 beyond `window`.
    pub(super) window: f64,
    pub(super) least: f64,
    /// The sources within this angle of the block are near, and their angles are generated.
    pub(super) margin: f64,
    /// A distance is at least `radial` plus the model's term for the angle, and at least
    /// `shortest`.
    radial: f64,
    shortest: f64,
}

impl PairBounds {
    pub(super) fn new(model: &Hyperbolic, inner: &Radii, outer: &Radii, block: &Block) -> Self {
        // In the disk, eᵈ is at least 4 sinh r₁ sinh r₂ sin²(Δφ/2).
        let log_2_sinh = |r: f64| if r > 20.0 { r } else { r + libm::log(-libm::expm1(-2.0 * r)) };
        let (radial, shortest) = match model.form() {
            Form::Disk => (
                log_2_sinh(inner.floor) + log_2_sinh(outer.floor),
                (outer.floor - inner.ceiling).max(0.0),
            ),
            _ => (inner.floor + outer.floor, f64::NEG_INFINITY),
        };
        let [radial, shortest] = [radial, shortest].map(|least| least - DISTANCE.width());
        let half = libm::exp((model.radius + 2.0 * model.link_temperature() * NEAR - radial) / 2.0);
        let ([low, high], is_soft) = (block.ends, model.temperature > 0.0);
        // Within one band, a source only has the targets ahead of it.
        let sides = if std::ptr::eq(inner, outer) { 1.0 } else { 2.0 };
        let least = if is_soft { FILL / sides / block.scale } else { 0.0 };
        let window = match model.form() {
            Form::Radii if half < 1.0 => f64::NEG_INFINITY,
            Form::Disk | Form::Circle if half < 0.7 && least < FRAC_PI_2 => {
                // This polynomial is an upper bound on the arcsine.
                (2.0 * half * (1.0 + 0.25 * half * half)).max(least)
            }
            _ => f64::INFINITY,
        };
        let margin = if is_soft && window > 0.0 { (window * (high - low)).sqrt() } else { window };
        let in_window = PairRange {
            inner_floor: inner.floor,
            outer_floor: outer.floor,
            outer_ceiling: outer.ceiling,
            widest: window + 2.0 / block.scale,
            may_wrap: false,
        };
        let near = Filter::new(model, in_window);
        let may_wrap = low.min(TAU - high) < 1e-9;
        let far = Filter::new(model, PairRange { widest: TAU, may_wrap, ..in_window });
        let margin = margin.max(window) + WRAP_ERROR;
        let bounds = Self { near, far, window, least, margin, radial, shortest };
        #[cfg(test)]
        bounds.audit_least_distances(model, [inner.floor, outer.floor]);
        bounds
    }

    /// Checks the least distance against the closest pair that bands with these `floors` allow.
    /// Far from the center, that distance is the two radii and a term for the angle. The radii are
    /// subtracted, so that the check does not share the rounding of their sum.
    #[cfg(test)]
    fn audit_least_distances(&self, model: &Hyperbolic, floors: [f64; 2]) {
        if crate::audit::checks_bounds() && model.form() == Form::Disk && floors[0] > 40.0 {
            for gap in (1..10).map(|thousandths| f64::from(thousandths) / 1000.0) {
                let angular = self.least_distance_by_angle(model, gap) - floors[0] - floors[1];
                crate::audit::at_most(angular, 2.0 * libm::log(libm::sin(gap / 2.0)));
            }
        }
    }

    /// The window of growth 1, with room for the errors in finding it.
    pub(super) fn padded_window(&self) -> f64 {
        self.window * (1.0 + WINDOW.width())
    }

    /// A lower bound on the distance of every pair whose angle is `gap` or more.
    pub(super) fn least_distance_by_angle(&self, model: &Hyperbolic, gap: f64) -> f64 {
        let half = (gap - WRAP_ERROR).max(0.0) / 2.0;
        let angular = match model.form() {
            // The argument is below the sine.
            Form::Disk => 2.0 * libm::log(half * (1.0 - half * half / 6.0)),
            Form::Circle => 2.0 * libm::log(half),
            Form::Radii => 0.0,
        };
        self.radial + angular
    }

    /// An upper bound on the probability of every pair whose angle is `gap` or more.
    pub(super) fn bound(&self, model: &Hyperbolic, gap: f64) -> f32 {
        let link = model.link(self.least_distance_by_angle(model, gap).max(self.shortest));
        let bound = (link.max(LEAST_BOUND) * (1.0 + BOUND.width())).min(1.0) as f32;
        #[cfg(test)]
        crate::audit::at_most(link, bound.into());
        bound
    }
}

//! What holds for all pairs between a block and one band: a window, and bounds beyond it.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::block::Block;
use super::filter::Filter;
use super::radial::{GROWTH_ERROR, Radii};
use super::{Form, Hyperbolic};
use crate::margin::{Margin, U};

/// Pairs with these log-odds against a link, or less, are all tested. Beyond, skipping is cheaper.
const NEAR: f64 = 3.2;
/// At T > 0, a window has at least about so many targets, since a row has room for them anyway.
const FILL: f64 = 10.0;
/// The least bound. Its reciprocal is below 2⁵², and far below the filter's highest odds.
const LEAST_BOUND: f64 = 1e-15;
/// The most error of an angle between two nodes, one of which is turned by 2π.
pub(super) const SLIP: f64 = 2e-15;
/// How much a window is widened: for the root of a growth, and six roundings.
const WINDOW: Margin = Margin::covering("window", GROWTH_ERROR / 2.0 + 6.0 * U);
/// How much a least distance is lowered: for ten roundings of numbers up to 2e5.
const DISTANCE: Margin = Margin::covering("distance", 10.0 * 2e5 * f64::EPSILON);
/// How much a bound is raised. It is rounded once.
const BOUND: Margin = Margin::covering("bound", U);

pub(super) struct Plan {
    /// The filter within the windows of sources that are not turned, and the one for any pair.
    pub(super) near: Filter,
    pub(super) far: Filter,
    /// A source of growth g tests all targets within `window` / √g, and at least within `least`.
    /// Beyond that, its probabilities are no higher than those of growth 1 beyond `window`.
    pub(super) window: f64,
    pub(super) least: f64,
    /// Sources within this angle of the block are placed.
    pub(super) margin: f64,
    /// A distance is at least `radial` plus the model's term for the angle, and at least `shortest`.
    radial: f64,
    shortest: f64,
}

impl Plan {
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
        let half = libm::exp((model.radius + 2.0 * model.warmth() * NEAR - radial) / 2.0);
        let ([low, high], warm) = (block.ends, model.temperature > 0.0);
        // Within one band, a source only has the targets ahead of it.
        let sides = if std::ptr::eq(inner, outer) { 1.0 } else { 2.0 };
        let least = if warm { FILL / sides / block.scale } else { 0.0 };
        let window = match model.form() {
            Form::Radii if half < 1.0 => f64::NEG_INFINITY,
            Form::Disk | Form::Circle if half < 0.7 && least < FRAC_PI_2 => {
                // This is above the arcsine.
                (2.0 * half * (1.0 + 0.25 * half * half)).max(least)
            }
            _ => f64::INFINITY,
        };
        let margin = if warm && window > 0.0 { (window * (high - low)).sqrt() } else { window };
        let widest = window + 2.0 / block.scale;
        let turned = low.min(TAU - high) < 1e-9;
        let radii = [inner.floor, outer.floor, outer.ceiling];
        let (near, far) =
            (Filter::new(model, radii, widest, false), Filter::new(model, radii, TAU, turned));
        Self { near, far, window, least, margin: margin.max(window) + SLIP, radial, shortest }
    }

    /// The window of growth 1, with room for the errors in finding it.
    pub(super) fn padded_window(&self) -> f64 {
        self.window * (1.0 + WINDOW.width())
    }

    /// A probability that no pair exceeds whose angle is `gap` or more.
    pub(super) fn bound(&self, model: &Hyperbolic, gap: f64) -> f32 {
        let half = (gap - SLIP).max(0.0) / 2.0;
        let angular = match model.form() {
            // This is below the sine.
            Form::Disk => 2.0 * libm::log(half * (1.0 - half * half / 6.0)),
            Form::Circle => 2.0 * libm::log(half),
            Form::Radii => 0.0,
        };
        let link = model.link((self.radial + angular).max(self.shortest));
        (link.max(LEAST_BOUND) * (1.0 + BOUND.width())).min(1.0) as f32
    }
}

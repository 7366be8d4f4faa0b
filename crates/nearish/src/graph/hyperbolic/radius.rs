//! The expected degree of the exact model, and the radius that gives a wanted one.
//!
//! For two radii, the share of angles at which a pair is within a distance x has a closed form.
//! Averaging it over the link function's slope in x gives the pair's probability, and averaging
//! that over both radii gives the degree. Each integral is cut at its kinks, and done by
//! Gauss-Legendre rules on pieces that grow away from the cuts.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use super::{Form, Hyperbolic, WIDEST};
use crate::{Error, Result};

/// Abscissas and weights of a Gauss-Legendre rule on [0, 1].
type Rule = [(f64, f64)];

const ROUGH: &Rule = &[(0.211_324_865_405_187, 0.5), (0.788_675_134_594_813, 0.5)];
const FINE: &Rule = &[
    (0.069_431_844_202_974, 0.173_927_422_568_727),
    (0.330_009_478_207_572, 0.326_072_577_431_273),
    (0.669_990_521_792_428, 0.326_072_577_431_273),
    (0.930_568_155_797_026, 0.173_927_422_568_727),
];

/// The integral of `f` from `from` to `to`, where `f` changes on the given `scale` near both ends
/// and may behave like a square root there.
fn integrate(rule: &Rule, from: f64, to: f64, scale: f64, f: &dyn Fn(f64) -> f64) -> f64 {
    if to <= from {
        return 0.0;
    }
    let half = (to - from) / 2.0;
    let both_sides = |offset: f64| f(from + offset) + f(to - offset);
    let mut done = scale.min(half);
    // Substituting x = t² smooths the square root.
    let mut sum: f64 =
        rule.iter().map(|(t, w)| 2.0 * done * t * w * both_sides(done * t * t)).sum();
    while done < half {
        let next = if 4.0 * done < half { 3.0 * done } else { half };
        let length = next - done;
        sum += rule.iter().map(|(t, w)| length * w * both_sides(done + length * t)).sum::<f64>();
        done = next;
    }
    sum
}

/// 1 - e⁻ˣ.
fn rise(x: f64) -> f64 {
    if x > 16.0 { 1.0 } else { -libm::expm1(-x) }
}

/// The probability of an edge between nodes at radii `outer` and `inner`.
fn pair_probability(model: &Hyperbolic, rule: &Rule, outer: f64, inner: f64) -> f64 {
    let (nearest, farthest) = match model.form() {
        Form::Disk => (outer - inner, outer + inner),
        Form::Circle => (f64::NEG_INFINITY, outer + inner + 2.0 * libm::log(FRAC_PI_2)),
        Form::Radii => return model.link(outer + inner),
    };
    let (radius, t) = (model.radius, model.temperature);
    let sines = rise(2.0 * outer) * rise(2.0 * inner);
    let share_within = |x: f64| {
        if model.form() == Form::Circle {
            return libm::exp((x - farthest) / 2.0);
        }
        let square = rise(x + nearest) * rise(x - nearest) / sines;
        FRAC_2_PI * libm::asin((libm::exp((x - farthest) / 2.0) * square.sqrt()).min(1.0))
    };
    if t < 1e-4 * radius.min(1.0) {
        return share_within(radius.min(farthest));
    }
    let weighted = |x: f64| {
        let decay = libm::exp(-(x - radius).abs() / (2.0 * t));
        share_within(x) * decay / (2.0 * t * (1.0 + decay) * (1.0 + decay))
    };
    // The integrand has fallen by e^12 at these limits. The share grows like e^(x/2).
    let (cut, scale) = (radius.min(farthest), 3.0 * t.min(1.0));
    let from = nearest.max(cut - 24.0 * t / (1.0 + t));
    let to = farthest.min(radius + 24.0 * t / (1.0 - t).max(0.0));
    model.link(farthest)
        + integrate(rule, from, cut, scale, &weighted)
        + integrate(rule, cut, to, scale, &weighted)
}

/// The probability of an edge between two random nodes.
fn edge_probability(model: &Hyperbolic, rule: &Rule) -> f64 {
    let (radius, alpha) = (model.radius, model.alpha());
    if alpha.is_infinite() {
        return pair_probability(model, rule, radius, radius);
    }
    let norm = alpha / (rise(alpha * radius) * rise(alpha * radius));
    let density = |r: f64| norm * libm::exp(alpha * (r - radius)) * rise(2.0 * alpha * r);
    let scale = (1.5 / alpha).min(2.0 * model.link_temperature().max(1.0));
    let over_inner = |outer: f64| {
        let pair = |inner: f64| density(inner) * pair_probability(model, rule, outer, inner);
        let kink = outer.min(radius - outer);
        let sum =
            integrate(rule, 0.0, kink, scale, &pair) + integrate(rule, kink, outer, scale, &pair);
        2.0 * density(outer) * sum
    };
    integrate(rule, 0.0, radius / 2.0, scale, &over_inner)
        + integrate(rule, radius / 2.0, radius, scale, &over_inner)
}

pub(super) fn expected_degree(model: &Hyperbolic) -> f64 {
    (model.nodes - 1) as f64 * edge_probability(model, FINE)
}

/// The radius at which `model` has the expected `degree`. If two radii have it, this is the larger.
///
/// The solver for `c` would work too, but it starts without a guess and takes up to twice as long.
pub(super) fn solve(model: &Hyperbolic, degree: f64) -> Result<f64> {
    let wanted = degree / (model.nodes - 1) as f64;
    let excess = |rule: &Rule, radius: f64| {
        libm::log(edge_probability(&Hyperbolic { radius, ..*model }, rule) / wanted)
    };
    // In a large disk, this much more radius lowers the degree by a factor of about e.
    let decay = 2.0 * model.link_temperature().max(1.0);
    let guess = decay * libm::log(4.0 / wanted);
    if wanted < 0.05 {
        // The rough rule finds the slope, and a radius whose degree is within a few percent.
        let mut radius = guess;
        let mut slope = -1.0 / decay;
        let mut previous = excess(ROUGH, radius);
        for _ in 0..3 {
            let step = -previous / slope;
            if step.abs() < 0.02 * decay {
                break;
            }
            radius += step;
            let current = excess(ROUGH, radius);
            (slope, previous) = ((current - previous) / step, current);
        }
        radius -= previous / slope;
        for _ in 0..20 {
            let error = excess(FINE, radius);
            radius -= error / slope;
            if error.abs() < 0.004 {
                return Ok(radius.min(WIDEST));
            }
        }
    }
    // A dense graph. As the disk shrinks, the degree levels off, or peaks and falls a little.
    let (mut low, mut best) = (1e-3, excess(FINE, 1e-3));
    let mut high = guess.max(decay) * 4.0;
    let mut radius = high;
    while best < 0.0 && radius > 1e-3 {
        let candidate = excess(FINE, radius);
        if candidate > best {
            (low, best) = (radius, candidate);
        }
        radius *= 0.8;
    }
    if best < 0.0 {
        let highest = libm::floor(degree * libm::exp(best) * 1000.0) / 1000.0;
        let Hyperbolic { nodes, gamma, temperature, .. } = model;
        let problem = format!(
            "with n = {nodes}, gamma = {gamma} and T = {temperature}, the highest expected degree \
             is {highest}, so {degree} is out of reach"
        );
        return Err(Error::parameter("degree", problem));
    }
    while high - low > 1e-5 * decay {
        let middle = (low + high) / 2.0;
        if excess(FINE, middle) > 0.0 { low = middle } else { high = middle }
    }
    Ok(low)
}

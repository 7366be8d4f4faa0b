//! A polynomial in place of a costly log-likelihood, around its maximum.
//!
//! With much data, a log-likelihood is nearly quadratic wherever the posterior has any mass. So a
//! polynomial is fitted to its values at some points in a ball, by least squares. It is used out to
//! the nearest point whose value it does not predict from the others to within the tolerance.

use std::sync::Arc;

use super::matrix::{Cholesky, Matrix, dot, shifted};
use super::optimizer::{Peak, values};
use super::{Likelihood, Need, Settings};
use crate::parallel::{on_this_thread, try_map};
use crate::random::{Key, Purpose};
use crate::{Error, Result};

/// The ball reaches this many standard errors beyond the distance of a typical draw.
const MARGIN: f64 = 3.3;
/// The degrees that are tried, each with the most parameters for which it is.
const DEGREES: [(usize, usize); 2] = [(6, 3), (4, 6)];

struct Polynomial {
    center: Vec<f64>,
    directions: Cholesky,
    /// The radius of the ball, in standard errors.
    radius: f64,
    degree: usize,
    /// The value at the center, and the coefficients of the difference from that.
    height: f64,
    coefficients: Vec<f64>,
    /// The share of the radius within which it holds.
    trusted: f64,
}

/// All products of up to `degree` of the `coordinates`.
fn monomials(coordinates: &[f64], degree: usize) -> Vec<f64> {
    let Some((first, rest)) = coordinates.split_first() else { return vec![1.0] };
    let (mut all, mut factor) = (Vec::new(), 1.0);
    for power in 0..=degree {
        all.extend(monomials(rest, degree - power).into_iter().map(|term| factor * term));
        factor *= first;
    }
    all
}

fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

impl Polynomial {
    fn around<L: Likelihood>(model: &L, peak: &Peak, settings: &Settings) -> Result<Option<Self>> {
        let size = peak.position.len();
        let degree =
            DEGREES.into_iter().find(|(_, most)| size <= *most).filter(|_| peak.has_converged);
        let (Some((degree, _)), Some(directions)) = (degree, peak.directions()) else {
            return Ok(None);
        };
        let (radius, priors) = ((size as f64).sqrt() + MARGIN, settings.priors());
        let mut random = Key::new(0, Purpose::Fit).stream();
        let point = |_| -> Vec<f64> {
            let noise: Vec<f64> = (0..size).map(|_| random.normal()).collect();
            let scale = random.uniform().sqrt() / length(&noise);
            noise.iter().map(|x| x * scale).collect()
        };
        let points: Vec<_> =
            (0..2 * monomials(&peak.position, degree).len() + 10).map(point).collect();
        let heights = try_map(&points, |point| {
            let offset = directions.color(point);
            let position: Vec<f64> =
                peak.position.iter().zip(offset).map(|(z, by)| z + radius * by).collect();
            on_this_thread(|| model.clone().at(&values(&priors, &position), Need::FULL))
        })?;
        let rises: Vec<f64> = heights.iter().map(|height| height - peak.height).collect();
        Ok(regress(&points, &rises, degree, settings.tolerance / 2.0).map(
            |(coefficients, trusted)| Self {
                center: peak.position.clone(),
                directions,
                radius,
                degree,
                height: peak.height,
                coefficients,
                trusted,
            },
        ))
    }

    fn at(&self, position: &[f64]) -> Option<f64> {
        let offset: Vec<f64> = position
            .iter()
            .zip(&self.center)
            .map(|(z, center)| (z - center) / self.radius)
            .collect();
        let point = self.directions.whiten(&offset);
        (length(&point) < self.trusted)
            .then(|| self.height + dot(&self.coefficients, &monomials(&point, self.degree)))
    }
}

/// The coefficients of a polynomial of some `degree` through the `heights` at some `points` in the
/// unit ball, and the radius within which each point's leave-one-out error is `allowed`.
fn regress(
    points: &[Vec<f64>],
    heights: &[f64],
    degree: usize,
    allowed: f64,
) -> Option<(Vec<f64>, f64)> {
    // Inner points count for more, so that a poor fit at the rim does not spoil the middle.
    let weight = |at: usize| {
        if heights[at].is_finite() { libm::exp(-2.0 * dot(&points[at], &points[at])) } else { 0.0 }
    };
    let row = |at: usize| {
        monomials(&points[at], degree).into_iter().map(|term| weight(at) * term).collect()
    };
    let rows: Matrix = (0..points.len()).map(row).collect();
    let targets: Vec<f64> =
        (0..points.len()).map(|at| weight(at) * heights[at].max(f64::MIN)).collect();
    let columns: Matrix =
        (0..rows[0].len()).map(|k| rows.iter().map(|row| row[k]).collect()).collect();
    let normal: Matrix =
        columns.iter().map(|a| columns.iter().map(|b| dot(a, b)).collect()).collect();
    let factor = Cholesky::of(&shifted(&normal, 1e-13))?;
    let products: Vec<f64> = columns.iter().map(|column| dot(column, &targets)).collect();
    let coefficients: Vec<f64> = factor.inverse().iter().map(|row| dot(row, &products)).collect();
    let is_predicted = |at: &usize| {
        let white = factor.whiten(&rows[*at]);
        let error = (targets[*at] - dot(&rows[*at], &coefficients)) / (1.0 - dot(&white, &white));
        error.abs() < allowed * weight(*at)
    };
    let failed =
        (0..points.len()).filter(|at| !is_predicted(at)).map(|at| 0.9 * length(&points[at]));
    let trusted = failed.fold(1.0, f64::min);
    // A few points that happen to fit show nothing.
    let inside = points.iter().filter(|point| length(point) < trusted).count();
    (inside >= 10).then_some((coefficients, trusted))
}

/// A model without hidden events, whose log-likelihood is interpolated near its maximum.
#[derive(Clone)]
pub(crate) struct Interpolated<L> {
    model: L,
    polynomial: Option<Arc<Polynomial>>,
}

impl<L: Likelihood> Interpolated<L> {
    /// Interpolates a `model` around its `peak`, if the `settings` ask for draws.
    pub(crate) fn new(model: L, peak: &Peak, settings: &Settings) -> Result<Self> {
        let polynomial =
            if settings.draws > 0 { Polynomial::around(&model, peak, settings)? } else { None };
        Ok(Self { model, polynomial: polynomial.map(Arc::new) })
    }
}

impl<L: Likelihood> Likelihood for Interpolated<L> {
    type Hidden = L::Hidden;

    fn at(&mut self, values: &[f64], need: Need) -> Result<f64> {
        on_this_thread(|| self.model.at(values, need))
    }

    fn known_at(&self, position: &[f64]) -> Option<f64> {
        self.polynomial.as_ref()?.at(position)
    }

    fn explain(&mut self, values: &[f64]) -> Error {
        self.model.explain(values)
    }

    fn record(&mut self, values: &[f64]) -> Result<L::Hidden> {
        self.model.record(values)
    }
}

//! The statistical checks that every sampler must pass, and point sets to run them on.
//!
//! The distances here are written apart from the product's, with the platform's own math.
#![allow(clippy::disallowed_methods)]

use std::f64::consts::TAU;

use crate::random::{Key, Purpose, Stream};
use crate::{Points, Space};

/// A function of one number, as a test writes it down.
pub(crate) type Curve = fn(f64) -> f64;

pub(crate) fn stream(seed: u64) -> Stream {
    Key::new(seed, Purpose::People).stream()
}

/// Every space, in each of its dimensions.
pub(crate) fn spaces() -> Vec<(Space, usize)> {
    vec![
        (Space::Euclidean, 2),
        (Space::Euclidean, 3),
        (Space::Torus(vec![100.0, 70.0]), 2),
        (Space::Torus(vec![100.0, 70.0, 30.0]), 3),
        (Space::Sphere, 2),
        (Space::Hyperbolic, 2),
    ]
}

/// Whether `scripts/test-long` is running, which asks for the cases that a quick run leaves out.
pub(crate) fn is_long() -> bool {
    std::env::var_os("NEARISH_LONG").is_some()
}

/// Unevenly spread points. Point 0 is next to a seam of its space, where there is one.
pub(crate) fn scatter(space: &Space, dimension: usize, count: usize, seed: u64) -> Points {
    let mut random = stream(seed);
    let (first, mut flat) = (
        match space {
            Space::Sphere => [179.5, 61.0, 0.0],
            Space::Hyperbolic => [14.0, 1e-3, 0.0],
            _ => [0.5, 69.0, 1.0],
        },
        Vec::new(),
    );
    for number in 0..count {
        let [u, v, w] = [(); 3].map(|()| random.uniform());
        let point = match space {
            _ if number == 0 => first,
            Space::Sphere => [360.0 * u - 180.0, 90.0 - 180.0 * v * v, 0.0],
            Space::Hyperbolic => [(16.0 + (1.0 - u).ln() / 0.7).abs(), TAU * v, 0.0],
            _ => [100.0 * u, 70.0 * v.sqrt(), 30.0 * w],
        };
        flat.extend(&point[..dimension]);
    }
    Points::from_flat(space.clone(), dimension, flat).unwrap()
}

pub(crate) fn distance(space: &Space, a: &[f64], b: &[f64]) -> f64 {
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    match space {
        Space::Euclidean => gaps.map(|gap| gap * gap).sum::<f64>().sqrt(),
        Space::Torus(period) => {
            let wrapped = gaps.zip(period).map(|(gap, l)| (gap % l).min(l - gap % l));
            wrapped.map(|gap| gap * gap).sum::<f64>().sqrt()
        }
        Space::MaxTorus(_) => gaps.map(|gap| gap.min(1.0 - gap)).fold(0.0, f64::max),
        Space::Sphere => {
            let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
            let cosines = a[1].to_radians().cos() * b[1].to_radians().cos();
            let h = haversine(a[1] - b[1]) + cosines * haversine(a[0] - b[0]);
            2.0 * 6371.0088 * h.min(1.0).sqrt().asin()
        }
        Space::Hyperbolic => {
            let angular = a[0].sinh() * b[0].sinh() * ((a[1] - b[1]) / 2.0).sin().powi(2);
            2.0 * (((a[0] - b[0]) / 2.0).sinh().powi(2) + angular).sqrt().asinh()
        }
    }
}

/// `dx`, `dy` and `dz` from `a` to `b`.
pub(crate) fn offsets(space: &Space, a: &[f64], b: &[f64]) -> [f64; 3] {
    if *space == Space::Sphere {
        let [east, from, to] = [b[0] - a[0], a[1], b[1]].map(f64::to_radians);
        let north = from.cos() * to.sin() - from.sin() * to.cos() * east.cos();
        let (sin, cos) = (east.sin() * to.cos()).atan2(north).sin_cos();
        return [sin, cos, 0.0].map(|share| share * distance(space, a, b));
    }
    std::array::from_fn(|axis| match (space, a.get(axis).map_or(0.0, |own| b[axis] - own)) {
        (Space::Torus(period), gap) if period.get(axis).is_some_and(|l| l.is_finite()) => {
            gap - period[axis] * (gap / period[axis]).round()
        }
        (_, gap) => gap,
    })
}

pub(crate) fn distances(points: &Points, from: &[f64]) -> Vec<f64> {
    points.iter().map(|point| distance(points.space(), from, point)).collect()
}

/// A sum of independent coin tosses, and what it should be.
#[derive(Clone, Copy, Default, Debug)]
pub(crate) struct Sum {
    pub(crate) hits: f64,
    pub(crate) expected: f64,
    variance: f64,
}

impl Sum {
    pub(crate) fn add(&mut self, probability: f64, tosses: f64, hits: f64) {
        self.hits += hits;
        self.expected += tosses * probability;
        self.variance += tosses * probability * (1.0 - probability);
    }

    pub(crate) fn with_hits(self, hits: f64) -> Self {
        Self { hits, ..self }
    }

    /// By Bernstein's inequality, a right sampler fails this with probability below 2 e^-`rarity`.
    pub(crate) fn check(&self, rarity: f64, what: impl std::fmt::Display) -> Result<(), String> {
        let jump = if self.variance > 0.0 { rarity / 3.0 } else { 0.0 };
        let allowed = jump + (jump * jump + 2.0 * rarity * self.variance).sqrt();
        match (self.hits - self.expected).abs() <= allowed {
            true => Ok(()),
            false => Err(format!("{what}: {} hits, expected {:.1}", self.hits, self.expected)),
        }
    }
}

/// Hits and their expectation for each decade of probability: [0.1, 1], [0.01, 0.1), and so on.
#[derive(Clone, Default, Debug)]
pub(crate) struct Decades(pub(crate) [Sum; 12]);

impl Decades {
    pub(crate) fn add(&mut self, probability: f64, tosses: f64, hits: f64) {
        self.0[(-probability.log10() as usize).min(11)].add(probability, tosses, hits);
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        let mut decades = self.0.iter().enumerate();
        decades.try_for_each(|(i, sum)| sum.check(12.0, format_args!("decade below 1e-{i}")))
    }
}

/// Many draws of one neighborhood, beside the probability of each point.
pub(crate) struct Tally {
    probabilities: Vec<f64>,
    hits: Vec<u32>,
    latest: Vec<usize>,
    sizes: Vec<f64>,
}

impl Tally {
    pub(crate) fn new(probabilities: Vec<f64>) -> Self {
        let count = probabilities.len();
        Self { probabilities, hits: vec![0; count], latest: vec![0; count], sizes: Vec::new() }
    }

    pub(crate) fn add(&mut self, neighbors: &[u32]) {
        self.sizes.push(neighbors.len() as f64);
        for &id in neighbors {
            let latest = std::mem::replace(&mut self.latest[id as usize], self.sizes.len());
            assert_ne!(latest, self.sizes.len(), "point {id} is in one neighborhood twice");
            self.hits[id as usize] += 1;
        }
    }

    pub(crate) fn decades(&self) -> Decades {
        let mut decades = Decades::default();
        for (&probability, &hits) in self.probabilities.iter().zip(&self.hits) {
            decades.add(probability, self.sizes.len() as f64, hits.into());
        }
        decades
    }

    /// Checks the decades, each point's frequency, and the variance of the size.
    pub(crate) fn check(&self) -> Result<(), String> {
        self.decades().check()?;
        let draws = self.sizes.len() as f64;
        for (id, (&probability, &hits)) in self.probabilities.iter().zip(&self.hits).enumerate() {
            let mut sum = Sum::default();
            sum.add(probability, draws, hits.into());
            sum.check(22.0, format_args!("point {id}"))?;
        }
        // Independent points give these cumulants, and the fourth gives the variance's own error.
        let over_points = |f: fn(f64) -> f64| self.probabilities.iter().map(|p| f(*p)).sum::<f64>();
        let (mean, variance) = (over_points(|p| p), over_points(|p| p * (1.0 - p)));
        let fourth = over_points(|p| p * (1.0 - p) * (1.0 - 6.0 * p * (1.0 - p)));
        let found = self.sizes.iter().map(|size| (size - mean).powi(2)).sum::<f64>() / draws;
        let error = ((fourth + 2.0 * variance * variance) / draws).sqrt();
        match (found - variance).abs() <= 5.0 * error + 1e-9 {
            true => Ok(()),
            false => Err(format!("size variance: {found}, expected {variance}")),
        }
    }
}

/// A kernel whose probabilities at `distances` run from 0.9 down through every decade, with half of
/// them below 5e-7. Returns its formula and those probabilities.
pub(crate) fn long_tail(distances: &[f64]) -> (String, Vec<f64>) {
    let mut sorted = distances.to_vec();
    sorted.sort_by(f64::total_cmp);
    let (scale, median) = (sorted[12], sorted[sorted.len() / 2]);
    let exponent = (0.9 / 1e-7f64).ln() / (median / scale).ln();
    let probabilities = distances.iter().map(|d| 0.9 / (1.0 + (d / scale).powf(exponent)) + 4e-7);
    // This is much faster than `^`, and the pairwise method evaluates it for every pair.
    (format!("(0.9/(1 + exp({exponent:e}*ln(d/{scale:e}))) + 4e-7)"), probabilities.collect())
}

/// The quantiles of a Pareto law with no mean, over some 10 orders of magnitude. A third are 0.
pub(crate) fn heavy_tailed(count: usize) -> Vec<f64> {
    let quantile = |i: usize| 0.1 * ((count - i) as f64 / count as f64).powf(-2.5);
    (0..count).map(|i| f64::from(i % 3 > 0) * quantile(i)).collect()
}

//! One suite for every method, in every space.
#![allow(clippy::disallowed_methods)]

mod blocks;
mod cases;
mod counts;
mod exactness;
mod offsets;
mod pair_sums;
mod sums;
mod work;

use crate::simd::Vectors;
use crate::testing::{Sum, Tally};
use crate::{Index, Kernel, Method, Points};

/// A link's probability for x, and how it is chosen.
type Link = (fn(f64) -> f64, fn(Kernel) -> Kernel);

const LINKS: [Link; 3] = [
    (|x| x.min(1.0), |kernel| kernel),
    (|x| -(-x).exp_m1(), |kernel| kernel.hazard(true)),
    (|x| 1.0 / (1.0 + 1.0 / x), |kernel| kernel.odds(true)),
];

/// An index for each method that works in the points' space, and for the tuned one at each vector
/// level. A quick run takes only the highest level, since other tests show that all give the same bytes.
fn indexes(points: &Points) -> Vec<Index> {
    let mut levels = Vectors::available();
    levels.drain(..if crate::testing::is_long() { 0 } else { levels.len() - 1 });
    let tuned = levels.into_iter().map(|v| Index::at_level(points, v));
    let others = Method::NAMES[1..].iter().map(|(method, _)| Index::with_method(points, *method));
    let unsupported = |error: &crate::Error| error.to_string().starts_with("method:");
    let built = tuned.chain(others).filter(|index| !index.as_ref().is_err_and(unsupported));
    built.map(Result::unwrap).collect()
}

fn query(index: &Index, at: &[f64]) -> Points {
    Points::from_flat(index.space().clone(), at.len(), at.to_vec()).unwrap()
}

/// Tallies about `pairs` pairs for a method that looks at every point or cell, and `draws` draws
/// for the others.
fn tally(
    index: &Index,
    query: &Points,
    kernel: &Kernel,
    probabilities: &[f64],
    (draws, pairs): (usize, usize),
) -> Tally {
    let draws = match index.method().name() {
        "pairwise" => pairs / index.len(),
        "baseline" => 2 * pairs / index.len(),
        _ => draws,
    };
    let mut tally = Tally::new(probabilities.to_vec());
    index
        .batch(query, kernel, 7)
        .repeat(draws)
        .collect()
        .unwrap()
        .iter()
        .for_each(|n| tally.add(n));
    tally
}

fn sorted(index: &Index, at: &[f64], formula: &str) -> Vec<u32> {
    let mut ids = index.sample(at, &formula.parse().unwrap(), 1).unwrap();
    ids.sort_unstable();
    ids
}

fn within(distances: &[f64], radius: f64) -> Vec<u32> {
    (0..distances.len() as u32).filter(|&id| distances[id as usize] <= radius).collect()
}

/// Checks that two lists of neighborhoods of one place are independent of each other, by the points
/// that they share and by the covariance of their sizes.
fn independent(
    probabilities: &[f64],
    first: &[Vec<u32>],
    second: &[Vec<u32>],
) -> Result<(), String> {
    let (mean, draws) = (probabilities.iter().sum::<f64>(), first.len() as f64);
    let (mut shared, mut covariance) = (Sum::default(), 0.0);
    probabilities.iter().for_each(|p| shared.add(p * p, draws, 0.0));
    for (a, b) in first.iter().zip(second) {
        shared.hits += a.iter().filter(|id| b.contains(id)).count() as f64;
        covariance += (a.len() as f64 - mean) * (b.len() as f64 - mean);
    }
    shared.check(12.0, "shared neighbors")?;
    let variance: f64 = probabilities.iter().map(|p| p * (1.0 - p)).sum();
    match covariance.abs() < 5.0 * variance * draws.sqrt() {
        true => Ok(()),
        false => Err(format!("the sizes have a correlation of {}", covariance / variance / draws)),
    }
}

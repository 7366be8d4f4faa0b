//! Each point is drawn with its own probability, and independently of the others.

use super::{LINKS, independent, indexes, query, sorted, tally, within};
use crate::testing::{Tally, distances, heavy_tailed, long_tail, scatter, spaces, stream};
use crate::{Index, Kernel, Method, Points, Space, Threads};

/// Enough draws to see an error of 1% in the likely points.
const QUICK: (usize, usize) = (60_000, 10_000_000);

#[test]
fn every_decade_down_to_1e_minus_7_has_its_hits() {
    for (space, dimension) in spaces() {
        let points = scatter(&space, dimension, 10_000, 1);
        let (formula, probabilities) = long_tail(&distances(&points, points.point(0)));
        for index in indexes(&points) {
            let at = query(&index, points.point(0));
            let budget = (200_000, 50_000_000);
            let tally = tally(&index, &at, &formula.parse().unwrap(), &probabilities, budget);
            tally.check().unwrap_or_else(|fault| panic!("{index:?}: {fault}"));
            assert!(tally.decades().0[6].expected > 8.0, "{index:?} is not tested near 1e-7");
        }
    }
}

#[test]
fn the_methods_that_look_everywhere_keep_the_decade_of_1e_minus_7() {
    for (space, dimension) in spaces() {
        let points = scatter(&space, dimension, 2000, 1);
        for method in [Method::Baseline, Method::Pairwise] {
            let Ok(index) = Index::with_method(&points, method) else { continue };
            let (at, kernel) = (query(&index, points.point(0)), "9.9e-7".parse().unwrap());
            let tally = tally(&index, &at, &kernel, &[9.9e-7; 2000], (0, 50_000_000));
            let decade = tally.decades().0[6];
            decade.check(12.0, format_args!("{index:?}")).unwrap();
            assert!(decade.with_hits(0.0).check(12.0, "").is_err(), "a lost tail would pass");
        }
    }
}

#[test]
fn the_checks_reject_samplers_that_are_slightly_wrong() {
    let points = scatter(&Space::Euclidean, 2, 10_000, 1);
    let distances = distances(&points, points.point(0));
    let (formula, probabilities) = long_tail(&distances);
    let index = Index::new(&points).unwrap();
    let at = query(&index, points.point(0));
    let decision = |formula: String, draws| {
        tally(&index, &at, &formula.parse().unwrap(), &probabilities, (draws, 0)).check()
    };
    assert_eq!(decision(formula.clone(), 200_000), Ok(()));

    assert!(decision(format!("1.02*{formula}"), 30_000).is_err());
    assert!(decision(format!("0.98*{formula}"), 30_000).is_err());
    let without_tail = decision(format!("{formula}*({formula}>=1e-6)"), 200_000);
    assert!(without_tail.unwrap_err().contains("decade below 1e-6"));

    // Every frequency is right here, but points 2i and 2i + 1 come together.
    let (mut coupled, mut random) = (Tally::new(vec![0.3; 100]), stream(1));
    for _ in 0..10_000 {
        let pairs = (0..50).filter(|_| random.uniform() < 0.3);
        coupled.add(&pairs.flat_map(|i| [2 * i, 2 * i + 1]).collect::<Vec<_>>());
    }
    assert!(coupled.check().unwrap_err().contains("variance"));
}

#[test]
fn step_kernels_match_brute_force() {
    for (space, dimension) in spaces() {
        let points = scatter(&space, dimension, 5000, 2);
        let (indexes, queries) = (indexes(&points), scatter(&space, dimension, 60, 3));
        for (number, at) in queries.iter().enumerate() {
            let distances = distances(&points, at);
            // A radius that passes a point by a hair.
            let mut ranked = distances.clone();
            ranked.sort_by(f64::total_cmp);
            let radius = ranked[number * number] * (1.0 + [1e-10, -1e-10][number % 2]);
            for index in &indexes {
                let found = sorted(index, at, &format!("step({radius:e})"));
                assert_eq!(found, within(&distances, radius), "{index:?} at {at:?}");
            }
        }
    }
}

#[test]
fn kernels_of_every_kind_and_shape_are_exact() {
    let points = scatter(&Space::Euclidean, 2, 2000, 4);
    let distances = distances(&points, points.point(0));
    let falling = |d: f64| 0.7 / (1.0 + d * d / 9.0);
    let in_batches = move |values: &mut [f64]| {
        values.iter_mut().for_each(|d| *d = falling(*d));
        Ok(())
    };
    let formula = |text: &str| Kernel::parse(text).unwrap();
    let kernels: [(Kernel, &dyn Fn(f64) -> f64); 7] = [
        (formula("0.5*exp(-(d-15)^2)"), &|d| 0.5 * (-(d - 15.0).powi(2)).exp()),
        (formula("0.1*d^2*exp(-d/2)"), &|d| 0.1 * d * d * (-d / 2.0).exp()),
        (formula("1e-4*d"), &|d| 1e-4 * d),
        (formula("0.3-d/50"), &|d| 0.3 - d / 50.0),
        (formula("200/(n*d)"), &|d| 0.1 / d),
        (Kernel::from_fn(falling), &falling),
        (Kernel::from_batch_fn(in_batches), &falling),
    ];
    for index in indexes(&points) {
        for (kernel, truth) in &kernels {
            let truth: Vec<f64> = distances.iter().map(|d| truth(*d).clamp(0.0, 1.0)).collect();
            let tally = tally(&index, &query(&index, points.point(0)), kernel, &truth, QUICK);
            tally.check().unwrap_or_else(|fault| panic!("{index:?}, {kernel:?}: {fault}"));
        }
    }
}

#[test]
fn weights_and_links_are_exact() {
    for (space, dimension) in spaces() {
        let (points, weights) = (scatter(&space, dimension, 3000, 6), heavy_tailed(3000));
        let (formula, values) = long_tail(&distances(&points, points.point(0)));
        let points = points.with_weights(weights.clone()).unwrap();
        for index in indexes(&points) {
            let at = query(&index, points.point(0)).with_weights(vec![0.4]).unwrap();
            for (link, choose) in LINKS {
                let truth: Vec<f64> =
                    values.iter().zip(&weights).map(|(k, b)| link(0.4 * b * k)).collect();
                let kernel = choose(formula.parse().unwrap());
                let tally = tally(&index, &at, &kernel, &truth, (30_000, 5_000_000));
                tally.check().unwrap_or_else(|fault| panic!("{index:?}, {kernel:?}: {fault}"));
            }
        }
    }
}

#[test]
fn weights_are_exact_in_a_tree_of_four_levels() {
    const COUNT: usize = 70_000;
    let weights: Vec<f64> = heavy_tailed(COUNT).iter().map(|weight| weight.powf(0.4)).collect();
    for (space, dimension) in spaces() {
        let points = scatter(&space, dimension, COUNT, 6);
        let (formula, values) = long_tail(&distances(&points, points.point(0)));
        let index = Index::new(&points.clone().with_weights(weights.clone()).unwrap()).unwrap();
        // The constant sends candidates down from every level, also from the root's children.
        let truth = values.iter().zip(&weights).map(|(k, b)| (b * (0.1 * k + 5e-6)).min(1.0));
        let (at, truth) = (query(&index, points.point(0)), truth.collect::<Vec<_>>());
        let decision = |far: f64| {
            let kernel = format!("0.1*{formula} + {far}").parse().unwrap();
            tally(&index, &at, &kernel, &truth, (100_000, 0)).check()
        };
        decision(5e-6).unwrap_or_else(|fault| panic!("{index:?}: {fault}"));
        assert!(decision(5.2e-6).is_err(), "the check has no power in {index:?}");
    }
}

#[test]
fn queries_draws_and_seeds_are_independent() {
    const DRAWS: usize = 6000;
    let points = scatter(&Space::Euclidean, 2, 600, 1);
    let truth = distances(&points, &[50.0, 50.0]).into_iter().map(|d| 0.5 / (1.0 + d * d / 4.0));
    let (truth, kernel) = (truth.collect::<Vec<_>>(), "0.5*power(2, 2)".parse().unwrap());
    let queries = Points::new(Space::Euclidean, [[50.0, 50.0]; 2]).unwrap();
    for index in indexes(&points) {
        let rows = |seed: usize| index.batch(&queries, &kernel, seed as u64).repeat(2).collect();
        let all: Vec<_> = (0..2 * DRAWS).map(|seed| rows(seed).unwrap()).collect();
        // One row from each even or each odd seed. Rows 0 and 1 are the draws of the first query.
        let column = |(odd, row): (usize, usize)| -> Vec<Vec<u32>> {
            all[odd..].iter().step_by(2).map(|rows| rows.iter().nth(row).unwrap().into()).collect()
        };
        for pair in [
            [(0, 0), (0, 1)],
            [(0, 0), (0, 2)],
            [(0, 1), (0, 2)],
            [(0, 0), (1, 0)],
            [(0, 2), (1, 0)],
        ] {
            let [first, second] = pair.map(column);
            independent(&truth, &first, &second)
                .unwrap_or_else(|e| panic!("{index:?}, {pair:?}: {e}"));
        }
        let (first, mut second) = (column((0, 0)), column((1, 0)));
        second[..DRAWS / 25].clone_from_slice(&first[..DRAWS / 25]);
        assert!(independent(&truth, &first, &second).is_err(), "copying 4% of the draws passes");
    }
}

#[test]
fn a_seed_gives_the_same_draws_at_any_thread_count_and_vector_level() {
    for (space, dimension) in spaces() {
        let plain = scatter(&space, dimension, 20_000, 10);
        let queries = scatter(&space, dimension, 3000, 11);
        let kernel: Kernel = long_tail(&distances(&plain, plain.point(0))).0.parse().unwrap();
        let weighted = plain.clone().with_weights(heavy_tailed(20_000)).unwrap();
        for (points, kernel) in [(plain, kernel.clone()), (weighted, kernel.hazard(true))] {
            let draw = |points: &Points, vectors| {
                let index = Index::at_level(points, vectors).unwrap();
                index.sample_many(&queries, &kernel.clone(), 5).unwrap()
            };
            let mut all = Vec::new();
            for threads in [1, 2, 7].map(|count| Threads::new(count).unwrap()) {
                let levels = crate::simd::Vectors::available().into_iter();
                all.extend(levels.map(|vectors| threads.run(|| draw(&points, vectors))));
            }
            assert!(all.iter().all(|draws| *draws == all[0]), "{space:?}");
            let (index, at) = (Index::new(&points).unwrap(), queries.point(0));
            let batch_of_one = index.sample_many(&query(&index, at), &kernel, 5).unwrap();
            assert_eq!(batch_of_one.into_csr().1, index.sample(at, &kernel, 5).unwrap());
        }
    }
}

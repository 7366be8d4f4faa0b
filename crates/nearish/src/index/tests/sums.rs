//! Expected counts against sums over all pairs, and the `c` that meets a degree.

use rayon::prelude::*;

use super::{LINKS, indexes};
use crate::audit::cases::CaseGenerator;
use crate::graph::{Pairs, solve_for_degree};
use crate::testing::{Curve, distances, heavy_tailed, scatter, spaces, stream};
use crate::{Error, Index, Kernel, Method, Points, Space, Threads};

/// Towns of many sizes, in any space.
pub(super) fn clustered(space: &Space, dimension: usize, count: usize) -> Points {
    let (towns, mut random) = (scatter(space, dimension, count, 3), stream(4));
    let person = |number: usize| {
        let town = (40.0 * random.uniform().powi(2)) as usize;
        let pull = 0.5f64.powi(town as i32 % 9);
        let ends = towns.point(town).iter().zip(towns.point(number));
        ends.map(|(center, own)| center + pull * (own - center)).collect::<Vec<_>>()
    };
    Points::from_flat(space.clone(), dimension, (0..count).flat_map(person).collect()).unwrap()
}

pub(super) fn some(points: &Points, count: usize) -> Points {
    let flat = points.coordinates()[..count * points.dimension()].to_vec();
    Points::from_flat(points.space().clone(), points.dimension(), flat).unwrap()
}

/// The largest relative error.
pub(super) fn worst(found: &[f64], truth: &[f64]) -> f64 {
    assert!(found.len() == truth.len() && found.iter().all(|sum| *sum >= 0.0), "{found:?}");
    let errors = found
        .iter()
        .zip(truth)
        .map(|(a, b)| if a == b { 0.0 } else { (a - b).abs() / b.max(1e-290) });
    let errors = errors.map(|error| if error.is_nan() { f64::INFINITY } else { error });
    errors.fold(0.0, f64::max)
}

#[test]
fn every_sum_is_within_its_tolerance() {
    const COUNT: usize = 30_000;
    let shapes: [(&str, Curve); 6] = [
        ("power(S, 2.4)", |x| 1.0 / (1.0 + x.powf(2.4))),
        ("gaussian(S)", |x| (-x * x / 2.0).exp()),
        ("S/d", |x| 1.0 / x),
        ("step(S)", |x| f64::from(x <= 1.0)),
        ("exp(-(d/S - 3)^2)", |x| (-(x - 3.0).powi(2)).exp()),
        ("(d > S)*(1 - d/S/4)", |x| f64::from(x > 1.0) * (1.0 - x / 4.0).max(0.0)),
    ];
    spaces().into_par_iter().for_each(|(space, dimension)| {
        let points = clustered(&space, dimension, COUNT);
        let (queries, own) = (some(&points, 12), [0.0, 1e-3, 0.1, 1.0].repeat(3));
        let all: Vec<Vec<f64>> = queries.iter().map(|at| distances(&points, at)).collect();
        let scale = 1.0001 * *all[0].clone().select_nth_unstable_by(900, f64::total_cmp).1;
        let queries = queries.with_weights(own.clone()).unwrap();
        for weights in [None, Some(heavy_tailed(COUNT))] {
            let targets =
                weights.clone().map_or(Ok(points.clone()), |all| points.clone().with_weights(all));
            let (index, weights) =
                (Index::new(&targets.unwrap()).unwrap(), weights.unwrap_or(vec![1.0; COUNT]));
            for ((formula, shape), (link, choose)) in
                shapes.iter().flat_map(|shape| LINKS.map(|link| (shape, link)))
            {
                let kernel = choose(formula.replace('S', &scale.to_string()).parse().unwrap());
                let sum = |(distances, a): (&Vec<f64>, &f64)| {
                    let pairs = distances.iter().zip(&weights).filter(|(_, b)| a * *b > 0.0);
                    pairs.map(|(d, b)| link(a * b * shape(d / scale))).sum::<f64>()
                };
                let truth: Vec<f64> = all.iter().zip(&own).map(sum).collect();
                for tolerance in [0.1, 1e-3, 1e-5, 1e-9] {
                    let error =
                        worst(&index.expected(&queries, &kernel, tolerance).unwrap(), &truth);
                    let allowed = if *formula == "step(S)" { 1e-11 } else { tolerance };
                    assert!(error <= allowed, "{index:?}, {kernel:?}: {error} for {tolerance}");
                }
            }
        }
    });
}

#[test]
fn sums_hold_on_random_inputs() {
    (0..300).into_par_iter().for_each(|case| {
        let cases = &mut CaseGenerator(stream(case));
        let (space, dimension) = cases.pick(&spaces());
        let count = cases.magnitude(0.0, 4.0) as usize;
        let (a, b) = cases.pick(&[(1.0, 1.0), (1.0, 1.0), (1e-22, 1e-21), (1e130, 1e-140)]);
        let points = cases.points(&space, dimension, count);
        let scale =
            distances(&points, points.point(0))[count / 2].max(1e-20) * cases.magnitude(-2.0, 0.0);
        let (height, tolerance) = (cases.magnitude(-4.0, 1.0) / a / b, cases.magnitude(-9.0, -0.5));
        let kernel = cases.kernel(height, scale, space.offset_axes(dimension));
        let queries =
            some(&points, count.min(10)).with_weights(cases.weights(count.min(10), a)).unwrap();
        let points = points.with_weights(cases.weights(count, b)).unwrap();
        let [found, truth] = [Method::Auto, Method::Pairwise].map(|method| {
            Index::with_method(&points, method)
                .unwrap()
                .expected(&queries, &kernel, tolerance)
                .unwrap()
        });
        assert!(
            worst(&found, &truth) <= tolerance,
            "case {case}, {kernel:?}: {found:?}, {truth:?}"
        );
    });
}

#[test]
fn sums_are_the_same_bytes_at_any_level_and_thread_count_and_any_method_has_them() {
    let points = clustered(&Space::Euclidean, 2, 5000).with_weights(heavy_tailed(5000)).unwrap();
    let (queries, formula) = (some(&points, 100), "0.01*power(2, 3)".parse::<Kernel>().unwrap());
    let function = Kernel::from_fn(|d| 0.01 / (1.0 + (d / 2.0).powi(3)));
    let first = Index::new(&points).unwrap().expected(&queries, &formula, 1e-3).unwrap();
    for (index, threads) in indexes(&points).into_iter().zip([3, 1, 2].into_iter().cycle()) {
        let sums =
            |kernel| Threads::new(threads).unwrap().run(|| index.expected(&queries, kernel, 1e-3));
        assert!(worst(&sums(&function).unwrap(), &first) < 2e-3);
        match index.method() {
            Method::Pairwise => assert!(worst(&first, &sums(&formula).unwrap()) < 1e-3),
            _ => assert_eq!(sums(&formula).unwrap(), first),
        }
    }
}

#[test]
fn a_nan_and_a_bad_tolerance_are_errors() {
    let points = scatter(&Space::Euclidean, 2, 3000, 1);
    let index = Index::new(&points).unwrap();
    let sum = |formula: &str, tolerance| {
        index.expected(&some(&points, 3), &formula.parse().unwrap(), tolerance)
    };
    assert!(matches!(sum("1 + sqrt(95 - d)", 0.5), Err(Error::NotANumber { .. })));
    assert!(sum("1", 1.0).is_err() && sum("1", -0.1).is_err() && sum("1", f64::NAN).is_err());
    assert!(sum("c*d", 0.1).unwrap_err().to_string().contains("its c is unknown"));
    assert_eq!(sum("1", 0.0).unwrap(), [3000.0; 3]);
}

#[test]
fn the_solved_c_gives_the_degree() {
    const COUNT: usize = 1500;
    spaces().into_par_iter().for_each(|(space, dimension)| {
        let (points, weights) = (clustered(&space, dimension, COUNT), heavy_tailed(COUNT));
        let weights: Vec<f64> = weights.iter().map(|weight| weight.powf(0.3)).collect();
        let all: Vec<Vec<f64>> = points.iter().map(|at| distances(&points, at)).collect();
        let index = Index::new(&points.clone().with_weights(weights.clone()).unwrap()).unwrap();
        let shapes: [fn(f64, f64) -> f64; 3] =
            [|c, d| c / (1.0 + d).powi(2), |c, d| f64::from(d <= c), |c, d| (-c * d).exp()];
        let kernels = ["c/(1+d)^2", "step(c)", "exp(-c*d)"].into_iter().zip(shapes);
        let kinds = [Pairs::Undirected, Pairs::Directed(None), Pairs::From(&points)];
        for (((formula, shape), pairs), (link, choose)) in kernels.zip(kinds).zip(LINKS) {
            let kernel = choose(formula.parse().unwrap());
            let c = solve_for_degree(&index, pairs, &kernel, 12.0).unwrap().c().unwrap();
            let mut sum = 0.0;
            for (i, j) in (0..COUNT).flat_map(|i| (0..COUNT).map(move |j| (i, j))) {
                let own = if matches!(pairs, Pairs::Undirected) { weights[i] } else { 1.0 };
                if i != j || matches!(pairs, Pairs::From(_)) {
                    sum += link(own * weights[j] * shape(c, all[i][j]));
                }
            }
            assert!((sum / COUNT as f64 / 12.0 - 1.0).abs() <= 1e-3, "{index:?}, {formula}: {sum}");
        }
    });
}

#[test]
fn a_degree_out_of_reach_is_refused_with_what_can_be_reached() {
    let ring = Points::new(Space::Torus(vec![1000.0]), (0..1000).map(|x| [x.into()])).unwrap();
    let index = Index::new(&ring).unwrap();
    let solve = |formula: &str, degree| {
        solve_for_degree(&index, Pairs::Undirected, &formula.parse().unwrap(), degree)
    };
    for (formula, degree, words) in [
        ("c*step(3)", 7.0, "from 0 to 6"),
        ("step(c)", 1001.0, "from 0 to 999"),
        ("0.01 + exp(-c*d)", 5.0, "from 9.99 to 999"),
        ("step(c)", 5.0, "leaps from 4 to 6 at c = 3"),
        ("step(3)", 5.0, "the kernel has none"),
        ("step(c)", 0.0, "above 0"),
        ("c*sqrt(-d)", 1.0, "not a number"),
    ] {
        let message = solve(formula, degree).unwrap_err().to_string();
        assert!(message.contains(words), "{formula}: {message}");
    }
    for (formula, degree) in
        [("c*step(3)", 6.0), ("step(c)", 999.0), ("sqrt(0.1-c)", 100.0), ("c*1e-60", 1.0)]
    {
        assert!(solve(formula, degree).is_ok(), "{formula}: {:?}", solve(formula, degree));
    }
}

#[test]
fn c_is_solved_among_many_sources_by_a_sample_of_fine_sums() {
    const COUNT: usize = 12_000;
    let cases = [
        (Space::Euclidean, "c*power(2, 2.4)"),
        (Space::Euclidean, "c*exp(dx/(d + 0.01))*power(2, 3)"),
        (Space::Sphere, "gaussian(c)"),
        (Space::Hyperbolic, "fermi(c, 0.5)"),
    ];
    cases.into_par_iter().for_each(|(space, formula)| {
        let weights = heavy_tailed(COUNT).iter().map(|weight| weight.powf(0.3)).collect();
        let points = clustered(&space, 2, COUNT);
        let index = Index::new(&points.clone().with_weights(weights).unwrap()).unwrap();
        let solved =
            solve_for_degree(&index, Pairs::From(&points), &formula.parse().unwrap(), 30.0);
        let sums = index.expected(&points, &solved.unwrap(), 5e-5).unwrap();
        let mean = sums.iter().sum::<f64>() / COUNT as f64;
        assert!((mean / 30.0 - 1.0).abs() <= 1e-3, "{formula}: {mean}");
    });
}

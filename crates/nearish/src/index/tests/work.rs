//! The work that a query takes is in proportion to its result.

use super::query;
use crate::index::warnings::scan_warning;
use crate::testing::{heavy_tailed, scatter, spaces, stream};
use crate::{Error, Index, Points, Space, Work};

fn work(index: &Index, queries: &Points, formula: &str) -> Work {
    index.batch(queries, &formula.parse().unwrap(), 1).stream(drop, Ok::<(), Error>).unwrap()
}

/// Even points in a square of side 1000.
fn square(count: usize, seed: u64) -> Vec<[f64; 2]> {
    let mut random = stream(seed);
    (0..count).map(|_| [(); 2].map(|()| 1000.0 * random.uniform())).collect()
}

fn plane(rows: Vec<[f64; 2]>) -> Points {
    Points::new(Space::Euclidean, rows).unwrap()
}

#[test]
fn a_negligible_kernel_is_answered_at_the_root() {
    let index = Index::new(&scatter(&Space::Euclidean, 2, 100_000, 1)).unwrap();
    let work = work(&index, &query(&index, &[1.0, 1.0]), "1e-18");
    assert_eq!((work.cells, work.candidates), (16, 0));
}

#[test]
fn work_follows_the_result_whatever_the_weights() {
    let points = scatter(&Space::Euclidean, 2, 200_000, 7);
    let queries = scatter(&Space::Euclidean, 2, 2000, 8);
    let mostly_zero = (0..200_000).map(|i| if i % 1000 == 0 { 1000.0 } else { 0.0 }).collect();
    for (weights, formula) in [
        (vec![1.0; 200_000], "0.1*power(0.5, 3)"),
        (heavy_tailed(200_000), "1e-4*power(0.5, 3)"),
        (mostly_zero, "0.1*power(0.5, 3)"),
    ] {
        let index = Index::new(&points.clone().with_weights(weights).unwrap()).unwrap();
        let work = work(&index, &queries, formula);
        assert!(work.neighbors > 2000, "{work:?}");
        assert!(work.cells + work.candidates < 100 * (2000 + work.neighbors), "{work:?}");
    }
}

#[test]
fn nearby_queries_share_their_walk() {
    for (space, dimension) in spaces().into_iter().filter(|(space, _)| *space != Space::Hyperbolic)
    {
        let points = scatter(&space, dimension, 100_000, 1);
        let (index, formula) = (Index::new(&points).unwrap(), "0.02*power(2, 4)");
        let alone =
            points.iter().take(100).map(|at| work(&index, &query(&index, at), formula).cells);
        let (alone, together) =
            (alone.sum::<u64>() / 100, work(&index, &points, formula).cells / 100_000);
        assert!(2 * together < alone, "{index:?}: {together} cells a query, and {alone} alone");
    }
}

#[test]
fn far_outliers_cost_the_other_points_nothing() {
    let queries = plane(square(2000, 2));
    let cost = |outliers: &[[f64; 2]]| {
        let index = Index::new(&plane([&square(200_000, 1), outliers].concat())).unwrap();
        let work = work(&index, &queries, "power(2, 3)");
        work.cells + work.candidates
    };
    let plain = cost(&[]);
    for outliers in
        [&[[1e11, 1e11]][..], &[[1e20, 0.0]], &[[-1e20, 500.0], [3e9, 1e20], [0.0, -1e140]]]
    {
        assert!(cost(outliers) < plain * 3 / 2, "{outliers:?}: {} for {plain}", cost(outliers));
    }
}

#[test]
fn formulas_that_cancel_cost_what_their_plain_forms_do() {
    let (index, queries) = (Index::new(&plane(square(200_000, 1))).unwrap(), plane(square(500, 2)));
    for (formula, plain) in [
        ("1-d^3/(8+d^3)", "power(2, 3)"),
        ("sqrt(1-tanh(d)^2)", "min(1, 2*exp(-d))"),
        ("1-d/sqrt(1+d^2)", "1/(1+2*d^2)"),
        ("ln(1+d^3)-ln(d^3)", "ln(1+d^-3)"),
        ("(1-tanh(d))^1.5", "(2/(1+exp(2*d)))^1.5"),
    ] {
        let [found, expected] = [formula, plain].map(|text| work(&index, &queries, text));
        let cost = |work: Work| work.cells + work.candidates;
        assert!(cost(found) < cost(expected) * 3 / 2, "{formula}: {found:?}, not {expected:?}");
    }
}

#[test]
fn a_scan_for_few_neighbors_is_warned_of() {
    let index = Index::new(&plane(square(50_000, 1))).unwrap();
    let warning = |formula: &str| scan_warning(&index, &formula.parse().unwrap());
    assert!(warning("0.1*exp(-(d-600)^2)").unwrap().contains("of the 50000 points"));
    for formula in ["power(2, 3)", "1-d^3/(8+d^3)", "0.5", "0", "0.1*exp(-(d-6)^2)"] {
        assert_eq!(warning(formula), None, "{formula}");
    }
}

#[test]
fn cells_are_compact_along_every_axis() {
    for dimension in 3..=5 {
        let mut random = stream(1);
        let flat = (0..dimension * 100_000).map(|_| random.uniform()).collect();
        let points = Points::from_flat(Space::MaxTorus(dimension), dimension, flat).unwrap();
        let index = Index::new(&points).unwrap();
        let work = work(&index, &query(&index, &[0.3; 5][..dimension]), "step(0.01)");
        assert!(work.cells + work.candidates < 500, "{dimension}: {work:?}");
    }
}

//! Kernels in `dx`, `dy` and `dz`, also on a torus with an open axis.

use rayon::prelude::*;

use super::{indexes, query, tally};
use crate::audit::Audit;
use crate::graph::{Graph, Part};
use crate::spread::{Model, Period, Simulation, Start};
use crate::testing::{Decades, distance, distances, offsets, scatter};
use crate::{Error, Index, Kernel, Points, Space};

type Shape = (&'static str, usize, fn(f64, [f64; 3]) -> f64);

/// Formulas in a scale S, the axes that they need, and their values in units of S.
const SHAPES: [Shape; 6] = [
    ("0.9*exp(-(dx/S - 1)^2 - abs(d/S))", 1, |d, [x, ..]| 0.9 * (-(x - 1.0).powi(2) - d).exp()),
    ("(dx > 0)*(dy <= dx)*step(2*S)", 2, |d, [x, y, _]| f64::from(x > 0.0 && y <= x && d <= 2.0)),
    ("exp(2*(dy/d - 1))*power(S, 4)", 2, |d, [_, y, _]| {
        (2.0 * (y / d - 1.0)).exp() / (1.0 + d.powi(4))
    }),
    ("exp(-(dx^2 + 3*dy^2 - 2*dx*dy)/S^2)", 2, |_, [x, y, _]| {
        (2.0 * x * y - x * x - 3.0 * y * y).exp()
    }),
    ("exp(-(9*(dx - S)^2 + 4*dy^2)/S^2)", 2, |_, [x, y, _]| {
        (-9.0 * (x - 1.0).powi(2) - 4.0 * y * y).exp()
    }),
    ("exp(-(dx^2 + dy^2 + 9*(dz - S)^2)/S^2)", 3, |_, [x, y, z]| {
        (-x * x - y * y - 9.0 * (z - 1.0).powi(2)).exp()
    }),
];

fn spaces() -> Vec<(Space, usize)> {
    let slab = Space::Torus(vec![100.0, 70.0, f64::INFINITY]);
    vec![
        (Space::Euclidean, 1),
        (Space::Euclidean, 2),
        (Space::Torus(vec![100.0, 70.0]), 2),
        (slab, 3),
        (Space::Sphere, 2),
    ]
}

/// The kernel of a `shape` that suits the `points`, and the probability between two places.
fn fitted(points: &Points, (formula, _, shape): Shape) -> (Kernel, impl Fn(&[f64], &[f64]) -> f64) {
    let scale =
        1.01 * *distances(points, points.point(0)).select_nth_unstable_by(15, f64::total_cmp).1;
    let probability = move |a: &[f64], b: &[f64]| {
        shape(
            distance(points.space(), a, b) / scale,
            offsets(points.space(), a, b).map(|x| x / scale),
        )
    };
    (formula.replace('S', &scale.to_string()).parse().unwrap(), probability)
}

#[test]
fn queries_and_sums_are_exact_in_every_direction() {
    spaces().into_par_iter().for_each(|(space, dimension)| {
        let points = scatter(&space, dimension, 3000, 5);
        let at: Vec<f64> = points.point(0).iter().map(|x| x + 0.01).collect();
        for index in indexes(&points) {
            for shape in SHAPES.into_iter().filter(|shape| shape.1 <= dimension) {
                let (kernel, probability) = fitted(&points, shape);
                let truth: Vec<f64> = points.iter().map(|point| probability(&at, point)).collect();
                let tally = tally(&index, &query(&index, &at), &kernel, &truth, (8000, 600_000));
                tally.check().unwrap_or_else(|fault| panic!("{index:?}, {kernel:?}: {fault}"));
                let sum = index.expected(&query(&index, &at), &kernel, 1e-3).unwrap()[0];
                assert!(
                    (sum - truth.iter().sum::<f64>()).abs() <= 1e-3 * sum,
                    "{index:?}, {kernel:?}"
                );
            }
        }
    });
}

#[test]
fn directed_graphs_are_exact_and_pass_the_audit() {
    spaces().into_par_iter().for_each(|(space, dimension)| {
        let points = scatter(&space, dimension, 900, 6);
        let index = Index::new(&points).unwrap();
        for shape in SHAPES.into_iter().filter(|shape| shape.1 <= dimension) {
            let ((kernel, probability), mut edges) = (fitted(&points, shape), Vec::new());
            let draw = || {
                edges =
                    Graph::directed(&index, None, &kernel, 1).unwrap().edges(Part::WHOLE).unwrap()
            };
            // Each pair is under a bound or is tested.
            let checked = Audit::ALL.run(draw);
            assert!(
                checked.bounds + checked.decisions + checked.undecided >= 900 * 899,
                "{kernel:?}: {checked:?}"
            );
            edges.sort_unstable();
            let mut decades = Decades::default();
            for [u, v] in
                (0..900).flat_map(|u| (0..900).map(move |v| [u, v])).filter(|[u, v]| u != v)
            {
                let p = probability(points.point(u as usize), points.point(v as usize));
                decades.add(p, 1.0, edges.binary_search(&[u, v]).is_ok().into());
            }
            decades.check().unwrap_or_else(|fault| panic!("{index:?}, {kernel:?}: {fault}"));
        }
    });
}

#[test]
fn bounds_are_close_to_the_round_kernel_that_covers_them() {
    for (dimension, narrow, round) in [
        (2, "exp(-dx^2 - dy^2/4)", "exp(-d^2/4)"),
        (2, "exp(dx/d - 1)*power(1, 4)", "power(1, 4)"),
        (3, "exp(-(dx^2 + dy^2)/16 - dz^2)", "exp(-d^2/16)"),
    ] {
        let [points, queries] = [(100_000, 1), (2000, 2)]
            .map(|(count, seed)| scatter(&Space::Euclidean, dimension, count, seed));
        // Both sets begin with the same point, where a direction would be NaN.
        let queries = Points::from_flat(
            Space::Euclidean,
            dimension,
            queries.iter().skip(1).flatten().copied().collect(),
        )
        .unwrap();
        let index = Index::new(&points).unwrap();
        let work = |formula: &str| {
            index
                .batch(&queries, &formula.parse().unwrap(), 1)
                .stream(drop, Ok::<(), Error>)
                .unwrap()
        };
        let (own, other) = (work(narrow), work(round));
        assert!(own.candidates * 2 < other.candidates * 3, "{narrow}: {own:?}, {other:?}");
    }
}

#[test]
fn a_kernel_that_points_one_way_has_few_candidates_for_each_neighbor() {
    let mut random = crate::testing::stream(1);
    let flat = (0..3 * 20_000).map(|_| 25.0 * random.uniform()).collect();
    let points = Points::from_flat(Space::Euclidean, 3, flat).unwrap();
    let kernel = "0.3*exp(-(dx^2 + dy^2)/16 - (dz - 5)^2/6)".parse().unwrap();
    let queries = Points::from_flat(
        Space::Euclidean,
        3,
        points.iter().take(2000).flatten().copied().collect(),
    )
    .unwrap();
    let work = Index::new(&points)
        .unwrap()
        .batch(&queries, &kernel, 1)
        .stream(drop, Ok::<(), Error>)
        .unwrap();
    assert!(work.candidates < 14 * work.neighbors, "{work:?}");
}

#[test]
fn an_outbreak_runs_with_the_wind() {
    let row = Points::new(Space::Euclidean, (0..300).map(|x| [f64::from(x), 0.0])).unwrap();
    let (index, kernel) = (Index::new(&row).unwrap(), "(dx < 0)*step(3)".parse().unwrap());
    let (start, infectious) = (Start::Known(vec![(99, 0)]), Period::Fixed(9));
    let transmission = Some("1/(1 + age)".parse().unwrap());
    let model = Model { kernel, start, infectious, transmission, ..Model::default() };
    let run = Simulation::new(&index, &model, 1).unwrap().trace(true).run(0).unwrap();
    assert!(run.cases() == 100 && run.traced().iter().all(|case| case.point < 100));
}

#[test]
fn offsets_that_do_not_exist_are_refused() {
    for (space, formula, words) in
        [(Space::Sphere, "dz", "no dz in 2-dimensional sphere"), (Space::Hyperbolic, "dx", "no dx")]
    {
        let index = Index::new(&scatter(&space, 2, 9, 1)).unwrap();
        let refusal = index.sample(&[1.0, 1.0], &formula.parse().unwrap(), 1).unwrap_err();
        assert!(refusal.to_string().contains(words), "{refusal}");
        let undirected = Graph::spatial(&index, &formula.parse().unwrap(), 1).unwrap_err();
        assert!(undirected.to_string().contains("--directed"));
    }
}

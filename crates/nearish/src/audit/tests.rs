//! Random inputs under audit, and the proof that the audit can fail.
#![allow(clippy::disallowed_methods)]

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::cases::CaseGenerator;
use super::{Audit, Checked};
use crate::graph::{Graph, Hyperbolic, Part};
use crate::simd::Vectors;
use crate::spread::{Model, Period, Simulation, Start};
use crate::testing::{distances, scatter, spaces, stream};
use crate::{Error, Index, Kernel, Points, Space};

fn draw(graph: crate::Result<Graph>) {
    graph.unwrap().stream(Part::WHOLE, |_| (), Ok::<(), Error>).unwrap();
}

/// Queries, a graph or an outbreak on about `size` points, in any space and at any vector level.
fn tree_case(cases: &mut CaseGenerator, size: f64) {
    let ((space, dimension), seed) = (cases.pick(&spaces()), cases.0.bits());
    // The kernel makes up for the weights' scale, which may be far outside the range of `f32`.
    let scales = [(1.0, 1.0), (1.0, 1.0), (1e-22, 1e-21), (1e30, 1e-40), (1e10, 1e-310)];
    let (a, b): (f64, f64) = cases.pick(&scales);
    // Weights below the range of `f32` leave nearly every pair to double precision. More points
    // would then take long, and add no decisions of the filter.
    let size = if a * b < 1e-36 { size.min(2000.0) } else { size };
    let count = (size * cases.magnitude(-0.7, 0.0)) as usize;
    let points = cases.points(&space, dimension, count);
    let mut ranked = distances(&points, points.point(0));
    ranked.sort_by(f64::total_cmp);
    let scale = ranked[cases.magnitude(0.3, 2.0) as usize].max(1e-20);
    let job = cases.0.below(5);
    // Neither the hyperbolic plane nor an undirected edge has directions.
    let axes = if space == Space::Hyperbolic || job == 1 { 0 } else { dimension };
    let height = cases.magnitude(-2.5, 0.7) / a / b.max(1e-300);
    let (kernel, source_weights) = (cases.kernel(height, scale, axes), cases.weights(count, a));
    let targets = match b == 1.0 && cases.pick(&[false, true]) {
        true => points.clone(),
        false => points.clone().with_weights(cases.weights(count, b)).unwrap(),
    };
    let index = Index::at_level(&targets, cases.pick(&Vectors::available())).unwrap();
    let sources = cases.points(&space, dimension, count / 2);
    let sources = sources.with_weights(source_weights[..count / 2].to_vec()).unwrap();
    match job {
        0 => _ = index.batch(&sources, &kernel, seed).stream(drop, Ok::<(), Error>).unwrap(),
        1 => draw(Graph::spatial(&index, &kernel, seed)),
        2 => draw(Graph::directed(&index, Some(&source_weights), &kernel, seed)),
        3 => draw(Graph::bipartite(&sources, &index, &kernel, seed)),
        _ => {
            let (start, infectious) = (Start::Random(count as u32 / 8), Period::Geometric(0.4));
            let infectivity = Some(source_weights);
            let model = Model { kernel, start, infectious, infectivity, ..Model::default() };
            Simulation::new(&index, &model, seed).unwrap().run(0).unwrap();
        }
    }
}

/// A hyperbolic graph of about `size` nodes, at any temperature and vector level.
fn hyperbolic_case(cases: &mut CaseGenerator, size: f64) {
    let nodes = (size * cases.magnitude(-0.7, 0.0)) as usize;
    let temperatures = [0.0, 1.0, 0.5, cases.magnitude(-9.0, -3.0), cases.magnitude(-3.0, 1.5)];
    let (temperature, gamma) = (cases.pick(&temperatures), 2.0 + cases.magnitude(-2.0, 1.0));
    let radius = 2.0 * temperature.max(1.0) * (nodes as f64 / cases.magnitude(-2.0, 1.5)).ln();
    let [gamma, temperature] =
        [gamma, temperature].map(|x| cases.pick(&[x, x, x, x, x, f64::INFINITY]));
    let radius = if temperature.is_finite() { radius } else { radius.min(25.0) };
    let model = Hyperbolic::with_radius(nodes, radius, gamma, temperature).unwrap();
    draw(Graph::hyperbolic_at_level(&model, cases.0.bits(), cases.pick(&Vectors::available())));
}

/// Audits numbered cases until `decisions` are checked. One in `every` is a small one, whose bounds
/// are checked too.
fn audit_cases(
    name: &str,
    case: fn(&mut CaseGenerator, f64),
    sizes: [f64; 2],
    every: u64,
    decisions: f64,
) {
    let (mut total, mut cases) = (Checked::default(), 0);
    while (total.decisions as f64) < decisions {
        let run = |number: u64| {
            let bounds = number.is_multiple_of(every);
            let work = || case(&mut CaseGenerator(stream(number)), sizes[usize::from(!bounds)]);
            let outcome = caught(Audit { bounds, narrowed: None }, work);
            outcome.unwrap_or_else(|fault| panic!("{name}, case {number}: {fault}"))
        };
        let round: Vec<Checked> = (cases..cases + 32).into_par_iter().map(run).collect();
        round.into_iter().for_each(|checked| total += checked);
        cases += 32;
        println!("{name}: {cases} cases, {total:?}");
    }
    assert!(total.bounds > 1_000_000);
}

/// Runs an audit, and returns its complaint if it has one.
fn caught(audit: Audit, work: impl FnOnce() + Send) -> Result<Checked, String> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| audit.run(work)));
    outcome.map_err(|panic| panic.downcast_ref::<String>().cloned().unwrap_or_default())
}

/// The number of decisions to check. `scripts/audit` asks for more.
fn decisions() -> f64 {
    std::env::var("NEARISH_AUDIT_DECISIONS").map_or(2e7, |count| count.parse().unwrap())
}

#[test]
fn the_tree_passes_on_random_inputs() {
    audit_cases("the tree", tree_case, [800.0, decisions().sqrt() / 4.0], 2, 0.9 * decisions());
}

#[test]
fn the_hyperbolic_generator_passes_on_random_inputs() {
    audit_cases(
        "hyperbolic graphs",
        hyperbolic_case,
        [1200.0, decisions().sqrt()],
        2,
        0.1 * decisions(),
    );
}

#[test]
fn a_tree_of_four_levels_passes_in_every_space() {
    for (space, dimension) in spaces() {
        let mut cases = CaseGenerator(stream(1));
        let points = scatter(&space, dimension, 70_000, 1);
        let queries = cases.points(&space, dimension, 24);
        let kernel = crate::testing::long_tail(&distances(&points, points.point(0))).0;
        let points = points.with_weights(cases.weights(70_000, 1.0)).unwrap();
        let index = Index::new(&points).unwrap();
        let work = || drop(index.sample_many(&queries, &kernel.parse().unwrap(), 1).unwrap());
        assert!(Audit::ALL.run(work).bounds > 24 * 30_000);
    }
}

#[test]
fn the_hyperbolic_filter_passes_at_its_extremes() {
    // At T = 1 and R = 30, near pairs have odds that the terms without the angle dominate. Below
    // T = 4e-4 the slope is capped.
    for (nodes, radius, temperature) in
        [(200_000, 30.0, 1.0), (100_000, 21.0, 0.5), (50_000, 18.0, 3e-4), (50_000, 18.0, 1e-5)]
    {
        let model = Hyperbolic::with_radius(nodes, radius, 3.0, temperature).unwrap();
        assert!(Audit::default().run(|| draw(Graph::hyperbolic(&model, 1))).decisions > 1_000_000);
    }
    let model = Hyperbolic::with_radius(6000, 22.0, 4.0, 0.6).unwrap();
    assert!(Audit::ALL.run(|| draw(Graph::hyperbolic(&model, 1))).bounds > 6000 * 2900);
}

#[test]
fn lines_circles_and_vast_disks_pass() {
    let disk = scatter(&Space::Hyperbolic, 2, 1500, 1);
    let vast = |scale: f64, shift: f64| {
        Points::new(
            Space::Hyperbolic,
            disk.iter().map(|point| [point[0] * scale + shift, point[1]]),
        )
        .unwrap()
    };
    let [line, circle] =
        [Space::Euclidean, Space::Torus(vec![100.0])].map(|space| scatter(&space, 1, 1500, 1));
    for (points, radius) in
        [(line, 0.5), (circle, 0.5), (vast(1.0, 984.0), 1985.0), (vast(40.0, 0.0), 900.0)]
    {
        let index = Index::new(&points).unwrap();
        let pairs = |formula: &str| {
            let (kernel, mut count) = (formula.parse().unwrap(), 0);
            let work = || {
                count = Graph::directed(&index, None, &kernel, 1)
                    .unwrap()
                    .edges(Part::WHOLE)
                    .unwrap()
                    .len()
            };
            assert!(Audit::ALL.run(work).bounds > 10_000);
            count
        };
        let is_near = |a: &[f64], b: &[f64]| points.space().distance(a, b) <= radius;
        let within =
            points.iter().map(|a| points.iter().filter(|b| is_near(a, b)).count()).sum::<usize>();
        assert_eq!(pairs(&format!("step({radius})")), within - 1500, "{index:?}");
        assert!(pairs(&format!("0.1*fermi({radius}, {})", radius / 500.0)) > 100);
    }
    let small = Index::new(&disk).unwrap();
    assert!(
        small
            .sample(&[400.0, 0.0], &"1".parse().unwrap(), 1)
            .unwrap_err()
            .to_string()
            .contains("radius of 300")
    );
}

#[test]
fn subnormal_weights_pass() {
    let points = scatter(&Space::Euclidean, 2, 300, 1);
    // The first are subnormal as `f64`, and arrive once in a million visits of a leaf. The others
    // are subnormal as `f32`, and their kernel makes them count.
    for (weight, formula, repeat) in [(1e-320, "1", 10_000), (7e-44, "3e38", 1)] {
        let index = Index::new(&points.clone().with_weights(vec![weight; 300]).unwrap()).unwrap();
        let kernel = formula.parse().unwrap();
        let batch = index.batch(&points, &kernel, 1).repeat(repeat);
        let work = || assert!(batch.stream(drop, Ok::<(), Error>).unwrap().candidates > 0);
        Audit::default().run(work);
    }
}

#[test]
fn a_narrowed_margin_is_caught() {
    let query = |points: Vec<[f64; 2]>, shift: f64, formula: &'static str| {
        move || {
            let shifted = points.iter().map(|[x, y]| [x + shift, *y]);
            let queries = Points::new(Space::Euclidean, shifted).unwrap();
            let index = Index::new(&Points::new(Space::Euclidean, points.clone()).unwrap());
            index.unwrap().sample_many(&queries, &formula.parse().unwrap(), 1).unwrap();
        }
    };
    let large_odds = || {
        let points = scatter(&Space::Euclidean, 2, 50, 1);
        let kernel = Kernel::parse("1e9").unwrap().odds(true);
        Index::new(&points).unwrap().sample_many(&points, &kernel, 1).unwrap();
    };
    let count_at_the_edge = || {
        for angle in (1..200).map(|i| f64::from(i) / 64.0) {
            let (point, query) = ([5.0, angle], [5.0, 0.0]);
            let [index, queries] =
                [point, query].map(|at| Points::new(Space::Hyperbolic, [at]).unwrap());
            let index = Index::new(&index).unwrap();
            for (offset, count) in [(-1e-10, 0.0), (1e-10, 1.0)] {
                let radius = Space::Hyperbolic.distance(&point, &query) + offset;
                let sums =
                    index.expected(&queries, &format!("step({radius})").parse().unwrap(), 1e-3);
                super::at_most((sums.unwrap()[0] - count).abs(), 0.0);
            }
        }
    };
    let disk = |nodes: usize, radius: f64, gamma: f64, temperature: f64| {
        let model = Hyperbolic::with_radius(nodes, radius, gamma, temperature).unwrap();
        move || draw(Graph::hyperbolic(&model, 1))
    };
    let circle = (0..300).map(|i| f64::from(i) * TAU / 300.0).map(|phi| [phi.cos(), phi.sin()]);
    let circle: Vec<[f64; 2]> = circle.collect();
    let cases: [(&str, &(dyn Fn() + Sync)); 12] = [
        // As an `f32`, this rounds up to 0.75, which a packed range holds exactly.
        ("table", &query(circle.clone(), 0.0, "0.749999999")),
        // As an `f32`, the square of this distance rounds up to the edge of a bin.
        ("bins", &query(circle.clone(), 0.249_999_997, "step(0.249999998)")),
        // Each leaf has points on the sides of its box.
        ("padding", &query(circle, 0.0, "step(1e-12)")),
        // One pair in a million is so close to R that the error of its growths matters.
        ("separation", &disk(5000, 3.0, 3.0, 0.0)),
        ("plain", &disk(300_000, 18.0, f64::INFINITY, 0.0)),
        // As an `f32`, the probability for these odds rounds up to 1.
        ("odds", &large_odds),
        // The hyperbolic measure has a sine that is only as accurate as an `f32`.
        ("measure", &count_at_the_edge),
        ("logarithm", &disk(500, 10.0, 3.0, 0.5)),
        // Many pairs have odds so small that only the rounding of 1 + odds matters.
        ("sum", &disk(2000, 6.0, 3.0, 0.1)),
        ("window", &disk(500, 10.0, 3.0, 0.0)),
        // At such a radius, the last digit of a distance is worth more than 10⁻¹².
        ("distance", &disk(5000, 9e4, 1e6, 1000.0)),
        // Half of all bounds round down as an `f32`.
        ("bound", &disk(2000, 14.0, 3.0, 0.5)),
    ];
    let mut missed = Vec::new();
    for (margin, work) in cases {
        let audit = Audit { bounds: margin != "plain", narrowed: None };
        audit.run(work);
        let fault = caught(Audit { narrowed: Some(margin), ..audit }, work);
        if !fault.is_err_and(|text| text.starts_with("audit:")) {
            missed.push(margin);
        }
    }
    assert!(missed.is_empty(), "{missed:?}");
}

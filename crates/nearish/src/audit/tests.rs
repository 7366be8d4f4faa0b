//! Random inputs under audit, and the proof that the audit can fail.
#![allow(clippy::disallowed_methods)]

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::dice::Dice;
use super::{Audit, Checked};
use crate::graph::{Graph, Hyperbolic, Part};
use crate::simd::Vectors;
use crate::spread::{Model, Period, Simulation, Start};
use crate::testing::{distances, scatter, spaces, stream};
use crate::{Error, Index, Points, Space};

fn draw(graph: crate::Result<Graph>) {
    graph.unwrap().stream(Part::WHOLE, |_| (), Ok::<(), Error>).unwrap();
}

/// Queries, a graph or an outbreak on about `size` points, in any space and at any vector level.
fn tree_case(dice: &mut Dice, size: f64) {
    let ((space, dimension), seed) = (dice.pick(&spaces()), dice.0.bits());
    let count = (size * dice.magnitude(-0.7, 0.0)) as usize;
    let points = dice.points(&space, dimension, count);
    let mut ranked = distances(&points, points.point(0));
    ranked.sort_by(f64::total_cmp);
    let scale = ranked[dice.magnitude(0.3, 2.0) as usize].max(1e-20);
    // The kernel makes up for the weights' scale, which may be far outside the range of `f32`.
    let scales = [(1.0, 1.0), (1.0, 1.0), (1e-22, 1e-21), (1e30, 1e-40), (1e10, 1e-310)];
    let (a, b): (f64, f64) = dice.pick(&scales);
    let height = dice.magnitude(-2.5, 0.7) / a / b.max(1e-300);
    let (kernel, source_weights) = (dice.kernel(height, scale), dice.weights(count, a));
    let targets = match b == 1.0 && dice.pick(&[false, true]) {
        true => points.clone(),
        false => points.clone().with_weights(dice.weights(count, b)).unwrap(),
    };
    let index = Index::at_level(&targets, dice.pick(&Vectors::available())).unwrap();
    let sources = dice.points(&space, dimension, count / 2);
    let sources = sources.with_weights(source_weights[..count / 2].to_vec()).unwrap();
    match dice.0.below(5) {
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
fn hyperbolic_case(dice: &mut Dice, size: f64) {
    let nodes = (size * dice.magnitude(-0.7, 0.0)) as usize;
    let temperatures = [0.0, 1.0, 0.5, dice.magnitude(-9.0, -3.0), dice.magnitude(-3.0, 1.5)];
    let (temperature, gamma) = (dice.pick(&temperatures), 2.0 + dice.magnitude(-2.0, 1.0));
    let radius = 2.0 * temperature.max(1.0) * (nodes as f64 / dice.magnitude(-2.0, 1.5)).ln();
    let [gamma, temperature] =
        [gamma, temperature].map(|x| dice.pick(&[x, x, x, x, x, f64::INFINITY]));
    let radius = if temperature.is_finite() { radius } else { radius.min(25.0) };
    let model = Hyperbolic::with_radius(nodes, radius, gamma, temperature).unwrap();
    draw(Graph::hyperbolic_at_level(&model, dice.0.bits(), dice.pick(&Vectors::available())));
}

/// Audits numbered cases until `verdicts` are checked. One in `every` is a small one, whose bounds
/// are checked too.
fn audit_cases(name: &str, case: fn(&mut Dice, f64), sizes: [f64; 2], every: u64, verdicts: f64) {
    let (mut total, mut cases) = (Checked::default(), 0);
    while (total.verdicts as f64) < verdicts {
        let run = |number: u64| {
            let bounds = number.is_multiple_of(every);
            let work = || case(&mut Dice(stream(number)), sizes[usize::from(!bounds)]);
            let outcome = caught(Audit { bounds, narrowed: None }, work);
            outcome.unwrap_or_else(|fault| panic!("{name}, case {number}: {fault}"))
        };
        let round: Vec<Checked> = (cases..cases + 32).into_par_iter().map(run).collect();
        round.into_iter().for_each(|checked| total += checked);
        cases += 32;
    }
    println!("{name}: {cases} cases, {total:?}");
    assert!(total.bounds > 1_000_000);
}

/// Runs an audit, and returns its complaint if it has one.
fn caught(audit: Audit, work: impl FnOnce() + Send) -> Result<Checked, String> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| audit.run(work)));
    outcome.map_err(|panic| panic.downcast_ref::<String>().cloned().unwrap_or_default())
}

/// The number of verdicts to check. `scripts/audit` asks for more.
fn verdicts() -> f64 {
    std::env::var("NEARISH_AUDIT_VERDICTS").map_or(4e7, |count| count.parse().unwrap())
}

#[test]
fn the_tree_passes_on_random_inputs() {
    audit_cases("the tree", tree_case, [800.0, verdicts().sqrt() / 4.0], 2, 0.9 * verdicts());
}

#[test]
fn the_hyperbolic_generator_passes_on_random_inputs() {
    audit_cases(
        "hyperbolic graphs",
        hyperbolic_case,
        [1200.0, verdicts().sqrt()],
        2,
        0.1 * verdicts(),
    );
}

#[test]
fn a_tree_of_four_levels_passes_in_every_space() {
    for (space, dimension) in spaces() {
        let mut dice = Dice(stream(1));
        let points = scatter(&space, dimension, 70_000, 1);
        let queries = dice.points(&space, dimension, 24);
        let kernel = crate::testing::long_tail(&distances(&points, points.point(0))).0;
        let points = points.with_weights(dice.weights(70_000, 1.0)).unwrap();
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
        assert!(Audit::default().run(|| draw(Graph::hyperbolic(&model, 1))).verdicts > 1_000_000);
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
    let disk = |nodes: usize, radius: f64, gamma: f64| {
        let model = Hyperbolic::with_radius(nodes, radius, gamma, 0.0).unwrap();
        move || draw(Graph::hyperbolic(&model, 1))
    };
    let circle = (0..300).map(|i| f64::from(i) * TAU / 300.0).map(|phi| [phi.cos(), phi.sin()]);
    let circle: Vec<[f64; 2]> = circle.collect();
    let cases: [(&str, &(dyn Fn() + Sync)); 5] = [
        // As an `f32`, this rounds up to 0.75, which a packed range holds exactly.
        ("table", &query(circle.clone(), 0.0, "0.749999999")),
        // As an `f32`, the square of this distance rounds up to the edge of a bin.
        ("bins", &query(circle.clone(), 0.249_999_997, "step(0.249999998)")),
        // Each leaf has points on the sides of its box.
        ("padding", &query(circle, 0.0, "step(1e-12)")),
        // One pair in a million is so close to R that the error of its growths matters.
        ("separation", &disk(5000, 3.0, 3.0)),
        ("plain", &disk(300_000, 18.0, f64::INFINITY)),
    ];
    for (margin, work) in cases {
        let audit = Audit { bounds: margin != "plain", narrowed: None };
        audit.run(work);
        let fault = caught(Audit { narrowed: Some(margin), ..audit }, work);
        assert!(
            fault.as_ref().is_err_and(|text| text.starts_with("audit:")),
            "{margin}: {fault:?}"
        );
    }
}

//! Outbreaks against a plain pairwise simulation.

use rayon::prelude::*;

use super::pairwise::{Extras, Summary, World};
use super::runs;
use crate::spread::{
    Campaign, Measure, Model, Period, Policy, Ring, RingAction, Run, Simulation, Start, Strategy,
};
use crate::testing::is_long;
use crate::testing::{distance, scatter, stream};
use crate::{Index, Kernel, Method, Points, Space};

/// A transmission that rises, falls below 0, and changes with the step, as a formula and as code.
const VARYING: (&str, fn(f64, f64) -> f64) =
    ("(1 + 0.8*sin(t/2)) * min(1.5, (age+1)/2, (11-age)/4)", |t, age| {
        (1.0 + 0.8 * (t / 2.0).sin()) * 1.5f64.min((age + 1.0) / 2.0).min((11.0 - age) / 4.0)
    });

/// Compares two samples of one size by their means and by the Kolmogorov-Smirnov statistic.
pub(super) fn same_distribution(mut a: Vec<f64>, mut b: Vec<f64>) -> bool {
    let count = a.len() as f64;
    let mean = |x: &[f64]| x.iter().sum::<f64>() / count;
    let variance = |x: &[f64], mean: f64| x.iter().map(|v| (v - mean).powi(2)).sum::<f64>() / count;
    let error = ((variance(&a, mean(&a)) + variance(&b, mean(&b))) / count).sqrt();
    a.sort_by(f64::total_cmp);
    b.sort_by(f64::total_cmp);
    let gap = |v: &f64| a.partition_point(|x| x <= v).abs_diff(b.partition_point(|x| x <= v));
    let widest = a.iter().chain(&b).map(gap).max().unwrap() as f64;
    (mean(&a) - mean(&b)).abs() <= 4.5 * error && widest <= 2.5 * (2.0 * count).sqrt()
}

/// A population, and how many runs on it are compared.
#[derive(Clone, Copy)]
pub(super) struct Study {
    pub(super) points: usize,
    pub(super) runs: u64,
    /// The distance at which the kernel has fallen to half.
    pub(super) range: f64,
}

const SMALL: Study = Study { points: 80, runs: 12_000, range: 9.0 };

impl Study {
    /// The points, and the `model` with weights for them if they are `weighted`.
    pub(super) fn population(self, mut model: Model, weighted: bool) -> (Points, Model) {
        let (n, mut points) = (self.points, scatter(&Space::Euclidean, 2, self.points, 1));
        if weighted {
            points = points.with_weights((0..n).map(|i| (i % 5) as f64 / 2.0).collect()).unwrap();
            model.infectivity = Some((0..n).map(|i| [0.0, 0.3, 0.7, 4.0][i % 4]).collect());
            model.sizes = Some((0..n).map(|i| (i % 7) as f64 * 1.5).collect());
        }
        (points, model)
    }

    fn plain(self, points: &Points, model: &Model, policy: Policy, scale: f64) -> Vec<Summary> {
        self.plain_with(points, model, &policy.into(), &Extras::default(), scale)
    }

    pub(super) fn plain_with(
        self,
        points: &Points,
        model: &Model,
        policy: &Strategy,
        extras: &Extras,
        scale: f64,
    ) -> Vec<Summary> {
        let row = |u| points.iter().map(|v| distance(&Space::Euclidean, u, v)).collect();
        let (n, distances): (_, Vec<Vec<f64>>) = (self.points, points.iter().map(row).collect());
        let strength = |u: usize, v: usize| {
            let weight = model.infectivity.as_ref().map_or(1.0, |a| a[u]) * points.weight(v);
            weight * scale / (1.0 + (distances[u][v] / self.range).powi(3))
        };
        let world = World {
            model,
            policy,
            extras,
            strengths: (0..n).map(|u| (0..n).map(|v| strength(u, v)).collect()).collect(),
            susceptibility: (0..n).map(|v| points.weight(v)).collect(),
            transmission: if model.transmission.is_some() { VARYING.1 } else { |_, _| 1.0 },
            distances,
        };
        (0..self.runs).into_par_iter().map(|run| world.run(&mut stream(run))).collect()
    }

    pub(super) fn ours(
        self,
        index: &Index,
        model: &Model,
        policy: impl Into<Strategy>,
        scale: f64,
    ) -> Vec<Summary> {
        let kernel = Kernel::parse(&format!("{scale}*power({}, 3)", self.range)).unwrap();
        let kernel = kernel.hazard(model.kernel.is_hazard()).odds(model.kernel.is_odds());
        let model = Model { kernel, ..model.clone() };
        let simulation = Simulation::new(index, &model, 3).unwrap();
        let simulation = if model.ring.is_some() {
            simulation
        } else {
            simulation.following(&policy.into()).unwrap()
        };
        let summary = |run: &Run| {
            for c in run.curve() {
                assert_eq!(
                    c.susceptible + c.exposed + c.infectious + c.recovered + c.removed,
                    self.points as u32
                );
            }
            std::array::from_fn(|column| match Measure::ALL.get(column) {
                // A ring has none of a policy's columns.
                Some(_) if model.ring.is_some() && column > 2 => 0.0,
                Some(measure) => run.measure(*measure),
                None => run.curve().last().unwrap().removed.into(),
            })
        };
        runs(&simulation, self.runs).iter().map(summary).collect()
    }

    /// Whether `model` behaves like the plain simulation, with its kernel scaled by each of
    /// `faults`.
    fn agrees<const F: usize>(
        self,
        model: Model,
        scale: f64,
        weighted: bool,
        method: Method,
        faults: [f64; F],
    ) -> [bool; F] {
        let ((points, model), policy) = (self.population(model, weighted), Policy::default());
        let (plain, index) = (
            self.plain(&points, &model, policy, scale),
            Index::with_method(&points, method).unwrap(),
        );
        faults.map(|fault| are_alike(&plain, &self.ours(&index, &model, policy, scale * fault)))
    }

    /// Makes one of the `changes` after another. After each, the library agrees with the plain
    /// simulation, and differs from what that gave before the change.
    fn follows(self, model: Model, scale: f64, changes: &[fn(&mut Model, &mut Policy)]) {
        let ((points, mut model), mut policy) = (self.population(model, true), Policy::default());
        let (index, mut before) =
            (Index::new(&points).unwrap(), self.plain(&points, &model, policy, scale));
        for (number, change) in changes.iter().enumerate() {
            change(&mut model, &mut policy);
            let (plain, ours) = (
                self.plain(&points, &model, policy, scale),
                self.ours(&index, &model, policy, scale),
            );
            assert!(are_alike(&plain, &ours), "change {number} is wrong: {policy:?}");
            assert!(!are_alike(&before, &ours), "change {number} does not show");
            before = plain;
        }
    }
}

pub(super) fn are_alike(a: &[Summary], b: &[Summary]) -> bool {
    let column = |rows: &[Summary], i: usize| rows.iter().map(|row| row[i]).collect();
    (0..a[0].len()).all(|i| same_distribution(column(a, i), column(b, i)))
}

#[test]
fn each_part_of_a_model_matches_a_plain_simulation() {
    let links = [(false, false), (true, false), (false, true)];
    for (hazard, odds) in links.into_iter().take(if is_long() { 3 } else { 1 }) {
        let kernel = Model::default().kernel.hazard(hazard).odds(odds);
        let model = Model { kernel, ..Model::default() };
        SMALL.follows(
            model,
            0.25,
            &[
                |model, _| {
                    model.start = Start::Known(vec![(3, 0), (7, 0), (11, 4), (3, 6), (39, 15)])
                },
                |model, _| model.infectious = Period::Gamma { mean: 1.5, sd: 1.5 },
                |model, _| model.latent = Some(Period::Gamma { mean: 2.0, sd: 1.0 }),
                |model, _| model.latent = Some(Period::Table(&[0.5, 0.0, 0.0, 0.5])),
                |model, _| {
                    model.infectious = Period::Table(&[
                        0.6, 0.2, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.1, 0.0, 0.0, 0.1,
                    ])
                },
                |model, _| model.transmission = Some(VARYING.0.parse().unwrap()),
                |model, _| model.steps = Some(20),
                |model, _| model.background = 0.004,
                |model, _| model.start = Start::Random(0),
            ],
        );
    }
}

#[test]
fn each_key_of_a_policy_matches_a_plain_simulation() {
    fn cull(policy: &mut Policy) -> &mut Campaign {
        policy.cull.get_or_insert_default()
    }
    fn vaccinate(policy: &mut Policy) -> &mut Campaign {
        policy.vaccinate.get_or_insert_default()
    }
    let changes: &[fn(&mut Model, &mut Policy)] = &[
        |_, policy| policy.detection = Some(Period::Fixed(1)),
        |_, policy| policy.reported = 0.8,
        |_, policy| policy.quarantine = 0.5,
        |_, policy| policy.ban = 0.75,
        |model, _| model.transmission = Some(VARYING.0.parse().unwrap()),
        |_, policy| policy.detection = Some(Period::Gamma { mean: 2.0, sd: 2.0 }),
        |_, policy| vaccinate(policy).radius = Some(25.0),
        |_, policy| vaccinate(policy).coverage = 0.4,
        |_, policy| vaccinate(policy).efficacy = 0.7,
        |_, policy| vaccinate(policy).immune_after = 2,
        |_, policy| vaccinate(policy).delay = 2,
        |_, policy| vaccinate(policy).per_step = Some(4),
        |_, policy| vaccinate(policy).size_per_step = Some(12.0),
        |_, policy| _ = cull(policy),
        |_, policy| cull(policy).radius = Some(12.0),
        |_, policy| cull(policy).coverage = 0.5,
        |_, policy| cull(policy).delay = 1,
        |_, policy| cull(policy).per_step = Some(2),
        |_, policy| cull(policy).size_per_step = Some(4.5),
    ];
    // The link matters to the first five only, which change the factors on transmission.
    let links =
        [(false, false, &changes[..5]), (false, true, &changes[..5]), (true, false, changes)];
    for (hazard, odds, changes) in links.into_iter().skip(if is_long() { 0 } else { 2 }) {
        let kernel = Model::default().kernel.hazard(hazard).odds(odds);
        let latent = Some(Period::Fixed(1));
        let model = Model {
            kernel,
            latent,
            infectious: Period::Fixed(4),
            start: Start::Random(4),
            ..Model::default()
        };
        Study { runs: 8000, ..SMALL }.follows(model, 0.4, changes);
    }
}

#[test]
#[ignore = "scripts/test-long runs it"]
fn every_option_matches_a_plain_simulation() {
    use Period::{Fixed, Geometric};
    let base = || Model { start: Start::Random(3), ..Model::default() };
    let ring = |action, delay| Some(Ring { action, radius: 14.0, delay, efficacy: 0.6 });
    let hazard = Model::default().kernel.hazard(true);
    let at_point_0 = Start::Nearest(vec![0.4, 69.1]);
    for (model, scale, weighted) in [
        (base(), 0.35, false),
        (Model { infectious: Geometric(0.15), ..base() }, 0.06, false),
        (Model { infectious: Fixed(11), latent: Some(Fixed(2)), ..base() }, 0.04, false),
        (Model { infectious: Fixed(2), latent: Some(Geometric(0.4)), ..base() }, 0.25, true),
        (Model { kernel: hazard, infectious: Fixed(3), ..base() }, 0.2, true),
        (
            Model { start: at_point_0, infectious: Geometric(0.0), steps: Some(12), ..base() },
            0.2,
            false,
        ),
        (Model { ring: ring(RingAction::Vaccinate, 1), infectious: Fixed(4), ..base() }, 0.3, true),
        (Model { ring: ring(RingAction::Cull, 0), ..base() }, 0.9, false),
        (
            Model {
                ring: ring(RingAction::Cull, 2),
                latent: Some(Geometric(0.5)),
                infectious: Geometric(0.3),
                ..base()
            },
            0.4,
            true,
        ),
    ] {
        assert_eq!(
            SMALL.agrees(model.clone(), scale, weighted, Method::Auto, [1.0]),
            [true],
            "{model:?}"
        );
    }
    for method in [Method::Quadtree, Method::Baseline, Method::Pairwise] {
        let model = Model { ring: ring(RingAction::Vaccinate, 2), infectious: Fixed(2), ..base() };
        assert_eq!(SMALL.agrees(model, 0.2, true, method, [1.0]), [true], "{method:?}");
    }
    assert_eq!(SMALL.agrees(base(), 0.35, false, Method::Auto, [1.05]), [false], "it has no power");
}

#[test]
#[ignore = "scripts/test-long runs it"]
fn thousands_of_points_match_a_plain_simulation() {
    let study = Study { points: 4200, runs: 1000, range: 1.5 };
    // While an outbreak grows, its size is most sensitive to the kernel.
    let paper = Model { start: Start::Random(100), steps: Some(7), ..Model::default() };
    let farms = Model {
        kernel: paper.kernel.clone().hazard(true),
        latent: Some(Period::Fixed(2)),
        infectious: Period::Fixed(2),
        ring: Some(Ring { action: RingAction::Cull, radius: 1.0, delay: 1, efficacy: 0.3 }),
        steps: Some(14),
        ..paper.clone()
    };
    for (model, scale, weighted) in [(paper, 0.11, false), (farms, 0.15, true)] {
        let decisions = study.agrees(model.clone(), scale, weighted, Method::Auto, [1.0, 1.02]);
        assert_eq!(decisions, [true, false], "{model:?}");
    }
}

#[test]
fn a_population_that_is_used_up_matches_a_plain_simulation() {
    // Each step has several batches, and the last susceptible points get sums or a tree of their
    // own.
    let study = Study { points: 2500, runs: 400, range: 30.0 };
    let model = Model {
        start: Start::Random(1500),
        infectious: Period::Fixed(3),
        steps: Some(2),
        ..Model::default()
    };
    for weighted in [true, false] {
        let decisions = study.agrees(model.clone(), 0.0015, weighted, Method::Auto, [1.0, 1.1]);
        assert_eq!(decisions, [true, false], "{weighted}");
    }
}

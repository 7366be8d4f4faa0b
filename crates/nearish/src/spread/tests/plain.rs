//! Outbreaks against a plain pairwise simulation.

use super::runs;
use crate::random::Stream;
use crate::spread::{Model, Period, Ring, RingAction, Run, Simulation, Start};
use crate::testing::{distance, scatter, stream};
use crate::{Index, Kernel, Method, Space};

#[derive(Clone, Copy, PartialEq)]
enum State {
    Susceptible,
    /// With the number of steps spent in the state.
    Exposed(u32),
    Infectious(u32),
    Recovered,
    Removed,
}

/// The model as the manual words it: every pair, every step. Returns cases, steps, peak, removed.
fn plain_run(
    model: &Model,
    chances: &[Vec<f64>],
    distances: &[Vec<f64>],
    random: &mut Stream,
) -> [f64; 4] {
    let n = chances.len();
    let (mut states, mut onsets) = (vec![State::Susceptible; n], vec![None; n]);
    let first = match model.start {
        Start::Random(count) => random.distinct(count, n as u32),
        Start::Nearest(_) => vec![0],
    };
    for &case in &first {
        (states[case as usize], onsets[case as usize]) = (State::Infectious(0), Some(0));
    }
    let (mut cases, mut step, mut peak) = (first.len(), 0, first.len());
    let active = |state: &State| matches!(state, State::Exposed(_) | State::Infectious(_));
    let awaits_ring = |onsets: &[Option<u32>], step: u32| {
        model.ring.is_some_and(|ring| onsets.iter().flatten().any(|at| at + ring.delay >= step))
    };
    while (states.iter().any(active) || awaits_ring(&onsets, step)) && Some(step) != model.steps {
        if let Some(ring) = model.ring {
            for center in (0..n).filter(|&i| onsets[i].is_some_and(|at| at + ring.delay == step)) {
                for (state, d) in states.iter_mut().zip(&distances[center]) {
                    let eligible = *state == State::Susceptible
                        || (ring.action == RingAction::Cull && active(state));
                    if eligible && *d <= ring.radius && random.uniform() < ring.efficacy {
                        *state = State::Removed;
                    }
                }
            }
        }
        step += 1;
        let mut escapes = vec![1.0; n];
        for source in (0..n).filter(|&i| matches!(states[i], State::Infectious(_))) {
            escapes.iter_mut().zip(&chances[source]).for_each(|(escape, p)| *escape *= 1.0 - p);
        }
        for point in 0..n {
            let reached = states[point] == State::Susceptible && random.uniform() >= escapes[point];
            let mut ends = |period, spent| match period {
                Period::Fixed(steps) => spent >= steps,
                Period::Geometric(p) => random.uniform() < p,
            };
            cases += usize::from(reached);
            states[point] = match states[point] {
                State::Susceptible if reached && model.latent.is_some() => State::Exposed(0),
                State::Susceptible if reached => State::Infectious(0),
                State::Exposed(spent) if ends(model.latent.unwrap(), spent + 1) => {
                    State::Infectious(0)
                }
                State::Exposed(spent) => State::Exposed(spent + 1),
                State::Infectious(spent) if ends(model.infectious, spent + 1) => State::Recovered,
                State::Infectious(spent) => State::Infectious(spent + 1),
                other => other,
            };
            if states[point] == State::Infectious(0) {
                onsets[point] = Some(step);
            }
        }
        peak =
            peak.max(states.iter().filter(|state| matches!(state, State::Infectious(_))).count());
    }
    [cases, step as usize, peak, states.iter().filter(|s| **s == State::Removed).count()]
        .map(|x| x as f64)
}

/// Compares two samples of one size by their means and by the Kolmogorov-Smirnov statistic.
fn same_distribution(mut a: Vec<f64>, mut b: Vec<f64>) -> bool {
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
struct Study {
    points: usize,
    runs: u64,
    /// The distance at which the kernel has fallen to half.
    range: f64,
}

const SMALL: Study = Study { points: 80, runs: 12_000, range: 9.0 };

impl Study {
    /// Whether `model` behaves like the plain simulation, with its kernel scaled by each of `faults`.
    fn agrees<const F: usize>(
        self,
        mut model: Model,
        scale: f64,
        weighted: bool,
        method: Method,
        faults: [f64; F],
    ) -> [bool; F] {
        let Self { points: n, runs: count, range } = self;
        let mut points = scatter(&Space::Euclidean, 2, n, 1);
        if weighted {
            points = points.with_weights((0..n).map(|i| (i % 5) as f64 / 2.0).collect()).unwrap();
            model.infectivity = Some((0..n).map(|i| [0.0, 0.3, 0.7, 4.0][i % 4]).collect());
        }
        let hazard = model.kernel.is_hazard();
        let row = |u| points.iter().map(|v| distance(&Space::Euclidean, u, v)).collect();
        let distances: Vec<Vec<f64>> = points.iter().map(row).collect();
        let chance = |u: usize, v: usize| {
            let weight = model.infectivity.as_ref().map_or(1.0, |a| a[u]) * points.weight(v);
            let x = weight * scale / (1.0 + (distances[u][v] / range).powi(3));
            if hazard { 1.0 - (-x).exp() } else { x }
        };
        let chances: Vec<Vec<f64>> =
            (0..n).map(|u| (0..n).map(|v| chance(u, v)).collect()).collect();
        let mut random = stream(2);
        let plain: Vec<[f64; 4]> =
            (0..count).map(|_| plain_run(&model, &chances, &distances, &mut random)).collect();

        let index = Index::with_method(&points, method).unwrap();
        let summary = |run: &Run| {
            for c in run.curve() {
                assert_eq!(
                    c.susceptible + c.exposed + c.infectious + c.recovered + c.removed,
                    n as u32
                );
            }
            [run.cases(), run.steps(), run.peak(), run.curve().last().unwrap().removed]
                .map(f64::from)
        };
        let column = |rows: &[[f64; 4]], i: usize| rows.iter().map(|row| row[i]).collect();
        faults.map(|fault| {
            let formula = format!("{}*power({range}, 3)", scale * fault);
            model.kernel = Kernel::parse(&formula).unwrap().hazard(hazard);
            let ours: Vec<[f64; 4]> = runs(&Simulation::new(&index, &model, 3).unwrap(), count)
                .iter()
                .map(summary)
                .collect();
            (0..4).all(|i| same_distribution(column(&plain, i), column(&ours, i)))
        })
    }
}

#[test]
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
fn thousands_of_points_match_a_plain_simulation() {
    let study = Study { points: 4200, runs: 500, range: 1.5 };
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
        let verdicts = study.agrees(model.clone(), scale, weighted, Method::Auto, [1.0, 1.02]);
        assert_eq!(verdicts, [true, false], "{model:?}");
    }
}

#[test]
fn a_population_that_is_used_up_matches_a_plain_simulation() {
    // Each step has several waves, and the last susceptible points get a tree of their own.
    let study = Study { points: 2500, runs: 400, range: 30.0 };
    let model = Model {
        start: Start::Random(1500),
        infectious: Period::Fixed(3),
        steps: Some(2),
        ..Model::default()
    };
    assert_eq!(study.agrees(model, 0.0015, true, Method::Auto, [1.0, 1.1]), [true, false]);
}

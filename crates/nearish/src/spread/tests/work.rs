//! Outbreaks that use their population up cost what they change, and stay exact.

use crate::audit::Audit;
use crate::engine::Scratch;
use crate::spread::executor::Executor;
use crate::spread::{Model, Period, Ring, RingAction, Run, Simulation, Start};
use crate::testing::{Sum, heavy_tailed, scatter};
use crate::{Index, Points, Space, Work};

/// A run, and its cells and candidates for each point.
fn cost(points: usize, model: &Model) -> (Run, f64) {
    let (run, work) = run_on(&scatter(&Space::Euclidean, 2, points, 1), model);
    (run, per_point(work, points))
}

fn per_point(work: Work, points: usize) -> f64 {
    (work.cells + work.candidates) as f64 / points as f64
}

fn run_on(points: &Points, model: &Model) -> (Run, Work) {
    let index = Index::new(points).unwrap();
    let simulation = Simulation::new(&index, model, 1).unwrap();
    let (run, _, Executor { work, .. }) =
        simulation.run_with(0, Executor::new(true, Scratch::default())).unwrap();
    (run, work)
}

fn model(formula: &str, infectious: Period) -> Model {
    Model { kernel: formula.parse().unwrap(), infectious, ..Model::default() }
}

#[test]
fn a_kernel_that_reaches_everyone_takes_linear_work() {
    for points in [20_000, 320_000] {
        let (run, cost) = cost(points, &model("0.01", Period::Fixed(5)));
        assert!(run.cases() as usize == points && cost < 60.0, "{cost} for each of {points}");
    }
}

#[test]
fn steps_cost_nothing_once_no_one_is_left() {
    let lasting =
        |steps| Model { steps: Some(steps), ..model("0.01*exp(-d/5)", Period::Geometric(0.0)) };
    let [(run, short), (_, long)] = [30, 300].map(|steps| cost(100_000, &lasting(steps)));
    assert_eq!(run.cases(), 100_000);
    assert!(short == long && long < 200.0, "{short} and {long}");
}

#[test]
fn a_few_who_are_never_infected_keep_the_work_low() {
    // A case that drew all its contacts would look at a fifth of the points.
    let [small, large] = [50_000, 400_000].map(|count| {
        let weights = (0..count).map(|i| if i % 100 == 0 { 1e-9 } else { 1.0 }).collect();
        let points = scatter(&Space::Euclidean, 2, count, 1).with_weights(weights).unwrap();
        let model = Model { start: Start::Random(10), ..model("0.01", Period::Fixed(20)) };
        let (run, work) = run_on(&points, &model);
        assert!(run.cases() as usize >= count / 100 * 99);
        per_point(work, count)
    });
    assert!(large < 2.0 * small && large < 400_000.0 / 5.0 / 100.0, "{small} and {large}");
}

/// Herds of very different sizes, of which the large ones are infected first.
fn herds(count: usize) -> (Points, Model) {
    let sizes = heavy_tailed(count).iter().map(|size| size.powf(0.4)).collect();
    let points = scatter(&Space::Euclidean, 2, count, 1).with_weights(sizes);
    let model = model(&format!("100/{count}*power(5, 3)"), Period::Fixed(5));
    let (start, latent) = (Start::Random(20), Some(Period::Fixed(4)));
    (points.unwrap(), Model { kernel: model.kernel.hazard(true), start, latent, ..model })
}

#[test]
fn the_weight_of_those_who_are_gone_draws_no_candidates() {
    let (points, model) = herds(50_000);
    let (run, work) = run_on(&points, &model);
    assert!(run.cases() > 20_000 && work.candidates < 4 * work.neighbors, "{work:?}");
}

#[test]
fn sums_that_leave_points_out_pass_the_audit() {
    let (points, model) = herds(4500);
    let index = Index::new(&points).unwrap();
    let checked = Audit::ALL.run(|| {
        assert!(Simulation::new(&index, &model, 1).unwrap().run(0).unwrap().cases() > 1500);
    });
    assert!(checked.bounds > 1_000_000 && checked.decisions > 2000, "{checked:?}");
}

#[test]
fn a_ring_costs_what_it_changes() {
    // Each ring holds about half of the points, so the first few reach them all.
    for action in [RingAction::Vaccinate, RingAction::Cull] {
        let [few, many] = [500, 20_000].map(|rings| {
            let (ring, start) = (Some(Ring::new(action, 50.0)), Start::Random(rings));
            let (run, cost) = cost(200_000, &Model { ring, start, ..model("0", Period::Fixed(1)) });
            assert!(run.curve()[1].removed >= 200_000 - rings);
            cost
        });
        assert!(many < 3.0 * few, "{few} for 500 rings, and {many} for 20,000");
    }
}

#[test]
fn sources_of_every_batch_are_named_equally_often() {
    let index = Index::new(&scatter(&Space::Euclidean, 2, 60_000, 1)).unwrap();
    let model = Model { start: Start::Random(800), ..model("0.05", Period::Fixed(1)) };
    let run = Simulation::new(&index, &model, 1).unwrap().trace(true).run(0).unwrap();
    // The first hundred sources alone infect nearly everyone.
    assert_eq!(run.curve()[1].new_cases, 59_200);
    let mut named = vec![0.0; 60_000];
    run.traced().iter().filter_map(|case| case.source).for_each(|id| named[id as usize] += 1.0);
    for first in &run.traced()[..800] {
        let mut sum = Sum::default();
        sum.add(1.0 / 800.0, 59_200.0, named[first.point as usize]);
        sum.check(18.0, first.point).unwrap();
    }
}

#[test]
fn naming_the_sources_takes_a_few_contacts_for_each_case() {
    let index = Index::new(&scatter(&Space::Euclidean, 2, 100_000, 1)).unwrap();
    let model = Model { start: Start::Random(10_000), ..model("0.02", Period::Fixed(1)) };
    let simulation = Simulation::new(&index, &model, 1).unwrap().trace(true);
    let (run, _, Executor { work, .. }) =
        simulation.run_with(0, Executor::new(true, Scratch::default())).unwrap();
    // Each case is reached by 200 sources.
    assert!(run.cases() == 100_000 && work.candidates < 2_000_000, "{work:?}");
}

#[test]
fn unequal_sources_of_later_batches_are_named_as_often_as_they_should_be() {
    const SOURCES: usize = 40;
    let index = Index::new(&scatter(&Space::Euclidean, 2, 200_000, 1)).unwrap();
    let own = |id: usize| [0.02, 0.1, 0.4, 1.8][id % 4];
    type Link = fn(f64) -> f64;
    let links: [(bool, Link); 2] = [(false, |x| x.min(1.0)), (true, |x| 1.0 - (-x).exp())];
    for (is_hazard, link) in links {
        let model = Model {
            kernel: "0.5".parse::<crate::Kernel>().unwrap().hazard(is_hazard),
            start: Start::Known((0..SOURCES as u32).map(|id| (id, 0)).collect()),
            infectivity: Some((0..200_000).map(own).collect()),
            transmission: Some("0.7 + age".parse().unwrap()),
            steps: Some(1),
            ..model("0", Period::Fixed(2))
        };
        let run = Simulation::new(&index, &model, 1).unwrap().trace(true).run(0).unwrap();
        let chance = |id: usize| link(0.35 * own(id));
        for id in 0..SOURCES {
            // A source is named if it reaches the point, and no other does with a lower key.
            let others = (0..SOURCES).filter(|other| *other != id);
            let is_lowest =
                |key: f64| others.clone().map(|other| 1.0 - key * chance(other)).product::<f64>();
            let lowest: f64 = (0..2000).map(|k| is_lowest((f64::from(k) + 0.5) / 2000.0)).sum();
            let named = run.traced().iter().filter(|case| case.source == Some(id as u32));
            let mut sum = Sum::default();
            sum.add(chance(id) * lowest / 2000.0, (200_000 - SOURCES) as f64, named.count() as f64);
            sum.check(14.0, id).unwrap();
        }
    }
}

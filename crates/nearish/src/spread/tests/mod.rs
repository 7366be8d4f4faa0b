//! Outbreaks against theory, and the promises about runs.
#![allow(clippy::disallowed_methods)]

mod history;
mod measures;
mod order;
mod pairwise;
mod parameters;
mod plain;
mod reproduction;
mod restarts;
mod study;
mod timing;
mod work;

use super::results::event_history::EventHistory;
use super::{Model, Period, Ring, RingAction, Run, Simulation, Start};
use crate::testing::{Sum, distance, scatter};
use crate::{Error, Index, Points, Space, Threads};

fn runs(simulation: &Simulation, count: u64) -> Vec<Run> {
    let mut all = Vec::new();
    let keep = |run| {
        all.push(run);
        Ok::<(), Error>(())
    };
    simulation.run_each(0..count, keep).unwrap();
    all
}

#[test]
fn a_constant_kernel_gives_the_classical_final_size() {
    let index = Index::new(&scatter(&Space::Sphere, 2, 300_000, 1)).unwrap();
    // The share z solves z = 1 - exp(-R z). R = 2 gives 0.7968, and R 2% higher gives 0.8072.
    for (formula, infectious) in [("1.6/n", Period::Geometric(0.8)), ("0.2/n", Period::Fixed(10))] {
        let kernel = formula.parse().unwrap();
        let model = Model { kernel, infectious, start: Start::Random(30), ..Model::default() };
        let all = runs(&Simulation::new(&index, &model, 1).unwrap(), 4);
        let share = all.iter().map(|run| f64::from(run.cases())).sum::<f64>() / 1.2e6;
        assert!((share - 0.7968).abs() < 0.004, "{share}");
    }
}

#[test]
fn a_run_depends_on_its_number_alone() {
    let index = Index::new(&scatter(&Space::Euclidean, 2, 30_000, 1)).unwrap();
    let model = Model {
        kernel: "0.2*power(0.6, 3)".parse().unwrap(),
        start: Start::Random(2000),
        latent: Some(Period::Geometric(0.7)),
        infectious: Period::Geometric(0.4),
        ring: Some(Ring { delay: 2, efficacy: 0.2, ..Ring::new(RingAction::Vaccinate, 0.4) }),
        ..Model::default()
    };
    let simulation = Simulation::new(&index, &model, 9).unwrap().trace(true);
    let third = simulation.run(2).unwrap();
    for (threads, count) in [(1, 3), (2, 5), (7, 4), (7, 8)] {
        assert!(Threads::new(threads).unwrap().run(|| runs(&simulation, count))[2] == third);
    }
    assert_eq!(simulation.clone().trace(false).run(2).unwrap().curve(), third.curve());
    assert_ne!(simulation.run(3).unwrap().curve(), third.curve());
}

#[test]
fn traced_cases_and_the_event_history_agree_with_the_curve() {
    let points = scatter(&Space::Euclidean, 2, 3000, 1);
    let (index, kernel) = (Index::new(&points).unwrap(), "0.1*step(4)".parse().unwrap());
    let (latent, infectious) = (Some(Period::Fixed(2)), Period::Fixed(3));
    let ring = Some(Ring { delay: 1, efficacy: 0.1, ..Ring::new(RingAction::Cull, 2.0) });
    let model =
        Model { kernel, latent, infectious, ring, start: Start::Random(5), ..Model::default() };
    let simulation = Simulation::new(&index, &model, 1).unwrap().trace(true);
    let all = runs(&simulation, 3);
    let cases = all[0].traced();
    assert!(cases.len() > 1000 && cases.len() == all[0].cases() as usize);
    for case in cases.iter().filter(|case| case.step > 0) {
        let source = cases.iter().find(|other| Some(other.point) == case.source).unwrap();
        let onset = if source.step == 0 { 0 } else { source.step + 2 };
        assert!((onset + 1..=onset + 3).contains(&case.step));
        let [a, b] = [source.point, case.point].map(|id| points.point(id as usize));
        assert!(distance(&Space::Euclidean, a, b) <= 4.0);
    }

    let event_history = EventHistory::record(&simulation, 0).unwrap();
    assert!(event_history.run == all[0]);
    for counts in event_history.run.curve() {
        let culled = (0..3000).filter(|&position| {
            event_history.events(position)[1].is_some_and(|step| step <= counts.step)
        });
        assert_eq!(culled.count(), counts.removed as usize);
        let periods = (0..3000).filter_map(|position| event_history.infectious(position));
        let infectious = periods.filter(|steps| steps.contains(&counts.step));
        assert_eq!(infectious.count(), counts.infectious as usize);
    }
}

#[test]
fn one_of_several_sources_is_chosen_fairly() {
    // Point 0 infects 1, 2 and 3 for sure, and each of those reaches point 4 in the next step.
    let rows = [[0.0, 0.0], [0.9, 0.0], [0.9, 0.1], [0.9, -0.2], [1.8, 0.0]];
    let index = Index::new(&Points::new(Space::Euclidean, rows).unwrap()).unwrap();
    let (kernel, start) = ("step(1)".parse().unwrap(), Start::Nearest(vec![0.0, 0.0]));
    let model = Model { kernel, start, ..Model::default() };
    let all = runs(&Simulation::new(&index, &model, 1).unwrap().trace(true), 30_000);
    for source in 1..=3 {
        let mut sum = Sum::default();
        let named = all.iter().filter(|run| run.traced()[4].source == Some(source));
        sum.add(1.0 / 3.0, 30_000.0, named.count() as f64);
        sum.check(12.0, source).unwrap();
    }
}

#[test]
fn a_model_that_cannot_run_or_end_is_refused() {
    let index = Index::new(&scatter(&Space::Euclidean, 2, 10, 1)).unwrap();
    for (model, name) in [
        (Model { start: Start::Random(11), ..Model::default() }, "initial"),
        (Model { start: Start::Nearest(vec![1.0]), ..Model::default() }, "start"),
        (Model { infectious: Period::Geometric(0.0), ..Model::default() }, "recovery"),
        (Model { infectious: Period::Fixed(0), ..Model::default() }, "infectious_steps"),
        (Model { latent: Some(Period::Geometric(1.5)), ..Model::default() }, "onset"),
        (Model { infectivity: Some(vec![-1.0; 10]), ..Model::default() }, "infectivity"),
        (
            Model { ring: Some(Ring::new(RingAction::Cull, f64::NAN)), ..Model::default() },
            "ring_radius",
        ),
    ] {
        assert!(Simulation::new(&index, &model, 1).err().unwrap().to_string().starts_with(name));
    }
}

#[test]
fn a_ring_acts_after_the_last_case_has_recovered() {
    let line = Points::new(Space::Euclidean, (0..10).map(|x| [f64::from(x), 0.0])).unwrap();
    let model = Model {
        kernel: "0".parse().unwrap(),
        start: Start::Nearest(vec![5.0, 0.0]),
        infectious: Period::Fixed(1),
        ring: Some(Ring { delay: 3, ..Ring::new(RingAction::Cull, 2.0) }),
        ..Model::default()
    };
    let run = Simulation::new(&Index::new(&line).unwrap(), &model, 1).unwrap().run(0).unwrap();
    assert_eq!(
        run.curve().iter().map(|counts| counts.removed).collect::<Vec<_>>(),
        [0, 0, 0, 0, 4]
    );
}

#[test]
fn a_recovery_of_minus_zero_never_comes() {
    let index = Index::new(&scatter(&Space::Euclidean, 2, 10, 1)).unwrap();
    let model = Model { infectious: Period::Geometric(-0.0), steps: Some(5), ..Model::default() };
    let run = Simulation::new(&index, &model, 1).unwrap().run(0).unwrap();
    assert_eq!((run.steps(), run.curve()[5].recovered), (5, 0));
}

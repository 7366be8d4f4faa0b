//! The steps in which shipments, spells, zones, traces and surveys act, where all is certain.

use crate::spread::{
    Campaign, Events, History, Model, Movements, Period, Presence, Scope, Simulation, Start,
    Strategy, Survey, Trace, TraceAction, Zone,
};
use crate::{Index, Points, Space};

/// Five points on a line, 1 apart, of which the first is infectious in the steps 1 to 20.
fn model(shipments: &[([u32; 2], i32)]) -> Model {
    Model {
        kernel: "0".parse().unwrap(),
        start: Start::Known(vec![(0, 0)]),
        infectious: Period::Fixed(20),
        movements: vec![Movements::recorded(shipments, None).unwrap()],
        ..Model::default()
    }
}

/// A policy under which the first point is reported in step 5.
fn reporting() -> Strategy {
    Strategy { detection: Some(Period::Fixed(4).into()), ..Strategy::default() }
}

fn events(model: &Model, policy: &Strategy, point: u32) -> Events {
    let line = Points::new(Space::Euclidean, (0..5).map(|x| [f64::from(x), 0.0])).unwrap();
    let index = Index::new(&line).unwrap();
    let simulation = Simulation::new(&index, model, 1).unwrap().following(policy).unwrap();
    let run = simulation.keep_events(true).run(0).unwrap();
    run.events().iter().find(|one| one.point == point).map(|one| one.events).unwrap_or_default()
}

/// The steps from 1 to 25 for which a condition `holds`.
fn steps(holds: impl Fn(i32) -> bool) -> Vec<i32> {
    (1..=25).filter(|step| holds(*step)).collect()
}

#[test]
fn a_zone_lasts_from_the_step_of_its_report() {
    let zone = Zone { lasts: Some(3), movements: 0.0, transmission: 0.0, ..Zone::new(0.0) };
    let policy = Strategy { zones: vec![zone], ..reporting() };
    let escapes = |model: Model| events(&model, &policy, 1).infected.is_none();
    let blocked = [5, 6, 7, 21, 22, 23, 24, 25];
    assert_eq!(steps(|step| escapes(model(&[([0, 1], step)]))), blocked);
    let by_kernel = |step: i32| {
        let transmission = Some(format!("t == {step}").parse().unwrap());
        escapes(Model { kernel: "step(1)".parse().unwrap(), transmission, ..model(&[]) })
    };
    assert_eq!(steps(by_kernel), blocked);
}

#[test]
fn a_zone_tests_from_the_step_after_its_report_up_to_its_radius() {
    let policy = Strategy {
        zones: vec![Zone { lasts: Some(3), test: 1.0, ..Zone::new(2.0) }],
        ..reporting()
    };
    // The point is infectious from the step after its shipment, and reports itself 4 steps later.
    let report = |point, step| events(&model(&[([0, point], step)]), &policy, point).reported;
    assert_eq!([2, 5, 6, 7].map(|step| report(2, step)), [6, 6, 7, 12].map(Some));
    assert_eq!(report(3, 2), Some(7));
}

#[test]
fn a_shipment_on_the_day_of_a_cull_is_not_infected() {
    let policy =
        Strategy { cull: Some(Campaign { delay: 2, ..Campaign::default() }), ..reporting() };
    assert_eq!(
        steps(|step| events(&model(&[([0, 1], step)]), &policy, 1).is_case()),
        [1, 2, 3, 4, 5, 6]
    );
}

#[test]
fn an_exposed_point_ships_from_the_step_after_its_infection() {
    let passes = |step| {
        let model = Model {
            latent: Some(Period::Fixed(3)),
            infectious: Period::Fixed(2),
            ..model(&[([0, 1], 2), ([1, 2], step)])
        };
        events(&model, &Strategy::default(), 2).is_case()
    };
    assert_eq!(steps(passes), [3, 4, 5, 6, 7]);
}

#[test]
fn a_trace_reaches_back_exactly_so_many_steps_in_both_directions() {
    let trace = Trace { delay: 2, action: TraceAction::Cull, ..Trace::new(3) };
    let policy = Strategy { trace: Some(trace), ..reporting() };
    for ends in [[0, 4], [4, 0]] {
        let is_traced = |step| events(&model(&[(ends, step)]), &policy, 4).culled == Some(7);
        assert_eq!(steps(is_traced), [2, 3, 4]);
    }
}

#[test]
fn a_point_that_is_empty_for_one_step_escapes_in_that_step_only() {
    let presence = |empty: u32| {
        let mut spells: Vec<_> =
            (0..5).filter(|at| *at != empty).map(|at| (at, [None; 2])).collect();
        spells.extend([(empty, [None, Some(5)]), (empty, [Some(7), None])]);
        Some(Presence::new(5, &spells).unwrap())
    };
    let escapes = |model: Model, empty| {
        !events(&Model { presence: presence(empty), ..model }, &Strategy::default(), 1).is_case()
    };
    let by_kernel = |step: i32| {
        let transmission = Some(format!("t == {step}").parse().unwrap());
        Model {
            kernel: "step(1)".parse().unwrap(),
            transmission,
            infectious: Period::Fixed(30),
            ..model(&[])
        }
    };
    assert_eq!(steps(|step| escapes(by_kernel(step), 0)), [6]);
    assert_eq!(steps(|step| escapes(by_kernel(step), 1)), [6]);
    assert_eq!(steps(|step| step <= 20 && escapes(model(&[([0, 1], step)]), 1)), [6]);
}

#[test]
fn a_shipment_in_the_step_after_a_spell_can_be_infected() {
    let presence = Presence::new(5, &[(0, [Some(3), Some(5)]), (1, [None; 2])]).ok();
    let passes = |step| {
        events(
            &Model { presence: presence.clone(), ..model(&[([0, 1], step)]) },
            &Strategy::default(),
            1,
        )
        .is_case()
    };
    assert_eq!(steps(passes), [3, 4, 5, 6]);
}

#[test]
fn a_survey_has_its_rounds_and_misses_what_is_not_visible() {
    let report = |from, hidden| {
        let survey = Survey { scope: Scope { from, ..Scope::default() }, ..Survey::new(4) };
        let policy = Strategy {
            surveys: vec![survey],
            visible_after: Some(Period::Fixed(hidden).into()),
            ..Strategy::default()
        };
        events(&model(&[]), &policy, 0).reported
    };
    assert_eq!(
        [report(None, 0), report(None, 4), report(None, 5), report(Some(3), 3)],
        [1, 5, 9, 7].map(Some)
    );
}

#[test]
fn a_recorded_report_opens_its_zone_for_as_long_as_that_still_lasts() {
    let case = Events { onset: Some(1), reported: Some(5), ..Events::default() };
    let blocked = |after_reports| {
        let scope = Scope { after_reports, ..Scope::default() };
        let policy = Strategy {
            zones: vec![Zone { lasts: Some(6), movements: 0.0, scope, ..Zone::new(0.0) }],
            ..reporting()
        };
        steps(|step| {
            let mut model = model(&[([0, 1], step)]);
            model.set_history(History::new(vec![(0, case)], 8));
            (9..=20).contains(&step) && !events(&model, &policy, 1).is_case()
        })
    };
    assert_eq!([blocked(1), blocked(2)], [vec![9, 10], vec![]]);
}

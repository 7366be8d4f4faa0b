//! Shipments, presence, zones, tracing and surveys against the pairwise simulation.

use super::pairwise::Extras;
use super::plain::{Study, are_alike};
use super::runs;
use crate::engine::Scratch;
use crate::spread::executor::Executor;
use crate::spread::{
    Campaign, Model, Movements, Period, Presence, Route, Scope, Simulation, Start, Strategy,
    Survey, Trace, TraceAction, Zone,
};
use crate::testing::{Sum, scatter, stream};
use crate::{Index, PointFormula, Space, Threads};

const STUDY: Study = Study { points: 60, runs: 5000, range: 9.0 };
const STEPS: u32 = 22;

/// So many shipments among some `points`, from step -5 to the `last`.
fn shipments(points: usize, count: usize, last: u64) -> Vec<([u32; 2], i32, f64)> {
    let mut random = stream(7);
    let one = |row: usize| {
        let ends = [0; 2].map(|_| random.below(points as u64) as u32);
        (ends, random.below(last + 6) as i32 - 5, [0.1, 0.3, 1.0][row % 3])
    };
    (0..count).map(one).collect()
}

fn table<T: Copy>(rows: &[([u32; 2], T, f64)]) -> (Vec<([u32; 2], T)>, Option<PointFormula>) {
    let (rows, risks) = rows.iter().map(|&(ends, time, risk)| ((ends, time), risk)).unzip();
    (rows, Some(PointFormula::column("risk", risks)))
}

/// Gives the `model` what the `extras` state.
fn apply(extras: &Extras, points: usize, model: &mut Model) {
    let ((recorded, risk), (regular, other)) = (table(&extras.shipments), table(&extras.contacts));
    model.movements = vec![
        Movements::recorded(&recorded, risk).unwrap().repeat(extras.repeats),
        Movements::regular(&regular, other).unwrap(),
    ];
    model.presence = extras.presence.map(|holds| {
        let all = (0..points).flat_map(|point| (-9..40).map(move |step| (point, step)));
        let spells = all.filter(|(point, step)| holds(*point, *step));
        let spells: Vec<_> = spells.map(|(point, step)| (point as u32, [Some(step); 2])).collect();
        Presence::new(points, &spells).unwrap()
    });
    model.background_weight =
        extras.background_weights.clone().map(|all| PointFormula::column("w", all));
}

fn even() -> Option<PointFormula> {
    Some(PointFormula::column("even", (0..STUDY.points).map(|at| f64::from(at % 2 == 0)).collect()))
}

type Change = fn(&mut Extras, &mut Strategy);

/// Each stands on its own, and they also add up.
const CHANGES: [Change; 13] = [
    |_, policy| {
        policy.trace = Some(Trace { success: 0.9, ..Trace::new(14) });
        policy.sensitivity = 0.9;
        policy.visible_after = Some(Period::Geometric(0.7).into());
    },
    |extras, _| extras.repeats = true,
    |extras, _| {
        let rows =
            shipments(STUDY.points, 40, 0).into_iter().zip([0.05, 0.3, 2.0].into_iter().cycle());
        extras.contacts = rows.map(|((ends, _, risk), rate)| (ends, rate, risk / 3.0)).collect();
    },
    |extras, _| extras.presence = Some(|point, step| (point as i32 + step + 70) % 7 < 5),
    |extras, _| {
        extras.background_weights = Some((0..STUDY.points).map(|at| [0.0, 9.0][at % 2]).collect())
    },
    |_, policy| {
        policy.cull = Some(Campaign {
            radius: Some(9.0),
            delay: 3,
            per_step: Some(3),
            ..Campaign::default()
        });
        policy.cull_ring_delay = Some(6);
        policy.cull_scope = Scope { points: even(), from: Some(9), after_reports: 0 };
    },
    |_, policy| {
        policy.vaccinate =
            Some(Campaign { radius: Some(14.0), delay: 2, coverage: 0.4, ..Campaign::default() });
        policy.vaccinate_scope = Scope { points: even(), from: None, after_reports: 6 };
    },
    |_, policy| policy.zones.push(Zone { transmission: 0.1, lasts: Some(3), ..Zone::new(12.0) }),
    |_, policy| {
        let scope = Scope { after_reports: 2, ..Scope::default() };
        policy.zones.push(Zone { movements: 0.2, transmission: 0.8, scope, ..Zone::new(25.0) });
    },
    |_, policy| {
        policy.zones.push(Zone { test: 0.6, lasts: Some(4), ..Zone::new(20.0) });
    },
    |_, policy| {
        let scope = Scope { from: Some(8), ..Scope::default() };
        policy.trace =
            Some(Trace { success: 0.3, action: TraceAction::Cull, scope, ..Trace::new(12) });
    },
    |_, policy| {
        let scope = Scope { points: even(), from: Some(2), after_reports: 0 };
        policy.surveys = vec![
            Survey { share: 0.7, scope, ..Survey::new(3) },
            Survey { share: 0.2, ..Survey::new(5) },
        ];
    },
    |_, policy| {
        policy.cull = Some(Campaign { radius: Some(7.0), delay: 4, ..Campaign::default() });
        policy.cull_ring_delay = Some(1);
    },
];

fn base() -> (Model, Extras, Strategy) {
    let model = Model {
        start: Start::Random(4),
        latent: Some(Period::Geometric(0.6)),
        infectious: Period::Gamma { mean: 8.0, sd: 2.0 },
        background: 0.002,
        steps: Some(STEPS),
        ..Model::default()
    };
    let extras = Extras { shipments: shipments(STUDY.points, 150, 11), ..Extras::default() };
    let detection = Some(Period::Gamma { mean: 4.0, sd: 2.0 }.into());
    let cull = Some(Campaign { delay: 3, ..Campaign::default() });
    (model, extras, Strategy { detection, quarantine: 0.7, ban: 0.9, cull, ..Strategy::default() })
}

/// After each change, the library agrees with the plain simulation, and differs from what that gave
/// without the change.
fn follows(do_add_up: bool) {
    let (model, extras, policy) = base();
    let (points, mut model) = STUDY.population(model, true);
    let index = Index::new(&points).unwrap();
    let mut both = |(extras, policy): &(Extras, Strategy)| {
        apply(extras, STUDY.points, &mut model);
        [
            STUDY.plain_with(&points, &model, policy, extras, 0.04),
            STUDY.ours(&index, &model, policy.clone(), 0.04),
        ]
    };
    let mut without = (extras, policy);
    let [mut before, ours] = both(&without);
    assert!(are_alike(&before, &ours));
    for (number, change) in CHANGES.iter().enumerate() {
        let mut with = without.clone();
        change(&mut with.0, &mut with.1);
        let [plain, ours] = both(&with);
        assert!(are_alike(&plain, &ours), "change {number} is wrong");
        assert!(!are_alike(&before, &ours), "change {number} does not show");
        if do_add_up {
            (without, before) = (with, plain);
        }
    }
}

#[test]
fn each_route_and_measure_agrees_with_the_pairwise_simulation() {
    follows(false);
}

#[test]
fn all_routes_and_measures_agree_with_it_together() {
    follows(true);
}

#[test]
fn measures_keep_runs_paired_and_the_same_on_any_threads() {
    let (mut model, mut extras, mut policy) = base();
    CHANGES.iter().for_each(|change| change(&mut extras, &mut policy));
    apply(&extras, STUDY.points, &mut model);
    model.kernel = "0.04*power(9, 3)".parse().unwrap();
    let index = Index::new(&scatter(&Space::Euclidean, 2, STUDY.points, 1)).unwrap();
    let plain = Simulation::new(&index, &model, 1).unwrap().trace(true);
    let busy = plain.following(&policy).unwrap();
    assert!(runs(&busy, 50) == Threads::new(1).unwrap().run(|| runs(&busy, 50)));
    // Reports that restrict nothing, and visits that find nothing, change no case.
    let (zones, surveys) = (vec![Zone { test: 1.0, ..Zone::new(9.0) }], vec![Survey::new(1)]);
    let idle = Strategy { zones, surveys, trace: Some(Trace::new(9)), ..Strategy::default() };
    for (run, same) in runs(&plain.following(&idle).unwrap(), 50).iter().zip(runs(&plain, 50)) {
        assert!(run.traced() == same.traced() && run.curve().last().unwrap().reported > 0);
    }
}

#[test]
fn each_route_that_reaches_a_case_is_as_likely_to_be_named() {
    let index = Index::new(&scatter(&Space::Euclidean, 2, 2, 1)).unwrap();
    // The kernel's contact of step 2 was drawn ahead in step 1.
    for step in [1, 2] {
        let model = Model {
            kernel: "1".parse().unwrap(),
            transmission: Some(format!("t == {step}").parse().unwrap()),
            background_formula: Some(format!("99 * (t == {step})").parse().unwrap()),
            movements: vec![Movements::recorded(&[([0, 1], step)], None).unwrap()],
            start: Start::Known(vec![(0, 0)]),
            infectious: Period::Fixed(5),
            steps: Some(2),
            ..Model::default()
        };
        let all = runs(&Simulation::new(&index, &model, 1).unwrap().keep_events(true), 9000);
        for route in [Route::Kernel, Route::Background, Route::Movement] {
            let mut sum = Sum::default();
            sum.add(
                1.0 / 3.0,
                9000.0,
                all.iter().filter(|run| run.events()[1].route == Some(route)).count() as f64,
            );
            sum.check(12.0, route as u8).unwrap();
        }
    }
}

#[test]
fn a_run_looks_only_at_the_shipments_of_its_cases() {
    let work = |points: usize| {
        let rows =
            shipments(points, 25 * points, 95).into_iter().map(|(ends, step, _)| (ends, step, 0.3));
        let mut model = Model {
            kernel: "0".parse().unwrap(),
            start: Start::Random(300),
            infectious: Period::Fixed(9),
            ..Model::default()
        };
        apply(&Extras { shipments: rows.collect(), ..Extras::default() }, points, &mut model);
        let index = Index::new(&scatter(&Space::Euclidean, 2, points, 1)).unwrap();
        let policy = Strategy {
            detection: Some(Period::Fixed(5).into()),
            trace: Some(Trace::new(4)),
            ..Strategy::default()
        };
        let simulation = Simulation::new(&index, &model, 1).unwrap().following(&policy).unwrap();
        let (run, _, executor) =
            simulation.run_with(0, Executor::new(false, Scratch::default())).unwrap();
        executor.work.candidates as f64 / f64::from(run.cases())
    };
    // A point has a shipment in every fourth step. A case sends for 9 steps, and both directions are
    // traced for 4, which makes 4.25.
    for each in [10_000, 100_000].map(work) {
        assert!((3.5..5.0).contains(&each), "{each}");
    }
}

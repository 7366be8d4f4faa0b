//! Runs that go on from their own events, against runs that were never interrupted.

use rayon::prelude::*;

use super::plain::same_distribution;
use crate::spread::{
    Campaign, Counts, Events, History, Model, Period, Run, Simulation, Start, Strategy,
};
use crate::testing::scatter;
use crate::{Index, Space};

/// The `model` at the end of step `now` of a `run`, whose events are changed by `edit`.
fn restarted(
    model: &Model,
    strategy: &Strategy,
    run: &Run,
    now: u32,
    edit: impl Fn(Events) -> Events,
) -> Model {
    // A run that was cut off has no onset or recovery for a case that has yet to have it.
    let complete = |events: Events| {
        let not_yet = events.infected.and(Some(Events::NOT_YET));
        Events {
            onset: events.onset.or(not_yet),
            recovered: events.recovered.or(not_yet),
            ..events
        }
    };
    let events = run.events().iter().map(|one| (one.point, edit(complete(one.events))));
    let mut history = History::new(events.collect(), now);
    history.found_at_cull = strategy.found_at_cull;
    let mut model = Model { steps: model.steps.map(|steps| steps - now), ..model.clone() };
    model.set_history(history);
    model
}

fn run(index: &Index, model: &Model, strategy: &Strategy, seed: u64) -> Run {
    let simulation = Simulation::new(index, model, seed).unwrap().keep_events(true);
    simulation.following(strategy).unwrap().run(0).unwrap()
}

fn campaign(radius: Option<f64>, delay: u32) -> Campaign {
    Campaign { radius, delay, ..Campaign::default() }
}

#[test]
fn with_everything_certain_a_restart_is_the_rest_of_the_run() {
    let index = Index::new(&scatter(&Space::Euclidean, 2, 900, 1)).unwrap();
    let model = Model {
        kernel: "step(7)".parse().unwrap(),
        start: Start::Known(vec![(0, 0), (1, 0)]),
        latent: Some(Period::Fixed(2)),
        infectious: Period::Fixed(11),
        transmission: Some("(age == 0 or age == 9) and mod(t, 7) != 2".parse().unwrap()),
        ..Model::default()
    };
    let reporting = Strategy { detection: Some(Period::Fixed(3).into()), ..Strategy::default() };
    let strategies = [
        Strategy::default(),
        Strategy { quarantine: 0.0, cull: Some(campaign(None, 4)), ..reporting.clone() },
        Strategy { cull: Some(campaign(Some(2.0), 0)), found_at_cull: 1.0, ..reporting.clone() },
        Strategy {
            vaccinate: Some(Campaign { immune_after: 3, ..campaign(Some(9.0), 2) }),
            ..reporting
        },
    ];
    for (number, strategy) in strategies.iter().enumerate() {
        let whole = run(&index, &model, strategy, 1);
        assert!(whole.cases() > 40 && whole.steps() > 15, "{number}: {}", whole.cases());
        for now in 0..=whole.steps() {
            let rest =
                run(&index, &restarted(&model, strategy, &whole, now, |all| all), strategy, 2);
            // A first case is infected before its latent period, so it is no new case of step 0.
            let new_cases = if now == 0 { 0 } else { whole.curve()[now as usize].new_cases };
            let first = Counts { new_cases, ..whole.curve()[now as usize] };
            assert_eq!(rest.curve()[0], first, "{number}");
            assert_eq!(rest.curve()[1..], whole.curve()[now as usize + 1..], "{number} from {now}");
            let events = |run: &Run| {
                run.events().iter().map(|one| (one.point, one.events)).collect::<Vec<_>>()
            };
            assert_eq!(events(&rest), events(&whole), "{number} from {now}");
            let later: u32 =
                whole.curve()[now as usize + 1..].iter().map(|row| row.new_cases).sum();
            assert_eq!(rest.cases(), later);
        }
    }
}

/// Whether restarts whose events are changed by `edit` have the distribution of whole runs.
fn restarts_agree(strategy: &Strategy, edit: fn(Events, i32) -> Events) -> bool {
    const NOW: u32 = 9;
    let index = Index::new(&scatter(&Space::Euclidean, 2, 120, 1)).unwrap();
    let model = Model {
        kernel: "0.07*power(12, 3)".parse().unwrap(),
        start: Start::Random(8),
        latent: Some("gamma(3, 1.5)".parse().unwrap()),
        infectious: "gamma(8, 4)".parse().unwrap(),
        transmission: Some("(1 + 0.8*sin(t/2)) * min(1.5, (age+1)/2, (14-age)/4)".parse().unwrap()),
        steps: Some(24),
        ..Model::default()
    };
    let outcomes = |run: &Run, first: u32| {
        let at = |step: u32| run.curve()[((step - first) as usize).min(run.curve().len() - 1)];
        [NOW + 1, NOW + 3, NOW + 7, 24].map(at).map(|c| {
            [
                c.susceptible,
                c.exposed,
                c.infectious,
                c.reported,
                c.culled,
                c.vaccinated,
                c.removed,
                c.cull_backlog,
            ]
        })
    };
    let pair = |seed: u64| {
        let whole = run(&index, &model, strategy, 2 * seed);
        let model = restarted(&model, strategy, &whole, NOW, |events| edit(events, NOW as i32));
        [outcomes(&whole, 0), outcomes(&run(&index, &model, strategy, 2 * seed + 1), NOW)]
    };
    let pairs: Vec<_> = (0..4000).into_par_iter().map(pair).collect();
    (0..32).all(|which| {
        let [whole, rest]: [Vec<f64>; 2] = [0, 1]
            .map(|side| pairs.iter().map(|pair| pair[side].as_flattened()[which].into()).collect());
        // The two share their past, so their difference is the sharper test.
        let differences = whole.iter().zip(&rest).map(|(a, b)| a - b);
        let (sum, squares) =
            (differences.clone().sum::<f64>(), differences.map(|x| x * x).sum::<f64>());
        sum.abs() <= 4.5 * squares.sqrt() && same_distribution(whole, rest)
    })
}

#[test]
fn with_chance_restarts_have_the_distribution_of_whole_runs() {
    let detection = Some("gamma(3, 2)".parse().unwrap());
    let reporting = Strategy { detection, reported: 0.8, quarantine: 0.5, ..Strategy::default() };
    let vaccine = Campaign { immune_after: 9, efficacy: 0.7, ..campaign(Some(10.0), 1) };
    for strategy in [
        Strategy::default(),
        Strategy {
            cull: Some(Campaign { per_step: Some(1), ..campaign(None, 1) }),
            ban: 0.8,
            ..reporting.clone()
        },
        Strategy { cull: Some(campaign(Some(8.0), 0)), found_at_cull: 0.6, ..reporting.clone() },
        Strategy { vaccinate: Some(vaccine), ..reporting },
    ] {
        assert!(restarts_agree(&strategy, |events, _| events), "{strategy:?}");
    }
}

#[test]
fn restarts_that_give_a_case_a_fresh_period_are_caught() {
    // An exposed case begins its latent period anew, and an infectious one its infectious period.
    let latent = |events: Events, now| match events.onset > Some(now + 1) {
        true => Events { infected: events.infected.max(Some(now)), ..events.until(now) },
        false => events,
    };
    let infectious = |events: Events, now| match events.onset <= Some(now)
        && events.recovered > Some(now)
    {
        true => Events { onset: Some(now), recovered: Some(Events::NOT_YET), ..Events::default() },
        false => events,
    };
    assert!(!restarts_agree(&Strategy::default(), latent));
    assert!(!restarts_agree(&Strategy::default(), infectious));
}

//! What a run makes of a history, and of a user's own exposures and reports.

use std::collections::BTreeMap;

use crate::spread::results::event_history::EventHistory;
use crate::spread::{
    Campaign, Events, History, Measure, Model, Period, Simulation, Start, State, Strategy,
};
use crate::testing::Sum;
use crate::{Index, Points, Space};

/// Points one apart in a row.
fn row(count: u32) -> Index {
    Index::new(&Points::new(Space::Euclidean, (0..count).map(|x| [f64::from(x), 0.0])).unwrap())
        .unwrap()
}

/// Events from the steps in the order of their fields, with `_` for none.
fn events(text: &str) -> Events {
    let mut steps = text.split(' ').map(|step| step.parse().ok());
    std::array::from_fn(|_| steps.next().flatten()).into()
}

/// A model without transmission, whose periods are given in the order latent, infectious, detection.
fn model(periods: [&str; 3], history: Vec<(u32, Events)>, now: u32) -> Model {
    let [latent_formula, infectious_formula, detection] = periods.map(|text| text.parse().ok());
    let mut model = Model {
        kernel: "0".parse().unwrap(),
        latent_formula,
        infectious_formula,
        ..Model::default()
    };
    model.set_history(History { detection, found_at_cull: 0.5, ..History::new(history, now) });
    model
}

#[test]
fn unknown_times_have_their_exact_conditional_distribution() {
    const COUNT: u32 = 40_000;
    const NOW: i32 = 6;
    let [latent, infectious] = [&[0.2, 0.5, 0.3][..], &[0.1, 0.2, 0.1, 0.3, 0.1, 0.2]];
    let detection = |steps: i32| 0.3 * 0.7f64.powi(steps - 1);
    let periods = ["table(0.2, 0.5, 0.3)", "table(0.1, 0.2, 0.1, 0.3, 0.1, 0.2)", "geometric(0.3)"];
    let index = row(COUNT);
    for known in
        ["_ _ _ 5", "-1 _ _ 5", "2", "3 9", "_ 3 20", "0 _ 20", "_ _ 4", "_ _ 5 3", "_ _ _ 5 4"]
    {
        let known = events(known);
        let fits = |own: i32, given: Option<i32>| {
            given.is_none_or(|step| if step > NOW { own > NOW } else { own == step })
        };
        let mut chances = BTreeMap::new();
        for (infected, wait) in (-70..=NOW).flat_map(|step| (1..150).map(move |wait| (step, wait)))
        {
            for (first, second) in
                (0..3).flat_map(|first| (0..6).map(move |second| (first, second)))
            {
                let onset = infected + 2 + first as i32;
                let (recovered, report) = (onset + 1 + second as i32, onset + wait);
                let is_seen_so = match (known.reported, known.culled) {
                    (_, Some(cull)) => onset <= cull && cull < recovered.min(report),
                    (Some(step), None) => report == step,
                    (None, None) => report > NOW,
                };
                if is_seen_so
                    && fits(infected, known.infected)
                    && fits(onset, known.onset)
                    && fits(recovered, known.recovered)
                {
                    let shown =
                        known.culled.is_none_or(|cull| recovered <= cull).then_some(recovered);
                    *chances.entry([Some(infected), Some(onset), shown]).or_insert(0.0) +=
                        latent[first] * infectious[second] * detection(wait);
                }
            }
        }
        let model = model(periods, (0..COUNT).map(|point| (point, known)).collect(), NOW as u32);
        let run = Simulation::new(&index, &model, 1).unwrap().keep_events(true).run(0).unwrap();
        let mut seen = BTreeMap::new();
        for Events { infected, onset, recovered, .. } in run.events().iter().map(|one| one.events) {
            *seen.entry([infected, onset, recovered]).or_insert(0.0) += 1.0;
        }
        let total: f64 = chances.values().sum();
        for (times, chance) in chances {
            let mut sum = Sum::default();
            sum.add(chance / total, COUNT.into(), seen.remove(&times).unwrap_or(0.0));
            sum.check(16.0, format_args!("{known:?}: {times:?}")).unwrap();
        }
        assert!(seen.is_empty(), "{known:?}: {seen:?}");
    }
}

#[test]
fn times_that_cannot_be_are_refused_with_the_reason() {
    let index = row(3);
    for (periods, known, words) in [
        (
            ["gamma(3, 1)", "5", ""],
            "7 4",
            "its infection in step 7 puts its onset in step 8 or later",
        ),
        (["2", "5", ""], "1 5", "with the latent period 2"),
        (["2", "5", ""], "1 _ 30", "not recovering by step 20"),
        (["2", "5", "3"], "1", "having no report by step 20, with the detection period 3"),
        (["2", "5", ""], "_ 9 _ 8", "its report in step 8"),
        (["2", "5", ""], "_ _ _ 8", "--detection"),
        (["2", "inf", ""], "1 _ 9", "is inf"),
        (["2", "5", ""], "4 _ _ _ 4", "was culled"),
        (["2", "5", ""], "_ _ _ _ 30 31", "is vaccinated in step 31"),
    ] {
        let model = model(periods, vec![(2, events(known))], 20);
        let message = Simulation::new(&index, &model, 1).err().expect(known).to_string();
        assert!(message.starts_with("point 2") && message.contains(words), "{message}");
    }
}

#[test]
fn a_policy_acts_from_the_first_new_step_and_only_new_events_are_counted() {
    let index = row(40);
    let history = ["_ 2 _ 3", "_ 2 _ 9", "_ 2 _ 4 5", "_ 1", "_ _ _ _ 12", "_ _ _ _ _ 4", "11"];
    let history = (0..).step_by(5).zip(history.map(events)).collect();
    let model = Model { steps: Some(6), ..model(["", "inf", ""], history, 10) };
    let cull = Some(Campaign { radius: Some(1.0), delay: 3, ..Campaign::default() });
    let strategy =
        Strategy { detection: Some(Period::Fixed(2).into()), cull, ..Strategy::default() };
    let simulation = Simulation::new(&index, &model, 1).unwrap().keep_events(true);
    let run = simulation.following(&strategy).unwrap().run(0).unwrap();
    let culls = run.events().iter().filter_map(|one| Some((one.point, one.events.culled?)));
    let expected =
        [(0, 11), (1, 11), (4, 12), (5, 12), (6, 12), (10, 5), (14, 14), (15, 14), (16, 14)];
    assert_eq!(culls.collect::<Vec<_>>(), expected);
    let first = run.curve()[0];
    assert_eq!([first.step, first.infectious, first.removed, first.reported], [10, 3, 2, 3]);
    let measures =
        [Measure::Cases, Measure::Reported, Measure::Culled, Measure::CulledSize, Measure::Steps];
    assert_eq!(measures.map(|measure| run.measure(measure)), [0.0, 1.0, 8.0, 8.0, 4.0]);
}

#[test]
fn random_first_cases_are_drawn_among_points_without_events() {
    let index = row(9);
    let mut model =
        model(["", "1", ""], [0, 3, 4, 8].map(|point| (point, events("_ _ _ _ 1"))).into(), 5);
    model.start = Start::Random(5);
    assert_eq!(Simulation::new(&index, &model, 1).unwrap().start(0).new_cases(), [1, 2, 5, 6, 7]);
}

#[test]
fn a_case_that_is_found_at_its_cull_is_reported_in_the_next_step() {
    let (index, cases) = (row(20_000), (0..20_000).map(|point| (point, 0)).collect());
    let model =
        Model { kernel: "0".parse().unwrap(), start: Start::Known(cases), ..Model::default() };
    let strategy = Strategy {
        detection: Some(Period::Fixed(9).into()),
        found_at_cull: 0.3,
        ..Strategy::default()
    };
    let mut outbreak =
        Simulation::new(&index, &model, 1).unwrap().following(&strategy).unwrap().start(0);
    outbreak.cull(&(0..20_000).collect::<Vec<_>>()).unwrap();
    let reported = [(); 3].map(|()| outbreak.step().map(|()| outbreak.counts().reported).unwrap());
    let mut sum = Sum::default();
    sum.add(0.3, 20_000.0, reported[1].into());
    sum.check(12.0, "found").unwrap();
    assert!(reported[0] == 0 && reported[2] == reported[1] && outbreak.is_done());
}

#[test]
fn a_user_can_expose_and_report_beside_a_policy() {
    let (index, model) = (row(9), model(["2", "9", ""], Vec::new(), 4));
    let cull = Some(Campaign { radius: Some(1.0), delay: 1, ..Campaign::default() });
    let strategy =
        Strategy { detection: Some(Period::Fixed(6).into()), cull, ..Strategy::default() };
    let mut outbreak =
        Simulation::new(&index, &model, 1).unwrap().following(&strategy).unwrap().start(0);
    outbreak.expose(&[3]).unwrap();
    let mut states = Vec::new();
    while !outbreak.is_done() {
        states.push(outbreak.state(3).unwrap());
        if outbreak.counts().step == 7 {
            outbreak.report(&[3, 3, 7]).unwrap();
        }
        outbreak.step().unwrap();
    }
    assert_eq!(states, [&[State::Exposed; 2][..], &[State::Infectious; 3]].concat());
    assert_eq!([outbreak.counts().reported, outbreak.counts().culled], [1, 3]);
}

#[test]
fn a_map_has_the_cases_of_the_history_beside_those_of_the_run() {
    let index = row(6);
    let mut model = model(["", "2", ""], vec![(0, events("0")), (1, events("2"))], 3);
    model.kernel = "step(1)".parse().unwrap();
    model.steps = Some(2);
    let history = EventHistory::record(&Simulation::new(&index, &model, 1).unwrap(), 0).unwrap();
    let positions = [0, 1, 2, 3, 4].map(|point| index.position("point", point).unwrap() as usize);
    assert_eq!(
        positions.map(|at| history.events(at)[0]),
        [Some(3), Some(3), Some(4), Some(5), None]
    );
    let periods = [Some(0..2), Some(2..4), Some(4..6), Some(5..7), None];
    assert_eq!(positions.map(|at| history.infectious(at)), periods);
}

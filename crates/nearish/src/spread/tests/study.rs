//! Periods, paired runs, runs by hand, and what is made of many runs.

use super::runs;
use crate::random::{Key, Purpose};
use crate::spread::model::period_sampler::PeriodSampler;
use crate::spread::{
    Campaign, Comparison, Model, Period, Policy, Risk, Simulation, Start, State, run_paired,
};
use crate::testing::{Sum, scatter};
use crate::{Error, Index, Space, Threads};

fn farms() -> (Index, Model) {
    let model = Model {
        kernel: "0.08*power(1.5, 3)".parse().unwrap(),
        start: Start::Random(20),
        latent: Some("gamma(3, 1)".parse().unwrap()),
        infectious: "gamma(7, 3)".parse().unwrap(),
        transmission: Some("min(1, (age+1)/3)".parse().unwrap()),
        ..Model::default()
    };
    (Index::new(&scatter(&Space::Euclidean, 2, 6000, 1)).unwrap(), model)
}

fn busy() -> Policy {
    let ring = |radius, most| {
        Some(Campaign {
            radius: Some(radius),
            coverage: 0.7,
            per_step: Some(most),
            ..Campaign::default()
        })
    };
    Policy {
        detection: Some(Period::Geometric(0.2)),
        quarantine: 0.8,
        cull: ring(0.7, 20),
        vaccinate: ring(2.0, 10),
        ..Policy::default()
    }
}

#[test]
fn a_gamma_table_matches_the_closed_forms() {
    let exponential = |x: f64| 1.0 - (-x / 20.0).exp();
    let erlang = |x: f64| 1.0 - (-x).exp() * (1.0 + x + x * x / 2.0 + x * x * x / 6.0);
    let chi_squared = |x: f64| libm::erf((x / 2.0).sqrt());
    let cases: [(f64, f64, crate::testing::Curve); 3] =
        [(20.0, 20.0, exponential), (4.0, 2.0, erlang), (1.0, 2f64.sqrt(), chi_squared)];
    for (mean, sd, exact) in cases {
        let Ok(PeriodSampler::Tabulated(table)) = PeriodSampler::new(
            &Period::Gamma { mean, sd }.into(),
            "",
            0,
            false,
            &Default::default(),
        ) else {
            panic!()
        };
        assert!((0..).zip(&table).all(|(k, p)| (p - exact(f64::from(k) + 0.5)).abs() < 1e-13));
        assert!(1.0 - exact(table.len() as f64 + 0.5) < 1e-16);
    }
    for (text, length) in
        [("gamma(500, 0.5)", 500.0), ("gamma(1e-9, 1e-9)", 1.0), ("table(0, 0, 1)", 3.0)]
    {
        let lengths =
            PeriodSampler::new(&text.parse().unwrap(), "", 1, false, &Default::default()).unwrap();
        let key = Key::new(1, Purpose::Outbreak);
        let mean = (0..10_000).map(|i| f64::from(lengths.draw(key.child(i)))).sum::<f64>() / 1e4;
        assert!((mean - length).abs() < 0.03, "{text}: {mean}");
    }
}

#[test]
fn a_bad_period_is_refused() {
    for text in ["", "-1", "2.5", "gamma(4)", "gamma(4, 1", "table()", "normal(4, 1)"] {
        assert!(text.parse::<Period>().is_err(), "{text}");
    }
    for text in [
        "gamma(0, 1)",
        "gamma(4, 0)",
        "gamma(nan, 1)",
        "gamma(1, inf)",
        "gamma(1, 1e4)",
        "table(0.5, 0.4)",
        "table(2, -1)",
        "table(nan)",
    ] {
        assert!(
            PeriodSampler::new(&text.parse().unwrap(), "", 0, true, &Default::default()).is_err(),
            "{text}"
        );
    }
}

#[test]
fn a_policy_that_never_acts_changes_no_run() {
    let (index, model) = farms();
    let plain = Simulation::new(&index, &model, 1).unwrap().trace(true);
    let all = runs(&plain, 3);
    assert!(all.iter().all(|run| run.cases() > 1000));
    for policy in [Policy::default(), Policy { reported: 0.0, ban: 0.1, ..busy() }] {
        assert!(runs(&plain.under(&policy).unwrap(), 3) == all);
    }
    // Reports and a vaccine that never takes are counted, and change no case.
    let vaccinate = Some(Campaign { radius: Some(3.0), efficacy: 0.0, ..Campaign::default() });
    let futile = Policy { detection: Some(Period::Fixed(1)), vaccinate, ..Policy::default() };
    for (run, same) in runs(&plain.under(&futile).unwrap(), 3).iter().zip(&all) {
        assert!(run.traced() == same.traced() && run.vaccinated.size > 1000.0);
    }
}

#[test]
fn paired_runs_are_the_same_until_the_policies_differ() {
    let (index, model) = farms();
    let plain = Simulation::new(&index, &model, 1).unwrap().trace(true);
    let late = Policy { detection: Some(Period::Fixed(15)), ban: 0.5, ..Policy::default() };
    let [free, banned] = [plain.run(0).unwrap(), plain.under(&late).unwrap().run(0).unwrap()];
    assert!(free.curve()[..16] == banned.curve()[..16] && banned.curve()[16].reported == 20);
    assert!(banned.curve()[16].new_cases < free.curve()[16].new_cases);
}

#[test]
fn a_study_is_the_same_on_any_threads() {
    let (index, model) = farms();
    let plain = Simulation::new(&index, &model, 1).unwrap();
    let both = [plain.clone(), plain.under(&busy()).unwrap()];
    let study = |threads| {
        let mut all = Vec::new();
        let keep = |policy, run| {
            all.push((policy, run));
            Ok::<(), Error>(())
        };
        Threads::new(threads).unwrap().run(|| run_paired(&both, 2..5, keep)).unwrap();
        all
    };
    let all = study(1);
    assert!(all == study(3) && all == study(7));
    assert!(all[3] == (1, both[1].run(3).unwrap()));
}

#[test]
fn a_run_by_hand_is_the_same_and_tells_each_state() {
    let (index, model) = farms();
    let simulation =
        Simulation::new(&index, &model, 1).unwrap().under(&busy()).unwrap().trace(true);
    let (whole, mut outbreak) = (simulation.run(4).unwrap(), simulation.start(4));
    while !outbreak.is_done() {
        outbreak.step().unwrap();
        let (states, c) = (outbreak.states(), outbreak.counts());
        let count = |state| states.iter().filter(|other| **other == state).count() as u32;
        let all = [
            State::Susceptible,
            State::Exposed,
            State::Infectious,
            State::Recovered,
            State::Removed,
        ];
        assert_eq!(
            all.map(count),
            [c.susceptible, c.exposed, c.infectious, c.recovered, c.removed]
        );
        let traced = whole.traced().iter().filter(|case| case.step == c.step);
        assert_eq!(outbreak.new_cases(), traced.map(|case| case.point).collect::<Vec<_>>());
    }
    assert!(outbreak.finish() == whole);
}

#[test]
fn actions_by_hand_take_effect_at_once() {
    let (index, model) = farms();
    let model = Model { start: Start::Known(vec![(7, 0)]), steps: Some(2), ..model };
    let mut outbreak = Simulation::new(&index, &model, 1).unwrap().under(&busy()).unwrap().start(0);
    assert!(outbreak.cull(&[7, 6000]).is_err() && !outbreak.is_done());
    outbreak.vaccinate(&[7, 8]).unwrap();
    assert_eq!(
        [7, 8].map(|point| outbreak.state(point).unwrap()),
        [State::Infectious, State::Removed]
    );
    outbreak.cull(&[7, 7]).unwrap();
    assert!(outbreak.is_done() && outbreak.counts().culled == 1);
    outbreak.step().unwrap();
    outbreak.infect(&[8, 9]).unwrap();
    assert!(!outbreak.is_done() && outbreak.new_cases() == [9]);
    outbreak.step().unwrap();
    assert!(outbreak.is_done() && outbreak.step().is_err());
}

#[test]
fn a_source_is_named_in_proportion_under_varying_transmission() {
    // In step 1 the background reaches a point with chance 1/2, and the case with chance 1/4.
    let index = Index::new(&scatter(&Space::Euclidean, 2, 40_001, 1)).unwrap();
    let model = Model {
        kernel: "0.5".parse().unwrap(),
        transmission: Some("0.5 + age".parse().unwrap()),
        infectious: Period::Fixed(2),
        background: 2f64.ln(),
        steps: Some(1),
        ..Model::default()
    };
    let run = Simulation::new(&index, &model, 1).unwrap().trace(true).run(0).unwrap();
    for (has_source, chance) in [(true, 0.25 * 0.75), (false, 0.5 * 0.875)] {
        let named = run.traced()[1..].iter().filter(|case| case.source.is_some() == has_source);
        let mut sum = Sum::default();
        sum.add(chance, 40_000.0, named.count() as f64);
        sum.check(12.0, has_source).unwrap();
    }
}

#[test]
fn the_risk_counts_what_the_runs_did() {
    let (index, model) = farms();
    let simulation =
        Simulation::new(&index, &model, 1).unwrap().under(&busy()).unwrap().trace(true);
    let (all, mut risk) = (runs(&simulation, 4), Risk::new(&simulation));
    all.iter().for_each(|run| risk.add(run));
    let mut times = vec![0.0; 6000];
    all.iter().flat_map(|run| run.traced()).for_each(|case| times[case.point as usize] += 0.25);
    let shares: Vec<[f64; 3]> = (0..6000).map(|point| risk.shares(point).unwrap()).collect();
    assert!(shares.iter().map(|shares| shares[0]).eq(times));
    let culled = all.iter().map(|run| run.culled.size).sum::<f64>();
    assert!(culled > 100.0 && 4.0 * shares.iter().map(|shares| shares[1]).sum::<f64>() == culled);
}

#[test]
fn a_comparison_keeps_its_quantiles_in_bounded_memory() {
    let mut comparison = Comparison::default();
    (0..=300_000).for_each(|i| comparison.add(&[f64::from(i % 11), f64::from(i) + 0.1]));
    let [few, many] = comparison.outcomes() else { panic!() };
    assert_eq!([0.05, 0.5, 1.0].map(|share| few.quantile(share)), [0.0, 5.0, 10.0]);
    assert!((few.se() * 300_000f64.sqrt() - 10f64.sqrt()).abs() < 1e-3);
    assert!(
        many.values().count() <= 1 << 16 && (many.quantile(0.95) / 285_000.0 - 1.0).abs() < 2e-4
    );
}

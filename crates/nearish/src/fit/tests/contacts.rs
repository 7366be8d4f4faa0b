//! Sweeps over possible contacts, and runs from a horizon, against sweeps over all pairs and steps.

use super::likelihood::POWER;
use super::scene::{Scene, as_seen};
use crate::fit::inference::diagnostics::{mean, variance};
use crate::fit::inference::{Likelihood, Stage};
use crate::fit::outbreak::OutbreakLikelihood;
use crate::fit::outbreak::data::Data;
use crate::fit::{OutbreakFit, Prior, Settings};
use crate::spread::{Events, Model, Start};
use crate::testing::stream;
use crate::{Error, Space, Threads};

const NOW: i32 = 14;

/// An outbreak among so many `points`, of which only the first cases, the reports and the culls are seen.
fn half_seen(points: usize, kernel: &str) -> (Scene, Model) {
    let mut scene = Scene::new(&Space::Euclidean, 2, points, kernel);
    scene.model.steps = Some(NOW as u32);
    scene.model.start = Start::Random(points as u32 / 10);
    let events = as_seen(&scene.simulate(&scene.model.parameters, 0), NOW);
    let model = scene.model_with(events, Some("gamma(4, 2)"));
    (scene, model)
}

fn fit(
    (scene, model): &(Scene, Model),
    settings: &Settings,
    horizon: i32,
    oversampling: f64,
) -> Result<OutbreakFit, Error> {
    let mut data = Data { oversampling, ..Data::new(&scene.observed(model), settings)? };
    data.set_horizon(horizon);
    scene.observed(model).fit_once(&data)
}

fn with_height(prior: Prior, draws: usize) -> Settings {
    Settings { estimate: vec![("height".into(), prior)], draws, ..Settings::default() }
}

/// The mean of some statistics of a `fit`, each with the variance of that mean.
fn summary(fit: &OutbreakFit) -> Vec<[f64; 2]> {
    let total = |is_known: bool, event: fn(&Events) -> Option<i32>| {
        let of_draw = |events: &Vec<(u32, Events)>| {
            let cases = events.iter().filter(|(_, own)| own.reported.is_some() == is_known);
            cases
                .filter_map(|(_, own)| event(own))
                .map(|step| f64::from((NOW + 1 - step).max(0)))
                .sum()
        };
        fit.hidden.iter().map(of_draw).collect::<Vec<f64>>()
    };
    let mut all = vec![fit.inference.draws.iter().map(|draw| draw.values[0]).collect::<Vec<_>>()];
    all.push(fit.undetected.iter().map(|count| f64::from(*count)).collect());
    for is_known in [false, true] {
        all.extend([
            total(is_known, |own| own.infected),
            total(is_known, |own| own.onset),
            total(is_known, |own| own.recovered),
        ]);
    }
    let by_batches = |values: &Vec<f64>| {
        let means: Vec<f64> = values.chunks(values.len() / 40).map(mean).collect();
        [mean(&means), variance(&means) / 40.0]
    };
    all.iter().map(by_batches).collect()
}

#[test]
fn all_ways_to_sample_give_one_posterior() {
    for kernel in [POWER.0, "height * exp(dx/(d + U/9) - 2*d/U)"] {
        let (outbreak, settings) =
            (half_seen(60, kernel), with_height(Prior::Uniform(0.017, 0.024), 24_000));
        let [plain, other] = [(NOW, 0.0), (NOW - 1, 2.0)].map(|(horizon, oversampling)| {
            fit(&outbreak, &settings, horizon, oversampling).unwrap()
        });
        for (which, (a, b)) in summary(&plain).iter().zip(summary(&other)).enumerate() {
            let error = (a[1] + b[1]).sqrt();
            assert!(
                (a[0] - b[0]).abs() < 4.0 * error && error < 0.02 * a[0].max(2.0),
                "{which} of {kernel}: {a:?}, {b:?}"
            );
        }
        for route in 0..3 {
            let [a, b] = [&plain, &other]
                .map(|fit| fit.points.iter().map(|point| point.routes[route]).sum::<f64>());
            assert!((a - b).abs() < 0.05 * a + 0.05, "route {route} of {kernel}: {a}, {b}");
        }
    }
}

#[test]
fn a_fit_gives_up_contacts_that_are_too_few_and_a_horizon_that_is_too_early() {
    let (outbreak, settings) =
        (half_seen(40, POWER.0), with_height(Prior::LogUniform(1e-3, 1.0), 100));
    for (horizon, oversampling, words) in
        [(NOW, 1.5, "possible contacts"), (NOW - 7, 0.0, "hidden events")]
    {
        assert!(
            fit(&outbreak, &settings, horizon, oversampling)
                .unwrap_err()
                .to_string()
                .starts_with(words)
        );
        let observed = outbreak.0.observed(&outbreak.1);
        let mut data = Data { oversampling, ..Data::new(&observed, &settings).unwrap() };
        data.set_horizon(horizon);
        assert_eq!(observed.fit_from(data).unwrap().hidden.len(), 100);
    }
}

#[test]
fn contacts_are_the_same_on_any_threads() {
    let (outbreak, settings) =
        (half_seen(40, POWER.0), with_height(Prior::Uniform(0.017, 0.024), 100));
    let on = |threads| {
        format!(
            "{:?}",
            Threads::new(threads).unwrap().run(|| fit(&outbreak, &settings, NOW - 1, 6.0)).unwrap()
        )
    };
    assert!(on(1) == on(3));
}

#[test]
fn the_contacts_of_a_case_hardly_grow_with_the_outbreak() {
    let each = |points: usize| {
        let ((scene, model), settings) = (half_seen(points, POWER.0), Settings::default());
        let data =
            Data { oversampling: 6.0, ..Data::new(&scene.observed(&model), &settings).unwrap() };
        let (mut likelihood, mut random) = (OutbreakLikelihood::new(&data).unwrap(), stream(1));
        (0..8).for_each(|_| likelihood.sweep(&[], Stage::WarmUp, &mut random).unwrap());
        likelihood.contacts.exposures.unwrap().len() as f64 / data.cases.len() as f64
    };
    let (small, large) = (each(600), each(6000));
    assert!(large < 1.5 * small, "{small}, {large}");
}

/// With no case in the history and the horizon at its start, all of an outbreak is simulated.
#[test]
fn a_run_from_the_horizon_is_a_run_of_the_simulator_without_a_report() {
    const RUNS: u64 = 80_000;
    let mut scene = Scene::new(&Space::Euclidean, 2, 40, POWER.0);
    (scene.model.steps, scene.model.start) = (Some(9), Start::Random(0));
    scene.model.parameters.set("height", 0.1);
    let (model, settings) =
        (scene.model_with(Vec::new(), Some("gamma(4, 2)")), Settings::default());
    let mut data = Data::new(&scene.observed(&model), &settings).unwrap();
    data.set_horizon(0);
    let (mut likelihood, mut random) = (OutbreakLikelihood::new(&data).unwrap(), stream(1));
    let mut completed = |_| {
        let agrees = likelihood.complete(&[], &mut random).unwrap();
        agrees.then(|| f64::from(likelihood.record(&[]).unwrap().0))
    };
    let simulated = |run| {
        let events = scene.simulate(&scene.model.parameters, run);
        events.iter().all(|(_, own)| own.until(9).reported.is_none()).then_some(events.len() as f64)
    };
    let both: [Vec<_>; 2] =
        [(0..RUNS).map(&mut completed).collect(), (0..RUNS).map(simulated).collect()];
    let kept = both.each_ref().map(|all| all.iter().map(|own| f64::from(own.is_some())).collect());
    let cases = both.each_ref().map(|all| all.iter().flatten().copied().collect());
    for [a, b] in [kept, cases] as [[Vec<f64>; 2]; 2] {
        let error = (variance(&a) / a.len() as f64 + variance(&b) / b.len() as f64).sqrt();
        let (a, b) = (mean(&a), mean(&b));
        assert!((a - b).abs() < 4.0 * error && error < 0.012 * a, "{a}, {b}, {error}");
    }
}

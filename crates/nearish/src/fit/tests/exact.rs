//! Hidden events against the exact posterior of a problem so small that all can be listed.

use rayon::prelude::*;

use super::likelihood::POWER;
use super::plain::log_likelihood;
use super::scene::Scene;
use crate::fit::inference::diagnostics::{mean, variance};
use crate::fit::outbreak::data::Data;
use crate::fit::{Draw, Prior, Settings};
use crate::spread::{Events, Movements};
use crate::{Parameters, PointFormula, Space};

const NOW: i32 = 6;
const HEIGHTS: usize = 12;

/// All complete events that agree with the `observed` ones.
fn completions(observed: Events) -> Vec<Events> {
    let last = observed.culled.unwrap_or(NOW);
    let mut all = Vec::from_iter((!observed.is_case()).then_some(observed));
    for infected in observed.infected.map_or(1..=NOW, |step| step..=step) {
        for onset in (infected + 1..=last)
            .map(Some)
            .chain([None])
            .filter(|own| observed.onset.is_none_or(|_| *own == observed.onset))
        {
            for recovered in
                onset.into_iter().flat_map(|onset| onset + 1..=last).map(Some).chain([None])
            {
                let was_found = observed.reported > Some(last);
                if (observed.reported.is_none() || onset.is_some())
                    && (!was_found || recovered.is_none())
                {
                    all.push(Events { infected: Some(infected), onset, recovered, ..observed });
                }
            }
        }
    }
    all
}

#[test]
fn the_draws_have_the_exact_posterior_of_a_tiny_outbreak() {
    check([0.0, 0.3], &[(NOW, 0.0), (NOW - 2, 0.0)]);
}

/// The heights are so low, and so alike, that most pairs lack a possible contact in most steps.
#[test]
fn so_have_those_that_sample_possible_contacts() {
    check([0.02, 0.028], &[(NOW, 2.0), (NOW - 1, 2.0)]);
}

/// The height is uniform between `low` and `high`. Each of the `ways` to fit is a horizon and an oversampling.
fn check([low, high]: [f64; 2], ways: &[(i32, f64)]) {
    let mut scene = Scene::new(&Space::Euclidean, 2, 4, POWER.0);
    scene.shipments = vec![([0, 2], 2), ([2, 3], 4), ([1, 3], 3), ([2, 1], 3)];
    let risk = |rows| PointFormula::new("risk", rows, &[]).ok();
    scene.model.movements[0] = Movements::recorded(&scene.shipments, risk(4)).unwrap();
    scene.model.steps = Some(NOW as u32);
    scene.model.parameters.set("days", 3.0);
    scene.model.parameters.set("spark", 0.02);
    let event = |steps: [i32; 6]| Events::from(steps.map(|step| (step > -9).then_some(step)));
    let observed = [
        event([-1, 1, -9, 3, -9, -9]),
        event([-9, -9, -9, 6, 5, -9]),
        Events::default(),
        event([-9, -9, -9, -9, 5, -9]),
    ];

    // The weight of each state is summed over a grid of heights, which the prior weighs equally.
    let options = observed.map(completions);
    let sums = |node: usize| {
        let height = low + (high - low) * (node as f64 + 0.5) / HEIGHTS as f64;
        let parameters: Parameters =
            scene.model.parameters.iter().chain([("height", height)]).collect();
        let mut sums = [0.0; 8];
        for state in 0..options.iter().map(Vec::len).product() {
            let mut rest = state;
            let events = options.each_ref().map(|own| {
                let chosen = own[rest % own.len()];
                rest /= own.len();
                chosen
            });
            let weight = log_likelihood(&scene, POWER.1, &parameters, &events, true).exp();
            sums[0] += weight;
            sums[1..]
                .iter_mut()
                .zip(statistics(height, &events))
                .for_each(|(sum, own)| *sum += weight * own);
        }
        sums
    };
    let all: Vec<[f64; 8]> = (0..HEIGHTS).into_par_iter().map(sums).collect();
    let total = |which: usize| all.iter().map(|sums| sums[which]).sum::<f64>();

    let model = scene.model_with((0..).zip(observed).collect(), Some("gamma(4, 2)"));
    let estimate = vec![("height".into(), Prior::Uniform(low, high))];
    let settings = Settings { estimate, draws: 60_000, ..Settings::default() };
    for &(horizon, oversampling) in ways {
        let mut data =
            Data { oversampling, ..Data::new(&scene.observed(&model), &settings).unwrap() };
        data.set_horizon(horizon);
        let fit = scene.observed(&model).fit_once(&data).unwrap();
        let of_draw = |(draw, hidden): (&Draw, &Vec<(u32, Events)>)| {
            let mut events = observed;
            hidden.iter().for_each(|(point, own)| events[*point as usize] = own.until(NOW));
            statistics(draw.values[0], &events)
        };
        let drawn: Vec<[f64; 7]> =
            fit.inference.draws.iter().zip(&fit.hidden).map(of_draw).collect();
        for which in 0..7 {
            let means: Vec<f64> = drawn
                .chunks(600)
                .map(|batch| batch.iter().map(|own| own[which]).sum::<f64>() / 600.0)
                .collect();
            let (mean, variance) = (mean(&means), variance(&means));
            let (exact, error) = (total(which + 1) / total(0), (variance / 100.0).sqrt());
            assert!(
                (mean - exact).abs() < 4.0 * error && error < 0.02 * exact,
                "statistic {which} at {horizon} and {oversampling}: {mean} ± {error}, and {exact}"
            );
        }
        assert!((fit.points[2].undetected - total(4) / total(0)).abs() < 0.01);
    }
}

fn statistics(height: f64, events: &[Events; 4]) -> [f64; 7] {
    let step = |event: Option<i32>| f64::from(event.unwrap_or(NOW + 1));
    let [first, found, free, culled] = events;
    [
        height,
        step(first.recovered),
        step(found.infected),
        f64::from(free.is_case()),
        step(free.onset),
        f64::from(culled.is_case()),
        step(found.onset),
    ]
}

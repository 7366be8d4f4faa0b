//! Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018).
//!
//! Parameters are drawn from the prior, an outbreak is simulated, and all but its first cases, its
//! reports and its culls is hidden. The rank of the truth among the draws is then uniform.

use rayon::prelude::*;

use super::likelihood::POWER;
use super::scene::{Scene, as_seen, in_full};
use crate::fit::outbreak::data::Data;
use crate::fit::{Prior, Settings};
use crate::spread::Events;
use crate::testing::stream;
use crate::{Parameters, Space};

const NAMES: [&str; 5] = ["height", "risk", "undetected", "infections", "onsets"];

/// The rank of the truth in each statistic, from 0 to 1, for the outbreak of this `number`. The fit
/// takes the latent period to be this `latent`.
fn ranks(number: u64, points: usize, latent: &str) -> [f64; 5] {
    let mut scene = Scene::new(&Space::Euclidean, 2, points, POWER.0);
    scene.model.steps = Some(16);
    // A third of the outbreaks have everything, and the others lack some of it.
    if !number.is_multiple_of(3) {
        scene.model.transmission = None;
    }
    if number % 3 > 1 {
        scene.model.presence = None;
        scene.model.infectious_formula = "inf".parse().ok();
    }
    let mut random = stream(number);
    let truth = [0.005 * 10f64.powf(random.uniform()), 0.05 + 0.6 * random.uniform()];
    let parameters: Parameters =
        scene.model.parameters.iter().chain(NAMES.into_iter().zip(truth)).collect();
    let events = in_full(scene.simulate(&parameters, number));
    scene.model.latent_formula = latent.parse().ok();
    let model = scene.model_with(as_seen(&events, 16), Some("gamma(4, 2)"));
    let priors = [Prior::LogUniform(0.005, 0.05), Prior::Uniform(0.05, 0.65)];
    let estimate =
        NAMES.iter().zip(priors).map(|(name, prior)| (name.to_string(), prior)).collect();
    let settings = Settings { estimate, draws: 99, chains: 2, seed: number, ..Settings::default() };
    // Half of the fits begin with possible contacts, and all begin with a horizon.
    let oversampling = if number.is_multiple_of(2) { 0.0 } else { 8.0 };
    let mut data = Data { oversampling, ..Data::new(&scene.observed(&model), &settings).unwrap() };
    data.set_horizon(13);
    let fit = scene.observed(&model).fit_from(data).unwrap();
    let statistics = |values: &[f64], events: &[(u32, Events)]| {
        let cases = || events.iter().map(|(_, own)| own).filter(|own| own.infected > Some(0));
        let reported = || cases().filter(|own| own.reported.is_some_and(|step| step <= 16));
        let total =
            |event: fn(&Events) -> Option<i32>| reported().filter_map(event).sum::<i32>().into();
        [
            values[0],
            values[1],
            (cases().count() - reported().count()) as f64,
            total(|own| own.infected),
            total(|own| own.onset),
        ]
    };
    let drawn: Vec<[f64; 5]> = fit
        .inference
        .draws
        .iter()
        .zip(&fit.hidden)
        .map(|(draw, hidden)| statistics(&draw.values, hidden))
        .collect();
    let truth = statistics(&truth, &events);
    std::array::from_fn(|which| {
        let count = |holds: fn(&f64, &f64) -> bool| {
            drawn.iter().filter(|own| holds(&own[which], &truth[which])).count() as f64
        };
        (count(f64::lt) + random.uniform() * (count(f64::eq) + 1.0)) / 100.0
    })
}

/// For each statistic, the Kolmogorov-Smirnov distance of its ranks over so many `outbreaks` from
/// the uniform distribution, times the root of their number. It exceeds 1.95 once in 1,000 times.
fn distances(outbreaks: u64, points: usize, latent: &str) -> [f64; 5] {
    let all: Vec<[f64; 5]> =
        (0..outbreaks).into_par_iter().map(|number| ranks(number, points, latent)).collect();
    std::array::from_fn(|which| {
        let (mut ranks, count) =
            (all.iter().map(|own| own[which]).collect::<Vec<_>>(), outbreaks as f64);
        ranks.sort_by(f64::total_cmp);
        let gaps = ranks
            .iter()
            .enumerate()
            .map(|(below, rank)| (rank - (below as f64 + 0.5) / count).abs() + 0.5 / count);
        gaps.fold(0.0, f64::max) * count.sqrt()
    })
}

/// `scripts/calibrate` runs this with more and larger outbreaks.
#[test]
#[ignore = "scripts/test-long runs it"]
fn the_truth_has_uniform_ranks_unless_a_period_is_off_by_one_step() {
    let number = |name: &str, default: u64| {
        std::env::var(name).map_or(default, |text| text.parse().unwrap())
    };
    let (outbreaks, points) =
        (number("NEARISH_OUTBREAKS", 30), number("NEARISH_POINTS", 40) as usize);
    let (right, wrong) = (
        distances(outbreaks, points, "gamma(2, 1)"),
        distances(outbreaks.min(15), points, "gamma(3, 1)"),
    );
    println!("{NAMES:?}\nright: {right:.2?}\nlatent period off by one: {wrong:.2?}");
    assert!(right.iter().all(|distance| *distance < 1.95), "{right:?}");
    assert!(wrong.iter().any(|distance| *distance > 1.95), "{wrong:?}");
}

//! The likelihood with nothing hidden.

use rayon::prelude::*;

use super::plain::{PlainKernel, log_likelihood};
use super::scene::{Scene, TRUTH, in_full};
use crate::fit::basis::clusters::{FarPieces, Tree};
use crate::fit::inference::diagnostics::{mean, variance};
use crate::fit::inference::{Likelihood, Need};
use crate::fit::outbreak::OutbreakLikelihood;
use crate::fit::outbreak::data::Data;
use crate::fit::{Observed, Settings};
use crate::spread::{Events, History, Model, Period};
use crate::testing::{spaces, stream};
use crate::{Error, Index, Kernel, Parameters, Points, Space, Threads};

pub(super) const POWER: (&str, PlainKernel) = ("height * power(scale*U, 3.3)", |p, d, _| {
    p.get("height").unwrap() / (1.0 + (d / p.get("scale").unwrap()).powf(3.3))
});

fn agrees(space: &Space, dimension: usize, (formula, plain): (&str, PlainKernel), tolerance: f64) {
    let scene = Scene::new(space, dimension, 250, formula);
    let mut events = in_full(scene.simulate(&scene.model.parameters, 0));
    let spared: Vec<u32> =
        (0..250).filter(|point| events.iter().all(|(own, _)| own != point)).collect();
    events.extend(
        spared
            .iter()
            .step_by(4)
            .zip(0..30)
            .map(|(point, step)| (*point, Events { vaccinated: Some(step), ..Events::default() })),
    );
    assert!(events.iter().filter(|(_, own)| own.is_case()).count() > 20, "{formula}");
    let mut all = vec![Events::default(); 250];
    events.iter().for_each(|(point, own)| all[*point as usize] = own.until(30));
    let mut random = stream(1);
    let mut row = |_| {
        TRUTH
            .into_iter()
            .map(|(name, x)| (name, x * (0.7 + random.uniform())))
            .collect::<Parameters>()
    };
    let rows: Vec<Parameters> = (0..5).map(&mut row).collect();
    let model = scene.model_with(events, None);
    for (row, ours) in
        rows.iter().zip(scene.observed(&model).log_likelihoods(&rows, tolerance).unwrap())
    {
        let exact = log_likelihood(&scene, plain, row, &all, false);
        assert!((ours - exact).abs() <= tolerance, "{formula} in {space:?}: {ours} and {exact}");
    }
}

#[test]
fn the_likelihood_is_the_sum_over_all_pairs_in_every_space() {
    spaces().par_iter().for_each(|(space, dimension)| agrees(space, *dimension, POWER, 1e-3));
}

#[test]
fn the_tolerance_holds_for_kernels_with_tails_steps_spikes_and_directions() {
    fn height(p: &Parameters) -> f64 {
        p.get("height").unwrap()
    }
    let kernels: [(&str, PlainKernel); 5] = [
        POWER,
        ("height * gaussian(U/2)", |p, d, _| height(p) * (-2.0 * d * d).exp()),
        ("height * step(2*max(1, scale)*U)", |p, d, _| {
            height(p) * f64::from(d <= 2.0 * p.get("scale").unwrap().max(1.0))
        }),
        ("height * (power(U, 4) + 9*exp(-(d/U - 3.1)^2 * 1e5))", |p, d, _| {
            height(p) * (1.0 / (1.0 + d.powi(4)) + 9.0 * (-(d - 3.1).powi(2) * 1e5).exp())
        }),
        ("height * exp(dx/d) * power(U, 4)", |p, d, dx| {
            height(p) * (dx / d).exp() / (1.0 + d.powi(4))
        }),
    ];
    kernels.par_iter().for_each(|kernel| {
        [1e-2, 1e-7]
            .into_iter()
            .for_each(|tolerance| agrees(&Space::Euclidean, 2, *kernel, tolerance))
    });
}

#[test]
fn clusters_keep_the_tolerance() {
    let ring = "height * power(U, 4) + 1e-5 * exp(-(d - 9)^2)";
    let (plane, heavy) = (&Space::Euclidean, "height * power(scale*U, 2.1) + 1e-4/d");
    let cases = [
        (plane, 1, heavy),
        (plane, 2, heavy),
        (plane, 2, ring),
        (plane, 3, heavy),
        (&Space::Sphere, 2, heavy),
    ];
    cases.par_iter().for_each(|&(space, dimension, formula)| {
        // The points are in five towns.
        let mut random = stream(1);
        let town = |at: usize| [[0.0; 3], [4.0; 3], [9.0, 1.0, 0.0], [15.0; 3], [30.0; 3]][at % 5];
        let flat =
            (0..3000 * dimension).map(|at| town(at / dimension)[at % dimension] + random.uniform());
        let mut scene = Scene::of(
            Points::from_flat(space.clone(), dimension, flat.collect()).unwrap(),
            formula,
        );
        if (space, dimension, formula) == (plane, 2, heavy) {
            scene.model.transmission = None;
        }
        let model = scene.model_with(in_full(scene.simulate(&scene.model.parameters, 0)), None);
        let names =
            if scene.model.transmission.is_some() { &["q", "guard"][..] } else { &["height"] };
        let row: Parameters = TRUTH.into_iter().filter(|(name, _)| names.contains(name)).collect();
        let value = |tolerance: f64, uses_clusters: bool| {
            let settings = Settings { tolerance, ..Settings::around(&row) };
            let data = Data {
                clusters_from: if uses_clusters { 0 } else { u64::MAX },
                ..Data::new(&scene.observed(&model), &settings).unwrap()
            };
            OutbreakLikelihood::new(&data).unwrap().at(&settings.centers(), Need::FULL).unwrap()
        };
        let exact = value(1e-8, false);
        for tolerance in [1.0, 1e-3, 1e-6] {
            let error = (value(tolerance, true) - exact).abs();
            assert!(error < tolerance, "{formula} in {space:?}: {error} for {tolerance}");
        }
        // Clusters have their own polynomials, so their use shows beyond rounding.
        assert!((value(1e3, true) - value(1e3, false)).abs() > 1e-9, "{formula} in {space:?}");
    });
}

#[test]
fn the_work_of_a_query_hardly_grows_with_the_points() {
    let work = |count: usize| {
        let mut random = stream(2);
        let points: Vec<_> =
            (0..count).map(|_| [random.uniform(), random.uniform(), 0.0]).collect();
        let index =
            Index::new(&Points::new(Space::Euclidean, [[0.0; 2], [1.0; 2]]).unwrap()).unwrap();
        let pieces = FarPieces::new(&index, [1e-6, 1.5], 1).unwrap();
        let (mut clusters, mut covered) = (0, 0);
        let left = Tree::new(points.iter().copied()).traverse(
            (&pieces, 0),
            &points[..count / 20],
            &mut |cluster| {
                clusters += cluster.queries.len();
                covered += cluster.queries.len() * cluster.points.len();
            },
        );
        let pairs: usize = left.unwrap().iter().flatten().map(|range| range.len()).sum();
        assert_eq!(covered + pairs, count * (count / 20));
        (pairs + 10 * clusters) / (count / 20)
    };
    let [few, many] = [30_000, 300_000].map(work);
    assert!(many < 2 * few, "{few} and {many}");
}

#[test]
fn the_score_has_the_mean_0_over_simulated_outbreaks() {
    let scene = Scene::new(&Space::Euclidean, 2, 150, POWER.0);
    let truth = &scene.model.parameters;
    let shifted = |(name, x): (&'static str, f64)| {
        [1.001, 0.999]
            .map(|factor| truth.iter().chain([(name, x * factor)]).collect::<Parameters>())
    };
    let rows: Vec<Parameters> = TRUTH.into_iter().flat_map(shifted).collect();
    // The largest of the standardized means of the scores, for outbreaks whose kernel is off by a `fault`.
    let largest = |fault: f64| {
        let simulated: Parameters = truth.iter().chain([("height", 0.02 * fault)]).collect();
        let scores = |run| {
            let model = scene.model_with(in_full(scene.simulate(&simulated, run)), None);
            let values = scene.observed(&model).log_likelihoods(&rows, 1e-3).unwrap();
            values.chunks(2).map(|two| two[0] - two[1]).collect::<Vec<f64>>()
        };
        let all: Vec<Vec<f64>> = (0..500).into_par_iter().map(scores).collect();
        let columns =
            (0..TRUTH.len()).map(|which| all.iter().map(|row| row[which]).collect::<Vec<_>>());
        columns.map(|own| (mean(&own) / (variance(&own) / 500.0).sqrt()).abs()).fold(0.0, f64::max)
    };
    let [right, wrong] = [1.0, 1.1].map(largest);
    assert!(right < 4.0 && wrong > 4.0, "{right} and {wrong}");
}

#[test]
fn a_fit_is_the_same_on_any_threads() {
    let scene = Scene::new(&Space::Euclidean, 2, 60, POWER.0);
    let estimate = vec![("height".into(), "loguniform(1e-3, 1)".parse().unwrap())];
    let settings = Settings { estimate, draws: 100, seed: 3, ..Settings::default() };
    for detection in [None, Some("gamma(4, 2)")] {
        let model =
            scene.model_with(in_full(scene.simulate(&scene.model.parameters, 0)), detection);
        let fit = |threads| {
            format!(
                "{:?}",
                Threads::new(threads)
                    .unwrap()
                    .run(|| scene.observed(&model).fit(&settings))
                    .unwrap()
            )
        };
        assert!(fit(1) == fit(3));
    }
}

#[test]
fn an_impossible_history_is_an_error_that_names_its_case() {
    let index =
        Index::new(&Points::new(Space::Euclidean, (0..9).map(|x| [f64::from(x), 0.0])).unwrap())
            .unwrap();
    let infected = |step| Events { infected: Some(step), ..Events::default() };
    let settings = Settings {
        estimate: vec![("height".into(), "uniform(0, 1)".parse().unwrap())],
        ..Settings::default()
    };
    for (point, events, words) in [
        (5, infected(2), "no case could have reached it"),
        (1, infected(7), "--since 7"),
        (1, Events { vaccinated: Some(1), ..infected(2) }, "had been vaccinated"),
        (5, Events { reported: Some(6), ..Events::default() }, "about step"),
    ] {
        let kernel = Kernel::parametric("height * step(1)").unwrap().hazard(true);
        let mut model = Model { kernel, infectious: Period::Fixed(3), ..Model::default() };
        let detection = events.reported.map(|_| "table(0.5, 0.5)".parse().unwrap());
        let first = Events { reported: events.reported.map(|_| 2), ..infected(0) };
        model.set_history(History {
            detection,
            ..History::new(vec![(0, first), (point, events)], 9)
        });
        match Observed::new(&index, &model).fit(&settings) {
            Err(Error::Point { row, problem }) => {
                assert!(row == point as usize && problem.contains(words), "{problem}")
            }
            other => panic!("{other:?}"),
        }
    }
}

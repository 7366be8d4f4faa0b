//! Sums whose sources share their far field: their error bounds, their work, and what a fit needs
//! of them.

use rayon::prelude::*;

use super::LINKS;
use super::sums::{clustered, worst};
use crate::audit::Audit;
use crate::audit::cases::CaseGenerator;
use crate::engine::Work;
use crate::index::{PairSum, Sources};
use crate::sum::{Response, Tolerance};
use crate::testing::{distances, heavy_tailed, scatter, spaces, stream};
use crate::{Index, Kernel, Method, Points, Space};

const WIND: &str = "exp(dx/(d + 0.001))*power(1, 3)";

/// The indexed points are the sources, so each leaf is one group that also holds its own sources.
#[test]
fn the_sums_of_all_points_are_within_their_tolerance_on_random_inputs() {
    (0..400).into_par_iter().for_each(|case| {
        let cases = &mut CaseGenerator(stream(case));
        let (space, dimension) = cases.pick(&spaces());
        let count = cases.magnitude(0.0, 3.2) as usize;
        let (a, b) =
            cases.pick(&[(1.0, 1.0), (1.0, 1.0), (1e-3, 1e3), (1e-22, 1e-21), (1e130, 1e-140)]);
        let points = match case % 2 {
            0 => cases.points(&space, dimension, count),
            _ => clustered(&space, dimension, count.max(40)),
        };
        let count = points.len();
        let scale =
            distances(&points, points.point(0))[count / 2].max(1e-20) * cases.magnitude(-2.0, 0.0);
        let (height, tolerance) =
            (cases.magnitude(-4.0, 1.0) / a / b, cases.pick(&[0.3, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9]));
        let kernel = cases.kernel(height, scale, space.offset_axes(dimension));
        let (own, others) = (cases.weights(count, a), cases.weights(count, b));
        let response = match cases.pick(&[0, 1, 5]) {
            0 => Response::escape(kernel.link()),
            steps => Response::new(kernel.link(), vec![[1.0; 2]; steps]),
        };
        let [found, truth] = [Method::Auto, Method::Pairwise].map(|method| {
            let (index, sources) =
                (Index::with_method(&points, method).unwrap(), Sources::Weighted(Some(&own)));
            PairSum::of(&index, &sources, &response, Some(&others))
                .each(&kernel, tolerance)
                .unwrap()
        });
        let error = worst(&found, &truth);
        assert!(error <= tolerance, "case {case}, {space:?}, {kernel:?}: {error} for {tolerance}");
    });
}

/// The largest share of its stated bound that a true error takes, for a few points seen from afar.
///
/// Among many nodes, errors cancel and hide a bound that is too narrow. In one node they cannot.
fn share_of_bound(shapes: &[&str], tolerance: f64) -> f64 {
    let share = |case: u64| {
        let cases = &mut CaseGenerator(stream(case));
        let (width, count) = (cases.magnitude(-2.0, -0.1), cases.pick(&[2, 3, 16, 40]));
        // The cube crowds the points at one corner, which makes their odd moments large.
        let mut offset = || width * cases.0.uniform().powi(3);
        let points =
            Points::new(Space::Euclidean, (0..count).map(|_| [1.0 + offset(), offset()])).unwrap();
        let weights = (0..count).map(|_| cases.magnitude(-1.5, 0.0)).collect();
        let points = points.with_weights(weights).unwrap();
        let formula = format!("{}*({})", cases.magnitude(-5.0, 0.0), cases.pick(shapes));
        let kernel = cases.pick(&LINKS).1(formula.parse().unwrap());
        let origin = Points::new(Space::Euclidean, vec![[0.0; 2]; cases.pick(&[1, 2])]).unwrap();
        let response = &Response::new(kernel.link(), vec![[1.0; 2]; cases.pick(&[1, 5])]);
        let [truth, found] = [Method::Pairwise, Method::Auto].map(|method| {
            let index = Index::with_method(&points, method).unwrap();
            let sources = Sources::outside(&index, "sources", &origin).unwrap();
            let tolerance = Tolerance { relative: tolerance, absolute: 0.0 };
            PairSum::of(&index, &sources, response, None)
                .of_sample(&kernel, origin.len(), tolerance)
                .unwrap()
                .0
        });
        (found.value - truth.value).abs() / (found.error + 1e-14 * truth.value)
    };
    (0..400).map(share).fold(0.0, f64::max)
}

#[test]
fn the_error_of_one_node_is_within_its_bound_and_a_smaller_bound_is_caught() {
    let radial = ["1/d^3", "gaussian(0.8)", "exp(-(d-1.2)^2)", "1 - d/4"];
    let cases: [(&str, &[&str], f64); 4] = [
        ("polynomial", &radial, 0.1),
        ("polynomial", &radial, 1e-5),
        ("smooth block", &["1 - d^2/9", "1/d"], 2e-4),
        ("cubature", &[WIND, "exp(-dx^2 - 3*dy^2)"], 0.1),
    ];
    cases.par_iter().for_each(|&(bound, shapes, tolerance)| {
        let share = share_of_bound(shapes, tolerance);
        assert!(share <= 1.0, "{bound}: {share}");
        Audit { bounds: false, narrowed: Some(bound) }.run(|| {
            let share = share_of_bound(shapes, tolerance);
            assert!(share > 1.0, "{bound} was too small, and that went unseen: {share}");
        });
    });
}

#[test]
fn a_total_is_within_its_absolute_tolerance_for_weights_that_change() {
    const COUNT: usize = 1500;
    let points = clustered(&Space::Euclidean, 2, COUNT);
    let all: Vec<Vec<f64>> = points.iter().map(|at| distances(&points, at)).collect();
    let (index, heavy) = (Index::new(&points).unwrap(), heavy_tailed(COUNT));
    let most = heavy.iter().copied().fold(0.0, f64::max);
    let heavy: Vec<f64> = heavy.iter().map(|weight| weight / most).collect();
    let some_zero: Vec<f64> = (0..COUNT).map(|id| (id % 3) as f64 / 2.0).collect();
    for (link, choose) in LINKS {
        let kernel = choose("0.9*power(2, 3)".parse().unwrap());
        for [own, others] in [[&heavy[..], &some_zero], [&some_zero, &some_zero]] {
            let each =
                (0..COUNT).flat_map(|i| (0..COUNT).map(move |j| (i, j))).filter(|(i, j)| i != j);
            let chances: Vec<f64> = each
                .map(|(i, j)| link(own[i] * others[j] * 0.9 / (1.0 + (all[i][j] / 2.0).powi(3))))
                .collect();
            let escapes = chances.iter().map(|p| -(-p).ln_1p()).sum::<f64>();
            let responses = [Response::single(kernel.link()), Response::escape(kernel.link())];
            for (response, truth) in responses.iter().zip([chances.iter().sum(), escapes]) {
                let sources = Sources::Weighted(Some(own));
                for tolerance in [1e-2 * truth, 1e-7 * truth] {
                    let total = PairSum::of(&index, &sources, response, Some(others))
                        .total(&kernel, tolerance)
                        .unwrap();
                    let miss = (total.value - truth).abs();
                    assert!(
                        miss <= total.error + 1e-11 * truth && total.error <= tolerance,
                        "{kernel:?}: {total:?}, {truth}"
                    );
                }
            }
        }
    }
}

/// The work for 1,024 of so many uniform points, whose density is always the same.
fn work(count: usize, formula: &str, relative: f64) -> Work {
    let stretch = (count as f64 / 1e4).sqrt();
    let flat =
        scatter(&Space::Euclidean, 2, count, 1).coordinates().iter().map(|x| x * stretch).collect();
    let index = Index::new(&Points::from_flat(Space::Euclidean, 2, flat).unwrap()).unwrap();
    let (kernel, sources) = (Kernel::parse(formula).unwrap(), Sources::Peers);
    let response = Response::single(kernel.link());
    let sum = PairSum::of(&index, &sources, &response, None);
    sum.of_sample(&kernel, 1024, Tolerance { relative, absolute: 0.0 }).unwrap();
    sum.work.into_inner().unwrap()
}

#[test]
fn a_sum_looks_at_few_of_many_points() {
    let wind = format!("0.1*{WIND}");
    // The most nodes and the most pairs for each source.
    let cases = [
        ("0.1*power(1, 2.4)", 1e-3, 60, 2500),
        ("0.001/d", 1e-3, 60, 1000),
        ("step(30)", 0.0, 60, 3000),
        (&wind, 1e-3, 250, 8000),
        ("0.1*power(1, 2.4)", 1e-9, 500, 25_000),
    ];
    cases.into_par_iter().for_each(|(formula, tolerance, nodes, pairs)| {
        let [few, many] = [100_000, 400_000].map(|count| work(count, formula, tolerance));
        assert!(many.cells < 1024 * nodes && many.candidates < 1024 * pairs, "{formula}: {many:?}");
        assert!(
            many.cells < 2 * few.cells && many.candidates < 2 * few.candidates,
            "{formula}: {few:?}, {many:?}"
        );
    });
}

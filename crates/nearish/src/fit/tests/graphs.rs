//! Fits of graphs against a plain sum over all pairs, and against graphs from known parameters.

use std::collections::HashSet;

use crate::fit::{GraphFit, Network, Settings};
use crate::graph::{Edge, Graph, Part, solve_for_degrees};
use crate::kernel::Link;
use crate::testing::{Sum, distance, offsets, scatter, spaces, stream};
use crate::{Column, Error, Index, Kernel, Parameters, PointFormula, Points, Space, Threads};

const LINKS: [Link; 3] = [Link::Capped, Link::Hazard, Link::Odds];

/// A kernel in plain Rust, of the distance, dx and the two parameters.
type Curve = fn(f64, f64, [f64; 2]) -> f64;

/// A graph from a known model.
pub(super) struct Scene {
    points: Points,
    pub(super) index: Index,
    pub(super) kernel: Kernel,
    directed: bool,
    truth: [f64; 2],
    curve: Curve,
    weights: Vec<f64>,
    pub(super) edges: Vec<Edge>,
}

fn parameters([scale, exponent]: [f64; 2]) -> Parameters {
    Parameters::from_iter([("scale", scale), ("exponent", exponent)])
}

impl Scene {
    /// The mean degree is about 5 to 20. Weights differ by up to a factor of e to the `spread`.
    pub(super) fn new(
        (space, dimension): &(Space, usize),
        count: usize,
        link: Link,
        directed: bool,
        spread: f64,
    ) -> Self {
        let points = scatter(space, *dimension, count, 1);
        let mut lengths: Vec<f64> = (1..count)
            .flat_map(|a| {
                [1, 2, 3]
                    .map(|k| distance(space, points.point(a), points.point(a * 7919 * k % count)))
            })
            .collect();
        lengths.sort_by(f64::total_cmp);
        lengths.retain(|length| *length > 0.0);
        let scale = lengths[3 * 5];
        let (formula, curve, truth): (_, Curve, _) = match space {
            Space::Hyperbolic => (
                "0.6*fermi(scale, 1/exponent)",
                |d, _, [r, e]| 0.6 / (1.0 + ((d - r) * e / 2.0).exp()),
                [scale, 1.8],
            ),
            _ if directed => (
                "0.5*(1 + 0.6*tanh(dx/scale))*power(scale, exponent)",
                |d, dx, [s, e]| 0.5 * (1.0 + 0.6 * (dx / s).tanh()) / (1.0 + (d / s).powf(e)),
                [scale, 4.0],
            ),
            _ => (
                "0.6*power(scale, exponent)",
                |d, _, [s, e]| 0.6 / (1.0 + (d / s).powf(e)),
                [scale, 4.0],
            ),
        };
        let mut random = stream(2);
        let weights = (0..count).map(|_| (spread * (random.uniform() - 0.5)).exp()).collect();
        let (index, kernel) =
            (Index::new(&points).unwrap(), Kernel::parametric(formula).unwrap().linked(link, true));
        let mut scene =
            Self { points, index, kernel, directed, truth, curve, weights, edges: Vec::new() };
        scene.draw(0);
        scene
    }

    pub(super) fn draw(&mut self, seed: u64) {
        let (index, kernel) = (
            self.index.reweighted(&self.weights).unwrap(),
            self.kernel.bind(&parameters(self.truth)).unwrap(),
        );
        let graph = match self.directed {
            true => Graph::directed(&index, Some(&self.weights), &kernel, seed),
            false => Graph::spatial(&index, &kernel, seed),
        };
        self.edges = graph.unwrap().edges(Part::WHOLE).unwrap();
    }

    pub(super) fn network(&self, degrees: bool) -> Network<'_> {
        let weight = (!degrees).then(|| PointFormula::column("w", self.weights.clone()));
        let target_weight = weight.clone().filter(|_| self.directed);
        Network {
            directed: self.directed,
            degrees,
            source_weight: weight,
            target_weight,
            ..Network::new(&self.index, &self.edges, &self.kernel)
        }
    }

    pub(super) fn settings(&self) -> Settings {
        let scale = format!("loguniform({}, {})", self.truth[0] / 30.0, self.truth[0] * 10.0);
        let estimate = vec![
            ("scale".into(), scale.parse().unwrap()),
            ("exponent".into(), "uniform(0.5, 9)".parse().unwrap()),
        ];
        Settings { estimate, draws: 0, ..Settings::default() }
    }

    /// The log-likelihood over all pairs, and each node's expected degree as a source and as a target.
    fn plain(&self, values: [f64; 2], [a, b]: [&[f64]; 2]) -> (f64, [Vec<f64>; 2]) {
        let (linked, len): (HashSet<&Edge>, _) = (self.edges.iter().collect(), self.points.len());
        let (mut total, mut expected) = (0.0, [vec![0.0; len], vec![0.0; len]]);
        for (i, j) in (0..len)
            .flat_map(|i| (if self.directed { 0 } else { i }..len).map(move |j| (i, j)))
            .filter(|(i, j)| i != j)
        {
            let (space, from, to) =
                (self.points.space(), self.points.point(i), self.points.point(j));
            let dx = if self.directed { offsets(space, from, to)[0] } else { 0.0 };
            let x = a[i] * b[j] * (self.curve)(distance(space, from, to), dx, values);
            let (p, ln_miss) = match self.kernel.link() {
                Link::Hazard => (-(-x).exp_m1(), -x),
                Link::Odds => (x / (1.0 + x), -x.ln_1p()),
                _ => (x.min(1.0), (-x.min(1.0)).ln_1p()),
            };
            total += if linked.contains(&[i as u32, j as u32]) { p.ln() } else { ln_miss };
            expected[0][i] += p;
            expected[usize::from(self.directed)][j] += p;
        }
        (total, expected)
    }

    fn degrees(&self) -> [Vec<f64>; 2] {
        let mut degrees = [(); 2].map(|()| vec![0.0; self.points.len()]);
        for [source, target] in &self.edges {
            degrees[0][*source as usize] += 1.0;
            degrees[usize::from(self.directed)][*target as usize] += 1.0;
        }
        degrees
    }

    /// Checks that the plain log-likelihood is highest at the `fit`, for its weights.
    fn check_maximum(&self, fit: &GraphFit, name: &str) {
        let estimates = &fit.inference.estimates;
        let plain = |values| self.plain(values, [&fit.weights[0], &fit.weights[1]]).0;
        let (best, found) = ([estimates[0].mle, estimates[1].mle], fit.inference.maximum.unwrap());
        let height = plain(best);
        assert!((found - height).abs() <= 0.01, "{name}: {found} for {height}");
        for (axis, estimate) in estimates.iter().enumerate() {
            let moved = |by: f64| {
                plain(std::array::from_fn(|own| {
                    best[own] + if own == axis { by * estimate.se } else { 0.0 }
                }))
            };
            let [up, down] = [moved(0.05), moved(-0.05)];
            // This is what a Newton step along the axis would gain.
            let gain = (up - down).powi(2) / (8.0 * (2.0 * height - up - down));
            assert!((0.0..0.005).contains(&gain), "{name}: {gain} along {axis}");
        }
        assert!(fit.inference.warnings.is_empty(), "{name}: {:?}", fit.inference.warnings);
    }
}

fn assert_degrees(expected: &[Vec<f64>; 2], wanted: &[Vec<f64>; 2], name: &str) {
    for (own, degree) in expected.concat().into_iter().zip(wanted.concat()) {
        assert!((own - degree).abs() <= 1e-3 * degree, "{name}: {own} for {degree}");
    }
}

#[test]
fn the_maximum_is_that_of_the_sum_over_all_pairs() {
    for (number, space) in spaces().iter().enumerate() {
        for directed in [false, true] {
            let link = LINKS[(number + usize::from(directed)) % 3];
            // Some edges are certain, and some hazards are beyond the ceiling of the sums.
            let scene = Scene::new(
                space,
                500,
                link,
                directed,
                if link == Link::Capped { 1.0 } else { 5.0 },
            );
            let fit = scene.network(false).fit(&scene.settings()).unwrap();
            scene.check_maximum(&fit, &format!("{space:?} {link:?} {directed}"));
        }
    }
}

#[test]
fn weights_give_each_node_its_degree_at_the_maximum() {
    for (number, space) in spaces().iter().enumerate() {
        let (directed, name) = (number.is_multiple_of(2), format!("{space:?}"));
        let scene = Scene::new(space, 500, Link::Odds, directed, 5.0);
        let fit = scene.network(true).fit(&scene.settings()).unwrap();
        scene.check_maximum(&fit, &name);
        let best = [0, 1].map(|axis| fit.inference.estimates[axis].mle);
        assert_degrees(
            &scene.plain(best, [&fit.weights[0], &fit.weights[1]]).1,
            &scene.degrees(),
            &name,
        );
        assert!(scene.degrees()[0].contains(&0.0), "{name} should have an isolated node");

        let ([out, into], kernel) =
            (scene.degrees(), scene.kernel.bind(&parameters(scene.truth)).unwrap());
        let [a, b] =
            solve_for_degrees(&scene.index, &kernel, &out, directed.then_some(&into)).unwrap();
        assert_degrees(&scene.plain(scene.truth, [&a, &b]).1, &scene.degrees(), &name);
    }
}

/// `scripts/calibrate-graphs` raises the number of graphs.
pub(super) fn graph_count(quick: u64) -> u64 {
    std::env::var("NEARISH_GRAPHS").map_or(quick, |count| count.parse().unwrap())
}

#[test]
fn intervals_cover_the_truth() {
    let (mut all, mut squares) = (Sum::default(), 0.0);
    let models = LINKS.map(|link| (link, false)).into_iter().chain([(Link::Odds, true)]);
    for (number, (link, degrees)) in (0..).zip(models) {
        let mut own = Sum::default();
        for (space, directed) in spaces().iter().flat_map(|space| [(space, false), (space, true)]) {
            let mut scene = Scene::new(space, 150, link, directed, 0.4);
            for seed in 0..graph_count(1) {
                scene.draw(seed << 8 | number << 4 | u64::from(directed));
                let fit = scene.network(degrees).fit(&scene.settings()).unwrap();
                for (axis, estimate) in fit.inference.estimates.iter().enumerate() {
                    let value = fit.adjusted.as_ref().map_or(estimate.mle, |all| all[axis]);
                    let z = (value - scene.truth[axis]) / estimate.se;
                    own.add(0.95, 1.0, f64::from(z.abs() < 1.96));
                    squares += z * z;
                }
            }
        }
        let tosses = own.expected / 0.95;
        println!(
            "{link:?}, degrees {degrees}: {} of {tosses:.0} intervals cover the truth",
            own.hits
        );
        all.add(0.95, tosses, own.hits);
    }
    all.check(7.0, "coverage").unwrap();
    let mean = squares / (all.expected / 0.95);
    assert!((0.5..1.7).contains(&mean), "the mean square of z is {mean}");
}

#[test]
fn draws_follow_the_posterior_on_any_number_of_threads() {
    let scene = Scene::new(&spaces()[0], 150, Link::Odds, false, 1.0);
    let settings = Settings { draws: 2000, ..scene.settings() };
    let [fit, again] = [1, 3].map(|threads| {
        Threads::new(threads).unwrap().run(|| scene.network(false).fit(&settings).unwrap())
    });
    assert_eq!(fit.inference.draws, again.inference.draws);
    let [scale, exponent] = [0, 1].map(|axis| &fit.inference.estimates[axis]);
    let (mut mass, mut moments) = (0.0, [[0.0; 2]; 2]);
    for (u, v) in
        (-7..=7).flat_map(|u| (-7..=7).map(move |v| (0.7 * f64::from(u), 0.7 * f64::from(v))))
    {
        let values = [scale.mle * (u * scale.se / scale.mle).exp(), exponent.mle + v * exponent.se];
        let weight =
            (scene.plain(values, [&scene.weights; 2]).0 - fit.inference.maximum.unwrap()).exp();
        mass += weight;
        moments = [0, 1].map(|axis| {
            [1, 2].map(|power| moments[axis][power - 1] + weight * values[axis].powi(power as i32))
        });
    }
    for (estimate, [first, second]) in [scale, exponent].into_iter().zip(moments) {
        let (mean, sd) = (first / mass, (second / mass - (first / mass).powi(2)).sqrt());
        assert!(
            (estimate.mean - mean).abs() < 4.0 * sd / estimate.ess.sqrt(),
            "{estimate:?} for {mean}"
        );
        assert!(
            (estimate.sd / sd - 1.0).abs() < 0.1 && (estimate.se / sd - 1.0).abs() < 0.1,
            "{estimate:?} for {sd}"
        );
    }
}

#[test]
fn a_radius_is_estimated_by_the_longest_edge() {
    let points = scatter(&Space::Euclidean, 2, 600, 3);
    let index = Index::new(&points).unwrap();
    let edges = Graph::spatial(&index, &"0.4*step(6)".parse().unwrap(), 1)
        .unwrap()
        .edges(Part::WHOLE)
        .unwrap();
    let length = |[a, b]: Edge| {
        distance(&Space::Euclidean, points.point(a as usize), points.point(b as usize))
    };
    let longest = edges.iter().map(|edge| length(*edge)).fold(0.0, f64::max);
    let pairs = (0..600)
        .flat_map(|a| (0..a).map(move |b| [a, b]))
        .filter(|pair| length(*pair) <= longest)
        .count() as f64;
    let (count, share) = (edges.len() as f64, edges.len() as f64 / pairs);
    let estimate = vec![
        ("h".into(), "uniform(0, 1)".parse().unwrap()),
        ("r".into(), "loguniform(1, 50)".parse().unwrap()),
    ];
    let kernel = Kernel::parametric("h*step(r)").unwrap();
    let fit = Network::new(&index, &edges, &kernel)
        .fit(&Settings { estimate, draws: 0, ..Settings::default() })
        .unwrap();
    let highest = count * share.ln() + (pairs - count) * (-share).ln_1p();
    assert!(
        (fit.inference.maximum.unwrap() - highest).abs() < 0.01,
        "{:?} for {highest}",
        fit.inference
    );
}

#[test]
fn a_parameter_of_a_weight_is_estimated() {
    let mut scene = Scene::new(&spaces()[0], 600, Link::Hazard, false, 3.0);
    scene.kernel = scene.kernel.bind(&parameters(scene.truth)).unwrap();
    let squares: Vec<f64> = scene.weights.iter().map(|weight| weight * weight).collect();
    let source_weight =
        Some(PointFormula::new("size^k", 600, &[("size", Column::Numbers(&squares))]).unwrap());
    let settings = Settings {
        estimate: vec![("k".into(), "normal(0, 2)".parse().unwrap())],
        draws: 0,
        ..Settings::default()
    };
    let fit = Network { source_weight, ..scene.network(false) }.fit(&settings).unwrap();
    let k = &fit.inference.estimates[0];
    assert!((k.mle - 0.5).abs() < 4.0 * k.se && k.se < 0.02, "{k:?}");
}

#[test]
fn what_the_model_does_not_allow_is_named() {
    let index =
        Index::new(&Points::new(Space::Euclidean, [[0.0], [1.0], [2.0], [3.0], [9.0]]).unwrap())
            .unwrap();
    let pair_of = |formula: &str, edges: &[Edge]| match Network::new(
        &index,
        edges,
        &formula.parse().unwrap(),
    )
    .log_likelihoods(&[Parameters::default()], 0.01)
    {
        Err(Error::Pair { points: [a, b], .. }) => [a.min(b), a.max(b)],
        other => panic!("{other:?}"),
    };
    assert_eq!(pair_of("0.5*step(2)", &[[0, 1], [4, 1]]), [1, 4]);
    assert_eq!(pair_of("step(1)", &[[0, 1], [2, 3]]), [1, 2]);
    assert_eq!(pair_of("0.5", &[[0, 1], [1, 0]]), [0, 1]);
    assert_eq!(pair_of("0.5", &[[2, 2]]), [2, 2]);
    let node_of = |formula: &str, degrees: [f64; 5]| match solve_for_degrees(
        &index,
        &formula.parse().unwrap(),
        &degrees,
        None,
    ) {
        Err(Error::Point { row, .. }) => row,
        other => panic!("{other:?}"),
    };
    assert_eq!(node_of("step(2)", [1.0; 5]), 4);
    assert_eq!(node_of("exp(-d)", [2.0, 2.0, 4.5, 2.0, 2.0]), 2);
    assert_eq!(node_of("exp(-d)", [0.2, 3.0, 0.2, 0.2, 0.2]), 1);
    // These degrees are reached only in the limit, which is close enough.
    solve_for_degrees(&index, &"exp(-d)".parse().unwrap(), &[1.0, 1.0, 4.0, 1.0, 1.0], None)
        .unwrap();
}

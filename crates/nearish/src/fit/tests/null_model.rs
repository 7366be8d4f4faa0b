//! The checks of a graph against its null model.

use super::graphs::{Scene, graph_count};
use crate::fit::{Network, Settings};
use crate::graph::Edge;
use crate::kernel::Link;
use crate::testing::{Sum, spaces};
use crate::{Index, Points, Space};

fn no_draws() -> Settings {
    Settings { draws: 0, ..Settings::default() }
}

#[test]
fn the_measures_of_a_small_graph_are_right() {
    let index =
        Index::new(&Points::new(Space::Euclidean, (0..6).map(|x| [x.into()])).unwrap()).unwrap();
    let (edges, kernel) = ([[0, 1], [1, 2], [2, 0], [2, 4], [1, 0]], "0.3".parse().unwrap());
    for (directed, count, length) in [(false, 4, 1.5), (true, 5, 1.4)] {
        let network = Network { directed, ..Network::new(&index, &edges[..count], &kernel) };
        let null = network.compare(&network.fit(&no_draws()).unwrap(), 2000, 1).unwrap();
        let expected = [count as f64, length, 0.6, (2.0 + 1.0 / 3.0) / 6.0, 2.0];
        assert!(
            null.checks
                .iter()
                .zip(expected)
                .all(|(check, own)| (check.observed - own).abs() < 1e-12),
            "{null:?}"
        );
        let (pairs, mut drawn) = (if directed { 30.0 } else { 15.0 }, Sum::default());
        drawn.add(0.3, 2000.0 * pairs, 2000.0 * null.checks[0].mean);
        drawn.check(12.0, "edges").unwrap();
    }
}

#[test]
fn graphs_with_the_same_degrees_have_their_exact_mean() {
    let places = [0.0, 1.0, 1.5, 3.0, 3.7, 6.0f64];
    let index = Index::new(&Points::new(Space::Euclidean, places.map(|x| [x])).unwrap()).unwrap();
    let length = |[a, b]: &Edge| (places[*a as usize] - places[*b as usize]).abs();
    let (edges, kernel) =
        ([[0, 5], [0, 3], [1, 4], [1, 2], [2, 5], [3, 4], [2, 3]], "exp(-d/2)".parse().unwrap());
    let degrees = |edges: &[Edge]| {
        [0, 1, 2, 3, 4, 5]
            .map(|node| edges.as_flattened().iter().filter(|own| **own == node).count())
    };
    let pairs: Vec<Edge> = (0..6).flat_map(|b| (0..b).map(move |a| [a, b])).collect();
    let (mut mass, mut mean) = (0.0, 0.0);
    for bits in 0..1 << 15 {
        let graph: Vec<Edge> =
            (0..15).filter(|at| bits >> at & 1 == 1).map(|at| pairs[at]).collect();
        let total: f64 = graph.iter().map(length).sum();
        let chance = f64::from(degrees(&graph) == degrees(&edges)) * (-total / 2.0).exp();
        mass += chance;
        mean += chance * total / 7.0;
    }
    let network = Network { degrees: true, ..Network::new(&index, &edges, &kernel) };
    let null = network.compare(&network.fit(&no_draws()).unwrap(), 40_000, 1).unwrap();
    // Without the kernel, the mean would be higher by about 0.3.
    assert!(
        (null.checks[1].tested_mean - mean / mass).abs() < 0.01,
        "{:?} for {}",
        null.checks[1],
        mean / mass
    );
    assert_eq!([null.checks[0].p, null.checks[4].p], [1.0; 2]);
}

#[test]
fn a_graph_from_the_model_raises_few_alarms() {
    for (degrees, directed) in [(false, false), (true, false), (true, true)] {
        let (mut scene, graphs) =
            (Scene::new(&spaces()[0], 200, Link::Odds, directed, 3.0), graph_count(8));
        let mut alarms = [0.0; 5];
        for seed in 0..graphs {
            scene.draw(seed);
            let network = scene.network(degrees);
            let null = network.compare(&network.fit(&scene.settings()).unwrap(), 39, seed).unwrap();
            alarms
                .iter_mut()
                .zip(&null.checks)
                .for_each(|(count, check)| *count += f64::from(check.p <= 0.05));
        }
        println!("degrees {degrees}, directed {directed}: {alarms:?} alarms in {graphs} graphs");
        for count in alarms {
            let mut sum = Sum::default();
            sum.add(0.05, graphs as f64, count.max(0.05 * graphs as f64));
            sum.check(5.0, "alarms").unwrap();
        }
    }
}

#[test]
fn added_triangles_are_found() {
    let mut scene = Scene::new(&spaces()[0], 400, Link::Odds, false, 3.0);
    // The first nodes form groups of four, wherever they lie.
    scene.edges.extend((0..120).flat_map(|b| (b / 4 * 4..b).map(move |a| [a, b])));
    scene.edges.sort_unstable();
    scene.edges.dedup();
    let network = scene.network(true);
    let clustering =
        &network.compare(&network.fit(&scene.settings()).unwrap(), 99, 1).unwrap().checks[3];
    assert!(clustering.p <= 0.02 && clustering.observed > clustering.tested_mean, "{clustering:?}");
}

//! Given the coordinates, every pair is an edge with its own probability.
#![allow(clippy::disallowed_methods)]

use std::collections::HashSet;
use std::f64::consts::{PI, TAU};

use super::{Edge, Graph, Hyperbolic, Part};
use crate::simd::Vectors;
use crate::testing::{Decades, Sum, distance, scatter, spaces, stream};
use crate::{Index, Kernel, Method, Space, Threads};

const INF: f64 = f64::INFINITY;

fn edge_set(graph: &Graph) -> HashSet<Edge> {
    let edges = graph.edges(Part::WHOLE).unwrap();
    let set: HashSet<Edge> = edges.iter().copied().collect();
    assert_eq!(set.len(), edges.len(), "an edge is repeated");
    assert!(graph.shape().directed || edges.iter().all(|[u, v]| u < v));
    set
}

fn coordinates(graph: &Graph) -> Vec<[f64; 2]> {
    (0..graph.shape().nodes).map(|node| graph.coordinates(node).unwrap()).collect()
}

/// The neighbors of each of `sampled` nodes, as a mask over all nodes.
fn neighbor_masks(graph: &Graph, sampled: &[u32]) -> Vec<Vec<bool>> {
    let nodes = graph.shape().nodes;
    let (mut slots, mut masks) = (vec![usize::MAX; nodes], vec![vec![false; nodes]; sampled.len()]);
    sampled.iter().enumerate().for_each(|(slot, &node)| slots[node as usize] = slot);
    let note = |edges: Vec<Edge>| {
        for [u, v] in edges.into_iter().flat_map(|[u, v]| [[u, v], [v, u]]) {
            if let Some(mask) = masks.get_mut(slots[u as usize]) {
                assert!(!std::mem::replace(&mut mask[v as usize], true), "an edge is repeated");
            }
        }
        Ok::<(), crate::Error>(())
    };
    graph.stream(Part::WHOLE, <[Edge]>::to_vec, note).unwrap();
    masks
}

/// Adds all pairs of the `sampled` nodes, each once.
fn tally(model: &Hyperbolic, graph: &Graph, sampled: &[u32], decades: &mut Decades) {
    let places = coordinates(graph);
    let sines: Vec<f64> = places.iter().map(|[r, _]| r.sinh()).collect();
    let mut done = vec![false; places.len()];
    for (&u, mask) in sampled.iter().zip(neighbor_masks(graph, sampled)) {
        let (u, [r, phi]) = (u as usize, places[u as usize]);
        done[u] = true;
        for v in (0..places.len()).filter(|v| !done[*v]) {
            let angular = sines[u] * sines[v] * ((phi - places[v][1]) / 2.0).sin().powi(2);
            let apart = PI - (PI - (phi - places[v][1]).abs()).abs();
            let (d, temperature) = match (model.gamma(), model.temperature()) {
                (_, f64::INFINITY) => (r + places[v][0], 1.0),
                (f64::INFINITY, t) => (2.0 * model.radius() + 2.0 * (apart / 2.0).ln(), t),
                (_, t) => {
                    (2.0 * (((r - places[v][0]) / 2.0).sinh().powi(2) + angular).sqrt().asinh(), t)
                }
            };
            match temperature {
                0.0 => assert_eq!(mask[v], d <= model.radius(), "{model:?}: {u} and {v}"),
                t => {
                    let probability = 1.0 / (1.0 + ((d - model.radius()) / (2.0 * t)).exp());
                    decades.add(probability, 1.0, mask[v].into());
                }
            }
        }
    }
}

fn tally_all_pairs(model: &Hyperbolic, seeds: u64) -> Decades {
    let (mut decades, all): (_, Vec<u32>) =
        (Decades::default(), (0..model.nodes() as u32).collect());
    for seed in 0..seeds {
        tally(model, &Graph::hyperbolic(model, seed).unwrap(), &all, &mut decades);
    }
    decades
}

#[test]
fn cold_graphs_have_exactly_the_pairs_within_the_radius() {
    for (n, k, gamma) in [
        (2, 0.5, 3.0),
        (8, 4.0, 3.0),
        (900, 300.0, 2.5),
        (2500, 9.0, 2.0),
        (2500, 0.1, 9.0),
        (2000, 9.0, INF),
        (300, 150.0, INF),
    ] {
        let model = Hyperbolic::with_degree(n, k, gamma, 0.0).unwrap();
        tally_all_pairs(&model, 2);
        tally_all_pairs(&model.shuffled(true), 1);
    }
}

#[test]
fn ten_million_cold_nodes_have_exactly_their_neighbors() {
    let model = Hyperbolic::with_degree(10_000_000, 10.0, 2.5, 0.0).unwrap();
    let graph = Graph::hyperbolic(&model, 1).unwrap();
    // A hub, the nodes on either side of angle 0 at the rim, and some at random.
    let last_band = (0..10_000_000).rfind(|&i| graph.coordinates(i).unwrap()[1] < 1e-5).unwrap();
    let mut sampled = vec![3, last_band as u32, 9_999_999];
    sampled.extend(stream(1).distinct(5, 10_000_000));
    tally(&model, &graph, &sampled, &mut Decades::default());
}

#[test]
fn warm_graphs_have_the_hits_of_every_decade() {
    for (n, k, gamma, t, seeds) in [
        (3000, 40.0, 3.0, 0.5, 3),
        (3000, 40.0, 2.2, 0.9, 3),
        (3000, 40.0, 2.5, 1.0, 3),
        (3000, 40.0, 3.0, 2.5, 3),
        (2000, 40.0, 2.0, 12.0, 2),
        (2000, 40.0, 3.0, 0.05, 1),
        (2000, 40.0, 3.0, 1e-7, 1),
        (600, 200.0, 2.5, 0.5, 4),
        (12, 3.0, 3.0, 0.7, 10_000),
        (2000, 40.0, INF, 0.5, 1),
        (2000, 40.0, INF, 3.0, 1),
        (2000, 40.0, 2.5, INF, 1),
        (2000, 40.0, INF, INF, 1),
    ] {
        let model = Hyperbolic::with_degree(n, k, gamma, t).unwrap();
        tally_all_pairs(&model, seeds).check().unwrap_or_else(|e| panic!("{model:?}: {e}"));
    }
}

#[test]
#[ignore = "scripts/test-long runs it"]
fn large_warm_graphs_keep_their_far_tail() {
    for (gamma, t) in [(3.0, 0.5), (2.5, 0.8)] {
        let model = Hyperbolic::with_degree(100_000, 300.0, gamma, t).unwrap();
        let (graph, mut decades) = (Graph::hyperbolic(&model, 1).unwrap(), Decades::default());
        tally(&model, &graph, &stream(2).distinct(800, 100_000), &mut decades);
        decades.check().unwrap_or_else(|e| panic!("{model:?}: {e}"));
        assert!(
            decades.0[0].expected > 5e4 && decades.0[if t < 0.6 { 5 } else { 3 }].expected > 50.0
        );
    }
}

#[test]
fn every_method_draws_the_same_model() {
    for method in Method::NAMES.map(|(method, _)| method) {
        for t in [0.0, 0.6] {
            let model = Hyperbolic::with_degree(1500, 60.0, 2.5, t).unwrap().method(method);
            tally_all_pairs(&model, 2).check().unwrap_or_else(|e| panic!("{model:?}: {e}"));
        }
    }
}

#[test]
fn radii_and_angles_follow_their_densities() {
    for (radius, gamma, t) in
        [(20.0, 3.0, 0.0), (2.5, 2.0, 0.5), (60.0, 2.5, 4.0), (9.0, 40.0, 0.0)]
    {
        let model = Hyperbolic::with_radius(2_000_000, radius, gamma, t).unwrap();
        let alpha = (gamma - 1.0) / 2.0 / f64::max(t, 1.0);
        let mut counts = vec![[0.0; 8]; 200];
        for [r, phi] in coordinates(&Graph::hyperbolic(&model, 1).unwrap()) {
            let inside = ((alpha * r).cosh() - 1.0) / ((alpha * radius).cosh() - 1.0);
            counts[(inside.powf(0.25) * 200.0) as usize][(phi / TAU * 8.0) as usize] += 1.0;
        }
        for (ring, sectors) in counts.iter().enumerate() {
            let mass = ((ring + 1).pow(4) - ring.pow(4)) as f64 / 200f64.powi(4);
            for (share, hits) in
                sectors.iter().map(|h| (0.125, *h)).chain([(1.0, sectors.iter().sum())])
            {
                let mut sum = Sum::default();
                sum.add(mass * share, 2e6, hits);
                sum.check(18.0, format_args!("{model:?}, ring {ring}")).unwrap();
            }
        }
    }
}

#[test]
fn graphs_have_the_requested_expected_degree() {
    for (n, k, gamma, t) in [
        (300, 10.0, 2.0, 0.0),
        (300, 10.0, 3.0, 1.0),
        (300, 10.0, 3.0, 2.0),
        (1000, 300.0, 2.5, 0.5),
        (8, 4.0, 3.0, 0.0),
        (100, 45.0, 3.0, 3.0),
        (200, 5.0, 50.0, 0.01),
        (60, 5.0, 3.0, 200.0),
        (300, 10.0, INF, 0.0),
        (300, 10.0, INF, 0.7),
        (300, 10.0, 2.5, INF),
        (300, 10.0, INF, INF),
    ] {
        let model = Hyperbolic::with_degree(n, k, gamma, t).unwrap();
        assert!((model.expected_degree() / k - 1.0).abs() < 2e-4, "{model:?}");
        let runs = (2e7 / (n as f64 * k)).min(4000.0) as u64;
        let degree = |seed| {
            let edges = Graph::hyperbolic(&model, seed).unwrap().stream(
                Part::WHOLE,
                |_| (),
                Ok::<(), crate::Error>,
            );
            2.0 * edges.unwrap() as f64 / n as f64
        };
        let errors: Vec<f64> =
            Threads::new(1).unwrap().run(|| (0..runs).map(|s| degree(s) - k).collect());
        let (sum, squares) =
            (errors.iter().sum::<f64>(), errors.iter().map(|e| e * e).sum::<f64>());
        assert!(sum.abs() < 4.5 * squares.sqrt(), "{model:?} is off by {}", sum / runs as f64);
    }
}

#[test]
fn an_impossible_degree_is_refused_with_the_highest_possible() {
    // In a tiny disk, two points are within its radius with probability 1 - 3√3/(4π) = 0.5865.
    let message = Hyperbolic::with_degree(1000, 900.0, 3.0, 0.0).unwrap_err().to_string();
    assert!(message.contains("the highest expected degree is 585."), "{message}");
    assert!(Hyperbolic::with_degree(1000, 585.0, 3.0, 0.0).is_ok());
    for (gamma, t) in [(1.9, 0.0), (3.0, -0.1), (f64::NAN, 0.0), (3.0, -INF), (3.0, 1001.0)] {
        assert!(Hyperbolic::with_degree(1000, 5.0, gamma, t).is_err());
    }
}

#[test]
fn degrees_follow_the_power_law() {
    for (gamma, t) in [(2.3, 0.0), (3.0, 0.5), (2.6, 2.0), (2.6, INF)] {
        let model = Hyperbolic::with_degree(1_000_000, 10.0, gamma, t).unwrap();
        let mut degrees = vec![0.0f64; 1_000_000];
        let edges = Graph::hyperbolic(&model, 1).unwrap().edges(Part::WHOLE).unwrap();
        edges.as_flattened().iter().for_each(|&node| degrees[node as usize] += 1.0);
        // Hill's estimator, on degrees that are large but far below n.
        let logs: Vec<f64> =
            degrees.iter().filter(|k| **k >= 60.0).map(|k| (k / 59.5).ln()).collect();
        let fitted = 1.0 + logs.len() as f64 / logs.iter().sum::<f64>();
        assert!((fitted - gamma).abs() < 0.15, "{fitted} for {gamma}");
    }
}

#[test]
fn a_graph_is_the_same_at_any_thread_count_and_vector_level_and_in_parts() {
    let points = scatter(&Space::Sphere, 2, 20_000, 1);
    let kernel: Kernel = "power(100, 3)".parse().unwrap();
    for t in [0.0, 0.5, 3.0] {
        let model = Hyperbolic::with_degree(60_000, 20.0, 2.4, t).unwrap().shuffled(t > 1.0);
        let mut all = Vec::new();
        for threads in [1, 2, 7].map(|count| Threads::new(count).unwrap()) {
            for vectors in Vectors::available() {
                all.push(threads.run(|| {
                    let graph = Graph::hyperbolic_at_level(&model, 3, vectors).unwrap();
                    let index = Index::at_level(&points, vectors).unwrap();
                    let spatial = Graph::spatial(&index, &kernel, 3).unwrap();
                    (coordinates(&graph), [graph, spatial].map(|g| g.edges(Part::WHOLE).unwrap()))
                }));
            }
        }
        assert!(all.iter().all(|graphs| *graphs == all[0]));

        let index = Index::new(&points).unwrap();
        let graphs = [Graph::hyperbolic(&model, 3), Graph::spatial(&index, &kernel, 3)];
        for (graph, mut whole) in graphs.map(Result::unwrap).iter().zip(all.swap_remove(0).1) {
            let parts = (0..5).map(|i| graph.edges(Part::new(i, 5).unwrap()).unwrap());
            let mut joined: Vec<Edge> =
                parts.inspect(|part| assert!(part.len() > whole.len() / 8)).flatten().collect();
            joined.sort_unstable();
            whole.sort_unstable();
            assert_eq!(joined, whole);
        }
    }
}

#[test]
fn spatial_graphs_of_every_kind_have_the_hits_of_every_decade() {
    for (space, dimension) in spaces() {
        let weights = |shift: usize| (0..1500).map(|i| ((i + shift) % 5) as f64 / 2.0).collect();
        let (a, b): (Vec<f64>, Vec<f64>) = (weights(0), weights(2));
        let points = scatter(&space, dimension, 1500, 1).with_weights(b.clone()).unwrap();
        let others = scatter(&space, dimension, 1500, 2).with_weights(a.clone()).unwrap();
        let (scale, exponent) = match space {
            Space::Sphere => (900.0, 4),
            Space::Hyperbolic => (20.0, 20),
            _ => (7.0, 4),
        };
        let kernel = format!("0.3*power({scale},{exponent})").parse().unwrap();
        let index = Index::new(&points).unwrap();
        for (graph, sources, source_weights) in [
            (Graph::spatial(&index, &kernel, 1), &points, &b),
            (Graph::directed(&index, Some(&a), &kernel, 1), &points, &a),
            (Graph::bipartite(&others, &index, &kernel, 1), &others, &a),
        ] {
            let graph = graph.unwrap();
            let (edges, shape, mut decades) = (edge_set(&graph), graph.shape(), Decades::default());
            let mut mutual = Sum::default();
            let probability = |u: usize, v: usize| {
                let d = distance(&space, sources.point(u), points.point(v));
                let exists = f64::from(shape.targets.is_some() || u != v);
                (exists * source_weights[u] * b[v] * 0.3 / (1.0 + (d / scale).powi(exponent)))
                    .min(1.0)
            };
            let has = |u: usize, v: usize| f64::from(edges.contains(&[u as u32, v as u32]));
            for (u, v) in (0..1500).flat_map(|u| (0..1500).map(move |v| (u, v))) {
                if shape.directed || u < v {
                    decades.add(probability(u, v), 1.0, has(u, v));
                }
                if shape.directed && u < v && has(u, v) > 0.0 {
                    mutual.add(probability(v, u), 1.0, has(v, u));
                }
            }
            decades.check().and(mutual.check(12.0, "mutual edges")).unwrap();
            assert!(
                edges.len() > 1500
                    && (shape.targets.is_some() || edges.iter().all(|[u, v]| u != v))
            );
        }
    }
}

#[test]
fn a_node_is_no_pair_with_itself() {
    let index =
        |method| Index::with_method(&scatter(&Space::Euclidean, 2, 500, 1), method).unwrap();
    // This is NaN at distance 0.
    let kernel = "0.5*exp(-ln(d)^2)/d".parse().unwrap();
    for index in Method::NAMES.map(|(method, _)| index(method)) {
        assert!(edge_set(&Graph::directed(&index, None, &kernel, 1).unwrap()).len() > 50);
    }
}

#[test]
fn shuffling_renumbers_one_graph_by_every_method() {
    for method in Method::NAMES.map(|(method, _)| method) {
        let [plain, shuffled] = [false, true].map(|shuffled| {
            let model = Hyperbolic::with_degree(800, 10.0, 2.5, 0.5).unwrap();
            let graph = Graph::hyperbolic(&model.method(method).shuffled(shuffled), 1).unwrap();
            let (places, edges) = (coordinates(&graph), edge_set(&graph));
            let angles = |edge: &Edge| edge.map(|node| places[node as usize][1].to_bits());
            let by_angles: HashSet<_> =
                edges.iter().map(angles).map(|[a, b]| [a.min(b), a.max(b)]).collect();
            (edges, by_angles)
        });
        assert!(plain.0 != shuffled.0 && plain.1 == shuffled.1, "{method:?}");
    }
}

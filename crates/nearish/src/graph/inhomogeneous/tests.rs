//! Each model against its own formula, for every pair.
#![allow(clippy::disallowed_methods)]

use std::collections::HashSet;
use std::f64::consts::{PI, TAU};

use rayon::prelude::*;

use super::{Girg, Inhomogeneous, Positions, S1};
use crate::audit::Audit;
use crate::graph::{Edge, Graph, Part};
use crate::testing::{Decades, Sum, distance, stream};
use crate::{Error, Threads};

const COUNT: usize = 1500;
const INFINITY: f64 = f64::INFINITY;

fn pairs(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(move |u| (u + 1..count).map(move |v| [u, v]))
}

/// Checks some graphs on the `nodes` by decades and by each node's degree, and one under audit.
/// Returns the expected mean degree.
fn check(nodes: &Inhomogeneous, probability: impl Fn([usize; 2]) -> f64) -> Result<f64, String> {
    const SEEDS: u64 = 12;
    let edges = |seed| Graph::inhomogeneous(nodes, seed).unwrap().edges(Part::WHOLE).unwrap();
    let (count, mut hits) = (nodes.points().len(), vec![0u8; COUNT * COUNT]);
    for seed in 0..SEEDS {
        let all = edges(seed);
        assert_eq!(all.iter().collect::<HashSet<_>>().len(), all.len(), "an edge is repeated");
        all.iter().for_each(|[u, v]| hits[*u as usize * COUNT + *v as usize] += u8::from(u < v));
    }
    let (mut decades, mut degrees) = (Decades::default(), vec![Sum::default(); count]);
    for pair @ [u, v] in pairs(count) {
        let (p, hits) = (probability(pair), f64::from(hits[u * COUNT + v]));
        decades.add(p, SEEDS as f64, hits);
        pair.iter().for_each(|node| degrees[*node].add(p, SEEDS as f64, hits));
    }
    decades.check()?;
    degrees.iter().try_for_each(|degree| degree.check(22.0, "a node's degree"))?;
    // At α = ∞ no filter decides anything, and the windows are the only shortcut.
    let checked = Audit::ALL.run(|| drop(edges(0)));
    assert!(
        if nodes.sharpness == INFINITY { checked.bounds } else { checked.decisions } > count as u64
    );
    Ok(degrees.iter().map(|degree| degree.expected).sum::<f64>() / (SEEDS as usize * count) as f64)
}

fn girg_probability(nodes: &Inhomogeneous, alpha: f64) -> impl Fn([usize; 2]) -> f64 {
    let (points, weights) = (nodes.points(), nodes.points().weights().unwrap());
    let total: f64 = weights.iter().sum();
    move |[u, v]| {
        let d = distance(points.space(), points.point(u), points.point(v));
        (weights[u] * weights[v] / total / d.powi(points.dimension() as i32)).powf(alpha).min(1.0)
    }
}

#[test]
fn girgs_follow_their_formula() {
    let cases = [
        (1, 2.0),
        (1, INFINITY),
        (2, 1.01),
        (2, 9.0),
        (3, 0.7),
        (3, INFINITY),
        (4, 2.6),
        (5, 1.0),
        (5, INFINITY),
    ];
    cases.into_par_iter().for_each(|(dimensions, alpha)| {
        let model = Girg { dimensions, alpha, gamma: 2.2, degree: 20.0, ..Girg::new(COUNT) };
        let nodes = model.place(1).unwrap();
        check(&nodes, girg_probability(&nodes, alpha)).unwrap_or_else(|e| panic!("{model:?}: {e}"));
    });
    let nodes = Girg { alpha: 2.0, degree: 40.0, ..Girg::new(COUNT) }.place(1).unwrap();
    let truth = girg_probability(&nodes, 2.0);
    assert!(check(&nodes, |pair| truth(pair).powf(1.02)).is_err());
}

#[test]
fn threshold_girgs_have_exactly_the_edges_of_their_formula() {
    // Small and dense graphs have windows that wrap round or hold a whole axis.
    let shapes =
        [(2, 2.5, 0.5), (40, 1.1, 30.0), (700, 1.6, 300.0), (COUNT, 2.5, 3.0), (900, 50.0, 8.0)];
    for (dimensions, (nodes, gamma, degree)) in (1..=5).flat_map(|d| shapes.map(|shape| (d, shape)))
    {
        let model = Girg { dimensions, gamma, degree, ..Girg::new(nodes) };
        let placed = model.place(2).unwrap();
        let mut edges = Graph::inhomogeneous(&placed, 1).unwrap().edges(Part::WHOLE).unwrap();
        edges.sort_unstable();
        let probability = girg_probability(&placed, INFINITY);
        let expected = pairs(nodes).filter(|pair| probability(*pair) == 1.0);
        assert!(expected.map(|pair| pair.map(|node| node as u32)).eq(edges), "{model:?}");
    }
}

#[test]
#[should_panic(expected = "audit: the bound")]
fn the_audit_sees_a_window_that_is_too_narrow() {
    let nodes = Girg { dimensions: 2, degree: 50.0, ..Girg::new(COUNT) }.place(1).unwrap();
    let audit = Audit { narrowed: Some("grid"), ..Audit::ALL };
    audit.run(|| drop(Graph::inhomogeneous(&nodes, 1).unwrap().edges(Part::WHOLE)));
}

#[test]
fn a_girg_has_its_weights_and_given_them_its_degree() {
    for (gamma, alpha, degree) in
        [(2.5, INFINITY, 10.0), (2.05, 1.0, 3.0), (1.5, 3.0, 200.0), (9.0, 0.5, 1400.0)]
    {
        let nodes =
            Girg { gamma, alpha, degree, dimensions: 2, ..Girg::new(COUNT) }.place(1).unwrap();
        let weights = nodes.points().weights().unwrap();
        let total: f64 = weights.iter().sum();
        let chance = |[u, v]: [usize; 2]| match (4.0 * weights[u] * weights[v] / total).min(1.0) {
            x if alpha == 1.0 => x - x * x.ln(),
            x => x + (x - x.powf(alpha)) / (alpha - 1.0),
        };
        let mean = 2.0 * pairs(COUNT).map(chance).sum::<f64>() / COUNT as f64;
        assert!((mean / degree - 1.0).abs() < 1e-3, "{gamma}, {alpha}: {mean}");
    }
    let nodes = Girg::new(400_000).place(1).unwrap();
    let weights = nodes.points().weights().unwrap();
    let least = weights.iter().copied().fold(INFINITY, f64::min);
    for ratio in [1.5f64, 10.0, 300.0] {
        let mut sum = Sum::default();
        sum.add(
            ratio.powf(-1.5),
            4e5,
            weights.iter().filter(|w| **w > ratio * least).count() as f64,
        );
        sum.check(12.0, ratio).unwrap();
    }
}

fn kappas() -> Vec<f64> {
    (1..=COUNT).map(|rank| 4.0 * (rank as f64 / COUNT as f64).powf(-0.7)).collect()
}

#[test]
fn s1_and_s2_follow_their_formula_and_have_their_degree() {
    let (mut random, kappa, n) = (stream(1), kappas(), COUNT as f64);
    let angles: Vec<f64> = (0..COUNT).map(|_| 9.0 * random.uniform().powi(2) - 2.0).collect();
    let vectors: Vec<[f64; 3]> =
        (0..COUNT).map(|_| [(); 3].map(|()| random.uniform() - 0.4)).collect();
    let cases = [
        (1.0, 0.4),
        (1.0, 1.0),
        (1.0, 2.5),
        (1.0, 9.0),
        (1.0, 500.0),
        (2.0, 1.5),
        (2.0, 2.0),
        (2.0, 3.0),
        (2.0, 30.0),
    ];
    cases.into_par_iter().for_each(|(dimension, beta): (f64, f64)| {
        let positions = match dimension {
            1.0 => Positions::Angles(angles.clone()),
            _ => Positions::Directions(vectors.clone()),
        };
        let nodes = S1 { positions, ..S1::new(kappa.clone(), beta) }.place(1).unwrap();
        let length = |[u, v]: [usize; 2]| {
            let dot =
                |u: usize, v: usize| (0..3).map(|i| vectors[u][i] * vectors[v][i]).sum::<f64>();
            match dimension {
                1.0 => n / TAU * (PI - ((angles[u] - angles[v]).rem_euclid(TAU) - PI).abs()),
                _ => (n / 4.0 / PI).sqrt() * (dot(u, v) / (dot(u, u) * dot(v, v)).sqrt()).acos(),
            }
        };
        let probability = |pair @ [u, v]: [usize; 2]| {
            let pull =
                (nodes.strength() * kappa[u] * kappa[v]).ln() * beta.max(dimension) / dimension;
            1.0 / (1.0 + (beta * length(pair).ln() - pull).exp())
        };
        let mean =
            check(&nodes, probability).unwrap_or_else(|e| panic!("{dimension}, {beta}: {e}"));
        assert!((mean * n / kappa.iter().sum::<f64>() - 1.0).abs() < 1.1e-3, "{beta}: {mean}");
        assert!((nodes.distance([3, 8]) / length([3, 8]) - 1.0).abs() < 1e-9);
    });
}

#[test]
fn at_random_angles_mu_gives_the_degree_on_average() {
    // The nodes have two hidden degrees, so three integrals give the expectation.
    let kappa: Vec<f64> = (0..1000).map(|node| if node < 10 { 300.0 } else { 3.0 }).collect();
    for beta in [0.05, 0.9, 1.0, 1.1, 2.0, 40.0, 1e9] {
        let nodes = S1 { degree: Some(8.0), ..S1::new(kappa.clone(), beta) }.place(1).unwrap();
        let chance = |product: f64| {
            let pull = (nodes.strength() * product).ln() * beta.max(1.0);
            let at = |step: u32| (f64::from(step) + 0.5) / 1e5;
            let term =
                |x: f64| 3.0 * x * x / (1.0 + (beta * (500.0 * x.powi(3)).ln() - pull).exp());
            (0..100_000).map(at).map(term).sum::<f64>() / 1e5
        };
        let links = 90.0 * chance(9e4) + 2.0 * 9900.0 * chance(900.0) + 990.0 * 989.0 * chance(9.0);
        assert!((links / 8000.0 - 1.0).abs() < 1e-3, "{beta}: {links}");
    }
}

#[test]
fn parts_and_threads_give_the_same_graph() {
    for alpha in [2.0, 5.0] {
        let edges = |threads: usize, parts: usize| {
            Threads::new(threads).unwrap().run(|| {
                let nodes = Girg { alpha, dimensions: 2, ..Girg::new(100_000) }.place(3).unwrap();
                let graph = Graph::inhomogeneous(&nodes, 3).unwrap();
                (0..parts)
                    .map(|part| graph.edges(Part::new(part, parts).unwrap()).unwrap())
                    .collect()
            })
        };
        let [whole, again, parts]: [Vec<Vec<Edge>>; 3] = [edges(1, 1), edges(3, 1), edges(2, 4)];
        assert!(whole == again && parts.iter().all(|part| part.len() * 7 < whole[0].len() * 2));
        let [mut whole, mut parts] = [whole.concat(), parts.concat()];
        whole.sort_unstable();
        parts.sort_unstable();
        assert_eq!(whole, parts);
    }
}

#[test]
fn parameters_out_of_range_are_refused() {
    let (girg, s1) = (Girg::new(100), S1::new(vec![2.0; 50], 2.0));
    for (outcome, words) in [
        (Girg { degree: 100.0, ..girg }.place(1), "from 0 to 99"),
        (Girg { dimensions: 6, ..girg }.place(1), "dimensions"),
        (Girg { alpha: f64::NAN, ..girg }.place(1), "alpha"),
        (Girg { gamma: 1.0, ..girg }.place(1), "gamma"),
        (S1 { beta: 0.0, ..s1.clone() }.place(1), "beta"),
        (S1 { degree: Some(50.0), ..s1.clone() }.place(1), "from 0 to 49"),
        (S1 { degree: Some(5.0), mu: Some(1.0), ..s1.clone() }.place(1), "contradicts"),
        (S1 { positions: Positions::Angles(vec![0.0; 3]), ..s1.clone() }.place(1), "in number"),
    ] {
        assert!(
            outcome.as_ref().is_err_and(|e| e.to_string().contains(words)),
            "{words}: {outcome:?}"
        );
    }
    assert!(matches!(S1::new(vec![1.0, 0.0], 2.0).place(1), Err(Error::Point { row: 1, .. })));
}

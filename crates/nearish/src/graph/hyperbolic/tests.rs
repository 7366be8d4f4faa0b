//! Graphs that are too large to look at whole, and the shares of parts.
#![allow(clippy::disallowed_methods)]

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::bands::Band;
use super::generator::Generator;
use super::{Hyperbolic, Nodes, widened};
use crate::audit::Audit;
use crate::graph::{Graph, Part, Tasks, WideEdge, Workspace};
use crate::random::{Key, Purpose};
use crate::simd::Vectors;
use crate::testing::{Decades, Sum};

const VAST: usize = 100_000_000_000;

fn vast(temperature: f64) -> Generator {
    let model = Hyperbolic::with_degree(VAST, 10.0, 2.5, temperature).unwrap();
    let (nodes, key) = (Arc::new(Nodes::new(&model, 1)), Key::new(1, Purpose::Edges));
    Generator::new(model, nodes, key, Vectors::chosen().unwrap())
}

/// The first number of `range` that is not `below`.
fn search(mut range: Range<u64>, below: impl Fn(u64) -> bool) -> u64 {
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        range = if below(middle) { middle + 1..range.end } else { range.start..middle };
    }
    range.start
}

/// The number of the first node of a `band` whose angle is at least this.
fn first_from(nodes: &Nodes, band: &Band, angle: f64) -> u64 {
    search(band.quarters[0].first..band.quarters[3].nodes().end, |node| {
        nodes.polar(node)[1] < angle
    })
}

/// The nodes of a `band` within `reach` of an angle, with their coordinates.
fn around(nodes: &Nodes, band: &Band, angle: f64, reach: f64) -> Vec<(u64, [f64; 2])> {
    let arc = |wrap: f64| [-reach, reach].map(|end| first_from(nodes, band, angle + wrap + end));
    let all: BTreeSet<u64> =
        [-TAU, 0.0, TAU].map(arc).into_iter().flat_map(|[a, b]| a..b).collect();
    all.into_iter().map(|node| (node, nodes.polar(node))).collect()
}

/// The edges toward the center of the `targets`, which are in the band of this `number`.
fn edges_to(generator: &Generator, number: usize, targets: &BTreeSet<u64>) -> BTreeSet<WideEdge> {
    let all = generator.first_tasks[number] as u64..generator.first_tasks[number + 1] as u64;
    let (mut edges, mut done) = (BTreeSet::new(), 0);
    while let Some(&target) = targets.range(done..).next() {
        let sector = |task: u64| generator.block(task as usize).1;
        let task = search(all.clone(), |task| sector(task).nodes().end <= target);
        let first = generator.origin(task as usize).unwrap();
        let keep = &mut |piece: &mut [_]| {
            for edge in piece.iter().map(|edge| widened(*edge, first)) {
                assert!(!targets.contains(&edge[1]) || edges.insert(edge), "{edge:?} is repeated");
            }
            Ok(())
        };
        generator.draw(task as usize, &mut Workspace::default(), keep).unwrap();
        done = sector(task).nodes().end;
    }
    edges
}

/// The distance, with the angle worked out to 100 binary places. All that follows is a sum of
/// positive products, so it is right to 10⁻¹³.
fn precise_distance([r, phi]: [f64; 2], [s, psi]: [f64; 2]) -> f64 {
    let fixed = |angle: f64| (angle * 2f64.powi(100)) as i128;
    let (wrap, apart) =
        (fixed(TAU) + fixed(2.449_293_598_294_706_4e-16), (fixed(phi) - fixed(psi)).abs());
    let half = apart.min(wrap - apart) as f64 / 2f64.powi(101);
    2.0 * (((r - s) / 2.0).sinh().powi(2) + r.sinh() * s.sinh() * half.sin().powi(2)).sqrt().asinh()
}

/// Shows `visit` the distance of each pair whose outer node is in a window, and whether it is an
/// edge. The inner nodes are those within so many times the angle at which a pair can be within R.
/// Returns the number of the window's other edges.
fn window(
    generator: &Generator,
    angle: f64,
    times: f64,
    mut visit: impl FnMut(f64, bool),
) -> usize {
    let (nodes, half, mut others) = (&*generator.nodes, 600.0 * TAU / VAST as f64, 0);
    for (number, outer) in nodes.bands.iter().enumerate() {
        let targets = around(nodes, outer, angle, half);
        let mut edges =
            edges_to(generator, number, &targets.iter().map(|(node, _)| *node).collect());
        for inner in nodes.bands[..=number].iter().filter(|_| !targets.is_empty()) {
            let reach = 2.0
                * ((generator.model.radius - inner.radii.floor - outer.radii.floor) / 2.0).exp();
            for (u, a) in around(nodes, inner, angle, half + times * reach) {
                for (v, b) in targets.iter().filter(|(v, _)| u < *v) {
                    let distance = precise_distance(a, *b);
                    assert!((generator.model.distance(a, *b) - distance).abs() < 1e-12);
                    visit(distance, edges.remove(&[u, *v]));
                }
            }
        }
        others += edges.len();
    }
    others
}

#[test]
fn windows_of_a_vast_cold_graph_have_exactly_the_pairs_within_the_radius() {
    let generator = vast(0.0);
    // The seam, the border of two quarters, and the inside of a block where doubles are coarsest.
    for angle in [0.0, 0.75 * TAU, 5.0] {
        let (radius, mut edges) = (generator.model.radius, 0);
        let others = window(&generator, angle, 3.0, |distance, linked| {
            assert!((distance - radius).abs() > 1e-12, "a pair is too close to call");
            assert_eq!(linked, distance <= radius);
            edges += usize::from(linked);
        });
        assert!(others == 0 && edges > 4000, "{others}, {edges}");
    }
}

#[test]
fn windows_of_a_vast_warm_graph_have_the_hits_of_every_decade_and_pass_the_audit() {
    let (generator, mut decades) = (vast(0.5), Decades::default());
    for angle in [0.0, 0.75 * TAU, 5.0] {
        window(&generator, angle, 200.0, |distance, linked| {
            decades.add(
                1.0 / (1.0 + (distance - generator.model.radius).exp()),
                1.0,
                linked.into(),
            );
        });
    }
    decades.check().unwrap();
    assert!(decades.0[0].expected > 1e4 && decades.0[3].expected > 50.0);
    for task in [0, 1000, generator.count() / 2, generator.count() - 1] {
        Audit::default()
            .run(|| generator.draw(task, &mut Workspace::default(), &mut |_| Ok(())).unwrap());
    }
}

#[test]
fn sectors_of_a_vast_graph_have_multinomial_counts() {
    let nodes = vast(0.0).nodes;
    let rim = nodes.bands.last().unwrap();
    let count = (VAST as u64 - rim.quarters[0].first) as f64;
    // No border of these sectors is that of a sector.
    for mean in [0.7, 30.0, 1e4, 1e6] {
        let width = TAU * mean / count;
        let ends: Vec<u64> =
            (0..=3000).map(|end| first_from(&nodes, rim, 4.0 + f64::from(end) * width)).collect();
        let errors: Vec<f64> =
            ends.windows(2).map(|ends| ((ends[1] - ends[0]) as f64 - mean) / mean.sqrt()).collect();
        let average = |values: &mut dyn Iterator<Item = f64>| values.sum::<f64>() / 3000f64.sqrt();
        assert!(average(&mut errors.iter().copied()).abs() < 4.5, "{mean}");
        let variance = average(&mut errors.iter().map(|error| error * error - 1.0));
        assert!(variance.abs() < 4.5 * (2.0 + 1.0 / mean).sqrt(), "{mean}: {variance}");
        assert!(
            average(&mut errors.windows(2).map(|pair| pair[0] * pair[1])).abs() < 4.5,
            "{mean}"
        );
    }
}

#[test]
fn radii_of_a_vast_graph_follow_their_density() {
    let Generator { model, nodes, .. } = vast(0.0);
    let within = |r: f64| ((0.75 * r).cosh() - 1.0) / ((0.75 * model.radius).cosh() - 1.0);
    for band in &nodes.bands {
        let all = band.quarters[0].first..band.quarters[3].nodes().end;
        let [low, high] = [band.radii.floor, band.radii.ceiling].map(within);
        let mut sums = [Sum::default(); 11];
        sums[10].add(high - low, VAST as f64, (all.end - all.start) as f64);
        for node in all.rev().take(20_000) {
            let tenth = ((within(band.radii.of(node)) - low) / (high - low) * 10.0) as usize;
            (0..10).for_each(|own| sums[own].add(0.1, 1.0, (own == tenth).into()));
        }
        sums.iter().for_each(|sum| sum.check(15.0, band.radii.floor).unwrap());
    }
}

#[test]
fn parts_are_balanced_where_hubs_hold_most_edges() {
    for (nodes, temperature, parts) in
        [(2_000_000, 0.0, 64), (500_000, 0.7, 16), (20_000, 0.5, 300)]
    {
        let model = Hyperbolic::with_degree(nodes, 40.0, 2.02, temperature).unwrap();
        let graph = Graph::hyperbolic(&model, 1).unwrap();
        let size =
            |part| graph.stream(Part::new(part, parts).unwrap(), |_| (), Ok::<(), crate::Error>);
        let sizes: Vec<u64> = (0..parts).map(|part| size(part).unwrap()).collect();
        let excess =
            (sizes.iter().max().unwrap() * parts as u64) as f64 / sizes.iter().sum::<u64>() as f64;
        assert!(excess < 1.5, "{model:?}: {excess}");
    }
}

#[test]
fn wide_edges_are_numbered_like_their_coordinates() {
    for shuffled in [false, true] {
        let model = Hyperbolic::with_degree(1 << 40, 10.0, 3.0, 0.0).unwrap().shuffled(shuffled);
        let (graph, part) =
            (Graph::hyperbolic(&model, 1).unwrap(), Part::new(7_000_001, 1 << 23).unwrap());
        let edges = graph.edges_wide(part).unwrap();
        assert!(
            (500_000..800_000).contains(&edges.len()) && edges.iter().any(|[u, _]| *u > 1 << 38)
        );
        for &[u, v] in edges.iter().step_by(97) {
            let [a, b] = [u, v].map(|node| graph.coordinates(node as usize).unwrap());
            assert!(u < v && precise_distance(a, b) <= model.radius);
        }
        assert!(graph.edges(part).unwrap_err().to_string().contains("at most 2^32"));
        assert!(matches!(graph.edges_wide(Part::WHOLE), Err(crate::Error::Memory { .. })));
    }
}

//! The paper's claims about its quadtree, by counts. The exactness suite of the index covers it
//! too.
#![allow(clippy::disallowed_methods)]

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::plane::{Plane, Polar};
use super::{Algorithm, Cell, Layout, Quadtree, Radial};
use crate::testing::{Sum, Tally, distance, long_tail, scatter, stream};
use crate::{Kernel, Points, Space};

const PLANES: [Space; 2] = [Space::Euclidean, Space::Hyperbolic];

/// Points spread evenly over a disk that grows with their number, and their distribution.
fn disk(space: &Space, count: usize) -> (Points, Layout) {
    let (mut random, n) = (stream(count as u64), count as f64);
    let radius = if *space == Space::Euclidean { n.sqrt() } else { 2.0 * n.ln() - 1.0 };
    let rows = (0..count).map(|_| {
        let (u, phi) = (random.uniform(), TAU * random.uniform());
        match space {
            Space::Euclidean => [radius * u.sqrt() * phi.cos(), radius * u.sqrt() * phi.sin()],
            _ => [(1.0 + u * (radius.cosh() - 1.0)).acosh(), phi],
        }
    });
    let radial = match space {
        Space::Euclidean => Radial::uniform_disk(radius),
        _ => Radial::hyperbolic(1.0, radius),
    };
    (
        Points::new(space.clone(), rows).unwrap(),
        Layout { capacity: 8, radial: Some(radial.unwrap()) },
    )
}

#[test]
fn a_cell_at_depth_i_holds_a_share_of_4_to_the_minus_i() {
    let mut random = stream(1);
    let cubic = (0..200_000).map(|_| [3.0 * random.uniform().cbrt(), TAU * random.uniform()]);
    let own = Layout { capacity: 8, radial: Radial::from_fn(3.0, |r| r * r * r / 27.0).ok() };
    let own = (Points::new(Space::Hyperbolic, cubic).unwrap(), own);
    for (points, layout) in [disk(&PLANES[0], 200_000), disk(&PLANES[1], 200_000), own] {
        let cells = Quadtree::with_layout(&points, layout).unwrap().cells();
        assert_eq!(cells.iter().filter(|cell| cell.depth == 5).count(), 1024);
        for cell in cells.iter().filter(|cell| cell.depth <= 5) {
            let mut sum = Sum::default();
            sum.add(0.25f64.powi(cell.depth as i32), 200_000.0, cell.size as f64);
            sum.check(18.0, format_args!("{cell:?}")).unwrap();
        }
    }
}

#[test]
fn height_and_work_grow_as_the_paper_proves() {
    for space in PLANES {
        for count in [1000, 10_000, 100_000, 1_000_000] {
            let ((points, layout), n) = (disk(&space, count), count as f64);
            let formula = match space {
                Space::Euclidean => "power(2, 3)".to_owned(),
                _ => format!("fermi({}, 0.5)", layout.radial.as_ref().unwrap().radius()),
            };
            let m = layout.capacity as u32 + 1;
            let (tree, kernel) =
                (Quadtree::with_layout(&points, layout).unwrap(), formula.parse().unwrap());
            // A cell at depth i splits only if it holds m = capacity + 1 points. Some cell does
            // with probability at most 4^i (n/4^i)^m / m!, which is 1e-6 at this depth.
            let ln_factorial: f64 = (1..=m).map(|k| f64::from(k).ln()).sum();
            let m = f64::from(m);
            let depth = (m * n.ln() - ln_factorial - 1e-6f64.ln()) / ((m - 1.0) * 4f64.ln());
            assert!(tree.height() as f64 <= depth.ceil(), "height {} for {n}", tree.height());
            let work = |algorithm, query: usize| {
                let (_, work) = tree
                    .sample_with(algorithm, points.point(query), &kernel, query as u64)
                    .unwrap();
                ((work.cells + work.candidates) as f64, work.neighbors as f64)
            };
            let baseline = work(Algorithm::Baseline, 0).0;
            assert!((0.2 * n..0.7 * n).contains(&baseline), "{baseline} for {n}");
            for (aggregated, neighbors) in (0..100).map(|query| work(Algorithm::Aggregated, query))
            {
                assert!(aggregated <= (neighbors + n.sqrt()) * n.log2(), "{aggregated} for {n}");
            }
        }
    }
}

#[test]
fn queries_stay_exact_while_points_come_go_and_move() {
    for (space, radial) in
        [(&PLANES[0], None), (&PLANES[1], None), (&PLANES[1], Radial::hyperbolic(0.7, 16.0).ok())]
    {
        let (supply, mut random) = (scatter(space, 2, 20_000, 1), stream(2));
        let none = Points::from_flat(space.clone(), 2, Vec::new()).unwrap();
        let mut tree = Quadtree::with_layout(&none, Layout { capacity: 6, radial }).unwrap();
        let (mut mirror, mut alive): (Vec<Option<&[f64]>>, Vec<u32>) = Default::default();
        for round in 0..20_000 {
            // One point in ten is the very same, far more than a leaf holds.
            let point = supply.point(if round % 10 == 0 { 1 } else { round });
            let (cases, pick) =
                (random.uniform(), random.below(alive.len().max(1) as u64) as usize);
            if alive.is_empty() || cases < if round < 14_000 { 0.45 } else { 0.1 } {
                alive.push(tree.insert(point).unwrap());
                mirror.push(Some(point));
            } else if cases < 0.7 {
                tree.move_to(alive[pick], point).unwrap();
                mirror[alive[pick] as usize] = Some(point);
            } else {
                let id = alive.swap_remove(pick);
                assert_eq!(tree.remove(id).unwrap(), mirror[id as usize].take().unwrap());
            }
            let from = |at: &[f64]| -> Vec<f64> {
                mirror.iter().map(|p| p.map_or(f64::INFINITY, |p| distance(space, at, p))).collect()
            };
            if round % 100 == 0 {
                let mut found = tree.sample(point, &"step(19)".parse().unwrap(), 1).unwrap();
                found.sort_unstable();
                let near = from(point).into_iter().zip(0..).filter(|(d, _)| *d <= 19.0);
                assert_eq!(found, near.map(|(_, id)| id).collect::<Vec<u32>>());
                assert_eq!(tree.len(), alive.len());
            }
            if round == 19_999 {
                let distances = from(supply.point(0));
                let present: Vec<f64> =
                    distances.iter().copied().filter(|d| d.is_finite()).collect();
                let (formula, truth) = long_tail(&present);
                let (kernel, mut truth): (Kernel, _) =
                    (formula.parse().unwrap(), truth.into_iter());
                let truth: Vec<f64> = distances
                    .iter()
                    .map(|d| if d.is_finite() { truth.next().unwrap() } else { 0.0 })
                    .collect();
                for (algorithm, draws) in
                    [(Algorithm::Aggregated, 50_000), (Algorithm::Baseline, 10_000)]
                {
                    let mut tally = Tally::new(truth.clone());
                    for seed in 0..draws {
                        tally.add(
                            &tree.sample_with(algorithm, supply.point(0), &kernel, seed).unwrap().0,
                        );
                    }
                    tally
                        .check()
                        .unwrap_or_else(|fault| panic!("{tree:?}, {algorithm:?}: {fault}"));
                }
            }
        }
    }
}

#[test]
fn points_that_arrive_in_order_leave_the_tree_shallow() {
    let mut tree = Quadtree::new(&Points::new(Space::Euclidean, [[0.0, 0.0]]).unwrap()).unwrap();
    (1..50_000).for_each(|x| assert_eq!(tree.insert(&[x.into(), 0.0]).unwrap(), x));
    assert!(tree.height() < 30, "{}", tree.height());
    (0..50_000).for_each(|id| assert!(tree.remove(id).is_ok()));
    assert_eq!((tree.height(), tree.len()), (0, 0));
}

#[test]
fn a_refused_change_says_why_and_changes_nothing() {
    let (points, layout) = disk(&Space::Euclidean, 100);
    let mut tree = Quadtree::with_layout(&points, layout).unwrap();
    let message = tree.move_to(3, &[11.0, 0.0]).unwrap_err().to_string();
    assert!(message.contains("outside the distribution's disk of radius 10"), "{message}");
    assert!(tree.insert(&[f64::NAN, 0.0]).is_err() && tree.move_to(100, &[0.0, 0.0]).is_err());
    assert_eq!((tree.len(), &tree.get(3).unwrap()[..]), (100, points.point(3)));
    assert!(Radial::from_fn(1.0, |r| 1.0 - r).is_err());
    let message = Quadtree::new(&scatter(&Space::Sphere, 2, 5, 1)).unwrap_err().to_string();
    assert!(message.contains("use method auto"), "{message}");
}

/// The least of a convex function on an interval, by ternary search.
fn minimize(mut low: f64, mut high: f64, f: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..100 {
        let (a, b) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        if f(a) < f(b) { high = b } else { low = a }
    }
    f(low)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_cells_bounds_enclose_its_points_and_are_attained(
        [r1, r2, r] in prop::array::uniform3(0.0..40.0f64),
        (min_phi, width, offset) in (0.0..TAU, 0.0..TAU, -PI..PI),
        (narrow, close) in (0..40, 0..40),
        inside in prop::collection::vec((0.0..=1.0, 0.0..=1.0), 20),
    ) {
        let max_phi = (min_phi + width * 0.5f64.powi(narrow)).min(TAU);
        let cell = Cell { min_r: r1.min(r2), max_r: r1.max(r2), min_phi, max_phi, depth: 0, size: 0 };
        let q = Polar { r, phi: (min_phi + offset * 0.5f64.powi(close)).rem_euclid(TAU) };
        for plane in [Plane::Euclidean { pole: [0.0; 2] }, Plane::Hyperbolic] {
            let to = |r: f64, phi: f64| match plane {
                Plane::Hyperbolic => distance(&Space::Hyperbolic, &[q.r, q.phi], &[r, phi]),
                _ => (r * (phi - q.phi).cos() - q.r).hypot(r * (phi - q.phi).sin()),
            };
            let (infimum, supremum) = (cell.infimum(plane, q, 0.0), cell.supremum(plane, q));
            for (u, v) in &inside {
                let d = to(cell.min_r + u * (r1 - r2).abs(), (min_phi + v * (max_phi - min_phi)).min(max_phi));
                prop_assert!(infimum - 1e-9 <= d && d <= supremum + 1e-9, "{infimum} {d} {supremum}");
            }
            let rays = [min_phi, max_phi, q.phi, q.phi - PI, q.phi + PI].map(|phi| phi.clamp(min_phi, max_phi));
            let nearest = rays.map(|phi| minimize(cell.min_r, cell.max_r, |r| to(r, phi)));
            let farthest = rays.map(|phi| to(cell.min_r, phi).max(to(cell.max_r, phi)));
            prop_assert!(nearest.iter().any(|d| (d - infimum).abs() < 1e-9), "{infimum} {nearest:?}");
            prop_assert!(farthest.iter().any(|d| (d - supremum).abs() < 1e-9), "{supremum} {farthest:?}");
        }
    }
}

//! Inputs that break similar tools.

use std::f64::consts::TAU;

use super::{indexes, query, sorted, tally, within};
use crate::testing::{distances, scatter, spaces, stream};
use crate::{Error, Index, Kernel, Method, Points, Space};

fn plane(rows: impl IntoIterator<Item = [f64; 2]>) -> Points {
    Points::new(Space::Euclidean, rows).unwrap()
}

#[test]
fn every_copy_of_a_point_is_sampled_on_its_own() {
    let copies = plane((0..200_000).map(|i| [f64::from(i % 2), 3.0]));
    let line = plane((0..33).map(|i| [2.0, f64::from(i)]));
    for (points, scale) in [(copies, 2e-4), (line, 0.8)] {
        let distances = distances(&points, &[0.0, 3.0]);
        let truth: Vec<f64> = distances.iter().map(|d| scale / (1.0 + d)).collect();
        let kernel = format!("{scale}/(1+d)").parse().unwrap();
        for index in indexes(&points) {
            let budget = (20_000, (20_000 * points.len()).min(40_000_000));
            let tally = tally(&index, &query(&index, &[0.0, 3.0]), &kernel, &truth, budget);
            tally.check().unwrap_or_else(|fault| panic!("{index:?}: {fault}"));
        }
    }
}

#[test]
fn constant_kernels_give_all_or_nothing_at_every_size() {
    for (space, dimension) in spaces() {
        let at = scatter(&space, dimension, 2, 1);
        for count in [0, 1, 15, 16, 17, 255, 256, 257, 4096, 4097] {
            for index in indexes(&scatter(&space, dimension, count, 2)) {
                let all: Vec<u32> = (0..count as u32).collect();
                assert_eq!(sorted(&index, at.point(1), "1"), all, "{index:?}");
                assert_eq!(sorted(&index, at.point(1), "0"), [], "{index:?}");
                assert_eq!(sorted(&index, at.point(1), "1e-18"), [], "{index:?}");
            }
        }
    }
}

#[test]
fn results_too_large_for_one_block_are_whole() {
    let points = scatter(&Space::Euclidean, 2, 50_000, 1);
    let (index, queries) = (Index::new(&points).unwrap(), scatter(&Space::Euclidean, 2, 100, 2));
    let found = index.sample_many(&queries, &"step(45)".parse().unwrap(), 1).unwrap();
    assert_eq!(found.rows(), 0..100);
    for (at, ids) in queries.iter().zip(found.iter()) {
        let mut ids = ids.to_vec();
        ids.sort_unstable();
        assert_eq!(ids, within(&distances(&points, at), 45.0));
    }
}

#[test]
fn bad_points_are_named() {
    let message = |result: crate::Result<Points>| result.unwrap_err().to_string();
    for bad in [f64::NAN, f64::INFINITY, -1e200] {
        let rows = [[0.0, 0.0], [1.0, 1.0], [2.0, bad]];
        assert!(message(Points::new(Space::Euclidean, rows)).starts_with("point 2: coordinate"));
        let weighted = plane([[0.0, 0.0]; 2]).with_weights(vec![1.0, bad]);
        assert!(message(weighted).starts_with("point 1: weight"));
    }
    assert!(message(Points::new(Space::Sphere, [[33.0, 151.2]])).contains("latitude 151.2"));
    assert!(message(Points::new(Space::Hyperbolic, [[-1.0, 0.0]])).contains("radius -1"));
    assert!(message(Points::new(Space::Torus(vec![1.0]), [[0.0, 0.0]])).starts_with("period"));
    assert!(message(Points::new(Space::Euclidean, [[0.0; 4]])).contains("2 or 3"));
    let index = Index::new(&plane([[0.0, 0.0]])).unwrap();
    let kernel = "1".parse().unwrap();
    assert!(index.sample(&[0.0], &kernel, 1).is_err());
    assert!(index.sample_many(&scatter(&Space::Sphere, 2, 1, 1), &kernel, 1).is_err());
}

/// Compares every method with brute force, for radii between those of the nearest points.
fn assert_steps_exact(points: &Points, at: &[f64]) {
    let distances = distances(points, at);
    let mut ranked = distances.clone();
    ranked.sort_by(f64::total_cmp);
    for index in indexes(points) {
        for rank in [0, 5, 50, points.len() / 2] {
            let radius = (ranked[rank] + ranked[rank + 1]) / 2.0;
            let found = sorted(&index, at, &format!("step({radius:e})"));
            assert_eq!(found, within(&distances, radius), "{index:?} at {at:?}");
        }
    }
}

#[test]
fn far_queries_and_large_coordinates_are_exact() {
    let points = scatter(&Space::Euclidean, 2, 3000, 1);
    assert_steps_exact(&points, &[1e7, -3e8]);
    for index in indexes(&points) {
        assert_eq!(sorted(&index, &[1e100, 0.0], "d>1e99").len(), 3000);
        assert_eq!(sorted(&index, &[1e100, 0.0], "d<1e99"), []);
    }

    let mut random = stream(2);
    let mut near = || [5e6 + 0.2 * random.uniform(), 5e6 + 0.2 * random.uniform()];
    let survey = plane((0..3000).map(|i| if i == 1 { [0.0, 0.0] } else { near() }));
    assert_steps_exact(&survey, survey.point(0));
    let distances = distances(&survey, survey.point(0));
    let truth: Vec<f64> = distances.iter().map(|d| 0.5 * (-d / 0.01).exp()).collect();
    for index in indexes(&survey) {
        let (at, kernel) = (query(&index, survey.point(0)), "0.5*exp(-d/0.01)".parse().unwrap());
        assert_eq!(tally(&index, &at, &kernel, &truth, (10_000, 10_000_000)).check(), Ok(()));
    }
    for scale in [1e-120, 1e120] {
        let scaled = plane(points.iter().map(|point| [point[0] * scale, point[1] * scale]));
        assert_steps_exact(&scaled, scaled.point(0));
    }
}

#[test]
fn a_large_index_collects_the_same_rows_that_it_streams() {
    for dimension in [2, 3] {
        let index = Index::new(&scatter(&Space::Euclidean, dimension, 200_000, 1)).unwrap();
        let queries = scatter(&Space::Euclidean, dimension, 4000, 2);
        let kernel = "0.4*power(0.5, 4)".parse().unwrap();
        let (batch, mut streamed) = (index.batch(&queries, &kernel, 1).repeat(3), Vec::new());
        let keep = |piece: crate::Neighborhoods| {
            streamed.extend(piece.iter().map(<[u32]>::to_vec));
            Ok::<(), crate::Error>(())
        };
        assert!(batch.stream(|piece| piece, keep).unwrap().neighbors > 1000);
        assert!(batch.collect().unwrap().iter().eq(&streamed));
    }
}

#[test]
fn the_sphere_has_no_seam() {
    let world = scatter(&Space::Sphere, 2, 3000, 1);
    let eastward = Points::new(Space::Sphere, world.iter().map(|p| [p[0].rem_euclid(360.0), p[1]]));
    for points in [world, eastward.unwrap()] {
        for at in [[179.9, 40.0], [-179.9, 40.0], [12.0, 90.0], [0.0, -90.0]] {
            assert_steps_exact(&points, &at);
        }
    }
    let across = Space::Sphere.distance(&[179.9, 0.0], &[-179.9, 0.0]);
    assert!((across - 22.239_016).abs() < 1e-6);
    assert_eq!(Space::Sphere.distance(&[10.0, 90.0], &[-130.0, 90.0]), 0.0);
}

#[test]
fn hyperbolic_distances_hold_at_large_radii_and_across_angle_zero() {
    // At radius 35, an angle of 1e-15 spans a distance of 0.77.
    let chord = |angle: f64| 2.0 * (35f64.sinh() * angle / 2.0).asinh();
    for (a, b, angle) in [(0.0, 1e-15, 1e-15), (-5e-16, 5e-16, 1e-15), (0.0, TAU, 2.449_293_6e-16)]
    {
        let found = Space::Hyperbolic.distance(&[35.0, a], &[35.0, b]);
        assert!((found / chord(angle) - 1.0).abs() < 1e-7, "{found}");
    }
    let mut random = stream(1);
    let mut near = || [35.0 + random.uniform(), (random.uniform() - 0.5) * 1e-12];
    let crowd = Points::new(Space::Hyperbolic, (0..2000).map(|_| near())).unwrap();
    assert_steps_exact(&crowd, &[35.5, 0.0]);
    let rim = (0..2000).map(|_| [300.0 * random.uniform(), TAU * random.uniform()]);
    let rim = Points::new(Space::Hyperbolic, rim).unwrap();
    assert_steps_exact(&rim, &[290.0, 6.0]);
    assert_steps_exact(&rim, &[0.0, 0.0]);
}

#[test]
fn a_faulty_kernel_is_an_error_and_never_a_bias() {
    let points = scatter(&Space::Euclidean, 2, 5000, 1);
    let ring = |d: f64| (-(d - 30.0).powi(2)).exp();
    for index in indexes(&points) {
        let sample = |kernel: &Kernel| index.sample(points.point(0), kernel, 1);
        match sample(&"1e-9*sqrt(50-d)".parse().unwrap()) {
            Err(Error::NotANumber { distance }) => assert!(distance > 50.0),
            other => panic!("{index:?}: {other:?}"),
        }
        assert!(matches!(sample(&Kernel::from_fn(ring)), Err(Error::Increasing { .. })));
        let in_batches = Kernel::from_batch_fn(move |values| {
            values.iter_mut().for_each(|d| *d = ring(*d));
            Ok(())
        });
        assert!(matches!(sample(&in_batches), Err(Error::Increasing { .. })));
        let failing = Kernel::from_batch_fn(|_| Err("no".into()));
        assert!(matches!(sample(&failing), Err(Error::Function(_))));
    }
    // A spike this narrow passes the spot check. A candidate in it gives it away.
    let spike = Kernel::from_fn(|d| if (d - 40.0).abs() < 0.05 { 1.0 } else { 0.01 });
    let index = Index::with_method(&points, Method::Auto).unwrap();
    let draws = index.batch(&query(&index, points.point(0)), &spike, 1).repeat(1000).collect();
    assert!(matches!(draws, Err(Error::Increasing { .. })));
}

#[test]
fn the_index_takes_at_most_24_bytes_a_point_in_the_plane() {
    let index = Index::new(&scatter(&Space::Euclidean, 2, 100_001, 1)).unwrap();
    assert!((20 * index.len()..=24 * index.len()).contains(&index.bytes()), "{}", index.bytes());
}

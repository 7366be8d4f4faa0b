//! A box's bound never exceeds the distance to a point in it, and a bin holds its distance.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::euclidean::Straight;
use super::hyperbolic::Hyperbolic;
use super::torus::Torus;
use super::{Bounds, Geometry, Place, Space};
use crate::simd::{Vectors, vectorized};

/// Checks a cell of `rows[2..]`, in a tree that also holds `rows[1]`, as seen from `rows[0]` and
/// from the box around those two.
fn check<G: Geometry<D>, const D: usize>(
    space: &Space,
    rows: &[Vec<f64>],
    fit: impl Fn(&Bounds<D>, f64) -> G,
) {
    let places: Vec<_> = rows.iter().map(|row| space.embed(row)).collect();
    let cell = Bounds::around(places[2..].iter().copied()).resized();
    let all = super::Region::around(places[1..].iter().copied()).resized();
    let geometry = fit(&all, all.side(all.longest_side()));
    let (bins, sibling) = (geometry.bins(), Bounds::around([places[1]]).resized());
    let nodes = [geometry.pack(&[cell]), geometry.pack(&[cell, sibling])];
    for place in &places[2..] {
        let distance = space.between(&places[0], place);
        for (vectors, boxes) in
            Vectors::available().into_iter().flat_map(|v| nodes.iter().map(move |n| (v, n)))
        {
            let seen = |from: &[Place]| {
                let from = Bounds::around(from.iter().copied());
                vectorized!(vectors, |simd| geometry.box_distances(simd, boxes, &from).bins[0])
            };
            let from = std::array::from_fn(|axis| places[0][axis]);
            let alone = geometry.bin(geometry.least(&geometry.unpack(boxes, 0), &from));
            for bin in [seen(&places[..1]), seen(&places[..2]), alone] {
                assert!(bins.shortest(bin as usize) <= distance, "bin {bin} is past {distance}");
            }
        }
        assert!(bins.shortest(bins.of(distance) as usize) <= distance);
        let bin = geometry
            .bin(geometry.measure(&places[0], &std::array::from_fn(|axis| place[axis])))
            as usize;
        assert!((bins.shortest(bin)..=bins.longest(bin)).contains(&distance), "{bin}: {distance}");
    }
}

/// Five points of the unit cube, at offsets of any order of magnitude from a common center.
fn clusters() -> impl Strategy<Value = Vec<[f64; 3]>> {
    let center = prop::array::uniform3(prop_oneof![0.0..1.0, Just(0.0), Just(1.0)]);
    let offsets = prop::collection::vec((prop::array::uniform3(-1.0..1.0), 0..50), 5);
    (center, offsets).prop_map(|(center, offsets): ([f64; 3], Vec<([f64; 3], i32)>)| {
        let moved = |(by, shrink): ([f64; 3], i32)| {
            std::array::from_fn(|i| (center[i] + libm::scalbn(by[i], -shrink)).clamp(0.0, 1.0))
        };
        offsets.into_iter().map(moved).collect()
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 20_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn bounds_hold_in_every_space(cube in clusters(), size in -60..60, rim in 0.0..300.0) {
        let rows = |map: &dyn Fn(&[f64; 3]) -> Vec<f64>| cube.iter().map(map).collect::<Vec<_>>();
        let size = libm::scalbn(1.3, size);
        let solid = rows(&|p| p.map(|x| x * size).to_vec());
        let flat = rows(&|p| vec![p[0] * size, p[1] * size]);
        check(&Space::Euclidean, &flat, |_, unit| Straight::<2>::lines(unit));
        check(&Space::Euclidean, &flat, |_, unit| Straight::<2>::lines(unit * 1e-32));
        check(&Space::Euclidean, &solid, |_, unit| Straight::<3>::lines(unit));
        let period = [size * 0.5, size, size * 0.3];
        check(&Space::Torus(period[..2].to_vec()), &flat, |_, unit| Torus::<2>::new(&period, unit));
        check(&Space::Torus(period.to_vec()), &solid, |_, unit| Torus::<3>::new(&period, unit));
        let open = [period[0], f64::INFINITY, period[2]];
        check(&Space::Torus(open.to_vec()), &solid, |_, unit| Torus::<3>::new(&open, unit));
        check(&Space::MaxTorus(3), &cube.iter().map(|at| at.to_vec()).collect::<Vec<_>>(), |_, _| Torus::<3>::with_max_norm());
        let globe = rows(&|p| vec![720.0 * p[0] - 360.0, 180.0 * p[1] - 90.0]);
        check(&Space::Sphere, &globe, |_, unit| Straight::<3>::chords(unit));
        for rim in [rim, rim / 8.0] {
            let disk = rows(&|p| vec![rim * p[0], std::f64::consts::TAU * (2.0 * p[1] - 1.0)]);
            check(&Space::Hyperbolic, &disk, |bounds, _| Hyperbolic::new(bounds));
        }
    }
}

#[test]
fn unit_vectors_have_every_digit() {
    for step in -45_000..=45_000 {
        let degrees = f64::from(step) / 1000.0;
        let ([x, y, _], (sin, cos)) =
            (super::sphere::unit_vector([degrees, 0.0]), libm::sincos(degrees.to_radians()));
        assert!(
            (x - cos).abs() <= f64::EPSILON * cos && (y - sin).abs() <= f64::EPSILON * sin.abs()
        );
    }
}

#[test]
fn the_quick_distance_on_the_sphere_differs_only_by_rounding() {
    use super::sphere::{distance, quick_distance, unit_vector};
    let place = |degrees: [f64; 2]| super::padded(&unit_vector(degrees));
    for step in 0..=2000 {
        let (from, to) = (place([3.0, 40.0]), place([3.0 + f64::from(step) / 100.0, 40.1]));
        assert!((quick_distance(&from, &to) / distance(&from, &to) - 1.0).abs() < 1e-15, "{step}");
    }
}

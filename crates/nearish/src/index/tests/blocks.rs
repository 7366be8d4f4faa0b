//! Sources that share a walk draw as they would alone.

use super::{independent, indexes, sorted, within};
use crate::engine::{DrawRequest, Scratch, Source};
use crate::random::{Key, Purpose};
use crate::remaining::Remaining;
use crate::space::Bounds;
use crate::testing::{Tally, distances, heavy_tailed, long_tail, scatter, spaces};
use crate::{Index, Kernel, Method, Points, Space};

/// For each seed, the positions that each of three trials of each source finds.
fn draws(
    index: &Index,
    request: &DrawRequest,
    sources: &[Source],
    mut each: impl FnMut(&[Vec<u32>]),
    seeds: u64,
) {
    let (mut scratch, mut rows) = (Scratch::default(), vec![Vec::new(); 3 * sources.len()]);
    for key in (0..seeds).map(|seed| Key::new(seed, Purpose::Query)) {
        rows.iter_mut().for_each(Vec::clear);
        let drawn = index.engine.draw(request, sources, key, &mut scratch, &mut |hits| {
            hits.iter()
                .for_each(|hit| rows[3 * hit.source() + hit.trial() as usize].push(hit.target()));
            Ok(())
        });
        drawn.unwrap();
        each(&rows);
    }
}

/// One and a half leaves of the index draw, with uneven weights and numbers of trials.
fn check_block(
    index: &Index,
    points: &Points,
    (weighted, hazard, onward): (bool, bool, bool),
    seeds: u64,
    fault: f64,
) -> Result<(), String> {
    let (count, id) = (points.len(), |position: usize| index.engine.entry(position).1 as usize);
    let source = |at: usize| {
        let weight = if weighted { [0.0, 0.03, 1.0, 0.4, 2.5][at % 5] } else { 1.0 };
        Source { trials: 1 + at as u32 % 3, own: at as u32, ..Source::new(index.place(at), weight) }
    };
    let sources: Vec<Source> = (512..536).map(source).collect();
    let formula = long_tail(&distances(points, points.point(id(512)))).0;
    let kernel = Kernel::parse(&format!("{fault}*0.3*{formula}")).unwrap().hazard(hazard);
    let (table, shape) =
        (index.table(&kernel, Bounds::EMPTY).unwrap(), Kernel::parse(&formula).unwrap());
    // Single points are gone, and so are whole leaves and a whole node. Under a hazard, the sums of
    // weights leave them out too.
    let (mut left, gone) =
        (Remaining::all(count), |at: usize| at % 7 == 3 || (750..1050).contains(&at));
    let mut sums = index.engine.weights().cloned();
    for some in [0..900, 900..count] {
        some.filter(|at| gone(*at)).for_each(|at| _ = left.remove(at as u32));
        sums.iter_mut().for_each(|sums| sums.keep_only(&left));
    }
    let (remaining, weights) = (Some(&left), sums.as_ref().filter(|_| hazard));
    let request = DrawRequest { table: &table, weighted, by_id: false, onward, remaining, weights };

    let mut truth = Vec::new();
    for source in &sources {
        let (own, apart) =
            (source.own as usize, distances(points, points.point(id(source.own as usize))));
        for (trial, at) in (0..3).flat_map(|trial| (0..count).map(move |at| (trial, at))) {
            let wanted = trial < source.trials && !gone(at) && at != own && (!onward || at > own);
            let weight = source.weight * if weighted { points.weight(id(at)) } else { 1.0 };
            let x =
                f64::from(wanted) * weight * 0.3 * shape.probability(apart[id(at)], count).unwrap();
            truth.push(if hazard { -(-x).exp_m1() } else { x.min(1.0) });
        }
    }
    let mut tally = Tally::new(truth);
    let add = |rows: &[Vec<u32>]| {
        let rows = rows.iter().zip((0..).step_by(count));
        tally.add(
            &rows
                .flat_map(|(row, first)| row.iter().map(move |at| first + at))
                .collect::<Vec<u32>>(),
        );
    };
    draws(index, &request, &sources, add, seeds);
    tally.check()
}

#[test]
fn every_pair_of_a_block_has_its_own_probability() {
    let weights: Vec<f64> = heavy_tailed(5000).iter().map(|weight| weight.powf(0.4)).collect();
    for (space, dimension) in spaces() {
        let points = scatter(&space, dimension, 5000, 9).with_weights(weights.clone()).unwrap();
        let index = Index::new(&points).unwrap();
        for options in
            [(false, false, false), (false, true, true), (true, false, true), (true, true, false)]
        {
            let decision = check_block(&index, &points, options, 15_000, 1.0);
            decision.unwrap_or_else(|fault| panic!("{index:?}, {options:?}: {fault}"));
        }
        assert!(
            check_block(&index, &points, (true, true, false), 15_000, 1.02).is_err(),
            "{index:?}"
        );
    }
}

#[test]
fn the_other_methods_take_trials_and_leave_points_out() {
    let points = scatter(&Space::Euclidean, 2, 1100, 9).with_weights(heavy_tailed(1100)).unwrap();
    for index in indexes(&points).iter().filter(|index| index.method() != Method::Auto) {
        for options in [(false, false, true), (true, true, false)] {
            let decision = check_block(index, &points, options, 600, 1.0);
            decision.unwrap_or_else(|fault| panic!("{index:?}, {options:?}: {fault}"));
        }
    }
}

#[test]
fn the_sources_and_trials_of_a_block_are_independent() {
    for (space, dimension) in spaces() {
        let points = scatter(&space, dimension, 3000, 1);
        let index = Index::new(&points).unwrap();
        // Sources in one place share all their bounds, so any coupling is at its strongest.
        let sources = [Source { trials: 3, ..Source::new(points.place(0), 1.0) }; 16];
        let (formula, values) = long_tail(&distances(&points, points.point(0)));
        // The first has its hits in whole tests of leaves, the others in light lanes.
        for (scale, far) in [(1.0, 0.0), (0.05, 0.0), (0.0, 2e-4)] {
            let truth: Vec<f64> = values.iter().map(|p| scale * p + far).collect();
            let kernel = format!("{scale}*{formula} + {far}").parse().unwrap();
            let (table, mut columns) =
                (index.table(&kernel, Bounds::EMPTY).unwrap(), vec![Vec::new(); 48]);
            let keep = |rows: &[Vec<u32>]| {
                columns.iter_mut().zip(rows).for_each(|(column, row)| column.push(row.clone()))
            };
            draws(&index, &DrawRequest::new(&table), &sources, keep, 8000);
            for (first, second) in [(0, 1), (0, 3), (2, 3), (21, 24), (1, 47)] {
                independent(&truth, &columns[first], &columns[second]).unwrap_or_else(|fault| {
                    panic!("{index:?}, {kernel:?}, {first} and {second}: {fault}")
                });
            }
            let mut coupled = columns[3].clone();
            coupled[..800].clone_from_slice(&columns[0][..800]);
            assert!(independent(&truth, &columns[0], &coupled).is_err(), "the check has no power");
        }
    }
}

#[test]
fn a_query_at_every_point_of_a_large_index_matches_brute_force() {
    for (space, dimension) in spaces() {
        let points = scatter(&space, dimension, 150_000, 1);
        let (index, mut ranked) =
            (Index::new(&points).unwrap(), distances(&points, points.point(0)));
        ranked.sort_by(f64::total_cmp);
        let radius = (ranked[3] + ranked[4]) / 2.0;
        let formula = format!("step({radius:e})");
        let found = index.sample_many(&points, &formula.parse().unwrap(), 1).unwrap();
        for (at, ids) in points.iter().zip(found.iter()).step_by(5003) {
            let mut ids = ids.to_vec();
            ids.sort_unstable();
            assert_eq!(ids, within(&distances(&points, at), radius), "{index:?}");
            assert_eq!(ids, sorted(&index, at, &formula));
        }
    }
}

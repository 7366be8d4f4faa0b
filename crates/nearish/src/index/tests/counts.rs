//! A fixed count against its exact probabilities.

use std::collections::BTreeMap;

use super::{LINKS, indexes, query};
use crate::audit::Audit;
use crate::graph::{Graph, Pairs, Part};
use crate::testing::{Curve, Sum, Tally, distances, long_tail, scatter, spaces};
use crate::{Batch, Count, Error, Index, Kernel, Points, Space, Threads};

/// The probability of each sorted outcome of `count` draws, from every order in which it can come.
fn outcomes(rates: &[f64], count: u32, replace: bool) -> BTreeMap<Vec<u32>, f64> {
    let mut all = BTreeMap::from([(Vec::new(), 1.0)]);
    for _ in 0..count {
        for (chosen, chance) in std::mem::take(&mut all) {
            let left = || (0..).zip(rates).filter(|(id, _)| replace || !chosen.contains(id));
            for (id, rate) in left() {
                let mut next = [&chosen[..], &[id]].concat();
                next.sort_unstable();
                *all.entry(next).or_insert(0.0) +=
                    chance * rate / left().map(|one| one.1).sum::<f64>();
            }
        }
    }
    all
}

fn check_outcomes(batch: Batch, chances: BTreeMap<Vec<u32>, f64>, name: std::fmt::Arguments) {
    let mut seen = BTreeMap::new();
    for row in batch.repeat(60_000).collect().unwrap().iter() {
        let mut row = row.to_vec();
        row.sort_unstable();
        *seen.entry(row).or_insert(0.0) += 1.0;
    }
    for (outcome, chance) in chances {
        let mut sum = Sum::default();
        sum.add(chance, 6e4, seen.remove(&outcome).unwrap_or(0.0));
        sum.check(16.0, format_args!("{name}, {outcome:?}")).unwrap();
    }
    assert!(seen.is_empty(), "{seen:?}");
}

#[test]
fn every_outcome_on_a_small_set_has_its_probability() {
    let (places, weights) =
        ([0.0, 0.3, 1.0, 2.0, 3.0, 5.0, 9.0f64], [1.0, 8.0, 0.0, 2.0, 0.5, 1.0, 30.0]);
    let points = Points::new(Space::Euclidean, places.map(|x| [x, 0.0])).unwrap();
    for index in indexes(&points.with_weights(weights.into()).unwrap()) {
        for ((link, choose), (count, replace)) in LINKS.into_iter().cycle().zip([
            (1, false),
            (3, false),
            (5, false),
            (3, true),
            (2, false),
            (4, false),
            (3, false),
        ]) {
            // At the lower weight no probability is capped, so most arrivals need no times.
            let own = if count == 3 && !replace { 0.03 } else { 0.7 };
            let rates: Vec<f64> =
                (0..7).map(|id| link(own * weights[id] * (-places[id] / 2.0).exp())).collect();
            let (kernel, at) = (
                choose("exp(-d/2)".parse().unwrap()),
                query(&index, &[0.0, 0.0]).with_weights(vec![own]).unwrap(),
            );
            let rule =
                if replace { Count::with_replacement(count) } else { Count::distinct(count) };
            let batch = index.batch(&at, &kernel, 1).count(rule);
            check_outcomes(
                batch,
                outcomes(&rates, count, replace),
                format_args!("{index:?}, {rule:?}"),
            );
        }
    }
}

#[test]
fn draws_among_many_have_the_hits_of_every_decade() {
    for (space, dimension) in spaces() {
        let points = scatter(&space, dimension, 6000, 2);
        let (formula, rates) = long_tail(&distances(&points, points.point(0)));
        let (index, total) = (Index::new(&points).unwrap(), rates.iter().sum::<f64>());
        // A factor changes no ratio, also one that is far outside the range of `f32`.
        for factor in [1.0, 1e-70] {
            let (kernel, at) =
                (format!("{factor:e}*{formula}").parse().unwrap(), query(&index, points.point(0)));
            let batch = index.batch(&at, &kernel, 1).count(Count::with_replacement(50));
            let mut tally = Tally::new(rates.iter().map(|rate| rate / total).collect());
            batch
                .repeat(6000)
                .collect()
                .unwrap()
                .into_csr()
                .1
                .chunks(1)
                .for_each(|one| tally.add(one));
            tally.decades().check().unwrap_or_else(|fault| panic!("{index:?}: {fault}"));
            assert!(Audit::ALL.run(|| drop(batch.repeat(2).collect().unwrap())).bounds > 6000);
        }
    }
}

#[test]
fn a_steep_kernel_gives_the_nearest_for_little_work() {
    let row = Points::new(Space::Euclidean, (0..200_000).map(|x| [f64::from(x)])).unwrap();
    let (index, at) = (Index::new(&row).unwrap(), Points::new(Space::Euclidean, [[-1.0]]).unwrap());
    let kernel: Kernel = "exp(-20*d)".parse().unwrap();
    let batch = index.batch(&at, &kernel, 1).count(Count::distinct(30));
    let mut found = batch.collect().unwrap().into_csr().1;
    found.sort_unstable();
    assert_eq!(found, Vec::from_iter(0..30));
    let work = batch.stream(drop, Ok::<(), Error>).unwrap();
    assert!(work.neighbors == 30 && work.candidates < 20_000, "{work:?}");
}

#[test]
fn a_kernel_far_above_1_gives_every_outcome_its_probability() {
    let (places, weights) = ([0.0, 0.3, 4.0, 9.0, 11.0, 13.0f64], [1.0, 8.0, 0.0, 2.0, 0.3, 1.0]);
    let points = Points::new(Space::Euclidean, places.map(|x| [x, 0.0])).unwrap();
    let shapes: [(&str, Curve); 2] =
        [("300*exp(-d/2)", |d| 300.0 * (-d / 2.0).exp()), ("50/d^2", |d| 50.0 / (d * d))];
    for index in indexes(&points.with_weights(weights.into()).unwrap()) {
        let rules = [(3, false), (2, true)].into_iter().cycle();
        for (((link, choose), (formula, shape)), (count, replace)) in
            LINKS.into_iter().zip(shapes.into_iter().cycle()).zip(rules)
        {
            let rates: Vec<f64> =
                (0..6).map(|id| link(0.7 * weights[id] * shape(places[id]))).collect();
            let (kernel, at) = (
                choose(formula.parse().unwrap()),
                query(&index, &[0.0, 0.0]).with_weights(vec![0.7]).unwrap(),
            );
            let rule =
                if replace { Count::with_replacement(count) } else { Count::distinct(count) };
            let batch = index.batch(&at, &kernel, 1).count(rule);
            check_outcomes(
                batch,
                outcomes(&rates, count, replace),
                format_args!("{index:?}, {kernel:?}"),
            );
            Audit::ALL.run(|| drop(batch.repeat(50).collect().unwrap()));
        }
    }
}

#[test]
fn sources_with_different_caps_each_have_the_hits_of_every_decade() {
    let points = scatter(&Space::Euclidean, 2, 6000, 2);
    let (index, own) = (Index::new(&points).unwrap(), [1e-3, 1.0, 300.0]);
    let queries =
        Points::new(Space::Euclidean, [points.point(0); 3].map(|at| [at[0], at[1]])).unwrap();
    let (queries, kernel) =
        (queries.with_weights(own.into()).unwrap(), "1e5*exp(-d/2)".parse().unwrap());
    let mut tallies = own.map(|weight| {
        let all = distances(&points, points.point(0)).into_iter();
        let rates: Vec<f64> = all.map(|d| (weight * 1e5 * (-d / 2.0).exp()).min(1.0)).collect();
        let total: f64 = rates.iter().sum();
        Tally::new(rates.iter().map(|rate| rate / total).collect())
    });
    for seed in 0..1500 {
        let batch = index.batch(&queries, &kernel, seed).count(Count::with_replacement(100));
        for (tally, row) in tallies.iter_mut().zip(batch.collect().unwrap().iter()) {
            row.chunks(1).for_each(|one| tally.add(one));
        }
    }
    tallies.iter().for_each(|tally| tally.decades().check().unwrap());
}

#[test]
fn a_kernel_far_above_1_takes_no_more_work() {
    let points = scatter(&Space::Euclidean, 2, 20_000, 1);
    let index = Index::new(&points).unwrap();
    for formula in ["1e6*exp(-d/10)", "1e4/d^2"] {
        let kernel = formula.parse().unwrap();
        let batch = index.batch(&points, &kernel, 1).count(Count::distinct(10));
        let work = batch.stream(drop, Ok::<(), Error>).unwrap();
        assert!(work.candidates < 5 * work.neighbors, "{formula}: {work:?}");
    }
}

#[test]
fn many_winners_of_several_rounds_are_distinct_and_fair() {
    let points = Points::new(Space::Euclidean, (0..400).map(|x| [f64::from(x % 2)])).unwrap();
    let (index, kernel) = (Index::new(&points).unwrap(), "1 - 0.75*d".parse().unwrap());
    let at = query(&index, &[0.0]);
    // The chance of each number of near points, draw by draw.
    let mut chances = vec![1.0];
    for drawn in 0..150 {
        let mut next = vec![0.0; drawn + 2];
        for (near, chance) in chances.iter().enumerate() {
            let [a, b] = [(200 - near) as f64, 0.25 * (200 + near - drawn) as f64];
            next[near + 1] += chance * a / (a + b);
            next[near] += chance * b / (a + b);
        }
        chances = next;
    }
    let mut seen = vec![0.0; 151];
    for row in index
        .batch(&at, &kernel, 1)
        .count(Count::distinct(150))
        .repeat(20_000)
        .collect()
        .unwrap()
        .iter()
    {
        assert_eq!(std::collections::HashSet::<&u32>::from_iter(row).len(), 150);
        seen[row.iter().filter(|id| *id % 2 == 0).count()] += 1.0;
    }
    for (near, (chance, hits)) in chances.into_iter().zip(seen).enumerate() {
        let mut sum = Sum::default();
        sum.add(chance, 2e4, hits);
        sum.check(16.0, near).unwrap();
    }
}

#[test]
fn too_few_points_are_an_error_that_names_the_query() {
    let row = Points::new(Space::Euclidean, [0.0, 1.0, 2.0, 9.0, 3.0].map(|x| [x])).unwrap();
    let (index, kernel) = (Index::new(&row).unwrap(), "step(1.5)".parse().unwrap());
    let draw = |count| index.batch(&row, &kernel, 1).count(count).collect();
    assert!(matches!(
        draw(Count::distinct(2)),
        Err(Error::TooFew { query: 3, found: 1, count: 2 })
    ));
    assert!(matches!(draw(Count::distinct(6)), Err(Error::TooFew { found: 5, .. })));
    assert_eq!(draw(Count::with_replacement(9)).unwrap().iter().nth(3).unwrap(), [3; 9]);
    assert!(draw(Count::distinct(0)).unwrap().into_csr().1.is_empty());
    let graph = Graph::with_in_degree(
        &index,
        Pairs::Directed(None),
        &kernel,
        Count::with_replacement(1),
        1,
    );
    assert!(matches!(
        graph.unwrap().edges(Part::WHOLE),
        Err(Error::TooFew { query: 3, found: 0, .. })
    ));
}

#[test]
fn fixed_degrees_are_at_their_end_in_any_part() {
    let [sources, targets] =
        [(3000, 1), (700, 2)].map(|(count, seed)| scatter(&Space::Euclidean, 2, count, seed));
    let indexes = [&sources, &targets].map(|points| Index::new(points).unwrap());
    // With n as the number of targets, an edge runs east unless it has no other choice.
    let (kernel, count) = ("(dx > 0 )*(n == 700) + 1e-30".parse().unwrap(), Count::distinct(5));
    let graphs = [
        Graph::with_out_degree(&indexes[1], Pairs::From(&sources), &kernel, count, 1).unwrap(),
        Graph::with_in_degree(&indexes[0], Pairs::From(&targets), &kernel, count, 1).unwrap(),
    ];
    for (end, graph) in graphs.iter().enumerate() {
        assert_eq!((graph.shape().nodes, graph.shape().targets), (3000, Some(700)));
        let whole = graph.edges(Part::WHOLE).unwrap();
        let east = whole
            .iter()
            .filter(|[u, v]| targets.point(*v as usize)[0] > sources.point(*u as usize)[0]);
        assert!(east.count() * 100 > whole.len() * 97);
        assert!(Threads::new(5).unwrap().run(|| graph.edges(Part::WHOLE)).unwrap() == whole);
        let mut nodes = 0;
        for part in 0..3 {
            let mut degrees = BTreeMap::new();
            for edge in graph.edges(Part::new(part, 3).unwrap()).unwrap() {
                *degrees.entry(edge[end]).or_insert(0) += usize::from(whole.contains(&edge));
            }
            assert!(degrees.values().all(|degree| *degree == 5));
            nodes += degrees.len();
        }
        assert_eq!(nodes, [3000, 700][end]);
    }
}

#[test]
fn each_query_has_its_own_count_and_leaves_out_its_own_point() {
    let places = [0.0, 0.3, 1.0, 2.0, 3.0, 50.0f64];
    let points = Points::new(Space::Euclidean, places.map(|x| [x, 0.0])).unwrap();
    let kernel = "exp(-d)*step(2.5)".parse().unwrap();
    let rate = |d: f64| if d > 0.0 && d <= 2.5 { (-d).exp() } else { 0.0 };
    let (each, own) = ([2, 0, 1, 3, 9, 2], [0, 1, 2, 3, 4, 5]);
    for index in indexes(&points) {
        let batch = index.batch(&points, &kernel, 1).excluding(&own);
        let strict = batch.count(Count::distinct(0).each(&[2, 0, 1, 3, 2, 2])).collect();
        assert!(
            matches!(strict, Err(Error::TooFew { query: 5, found: 0, count: 2 })),
            "{strict:?}"
        );
        let found = batch
            .count(Count::distinct(0).at_most(true).each(&each))
            .repeat(4000)
            .collect()
            .unwrap();
        let expected = batch.expected(1e-9).unwrap();
        for (query, possible) in [3, 3, 4, 4, 2, 0].into_iter().enumerate() {
            let rates = places.map(|x| rate((x - places[query]).abs()));
            assert!((expected[query] - rates.iter().sum::<f64>()).abs() < 1e-8);
            let rows = || found.iter().skip(4000 * query).take(4000);
            for (outcome, chance) in outcomes(&rates, each[query].min(possible), false) {
                let is_it = |row: &&[u32]| {
                    row.len() == outcome.len() && row.iter().all(|id| outcome.contains(id))
                };
                let mut sum = Sum::default();
                sum.add(chance, 4000.0, rows().filter(is_it).count() as f64);
                sum.check(16.0, format_args!("query {query}, {outcome:?}")).unwrap();
            }
        }
    }
}

#[test]
fn queries_elsewhere_leave_out_their_points() {
    let [points, queries] = [1, 2].map(|seed| scatter(&Space::Euclidean, 2, 700, seed));
    let (index, kernel) = (Index::new(&points).unwrap(), "step(40)".parse().unwrap());
    let own: Vec<u32> = (0..700).rev().collect();
    let batch = index.batch(&queries, &kernel, 1).excluding(&own);
    let (found, expected) = (batch.collect().unwrap(), batch.expected(1e-3).unwrap());
    for (query, row) in found.iter().enumerate() {
        let all = distances(&points, queries.point(query));
        let count = (0..700).filter(|id| all[*id] <= 40.0 && *id != 699 - query).count();
        assert_eq!((row.len(), expected[query]), (count, count as f64));
        assert!(!row.contains(&own[query]));
    }
}

#[test]
fn a_race_that_ends_short_takes_few_rounds() {
    let points = Points::new(Space::Euclidean, (0..2000).map(|x| [x.into()])).unwrap();
    let (index, kernel) = (Index::new(&points).unwrap(), "0.5*step(1)".parse().unwrap());
    let batch = index.batch(&points, &kernel, 1).count(Count::distinct(5).at_most(true));
    let work = batch.stream(drop, Ok::<(), Error>).unwrap();
    assert_eq!(work.neighbors, 3 * 2000 - 2);
    // At the usual growth, it would take 250 rounds, each with all the points of a leaf or two.
    assert!(work.candidates < 2000 * 25 * 32, "{work:?}");
}

//! For each infection, the moments of its pairs with the cases that transmit in its step.

use std::iter::once;
use std::ops::Range;

use super::tables::Builder;
use super::targets::deposit;
use crate::Result;
use crate::fit::basis::clusters::{FarPieces, Point, Tree};
use crate::fit::basis::distances::{End, Moments, TERMS, add};
use crate::fit::basis::multipoles::Multipoles;
use crate::parallel::try_map;
use crate::simd::{Vectors, vectorized};
use crate::sort::sort_by_number;
use crate::threads::checkpoint;

/// The most moments of the infections that look for clusters together.
const BATCH: usize = 1 << 19;

#[derive(Clone, Copy, Default)]
pub(super) struct Infection {
    /// The first piece that has any pair, and the number of pieces up to the last.
    pub(super) first: usize,
    pub(super) pieces: usize,
    /// Where its moments begin. They have a row for each product of the first two bases.
    pub(super) part: usize,
    pub(super) start: usize,
}

#[derive(Clone)]
pub(super) struct Infections {
    /// One for each case.
    pub(super) cases: Vec<Infection>,
    pub(super) parts: Vec<Vec<Moments>>,
}

/// The cases that transmit in one step, and their weights in each product of the first two bases.
#[derive(Clone, Default)]
struct Sources {
    places: Vec<usize>,
    weights: Vec<f64>,
}

impl Builder<'_> {
    pub(super) fn infections(&self) -> Result<Infections> {
        let Self { data, cases, .. } = *self;
        let mut places: Vec<usize> =
            (0..cases.len()).filter(|place| data.covers(cases[*place].infected)).collect();
        sort_by_number(&mut places, |place| data.slot(cases[*place].infected) as u32);
        let sources = self.list_sources(&places);
        let parts = try_map(places.chunks(self.task_size()).enumerate(), |(part, places)| {
            let (mut infections, mut moments) = (Vec::new(), Vec::new());
            for places in places.chunk_by(|a, b| cases[*a].infected == cases[*b].infected) {
                let sources = &sources[data.slot(cases[places[0]].infected)];
                self.sum_step(sources, places, &mut |rows| {
                    infections.push(self.keep(rows, part, &mut moments));
                })?;
            }
            moments.shrink_to_fit();
            Result::Ok((infections, moments))
        })?;
        let (infections, mut parts): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let mut cases = vec![Infection::default(); cases.len()];
        places.iter().zip(infections.concat()).for_each(|(place, own)| cases[*place] = own);
        parts.resize(parts.len().max(1), Vec::new());
        Ok(Infections { cases, parts })
    }

    /// The sources of each step in which a case at one of these `places` is infected.
    fn list_sources(&self, places: &[usize]) -> Vec<Sources> {
        let Self { data, cases, .. } = *self;
        let mut has_infection = vec![false; data.steps()];
        places.iter().for_each(|place| has_infection[data.slot(cases[*place].infected)] = true);
        let mut all = vec![Sources::default(); data.steps()];
        for (place, case) in cases.iter().enumerate() {
            for step in case.transmitting(data.since, data.horizon) {
                if has_infection[data.slot(step)] && data.holds_hosts(case.point, step) {
                    let sources = &mut all[data.slot(step)];
                    sources.places.push(place);
                    sources.weights.extend(self.strengths(case, step));
                }
            }
        }
        all
    }

    /// Appends the pieces of some `rows` that have any pair to the `moments` of a `part`.
    fn keep(&self, rows: &[Moments], part: usize, moments: &mut Vec<Moments>) -> Infection {
        let (rows, start) = (rows.chunks(self.targets.basis.len()), moments.len());
        let is_used = |own: &Moments| *own != [0.0; TERMS];
        let first = rows.clone().filter_map(|row| row.iter().position(is_used)).min().unwrap_or(0);
        let last = rows.clone().filter_map(|row| row.iter().rposition(is_used)).max().unwrap_or(0);
        rows.for_each(|row| moments.extend(&row[first..=last]));
        Infection { first, pieces: last + 1 - first, part, start }
    }

    /// Calls `visit` with the rows of moments of each case at some `places`, which share their `sources`.
    fn sum_step(
        &self,
        sources: &Sources,
        places: &[usize],
        visit: &mut dyn FnMut(&[Moments]),
    ) -> Result<()> {
        let Self { data, cases, targets, bases, .. } = *self;
        let (rank, far) = (bases[0].len() * bases[1].len(), targets.basis.far());
        let tree = far.map(|_| Tree::new(sources.places.iter().map(|place| self.point_of(*place))));
        let order: Vec<usize> = match &tree {
            Some(tree) => tree.order().collect(),
            None => (0..sources.places.len()).collect(),
        };
        let place_of = |place: usize| data.places[cases[place].point as usize];
        let from: Vec<_> = order.iter().map(|at| place_of(sources.places[*at])).collect();
        let weights: Vec<f64> =
            order.iter().flat_map(|at| &sources.weights[at * rank..][..rank]).copied().collect();
        let (width, all) = (rank * targets.basis.len(), 0..order.len());
        let (mut rows, mut coordinates) = (Vec::new(), Vec::new());
        for places in places.chunks(far.map_or(1, |_| (BATCH / width).max(256))) {
            rows.clear();
            rows.resize(places.len() * width, [0.0; TERMS]);
            let left = (tree.as_ref().zip(far))
                .map(|(tree, far)| self.add_far_sources((tree, sources), far, places, &mut rows))
                .transpose()?;
            for (query, (place, rows)) in places.iter().zip(rows.chunks_mut(width)).enumerate() {
                checkpoint()?;
                let to = (&place_of(*place), End::Target);
                for range in left.as_ref().map_or(std::slice::from_ref(&all), |left| &left[query]) {
                    let from = from[range.clone()].iter();
                    targets.basis.locate(data.index.space(), to, from, &mut coordinates)?;
                    deposit(rows, &coordinates, &weights[range.start * rank..range.end * rank]);
                }
                visit(rows);
                self.count_case();
            }
        }
        Ok(())
    }

    /// Adds far clusters of `sources` to the `rows` of the cases at some `places`. Returns the positions in
    /// the `tree` that are left to each case.
    fn add_far_sources(
        &self,
        (tree, sources): (&Tree, &Sources),
        (first_piece, far): (usize, &FarPieces),
        places: &[usize],
        rows: &mut [Moments],
    ) -> Result<Vec<Vec<Range<usize>>>> {
        let (rank, pieces) = (self.bases[0].len() * self.bases[1].len(), self.targets.basis.len());
        let queries: Vec<Point> = places.iter().map(|place| self.point_of(*place)).collect();
        let (mut multipoles, vectors) = (Multipoles::new(far, rank), Vectors::chosen()?);
        tree.traverse((far, multipoles.overhead()), &queries, &mut |cluster| {
            vectorized!(vectors, |_simd| {
                multipoles.begin(&cluster);
                for (number, point) in cluster.points {
                    multipoles.add(
                        point,
                        sources.weights[number * rank..][..rank].iter().copied().enumerate(),
                    );
                }
                for &(query, piece) in cluster.queries {
                    multipoles.view_from(&queries[query], piece);
                    for row in 0..rank {
                        let sum = &mut rows[(query * rank + row) * pieces + first_piece + piece];
                        add(sum, 1.0, &multipoles.moments(once((row, 1.0))));
                    }
                }
            })
        })
    }
}

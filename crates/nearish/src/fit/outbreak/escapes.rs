//! The moments of all pairs of a case and a point that has escaped it.

use std::iter::once;
use std::ops::Range;

use super::case::Case;
use super::tables::Builder;
use super::targets::deposit;
use crate::Result;
use crate::fit::basis::clusters::{FarPieces, Point, Tree, point};
use crate::fit::basis::distances::{Coordinate, End, Moments, TERMS, add};
use crate::fit::basis::multipoles::Multipoles;
use crate::parallel::try_map;
use crate::simd::{Vectors, vectorized};
use crate::threads::checkpoint;

/// The first and the last of some steps in which a point escapes.
#[derive(Clone, Copy)]
struct Spell {
    point: u32,
    steps: [i32; 2],
    sign: f64,
}

/// The slots before which a case's weights change, and by how much they fall in each product of the
/// first two bases. Summed by parts, its escapes are these falls times the cumulative exposure.
#[derive(Default)]
struct Changes {
    slots: Vec<usize>,
    falls: Vec<f64>,
}

#[derive(Default)]
struct Scratch {
    rows: Vec<Moments>,
    running: Vec<f64>,
    others: Vec<u32>,
    weights: Vec<f64>,
    coordinates: Vec<Coordinate>,
}

impl Builder<'_> {
    /// They have a row for each product of the three bases.
    pub(super) fn escapes(&self) -> Result<Vec<Moments>> {
        let Self { data, cases, targets, bases, .. } = *self;
        let mut spells = Vec::new();
        for (place, case @ &Case { point, .. }) in cases.iter().enumerate() {
            let own = data.spells_of_case(place, case);
            spells.extend(own.map(|(steps, sign)| Spell { point, steps, sign }));
        }
        let (mut places, mut tree) = (Vec::from_iter(0..cases.len()), None);
        let mut sorted: Option<Vec<Spell>> = None;
        if targets.basis.far().is_some() {
            spells.extend(data.others().flat_map(|point| {
                data.open_spells(point, data.since..=data.now).map(move |steps| Spell {
                    point,
                    steps,
                    sign: 1.0,
                })
            }));
            let points = spells.iter().map(|spell| point(&data.places[spell.point as usize]));
            sorted = Some(tree.insert(Tree::new(points)).order().map(|at| spells[at]).collect());
            places = Tree::new(places.iter().map(|place| self.point_of(*place))).order().collect();
        }
        let in_order = sorted.as_ref().unwrap_or(&spells);
        let zeros = vec![[0.0; TERMS]; bases[0].len() * bases[1].len() * targets.width()];
        let parts = try_map(places.chunks(self.task_size()), |places| {
            let (mut escapes, mut scratch) = (zeros.clone(), Scratch::default());
            let left = (tree.as_ref().zip(targets.basis.far()))
                .map(|(tree, far)| self.add_clusters((tree, &spells), far, places, &mut escapes))
                .transpose()?;
            let all = 0..in_order.len();
            for (query, place) in places.iter().enumerate() {
                checkpoint()?;
                let ranges = left.as_ref().map_or(std::slice::from_ref(&all), |left| &left[query]);
                let spells = ranges.iter().flat_map(|range| &in_order[range.clone()]);
                self.add_pairs(*place, spells, &mut escapes, &mut scratch)?;
                self.count_case();
            }
            Result::Ok(escapes)
        })?;
        Ok(parts.iter().fold(zeros, |mut sums, part| {
            sums.iter_mut().zip(part).for_each(|(sum, own)| add(sum, 1.0, own));
            sums
        }))
    }

    /// Adds the escapes of some `spells` from the case at this `place`, and those of the [`Targets`].
    ///
    /// [`Targets`]: super::targets::Targets
    fn add_pairs<'a>(
        &self,
        place: usize,
        spells: impl Iterator<Item = &'a Spell>,
        escapes: &mut [Moments],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Self { data, cases, targets, bases: [infectivity, factors, susceptibility], .. } =
            *self;
        let Scratch { rows, running, others, weights, coordinates } = scratch;
        let (case, steps) = (&cases[place], cases[place].transmitting(data.since, data.horizon));
        if steps.is_empty() {
            return Ok(());
        }
        // The sum of each vector of factors over the case's steps before each step.
        running.clear();
        running.resize(factors.len(), 0.0);
        for step in steps.clone() {
            let (class, is_there) =
                (self.classes.of(data, case, step), f64::from(data.holds_hosts(case.point, step)));
            factors.vectors.iter().for_each(|all| {
                running.push(running[running.len() - factors.len()] + is_there * all[class])
            });
        }
        let before = |step: i32, vector: usize| {
            running[(step - steps.start) as usize * factors.len() + vector]
        };
        let during = |shared: &Range<i32>, vector: usize| {
            before(shared.end, vector) - before(shared.start, vector)
        };

        rows.clear();
        rows.resize(factors.len() * targets.width(), [0.0; TERMS]);
        targets.visit(
            data,
            case.point,
            steps.clone(),
            #[inline(always)]
            |shared, of_targets, (first, moments)| {
                for (vector, row) in rows.chunks_mut(targets.width()).enumerate() {
                    let (weight, row) = (
                        during(&shared, vector),
                        &mut row[of_targets * targets.basis.len() + first..],
                    );
                    row.iter_mut().zip(moments).for_each(|(sum, own)| add(sum, weight, own));
                }
            },
        )?;
        others.clear();
        weights.clear();
        for &Spell { point, steps: [first, last], sign } in spells {
            let shared = first.max(steps.start)..(last + 1).min(steps.end);
            if !shared.is_empty() && point != case.point {
                others.push(point);
                for factor in (0..factors.len()).map(|vector| sign * during(&shared, vector)) {
                    weights.extend(
                        susceptibility
                            .vectors
                            .iter()
                            .map(|classes| factor * data.susceptibility.at(point, classes)),
                    );
                }
            }
        }
        let (from, to) = (
            &data.places[case.point as usize],
            others.iter().map(|point| &data.places[*point as usize]),
        );
        targets.basis.locate(data.index.space(), (from, End::Source), to, coordinates)?;
        deposit(rows, coordinates, weights);
        for (classes, sums) in infectivity.vectors.iter().zip(escapes.chunks_mut(rows.len())) {
            let weight = data.infectivity.at(case.point, classes);
            sums.iter_mut().zip(&*rows).for_each(|(sum, own)| add(sum, weight, own));
        }
        Ok(())
    }

    fn changes(&self, case: &Case) -> Changes {
        let (data, mut changes) = (self.data, Changes::default());
        let steps = case.transmitting(data.since, data.horizon);
        let mut before = vec![0.0; self.bases[0].len() * self.bases[1].len()];
        for step in steps.start..=steps.end {
            let now: Vec<f64> = match step < steps.end && data.holds_hosts(case.point, step) {
                true => self.strengths(case, step).collect(),
                false => vec![0.0; before.len()],
            };
            if now != before {
                changes.slots.push(data.slot(step));
                changes.falls.extend(before.iter().zip(&now).map(|(before, now)| before - now));
            }
            before = now;
        }
        changes
    }

    /// Adds the `escapes` of far clusters of `spells` from the cases at some `places`. Returns the
    /// positions in the `tree` that are left to each case.
    fn add_clusters(
        &self,
        (tree, spells): (&Tree, &[Spell]),
        (first_piece, far): (usize, &FarPieces),
        places: &[usize],
        escapes: &mut [Moments],
    ) -> Result<Vec<Vec<Range<usize>>>> {
        let Self { data, cases, targets, bases: [.., susceptibility], .. } = *self;
        let (rank, pieces, vectors) = (targets.rank, targets.basis.len(), Vectors::chosen()?);
        let sources = escapes.len() / targets.width();
        let queries: Vec<Point> = places.iter().map(|place| self.point_of(*place)).collect();
        let changes: Vec<Changes> =
            places.iter().map(|place| self.changes(&cases[*place])).collect();
        // For each slot and each vector of the basis, a row has the exposure in the steps before it.
        let rows = (data.steps() + 1) * rank;
        let mut multipoles = Multipoles::new(far, rows);
        tree.traverse((far, multipoles.overhead()), &queries, &mut |cluster| {
            vectorized!(vectors, |_simd| {
                multipoles.begin(&cluster);
                for (number, point) in cluster.points {
                    let Spell { point: own, steps: [first, last], sign } = spells[*number];
                    let weights =
                        susceptibility.vectors.iter().enumerate().flat_map(|(vector, classes)| {
                            let weight = sign * data.susceptibility.at(own, classes);
                            [(first, weight), (last + 1, -weight)].map(|(step, weight)| {
                                ((data.slot(step) + 1) * rank + vector, weight)
                            })
                        });
                    multipoles.add(point, weights.filter(|(row, _)| *row < rows));
                }
                multipoles.accumulate(rank);
                multipoles.accumulate(rank);
                for &(query, piece) in cluster.queries {
                    let Changes { slots, falls } = &changes[query];
                    multipoles.view_from(&queries[query], piece);
                    for vector in 0..rank {
                        let row = |slot: usize| slot * rank + vector;
                        let at =
                            |source: usize| (source * rank + vector) * pieces + first_piece + piece;
                        if sources == 1 {
                            let rows =
                                slots.iter().zip(falls).map(|(slot, fall)| (row(*slot), *fall));
                            add(&mut escapes[at(0)], 1.0, &multipoles.moments(rows));
                            continue;
                        }
                        for (slot, falls) in slots.iter().zip(falls.chunks(sources)) {
                            let moments = multipoles.moments(once((row(*slot), 1.0)));
                            for (source, fall) in falls.iter().enumerate() {
                                add(&mut escapes[at(source)], *fall, &moments);
                            }
                        }
                    }
                }
            })
        })
    }
}

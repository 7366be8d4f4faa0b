//! The kernel's part of the likelihood of some cases, summed in the bases of kernels and of weights.

use std::ops::Range;

use super::case::Case;
use super::data::Data;
use super::rates::StepClasses;
use super::targets::{Targets, deposit};
use crate::fit::basis::distances::{Coordinate, End, Moments, Polynomials, TERMS, add};
use crate::fit::basis::weights::WeightBasis;
use crate::parallel::try_map;
use crate::threads::checkpoint;
use crate::{Result, progress};

/// The cases of one task. The tasks' sums are added in order, whatever the threads.
const TASK: usize = 512;

/// The bases for the infectivity, for the factors of a case's steps, and for the susceptibility.
pub(crate) type Bases = [WeightBasis; 3];

/// The pairs of one infection and the sources of its step.
#[derive(Clone)]
struct Infection {
    /// The first piece that has any, and the number of pieces up to the last.
    first: usize,
    pieces: usize,
    /// Where its moments begin. They have a row for each product of the first two bases.
    start: usize,
}

#[derive(Clone)]
pub(crate) struct Tables {
    /// The moments of all escapes, with a row for each product of the three bases.
    escapes: Vec<Moments>,
    pieces: usize,
    /// One for each case.
    infections: Vec<Infection>,
    moments: Vec<Moments>,
}

/// What the tables are made from.
struct Builder<'a> {
    data: &'a Data<'a>,
    cases: &'a [Case],
    targets: &'a Targets,
    bases: &'a Bases,
    classes: StepClasses,
    /// The spells of all cases, each with the place of its case and its sign.
    spells: Vec<(usize, [i32; 2], f64)>,
    /// For each step in which a case is infected, the places of the cases that transmit in it, and
    /// their weights in each product of the first two bases.
    sources: Vec<(Vec<usize>, Vec<f64>)>,
}

impl Tables {
    pub(crate) fn new(
        data: &Data,
        cases: &[Case],
        targets: &Targets,
        bases: &Bases,
        classes: StepClasses,
    ) -> Result<Self> {
        let of_case = |(place, case)| {
            data.spells_of_case(place, case).map(move |(spell, sign)| (place, spell, sign))
        };
        let spells = cases.iter().enumerate().flat_map(of_case).collect();
        let mut builder =
            Builder { data, cases, targets, bases, classes, spells, sources: Vec::new() };
        builder.list_sources();
        if !data.has_hidden {
            progress::begin("summing the pairs of each case", Some(cases.len() as u64));
        }
        let tasks =
            (0..cases.len().max(1)).step_by(TASK).map(|first| first..cases.len().min(first + TASK));
        let mut parts = try_map(tasks, |places| builder.part(places))?.into_iter();
        let mut tables = parts.next().expect("there is at least one task");
        for part in parts {
            tables.escapes.iter_mut().zip(&part.escapes).for_each(|(sum, own)| add(sum, 1.0, own));
            let offset = tables.moments.len();
            tables.infections.extend(
                part.infections
                    .into_iter()
                    .map(|one| Infection { start: one.start + offset, ..one }),
            );
            tables.moments.extend(part.moments);
        }
        Ok(tables)
    }

    /// The sum of the hazards of all escapes, and its error. The `rows` have a coefficient for each
    /// product of the three bases.
    pub(crate) fn escapes(&self, kernel: &Polynomials, rows: &[f64]) -> [f64; 2] {
        combined(kernel, 0, self.escapes.chunks(self.pieces), rows)
    }

    /// The hazard on the case at this `place` in the step of its infection if its susceptibility is
    /// 1, and its error. The `rows` have a coefficient for each product of the first two bases.
    #[inline]
    pub(crate) fn hazard(&self, place: usize, kernel: &Polynomials, rows: &[f64]) -> [f64; 2] {
        let Infection { first, pieces, start } = self.infections[place];
        combined(
            kernel,
            first,
            (0..rows.len()).map(|row| &self.moments[start + row * pieces..][..pieces]),
            rows,
        )
    }
}

#[inline]
fn combined<'a>(
    kernel: &Polynomials,
    first: usize,
    rows: impl Iterator<Item = &'a [Moments]>,
    coefficients: &[f64],
) -> [f64; 2] {
    rows.zip(coefficients).fold([0.0; 2], |[sum, error], (row, coefficient)| {
        let own = kernel.sum(first, row);
        [sum + coefficient * own[0], error + coefficient * own[1]]
    })
}

impl Builder<'_> {
    fn list_sources(&mut self) {
        let Self { data, cases, bases: [infectivity, factors, _], .. } = *self;
        let mut has_infection = vec![false; data.steps()];
        cases
            .iter()
            .filter(|case| case.infected > data.since)
            .for_each(|case| has_infection[data.slot(case.infected)] = true);
        self.sources = vec![Default::default(); data.steps()];
        for (place, case) in cases.iter().enumerate() {
            let steps = case.transmitting(data.since, data.now);
            for step in steps.filter(|step| {
                has_infection[data.slot(*step)] && data.holds_hosts(case.point, *step)
            }) {
                let ((places, weights), class) =
                    (&mut self.sources[data.slot(step)], self.classes.of(data, case, step));
                places.push(place);
                for own in infectivity
                    .vectors
                    .iter()
                    .map(|classes| data.infectivity.at(case.point, classes))
                {
                    weights.extend(factors.vectors.iter().map(|all| own * all[class]));
                }
            }
        }
    }

    /// The tables of the cases at some `places`.
    fn part(&self, places: Range<usize>) -> Result<Tables> {
        let (pieces, sources) =
            (self.targets.basis.len(), self.bases[0].len() * self.bases[1].len());
        let escapes = vec![[0.0; TERMS]; sources * self.targets.width()];
        let mut tables = Tables { escapes, pieces, infections: Vec::new(), moments: Vec::new() };
        let mut scratch = Scratch::default();
        for place in places {
            checkpoint()?;
            self.add_escapes(place, &mut tables, &mut scratch)?;
            self.add_infection(place, &mut tables, &mut scratch)?;
            progress::advance(u64::from(!self.data.has_hidden));
        }
        Ok(tables)
    }

    /// Adds the escapes from the case at this `place`.
    fn add_escapes(&self, place: usize, tables: &mut Tables, scratch: &mut Scratch) -> Result<()> {
        let Self { data, cases, targets, bases: [infectivity, factors, susceptibility], .. } =
            *self;
        let Scratch { rows, running, others, weights, coordinates } = scratch;
        let (case, steps) = (&cases[place], cases[place].transmitting(data.since, data.now));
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
            |shared, of_targets, (first, moments)| {
                for (vector, row) in rows.chunks_mut(targets.width()).enumerate() {
                    let (weight, row) =
                        (during(&shared, vector), &mut row[of_targets * tables.pieces + first..]);
                    row.iter_mut().zip(moments).for_each(|(sum, own)| add(sum, weight, own));
                }
            },
        )?;
        others.clear();
        weights.clear();
        for &(other, [first, last], sign) in &self.spells {
            let shared = first.max(steps.start)..(last + 1).min(steps.end);
            if !shared.is_empty() && other != place {
                let point = cases[other].point;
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
        for (classes, sums) in infectivity.vectors.iter().zip(tables.escapes.chunks_mut(rows.len()))
        {
            let weight = data.infectivity.at(case.point, classes);
            sums.iter_mut().zip(&*rows).for_each(|(sum, own)| add(sum, weight, own));
        }
        Ok(())
    }

    /// Adds the infection of the case at this `place`.
    fn add_infection(
        &self,
        place: usize,
        tables: &mut Tables,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Self { data, cases, targets, .. } = *self;
        let Scratch { rows, coordinates, .. } = scratch;
        let (case, mut infection) =
            (&cases[place], Infection { first: 0, pieces: 0, start: tables.moments.len() });
        let sources = (case.infected > data.since).then(|| &self.sources[data.slot(case.infected)]);
        if let Some((sources, weights)) = sources.filter(|(sources, _)| !sources.is_empty()) {
            let from = sources.iter().map(|source| &data.places[cases[*source].point as usize]);
            targets.basis.locate(
                data.index.space(),
                (&data.places[case.point as usize], End::Target),
                from,
                coordinates,
            )?;
            rows.clear();
            rows.resize(weights.len() / sources.len() * tables.pieces, [0.0; TERMS]);
            deposit(rows, coordinates, weights);
            let pieces = coordinates.iter().map(|pair| pair.piece);
            infection.first = pieces.clone().min().unwrap_or(0);
            infection.pieces = pieces.max().unwrap_or(0) + 1 - infection.first;
            rows.chunks(tables.pieces)
                .for_each(|row| tables.moments.extend(&row[infection.first..][..infection.pieces]));
        }
        tables.infections.push(infection);
        Ok(())
    }
}

#[derive(Default)]
struct Scratch {
    rows: Vec<Moments>,
    running: Vec<f64>,
    others: Vec<u32>,
    weights: Vec<f64>,
    coordinates: Vec<Coordinate>,
}

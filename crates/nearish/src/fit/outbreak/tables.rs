//! The kernel's part of the likelihood of some cases, summed in the bases of kernels and of weights.

use super::case::Case;
use super::data::Data;
use super::infections::{Infection, Infections};
use super::rates::StepClasses;
use super::targets::Targets;
use crate::fit::basis::clusters::{Point, point};
use crate::fit::basis::distances::{Moments, Polynomials};
use crate::fit::basis::weights::WeightBasis;
use crate::{Result, progress};

/// The bases for the infectivity, for the factors of a case's steps, and for the susceptibility.
pub(crate) type Bases = [WeightBasis; 3];

#[derive(Clone)]
pub(crate) struct Tables {
    /// The moments of all escapes, with a row for each product of the three bases.
    escapes: Vec<Moments>,
    pieces: usize,
    infections: Infections,
}

/// What the tables are made from.
#[derive(Clone, Copy)]
pub(super) struct Builder<'a> {
    pub(super) data: &'a Data<'a>,
    pub(super) cases: &'a [Case],
    pub(super) targets: &'a Targets,
    pub(super) bases: &'a Bases,
    pub(super) classes: StepClasses,
}

impl Builder<'_> {
    pub(super) fn build(self) -> Result<Tables> {
        if !self.data.has_hidden {
            progress::begin("summing the pairs of each case", Some(2 * self.cases.len() as u64));
        }
        let pieces = self.targets.basis.len();
        Ok(Tables { escapes: self.escapes()?, pieces, infections: self.infections()? })
    }

    /// The cases of one task. The tasks' sums are added in order, whatever the threads. Each task
    /// computes the multipoles that it needs, so there are few tasks if there are clusters.
    pub(super) fn task_size(&self) -> usize {
        let share = self.targets.basis.far().map_or(0, |_| self.cases.len().div_ceil(8));
        share.max(512)
    }

    pub(super) fn count_case(&self) {
        progress::advance(u64::from(!self.data.has_hidden));
    }

    /// The coordinates of the case at a `place`.
    pub(super) fn point_of(&self, place: usize) -> Point {
        point(&self.data.places[self.cases[place].point as usize])
    }

    /// The weights of a `case` in one `step` of its transmission, for each product of the first two bases.
    pub(super) fn strengths(&self, case: &Case, step: i32) -> impl Iterator<Item = f64> {
        let Self { data, bases: [infectivity, factors, _], .. } = *self;
        let (class, point) = (self.classes.of(data, case, step), case.point);
        infectivity.vectors.iter().flat_map(move |classes| {
            let own = data.infectivity.at(point, classes);
            factors.vectors.iter().map(move |all| own * all[class])
        })
    }
}

impl Tables {
    /// The sum of the hazards of all escapes, and its error. The `rows` have a coefficient for each
    /// product of the three bases.
    pub(crate) fn escapes(&self, kernel: &Polynomials, rows: &[f64]) -> [f64; 2] {
        combined(kernel, 0, self.escapes.chunks(self.pieces), rows)
    }

    /// The hazard on the case at this `place` in the step of its infection if its susceptibility is
    /// 1, and its error. The `rows` have a coefficient for each product of the first two bases.
    #[inline]
    pub(crate) fn hazard(&self, place: usize, kernel: &Polynomials, rows: &[f64]) -> [f64; 2] {
        let Infection { first, pieces, part, start } = self.infections.cases[place];
        let moments = &self.infections.parts[part][start..];
        combined(kernel, first, (0..rows.len()).map(|row| &moments[row * pieces..][..pieces]), rows)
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

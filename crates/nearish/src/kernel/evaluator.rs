//! The exact values of a kernel, without the tables that sampling needs.

use super::formula::Formula;
use super::interval::Interval;
use super::{Curve, Kernel, expression};
use crate::space::Place;
use crate::{Error, Index, Result, Space};

/// A kernel among the points of one index.
#[derive(Clone)]
pub(crate) struct Evaluator {
    curve: Curve,
    has_offsets: bool,
    /// Whether interval arithmetic gives its exact range, as it does if d occurs only once.
    has_tight_ranges: bool,
}

impl Evaluator {
    pub(crate) fn new(kernel: &Kernel, index: &Index) -> Result<Self> {
        expression::check_units("kernel", kernel.has_units, index.space())?;
        kernel.check_offsets(index.space(), index.dimension())?;
        let curve = kernel.among(index.len())?;
        let has_tight_ranges =
            matches!(&curve, Curve::Formula(formula) if formula.count(&Formula::Distance) <= 1);
        Ok(Self { curve, has_offsets: kernel.axes() > 0, has_tight_ranges })
    }

    pub(crate) fn has_offsets(&self) -> bool {
        self.has_offsets
    }

    /// The values at some `distances`, for a kernel without offsets.
    pub(crate) fn of_distances(&self, distances: &[f64]) -> Result<Vec<f64>> {
        let mut values = vec![0.0; distances.len()];
        self.curve.evaluate([distances, &[], &[], &[]], &mut values).map(|()| values)
    }

    /// The value for each of some `pairs` of a source and a target.
    pub(crate) fn of_pairs<'a>(
        &self,
        space: &Space,
        pairs: impl Iterator<Item = [&'a Place; 2]>,
    ) -> Result<Vec<f64>> {
        let mut columns = <[Vec<f64>; 4]>::default();
        for [source, target] in pairs {
            let distance = space.between(source, target);
            columns[0].push(distance);
            if self.has_offsets {
                columns[1..]
                    .iter_mut()
                    .zip(space.offsets(source, target, distance))
                    .for_each(|(column, x)| column.push(x));
            }
        }
        self.of_columns(&columns)
    }

    /// The value for each row of some `columns`: the distances, and any offsets.
    pub(crate) fn of_columns(&self, columns: &[Vec<f64>; 4]) -> Result<Vec<f64>> {
        let mut values = vec![0.0; columns[0].len()];
        if !values.is_empty() {
            self.curve.evaluate(columns.each_ref().map(|column| &column[..]), &mut values)?;
        }
        Ok(values)
    }

    /// The value for one pair.
    pub(crate) fn of_pair(
        &self,
        space: &Space,
        pair @ [source, target]: [&Place; 2],
    ) -> Result<f64> {
        let Curve::Formula(formula) = &self.curve else {
            return self.of_pairs(space, [pair].into_iter()).map(|values| values[0]);
        };
        let distance = space.between(source, target);
        let [x, y, z] =
            if self.has_offsets { space.offsets(source, target, distance) } else { [0.0; 3] };
        match formula.of(&[distance, x, y, z]) {
            value if value.is_nan() => Err(Error::NotANumber { distance }),
            value => Ok(value.max(0.0)),
        }
    }

    /// How far the kernel may go beyond some `samples` of it within a range of distances, as it does
    /// at a narrow spike.
    pub(crate) fn unseen(&self, [low, high]: [f64; 2], samples: &[f64]) -> f64 {
        let Curve::Formula(formula) = &self.curve else { return 0.0 };
        let Some(range) = formula.over(Interval { low, high }) else { return f64::INFINITY };
        let least = samples.iter().copied().fold(f64::INFINITY, f64::min);
        let most = samples.iter().copied().fold(0.0, f64::max);
        // Where d occurs several times, the range is too wide, and only a gross excess counts.
        let slack = if self.has_tight_ranges { 1.0 + 1e-12 } else { 4.0 };
        let below = if self.has_tight_ranges { least / slack - range.low.max(0.0) } else { 0.0 };
        (range.high - slack * most).max(below).max(0.0)
    }
}

impl Kernel {
    /// Fails if it uses an offset that points of this `dimension` in this `space` do not have.
    pub(super) fn check_offsets(&self, space: &Space, dimension: usize) -> Result<()> {
        if self.axes() <= space.offset_axes(dimension) {
            return Ok(());
        }
        let (offset, name) = (["dx", "dy", "dz"][self.axes() - 1], space.name());
        Err(Error::parameter(
            "kernel",
            format!("there is no {offset} in {dimension}-dimensional {name} space"),
        ))
    }
}

//! Pairs of places that wait for the kernel's exact value.

use super::Table;
use crate::engine::{Hit, Source};
use crate::simd::{LANES, Lanes};
use crate::space::{Place, euclidean, padded};
use crate::{Result, Space};

/// The distances of some pairs, and their offsets if the kernel has any. They share one call of the
/// kernel, which may be in another language.
#[derive(Default)]
pub(crate) struct Separations {
    columns: [Vec<f64>; 4],
    values: Vec<f64>,
}

impl Separations {
    /// Adds 16 pairs by their `distances` and their two `offsets`.
    #[inline(always)]
    pub(crate) fn push_lanes(&mut self, distances: &Lanes, offsets: &[Lanes; 2]) {
        let columns = [distances, &offsets[0], &offsets[1], &[0.0; LANES]];
        self.columns
            .iter_mut()
            .zip(columns)
            .for_each(|(column, lanes)| column.extend_from_slice(lanes));
    }

    /// Adds the pair of a querying place and a candidate's place.
    #[inline(always)]
    pub(crate) fn push(&mut self, table: &Table, from: &Place, to: &Place) {
        if table.has_offsets() && !matches!(table.space, Space::Sphere) {
            // Their lengths are worked out together when they are drained, in vector lanes.
            let [from, to] = table.ends(from, to);
            let all = self.columns[1..].iter_mut().zip(table.space.offsets(from, to, f64::NAN));
            all.for_each(|(column, x)| column.push(x));
        } else if table.has_offsets() {
            let all = self.columns.iter_mut().zip(table.separation(from, to));
            all.for_each(|(column, x)| column.push(x));
        } else {
            self.columns[0].push(table.space.between(from, to));
        }
    }

    /// Adds the pairs of some `hits`. `target` gives the place at a position.
    ///
    /// The most common case has a loop without branches, which saves 8% of a draw with a fixed count.
    #[inline(always)]
    pub(crate) fn extend(
        &mut self,
        table: &Table,
        sources: &[Source],
        hits: &[Hit],
        target: impl Fn(usize) -> Place,
    ) {
        let pairs =
            hits.iter().map(|hit| (&sources[hit.source()].place, target(hit.target() as usize)));
        match table.space {
            Space::Euclidean if !table.has_offsets() => {
                self.columns[0].extend(
                    pairs.map(|(from, to)| euclidean::squared::<3>(from, &padded(&to)).sqrt()),
                );
            }
            _ => pairs.for_each(|(from, to)| self.push(table, from, &to)),
        }
    }

    /// Returns the distance and the kernel's value for each pair, and empties the list.
    pub(crate) fn drain(&mut self, table: &Table) -> Result<impl Iterator<Item = [f64; 2]>> {
        let [distances, x, y, z] = &mut self.columns;
        let offsets = x.iter().zip(&*y).zip(&*z).skip(distances.len());
        distances.extend(offsets.map(|((x, y), z)| (x * x + y * y + z * z).sqrt()));
        self.values.resize(self.columns[0].len(), 0.0);
        if !self.values.is_empty() {
            table
                .curve
                .evaluate(self.columns.each_ref().map(|column| &column[..]), &mut self.values)?;
        }
        self.columns[1..].iter_mut().for_each(Vec::clear);
        Ok(self.columns[0].drain(..).zip(&self.values).map(|(distance, value)| [distance, *value]))
    }
}

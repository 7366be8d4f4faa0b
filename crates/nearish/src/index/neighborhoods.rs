//! The result of a batch of queries.

use std::ops::Range;

use crate::engine::{Hit, by_source};

/// Consecutive neighborhoods of a batch, as the rows of a sparse matrix.
///
/// With R draws for each query, row `q * R + r` is draw `r` of query `q`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Neighborhoods {
    first: usize,
    offsets: Vec<usize>,
    ids: Vec<u32>,
}

impl Neighborhoods {
    pub(super) fn starting_at(first: usize) -> Self {
        Self { first, offsets: vec![0], ids: Vec::new() }
    }

    /// The numbers of the rows that are here.
    pub fn rows(&self) -> Range<usize> {
        self.first..self.first + self.offsets.len() - 1
    }

    /// The neighbors in each row in turn, in no particular order within a row.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.offsets.windows(2).map(|ends| &self.ids[ends[0]..ends[1]])
    }

    /// The compressed sparse rows: where each row starts and the last ends, and all neighbors.
    pub fn into_csr(self) -> (Vec<usize>, Vec<u32>) {
        (self.offsets, self.ids)
    }

    /// A row for each of some `sources`, from their `hits`.
    pub(super) fn of(sources: usize, hits: &[Hit]) -> Self {
        let (offsets, ids) = by_source(sources, hits, |number| hits[number].target());
        Self { first: 0, offsets, ids }
    }

    /// These `rows`, of which the first has the number `first`.
    pub(super) fn of_rows(first: usize, rows: &[&[u32]]) -> Self {
        let mut end = 0;
        let ends = rows.iter().map(|row| {
            end += row.len();
            end
        });
        Self { first, offsets: std::iter::once(0).chain(ends).collect(), ids: rows.concat() }
    }

    pub(super) fn row(&self, number: usize) -> &[u32] {
        &self.ids[self.offsets[number]..self.offsets[number + 1]]
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.offsets) + size_of_val(&*self.ids)
    }

    /// Adds the rows that follow.
    pub(super) fn append(&mut self, next: &Self) {
        let before = self.ids.len();
        self.offsets.extend(next.offsets[1..].iter().map(|offset| before + offset));
        self.ids.extend_from_slice(&next.ids);
    }
}

//! The cells that a mask or an alpha band marks as empty.

use std::collections::HashMap;
use std::ops::Range;

use nearish::internal::ensure_memory;

use crate::Result;

/// For each row that has any, its runs of empty cells.
#[derive(Default)]
pub(super) struct Mask {
    rows: HashMap<u32, Vec<Range<u32>>>,
    runs: u64,
}

impl Mask {
    /// Takes the values of consecutive cells of one row, of which 0 marks an empty one.
    pub(super) fn add(
        &mut self,
        row: u32,
        first_column: u32,
        values: impl Iterator<Item = f64>,
    ) -> Result<()> {
        let runs = self.rows.entry(row).or_default();
        let before = runs.len();
        for (column, _) in (first_column..).zip(values).filter(|(_, value)| *value == 0.0) {
            match runs.last_mut() {
                Some(run) if run.end == column => run.end += 1,
                _ => runs.push(column..column + 1),
            }
        }
        self.runs += (runs.len() - before) as u64 + 1;
        Ok(ensure_memory(|| "holding the raster's mask".into(), 32 * self.runs)?)
    }

    /// Whether each cell of a `row` is empty, from `first_column` on.
    pub(super) fn cells(&self, row: u32, first_column: u32) -> impl Iterator<Item = bool> {
        let runs = self.rows.get(&row).map_or(&[][..], |runs| runs);
        let mut runs =
            runs[runs.partition_point(|run| run.end <= first_column)..].iter().peekable();
        (first_column..).map(move |column| {
            runs.next_if(|run| run.end <= column);
            runs.peek().is_some_and(|run| run.contains(&column))
        })
    }
}

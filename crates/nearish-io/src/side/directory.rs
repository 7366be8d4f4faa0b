//! The points that a side table can name.

use std::collections::HashMap;

use crate::error::quoted;
use crate::{Ids, grouped};

/// Finds points by their ids if they have any, and otherwise by their numbers.
pub(super) struct Directory<'a> {
    /// The number of each id, unless several points have it.
    numbers: Option<HashMap<&'a str, Option<u32>>>,
    /// Whether the ids are the numbers of rows.
    are_rows: bool,
    len: usize,
}

impl<'a> Directory<'a> {
    pub(super) fn new(ids: Option<&'a Ids>, len: usize) -> Self {
        let numbers = ids.map(|ids| {
            let mut numbers = HashMap::with_capacity(len);
            for (id, number) in ids.iter().zip(0..) {
                numbers.entry(id.trim()).and_modify(|known| *known = None).or_insert(Some(number));
            }
            numbers
        });
        Self { numbers, are_rows: ids.and_then(Ids::rows).is_some(), len }
    }

    pub(super) fn find(&self, name: &str) -> Result<u32, String> {
        let (name, shown) = (name.trim(), quoted(name));
        // Our own tables put an apostrophe before a name that a spreadsheet would take for a formula.
        let look_up = |numbers: &HashMap<&str, Option<u32>>| {
            numbers.get(name).or_else(|| numbers.get(name.strip_prefix('\'')?)).copied()
        };
        match self.numbers.as_ref().map(look_up) {
            Some(Some(Some(number))) => Ok(number),
            Some(Some(None)) => Err(format!("several points have the id {shown}\nhint: leave out --id-column, and give row numbers from 0")),
            Some(None) if self.are_rows => Err(format!("row {shown} is not among those that were read\nhint: rows count from 0, and --skip-incomplete and --bbox leave some out")),
            Some(None) => Err(format!("no point has the id {shown}\nhint: write it as the --id-column does")),
            None => name.parse::<f64>().ok().filter(|x| x.fract() == 0.0 && (0.0..self.len as f64).contains(x)).map(|x| x as u32).ok_or_else(|| {
                let count = grouped(self.len);
                format!("there is no point {shown}\nhint: the {count} points are numbered from 0; to use names, pass --id-column")
            }),
        }
    }
}

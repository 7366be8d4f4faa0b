//! The numbers in the rows of a table, of which some may be left out.

use super::{Request, TOTALS, Table, Weight};
use crate::crs::Crs;
use crate::{Error, Ids, Nodata, Notes, Options, Result, grouped};

/// The numbers of a table: in each row the coordinates, and then the columns of each weight.
pub(super) struct Rows<'a> {
    name: &'a str,
    table: &'a dyn Table,
    request: &'a Request,
    numbers: Vec<f64>,
    /// The number of rows in the table.
    count: usize,
    /// The row of the table that each one is, if some have been left out.
    kept: Option<Vec<u32>>,
}

impl<'a> Rows<'a> {
    /// All rows of the `table` in the file `name`, from the `numbers` that a `request` has got.
    pub(super) fn new(
        name: &'a str,
        table: &'a dyn Table,
        request: &'a Request,
        numbers: Vec<f64>,
    ) -> Self {
        Self {
            name,
            table,
            count: numbers.len() / request.numbers.len(),
            request,
            numbers,
            kept: None,
        }
    }

    pub(super) fn iter(&self) -> std::slice::ChunksExact<'_, f64> {
        self.numbers.chunks_exact(self.request.numbers.len())
    }

    fn origin(&self, row: usize) -> usize {
        self.kept.as_ref().map_or(row, |kept| kept[row] as usize)
    }

    /// How a user finds a `row` within its file.
    pub(super) fn place(&self, row: usize) -> String {
        self.table.locate(self.origin(row))
    }

    fn locate(&self, row: usize) -> String {
        format!("{}, {}", self.name, self.place(row))
    }

    /// An error about one `row`. The `hint` gives way to a likelier cause, if the table knows one.
    pub(super) fn fault(&self, row: usize, problem: &str, hint: Option<String>) -> Error {
        let error = Error::data(self.locate(row), problem);
        let hint = if self.table.is_total(self.origin(row)) { Some(TOTALS.into()) } else { hint };
        hint.into_iter().fold(error, Error::hint)
    }

    /// Leaves out the rows that have one of the marks for `nodata`. A negative number marks only a
    /// weight or a count, which follow so many `coordinates`.
    pub(super) fn drop_marked(&mut self, nodata: &[Nodata], coordinates: usize, notes: &mut Notes) {
        let is_marked = |row: &[f64], mark: &Nodata| match mark {
            Nodata::Value(value) => row.contains(value),
            Nodata::Negative => row[coordinates..].iter().any(|weight| *weight < 0.0),
        };
        if !nodata.is_empty() {
            let all = grouped(self.iter().len());
            let left_out =
                grouped(self.retain(|row| !nodata.iter().any(|mark| is_marked(row, mark))));
            notes.note(format!(
                "{left_out} of its {all} rows have a value of --nodata, and are left out"
            ));
        }
    }

    /// Keeps the rows that are `wanted`, and returns how many others there were.
    fn retain(&mut self, wanted: impl Fn(&[f64]) -> bool) -> usize {
        let (stride, before) = (self.request.numbers.len(), self.iter().len());
        let rows: Vec<usize> = (0..before)
            .zip(self.iter())
            .filter(|(_, row)| wanted(row))
            .map(|(number, _)| number)
            .collect();
        if rows.len() < before {
            self.kept = Some(rows.iter().map(|&row| self.origin(row) as u32).collect());
            rows.iter().enumerate().for_each(|(to, from)| {
                self.numbers.copy_within(from * stride..(from + 1) * stride, to * stride)
            });
            self.numbers.truncate(rows.len() * stride);
        }
        before - rows.len()
    }

    /// Refuses a row that lacks a number, or leaves all such rows out.
    pub(super) fn close_gaps(&mut self, options: &Options, notes: &mut Notes) -> Result<()> {
        let Some(gap) = self.numbers.iter().position(|x| x.is_nan()) else {
            return Ok(());
        };
        let columns = &self.request.numbers;
        if !options.skip_incomplete {
            let problem =
                format!("{} is empty", self.table.header().label(columns[gap % columns.len()]));
            let hint = "fill it in, or pass --skip-incomplete to leave out such rows";
            return Err(self.fault(gap / columns.len(), &problem, Some(hint.into())));
        }
        let all = grouped(self.iter().len());
        let left_out = grouped(self.retain(|row| !row.iter().any(|x| x.is_nan())));
        notes.note(format!(
            "{left_out} of its {all} rows lack a coordinate or a weight, and are left out"
        ));
        Ok(())
    }

    /// Keeps the rows in a box, which is in degrees if the points are `geographic`.
    pub(super) fn cut(&mut self, bbox: &[f64], crs: Option<&Crs>, geographic: bool) -> Result<()> {
        let &[west, south, east, north] = bbox else { return Ok(()) };
        let width = if geographic && east < west { east + 360.0 - west } else { east - west };
        self.retain(|row| {
            // A point that is off the Earth stays, to be reported.
            crs.map_or(Some([row[0], row[1]]), |crs| crs.to_degrees([row[0], row[1]])).is_none_or(
                |[x, y]| {
                    let across = if geographic { (x - west).rem_euclid(360.0) } else { x - west };
                    (0.0..=width).contains(&across) && (south..=north).contains(&y)
                },
            )
        });
        match self.numbers.is_empty() {
            true => Err(Error::data(self.name, "--bbox holds none of its points")
                .hint("`nearish info` shows its bounds")),
            false => Ok(()),
        }
    }

    /// The values of each of the `weights`, whose columns follow so many `coordinates`.
    pub(super) fn weights(&self, weights: &[Weight], coordinates: usize) -> Result<Vec<Vec<f64>>> {
        let (numbers, stride, mut first) = (&self.numbers, self.request.numbers.len(), coordinates);
        let kept = &self.kept;
        let values = |weight: &Weight| {
            let start = first;
            first += weight.columns.len();
            weight.values(
                self.iter().len(),
                |row, slot| numbers[row * stride + start + slot],
                |row| kept.as_ref().map_or(row, |kept| kept[row] as usize),
                |row| self.locate(row),
            )
        };
        weights.iter().map(values).collect()
    }

    /// Takes out the first so many numbers of each row, which are its coordinates.
    pub(super) fn take_coordinates(&mut self, dimension: usize) -> Vec<f64> {
        match self.request.numbers.len() == dimension {
            true => std::mem::take(&mut self.numbers),
            false => self.iter().flat_map(|row| &row[..dimension]).copied().collect(),
        }
    }

    /// Those of the `ids` of all rows whose rows have been kept.
    pub(super) fn kept_ids(&self, ids: Ids) -> Ids {
        match &self.kept {
            Some(kept) => kept.iter().map(|&row| ids.get(row as usize)).collect(),
            None => ids,
        }
    }

    /// The numbers of the rows as their names, if some have been left out.
    pub(super) fn numbers_as_ids(&self) -> Option<Ids> {
        self.kept.clone().map(|kept| Ids::of_rows(kept, self.count))
    }
}

//! Tables with a column for each parameter, and a row for each run.

use super::{Origin, SideReader, SideSource};
use crate::{Error, Result};

const SHAPE: &str =
    "parameters are a table with their names in its header, and a row of numbers for each run";

/// The values of some parameters in each of some rows.
#[derive(Clone, Debug)]
pub struct ParameterTable {
    origin: Origin,
    /// The name and the values of each column of numbers.
    pub columns: Vec<(String, Vec<f64>)>,
    /// The name of each other column, and the error that it causes if it is used.
    pub unusable: Vec<(String, String)>,
    /// The number of rows, which is at least 1.
    pub rows: usize,
}

impl ParameterTable {
    /// How a user finds a `row`.
    pub fn locate(&self, row: usize) -> String {
        self.origin.locate(row)
    }
}

impl SideReader<'_> {
    /// Reads a table of parameters.
    pub fn parameters(&mut self, source: &SideSource) -> Result<ParameterTable> {
        let (mut table, origin) = self.open(source, &[], SHAPE)?;
        let (mut columns, mut unusable) = (Vec::new(), Vec::new());
        for (column, name) in table.found_names().into_iter().enumerate() {
            let values = table.numbers(column).and_then(|values| {
                match values.iter().position(|x| !x.is_finite()) {
                    Some(row) => Err(table
                        .fault(row, format!("{} has no finite number", table.label(column)))
                        .hint("fill it in, or delete the row")),
                    None => Ok(values),
                }
            });
            if columns.iter().any(|(known, _)| *known == name) {
                return Err(Error::data(
                    table.name(),
                    format!("several columns are named {name:?}"),
                )
                .hint(SHAPE));
            }
            match values {
                Ok(values) => columns.push((name, values)),
                Err(error) => unusable.push((name, error.to_string())),
            }
        }
        let rows = if table.names().is_empty() { 0 } else { table.texts(0)?.iter().len() };
        if rows == 0 || table.names().iter().all(|name| name.parse::<f64>().is_ok()) {
            return Err(
                Error::data(table.name(), "it needs a header and at least one row").hint(SHAPE)
            );
        }
        self.close(table);
        Ok(ParameterTable { origin, columns, unusable, rows })
    }
}

//! The first cases of an outbreak, by the names or the numbers of their points.

use std::path::Path;

use super::{SideReader, SideSource};
use crate::{Error, Result};

const SHAPE: &str = "first cases are a table with a header: the column point, and perhaps step";

/// First cases as a user gives them.
#[derive(Clone, Debug)]
pub enum FirstCases {
    /// A table with the column `point`, and perhaps `step`.
    Table(SideSource),
    /// Points that are there from the start.
    Listed(Vec<String>),
}

impl FirstCases {
    /// A file if `text` names one, and otherwise a list with commas.
    pub fn from_flag(text: &str) -> Self {
        let path = Path::new(text);
        let is_table = path.extension().is_some_and(|end| {
            ["csv", "tsv", "txt", "xlsx", "parquet"].iter().any(|known| end == *known)
        });
        match is_table || text == "-" || (path.exists() && !path.is_dir()) {
            true => Self::Table(SideSource::File(path.to_owned())),
            false => Self::Listed(text.split(',').map(String::from).collect()),
        }
    }
}

impl SideReader<'_> {
    /// The number and the step of each of some first `cases`. Runs begin after the step `now`.
    pub fn first_cases(&mut self, cases: &FirstCases, now: u32) -> Result<Vec<(u32, u32)>> {
        let source = match cases {
            FirstCases::Table(source) => source,
            FirstCases::Listed(names) => {
                let cases = names.iter().map(|name| Ok((self.directory().find(name)?, now)));
                let refuse = |problem: String| Error::usage(format!("--first-cases: {problem}"));
                return cases.collect::<Result<_, _>>().map_err(refuse);
            }
        };
        let (mut table, _) = self.open(source, &["point"], SHAPE)?;
        let points = self.points(&mut table, SHAPE)?;
        let column = table.find(&["step", "date"])?;
        let steps = self.steps(&mut table, &Vec::from_iter(column))?.pop();
        let case = |(row, point): (usize, u32)| match steps
            .as_ref()
            .map_or(Some(now as i32), |all| all[row])
        {
            None => Err(table
                .fault(row, "its step is empty")
                .hint(format!("write {now} for a case that is there from the start"))),
            Some(step) if step >= now as i32 => Ok((point, step as u32)),
            Some(step) => Err(table.fault(
                row,
                format!("the step must be a whole number from {now} to 10,000,000, not {step}"),
            )),
        };
        let cases = points.into_iter().enumerate().map(case).collect::<Result<_>>()?;
        let columns = table.names();
        if steps.is_none() && columns.len() > 1 {
            let columns = columns.join(", ");
            table.notes.warn(format!(
                "it has no column step, so that is {now} in every row; its columns are {}",
                columns.escape_debug()
            ));
        }
        self.close(table);
        Ok(cases)
    }
}

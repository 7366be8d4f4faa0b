//! The first cases of an outbreak, by the names or the numbers of their points.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::error::quoted;
use crate::input::Input;
use crate::table::SideTable;
use crate::{Error, Ids, Notes, Options, Result, grouped};

/// First cases as a user gives them.
#[derive(Clone, Debug)]
pub enum FirstCases {
    /// A table with the column `point`, and perhaps `step`.
    File(PathBuf),
    /// Points, each with its step.
    Listed(Vec<(String, u32)>),
}

/// Finds points by their ids if they have any, and otherwise by their numbers.
struct Directory<'a> {
    /// The number of each id, unless several points have it.
    numbers: Option<HashMap<&'a str, Option<u32>>>,
    /// Whether the ids are the numbers of rows.
    are_rows: bool,
    len: usize,
}

impl<'a> Directory<'a> {
    fn new(ids: Option<&'a Ids>, len: usize) -> Self {
        let numbers = ids.map(|ids| {
            let mut numbers = HashMap::with_capacity(len);
            for (id, number) in ids.iter().zip(0..) {
                numbers.entry(id.trim()).and_modify(|known| *known = None).or_insert(Some(number));
            }
            numbers
        });
        Self { numbers, are_rows: ids.and_then(Ids::rows).is_some(), len }
    }

    fn find(&self, name: &str) -> Result<u32, String> {
        let (name, shown) = (name.trim(), quoted(name));
        match self.numbers.as_ref().map(|numbers| numbers.get(name)) {
            Some(Some(Some(number))) => Ok(*number),
            Some(Some(None)) => Err(format!("several points have the id {shown}\nhint: leave out --id-column, and give row numbers from 0")),
            Some(None) if self.are_rows => Err(format!("row {shown} is not among those that were read\nhint: rows count from 0, and --skip-incomplete and --bbox leave some out")),
            Some(None) => Err(format!("no point has the id {shown}\nhint: write it as the --id-column does")),
            None => name.parse().ok().filter(|number| (*number as usize) < self.len).ok_or_else(|| {
                let count = grouped(self.len);
                format!("there is no point {shown}\nhint: the {count} points are numbered from 0; to use names, pass --id-column")
            }),
        }
    }
}

impl FirstCases {
    /// A file if `text` names one, and otherwise a list with commas.
    pub fn from_flag(text: &str) -> Self {
        let path = Path::new(text);
        let is_table = path.extension().is_some_and(|end| {
            ["csv", "tsv", "txt", "xlsx", "parquet"].iter().any(|known| end == *known)
        });
        match is_table || text == "-" || (path.exists() && !path.is_dir()) {
            true => Self::File(path.to_owned()),
            false => Self::Listed(text.split(',').map(|name| (name.to_owned(), 0)).collect()),
        }
    }

    /// The number and the step of each, among `len` points with these `ids`. A file has the
    /// encoding of the `options`.
    pub fn resolve(
        &self,
        ids: Option<&Ids>,
        len: usize,
        options: &Options,
    ) -> Result<(Vec<(u32, u32)>, Notes)> {
        let directory = Directory::new(ids, len);
        let path = match self {
            Self::File(path) => path,
            Self::Listed(all) => {
                let cases = all.iter().map(|(name, step)| Ok((directory.find(name)?, *step)));
                let refuse = |problem: String| Error::usage(format!("--first-cases: {problem}"));
                return Ok((cases.collect::<Result<_, _>>().map_err(refuse)?, Notes::default()));
            }
        };
        let shape = "first cases are a table with a header: the column point, and perhaps step";
        let Options { encoding, decimal, guard, .. } = options.clone();
        let options = Options {
            columns: Some(vec!["point".into()]),
            encoding,
            decimal,
            guard,
            ..Options::default()
        };
        let mut input = Input::open_data(path, &options).map_err(|error| error.hint(shape))?;
        let mut table = SideTable::open(&mut input, &options).map_err(|error| error.hint(shape))?;
        let names = table.texts(table.find("point").map_err(|error| error.hint(shape))?)?;
        if names.iter().len() == 0 {
            input.notes.warn("it has a header and no rows");
        }
        let steps = table.find("step").ok().map(|column| table.numbers(column)).transpose()?;
        let case = |(row, name): (usize, &str)| {
            let step = match steps.as_ref().map_or(0.0, |steps| steps[row]) {
                step if step.is_nan() => {
                    Err("its step is empty\nhint: write 0 for a case that is there from the start"
                        .to_owned())
                }
                step if (0.0..=1e7).contains(&step) && step.fract() == 0.0 => Ok(step as u32),
                step => {
                    Err(format!("the step must be a whole number from 0 to 10,000,000, not {step}"))
                }
            };
            step.and_then(|step| Ok((directory.find(name)?, step)))
                .map_err(|problem| table.fault(row, problem))
        };
        let cases = names.iter().enumerate().map(case).collect::<Result<_>>()?;
        let columns = table.names();
        let mut notes = table.finish();
        notes.warnings.append(&mut input.notes.warnings);
        if steps.is_none() && columns.len() > 1 {
            notes.warn(format!(
                "it has no column step, so that is 0 in every row; its columns are {}",
                columns.join(", ").escape_debug()
            ));
        }
        Ok((cases, notes))
    }
}

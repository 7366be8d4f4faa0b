//! The values that the parameters have in each run of a study.

use nearish::internal::{advance, begin, checkpoint};
use nearish::spread::{Measure, Model};
use nearish::{Index, Kernel, Parameters};
use nearish_io::{Digest, Error, Kind, ParameterTable, Result, grouped, rounded};

use crate::parameters::GivenParameters;

/// The rows of `--parameters`.
pub(super) struct ParameterRows {
    table: ParameterTable,
    /// The values that all rows share.
    fixed: Parameters,
}

/// Fails if a parameter of this `name` could not have a column in `summary.csv`.
pub(crate) fn check_parameter_name(name: &str) -> Result<()> {
    if ["policy", "run"].contains(&name) || Measure::ALL.iter().any(|one| one.name() == name) {
        let problem = format!("the parameter {name} is named like a column of summary.csv");
        return Err(Error::usage(problem).hint("give the parameter another name"));
    }
    Ok(())
}

impl ParameterRows {
    /// The rows of a `table`, with only those of its columns that are used. A flag that has been
    /// `given` takes the place of a column's values.
    pub(super) fn new(mut table: ParameterTable, given: &GivenParameters) -> Result<Self> {
        table.columns.retain(|(name, _)| given.is_used(name));
        for (name, values) in &mut table.columns {
            check_parameter_name(name)?;
            given
                .values
                .get(name)
                .filter(|_| !given.varies(name))
                .inspect(|value| values.fill(*value));
        }
        Ok(Self { table, fixed: given.values.clone() })
    }

    pub(super) fn len(&self) -> usize {
        self.table.rows
    }

    /// The name of each parameter that the table gives, and its value in each row.
    pub(super) fn columns(&self) -> &[(String, Vec<f64>)] {
        &self.table.columns
    }

    /// The row that a `run` uses.
    pub(super) fn row_of(&self, run: u64) -> usize {
        (run % self.len() as u64) as usize
    }

    /// The values of all parameters in a `run`.
    pub(super) fn of_run(&self, run: u64) -> Parameters {
        let own =
            self.columns().iter().map(|(name, values)| (name.as_str(), values[self.row_of(run)]));
        self.fixed.iter().chain(own).collect()
    }

    /// Makes an `error` of a `run` say which row that has.
    pub(super) fn explain(&self, run: u64, error: Error) -> Error {
        match error.kind {
            Kind::Library(nearish::Error::Interrupted | nearish::Error::Memory { .. }) => error,
            _ => Error::data(self.table.locate(self.row_of(run)), error),
        }
    }

    /// Checks the `kernel` at the rows of so many `runs`, before any of them is simulated.
    pub(super) fn check(&self, kernel: &Kernel, runs: u64) -> Result<()> {
        (0..runs.min(self.len() as u64)).try_for_each(|run| {
            checkpoint()?;
            kernel
                .bind(&self.of_run(run))
                .map(drop)
                .map_err(|error| self.explain(run, error.into()))
        })
    }

    /// Adds the column `c`, at which the `model` has the mean local R `r0` in each of so many `runs`.
    pub(super) fn solve(
        &mut self,
        model: &mut Model,
        index: &Index,
        r0: f64,
        runs: u64,
    ) -> Result<()> {
        let mut values = vec![f64::NAN; self.len()];
        // The first row comes last, so that the model is left with its values.
        for run in (0..runs.min(self.len() as u64)).rev() {
            model.parameters = self.of_run(run);
            values[run as usize] =
                model.solve_for_r0(index, r0).map_err(|error| self.explain(run, error.into()))?;
            begin("solving for c in each row", Some(runs));
            advance(runs - run);
        }
        self.table.columns.push(("c".into(), values));
        Ok(())
    }

    pub(super) fn checksum(&self) -> u64 {
        let mut digest = Digest::default();
        for (name, values) in self.columns() {
            digest.add(name.as_bytes());
            digest.add(&Digest::of_numbers(values).to_le_bytes());
        }
        digest.value()
    }

    /// The values of the parameters in words, given any `rows` and the values of the `first` run.
    pub(super) fn describe(rows: Option<&Self>, first: &Parameters) -> Option<String> {
        let describe = |(name, value): (&str, f64)| {
            let column = rows.and_then(|rows| rows.columns().iter().find(|(own, _)| own == name));
            let values = column.iter().flat_map(|(_, values)| values);
            match values.fold([value; 2], |[low, high], x| [low.min(*x), high.max(*x)]) {
                [low, high] if low == high => format!("{name} is {value}"),
                [low, high] => format!("{name} is from {} to {}", rounded(low), rounded(high)),
            }
        };
        let all = first.iter().map(describe).collect::<Vec<_>>().join(", ");
        let source = rows.map(|rows| {
            format!(". The runs take their values from {} rows in turn; a policy is described at the first", grouped(rows.len()))
        });
        (!all.is_empty()).then(|| all + &source.unwrap_or_default())
    }
}

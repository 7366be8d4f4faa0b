//! The columns of a study's tables. Files and Python both get them from here.

use std::ops::Range;
use std::sync::Arc;

use nearish::Points;
use nearish::spread::{Comparison, Counts, Events, Measure, Outcome, Risk};
use nearish_io::write::{Categories, Table, Values, coordinate_names};
use nearish_io::{CaseRecord, Date, EventRecord, GroupRecord, RunRecord};

use super::quantiles::{MEASURES, SHARES};
use super::rows::ParameterRows;

/// A column's name, and how its value is taken from a `T`.
pub(crate) type Field<T, V> = (&'static str, fn(&T) -> V);

/// The columns of `curve.csv` after `run`.
pub const CURVE: [Field<Counts, u32>; 7] = [
    ("step", |counts| counts.step),
    ("susceptible", |counts| counts.susceptible),
    ("exposed", |counts| counts.exposed),
    ("infectious", |counts| counts.infectious),
    ("recovered", |counts| counts.recovered),
    ("removed", |counts| counts.removed),
    ("new_cases", |counts| counts.new_cases),
];

/// The columns of `comparison.csv` after `measure`.
const COMPARISON: [Field<Outcome, f64>; 8] = [
    ("mean", Outcome::mean),
    ("se", Outcome::se),
    ("p05", |outcome| outcome.quantile(0.05)),
    ("p50", |outcome| outcome.quantile(0.5)),
    ("p95", |outcome| outcome.quantile(0.95)),
    ("difference", Outcome::difference),
    ("difference_se", Outcome::difference_se),
    ("best", Outcome::best),
];

pub(crate) type Columns = Vec<(&'static str, Values)>;

/// Makes the tables of a study. If it has policies, most tables begin with a column for them.
pub(super) struct Layout {
    pub(super) policies: Arc<[String]>,
    pub(super) day_zero: Option<Date>,
}

/// One row of `quantiles.csv`.
pub(super) struct QuantileRow {
    pub(super) step: u32,
    /// The mean, and then the quantiles.
    pub(super) statistics: [f64; 6],
}

/// A column with some of these `words`, by their numbers.
fn words(words: &[&str], codes: impl Iterator<Item = usize>) -> Values {
    let levels = words.iter().map(|word| (*word).to_owned()).collect();
    Values::Word(Categories { levels, codes: codes.map(|code| code as u32).collect() })
}

impl Layout {
    /// The table of this `name`. With a day zero, one that has a column `step` ends with its dates.
    fn table(&self, name: &'static str, mut columns: Columns) -> Table {
        if let (Some(zero), Some((_, Values::Whole(steps)))) =
            (self.day_zero, columns.iter().find(|(name, _)| *name == "step"))
        {
            let dates = steps.iter().map(|step| i64::from(zero.0) + step).collect();
            columns.push(("date", Values::Date(dates)));
        }
        Table::new(name, columns)
    }

    /// The column `policy` with these `codes`, or no column in a study without policies.
    fn policy_column(&self, codes: impl Iterator<Item = usize>) -> Columns {
        if self.policies.is_empty() {
            return Vec::new();
        }
        let codes = codes.map(|code| code as u32).collect();
        vec![("policy", Values::Name(Categories { levels: self.policies.clone(), codes }))]
    }

    /// The columns `policy` and `run`, for runs that each have some number of rows.
    fn run_columns<'a>(
        &self,
        runs: impl Iterator<Item = (&'a RunRecord, usize)> + Clone,
    ) -> Columns {
        let rows = runs.flat_map(|(run, rows)| std::iter::repeat_n(run, rows));
        let mut columns = self.policy_column(rows.clone().map(|run| run.policy));
        columns.push(("run", Values::Whole(rows.map(|run| run.number as i64).collect())));
        columns
    }

    pub(super) fn curve(&self, runs: &[RunRecord]) -> Table {
        let mut columns = self.run_columns(runs.iter().map(|run| (run, run.curve.len())));
        for (name, field) in CURVE {
            let values = runs.iter().flat_map(|run| &run.curve).map(|counts| field(counts).into());
            columns.push((name, Values::Whole(values.collect())));
        }
        self.table("curve", columns)
    }

    pub(super) fn summary(&self, runs: &[RunRecord], rows: Option<&ParameterRows>) -> Table {
        let mut columns = self.run_columns(runs.iter().map(|run| (run, 1)));
        let without_policies = [Measure::Cases, Measure::Steps, Measure::Peak];
        let measures = if self.policies.is_empty() { &without_policies } else { Measure::ALL };
        for &measure in measures {
            let values = runs.iter().map(|run| run.measure(measure));
            let values = match measure {
                Measure::CulledSize | Measure::VaccinatedSize => {
                    Values::Statistic(values.collect())
                }
                _ => Values::Whole(values.map(|count| count as i64).collect()),
            };
            columns.push((measure.name(), values));
        }
        let mut table = self.table("summary", columns);
        if let Some(rows) = rows {
            let column =
                |all: &[f64]| runs.iter().map(|run| all[rows.row_of(run.number)]).collect();
            table.columns.extend(
                rows.columns().iter().map(|(name, all)| (name.clone(), Values::Real(column(all)))),
            );
        }
        table
    }

    /// The rows of `events.csv` for some points of each of some runs.
    pub(super) fn events(&self, runs: &[(&RunRecord, &[EventRecord])]) -> Table {
        let mut columns = self.run_columns(runs.iter().map(|(run, events)| (*run, events.len())));
        let rows = || runs.iter().flat_map(|(_, events)| *events);
        columns.push(("point", Values::Point(rows().map(|row| row.point.into()).collect())));
        for (field, name) in Events::NAMES.into_iter().enumerate() {
            let steps = rows().map(|row| row.steps[field].map_or(f64::NAN, f64::from));
            columns.push((name, Values::Statistic(steps.collect())));
        }
        columns.push(("source", Values::Point(rows().map(|row| row.source.into()).collect())));
        columns.push((
            "route",
            words(&["", "kernel", "background", "movement"], rows().map(|row| row.route.into())),
        ));
        self.table("events", columns)
    }

    /// The rows of `groups.csv` for some `runs`, whose groups have these `names`.
    pub(super) fn groups(&self, runs: &[RunRecord], names: &Arc<[String]>) -> Table {
        let mut columns = self.run_columns(runs.iter().map(|run| (run, names.len())));
        let codes = runs.iter().flat_map(|_| 0..names.len() as u32).collect();
        columns.push(("group", Values::Name(Categories { levels: names.clone(), codes })));
        let rows = || runs.iter().flat_map(|run| &run.groups);
        for (kind, name) in ["cases", "reported", "culled", "vaccinated"].into_iter().enumerate() {
            columns
                .push((name, Values::Whole(rows().map(|row| row.points[kind].into()).collect())));
        }
        columns.push((
            "size_culled",
            Values::Statistic(rows().map(|row: &GroupRecord| row.culled_size).collect()),
        ));
        self.table("groups", columns)
    }

    /// Some `rows` of `quantiles.csv`, for one `policy` and one `measure`.
    pub(super) fn quantiles(&self, policy: usize, measure: usize, rows: &[QuantileRow]) -> Table {
        let mut columns = self.policy_column(rows.iter().map(|_| policy));
        columns.push(("measure", words(&MEASURES, rows.iter().map(|_| measure))));
        columns.push(("step", Values::Whole(rows.iter().map(|row| row.step.into()).collect())));
        for (field, name) in ["mean"].into_iter().chain(SHARES.map(|(name, _)| name)).enumerate() {
            columns.push((
                name,
                Values::Statistic(rows.iter().map(|row| row.statistics[field]).collect()),
            ));
        }
        self.table("quantiles", columns)
    }

    /// The rows of `cases.csv` for some cases of each of some runs.
    pub(super) fn cases(&self, runs: &[(&RunRecord, &[CaseRecord])]) -> Table {
        let mut columns = self.run_columns(runs.iter().map(|(run, cases)| (*run, cases.len())));
        let column = |field: fn(&CaseRecord) -> i64| {
            runs.iter().flat_map(|(_, cases)| *cases).map(field).collect()
        };
        columns.push(("point", Values::Point(column(|case| case.point.into()))));
        columns.push(("step", Values::Whole(column(|case| case.step.into()))));
        columns.push(("source", Values::Point(column(|case| case.source.into()))));
        self.table("cases", columns)
    }

    /// `comparisons` has one entry for each of [`Measure::ALL`].
    pub(super) fn comparison(&self, comparisons: &[Comparison]) -> Table {
        let measures = Measure::ALL.len();
        let rows = (0..self.policies.len() * measures).map(|row| (row / measures, row % measures));
        let mut columns = self.policy_column(rows.clone().map(|(policy, _)| policy));
        let names: Vec<&str> = Measure::ALL.iter().map(|measure| measure.name()).collect();
        columns.push(("measure", words(&names, rows.clone().map(|(_, measure)| measure))));
        for (name, statistic) in COMPARISON {
            let outcomes =
                rows.clone().map(|(policy, measure)| &comparisons[measure].outcomes()[policy]);
            columns.push((name, Values::Statistic(outcomes.map(statistic).collect())));
        }
        self.table("comparison", columns)
    }

    /// The rows of `risk.csv` for some points under one policy.
    pub(super) fn risk(
        &self,
        policy: usize,
        risk: &Risk,
        points: &Points,
        rows: Range<usize>,
    ) -> Table {
        let mut columns = self.policy_column(rows.clone().map(|_| policy));
        columns.extend(point_columns(points, rows.clone()));
        let shares = nearish::internal::tabulate(rows.len(), |row| {
            risk.shares((rows.start + row) as u32).expect("the risk is of these points")
        });
        for (kind, name) in ["infected", "culled", "vaccinated"].into_iter().enumerate() {
            columns.push((name, Values::Real(shares.iter().map(|all| all[kind]).collect())));
        }
        self.table("risk", columns)
    }
}

/// The rows of `local_r.csv` for some points. Local R is the same under every policy.
pub(super) fn local_r(values: &[f64], points: &Points, rows: Range<usize>) -> Table {
    let mut columns = point_columns(points, rows.clone());
    // In the hyperbolic plane, the first coordinate has the same name as the values.
    columns.iter_mut().filter(|(name, _)| *name == "r").for_each(|(name, _)| *name = "radius");
    columns.push(("r", Values::Real(values[rows].to_vec())));
    Table::new("local_r", columns)
}

/// The column `point`, and a column for each coordinate.
pub(crate) fn point_columns(points: &Points, rows: Range<usize>) -> Columns {
    let mut columns = vec![("point", Values::Point(rows.clone().map(|row| row as i64).collect()))];
    for (axis, name) in coordinate_names(points).iter().enumerate() {
        let values = rows.clone().map(|row| points.point(row)[axis]);
        columns.push((name, Values::Real(values.collect())));
    }
    columns
}

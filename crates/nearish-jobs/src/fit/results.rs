//! The tables, the record and the summary that all fits have.

use std::path::{Component, Path, PathBuf};

use nearish::Parameters;
use nearish::fit::{Estimate, Inference};
use nearish_io::write::{Categories, Table, Values};
use nearish_io::{StudyCall, grouped};
use nearish_plot::significant;
use serde_json::{Value, json};

use super::options::FitOptions;
use super::stored::FORMAT;
use crate::spread::tables::Field;

/// The columns of `estimates.csv` after `parameter`.
const ESTIMATES: [Field<Estimate, f64>; 9] = [
    ("mean", |one| one.mean),
    ("sd", |one| one.sd),
    ("p025", |one| one.quantiles[0]),
    ("p50", |one| one.quantiles[1]),
    ("p975", |one| one.quantiles[2]),
    ("rhat", |one| one.rhat),
    ("ess", |one| one.ess),
    ("mle", |one| one.mle),
    ("se", |one| one.se),
];

pub(super) fn estimates(Inference { estimates, .. }: &Inference) -> Table {
    let names = Categories {
        levels: estimates.iter().map(|one| one.name.clone()).collect(),
        codes: (0..estimates.len() as u32).collect(),
    };
    let columns = ESTIMATES
        .map(|(name, field)| (name, Values::Statistic(estimates.iter().map(field).collect())));
    Table::new(
        "estimates",
        [("parameter", Values::Name(names))].into_iter().chain(columns).collect(),
    )
}

pub(super) fn draws(Inference { estimates, draws, .. }: &Inference) -> Table {
    let numbers = draws.chunk_by(|a, b| a.chain == b.chain).flat_map(|chain| 0..chain.len() as i64);
    let mut columns = vec![
        ("chain", Values::Whole(draws.iter().map(|draw| draw.chain as i64).collect())),
        ("draw", Values::Whole(numbers.collect())),
    ];
    for (at, estimate) in estimates.iter().enumerate() {
        columns.push((
            &estimate.name,
            Values::Real(draws.iter().map(|draw| draw.values[at]).collect()),
        ));
    }
    Table::new("draws", columns)
}

/// The log-likelihood `values` at some `rows` of parameters, of which there is at least one.
pub(super) fn likelihood(rows: &[Parameters], values: Vec<f64>) -> Table {
    let column = |name| (name, Values::Real(rows.iter().filter_map(|row| row.get(name)).collect()));
    Table::new(
        "likelihood",
        rows[0]
            .iter()
            .map(|(name, _)| column(name))
            .chain([("log_likelihood", Values::Real(values))])
            .collect(),
    )
}

/// The way from a `folder` to the present one, so that the two can be moved together.
fn way_back(folder: &Path) -> Option<PathBuf> {
    let (from, to) =
        (folder.canonicalize().ok()?, std::env::current_dir().ok()?.canonicalize().ok()?);
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    let way = if shared == 0 {
        to.clone()
    } else {
        [Component::CurDir].into_iter().chain(up).chain(to.components().skip(shared)).collect()
    };
    way.to_str().is_some().then_some(way)
}

/// What `run.json` has for any `kind` of fit, which was made by this `call` into a `folder`.
pub(super) fn record(
    kind: &str,
    call: StudyCall,
    folder: &Path,
    inference: Option<&Inference>,
) -> Value {
    let mut record = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "format": FORMAT,
        "fit": kind,
        "command": if call.command.starts_with("nearish ") { format!("{} --seed {}", call.command, call.options["seed"]) } else { call.command.clone() },
        "seed": call.options["seed"],
        "call": StudyCall { directory: way_back(folder), command: String::new(), ..call },
    });
    let Some(inference) = inference else { return record };
    record["draws"] = json!(inference.draws.len());
    record["warnings"] = json!(inference.warnings);
    if let Some(maximum) = inference.maximum {
        record["log_likelihood"] = json!(maximum);
        record["aic"] = json!(2.0 * (inference.estimates.len() as f64 - maximum));
        record["mle"] = inference.estimates.iter().map(|one| (one.name.clone(), one.mle)).collect();
    }
    record
}

/// The estimates as a table with aligned columns, and the maximum if there is one.
pub(super) fn summary(inference: &Inference) -> String {
    let (has_draws, has_maximum) = (!inference.draws.is_empty(), inference.maximum.is_some());
    let cells = |one: &Estimate| {
        let [low, median, high] = one.quantiles.map(significant);
        [
            one.name.clone(),
            median,
            format!("{low} to {high}"),
            format!("{:.3}", one.rhat),
            format!("{:.0}", one.ess),
            significant(one.mle),
            significant(one.se),
        ]
    };
    let header =
        ["Parameter", "Median", "95% interval", "R-hat", "ESS", "MLE", "± se"].map(String::from);
    let rows: Vec<[String; 7]> =
        [header].into_iter().chain(inference.estimates.iter().map(cells)).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &[String; 7]| {
        let shown = (1..7).filter(|column| if *column < 5 { has_draws } else { has_maximum });
        let others: String =
            shown.map(|column| format!("  {:>1$}", row[column], width(column))).collect();
        format!("{:<1$}{others}\n", row[0], width(0))
    };
    let mut text: String = rows.iter().filter(|_| rows.len() > 1).map(line).collect();
    if let Some(maximum) = inference.maximum {
        text += &format!("The highest log-likelihood is {maximum:.2}.\n");
    }
    if has_draws {
        text += &format!(
            "{} draws were kept from {} iterations.\n",
            grouped(inference.draws.len()),
            grouped(inference.iterations)
        );
    }
    text
}

/// The summary of some log-likelihood `values`. If there is only one, the `record` gets it too.
pub(super) fn evaluated(values: &[f64], record: &mut Value) -> String {
    let [value] = values else {
        return format!("The log-likelihood was evaluated at {} rows.\n", grouped(values.len()));
    };
    record["log_likelihood"] = json!(value);
    format!("The log-likelihood is {value:.4}.\n")
}

/// The last line of the summary of a fit with these `options`, which has taken this `time`.
pub(super) fn closing(options: &FitOptions, only_evaluates: bool, time: &str) -> String {
    match options.no_pictures || only_evaluates {
        true => format!("That took {time}. The tables are in {}", options.output.display()),
        false => format!(
            "That took {time}. The report is {}",
            options.output.join("report.html").display()
        ),
    }
}

/// The `fixed` parameters with those of each draw, or else with the best values.
pub(super) fn parameter_rows(inference: &Inference, fixed: &Parameters) -> Vec<Parameters> {
    let row = |values: &[f64]| {
        fixed
            .iter()
            .chain(inference.estimates.iter().map(|one| &*one.name).zip(values.iter().copied()))
            .collect()
    };
    match &inference.draws[..] {
        [] => vec![row(&inference.estimates.iter().map(|one| one.mle).collect::<Vec<_>>())],
        draws => draws.iter().map(|draw| row(&draw.values)).collect(),
    }
}

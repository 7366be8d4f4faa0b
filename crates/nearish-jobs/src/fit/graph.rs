//! `nearish fit graph`

use std::path::PathBuf;

use clap::Args;
use nearish::fit::{Check, GraphFit, Network, NullModel, Settings};
use nearish::internal::begin;
use nearish::{Method, PointFormula};
use nearish_io::write::{Categories, Folder, Table, Values};
use nearish_io::{Error, Ids, ObservedEdges, Result, SideSource, grouped};
use nearish_plot::{FitSubject, FittedGraph, adjusted_summary, check_summary, graph_fit_report};
use serde_json::{Value, json};

use super::options::{FitOptions, check_estimates_are_used, rows_to_evaluate};
use super::results;
use crate::ensure;
use crate::inputs::{point_name, with_point_name};
use crate::options::{KERNEL, KernelOptions, POINTS, ReadOptions, RunOptions, count};
use crate::point_set::PointSet;
use crate::recorded::{Checksums, call, hexadecimal, points_checksum};
use crate::session::{Job, Phase, Session};
use crate::spread::history::side_reader;
use crate::spread::tables::Field;

const EXAMPLE: &str = "\
Example:
  nearish fit graph airports.csv --edges routes.csv --degrees --kernel 'power(scale, exponent)' \\
      --estimate 'scale=loguniform(10, 1e4)' --estimate 'exponent=uniform(1, 6)'";

/// Fits the model of `graph spatial` to an observed network.
#[derive(Args, Clone)]
#[command(after_help = EXAMPLE)]
pub struct FitGraphOptions {
    #[arg(help = POINTS)]
    points: PathBuf,
    /// A table with the columns source and target, or a graph in any format that `graph` writes
    #[arg(long, value_name = "FILE")]
    edges: PathBuf,
    #[arg(long, value_name = "K", allow_hyphen_values = true, help = KERNEL)]
    kernel: String,
    /// An edge runs from its source to its target
    #[arg(long)]
    directed: bool,
    /// Give each node the weight, or the two if directed, at which its expected degree is the observed
    /// one. It implies --odds
    #[arg(long, conflicts_with_all = ["hazard", "source_weight", "target_weight"])]
    degrees: bool,
    /// Compare the network with this many graphs from the fit. 0 leaves that out [default: 199, and
    /// down to 39 for a large network]
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    checks: Option<usize>,
    #[command(flatten)]
    model: KernelOptions,
    /// A table with a column for each parameter. The likelihood is evaluated at each row
    #[arg(long, value_name = "FILE")]
    parameters: Option<PathBuf>,
    /// Read a column of the edges or the parameters by another name. It may be repeated
    #[arg(long, value_name = "OLD=NEW")]
    rename: Vec<String>,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    fit: FitOptions,
}

/// The checksums of a `set` of points, and the `sums` of its source and target weights.
pub(crate) fn checksums<const N: usize>(set: &PointSet<N>, sums: [Option<u64>; 2]) -> Checksums {
    let weights = ["source_weight", "target_weight"].into_iter().zip(sums);
    let weights = weights.filter_map(|(key, sum)| Some((key.to_owned(), hexadecimal(sum?))));
    weights.chain([("points".to_owned(), points_checksum(set))]).collect()
}

impl Job for FitGraphOptions {
    fn run_options(&self) -> RunOptions {
        self.fit.run.clone()
    }

    fn execute(&self, mut session: Session) -> Result<String> {
        let mut folder = self.fit.open_folder(&session)?;
        let read = session.guarded(&self.read.for_reader()?);
        let mut reader = side_reader(&read, &self.rename)?;
        let table = self
            .parameters
            .clone()
            .map(|path| reader.parameters(&SideSource::File(path)))
            .transpose()?;
        session.parameters = self.model.parameters.given(table.as_ref())?;
        let mut settings = self.fit.settings(table.as_ref(), 0, &mut session)?;
        let kernel =
            session.kernel(&self.kernel, self.model.hazard, self.model.odds || self.degrees)?;
        session.parameters.check_unknown(&kernel, "--estimate c=PRIOR", false)?;
        ensure(self.checks != Some(1), "--checks must be 0, or at least 2")?;

        let weights = [
            ("source_weight", self.model.source_weight.as_ref()),
            ("target_weight", self.model.target_weight.as_ref()),
        ];
        let mut set = session.points(&self.points, &read, weights)?;
        check_estimates_are_used(&settings, &session)?;
        session.parameters.is_quiet = true;
        session.warn_of_unused_parameters();
        let formulas = self.formulas(&mut set)?;
        let mut reader = reader.for_points(set.ids.as_ref(), set.points.len());
        let observed = session.timed(Phase::Read, || {
            reader.edges(&SideSource::File(self.edges.clone()), self.directed)
        })?;
        session.report_tables(reader);
        let call = call(checksums(&set, set.checksums), &mut session);
        let index = session.index(&set.points, Method::Auto)?;

        let mut network = Network::new(&index, &observed.edges, &kernel);
        network.directed = self.directed;
        network.degrees = self.degrees;
        [network.source_weight, network.target_weight] = formulas;
        network.parameters = session.parameters.values.clone();
        let explain = |error| self.explain(error, &observed, set.ids.as_ref());
        let rows = rows_to_evaluate(table.as_ref(), &session);
        // With degrees there are weights to find, even if no parameter is estimated.
        let only_evaluates = settings.estimate.is_empty() && (table.is_some() || !self.degrees);
        let (mut record, mut summary);
        if only_evaluates {
            let values = session
                .timed(Phase::Sum, || network.log_likelihoods(&rows, settings.tolerance))
                .map_err(explain)?;
            record = results::record("graph", call, &self.fit.output, None);
            summary = results::evaluated(&values, &mut record);
            folder.add_rows(&results::likelihood(&rows, values), None)?;
        } else {
            settings.draws = if settings.estimate.is_empty() { 0 } else { settings.draws };
            let fit = session.timed(Phase::Sum, || network.fit(&settings)).map_err(explain)?;
            fit.inference.warnings.iter().for_each(|text| session.observer.warn(text));
            record = results::record("graph", call, &self.fit.output, Some(&fit.inference));
            summary = results::summary(&fit.inference);
            if let Some(values) = &fit.adjusted {
                let names = fit.inference.estimates.iter().map(|own| own.name.clone());
                record["adjusted_mle"] = names.zip(values.iter().copied()).collect();
                summary += &format!("{}\n", adjusted_summary(&fit.inference, values));
            }
            if settings.estimate.is_empty() {
                folder.add_rows(
                    &results::likelihood(&rows, Vec::from_iter(fit.inference.maximum)),
                    None,
                )?;
            }
            self.add_tables(&fit, set.ids.as_ref(), &mut folder, &mut record)?;
            let null = self.compare(&network, &fit, &settings, &mut session)?;
            if let Some(null) = &null {
                folder.add_rows(&checks_table(&null.checks), None)?;
                summary += &checks_summary(null, self.degrees);
            }
            if !self.fit.no_pictures {
                begin("drawing the report", None);
                let subject = FitSubject {
                    presentation: &self.fit.presentation.read(&set, &read, None, &session)?,
                    inference: &fit.inference,
                    rows: &results::parameter_rows(&fit.inference, &network.parameters),
                    kernel: &kernel,
                    points: &set.points,
                    spacing: session.spacing,
                    command: record["command"].as_str().unwrap_or_default(),
                };
                let report = graph_fit_report(
                    &subject,
                    &FittedGraph {
                        network: &network,
                        adjusted: fit.adjusted.as_deref(),
                        null: null.as_ref(),
                    },
                );
                folder.add_file("report.html", report.as_bytes())?;
            }
        }
        record["points"] = json!(index.len());
        record["edges"] = json!(observed.edges.len());
        record["space"] = json!(index.space().name());
        folder.commit(record)?;
        let time = session.end(index.len(), &json!({ "edges": observed.edges.len() }))?;
        Ok(summary + &results::closing(&self.fit, only_evaluates, &time))
    }
}

impl FitGraphOptions {
    /// Takes the weights out of a `set`, as formulas.
    fn formulas(&self, set: &mut PointSet<2>) -> Result<[Option<PointFormula>; 2]> {
        let is_same = set.weights[0] == set.weights[1] && set.formulas[0] == set.formulas[1];
        let message = "an undirected edge has no source and no target: give the same weights as \
            --source-weight and --target-weight, or pass --directed";
        ensure(self.directed || is_same, message)?;
        let [source, target] = [0, 1].map(|end| {
            let plain = set.weights[end].take();
            set.formulas[end].take().or_else(|| Some(PointFormula::column("the weight", plain?)))
        });
        Ok([source, target.filter(|_| self.directed)])
    }

    /// Restates an `error` about some nodes with their `ids`, and with the place of their edge.
    fn explain(&self, error: nearish::Error, observed: &ObservedEdges, ids: Option<&Ids>) -> Error {
        let nearish::Error::Pair { points, problem, .. } = error else {
            return with_point_name(error, ids);
        };
        let [a, b] = points.map(|point| point_name(point, ids));
        let place = observed.locate(points.map(|point| point as u32), self.directed);
        Error::data(
            place.unwrap_or_else(|| self.edges.display().to_string()),
            format!("nodes {a} and {b}: {problem}"),
        )
    }

    fn add_tables(
        &self,
        fit: &GraphFit,
        ids: Option<&Ids>,
        folder: &mut Folder,
        record: &mut Value,
    ) -> Result<()> {
        folder.add_rows(&results::estimates(&fit.inference), None)?;
        if !fit.inference.draws.is_empty() {
            folder.add_rows(&results::draws(&fit.inference), None)?;
        }
        if !self.degrees {
            return Ok(());
        }
        let names: &[&str] =
            if self.directed { &["source_weight", "target_weight"] } else { &["weight"] };
        let sides = &fit.weights[..names.len()];
        let mut columns = vec![("point", Values::Point((0..sides[0].len() as i64).collect()))];
        columns.extend(
            names.iter().zip(sides).map(|(name, weights)| (*name, Values::Real(weights.clone()))),
        );
        // Each weight is a parameter. In a directed graph, one factor can move between the two sides.
        let free = sides.iter().flatten().filter(|weight| **weight > 0.0).count()
            - usize::from(self.directed);
        record["aic"] = json!(record["aic"].as_f64().map(|aic| aic + 2.0 * free as f64));
        folder.add_rows(&Table::new("weights", columns), ids)
    }

    fn compare(
        &self,
        network: &Network,
        fit: &GraphFit,
        settings: &Settings,
        session: &mut Session,
    ) -> Result<Option<NullModel>> {
        let by_default = (8_000_000 / network.edges.len()).clamp(40, 200) / 20 * 20 - 1;
        let graphs = Some(self.checks.unwrap_or(by_default)).filter(|graphs| *graphs > 0);
        Ok(session.timed(Phase::Sample, || {
            graphs.map(|graphs| network.compare(fit, graphs, settings.seed)).transpose()
        })?)
    }
}

fn checks_table(checks: &[Check]) -> Table {
    let names = Categories {
        levels: checks.iter().map(|check| check.measure.to_owned()).collect(),
        codes: (0..checks.len() as u32).collect(),
    };
    let fields: [Field<Check, f64>; 4] = [
        ("observed", |one| one.observed),
        ("mean", |one| one.mean),
        ("sd", |one| one.sd),
        ("p", |one| one.p),
    ];
    let columns =
        fields.map(|(name, field)| (name, Values::Statistic(checks.iter().map(field).collect())));
    Table::new("checks", [("measure", Values::Word(names))].into_iter().chain(columns).collect())
}

/// A line for each measure in which the network differs from its `null` model.
fn checks_summary(null: &NullModel, has_degrees: bool) -> String {
    let others = format!(
        "{} graphs from the fit{}",
        grouped(null.graphs),
        if has_degrees { " with the same degrees" } else { "" }
    );
    let line = |check: &Check| format!("  {} (p = {:.3})\n", check_summary(check), check.p);
    let lines: String = null.checks.iter().filter(|check| check.p <= 0.05).map(line).collect();
    if lines.is_empty() {
        format!("No measure tells the network from {others}.\n")
    } else {
        format!("The network differs from {others}:\n{lines}")
    }
}

//! `nearish fit outbreak`

use std::path::PathBuf;

use clap::Args;
use nearish::fit::{Observed, OutbreakFit, PointEstimate, Settings};
use nearish::internal::{begin, history_warning, quantile};
use nearish::spread::Events;
use nearish::{Method, Points};
use nearish_io::write::{Table, Values};
use nearish_io::{Error, Result, step_of_flag};
use nearish_plot::{FitSubject, FittedOutbreak, outbreak_fit_report};
use serde_json::json;

use super::options::{FitOptions, check_estimates_are_used, rows_to_evaluate};
use super::{results, simulated};
use crate::ensure;
use crate::inputs::weighted;
use crate::options::{KERNEL, POINTS, RunOptions};
use crate::recorded::call;
use crate::session::{Job, Phase, Session};
use crate::spread::check_parameter_name;
use crate::spread::history::Past;
use crate::spread::response::Responses;
use crate::spread::setting::{OutbreakOptions, Request, checksums};
use crate::spread::tables::{Field, point_columns};

const EXAMPLE: &str = "\
Example:
  nearish fit outbreak farms.csv --history cases.csv --kernel 'height*power(scale, 3)' \\
      --infectious 8 --estimate 'height=loguniform(1e-5, 1)' --estimate 'scale=loguniform(0.1, 50)'";

/// Fits the model of `spread --hazard` to an observed outbreak.
#[derive(Args, Clone)]
#[command(after_help = EXAMPLE)]
pub struct FitOutbreakOptions {
    #[arg(help = POINTS)]
    points: PathBuf,
    #[arg(long, value_name = "K", allow_hyphen_values = true, help = KERNEL)]
    kernel: String,
    /// The likelihood is that of the steps after this step or date. Earlier cases are taken as given
    /// [default: 0]
    #[arg(long, value_name = "STEP", allow_hyphen_values = true)]
    since: Option<String>,
    #[command(flatten)]
    outbreak: OutbreakOptions,
    #[command(flatten)]
    fit: FitOptions,
}

impl Job for FitOutbreakOptions {
    fn run_options(&self) -> RunOptions {
        self.fit.run.clone()
    }

    fn execute(&self, mut session: Session) -> Result<String> {
        let (mut folder, outbreak) = (self.fit.open_folder(&session)?, &self.outbreak);
        let has_period = ["infectious", "infectious_steps", "recovery"]
            .iter()
            .any(|key| session.call.keywords.contains_key(*key));
        ensure(
            has_period,
            "a fit needs --infectious, the steps for which a case transmits, or inf",
        )?;
        let read = session.guarded(&outbreak.read.for_reader()?);
        let mut reader = outbreak.past.reader(&read)?;
        let table = outbreak.parameter_table(&mut reader, &mut session)?;
        session.parameters = outbreak.parameter.given(table.as_ref())?;
        let settings = self.fit.settings(table.as_ref(), 1000, &mut session)?;
        // A forecast from the fit lists each run's parameters.
        settings.estimate.iter().try_for_each(|(name, _)| check_parameter_name(name))?;
        let responses = Responses::new(&outbreak.response, None, &mut session.parameters)?;
        let mut model = outbreak.model(session.kernel(&self.kernel, true, false)?, &mut session)?;
        let since = self
            .since
            .as_deref()
            .map_or(Ok(0), |text| step_of_flag("--since", text, outbreak.past.day_zero))?;

        let mut set = outbreak.population(
            &Request { points: &self.points, size: None, conditions: &[] },
            &read,
            &mut session,
        )?;
        let presentation =
            self.fit.presentation.read(&set, &read, outbreak.past.day_zero, &session)?;
        let mut reader = reader.for_points(set.ids.as_ref(), set.points.len());
        session.parameters.is_quiet = true;
        let past = outbreak.read_tables(&mut model, &mut reader, &mut session)?;
        let mut past = past.ok_or_else(|| {
            Error::usage("a fit needs --history, the table of what has been observed")
        })?;
        check_estimates_are_used(&settings, &session)?;
        past.set_response(&responses.so_far(&session.parameters.values)?, &[], session.observer);
        model.set_history(past.history.clone());
        let mut call = call(checksums(&set, &model, &reader), &mut session);
        call.options.insert("now".into(), model.now().into());
        session.report_tables(reader);
        let susceptibility = outbreak.take_weights(&mut set, &mut model);
        let index = session.index(&*weighted(set.points.clone(), susceptibility)?, Method::Auto)?;
        let (ids, explain) =
            (set.ids.as_ref(), |error| Past::explain(Some(&past), error, set.ids.as_ref()));

        let mut observed = Observed::new(&index, &model);
        observed.since = since;
        observed.quarantine.clone_from(&outbreak.response.quarantine);
        observed.found_at_cull.clone_from(&outbreak.response.found_at_cull);
        let only_evaluates = settings.estimate.is_empty()
            && (table.is_some() || !observed.has_hidden_events(&settings).map_err(explain)?);
        let (mut record, summary, iterations);
        if only_evaluates {
            let rows = rows_to_evaluate(table.as_ref(), &session);
            let values = session
                .timed(Phase::Sum, || observed.log_likelihoods(&rows, settings.tolerance))
                .map_err(explain)?;
            record = results::record("outbreak", call, &self.fit.output, None);
            summary = results::evaluated(&values, &mut record);
            iterations = 0;
            folder.add_rows(&results::likelihood(&rows, values), None)?;
        } else {
            let fit = fit_and_warn(&observed, &settings, &mut session).map_err(explain)?;
            tables(&fit, &set.points).iter().try_for_each(|table| folder.add_rows(table, ids))?;
            record = results::record("outbreak", call, &self.fit.output, Some(&fit.inference));
            summary = results::summary(&fit.inference)
                + &undetected(&fit, past.history.detection.is_some());
            iterations = fit.inference.iterations;
            if !self.fit.no_pictures {
                begin("drawing the report", None);
                let rows = results::parameter_rows(&fit.inference, &model.parameters);
                let (command, curves) = (
                    record["command"].as_str().unwrap_or_default(),
                    simulated::curves(&index, &model, since, &responses, &fit, &rows)?,
                );
                let subject = FitSubject {
                    presentation: &presentation,
                    inference: &fit.inference,
                    rows: &rows,
                    kernel: &model.kernel,
                    points: &set.points,
                    spacing: session.spacing,
                    command,
                };
                let (groups, cull_delay) =
                    (set.groups.as_ref(), simulated::cull_delay(&past.history));
                let weights = [outbreak.infectivity.as_deref(), outbreak.susceptibility.as_deref()];
                let fitted = FittedOutbreak {
                    fit: &fit,
                    model: &model,
                    since,
                    curves: &curves,
                    cull_delay,
                    groups,
                    weights,
                    response: [observed.quarantine.as_deref(), observed.found_at_cull.as_deref()],
                };
                folder
                    .add_file("report.html", outbreak_fit_report(&subject, &fitted).as_bytes())?;
            }
        }
        record["points"] = json!(index.len());
        record["space"] = json!(index.space().name());
        record["model"] = crate::spread::model::describe(&model);
        record["since"] = json!(since);
        folder.commit(record)?;
        let time = session.end(index.len(), &json!({ "iterations": iterations }))?;
        Ok(summary + &results::closing(&self.fit, only_evaluates, &time))
    }
}

/// Fits what was `observed`, and passes on each warning as soon as it is known.
fn fit_and_warn(
    observed: &Observed,
    settings: &Settings,
    session: &mut Session,
) -> nearish::Result<OutbreakFit> {
    let early = history_warning(observed, settings)?;
    early.iter().for_each(|text| session.observer.warn(text));
    let fit = session.timed(Phase::Sample, || observed.fit(settings))?;
    let later = fit.inference.warnings.iter().filter(|text| Some(*text) != early.as_ref());
    later.for_each(|text| session.observer.warn(text));
    if fit.was_summed_by_pairs {
        session.observer.note("the kernel has a step, a kink or a direction, so it was summed pair by pair. A smooth kernel is fitted far faster");
    }
    Ok(fit)
}

/// A line on the undetected cases, if a fit with a `detection` period has any.
fn undetected(fit: &OutbreakFit, has_detection: bool) -> String {
    let counts: Vec<f64> = fit.undetected.iter().map(|count| f64::from(*count)).collect();
    let [low, median, high] = [0.025, 0.5, 0.975].map(|share| quantile(&counts, share).round());
    if has_detection {
        format!("About {median} cases have not been reported yet (95% interval {low} to {high}).\n")
    } else {
        String::new()
    }
}

fn tables(fit: &OutbreakFit, points: &Points) -> Vec<Table> {
    let mut columns = point_columns(points, 0..points.len());
    let fields: [Field<PointEstimate, f64>; 5] = [
        ("undetected", |one| one.undetected),
        ("infected", |one| one.infected),
        ("kernel", |one| one.routes[0]),
        ("movement", |one| one.routes[2]),
        ("background", |one| one.routes[1]),
    ];
    columns
        .extend(fields.map(|(name, field)| {
            (name, Values::Statistic(fit.points.iter().map(field).collect()))
        }));
    let mut all = vec![results::estimates(&fit.inference), Table::new("points", columns)];
    if !fit.inference.draws.is_empty() {
        let mut draws = results::draws(&fit.inference);
        draws.columns.push((
            "undetected".into(),
            Values::Whole(fit.undetected.iter().map(|count| i64::from(*count)).collect()),
        ));
        all.push(draws);
    }
    let rows = || {
        fit.hidden.iter().zip(0..).flat_map(|(cases, draw)| {
            cases.iter().map(move |(point, events)| (draw, *point, events.steps()))
        })
    };
    if rows().next().is_some() {
        let mut columns = vec![
            ("draw", Values::Whole(rows().map(|row| row.0).collect())),
            ("row", Values::Whole(rows().map(|row| row.1.into()).collect())),
        ];
        for (field, name) in Events::NAMES[..3].iter().enumerate() {
            let steps = rows().map(|row| {
                row.2[field].filter(|step| *step != Events::NOT_YET).map_or(f64::NAN, f64::from)
            });
            columns.push((name, Values::Statistic(steps.collect())));
        }
        all.push(Table::new("hidden", columns));
    }
    all
}

//! Reads the inputs of a study, and makes its model ready.

use std::sync::Arc;

use nearish::internal::{Cap, cap_warning, place_of};
use nearish::spread::Model;
use nearish::{Index, Parameters, PointFormula, Points, Space};
use nearish_io::{
    Digest, Error, FirstCases, Ids, Options, ParameterTable, Policies, Result, SideReader,
    is_built_in,
};
use serde_json::json;

use super::from_fit::FitSource;
use super::history::Past;
use super::options::{PAPERS_KERNEL, SpreadOptions};
use super::response::Responses;
use super::rows::ParameterRows;
use super::setting::{Request, checksums};
use super::study::{OwnedSimulation, Study};
use crate::ensure;
use crate::inputs::{Input, Inputs, weighted, with_coincident_points};
use crate::keywords::{self, Keywords};
use crate::point_set::PointSet;
use crate::recorded::{Checksums, call, hexadecimal};
use crate::session::{Observer, Phase, Session};

/// The names of the parameters that a study with these `keywords` and `inputs` is given, and the
/// number of its runs.
pub fn parameters_of(
    keywords: &Keywords,
    inputs: Inputs,
    observer: &dyn Observer,
) -> Result<(Vec<String>, u64)> {
    let options: SpreadOptions = keywords::parse(keywords)?;
    let (session, read) = (&mut Session::new(&options.run, inputs, observer), &Options::default());
    session.call.keywords = keywords.clone();
    let options = FitSource::open(&options, session)?.map_or(options, |(_, options)| options);
    let table =
        options.outbreak.parameter_table(&mut options.outbreak.past.reader(read)?, session)?;
    Ok((
        options.outbreak.parameter.given(table.as_ref())?.names(),
        options.total_runs(table.as_ref())?,
    ))
}

impl SpreadOptions {
    /// The number of runs in all parts of the study.
    fn total_runs(&self, table: Option<&ParameterTable>) -> Result<u64> {
        let runs = self.runs.or(table.map(|table| table.rows as u64)).unwrap_or(1);
        ensure((1..=100_000_000).contains(&runs), "--runs must be from 1 to 100,000,000")?;
        let [_, parts] = self.part.map_or([0, 1], place_of);
        ensure(parts <= runs, &format!("--part: {runs} runs cannot be split into {parts} parts"))?;
        Ok(runs)
    }

    fn policies(&self, session: &mut Session) -> Result<Option<Policies>> {
        match session.take("policy") {
            Some(Input::Policies(policies)) => Ok(Some(policies)),
            _ => self
                .policy
                .as_deref()
                .map(|path| Policies::read(path, &session.call.guard))
                .transpose(),
        }
    }

    /// The points, with the values that the conditions of the `policies` have at them.
    fn population(
        &self,
        read: &Options,
        policies: &mut Option<Policies>,
        session: &mut Session,
    ) -> Result<PointSet<4>> {
        let points =
            self.points.as_deref().ok_or_else(|| Error::usage("the study needs its POINTS"))?;
        ensure(
            self.part.is_none() || points.as_os_str() != "-",
            "--part needs a file and not standard input, because merging reads it again",
        )?;
        let conditions = &policies.as_ref().map_or(Ok(Vec::new()), Policies::conditions)?;
        let set = self.outbreak.population(
            &Request { points, size: self.size.as_ref(), conditions },
            read,
            session,
        )?;
        if self.kernel == PAPERS_KERNEL && !is_built_in(points) {
            session.observer.note(&format!(
                "the kernel is the paper's, {PAPERS_KERNEL}; --kernel gives your own"
            ));
        }
        if let Some(policies) = policies {
            let formula = |(text, values): (&String, &Vec<f64>)| {
                (text.clone(), PointFormula::column(text, values.clone()))
            };
            policies.eligible = conditions.iter().zip(&set.conditions).map(formula).collect();
            policies.day_zero = self.outbreak.past.day_zero;
        }
        Ok(set)
    }

    /// The number and the step of each known first case, in runs that begin after the step `now`.
    fn first_cases(
        &self,
        now: u32,
        reader: &mut SideReader,
        session: &mut Session,
    ) -> Result<Option<Vec<(u32, u32)>>> {
        let Some(text) = &self.model.first_cases else { return Ok(None) };
        let cases = match session.take("first_cases") {
            Some(Input::FirstCases(cases)) => return Ok(Some(cases)),
            Some(Input::Names(names)) => {
                FirstCases::Listed(names.iter().map(String::from).collect())
            }
            Some(Input::Tables(mut sources)) if !sources.is_empty() => {
                FirstCases::Table(sources.remove(0))
            }
            _ => FirstCases::from_flag(text),
        };
        reader.first_cases(&cases, now).map(Some)
    }
}

impl Study {
    /// Sets up a study from `inputs` in memory.
    pub fn in_memory(keywords: Keywords, inputs: Inputs, observer: &dyn Observer) -> Result<Self> {
        let options: SpreadOptions = keywords::parse(&keywords)?;
        let mut session = Session::new(&options.run, inputs, observer);
        session.call.keywords = keywords;
        let study = Self::prepare(&options, &mut session)?;
        session.check_inputs_were_used().map(|()| study)
    }

    /// Reads the inputs, builds the index, and solves for `c` if that is asked for.
    pub(super) fn prepare(options: &SpreadOptions, session: &mut Session) -> Result<Self> {
        let (mut fit, options) = FitSource::open(options, session)?
            .map_or((None, options.clone()), |(fit, all)| (Some(fit), all));
        let outbreak = &options.outbreak;
        let read = session.guarded(&outbreak.read.for_reader()?);
        let mut reader = outbreak.past.reader(&read)?;
        let table = outbreak.parameter_table(&mut reader, session)?;
        let total_runs = options.total_runs(table.as_ref())?;
        session.parameters = outbreak.parameter.given(table.as_ref())?;
        let mut responses = Responses::new(
            &outbreak.response,
            options.policies(session)?,
            &mut session.parameters,
        )?;
        let kernel = session.kernel(&options.kernel, outbreak.hazard, options.odds)?;
        let mut model = outbreak.model(kernel, session)?;
        // The sphere accepts every length that another space does, so this finds most mistakes
        // before any points are read.
        options.model.complete(
            &mut model.clone(),
            &Space::Sphere,
            options.model.first_cases.as_ref().map(|_| Vec::new()),
        )?;
        session.parameters.check_unknown(&model.kernel, "--r0", options.model.r0.is_some())?;
        ensure(
            !options.local_r || table.is_none(),
            "--local-r needs one value for each parameter; give those with --parameter, and not --parameters",
        )?;

        let mut set = options.population(&read, &mut responses.policies, session)?;
        let presentation =
            options.presentation.read(&set, &read, outbreak.past.day_zero, session)?;
        let mut reader = reader.for_points(set.ids.as_ref(), set.points.len());
        session.parameters.is_quiet = fit.is_some();
        let mut past = outbreak.read_tables(&mut model, &mut reader, session)?;
        let mut rows =
            table.map(|table| ParameterRows::new(table, &session.parameters)).transpose()?;
        rows.iter().try_for_each(|rows| rows.check(&model.kernel, total_runs))?;
        let (space, first_values) = (set.points.space(), &session.parameters.values.clone());
        if let Some(past) = &mut past {
            let policies: Vec<_> =
                responses.named(space, first_values)?.into_iter().map(|(_, one)| one).collect();
            past.set_response(&responses.so_far(first_values)?, &policies, session.observer);
            model.set_history(past.history.clone());
        }
        let first_cases = options.first_cases(model.now(), &mut reader, session)?;
        let mut inputs = checksums(&set, &model, &reader);
        fit.iter_mut().try_for_each(|fit| fit.complete(&inputs, &mut reader))?;
        session.report_tables(reader);
        add_checksums(&mut inputs, &set, first_cases.as_deref(), responses.policies.as_ref());
        inputs.extend(
            rows.as_ref().map(|rows| ("parameters".to_owned(), hexadecimal(rows.checksum()))),
        );
        inputs.extend(fit.as_ref().map(|fit| ("fit".to_owned(), fit.checksum.clone())));

        options.model.complete(&mut model, space, first_cases)?;
        let susceptibility = outbreak.take_weights(&mut set, &mut model);
        let PointSet { points, ids, groups, .. } = set;
        let points = weighted(points, susceptibility)?;
        let index = session.index(&points, options.method)?;
        match (options.model.r0.filter(|_| model.kernel.c().is_none()), &mut rows) {
            (Some(r0), Some(rows)) => {
                session.timed(Phase::Sum, || rows.solve(&mut model, &index, r0, total_runs))?
            }
            (Some(r0), None) => solve(&mut model, &index, r0, &points, ids.as_ref(), session)?,
            (None, _) => {}
        }
        let points = (options.risk || options.local_r).then_some(points);
        session.warn_of_kernel(&index, &model.kernel.bind(&model.parameters)?);

        let (seed, parameters) = (session.seed(), &session.parameters);
        let used: Parameters =
            first_values.iter().filter(|(name, _)| parameters.is_used(name)).collect();
        let simulation = OwnedSimulation::try_new((index, model), |(index, model)| {
            let simulation = outbreak.disease.simulation(index, model, seed);
            simulation.map_err(|error| Past::explain(past.as_ref(), error, ids.as_ref()))
        })?;
        let local_r = match session.take("local_r") {
            Some(Input::Weights(values)) => values.into(),
            _ => Default::default(),
        };
        let call = call(inputs, session);
        let study = Self {
            options,
            call,
            simulation,
            responses,
            parameters: used,
            rows,
            total_runs,
            points,
            ids,
            groups,
            presentation,
            fit,
            seed,
            local_r,
        };
        super::warnings::warnings(&study, session.spacing)?
            .iter()
            .for_each(|text| session.observer.warn(text));
        Ok(study)
    }
}

/// Solves for the `c` of a `model`, at which the mean local R of the `points` is `r0`.
fn solve(
    model: &mut Model,
    index: &Index,
    r0: f64,
    points: &Arc<Points>,
    ids: Option<&Ids>,
    session: &mut Session,
) -> Result<()> {
    let solved = session.timed(Phase::Sum, || model.solve_for_r0(index, r0));
    solved.map_err(|error| with_coincident_points(error, index, &model.kernel, ids))?;
    let infectivity =
        model.infectivity.clone().or(points.weights().map(|_| vec![1.0; points.len()]));
    let sources = weighted(points.clone(), infectivity)?;
    cap_warning(index, &model.kernel, &sources, true, Cap::Solved)
        .inspect(|text| session.observer.warn(text));
    Ok(())
}

/// Adds what only a study reads to the checksums of its `inputs`.
fn add_checksums(
    inputs: &mut Checksums,
    set: &PointSet<4>,
    first_cases: Option<&[(u32, u32)]>,
    policies: Option<&Policies>,
) {
    // The text of a weight is compared as an option, so its data go with the points.
    let mut points = Digest::default();
    for key in ["points", "infectivity", "susceptibility", "background_weight"] {
        points.add(inputs.remove(key).unwrap_or_default().as_bytes());
    }
    let columns = set.conditions.iter().map(|values| Digest::of_numbers(values));
    columns.chain(set.checksums[2]).for_each(|sum| points.add(&sum.to_le_bytes()));
    if let Some(groups) = &set.groups {
        let names = groups.codes.iter().map(|code| &*groups.levels[*code as usize]);
        points.add(&Digest::of_texts(names).to_le_bytes());
    }
    let others = [
        ("first_cases", first_cases.map(|cases| json!(cases))),
        ("policy", policies.map(Policies::json)),
    ];
    let others = others
        .into_iter()
        .filter_map(|(key, value)| Some((key, Digest::of_texts([&*value?.to_string()]))));
    inputs.extend(
        others
            .chain([("points", points.value())])
            .map(|(key, sum)| (key.to_owned(), hexadecimal(sum))),
    );
}

//! Reads the inputs of a study, and makes its model ready.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use nearish::internal::{Cap, cap_warning, place_of};
use nearish::spread::{History, Model};
use nearish::{Index, Parameters, PointFormula, Points, Space};
use nearish_io::{
    Digest, Error, FirstCases, Ids, Kept, Options, ParameterTable, Policies, Result, SideReader,
    StudyCall, is_built_in,
};
use serde_json::{Value, json};

use super::history::{Past, side_sources};
use super::options::{PAPERS_KERNEL, SpreadOptions};
use super::response::Responses;
use super::rows::ParameterRows;
use super::study::{OwnedSimulation, Study};
use crate::ensure;
use crate::inputs::{Input, Inputs, weighted, with_coincident_points};
use crate::keywords::{self, Keywords};
use crate::point_set::PointSet;
use crate::session::{Observer, Phase, Session};

/// The options that do not bear on the results of any run.
const INCIDENTAL: [&str; 7] = ["threads", "quiet", "stats", "output", "config", "part", "resume"];

/// The names of the parameters that a study with these `keywords` and `inputs` is given, and the
/// number of its runs.
pub fn parameters_of(
    keywords: &Keywords,
    inputs: Inputs,
    observer: &dyn Observer,
) -> Result<(Vec<String>, u64)> {
    let options: SpreadOptions = keywords::parse(keywords)?;
    let (session, read) = (&mut Session::new(&options.run, inputs, observer), &Options::default());
    let table = options.parameter_table(&mut options.past.reader(read)?, session)?;
    Ok((options.parameter.given(table.as_ref())?.names(), options.total_runs(table.as_ref())?))
}

impl SpreadOptions {
    fn parameter_table(
        &self,
        reader: &mut SideReader,
        session: &mut Session,
    ) -> Result<Option<ParameterTable>> {
        let source = side_sources("parameters", self.parameters.as_slice(), session).pop();
        source.map(|source| reader.parameters(&source)).transpose()
    }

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

    /// The points, with their infectivity, susceptibility, size and background weight, and with the
    /// values of some `conditions`.
    fn population(
        &self,
        read: &Options,
        conditions: &[String],
        session: &mut Session,
    ) -> Result<PointSet<4>> {
        let source =
            self.points.as_deref().ok_or_else(|| Error::usage("the study needs its POINTS"))?;
        ensure(
            self.part.is_none() || source.as_os_str() != "-",
            "--part needs a file and not standard input, because merging reads it again",
        )?;
        let weights = [
            ("infectivity", self.infectivity.as_ref()),
            ("susceptibility", self.susceptibility.as_ref()),
            ("size", self.size.as_ref()),
            ("background_weight", self.background_weight.as_ref()),
        ];
        let kept_columns = self
            .by
            .iter()
            .cloned()
            .map(Kept::Label)
            .chain(conditions.iter().cloned().map(Kept::Term))
            .collect();
        let set = session.points(source, &Options { kept_columns, ..read.clone() }, weights)?;
        if set.points.is_empty() && set.is_table {
            return Err(Error::data(source.display(), "it has no rows of points"));
        } else if self.kernel == PAPERS_KERNEL && !is_built_in(source) {
            session.observer.note(&format!(
                "the kernel is the paper's, {PAPERS_KERNEL}; --kernel gives your own"
            ));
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
        let read = session.guarded(&options.read.for_reader()?);
        let mut reader = options.past.reader(&read)?;
        let table = options.parameter_table(&mut reader, session)?;
        let total_runs = options.total_runs(table.as_ref())?;
        session.parameters = options.parameter.given(table.as_ref())?;
        let mut responses =
            Responses::new(&options.response, options.policies(session)?, &mut session.parameters)?;
        let kernel = session.kernel(&options.kernel, options.hazard, options.odds)?;
        // The sphere accepts every length that another space does, so this finds most mistakes
        // before any points are read.
        let placeholder = options.model.first_cases.as_ref().map(|_| Vec::new());
        options.model.model(
            kernel.clone(),
            &Space::Sphere,
            placeholder,
            None,
            &mut session.parameters,
        )?;
        options.past.now()?;
        session.parameters.check_unknown(&kernel, "--r0", options.model.r0.is_some())?;
        ensure(
            !options.local_r || table.is_none(),
            "--local-r needs one value for each parameter; give those with --parameter, and not --parameters",
        )?;

        let conditions =
            responses.policies.as_ref().map_or(Ok(Vec::new()), Policies::conditions)?;
        let set = options.population(&read, &conditions, session)?;
        if let Some(policies) = &mut responses.policies {
            let formula = |(text, values): (&String, &Vec<f64>)| {
                (text.clone(), PointFormula::column(text, values.clone()))
            };
            policies.eligible = conditions.iter().zip(&set.conditions).map(formula).collect();
            policies.day_zero = options.past.day_zero;
        }
        let mut reader = reader.for_points(set.ids.as_ref(), set.points.len());
        let (movements, presence) = options.routes.read(&mut reader, session)?;
        session.warn_of_unused_parameters();
        let mut rows =
            table.map(|table| ParameterRows::new(table, &session.parameters)).transpose()?;
        rows.iter().try_for_each(|rows| rows.check(&kernel, total_runs))?;
        let (space, first_values) = (set.points.space(), &session.parameters.values.clone());

        let mut past = options.past.read(&mut reader, session)?;
        if let Some(past) = &mut past {
            let policies: Vec<_> =
                responses.named(space, first_values)?.into_iter().map(|(_, one)| one).collect();
            past.set_response(&responses.so_far(first_values)?, &policies, session.observer);
        }
        let history = past.as_ref().map(|past| past.history.clone());
        let first_cases =
            options.first_cases(history.as_ref().map_or(0, |all| all.now), &mut reader, session)?;
        let routes_checksum = format!("{:016x}", reader.routes_checksum.value());
        reader
            .finish()
            .iter()
            .for_each(|(name, notes)| session.report_notes(Path::new(name), notes));

        let mut inputs =
            checksums(&set, first_cases.as_deref(), history.as_ref(), responses.policies.as_ref());
        inputs.extend(
            rows.as_ref()
                .map(|rows| ("parameters".to_owned(), format!("{:016x}", rows.checksum()))),
        );
        let has_table = [("movements", !movements.is_empty()), ("presence", presence.is_some())];
        inputs.extend(
            has_table
                .into_iter()
                .filter(|(_, has)| *has)
                .map(|(key, _)| (key.to_owned(), routes_checksum.clone())),
        );
        let mut model =
            options.model.model(kernel, space, first_cases, history, &mut session.parameters)?;
        let PointSet {
            points,
            weights: [infectivity, susceptibility, sizes, background_weights],
            formulas: [of_infectivity, of_susceptibility, of_size, of_background],
            ids,
            groups,
            name,
            ..
        } = set;
        model.infectivity = infectivity;
        model.sizes = sizes;
        model.infectivity_formula = of_infectivity;
        model.susceptibility_formula = of_susceptibility;
        model.size_formula = of_size;
        let plain = options.background_weight.as_ref().zip(background_weights);
        model.background_weight =
            of_background.or(plain.map(|(text, values)| PointFormula::column(text, values)));
        model.movements = movements;
        model.presence = presence;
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
            let simulation = options.model.simulation(index, model, seed);
            simulation.map_err(|error| Past::explain(past.as_ref(), error, ids.as_ref()))
        })?;
        let local_r = match session.take("local_r") {
            Some(Input::Weights(values)) => values.into(),
            _ => Default::default(),
        };
        let call = call(inputs, session);
        let options = options.clone();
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
            name,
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

/// The call of a `session`, whose `inputs` have these checksums.
fn call(inputs: BTreeMap<String, String>, session: &mut Session) -> StudyCall {
    let mut options = session.call.keywords.clone();
    options.retain(|key, _| !INCIDENTAL.contains(&&**key));
    options.insert("seed".into(), session.seed().into());
    options.sort_keys();
    StudyCall {
        version: env!("CARGO_PKG_VERSION").into(),
        options,
        inputs,
        directory: std::env::current_dir().ok().filter(|path| path.to_str().is_some()),
        command: session.call.command.clone(),
    }
}

/// A checksum of each input, by the keyword of its option.
fn checksums(
    set: &PointSet<4>,
    first_cases: Option<&[(u32, u32)]>,
    history: Option<&History>,
    policies: Option<&Policies>,
) -> BTreeMap<String, String> {
    let columns = set
        .weights
        .iter()
        .flatten()
        .chain(&set.conditions)
        .map(Vec::as_slice)
        .chain([set.points.coordinates()]);
    let mut points = Digest::default();
    columns.for_each(|numbers| points.add(&Digest::of_numbers(numbers).to_le_bytes()));
    points.add(&Digest::of_texts(set.ids.iter().flat_map(Ids::iter)).to_le_bytes());
    points.add(set.points.space().name().as_bytes());
    if let Some(groups) = &set.groups {
        let names = groups.codes.iter().map(|code| &*groups.levels[*code as usize]);
        points.add(&Digest::of_texts(names).to_le_bytes());
    }
    let of_json = |value: Value| Digest::of_texts([&*value.to_string()]);
    let rows =
        |all: &History| all.events.iter().map(|(point, one)| json!((point, one.steps()))).collect();
    let all = [
        ("points", Some(points.value())),
        ("first_cases", first_cases.map(|cases| of_json(json!(cases)))),
        ("history", history.map(|all| of_json(rows(all)))),
        ("policy", policies.map(|all| of_json(all.json()))),
    ];
    all.into_iter()
        .filter_map(|(key, sum)| Some((key.to_owned(), format!("{:016x}", sum?))))
        .collect()
}

//! A model on its population, ready to be run under each policy.

use std::collections::BTreeMap;
use std::sync::Arc;

use nearish::internal::{Cap, cap_warning, place_of};
use nearish::spread::{Model, Policy, Simulation};
use nearish::{Index, Points, Space};
use nearish_io::{
    Digest, Error, FirstCases, Ids, Options, Policies, Result, StudyCall, is_built_in,
};
use nearish_plot::LocalR;
use serde_json::{Value, json};

use super::model;
use super::options::{PAPERS_KERNEL, SpreadOptions};
use crate::ensure;
use crate::inputs::{Input, Inputs, PointSet, weighted, with_coincident_points};
use crate::keywords::{self, Keywords};
use crate::options::check_unknown;
use crate::session::{Observer, Phase, Session};

/// The options that do not bear on the results of any run.
const INCIDENTAL: [&str; 7] = ["threads", "quiet", "stats", "output", "config", "part", "resume"];

self_cell::self_cell!(
    /// A simulation, with the index and the model that it borrows.
    struct OwnedSimulation {
        owner: (Index, Model),
        #[covariant]
        dependent: Simulation,
    }
);

/// Everything that the runs of one `spread` call share.
pub struct Study {
    pub(super) options: SpreadOptions,
    simulation: OwnedSimulation,
    pub(super) policies: Option<Policies>,
    /// The points, if a table needs their coordinates. Otherwise only the index has them.
    pub(super) points: Option<Arc<Points>>,
    pub(super) ids: Option<Ids>,
    /// What the population is called.
    pub(super) name: String,
    pub(super) seed: u64,
    /// The options and the inputs, by which its parts and its saved runs are recognized.
    pub call: StudyCall,
    /// The local R of each point, once it has been computed.
    local_r: std::sync::OnceLock<Vec<f64>>,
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
        let policies = match session.take("policy") {
            Some(Input::Policies(policies)) => Some(policies),
            _ => options
                .policy
                .as_deref()
                .map(|path| Policies::read(path, &session.call.guard))
                .transpose()?,
        };
        let kernel = session.kernel(&options.kernel, options.hazard, options.odds)?;
        let read = session.guarded(&options.read.for_reader()?);
        // The sphere accepts every length that another space does, so this finds most mistakes
        // before any points are read.
        let placeholder = options.model.first_cases.as_ref().map(|_| Vec::new());
        options.model.model(kernel.clone(), &Space::Sphere, placeholder)?;
        ensure((1..=100_000_000).contains(&options.runs), "--runs must be from 1 to 100,000,000")?;
        let [_, parts] = options.part.map_or([0, 1], place_of);
        ensure(
            parts <= options.runs,
            &format!("--part: {} runs cannot be split into {parts} parts", options.runs),
        )?;
        let source =
            options.points.as_deref().ok_or_else(|| Error::usage("the study needs its POINTS"))?;
        ensure(
            options.part.is_none() || source.as_os_str() != "-",
            "--part needs a file and not standard input, because merging reads it again",
        )?;
        check_unknown(&kernel, "--r0", options.model.r0.is_some())?;

        let weights = [
            ("infectivity", options.infectivity.as_ref()),
            ("susceptibility", options.susceptibility.as_ref()),
            ("size", options.size.as_ref()),
        ];
        let set = session.points(source, &read, weights)?;
        if set.points.is_empty() && set.is_table {
            return Err(Error::data(source.display(), "it has no rows of points"));
        } else if options.kernel == PAPERS_KERNEL && !is_built_in(source) {
            session.observer.note(&format!(
                "the kernel is the paper's, {PAPERS_KERNEL}; --kernel gives your own"
            ));
        }
        let first_cases = first_cases(options, set.ids.as_ref(), set.points.len(), &read, session)?;
        let inputs = checksums(&set, first_cases.as_deref(), policies.as_ref());
        let mut model = options.model.model(kernel, set.points.space(), first_cases)?;
        let [infectivity, susceptibility, sizes] = set.weights;
        model.infectivity = infectivity;
        model.sizes = sizes;
        let points = weighted(set.points, susceptibility)?;
        let index = session.index(&points, options.method)?;
        if let (Some(r0), None) = (options.model.r0, model.kernel.c()) {
            let solved = session.timed(Phase::Sum, || model.solve_for_r0(&index, r0));
            solved.map_err(|error| {
                with_coincident_points(error, &index, &model.kernel, set.ids.as_ref())
            })?;
            let sources = weighted(
                points.clone(),
                model.infectivity.clone().or(points.weights().map(|_| vec![1.0; points.len()])),
            )?;
            cap_warning(&index, &model.kernel, &sources, true, Cap::Solved)
                .inspect(|text| session.observer.warn(text));
        }
        let points = (options.risk || options.local_r).then_some(points);
        session.warn_of_kernel(&index, &model.kernel);
        let seed = session.seed();
        let simulation = OwnedSimulation::try_new((index, model), |(index, model)| {
            options.model.simulation(index, model, seed)
        })?;
        let local_r = match session.take("local_r") {
            Some(Input::Weights(values)) => values.into(),
            _ => Default::default(),
        };
        let mut call = StudyCall {
            version: env!("CARGO_PKG_VERSION").into(),
            options: session.call.keywords.clone(),
            inputs,
            directory: std::env::current_dir().ok().filter(|path| path.to_str().is_some()),
            command: session.call.command.clone(),
        };
        call.options.retain(|key, _| !INCIDENTAL.contains(&&**key));
        call.options.insert("seed".into(), seed.into());
        call.options.sort_keys();
        let study = Self {
            options: options.clone(),
            call,
            simulation,
            policies,
            points,
            ids: set.ids,
            name: set.name,
            seed,
            local_r,
        };
        super::warnings::warnings(&study, session.spacing)?
            .iter()
            .for_each(|text| session.observer.warn(text));
        Ok(study)
    }

    /// The model on its population, without a policy.
    pub fn simulation(&self) -> &Simulation<'_> {
        self.simulation.borrow_dependent()
    }

    /// The I and the N of its part I/N. A whole study is the part 0/1.
    pub fn place(&self) -> [u64; 2] {
        self.options.part.map_or([0, 1], place_of)
    }

    /// The number of its runs under each policy.
    pub fn runs(&self) -> u64 {
        let [first, stride] = self.place();
        (self.options.runs - first).div_ceil(stride)
    }

    /// The number of its policies. A study without any counts as one.
    pub(super) fn policy_count(&self) -> u64 {
        self.policies.as_ref().map_or(1, |all| all.names().count() as u64)
    }

    /// Whether it has pictures. Those of a part are left until the parts are merged.
    pub(super) fn has_pictures(&self) -> bool {
        !self.options.no_pictures && self.options.part.is_none()
    }

    /// The local R of each point, if it was asked for. The first call computes it.
    pub(super) fn local_r(&self) -> Result<Option<LocalR<'_>>> {
        let Some(points) =
            self.points.as_deref().filter(|_| self.options.local_r && self.options.part.is_none())
        else {
            return Ok(None);
        };
        if self.local_r.get().is_none() {
            _ = self.local_r.set(self.simulation().local_r()?);
        }
        Ok(self.local_r.get().map(|values| LocalR { points, values }))
    }

    /// Each policy with its name. A study without policies has none.
    pub(super) fn named_policies(&self) -> Result<Vec<(String, Policy)>> {
        let space = self.simulation().index().space();
        self.policies.as_ref().map_or(Ok(Vec::new()), |all| all.in_space(space))
    }

    /// The `simulation` under each policy, or alone if there are none.
    pub(super) fn under_each_policy<'a>(
        &self,
        simulation: Simulation<'a>,
    ) -> Result<Vec<Simulation<'a>>> {
        match &self.policies {
            Some(policies) => policies.apply(&simulation),
            None => Ok(vec![simulation]),
        }
    }

    /// The contents of `run.json`. `command` is the call that repeats the study.
    pub(super) fn record(&self, command: &str) -> Value {
        let (index, model) = (self.simulation().index(), self.simulation().model());
        let mut record = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "command": command,
            "seed": self.seed,
            "runs": self.options.runs,
            "population": self.name,
            "points": index.len(),
            "space": index.space().name(),
            "method": index.method().name(),
            "model": model::describe(model),
        });
        if let Some(c) = model.kernel.c() {
            record["c"] = json!(c);
        }
        if let Some(policies) = &self.policies {
            record["policies"] = policies.json();
        }
        if self.options.part.is_some() {
            record["part"] = json!(self.place());
        }
        if !self.call.command.is_empty() {
            // An input is known by its checksum, wherever its file is.
            let mut call =
                StudyCall { directory: None, command: String::new(), ..self.call.clone() };
            call.options.retain(|key, _| !self.call.inputs.contains_key(key));
            record["call"] = json!(call);
        }
        record
    }
}

/// A checksum of each input, by the keyword of its option.
fn checksums(
    set: &PointSet<3>,
    first_cases: Option<&[(u32, u32)]>,
    policies: Option<&Policies>,
) -> BTreeMap<String, String> {
    let columns = set.weights.iter().flatten().map(Vec::as_slice).chain([set.points.coordinates()]);
    let mut points = Digest::default();
    columns.for_each(|numbers| points.add(&Digest::of_numbers(numbers).to_le_bytes()));
    points.add(&Digest::of_texts(set.ids.iter().flat_map(Ids::iter)).to_le_bytes());
    points.add(set.points.space().name().as_bytes());
    let of_json = |value: Value| Digest::of_texts([&*value.to_string()]);
    let all = [
        ("points", Some(points.value())),
        ("first_cases", first_cases.map(|cases| of_json(json!(cases)))),
        ("policy", policies.map(|all| of_json(all.json()))),
    ];
    all.into_iter()
        .filter_map(|(key, sum)| Some((key.to_owned(), format!("{:016x}", sum?))))
        .collect()
}

/// The number and the step of each known first case, among `count` points with these `ids`.
fn first_cases(
    options: &SpreadOptions,
    ids: Option<&Ids>,
    count: usize,
    read: &Options,
    session: &mut Session,
) -> Result<Option<Vec<(u32, u32)>>> {
    let Some(text) = &options.model.first_cases else { return Ok(None) };
    if let Some(Input::FirstCases(cases)) = session.take("first_cases") {
        return Ok(Some(cases));
    }
    let (cases, notes) = FirstCases::from_flag(text).resolve(ids, count, read)?;
    session.report_notes("--first-cases".as_ref(), &notes);
    Ok(Some(cases))
}

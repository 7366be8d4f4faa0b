//! A model on its population, ready to be run under each policy.

use std::ops::Range;
use std::sync::Arc;

use nearish::internal::{risk_counts, stray_warning};
use nearish::spread::{Model, Policy, Risk, Simulation, run_paired};
use nearish::{Index, Points, Space};
use nearish_io::{Error, FirstCases, Ids, Options, Policies, Result, RunBatch, RunRecord};
use nearish_plot::LocalR;
use serde_json::{Value, json};

use super::model;
use super::options::SpreadOptions;
use crate::ensure;
use crate::inputs::{Input, Inputs, weighted};
use crate::options::check_unknown;
use crate::session::{Observer, Phase, Session};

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
    /// The local R of each point, once it has been computed.
    local_r: std::sync::OnceLock<Vec<f64>>,
}

impl Study {
    /// Sets up a study from `inputs` in memory.
    pub fn in_memory(
        options: &SpreadOptions,
        inputs: Inputs,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let mut session = Session::new(&options.run, inputs, observer);
        let study = Self::prepare(options, &mut session)?;
        session.check_inputs_were_used().map(|()| study)
    }

    /// Reads the inputs, builds the index, and solves for `c` if that is asked for.
    pub(super) fn prepare(options: &SpreadOptions, session: &mut Session) -> Result<Self> {
        let policies = match session.take("policy") {
            Some(Input::Policies(policies)) => Some(policies),
            _ => options.policy.as_deref().map(Policies::read).transpose()?,
        };
        let kernel = session.kernel(&options.kernel, options.hazard, options.odds)?;
        let read = options.read.for_reader()?;
        // The sphere accepts every length that another space does, so this finds most mistakes
        // before any points are read.
        let placeholder = options.model.first_cases.as_ref().map(|_| Vec::new());
        options.model.model(kernel.clone(), &Space::Sphere, placeholder)?;
        ensure((1..=100_000_000).contains(&options.runs), "--runs must be from 1 to 100,000,000")?;
        check_unknown(&kernel, "--r0", options.model.r0.is_some())?;

        let weights = [
            ("infectivity", options.infectivity.as_ref()),
            ("susceptibility", options.susceptibility.as_ref()),
            ("size", options.size.as_ref()),
        ];
        let set = session.points(&options.points, &read, weights)?;
        let first_cases = first_cases(options, set.ids.as_ref(), set.points.len(), &read, session)?;
        let mut model = options.model.model(kernel, set.points.space(), first_cases)?;
        let [infectivity, susceptibility, sizes] = set.weights;
        model.infectivity = infectivity;
        model.sizes = sizes;
        let points = weighted(set.points, susceptibility)?;
        let index = session.index(&points, options.method)?;
        let points = (options.risk || options.local_r).then_some(points);

        if let (Some(r0), None) = (options.model.r0, model.kernel.c()) {
            session.timed(Phase::Sum, || model.solve_for_r0(&index, r0))?;
        }
        session.warn_of_scan(&index, &model.kernel);
        if let Some(at) = &options.model.start {
            stray_warning(&index, "--start", &at.0).inspect(|text| session.observer.warn(text));
        }
        let seed = session.seed();
        let simulation = OwnedSimulation::try_new((index, model), |(index, model)| {
            options.model.simulation(index, model, seed)
        })?;
        let local_r = match session.take("local_r") {
            Some(Input::Weights(values)) => values.into(),
            _ => Default::default(),
        };
        let options = options.clone();
        Ok(Self {
            options,
            simulation,
            policies,
            points,
            ids: set.ids,
            name: set.name,
            seed,
            local_r,
        })
    }

    /// The model on its population, without a policy.
    pub fn simulation(&self) -> &Simulation<'_> {
        self.simulation.borrow_dependent()
    }

    /// The number of runs under each policy.
    pub fn runs(&self) -> u64 {
        self.options.runs
    }

    /// The local R of each point, if it was asked for. The first call computes it.
    pub(super) fn local_r(&self) -> Result<Option<LocalR<'_>>> {
        let Some(points) = self.points.as_deref().filter(|_| self.options.local_r) else {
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

    /// Simulates some of the `runs`, so that another process can join them with the others.
    pub fn batch(&self, runs: Range<u64>) -> Result<RunBatch> {
        let simulations =
            self.under_each_policy(self.simulation().clone().trace(self.options.cases))?;
        let mut risks: Vec<Risk> =
            simulations.iter().filter(|_| self.options.risk).map(Risk::new).collect();
        let mut records = Vec::new();
        run_paired(&simulations, runs, |policy, run| {
            risks.get_mut(policy).into_iter().for_each(|risk| risk.add(&run));
            records.push(RunRecord::new(policy, &run));
            Ok::<(), Error>(())
        })?;
        Ok(RunBatch { runs: records, risk: risks.iter().map(risk_counts).collect() })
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
        record
    }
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
    for text in notes.warnings {
        session.observer.warn(&format!("--first-cases: {text}"));
    }
    Ok(Some(cases))
}

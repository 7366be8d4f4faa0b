//! A model on its population, ready to be run under each policy.

use std::sync::Arc;

use nearish::internal::place_of;
use nearish::spread::{Model, Outbreak, Simulation, Strategy};
use nearish::{Index, Parameters, Points};
use nearish_io::write::Categories;
use nearish_io::{Error, Ids, Result, StudyCall};
use nearish_plot::{LocalR, Presentation};
use serde_json::{Value, json};

use super::from_fit::FitSource;
use super::model;
use super::options::SpreadOptions;
use super::response::Responses;
use super::rows::ParameterRows;
use crate::inputs::with_point_name;

self_cell::self_cell!(
    /// A simulation, with the index and the model that it borrows.
    pub(super) struct OwnedSimulation {
        owner: (Index, Model),
        #[covariant]
        dependent: Simulation,
    }
);

/// Everything that the runs of one `spread` call share.
pub struct Study {
    pub(super) options: SpreadOptions,
    pub(super) simulation: OwnedSimulation,
    pub(super) responses: Responses,
    /// The values of the parameters in the first run.
    pub(super) parameters: Parameters,
    pub(super) rows: Option<ParameterRows>,
    /// The number of runs in all its parts.
    pub(super) total_runs: u64,
    /// The group of each point.
    pub(super) groups: Option<Categories>,
    /// The points, if a table needs their coordinates. Otherwise only the index has them.
    pub(super) points: Option<Arc<Points>>,
    pub(super) ids: Option<Ids>,
    pub(super) presentation: Presentation,
    /// The fit that it goes on from.
    pub(super) fit: Option<FitSource>,
    pub(super) seed: u64,
    /// The options and the inputs, by which its parts and its saved runs are recognized.
    pub call: StudyCall,
    /// The local R of each point, once it has been computed.
    pub(super) local_r: std::sync::OnceLock<Vec<f64>>,
}

impl Study {
    /// The model on its population, without a policy.
    pub fn simulation(&self) -> &Simulation<'_> {
        self.simulation.borrow_dependent()
    }

    /// The names of its points, if they have any.
    pub fn ids(&self) -> Option<&Ids> {
        self.ids.as_ref()
    }

    /// The I and the N of its part I/N. A whole study is the part 0/1.
    pub fn place(&self) -> [u64; 2] {
        self.options.part.map_or([0, 1], place_of)
    }

    /// The number of its runs under each policy.
    pub fn runs(&self) -> u64 {
        let [first, stride] = self.place();
        (self.total_runs - first).div_ceil(stride)
    }

    /// The number of its policies. A study without any counts as one.
    pub(super) fn policy_count(&self) -> u64 {
        self.responses.count() as u64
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
    pub(super) fn named_policies(&self) -> Result<Vec<(String, Strategy)>> {
        self.responses.named(self.simulation().index().space(), &self.parameters)
    }

    /// The `simulation` under each policy, at the parameters of the first run.
    pub(super) fn under_each_policy<'a>(
        &self,
        simulation: &Simulation<'a>,
    ) -> Result<Vec<Simulation<'a>>> {
        let under = |number| self.responses.apply(number, simulation, &self.parameters);
        (0..self.responses.count()).map(under).collect()
    }

    /// The `simulation` of a `policy`, at the parameters of a `run`.
    pub(super) fn for_run<'a>(
        &self,
        simulation: &Simulation<'a>,
        policy: usize,
        run: u64,
    ) -> Result<Simulation<'a>> {
        let Some(parameters) = self.rows.as_ref().map(|rows| rows.of_run(run)) else {
            return Ok(simulation.clone());
        };
        let bound = match self.fit.as_ref().and_then(|fit| fit.hidden_of(run)) {
            Some(hidden) => simulation.with_draw(&parameters, hidden),
            None => simulation.with_parameters(&parameters),
        };
        let bound = bound.map_err(|error| self.explain(run, error))?;
        match self.responses.vary {
            true => self
                .responses
                .apply(policy, &bound, &parameters)
                .map_err(|error| self.in_row(run, error)),
            false => Ok(bound),
        }
    }

    /// A `run` under the `policy` of this number, to be advanced by hand.
    pub fn start(&self, policy: usize, run: u64) -> Result<Outbreak<'_>> {
        crate::ensure(policy < self.responses.count(), "there is no such policy")?;
        let simulation = self.responses.apply(policy, self.simulation(), &self.parameters)?;
        Ok(self.for_run(&simulation, policy, run)?.start(run))
    }

    /// Restates an `error` of a `run`, with the ids of points and with its row of parameters.
    pub(super) fn explain(&self, run: u64, error: nearish::Error) -> Error {
        self.in_row(run, with_point_name(error, self.ids.as_ref()))
    }

    fn in_row(&self, run: u64, error: Error) -> Error {
        self.rows.iter().fold(error, |error, rows| rows.explain(run, error))
    }

    /// The value of the kernel's unknown, if all runs have the same.
    pub fn c(&self) -> Option<f64> {
        self.simulation().model().kernel.c().filter(|_| self.rows.is_none())
    }

    /// The contents of `run.json`. `command` is the call that repeats the study.
    pub(super) fn record(&self, command: &str) -> Value {
        let (index, model) = (self.simulation().index(), self.simulation().model());
        let mut record = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "command": command,
            "seed": self.seed,
            "runs": self.total_runs,
            "population": self.presentation.name,
            "points": index.len(),
            "space": index.space().name(),
            "method": index.method().name(),
            "model": model::describe(model),
        });
        if let Some(zero) = self.options.outbreak.past.day_zero {
            record["day_zero"] = json!(zero.to_string());
        }
        if self.rows.is_none() && self.parameters != Parameters::default() {
            record["parameters"] = self.parameters.iter().collect();
        }
        if let Some(c) = self.c() {
            record["c"] = json!(c);
        }
        if let Some(policies) = &self.responses.policies {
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

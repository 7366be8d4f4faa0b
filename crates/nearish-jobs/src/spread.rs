//! Outbreaks among the points of a file.

use std::path::PathBuf;

use nearish::Space;
use nearish::internal::stray_warning;
use nearish::spread::{Counts, Measure};
use nearish_io::{FirstCases, Options, Policies, Result};
use nearish_plot::{Ensemble, LocalR};
use serde_json::json;

use crate::inputs::{Sampling, asked_weights, reading, weighted};
use crate::model::ModelOptions;
use crate::outbreaks::{Outbreaks, Products, check_runs};
use crate::session::{Phase, Session, Settings};

/// Simulates outbreaks, and fills a folder with their tables and pictures.
pub struct SpreadJob {
    /// The population.
    pub points: PathBuf,
    /// How to read it.
    pub read: Options,
    /// The kernel. Its source weight is the infectivity, and its target weight the susceptibility.
    pub sampling: Sampling,
    /// The rest of the model.
    pub model: ModelOptions,
    /// The known first cases, which become those of the model once the points are read.
    pub first_cases: Option<FirstCases>,
    /// How many animals, trees or people each point holds, as a column or a formula of columns.
    pub size: Option<String>,
    /// The policies to compare.
    pub policies: Option<Policies>,
    /// The number of runs.
    pub runs: u64,
    /// Whether to write who infected whom.
    pub cases: bool,
    /// Whether to write the risk of each point.
    pub risk: bool,
    /// Whether to write the local R of each point.
    pub local_r: bool,
    /// Whether to draw the maps, the animations and the report.
    pub pictures: bool,
    /// The folder to fill.
    pub folder: PathBuf,
    /// The command that repeats this job, without its seed.
    pub command: String,
}

/// What a [`SpreadJob`] found.
pub struct Spread {
    /// The size of the population.
    pub points: usize,
    /// The totals of all runs.
    pub ensemble: Ensemble,
    /// The `c` that was solved for.
    pub c: Option<f64>,
    /// What is to be said of the local R.
    pub local_r: Option<String>,
}

impl SpreadJob {
    /// Reads the population, simulates, and fills the folder.
    pub fn run(&self, settings: &Settings) -> Result<Spread> {
        // A slip in the options shows before any points are read. No space allows more than the
        // sphere.
        let first_cases = self.first_cases.as_ref().map(|_| Vec::new());
        ModelOptions { first_cases, ..self.model.clone() }
            .model(self.sampling.kernel.clone(), &Space::Sphere)?;
        check_runs(self.runs)?;
        self.sampling.check_unknown("--r0", self.model.r0.is_some())?;
        let mut inputs = vec![&*self.points];
        if let Some(FirstCases::File(path)) = &self.first_cases {
            inputs.push(path);
        }
        Session::run(settings, &inputs, |session| self.within(session))
    }

    fn within(&self, mut session: Session) -> Result<Spread> {
        let Session { seed, observer, .. } = session;
        let optional = [
            ("cases.csv", self.cases),
            ("risk.csv", self.risk),
            ("local_r.csv", self.local_r),
            ("comparison.csv", self.policies.is_some()),
        ];
        let optional = optional.into_iter().filter_map(|(name, wanted)| wanted.then_some(name));
        for name in ["curve.csv", "summary.csv", "run.json"].into_iter().chain(optional) {
            session.claim(&self.folder.join(name))?;
        }
        let Sampling { source_weight, target_weight, kernel, .. } = &self.sampling;
        let columns = [source_weight, target_weight, &self.size].map(Option::as_ref);
        let data = session.load(&self.points, &reading(&self.read, &columns, seed))?;
        let mut options = self.model.clone();
        if let Some(given) = &self.first_cases {
            let (cases, notes) = given.resolve(data.ids.as_ref(), data.points.len(), &self.read)?;
            notes.warnings.iter().for_each(|text| observer.warn(&format!("--first-cases: {text}")));
            options.first_cases = Some(cases);
        }
        let mut model = options.model(kernel.clone(), data.points.space())?;
        let susceptibility;
        [model.infectivity, susceptibility, model.sizes] = asked_weights(columns, data.weights);
        let points = weighted(data.points, susceptibility)?;
        let index = session.index(&points, &self.sampling)?;
        // Unless their coordinates are to be written, the points are dropped once the index has
        // them.
        let points = (self.risk || self.local_r).then_some(points);
        session.timed(Phase::Sum, || options.solve(&index, &mut model))?;
        session.warn_of_scan(&index, &model.kernel);
        if let Some(at) = &self.model.start {
            stray_warning(&index, "--start", at).inspect(|text| observer.warn(text));
        }

        let total = self.runs * self.policies.as_ref().map_or(1, |all| all.names().count() as u64);
        let single = total == 1;
        let on_step = |_, counts: &Counts| {
            if single {
                observer.advance(counts.new_cases.into());
                observer.reach(counts.step);
            }
        };
        let outbreaks = Outbreaks {
            simulation: options.simulation(&index, &model, seed)?.on_step(&on_step),
            policies: self.policies.as_ref(),
            weights: columns.map(Option::<&String>::cloned),
            seed,
            runs: self.runs,
            name: &self.points.file_name().unwrap_or_default().to_string_lossy(),
            command: &format!("{} --seed {seed}", self.command),
            ids: data.ids.as_ref(),
        };
        let local_r = || self.local_r.then(|| outbreaks.simulation.local_r()).transpose();
        let values = session.timed(Phase::Sum, local_r)?;
        let local_r = points
            .as_ref()
            .zip(values.as_deref())
            .map(|(points, values)| LocalR { points, values });
        match single {
            true => observer.begin(Some(index.len() as u64), "infected"),
            false => observer.begin(Some(total), "runs"),
        }
        let Self { cases, pictures, .. } = *self;
        let risk = points.as_ref().filter(|_| self.risk);
        let products = Products { folder: Some(&self.folder), cases, risk, local_r, pictures };
        let simulate = || outbreaks.simulate(products, || observer.advance(u64::from(!single)));
        let mut simulated = session.timed(Phase::Sample, simulate)?;
        session.timed(Phase::Write, || simulated.finish())?;
        let ensemble = simulated.ensemble;
        let cases = ensemble.outcomes(Measure::Cases);
        let mean = cases.iter().map(|outcome| outcome.mean()).sum::<f64>() / cases.len() as f64;
        let c = model.kernel.c();
        session.end(index.len(), &json!({ "runs": self.runs, "mean_cases": mean, "c": c }))?;
        Ok(Spread { points: index.len(), ensemble, c, local_r: local_r.map(LocalR::describe) })
    }
}

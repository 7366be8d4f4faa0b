//! Outbreaks among the points of a file.

use std::path::PathBuf;

use nearish::internal::stray_warning;
use nearish::spread::{Counts, Model, Run, Simulation};
use nearish_io::{Options, Result};
use nearish_plot::Ensemble;
use serde_json::json;

use crate::inputs::{Sampling, reading, weight_pair, weighted};
use crate::model::ModelOptions;
use crate::outbreaks::{Outbreaks, check_runs};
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
    /// The number of runs.
    pub runs: u64,
    /// Whether to write who infected whom.
    pub cases: bool,
    /// Whether to draw the map, the animation and the report.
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
}

impl SpreadJob {
    /// Reads the population, simulates, and fills the folder.
    pub fn run(&self, settings: &Settings) -> Result<Spread> {
        let model = self.model.model(self.sampling.kernel.clone())?;
        check_runs(self.runs)?;
        Session::run(settings, &[&self.points], |session| self.within(session, model))
    }

    fn within(&self, mut session: Session, mut model: Model) -> Result<Spread> {
        let Session { seed, observer, .. } = session;
        let tables = ["curve.csv", "summary.csv", "run.json"].into_iter();
        for name in tables.chain(self.cases.then_some("cases.csv")) {
            session.claim(&self.folder.join(name))?;
        }
        let columns = [self.sampling.source_weight.as_ref(), self.sampling.target_weight.as_ref()];
        let data = session.load(&self.points, &reading(&self.read, &columns, seed))?;
        let [infectivity, susceptibility] = weight_pair(columns, data.weights);
        model.infectivity = infectivity;
        // The points are dropped as soon as the index has them.
        let index = session.index(&weighted(data.points, susceptibility)?, &self.sampling)?;
        if let Some(at) = &self.model.start {
            stray_warning(&index, "--start", at).inspect(|text| observer.warn(text));
        }

        let single = self.runs == 1;
        let on_step = |_, counts: &Counts| {
            if single {
                observer.advance(counts.new_cases.into());
                observer.reach(counts.step);
            }
        };
        let outbreaks = Outbreaks {
            simulation: Simulation::new(&index, &model, seed)?.on_step(&on_step),
            seed,
            runs: self.runs,
            name: &self.points.file_name().unwrap_or_default().to_string_lossy(),
            command: &format!("{} --seed {seed}", self.command),
            ids: data.ids.as_ref(),
        };
        match single {
            true => observer.begin(Some(index.len() as u64), "infected"),
            false => observer.begin(Some(self.runs), "runs"),
        }
        let finished = |_: &Run| observer.advance(u64::from(!single));
        let simulate =
            || outbreaks.simulate(Some(&self.folder), self.cases, self.pictures, finished);
        let mut simulated = session.timed(Phase::Sample, simulate)?;
        session.timed(Phase::Write, || simulated.finish())?;
        let ensemble = simulated.ensemble;
        session
            .end(index.len(), &json!({ "runs": self.runs, "mean_cases": ensemble.mean_cases() }))?;
        Ok(Spread { points: index.len(), ensemble })
    }
}

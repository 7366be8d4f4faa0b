//! Runs outbreaks into a folder, into pictures, or into tables in memory.

use std::ops::Range;
use std::path::Path;

use nearish::internal::{Atlas, ensure_memory};
use nearish::spread::{Counts, Run, Simulation};
use nearish_io::write::OutbreakFolder;
use nearish_io::{Error, Ids, Result};
use nearish_plot::{Ensemble, Pictures};
use serde_json::json;

use crate::{ensure, model};

/// Some runs of one simulation, and what is said about them.
pub struct Outbreaks<'a> {
    /// The model on its population.
    pub simulation: Simulation<'a>,
    /// The simulation's seed.
    pub seed: u64,
    /// The number of runs.
    pub runs: u64,
    /// What the population is called.
    pub name: &'a str,
    /// The command or call that repeats the runs.
    pub command: &'a str,
    /// The names of the points.
    pub ids: Option<&'a Ids>,
}

/// Runs that have ended, and whose files have no names yet.
pub(crate) struct Simulated<'a> {
    outbreaks: &'a Outbreaks<'a>,
    folder: Option<OutbreakFolder<'a>>,
    atlas: Option<Atlas>,
    /// The totals of all runs.
    pub(crate) ensemble: Ensemble,
}

pub(crate) fn check_runs(runs: u64) -> Result<()> {
    ensure((1..=100_000_000).contains(&runs), "--runs must be from 1 to 100,000,000")
}

impl<'a> Outbreaks<'a> {
    /// Simulates all runs, fills `folder` if there is one, and returns the `pictures` if they are
    /// wanted.
    pub fn present(
        &'a self,
        folder: Option<&Path>,
        cases: bool,
        pictures: bool,
    ) -> Result<Option<Pictures>> {
        self.simulate(folder, cases, pictures, |_| ())?.finish()
    }

    /// Simulates all runs, and writes their tables to `folder` if there is one. `finished` is shown
    /// each run in order.
    pub(crate) fn simulate(
        &'a self,
        folder: Option<&Path>,
        cases: bool,
        pictures: bool,
        mut finished: impl FnMut(&Run) + Send,
    ) -> Result<Simulated<'a>> {
        let mut folder =
            folder.map(|path| OutbreakFolder::create(path, cases, self.ids)).transpose()?;
        let (simulation, mut ensemble) =
            (self.simulation.clone().trace(cases), Ensemble::default());
        let mut deliver = |run: &Run| {
            ensemble.add(run);
            finished(run);
            folder.as_mut().map_or(Ok::<(), Error>(()), |folder| folder.add_run(run))
        };
        let atlas = match pictures {
            true => Some(Atlas::record(&simulation, self.runs, deliver)?),
            false => simulation.run_each(0..self.runs, |run| deliver(&run)).map(|()| None)?,
        };
        Ok(Simulated { outbreaks: self, folder, atlas, ensemble })
    }
}

impl Simulated<'_> {
    /// Draws the pictures if they were asked for, and completes the folder.
    pub(crate) fn finish(&mut self) -> Result<Option<Pictures>> {
        let Outbreaks { simulation, seed, runs, name, command, .. } = self.outbreaks;
        let draw = |atlas| Pictures::draw(simulation, &atlas, &self.ensemble, name, command);
        let pictures = self.atlas.take().map(draw).transpose()?;
        let Some(mut folder) = self.folder.take() else { return Ok(pictures) };
        if let Some(Pictures { map, animation, report }) = &pictures {
            folder.add_file("map.png", map.clone())?;
            folder.add_file("spread.gif", animation.clone())?;
            folder.add_file("report.html", report.clone().into_bytes())?;
        }
        let index = simulation.index();
        folder.commit(json!({
            "version": env!("CARGO_PKG_VERSION"),
            "command": command,
            "seed": seed,
            "runs": runs,
            "population": name,
            "points": index.len(),
            "space": index.space().name(),
            "method": index.method().name(),
            "model": model::describe(simulation.model()),
        }))?;
        Ok(pictures)
    }
}

/// The rows of the curve, the summary and the cases, each one after another. A first case has the
/// source -1.
#[derive(Default)]
#[allow(missing_docs, reason = "they are the files of the same names")]
pub struct Tables {
    pub curve: Vec<i64>,
    pub summary: Vec<i64>,
    pub cases: Vec<i64>,
}

impl Tables {
    /// Simulates these `runs`.
    pub fn of(simulation: &Simulation, runs: Range<u64>) -> Result<Self> {
        check_runs(runs.end)?;
        let mut tables = Self::default();
        simulation.run_each(runs, |run| tables.add(&run))?;
        Ok(tables)
    }

    fn add(&mut self, run: &Run) -> Result<()> {
        let Self { curve, summary, cases } = self;
        let number = run.number() as i64;
        for &Counts {
            step, susceptible, exposed, infectious, recovered, removed, new_cases, ..
        } in run.curve()
        {
            let counts = [step, susceptible, exposed, infectious, recovered, removed, new_cases];
            curve.push(number);
            curve.extend(counts.map(i64::from));
        }
        summary.extend([number, run.cases().into(), run.steps().into(), run.peak().into()]);
        for case in run.traced() {
            let source = case.source.map_or(-1, i64::from);
            cases.extend([number, case.point.into(), case.step.into(), source]);
        }
        let bytes = size_of::<i64>() * (curve.len() + summary.len() + cases.len());
        Ok(ensure_memory(|| "keeping the runs so far".into(), 2 * bytes as u64)?)
    }
}

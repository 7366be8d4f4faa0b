//! Runs a study into a folder, or into tables and pictures in memory.

use std::path::{Path, PathBuf};

use nearish::internal::ensure_memory;
use nearish::spread::{Counts, Measure};
use nearish_io::write::{Folder, Table, picture_name};
use nearish_io::{FirstCases, Ids, Result, RunBatch};
use nearish_plot::Pictures;
use serde_json::json;

use super::options::SpreadOptions;
use super::results::Results;
use super::study::Study;
use super::summary::summary;
use crate::options::{RunOptions, shell_quoted};
use crate::session::{Job, Phase, Session};

impl Job for SpreadOptions {
    fn run_options(&self) -> &RunOptions {
        &self.run
    }

    fn input_files(&self) -> Vec<PathBuf> {
        let mut files = vec![self.points.clone()];
        if let Some(FirstCases::File(path)) =
            self.model.first_cases.as_deref().map(FirstCases::from_flag)
        {
            files.push(path);
        }
        files
    }

    fn execute(&self, mut session: Session) -> Result<String> {
        let files = [
            ("curve.csv", true),
            ("summary.csv", true),
            ("run.json", true),
            ("cases.csv", self.cases),
            ("risk.csv", self.risk),
            ("local_r.csv", self.local_r),
            ("comparison.csv", self.policy.is_some()),
        ];
        for (name, _) in files.into_iter().filter(|(_, is_written)| *is_written) {
            session.claim(&self.output.join(name))?;
        }
        let study = Study::prepare(self, &mut session)?;
        let local_r = session.timed(Phase::Sum, || study.local_r())?;

        // The progress of a single run is counted in cases, and that of a study in runs.
        let observer = session.observer;
        let points = study.simulation().index().len();
        let total = self.runs * study.policies.as_ref().map_or(1, |all| all.names().count() as u64);
        let on_step = |_, counts: &Counts| {
            if total == 1 {
                observer.advance(counts.new_cases.into());
                observer.reach_step(counts.step);
            }
        };
        let on_run = || observer.advance(u64::from(total > 1));
        match total {
            1 => observer.begin(Some(points as u64), "infected"),
            _ => observer.begin(Some(total), "runs"),
        }
        let simulation = study.simulation().clone().on_step(&on_step);
        let mut results = Results::new(&study, simulation, !self.no_pictures)?;
        let mut folder = Folder::create(&self.output, study.ids.as_ref())?;
        let mut sink = |piece: Table| folder.add_rows(&piece);
        session.timed(Phase::Sample, || results.simulate(self.runs, &mut sink, &on_run))?;
        let command = study.full_command(&session.command);
        session.timed(Phase::Write, || {
            study.complete(folder, &mut results, !self.no_pictures, &command)
        })?;

        let cases = results.ensemble.outcomes(Measure::Cases);
        let mean = cases.iter().map(|outcome| outcome.mean()).sum::<f64>() / cases.len() as f64;
        let c = study.simulation().model().kernel.c();
        let time =
            session.end(points, &json!({ "runs": self.runs, "mean_cases": mean, "c": c }))?;
        Ok(summary(&study, &results.ensemble, local_r, &time))
    }
}

impl Study {
    /// Adds the policies and the seed to a `command`. With the policies spelled out, it still
    /// repeats the study after their file has changed.
    fn full_command(&self, command: &str) -> String {
        let policies = self.policies.as_ref().map(|all| shell_quoted(&all.json().to_string()));
        let policies = policies.map_or(String::new(), |json| format!(" --policy {json}"));
        format!("{command}{policies} --seed {}", self.seed)
    }

    /// Writes all that follows the last run, and commits the `folder`.
    fn complete(
        &self,
        mut folder: Folder,
        results: &mut Results,
        with_pictures: bool,
        command: &str,
    ) -> Result<()> {
        results.finish_tables(&mut |piece| folder.add_rows(&piece))?;
        if with_pictures {
            let Pictures { maps, animations, local_r, report } = results.draw(command)?;
            let names: Vec<&str> = self.policies.iter().flat_map(|all| all.names()).collect();
            for (number, (map, animation)) in maps.iter().zip(&animations).enumerate() {
                let policy = names.get(number).map(|name| (number, *name));
                folder.add_file(&picture_name("map.png", policy), map)?;
                folder.add_file(&picture_name("spread.gif", policy), animation)?;
            }
            local_r.iter().try_for_each(|png| folder.add_file("local_r.png", png))?;
            folder.add_file("report.html", report.as_bytes())?;
        }
        folder.commit(self.record(command))
    }

    /// Simulates all runs into the folder at `path`, whose tables name the points by their `ids`.
    pub fn save(
        &self,
        path: &Path,
        ids: Option<&Ids>,
        with_pictures: bool,
        call: &str,
    ) -> Result<()> {
        let mut results = Results::new(self, self.simulation().clone(), with_pictures)?;
        let mut folder = Folder::create(path, ids)?;
        results.simulate(self.runs(), &mut |piece| folder.add_rows(&piece), &|| ())?;
        self.complete(folder, &mut results, with_pictures, call)
    }

    /// Simulates the first `runs`, and draws them. The report shows the `call` that repeats them.
    pub fn pictures(&self, runs: u64, call: &str) -> Result<Pictures> {
        let mut results = Results::new(self, self.simulation().clone(), true)?;
        results.simulate(runs, &mut |_| Ok(()), &|| ())?;
        results.draw(call)
    }

    /// Returns all tables. The runs are simulated here, unless they are given as a `batch`.
    pub fn tables(&self, batch: Option<RunBatch>) -> Result<Vec<Table>> {
        let mut tables: Vec<Table> = Vec::new();
        let mut bytes = 0;
        let mut sink = |piece: Table| {
            // A column may be twice as large as its values while it grows.
            bytes += 2 * size_of::<f64>() * piece.rows() * piece.columns.len();
            ensure_memory(|| "keeping the runs so far".into(), bytes as u64)?;
            match tables.iter_mut().find(|table| table.name == piece.name) {
                Some(table) => table.append(piece),
                None => tables.push(piece),
            }
            Ok(())
        };
        let mut results = Results::new(self, self.simulation().clone(), false)?;
        match batch {
            Some(batch) => results.add_batch(batch, &mut sink)?,
            None => results.simulate(self.runs(), &mut sink, &|| ())?,
        }
        results.finish_tables(&mut sink)?;
        Ok(tables)
    }
}

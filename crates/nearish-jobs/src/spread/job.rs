//! Runs a study into a folder, or into tables and pictures in memory.

use std::ops::Range;
use std::path::Path;

use nearish::internal::ensure_memory;
use nearish::spread::Measure;
use nearish_io::write::{Folder, Table, picture_name};
use nearish_io::{Error, Guard, Ids, Result, RunBatch, SavedStudy, StudyCall};
use nearish_plot::Pictures;
use serde_json::json;

use super::options::SpreadOptions;
use super::results::Results;
use super::resume::Resumable;
use super::study::Study;
use super::summary::summary;
use super::warnings::after_runs;
use crate::keywords::parse_recorded;
use crate::options::{RunOptions, shell_quoted};
use crate::session::{Job, Observer, Phase, Session};

/// The files that a call with these `options` writes, apart from the pictures of each policy.
fn file_names(options: &SpreadOptions) -> Vec<&'static str> {
    let files = [
        (&["curve.csv", "summary.csv", "quantiles.csv"][..], true),
        (&["cases.csv"], options.cases),
        (&["events.csv"], options.events),
        (&["groups.csv"], options.outbreak.by.is_some()),
        (&["risk.csv"], options.risk),
        (&["local_r.csv"], options.local_r),
        (&["comparison.csv"], options.policy.is_some()),
        (&["report.html", "map.png", "spread.gif"], !options.no_pictures),
        (&["part.state", "part.runs"], options.part.is_some()),
    ];
    files
        .into_iter()
        .filter(|(_, is_written)| *is_written)
        .flat_map(|(names, _)| names)
        .copied()
        .collect()
}

pub(super) fn open_folder(options: &SpreadOptions, session: &Session) -> Result<Folder> {
    Folder::create(&options.output, &file_names(options), &session.call.guard)
}

/// Ends the `session` of a `study` whose files have been written, and returns its summary.
pub(super) fn close(study: &Study, results: &Results, session: Session) -> Result<String> {
    after_runs(study, &results.ensemble)?.iter().for_each(|text| session.observer.warn(text));
    let cases = results.ensemble.outcomes(Measure::Cases);
    let mean = cases.iter().map(|outcome| outcome.mean()).sum::<f64>() / cases.len() as f64;
    let counts = json!({ "runs": study.runs(), "mean_cases": mean, "c": study.c() });
    let time = session.end(study.simulation().index().len(), &counts)?;
    Ok(summary(study, &results.ensemble, study.local_r()?, &time))
}

impl SpreadOptions {
    /// The options of the study to resume. Those of its unfinished runs stand in for a seed that is
    /// not given, and for all options if the points are not given.
    fn resumed(&self, session: &mut Session) -> Result<Self> {
        let Some(saved) = SavedStudy::unfinished(&self.output)? else {
            let nothing = || Error::data(self.output.display(), "it holds no unfinished study");
            return self.points.as_ref().map(|_| self.clone()).ok_or_else(nothing);
        };
        let call = saved.call();
        session.seed = session.seed.or(call.options.get("seed").and_then(|seed| seed.as_u64()));
        if self.points.is_some() {
            return Ok(self.clone());
        }
        let mut keywords = call.options.clone();
        if let [index, count @ (2..)] = saved.place() {
            keywords.insert("part".into(), format!("{index}/{count}").into());
        }
        keywords.extend(std::mem::take(&mut session.call.keywords));
        keywords.retain(|key, _| !["config", "output"].contains(&&**key));
        let options = parse_recorded(&keywords, call.directory.as_deref())?;
        session.call.keywords = keywords;
        session.call.command.clone_from(&call.command);
        Ok(Self { output: self.output.clone(), ..options })
    }
}

/// The call of the finished study in a `folder`, if a resumed study finds one there and no saved runs.
fn finished_call(options: &SpreadOptions, folder: &Folder) -> Result<Option<StudyCall>> {
    let record = folder.earlier_record();
    if !options.resume || record.is_null() || SavedStudy::unfinished(&options.output)?.is_some() {
        return Ok(None);
    }
    let mut call: StudyCall = serde_json::from_value(record["call"].clone()).unwrap_or_default();
    call.options.extend(record.get("part").map(|part| ("part".to_owned(), part.clone())));
    Ok(Some(call))
}

impl Job for SpreadOptions {
    fn run_options(&self) -> RunOptions {
        self.run.clone()
    }

    fn execute(&self, mut session: Session) -> Result<String> {
        let options = if self.resume { &self.resumed(&mut session)? } else { self };
        let mut folder = open_folder(options, &session)?;
        let finished = finished_call(options, &folder)?;
        let finished_seed = finished.as_ref().and_then(|call| call.options.get("seed")?.as_u64());
        session.seed = session.seed.or(finished_seed);
        let study = Study::prepare(options, &mut session)?;
        if let Some(finished) = finished {
            return study.check_is_complete(&finished);
        }
        session.timed(Phase::Sum, || study.local_r())?;

        // The pictures of the merged parts will need the risk.
        let needs_risk = options.part.is_some() && !options.no_pictures && study.total_runs > 1;
        let mut results = Results::new(&study, study.has_pictures(), needs_risk)?;
        let (ids, guard) = (study.ids.as_ref(), &session.call.guard.clone());
        let resumable = Resumable {
            study: &study,
            folder: &options.output,
            must_match: options.resume,
            guard,
            observer: session.observer,
        };
        let mut sink = |piece: Table| folder.add_rows(&piece, ids);
        resumable.restore(&mut results, &mut sink)?;
        let outcome = session.timed(Phase::Sample, || results.simulate(study.runs(), &mut sink));
        let outcome = outcome.and_then(|()| {
            session.timed(Phase::Write, || {
                study.complete(&mut folder, &mut results, ids, &study.full_command())
            })
        });
        resumable.conclude(&mut results, outcome)?;
        close(&study, &results, session)
    }
}

impl Study {
    /// Returns a summary if this is the `finished` study in its folder, and an error if that is another.
    fn check_is_complete(&self, finished: &StudyCall) -> Result<String> {
        let mut call = self.call.clone();
        call.options.extend(self.options.part.map(|_| ("part".to_owned(), json!(self.place()))));
        let folder = self.options.output.display();
        let problem = match call.difference(finished, "there") {
            None => return Ok(format!("The study in {folder} is complete already.")),
            Some(_) if finished.version.is_empty() => {
                "it holds a finished study, and no unfinished one".to_owned()
            }
            Some(difference) => format!("it holds another study, which is finished: {difference}"),
        };
        Err(Error::data(folder, problem).hint("leave out --resume to replace it"))
    }

    /// The command with the policies and the seed. With the policies spelled out, it still repeats the
    /// study after their file has changed.
    pub(super) fn full_command(&self) -> String {
        let policies =
            self.responses.policies.as_ref().map(|all| shell_quoted(&all.json().to_string()));
        let policies = policies.map_or(String::new(), |json| format!(" --policy {json}"));
        let [index, count] = self.place();
        let part = self.options.part.map_or(String::new(), |_| format!(" --part {index}/{count}"));
        format!("{}{policies}{part} --seed {}", self.call.command, self.seed)
    }

    /// Whether its folder has `quantiles.csv`. One or two plain runs have no bands to speak of, and
    /// programs from 0.1.0 rely on the list of files in such a folder.
    fn writes_quantiles(&self) -> bool {
        let options = &self.options;
        self.total_runs > 2
            || self.responses.policies.is_some()
            || self.rows.is_some()
            || self.simulation().model().history().is_some()
            || options.outbreak.past.day_zero.is_some()
            || options.events
            || options.outbreak.by.is_some()
    }

    /// Writes all that follows the last run, and commits the `folder`.
    pub(super) fn complete(
        &self,
        folder: &mut Folder,
        results: &mut Results,
        ids: Option<&Ids>,
        command: &str,
    ) -> Result<()> {
        // The pictures can take long, and a kill meanwhile should cost no run.
        if results.with_pictures && results.saver.as_ref().is_some_and(|saver| saver.has_saved()) {
            results.save()?;
        }
        results.finish_tables(&mut |piece| match piece.name {
            "quantiles" if !self.writes_quantiles() => Ok(()),
            _ => folder.add_rows(&piece, ids),
        })?;
        if results.with_pictures {
            let Pictures { maps, animations, local_r, report } = results.draw(command)?;
            let names: Vec<&str> = self.responses.names().collect();
            for (number, (map, animation)) in maps.iter().zip(&animations).enumerate() {
                let policy = names.get(number).map(|name| (number, *name));
                folder.add_file(&picture_name("map.png", policy), map)?;
                folder.add_file(&picture_name("spread.gif", policy), animation)?;
            }
            local_r.iter().try_for_each(|png| folder.add_file("local_r.png", png))?;
            folder.add_file("report.html", report.as_bytes())?;
        }
        if self.options.part.is_some() {
            let risk = results.risk_counts();
            results.saver.iter_mut().try_for_each(|saver| saver.add_part(&risk, folder))?;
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
        guard: &Guard,
    ) -> Result<()> {
        let mut results = Results::new(self, with_pictures && self.has_pictures(), false)?;
        let mut folder = Folder::create(path, &file_names(&self.options), guard)?;
        results.simulate(self.runs(), &mut |piece| folder.add_rows(&piece, ids))?;
        self.complete(&mut folder, &mut results, ids, call)
    }

    /// Simulates the first `runs`, and draws them. The report shows the `call` that repeats them.
    pub fn pictures(&self, runs: u64, call: &str) -> Result<Pictures> {
        crate::ensure(
            self.has_pictures(),
            "a part of a study has no pictures; merge the parts first",
        )?;
        let mut results = Results::new(self, true, false)?;
        results.simulate(runs, &mut |_| Ok(()))?;
        results.draw(call)
    }

    /// Simulates some of its `runs`, so that another process can join them with the others.
    pub fn batch(&self, runs: Range<u64>) -> Result<RunBatch> {
        Results::new(self, false, false)?.batch(runs)
    }

    /// Returns all tables, with the runs from this `source`.
    pub fn tables(&self, source: RunSource, observer: &dyn Observer) -> Result<Vec<Table>> {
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
        let mut results = Results::new(self, false, false)?;
        let is_resumed = matches!(source, RunSource::Resume(_));
        match source {
            RunSource::Simulate => results.simulate(self.runs(), &mut sink)?,
            RunSource::Batch(batch) => {
                results.add_risk(batch.runs.len() as u64, &batch.risk)?;
                batch
                    .runs
                    .into_iter()
                    .try_for_each(|record| results.add_record(record, &mut sink))?;
            }
            RunSource::Resume(folder) => {
                let guard = &Guard::default();
                let _lock = Folder::create(folder, &[], guard)?;
                let resumable =
                    Resumable { study: self, folder, must_match: true, guard, observer };
                resumable.restore(&mut results, &mut sink)?;
                let outcome = results.simulate(self.runs(), &mut sink);
                let outcome = outcome.and_then(|()| results.finish_tables(&mut sink));
                resumable.conclude(&mut results, outcome)?;
            }
        }
        if !is_resumed {
            results.finish_tables(&mut sink)?;
        }
        after_runs(self, &results.ensemble)?.iter().for_each(|text| observer.warn(text));
        Ok(tables)
    }
}

/// Where the runs of a study in memory come from.
pub enum RunSource<'a> {
    /// They are simulated.
    Simulate,
    /// They have been simulated elsewhere.
    Batch(RunBatch),
    /// They are saved in this folder as they end, and those that it holds are not repeated.
    Resume(&'a Path),
}

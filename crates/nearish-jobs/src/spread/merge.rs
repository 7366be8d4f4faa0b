//! `nearish merge`

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::Args;
use nearish::internal::{advance, begin, checkpoint};
use nearish_io::write::Table;
use nearish_io::{Error, Result, SavedStudy, StudyCall};

use super::job::{close, open_folder};
use super::options::SpreadOptions;
use super::results::Results;
use super::resume::warn_of_version;
use super::study::Study;
use crate::keywords::parse_recorded;
use crate::options::RunOptions;
use crate::session::{Job, Phase, Session};

/// Joins the parts of a study into the folder that one call would have filled.
#[derive(Args)]
#[command(after_help = "Example:\n  nearish merge part-0 part-1 part-2 -o study")]
pub struct MergeOptions {
    /// The folders of all parts, in any order. The study's inputs are read again
    #[arg(required = true, value_name = "FOLDER")]
    folders: Vec<PathBuf>,
    /// The folder to fill
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// Leave out the maps, the animations and report.html
    #[arg(long)]
    no_pictures: bool,
    /// The number of threads, which never changes the result [default: all cores]
    #[arg(short = 'j', long, value_name = "N")]
    threads: Option<usize>,
    /// Print no progress, notes or summary
    #[arg(short, long)]
    quiet: bool,
}

/// Checks that some `parts` are those of one study, each once. Each has a name for errors, its call,
/// and its I and N.
pub fn check_parts(parts: &[(String, &StudyCall, [u64; 2])]) -> Result<()> {
    let (first, call, [_, count]) =
        parts.first().ok_or_else(|| Error::usage("there are no parts to merge"))?;
    let mut names = BTreeMap::new();
    for (name, own, [index, of]) in parts {
        if let Some(difference) = own.difference(call, &format!("in {first}")) {
            return Err(Error::data(name, format!("it is a part of another study: {difference}")));
        } else if of != count {
            return Err(Error::data(
                name,
                format!("it is part {index}/{of}, and {first} is one of {count} parts"),
            ));
        } else if let Some(other) = names.insert(*index, name) {
            return Err(Error::data(
                name,
                format!("part {index}/{count} is given twice, here and as {other}"),
            ));
        }
    }
    let missing = (0..*count).filter(|index| !names.contains_key(index));
    let shown: Vec<String> = missing.take(20).map(|index| format!("{index}/{count}")).collect();
    let problem = match count - names.len() as u64 {
        0 => return Ok(()),
        1 => format!("part {} is missing", shown[0]),
        many @ ..=20 => format!("{many} parts are missing: {}", shown.join(", ")),
        many => format!("{many} parts are missing, among them {}", shown.join(", ")),
    };
    Err(Error::data("the study", problem))
}

impl MergeOptions {
    /// The saved runs of each part, in the order of the parts.
    fn parts(&self, session: &Session) -> Result<Vec<SavedStudy>> {
        let open = |folder: &PathBuf| SavedStudy::part(folder, &session.call.guard);
        let mut parts: Vec<SavedStudy> = self.folders.iter().map(open).collect::<Result<_>>()?;
        let named = self.folders.iter().zip(&parts);
        named
            .clone()
            .for_each(|(folder, part)| warn_of_version(part.call(), folder, session.observer));
        let listed =
            named.map(|(folder, part)| (folder.display().to_string(), part.call(), part.place()));
        check_parts(&listed.collect::<Vec<_>>())?;
        parts.sort_by_key(SavedStudy::place);
        Ok(parts)
    }
}

impl Job for MergeOptions {
    fn run_options(&self) -> RunOptions {
        RunOptions { threads: self.threads, quiet: self.quiet, ..RunOptions::default() }
    }

    fn execute(&self, mut session: Session) -> Result<String> {
        let parts = self.parts(&session)?;
        let call = parts[0].call();
        let mut options: SpreadOptions = parse_recorded(&call.options, call.directory.as_deref())?;
        options.output.clone_from(&self.output);
        options.no_pictures |= self.no_pictures;
        session.call.keywords.clone_from(&call.options);
        session.call.command.clone_from(&call.command);
        session.seed = options.run.seed;

        let mut folder = open_folder(&options, &session)?;
        let study = Study::prepare(&options, &mut session).map_err(|error| match error.kind {
            nearish_io::Kind::Io(_) => error.hint("merging reads the inputs of the parts again; put them where they were, or into this folder"),
            _ => error,
        })?;
        if let Some(difference) = study.call.difference(call, "when the parts were run") {
            return Err(Error::data("the study's inputs have changed", difference));
        }
        session.timed(Phase::Sum, || study.local_r())?;
        let mut results = Results::new(&study, study.has_pictures(), false)?;
        let mut records = Vec::new();
        for part in &parts {
            results.add_risk(part.count(), &part.risk()?)?;
            records.push(part.records()?);
        }
        begin("merging runs", Some(study.runs()));
        let mut sink = |piece: Table| folder.add_rows(&piece, study.ids.as_ref());
        for run in 0..study.runs() {
            let of_part = &mut records[(run % parts.len() as u64) as usize];
            for record in of_part.take(study.policy_count() as usize) {
                results.add_record(record?, &mut sink)?;
            }
            advance(1);
            checkpoint()?;
        }
        study.complete(&mut folder, &mut results, study.ids.as_ref(), &study.full_command())?;
        close(&study, &results, session)
    }
}

//! Keeps the finished runs of a study that is interrupted, and goes on from them.

use std::path::Path;

use nearish_io::{Error, Guard, Kind, Result, SavedStudy, Saver, StudyCall, grouped};

use super::results::{Results, Sink};
use super::study::Study;
use crate::session::Observer;

/// Warns if some runs were made by another version of nearish than this one.
pub(super) fn warn_of_version(call: &StudyCall, folder: &Path, observer: &dyn Observer) {
    if call.version != env!("CARGO_PKG_VERSION") {
        observer.warn(&format!(
            "the runs in {} are from nearish {}. They are valid, but this version may draw others from the same seed",
            folder.display(),
            call.version.escape_debug()
        ));
    }
}

/// A study that saves its runs in a folder.
pub(super) struct Resumable<'a> {
    pub(super) study: &'a Study,
    pub(super) folder: &'a Path,
    /// Whether the user has asked to go on, so that any other study in the folder is an error.
    pub(super) must_match: bool,
    pub(super) guard: &'a Guard,
    pub(super) observer: &'a dyn Observer,
}

impl Resumable<'_> {
    /// The runs of this study that the folder holds. Those of another study are moved out of the way.
    fn saved(&self) -> Result<Option<SavedStudy>> {
        let difference = match SavedStudy::unfinished(self.folder) {
            Ok(None) => return Ok(None),
            Ok(Some(saved)) => {
                let [[own, of], [other, of_other]] = [self.study.place(), saved.place()];
                let part = || format!("--part is {own}/{of}, and there it is {other}/{of_other}");
                let part = (self.study.place() != saved.place()).then(part);
                match self.study.call.difference(saved.call(), "there").or(part) {
                    None => return Ok(Some(saved)),
                    Some(difference) => difference,
                }
            }
            Err(error) if self.must_match => return Err(error),
            Err(_) => String::new(),
        };
        if self.must_match {
            return Err(Error::data(
                self.folder.display(),
                format!("its unfinished study is another one: {difference}"),
            )
            .hint(
                "give the options and the inputs that it had, or leave out --resume to start anew",
            ));
        }
        let aside = SavedStudy::set_aside(self.folder)?;
        self.observer.warn(&format!(
            "{} held an unfinished study, which has been moved. To complete it, run: nearish spread --resume -o {}",
            self.folder.display(),
            crate::shell_quoted(&aside.to_string_lossy())
        ));
        Ok(None)
    }

    /// Gives the `results` a saver, and adds the runs that have been saved before.
    pub(super) fn restore(&self, results: &mut Results, sink: &mut Sink) -> Result<()> {
        let study = self.study;
        let total = study.runs() * study.policy_count();
        let mut saver =
            Saver::new(self.folder, study.call.clone(), study.place(), total, self.guard)?;
        if let Some(saved) = self.saved()? {
            warn_of_version(saved.call(), self.folder, self.observer);
            self.observer.note(&format!(
                "{} of the {} runs were saved, and are not repeated",
                grouped(saved.count()),
                grouped(total)
            ));
            saver.go_on(&saved)?;
            results.add_risk(saved.count(), &saved.risk()?)?;
            saved.records()?.try_for_each(|record| results.add_record(record?, sink))?;
        }
        // A single run has nothing to go on from.
        if total > 1 || study.options.part.is_some() || saver.count() > 0 {
            results.saver = Some(saver);
            self.observer.saves_on_interrupt();
        }
        Ok(())
    }

    /// Deals with the saved runs, given the `outcome` of the whole study.
    pub(super) fn conclude(&self, results: &mut Results, outcome: Result<()>) -> Result<()> {
        let Some(saver) = &results.saver else { return outcome };
        let count = saver.count();
        match &outcome {
            Err(Error { kind: Kind::Library(nearish::Error::Interrupted), .. }) if count > 0 => {
                results.save()?;
                self.observer.warn(&format!(
                    "interrupted after {} runs, which are kept in {}; repeat the call with --resume to complete the study",
                    grouped(count),
                    self.folder.display()
                ));
            }
            Err(_) if saver.has_saved() => {}
            _ => results.saver.take().map_or(Ok(()), Saver::remove)?,
        }
        outcome
    }
}

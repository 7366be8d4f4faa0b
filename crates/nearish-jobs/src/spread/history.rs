//! The options that say what has been observed, and the history that they give.

use std::path::PathBuf;

use clap::Args;
use nearish::spread::{Events, History, PeriodFormula, Strategy};
use nearish_io::{
    Date, Error, Ids, Observed, Options, Result, SideReader, SideSource, grouped, split_assignment,
    step_of_flag,
};

use crate::ensure;
use crate::inputs::{Input, point_name, with_point_name};
use crate::session::{Observer, Session};

/// What has been observed, and how side tables are read.
#[derive(Args, Clone)]
pub(crate) struct HistoryOptions {
    /// The case list, with what has been observed of each point
    ///
    /// It is a table with the column point, and any of infected, onset, recovered, reported, culled
    /// and vaccinated. The flag may be repeated
    #[arg(long, value_name = "FILE")]
    history: Vec<PathBuf>,
    /// The last step or date that has been observed. Later events are hidden from the model
    /// [default: that of the last infection, onset or report]
    #[arg(long, value_name = "STEP", allow_hyphen_values = true)]
    now: Option<String>,
    /// The date of step 0. A step is then a day, and may be written as a date
    #[arg(long, value_name = "DATE")]
    pub(crate) day_zero: Option<Date>,
    /// Read a column of a side table, such as the history, by another name. It may be
    /// repeated
    #[arg(long, value_name = "OLD=NEW")]
    rename: Vec<String>,
}

/// The side tables of an `option`: those in memory, or else those at some `paths`.
pub(crate) fn side_sources(
    option: &str,
    paths: &[PathBuf],
    session: &mut Session,
) -> Vec<SideSource> {
    match session.take(option) {
        Some(Input::Tables(sources)) => sources,
        _ => paths.iter().cloned().map(SideSource::File).collect(),
    }
}

/// A reader for the side tables of points that are `read` so, with the `renames` of `--rename`.
pub(crate) fn side_reader<'a>(read: &'a Options, renames: &[String]) -> Result<SideReader<'a>> {
    let mut reader = SideReader::new(read);
    for text in renames {
        let (old, new) = split_assignment("--rename", "OLD=NEW", text)?;
        reader.renames.push((old.to_owned(), new.to_owned()));
    }
    Ok(reader)
}

/// A history, and the rows that it was read from.
pub(crate) struct Past {
    pub(crate) history: History,
    rows: Observed,
}

impl HistoryOptions {
    /// A reader for the side tables of points that are `read` so.
    pub(crate) fn reader<'a>(&self, read: &'a Options) -> Result<SideReader<'a>> {
        let mut reader = side_reader(read, &self.rename)?;
        reader.day_zero = self.day_zero;
        Ok(reader)
    }

    /// The step of `--now`, if it is given.
    pub(super) fn now(&self) -> Result<Option<u32>> {
        ensure(
            self.now.is_none() || !self.history.is_empty(),
            "--now says where a history ends, so it needs --history",
        )?;
        self.now.as_deref().map(|text| step_of_flag("--now", text, self.day_zero)).transpose()
    }

    /// A `step` in words, with its date if it has one.
    pub(crate) fn step(&self, step: u32) -> String {
        let date = self.day_zero.map(|zero| format!(" ({})", Date(zero.0 + step as i32)));
        format!("step {step}{}", date.unwrap_or_default())
    }

    /// Reads the history, if there is one.
    pub(super) fn read(
        &self,
        reader: &mut SideReader,
        session: &mut Session,
    ) -> Result<Option<Past>> {
        let sources = side_sources("history", &self.history, session);
        if sources.is_empty() {
            return Ok(None);
        }
        let rows = reader.history(&sources)?;
        let events = rows.events();
        let signs = events.iter().flat_map(|(_, one)| [one.infected, one.onset, one.reported]);
        let last = signs.flatten().filter(|step| *step != Events::NOT_YET).max();
        let now = match (self.now()?, last.map(u32::try_from)) {
            (Some(now), _) | (None, Some(Ok(now))) => now,
            (None, Some(Err(_))) => {
                return Err(Error::usage("the history ends before step 0")
                    .hint("give an earlier --day-zero, or --now"));
            }
            (None, None) => {
                return Err(Error::usage("the history has no infection, onset or report")
                    .hint("say where it ends with --now"));
            }
        };
        let history = History::new(events, now);
        self.describe(&history, session.observer);
        Ok(Some(Past { history, rows }))
    }

    /// Says where a `history` is taken to end, and what that hides.
    fn describe(&self, history: &History, observer: &dyn Observer) {
        let count = |field: fn(&Events) -> Option<i32>| {
            history.events.iter().filter(|(_, one)| field(one) > Some(history.now as i32)).count()
        };
        let later =
            [(count(|one| one.culled), "cull"), (count(|one| one.vaccinated), "vaccination")];
        let later = later.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| {
            format!("{} later {noun}{}", grouped(count), if count > 1 { "s" } else { "" })
        });
        let (later, step) = (Vec::from_iter(later).join(" and "), self.step(history.now));
        let hidden = (!later.is_empty()).then(|| format!(", so the model does not see {later}"));
        match (&self.now, hidden) {
            (None, hidden) => observer.guess(&format!(
                "the history is taken to end with its last infection, onset or report, in {step}{}. --now sets another step",
                hidden.unwrap_or_default()
            )),
            (Some(_), Some(hidden)) => observer.note(&format!("the history ends in {step}{hidden}")),
            (Some(_), None) => {}
        }
    }
}

impl Past {
    /// Takes the response so far from the `flags`. If they have no detection period and the history
    /// needs one, it is that of the `policies`, provided that they agree on it.
    pub(crate) fn set_response(
        &mut self,
        flags: &Strategy,
        policies: &[Strategy],
        observer: &dyn Observer,
    ) {
        let history = &mut self.history;
        history.found_at_cull = flags.found_at_cull;
        history.detection.clone_from(&flags.detection);
        let has_only_report = |(_, one): (u32, Events)| {
            one.is_case() && one.infected.or(one.onset).or(one.recovered).is_none()
        };
        let periods: Vec<&PeriodFormula> =
            policies.iter().filter_map(|one| one.detection.as_ref()).collect();
        if let Some(first) =
            periods.first().filter(|first| periods.iter().all(|other| other == *first))
            && history.detection.is_none()
            && history.observed().any(has_only_report)
        {
            observer.guess(&format!("past cases are taken to have had the policies' detection period, {first}; --detection gives another"));
            history.detection = Some((*first).clone());
        }
    }

    /// Restates an `error` about a point of the history, with its rows and its id.
    pub(crate) fn explain(past: Option<&Self>, error: nearish::Error, ids: Option<&Ids>) -> Error {
        if let nearish::Error::Point { row, problem, .. } = &error
            && let Some(rows) = past.and_then(|past| past.rows.locate(*row as u32))
        {
            return Error::data(format!("{rows} (point {})", point_name(*row, ids)), problem);
        }
        with_point_name(error, ids)
    }
}

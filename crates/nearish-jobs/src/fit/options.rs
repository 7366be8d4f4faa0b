//! The options that all fits have.

use std::path::PathBuf;

use clap::Args;
use nearish::Parameters;
use nearish::fit::Settings;
use nearish_io::write::Folder;
use nearish_io::{Error, ParameterTable, Result, split_assignment};

use crate::ensure;
use crate::options::{RunOptions, count};
use crate::presentation::PresentationOptions;
use crate::session::Session;

const FILES: [&str; 8] = [
    "estimates.csv",
    "weights.csv",
    "checks.csv",
    "draws.csv",
    "hidden.csv",
    "points.csv",
    "likelihood.csv",
    "report.html",
];

/// What is estimated, how thoroughly, and where the results go.
#[derive(Args, Clone)]
pub(super) struct FitOptions {
    /// A parameter to estimate, with its prior: uniform(low, high), loguniform(low, high),
    /// normal(mean, sd), lognormal(mu, sigma) or gamma(mean, sd). It may be repeated
    #[arg(long, value_name = "NAME=PRIOR")]
    estimate: Vec<String>,
    /// The number of draws from the posterior. With 0, only the maximum of the likelihood is sought
    /// [default: 1000 for an outbreak, and 0 for a graph]
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    draws: Option<usize>,
    /// The number of Markov chains
    #[arg(long, value_name = "N", default_value = "4")]
    chains: usize,
    /// The most that a log-likelihood may differ from the sum over all pairs
    #[arg(long, default_value = "0.01", allow_hyphen_values = true)]
    tolerance: f64,
    /// Leave out report.html
    #[arg(long)]
    pub(super) no_pictures: bool,
    /// The folder to fill
    #[arg(short, long, value_name = "FOLDER", default_value = "fit")]
    pub(super) output: PathBuf,
    #[command(flatten)]
    pub(super) presentation: PresentationOptions,
    #[command(flatten)]
    pub(super) run: RunOptions,
}

impl FitOptions {
    pub(super) fn open_folder(&self, session: &Session) -> Result<Folder> {
        Folder::create(&self.output, &FILES, &session.call.guard)
    }

    /// The settings of a fit that has so many `draws` by default. The session learns of the estimated
    /// parameters.
    pub(super) fn settings(
        &self,
        table: Option<&ParameterTable>,
        draws: usize,
        session: &mut Session,
    ) -> Result<Settings> {
        ensure(
            self.estimate.is_empty() || table.is_none(),
            "--parameters gives values at which to evaluate the likelihood, so it does not go with --estimate",
        )?;
        let mut settings = Settings::default();
        settings.draws = self.draws.unwrap_or(draws);
        settings.chains = self.chains;
        settings.tolerance = self.tolerance;
        settings.seed = session.seed();
        session.parameters.is_for_fit = true;
        for text in &self.estimate {
            let (name, prior) = split_assignment("--estimate", "NAME=PRIOR", text)?;
            let prior: nearish::fit::Prior = prior.parse()?;
            session.parameters.add_estimated(name, prior.center())?;
            settings.estimate.push((name.to_owned(), prior));
        }
        Ok(settings)
    }
}

/// Fails if a parameter that the `settings` estimate is in no formula.
pub(super) fn check_estimates_are_used(settings: &Settings, session: &Session) -> Result<()> {
    match settings.estimate.iter().find(|(name, _)| !session.parameters.is_used(name)) {
        Some((name, _)) => {
            Err(Error::usage(format!("--estimate {name}: no formula has this parameter"))
                .hint("write it into a formula, or leave it out"))
        }
        None => Ok(()),
    }
}

/// The rows at which a likelihood is evaluated: those of a `table`, or else the flags' values alone.
pub(super) fn rows_to_evaluate(
    table: Option<&ParameterTable>,
    session: &Session,
) -> Vec<Parameters> {
    let given = &session.parameters;
    let value = |name: &str, first: f64, row: usize| {
        let column = table
            .filter(|_| given.varies(name))
            .and_then(|table| table.columns.iter().find(|(own, _)| own == name));
        column.map_or(first, |(_, values)| values[row])
    };
    let row = |row: usize| {
        given
            .values
            .iter()
            .filter(|(name, _)| given.is_used(name))
            .map(|(name, first)| (name, value(name, first, row)))
            .collect()
    };
    (0..table.map_or(1, |table| table.rows)).map(row).collect()
}

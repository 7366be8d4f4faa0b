//! `nearish spread`

use std::path::PathBuf;

use clap::Args;
use nearish::{Kernel, Method};
use nearish_io::{Policies, Result};
use nearish_jobs::{Sampling, SpreadJob, linked};

use crate::console::watch;
use crate::flags::{KERNEL, METHODS, POINTS, ReadFlags, RunFlags, count};
use crate::invocation::quote;
use crate::model::ModelFlags;
use crate::summary::summary;

const EXAMPLES: &str = "\
Examples:
  nearish spread germany
  nearish spread france --total 20000 --kernel '0.01*power(5,3)' --latent 4 --runs 100
  nearish spread farms.csv --kernel 'c*power(2km,3)' --r0 2.5 --local-r
  nearish spread farms.csv --kernel '0.01*power(2km,3)' --first-cases 17,204 --policy policies.toml --runs 500";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Flags {
    #[arg(help = POINTS)]
    points: PathBuf,
    #[arg(long, value_name = "K", default_value = "e^7/(n*d)", allow_hyphen_values = true, help = KERNEL)]
    kernel: String,
    /// Weights a for the infectious: a column, or a formula such as 'cattle^0.42 + 0.1*sheep^0.49'.
    /// In one step, the probability is min(1, a b K(d))
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    infectivity: Option<String>,
    /// Weights b for the susceptible, likewise
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    susceptibility: Option<String>,
    /// The kernel is a rate: the probability is 1 - exp(-a b K(d))
    #[arg(long)]
    hazard: bool,
    /// The kernel gives odds: the probability is x/(1+x) for x = a b K(d)
    #[arg(long)]
    odds: bool,
    /// Compare the control policies in this TOML file, or in an earlier run.json, on paired runs
    #[arg(long, value_name = "FILE", conflicts_with_all = ["ring", "ring_radius", "ring_delay", "ring_efficacy"])]
    policy: Option<PathBuf>,
    /// How many animals, trees or people each point holds: a column, or a formula of columns
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    size: Option<String>,
    /// The number of independent outbreaks, under each policy
    #[arg(long, value_name = "N", default_value = "1", value_parser = count::<u64>)]
    runs: u64,
    /// Write who infected whom, and when, to cases.csv
    #[arg(long)]
    cases: bool,
    /// Write the share of runs in which each point was infected, culled and vaccinated to risk.csv
    #[arg(long)]
    risk: bool,
    /// Write how many others each point would infect as the only case to local_r.csv, with a map
    #[arg(long)]
    local_r: bool,
    /// Leave out the maps, the animations and report.html
    #[arg(long)]
    no_pictures: bool,
    /// The folder to fill
    #[arg(short, long, value_name = "FOLDER", default_value = "outbreak")]
    output: PathBuf,
    #[arg(long, default_value = "auto", help = METHODS)]
    method: Method,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    run: RunFlags,
}

/// `command` is the call without its seed.
pub(crate) fn run(flags: Flags, mut command: String) -> Result<()> {
    let policies = flags.policy.as_deref().map(Policies::read).transpose()?;
    // With the policies spelled out, the command repeats the study after their file has changed.
    if let Some(policies) = &policies {
        command += &format!(" --policy {}", quote(&policies.json().to_string()));
    }
    let job = SpreadJob {
        sampling: Sampling {
            kernel: linked(Kernel::parse(&flags.kernel)?, flags.hazard, flags.odds)?,
            source_weight: flags.infectivity,
            target_weight: flags.susceptibility,
            method: flags.method,
        },
        model: flags.model.options()?,
        first_cases: flags.model.first_cases(),
        size: flags.size,
        policies,
        risk: flags.risk,
        local_r: flags.local_r,
        points: flags.points,
        read: flags.read.options()?,
        runs: flags.runs,
        cases: flags.cases,
        pictures: !flags.no_pictures,
        folder: flags.output,
        command,
    };
    watch(&flags.run, |settings| job.run(settings), |spread, time| summary(&job, &spread, time))
}

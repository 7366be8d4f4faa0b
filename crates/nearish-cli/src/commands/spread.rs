//! `nearish spread`

use std::path::PathBuf;

use clap::Args;
use nearish::spread::RingAction;
use nearish::{Kernel, Method};
use nearish_io::{Result, grouped};
use nearish_jobs::{Sampling, Spread, SpreadJob};

use crate::console::watch;
use crate::flags::{KERNEL, METHODS, POINTS, ReadFlags, RunFlags, count};
use crate::model::ModelFlags;

const EXAMPLES: &str = "\
Examples:
  nearish spread germany
  nearish spread france --total 20000 --kernel '0.01*power(5,3)' --latent-steps 4 --runs 100";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Flags {
    #[arg(help = POINTS)]
    points: PathBuf,
    #[arg(long, value_name = "K", default_value = "e^7/(n*d)", allow_hyphen_values = true, help = KERNEL)]
    kernel: String,
    /// A column of weights a for the infectious. In one step, the probability is min(1, a b K(d))
    #[arg(long, value_name = "COLUMN")]
    infectivity: Option<String>,
    /// A column of weights b for the susceptible
    #[arg(long, value_name = "COLUMN")]
    susceptibility: Option<String>,
    /// The kernel is a rate: the probability is 1 - exp(-a b K(d))
    #[arg(long)]
    hazard: bool,
    /// The number of independent outbreaks
    #[arg(long, value_name = "N", default_value = "1", value_parser = count::<u64>)]
    runs: u64,
    /// Write who infected whom, and when, to cases.csv
    #[arg(long)]
    cases: bool,
    /// Leave out map.png, spread.gif and report.html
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
pub(crate) fn run(flags: Flags, command: String) -> Result<()> {
    let job = SpreadJob {
        sampling: Sampling {
            kernel: Kernel::parse(&flags.kernel)?.hazard(flags.hazard),
            source_weight: flags.infectivity,
            target_weight: flags.susceptibility,
            method: flags.method,
        },
        model: flags.model.options()?,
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

fn summary(job: &SpreadJob, Spread { points, ensemble }: &Spread, time: &str) -> String {
    let [[low, median, high], [_, steps, _], [_, peak, _]] =
        ensemble.percentiles().map(|all| all.map(grouped));
    let (mean, among) = (ensemble.mean_cases(), grouped(*points));
    let share = 100.0 * mean / *points as f64;
    let mut what = match job.runs {
        1 => format!(
            "{median} of {among} were infected ({share:.2}%) in {steps} steps, with {peak} \
             infectious at the peak."
        ),
        runs => format!(
            "Over {} runs, {mean:.1} of {among} were infected on average ({share:.2}%). The median \
             was {median}, and 90% of runs had {low} to {high}.",
            grouped(runs)
        ),
    };
    if let Some(action) = job.model.ring {
        let (mean, verb) = (
            ensemble.mean_removed(),
            if action == RingAction::Cull { "culled" } else { "vaccinated" },
        );
        let count =
            if job.runs == 1 { grouped(mean as u64) } else { format!("{mean:.1} on average") };
        what += &format!(" The rings {verb} {count} ({:.2}%).", 100.0 * mean / *points as f64);
    }
    let [folder, map, report] =
        ["", "map.png", "report.html"].map(|name| job.folder.join(name).display().to_string());
    match job.pictures {
        true => format!("{what}\nThat took {time}. The map is {map}, and the report is {report}"),
        false => format!("{what}\nThat took {time}. The tables are in {folder}"),
    }
}

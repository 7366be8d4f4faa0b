//! The options of `nearish spread`.

use std::path::PathBuf;

use clap::Args;
use nearish::Method;
use nearish::graph::Part;

use super::model::ModelOptions;
use super::setting::OutbreakOptions;
use crate::options::{KERNEL, METHODS, POINTS, RunOptions, count};
use crate::presentation::PresentationOptions;

pub(super) const PAPERS_KERNEL: &str = "e^7/(n*d)";

const EXAMPLES: &str = "\
Examples:
  nearish spread germany
  nearish spread france --total 20000 --kernel '0.01*power(5,3)' --latent 4 --runs 100
  nearish spread farms.csv --kernel 'c*power(2km,3)' --r0 2.5 --local-r
  nearish spread farms.csv --kernel '0.01*power(2km,3)' --policy policies.toml --runs 500
  nearish spread --fit fit --policy policies.toml --steps 28";

/// Simulates outbreaks, and fills a folder with their tables and pictures.
#[derive(Args, Clone)]
#[command(after_help = EXAMPLES)]
pub struct SpreadOptions {
    #[arg(help = POINTS, required_unless_present_any = ["resume", "fit"])]
    pub(super) points: Option<PathBuf>,
    #[arg(long, value_name = "K", default_value = PAPERS_KERNEL, allow_hyphen_values = true, help = KERNEL)]
    pub(super) kernel: String,
    /// Forecast from the fit in this folder, with its points, model, history and draws. Any flag that
    /// is given wins
    #[arg(long, value_name = "FOLDER")]
    pub(super) fit: Option<PathBuf>,
    /// The kernel gives odds: the probability is x/(1+x) for x = a b K(d)
    #[arg(long)]
    pub(super) odds: bool,
    /// Compare the control policies in this TOML file, or in an earlier run.json, on paired runs
    #[arg(long, value_name = "FILE", conflicts_with_all = ["ring", "ring_radius", "ring_delay", "ring_efficacy"])]
    pub(super) policy: Option<PathBuf>,
    /// How many animals, trees or people each point holds: a column, or a formula of columns
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    pub(super) size: Option<String>,
    /// The number of independent outbreaks, under each policy [default: 1, or the rows of --parameters]
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    pub(super) runs: Option<u64>,
    /// Simulate only every Nth run, beginning with run I. All parts need the same --seed, and `nearish
    /// merge` joins them
    #[arg(long, value_name = "I/N", requires = "seed")]
    pub(super) part: Option<Part>,
    /// Complete the interrupted study in the folder. Without POINTS, it has the options that it had
    #[arg(long)]
    pub(super) resume: bool,
    /// Write who infected whom, and when, to cases.csv
    #[arg(long)]
    pub(super) cases: bool,
    /// Write the steps of all that happened to each point to events.csv
    #[arg(long)]
    pub(super) events: bool,
    /// Write the share of runs in which each point was infected, culled and vaccinated to risk.csv
    #[arg(long)]
    pub(super) risk: bool,
    /// Write how many others each point would infect as the only case to local_r.csv, with a map
    #[arg(long)]
    pub(super) local_r: bool,
    /// Leave out the maps, the animations and report.html
    #[arg(long)]
    pub(super) no_pictures: bool,
    /// The folder to fill
    #[arg(short, long, value_name = "FOLDER", default_value = "outbreak")]
    pub(super) output: PathBuf,
    #[arg(long, default_value = "auto", help = METHODS)]
    pub(super) method: Method,
    #[command(flatten)]
    pub(super) outbreak: OutbreakOptions,
    #[command(flatten)]
    pub(super) presentation: PresentationOptions,
    #[command(flatten)]
    pub(super) model: ModelOptions,
    #[command(flatten)]
    pub(super) run: RunOptions,
}

//! The options of `nearish spread`.

use std::path::PathBuf;

use clap::Args;
use nearish::Method;
use nearish::graph::Part;

use super::history::HistoryOptions;
use super::model::ModelOptions;
use super::response::ResponseOptions;
use super::routes::RouteOptions;
use crate::options::{KERNEL, METHODS, POINTS, ReadOptions, RunOptions, count};
use crate::parameters::ParameterOptions;

pub(super) const PAPERS_KERNEL: &str = "e^7/(n*d)";

const EXAMPLES: &str = "\
Examples:
  nearish spread germany
  nearish spread france --total 20000 --kernel '0.01*power(5,3)' --latent 4 --runs 100
  nearish spread farms.csv --kernel 'c*power(2km,3)' --r0 2.5 --local-r
  nearish spread farms.csv --kernel '0.01*power(2km,3)' --policy policies.toml --runs 500
  nearish spread farms.csv --kernel '0.01*power(2km,3)' --history cases.csv --steps 28";

/// Simulates outbreaks, and fills a folder with their tables and pictures.
#[derive(Args, Clone)]
#[command(after_help = EXAMPLES)]
pub struct SpreadOptions {
    #[arg(help = POINTS, required_unless_present = "resume")]
    pub(super) points: Option<PathBuf>,
    #[arg(long, value_name = "K", default_value = PAPERS_KERNEL, allow_hyphen_values = true, help = KERNEL)]
    pub(super) kernel: String,
    /// The weight a of each case: a column, or a formula such as 'cattle^0.42 + 0.1*sheep^0.49'.
    /// In one step, the probability is min(1, a b K(d))
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    pub(super) infectivity: Option<String>,
    /// The weight b of each susceptible point: a column, or a formula of columns
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    pub(super) susceptibility: Option<String>,
    /// The weight of each point in --background, in place of its susceptibility
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true, requires = "background")]
    pub(super) background_weight: Option<String>,
    /// The kernel is a rate: the probability is 1 - exp(-a b K(d))
    #[arg(long)]
    pub(super) hazard: bool,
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
    /// A table with a column for each parameter. Run i uses row i, under every policy
    #[arg(long, value_name = "FILE")]
    pub(super) parameters: Option<PathBuf>,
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
    /// Write what happened in each group of points with the same value in this column to groups.csv
    #[arg(long, value_name = "COLUMN")]
    pub(super) by: Option<String>,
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
    pub(super) model: ModelOptions,
    #[command(flatten)]
    pub(super) parameter: ParameterOptions,
    #[command(flatten)]
    pub(super) past: HistoryOptions,
    #[command(flatten)]
    pub(super) response: ResponseOptions,
    #[command(flatten)]
    pub(super) routes: RouteOptions,
    #[command(flatten)]
    pub(super) read: ReadOptions,
    #[command(flatten)]
    pub(super) run: RunOptions,
}

//! `nearish graph s1`

use std::path::PathBuf;

use clap::Args;
use nearish_io::{Options, Result};
use nearish_jobs::{S1Job, S1Options};

use super::graph::{OutputFlags, summary};
use crate::console::watch;
use crate::flags::{RunFlags, TableFlags};

#[derive(Args)]
#[command(
    after_help = "Examples:\n  nearish graph s1 network.inf_coord -o like_it.txt\n  \
        nearish graph s1 degrees.csv --beta 2.5 -k 10 -o graph.npy",
    allow_negative_numbers = true
)]
pub(crate) struct Flags {
    /// A table with the hidden degree kappa and perhaps the angle theta, in radians; or an
    /// .inf_coord file of Mercator or D-Mercator
    nodes: PathBuf,
    /// The inverse temperature, above 0. A higher one gives more clustering [default: the file's]
    #[arg(long, value_name = "B")]
    beta: Option<f64>,
    /// The factor on the product of two hidden degrees [default: the file's, or else such that the
    /// expected mean degree is the mean of kappa]
    #[arg(long, value_name = "M", conflicts_with = "degree")]
    mu: Option<f64>,
    /// The expected mean degree, for which mu is solved
    #[arg(short = 'k', long)]
    degree: Option<f64>,
    /// Write kappa,theta of each node to this CSV file, or on the sphere kappa,lon,lat
    #[arg(long, value_name = "FILE")]
    coordinates: Option<PathBuf>,
    #[command(flatten)]
    outputs: OutputFlags,
    #[command(flatten)]
    table: TableFlags,
    #[command(flatten)]
    run: RunFlags,
}

pub(crate) fn run(flags: Flags) -> Result<()> {
    let job = S1Job {
        nodes: flags.nodes,
        read: flags.table.options(Options::default())?,
        options: S1Options { beta: flags.beta, mu: flags.mu, degree: flags.degree },
        outputs: flags.outputs.outputs(flags.coordinates)?,
    };
    let said = |(drawn, [beta, mu]): (_, [f64; 2]), time: &str| {
        summary(drawn, &format!(", beta = {beta}, mu = {mu}"), time)
    };
    watch(&flags.run, |settings| job.run(settings), said)
}

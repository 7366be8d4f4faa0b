//! `nearish graph hyperbolic`

use std::path::PathBuf;

use clap::Args;
use nearish::Method;
use nearish_io::Result;
use nearish_jobs::{Disk, HyperbolicJob};

use super::graph::{OutputFlags, summary};
use crate::console::watch;
use crate::flags::{METHODS, RunFlags, count};

#[derive(Args)]
#[command(
    after_help = "Example:\n  nearish graph hyperbolic -n 1000000 -k 10 -g 2.5 -T 0.5 -o graph.npy",
    allow_negative_numbers = true
)]
pub(crate) struct Flags {
    /// The number of nodes, up to 2^40
    #[arg(short, long, value_name = "N", value_parser = count::<usize>)]
    nodes: usize,
    /// The expected degree, for which the disk's radius is solved
    #[arg(short = 'k', long)]
    degree: Option<f64>,
    /// The disk's radius
    #[arg(long, value_name = "R")]
    radius: Option<f64>,
    /// The power-law exponent of the degrees: 2 or more, or inf
    #[arg(short, long, default_value_t = 3.0)]
    gamma: f64,
    /// The temperature: 0 or more, or inf. A higher one gives more long edges and less clustering
    #[arg(short = 'T', long, value_name = "T", default_value_t = 0.0)]
    temperature: f64,
    /// Write r,phi of each node to this CSV file
    #[arg(long, value_name = "FILE")]
    coordinates: Option<PathBuf>,
    /// Number the nodes at random, not by their place in the disk
    #[arg(long)]
    shuffle: bool,
    #[arg(long, default_value = "auto", help = METHODS)]
    method: Method,
    #[command(flatten)]
    outputs: OutputFlags,
    #[command(flatten)]
    run: RunFlags,
}

pub(crate) fn run(flags: Flags) -> Result<()> {
    let Flags { nodes, degree, radius, gamma, temperature, shuffle, method, .. } = flags;
    let job = HyperbolicJob {
        disk: Disk { nodes, degree, radius, gamma, temperature },
        shuffle,
        method,
        outputs: flags.outputs.outputs(flags.coordinates)?,
    };
    let said = |(drawn, radius), time: &str| summary(drawn, &format!(", R = {radius:.4}"), time);
    watch(&flags.run, |settings| job.run(settings), said)
}

//! `nearish graph girg`

use std::path::PathBuf;

use clap::Args;
use nearish::graph::Girg;
use nearish_io::Result;
use nearish_jobs::GirgJob;

use super::graph::{OutputFlags, summary};
use crate::console::watch;
use crate::flags::{RunFlags, count};

#[derive(Args)]
#[command(
    after_help = "Example:\n  nearish graph girg -n 1000000 -k 10 --alpha 2 --dimensions 2 -o graph.npy",
    allow_negative_numbers = true
)]
pub(crate) struct Flags {
    /// The number of nodes
    #[arg(short, long, value_name = "N", value_parser = count::<usize>)]
    nodes: usize,
    /// The expected mean degree, for which the weights are scaled
    #[arg(short = 'k', long, default_value_t = 10.0)]
    degree: f64,
    /// The power-law exponent of the weights, above 1
    #[arg(short, long, default_value_t = 2.5)]
    gamma: f64,
    /// How sharply the probability falls with distance. A lower one gives more long edges
    #[arg(long, default_value_t = f64::INFINITY)]
    alpha: f64,
    /// The dimensions of the torus, from 1 to 5
    #[arg(long, value_name = "D", default_value_t = 1)]
    dimensions: usize,
    /// Write weight,x1,... of each node to this CSV file
    #[arg(long, value_name = "FILE")]
    coordinates: Option<PathBuf>,
    #[command(flatten)]
    outputs: OutputFlags,
    #[command(flatten)]
    run: RunFlags,
}

pub(crate) fn run(flags: Flags) -> Result<()> {
    let mut model = Girg::new(flags.nodes);
    (model.degree, model.gamma) = (flags.degree, flags.gamma);
    (model.alpha, model.dimensions) = (flags.alpha, flags.dimensions);
    let job = GirgJob { model, outputs: flags.outputs.outputs(flags.coordinates)? };
    watch(&flags.run, |settings| job.run(settings), |drawn, time| summary(drawn, "", time))
}

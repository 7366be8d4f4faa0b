//! `nearish graph spatial`

use std::path::PathBuf;

use clap::Args;
use nearish_io::{Result, grouped};
use nearish_jobs::{Degree, Drawn, SpatialJob};

use super::graph::OutputFlags;
use crate::console::watch;
use crate::flags::{KernelFlags, POINTS, ReadFlags, RunFlags, count};
use crate::summary::solved;

#[derive(Args)]
#[command(
    after_help = "Examples:\n  nearish graph spatial france --total 2000 --kernel '0.4*exp(-d/15)' -o waxman.csv\n  \
        nearish graph spatial uniform --total 1000000 --kernel 'step(c)' -k 10 -o geometric.npy"
)]
pub(crate) struct Flags {
    #[arg(help = POINTS)]
    points: PathBuf,
    #[command(flatten)]
    kernel: KernelFlags,
    /// Draw edges from POINTS to this second set, which is numbered from 0 too
    #[arg(long, value_name = "POINTS")]
    to: Option<PathBuf>,
    /// Draw each ordered pair on its own
    #[arg(long)]
    directed: bool,
    /// Solve for the kernel's c, so that the expected mean degree, or out-degree, is this
    #[arg(short = 'k', long, allow_hyphen_values = true)]
    degree: Option<f64>,
    /// Give each target exactly this many sources, drawn in turn in proportion to their probability
    #[arg(long, value_name = "K", value_parser = count::<u32>)]
    in_degree: Option<u32>,
    /// Give each source exactly this many targets, likewise
    #[arg(long, value_name = "K", value_parser = count::<u32>)]
    out_degree: Option<u32>,
    /// With a fixed degree, let a pair be drawn again
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    outputs: OutputFlags,
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    run: RunFlags,
}

pub(crate) fn run(flags: Flags) -> Result<()> {
    let job = SpatialJob {
        sampling: flags.kernel.sampling()?,
        points: flags.points,
        to: flags.to,
        directed: flags.directed,
        degree: Degree::of(flags.degree, flags.in_degree, flags.out_degree, flags.replace)?,
        outputs: flags.outputs.outputs(None)?,
        read: flags.read.options()?,
    };
    let summary = |(Drawn { nodes, edges }, c), time: &str| {
        format!("{}Drew {} edges on {} nodes in {time}.", solved(c), grouped(edges), grouped(nodes))
    };
    watch(&flags.run, |settings| job.run(settings), summary)
}

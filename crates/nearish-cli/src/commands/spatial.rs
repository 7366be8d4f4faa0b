//! `nearish graph spatial`

use std::path::PathBuf;

use clap::Args;
use nearish_io::{Result, grouped};
use nearish_jobs::{Drawn, SpatialJob};

use super::graph::OutputFlags;
use crate::console::watch;
use crate::flags::{KernelFlags, POINTS, ReadFlags, RunFlags};

#[derive(Args)]
#[command(
    after_help = "Example:\n  nearish graph spatial france --total 2000 --kernel '0.4*exp(-d/15)' -o waxman.csv"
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
        outputs: flags.outputs.outputs()?,
        read: flags.read.options()?,
    };
    let summary = |Drawn { nodes, edges }, time: &str| {
        format!("Drew {} edges on {} nodes in {time}.", grouped(edges), grouped(nodes))
    };
    watch(&flags.run, |settings| job.run(settings), summary)
}

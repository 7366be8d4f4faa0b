//! `nearish people`

use std::path::PathBuf;

use clap::Args;
use nearish_io::write::Format;
use nearish_io::{Result, grouped};
use nearish_jobs::PeopleJob;

use crate::console::watch;
use crate::flags::{POINTS, ReadFlags, RunFlags};

#[derive(Args)]
#[command(after_help = "Example:\n  nearish people france --total 10000 -o people.csv")]
pub(crate) struct Flags {
    #[arg(help = POINTS)]
    points: PathBuf,
    /// The file to write; .gz compresses it [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// csv, npy or parquet [default: by the extension, or csv]
    #[arg(long)]
    format: Option<String>,
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    run: RunFlags,
}

pub(crate) fn run(flags: Flags) -> Result<()> {
    let Flags { points, output, format, read, run } = flags;
    let format = Format::choose(Format::POINTS, format.as_deref(), output.as_deref())?;
    let job = PeopleJob { points, read: read.options()?, output, format };
    let summary = |count: usize, time: &str| format!("Wrote {} points in {time}.", grouped(count));
    watch(&run, |settings| job.run(settings), summary)
}

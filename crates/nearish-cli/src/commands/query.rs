//! `nearish query`

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use nearish_io::write::Format;
use nearish_io::{Result, grouped};
use nearish_jobs::{Answer, Queried, Queries, QueryJob, fixed_count};

use crate::console::watch;
use crate::flags::{KernelFlags, Numbers, POINTS, ReadFlags, RunFlags, count};

#[derive(Args)]
#[command(
    after_help = "Example:\n  nearish query france --kernel '0.01*exp(-d/2)' --at 2.35,48.86 --distances",
    group = ArgGroup::new("queries").required(true),
)]
pub(crate) struct Flags {
    #[arg(help = POINTS)]
    points: PathBuf,
    /// Query at these coordinates: x,y[,z] or lon,lat or r,phi. It may be repeated
    #[arg(long, group = "queries", value_name = "A,B[,C]", allow_hyphen_values = true)]
    at: Vec<Numbers>,
    /// Query at each point of this file
    #[arg(long, group = "queries", value_name = "FILE")]
    from: Option<PathBuf>,
    /// Query at this many distinct, random data points
    #[arg(long, group = "queries", value_name = "N", value_parser = count::<u32>)]
    sample: Option<u32>,
    #[command(flatten)]
    kernel: KernelFlags,
    /// The number of independent draws for each query
    #[arg(long, value_name = "R", default_value = "1", value_parser = count::<u32>)]
    repeat: u32,
    /// Draw exactly this many neighbors, each in turn in proportion to its probability
    #[arg(long, value_name = "K", value_parser = count::<u32>)]
    count: Option<u32>,
    /// With --count, let a point be drawn again
    #[arg(long)]
    replace: bool,
    /// Add each neighbor's distance
    #[arg(long)]
    distances: bool,
    /// Draw nothing, and write each query's expected number of neighbors
    #[arg(long, conflicts_with_all = ["repeat", "distances", "count", "replace"])]
    expected: bool,
    /// The most relative error of an expected number [default: 0.001]
    #[arg(long, requires = "expected", allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// The file to write; .gz compresses it [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// csv or parquet [default: by the extension, or csv]
    #[arg(long)]
    format: Option<String>,
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    run: RunFlags,
}

pub(crate) fn run(flags: Flags) -> Result<()> {
    let job = QueryJob {
        format: Format::choose(
            Format::NEIGHBORS,
            flags.format.as_deref(),
            flags.output.as_deref(),
        )?,
        sampling: flags.kernel.sampling()?,
        points: flags.points,
        read: flags.read.options()?,
        queries: match (flags.from, flags.sample) {
            (Some(path), _) => Queries::From(path),
            (_, Some(count)) => Queries::Sample(count),
            _ => Queries::At(flags.at.into_iter().map(|point| point.0).collect()),
        },
        answer: match flags.expected {
            true => Answer::Expected(flags.tolerance.unwrap_or(1e-3)),
            false => Answer::Neighbors(fixed_count(flags.count, flags.replace)?),
        },
        repeat: flags.repeat,
        distances: flags.distances,
        output: flags.output,
    };
    watch(&flags.run, |settings| job.run(settings), summary)
}

fn summary(Queried { points, draws, work, expected }: Queried, time: &str) -> String {
    let mean = expected.map(|sum| sum / draws.max(1) as f64);
    let [found, draws, among] = [work.neighbors, draws, points as u64].map(grouped);
    match mean {
        Some(mean) => format!(
            "{draws} queries expect {mean:.3} neighbors on average among {among} points. That took {time}."
        ),
        None => format!("Found {found} neighbors in {draws} draws from {among} points, in {time}."),
    }
}

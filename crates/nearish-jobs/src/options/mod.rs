//! The options that several commands share. The comment on each field is its help text.

mod count;
mod kernel;
mod read;

use std::path::PathBuf;

use clap::Args;

pub use count::{CountOptions, counts};
pub(crate) use count::{Number, whole_counts};
pub use kernel::linked;
pub(crate) use kernel::{KERNEL, KernelOptions, METHODS, solved_line};
pub use read::ReadOptions;
pub(crate) use read::{POINTS, TableOptions};

/// How to run a job.
#[derive(Args, Clone, Default)]
pub struct RunOptions {
    /// The seed, which fixes every draw [default: one is drawn and printed]
    #[arg(long)]
    pub seed: Option<u64>,
    /// The number of threads, which never changes the result [default: all cores]
    #[arg(short = 'j', long, value_name = "N")]
    pub threads: Option<usize>,
    /// Print no progress, notes or summary
    #[arg(short, long)]
    pub quiet: bool,
    /// Write timings and counts of work to this file, as JSON
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,
}

/// Numbers with commas between them.
#[derive(Clone, Debug)]
pub struct Numbers(pub(crate) Vec<f64>);

impl std::str::FromStr for Numbers {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number =
            |part: &str| part.trim().parse().map_err(|_| format!("{part:?} is not a number"));
        text.split(',').map(number).collect::<Result<_, _>>().map(Self)
    }
}

/// Parses a whole number, which may also be written like `1e6` or `1_000_000`.
pub(crate) fn count<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let digits = text.replace('_', "");
    let rounded =
        digits.parse::<f64>().ok().filter(|x| x.fract() == 0.0 && (0.0..1e18).contains(x));
    let whole = digits.parse::<u64>().ok().or(rounded.map(|x| x as u64));
    T::try_from(whole.ok_or("it must be a whole number, 0 or more")?)
        .map_err(|_| "it is too large".to_owned())
}

/// Quotes a `word` if a shell would otherwise split or expand it.
pub fn shell_quoted(word: &str) -> String {
    match !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_.,/:+=".contains(c)) {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

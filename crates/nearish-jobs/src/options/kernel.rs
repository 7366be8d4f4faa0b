//! The options that give the probability of a neighbor.

use clap::Args;
use nearish::Kernel;
use nearish_io::Result;

use crate::ensure;
use crate::parameters::ParameterOptions;

pub(crate) const METHODS: &str =
    "auto, quadtree, baseline or pairwise. It changes speed, never the distribution";
pub(crate) const KERNEL: &str = "A formula in the distance d and the number of points n, such as \
    'exp(-d/2)'. It may use the offsets dx, dy and dz. Shorthands: step(radius), \
    exponential(scale), gaussian(sigma), power(scale, exponent), fermi(radius, T)";

/// The link, the weights and the parameters of a kernel.
#[derive(Args, Clone)]
pub(crate) struct KernelOptions {
    /// The weight a of each query or source: a column, or a formula of columns. The probability is
    /// min(1, a b K(d))
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    pub(crate) source_weight: Option<String>,
    /// The weight b of each point that may be drawn: a column, or a formula of columns
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    pub(crate) target_weight: Option<String>,
    /// The kernel is a rate: the probability is 1 - exp(-a b K(d))
    #[arg(long)]
    pub(crate) hazard: bool,
    /// The kernel gives odds: the probability is x/(1+x) for x = a b K(d)
    #[arg(long)]
    pub(crate) odds: bool,
    #[command(flatten)]
    pub(crate) parameters: ParameterOptions,
}

/// Gives the `kernel` the link that was chosen.
pub fn linked(kernel: Kernel, hazard: bool, odds: bool) -> Result<Kernel> {
    ensure(!(hazard && odds), "--hazard and --odds contradict each other; give one of them")?;
    Ok(kernel.hazard(hazard).odds(odds))
}

/// The line of a summary that gives every digit of a `c` that was solved for.
pub(crate) fn solved_line(c: Option<f64>) -> String {
    c.map_or(String::new(), |c| format!("The kernel has c = {c:?}.\n"))
}

//! The flags that describe an outbreak's model.

use clap::Args;
use nearish_io::{FirstCases, Result};
use nearish_jobs::{ModelOptions, ring_action};

use crate::flags::{Numbers, count};

/// The parameters of a model, apart from its kernel and weights.
#[derive(Args)]
pub(crate) struct ModelFlags {
    /// The number of first cases, at random [default: 1]
    #[arg(long, value_name = "N", value_parser = count::<u32>)]
    initial: Option<u32>,
    /// Known first cases, by --id-column or else by number; or a table with the column point, and
    /// perhaps step for those that come later
    #[arg(long, value_name = "ID,...|FILE")]
    first_cases: Option<String>,
    /// Start at the point nearest to these coordinates
    #[arg(long, value_name = "A,B", allow_hyphen_values = true)]
    start: Option<Numbers>,
    /// The steps from infection until a case turns infectious: a whole number, geometric(p),
    /// gamma(mean, sd), or table(p1, p2, ...) with the chances of 1, 2, ... steps
    #[arg(long, value_name = "PERIOD", allow_hyphen_values = true)]
    latent: Option<String>,
    /// The steps for which a case transmits, in the same forms [default: geometric(0.8)]
    #[arg(long, value_name = "PERIOD", allow_hyphen_values = true)]
    infectious: Option<String>,
    /// A factor on a b K(d): a formula in the step t and the case's age, such as 'min(1,
    /// (age+1)/3)'
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    transmission: Option<String>,
    /// Infect each susceptible point with probability 1 - exp(-RATE b) in each step. It needs
    /// --steps
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    background: Option<f64>,
    /// Solve for the kernel's c, so that the mean of the local R is this
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    r0: Option<f64>,
    /// Stop after this many steps
    #[arg(long, value_name = "MAX", value_parser = count::<u32>)]
    steps: Option<u32>,
    /// The same as --infectious 'geometric(P)'
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    recovery: Option<f64>,
    /// The same as --infectious K
    #[arg(long, value_name = "K")]
    infectious_steps: Option<u32>,
    /// The same as --latent 'geometric(P)'
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    onset: Option<f64>,
    /// The same as --latent K
    #[arg(long, value_name = "K")]
    latent_steps: Option<u32>,
    /// vaccinate or cull in a ring around each case
    #[arg(long, value_name = "ACTION")]
    ring: Option<String>,
    /// The radius of the ring. On the sphere it may carry km, m or mi
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    ring_radius: Option<String>,
    /// The steps from a case turning infectious until its ring acts [default: 0]
    #[arg(long, value_name = "STEPS")]
    ring_delay: Option<u32>,
    /// The probability that a point in the ring is reached [default: 1]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    ring_efficacy: Option<f64>,
}

impl ModelFlags {
    pub(crate) fn first_cases(&self) -> Option<FirstCases> {
        self.first_cases.as_deref().map(FirstCases::from_flag)
    }

    pub(crate) fn options(&self) -> Result<ModelOptions> {
        Ok(ModelOptions {
            initial: self.initial,
            start: self.start.clone().map(|numbers| numbers.0),
            first_cases: None,
            steps: self.steps,
            latent: self.latent.clone(),
            infectious: self.infectious.clone(),
            transmission: self.transmission.clone(),
            background: self.background,
            r0: self.r0,
            recovery: self.recovery,
            infectious_steps: self.infectious_steps,
            onset: self.onset,
            latent_steps: self.latent_steps,
            ring: self.ring.as_deref().map(ring_action).transpose()?,
            ring_radius: self.ring_radius.clone(),
            ring_delay: self.ring_delay,
            ring_efficacy: self.ring_efficacy,
        })
    }
}

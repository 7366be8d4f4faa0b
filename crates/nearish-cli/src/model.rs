//! The flags that describe an outbreak's model.

use clap::Args;
use nearish_io::Result;
use nearish_jobs::{ModelOptions, ring_action};

use crate::flags::{Numbers, count};

/// The parameters of a model, apart from its kernel and weights.
#[derive(Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelFlags {
    /// The number of first cases, at random [default: 1]
    #[arg(long, value_name = "N", value_parser = count::<u32>)]
    initial: Option<u32>,
    /// Start at the point nearest to these coordinates
    #[arg(long, value_name = "A,B", allow_hyphen_values = true)]
    start: Option<Numbers>,
    /// Stop after this many steps
    #[arg(long, value_name = "MAX", value_parser = count::<u32>)]
    steps: Option<u32>,
    /// The probability of recovery after each infectious step [default: 0.8]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    recovery: Option<f64>,
    /// A fixed number of infectious steps
    #[arg(long, value_name = "K")]
    infectious_steps: Option<u32>,
    /// The probability that an exposed point turns infectious after each step
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    onset: Option<f64>,
    /// A fixed number of steps between infection and turning infectious
    #[arg(long, value_name = "K")]
    latent_steps: Option<u32>,
    /// vaccinate or cull in a ring around each case
    #[arg(long, value_name = "ACTION")]
    ring: Option<String>,
    /// The radius of the ring
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    ring_radius: Option<f64>,
    /// The steps from a case turning infectious until its ring acts [default: 0]
    #[arg(long, value_name = "STEPS")]
    ring_delay: Option<u32>,
    /// The probability that a point in the ring is reached [default: 1]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    ring_efficacy: Option<f64>,
}

impl ModelFlags {
    pub(crate) fn options(&self) -> Result<ModelOptions> {
        Ok(ModelOptions {
            initial: self.initial,
            start: self.start.clone().map(|numbers| numbers.0),
            steps: self.steps,
            recovery: self.recovery,
            infectious_steps: self.infectious_steps,
            onset: self.onset,
            latent_steps: self.latent_steps,
            ring: self.ring.as_deref().map(ring_action).transpose()?,
            ring_radius: self.ring_radius,
            ring_delay: self.ring_delay,
            ring_efficacy: self.ring_efficacy,
        })
    }
}

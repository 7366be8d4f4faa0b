//! The options that describe an outbreak's model.

use nearish::Kernel;
use nearish::spread::{Model, Period, Ring, RingAction, Start};
use nearish_io::{Error, Result};
use serde_json::{Value, json};

use crate::ensure;

/// The parameters of a model, apart from its kernel and weights. Each field is the flag of the same
/// name.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs, reason = "`nearish spread --help` describes the flags")]
pub struct ModelOptions {
    pub initial: Option<u32>,
    pub start: Option<Vec<f64>>,
    pub steps: Option<u32>,
    pub recovery: Option<f64>,
    pub infectious_steps: Option<u32>,
    pub onset: Option<f64>,
    pub latent_steps: Option<u32>,
    pub ring: Option<RingAction>,
    pub ring_radius: Option<f64>,
    pub ring_delay: Option<u32>,
    pub ring_efficacy: Option<f64>,
}

/// The action that `name` stands for.
pub fn ring_action(name: &str) -> Result<RingAction> {
    match name {
        "vaccinate" => Ok(RingAction::Vaccinate),
        "cull" => Ok(RingAction::Cull),
        _ => Err(Error::usage(format!("--ring must be vaccinate or cull, not {name:?}"))),
    }
}

/// The value of whichever of two rival flags was given.
fn either<T>(first: Option<T>, second: Option<T>, flags: &str) -> Result<Option<T>> {
    ensure(
        first.is_none() || second.is_none(),
        &format!("{flags} contradict each other; give one of them"),
    )?;
    Ok(first.or(second))
}

impl ModelOptions {
    /// The model with this kernel.
    pub fn model(&self, kernel: Kernel) -> Result<Model> {
        let mut model = Model::default();
        let period = |chance: Option<f64>, steps: Option<u32>, flags| {
            either(chance.map(Period::Geometric), steps.map(Period::Fixed), flags)
        };
        let place = self.start.clone().map(Start::Nearest);
        model.start = either(self.initial.map(Start::Random), place, "--initial and --start")?
            .unwrap_or(model.start);
        model.infectious =
            period(self.recovery, self.infectious_steps, "--recovery and --infectious-steps")?
                .unwrap_or(model.infectious);
        model.latent = period(self.onset, self.latent_steps, "--onset and --latent-steps")?;
        (model.kernel, model.steps, model.ring) = (kernel, self.steps, self.ring()?);
        Ok(model)
    }

    fn ring(&self) -> Result<Option<Ring>> {
        let Some(action) = self.ring else {
            let unused =
                self.ring_radius.or(self.ring_efficacy).is_none() && self.ring_delay.is_none();
            let message = "--ring-radius, --ring-delay and --ring-efficacy need --ring vaccinate \
                or --ring cull";
            return ensure(unused, message).map(|()| None);
        };
        let mut ring = Ring::new(
            action,
            self.ring_radius.ok_or_else(|| Error::usage("--ring needs --ring-radius"))?,
        );
        (ring.delay, ring.efficacy) =
            (self.ring_delay.unwrap_or(ring.delay), self.ring_efficacy.unwrap_or(ring.efficacy));
        Ok(Some(ring))
    }
}

/// A model under the names of its flags, with the defaults filled in.
pub(crate) fn describe(model: &Model) -> Value {
    let mut flags = json!({ "kernel": model.kernel.formula(), "hazard": model.kernel.is_hazard(), "steps": model.steps });
    match &model.start {
        Start::Random(count) => flags["initial"] = json!(count),
        Start::Nearest(point) => flags["start"] = json!(point),
        _ => {}
    }
    for (period, chance, fixed) in [
        (Some(model.infectious), "recovery", "infectious_steps"),
        (model.latent, "onset", "latent_steps"),
    ] {
        match period {
            Some(Period::Geometric(p)) => flags[chance] = json!(p),
            Some(Period::Fixed(steps)) => flags[fixed] = json!(steps),
            _ => {}
        }
    }
    if let Some(Ring { action, radius, delay, efficacy, .. }) = model.ring {
        flags["ring"] = json!(if action == RingAction::Cull { "cull" } else { "vaccinate" });
        (flags["ring_radius"], flags["ring_delay"], flags["ring_efficacy"]) =
            (json!(radius), json!(delay), json!(efficacy));
    }
    flags
}

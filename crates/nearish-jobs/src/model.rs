//! The options that describe an outbreak's model.

use nearish::spread::{Model, Period, Ring, RingAction, Simulation, Start};
use nearish::{Index, Kernel, Space};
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
    /// The number and the step of each.
    pub first_cases: Option<Vec<(u32, u32)>>,
    pub steps: Option<u32>,
    pub latent: Option<String>,
    pub infectious: Option<String>,
    pub transmission: Option<String>,
    pub background: Option<f64>,
    pub r0: Option<f64>,
    pub recovery: Option<f64>,
    pub infectious_steps: Option<u32>,
    pub onset: Option<f64>,
    pub latent_steps: Option<u32>,
    pub ring: Option<RingAction>,
    pub ring_radius: Option<String>,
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

/// The value of whichever of some rival flags was given.
fn one_of<T, const N: usize>(flags: [(&str, Option<T>); N]) -> Result<Option<T>> {
    let mut given = flags.into_iter().filter_map(|(flag, value)| Some((flag, value?)));
    match (given.next(), given.next()) {
        (Some((first, _)), Some((second, _))) => Err(Error::usage(format!(
            "{first} and {second} contradict each other; give one of them"
        ))),
        (only, _) => Ok(only.map(|(_, value)| value)),
    }
}

/// An error about one of the parameters `from`, as one about the `flag` that set it.
fn blamed(mut error: nearish::Error, from: &[&str], flag: &'static str) -> nearish::Error {
    if let nearish::Error::Parameter { name, .. } = &mut error
        && from.contains(name)
    {
        *name = flag;
    }
    error
}

fn period(flag: &'static str, text: Option<&str>) -> Result<Option<Period>> {
    Ok(text.map(str::parse).transpose().map_err(|error| blamed(error, &["period"], flag))?)
}

impl ModelOptions {
    /// The model with this kernel, for points in `space`.
    pub fn model(&self, kernel: Kernel, space: &Space) -> Result<Model> {
        let mut model = Model::default();
        let start = one_of([
            ("--initial", self.initial.map(Start::Random)),
            ("--start", self.start.clone().map(Start::Nearest)),
            ("--first-cases", self.first_cases.clone().map(Start::Known)),
        ])?;
        let infectious = one_of([
            ("--recovery", self.recovery.map(Period::Geometric)),
            ("--infectious-steps", self.infectious_steps.map(Period::Fixed)),
            ("--infectious", period("infectious", self.infectious.as_deref())?),
        ])?;
        model.latent = one_of([
            ("--onset", self.onset.map(Period::Geometric)),
            ("--latent-steps", self.latent_steps.map(Period::Fixed)),
            ("--latent", period("latent", self.latent.as_deref())?),
        ])?;
        model.start = start.unwrap_or(model.start);
        model.infectious = infectious.unwrap_or(model.infectious);
        model.transmission = self.transmission.as_deref().map(str::parse).transpose()?;
        model.background = self.background.unwrap_or(model.background);
        (model.kernel, model.steps, model.ring) = (kernel, self.steps, self.ring(space)?);
        Ok(model)
    }

    /// Solves for the `c` of a `model` of these options, if they give an R0 and it has none yet.
    pub fn solve(&self, index: &Index, model: &mut Model) -> Result<()> {
        let r0 = self.r0.filter(|_| model.kernel.c().is_none());
        Ok(r0.map_or(Ok(()), |r0| model.solve_for_r0(index, r0).map(drop))?)
    }

    /// [`Simulation::new`] for the `model` of these options, with errors that name the flags that
    /// were given.
    pub fn simulation<'a>(
        &self,
        index: &'a Index,
        model: &'a Model,
        seed: u64,
    ) -> Result<Simulation<'a>> {
        Simulation::new(index, model, seed).map_err(|mut error| {
            if self.latent.is_some() {
                error = blamed(error, &["onset", "latent_steps"], "latent");
            }
            if self.infectious.is_some() {
                error = blamed(error, &["recovery", "infectious_steps"], "infectious");
            }
            error.into()
        })
    }

    fn ring(&self, space: &Space) -> Result<Option<Ring>> {
        let Some(action) = self.ring else {
            let unused = self.ring_radius.is_none()
                && self.ring_efficacy.is_none()
                && self.ring_delay.is_none();
            let message = "--ring-radius, --ring-delay and --ring-efficacy need --ring vaccinate \
                or --ring cull";
            return ensure(unused, message).map(|()| None);
        };
        let radius =
            self.ring_radius.as_ref().ok_or_else(|| Error::usage("--ring needs --ring-radius"))?;
        let mut ring = Ring::new(action, nearish::internal::length("ring_radius", radius, space)?);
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
        Start::Known(cases) => flags["first_cases"] = json!(cases),
        _ => {}
    }
    for (period, chance, fixed, other) in [
        (Some(model.infectious), "recovery", "infectious_steps", "infectious"),
        (model.latent, "onset", "latent_steps", "latent"),
    ] {
        match period {
            Some(Period::Geometric(p)) => flags[chance] = json!(p),
            Some(Period::Fixed(steps)) => flags[fixed] = json!(steps),
            Some(period) => flags[other] = json!(period.to_string()),
            None => {}
        }
    }
    if model.kernel.is_odds() {
        flags["odds"] = json!(true);
    }
    if let Some(transmission) = &model.transmission {
        flags["transmission"] = json!(transmission.formula());
    }
    if model.background > 0.0 {
        flags["background"] = json!(model.background);
    }
    if let Some(Ring { action, radius, delay, efficacy, .. }) = model.ring {
        flags["ring"] = json!(if action == RingAction::Cull { "cull" } else { "vaccinate" });
        (flags["ring_radius"], flags["ring_delay"], flags["ring_efficacy"]) =
            (json!(radius), json!(delay), json!(efficacy));
    }
    flags
}

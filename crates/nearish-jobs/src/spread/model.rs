//! The options that describe an outbreak's model.

use clap::Args;
use nearish::spread::{
    Background, Model, Period, PeriodFormula, Ring, RingAction, Simulation, Start, Transmission,
};
use nearish::{Index, Kernel, Space};
use nearish_io::{Error, Result};
use serde_json::{Value, json};

use crate::ensure;
use crate::options::{Numbers, count};
use crate::parameters::GivenParameters;

/// The periods, the transmission and the background.
#[derive(Args, Clone)]
pub(crate) struct DiseaseOptions {
    /// The steps from infection until a case turns infectious: a whole number, geometric(p),
    /// gamma(mean, sd), or table(p1, p2, ...) with the chances of 1, 2, ... steps
    #[arg(long, value_name = "PERIOD", allow_hyphen_values = true)]
    latent: Option<String>,
    /// The steps for which a case transmits, in the forms of --latent, or inf for until it is culled
    /// [default: geometric(0.8)]
    #[arg(long, value_name = "PERIOD", allow_hyphen_values = true)]
    infectious: Option<String>,
    /// A factor on a b K(d): a formula in the step t and the case's age, such as 'min(1,
    /// (age+1)/3)'
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    transmission: Option<String>,
    /// Infect each susceptible point with probability 1 - exp(-RATE b) in each step. It may be a
    /// formula in the step t. A run with it needs --steps
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    background: Option<String>,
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
}

/// How runs begin and end, and the ring flags.
#[derive(Args, Clone)]
pub(crate) struct ModelOptions {
    /// The number of first cases, chosen at random [default: 1]
    #[arg(long, value_name = "N", value_parser = count::<u32>)]
    initial: Option<u32>,
    /// The first cases, named by --id-column or else by row number. A file of them is a table with
    /// the column point, and with the column step if some come later
    #[arg(long, value_name = "ID,...|FILE")]
    pub(super) first_cases: Option<String>,
    /// Start at the point nearest to these coordinates
    #[arg(long, value_name = "A,B", allow_hyphen_values = true)]
    pub(super) start: Option<Numbers>,
    /// Solve for the kernel's c, so that the mean of the local R is this
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    pub(super) r0: Option<f64>,
    /// Stop after this many steps, which count from --now
    #[arg(long, value_name = "MAX", value_parser = count::<u32>)]
    steps: Option<u32>,
    /// What to do in a ring around each case: vaccinate or cull
    #[arg(long, value_name = "ACTION")]
    ring: Option<String>,
    /// The radius of the ring. On the sphere it may have the unit km, m or mi
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    ring_radius: Option<String>,
    /// The steps from a case turning infectious until its ring acts [default: 0]
    #[arg(long, value_name = "STEPS")]
    ring_delay: Option<u32>,
    /// The probability that a point in the ring is reached [default: 1]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    ring_efficacy: Option<f64>,
}

/// The action that `name` stands for.
fn ring_action(name: &str) -> Result<RingAction> {
    match name {
        "vaccinate" => Ok(RingAction::Vaccinate),
        "cull" => Ok(RingAction::Cull),
        _ => Err(Error::usage(format!("--ring must be vaccinate or cull, not {name:?}"))),
    }
}

/// The value of the one flag that was given, among `flags` that exclude each other.
fn one_of<T, const N: usize>(flags: [(&str, Option<T>); N]) -> Result<Option<T>> {
    let mut given = flags.into_iter().filter_map(|(flag, value)| Some((flag, value?)));
    match (given.next(), given.next()) {
        (Some((first, _)), Some((second, _))) => Err(Error::usage(format!(
            "{first} and {second} contradict each other; give one of them"
        ))),
        (only, _) => Ok(only.map(|(_, value)| value)),
    }
}

/// If the `error` is about one of the library's parameters `from`, makes it name the `flag`.
fn renamed(mut error: nearish::Error, from: &[&str], flag: &'static str) -> nearish::Error {
    if let nearish::Error::Parameter { name, .. } = &mut error
        && from.contains(name)
    {
        *name = flag;
    }
    error
}

pub(super) fn period(flag: &'static str, text: Option<&str>) -> Result<Option<PeriodFormula>> {
    Ok(text.map(str::parse).transpose().map_err(|error| renamed(error, &["period"], flag))?)
}

impl DiseaseOptions {
    /// The model with this `kernel`, which has neither weights nor a history yet.
    pub(super) fn model(&self, kernel: Kernel, parameters: &mut GivenParameters) -> Result<Model> {
        let mut model = Model::default();
        model.infectious_formula = one_of([
            ("--recovery", self.recovery.map(Period::Geometric).map(Into::into)),
            ("--infectious-steps", self.infectious_steps.map(Period::Fixed).map(Into::into)),
            ("--infectious", period("infectious", self.infectious.as_deref())?),
        ])?;
        model.latent_formula = one_of([
            ("--onset", self.onset.map(Period::Geometric).map(Into::into)),
            ("--latent-steps", self.latent_steps.map(Period::Fixed).map(Into::into)),
            ("--latent", period("latent", self.latent.as_deref())?),
        ])?;
        model.transmission =
            self.transmission.as_deref().map(Transmission::parametric).transpose()?;
        match self.background.as_deref().map(|text| text.trim().parse().map_err(|_| text)) {
            Some(Ok(rate)) => model.background = rate,
            Some(Err(formula)) => model.background_formula = Some(formula.parse()?),
            None => {}
        }
        parameters
            .need("--latent", model.latent_formula.iter().flat_map(PeriodFormula::parameters))?;
        parameters.need(
            "--infectious",
            model.infectious_formula.iter().flat_map(PeriodFormula::parameters),
        )?;
        parameters
            .need("--transmission", model.transmission.iter().flat_map(Transmission::parameters))?;
        parameters.need(
            "--background",
            model.background_formula.iter().flat_map(Background::parameters),
        )?;
        model.parameters = parameters.values.clone();
        model.kernel = kernel;
        Ok(model)
    }

    /// Calls [`Simulation::new`], and makes its errors name the flags that the user gave.
    pub(super) fn simulation<'a>(
        &self,
        index: &'a Index,
        model: &'a Model,
        seed: u64,
    ) -> nearish::Result<Simulation<'a>> {
        Simulation::new(index, model, seed).map_err(|mut error| {
            if self.latent.is_some() {
                error = renamed(error, &["onset", "latent_steps"], "latent");
            }
            if self.infectious.is_some() {
                error = renamed(error, &["recovery", "infectious_steps"], "infectious");
            }
            error
        })
    }
}

impl ModelOptions {
    /// Gives a `model` for points in `space` its start, its end and its ring. `first_cases` has the
    /// number and the step of each known one.
    pub(super) fn complete(
        &self,
        model: &mut Model,
        space: &Space,
        first_cases: Option<Vec<(u32, u32)>>,
    ) -> Result<()> {
        let start = one_of([
            ("--initial", self.initial.map(Start::Random)),
            ("--start", self.start.clone().map(|at| Start::Nearest(at.0))),
            ("--first-cases", first_cases.map(Start::Known)),
        ])?;
        start.into_iter().for_each(|start| model.start = start);
        model.steps = self.steps;
        model.ring = self.ring(space)?;
        Ok(())
    }

    fn ring(&self, space: &Space) -> Result<Option<Ring>> {
        let Some(action) = self.ring.as_deref().map(ring_action).transpose()? else {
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
        ring.delay = self.ring_delay.unwrap_or(ring.delay);
        ring.efficacy = self.ring_efficacy.unwrap_or(ring.efficacy);
        Ok(Some(ring))
    }
}

/// The `model` as `run.json` records it: under the names of its flags, with defaults filled in.
pub(crate) fn describe(model: &Model) -> Value {
    let mut flags = json!({ "kernel": model.kernel.formula(), "hazard": model.kernel.is_hazard(), "steps": model.steps });
    match &model.start {
        Start::Random(count) => flags["initial"] = json!(count),
        Start::Nearest(point) => flags["start"] = json!(point),
        Start::Known(cases) => flags["first_cases"] = json!(cases),
        _ => {}
    }
    for (period, chance, fixed, other) in [
        (Some(model.infectious_period()), "recovery", "infectious_steps", "infectious"),
        (model.latent_period(), "onset", "latent_steps", "latent"),
    ] {
        let Some(period) = period else { continue };
        match period.as_period() {
            Some(Period::Geometric(p)) => flags[chance] = json!(p),
            Some(Period::Fixed(steps)) => flags[fixed] = json!(steps),
            _ => flags[other] = json!(period.to_string()),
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
    if let Some(background) = &model.background_formula {
        flags["background"] = json!(background.formula());
    }
    if let Some(history) = model.history() {
        flags["now"] = json!(history.now);
    }
    if let Some(Ring { action, radius, delay, efficacy, .. }) = model.ring {
        flags["ring"] = json!(if action == RingAction::Cull { "cull" } else { "vaccinate" });
        flags["ring_radius"] = json!(radius);
        flags["ring_delay"] = json!(delay);
        flags["ring_efficacy"] = json!(efficacy);
    }
    flags
}

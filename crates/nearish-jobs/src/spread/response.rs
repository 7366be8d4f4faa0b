//! The response to an outbreak: the flags that describe it so far, and the policies to compare.

use clap::Args;
use nearish::internal::{Expression, OtherNames};
use nearish::spread::{PeriodFormula, Simulation, Strategy};
use nearish::{Parameters, Space};
use nearish_io::{Policies, Result};

use super::model::period;
use crate::parameters::GivenParameters;

/// The response so far, which is also the default of each policy.
#[derive(Args, Clone)]
pub(crate) struct ResponseOptions {
    /// The steps from a case's onset to its report, in the forms of --latent. This and the next two
    /// describe the response so far, and are the defaults of each policy
    #[arg(long, value_name = "PERIOD", allow_hyphen_values = true)]
    detection: Option<String>,
    /// A factor from 0 to 1 on a reported case's transmission [default: 1]
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true)]
    pub(crate) quarantine: Option<String>,
    /// The chance that an unreported case is found if it is culled while infectious [default: 0]
    #[arg(long, value_name = "CHANCE", allow_hyphen_values = true)]
    pub(crate) found_at_cull: Option<String>,
}

/// The responses that a study compares. Without policies, there is one.
pub(crate) struct Responses {
    pub(super) policies: Option<Policies>,
    detection: Option<PeriodFormula>,
    quarantine: Option<Expression>,
    found_at_cull: Option<Expression>,
    /// Whether they have a parameter that varies from run to run.
    pub(super) vary: bool,
}

impl Responses {
    pub(crate) fn new(
        options: &ResponseOptions,
        policies: Option<Policies>,
        parameters: &mut GivenParameters,
    ) -> Result<Self> {
        let parse = |name, text: &Option<String>| {
            text.as_deref()
                .map(|text| Expression::of_names(name, text, &[], OtherNames::Parameters))
                .transpose()
        };
        let detection = period("detection", options.detection.as_deref())?;
        let quarantine = parse("quarantine", &options.quarantine)?;
        let found_at_cull = parse("found_at_cull", &options.found_at_cull)?;
        let mut vary =
            parameters.need("--detection", detection.iter().flat_map(PeriodFormula::parameters))?;
        vary |=
            parameters.need("--quarantine", quarantine.iter().flat_map(Expression::parameters))?;
        vary |= parameters
            .need("--found-at-cull", found_at_cull.iter().flat_map(Expression::parameters))?;
        for (name, place) in policies.as_ref().map_or(Ok(Vec::new()), Policies::parameters)? {
            vary |= parameters.need(&place, [&*name])?;
        }
        Ok(Self { policies, detection, quarantine, found_at_cull, vary })
    }

    /// The names of the policies.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.policies.iter().flat_map(Policies::names)
    }

    pub(super) fn count(&self) -> usize {
        self.names().count().max(1)
    }

    /// The response that the flags describe.
    pub(crate) fn so_far(&self, parameters: &Parameters) -> Result<Strategy> {
        let share = |flag: &str, formula: &Option<Expression>, default: f64| -> Result<f64> {
            let value = formula
                .as_ref()
                .map_or(Ok(default), |all| all.bind(parameters).map(|bound| bound.at(&[])))?;
            crate::ensure(
                (0.0..=1.0).contains(&value),
                &format!("{flag} must be from 0 to 1, not {value}"),
            )
            .map(|()| value)
        };
        let mut strategy = Strategy::default();
        strategy.detection.clone_from(&self.detection);
        strategy.quarantine = share("--quarantine", &self.quarantine, strategy.quarantine)?;
        strategy.found_at_cull =
            share("--found-at-cull", &self.found_at_cull, strategy.found_at_cull)?;
        Ok(strategy)
    }

    /// Each policy with its name, for points in `space`. A study without policies has none.
    pub(super) fn named(
        &self,
        space: &Space,
        parameters: &Parameters,
    ) -> Result<Vec<(String, Strategy)>> {
        let Some(policies) = &self.policies else { return Ok(Vec::new()) };
        let named = |(number, name): (usize, &str)| {
            Ok((
                name.to_owned(),
                policies.strategy(number, space, self.so_far(parameters)?, parameters)?,
            ))
        };
        policies.names().enumerate().map(named).collect()
    }

    /// The `simulation` under the response of this `number`.
    pub(super) fn apply<'a>(
        &self,
        number: usize,
        simulation: &Simulation<'a>,
        parameters: &Parameters,
    ) -> Result<Simulation<'a>> {
        let so_far = self.so_far(parameters)?;
        match &self.policies {
            Some(policies) => {
                let strategy =
                    policies.strategy(number, simulation.index().space(), so_far, parameters)?;
                policies.apply(number, &strategy, simulation)
            }
            None if so_far == Strategy::default() => Ok(simulation.clone()),
            None => Ok(simulation.following(&so_far)?),
        }
    }
}

//! The model's formulas at some values of its parameters.

use std::sync::Arc;

use super::case::Case;
use super::data::Data;
use super::periods::{PeriodChances, formulas};
use crate::error::require;
use crate::kernel::Evaluator;
use crate::spread::model::background::check_rate;
use crate::spread::model::policy::check_share;
use crate::spread::{Background, Movements, PeriodFormula, Transmission};
use crate::{Kernel, Parameters, PointFormula, Result};

/// 1 - exp(-`hazard`), which is the chance of an infection.
#[inline(always)]
pub(crate) fn chance(hazard: f64) -> f64 {
    // Below each limit, the first term that its series leaves out is under 10⁻¹¹ of the sum.
    match hazard {
        ..0.004 => {
            hazard * (1.0 - hazard * 0.5 + hazard * hazard * (1.0 / 6.0 - hazard * (1.0 / 24.0)))
        }
        _ => 1.0 / (1.0 + escape_odds(hazard)),
    }
}

/// The odds of escaping a `hazard`, which are 1 / (exp(`hazard`) - 1).
#[inline(always)]
pub(crate) fn escape_odds(hazard: f64) -> f64 {
    if hazard > 0.4 {
        return 1.0 / libm::expm1(hazard);
    }
    let square = hazard * hazard;
    1.0 / hazard - 0.5
        + hazard
            * (1.0 / 12.0 - square * (1.0 / 720.0)
                + square * square * (1.0 / 30_240.0 - square * (1.0 / 1_209_600.0)))
}

/// The classes of a case's steps that can differ in its factor: by the step and by the age if the
/// transmission has those, and by whether the case has been reported.
#[derive(Clone, Copy)]
pub(crate) struct StepClasses {
    steps: usize,
    pub(crate) ages: usize,
}

impl StepClasses {
    fn new(data: &Data) -> Result<Self> {
        let has = |variable: fn(&Transmission) -> bool| {
            data.model.transmission.as_ref().is_some_and(variable)
        };
        let steps = if has(Transmission::has_step) { data.steps() } else { 1 };
        let ages =
            if has(Transmission::has_age) { (data.now - data.first_onset + 1) as usize } else { 1 };
        require(
            steps * ages <= 1 << 24,
            "transmission",
            "in t or in age alone, for a fit of over 4,000 steps",
            "in both",
        )?;
        Ok(Self { steps, ages })
    }

    /// The class of a `step` in which a `case` transmits.
    #[inline]
    pub(crate) fn of(self, data: &Data, case: &Case, step: i32) -> usize {
        let (slot, age) = (
            data.slot(step).min(self.steps - 1),
            ((step - case.onset) as usize).min(self.ages - 1),
        );
        2 * (slot * self.ages + age) + usize::from(step >= case.reported)
    }

    /// The factor of each class.
    fn factors(self, data: &Data, parameters: &Parameters, quarantine: f64) -> Result<Vec<f64>> {
        let formula =
            data.model.transmission.as_ref().map(|formula| formula.bind(parameters)).transpose()?;
        let mut all = Vec::with_capacity(2 * self.steps * self.ages);
        for (slot, age) in (0..self.steps as u32)
            .flat_map(|slot| (0..self.ages as u32).map(move |age| (slot, age)))
        {
            let factor = formula
                .as_ref()
                .map_or(Ok(1.0), |formula| formula.factor(data.since as u32 + 1 + slot, age));
            // A formula need have no value at an age that no case reaches.
            let is_reached = |case: &Case| {
                case.transmitting(data.since, data.now)
                    .any(|step| self.of(data, case, step) / 2 == all.len() / 2)
            };
            let factor = factor.or_else(|error| {
                if data.cases.iter().any(is_reached) { Err(error) } else { Ok(0.0) }
            })?;
            all.extend([factor, factor * quarantine]);
        }
        Ok(all)
    }
}

/// Infection from outside.
#[derive(Default)]
pub(crate) struct Outside {
    /// The rate in each step, and the sum of those before each step and after the last.
    pub(crate) rates: Vec<f64>,
    pub(crate) running: Vec<f64>,
}

/// The weights of the background.
pub(crate) struct OutsideWeights {
    pub(crate) classes: Vec<f64>,
    /// For each step, their sum over the open points that are no known case.
    pub(crate) open: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct Rates {
    pub(crate) values: Vec<f64>,
    pub(crate) kernel: Arc<Evaluator>,
    /// The factor of each class of sources, of steps, and of targets.
    pub(crate) infectivity: Arc<Vec<f64>>,
    pub(crate) factors: Arc<Vec<f64>>,
    pub(crate) susceptibility: Arc<Vec<f64>>,
    pub(crate) step_classes: StepClasses,
    pub(crate) quarantine: f64,
    pub(crate) outside: Arc<Outside>,
    pub(crate) outside_weights: Arc<OutsideWeights>,
    pub(crate) periods: Arc<PeriodChances>,
    pub(crate) movements: Arc<Vec<Movements>>,
}

/// Makes the parts of [`Rates`], and takes those whose parameters are the same from earlier ones.
struct Parts<'a> {
    data: &'a Data<'a>,
    values: &'a [f64],
    earlier: Option<&'a Rates>,
}

impl Parts<'_> {
    fn get<T>(
        &self,
        part: fn(&Rates) -> &Arc<T>,
        names: Vec<&str>,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let is_same = |earlier: &&Rates| {
            let all =
                self.data.settings.estimate.iter().zip(self.values.iter().zip(&earlier.values));
            all.filter(|(_, (now, then))| now != then)
                .all(|((name, _), _)| !names.contains(&&**name))
        };
        self.earlier
            .filter(is_same)
            .map_or_else(|| make().map(Arc::new), |earlier| Ok(Arc::clone(part(earlier))))
    }
}

/// The parameters of the factors of a case's steps.
pub(crate) fn factor_parameters<'a>(data: &'a Data) -> Vec<&'a str> {
    data.model
        .transmission
        .iter()
        .flat_map(Transmission::parameters)
        .chain(data.quarantine.parameters())
        .collect()
}

impl Rates {
    /// The rates at these `values` of the estimated parameters.
    pub(crate) fn new(data: &Data, values: &[f64], earlier: Option<&Self>) -> Result<Self> {
        let (model, parts) = (data.model, Parts { data, values, earlier });
        let parameters = &data.settings.parameters(&model.parameters, values);
        let quarantine = data.quarantine.bind(parameters)?.at(&[]);
        check_share("quarantine", quarantine)?;
        let (step_classes, periods) = (StepClasses::new(data)?, formulas(data));
        let [of_source, of_target] =
            [&model.infectivity_formula, &model.susceptibility_formula].map(of_weight);
        let of_outside = if model.background_weight.is_some() {
            of_weight(&model.background_weight)
        } else {
            of_target.clone()
        };
        let of_periods = periods
            .iter()
            .flatten()
            .flat_map(PeriodFormula::parameters)
            .chain(data.found_at_cull.parameters());
        let of_risks =
            model.movements.iter().filter_map(Movements::risk).flat_map(|risk| risk.parameters());
        Ok(Self {
            values: values.to_vec(),
            kernel: parts.get(
                |all| &all.kernel,
                [model.kernel.parameters(), vec!["c"]].concat(),
                || Evaluator::new(&model.kernel.bind(parameters)?, data.index),
            )?,
            infectivity: parts.get(
                |all| &all.infectivity,
                of_source,
                || data.infectivity.classes(parameters),
            )?,
            factors: parts.get(
                |all| &all.factors,
                factor_parameters(data),
                || step_classes.factors(data, parameters, quarantine),
            )?,
            susceptibility: parts.get(
                |all| &all.susceptibility,
                of_target,
                || data.susceptibility.classes(parameters),
            )?,
            step_classes,
            quarantine,
            outside: parts.get(
                |all| &all.outside,
                model.background_formula.iter().flat_map(Background::parameters).collect(),
                || outside(data, parameters),
            )?,
            outside_weights: parts.get(
                |all| &all.outside_weights,
                of_outside,
                || outside_weights(data, parameters),
            )?,
            periods: parts.get(
                |all| &all.periods,
                of_periods.collect(),
                || PeriodChances::new(data, parameters),
            )?,
            movements: parts.get(
                |all| &all.movements,
                of_risks.collect(),
                || {
                    model
                        .movements
                        .iter()
                        .map(|table| table.bind(data.index.len(), parameters))
                        .collect()
                },
            )?,
        })
    }

    /// The model's kernel at these rates, for drawing.
    pub(crate) fn bound_kernel(&self, data: &Data) -> Result<Kernel> {
        data.model.kernel.bind(&data.settings.parameters(&data.model.parameters, &self.values))
    }

    /// The factor on b K(d) of a `case` in one of its `step`s of transmission.
    #[inline]
    pub(crate) fn strength(&self, data: &Data, case: &Case, step: i32) -> f64 {
        let factor = self.factors[self.step_classes.of(data, case, step)];
        if data.holds_hosts(case.point, step) {
            data.infectivity.at(case.point, &self.infectivity) * factor
        } else {
            0.0
        }
    }

    /// The weight of a `point` in the background.
    #[inline]
    pub(crate) fn outside_weight(&self, data: &Data, point: u32) -> f64 {
        data.background_weight().at(point, &self.outside_weights.classes)
    }
}

fn of_weight(formula: &Option<PointFormula>) -> Vec<&str> {
    formula.iter().flat_map(PointFormula::parameters).collect()
}

fn outside(data: &Data, parameters: &Parameters) -> Result<Outside> {
    let rate = data.model.background;
    check_rate(rate)?;
    let rates = match &data.model.background_formula {
        Some(formula) => formula.rates(parameters, data.since + 1..=data.now)?,
        None => vec![rate; data.steps()],
    };
    let mut running = vec![0.0];
    rates.iter().for_each(|rate| running.push(running[running.len() - 1] + rate));
    Ok(Outside { rates, running })
}

fn outside_weights(data: &Data, parameters: &Parameters) -> Result<OutsideWeights> {
    let (classes, mut open) =
        (data.background_weight().classes(parameters)?, vec![0.0; data.steps() + 1]);
    data.background_changes
        .iter()
        .for_each(|((slot, class), change)| open[*slot] += change * classes[*class]);
    (1..open.len()).for_each(|slot| open[slot] += open[slot - 1]);
    Ok(OutsideWeights { classes, open })
}

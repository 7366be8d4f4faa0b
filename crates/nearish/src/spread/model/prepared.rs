//! A model that has been checked against its population, and made ready to run.

use std::sync::Arc;

use super::background::PreparedBackground;
use super::history::{Events, History};
use super::movements::Movements;
use super::onset::Periods;
use super::past::Past;
use super::period::{Distribution, MOST_STEPS, PeriodFormula};
use super::period_sampler::PeriodSampler;
use super::presence::Presence;
use super::streams::Choice;
use super::transmission::Transmission;
use super::{Model, Start};
use crate::error::require;
use crate::kernel::Table;
use crate::memory::{ensure_address_space, ensure_memory};
use crate::points::check_weights;
use crate::random::Key;
use crate::shared::Shared;
use crate::space::Bounds;
use crate::weights::Weights;
use crate::{Error, Index, Kernel, Parameters, PointFormula, Result};

/// The bytes that a run takes for each point: 4 for its step of infection, and the rest for the bit
/// sets and the lists of cases.
const RUN_BYTES: usize = 7;
/// The bytes that a tree of the last sixth of the susceptible points takes, for each of all points.
const SUBTREE_BYTES: usize = 5;

/// A point that is to be made infectious at the end of a step.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Introduction {
    pub(crate) step: u32,
    pub(crate) position: u32,
}

/// How one case transmits, at some values of the parameters.
pub(crate) struct Disease<'a> {
    pub(crate) kernel: Shared<'a, Kernel>,
    pub(crate) transmission: Option<Transmission>,
    /// The source weights by id.
    pub(crate) infectivity: Option<Shared<'a, Vec<f64>>>,
    /// The index whose weights are the susceptibilities.
    pub(crate) targets: Shared<'a, Index>,
}

impl<'a> Disease<'a> {
    pub(crate) fn new(index: &'a Index, model: &'a Model, parameters: &Parameters) -> Result<Self> {
        let is_bound = model.kernel.parameters().is_empty() && parameters.get("c").is_none();
        let susceptibility = weights(index, &None, &model.susceptibility_formula, parameters)?;
        let targets = susceptibility.map(|weights| index.reweighted(&weights)).transpose()?;
        Ok(Self {
            kernel: if is_bound {
                Shared::Borrowed(&model.kernel)
            } else {
                model.kernel.bind(parameters)?.into()
            },
            transmission: model
                .transmission
                .as_ref()
                .map(|all| all.bind(parameters))
                .transpose()?,
            infectivity: weights(
                index,
                &model.infectivity,
                &model.infectivity_formula,
                parameters,
            )?,
            targets: targets.map_or(Shared::Borrowed(index), Shared::from),
        })
    }

    pub(crate) fn infectivity(&self) -> Option<&[f64]> {
        self.infectivity.as_deref().map(Vec::as_slice)
    }
}

/// The values of a `formula` at each point, or else the `plain` weights.
fn weights<'a>(
    index: &Index,
    plain: &'a Option<Vec<f64>>,
    formula: &Option<PointFormula>,
    parameters: &Parameters,
) -> Result<Option<Shared<'a, Vec<f64>>>> {
    let Some(formula) = formula else { return Ok(plain.as_ref().map(Shared::Borrowed)) };
    let values = formula.values(parameters)?;
    require(
        values.len() == index.len(),
        "weights",
        &format!("{} in number", index.len()),
        values.len(),
    )?;
    Ok(Some(values.into()))
}

/// What all runs of a model share, at some values of its parameters.
pub(crate) struct PreparedModel<'a> {
    pub(crate) index: &'a Index,
    pub(crate) model: &'a Model,
    pub(crate) parameters: Parameters,
    pub(crate) disease: Disease<'a>,
    pub(crate) contacts: Arc<Table>,
    pub(crate) background: Option<PreparedBackground>,
    /// The index whose weights are those of the background.
    pub(crate) background_targets: Shared<'a, Index>,
    pub(crate) movements: Vec<Movements>,
    pub(crate) latent: PeriodSampler,
    pub(crate) infectious: PeriodSampler,
    /// The step at whose end runs begin, and the last step that they may have.
    pub(crate) now: u32,
    pub(crate) last_step: u32,
    /// The size of each point, by id.
    sizes: Option<Shared<'a, Vec<f64>>>,
    past: Arc<Past>,
    /// The first cases that do not depend on the run, in order.
    known: Arc<[Introduction]>,
}

impl<'a> PreparedModel<'a> {
    pub(crate) fn new(index: &'a Index, model: &'a Model) -> Result<Self> {
        require(!index.is_empty(), "points", "at least 1 in number", 0)?;
        check(model, index.len())?;
        // As points are infected, a run keeps either its own sums of weights or a smaller tree.
        let subtree = SUBTREE_BYTES * index.len();
        let active_set = index.engine.weights().map_or(subtree, Weights::bytes_of_clone);
        let needed = index.bytes() + RUN_BYTES * index.len() + active_set;
        let job = || format!("an outbreak among {} points", index.len());
        ensure_memory(job, needed as u64)?;
        ensure_address_space(job, (needed - index.bytes()) as u64)?;
        Self::bind(index, model, model.parameters.clone(), None, None)
    }

    /// The same model at other values of some `parameters`, and perhaps after another `history`
    /// that ends in the same step.
    pub(crate) fn with_parameters(
        &self,
        parameters: &Parameters,
        history: Option<&History>,
    ) -> Result<Self> {
        let all = self.parameters.iter().chain(parameters.iter()).collect();
        Self::bind(self.index, self.model, all, Some(self), history)
    }

    /// What no parameter bears on is taken from an `earlier` form of the same model.
    fn bind(
        index: &'a Index,
        model: &'a Model,
        parameters: Parameters,
        earlier: Option<&Self>,
        history: Option<&History>,
    ) -> Result<Self> {
        let has_limit = model.steps.is_some();
        // An error names the flag that usually gives this kind of period.
        let sampler =
            |period: &PeriodFormula, [fixed, chance, other]: [&'static str; 3], shortest| {
                let name = match period.0 {
                    Distribution::Fixed(_) => fixed,
                    Distribution::Geometric(_) => chance,
                    _ => other,
                };
                PeriodSampler::new(period, name, shortest, has_limit, &parameters)
            };
        let detection = model.history().and_then(|history| history.detection.clone());
        let periods = [model.latent_period(), Some(model.infectious_period()), detection];
        let names = [
            ["latent_steps", "onset", "latent"],
            ["infectious_steps", "recovery", "infectious"],
            ["detection"; 3],
        ];
        let prepare = |which: usize| {
            let period = periods[which].as_ref();
            period.map(|period| sampler(period, names[which], u32::from(which == 1))).transpose()
        };
        let infectious = prepare(1)?.expect("every model has one");
        let latent = prepare(0)?.unwrap_or(PeriodSampler::Fixed(0));
        let detection = prepare(2)?;

        let are_constant = periods.iter().flatten().all(|period| period.parameters().is_empty());
        let past = match (
            earlier.filter(|_| are_constant && history.is_none()),
            history.or(model.history()),
        ) {
            (Some(earlier), _) => Arc::clone(&earlier.past),
            (None, None) => Arc::default(),
            (None, Some(history)) => {
                let periods = Periods {
                    latent: &latent,
                    infectious: &infectious,
                    detection: detection.as_ref(),
                };
                Arc::new(Past::new(index, history, periods)?)
            }
        };
        let formula = model.background_formula.as_ref();
        let background = PreparedBackground::new(index, model.background, formula, &parameters)?;
        if background.is_some() && !has_limit {
            let problem = "an outbreak with it never ends, so limit the steps";
            return Err(Error::parameter("background", problem));
        }
        let disease = Disease::new(index, model, &parameters)?;
        let is_constant = |formula: &PointFormula| formula.parameters().is_empty();
        let background_targets = match (&model.background_weight, earlier) {
            (Some(weight), Some(earlier)) if is_constant(weight) => {
                earlier.background_targets.clone()
            }
            (weight, _) => match weights(index, &None, weight, &parameters)? {
                Some(weights) => index.reweighted(&weights)?.into(),
                None => disease.targets.clone(),
            },
        };
        let movements = match earlier {
            Some(earlier)
                if model.movements.iter().filter_map(Movements::risk).all(is_constant) =>
            {
                earlier.movements.clone()
            }
            _ => model
                .movements
                .iter()
                .map(|all| all.bind(index.len(), &parameters))
                .collect::<Result<_>>()?,
        };
        Ok(Self {
            index,
            model,
            background_targets,
            movements,
            contacts: index.table(&disease.kernel, Bounds::EMPTY)?,
            disease,
            background,
            latent,
            infectious,
            now: model.now(),
            last_step: model.now() + model.steps.unwrap_or(MOST_STEPS),
            sizes: weights(index, &model.sizes, &model.size_formula, &parameters)?,
            past,
            known: earlier
                .map_or_else(|| known_cases(index, model), |all| Ok(all.known.clone()))?,
            parameters,
        })
    }

    /// The position and the events of each point that has had any before a `run` begins.
    pub(crate) fn draw_past(&self, run: Key) -> Vec<(u32, Events)> {
        self.past.draw(
            Periods { latent: &self.latent, infectious: &self.infectious, detection: None },
            run,
        )
    }

    /// The first cases of a `run`, in order.
    pub(crate) fn introductions(&self, run: Key) -> Vec<Introduction> {
        let Start::Random(count) = self.model.start else { return self.known.to_vec() };
        let others = (self.index.len() - self.past.positions().len()) as u32;
        let ranks = Choice::Start.of(run).stream().distinct(count.min(others), others);
        let (mut taken, mut skipped) = (self.past.positions().peekable(), 0);
        let introduction = |rank: u32| {
            while taken.next_if(|position| *position <= rank + skipped).is_some() {
                skipped += 1;
            }
            Introduction { step: self.now, position: rank + skipped }
        };
        ranks.into_iter().map(introduction).collect()
    }

    /// Whether the point at `position` holds hosts in a `step`.
    #[inline]
    pub(crate) fn is_present(&self, position: u32, step: i32) -> bool {
        self.model.presence.as_ref().is_none_or(|all| all.holds(self.index.id(position), step))
    }

    pub(crate) fn size(&self, position: u32) -> f64 {
        self.sizes.as_ref().map_or(1.0, |sizes| sizes[self.index.id(position) as usize])
    }
}

fn known_cases(index: &Index, model: &Model) -> Result<Arc<[Introduction]>> {
    let now = model.now();
    let known = |&(point, step): &(u32, u32)| {
        require(step <= MOST_STEPS, "first_cases", &format!("due by step {MOST_STEPS}"), step)?;
        require(
            step == 0 || step >= now,
            "first_cases",
            &format!("due from step {now} on, where the history ends"),
            step,
        )?;
        Ok(Introduction { step: step.max(now), position: index.position("first_cases", point)? })
    };
    let mut cases = match &model.start {
        Start::Random(_) => Vec::new(),
        Start::Nearest(point) => {
            vec![Introduction { step: now, position: index.nearest("start", point)?.0 }]
        }
        Start::Known(cases) => cases.iter().map(known).collect::<Result<_>>()?,
    };
    cases.sort_unstable();
    Ok(cases.into())
}

pub(crate) fn check(model: &Model, points: usize) -> Result<()> {
    let has_other_cases = model.has_background() || model.history.is_some();
    let fewest = usize::from(!has_other_cases);
    match &model.start {
        Start::Random(count) => {
            let range = format!("from {fewest} to the number of points, {points}");
            require((fewest..=points).contains(&(*count as usize)), "initial", &range, count)?;
        }
        Start::Known(cases) => {
            require(cases.len() >= fewest, "first_cases", "at least 1 in number", 0)?
        }
        Start::Nearest(_) => {}
    }
    let listed = model.presence.as_ref().map_or(points, Presence::len);
    require(listed == points, "presence", &format!("for {points} points"), listed)?;
    let steps = model.steps.unwrap_or(0);
    require(steps <= MOST_STEPS, "steps", &format!("at most {MOST_STEPS}"), steps)?;
    for (name, weights) in [("infectivity", &model.infectivity), ("size", &model.sizes)] {
        let checked = weights.as_ref().map_or(Ok(()), |weights| check_weights(weights, points));
        checked.map_err(|error| Error::parameter(name, error.to_string()))?;
    }
    Ok(())
}

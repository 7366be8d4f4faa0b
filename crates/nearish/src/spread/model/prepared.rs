//! A model that has been checked against its population, and made ready to run.

use std::sync::Arc;

use super::period::{Distribution, MOST_STEPS, PeriodFormula};
use super::period_sampler::PeriodSampler;
use super::streams::Choice;
use super::{Model, Start};
use crate::error::require;
use crate::kernel::Table;
use crate::memory::{ensure_address_space, ensure_memory};
use crate::points::check_weights;
use crate::random::Key;
use crate::space::Bounds;
use crate::weights::Weights;
use crate::{Error, Index, Kernel, Result};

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

/// What all runs of a model share.
pub(crate) struct PreparedModel<'a> {
    pub(crate) index: &'a Index,
    pub(crate) model: &'a Model,
    pub(crate) contacts: Arc<Table>,
    /// The background rate as a kernel that is the same everywhere.
    pub(crate) background: Option<Arc<Table>>,
    pub(crate) latent: Option<PeriodSampler>,
    pub(crate) infectious: PeriodSampler,
    /// The size at each position.
    sizes: Option<Vec<f64>>,
    /// The first cases that do not depend on the run, in order.
    known: Vec<Introduction>,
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
        // An error names the flag that usually gives this kind of period.
        let lengths =
            |period: PeriodFormula, [fixed, chance, other]: [&'static str; 3], shortest| {
                let name = match period.0 {
                    Distribution::Fixed(_) => fixed,
                    Distribution::Geometric(_) => chance,
                    _ => other,
                };
                PeriodSampler::new(&period, name, shortest, model.steps.is_some())
            };
        let latent = |period| lengths(period, ["latent_steps", "onset", "latent"], 0);
        let background = || {
            let kernel = Kernel::parse(&format!("{:e}", model.background))?;
            index.table(&kernel.hazard(true), Bounds::EMPTY)
        };
        let by_position = |by_id: &[f64]| {
            (0..index.len() as u32).map(|at| by_id[index.id(at) as usize]).collect()
        };
        Ok(Self {
            index,
            model,
            infectious: lengths(
                model.infectious_period(),
                ["infectious_steps", "recovery", "infectious"],
                1,
            )?,
            latent: model.latent_period().map(latent).transpose()?,
            contacts: index.table(&model.kernel, Bounds::EMPTY)?,
            background: (model.background > 0.0).then(background).transpose()?,
            sizes: model.sizes.as_deref().map(by_position),
            known: known_cases(index, &model.start)?,
        })
    }

    /// The first cases of a `run`, in order.
    pub(crate) fn introductions(&self, run: Key) -> Vec<Introduction> {
        let Start::Random(count) = self.model.start else { return self.known.clone() };
        let positions = Choice::Start.of(run).stream().distinct(count, self.index.len() as u32);
        positions.into_iter().map(|position| Introduction { step: 0, position }).collect()
    }

    pub(crate) fn size(&self, position: u32) -> f64 {
        self.sizes.as_ref().map_or(1.0, |sizes| sizes[position as usize])
    }
}

fn known_cases(index: &Index, start: &Start) -> Result<Vec<Introduction>> {
    let known = |&(point, step): &(u32, u32)| {
        require(step <= MOST_STEPS, "first_cases", &format!("due by step {MOST_STEPS}"), step)?;
        Ok(Introduction { step, position: index.position("first_cases", point)? })
    };
    let mut cases = match start {
        Start::Random(_) => Vec::new(),
        Start::Nearest(point) => {
            vec![Introduction { step: 0, position: index.nearest("start", point)?.0 }]
        }
        Start::Known(cases) => cases.iter().map(known).collect::<Result<_>>()?,
    };
    cases.sort_unstable();
    Ok(cases)
}

fn check(model: &Model, points: usize) -> Result<()> {
    let rate = model.background;
    require(
        (0.0..f64::INFINITY).contains(&rate),
        "background",
        "a finite rate of 0 or more",
        rate,
    )?;
    if rate > 0.0 && model.steps.is_none() {
        return Err(Error::parameter(
            "background",
            "an outbreak with it never ends, so limit the steps",
        ));
    }
    let fewest = usize::from(rate == 0.0);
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
    let steps = model.steps.unwrap_or(0);
    require(steps <= MOST_STEPS, "steps", &format!("at most {MOST_STEPS}"), steps)?;
    for (name, weights) in [("infectivity", &model.infectivity), ("size", &model.sizes)] {
        let checked = weights.as_ref().map_or(Ok(()), |weights| check_weights(weights, points));
        checked.map_err(|error| Error::parameter(name, error.to_string()))?;
    }
    Ok(())
}

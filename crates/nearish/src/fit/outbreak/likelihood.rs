//! The log-likelihood of an outbreak's cases, with its error kept within the tolerance.
//!
//! Each evaluation has a bound on its error. Where that is too large, the basis of the weights is
//! extended, or the kernel's pieces are halved, or at last the kernel is summed pair by pair.

use std::sync::Arc;

use super::case::{Case, LATER, NO_CASE};
use super::data::Data;
use super::periods::{LnProduct, PeriodChances};
use super::rates::{Rates, chance, factor_parameters};
use super::shipments::Shipment;
use super::tables::{Bases, Builder, Tables};
use super::tally::Tally;
use super::targets::Targets;
use crate::Result;
use crate::fit::basis::clusters::FarPieces;
use crate::fit::basis::distances::{End, Grid, KernelBasis, Polynomials};
use crate::fit::basis::weights::{Combination, WeightBasis};
use crate::fit::hidden::all_pairs::Proposals;
use crate::fit::hidden::contacts::Contacts;
use crate::fit::hidden::recent::Completed;
use crate::fit::inference::Need;
use crate::kernel::Evaluator;

/// The level after the finest grid, at which the kernel is exact.
const EXACT: usize = 4;

/// What has been summed at one level.
#[derive(Clone, Default)]
struct Level {
    /// At the exact level, the kernel that they are for.
    kernel: Option<Arc<Evaluator>>,
    targets: Option<Arc<Targets>>,
    tables: Option<Arc<Tables>>,
}

/// An evaluation at one level.
struct Value {
    value: f64,
    /// How much the kernel's polynomials may change it.
    error: f64,
    /// The most that it can be.
    ceiling: f64,
    /// The sum of the kernel's hazards of all escapes.
    escapes: f64,
}

#[derive(Clone)]
pub(crate) struct OutbreakLikelihood<'a> {
    pub(super) data: &'a Data<'a>,
    /// The cases of the history, and then the undetected ones.
    pub(super) cases: Vec<Case>,
    /// For each point, its place among those.
    pub(super) case_of: Vec<u32>,
    /// The infected shipments that reach a susceptible point, each with its source's report, and
    /// with the place of the case that is infected in that step.
    pub(super) shipments: Vec<(Shipment, i32, Option<usize>)>,
    pub(super) rates: Rates,
    bases: Bases,
    levels: [Level; EXACT + 1],
    /// The level that the latest evaluation has needed.
    pub(super) level: usize,
    exact_kernels: usize,
    /// The periods' part of the latest evaluation, and the chances that gave it.
    periods: Option<(Arc<PeriodChances>, f64)>,
    /// In the latest evaluation, the hazard on each case by the kernel, the background and shipments.
    pub(super) hazards: Vec<[f64; 3]>,
    pub(super) proposals: Proposals,
    pub(crate) contacts: Contacts,
    /// The latest run after the horizon, if it agreed with the history.
    pub(super) completed: Option<Completed>,
    pub(super) tally: Tally,
}

/// The products of each of `first` with each of `second`.
fn products(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().flat_map(|a| second.iter().map(move |b| a * b)).collect()
}

impl<'a> OutbreakLikelihood<'a> {
    pub(crate) fn new(data: &'a Data<'a>) -> Result<Self> {
        // The priors' centers may be a combination that the model does not allow.
        let first = Rates::new(data, &data.settings.centers(), None);
        let mut others =
            data.settings.starts().filter_map(|values| Rates::new(data, &values, None).ok());
        let rates = first.or_else(|error| others.next().ok_or(error))?;
        let mut case_of = vec![NO_CASE; data.index.len()];
        data.cases.iter().zip(0..).for_each(|(case, place)| case_of[case.point as usize] = place);
        let bases = [
            WeightBasis::new(&rates.infectivity, data.infectivity.varies()),
            WeightBasis::new(&rates.factors, data.settings.estimates_any(factor_parameters(data))),
            WeightBasis::new(&rates.susceptibility, data.susceptibility.varies()),
        ];
        let mut likelihood = Self {
            data,
            cases: data.cases.clone(),
            case_of,
            shipments: Vec::new(),
            level: if rates.kernel.has_offsets() { EXACT } else { 0 },
            rates,
            bases,
            levels: Default::default(),
            exact_kernels: 0,
            periods: None,
            hazards: Vec::new(),
            proposals: Proposals::default(),
            contacts: Contacts::default(),
            completed: None,
            tally: Tally::default(),
        };
        likelihood.cases_have_changed();
        Ok(likelihood)
    }

    pub(crate) fn was_summed_by_pairs(&self) -> bool {
        self.exact_kernels > 20
    }

    pub(super) fn cases_have_changed(&mut self) {
        self.levels.iter_mut().for_each(|level| level.tables = None);
        self.periods = None;
        self.shipments.clear();
        let Self { data, cases, case_of, shipments, .. } = self;
        for case in cases.iter() {
            data.shipments(
                case.point,
                End::Source,
                case.carrying(data.since, data.horizon),
                |shipment| {
                    let place = case_of[shipment.target as usize] as usize;
                    let infected = cases.get(place).map_or(LATER, |target| target.infected);
                    if shipment.step <= infected {
                        shipments.push((
                            shipment,
                            case.reported,
                            (shipment.step == infected).then_some(place),
                        ));
                    }
                },
            );
        }
    }

    fn weights(&self) -> [Arc<Vec<f64>>; 3] {
        [&self.rates.infectivity, &self.rates.factors, &self.rates.susceptibility].map(Arc::clone)
    }

    pub(super) fn combinations(&self) -> [Combination; 3] {
        let weights = self.weights();
        std::array::from_fn(|which| self.bases[which].combine(&weights[which]))
    }

    /// Extends each basis whose combination has a relative error above the `limit`.
    fn extend_bases(&mut self, combinations: &[Combination; 3], limit: f64) {
        for (which, weights) in self
            .weights()
            .iter()
            .enumerate()
            .filter(|(which, _)| combinations[*which].error > limit)
        {
            self.bases[which].extend(weights);
            for level in &mut self.levels {
                level.tables = None;
                level.targets.take_if(|_| which == 2);
            }
        }
    }

    /// The targets of a `level`, and the present kernel in their basis.
    pub(super) fn targets(&mut self, level: usize) -> Result<(Arc<Targets>, Polynomials)> {
        let (kernel, own) = (&self.rates.kernel, &mut self.levels[level]);
        if level == EXACT && !own.kernel.as_ref().is_some_and(|own| Arc::ptr_eq(own, kernel)) {
            *own = Level { kernel: Some(Arc::clone(kernel)), ..Level::default() };
            self.exact_kernels += 1;
        }
        let targets = own.targets.get_or_insert_with(|| {
            let basis = match level {
                EXACT => KernelBasis::Exact(Evaluator::clone(kernel)),
                _ => {
                    let Data { index, distances, .. } = *self.data;
                    let far = FarPieces::new(index, distances, level)
                        .filter(|_| self.data.uses_clusters());
                    KernelBasis::Grid(Grid::new(distances, level as u32).with_far(far))
                }
            };
            Targets::new(self.data, basis, &self.bases[2]).into()
        });
        Ok((Arc::clone(targets), targets.basis.polynomials(kernel)?))
    }

    /// The part of the log-likelihood that is not the kernel's, apart from the infections. It also
    /// fills in the hazards of the background and of shipments.
    fn other_parts(&mut self) -> f64 {
        let Self { data, cases, rates, hazards, .. } = self;
        hazards.clear();
        hazards.resize(cases.len(), [0.0; 3]);
        let mut escapes = 0.0;
        if data.model.has_background() {
            let outside = &rates.outside;
            escapes = outside
                .rates
                .iter()
                .zip(&rates.outside_weights.open)
                .map(|(rate, weight)| rate * weight)
                .sum();
            for (place, case) in
                cases.iter().enumerate().filter(|(_, case)| case.infected > data.since)
            {
                let weight = rates.outside_weight(data, case.point);
                hazards[place][1] = weight * outside.rates[data.slot(case.infected)];
                for ([first, last], sign) in data.spells_of_case(place, case) {
                    escapes += sign
                        * weight
                        * (outside.running[data.slot(last + 1)]
                            - outside.running[data.slot(first)]);
                }
            }
        }
        for (shipment, report, infected) in &self.shipments {
            *infected.map_or(&mut escapes, |place| &mut hazards[place][2]) +=
                shipment.hazard(rates, *report);
        }
        self.periods.take_if(|(chances, _)| !Arc::ptr_eq(chances, &rates.periods));
        let (_, periods) = self.periods.get_or_insert_with(|| {
            let mut product = LnProduct::ONE;
            for (place, case) in cases.iter().enumerate() {
                rates
                    .periods
                    .of_case(data, case, data.limits(place))
                    .into_iter()
                    .for_each(|chance| product.times(chance));
                product.times(f64::from(
                    case.infected <= data.since || data.is_open(case.point, case.infected),
                ));
            }
            (Arc::clone(&rates.periods), product.ln())
        });
        *periods - escapes
    }

    /// The escapes from the kernel and the infections, at one `level`.
    fn kernel_parts(&mut self, level: usize, combinations: &[Combination; 3]) -> Result<Value> {
        let (targets, kernel) = self.targets(level)?;
        let Self { data, cases, rates, hazards, .. } = self;
        let tables = match &mut self.levels[level].tables {
            Some(tables) => tables,
            none => none.insert(
                Builder {
                    data,
                    cases,
                    targets: &targets,
                    bases: &self.bases,
                    classes: rates.step_classes,
                }
                .build()?
                .into(),
            ),
        };
        let sources = products(&combinations[0].coefficients, &combinations[1].coefficients);
        let [escapes, of_escapes] =
            tables.escapes(&kernel, &products(&sources, &combinations[2].coefficients));
        let (mut product, mut of_infections, mut is_in_doubt) = (LnProduct::ONE, 0.0, false);
        for (place, case) in cases.iter().enumerate().filter(|(_, case)| data.covers(case.infected))
        {
            let weight = data.susceptibility.at(case.point, &rates.susceptibility);
            let [hazard, error] = tables.hazard(place, &kernel, &sources).map(|x| weight * x);
            hazards[place][0] = hazard.max(0.0);
            let total = (hazard.max(0.0) + hazards[place][1] + hazards[place][2]).max(error);
            product.times(chance(total));
            // The logarithm of the chance changes less than that of the hazard.
            of_infections += if error > 0.0 { error / total } else { 0.0 };
            is_in_doubt |= error > 0.1 * total;
        }
        let (value, error) = (product.ln() - escapes.max(0.0), of_escapes.abs() + of_infections);
        Ok(Value {
            value,
            error: if is_in_doubt { f64::INFINITY } else { 1.12 * error },
            ceiling: value + error,
            escapes,
        })
    }

    /// Replaces the kernel's hazards of the latest evaluation with sums over single pairs.
    pub(super) fn find_exact_hazards(&mut self) -> Result<()> {
        self.extend_bases(&self.combinations(), 1e-12);
        self.kernel_parts(EXACT, &self.combinations()).map(drop)
    }

    /// The log-likelihood at these `values` of the estimated parameters.
    pub(super) fn evaluate(&mut self, values: &[f64], need: Need) -> Result<f64> {
        self.rates = Rates::new(self.data, values, Some(&self.rates))?;
        let (others, tolerance) = (self.other_parts(), self.data.settings.tolerance);
        if let Some(exposures) = &self.contacts.exposures {
            let (escapes, mut product) =
                (exposures.evaluate(self.data, &self.rates, &mut self.hazards)?, LnProduct::ONE);
            let infections = self
                .cases
                .iter()
                .zip(&self.hazards)
                .filter(|(case, _)| self.data.covers(case.infected));
            infections.for_each(|(_, routes)| product.times(chance(routes.iter().sum())));
            return Ok(others + escapes + product.ln());
        }
        // The optimizer takes differences, so it needs weights far better than the tolerance.
        let allowed = if self.data.has_hidden { 0.1 } else { 1e-3 } * tolerance;
        let is_smooth = !self.rates.kernel.has_offsets();
        let mut level = if is_smooth && (self.level == EXACT || !matches!(need, Need::Above(_))) {
            0
        } else {
            self.level
        };
        let mut rough_limit = if need == Need::Smooth { 1e-7 } else { 0.05 };
        loop {
            let combinations = self.combinations();
            if combinations.iter().any(|one| one.error > rough_limit) {
                self.extend_bases(&combinations, rough_limit);
                continue;
            }
            let Value { value, error, ceiling, escapes } =
                self.kernel_parts(level, &combinations)?;
            let Need::Above(floor) = need else { return Ok(others + value) };
            let size = escapes.abs() + self.cases.len() as f64;
            let of_weights = 1.2 * size * combinations.iter().map(|one| one.error).sum::<f64>();
            if others + ceiling + of_weights <= floor || (others + value).is_nan() {
                return Ok(f64::NEG_INFINITY);
            }
            let needed_limit = (allowed / (3.6 * size)).max(1e-12);
            if needed_limit < rough_limit {
                rough_limit = needed_limit;
                if combinations.iter().any(|one| one.error > rough_limit) {
                    continue;
                }
            }
            if error <= 0.9 * tolerance || level == EXACT {
                // A level has about 250 times the error of the next.
                self.level = if is_smooth && level < EXACT && error < tolerance / 1e4 {
                    level.saturating_sub(1)
                } else {
                    level
                };
                return Ok(others + value);
            }
            level = if self.exact_kernels > 2 && self.level == EXACT && error > 1e6 * tolerance {
                EXACT
            } else if level == 0 && self.data.uses_clusters() && error > 100.0 * tolerance {
                // The next level would hardly be enough, and its tables are costly.
                2
            } else {
                level + 1
            };
        }
    }
}

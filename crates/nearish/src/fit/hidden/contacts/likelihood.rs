//! The kernel's part of the likelihood, given the possible contacts.

use std::sync::Arc;

use super::graph::Contact;
use super::{chance_given_contact, given_contact};
use crate::Result;
use crate::fit::basis::distances::{Coordinate, KernelBasis, Polynomials};
use crate::fit::hidden::state::State;
use crate::fit::outbreak::data::Data;
use crate::fit::outbreak::periods::LnProduct;
use crate::fit::outbreak::rates::{Rates, chance};
use crate::kernel::Evaluator;
use crate::random::Stream;
use crate::sort::sort_by_number;

#[derive(Clone, Copy)]
pub(super) struct Pair {
    /// Its source and its target.
    pub(super) ends: [u32; 2],
    at: Coordinate,
    /// 1/π.
    pub(super) inverse: f64,
}

impl Pair {
    #[inline]
    pub(super) fn new(data: &Data, ends: [u32; 2]) -> Self {
        let [from, to] = ends.map(|point| &data.places[point as usize]);
        Self { ends, at: data.fine_grid.locate(data.index.space().between(from, to)), inverse: 1.0 }
    }
}

/// A kernel's values: by polynomials where those are accurate enough, and otherwise exactly.
pub(super) struct Kernel {
    polynomials: Option<Polynomials>,
    exact: Arc<Evaluator>,
    /// The relative error of a value at which all cases together stay within the tolerance.
    accuracy: f64,
}

impl Kernel {
    pub(super) fn new(data: &Data, rates: &Rates) -> Result<Self> {
        let (exact, basis) = (Arc::clone(&rates.kernel), KernelBasis::Grid(data.fine_grid.clone()));
        let polynomials = (!exact.has_offsets()).then(|| basis.polynomials(&exact)).transpose()?;
        Ok(Self {
            polynomials,
            exact,
            accuracy: 0.1 * data.settings.tolerance / data.cases.len().max(1) as f64,
        })
    }

    #[inline]
    pub(super) fn at(&self, data: &Data, pair: &Pair) -> Result<f64> {
        match self.polynomials.as_ref().and_then(|own| own.accurate_value(pair.at, self.accuracy)) {
            Some(value) => Ok(value),
            None => self
                .exact
                .of_pair(data.index.space(), pair.ends.map(|point| &data.places[point as usize])),
        }
    }
}

/// The hazards of pairs at some rates.
pub(super) struct KernelValues<'a> {
    pub(super) data: &'a Data<'a>,
    rates: &'a Rates,
    pub(super) kernel: Kernel,
}

impl<'a> KernelValues<'a> {
    pub(super) fn new(data: &'a Data<'a>, rates: &'a Rates) -> Result<Self> {
        Ok(Self { data, rates, kernel: Kernel::new(data, rates)? })
    }

    #[inline]
    fn hazard(&self, Exposure { pair, weight, classes, .. }: &Exposure) -> Result<f64> {
        let Rates { infectivity, factors, susceptibility, .. } = self.rates;
        let [a, f, b] = classes.map(|class| class as usize);
        Ok(weight
            * infectivity[a]
            * factors[f]
            * susceptibility[b]
            * self.kernel.at(self.data, pair)?)
    }
}

/// A contact between a case that transmits and a point that is susceptible.
struct Exposure {
    pair: Pair,
    /// The product of any fixed weights, and the classes of the source, of its step and of the target.
    weight: f64,
    classes: [u32; 3],
    step: i32,
}

pub(crate) struct Exposures {
    escapes: Vec<Exposure>,
    /// Those in the step of their target's infection, in the order of the target's place among the cases.
    infections: Vec<(usize, Exposure)>,
}

impl Exposures {
    pub(super) fn new(state: &State, contacts: &[Contact]) -> Self {
        let (State { data, rates, .. }, mut escapes, mut infections) =
            (state, Vec::new(), Vec::new());
        for &Contact { pair, step, .. } in contacts {
            let ([source, target], infected) = (pair.ends, state.infected(pair.ends[1]));
            let Some(case) = state.case(source).filter(|_| step <= infected) else { continue };
            if case.transmitting(data.since, data.horizon).contains(&step)
                && data.holds_hosts(source, step)
            {
                let weight = data.infectivity.fixed(source) * data.susceptibility.fixed(target);
                let classes = [
                    data.infectivity.class(source),
                    rates.step_classes.of(data, case, step),
                    data.susceptibility.class(target),
                ];
                let exposure =
                    Exposure { pair, weight, classes: classes.map(|class| class as u32), step };
                match step < infected {
                    true => escapes.push(exposure),
                    false => infections.push((state.case_of[target as usize] as usize, exposure)),
                }
            }
        }
        sort_by_number(&mut infections, |(place, _)| *place as u32);
        Self { escapes, infections }
    }

    #[cfg(test)]
    pub(crate) fn len(&self) -> usize {
        self.escapes.len() + self.infections.len()
    }

    /// The log-probability of the escapes at some `rates`. It also fills in the kernel's `hazards` on the cases.
    pub(crate) fn evaluate(
        &self,
        data: &Data,
        rates: &Rates,
        hazards: &mut [[f64; 3]],
    ) -> Result<f64> {
        let (kernel, mut product, mut certain) =
            (KernelValues::new(data, rates)?, LnProduct::ONE, 0.0);
        for own in &self.escapes {
            let hazard = kernel.hazard(own)?;
            match own.pair.inverse == 1.0 {
                true => certain += hazard,
                false => product.times(1.0 - chance_given_contact(hazard, own.pair.inverse)),
            }
        }
        for (place, own) in &self.infections {
            hazards[*place][0] += given_contact(kernel.hazard(own)?, own.pair.inverse);
        }
        Ok(product.ln() - certain)
    }

    /// Draws the contacts that have infected their target, given that something has. The cases have these
    /// `hazards` by each route.
    pub(super) fn draw_infecting(
        &self,
        kernel: &KernelValues,
        hazards: &[[f64; 3]],
        random: &mut Stream,
    ) -> Result<Vec<([u32; 2], i32)>> {
        let (mut all, mut own) = (Vec::new(), Vec::new());
        for contacts in self.infections.chunk_by(|a, b| a.0 == b.0) {
            // Each contact has its hazard, and the sum of that and all later ones. Other routes come last.
            let [_, background, shipments] = hazards[contacts[0].0];
            let mut rest = background + shipments;
            for (_, contact) in contacts.iter().rev() {
                let hazard = given_contact(kernel.hazard(contact)?, contact.pair.inverse);
                rest += hazard;
                own.push((hazard, rest));
            }
            let before = all.len();
            for ((_, contact), (hazard, rest)) in contacts.iter().zip(own.drain(..).rev()) {
                let condition = if all.len() == before { chance(rest) } else { 1.0 };
                all.extend(
                    (random.uniform() * condition < chance(hazard))
                        .then_some((contact.pair.ends, contact.step)),
                );
            }
        }
        Ok(all)
    }
}

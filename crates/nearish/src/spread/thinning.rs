//! Factors on transmission that change in time: its formula, quarantine and a ban.
//!
//! A case draws its contacts ahead, under the highest factor M that the formula gives it in those
//! steps. When a contact is due and the factor is f, it is kept with probability p(f x) / p(M x),
//! where p is the link and x is a b K(d). So what is drawn never depends on a policy, and a policy
//! that changes no factor changes no run.

use super::bits::Bits;
use super::disease::{Course, Disease};
use super::model::Draw;
use super::pool::Trials;
use crate::Result;
use crate::engine::MOST_TRIALS;
use crate::kernel::Separations;
use crate::random::Key;

/// A source and the target that it reaches.
pub(super) type Pair = [u32; 2];

/// The trials that `source` draws, or has drawn, for the stretch of steps that holds `step`.
#[inline]
pub(super) fn trials(disease: &Disease, source: u32, step: u32) -> Result<Trials> {
    let Course { onset, recovery } = disease.history.course(&disease.plan, source);
    let first = step - (step - onset - 1) % MOST_TRIALS;
    let count = MOST_TRIALS.min(recovery + 1 - first);
    let Some(formula) = &disease.plan.model.transmission else {
        return Ok(Trials { count, factor: 1.0 });
    };
    let mut factors = (first..first + count).map(|step| formula.factor(step, step - onset - 1));
    Ok(Trials { count, factor: factors.try_fold(0.0, |most, factor| factor.map(|f| f.max(most)))? })
}

pub(super) struct Thinning {
    key: Key,
    pub(super) reported: Bits,
    /// The factor for a source that has been reported.
    pub(super) quarantine: f64,
    /// The factor for every source.
    pub(super) ban: f64,
}

impl Thinning {
    pub(super) fn new(run: Key) -> Self {
        Self { key: Draw::Thinning.of(run), reported: Bits::default(), quarantine: 1.0, ban: 1.0 }
    }

    /// Drops the share of the next step's `contacts` that its factors prevent.
    pub(super) fn thin(&self, disease: &Disease, contacts: &mut Vec<Pair>) -> Result<()> {
        let (plan, step) = (&*disease.plan, disease.counts.step + 1);
        if plan.model.transmission.is_none() && self.quarantine == 1.0 && self.ban == 1.0 {
            return Ok(());
        }
        let (mut lowered, mut separations, mut kept) =
            (Vec::new(), Separations::default(), Vec::new());
        for pair @ [source, target] in contacts.drain(..) {
            let [now, drawn] = self.factors(disease, source, step)?;
            if now == drawn {
                kept.push(pair);
            } else if now > 0.0 {
                let [(from, id), (to, _)] = pair.map(|at| plan.index.engine.entry(at as usize));
                let own = plan.model.infectivity.as_ref().map_or(1.0, |all| all[id as usize]);
                let other = plan.index.engine.weight(target as usize);
                lowered
                    .push((pair, [now, drawn].map(|factor| Trials::weight(own, factor) * other)));
                separations.push(&plan.contacts, &from, &to);
            }
        }
        let values = separations.drain(&plan.contacts)?;
        for ((pair @ [source, target], weights), [_, value]) in lowered.into_iter().zip(values) {
            let [now, drawn] = weights.map(|weight| plan.contacts.probability(weight, value));
            let lot =
                self.key.child(source.into()).child(u64::from(target) << 32 | u64::from(step));
            kept.extend((lot.uniform() * drawn < now).then_some(pair));
        }
        *contacts = kept;
        Ok(())
    }

    /// The factor of `source` in `step`, and the one that it drew its contacts under.
    fn factors(&self, disease: &Disease, source: u32, step: u32) -> Result<[f64; 2]> {
        let control = self.ban * if self.reported.contains(source) { self.quarantine } else { 1.0 };
        let Some(formula) = &disease.plan.model.transmission else { return Ok([control, 1.0]) };
        let age = step - disease.history.onset(&disease.plan, source) - 1;
        Ok([control * formula.factor(step, age)?, trials(disease, source, step)?.factor])
    }
}

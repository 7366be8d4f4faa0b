//! Factors on transmission that change over time: the transmission formula, quarantine and a ban.
//!
//! A case draws its contacts ahead, using the highest factor M that the formula gives it in those
//! steps. When a contact is due and the actual factor is f, the contact is kept with probability
//! p(f x) / p(M x). Here p is the link, and x is a b K(d). So the contacts that are drawn never
//! depend on a policy, and a policy that changes no factor changes no run.

use super::active_set::Trials;
use crate::Result;
use crate::bit_set::BitSet;
use crate::engine::MOST_TRIALS;
use crate::kernel::Separations;
use crate::random::Key;
use crate::spread::model::streams::Choice;
use crate::spread::state::compartments::Compartments;
use crate::spread::state::event_times::Course;

/// A source and the target that it reaches.
pub(crate) type Pair = [u32; 2];

/// The trials of `source` for the block of up to eight steps that contains `step`.
#[inline]
pub(crate) fn trials(compartments: &Compartments, source: u32, step: u32) -> Result<Trials> {
    let Course { onset, recovery } = compartments.times.course(&compartments.prepared, source);
    let first = step - (step - onset - 1) % MOST_TRIALS;
    let count = MOST_TRIALS.min(recovery + 1 - first);
    let Some(formula) = &compartments.prepared.model.transmission else {
        return Ok(Trials { count, factor: 1.0 });
    };
    // The formula need not have a value after the run's last step.
    let last = compartments.prepared.model.steps.unwrap_or(u32::MAX);
    let mut factors = (first..first + count).map(|step| {
        formula
            .factor(step, step - onset - 1)
            .or_else(|error| if step > last { Ok(0.0) } else { Err(error) })
    });
    Ok(Trials { count, factor: factors.try_fold(0.0, |most, factor| factor.map(|f| f.max(most)))? })
}

pub(crate) struct Thinning {
    key: Key,
    pub(crate) reported: BitSet,
    /// The factor for a source that has been reported.
    pub(crate) quarantine: f64,
    /// The factor for every source.
    pub(crate) ban: f64,
}

impl Thinning {
    pub(crate) fn new(run: Key) -> Self {
        Self {
            key: Choice::Thinning.of(run),
            reported: BitSet::default(),
            quarantine: 1.0,
            ban: 1.0,
        }
    }

    /// Drops some of the next step's `contacts` at random, as the factors of that step require.
    pub(crate) fn thin(&self, compartments: &Compartments, contacts: &mut Vec<Pair>) -> Result<()> {
        let (prepared, step) = (&*compartments.prepared, compartments.counts.step + 1);
        if prepared.model.transmission.is_none() && self.quarantine == 1.0 && self.ban == 1.0 {
            return Ok(());
        }
        let (mut lowered, mut separations, mut kept) =
            (Vec::new(), Separations::default(), Vec::new());
        for pair @ [source, target] in contacts.drain(..) {
            let [now, drawn] = self.factors(compartments, source, step)?;
            if now == drawn {
                kept.push(pair);
            } else if now > 0.0 {
                let [(from, id), (to, _)] = pair.map(|at| prepared.index.engine.entry(at as usize));
                let own = prepared.model.infectivity.as_ref().map_or(1.0, |all| all[id as usize]);
                let other = prepared.index.engine.weight(target as usize);
                lowered
                    .push((pair, [now, drawn].map(|factor| Trials::weight(own, factor) * other)));
                separations.push(&prepared.contacts, &from, &to);
            }
        }
        let values = separations.drain(&prepared.contacts)?;
        for ((pair @ [source, target], weights), [_, value]) in lowered.into_iter().zip(values) {
            let [now, drawn] = weights.map(|weight| prepared.contacts.probability(weight, value));
            let key =
                self.key.child(source.into()).child(u64::from(target) << 32 | u64::from(step));
            kept.extend((key.uniform() * drawn < now).then_some(pair));
        }
        *contacts = kept;
        Ok(())
    }

    /// The actual factor of `source` in `step`, and the factor with which it drew its contacts.
    fn factors(&self, compartments: &Compartments, source: u32, step: u32) -> Result<[f64; 2]> {
        let control = self.ban * if self.reported.contains(source) { self.quarantine } else { 1.0 };
        let Some(formula) = &compartments.prepared.model.transmission else {
            return Ok([control, 1.0]);
        };
        let age = step - compartments.times.onset(&compartments.prepared, source) - 1;
        Ok([control * formula.factor(step, age)?, trials(compartments, source, step)?.factor])
    }
}

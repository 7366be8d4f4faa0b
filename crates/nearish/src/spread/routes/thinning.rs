//! Factors on transmission that change over time: the transmission formula, presence, quarantine,
//! a ban and zones.
//!
//! A case draws its contacts ahead, using the highest factor M that the formula gives it in those
//! steps. When a contact is due and the actual factor is f, the contact is kept with probability
//! p(f x) / p(M x). Here p is the link, and x is a b K(d). So the contacts that are drawn never
//! depend on a policy, and a policy that changes no factor changes no run.

use super::Pair;
use super::active_set::Trials;
use crate::Result;
use crate::engine::MOST_TRIALS;
use crate::kernel::Separations;
use crate::random::Key;
use crate::spread::model::streams::Choice;
use crate::spread::state::compartments::Compartments;
use crate::spread::state::event_times::Course;

/// The trials of `source` for the block of up to eight steps that contains `step`.
#[inline]
pub(crate) fn trials(compartments: &Compartments, source: u32, step: u32) -> Result<Trials> {
    let (prepared, Course { onset, recovery }) =
        (&compartments.prepared, compartments.course(source));
    // A case of the history makes its first draw in the first step of the run.
    let first = step - (step - onset.max(prepared.now as i32) as u32 - 1) % MOST_TRIALS;
    let count = MOST_TRIALS.min(recovery as u32 + 1 - first);
    let Some(formula) = &prepared.disease.transmission else {
        return Ok(Trials { count, factor: 1.0 });
    };
    // The formula need not have a value after the run's last step.
    let last = prepared.last_step;
    let mut factors = (first..first + count).map(|step| {
        formula
            .factor(step, (step as i32 - onset - 1) as u32)
            .or_else(|error| if step > last { Ok(0.0) } else { Err(error) })
    });
    Ok(Trials { count, factor: factors.try_fold(0.0, |most, factor| factor.map(|f| f.max(most)))? })
}

/// A range of the uniform keys that contacts have.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Window {
    pub(crate) start: f64,
    pub(crate) end: f64,
}

impl Window {
    pub(crate) const WHOLE: Self = Self { start: 0.0, end: 1.0 };

    /// Its share of the keys that are not below it. Contacts within it are drawn with this factor,
    /// which gives enough of them because every link is concave.
    pub(crate) fn share(self) -> f64 {
        (self.end - self.start) / (1.0 - self.start)
    }

    /// For a pair with this `probability` of a contact, the chance of one within the window, given
    /// that there is none below it.
    fn chance(self, probability: f64) -> f64 {
        probability * (self.end - self.start) / (1.0 - probability * self.start)
    }
}

pub(crate) struct Thinning {
    key: Key,
}

impl Thinning {
    pub(crate) fn new(run: Key) -> Self {
        Self { key: Choice::Thinning.of(run) }
    }

    /// Drops some of the next step's `contacts` at random, as the factors of that step require.
    /// They have been drawn for a `window` of keys.
    pub(crate) fn thin(
        &self,
        compartments: &Compartments,
        window: Window,
        contacts: &mut Vec<Pair>,
    ) -> Result<()> {
        let (prepared, step) = (&*compartments.prepared, compartments.counts.step + 1);
        let is_whole = window == Window::WHOLE;
        if prepared.model.presence.is_some() {
            contacts.retain(|pair| pair.iter().all(|end| prepared.is_present(*end, step as i32)));
        }
        if is_whole
            && prepared.disease.transmission.is_none()
            && !compartments.restrictions.lowers_kernel()
        {
            return Ok(());
        }
        let keys = if is_whole { self.key } else { self.key.child(window.end.to_bits()) };
        let uniform = |[source, target]: Pair| {
            keys.child(source.into()).child(u64::from(target) << 32 | u64::from(step)).uniform()
        };
        let (mut lowered, mut separations, mut kept) =
            (Vec::new(), Separations::default(), Vec::new());
        let highest = prepared.contacts.upper_bounds()[0] * prepared.disease.targets.heaviest;
        let mut latest = (None, [1.0; 2]);
        for pair @ [source, target] in contacts.drain(..) {
            if latest.0 != Some(source) {
                latest = (Some(source), factors(compartments, source, step)?);
            }
            let [now, drawn] = latest.1;
            if now == drawn && is_whole {
                kept.push(pair);
            } else if now > 0.0 {
                let (from, id) = prepared.index.engine.entry(source as usize);
                let own = prepared.disease.infectivity().map_or(1.0, |all| all[id as usize]);
                // Every link has x (1 - x) ≤ p(x) ≤ x, which settles most contacts without the kernel.
                if uniform(pair) * drawn < now * (1.0 - window.start) * (1.0 - own * now * highest)
                {
                    kept.push(pair);
                    continue;
                }
                let other = prepared.disease.targets.engine.weight(target as usize);
                let factors = [now, drawn * window.share()];
                lowered.push((pair, factors.map(|factor| Trials::weight(own, factor) * other)));
                separations.push(&prepared.contacts, &from, &prepared.index.place(target as usize));
            }
        }
        let values = separations.drain(&prepared.contacts)?;
        for ((pair, weights), [_, value]) in lowered.into_iter().zip(values) {
            let [now, drawn] = weights.map(|weight| prepared.contacts.probability(weight, value));
            kept.extend((uniform(pair) * drawn < window.chance(now)).then_some(pair));
        }
        *contacts = kept;
        Ok(())
    }
}

/// The actual factor of `source` in `step`, and the factor with which it drew its contacts.
fn factors(compartments: &Compartments, source: u32, step: u32) -> Result<[f64; 2]> {
    let Compartments { prepared, restrictions, .. } = compartments;
    let control =
        restrictions.factor(source) * restrictions.zone_factor(prepared.index, source, step as i32);
    let Some(formula) = &prepared.disease.transmission else {
        return Ok([control, 1.0]);
    };
    let age = (step as i32 - compartments.course(source).onset - 1) as u32;
    Ok([control * formula.factor(step, age)?, trials(compartments, source, step)?.factor])
}

//! The possible contacts of one sweep.

use std::ops::Range;

use super::envelope::{Drawn, Envelope};
use super::likelihood::{KernelValues, Pair};
use super::{chance_given_contact, given_contact};
use crate::Result;
use crate::engine::Scratch;
use crate::fit::hidden::Pairs;
use crate::fit::hidden::effects::Effects;
use crate::fit::hidden::state::State;
use crate::fit::hidden::times::Window;
use crate::fit::outbreak::case::{Case, LATER};
use crate::fit::outbreak::rates::chance;
use crate::random::{Key, Purpose, Stream};
use crate::threads::checkpoint;

const NONE: u32 = u32::MAX;

pub(super) struct Contact {
    pub(super) pair: Pair,
    pub(super) step: i32,
    /// The number of the target's contact before this one.
    previous: u32,
    /// b K(d) at the parameters of the sweep.
    kernel: f64,
}

pub(super) struct Graph<'a> {
    envelope: &'a Envelope,
    kernel: &'a KernelValues<'a>,
    pub(super) contacts: Vec<Contact>,
    /// For each point, the numbers of its contacts as a source, and that of its last one as a target.
    from: Vec<Range<u32>>,
    last_to: Vec<u32>,
    /// The highest ratio of a hazard to its π, where that is below 1.
    pub(super) closest: f64,
    scratch: Scratch,
    random: Stream,
}

impl<'a> Graph<'a> {
    pub(super) fn new(
        envelope: &'a Envelope,
        kernel: &'a KernelValues<'a>,
        random: &mut Stream,
    ) -> Self {
        let points = kernel.data.index.len();
        Self {
            envelope,
            kernel,
            contacts: Vec::new(),
            from: vec![0..0; points],
            last_to: vec![NONE; points],
            closest: 0.0,
            scratch: Scratch::default(),
            random: Key::new(random.bits(), Purpose::Fit).stream(),
        }
    }

    /// Draws the contacts of some `sources` in their steps, given that of all contacts with susceptible points
    /// only the `infecting` ones have infected. Each of those is a source, a target and a step.
    pub(super) fn add(
        &mut self,
        state: &State,
        sources: &[(u32, Range<i32>)],
        infecting: &[([u32; 2], i32)],
    ) -> Result<()> {
        let State { data, rates, case_of, .. } = state;
        let drawn =
            self.envelope.draw((data, case_of), sources, &mut self.scratch, &mut self.random)?;
        let mut drawn: Vec<_> = drawn.into_iter().map(|own| (own, true)).collect();
        // Until a source has contacts, its range holds its number.
        sources
            .iter()
            .zip(0..)
            .for_each(|((point, _), number)| self.from[*point as usize] = number..number);
        drawn.extend(infecting.iter().map(|&([source, target], step)| {
            (Drawn { source: self.from[source as usize].start, step, target }, false)
        }));
        drawn.sort_unstable_by_key(|(own, has_failed)| {
            (u128::from(own.source) << 96)
                | (u128::from(own.step as u32) << 64)
                | (u128::from(own.target) << 1)
                | u128::from(*has_failed)
        });
        drawn.dedup_by_key(|(own, _)| *own);
        let most = rates.factors.iter().copied().fold(0.0, f64::max);
        self.contacts.reserve(drawn.len());
        for own in drawn.chunk_by(|a, b| a.0.source == b.0.source) {
            checkpoint()?;
            let (source, first) = (sources[own[0].0.source as usize].0, self.contacts.len() as u32);
            let strongest = most * data.infectivity.at(source, &rates.infectivity);
            for &(Drawn { step, target, .. }, has_failed) in own {
                let (ends, case) = ([source, target], state.case(target));
                // A known case is not infected after its report, or after a known step of infection.
                let limits = data.limits.get(case_of[target as usize] as usize);
                let is_late = limits.is_some_and(|own| {
                    own.is_given || step > own.infected.unwrap_or(own.onset[1] - 1)
                });
                if is_late || source == target || !data.is_open(target, step) {
                    continue;
                }
                let mut pair = Pair::new(data, ends);
                let boost = self.envelope.boost(case_of[target as usize], step).unwrap_or(1.0);
                pair.inverse =
                    (boost * self.envelope.weight(ends) * self.envelope.kernel.at(data, &pair)?)
                        .recip()
                        .clamp(1.0, 1e300);
                let kernel = self.kernel.kernel.at(data, &pair)?
                    * data.susceptibility.at(target, &rates.susceptibility);
                if pair.inverse > 1.0 {
                    self.closest = self.closest.max(strongest * kernel * pair.inverse);
                    let hazard = kernel * state.strength(source, step);
                    let is_escape = has_failed
                        && hazard > 0.0
                        && step <= case.map_or(LATER, |case| case.infected);
                    // Given an escape, the pair has a contact with the chance (π - c)/(1 - c).
                    if is_escape
                        && self.random.uniform() * (1.0 - chance(hazard))
                            >= 1.0 - chance_given_contact(hazard, pair.inverse)
                    {
                        continue;
                    }
                }
                let previous = std::mem::replace(
                    &mut self.last_to[target as usize],
                    self.contacts.len() as u32,
                );
                self.contacts.push(Contact { pair, step, previous, kernel });
            }
            self.from[source as usize] = first..self.contacts.len() as u32;
        }
        Ok(())
    }
}

impl Pairs for Graph<'_> {
    fn hazard(&mut self, state: &State, case: Case) -> Result<f64> {
        let mut hazards = [0.0];
        self.add_hazards(state, case.point, case.infected, &mut hazards).map(|()| hazards[0])
    }

    fn add_hazards(
        &mut self,
        state: &State,
        point: u32,
        first: i32,
        hazards: &mut [f64],
    ) -> Result<()> {
        let mut number = self.last_to[point as usize];
        while let Some(&Contact { pair, step, previous, kernel }) =
            self.contacts.get(number as usize)
        {
            if let Some(hazard) = hazards.get_mut((step - first) as usize) {
                let strength = state.strength(pair.ends[0], step);
                *hazard += if strength > 0.0 {
                    given_contact(strength * kernel, pair.inverse)
                } else {
                    0.0
                };
            }
            number = previous;
        }
        Ok(())
    }

    fn add_effects(
        &mut self,
        state: &State,
        case: &Case,
        window: &Window,
        effects: &mut Effects,
    ) -> Result<()> {
        if case.infected == LATER {
            // The contacts of a point that is no case bear on nothing, so they are drawn only now.
            let earliest =
                effects.hazards.iter().position(|hazard| *hazard > 0.0).unwrap_or(window.len());
            let steps = window.transmitting();
            self.add(
                state,
                &[(case.point, steps.start.max(window.first + earliest as i32 + 1)..steps.end)],
                &[],
            )?;
        }
        let Range { start, end } = self.from[case.point as usize];
        for &Contact { pair, step, kernel, .. } in
            self.contacts.get(start as usize..end as usize).unwrap_or_default()
        {
            let (infected, place) =
                (state.infected(pair.ends[1]), state.case_of[pair.ends[1] as usize]);
            match step.cmp(&infected) {
                std::cmp::Ordering::Less => effects.add_escape(step, kernel, pair.inverse),
                std::cmp::Ordering::Equal => effects.add_victim(
                    (place, &state.members[place as usize]),
                    step,
                    kernel,
                    pair.inverse,
                ),
                std::cmp::Ordering::Greater => {}
            }
        }
        Ok(())
    }
}

//! The steps in which things happened to each point.

use super::paged::Paged;
use crate::bit_set::BitSet;
use crate::random::Key;
use crate::spread::model::prepared::PreparedModel;
use crate::spread::model::streams::Choice;

/// Marks an infection that came from outside, and so has no latent period.
const INTRODUCED: u32 = 1 << 31;

/// The steps at whose end a case turns infectious and recovers, unless it is culled first.
#[derive(Clone, Copy)]
pub(crate) struct Course {
    pub(crate) onset: u32,
    pub(crate) recovery: u32,
}

/// The steps in which each point was infected and removed. Its other event times follow from those.
///
/// A point's periods are a hash of the run and of its position. So they need not be stored, and
/// they do not depend on when or by whom the point is infected.
pub(crate) struct EventTimes {
    latent: Key,
    infectious: Key,
    pub(crate) cases: BitSet,
    /// For each case, the step of its infection.
    infections: Paged,
    /// For each position, the first step in which it was removed, or 0.
    pub(crate) removals: Paged,
    /// The position and the step of each cull, and of each dose.
    pub(crate) culls: Vec<[u32; 2]>,
    pub(crate) doses: Vec<[u32; 2]>,
}

impl EventTimes {
    /// No events yet, among `len` points in the `run` with this key.
    pub(crate) fn new(len: usize, run: Key) -> Self {
        Self {
            latent: Choice::Latent.of(run),
            infectious: Choice::Infectious.of(run),
            cases: BitSet::new(len),
            infections: Paged::default(),
            removals: Paged::default(),
            culls: Vec::new(),
            doses: Vec::new(),
        }
    }

    /// Records an infection. A case that `is_introduced` from outside has no latent period.
    #[inline]
    pub(crate) fn set_infection(&mut self, position: u32, step: u32, is_introduced: bool) {
        self.cases.insert(position);
        self.infections.set(position, if is_introduced { step | INTRODUCED } else { step });
    }

    /// The step in which the case at `position` was infected.
    pub(crate) fn infection(&self, position: u32) -> u32 {
        self.infections.get(position) & !INTRODUCED
    }

    #[inline]
    pub(crate) fn removal(&self, position: u32) -> Option<u32> {
        Some(self.removals.get(position)).filter(|step| *step > 0)
    }

    /// The length of the infectious period that the point at `position` has if it is infected.
    #[inline]
    pub(crate) fn infectious_steps(&self, prepared: &PreparedModel, position: u32) -> u32 {
        prepared.infectious.draw(self.infectious.child(position.into()))
    }

    #[inline]
    pub(crate) fn onset(&self, prepared: &PreparedModel, position: u32) -> u32 {
        match (self.infections.get(position), &prepared.latent) {
            (step @ ..INTRODUCED, Some(latent)) => {
                step + latent.draw(self.latent.child(position.into()))
            }
            (step, _) => step & !INTRODUCED,
        }
    }

    #[inline]
    pub(crate) fn course(&self, prepared: &PreparedModel, position: u32) -> Course {
        let onset = self.onset(prepared, position);
        Course { onset, recovery: onset + self.infectious_steps(prepared, position) }
    }
}

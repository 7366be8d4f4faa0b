//! The steps in which things happened to each point.

use super::paged::Paged;
use crate::bit_set::BitSet;
use crate::random::Key;
use crate::sort::sort_by_number;
use crate::spread::model::history::Events;
use crate::spread::model::prepared::PreparedModel;
use crate::spread::model::streams::Choice;

/// Marks an infection that came from outside, and so has no latent period within the run.
const INTRODUCED: u32 = 1 << 31;
/// Marks a case of the history. The other bits are its place in the past.
const PAST: u32 = 1 << 30;

/// The steps at whose end a case turns infectious and recovers, unless it is culled first. Each is
/// one less than in its [`Events`].
#[derive(Clone, Copy)]
pub(crate) struct Course {
    pub(crate) onset: i32,
    pub(crate) recovery: i32,
}

/// The [`Events`] of each point, in a compact form.
///
/// The periods of a case that the run infects are a hash of the run and of its position. So they
/// need not be stored, and they do not depend on when or by whom the point is infected.
pub(crate) struct EventTimes {
    latent: Key,
    infectious: Key,
    /// The position and the events of each point that had any before the run.
    pub(crate) past: Vec<(u32, Events)>,
    pub(crate) cases: BitSet,
    /// For each case, the step of its infection.
    infections: Paged,
    /// For each position, the first step in which it was removed, or 0.
    pub(crate) removals: Paged,
    /// The position and the step of each cull, dose and report of the run itself. Reports are
    /// listed only on request.
    pub(crate) culls: Vec<[u32; 2]>,
    pub(crate) doses: Vec<[u32; 2]>,
    pub(crate) reports: Option<Vec<[u32; 2]>>,
}

impl EventTimes {
    /// The events before the `run` with this key.
    pub(crate) fn new(prepared: &PreparedModel, run: Key) -> Self {
        let (mut cases, mut infections) = (BitSet::new(prepared.index.len()), Paged::default());
        let past = prepared.draw_past(run);
        for (place, (position, _)) in (0..).zip(&past).filter(|(_, (_, events))| events.is_case()) {
            cases.insert(*position);
            infections.set(*position, PAST | place);
        }
        Self {
            latent: Choice::Latent.of(run),
            infectious: Choice::Infectious.of(run),
            past,
            cases,
            infections,
            removals: Paged::default(),
            culls: Vec::new(),
            doses: Vec::new(),
            reports: None,
        }
    }

    /// Records an infection. A case that `is_introduced` from outside turns infectious at once.
    #[inline]
    pub(crate) fn set_infection(&mut self, position: u32, step: u32, is_introduced: bool) {
        self.cases.insert(position);
        self.infections.set(position, if is_introduced { step | INTRODUCED } else { step });
    }

    /// Whether the case at `position` is one of the history.
    pub(crate) fn is_past(&self, position: u32) -> bool {
        (PAST..INTRODUCED).contains(&self.infections.get(position))
    }

    /// The step in which the run infected the case at `position`.
    pub(crate) fn infection(&self, position: u32) -> u32 {
        self.infections.get(position) & !INTRODUCED
    }

    #[inline]
    pub(crate) fn removal(&self, position: u32) -> Option<u32> {
        Some(self.removals.get(position)).filter(|step| *step > 0)
    }

    #[inline]
    fn latent_steps(&self, prepared: &PreparedModel, position: u32) -> u32 {
        prepared.latent.draw(self.latent.child(position.into()))
    }

    #[inline]
    pub(crate) fn course(&self, prepared: &PreparedModel, position: u32) -> Course {
        let onset = match self.infections.get(position) {
            step @ ..PAST => step + self.latent_steps(prepared, position),
            step @ INTRODUCED.. => step & !INTRODUCED,
            place => {
                let Events { onset, recovered, .. } = self.past[(place & !PAST) as usize].1;
                return Course {
                    onset: onset.unwrap_or(0) - 1,
                    recovery: recovered.unwrap_or(0) - 1,
                };
            }
        };
        let steps = prepared.infectious.draw(self.infectious.child(position.into()));
        Course { onset: onset as i32, recovery: (onset + steps) as i32 }
    }

    /// The position and the events of each point that has had any by the end of a `step`.
    ///
    /// A case that was introduced has had its latent period outside, so it was infected that much
    /// earlier.
    pub(crate) fn events(&self, prepared: &PreparedModel, step: u32) -> Vec<(u32, Events)> {
        let mut all = self.past.clone();
        for position in self.cases.iter().filter(|at| !self.is_past(*at)) {
            let Course { onset, recovery } = self.course(prepared, position);
            let infected = onset - self.latent_steps(prepared, position) as i32;
            let [infected, onset, recovered] = [infected, onset + 1, recovery + 1].map(Some);
            all.push((position, Events { infected, onset, recovered, ..Events::default() }));
        }
        let logs = [self.reports.as_deref().unwrap_or_default(), &self.culls, &self.doses];
        for (log, field) in logs.into_iter().zip(3..) {
            all.extend(log.iter().map(|&[position, step]| {
                (position, std::array::from_fn(|own| (own == field).then_some(step as i32)).into())
            }));
        }
        sort_by_number(&mut all, |(position, _)| *position);
        let merged = all.chunk_by(|a, b| a.0 == b.0).map(|parts| {
            let field = |own: usize| parts.iter().find_map(|(_, events)| events.steps()[own]);
            let mut events = Events::from(std::array::from_fn(field));
            // The state after a step shows who will transmit in the next.
            let last = events.culled.unwrap_or(i32::MAX).min(step as i32 + 1);
            events.onset.take_if(|step| *step > last);
            events.recovered.take_if(|step| *step > last);
            (parts[0].0, events)
        });
        merged.collect()
    }
}

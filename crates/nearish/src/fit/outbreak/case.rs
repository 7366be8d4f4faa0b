//! The times of a case, and what the history says of them.

use std::ops::Range;

use crate::spread::Events;

/// Stands for an event that has not happened by the last step in which its point is observed.
pub(crate) const LATER: i32 = Events::NOT_YET;
/// Stands for the place among the cases of a point that is none.
pub(crate) const NO_CASE: u32 = u32::MAX;

/// A case with all its times. Each is as in [`Events`], or [`LATER`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Case {
    pub(crate) point: u32,
    pub(crate) infected: i32,
    pub(crate) onset: i32,
    pub(crate) recovered: i32,
    pub(crate) reported: i32,
    pub(crate) culled: i32,
}

impl Case {
    /// The last step in which it is observed, in a history that ends `now`.
    pub(crate) fn last(&self, now: i32) -> i32 {
        self.culled.min(now)
    }

    /// The first step in which it can no longer infect, or the step after `now`.
    pub(crate) fn end(&self, now: i32) -> i32 {
        self.recovered.min(self.culled).min(now + 1)
    }

    /// The steps after `since` in which it transmits by the kernel.
    pub(crate) fn transmitting(&self, since: i32, now: i32) -> Range<i32> {
        self.onset.max(since + 1).min(self.end(now))..self.end(now)
    }

    /// The steps after `since` in which its shipments are infected.
    pub(crate) fn carrying(&self, since: i32, now: i32) -> Range<i32> {
        self.infected.max(since) + 1..self.end(now)
    }

    pub(crate) fn was_found_at_cull(&self) -> bool {
        self.reported != LATER && self.reported > self.culled
    }
}

/// The times that the history allows a case.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// The step of its infection, if that is known.
    pub(crate) infected: Option<i32>,
    /// The earliest and the latest onset. Either may be [`LATER`].
    pub(crate) onset: [i32; 2],
    /// The step of its recovery or [`LATER`], if that is known.
    pub(crate) recovered: Option<i32>,
    /// Whether it was infected before the steps of the likelihood, so that nothing must explain it.
    pub(crate) is_given: bool,
    /// Whether all its times are known, as far as they matter.
    pub(crate) is_settled: bool,
}

impl Limits {
    /// Those of a point that is not known to be a case, in the steps after `since`.
    pub(crate) fn of_undetected(since: i32) -> Self {
        Self {
            infected: None,
            onset: [since + 2, LATER],
            recovered: None,
            is_given: false,
            is_settled: false,
        }
    }

    /// Whether the case's step of infection is a true one, and not just some step up to `since`.
    pub(crate) fn has_infection(&self) -> bool {
        !self.is_given || self.infected.is_some()
    }
}

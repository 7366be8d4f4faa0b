//! The audit: every shortcut of a sampler is checked in double precision, as it is taken.
//!
//! Statistics cannot see a filter that is wrong once in 10⁵. So test builds have hooks in the tree
//! and in the hyperbolic generator. Within [`Audit::run`], they panic at the first verdict or bound
//! that the exact probability contradicts. They change no draw.

pub(crate) mod dice;
mod tests;

use std::cell::Cell;

use crate::Threads;
use crate::random::STEPS;

/// What to check.
#[derive(Clone, Copy, Default)]
pub(crate) struct Audit {
    /// Whether bounds are checked too, which takes a look at every pair.
    pub(crate) bounds: bool,
    /// The name of a margin to make far too narrow.
    pub(crate) narrowed: Option<&'static str>,
}

/// What has been checked.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Checked {
    /// The pairs that a table or a filter settled.
    pub(crate) verdicts: u64,
    /// Those that it left to double precision.
    pub(crate) doubts: u64,
    /// The pairs that were held against the bound that stood for them.
    pub(crate) bounds: u64,
}

impl std::ops::AddAssign for Checked {
    fn add_assign(&mut self, other: Self) {
        self.verdicts += other.verdicts;
        self.doubts += other.doubts;
        self.bounds += other.bounds;
    }
}

thread_local! {
    static AUDIT: Cell<Option<Audit>> = const { Cell::new(None) };
    static VERDICTS: Cell<u64> = const { Cell::new(0) };
    static DOUBTS: Cell<u64> = const { Cell::new(0) };
    static BOUNDS: Cell<u64> = const { Cell::new(0) };
}

impl Audit {
    pub(crate) const ALL: Self = Self { bounds: true, narrowed: None };

    /// Runs `work` under this audit, on a thread of its own.
    pub(crate) fn run(self, work: impl FnOnce() + Send) -> Checked {
        Threads::new(1).unwrap().run(|| {
            AUDIT.set(Some(self));
            work();
            Checked { verdicts: VERDICTS.get(), doubts: DOUBTS.get(), bounds: BOUNDS.get() }
        })
    }
}

pub(crate) fn checks_verdicts() -> bool {
    AUDIT.get().is_some()
}

pub(crate) fn checks_bounds() -> bool {
    AUDIT.get().is_some_and(|audit| audit.bounds)
}

pub(crate) fn narrows(margin: &str) -> bool {
    AUDIT.get().is_some_and(|audit| audit.narrowed == Some(margin))
}

/// Checks that a pair became a candidate with at least its `probability`.
#[track_caller]
pub(crate) fn bound(probability: f64, chance: f64) {
    assert!(probability <= chance, "audit: the bound {chance:e} is below {probability:e}");
    BOUNDS.set(BOUNDS.get() + 1);
}

/// What a filter said about a pair.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Linked,
    InDoubt,
    Apart,
}

impl Verdict {
    /// The verdict in one `lane` of a filter's two masks.
    pub(crate) fn of(sure: impl Into<u64>, possible: impl Into<u64>, lane: usize) -> Self {
        match (sure.into() >> lane & 1, possible.into() >> lane & 1) {
            (1, _) => Self::Linked,
            (_, 1) => Self::InDoubt,
            _ => Self::Apart,
        }
    }

    /// Checks that it is right for every random number within `step`. The pair links if that number
    /// is below `share`: its probability, divided by its chance of being a candidate.
    #[track_caller]
    pub(crate) fn check(self, step: f32, share: f64) {
        let (lowest, threshold) = (f64::from(step), share * f64::from(STEPS));
        let right = match self {
            Self::Linked => lowest + 1.0 <= threshold,
            Self::InDoubt => true,
            Self::Apart => lowest >= threshold,
        };
        assert!(right, "audit: {self:?} at step {step}, where the threshold is {threshold}");
    }

    /// The same, for a verdict that the sampler acts on.
    #[track_caller]
    pub(crate) fn count(self, step: f32, share: f64) {
        self.check(step, share);
        let count = if self == Self::InDoubt { &DOUBTS } else { &VERDICTS };
        count.set(count.get() + 1);
    }
}

/// The step at which a pair's verdict turns. Filters are monotone in the step, so one that is right
/// there is right at every step, and the audit need not wait for the rare draw that shows a fault.
pub(crate) fn turning_step(share: f64) -> f32 {
    (share * f64::from(STEPS)).floor().min(f64::from(STEPS) - 1.0) as f32
}

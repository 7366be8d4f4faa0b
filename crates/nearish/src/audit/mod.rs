//! The audit: every shortcut of a sampler is checked in double precision, as it is taken.
//!
//! Statistics cannot see a filter that is wrong once in 10⁵. So test builds have hooks in the tree
//! and in the hyperbolic generator. Within [`Audit::run`], they panic at the first decision or
//! bound that the exact probability contradicts. They change no draw.

pub(crate) mod cases;
mod tests;

use std::cell::Cell;

use crate::Threads;
use crate::random::LEADING_RANGE;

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
    /// The number of pairs that a table or a filter decided.
    pub(crate) decisions: u64,
    /// The number of pairs that were left to double precision.
    pub(crate) undecided: u64,
    /// The number of pairs whose probability was checked against their bound.
    pub(crate) bounds: u64,
}

impl std::ops::AddAssign for Checked {
    fn add_assign(&mut self, other: Self) {
        self.decisions += other.decisions;
        self.undecided += other.undecided;
        self.bounds += other.bounds;
    }
}

thread_local! {
    static AUDIT: Cell<Option<Audit>> = const { Cell::new(None) };
    static DECISIONS: Cell<u64> = const { Cell::new(0) };
    static UNDECIDED: Cell<u64> = const { Cell::new(0) };
    static BOUNDS: Cell<u64> = const { Cell::new(0) };
}

impl Audit {
    pub(crate) const ALL: Self = Self { bounds: true, narrowed: None };

    /// Runs `work` under this audit, on a thread of its own.
    pub(crate) fn run(self, work: impl FnOnce() + Send) -> Checked {
        Threads::new(1).unwrap().run(|| {
            AUDIT.set(Some(self));
            work();
            Checked { decisions: DECISIONS.get(), undecided: UNDECIDED.get(), bounds: BOUNDS.get() }
        })
    }
}

pub(crate) fn checks_decisions() -> bool {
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

/// Checks an inequality that a margin is meant to guarantee.
#[track_caller]
pub(crate) fn at_most(value: f64, limit: f64) {
    assert!(value <= limit, "audit: {value:e} is above its limit {limit:e}");
}

/// What a filter said about a pair.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Decision {
    Linked,
    Undecided,
    Apart,
}

impl Decision {
    /// The decision in one `lane` of a filter's two masks.
    pub(crate) fn of(sure: impl Into<u64>, possible: impl Into<u64>, lane: usize) -> Self {
        match (sure.into() >> lane & 1, possible.into() >> lane & 1) {
            (1, _) => Self::Linked,
            (_, 1) => Self::Undecided,
            _ => Self::Apart,
        }
    }

    /// Checks that the decision is right for every random number with these `leading_bits`. The
    /// pair links if that number is below `share`, which is its probability divided by its chance
    /// of being a candidate.
    #[track_caller]
    pub(crate) fn check(self, leading_bits: f32, share: f64) {
        let (lowest, threshold) = (f64::from(leading_bits), share * f64::from(LEADING_RANGE));
        let right = match self {
            Self::Linked => lowest + 1.0 <= threshold,
            Self::Undecided => true,
            Self::Apart => lowest >= threshold,
        };
        assert!(
            right,
            "audit: {self:?} for the leading bits {leading_bits}, where the threshold is {threshold}"
        );
    }

    /// Checks and counts a decision that the sampler acts on.
    #[track_caller]
    pub(crate) fn count(self, leading_bits: f32, share: f64) {
        self.check(leading_bits, share);
        let count = if self == Self::Undecided { &UNDECIDED } else { &DECISIONS };
        count.set(count.get() + 1);
    }
}

/// The leading bits at which a pair's decision changes. A filter is monotone in those bits, so if
/// it is right there, it is right for every random number. The audit then need not wait for the
/// rare draw that would show a fault.
pub(crate) fn critical_bits(share: f64) -> f32 {
    (share * f64::from(LEADING_RANGE)).floor().min(f64::from(LEADING_RANGE) - 1.0) as f32
}

//! The random streams of a run.

use crate::random::Key;

/// The kinds of random choice in a run. Each has streams of its own, keyed by its place in this
/// list, so new kinds go at the end.
#[derive(Clone, Copy)]
pub(crate) enum Choice {
    Start,
    Latent,
    Infectious,
    Contacts,
    Culling,
    Infector,
    OtherInfectors,
    Vaccination,
    Thinning,
    Detection,
    Reporting,
    Vaccine,
    Onset,
    FoundAtCull,
    Background,
    Shipments,
    ShipmentRisk,
    Visibility,
    Test,
    Trace,
}

impl Choice {
    pub(crate) fn of(self, run: Key) -> Key {
        run.child(self as u64)
    }
}

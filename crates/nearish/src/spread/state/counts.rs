//! The numbers of points in each compartment.

/// The number of points in each compartment after one step. The first five sum to the population.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The step. A run begins after step 0, or after the last step of its history.
    pub step: u32,
    /// Points that can still be infected.
    pub susceptible: u32,
    /// Cases that are not infectious yet.
    pub exposed: u32,
    /// Cases that will transmit in the next step.
    pub infectious: u32,
    /// Cases that are immune.
    pub recovered: u32,
    /// Points that were culled, or are protected by a vaccine.
    pub removed: u32,
    /// Points that were infected in this step. At step 0, they are the first cases.
    pub new_cases: u32,
    /// The cases that have been reported so far.
    pub reported: u32,
    /// The points that have been culled so far.
    pub culled: u32,
    /// The points that have had a dose so far, whether or not it protects them.
    pub vaccinated: u32,
    /// The orders to cull that are due, and that are waiting because of a limit on the work.
    pub cull_backlog: u32,
    /// The orders to vaccinate that are due, and that are waiting because of a limit on the work.
    pub vaccination_backlog: u32,
}

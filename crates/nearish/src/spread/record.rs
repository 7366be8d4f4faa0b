//! What a run leaves behind.

use super::bits::Bits;

/// The number of points in each compartment after one step. The five sum to the population.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The step, where 0 is the start.
    pub step: u32,
    /// Points that can still be infected.
    pub susceptible: u32,
    /// Cases that are not infectious yet.
    pub exposed: u32,
    /// Cases that will transmit in the next step.
    pub infectious: u32,
    /// Cases that are immune.
    pub recovered: u32,
    /// Points that were vaccinated or culled.
    pub removed: u32,
    /// Points that were infected in this step. At step 0, they are the first cases.
    pub new_cases: u32,
}

/// One infection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Case {
    /// The number of the infected point.
    pub point: u32,
    /// The step in which it was infected.
    pub step: u32,
    /// The number of the point that infected it, unless it is one of the first cases.
    pub source: Option<u32>,
}

/// One simulated outbreak.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub(super) number: u64,
    pub(super) curve: Vec<Counts>,
    pub(super) traced: Vec<Case>,
    /// The positions of the cases.
    pub(super) infected: Bits,
}

impl Run {
    /// The run's number.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The counts at step 0 and after each step.
    pub fn curve(&self) -> &[Counts] {
        &self.curve
    }

    /// The number of points that were ever infected, with the first cases.
    pub fn cases(&self) -> u32 {
        self.curve.iter().map(|counts| counts.new_cases).sum()
    }

    /// The number of steps after the start.
    pub fn steps(&self) -> u32 {
        self.curve.len() as u32 - 1
    }

    /// The most points that were infectious at once.
    pub fn peak(&self) -> u32 {
        self.curve.iter().map(|counts| counts.infectious).max().unwrap_or(0)
    }

    /// Every case, by step and then by point. It is empty unless
    /// [`Simulation::trace`](super::Simulation::trace) asked for it.
    pub fn traced(&self) -> &[Case] {
        &self.traced
    }
}

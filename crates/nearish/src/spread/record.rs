//! What a run leaves behind.

use super::bits::Bits;
use super::plan::Plan;

/// The number of points in each compartment after one step. The first five sum to the population.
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
    /// The orders to cull that are due, and that a limit has left undone.
    pub cull_backlog: u32,
    /// The same for the orders to vaccinate.
    pub vaccination_backlog: u32,
}

/// A number that sums up a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// The points that were ever infected.
    Cases,
    /// The steps after the start.
    Steps,
    /// The most points that were infectious at once.
    Peak,
    /// The cases that were reported.
    Reported,
    /// The points that were culled.
    Culled,
    /// The points that had a dose.
    Vaccinated,
    /// The sum of the sizes of the culled.
    CulledSize,
    /// The sum of the sizes of the vaccinated.
    VaccinatedSize,
}

impl Measure {
    /// Every measure, in the order of a summary's columns.
    pub const ALL: &[Self] = &[
        Self::Cases,
        Self::Steps,
        Self::Peak,
        Self::Reported,
        Self::Culled,
        Self::Vaccinated,
        Self::CulledSize,
        Self::VaccinatedSize,
    ];

    /// The name of its column.
    pub fn name(self) -> &'static str {
        [
            "cases",
            "steps",
            "peak",
            "reported",
            "culled",
            "vaccinated",
            "culled_size",
            "vaccinated_size",
        ][self as usize]
    }
}

/// One infection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Case {
    /// The number of the infected point.
    pub point: u32,
    /// The step in which it was infected.
    pub step: u32,
    /// The number of the point that infected it, unless it is a first case or from the background.
    pub source: Option<u32>,
}

/// The points that were culled, or those that were vaccinated.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Treated {
    pub(super) positions: Bits,
    pub(super) size: f64,
}

// Sizes are never NaN.
impl Eq for Treated {}

impl Treated {
    /// Adds some `points`, and returns those that are new.
    pub(super) fn add(&mut self, points: impl Iterator<Item = u32>, plan: &Plan) -> Vec<u32> {
        let new: Vec<u32> = points.filter(|&point| self.positions.insert(point)).collect();
        self.size += new.iter().map(|&point| plan.size(point)).sum::<f64>();
        new
    }
}

/// One simulated outbreak.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub(super) number: u64,
    pub(super) curve: Vec<Counts>,
    pub(super) traced: Vec<Case>,
    /// The positions of the cases.
    pub(super) infected: Bits,
    pub(super) culled: Treated,
    pub(super) vaccinated: Treated,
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

    /// The value of one column of a summary.
    pub fn measure(&self, measure: Measure) -> f64 {
        let last = self.curve[self.curve.len() - 1];
        match measure {
            Measure::Cases => self.cases().into(),
            Measure::Steps => self.steps().into(),
            Measure::Peak => self.peak().into(),
            Measure::Reported => last.reported.into(),
            Measure::Culled => last.culled.into(),
            Measure::Vaccinated => last.vaccinated.into(),
            Measure::CulledSize => self.culled.size,
            Measure::VaccinatedSize => self.vaccinated.size,
        }
    }

    /// Every case, by step and then by point. It is empty unless
    /// [`Simulation::trace`](super::Simulation::trace) asked for it.
    pub fn traced(&self) -> &[Case] {
        &self.traced
    }
}

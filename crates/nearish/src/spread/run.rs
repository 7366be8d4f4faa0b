//! The record of a finished run.

use super::model::history::Events;
use super::model::prepared::PreparedModel;
use super::state::counts::Counts;
use crate::bit_set::BitSet;

/// A number that sums up a run. It leaves out what happened in the history.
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
    /// The total size of the culled points.
    CulledSize,
    /// The total size of the vaccinated points.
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
    /// The number of the point that infected it. First cases and infections from the background
    /// have none.
    pub source: Option<u32>,
}

/// How a case was infected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// By another case, through the kernel.
    Kernel,
    /// From the background.
    Background,
    /// By a shipment from another case.
    Movement,
}

/// All that happened to one point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PointEvents {
    /// The number of the point.
    pub point: u32,
    /// Its events. An onset or a recovery is among them if the run's last counts show it, and the
    /// point was not culled before.
    pub events: Events,
    /// The number of the point that infected it.
    pub source: Option<u32>,
    /// How it was infected. First cases and those of the history have no route.
    pub route: Option<Route>,
}

/// The points that were culled, or those that were vaccinated.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Treated {
    pub(crate) positions: BitSet,
    pub(crate) size: f64,
}

// Sizes are never NaN.
impl Eq for Treated {}

impl Treated {
    /// Adds some `points`, and returns those that are new.
    pub(crate) fn add(
        &mut self,
        points: impl Iterator<Item = u32>,
        prepared: &PreparedModel,
    ) -> Vec<u32> {
        let new: Vec<u32> = points.filter(|&point| self.positions.insert(point)).collect();
        self.size += new.iter().map(|&point| prepared.size(point)).sum::<f64>();
        new
    }
}

/// The record of one finished run.
///
/// The Python package uses the names the other way round: its `Run` is a run in progress, like
/// [`Outbreak`](super::Outbreak), and its `Outbreak` holds finished results.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub(crate) number: u64,
    pub(crate) curve: Vec<Counts>,
    /// The counts at the end of the history.
    pub(crate) before: Counts,
    pub(crate) traced: Vec<Case>,
    pub(crate) events: Vec<PointEvents>,
    /// The positions of the cases, and of those that were reported.
    pub(crate) infected: BitSet,
    pub(crate) reported: BitSet,
    pub(crate) culled: Treated,
    pub(crate) vaccinated: Treated,
    /// The cases of each [`Route`], if their sources were named.
    pub(crate) routes: [u32; 3],
    /// Whether each of the strategy's measures has acted.
    pub(crate) acted: Acted,
}

/// Whether each measure has acted. It is no part of what makes two outbreaks the same.
#[derive(Clone, Debug, Default, Eq)]
pub(crate) struct Acted(pub(crate) Vec<bool>);

impl PartialEq for Acted {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The cases of a `run` by each [`Route`] if their sources were named, and whether each of its
/// strategy's measures has acted.
pub fn run_details(run: &Run) -> ([u32; 3], &[bool]) {
    (run.routes, &run.acted.0)
}

impl Run {
    /// Takes the `events` that the point at `position` had in the history out of the sets of points.
    pub(crate) fn leave_out(&mut self, position: u32, events: Events) {
        let sets = [
            (events.infected, &mut self.infected),
            (events.reported, &mut self.reported),
            (events.culled, &mut self.culled.positions),
            (events.vaccinated, &mut self.vaccinated.positions),
        ];
        sets.into_iter()
            .filter(|(step, _)| step.is_some())
            .for_each(|(_, set)| _ = set.remove(position));
    }

    /// The run's number.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The counts at the start, and after each step.
    pub fn curve(&self) -> &[Counts] {
        &self.curve
    }

    /// The number of points that were infected, including the first cases but not those of a history.
    pub fn cases(&self) -> u32 {
        self.curve.iter().map(|counts| counts.new_cases).sum::<u32>() - self.before.new_cases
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
            Measure::Reported => (last.reported - self.before.reported).into(),
            Measure::Culled => (last.culled - self.before.culled).into(),
            Measure::Vaccinated => (last.vaccinated - self.before.vaccinated).into(),
            Measure::CulledSize => self.culled.size,
            Measure::VaccinatedSize => self.vaccinated.size,
        }
    }

    /// Every case, by step and then by point. It is empty unless
    /// [`Simulation::trace`](super::Simulation::trace) asked for it.
    pub fn traced(&self) -> &[Case] {
        &self.traced
    }

    /// Each point that has had an event, in the history too, in ascending order. It is empty unless
    /// [`Simulation::keep_events`](super::Simulation::keep_events) asked for it.
    pub fn events(&self) -> &[PointEvents] {
        &self.events
    }
}

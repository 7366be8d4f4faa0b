//! What has been observed of an outbreak.

use super::period::PeriodFormula;

/// The steps in which things happened to one point. They may be below 0.
///
/// A point that has any of the first four is a case. In a [`History`], `None` means unknown for the
/// first three, and for the others that it has not happened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Events {
    /// The step in which it was infected.
    pub infected: Option<i32>,
    /// The step in which it first transmits: `infected` + 1 + its latent period.
    pub onset: Option<i32>,
    /// The step in which it first no longer transmits: `onset` + its infectious period.
    pub recovered: Option<i32>,
    /// The step at whose start it was reported: `onset` + its detection period.
    pub reported: Option<i32>,
    /// The step at whose start it was culled.
    pub culled: Option<i32>,
    /// The step at whose start it had a dose.
    pub vaccinated: Option<i32>,
}

impl Events {
    /// The names of the fields, in their order.
    pub const NAMES: [&str; 6] =
        ["infected", "onset", "recovered", "reported", "culled", "vaccinated"];

    /// Stands for an onset or a recovery that is known not to have happened yet.
    pub const NOT_YET: i32 = i32::MAX;

    /// The fields, in the order of [`NAMES`](Self::NAMES).
    pub fn steps(self) -> [Option<i32>; 6] {
        [self.infected, self.onset, self.recovered, self.reported, self.culled, self.vaccinated]
    }

    /// Whether the point is a case.
    pub fn is_case(self) -> bool {
        self.steps()[..4].iter().any(Option::is_some)
    }

    /// The events up to and including a `step`.
    #[must_use]
    pub fn until(self, step: i32) -> Self {
        self.steps().map(|own| own.filter(|own| *own <= step)).into()
    }
}

impl From<[Option<i32>; 6]> for Events {
    fn from([infected, onset, recovered, reported, culled, vaccinated]: [Option<i32>; 6]) -> Self {
        Self { infected, onset, recovered, reported, culled, vaccinated }
    }
}

/// The events up to some step, from whose end the runs of a model go on.
///
/// Each run draws the unknown times of a case from the periods, given its known times.
///
/// ```
/// use nearish::spread::{Events, History, Model, Period, Simulation};
/// use nearish::{Index, Points, Space};
///
/// let row = Index::new(&Points::new(Space::Euclidean, (0..10).map(|x| [f64::from(x), 0.0]))?)?;
/// let mut case = Events::default();
/// case.infected = Some(18);
/// let mut model = Model::default();
/// (model.kernel, model.infectious) = ("step(1)".parse()?, Period::Fixed(3));
/// model.set_history(History::new(vec![(0, case)], 20));
/// let run = Simulation::new(&row, &model, 1)?.run(0)?;
/// assert_eq!((run.curve()[0].step, run.cases()), (20, 9));
/// # Ok::<(), nearish::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct History {
    /// The numbers of some points, each once, with their events.
    pub events: Vec<(u32, Events)>,
    /// The last step that has been observed. Later events are hidden from the model. Of a later
    /// onset or recovery, it learns only that this had not happened yet.
    pub now: u32,
    /// The period from a case's onset to its report, so far. A case that is known only by its
    /// report needs it.
    pub detection: Option<PeriodFormula>,
    /// The chance, so far, that an infectious point which is culled unreported is found to be a
    /// case. A report that is later than its point's cull needs it to be above 0.
    pub found_at_cull: f64,
}

impl History {
    /// The `events` of some points, of which those up to the step `now` have been observed.
    pub fn new(events: Vec<(u32, Events)>, now: u32) -> Self {
        Self { events, now, detection: None, found_at_cull: 0.0 }
    }

    /// The events that are not hidden, for each point that has any.
    pub fn observed(&self) -> impl Iterator<Item = (u32, Events)> {
        let all = self.events.iter().map(|(point, events)| (*point, events.until(self.now as i32)));
        all.filter(|(_, events)| *events != Events::default())
    }
}

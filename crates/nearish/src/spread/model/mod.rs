//! What the user states about an outbreak: the kernel, the periods, the first cases and policies.

pub(crate) mod background;
pub(crate) mod history;
pub(crate) mod measures;
pub(crate) mod movements;
pub(crate) mod onset;
pub(crate) mod past;
pub(crate) mod period;
pub(crate) mod period_sampler;
pub(crate) mod policy;
pub(crate) mod prepared;
pub(crate) mod presence;
pub(crate) mod streams;
pub(crate) mod transmission;

use self::background::Background;
use self::history::History;
use self::movements::Movements;
use self::period::{Period, PeriodFormula};
use self::presence::Presence;
use self::transmission::Transmission;
use crate::{Kernel, Parameters, PointFormula};

/// How a disease spreads. The default is the paper's model: SIR from one random case, with
/// recovery 0.8 and the kernel `e^7/(n*d)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Model {
    /// The probability that one infectious point reaches another in one step.
    pub kernel: Kernel,
    /// The first cases.
    pub start: Start,
    /// The number of steps from infection until a case turns infectious. `None` means no latent
    /// period.
    pub latent: Option<Period>,
    /// The number of steps for which a case is infectious.
    pub infectious: Period,
    /// If it is given, this takes the place of [`latent`](Self::latent).
    pub latent_formula: Option<PeriodFormula>,
    /// If it is given, this takes the place of [`infectious`](Self::infectious).
    pub infectious_formula: Option<PeriodFormula>,
    /// A source weight for each point.
    pub infectivity: Option<Vec<f64>>,
    /// A factor on transmission that varies with the step and a case's age.
    pub transmission: Option<Transmission>,
    /// In each step, a susceptible point of weight b is infected from outside with probability
    /// 1 - exp(-`background` b). Any rate above 0 needs a limit on the [`steps`](Self::steps).
    pub background: f64,
    /// How many animals, trees or people each point holds. By default it is 1.
    pub sizes: Option<Vec<f64>>,
    /// A ring of culling or vaccination around each case. A [`Policy`](crate::spread::Policy) can
    /// state more.
    pub ring: Option<Ring>,
    /// The number of steps after which a run stops, even if cases are left.
    pub steps: Option<u32>,
    /// If it is given, this takes the place of [`background`](Self::background).
    pub background_formula: Option<Background>,
    /// If it is given, this takes the place of [`infectivity`](Self::infectivity).
    pub infectivity_formula: Option<PointFormula>,
    /// If it is given, this takes the place of the index's weights.
    pub susceptibility_formula: Option<PointFormula>,
    /// If it is given, this takes the place of [`sizes`](Self::sizes).
    pub size_formula: Option<PointFormula>,
    /// If it is given, this takes the place of the susceptibility in the background rate.
    pub background_weight: Option<PointFormula>,
    /// The shipments between the points.
    pub movements: Vec<Movements>,
    /// When each point holds hosts. By default, all always do.
    pub presence: Option<Presence>,
    /// The values of the parameters in all formulas.
    /// [`Simulation::with_parameters`](crate::spread::Simulation::with_parameters) gives others.
    pub parameters: Parameters,
    /// What has been observed so far.
    pub(crate) history: Option<History>,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            kernel: Kernel::parse("e^7/(n*d)").expect("the formula is valid"),
            start: Start::Random(1),
            latent: None,
            infectious: Period::Geometric(0.8),
            latent_formula: None,
            infectious_formula: None,
            infectivity: None,
            transmission: None,
            background: 0.0,
            sizes: None,
            ring: None,
            steps: None,
            background_formula: None,
            infectivity_formula: None,
            susceptibility_formula: None,
            size_formula: None,
            background_weight: None,
            movements: Vec::new(),
            presence: None,
            parameters: Parameters::default(),
            history: None,
        }
    }
}

impl Model {
    /// Makes all runs begin at the end of a `history`, without any first case. To add some, set
    /// [`start`](Self::start) afterwards.
    pub fn set_history(&mut self, history: History) {
        self.history = Some(history);
        self.start = Start::Random(0);
    }

    /// What has been observed so far.
    pub fn history(&self) -> Option<&History> {
        self.history.as_ref()
    }

    /// The step at whose end all runs begin.
    pub fn now(&self) -> u32 {
        self.history.as_ref().map_or(0, |history| history.now)
    }

    /// Whether it has a background rate.
    pub fn has_background(&self) -> bool {
        self.background != 0.0 || self.background_formula.is_some()
    }

    /// The latent period, from whichever field gives it.
    pub fn latent_period(&self) -> Option<PeriodFormula> {
        self.latent_formula.clone().or(self.latent.map(Into::into))
    }

    /// The infectious period, from whichever field gives it.
    pub fn infectious_period(&self) -> PeriodFormula {
        self.infectious_formula.clone().unwrap_or(self.infectious.into())
    }
}

/// Who is infectious at the start of a run, or is brought in later.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Start {
    /// This many points, drawn anew for each run among those that have had no event.
    Random(u32),
    /// The point nearest to these coordinates.
    Nearest(Vec<f64>),
    /// Known points, each with its number and a step. A point that is still susceptible at the end
    /// of its step turns infectious then. After a history, step 0 stands for its last step.
    Known(Vec<(u32, u32)>),
}

/// What a ring does to the points that it reaches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RingAction {
    /// Removes the susceptible ones.
    Vaccinate,
    /// Removes all that have not recovered. The case is a point of its own ring.
    Cull,
}

/// Control around each point that turns infectious, even if it has recovered or been culled by
/// the time its ring is due.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ring {
    /// What happens to the points that are reached.
    pub action: RingAction,
    /// The distance up to which points are reached.
    pub radius: f64,
    /// The number of steps in which the case can transmit before the ring acts.
    pub delay: u32,
    /// The probability that a point within the radius is reached.
    pub efficacy: f64,
}

impl Ring {
    /// A ring that acts at once, on every point within `radius`.
    pub fn new(action: RingAction, radius: f64) -> Self {
        Self { action, radius, delay: 0, efficacy: 1.0 }
    }
}

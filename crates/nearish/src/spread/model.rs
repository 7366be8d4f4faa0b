//! The parameters of an outbreak.

use super::period::Period;
use super::transmission::Transmission;
use crate::Kernel;
use crate::random::Key;

/// The random choices of a run, each with streams of its own.
#[derive(Clone, Copy)]
pub(super) enum Draw {
    Start,
    Latent,
    Infectious,
    Contacts,
    Culling,
    Lot,
    Rivals,
    Vaccination,
    Thinning,
    Detection,
    Reporting,
    Vaccine,
}

impl Draw {
    pub(super) fn of(self, run: Key) -> Key {
        run.child(self as u64)
    }
}

/// How a disease spreads. The default is the paper's model: SIR from one random case, with
/// recovery 0.8 and the kernel `e^7/(n*d)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Model {
    /// The probability that one infectious point reaches another in one step.
    pub kernel: Kernel,
    /// The first cases.
    pub start: Start,
    /// The steps from infection until a case turns infectious, if there are any.
    pub latent: Option<Period>,
    /// The steps in which a case is infectious.
    pub infectious: Period,
    /// A source weight for each point.
    pub infectivity: Option<Vec<f64>>,
    /// A factor on transmission that varies with the step and a case's age.
    pub transmission: Option<Transmission>,
    /// In each step, a susceptible point of weight b is infected from outside with probability
    /// 1 - exp(-`background` b). Any rate above 0 needs a limit on the [`steps`](Self::steps).
    pub background: f64,
    /// How many animals, trees or people each point holds. By default it is 1.
    pub sizes: Option<Vec<f64>>,
    /// Control around each case. See [`Policy`](super::Policy) for more than that.
    pub ring: Option<Ring>,
    /// The step after which a run stops, even if cases are left.
    pub steps: Option<u32>,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            kernel: Kernel::parse("e^7/(n*d)").expect("the formula is valid"),
            start: Start::Random(1),
            latent: None,
            infectious: Period::Geometric(0.8),
            infectivity: None,
            transmission: None,
            background: 0.0,
            sizes: None,
            ring: None,
            steps: None,
        }
    }
}

/// Who is infectious at step 0, or is brought in later.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Start {
    /// This many points, drawn anew for each run.
    Random(u32),
    /// The point nearest to these coordinates.
    Nearest(Vec<f64>),
    /// These points, each by its number and with a step. If it is still susceptible, it is
    /// infectious from the end of that step on.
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

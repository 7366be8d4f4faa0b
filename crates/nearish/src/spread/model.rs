//! The parameters of an outbreak.

use crate::error::require;
use crate::points::check_weights;
use crate::random::Key;
use crate::{Error, Kernel, Result};

/// The most steps that a run, a fixed period or a ring's delay may take.
pub(super) const MOST_STEPS: u32 = 10_000_000;

/// The random choices of a run, each with streams of its own.
#[derive(Clone, Copy)]
pub(super) enum Draw {
    Start,
    Latent,
    Infectious,
    Contacts,
    Ring,
    Lot,
    Rivals,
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
    /// Control around each case.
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
            ring: None,
            steps: None,
        }
    }
}

/// Who is infectious at step 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Start {
    /// This many points, drawn anew for each run.
    Random(u32),
    /// The point nearest to these coordinates.
    Nearest(Vec<f64>),
}

/// A number of steps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Period {
    /// Exactly this many.
    Fixed(u32),
    /// At least one: the period ends after each step with this probability.
    Geometric(f64),
}

impl Period {
    /// A length for the period. One that outlasts every run is cut just past [`MOST_STEPS`].
    #[inline]
    pub(super) fn draw(self, key: Key) -> u32 {
        match self {
            Self::Fixed(steps) => steps,
            Self::Geometric(p) if key.uniform() < p => 1,
            Self::Geometric(p) => {
                // The quotient is never negative, but for the sign of a p that is -0.
                let failures = (libm::log1p(-key.uniform()) / libm::log1p(-p)).abs();
                1 + failures.min(MOST_STEPS.into()) as u32
            }
        }
    }

    fn check(self, names: [&'static str; 2], shortest: u32, limited: bool) -> Result<()> {
        match self {
            Self::Fixed(steps) => {
                let range = format!("from {shortest} to {MOST_STEPS}");
                require((shortest..=MOST_STEPS).contains(&steps), names[0], &range, steps)
            }
            Self::Geometric(p) => {
                require((0.0..=1.0).contains(&p), names[1], "a probability from 0 to 1", p)?;
                let ending = "at least 1e-5 for the outbreak to end, unless the steps are limited";
                require(limited || p >= 1e-5, names[1], ending, p)
            }
        }
    }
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

impl Model {
    pub(super) fn check(&self, points: usize) -> Result<()> {
        let at_most = format!("at most {MOST_STEPS}");
        if let Start::Random(count) = self.start {
            let range = format!("from 1 to the number of points, {points}");
            require((1..=points).contains(&(count as usize)), "initial", &range, count)?;
        }
        if let Some(steps) = self.steps {
            require(steps <= MOST_STEPS, "steps", &at_most, steps)?;
        }
        self.infectious.check(["infectious_steps", "recovery"], 1, self.steps.is_some())?;
        if let Some(latent) = self.latent {
            latent.check(["latent_steps", "onset"], 0, self.steps.is_some())?;
        }
        if let Some(weights) = &self.infectivity {
            check_weights(weights, points)
                .map_err(|error| Error::parameter("infectivity", error.to_string()))?;
        }
        if let Some(Ring { radius, delay, efficacy, .. }) = self.ring {
            let distance = "a finite distance of 0 or more";
            require((0.0..f64::INFINITY).contains(&radius), "ring_radius", distance, radius)?;
            require(delay <= MOST_STEPS, "ring_delay", &at_most, delay)?;
            let probability = "a probability from 0 to 1";
            require((0.0..=1.0).contains(&efficacy), "ring_efficacy", probability, efficacy)?;
        }
        Ok(())
    }
}

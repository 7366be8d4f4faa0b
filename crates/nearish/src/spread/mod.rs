//! Outbreaks that spread from point to point by a distance kernel.
//!
//! Step 0 is the start, with the first cases infectious. Or else runs begin at the end of a
//! [`History`]. In each later step:
//!
//! 1. A [`Policy`] or a [`Ring`] acts: cases are reported, and then points are culled and
//!    vaccinated.
//! 2. Each infectious point draws a neighborhood. Its susceptible members are infected: they are
//!    exposed if there is a latent period, and otherwise infectious from the next step on.
//! 3. Points whose infectious period is over recover, and stay immune.
//!
//! A run ends when no one is exposed or infectious, and no report, order or first case is still
//! to come.
//!
//! ```
//! use nearish::spread::{Model, Period, Simulation};
//! use nearish::{Index, Points, Space};
//!
//! let farms = (0..10_000).map(|i| [f64::from(i % 100), f64::from(i / 100)]);
//! let index = Index::new(&Points::new(Space::Euclidean, farms)?)?;
//! let mut model = Model::default();
//! model.kernel = "0.2 * power(1.5, 3)".parse()?;
//! model.infectious = Period::Fixed(5);
//! let run = Simulation::new(&index, &model, 1)?.run(0)?;
//! assert_eq!(run.cases(), run.curve().last().unwrap().recovered);
//! # Ok::<(), nearish::Error>(())
//! ```

mod control;
mod dynamics;
mod executor;
pub(crate) mod model;
mod outbreak;
pub(crate) mod results;
mod routes;
pub(crate) mod run;
pub(crate) mod simulation;
mod state;
#[cfg(test)]
mod tests;

pub use self::model::background::Background;
pub use self::model::history::{Events, History};
pub use self::model::measures::{Scope, Survey, Trace, TraceAction, Zone};
pub use self::model::movements::Movements;
pub use self::model::period::{Period, PeriodFormula};
pub use self::model::policy::{Campaign, Policy, Strategy};
pub use self::model::presence::Presence;
pub use self::model::transmission::Transmission;
pub use self::model::{Model, Ring, RingAction, Start};
pub use self::outbreak::Outbreak;
pub use self::results::comparison::{Comparison, Outcome};
pub use self::results::risk::Risk;
pub use self::run::{Case, Measure, PointEvents, Route, Run};
pub use self::simulation::{Simulation, run_paired};
pub use self::state::compartments::State;
pub use self::state::counts::Counts;

//! Outbreaks that spread from point to point by a distance kernel.
//!
//! Step 0 is the start, with the first cases infectious. In each later step:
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

mod bits;
mod calendar;
mod comparison;
mod contacts;
mod control;
mod crew;
mod disease;
mod epidemic;
pub(crate) mod event_history;
mod model;
mod orders;
mod outbreak;
mod paged;
mod period;
mod plan;
mod policy;
mod pool;
mod record;
mod reproduction;
pub(crate) mod risk;
mod simulation;
mod team;
#[cfg(test)]
mod tests;
mod thinning;
mod transmission;

pub use self::comparison::{Comparison, Outcome};
pub use self::disease::State;
pub use self::model::{Model, Ring, RingAction, Start};
pub use self::outbreak::Outbreak;
pub use self::period::Period;
pub use self::policy::{Campaign, Policy};
pub use self::record::{Case, Counts, Measure, Run};
pub use self::risk::Risk;
pub use self::simulation::{Simulation, run_paired};
pub use self::transmission::Transmission;

//! Fits a model to what has been observed.
//!
//! ```
//! use nearish::fit::{Observed, Settings};
//! use nearish::spread::{History, Model, Period, Simulation, Start};
//! use nearish::{Index, Kernel, Points, Space};
//!
//! let farms = (0..900).map(|i| [f64::from(i % 30), f64::from(i / 30)]);
//! let index = Index::new(&Points::new(Space::Euclidean, farms)?)?;
//! let mut model = Model::default();
//! model.kernel = Kernel::parametric("height * power(1.5, 4)")?.hazard(true);
//! (model.infectious, model.start, model.steps) = (Period::Fixed(3), Start::Random(5), Some(20));
//! model.parameters.set("height", 0.08);
//! let run = Simulation::new(&index, &model, 1)?.keep_events(true).run(0)?;
//!
//! model.set_history(History::new(run.events().iter().map(|one| (one.point, one.events)).collect(), 20));
//! let mut settings = Settings::default();
//! settings.estimate = vec![("height".into(), "loguniform(1e-4, 1)".parse()?)];
//! let fit = Observed::new(&index, &model).fit(&settings)?;
//! let height = &fit.inference.estimates[0];
//! assert!((height.mean - 0.08).abs() < 3.0 * height.sd);
//! # Ok::<(), nearish::Error>(())
//! ```

mod basis;
mod graph;
mod hidden;
pub(crate) mod inference;
pub(crate) mod outbreak;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use self::graph::weights_for_degrees;
pub use self::graph::{Check, GraphFit, Histogram, Network, NullModel};
pub use self::inference::{Draw, Estimate, Inference, Prior, Settings};
pub use self::outbreak::{Observed, OutbreakFit, PointEstimate};

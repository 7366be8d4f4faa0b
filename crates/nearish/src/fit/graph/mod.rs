//! The likelihood of a graph whose pairs link independently.
//!
//! An edge adds ln p to the log-likelihood, and any other pair adds ln(1 - p). A sum over all pairs
//! is costly, so the search for the maximum runs on a [`sample`] of them. A few exact sums then
//! correct its result, and give the log-likelihood.

mod approximation;
mod edges;
mod likelihood;
mod measures;
mod newton;
mod nodes;
mod null_model;
mod pilot;
mod sample;
mod swaps;

use self::approximation::DegreeWeights;
use self::edges::Edges;
use self::likelihood::GraphLikelihood;
use self::nodes::Nodes;
pub use self::null_model::{Check, Histogram, NullModel};
use self::pilot::Pilot;
use super::inference::optimizer::values;
use super::inference::{Inference, Interpolated, Settings, infer_from};
use crate::error::require;
use crate::graph::Edge;
use crate::kernel::{Evaluator, Link};
use crate::sum::Tolerance;
use crate::{Error, Index, Kernel, Method, Parameters, PointFormula, Result};

/// An observed graph, and the model to fit to it.
///
/// ```
/// use nearish::fit::{Network, Settings};
/// use nearish::graph::{Graph, Part};
/// use nearish::{Index, Kernel, Points, Space};
///
/// let grid = (0..900).map(|i| [f64::from(i % 30), f64::from(i / 30)]);
/// let index = Index::new(&Points::new(Space::Euclidean, grid)?)?;
/// let edges = Graph::spatial(&index, &"power(1.5, 4)".parse()?, 1)?.edges(Part::WHOLE)?;
///
/// let kernel = Kernel::parametric("power(scale, 4)")?;
/// let mut settings = Settings::default();
/// settings.estimate = vec![("scale".into(), "loguniform(0.1, 10)".parse()?)];
/// settings.draws = 0;
/// let fit = Network::new(&index, &edges, &kernel).fit(&settings)?;
/// let scale = &fit.inference.estimates[0];
/// assert!((scale.mle - 1.5).abs() < 3.0 * scale.se);
/// # Ok::<(), nearish::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network<'a> {
    /// The nodes. Any weights in the index are not used.
    pub index: &'a Index,
    /// The edges, without loops and each once.
    pub edges: &'a [Edge],
    /// The kernel with its link. It may have parameters.
    pub kernel: &'a Kernel,
    /// Whether an edge runs from its first node to its second.
    pub directed: bool,
    /// Whether each node gets the weights at which its expected degrees are the observed ones. The
    /// kernel then gives odds, whatever its link is.
    pub degrees: bool,
    /// The weight of each node as a source, by default 1. In an undirected graph, it is the weight
    /// at both ends.
    pub source_weight: Option<PointFormula>,
    /// The weight of each node as a target in a directed graph, by default 1.
    pub target_weight: Option<PointFormula>,
    /// The values of the parameters that are not estimated.
    pub parameters: Parameters,
}

/// The result of fitting a model to a graph.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GraphFit {
    /// The parameters.
    pub inference: Inference,
    /// The kernel at the maximum, with its link.
    pub kernel: Kernel,
    /// The weight of each node there, as a source and as a target.
    pub weights: [Vec<f64>; 2],
    /// After a fit with degrees, the estimates without most of the bias that a weight for each node
    /// brings. They maximize an approximation of the likelihood given the very degrees.
    pub adjusted: Option<Vec<f64>>,
    /// The kernel at those estimates, or else at the maximum.
    tested_kernel: Kernel,
}

/// A network that has been checked, with the settings of its fit.
struct Data<'a> {
    network: &'a Network<'a>,
    settings: &'a Settings,
    edges: Edges<'a>,
    /// The formulas of the weights, by position.
    formulas: [Option<PointFormula>; 2],
}

impl<'a> Network<'a> {
    /// The undirected graph with these `edges` among the points of an `index`, without weights.
    pub fn new(index: &'a Index, edges: &'a [Edge], kernel: &'a Kernel) -> Self {
        let (source_weight, target_weight, parameters) = Default::default();
        Self {
            index,
            edges,
            kernel,
            directed: false,
            degrees: false,
            source_weight,
            target_weight,
            parameters,
        }
    }

    /// Finds the maximum of the likelihood, and draws from the posterior if the `settings` ask for
    /// that. With degrees, the likelihood is that of the best weights for each kernel.
    ///
    /// # Runtime
    ///
    /// The maximum takes about ten sums over all pairs, as for [`Index::expected`], and twice as
    /// many with degrees. It takes several hundred if a parameter moves a step in the kernel.
    ///
    /// # Errors
    ///
    /// [`Error::Pair`] for a loop, a repeated edge, or a pair that the model does not allow.
    pub fn fit(&self, settings: &Settings) -> Result<GraphFit> {
        let data = Data::new(self, settings)?;
        let (model, peak) = GraphLikelihood::maximize(&data)?;
        let best = values(&settings.priors(), &peak.position);
        let weights = data.edges.nodes.by_id(&model.weights(&best)?);
        let adjusted = model.adjusted(&peak)?;
        let tested_kernel = data.kernel(adjusted.as_ref().unwrap_or(&best))?;
        let model = Interpolated::new(model, &peak, settings)?;
        let inference = infer_from(model, Some(peak), settings)?.inference;
        Ok(GraphFit { inference, kernel: data.kernel(&best)?, weights, adjusted, tested_kernel })
    }

    /// The log-likelihood at each of some `rows` of parameters, to within a `tolerance`. They all
    /// have the same names.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit).
    pub fn log_likelihoods(&self, rows: &[Parameters], tolerance: f64) -> Result<Vec<f64>> {
        let Some(first) = rows.first() else { return Ok(Vec::new()) };
        let settings = Settings { tolerance, ..Settings::around(first) };
        let data = Data::new(self, &settings)?;
        let factor = match self.degrees {
            true => Pilot::new(&data)?.factor_on_degrees(&settings.centers())?,
            false => 1.0,
        };
        let mut model = GraphLikelihood::new(&data, factor);
        rows.iter().map(|row| model.exactly(&settings.values_in(row)?, f64::NEG_INFINITY)).collect()
    }

    fn checked_edges(&self) -> Result<Edges<'a>> {
        let index = self.index;
        require(index.method() == Method::Auto, "method", "auto for a fit", index.method())?;
        require(!self.edges.is_empty(), "edges", "at least 1 in number", 0)?;
        Edges::new(Nodes::new(index, self.directed, self.kernel)?, self.edges)
    }
}

impl<'a> Data<'a> {
    fn new(network: &'a Network<'a>, settings: &'a Settings) -> Result<Self> {
        settings.check()?;
        let (index, given) = (network.index, [&network.source_weight, &network.target_weight]);
        if network.degrees && given.iter().any(|formula| formula.is_some()) {
            return Err(Error::parameter(
                "degrees",
                "it finds the weights itself, so none may be given",
            ));
        } else if !network.directed && network.target_weight.is_some() {
            return Err(Error::parameter(
                "target_weight",
                "an undirected graph has one weight for both ends",
            ));
        }
        for formula in given.into_iter().flatten() {
            let wanted = format!("for the {} nodes", index.len());
            require(formula.len() == index.len(), "weights", &wanted, formula.len())?;
        }
        let ids = || (0..index.len() as u32).map(|position| index.id(position));
        let formulas =
            given.map(|formula| formula.as_ref().map(|formula| formula.reordered(ids())));
        Ok(Self { network, settings, edges: network.checked_edges()?, formulas })
    }

    fn link(&self) -> Link {
        if self.network.degrees { Link::Odds } else { self.network.kernel.link() }
    }

    /// The kernel at some `values` of the estimated parameters.
    fn kernel(&self, values: &[f64]) -> Result<Kernel> {
        let parameters = self.settings.parameters(&self.network.parameters, values);
        Ok(self.network.kernel.bind(&parameters)?.linked(self.link(), true))
    }

    fn evaluator(&self, kernel: &Kernel) -> Result<Evaluator> {
        Evaluator::new(kernel, self.network.index)
    }

    /// The weights that the formulas give there, in slots.
    fn weights(&self, values: &[f64]) -> Result<Vec<f64>> {
        let (parameters, nodes) =
            (self.settings.parameters(&self.network.parameters, values), self.edges.nodes);
        let by_id = |error| match error {
            Error::Point { row, problem } => Error::Point { row: nodes.id(row), problem },
            other => other,
        };
        let mut all = Vec::with_capacity(nodes.slots());
        for formula in &self.formulas[..1 + usize::from(nodes.directed)] {
            match formula {
                Some(formula) => all.extend(formula.values(&parameters).map_err(by_id)?),
                None => all.resize(all.len() + nodes.len(), 1.0),
            }
        }
        Ok(all)
    }

    /// The error that says why the graph is impossible at some `values`.
    fn explain(&self, values: &[f64]) -> Error {
        let evaluate = || {
            let weights =
                if self.network.degrees { self.edges.degrees() } else { self.weights(values)? };
            self.edges.log_likelihood(
                &self.kernel(values)?,
                &weights,
                Tolerance { relative: 0.5, absolute: 1.0 },
            )
        };
        evaluate().err().unwrap_or_else(|| {
            Error::parameter(
                "estimate",
                "no values were found at which the graph is possible; narrow the priors",
            )
        })
    }
}

/// A log-likelihood, which is minus infinity if its `outcome` says that the model is not valid.
fn or_impossible(outcome: Result<f64>) -> Result<f64> {
    match outcome {
        Err(
            Error::Pair { .. }
            | Error::Point { .. }
            | Error::Parameter { .. }
            | Error::NotANumber { .. },
        ) => Ok(f64::NEG_INFINITY),
        other => other,
    }
}

/// See [`solve_for_degrees`](crate::graph::solve_for_degrees).
pub(crate) fn weights_for_degrees(
    index: &Index,
    kernel: &Kernel,
    out: &[f64],
    into: Option<&[f64]>,
) -> Result<[Vec<f64>; 2]> {
    let nodes = Nodes::new(index, into.is_some(), kernel)?;
    let sides = [out, into.unwrap_or(out)];
    for side in sides {
        require(
            side.len() == nodes.len(),
            "degrees",
            &format!("{} numbers", nodes.len()),
            side.len(),
        )?;
        if let Some(row) = side.iter().position(|degree| !(0.0..1e15).contains(degree)) {
            return Err(Error::Point {
                row,
                problem: format!("its degree must be 0 or more, not {:?}", side[row]),
            });
        }
    }
    let [total, total_in] = sides.map(|side| side.iter().sum::<f64>());
    let wanted = format!("in-degrees with the sum of the out-degrees, {total}");
    require((total - total_in).abs() <= 1e-6 * total, "degrees", &wanted, total_in)?;
    if total == 0.0 {
        return Ok(sides.map(<[f64]>::to_vec));
    }
    let (none, degrees) = (Edges::new(nodes, &[])?, nodes.by_slot(sides));
    let mut weights = DegreeWeights::new(&none, degrees, 1.0 / total.sqrt(), 1.0);
    Ok(nodes.by_id(&weights.settle(&kernel.clone().odds(true))?))
}

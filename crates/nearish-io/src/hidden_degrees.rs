//! The nodes of an S¹ model.

use nearish::graph::Positions;

use crate::{Ids, Notes};

/// The hidden degrees of some nodes, and what their file says besides.
#[derive(Clone, Debug)]
pub struct HiddenDegrees {
    /// The hidden degree of each node.
    pub kappa: Vec<f64>,
    /// Where the nodes are.
    pub positions: Positions,
    /// The names of the nodes.
    pub ids: Option<Ids>,
    /// β, if the file states it.
    pub beta: Option<f64>,
    /// μ, if the file states it.
    pub mu: Option<f64>,
    /// What was assumed.
    pub notes: Notes,
}

/// Returns a valid hidden degree, or says what is wrong with it.
pub(crate) fn check_kappa(kappa: f64) -> Result<f64, String> {
    match (1e-20..=1e20).contains(&kappa) {
        true => Ok(kappa),
        false => Err(format!("kappa must be positive, from 1e-20 to 1e20, not {kappa:?}")),
    }
}

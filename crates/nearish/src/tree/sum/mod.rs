//! Sums of probabilities over all points of the tree.

pub(super) mod distances;
mod estimator;
pub(super) mod position_moments;
mod traversal;
pub(super) mod weight_moments;

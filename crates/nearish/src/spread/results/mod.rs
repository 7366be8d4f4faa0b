//! What is computed from runs or from a model: comparisons, risks, event histories and local R.

pub(crate) mod comparison;
pub(crate) mod event_history;
pub(crate) mod groups;
mod local_r;
pub(crate) mod risk;

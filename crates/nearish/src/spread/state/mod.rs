//! The state of one run: the compartments, the event times of each point, and what is due when.

pub(crate) mod calendar;
pub(crate) mod compartments;
pub(crate) mod counts;
pub(crate) mod event_times;
pub(crate) mod paged;
mod report_map;
pub(crate) mod restrictions;

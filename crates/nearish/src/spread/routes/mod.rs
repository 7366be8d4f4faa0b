//! The routes of infection: the kernel and the background. Only this part searches the index.

pub(crate) mod active_set;
pub(crate) mod contacts;
pub(crate) mod infectors;
pub(crate) mod thinning;

//! `nearish fit`

pub(crate) mod graph;
mod options;
mod outbreak;
mod results;
mod simulated;
pub(crate) mod stored;

pub use graph::FitGraphOptions;
pub use outbreak::FitOutbreakOptions;

use crate::keywords::{Keywords, parse};

/// Parses the `keywords` of the fit of this `kind`.
pub fn options(kind: &str, keywords: &Keywords) -> nearish_io::Result<Box<dyn crate::Job>> {
    match kind {
        "outbreak" => Ok(Box::new(parse::<FitOutbreakOptions>(keywords)?)),
        "graph" => Ok(Box::new(parse::<FitGraphOptions>(keywords)?)),
        _ => Err(nearish_io::Error::usage(format!("there is no fit {kind:?}"))),
    }
}

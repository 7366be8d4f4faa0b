//! `nearish graph`

mod from_fit;
mod generator;
mod hyperbolic;
mod inhomogeneous;
mod outputs;
mod spatial;
mod spatial_graph;
mod view;

use nearish_io::{Error, Result};

pub use generator::{Generator, GraphOptions};
pub use hyperbolic::HyperbolicOptions;
pub use inhomogeneous::{GirgOptions, S1Options};
pub use outputs::OutputOptions;
pub use spatial::SpatialOptions;
pub use view::GraphView;

use crate::inputs::Inputs;
use crate::keywords::{Keywords, parse};
use crate::session::{Observer, Session};

/// Parses the `keywords` of the graph command for this `model`.
pub fn options(model: &str, keywords: &Keywords) -> Result<Box<dyn GraphOptions + Send>> {
    Ok(match model {
        "hyperbolic" => Box::new(parse::<HyperbolicOptions>(keywords)?),
        "spatial" => Box::new(parse::<SpatialOptions>(keywords)?),
        "s1" => Box::new(parse::<S1Options>(keywords)?),
        "girg" => Box::new(parse::<GirgOptions>(keywords)?),
        _ => return Err(Error::usage(format!("there is no graph model {model:?}"))),
    })
}

/// Sets up a graph of some `model` from its `keywords`, and from `inputs` in memory.
pub fn prepare(
    model: &str,
    keywords: Keywords,
    inputs: Inputs,
    observer: &dyn Observer,
) -> Result<Box<dyn Generator>> {
    let options = options(model, &keywords)?;
    let mut session = Session::new(options.run_options(), inputs, observer);
    session.call.keywords = keywords;
    let generator = options.prepare(&mut session)?;
    session.check_inputs_were_used().map(|()| generator)
}

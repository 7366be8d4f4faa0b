//! The built-in population `uniform`: points spread evenly over a box or the whole Earth.

use std::path::Path;

use crate::people::Shares;
use crate::{Dataset, Error, Notes, Options, Result, SpaceName};

const NAME: &str = "uniform";

/// Whether `source` names this population, and no file.
pub(crate) fn is_named(source: &Path) -> bool {
    source.as_os_str().eq_ignore_ascii_case(NAME) && !source.is_file()
}

pub(crate) fn load(options: &Options) -> Result<Dataset> {
    let given = options.box_sides.clone().or(options.period.clone());
    let sides = given.clone().unwrap_or(vec![1.0; 2]);
    let is_torus = options.space == Some(SpaceName::Torus);
    let period = options.period.clone().or(is_torus.then(|| sides.clone()));
    let options = &Options { period, box_sides: None, ..options.clone() };
    options.check()?;
    options.refuse_file_options(NAME)?;
    if options.total.is_none() {
        return Err(Error::usage("uniform needs the number of points, such as --total 10000"));
    }
    let shares = Shares::new(NAME, std::iter::once(1.0), options)?;
    let is_valid = sides.iter().all(|side| *side > 0.0 && *side <= 1e150);
    let coordinates = match (options.space, &sides[..]) {
        (Some(SpaceName::Hyperbolic), _) => {
            return Err(Error::usage("uniform does not fill the hyperbolic plane")
                .hint("`nearish graph hyperbolic --coordinates FILE` places points there"));
        }
        (Some(SpaceName::Sphere), _) if given.is_some() => {
            return Err(Error::usage("on the sphere, uniform is the whole Earth; leave out --box"));
        }
        (Some(SpaceName::Sphere), _) => shares.scatter(|_, stream| {
            let [east, north] = [(); 2].map(|()| 2.0 * stream.uniform() - 1.0);
            Ok([180.0 * east, libm::asin(north).to_degrees()])
        }),
        (_, &[x]) if is_valid => within(&shares, [x]),
        (_, &[x, y]) if is_valid => within(&shares, [x, y]),
        (_, &[x, y, z]) if is_valid => within(&shares, [x, y, z]),
        _ => Err(Error::usage("--box takes one to three finite lengths above 0, such as 100,50")),
    }?;
    let is_earth = options.space == Some(SpaceName::Sphere);
    Dataset::new(coordinates, sides.len(), is_earth, options, Notes::default())
}

fn within<const D: usize>(shares: &Shares, sides: [f64; D]) -> Result<Vec<f64>> {
    shares.scatter(|_, stream| Ok(sides.map(|side| side * stream.uniform())))
}

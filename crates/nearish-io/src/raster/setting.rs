//! Decides whether a raster lies on the Earth, and in which coordinate system.

use super::grid::Grid;
use crate::crs::{Crs, Stated};
use crate::{Error, Notes, Options, Result, SpaceName};

pub(super) struct Setting {
    /// The system that the file or the options name, known or not.
    pub(super) crs_name: Option<String>,
    /// Why that system cannot be used.
    pub(super) obstacle: Option<Error>,
}

/// Sets the coordinate system of the `grid` of a `file`. `stated` is what the file says about its
/// system, and `is_placed` is whether it says where its cells are.
pub(super) fn settle(
    grid: &mut Grid,
    file: &str,
    stated: Stated,
    is_placed: bool,
    options: &Options,
    notes: &mut Notes,
) -> Result<Setting> {
    let mut crs_name =
        stated.as_ref().map(|crs| crs.as_ref().map_or_else(String::clone, |crs| crs.name.clone()));
    let mut obstacle = None;
    match Crs::choose(file, stated, options, notes) {
        Err(error) if options.crs.is_some() => return Err(error),
        Err(unknown) => obstacle = Some(unknown),
        Ok(Some(crs)) => {
            let name = crs_name.insert(crs.name.clone());
            if !is_placed {
                let problem = format!("it has no place in {name}");
                obstacle = Some(Error::data(file, problem).hint("is its world file missing?"));
            } else if crs.is_degrees() && !grid.fits_degrees() {
                let problem = format!("its extent does not fit the degrees of {name}");
                obstacle = Some(Error::data(file, problem).hint("name the right system with --crs"));
            } else {
                grid.crs = Some(crs);
            }
        }
        Ok(None) if crs_name.is_some() => {}
        Ok(None) if !is_placed => {
            notes.note("it has no place on the Earth: taken as euclidean, with cells 1 wide");
        }
        Ok(None) if grid.fits_degrees() && options.space != Some(SpaceName::Torus) => {
            notes.note(
                "it has no coordinate system, and its extent fits degrees: taken as lon, lat \
                 (--crs overrides this)",
            );
            grid.crs = Some(Crs::degrees("degrees"));
        }
        Ok(None) => notes.note(
            "it has no coordinate system: taken as euclidean, in its own units (--crs overrides this)",
        ),
    }
    Ok(Setting { crs_name, obstacle })
}

//! A point set as it was read.

use nearish::internal::tabulate;
use nearish::{Points, Space};

use crate::write::Values;
use crate::{Error, Ids, Notes, Options, Projection, Result, SpaceName};

/// A point set, and what came with it.
#[derive(Clone, Debug)]
pub struct Dataset {
    /// The points, without weights.
    pub points: Points,
    /// The name of each point, if an id column was asked for, or its row if some were left out.
    pub ids: Option<Ids>,
    /// The values of each of [`Options::weight_columns`].
    pub weights: Vec<Vec<f64>>,
    /// The values of each of [`Options::kept_columns`], which are real numbers or names.
    pub kept: Vec<Values>,
    /// The names of a table's columns.
    pub columns: Vec<String>,
    /// The projection that took geographic data to the plane, if one did.
    pub projection: Option<Projection>,
    /// What was assumed.
    pub notes: Notes,
}

impl Dataset {
    /// The space, and the unit of `d` in it.
    pub fn distances(&self) -> String {
        let unit = match (self.points.space(), self.projection) {
            (Space::Sphere, _) | (_, Some(_)) => "in km",
            (Space::Hyperbolic, _) => "at curvature -1",
            _ => "in the unit of the coordinates",
        };
        format!("The space is {}, and d is {unit}.", self.points.space().name())
    }

    /// The least and the greatest value of each coordinate, unless there are no points.
    pub fn bounds(&self) -> Option<[Vec<f64>; 2]> {
        bounds(self.points.iter())
    }

    /// Points with the given coordinates. `geographic` ones are degrees, and are projected if the
    /// options ask for a flat space.
    pub(crate) fn new(
        mut coordinates: Vec<f64>,
        dimension: usize,
        geographic: bool,
        options: &Options,
        mut notes: Notes,
    ) -> Result<Self> {
        let space = space(geographic, options)?;
        if let Some(factors) = &options.scale {
            if geographic || space == Space::Hyperbolic {
                return Err(Error::usage(
                    "--scale is for lengths, and these coordinates have angles",
                ));
            } else if ![1, dimension].contains(&factors.len()) {
                return Err(Error::usage(format!(
                    "--scale takes one factor, or one for each of the {dimension} coordinates"
                )));
            }
            coordinates.iter_mut().zip(factors.iter().cycle()).for_each(|(x, factor)| *x *= factor);
        }
        let mut projection = None;
        if geographic && space != Space::Sphere {
            // The degrees are checked before they are projected.
            let degrees = Points::from_flat(Space::Sphere, dimension, coordinates)?;
            let degrees = degrees.coordinates().as_chunks().0;
            let map = *projection
                .insert(options.projection.unwrap_or_else(|| Projection::about(degrees)));
            let flat: Vec<[f64; 2]> = tabulate(degrees.len(), |row| map.apply(degrees[row]));
            coordinates = flat.into_flattened();
            let [lon, lat] = map.center;
            notes.note(format!("projected to km east and north of lon {lon:.6}, lat {lat:.6}"));
        }
        let points = Points::from_flat(space, dimension, coordinates)?;
        Ok(Self {
            points,
            ids: None,
            weights: Vec::new(),
            kept: Vec::new(),
            columns: Vec::new(),
            projection,
            notes,
        })
    }
}

/// The space that the options ask for, or the default for data that is `geographic` or not.
pub(crate) fn space(geographic: bool, options: &Options) -> Result<Space> {
    let name =
        options.space.unwrap_or(if geographic { SpaceName::Sphere } else { SpaceName::Euclidean });
    if geographic && name == SpaceName::Hyperbolic {
        return Err(Error::usage("longitudes and latitudes cannot be read as --space hyperbolic"));
    }
    name.with_period(options.period.as_deref())
}

/// The least and the greatest value of each coordinate of some `points`.
pub(crate) fn bounds<'a>(mut points: impl Iterator<Item = &'a [f64]>) -> Option<[Vec<f64>; 2]> {
    let first = points.next()?;
    let (mut low, mut high) = (first.to_vec(), first.to_vec());
    for (axis, &x) in points.flat_map(|point| point.iter().enumerate()) {
        (low[axis], high[axis]) = (low[axis].min(x), high[axis].max(x));
    }
    Some([low, high])
}

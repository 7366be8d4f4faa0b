//! A checked set of points.

use crate::error::require;
use crate::parallel::{self, PIECE};
use crate::space::{Bounds, Place, Region};
use crate::{Error, Result, Space};

/// Points in a [`Space`], numbered from 0, with an optional weight each.
///
/// Every coordinate and weight has been checked, so whatever takes `Points` can rely on them.
#[derive(Clone, Debug, PartialEq)]
pub struct Points {
    space: Space,
    dimension: usize,
    coordinates: Vec<f64>,
    weights: Option<Vec<f64>>,
}

impl Points {
    /// The most points that a set may have: 2³¹ - 1.
    pub const MAX: usize = i32::MAX as usize;

    /// Takes one array of coordinates for each point.
    ///
    /// # Errors
    ///
    /// As for [`from_flat`](Self::from_flat).
    pub fn new<const D: usize>(
        space: Space,
        rows: impl IntoIterator<Item = [f64; D]>,
    ) -> Result<Self> {
        Self::from_flat(space, D, rows.into_iter().flatten().collect())
    }

    /// Takes the coordinates of all points in one vector, `dimension` values for each.
    ///
    /// # Errors
    ///
    /// If the space has no such dimension, or a coordinate is not finite or outside the space.
    /// The error names the first such point.
    pub fn from_flat(space: Space, dimension: usize, coordinates: Vec<f64>) -> Result<Self> {
        space.check_dimension(dimension)?;
        let (count, left_over) = (coordinates.len() / dimension, coordinates.len() % dimension);
        let multiple = format!("a multiple of {dimension} in number");
        require(left_over == 0, "coordinates", &multiple, coordinates.len())?;
        require(count <= Self::MAX, "points", "at most 2,147,483,647", count)?;
        let first_fault = |(number, piece): (usize, &[f64])| {
            let mut rows = (number * PIECE..).zip(piece.chunks_exact(dimension));
            let fault = |(row, point)| Some((row, space.check(point).err()?));
            if space.admits_all(piece) { None } else { rows.find_map(fault) }
        };
        let pieces = coordinates.chunks(dimension * PIECE).enumerate();
        match parallel::map(pieces, first_fault).into_iter().flatten().next() {
            Some((row, problem)) => Err(Error::Point { row, problem }),
            None => Ok(Self { space, dimension, coordinates, weights: None }),
        }
    }

    /// Gives each point a weight, which multiplies the kernel.
    ///
    /// The weights are target weights where the points are indexed, and source weights where they
    /// are queried at.
    ///
    /// # Errors
    ///
    /// Unless there is one weight for each point, each from 0 to 10¹⁵⁰.
    pub fn with_weights(self, weights: Vec<f64>) -> Result<Self> {
        check_weights(&weights, self.len())?;
        Ok(Self { weights: Some(weights), ..self })
    }

    /// The space that the points lie in.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The number of coordinates of each point.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.coordinates.len() / self.dimension
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.coordinates.is_empty()
    }

    /// The coordinates of point `number`.
    ///
    /// # Panics
    ///
    /// If there is no such point.
    #[inline]
    pub fn point(&self, number: usize) -> &[f64] {
        &self.coordinates[number * self.dimension..][..self.dimension]
    }

    /// The coordinates of each point in turn.
    pub fn iter(&self) -> std::slice::ChunksExact<'_, f64> {
        self.coordinates.chunks_exact(self.dimension)
    }

    /// The coordinates of all points, one point after another.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }

    /// The weights, if the points have any.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    pub(crate) fn weight(&self, number: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[number])
    }

    pub(crate) fn place(&self, number: usize) -> Place {
        self.space.embed(self.point(number))
    }

    /// The box around the points' places.
    pub(crate) fn bounds(&self) -> Region {
        let pieces = self.coordinates.chunks(self.dimension * PIECE);
        let around = |piece: &[f64]| {
            Bounds::around(piece.chunks_exact(self.dimension).map(|point| self.space.embed(point)))
        };
        parallel::map(pieces, around).into_iter().fold(Bounds::EMPTY, Bounds::join)
    }
}

/// Checks that there are `count` weights, small enough for the product of two to be finite.
pub(crate) fn check_weights(weights: &[f64], count: usize) -> Result<()> {
    require(weights.len() == count, "weights", &format!("{count} in number"), weights.len())?;
    match weights.iter().position(|weight| !(0.0..=1e150).contains(weight)) {
        Some(row) => Err(Error::Point {
            row,
            problem: format!("weight {:?} is not a number from 0 to 1e150", weights[row]),
        }),
        None => Ok(()),
    }
}

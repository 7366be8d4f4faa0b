//! The points that draw neighbors from an index, ordered so that nearby points are consecutive.

use super::Index;
use crate::engine::Source;
use crate::space::{Bounds, Region};
use crate::tree::QueryOrder;
use crate::{Points, Result};

pub(crate) enum Sources<'a> {
    /// The indexed points, with the weights that they have as targets.
    Peers,
    /// The indexed points, with these source weights.
    Weighted(Option<&'a [f64]>),
    /// Other points.
    Outside(&'a Points, QueryOrder),
}

impl<'a> Sources<'a> {
    /// The `points` of the argument `name`, as sources for an `index`.
    pub(crate) fn outside(index: &Index, name: &'static str, points: &'a Points) -> Result<Self> {
        index.check_same_space(name, points)?;
        Ok(Self::Outside(points, QueryOrder::new(points, 0..points.len())?))
    }

    pub(crate) fn len(&self, index: &Index) -> usize {
        match self {
            Self::Outside(points, _) => points.len(),
            _ => index.len(),
        }
    }

    /// The box around those that are not indexed.
    pub(crate) fn bounds(&self) -> Region {
        match self {
            Self::Outside(_, order) => order.bounds(),
            _ => Bounds::EMPTY,
        }
    }

    /// The source whose `turn` it is, and its id.
    #[inline]
    pub(crate) fn get(&self, index: &Index, turn: usize) -> (Source, u32) {
        let ((place, id), own) = match self {
            Self::Outside(_, order) => (order.entry(turn), u32::MAX),
            _ => (index.engine.entry(turn), turn as u32),
        };
        let weight = match self {
            Self::Peers => index.engine.weight(turn),
            Self::Weighted(weights) => weights.map_or(1.0, |all| all[id as usize]),
            Self::Outside(points, _) => points.weight(id as usize),
        };
        (Source { own, ..Source::new(place, weight) }, id)
    }
}

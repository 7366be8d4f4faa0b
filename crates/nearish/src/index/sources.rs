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
    /// Other points, perhaps with the id of one indexed point that each leaves out.
    Outside(&'a Points, QueryOrder, Option<&'a [u32]>),
}

impl<'a> Sources<'a> {
    /// The `points` of the argument `name`, as sources for an `index`.
    pub(crate) fn outside(index: &Index, name: &'static str, points: &'a Points) -> Result<Self> {
        index.check_same_space(name, points)?;
        Ok(Self::Outside(points, QueryOrder::new(points, 0..points.len())?, None))
    }

    /// The `queries`, each of which leaves out the point whose id it has in `excluded`.
    pub(crate) fn excluding(
        index: &Index,
        queries: &'a Points,
        excluded: &'a [u32],
    ) -> Result<Self> {
        let is_own = |id: usize| {
            excluded[id] as usize == id
                && queries.place(id) == index.place(index.position_or_none(id as u32) as usize)
        };
        Ok(match queries.len() == index.len() && (0..index.len()).all(is_own) {
            true => Self::Weighted(queries.weights()),
            false => {
                Self::Outside(queries, QueryOrder::new(queries, 0..queries.len())?, Some(excluded))
            }
        })
    }

    /// The most sources that are summed together. Those of a group may leave out only consecutive
    /// positions.
    pub(crate) fn group_size(&self) -> usize {
        if let Self::Outside(.., Some(_)) = self { 1 } else { crate::simd::LANES }
    }

    pub(crate) fn len(&self, index: &Index) -> usize {
        match self {
            Self::Outside(points, ..) => points.len(),
            _ => index.len(),
        }
    }

    /// The box around those that are not indexed.
    pub(crate) fn bounds(&self) -> Region {
        match self {
            Self::Outside(_, order, _) => order.bounds(),
            _ => Bounds::EMPTY,
        }
    }

    /// The source whose `turn` it is, and its id.
    #[inline]
    pub(crate) fn get(&self, index: &Index, turn: usize) -> (Source, u32) {
        let ((place, id), own) = match self {
            Self::Outside(_, order, None) => (order.entry(turn), u32::MAX),
            Self::Outside(_, order, Some(excluded)) => {
                let (place, id) = order.entry(turn);
                ((place, id), index.position_or_none(excluded[id as usize]))
            }
            _ => (index.engine.entry(turn), turn as u32),
        };
        let weight = match self {
            Self::Peers => index.engine.weight(turn),
            Self::Weighted(weights) => weights.map_or(1.0, |all| all[id as usize]),
            Self::Outside(points, ..) => points.weight(id as usize),
        };
        (Source { own, ..Source::new(place, weight) }, id)
    }
}

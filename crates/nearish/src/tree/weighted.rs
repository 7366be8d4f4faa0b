//! A tree together with the weights of its points.

use std::sync::Arc;

use super::cells::{self, Cells};
use crate::simd::Vectors;
use crate::space::Region;
use crate::weights::Weights;
use crate::{Points, Result};

pub(crate) struct Tree {
    pub(super) vectors: Vectors,
    pub(super) len: usize,
    pub(super) cells: Arc<dyn Cells>,
    pub(super) weights: Option<Weights>,
}

impl Tree {
    pub(crate) fn new(points: &Points, vectors: Vectors) -> Result<Self> {
        let (cells, len) = (cells::of_points(points, 0..points.len())?, points.len());
        let weights = points
            .weights()
            .map(|by_id| Weights::new(cells.in_order(len, by_id), cells.height(), vectors));
        Ok(Self { vectors, len, cells: cells.into(), weights })
    }

    /// The box around the points' places.
    pub(crate) fn bounds(&self) -> Region {
        self.cells.bounds()
    }
}

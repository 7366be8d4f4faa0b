//! A ball tree over the positions of an index.
//!
//! It needs only the triangle inequality, so it serves every space and every engine. It is tight
//! where consecutive positions are near each other.

use super::Index;
use crate::space::Place;

/// A node has 2 to the power of this many children.
pub(crate) const BITS: usize = 4;
/// Distances are computed to within a few units in their last place. Nearly coincident points on the
/// sphere and far ones in the hyperbolic plane lose up to half of those digits, which this allows.
const SLACK: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(crate) struct Ball {
    center: Place,
    radius: f64,
}

impl Ball {
    /// Whether all its points are further than `reach` from a `place`.
    #[inline]
    pub(crate) fn is_beyond(&self, index: &Index, place: &Place, reach: f64) -> bool {
        index.space().between(place, &self.center) > (self.radius + reach) * (1.0 + SLACK)
    }
}

/// The balls of each level. Ball i of level l holds the positions whose leading bits are i, once
/// the last (l + 1) [`BITS`] have been dropped. The last level has one ball.
pub(crate) struct Balls(pub(crate) Vec<Vec<Ball>>);

impl Balls {
    pub(super) fn new(index: &Index) -> Self {
        let mut levels: Vec<Vec<Ball>> = Vec::new();
        while levels.last().is_none_or(|level| level.len() > 1) {
            let size = 1usize << (BITS * (levels.len() + 1));
            let ball = |node: usize| {
                let positions = node * size..index.len().min((node + 1) * size);
                let sample = positions.clone().step_by(size >> BITS).map(|at| index.place(at));
                let center = middle(index, &sample.collect::<Vec<_>>());
                let distances =
                    positions.map(|at| index.space().between(&center, &index.place(at)));
                Ball { center, radius: distances.fold(0.0, f64::max) }
            };
            levels.push((0..index.len().div_ceil(size)).map(ball).collect());
        }
        Self(levels)
    }

    /// The least distance above 0 between two points. It is infinite if there is none.
    pub(crate) fn least_distance(&self, index: &Index) -> f64 {
        let (mut least, mut open) = (f64::INFINITY, Vec::new());
        for position in 1..index.len() {
            let place = index.place(position);
            if place == index.place(position - 1) {
                continue;
            }
            open.push((self.0.len(), 0));
            while let Some((level, node)) = open.pop() {
                // Only the earlier positions are searched.
                let children = (node << BITS..(node + 1) << BITS)
                    .filter(|child| child << (BITS * (level - 1)) < position);
                for child in children {
                    if level == 1 {
                        let distance = index.space().between(&place, &index.place(child));
                        least = if distance > 0.0 { least.min(distance) } else { least };
                    } else if !self.0[level - 2][child].is_beyond(index, &place, least) {
                        open.push((level - 1, child));
                    }
                }
            }
        }
        least
    }
}

/// One of some `places` that is about halfway between two that are far apart.
fn middle(index: &Index, places: &[Place]) -> Place {
    let distance = |a: &Place, b: &Place| index.space().between(a, b);
    let highest = |score: &dyn Fn(&Place) -> f64| {
        let scored = places.iter().map(|place| (score(place), place));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(places[0], |(_, place)| *place)
    };
    let one = highest(&|place| distance(place, &places[0]));
    let other = highest(&|place| distance(place, &one));
    highest(&|place| -distance(place, &one).max(distance(place, &other)))
}

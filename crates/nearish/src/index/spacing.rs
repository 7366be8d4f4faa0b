//! How far apart neighboring points are.

use super::Index;
use crate::space::{Place, euclidean, padded};
use crate::{Method, Space};

/// The number of points whose nearest neighbor is looked for.
const SAMPLE: usize = 63;
/// Each is compared with the other points of its node in the tree, which has this many.
const NODE: usize = 256;

/// The number of points that are compared with all others, where there is no such tree.
const SCANNED_SAMPLE: usize = 15;

/// The distances from some points to their nearest neighbors. They are estimates, for messages.
#[derive(Clone, Copy, Debug)]
pub struct Spacing {
    /// The least of them, which is 0 if points coincide.
    pub least: f64,
    /// The median distance to the nearest point at another place.
    pub typical: f64,
    /// No two points are farther apart than this.
    pub diameter: f64,
}

impl Spacing {
    /// The spacing of the indexed points, unless they are all at one place. There is none in the
    /// hyperbolic plane, where a point's nearest neighbor is seldom in its own node.
    pub fn of(index: &Index) -> Option<Self> {
        if index.space == Space::Hyperbolic {
            return None;
        }
        // Only the tuned engine keeps nearby points together. With any other, all points are scanned.
        let is_ordered = index.method == Method::Auto;
        let count = index.len.min(if is_ordered { SAMPLE } else { SCANNED_SAMPLE });
        let position = |number: usize| (2 * number + 1) * index.len / (2 * count);
        let mut sample: Vec<_> =
            (0..count).map(|number| Nearest::to(index, position(number))).collect();
        if is_ordered {
            for own in &mut sample {
                let first = (own.position / NODE * NODE).min(index.len.saturating_sub(NODE));
                (first..index.len.min(first + NODE)).for_each(|at| own.offer(at, &index.place(at)));
            }
        } else {
            for (at, place) in (0..index.len).map(|at| (at, index.place(at))) {
                sample.iter_mut().for_each(|own| own.offer(at, &place));
            }
        }
        let distance =
            |own: &Nearest| Some(index.space.between(&own.place, &index.place(own.other?)));
        let mut nearest: Vec<f64> = sample.iter().filter_map(distance).collect();
        nearest.sort_by(f64::total_cmp);
        let typical = *nearest.get(nearest.len() / 2)?;
        let least = if sample.iter().any(|own| own.coincides) { 0.0 } else { nearest[0] };
        Some(Self { least, typical, diameter: index.space.diameter(&index.bounds) })
    }
}

/// The search for the point that is nearest to one point, at another place.
struct Nearest {
    position: usize,
    place: Place,
    /// The position of the nearest so far, and the square of the straight line to its place.
    other: Option<usize>,
    squared: f64,
    /// Whether another point is at the very same place.
    coincides: bool,
}

impl Nearest {
    fn to(index: &Index, position: usize) -> Self {
        let place = index.place(position);
        Self { position, place, other: None, squared: f64::INFINITY, coincides: false }
    }

    #[inline]
    fn offer(&mut self, position: usize, place: &Place) {
        let squared = euclidean::squared::<3>(&self.place, &padded(place));
        if squared < self.squared && position != self.position {
            if squared == 0.0 {
                self.coincides = true;
            } else {
                self.other = Some(position);
                self.squared = squared;
            }
        }
    }
}

#[test]
fn every_method_finds_the_spacing_of_a_lattice() {
    let lattice = (0..900).map(|at| [at % 30, at / 30].map(|steps| 2.0 * f64::from(steps)));
    for (copies, least) in [(1, 2.0), (2, 0.0)] {
        let places = lattice.clone().flat_map(|place| vec![place; copies]);
        let points = crate::Points::new(Space::Euclidean, places).unwrap();
        for method in [Method::Auto, Method::Quadtree, Method::Pairwise] {
            let spacing = Spacing::of(&Index::with_method(&points, method).unwrap()).unwrap();
            assert!((spacing.typical - 2.0).abs() < 1e-9, "{method:?}: {spacing:?}");
            assert!((spacing.least - least).abs() < 1e-9, "{method:?}: {spacing:?}");
        }
    }
}

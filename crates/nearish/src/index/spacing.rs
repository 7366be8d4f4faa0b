//! How far apart neighboring points are.

use super::Index;
use crate::{Method, Space};

/// The number of points whose nearest neighbor is looked for.
const SAMPLE: usize = 63;
/// Each is compared with the other points of its node in the tree, which has this many.
const NODE: usize = 256;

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
        let sample = SAMPLE.min(index.len);
        // Only the tuned engine keeps nearby points together.
        let node = if index.method == Method::Auto { NODE } else { index.len };
        let mut least = f64::INFINITY;
        let mut nearest = Vec::new();
        for number in 0..sample {
            let own = (2 * number + 1) * index.len / (2 * sample);
            let first = (own / node * node).min(index.len.saturating_sub(node));
            let place = index.place(own);
            let others = (first..index.len.min(first + node)).filter(|other| *other != own);
            let distances = others.map(|other| index.space.between(&place, &index.place(other)));
            let apart = distances.inspect(|d| least = least.min(*d)).filter(|d| *d > 0.0);
            nearest.extend(apart.min_by(f64::total_cmp));
        }
        nearest.sort_by(f64::total_cmp);
        let typical = *nearest.get(nearest.len() / 2)?;
        Some(Self { least, typical, diameter: index.space.diameter(&index.bounds) })
    }
}

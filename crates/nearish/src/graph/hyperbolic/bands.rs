//! The disk's bands, and the angles of their nodes as a function of the seed.
//!
//! A band is a binary tree of sectors. A binomial variate divides a sector's nodes between its two
//! halves, so all counts are multinomial. In a leaf, the gaps between sorted angles are exponential
//! variates, scaled to fill the leaf. Each sector has its own random stream, so any sector can be
//! generated without the others.

use std::f64::consts::TAU;
use std::ops::Range;

use super::Hyperbolic;
use super::radial::Radii;
use crate::random::{Key, Ziggurat};
use crate::simd::lower;

/// The most nodes of a leaf.
pub(super) const LEAF: usize = 64;
/// The limits on a block's expected number of nodes, and on its expected number of edges toward the
/// center.
const BLOCK_NODES: f64 = 32_768.0;
const BLOCK_EDGES: f64 = 1e6;

/// One of 2ᵏ equal sectors of a band, and its nodes.
#[derive(Clone, Copy, Default)]
pub(super) struct Sector {
    /// 2ᵏ plus the number of sectors before this one, as in a binary heap.
    number: u64,
    pub(super) first: u64,
    pub(super) count: u64,
}

impl Sector {
    pub(super) fn nodes(self) -> Range<u64> {
        self.first..self.first + self.count
    }

    /// The angle at a `share` of the way through the sector. It is monotone in the share, even
    /// after rounding.
    #[inline(always)]
    fn at(self, share: f64) -> f64 {
        let level = self.number.ilog2();
        let width = TAU * f64::from_bits(u64::from(1023 - level) << 52);
        ((self.number - (1 << level)) as i64 as f64 + share) * width
    }

    /// The lowest and the highest angle that its nodes can have.
    pub(super) fn angles(self) -> [f64; 2] {
        [self.at(0.0), self.at(1.0)]
    }
}

/// The nodes with radii from `radii.floor` to `radii.ceiling`, in order of angle.
pub(super) struct Band {
    pub(super) radii: Radii,
    pub(super) quarters: [Sector; 4],
    /// The number of *blocks*. A block is a sector, and one task draws all its edges toward the
    /// center.
    pub(super) blocks: u64,
    key: Key,
}

impl Band {
    /// The bands that have nodes, from the center outward.
    pub(super) fn all(model: &Hyperbolic, key: Key) -> Vec<Self> {
        let mut stream = key.stream();
        let (mut bands, mut left, mut ceiling) = (Vec::new(), model.nodes as u64, model.radius);
        let (alpha, width) = (model.alpha(), width(model));
        while left > 0 {
            let floor = (ceiling - width).max(0.0);
            let first = stream.binomial(left, Radii::inner_share(alpha, floor, ceiling));
            if first < left {
                let own = key.child(bands.len() as u64);
                // Most tasks generate the nodes near the center, so those are generated many times.
                let placements = (left - first).saturating_mul(8 + model.nodes as u64 / 8192);
                let radii = Radii::new(alpha, [floor, ceiling], placements > 1000, own.child(0));
                let mut band =
                    Self { radii, quarters: [Sector::default(); 4], blocks: 4, key: own };
                let [[a, b], [c, d]] = band
                    .halves(Sector { number: 1, first, count: left - first })
                    .map(|half| band.halves(half));
                band.quarters = [a, b, c, d];
                bands.push(band);
            }
            (left, ceiling) = (first, floor);
        }
        bands.reverse();
        for outer in 0..bands.len() {
            let (radius, count) = (bands[outer].radii.middle(), bands[outer].count());
            let toward =
                |inner: &Self| inner.count() * rough_link(model, radius + inner.radii.middle());
            let edges: f64 = bands[..=outer].iter().map(toward).sum();
            // At T = 0 there is no far field. Small blocks then cost no more than large ones, and
            // balance the threads better.
            let most = if model.temperature > 0.0 { BLOCK_EDGES } else { BLOCK_EDGES / 3.0 };
            let blocks = count * (edges / most).clamp(1.0 / BLOCK_NODES, 1.0);
            bands[outer].blocks = (blocks as u64 + 1).next_power_of_two().max(4);
        }
        bands
    }

    fn count(&self) -> f64 {
        (self.quarters[3].nodes().end - self.quarters[0].first) as f64
    }

    /// The block with this `index`, and the number of its quarter.
    pub(super) fn block(&self, index: u64) -> (Sector, usize) {
        let below = self.blocks.ilog2() - 2;
        let quarter = (index >> below) as usize;
        let descend = |sector, bit: u32| self.halves(sector)[(index >> bit & 1) as usize];
        ((0..below).rev().fold(self.quarters[quarter], descend), quarter)
    }

    pub(super) fn is_leaf(&self, sector: Sector) -> bool {
        sector.count <= LEAF as u64 && sector.number >= self.blocks
    }

    /// The two halves of a sector that is not a leaf.
    #[inline(always)]
    pub(super) fn halves(&self, Sector { number, first, count }: Sector) -> [Sector; 2] {
        let heads = self.key.child(number).stream().heads(count);
        [
            Sector { number: 2 * number, first, count: heads },
            Sector { number: 2 * number + 1, first: first + heads, count: count - heads },
        ]
    }

    /// Descends from a `sector` to the leaf that contains `node`.
    pub(super) fn leaf(&self, mut sector: Sector, node: u64) -> Sector {
        while !self.is_leaf(sector) {
            let halves = self.halves(sector);
            sector = halves[usize::from(node >= halves[1].first)];
        }
        sector
    }

    /// The quarter that contains `node`.
    pub(super) fn quarter_of(&self, node: u64) -> Sector {
        self.quarters[self.quarters.partition_point(|sector| sector.first <= node) - 1]
    }

    /// The angle of a `node` within a `sector`. Its whole leaf is generated for that.
    pub(super) fn angle_of(&self, sector: Sector, node: u64) -> f64 {
        let (leaf, mut angles) = (self.leaf(sector, node), [0.0; LEAF]);
        self.place(leaf, &mut angles);
        angles[(node - leaf.first) as usize]
    }

    /// Writes the angles of a sector's nodes to the front of `angles`.
    pub(super) fn place(&self, sector: Sector, angles: &mut [f64]) {
        if sector.count == 0 {
            return;
        }
        if !self.is_leaf(sector) {
            let [low, high] = self.halves(sector);
            self.place(low, angles);
            return self.place(high, &mut angles[low.count as usize..]);
        }
        let (mut stream, ziggurat) = (self.key.child(sector.number).stream(), Ziggurat::get());
        let (angles, mut sum) = (&mut angles[..sector.count as usize], 0);
        for angle in angles.iter_mut() {
            sum += stream.fixed_exponential(ziggurat);
            *angle = sum as i64 as f64;
        }
        let scale = 1.0 / (sum + stream.fixed_exponential(ziggurat) + 1) as i64 as f64;
        for angle in angles {
            *angle = lower(sector.at(*angle * scale), TAU.next_down());
        }
    }
}

/// The width of a band. It is 0 if all nodes are on the rim, and at most 20, so that the product of
/// two growths fits an `f32`.
fn width(model: &Hyperbolic) -> f64 {
    // Probabilities change by a factor of about e^(1/2) across a band of this width.
    let link_temperature = model.link_temperature().max(1.0);
    let natural = link_temperature.min(1.5 / model.alpha());
    // Narrower bands waste fewer tests for each edge, but need more rows for each node. Tests are
    // cheaper at T = 0.
    let density = model.nodes as f64 * libm::exp(-model.radius / (2.0 * link_temperature));
    let sparse = if model.temperature > 0.0 { 1.4 } else { 2.5 };
    (natural * (sparse * libm::pow(density, -0.4).min(1.0)).max(0.4)).min(20.0)
}

/// A rough probability of an edge between two nodes, from the sum of their `radii`. It is right to
/// within a small factor.
fn rough_link(model: &Hyperbolic, radii: f64) -> f64 {
    let factor = (0.5 / (1.0 - model.temperature).abs()).clamp(0.7, 5.0);
    (factor * libm::exp((model.radius - radii) / (2.0 * model.link_temperature().max(1.0))))
        .min(1.0)
}

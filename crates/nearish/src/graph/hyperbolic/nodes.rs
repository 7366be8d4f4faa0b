//! Places the nodes, already in bands and in order of angle.
//!
//! Nothing is sorted. Binomial draws say how many nodes each band and each sector of it has, and
//! the gaps between the sorted angles of a sector are exponential variates, scaled to fill it.

use std::f64::consts::{LOG2_E, TAU};
use std::ops::Range;
use std::sync::OnceLock;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::Hyperbolic;
use super::fast::exp2;
use crate::Result;
use crate::memory::{advised, ensure_memory};
use crate::random::{Key, Purpose, Stream, Ziggurat};
use crate::simd::{LANES, Vectors, vectorized};
use crate::threads::checkpoint;

/// A sector has about this many nodes, or fewer.
const SECTOR: usize = 4096;

/// The nodes with radii from `floor` to `ceiling`.
pub(super) struct Band {
    pub(super) floor: f64,
    pub(super) ceiling: f64,
    pub(super) nodes: Range<usize>,
    /// The number of equal cells of angle: a power of two, and at least 16.
    pub(super) cells: usize,
    /// The first node of each cell, and the end of the last.
    pub(super) starts: Vec<u32>,
}

impl Band {
    #[inline(always)]
    pub(super) fn cell(&self, angle: f64) -> usize {
        ((angle * (self.cells as f64 / TAU)) as u32 as usize).min(self.cells - 1)
    }
}

pub(in crate::graph) struct Nodes {
    /// The bands that have nodes, from the center outward.
    pub(super) bands: Vec<Band>,
    pub(super) radius: Vec<f64>,
    /// Like `growth`, padded so that 16 lanes can be read at any node.
    pub(super) angle: Vec<f64>,
    /// exp(radius - the band's floor), for the filter.
    pub(super) growth: Vec<f32>,
    /// The number that each node has in the output, if they are shuffled.
    pub(in crate::graph) numbers: Option<Vec<u32>>,
    by_number: OnceLock<Vec<u32>>,
}

impl Nodes {
    pub(super) fn place(model: &Hyperbolic, seed: u64, vectors: Vectors) -> Result<Self> {
        let (count, key) = (model.nodes, Key::new(seed, Purpose::Nodes));
        let each = if model.shuffled { 31 } else { 23 };
        ensure_memory(|| format!("a graph of {count} nodes"), each * count as u64)?;
        let mut stream = key.stream();
        let mut bands = bands(model, &mut stream);
        let mut radius = advised(vec![0.0; count]);
        let mut angle = advised(vec![0.0; count + LANES]);
        let mut growth = advised(vec![0.0; count + LANES]);

        let mut sectors = Vec::new();
        let mut rest = (&mut radius[..], &mut angle[..], &mut growth[..]);
        for band in &mut bands {
            let of = band.nodes.len().div_ceil(SECTOR).next_power_of_two();
            let (mut first, law) = (band.nodes.start, RadialLaw::new(model.alpha(), band));
            let sizes = halve(band.nodes.len(), of, &mut stream);
            let cells = band.starts.chunks_exact_mut(band.cells / of);
            for (number, (size, starts)) in sizes.into_iter().zip(cells).enumerate() {
                let (radius, angle) = (take(&mut rest.0, size), take(&mut rest.1, size));
                let growth = take(&mut rest.2, size);
                sectors.push(Sector { number, of, first, law, radius, angle, growth, starts });
                first += size;
            }
        }
        sectors.into_par_iter().enumerate().try_for_each(|(task, mut sector)| {
            let stream = key.child(task as u64).stream();
            checkpoint().map(|()| vectorized!(vectors, |simd| sector.fill(simd, stream)))
        })?;

        let numbers = model.shuffled.then(|| permutation(count, seed)).transpose()?;
        Ok(Self { bands, radius, angle, growth, numbers, by_number: OnceLock::new() })
    }

    /// `[r, phi]` of a node, counted in geometric order.
    pub(super) fn polar(&self, node: usize) -> [f64; 2] {
        [self.radius[node], self.angle[node]]
    }

    /// `[r, phi]` of the node that has `number` in the output.
    pub(in crate::graph) fn numbered(&self, number: usize) -> [f64; 2] {
        let Some(numbers) = &self.numbers else { return self.polar(number) };
        let by_number = self.by_number.get_or_init(|| {
            let mut inverse = advised(vec![0; numbers.len()]);
            numbers.iter().zip(0..).for_each(|(&number, node)| inverse[number as usize] = node);
            inverse
        });
        self.polar(by_number[number] as usize)
    }
}

fn take<'a, T>(rest: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    rest.split_off_mut(..count).expect("the sectors' sizes add up to the number of nodes")
}

/// Draws the size of each band, from the rim inward.
fn bands(model: &Hyperbolic, stream: &mut Stream) -> Vec<Band> {
    let alpha = model.alpha();
    // Probabilities change by a factor of about e^(1/2) across a band of this width.
    let natural = model.temperature.clamp(1.0, 30.0).min(1.5 / alpha);
    // Narrower bands waste fewer tests for each edge, and take more rows for each node.
    let density =
        model.nodes as f64 * libm::exp(-model.radius / (2.0 * model.temperature.max(1.0)));
    let width = natural * libm::pow(density, -0.3).clamp(0.4, 1.0);
    let (mut bands, mut left, mut ceiling) = (Vec::new(), model.nodes, model.radius);
    while left > 0 {
        let floor = (ceiling - width).max(0.0);
        let ratio = libm::expm1(-alpha * floor) / libm::expm1(-alpha * ceiling);
        let deeper = libm::exp(alpha * (floor - ceiling)) * ratio * ratio;
        let nodes = stream.binomial(left as u64, deeper) as usize..left;
        left = nodes.start;
        if !nodes.is_empty() {
            let cells = 1 << (nodes.len() * 3 / 4).max(16).ilog2();
            let mut starts = advised(vec![0; cells + 1]);
            starts[cells] = nodes.end as u32;
            bands.push(Band { floor, ceiling, nodes, cells, starts });
        }
        ceiling = floor;
    }
    bands.reverse();
    bands
}

/// Deals `count` items at random into `parts` equal parts, a power of two in number.
fn halve(count: usize, parts: usize, stream: &mut Stream) -> Vec<usize> {
    let mut sizes = vec![count];
    while sizes.len() < parts {
        let split = |size: usize| {
            let first = stream.heads(size as u64) as usize;
            [first, size - first]
        };
        sizes = sizes.into_iter().flat_map(split).collect();
    }
    sizes
}

/// A uniformly random order, by the shuffle of Fisher and Yates.
fn permutation(count: usize, seed: u64) -> Result<Vec<u32>> {
    let (mut numbers, mut stream) =
        (advised(vec![0; count]), Key::new(seed, Purpose::Shuffle).stream());
    for next in 0..count {
        if next % (1 << 20) == 0 {
            checkpoint()?;
        }
        let other = stream.below(next as u64 + 1) as usize;
        numbers[next] = numbers[other];
        numbers[other] = next as u32;
    }
    Ok(numbers)
}

/// The density sinh(αr) within one band.
#[derive(Clone, Copy)]
struct RadialLaw {
    alpha: f64,
    floor: f64,
    ceiling: f64,
    /// The least probability with which a proposal is accepted.
    sure: f64,
}

impl RadialLaw {
    fn new(alpha: f64, &Band { floor, ceiling, .. }: &Band) -> Self {
        let law = Self { alpha, floor, ceiling, sure: 0.0 };
        Self { sure: law.acceptance(floor), ..law }
    }

    /// sinh(αr) over exp(αr), relative to its highest value in the band.
    fn acceptance(&self, r: f64) -> f64 {
        libm::expm1(-2.0 * self.alpha * r) / libm::expm1(-2.0 * self.alpha * self.ceiling)
    }

    #[inline(always)]
    fn draw(&self, stream: &mut Stream, ziggurat: &Ziggurat) -> f64 {
        let width = self.ceiling - self.floor;
        loop {
            // An exponential variate, wrapped round an interval, is exponential within it.
            let turns = stream.exponential(ziggurat) * (1.0 / (self.alpha * width));
            let r = self.ceiling - (turns - turns.floor()) * width;
            if self.sure == 1.0 {
                return r;
            }
            let uniform = stream.uniform();
            if uniform < self.sure || uniform < self.acceptance(r) {
                return r;
            }
        }
    }
}

/// Sector `number` of the `of` equal sectors of a band, and its share of each array.
struct Sector<'a> {
    number: usize,
    of: usize,
    first: usize,
    law: RadialLaw,
    radius: &'a mut [f64],
    angle: &'a mut [f64],
    growth: &'a mut [f32],
    starts: &'a mut [u32],
}

impl Sector<'_> {
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, mut stream: Stream) {
        let (law, ziggurat, mut sum) = (self.law, Ziggurat::get(), 0.0);
        for (radius, angle) in self.radius.iter_mut().zip(self.angle.iter_mut()) {
            *radius = law.draw(&mut stream, ziggurat);
            sum += stream.exponential(ziggurat);
            *angle = sum;
        }
        let scale = 1.0 / (sum + stream.exponential(ziggurat));
        let (start, turn, cells) = (self.number as f64, TAU / self.of as f64, self.starts.len());
        let end = (self.first + self.angle.len()) as u32;
        self.starts.fill(end);
        for (node, angle) in (self.first as u32..end).zip(self.angle.iter_mut()).rev() {
            let share = *angle * scale;
            self.starts[((share * cells as f64) as u32 as usize).min(cells - 1)] = node;
            *angle = ((start + share) * turn).min(TAU.next_down());
        }
        // An empty cell starts where the next one does.
        let mut next = end;
        for start in self.starts.iter_mut().rev() {
            next = next.min(*start);
            *start = next;
        }

        for (growth, radius) in self.growth.iter_mut().zip(self.radius.iter()) {
            *growth = ((radius - law.floor) * LOG2_E) as f32;
        }
        let (whole, rest) = self.growth.as_chunks_mut::<LANES>();
        for lanes in whole {
            exp2(f32x16::load_array_ref(simd, lanes)).store_array(lanes);
        }
        for one in rest {
            *one = exp2(f32x16::splat(simd, *one))[0];
        }
    }
}

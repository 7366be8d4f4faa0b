//! A case-control sample of the pairs, which stands in for all of them during a search.
//!
//! The cases are edges. The controls are pairs without an edge, which our own sampler draws. Each
//! counts for the inverse of its chance to be drawn, so sums over the sample are unbiased (Raftery,
//! Niu, Hoff and Yeung 2012). Distances are rounded into narrow bins, so that a kernel is evaluated
//! once for each bin. No result rests on the sample alone: exact sums correct it.

use super::edges::Edges;
use super::nodes::Nodes;
use crate::graph::Edge;
use crate::kernel::{Evaluator, Link};
use crate::memory::ensure_memory;
use crate::parallel::{self, PIECE};
use crate::space::Bounds;
use crate::{Kernel, Result, Space};

/// A higher value of a kernel counts as this, so that products with weights stay finite.
const HIGHEST: f64 = 1e100;

#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub(super) slots: [u32; 2],
    pub(super) bin: u32,
    /// The number of pairs that it stands for.
    pub(super) count: f32,
}

impl Pair {
    /// x = a b K(d), from the `weights` and the kernel's `values` in the bins.
    #[inline(always)]
    pub(super) fn product(self, weights: &[f64], values: &[f64]) -> f64 {
        weights[self.slots[0] as usize]
            * weights[self.slots[1] as usize]
            * values[self.bin as usize]
    }
}

#[derive(Clone, Default)]
pub(super) struct Sample {
    /// The cases, and then the controls.
    pub(super) pairs: Vec<Pair>,
    cases: usize,
    /// The mean distance in each bin. With offsets, each pair has a bin of its own, with those.
    separations: [Vec<f64>; 4],
    /// The number of edges that each of the first bins stands for. Cases have only those bins.
    edges_in_bins: Vec<f64>,
}

/// The pairs and the distances that a sample is being made of.
struct Builder<'a> {
    nodes: Nodes<'a>,
    sample: Sample,
    has_offsets: bool,
    /// The greatest distance, and the bits that are dropped from a distance's share of that.
    reach: f64,
    shift: u32,
    /// For the bits that are left, the number of their bin plus 1, or else 0.
    numbers: Vec<u32>,
    sizes: Vec<f64>,
}

impl Builder<'_> {
    fn add(&mut self, pair: Edge, distance: f64, count: f64) {
        let separations = &mut self.sample.separations;
        let number =
            &mut self.numbers[(((distance / self.reach) as f32).to_bits() >> self.shift) as usize];
        if *number == 0 || self.has_offsets {
            separations[0].push(distance);
            self.sizes.push(0.0);
            *number = self.sizes.len() as u32;
        }
        if self.has_offsets {
            let [source, target] = self.nodes.places(pair);
            let offsets = self.nodes.index.space().offsets(&source, &target, distance);
            separations[1..].iter_mut().zip(offsets).for_each(|(column, x)| column.push(x));
        }
        let bin = *number as usize - 1;
        self.sizes[bin] += count;
        separations[0][bin] += (distance - separations[0][bin]) * (count / self.sizes[bin]);
        let slots = [pair[0], self.nodes.offset() as u32 + pair[1]];
        self.sample.pairs.push(Pair { slots, bin: bin as u32, count: count as f32 });
    }
}

/// How a sample is drawn.
pub(super) struct Design<'a> {
    pub(super) edges: &'a Edges<'a>,
    /// The chance that an edge of some number and length is a case.
    pub(super) case_chance: &'a dyn Fn(usize, f64) -> f64,
    /// Any other pair is a control with the chance min(1, a b K(d)) by these.
    pub(super) kernel: &'a Kernel,
    pub(super) weights: &'a [f64],
    /// Whether the model's kernel has offsets.
    pub(super) has_offsets: bool,
}

impl Sample {
    pub(super) fn draw(
        Design { edges, case_chance, kernel, weights, has_offsets }: Design,
    ) -> Result<Self> {
        let (nodes, kernel) = (edges.nodes, kernel.clone().linked(Link::Capped, true));
        // A hyperbolic kernel changes by large factors while the distance changes by a few percent.
        let bits = if *nodes.index.space() == Space::Hyperbolic { 13 } else { 8 };
        let shift = f32::MANTISSA_DIGITS - 1 - bits;
        let mut builder = Builder {
            nodes,
            sample: Self::default(),
            has_offsets,
            reach: nodes.index.table_key(Bounds::EMPTY)?.reach.max(f64::MIN_POSITIVE),
            shift,
            numbers: vec![0; (2f32.to_bits() >> shift) as usize],
            sizes: Vec::new(),
        };
        for (number, pair) in edges.pairs.iter().enumerate() {
            let distance = nodes.distance(*pair);
            let chance = case_chance(number, distance);
            if chance > 0.0 {
                builder.add(*pair, distance, 1.0 / chance);
            }
        }
        builder.sample.cases = builder.sample.pairs.len();
        builder.sample.edges_in_bins.clone_from(&builder.sizes);
        builder.numbers = vec![0; builder.numbers.len()];

        let evaluator = &Evaluator::new(&kernel, nodes.index)?;
        let measure = |mut pairs: Vec<Edge>| {
            pairs.retain(|pair| !edges.contains(*pair));
            let distances: Vec<f64> = pairs.iter().map(|pair| nodes.distance(*pair)).collect();
            Ok((nodes.products(evaluator, weights, &pairs)?, distances, pairs))
        };
        nodes.draw(&kernel, weights, measure, |(chances, distances, pairs)| {
            for ((pair, distance), chance) in pairs.into_iter().zip(distances).zip(chances) {
                builder.add(pair, distance, 1.0 / chance.min(1.0));
            }
            let bytes = 2 * size_of_val(&*builder.sample.pairs) as u64;
            ensure_memory(|| "a sample of the pairs of nodes".into(), bytes)
        })?;
        builder.sample.pairs.shrink_to_fit();
        Ok(builder.sample)
    }

    /// The `kernel` in each bin, divided by e to the power of a `level`.
    pub(super) fn values(&self, kernel: &Evaluator, level: f64) -> Result<Vec<f64>> {
        let (mut values, factor) = (kernel.of_columns(&self.separations)?, libm::exp(-level));
        values.iter_mut().for_each(|value| *value = (*value * factor).min(HIGHEST));
        Ok(values)
    }

    /// The number of edges that the cases stand for.
    pub(super) fn edge_count(&self) -> f64 {
        self.edges_in_bins.iter().sum()
    }

    /// The sum of the logarithms of the kernel's `values` over all edges.
    pub(super) fn ln_kernel_of_edges(&self, values: &[f64]) -> f64 {
        self.edges_in_bins.iter().zip(values).map(|(count, value)| count * libm::log(*value)).sum()
    }

    pub(super) fn log_likelihood(&self, link: Link, weights: &[f64], values: &[f64]) -> f64 {
        let (cases, controls) = self.pairs.split_at(self.cases);
        let escape = |x: f64| if link == Link::Odds { ln_1p(x) } else { link.escape(x) };
        sum_over(cases, |pair| libm::log(link.probability(1.0, pair.product(weights, values))))
            - sum_over(controls, |pair| escape(pair.product(weights, values)))
    }
}

/// The sum of a `term` over some `pairs`, each times its count, on all threads.
pub(super) fn sum_over(pairs: &[Pair], term: impl Fn(Pair) -> f64 + Sync) -> f64 {
    let of_piece =
        |pairs: &[Pair]| pairs.iter().map(|pair| f64::from(pair.count) * term(*pair)).sum::<f64>();
    parallel::map(pairs.chunks(PIECE), of_piece).iter().sum()
}

/// ln(1 + x), with a relative error below 10⁻¹¹. Most x are small, and get the series of
/// 2 artanh(x/(2 + x)).
#[inline(always)]
pub(super) fn ln_1p(x: f64) -> f64 {
    if x > 0.5 {
        return libm::log(1.0 + x);
    }
    let t = x / (2.0 + x);
    let (t2, t4) = (t * t, t * t * (t * t));
    let pair = |k: f64| 2.0 / k + t2 * (2.0 / (k + 2.0));
    t * (pair(1.0) + t4 * (pair(5.0) + t4 * (pair(9.0) + t4 * pair(13.0))))
}

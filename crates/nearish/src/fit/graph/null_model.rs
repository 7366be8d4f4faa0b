//! Compares an observed graph with graphs that are drawn from its fit.

use super::edges::Edges;
use super::measures::{Bins, Measures, NAMES};
use super::swaps::SwapChain;
use super::{GraphFit, Network};
use crate::error::require;
use crate::fit::inference::diagnostics::{mean, quantile, variance};
use crate::graph::Part;
use crate::kernel::Evaluator;
use crate::parallel::{on_this_thread, try_map};
use crate::random::{Key, Purpose};
use crate::{Result, progress};

/// The number of bins of edge lengths, apart from one for the shortest and one beyond the longest.
const LENGTH_BINS: usize = 22;

/// One measure of the observed graph, against those of the graphs that were drawn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// `edges`, `mean_length`, `transitivity`, `clustering` or `isolated`.
    pub measure: &'static str,
    /// Its value in the observed graph.
    pub observed: f64,
    /// Its mean over the graphs that were drawn.
    pub mean: f64,
    /// Its standard deviation over them.
    pub sd: f64,
    /// The two-sided Monte Carlo p-value.
    ///
    /// After a fit with degrees, it is for graphs with the very same degrees. The degrees of the
    /// graphs that are drawn vary more than the observed ones, so against those, even a graph from
    /// the model would differ. Those graphs have the kernel of [`GraphFit::adjusted`].
    pub p: f64,
    /// The mean over the graphs that `p` is for.
    pub tested_mean: f64,
}

/// Counts in some bins, in the observed graph and in those that were drawn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Histogram {
    /// The upper end of each bin, which belongs to it.
    pub ends: Vec<f64>,
    /// The observed count in each bin.
    pub observed: Vec<f64>,
    /// The 2.5% quantile, the mean and the 97.5% quantile of each count.
    pub drawn: Vec<[f64; 3]>,
}

/// How an observed graph compares with graphs from its fit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NullModel {
    /// The number of graphs that were drawn.
    pub graphs: usize,
    /// Each measure.
    pub checks: Vec<Check>,
    /// The edges by their length.
    pub lengths: Histogram,
    /// The number of pairs in each bin of lengths. Beyond 4,096 nodes, it is estimated from so many.
    pub pairs: Vec<f64>,
    /// The nodes by their degree, which counts both directions.
    pub degrees: Histogram,
}

impl Network<'_> {
    /// Compares the graph with so many `graphs` from its `fit`. The `seed` fixes them.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit), and if there are fewer than 2 graphs.
    pub fn compare(&self, fit: &GraphFit, graphs: usize, seed: u64) -> Result<NullModel> {
        require((2..=1_000_000).contains(&graphs), "checks", "from 2 to 1,000,000", graphs)?;
        let (edges, key) = (self.checked_edges()?, Key::new(seed, Purpose::Fit).child(u64::MAX));
        let nodes = edges.nodes;
        for weights in &fit.weights {
            require(
                weights.len() == nodes.len(),
                "fit",
                &format!("of {} nodes", nodes.len()),
                weights.len(),
            )?;
        }
        let bins = &bins(&edges);
        let observed = Measures::of(nodes, &edges.pairs, bins);
        let weights = nodes.by_slot([&fit.weights[0], &fit.weights[1]]);
        let drawn = nodes.with_graphs(&fit.kernel, &weights, |graph| {
            try_map(0..graphs as u64, |number| {
                let seed = key.child(number).stream().bits();
                let mut pairs = on_this_thread(|| graph(seed)?.edges(Part::WHOLE))?;
                pairs.iter_mut().for_each(|ids| *ids = nodes.pair(*ids));
                Ok(Measures::of(nodes, &pairs, bins))
            })
        })?;
        let tested = match self.degrees {
            true => with_same_degrees(
                &edges,
                &Evaluator::new(&fit.tested_kernel, self.index)?,
                graphs,
                key.child(u64::MAX),
            )?,
            false => drawn.iter().map(|one| one.values).collect(),
        };
        let check = |(at, measure): (usize, &'static str)| {
            let all: Vec<f64> = drawn.iter().map(|one| one.values[at]).collect();
            let tested: Vec<f64> = tested.iter().map(|values| values[at]).collect();
            let (observed, sd) = (observed.values[at], variance(&all).sqrt());
            Check {
                measure,
                observed,
                mean: mean(&all),
                sd,
                p: p_value(observed, &tested),
                tested_mean: mean(&tested),
            }
        };
        let histogram = |ends: &[f64], counts: fn(&Measures) -> &[f64]| {
            let of_bin = |bin: usize| {
                let all: Vec<f64> = drawn.iter().map(|one| counts(one)[bin]).collect();
                [quantile(&all, 0.025), mean(&all), quantile(&all, 0.975)]
            };
            Histogram {
                ends: ends.to_vec(),
                observed: counts(&observed).to_vec(),
                drawn: (0..ends.len()).map(of_bin).collect(),
            }
        };
        let (ones, mut pairs, mut nearer) = (vec![1.0; nodes.slots()], Vec::new(), 0.0);
        for end in &bins.lengths {
            let within = nodes.pairs_within(*end, &ones, 4096)?;
            pairs.push((within - std::mem::replace(&mut nearer, within)).max(0.0));
        }
        Ok(NullModel {
            graphs,
            checks: NAMES.into_iter().enumerate().map(check).collect(),
            lengths: histogram(&bins.lengths, |one| &one.lengths),
            pairs,
            degrees: histogram(&bins.degrees, |one| &one.degrees),
        })
    }
}

/// Bins whose ends grow by equal factors, and which hold the observed graph.
fn bins(edges: &Edges) -> Bins {
    let mut lengths: Vec<f64> =
        edges.pairs.iter().map(|pair| edges.nodes.distance(*pair)).collect();
    lengths.retain(|length| *length > 0.0);
    let longest = lengths.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let short = quantile(&lengths, 0.005).min(longest / 1.5);
    let end =
        |bin: usize| longest * libm::pow(short / longest, 1.0 - bin as f64 / LENGTH_BINS as f64);
    let highest = 3.0 * edges.degrees().into_iter().fold(5.0, f64::max);
    let degrees = std::iter::successors(Some(0.0f64), |end| Some((1.3 * end).floor() + 1.0));
    Bins {
        lengths: (0..=LENGTH_BINS + 1).map(end).collect(),
        degrees: degrees.take_while(|end| *end < highest).collect(),
    }
}

/// The measures of so many `graphs` with the observed degrees.
///
/// They are states of a Markov chain that passes through the observed graph at a random time. If
/// that graph is from the model, its rank among them is uniform, however slowly the chain mixes
/// (Besag and Clifford 1989).
fn with_same_degrees(
    edges: &Edges,
    kernel: &Evaluator,
    graphs: usize,
    key: Key,
) -> Result<Vec<[f64; 5]>> {
    progress::begin("drawing graphs with the same degrees", Some(graphs as u64));
    let (start, before) = (SwapChain::new(edges, kernel)?, key.below(graphs as u64 + 1));
    let halves = try_map([(0, before), (1, graphs as u64 - before)], |(half, count)| {
        let (mut chain, mut random) = (start.clone(), key.child(half).stream());
        let next = |_| {
            chain.sweep(&mut random)?;
            progress::advance(1);
            Ok(Measures::of(edges.nodes, &chain.pairs(), &Bins::default()).values)
        };
        (0..count).map(next).collect::<Result<Vec<_>>>()
    })?;
    Ok(halves.concat())
}

/// Twice the share of the `others` and the `observed` value itself that is on its rarer side.
fn p_value(observed: f64, others: &[f64]) -> f64 {
    // Equal graphs may differ in the rounding of their sums.
    let slack = 1e-11 * observed.abs();
    let above = others.iter().filter(|other| **other >= observed - slack).count();
    let below = others.iter().filter(|other| **other <= observed + slack).count();
    (2.0 * (above.min(below) + 1) as f64 / (others.len() + 1) as f64).min(1.0)
}

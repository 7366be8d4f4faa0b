//! A Markov chain over the graphs that have the very degrees of an observed one.
//!
//! Given the degrees, the weights drop out, and a graph's probability is in proportion to the product
//! of the kernel over its edges. A step proposes to turn the edges a-b and c-d into a-d and c-b, and
//! accepts by the Metropolis rule. The nodes a and c are mostly near each other, or few proposals
//! would be accepted. No step changes a degree, so each proposal is as likely as its way back.

use super::edges::Edges;
use super::nodes::Nodes;
use crate::Result;
use crate::graph::Edge;
use crate::kernel::Evaluator;
use crate::random::Stream;
use crate::sort::sort_by_number;
use crate::threads::checkpoint;

/// An edge as one of its nodes has it.
#[derive(Clone, Copy, Default)]
struct Arc {
    source: u32,
    target: u32,
    kernel: f64,
}

#[derive(Clone)]
pub(super) struct SwapChain<'a> {
    nodes: Nodes<'a>,
    kernel: &'a Evaluator,
    /// The arcs by their sources. An undirected edge has one in each direction.
    arcs: Vec<Arc>,
    starts: Vec<usize>,
}

impl<'a> SwapChain<'a> {
    pub(super) fn new(edges: &Edges<'a>, kernel: &'a Evaluator) -> Result<Self> {
        let nodes = edges.nodes;
        let mut chain = Self { nodes, kernel, arcs: Vec::new(), starts: Vec::new() };
        for &[source, target] in &edges.pairs {
            let arc = chain.arc(source, target)?;
            chain.arcs.push(arc);
            chain.arcs.extend((!nodes.directed).then_some(Arc {
                source: target,
                target: source,
                ..arc
            }));
        }
        sort_by_number(&mut chain.arcs, |arc| arc.source);
        let start = |node: u32| chain.arcs.partition_point(|arc| arc.source < node);
        chain.starts = (0..=nodes.len() as u32).map(start).collect();
        Ok(chain)
    }

    fn arc(&self, source: u32, target: u32) -> Result<Arc> {
        let places = self.nodes.places([source, target]);
        let kernel = self.kernel.of_pair(self.nodes.index.space(), places.each_ref())?;
        Ok(Arc { source, target, kernel: kernel.min(1e150) })
    }

    /// The number of the arc from a `source` to a `target`, if there is one.
    fn find(&self, source: u32, target: u32) -> Option<usize> {
        (self.starts[source as usize]..self.starts[source as usize + 1])
            .find(|at| self.arcs[*at].target == target)
    }

    /// Makes one proposal for each edge.
    pub(super) fn sweep(&mut self, random: &mut Stream) -> Result<()> {
        let count = self.arcs.len() as u64;
        for number in 0..count / if self.nodes.directed { 1 } else { 2 } {
            if number % (1 << 16) == 0 {
                checkpoint()?;
            }
            // Arcs that are near in this order have sources that are near in space.
            let first = random.below(count);
            let scales = count.ilog2() + 1;
            let scale = random.below(scales.into()).min(random.below(scales.into())) + 4;
            let second = (first + 1 + random.below(1 << scale)) % count;
            self.propose([first as usize, second as usize], random)?;
        }
        Ok(())
    }

    fn propose(&mut self, numbers: [usize; 2], random: &mut Stream) -> Result<()> {
        let old @ [one, other] = numbers.map(|number| self.arcs[number]);
        let ([a, b], [c, d]) = ([one.source, one.target], [other.source, other.target]);
        if a == c || b == d || a == d || c == b {
            return Ok(());
        }
        let new = [self.arc(a, d)?, self.arc(c, b)?];
        let ratio = (new[0].kernel / one.kernel) * (new[1].kernel / other.kernel);
        if random.uniform() < ratio && self.find(a, d).is_none() && self.find(c, b).is_none() {
            for side in 0..2 {
                self.arcs[numbers[side]] = new[side];
                let (before, after) = (old[side], new[1 - side]);
                if let Some(back) = (!self.nodes.directed)
                    .then(|| self.find(before.target, before.source))
                    .flatten()
                {
                    self.arcs[back] = Arc { source: after.target, target: after.source, ..after };
                }
            }
        }
        Ok(())
    }

    pub(super) fn pairs(&self) -> Vec<Edge> {
        let arcs = self.arcs.iter().filter(|arc| self.nodes.directed || arc.source < arc.target);
        arcs.map(|arc| [arc.source, arc.target]).collect()
    }
}

//! The paper's two queries.

use super::Quadtree;
use super::node::{Content, Entry, Node};
use super::plane::Polar;
use crate::engine::{DrawRequest, Engine, Hit, HitBuffer, Scratch, Sink, Source, UndecidedPair};
use crate::kernel::TableKey;
use crate::random::{Key, Stream};
use crate::simd::prefetch_all;
use crate::space::{Bins, Bounds, Place};
use crate::threads::checkpoint;
use crate::{Kernel, Result, Work};

/// How far rounding can move an angle. Cells are widened by this much.
const ANGLE_ROUNDING: f64 = 4e-15;

/// One of the paper's two ways to answer a query. Both draw from the same distribution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Treats a subtree with less than one expected candidate as a single leaf.
    #[default]
    Aggregated,
    /// Visits every leaf, as in the paper's Algorithm 1. It takes Θ(n) time.
    Baseline,
}

impl Quadtree {
    /// Draws the neighborhood of `point`, like [`Index::sample`](crate::Index::sample). A formula's
    /// `n` is the number of points that are in the tree now.
    ///
    /// # Errors
    ///
    /// If `point` is not in the tree's space, or the kernel is NaN or a function that increases.
    pub fn sample(&self, point: &[f64], kernel: &Kernel, seed: u64) -> Result<Vec<u32>> {
        Ok(self.sample_with(Algorithm::Aggregated, point, kernel, seed)?.0)
    }

    /// Draws the neighborhood of `point` by `algorithm`, and counts the cells and candidates that
    /// it examines.
    ///
    /// # Errors
    ///
    /// As for [`sample`](Self::sample).
    pub fn sample_with(
        &self,
        algorithm: Algorithm,
        point: &[f64],
        kernel: &Kernel,
        seed: u64,
    ) -> Result<(Vec<u32>, Work)> {
        let place = self.space.admit("point", point, 2)?;
        let reach = self.space.diameter(&self.bounds.join(Bounds::around([place])));
        let table = kernel.table(&self.space, TableKey::new(self.bins(), self.len(), 2, reach))?;
        let request = DrawRequest::new(&table);
        let source = Source::new(place, 1.0);
        let (mut found, mut ids) = (HitBuffer::default(), Vec::new());
        self.draw(
            algorithm,
            &request,
            &[source],
            Key::queries(seed, 0),
            &mut found,
            &mut |hits| {
                ids.extend(hits.iter().map(|hit| hit.target()));
                Ok(())
            },
        )?;
        Ok((ids, found.work))
    }

    fn bins(&self) -> Bins {
        self.plane.bins(self.root.cell.max_r)
    }

    fn draw(
        &self,
        algorithm: Algorithm,
        request: &DrawRequest,
        sources: &[Source],
        key: Key,
        found: &mut HitBuffer,
        sink: &mut Sink,
    ) -> Result<()> {
        for (number, source) in sources.iter().enumerate() {
            checkpoint()?;
            let (q, stream) = (self.plane.polar(&source.place), key.child(number as u64).stream());
            let hit = Hit::default();
            let picks = Vec::new();
            let mut query =
                Query { tree: self, algorithm, request, source, q, hit, stream, picks, found };
            for trial in 0..source.trials as u16 {
                query.hit = Hit::new(number, trial.into(), 0);
                query.get_probabilistic_neighborhood(&self.root)?;
                query.find_picks();
            }
            found.deliver(request.table, sink)?;
        }
        Ok(())
    }
}

/// The `k`th point of `node`, which became a candidate with probability `bound`.
struct Pick<'a> {
    node: &'a Node,
    k: usize,
    bound: f64,
}

impl<'a> Pick<'a> {
    /// The point, if the node is a leaf. Otherwise, descends one level by the sizes of the
    /// subtrees.
    fn maybe_get_kth_element(&mut self) -> Option<&'a Entry> {
        let children = match &self.node.content {
            Content::Leaf(entries) => return Some(&entries[self.k]),
            Content::Children(children) => children,
        };
        for child in children.iter() {
            self.node = child;
            if self.k < child.cell.size {
                break;
            }
            self.k -= child.cell.size;
        }
        match &self.node.content {
            Content::Leaf(entries) => prefetch_all(&entries[self.k]),
            Content::Children(children) => prefetch_all(&**children),
        }
        None
    }
}

/// One query on its way through the tree.
struct Query<'a> {
    tree: &'a Quadtree,
    algorithm: Algorithm,
    request: &'a DrawRequest<'a>,
    source: &'a Source,
    q: Polar,
    /// The source and trial that hits are credited to.
    hit: Hit,
    stream: Stream,
    picks: Vec<Pick<'a>>,
    found: &'a mut HitBuffer,
}

impl<'a> Query<'a> {
    /// Algorithm 1, with the changes for subtree aggregation.
    fn get_probabilistic_neighborhood(&mut self, node: &'a Node) -> Result<()> {
        self.found.work.cells += 1;
        let (bound, size) = (self.upper_bound(node)?, node.cell.size as f64);
        if let Content::Children(children) = &node.content
            && (self.algorithm == Algorithm::Baseline || size * bound >= 1.0)
        {
            return children
                .iter()
                .try_for_each(|child| self.get_probabilistic_neighborhood(child));
        }
        // A leaf, or a virtual one: each point is a candidate with probability `bound`.
        let mut k = self.skip(bound, size);
        while k < size {
            self.picks.push(Pick { node, k: k as usize, bound });
            k += 1.0 + self.skip(bound, size - k - 1.0);
        }
        Ok(())
    }

    /// A probability that no point in `node` exceeds: the kernel at the distance of its cell.
    fn upper_bound(&self, node: &Node) -> Result<f64> {
        let (plane, table) = (self.tree.plane, self.request.table);
        let rounding = plane.rounding(self.q.r + node.cell.max_r);
        let distance = (node.cell.infimum(plane, self.q, ANGLE_ROUNDING) - rounding).max(0.0);
        let weight = self.source.weight * if self.request.weighted { node.heaviest } else { 1.0 };
        Ok(table.probability(weight, table.ceiling(table.key.bins.of(distance))?.into()))
    }

    /// The number of points before the next candidate, after Batagelj and Brandes (2005), or at
    /// least the number that are `left`.
    fn skip(&mut self, bound: f64, left: f64) -> f64 {
        let uniform = self.stream.uniform();
        match bound {
            // By Bernoulli's inequality the skip is past the end, so most cells take no logarithm.
            _ if uniform >= left * bound => left,
            1.0 => 0.0,
            _ => libm::floor(libm::log1p(-uniform) / libm::log1p(-bound)),
        }
    }

    /// Finds the point of each pick. All descend together, so that their reads from memory overlap.
    fn find_picks(&mut self) {
        let mut picks = std::mem::take(&mut self.picks);
        while !picks.is_empty() {
            picks.retain_mut(|pick| match pick.maybe_get_kth_element() {
                Some(entry) => {
                    self.consider(entry, pick.bound);
                    false
                }
                None => true,
            });
        }
        self.picks = picks;
    }

    /// Queues a candidate, to be accepted with probability f(distance) / `bound`.
    fn consider(&mut self, entry: &Entry, bound: f64) {
        self.found.work.candidates += 1;
        if self.request.wants(self.source, entry.id) {
            let places = [&self.source.place, &self.tree.space.embed(&entry.point)];
            self.found.defer(
                self.request.table,
                places,
                UndecidedPair {
                    hit: self.hit.with_target(entry.id),
                    weight: self.source.weight
                        * if self.request.weighted { entry.weight } else { 1.0 },
                    bound,
                    uniform: self.stream.uniform(),
                },
            );
        }
    }
}

/// A quadtree from which nothing has been removed, as an engine. Its positions are its ids.
pub(crate) struct Searcher(pub(crate) Quadtree, pub(crate) Algorithm);

impl Engine for Searcher {
    fn bins(&self) -> Bins {
        self.0.bins()
    }

    fn entry(&self, position: usize) -> (Place, u32) {
        (self.0.space.embed(&self.0.points[position].unwrap_or_default()), position as u32)
    }

    fn weight(&self, position: usize) -> f64 {
        self.0.weight(position as u32)
    }

    fn bytes(&self) -> usize {
        let Quadtree { root, points, weights, .. } = &self.0;
        let mut bytes = size_of_val(&**points) + weights.as_deref().map_or(0, size_of_val);
        root.visit(&mut |_| bytes += size_of::<Node>());
        bytes + root.cell.size * size_of::<Entry>()
    }

    fn draw(
        &self,
        request: &DrawRequest,
        sources: &[Source],
        key: Key,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Result<()> {
        self.0.draw(self.1, request, sources, key, &mut scratch.found, sink)
    }
}

//! Expected numbers of neighbors.

use super::{Index, Method, PairSum, Sources};
use crate::error::require;
use crate::space::Place;
use crate::sum::{COMPARED, Estimate, Response, Target, Tolerance, solve};
use crate::{Error, Kernel, Points, Result};

impl Index {
    /// The expected number of neighbors of each of `queries`: the sum of the probabilities of all
    /// points. It draws nothing. The queries' weights, if any, are source weights.
    ///
    /// The relative error of each sum is at most `tolerance`, apart from the rounding of double
    /// precision. A kernel that only has steps is counted exactly.
    ///
    /// ```
    /// # use nearish::{Index, Points, Space};
    /// let row = Points::new(Space::Euclidean, [[0.0], [1.0], [2.0], [9.0]])?;
    /// let counts = Index::new(&row)?.expected(&row, &"step(1)".parse()?, 1e-3)?;
    /// assert_eq!(counts, [2.0, 3.0, 2.0, 1.0]);
    /// # Ok::<(), nearish::Error>(())
    /// ```
    ///
    /// # Runtime
    ///
    /// For a formula, a sum takes time in proportion to log n, and nearby queries share most of
    /// that work. For a function, in the hyperbolic plane, and with directions in three dimensions,
    /// it looks at most of the points that add more than the tolerance. The worst case is O(n).
    ///
    /// # Errors
    ///
    /// As for [`sample_many`](Self::sample_many), and unless `tolerance` is from 0 to below 1.
    pub fn expected(&self, queries: &Points, kernel: &Kernel, tolerance: f64) -> Result<Vec<f64>> {
        self.expected_without(queries, None, kernel, tolerance)
    }

    /// The same, without the point whose id each query has in `excluded`.
    pub(super) fn expected_without(
        &self,
        queries: &Points,
        excluded: Option<&[u32]>,
        kernel: &Kernel,
        tolerance: f64,
    ) -> Result<Vec<f64>> {
        let sources = match excluded {
            Some(excluded) => Sources::excluding(self, queries, excluded)?,
            None => Sources::outside(self, "queries", queries)?,
        };
        self.sum_for_each(&sources, kernel, &Response::single(kernel.link()), tolerance)
    }

    /// The sum of the `response` to all points, for each of the `sources` by its id.
    pub(crate) fn sum_for_each(
        &self,
        sources: &Sources,
        kernel: &Kernel,
        response: &Response,
        tolerance: f64,
    ) -> Result<Vec<f64>> {
        require((0.0..1.0).contains(&tolerance), "tolerance", "from 0 to below 1", tolerance)?;
        self.with_tree(|index| {
            let sum = PairSum::of(index, sources, response, None);
            let tolerance = if kernel.is_stepped() { 0.0 } else { tolerance };
            sum.each(kernel, tolerance)
        })
    }

    /// The `kernel` with the `c` at which the mean of those sums is `value`. An error calls that
    /// mean the `quantity`, and names the argument `name`.
    pub(crate) fn solve(
        &self,
        sources: &Sources,
        kernel: &Kernel,
        response: &Response,
        (name, quantity, value): (&'static str, &'static str, f64),
    ) -> Result<Kernel> {
        if !kernel.has_c() {
            let problem = "it sets the unknown c, and the kernel has none; write a formula such as \
                'c*power(2,3)' or 'step(c)'";
            return Err(Error::parameter(name, problem));
        }
        self.with_tree(|index| {
            let sum = PairSum::of(index, sources, response, None);
            let mean = &|c: f64, count: usize, tolerance: f64| {
                // A coarse sum of a step function would differ from the exact one by more than the
                // solver can allow for.
                let is_exact =
                    kernel.is_stepped() && (count == sources.len(index) || tolerance <= COMPARED);
                let is_fine = tolerance < 0.01;
                // Only the mean matters, so a source with a small sum may have a larger share of
                // error.
                let tolerance = match is_exact {
                    true => Tolerance { relative: 0.0, absolute: 0.0 },
                    false => {
                        Tolerance { relative: 0.7 * tolerance, absolute: 0.3 * tolerance * value }
                    }
                };
                let (total, count) = match count == sources.len(index) && is_fine {
                    true => (sum.sampled_total(&kernel.with_c(c), tolerance)?, count),
                    false => sum.of_sample(&kernel.with_c(c), count, tolerance)?,
                };
                Ok(Estimate {
                    value: total.value / count as f64,
                    error: total.error / count as f64,
                })
            };
            let target = Target { name, quantity, value, sources: sources.len(index), mean };
            solve(&target).map(|c| kernel.with_c(c))
        })
    }

    /// Calls `work` with this index. If it is the paper's quadtree, a tree of the same points is
    /// built and used instead.
    pub(super) fn with_tree<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        if !matches!(self.method, Method::Quadtree | Method::Baseline) {
            return work(self);
        }
        let (mut rows, mut weights) = (vec![Place::default(); self.len], vec![0.0; self.len]);
        for position in 0..self.len {
            let (place, id) = self.engine.entry(position);
            (rows[id as usize], weights[id as usize]) = (place, self.engine.weight(position));
        }
        let flat = rows.iter().flat_map(|place| &place[..self.dimension]).copied().collect();
        work(&Self::new(
            &Points::from_flat(self.space.clone(), self.dimension, flat)?.with_weights(weights)?,
        )?)
    }
}

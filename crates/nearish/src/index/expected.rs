//! Expected numbers of neighbors.

use super::{Index, Method, Sources};
use crate::engine::{Scratch, Source};
use crate::error::require;
use crate::kernel::KernelApproximation;
use crate::pipeline::{Emit, ordered};
use crate::space::Place;
use crate::sum::{COMPARED, Estimate, Pending, Response, Summand, Target, solve};
use crate::{Error, Kernel, Points, Result, progress};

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
    /// For a formula, a sum takes time in proportion to log n, and to `tolerance` to the power of
    /// -1/4 for each dimension. For a function, and in the hyperbolic plane, it looks at most of the
    /// points that add more than the tolerance. The worst case is O(n).
    ///
    /// # Errors
    ///
    /// As for [`sample_many`](Self::sample_many), and unless `tolerance` is from 0 to below 1.
    pub fn expected(&self, queries: &Points, kernel: &Kernel, tolerance: f64) -> Result<Vec<f64>> {
        let sources = Sources::outside(self, "queries", queries)?;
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
            let mut sums = vec![0.0; sources.len(index)];
            let found = index.sums(sources, sums.len(), kernel, response, tolerance)?;
            for (turn, sum) in found.into_iter().enumerate() {
                sums[sources.get(index, turn).1 as usize] = sum.value;
            }
            Ok(sums)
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
            let mean = &|c: f64, count: usize, tolerance: f64| {
                let sums = index.sums(sources, count, &kernel.with_c(c), response, tolerance)?;
                let total = sums.into_iter().fold(Estimate::default(), |total, sum| total + sum);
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
    fn with_tree<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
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

    /// The sums for `count` of the `sources`, which are spread evenly over their order.
    fn sums(
        &self,
        sources: &Sources,
        count: usize,
        kernel: &Kernel,
        response: &Response,
        tolerance: f64,
    ) -> Result<Vec<Estimate>> {
        let approximation = KernelApproximation::new(self.table(kernel, sources.bounds())?);
        // A coarse sum of a step function would differ from the exact one by more than the solver
        // can allow for.
        let is_exact =
            approximation.is_stepped() && (count == sources.len(self) || tolerance <= COMPARED);
        let summand =
            Summand { approximation, response, tolerance: if is_exact { 0.0 } else { tolerance } };
        let sum_function = self.engine.sum_function(&summand);
        let sum = |scratch: &mut Scratch, number: usize| {
            let turn = (2 * number + 1) * sources.len(self) / (2 * count);
            match (sources.get(self, turn).0, &sum_function) {
                (source, _) if source.weight == 0.0 || self.is_empty() => Ok(Estimate::default()),
                (source, Some(sum_function)) => sum_function(&source, scratch),
                (source, None) => self.sum_over_all(&summand, &source),
            }
        };
        let (size, mut all) = ((count / 64).clamp(1, 256), Vec::with_capacity(count));
        let task = |scratch: &mut Scratch, task: usize, emit: &mut Emit<'_, Vec<Estimate>>| {
            let numbers = task * size..count.min((task + 1) * size);
            emit(numbers.map(|number| sum(scratch, number)).collect::<Result<_>>()?)
        };
        progress::begin("summing", Some(count as u64));
        ordered(count.div_ceil(size), task, |sums| {
            progress::advance(sums.len() as u64);
            all.extend(sums);
            Ok::<(), Error>(())
        })?;
        Ok(all)
    }

    fn sum_over_all(&self, summand: &Summand, source: &Source) -> Result<Estimate> {
        let (mut pending, mut sum) = (Pending::default(), 0.0);
        for position in (0..self.len).filter(|position| *position as u32 != source.own) {
            let places = [&source.place, &self.place(position)];
            sum += pending.add(places, source.weight * self.engine.weight(position), summand)?;
        }
        crate::threads::checkpoint()?;
        Ok(Estimate { value: sum + pending.sum(summand)?, error: 0.0 })
    }
}

//! The total of all sums, from coarse sums for all sources and fine sums for a sample of them.

use super::pair_sum::Groups;
use super::{Method, PairSum};
use crate::engine::Source;
use crate::sum::{Correction, Estimate, Summer, Tolerance};
use crate::{Kernel, Result};

/// For fewer sources than this, a sample saves nothing.
const FEWEST_SOURCES: usize = 1 << 13;
/// A sample aims at one source in this many, and at no more than the second number.
const STRIDE: usize = 20;
const LARGEST_SAMPLE: usize = 3000;
/// A sample of m sources can narrow the error of the coarse sums by about m divided by this.
const DRAWS_PER_FACTOR: f64 = 70.0;
/// A sample grows by a third of its planned size at a time, at most this many times.
const MOST_BATCHES: usize = 12;

impl PairSum<'_> {
    /// The total of all sums, with an error of at most the total of their `tolerance`. Among many
    /// sources, that bound fails with a chance of at most 10⁻⁹.
    pub(crate) fn sampled_total(&self, kernel: &Kernel, tolerance: Tolerance) -> Result<Estimate> {
        let [len, _] = self.counts();
        let is_worthwhile = len >= FEWEST_SOURCES
            && tolerance.relative > 0.0
            && self.index.method != Method::Pairwise;
        match is_worthwhile.then(|| self.corrected_total(kernel, tolerance)).transpose()? {
            Some(Some(total)) => Ok(total),
            _ => Ok(self.of_sample(kernel, len, tolerance)?.0),
        }
    }

    /// The same, or `None` if a sample of a reasonable size does not narrow the error enough.
    fn corrected_total(&self, kernel: &Kernel, tolerance: Tolerance) -> Result<Option<Estimate>> {
        let [len, _] = self.counts();
        let size = (len / STRIDE).min(LARGEST_SAMPLE);
        let loose = tolerance.times(size as f64 / DRAWS_PER_FACTOR);
        let mut coarse = Vec::with_capacity(len);
        let all = Groups { count: self.group_count(), turns: &|number| self.group(number) };
        self.sums(kernel, all, loose, &mut |_, sum| coarse.push(sum))?;

        let mut correction = Correction::new(coarse);
        let coarse = correction.coarse_total();
        let allowed = tolerance.relative * (coarse.value - coarse.error).max(0.0)
            + tolerance.absolute * len as f64;
        if coarse.error <= allowed {
            return Ok(Some(coarse));
        }
        // The fine sums may take a third of the allowed error, and chance the rest.
        let share = allowed / 3.0 / coarse.error;
        for _ in (0..MOST_BATCHES).filter(|_| share > 0.0) {
            let drawn: Vec<_> = (0..size / 3).map(|_| correction.draw()).collect();
            let turns = &|number: usize| drawn[number].turn..drawn[number].turn + 1;
            let fine = |summer: &mut Summer, number: usize, source: &[Source]| {
                let own = Tolerance { absolute: drawn[number].error, ..loose };
                Ok(summer.sum(source, own.times(share / 2.0))?[0])
            };
            let (order, groups) = (self.order(kernel, loose), Groups { count: drawn.len(), turns });
            let add = &mut |number: usize, sum| correction.add(drawn[number].turn, sum);
            self.run(kernel, order, groups, &fine, add)?;
            if correction.total().error <= allowed {
                return Ok(Some(correction.total()));
            }
        }
        Ok(None)
    }
}

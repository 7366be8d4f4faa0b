//! The chance that a pair is linked at all, in one trial or over many steps.

use super::Estimate;
use crate::kernel::Link;
use crate::simd::higher;

/// The number of terms in the series for small x, with the first one that is left out.
const TERMS: usize = 7;

/// Consecutive steps in which x is multiplied by the same factor.
#[derive(Clone, Copy)]
struct Exposure {
    factor: f64,
    steps: f64,
    /// The chance that the first of them takes place.
    chance: f64,
    /// The chance that one of them is followed by the next.
    persistence: f64,
}

/// The chance G(x) of a link in any of some steps, for x = a b K(d).
///
/// It rises from G(0) = 0, and is concave. Its power series has alternating signs, and the partial
/// sums lie above and below it in turn. For the capped link those are Bonferroni's inequalities,
/// and for the others 1 - G is completely monotone.
pub(crate) struct Response {
    link: Link,
    exposures: Vec<Exposure>,
    /// The sizes of the coefficients of x, x², and so on.
    terms: [f64; TERMS],
    /// The largest x for which the series is valid and accurate enough.
    limit: f64,
}

impl Response {
    /// For one trial.
    pub(crate) fn single(link: Link) -> Self {
        Self::new(link, [[1.0, 1.0]])
    }

    /// For several `steps`. Each has a factor on x and a chance of taking place, and those chances
    /// never rise.
    pub(crate) fn new(link: Link, steps: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let (mut exposures, mut terms) = (Vec::<Exposure>::new(), [0.0; TERMS]);
        // The series of the chance to escape all steps so far, in -x.
        let (mut escape, mut previous) = ([0.0; TERMS + 1], 1.0);
        escape[0] = 1.0;
        let link_terms: [f64; TERMS + 1] = std::array::from_fn(|k| link.escape_term(k));
        for [factor, chance] in steps {
            for k in (1..=TERMS).rev() {
                let gain = (1..=k)
                    .rev()
                    .fold(0.0, |sum, j| (sum + link_terms[j] * escape[k - j]) * factor);
                (escape[k], terms[k - 1]) = (escape[k] + gain, terms[k - 1] + chance * gain);
            }
            let persistence = chance / std::mem::replace(&mut previous, chance);
            match exposures.last_mut().filter(|last| last.factor == factor) {
                Some(last)
                    if last.steps == 1.0 || (last.persistence - persistence).abs() < 1e-15 =>
                {
                    (last.steps, last.persistence) = (last.steps + 1.0, persistence);
                }
                _ => exposures.push(Exposure { factor, steps: 1.0, chance, persistence: 1.0 }),
            }
        }
        let steepest = exposures.iter().fold(terms[0], |most, next| most.max(next.factor));
        let limit = if terms.iter().all(|term| term.is_finite()) { 1.0 / steepest } else { -1.0 };
        Self { link, exposures, terms, limit: limit.min(1e40) }
    }

    /// G for the product of two weights and a value of the kernel.
    #[inline]
    pub(crate) fn at(&self, weight: f64, value: f64) -> f64 {
        let (mut sum, mut escape) = (0.0, 1.0);
        for &Exposure { factor, steps, chance, persistence } in &self.exposures {
            let p = self.link.probability(weight * factor, value);
            if steps == 1.0 || p == 0.0 {
                (sum, escape) = (sum + chance * escape * p, escape * (1.0 - p));
            } else {
                // A geometric series, in a form that keeps the digits of a small p.
                let (missed, ended) = (libm::log1p(-p), libm::log(persistence));
                let trials = libm::expm1(steps * (missed + ended)) / libm::expm1(missed + ended);
                (sum, escape) =
                    (sum + chance * escape * p * trials, escape * libm::exp(steps * missed));
            }
            if chance * escape <= sum * f64::EPSILON {
                break;
            }
        }
        sum
    }

    #[inline(always)]
    pub(crate) fn is_small(&self, x: f64) -> bool {
        x <= self.limit
    }

    /// G at a small `x`.
    #[inline(always)]
    pub(crate) fn of_one(&self, x: Estimate) -> Estimate {
        let (at, square) = (x.value, x.value * x.value);
        let value = self.terms[..TERMS - 1].iter().rev().fold(0.0, |sum, term| at * (term - sum));
        let rest = self.terms[TERMS - 1] * square * square * square * at / 2.0;
        Estimate { value: value + rest, error: self.terms[0] * x.error + rest }
    }

    /// The sum of G over some small x, from their `sum`, bounds on the sums of their `squares` and
    /// `cubes`, and the `most` that one of them can be.
    #[inline(always)]
    pub(crate) fn of_small(
        &self,
        sum: Estimate,
        [squares, cubes]: [[f64; 2]; 2],
        most: f64,
    ) -> Estimate {
        let [first, second, third, fourth, ..] = self.terms;
        let low = higher(third - fourth * most, 0.0) * cubes[0] - second * squares[1];
        Estimate { value: first * sum.value, error: first * sum.error }
            + Estimate::between(low, third * cubes[1] - second * squares[0])
    }
}

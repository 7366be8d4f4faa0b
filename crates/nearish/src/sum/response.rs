//! What is summed for a pair, as a function of x = a b K(d).

use super::Estimate;
use crate::kernel::Link;
use crate::simd::{higher, lower};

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

/// A function G that rises from G(0) = 0. Mostly it is the chance of a link in any of some steps.
///
/// That chance is concave. Its power series has alternating signs, and the partial sums lie above
/// and below it in turn. For the capped link those are Bonferroni's inequalities, and for the
/// others 1 - G is completely monotone.
pub(crate) struct Response {
    link: Link,
    exposures: Vec<Exposure>,
    form: Form,
    /// An escape counts any higher x as this.
    ceiling: f64,
    /// The coefficients of x, x², and so on.
    pub(super) terms: [f64; TERMS],
    /// For single precision: the inverse of the limit, and the next five terms as shares of the
    /// first, at that limit.
    pub(super) relative_terms: [f32; 6],
    /// The largest x for which the series is valid and accurate enough.
    pub(super) limit: f64,
    /// Up to the limit, the series is off by at most this times its first omitted term. The slope
    /// of G is at most this times its first coefficient.
    pub(super) slack: f64,
}

/// The forms of G that have formulas of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// min(1, x)
    Capped,
    /// x/(1 + x)
    Odds,
    /// Any other chance.
    Chance,
    /// -ln(1 - p) for the probability p of one trial.
    Escape,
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
        let form = match (link, &exposures[..]) {
            (Link::Capped, [Exposure { factor: 1.0, steps: 1.0, chance: 1.0, .. }]) => Form::Capped,
            (Link::Odds, [Exposure { factor: 1.0, steps: 1.0, chance: 1.0, .. }]) => Form::Odds,
            _ => Form::Chance,
        };
        terms.iter_mut().skip(1).step_by(2).for_each(|term| *term = -*term);
        let limit = limit.min(1e40);
        Self {
            link,
            exposures,
            form,
            ceiling: f64::INFINITY,
            terms,
            relative_terms: relative(&terms, limit),
            limit,
            slack: 1.0,
        }
    }

    /// -ln(1 - p), which a likelihood loses for each pair that is not linked. For the capped link it is
    /// convex, and infinite from x = 1 on.
    pub(crate) fn escape(link: Link) -> Self {
        Self::escape_up_to(link, f64::INFINITY)
    }

    /// The same, with any x above a `ceiling` counted as that.
    pub(crate) fn escape_up_to(link: Link, ceiling: f64) -> Self {
        let (ratio, limit, slack) = match link {
            Link::Hazard => (0.0, 1e40, 1.0),
            Link::Odds => (-1.0, 1.0, 1.0),
            _ => (1.0, 0.5, 2.0),
        };
        let limit = ceiling.min(limit);
        let terms =
            std::array::from_fn(|k| (0..k).map(|_| ratio).product::<f64>() / (k + 1) as f64);
        Self {
            link,
            exposures: Vec::new(),
            form: Form::Escape,
            ceiling,
            terms,
            relative_terms: relative(&terms, limit),
            limit,
            slack,
        }
    }

    pub(super) fn form(&self) -> Form {
        self.form
    }

    /// Whether G is concave. Its relative error is then no larger than that of x.
    pub(super) fn is_concave(&self) -> bool {
        self.terms[1] <= 0.0
    }

    /// Whether G is x times a constant, up to the limit.
    pub(crate) fn is_linear(&self) -> bool {
        self.terms[1] == 0.0
    }

    /// G for the product of two weights and a value of the kernel.
    #[inline]
    pub(crate) fn at(&self, weight: f64, value: f64) -> f64 {
        if self.form == Form::Escape {
            return if weight <= 0.0 {
                0.0
            } else {
                self.link.escape(lower(weight * value, self.ceiling))
            };
        }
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

    /// The same with a relative error of at most `allowed`. For most pairs the series suffices,
    /// which is far cheaper.
    #[inline]
    pub(super) fn within(&self, weight: f64, value: f64, allowed: f64) -> Estimate {
        match self.quickly(self.form, weight * value, 0.0) {
            [value, error] if error <= allowed * value => Estimate { value, error },
            _ => Estimate { value: self.at(weight, value), error: 0.0 },
        }
    }

    /// G and its error, at an `x` that may be off by `error`. `form` must be this one's. The error
    /// is infinite where the series does not hold.
    #[inline(always)]
    pub(super) fn quickly(&self, form: Form, x: f64, error: f64) -> [f64; 2] {
        match form {
            Form::Capped => [lower(x, 1.0), if x - error >= 1.0 { 0.0 } else { error }],
            Form::Odds => {
                let share = 1.0 / (1.0 + x);
                [x * share, error * share]
            }
            _ => {
                let ([a, b, c, d, e, f, g], square) = (self.terms, x * x);
                let value = x * ((a + b * x) + square * ((c + d * x) + square * (e + f * x)));
                let rest = g.abs() * (square * square) * (square * x);
                let error = if x + error <= self.limit {
                    self.slack * (a * error + rest)
                } else {
                    f64::INFINITY
                };
                [higher(value, 0.0), error]
            }
        }
    }
}

fn relative(terms: &[f64; TERMS], limit: f64) -> [f32; 6] {
    let share = |k: usize| (0..k).fold(terms[k] / terms[0], |share, _| share * limit);
    match terms[1] == 0.0 {
        true => [0.0; 6],
        false => std::array::from_fn(|k| if k == 0 { 1.0 / limit } else { share(k) } as f32),
    }
}

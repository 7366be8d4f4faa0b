//! Inference on models whose answers are known.

use super::optimizer::Objective;
use super::{Inference, Likelihood, Need, Prior, Settings, infer};
use crate::{Error, Result};

#[derive(Clone)]
struct Plain(fn(&[f64]) -> f64);

impl Likelihood for Plain {
    type Hidden = ();

    fn at(&mut self, values: &[f64], _: Need) -> Result<f64> {
        Ok(self.0(values))
    }

    fn explain(&mut self, _: &[f64]) -> Error {
        Error::parameter("data", "are impossible")
    }

    fn record(&mut self, _: &[f64]) -> Result<()> {
        Ok(())
    }
}

fn fit(model: fn(&[f64]) -> f64, priors: &[&str], draws: usize) -> Result<Inference> {
    let estimate = ["a", "b"]
        .iter()
        .zip(priors)
        .map(|(name, prior)| (name.to_string(), prior.parse().unwrap()));
    let settings = Settings { estimate: estimate.collect(), draws, ..Settings::default() };
    infer(Plain(model), &settings).map(|inferred| inferred.inference)
}

#[test]
fn without_data_the_draws_follow_each_prior() {
    for text in [
        "uniform(-1, 3)",
        "loguniform(1e-5, 1)",
        "normal(3, 2)",
        "lognormal(1, 0.5)",
        "gamma(2, 3)",
        "gamma(6, 1)",
    ] {
        let (inference, prior) =
            (fit(|_| 0.0, &[text], 20_000).unwrap(), text.parse::<Prior>().unwrap());
        assert_eq!(prior.to_string(), text);
        let estimate = &inference.estimates[0];
        for (value, share) in estimate.quantiles.into_iter().zip([0.025, 0.5, 0.975]) {
            let error = (share * (1.0 - share) / estimate.ess).sqrt();
            assert!((prior.share_below(value) - share).abs() < 5.0 * error, "{estimate:?}");
        }
        assert!(
            matches!(&inference.warnings[..], [only] if only.contains("hardly inform a")),
            "{inference:?}"
        );
    }
}

#[test]
fn a_normal_likelihood_gives_its_mean_and_its_errors() {
    // The standard deviations are 0.01 and 50, and the correlation is 0.9.
    let model = |x: &[f64]| {
        let (a, b) = ((x[0] - 0.3) / 0.01, (x[1] - 2000.0) / 50.0);
        7.0 - (a * a - 1.8 * a * b + b * b) / (2.0 * 0.19)
    };
    let inference = fit(model, &["uniform(0, 100)", "uniform(-1e5, 1e5)"], 4000).unwrap();
    assert!(
        (inference.maximum.unwrap() - 7.0).abs() < 1e-6 && inference.warnings.is_empty(),
        "{:?}",
        inference.warnings
    );
    for (estimate, [mean, sd]) in inference.estimates.iter().zip([[0.3, 0.01], [2000.0, 50.0]]) {
        assert!(
            (estimate.mle - mean).abs() < 2e-3 * sd && (estimate.se / sd - 1.0).abs() < 1e-3,
            "{estimate:?}"
        );
        assert!((estimate.mean - mean).abs() < 4.0 * sd / estimate.ess.sqrt(), "{estimate:?}");
        assert!((estimate.sd / sd - 1.0).abs() < 0.07 && estimate.rhat <= 1.01, "{estimate:?}");
    }
}

#[test]
fn a_fit_that_should_not_be_trusted_says_so() {
    let warns = |model, draws, words: &str| {
        let warnings = fit(model, &["uniform(0, 1)", "uniform(0, 1)"], draws).unwrap().warnings;
        assert!(warnings.iter().any(|text| text.contains(words)), "{words}: {warnings:?}");
    };
    for draws in [0, 1000] {
        warns(|x| -1e4 * (x[0] + x[1] - 1.0) * (x[0] + x[1] - 1.0), draws, "cannot tell a from b");
        warns(|x| 30.0 * x[0] - 30.0 * x[1], draws, "a presses against the upper bound");
        warns(|x| 30.0 * x[0] - 30.0 * x[1], draws, "b presses against the lower bound");
        warns(|x| -99.0 * (x[0] - 0.5) * (x[0] - 0.5), draws, "hardly inform b");
    }
    warns(|x| if x[0] < 0.6 { 99.0 * x[0] } else { f64::NEG_INFINITY }, 0, "has not converged");
    warns(
        |x| {
            -1e10
                * (libm::hypot(x[0] - 0.5, x[1] - 0.5) - 0.3)
                * (libm::hypot(x[0] - 0.5, x[1] - 0.5) - 0.3)
        },
        1000,
        "have not mixed",
    );
    assert!(fit(|_| f64::NEG_INFINITY, &["normal(0, 1)"], 10).is_err());
}

#[test]
fn a_correction_may_lower_the_approximate_model() {
    // The approximation peaks at 0. The exact model peaks 40 standard errors away, at 0.4.
    let (model, priors) = (&mut Plain(|x| -5e3 * x[0] * x[0]), &[Prior::Normal(0.0, 1.0)]);
    let mut objective = Objective { model, priors, with_prior: false };
    let mut peak = objective.climb(vec![0.1], Need::FULL).unwrap();
    peak.position = vec![0.395];
    let gain = objective.correct(&mut peak, 1.0, &mut |_, x| Ok(4e3 * x[0])).unwrap();
    assert!(gain.is_some() && (peak.position[0] - 0.4).abs() < 1e-5, "{peak:?}");
}

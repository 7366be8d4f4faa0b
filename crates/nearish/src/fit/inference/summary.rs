//! The estimates of a fit, and the reasons not to trust them.

use super::chains::{FEWEST_EFFECTIVE, HIGHEST_RHAT};
use super::diagnostics::{ess, mean, normal_scores, quantile, rhat, variance};
use super::matrix::{Cholesky, Matrix, dot, shifted};
use super::optimizer::Peak;
use super::{Inference, Prior, Settings};

/// A position beyond this is within a thousandth of its prior's range from a bound.
const AT_BOUND: f64 = 7.0;
/// Two parameters whose draws have a higher rank correlation cannot be told apart.
const HIGHEST_CORRELATION: f64 = 0.98;

/// What the data say of one parameter. What a fit does not give is NaN.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The parameter's name.
    pub name: String,
    /// Its prior.
    pub prior: Prior,
    /// The mean of its posterior.
    pub mean: f64,
    /// The standard deviation of its posterior.
    pub sd: f64,
    /// The quantiles of its posterior for 2.5%, 50% and 97.5%.
    pub quantiles: [f64; 3],
    /// The rank-normalized split R̂ of its chains.
    pub rhat: f64,
    /// The bulk effective sample size of its chains.
    pub ess: f64,
    /// Its value at the maximum of the likelihood.
    pub mle: f64,
    /// The standard error of that, from the observed information.
    pub se: f64,
}

/// The covariance of the positions at a `peak`. A parameter at its bound counts as fixed there.
fn covariance(peak: &Peak, priors: &[Prior]) -> Option<Matrix> {
    let mut information = peak.information.clone();
    for axis in (0..priors.len()).filter(|axis| is_at_bound(priors[*axis], peak.position[*axis])) {
        information[axis][axis] = 1e30;
    }
    Cholesky::of(&information).map(|factor| factor.inverse())
}

fn is_at_bound(prior: Prior, position: f64) -> bool {
    prior.bounds().is_some() && position.abs() > AT_BOUND
}

/// The summary of a `peak` and of the `draws` of each parameter in each chain. It has no draws yet.
pub(super) fn summarize(
    settings: &Settings,
    peak: Option<&Peak>,
    draws: &[Vec<Vec<f64>>],
    iterations: u64,
) -> Inference {
    let priors = settings.priors();
    let covariance = peak.and_then(|peak| covariance(peak, &priors));
    let estimate = |(axis, (name, prior)): (usize, &(String, Prior))| {
        let (chains, position) =
            (draws.get(axis), peak.map_or(f64::NAN, |peak| peak.position[axis]));
        let all = chains.map_or(Vec::new(), |chains| chains.concat());
        let covariance = covariance.as_ref().filter(|_| !is_at_bound(*prior, position));
        Estimate {
            name: name.clone(),
            prior: *prior,
            mean: mean(&all),
            sd: chains.map_or(f64::NAN, |_| variance(&all).sqrt()),
            quantiles: [0.025, 0.5, 0.975].map(|share| quantile(&all, share)),
            rhat: chains.map_or(f64::NAN, |chains| rhat(chains)),
            ess: chains.map_or(f64::NAN, |chains| ess(chains)),
            mle: if position.is_nan() { position } else { prior.value(position) },
            se: covariance.map_or(f64::NAN, |all| prior.slope(position) * all[axis][axis].sqrt()),
        }
    };
    let estimates: Vec<Estimate> = settings.estimate.iter().enumerate().map(estimate).collect();
    let mut warnings = Vec::new();
    if peak.is_some_and(|peak| !peak.has_converged) {
        warnings.push("the search for the maximum has not converged, so mle and se may be wrong. That is usual if a parameter moves a step in the kernel; rely on the draws then".to_owned());
    }
    match peak.filter(|_| draws.is_empty()) {
        Some(peak) => warnings.extend(doubts_of_peak(&estimates, peak)),
        None => warnings.extend(doubts_of_draws(&estimates, draws)),
    }
    Inference {
        estimates,
        draws: Vec::new(),
        maximum: peak.map(|peak| peak.height),
        iterations,
        warnings,
    }
}

fn uninformed(Estimate { name, prior, .. }: &Estimate) -> String {
    format!("the data hardly inform {name}, so its estimate mostly repeats its prior, {prior}")
}

fn pressed(Estimate { name, prior, .. }: &Estimate, is_upper: bool) -> String {
    let side = if is_upper { "upper" } else { "lower" };
    format!(
        "{name} presses against the {side} bound of its prior, {prior}, so its estimate depends on that bound. Widen the prior, unless the bound is certain"
    )
}

/// A warning for each two parameters whose `correlation` is too high.
fn confounded(
    estimates: &[Estimate],
    correlation: impl Fn(usize, usize) -> f64,
    highest: f64,
) -> Vec<String> {
    let pairs = (0..estimates.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    let warning = |(i, j): (usize, usize)| {
        let (first, second, own) = (&estimates[i].name, &estimates[j].name, correlation(i, j));
        (own.abs() > highest).then(|| format!("the data cannot tell {first} from {second}: their correlation is {own:.3}. Fix one of them, or read them only together"))
    };
    pairs.filter_map(warning).collect()
}

fn doubts_of_peak(estimates: &[Estimate], peak: &Peak) -> Vec<String> {
    // A prior adds about this much information, which keeps flat directions finite.
    let Some(factor) = Cholesky::of(&shifted(&peak.information, 0.1)) else { return Vec::new() };
    let (covariance, mut all) = (factor.inverse(), Vec::new());
    for (axis, estimate) in estimates.iter().enumerate() {
        if is_at_bound(estimate.prior, peak.position[axis]) {
            all.push(pressed(estimate, peak.position[axis] > 0.0));
        } else if peak.information[axis][axis] < 0.3 {
            all.push(uninformed(estimate));
        }
    }
    let correlation =
        |i: usize, j: usize| covariance[i][j] / (covariance[i][i] * covariance[j][j]).sqrt();
    all.extend(confounded(estimates, correlation, 0.995));
    all
}

fn doubts_of_draws(estimates: &[Estimate], draws: &[Vec<Vec<f64>>]) -> Vec<String> {
    let has_mixed = |one: &&Estimate| one.rhat <= HIGHEST_RHAT && one.ess >= FEWEST_EFFECTIVE;
    let unmixed = estimates.iter().filter(|one| !has_mixed(one));
    let unmixed: Vec<String> = unmixed
        .map(|one| {
            format!("{} has R-hat {:.3} and {:.0} effective draws", one.name, one.rhat, one.ess)
        })
        .collect();
    let mut all = Vec::from_iter((!unmixed.is_empty()).then(|| {
        format!("the chains have not mixed within the limit of work: {}. Estimate fewer parameters, narrow their priors, or ask for more draws, which raises the limit", unmixed.join(", "))
    }));
    for (estimate, chains) in estimates.iter().zip(draws) {
        // These are uniform if the posterior is the prior.
        let shares: Vec<f64> =
            chains.concat().iter().map(|value| estimate.prior.share_below(*value)).collect();
        let in_outer = |is_upper: bool| {
            let outer = shares
                .iter()
                .filter(|share| if is_upper { **share > 0.95 } else { **share < 0.05 });
            outer.count() as f64 / shares.len() as f64
        };
        if variance(&shares) > 0.7 / 12.0 && (mean(&shares) - 0.5).abs() < 0.12 {
            all.push(uninformed(estimate));
        } else if let Some(bounds) = estimate.prior.bounds() {
            // Draws that are all in the outer twentieth may still be far from the bound, for their spread.
            let is_near = |is_upper: bool| {
                (bounds[usize::from(is_upper)] - estimate.quantiles[2 * usize::from(is_upper)])
                    .abs()
                    < 0.5 * estimate.sd
            };
            all.extend(
                [false, true]
                    .into_iter()
                    .filter(|side| in_outer(*side) > 0.1 && is_near(*side))
                    .map(|side| pressed(estimate, side)),
            );
        }
    }
    let scores: Vec<Vec<f64>> =
        draws.iter().map(|chains| normal_scores(&chains.concat())).collect();
    let product = |i: usize, j: usize| dot(&scores[i], &scores[j]);
    let correlation = |i: usize, j: usize| product(i, j) / (product(i, i) * product(j, j)).sqrt();
    all.extend(confounded(estimates, correlation, HIGHEST_CORRELATION));
    all
}

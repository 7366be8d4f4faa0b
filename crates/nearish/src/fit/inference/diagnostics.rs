//! The rank-normalized split R̂ and the bulk effective sample size of Vehtari, Gelman, Simpson,
//! Carpenter and Bürkner (2021).

use std::f64::consts::TAU;

use super::prior::normal_share;

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The variance of a sample, with one less than its size as the divisor.
pub(crate) fn variance(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / (values.len() as f64 - 1.0)
}

/// The quantile for a `share` of some `values`, interpolated as NumPy and R do.
pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let rank = share * last as f64;
    let [below, above] = [rank.floor(), rank.ceil()].map(|rank| sorted[rank as usize]);
    below + (above - below) * rank.fract()
}

/// The normal quantile for a `share`. Newton's method rises or falls to it from 0, without passing it.
fn normal_quantile(share: f64) -> f64 {
    let mut z = 0.0;
    for _ in 0..60 {
        let step = (share - normal_share(z)) * TAU.sqrt() * libm::exp(0.5 * z * z);
        z += step;
        if step.abs() < 1e-9 {
            break;
        }
    }
    z
}

/// The normal score of each value's rank. Ties share their mean rank.
pub(super) fn normal_scores(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let score = |x: &f64| {
        let rank = (sorted.partition_point(|own| own < x)
            + sorted.partition_point(|own| own <= x)
            + 1) as f64
            / 2.0;
        normal_quantile((rank - 0.375) / (values.len() as f64 + 0.25))
    };
    values.iter().map(score).collect()
}

/// The two halves of each of some equally long `chains`, one after another, and their length.
fn halves(chains: &[Vec<f64>]) -> (Vec<f64>, usize) {
    let half = chains[0].len() / 2;
    (
        chains
            .iter()
            .flat_map(|all| [&all[..half], &all[all.len() - half..]])
            .flatten()
            .copied()
            .collect(),
        half,
    )
}

/// The mean variance within chains of this `length`, and the estimate of the posterior's variance.
fn variances(values: &[f64], length: usize) -> [f64; 2] {
    let (means, variances): (Vec<f64>, Vec<f64>) =
        values.chunks(length).map(|own| (mean(own), variance(own))).unzip();
    let within = mean(&variances);
    [within, within * (length - 1) as f64 / length as f64 + variance(&means)]
}

/// The higher of the R̂ of the draws and that of their distances from the median.
pub(super) fn rhat(chains: &[Vec<f64>]) -> f64 {
    let (values, length) = halves(chains);
    let median = quantile(&values, 0.5);
    let folded: Vec<f64> = values.iter().map(|x| (x - median).abs()).collect();
    let [bulk, tails] = [values, folded].map(|values| {
        let [within, whole] = variances(&normal_scores(&values), length);
        (whole / within).sqrt()
    });
    bulk.max(tails)
}

/// The effective number of draws, by Geyer's initial monotone sequence.
pub(crate) fn ess(chains: &[Vec<f64>]) -> f64 {
    let (values, length) = halves(chains);
    let mut scores = normal_scores(&values);
    let [within, whole] = variances(&scores, length);
    for chain in scores.chunks_mut(length) {
        let mean = mean(chain);
        chain.iter_mut().for_each(|x| *x -= mean);
    }
    let count = scores.len() as f64;
    let correlation = |lag: usize| {
        let products =
            scores.chunks(length).flat_map(|own| own.iter().zip(&own[lag..]).map(|(a, b)| a * b));
        if lag == 0 { 1.0 } else { 1.0 - (within - products.sum::<f64>() / count) / whole }
    };
    let (mut sum, mut lowest, mut lag) = (0.0, f64::INFINITY, 0);
    let (mut even, mut odd) = (1.0, correlation(1));
    while lag + 4 < length && even + odd > 0.0 {
        lowest = (even + odd).min(lowest);
        sum += lowest;
        lag += 2;
        even = correlation(lag);
        odd = correlation(lag + 1);
    }
    let last = if even + odd >= 0.0 { even } else { even.max(0.0) };
    count / (2.0 * sum - 1.0 + last).max(1.0 / libm::log10(count))
}

//! Exact binomial variates, for any number of trials.

use crate::random::Stream;

/// Up to this many tosses are made one by one.
const FEW: u64 = 768;

impl Stream {
    /// The number of heads in `tosses` fair tosses.
    #[inline(always)]
    pub(crate) fn heads(&mut self, tosses: u64) -> u64 {
        if tosses > FEW {
            return Hat::over(tosses).draw(self);
        }
        let whole: u64 = (0..tosses / 64).map(|_| u64::from(self.bits().count_ones())).sum();
        whole + u64::from((self.bits() & ((1 << (tosses % 64)) - 1)).count_ones())
    }

    /// The number of successes in `trials` that each have probability `p`.
    ///
    /// Each trial compares a uniform number with `p`, one binary digit at a time. At each digit, a
    /// fair toss decides about half of the trials that are still open.
    pub(crate) fn binomial(&mut self, mut trials: u64, mut p: f64) -> u64 {
        let mut successes = 0;
        while trials > 0 && p > 0.0 {
            let settled = self.heads(trials);
            trials -= settled;
            p *= 2.0;
            if p >= 1.0 {
                successes += settled;
                p -= 1.0;
            }
        }
        successes
    }
}

/// The transformed rejection of Hörmann (1993), "The generation of binomial random variates", for
/// fair tosses. `a` and `b` are the paper's.
struct Hat {
    tosses: u64,
    deviation: f64,
    a: f64,
    b: f64,
}

impl Hat {
    fn over(tosses: u64) -> Self {
        let deviation = (tosses as f64).sqrt() / 2.0;
        let b = 1.15 + 2.53 * deviation;
        Self { tosses, deviation, a: -0.0823 + 0.0248 * b, b }
    }

    /// The count that `u`, from -1/2 to 1/2, proposes.
    fn proposal(&self, u: f64) -> i64 {
        let offset = (2.0 * self.a / (0.5 - u.abs()) + self.b) * u;
        let offset = (offset + 0.5 + 0.5 * (self.tosses % 2) as f64).floor() as i64;
        offset.saturating_add((self.tosses / 2) as i64)
    }

    /// A lower bound on the probability with which that count is accepted.
    fn squeeze(&self, u: f64) -> f64 {
        if u.abs() <= 0.43 { 0.92 - 4.2 / self.b } else { 0.0 }
    }

    /// The probability with which it is accepted.
    fn acceptance(&self, u: f64) -> f64 {
        let (heads, edge) = (self.proposal(u), 0.5 - u.abs());
        if heads <= 0 || heads >= self.tosses as i64 {
            return 0.0;
        }
        let mode = self.tosses.div_ceil(2) as f64;
        let height = libm::exp(self.log_mass(heads as f64) - self.log_mass(mode));
        height * (self.a / (edge * edge) + self.b) / ((2.83 + 5.1 / self.b) * self.deviation)
    }

    /// The logarithm of a count's probability, less a constant, by Stirling's series in a form that
    /// loses no digits. It is off by less than 1e-13 wherever that probability is above 1e-100.
    fn log_mass(&self, heads: f64) -> f64 {
        let half = self.tosses as f64 / 2.0;
        let (excess, rest) = (heads - half, |k: f64| (1.0 / 12.0 - 1.0 / (360.0 * k * k)) / k);
        let share = excess / half;
        let main = (half + 0.5) * libm::log1p(-share * share) + 2.0 * excess * libm::atanh(share);
        -main - rest(heads) - rest(half - excess)
    }

    #[inline(never)]
    fn draw(&self, stream: &mut Stream) -> u64 {
        loop {
            let (u, v) = (stream.uniform() - 0.5, stream.uniform());
            if v < self.squeeze(u) || v < self.acceptance(u) {
                return self.proposal(u) as u64;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::stream;

    #[test]
    fn the_hat_covers_the_mass_and_the_squeeze_stays_below_it() {
        for tosses in (FEW..FEW + 9).chain([1001, 4096, 99_999, 1 << 30, (1 << 40) - 1]) {
            let hat = Hat::over(tosses);
            for u in (-49_999..50_000).map(|step| f64::from(step) / 1e5) {
                assert!((hat.squeeze(u)..=1.0).contains(&hat.acceptance(u)), "{tosses}, {u}");
            }
        }
    }

    #[test]
    fn neighboring_masses_have_their_ratio() {
        for tosses in [FEW + 1, 5000, (1 << 40) - 1] {
            let hat = Hat::over(tosses);
            for deviations in -12..12 {
                let k = (tosses as f64 / 2.0 + f64::from(deviations) * hat.deviation).floor();
                let ratio = libm::log((tosses as f64 - k) / (k + 1.0));
                assert!((hat.log_mass(k + 1.0) - hat.log_mass(k) - ratio).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn each_count_of_heads_has_its_frequency() {
        for tosses in [70, FEW + 1, FEW + 2] {
            let (mut random, mut counts) = (stream(tosses), vec![0.0; tosses as usize + 1]);
            (0..4_000_000).for_each(|_| counts[random.heads(tosses) as usize] += 1.0);
            let mut expected = 4e6 * libm::exp2(-(tosses as f64));
            for (k, count) in (0..).map(f64::from).zip(counts) {
                assert!((count - expected).abs() < 4.5 * expected.sqrt() + 3.0, "{k} of {tosses}");
                expected *= (tosses as f64 - k) / (k + 1.0);
            }
        }
    }

    #[test]
    fn variates_have_the_right_mean_and_variance() {
        let mut random = stream(2);
        for (trials, p) in [(1, 0.3), (70, 0.5), (1000, 0.0123), (640, 0.97), (1 << 40, 0.37)] {
            let (mean, variance) = (trials as f64 * p, trials as f64 * p * (1.0 - p));
            let errors: Vec<f64> =
                (0..200_000).map(|_| random.binomial(trials, p) as f64 - mean).collect();
            assert!(errors.iter().sum::<f64>().abs() < 5.0 * (2e5 * variance).sqrt());
            let spread = errors.iter().map(|e| e * e).sum::<f64>() / 2e5;
            assert!((spread / variance - 1.0).abs() < 0.017, "{spread} for {variance}");
        }
        assert_eq!((random.binomial(500, 1.0), random.binomial(500, 0.0)), (500, 0));
    }
}

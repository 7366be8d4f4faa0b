//! Statistics of paired runs, in memory that does not grow with their number.

use std::collections::BTreeMap;

/// The most distinct values that a histogram keeps.
const DISTINCT: usize = 1 << 16;

/// One measure under several policies, on paired runs.
///
/// ```
/// use nearish::spread::Comparison;
///
/// let mut cases = Comparison::default();
/// cases.add(&[10.0, 4.0]);
/// cases.add(&[20.0, 20.0]);
/// let second = &cases.outcomes()[1];
/// assert_eq!((second.mean(), second.difference(), second.best()), (12.0, -3.0, 0.75));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Comparison(Vec<Outcome>);

impl Comparison {
    /// Adds one run, by its value under each policy.
    ///
    /// # Panics
    ///
    /// If an earlier run had another number of values.
    pub fn add(&mut self, values: &[f64]) {
        if self.0.is_empty() {
            self.0.resize(values.len(), Outcome::default());
        }
        assert_eq!(values.len(), self.0.len(), "every run has a value for each policy");
        let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
        let tied = values.iter().filter(|value| **value == lowest).count();
        for (outcome, &value) in self.0.iter_mut().zip(values) {
            outcome.values.add(value);
            outcome.differences.add(value - values[0]);
            outcome.histogram.add(value);
            outcome.wins += f64::from(value == lowest) / tied as f64;
        }
    }

    /// The outcome under each policy.
    pub fn outcomes(&self) -> &[Outcome] {
        &self.0
    }
}

/// One measure under one policy.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    values: Moments,
    differences: Moments,
    histogram: Histogram,
    wins: f64,
}

impl Outcome {
    /// The mean over the runs.
    pub fn mean(&self) -> f64 {
        self.values.mean()
    }

    /// The standard error of the mean. It is NaN for one run.
    pub fn se(&self) -> f64 {
        self.values.se()
    }

    /// The value that this `share` of the runs is below, interpolated as NumPy and R do by default.
    ///
    /// It is exact for up to 65,536 distinct values. If there are more, they are rounded until no
    /// more than that are left.
    pub fn quantile(&self, share: f64) -> f64 {
        let rank = share.clamp(0.0, 1.0) * (self.values.count - 1.0);
        let [below, above] =
            [rank.floor(), rank.ceil()].map(|rank| self.histogram.ranked(rank as u64));
        below + (above - below) * rank.fract()
    }

    /// Each distinct value in ascending order, with the number of runs that had it.
    pub fn values(&self) -> impl Iterator<Item = (f64, u64)> {
        self.histogram.iter()
    }

    /// The mean difference to the first policy, run by run.
    pub fn difference(&self) -> f64 {
        self.differences.mean()
    }

    /// The standard error of that difference. It is NaN for one run.
    pub fn difference_se(&self) -> f64 {
        self.differences.se()
    }

    /// The share of runs in which this policy had the lowest value, with ties shared.
    pub fn best(&self) -> f64 {
        self.wins / self.values.count
    }
}

/// A sum, and the sum of squares about the mean as Welford (1962) updates it.
#[derive(Clone, Copy, Debug, Default)]
struct Moments {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        let before = if self.count > 0.0 { self.mean() } else { value };
        (self.count, self.sum) = (self.count + 1.0, self.sum + value);
        self.squares += ((value - before) * (value - self.mean())).max(0.0);
    }

    fn mean(self) -> f64 {
        self.sum / self.count
    }

    fn se(self) -> f64 {
        (self.squares / (self.count - 1.0) / self.count).sqrt()
    }
}

/// How often each value occurred. A value's key is its bits, without the `dropped` last ones.
#[derive(Clone, Debug, Default)]
struct Histogram {
    counts: BTreeMap<i64, u64>,
    dropped: u32,
}

/// Turns the bits of a float into an integer of the same order, and back.
fn in_order(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Histogram {
    fn add(&mut self, value: f64) {
        *self.counts.entry(in_order(value.to_bits() as i64) >> self.dropped).or_default() += 1;
        while self.counts.len() > DISTINCT {
            self.dropped += 1;
            for (key, count) in std::mem::take(&mut self.counts) {
                *self.counts.entry(key >> 1).or_default() += count;
            }
        }
    }

    fn iter(&self) -> impl Iterator<Item = (f64, u64)> {
        let value = |key: i64| f64::from_bits(in_order(key << self.dropped) as u64);
        self.counts.iter().map(move |(key, count)| (value(*key), *count))
    }

    /// The value of this `rank`, from 0.
    fn ranked(&self, rank: u64) -> f64 {
        let mut seen = 0;
        let found = self.iter().find(|(_, count)| {
            seen += count;
            seen > rank
        });
        found.map_or(f64::NAN, |(value, _)| value)
    }
}

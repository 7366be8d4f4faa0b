//! The distribution of some counts over all runs, in each step.

use nearish::spread::Counts;

/// The shares of the runs that the quantiles are for, with the names of their columns.
pub(super) const SHARES: [(&str, f64); 5] =
    [("p05", 0.05), ("p25", 0.25), ("p50", 0.5), ("p75", 0.75), ("p95", 0.95)];
/// What is counted. The first two are events within a step, and the others last.
pub(super) const MEASURES: [&str; 5] =
    ["new_cases", "new_reports", "infectious", "culled", "vaccinated"];

/// Each value above 0 in ascending order, with the number of runs that had it.
#[derive(Clone, Default)]
struct Histogram(Vec<(u32, u32)>);

impl Histogram {
    fn add(&mut self, value: u32, runs: u32) {
        match self.0.binary_search_by_key(&value, |(own, _)| *own) {
            Ok(place) => self.0[place].1 += runs,
            Err(place) => {
                self.0.reserve_exact(
                    usize::from(self.0.len() == self.0.capacity()) * (1 + self.0.len() / 4),
                );
                self.0.insert(place, (value, runs));
            }
        }
    }

    fn join(&mut self, other: Option<&Self>) {
        other.iter().flat_map(|other| &other.0).for_each(|(value, runs)| self.add(*value, *runs));
    }

    /// The mean and the quantiles over so many `runs`, interpolated as NumPy and R do by default.
    fn statistics(&self, runs: u64) -> [f64; 6] {
        let zeros = runs - self.0.iter().map(|(_, count)| u64::from(*count)).sum::<u64>();
        let ranked = |rank: f64| {
            let mut seen = zeros;
            let found = self.0.iter().take_while(|(_, count)| {
                let before = seen;
                seen += u64::from(*count);
                before <= rank as u64
            });
            found.last().map_or(0.0, |(value, _)| f64::from(*value))
        };
        let [p05, p25, p50, p75, p95] = SHARES.map(|(_, share)| {
            let rank = share * (runs - 1) as f64;
            ranked(rank.floor()) + (ranked(rank.ceil()) - ranked(rank.floor())) * rank.fract()
        });
        let total: u64 =
            self.0.iter().map(|(value, count)| u64::from(*value) * u64::from(*count)).sum();
        [total as f64 / runs as f64, p05, p25, p50, p75, p95]
    }
}

/// A histogram for each row of a curve, as far as any has a value above 0.
#[derive(Clone, Default)]
struct ByRow(Vec<Histogram>);

impl ByRow {
    fn add(&mut self, row: usize, value: u32) {
        if value > 0 {
            self.0.resize(self.0.len().max(row + 1), Histogram::default());
            self.0[row].add(value, 1);
        }
    }
}

/// The counts of all runs under one policy.
#[derive(Clone, Default)]
pub(super) struct Quantiles {
    runs: u64,
    /// The most rows that a curve has had.
    pub(super) rows: usize,
    /// For each measure, its values in the runs that are going on.
    active: [ByRow; 5],
    /// For each measure, the final values of the runs by the first row that they no longer have.
    ended: [ByRow; 5],
}

impl Quantiles {
    /// Adds a run's `curve`, whose first step had so many `reports`.
    pub(super) fn add(&mut self, curve: &[Counts], reports: u32) {
        self.runs += 1;
        self.rows = self.rows.max(curve.len());
        let mut earlier_reports = curve[0].reported - reports;
        for (row, counts) in curve.iter().enumerate() {
            let new_reports =
                counts.reported - std::mem::replace(&mut earlier_reports, counts.reported);
            let values = [
                counts.new_cases,
                new_reports,
                counts.infectious,
                counts.culled,
                counts.vaccinated,
            ];
            for (measure, value) in values.into_iter().enumerate() {
                self.active[measure].add(row, value);
                if row + 1 == curve.len() && measure >= 2 {
                    self.ended[measure].add(row + 1, value);
                }
            }
        }
    }

    /// The mean and the quantiles of a `measure` in each of so many `rows`.
    pub(super) fn statistics(&self, measure: usize, rows: usize) -> impl Iterator<Item = [f64; 6]> {
        (0..rows).scan(Histogram::default(), move |ended, row| {
            ended.join(self.ended[measure].0.get(row));
            let mut all = self.active[measure].0.get(row).cloned().unwrap_or_default();
            all.join(Some(ended));
            Some(all.statistics(self.runs))
        })
    }
}

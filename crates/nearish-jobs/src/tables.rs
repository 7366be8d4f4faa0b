//! Runs outbreaks into tables in memory.

use std::ops::Range;

use nearish::internal::ensure_memory;
use nearish::spread::{Comparison, Measure, Risk, Run, Simulation, run_paired};
use nearish_io::write::{comparison_row, curve_row};
use nearish_io::{Policies, Result};

use crate::outbreaks::{check_runs, under_each};

/// The rows of the files of the same names, each one after another.
#[derive(Default)]
pub struct Tables {
    /// With policies, each row begins with the number of its own.
    pub curve: Vec<i64>,
    /// Likewise. A case without a source has -1.
    pub cases: Vec<i64>,
    /// The policy, the run, and every measure.
    pub summary: Vec<f64>,
    /// For each policy and point, the runs in which it was infected, culled and vaccinated.
    pub risk: Vec<i64>,
}

impl Tables {
    /// The length of a row of the summary.
    pub const SUMMARY: usize = 2 + Measure::ALL.len();

    /// Simulates these `runs` under each of the `policies`.
    pub fn of(
        simulation: &Simulation,
        policies: Option<&Policies>,
        runs: Range<u64>,
        risk: bool,
    ) -> Result<Self> {
        check_runs(runs.end)?;
        let (simulations, mut tables) = (under_each(simulation, policies)?, Self::default());
        let mut risks: Vec<Risk> = simulations.iter().filter(|_| risk).map(Risk::new).collect();
        run_paired(&simulations, runs.clone(), |policy, run| {
            risks.get_mut(policy).into_iter().for_each(|risk| risk.add(&run));
            tables.add(policies.map(|_| policy as i64), &run)
        })?;
        for risk in risks {
            for point in 0..simulation.index().len() as u32 {
                let times = |share: f64| (share * (runs.end - runs.start) as f64).round() as i64;
                tables.risk.extend(risk.shares(point)?.map(times));
            }
        }
        Ok(tables)
    }

    fn add(&mut self, policy: Option<i64>, run: &Run) -> Result<()> {
        let Self { curve, summary, cases, .. } = self;
        let lead = policy.into_iter().chain([run.number() as i64]);
        for counts in run.curve() {
            curve.extend(lead.clone().chain(curve_row(counts).map(i64::from)));
        }
        for case in run.traced() {
            let source = case.source.map_or(-1, i64::from);
            cases.extend(lead.clone().chain([case.point.into(), case.step.into(), source]));
        }
        summary.extend([policy.unwrap_or(0) as f64, run.number() as f64]);
        summary.extend(Measure::ALL.iter().map(|measure| run.measure(*measure)));
        let bytes = size_of::<i64>() * (curve.len() + summary.len() + cases.len());
        Ok(ensure_memory(|| "keeping the runs so far".into(), 2 * bytes as u64)?)
    }

    /// The figures of `comparison.csv`, from a `summary` of so many `policies`.
    pub fn compare(summary: &[f64], policies: usize) -> Vec<f64> {
        let mut comparisons = vec![Comparison::default(); Measure::ALL.len()];
        for run in summary.chunks_exact(policies * Self::SUMMARY) {
            for (comparison, column) in comparisons.iter_mut().zip(2..) {
                comparison
                    .add(&run.chunks(Self::SUMMARY).map(|row| row[column]).collect::<Vec<_>>());
            }
        }
        let of_policy =
            |policy| comparisons.iter().filter_map(move |all| all.outcomes().get(policy));
        (0..policies).flat_map(of_policy).flat_map(comparison_row).collect()
    }
}

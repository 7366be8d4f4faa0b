//! Charts of an outbreak over time.

use nearish::spread::{Counts, Measure};
use nearish_io::grouped;

use crate::chart::{Series, curves};
use crate::ensemble::Ensemble;
use crate::scene::{AMBER, BLUE, Color, INK, MUTED, RED, Scene};
use crate::subject::Subject;

/// A quantity that a chart shows over time.
pub(super) type Quantity = (&'static str, Color, fn(&[Counts]) -> Vec<u32>);

pub(super) const ACTIVE: &[Quantity] = &[
    ("exposed", AMBER, |curve| curve.iter().map(|counts| counts.exposed).collect()),
    ("infectious", RED, |curve| curve.iter().map(|counts| counts.infectious).collect()),
];
pub(super) const OTHERS: &[Quantity] = &[
    ("susceptible", MUTED, |curve| curve.iter().map(|counts| counts.susceptible).collect()),
    ("recovered", BLUE, |curve| curve.iter().map(|counts| counts.recovered).collect()),
    ("removed", INK, |curve| curve.iter().map(|counts| counts.removed).collect()),
];

/// The first step, and the one by which 95% of the runs of the slowest of some `policies` have ended.
pub(super) fn span(ensemble: &Ensemble, policies: &[usize]) -> [usize; 2] {
    let steps = ensemble.outcomes(Measure::Steps);
    let lengths = policies.iter().map(|&policy| steps[policy].quantile(0.95).ceil() as usize);
    let first = ensemble.curves[0][0][0].step as usize;
    [first, first + lengths.max().unwrap_or(0)]
}

/// A chart of some `quantities` for each of the `policies`. They all have the same axes.
pub(super) fn over_time(
    study: &Subject,
    ensemble: &Ensemble,
    policies: &[usize],
    quantities: &[Quantity],
) -> Vec<Scene> {
    let steps = span(ensemble, policies);
    let of_policy = |&policy: &usize| {
        let series = quantities.iter().map(|&(name, color, values)| {
            let runs: Vec<Vec<u32>> =
                ensemble.curves[policy].iter().map(|curve| values(curve)).collect();
            Series::new(name, color, &runs, steps)
        });
        series.filter(|series| series.highest() > 0.0).collect::<Vec<_>>()
    };
    let all: Vec<Vec<Series>> = policies.iter().map(of_policy).collect();
    let highest = all.iter().flatten().map(Series::highest).fold(0.0, f64::max);
    all.iter().map(|series| curves(series, &[], steps, highest, study.presentation)).collect()
}

/// What the lines and bands of those charts stand for.
pub(super) fn bands(ensemble: &Ensemble) -> String {
    match ensemble.curves.iter().map(Vec::len).min().unwrap_or(0) as u64 {
        _ if ensemble.runs == 1 => String::new(),
        kept if kept == ensemble.runs => {
            "Lines are medians. Bands hold 50% and 90% of runs.".to_owned()
        }
        kept => format!(
            "Lines are medians. Bands hold 50% and 90% of the first {} runs.",
            grouped(kept)
        ),
    }
}

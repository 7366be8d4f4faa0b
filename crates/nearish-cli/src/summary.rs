//! What the commands say at their end, above all `nearish spread`.

use nearish::spread::{Measure, Outcome};
use nearish_io::{Policies, grouped};
use nearish_jobs::{Spread, SpreadJob, figure, title};

pub(crate) fn summary(job: &SpreadJob, spread: &Spread, time: &str) -> String {
    let what =
        job.policies.as_ref().map_or_else(|| sentences(job, spread), |all| table(job, spread, all));
    let local_r = spread.local_r.as_ref().map_or(String::new(), |text| format!("{text}\n"));
    let what = solved(spread.c) + &local_r + &what;
    let [folder, map, report] =
        ["", "map.png", "report.html"].map(|name| job.folder.join(name).display().to_string());
    match (job.pictures, &job.policies) {
        (false, _) => format!("{what}\nThat took {time}. The tables are in {folder}"),
        (true, None) => {
            format!("{what}\nThat took {time}. The map is {map}, and the report is {report}")
        }
        (true, Some(_)) => format!("{what}\nThat took {time}. The report is {report}"),
    }
}

/// The line for a `c` that was solved for, with every digit.
pub(crate) fn solved(c: Option<f64>) -> String {
    c.map_or(String::new(), |c| format!("The kernel has c = {c:?}.\n"))
}

fn sentences(job: &SpreadJob, Spread { points, ensemble, .. }: &Spread) -> String {
    let outcome = |measure| &ensemble.outcomes(measure)[0];
    let [cases, steps, peak] = [Measure::Cases, Measure::Steps, Measure::Peak].map(outcome);
    let [low, median, high] = [0.05, 0.5, 0.95].map(|share| figure(cases.quantile(share).round()));
    let (among, share) = (grouped(*points), |of: &Outcome| 100.0 * of.mean() / *points as f64);
    let mut text = match job.runs {
        1 => format!(
            "{median} of {among} were infected ({:.2}%) in {} steps, with {} infectious at the peak.",
            share(cases),
            figure(steps.mean()),
            figure(peak.mean())
        ),
        runs => format!(
            "Over {} runs, {:.1} of {among} were infected on average ({:.2}%). The median was {median}, \
             and 90% of runs had {low} to {high}.",
            grouped(runs),
            cases.mean(),
            share(cases)
        ),
    };
    for measure in
        [Measure::Culled, Measure::Vaccinated].into_iter().filter(|all| outcome(*all).mean() > 0.0)
    {
        let (count, on_average) =
            (figure(outcome(measure).mean()), if job.runs > 1 { " on average" } else { "" });
        text += &format!(
            " The rings {} {count}{on_average} ({:.2}%).",
            measure.name(),
            share(outcome(measure))
        );
    }
    text
}

fn table(job: &SpreadJob, Spread { points, ensemble, .. }: &Spread, policies: &Policies) -> String {
    // A name must not move the cursor or change the colors.
    let printable =
        |name: &str| name.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    let mut columns: Vec<Vec<String>> =
        vec![["Policy"].into_iter().chain(policies.names()).map(printable).collect()];
    let measures = ensemble.telling(job.size.is_some()).into_iter();
    for measure in measures.filter(|measure| !matches!(measure, Measure::Peak | Measure::Reported))
    {
        let outcomes = ensemble.outcomes(measure).iter();
        let means = outcomes.clone().map(|outcome| figure(outcome.mean()));
        columns.push([title(measure).to_owned()].into_iter().chain(means).collect());
        if measure == Measure::Cases && job.runs > 1 {
            columns.push(
                ["± se".to_owned()]
                    .into_iter()
                    .chain(outcomes.map(|outcome| figure(outcome.se())))
                    .collect(),
            );
        }
    }
    let mut text = match job.runs {
        1 => format!("One run among {} points:", grouped(*points)),
        runs => format!("Means over {} runs among {} points:", grouped(runs), grouped(*points)),
    };
    for row in 0..columns[0].len() {
        for (number, column) in columns.iter().enumerate() {
            let (cell, width) =
                (&column[row], column.iter().map(|cell| cell.chars().count()).max().unwrap_or(0));
            text += &if number == 0 {
                format!("\n{cell:<width$}")
            } else {
                format!("  {cell:>width$}")
            };
        }
    }
    text
}

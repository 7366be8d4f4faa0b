//! What `nearish spread` says at its end.

use nearish::spread::{Measure, Outcome};
use nearish_io::{Policies, grouped};
use nearish_plot::{Ensemble, LocalR, figure, title};

use super::study::Study;
use crate::options::solved_line;

pub(super) fn summary(
    study: &Study,
    ensemble: &Ensemble,
    local_r: Option<LocalR>,
    time: &str,
) -> String {
    let mut text = solved_line(study.c());
    if let Some(history) = study.simulation().model().history() {
        text += &format!(
            "These figures count what happens after {}.\n",
            study.options.outbreak.past.step(history.now)
        );
    }
    text += &local_r.map_or(String::new(), |local_r| local_r.describe() + "\n");
    text += &match &study.responses.policies {
        Some(policies) => table(study, ensemble, policies),
        None => sentences(study, ensemble),
    };
    let [folder, map, report] = ["", "map.png", "report.html"]
        .map(|name| study.options.output.join(name).display().to_string());
    let files = match (study.options.no_pictures, &study.responses.policies) {
        _ if study.options.part.is_some() => {
            format!("This part is in {folder}, for `nearish merge`")
        }
        (true, _) => format!("The tables are in {folder}"),
        (false, None) => format!("The map is {map}, and the report is {report}"),
        (false, Some(_)) => format!("The report is {report}"),
    };
    format!("{text}\nThat took {time}. {files}")
}

/// The results of a study without policies.
fn sentences(study: &Study, ensemble: &Ensemble) -> String {
    let points = study.simulation().index().len();
    let outcome = |measure| &ensemble.outcomes(measure)[0];
    let [cases, steps, peak] = [Measure::Cases, Measure::Steps, Measure::Peak].map(outcome);
    let [low, median, high] = [0.05, 0.5, 0.95].map(|share| figure(cases.quantile(share).round()));
    let among = grouped(points);
    let percent = |of: &Outcome| 100.0 * of.mean() / points as f64;
    let mut text = match study.runs() {
        1 => format!(
            "{median} of {among} were infected ({:.2}%) in {} steps, with {} infectious at the peak.",
            percent(cases),
            figure(steps.mean()),
            figure(peak.mean())
        ),
        runs => format!(
            "Over {} runs, {:.1} of {among} were infected on average ({:.2}%). The median was {median}, \
             and 90% of runs had {low} to {high}.",
            grouped(runs),
            cases.mean(),
            percent(cases)
        ),
    };
    let on_average = if study.runs() > 1 { " on average" } else { "" };
    for measure in [Measure::Culled, Measure::Vaccinated] {
        let treated = outcome(measure);
        if treated.mean() > 0.0 {
            let count = figure(treated.mean());
            text += &format!(
                " The rings {} {count}{on_average} ({:.2}%).",
                measure.name(),
                percent(treated)
            );
        }
    }
    text
}

/// The means of each policy, as a table with aligned columns.
fn table(study: &Study, ensemble: &Ensemble, policies: &Policies) -> String {
    // A name must not move the cursor or change the colors.
    let printable =
        |name: &str| name.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    let mut columns: Vec<Vec<String>> =
        vec![["Policy"].into_iter().chain(policies.names()).map(printable).collect()];
    let measures = ensemble.informative_measures(study.options.size.is_some()).into_iter();
    for measure in measures.filter(|measure| !matches!(measure, Measure::Peak | Measure::Reported))
    {
        let column = |heading: &str, statistic: fn(&Outcome) -> f64| {
            let cells = ensemble.outcomes(measure).iter().map(|outcome| figure(statistic(outcome)));
            [heading.to_owned()].into_iter().chain(cells).collect()
        };
        columns.push(column(title(measure), Outcome::mean));
        if measure == Measure::Cases && study.runs() > 1 {
            columns.push(column("± se", Outcome::se));
        }
    }
    let among = grouped(study.simulation().index().len());
    let mut text = match study.runs() {
        1 => format!("One run among {among} points:"),
        runs => format!("Means over {} runs among {among} points:", grouped(runs)),
    };
    for row in 0..columns[0].len() {
        for (number, column) in columns.iter().enumerate() {
            let cell = &column[row];
            let width = column.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
            text += &if number == 0 {
                format!("\n{cell:<width$}")
            } else {
                format!("  {cell:>width$}")
            };
        }
    }
    text
}

//! The part of the report that is for a study without policies.

use nearish::spread::Measure;

use super::course::{ACTIVE, OTHERS, bands, over_time};
use super::html::chart;
use crate::chart::histogram;
use crate::ensemble::Ensemble;
use crate::labels::{figure, title};
use crate::subject::Subject;

/// The figures and the curves of a study without policies. The `forecast` is finished HTML.
pub(super) fn results(study: &Subject, ensemble: &Ensemble, forecast: &str) -> String {
    let (outcome, people) =
        (|measure| &ensemble.outcomes(measure)[0], study.simulations[0].index().len());
    let share = 100.0 * outcome(Measure::Cases).quantile(0.5) / people as f64;
    let card = |measure: Measure| {
        let [low, median, high] =
            [0.05, 0.5, 0.95].map(|share| figure(outcome(measure).quantile(share).round()));
        let name = match measure {
            Measure::Cases => format!("cases, or {share:.2}% of all"),
            Measure::Peak => "infectious at the peak".to_owned(),
            other => title(other).to_lowercase(),
        };
        let range = format!("<small>median; 90% of runs had {low} to {high}</small>");
        format!("<li><b>{median}</b>{name}{}</li>\n", if ensemble.runs > 1 { &range } else { "" })
    };
    let measures = ensemble.informative_measures(study.size.is_some()).into_iter();
    let cards: String =
        measures.filter(|measure| *measure != Measure::Reported).map(card).collect();
    let course = |heading, quantities| {
        chart(heading, &over_time(ensemble, &[0], quantities)[0], &bands(ensemble))
    };
    let mut charts = course("Active cases", ACTIVE) + &course("Everyone else", OTHERS);
    if ensemble.runs > 1 {
        let mean = format!("The mean is {} cases.", figure(outcome(Measure::Cases).mean()));
        charts += &chart("Outbreak sizes", &histogram(outcome(Measure::Cases)), &mean);
    }
    format!("<ul>\n{cards}</ul>\n{forecast}<h2>Course</h2>\n<section>\n{charts}</section>\n")
}

//! The part of the report that is for a study without policies.

use nearish::spread::Measure;
use nearish_io::write::escape_xml;

use super::course::{ACTIVE, OTHERS, bands, over_time};
use super::finding::{measures, range};
use super::html::{chart, figures, section};
use crate::chart::histogram;
use crate::ensemble::Ensemble;
use crate::labels::{figure, percent};
use crate::subject::Subject;

/// The main figures of a study without policies.
pub(super) fn cards(study: &Subject, ensemble: &Ensemble) -> String {
    let outcome = |measure| &ensemble.outcomes(measure)[0];
    let share = outcome(Measure::Cases).quantile(0.5) / study.simulations[0].index().len() as f64;
    let card = |measure: Measure| {
        let name = match measure {
            Measure::Cases => format!("cases, or {} of all", percent(share)),
            Measure::Peak => "infectious at the peak".to_owned(),
            other => study.title(other).to_lowercase(),
        };
        let range = format!("<small>median; 90% of runs had {}</small>", range(outcome(measure)));
        let median = figure(outcome(measure).quantile(0.5).round());
        format!(
            "<li><b>{median}</b>{}{}</li>\n",
            escape_xml(&name),
            if ensemble.runs > 1 { &range } else { "" }
        )
    };
    format!("<ul>\n{}</ul>\n", measures(study, ensemble).into_iter().map(card).collect::<String>())
}

/// Its curves, and the sizes of its outbreaks.
pub(super) fn course(study: &Subject, ensemble: &Ensemble) -> String {
    let course = |heading, quantities| {
        chart(heading, &over_time(study, ensemble, &[0], quantities)[0], &bands(ensemble))
    };
    let (mut charts, cases) = (
        course("Active cases", ACTIVE) + &course("Everyone else", OTHERS),
        &ensemble.outcomes(Measure::Cases)[0],
    );
    if ensemble.runs > 1 {
        charts += &chart(
            "Outbreak sizes",
            &histogram(cases),
            &format!("The mean is {} cases.", figure(cases.mean())),
        );
    }
    section("Course", "", &figures("", &charts))
}

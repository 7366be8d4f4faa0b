//! The sentences with which a report opens. They say nothing that the runs do not support.

use nearish::spread::{Measure, Outcome};

use crate::ensemble::Ensemble;
use crate::labels::{figure, percent};
use crate::presentation::capitalized;
use crate::subject::Subject;

/// The range of 90% of the runs.
pub(super) fn range(outcome: &Outcome) -> String {
    let [low, high] = [0.05, 0.95].map(|share| figure(outcome.quantile(share).round()));
    format!("{low} to {high}")
}

/// The names of some `policies`, as a list in words.
fn names(study: &Subject, policies: &[usize]) -> String {
    let mut names: Vec<String> =
        policies.iter().take(5).map(|policy| format!("“{}”", study.policies[*policy].0)).collect();
    let last = if policies.len() > 5 {
        format!("{} others", policies.len() - 5)
    } else {
        names.pop().unwrap_or_default()
    };
    if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
}

/// The time that the runs cover, as the start of a sentence.
fn period(study: &Subject) -> String {
    let (model, presentation) = (study.simulations[0].model(), study.presentation);
    match (model.steps, model.history()) {
        (Some(steps), Some(history)) => format!(
            "in the {} after {}",
            presentation.words.step.count(steps),
            presentation.when(history.now)
        ),
        (Some(steps), None) => format!("in the first {}", presentation.words.step.count(steps)),
        (None, Some(history)) => {
            format!("from {} until the outbreak ends", presentation.when(history.now + 1))
        }
        (None, None) => "by the end of the outbreak".to_owned(),
    }
}

pub(super) fn finding(study: &Subject, ensemble: &Ensemble) -> String {
    let (best, points) = (ensemble.best(Measure::Cases), &study.presentation.words.point.many);
    let (cases, when) = (&ensemble.outcomes(Measure::Cases)[best], capitalized(&period(study)));
    let under =
        study.policies.get(best).map_or(String::new(), |(name, _)| format!(" under “{name}”"));
    let more = if study.simulations[0].model().history().is_some() { " more" } else { "" };
    let mut text = match ensemble.runs {
        1 => format!(
            "{when}, {}{more} {points} are infected{under}. That is one run, and others may differ widely.",
            figure(cases.mean())
        ),
        _ => format!(
            "{when}, {}{more} {points} are infected on average{under}, and {} in nine of ten runs.",
            figure(cases.mean()),
            range(cases)
        ),
    };
    if study.policies.len() > 1 && ensemble.runs > 1 {
        text += &comparison(study, ensemble, best);
    }
    match ensemble.unfinished[best] {
        0 => text,
        _ if ensemble.runs == 1 => text + " The outbreak is still going on at the end.",
        count => {
            text + &format!(
                " The outbreak is still going on at the end in {} of the runs{under}.",
                percent(count as f64 / ensemble.runs as f64)
            )
        }
    }
}

/// What can be said of the other policies, given the one that is `best` in cases.
fn comparison(study: &Subject, ensemble: &Ensemble, best: usize) -> String {
    let (words, others) =
        (&study.presentation.words, || (0..study.policies.len()).filter(|other| *other != best));
    let (worse, tied): (Vec<usize>, Vec<usize>) =
        others().partition(|other| ensemble.is_higher(Measure::Cases, *other, best));
    let mut text = String::new();
    if !tied.is_empty() {
        text +=
            &format!(" These runs cannot tell that policy from {} in cases.", names(study, &tied));
    }
    let more = |policy: &usize| ensemble.difference(Measure::Cases, *policy, best);
    if let Some(next) = worse.iter().min_by(|a, b| more(a)[0].total_cmp(&more(b)[0])) {
        let ([mean, margin], lead) = (
            more(next).map(figure),
            if tied.is_empty() {
                "It has the fewest cases, and the next best,"
            } else {
                "The next best,"
            },
        );
        text += &format!(" {lead} {}, has {mean} ± {margin} more.", names(study, &[*next]));
        if more(next)[0] < 0.01 * ensemble.outcomes(Measure::Cases)[best].mean() {
            text += " That is a difference of less than 1%.";
        }
    }
    let measure = if study.size.is_some() { Measure::CulledSize } else { Measure::Culled };
    let sparing = ensemble.best(measure);
    if ensemble.is_higher(measure, best, sparing) {
        let unit = if study.size.is_some() {
            words.size.as_ref().map_or("units of size", |size| &size.many)
        } else {
            &words.point.many
        };
        let [mean, margin] = ensemble.difference(measure, best, sparing).map(figure);
        text += &format!(
            " But {} culls {mean} ± {margin} fewer {unit} than {}.",
            names(study, &[sparing]),
            names(study, &[best])
        );
    }
    text
}

/// The measures that a report shows. Durations are left out if the limit of steps has cut any.
pub(super) fn measures(study: &Subject, ensemble: &Ensemble) -> Vec<Measure> {
    let limit = study.simulations[0].model().steps.map(f64::from);
    let is_cut =
        ensemble.outcomes(Measure::Steps).iter().any(|steps| Some(steps.quantile(1.0)) == limit);
    let mut all = ensemble.informative_measures(study.size.is_some());
    all.retain(|measure| *measure != Measure::Steps || !is_cut);
    all
}

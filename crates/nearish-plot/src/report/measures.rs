//! The measures of a policy in plain sentences. Nothing here is escaped for HTML.

use nearish::Space;
use nearish::spread::{Campaign, Scope, Strategy, TraceAction, Zone};

use super::prose::{distance, period};
use crate::labels::{label, percent};
use crate::presentation::{Words, capitalized, counted};
use crate::subject::Subject;

/// What a `policy` does, in sentences.
pub(super) fn policy(study: &Subject, policy: &Strategy) -> String {
    let (space, words) = (study.simulations[0].index().space(), &study.presentation.words);
    let points = &words.point.many;
    if *policy == Strategy::default() {
        return "Nothing is done.".to_owned();
    }
    let who = if policy.reported == 1.0 {
        "Cases".to_owned()
    } else {
        format!("{} of cases", percent(policy.reported))
    };
    let mut text = match policy.detection.clone() {
        Some(detection) => {
            format!("{who} are reported after transmitting for {}.", period(detection, words))
        }
        None if policy.surveys.is_empty() => "No further case is reported.".to_owned(),
        None => "Cases are found only by tests.".to_owned(),
    };
    if policy.found_at_cull > 0.0 {
        text += &format!(
            " Of the unreported cases that are culled while infectious, {} are found.",
            percent(policy.found_at_cull)
        );
    }
    if policy.quarantine < 1.0 {
        text += &format!(" A reported case transmits {} less.", percent(1.0 - policy.quarantine));
    }
    if policy.ban < 1.0 {
        text += &format!(
            " From the first report on, all transmission is {} lower.",
            percent(1.0 - policy.ban)
        );
    }
    if let Some(cull) = policy.cull {
        let ring = ring(&cull, &policy.cull_scope, space, words);
        let is_plain = policy.cull_ring_delay.is_none() && policy.cull_scope == Scope::default();
        let both =
            ring.as_ref().filter(|_| is_plain).map_or(String::new(), |ring| format!(" and {ring}"));
        text += &format!(" Reported {points}{both} are culled{}.", pace(&cull, words));
        if let Some(ring) = ring.filter(|_| !is_plain) {
            let delay = words.step.count(policy.cull_ring_delay.unwrap_or(cull.delay));
            text += &sentence(
                study,
                &policy.cull_scope,
                &format!("{ring} are culled {delay} after the report"),
            );
        }
    }
    if let Some(vaccinate @ Campaign { efficacy, immune_after, .. }) = policy.vaccinate {
        let ring = ring(&vaccinate, &policy.vaccinate_scope, space, words).unwrap_or_default();
        let when = if immune_after == 0 {
            "at once".to_owned()
        } else {
            format!("after {}", words.step.count(immune_after))
        };
        let doses = format!("around a report, {ring} are vaccinated{}", pace(&vaccinate, words));
        text += &sentence(study, &policy.vaccinate_scope, &doses);
        text += &format!(" The vaccine protects {} of them {when}.", percent(efficacy));
    }
    text + &visits(study, policy, space)
}

/// What the zones, the tracing and the surveys of a `policy` do.
fn visits(study: &Subject, policy: &Strategy, space: &Space) -> String {
    let (words, mut text) = (&study.presentation.words, String::new());
    let points = &words.point.many;
    for one in &policy.zones {
        text += &sentence(study, &one.scope, &zone(one, space, words));
    }
    if let Some(trace) = &policy.trace {
        let action = if trace.action == TraceAction::Cull { "culled" } else { "tested" };
        let (found, back, delay) =
            (share(trace.success), words.step.count(trace.back), words.step.count(trace.delay));
        let clause = format!(
            "{found} shipments to and from a case in the {back} before its report are traced, and the other end is {action} {delay} after the report"
        );
        text += &sentence(study, &trace.scope, &clause);
    }
    for survey in &policy.surveys {
        let every =
            if survey.every == 1 { words.step.one.clone() } else { words.step.count(survey.every) };
        let clause = format!(
            "{} {points}{} are tested every {every}",
            share(survey.share),
            condition(&survey.scope)
        );
        text += &sentence(study, &survey.scope, &clause);
    }
    if policy.sensitivity < 1.0 {
        text += &format!(" A test finds {} of infectious {points}.", percent(policy.sensitivity));
    }
    if let Some(hidden) = policy.visible_after.clone() {
        text += &format!(" Tests miss a case at first, for {}.", period(hidden, words));
    }
    text
}

fn zone(zone: &Zone, space: &Space, words: &Words) -> String {
    let lasts = zone
        .lasts
        .map_or("for good".to_owned(), |steps| format!("for {}", words.step.count(steps)));
    let effects = [
        (zone.transmission < 1.0)
            .then(|| format!("cases transmit {} less", percent(1.0 - zone.transmission))),
        (zone.movements < 1.0)
            .then(|| format!("{} shipments are stopped", share(1.0 - zone.movements))),
        (zone.test > 0.0).then(|| {
            format!("{} {} are tested each {}", share(zone.test), words.point.many, words.step.one)
        }),
    ];
    let effects: Vec<String> = effects.into_iter().flatten().collect();
    let effects =
        if effects.is_empty() { "nothing changes".to_owned() } else { effects.join(" and ") };
    format!(
        "each report opens a zone of {} {lasts}, in which {effects}",
        distance(zone.radius, space)
    )
}

/// A `clause` as a sentence that begins with the time from which its `scope` holds.
fn sentence(study: &Subject, scope: &Scope, clause: &str) -> String {
    let from = scope.from.map(|step| format!("from {} on, ", study.presentation.when(step)));
    let after = (scope.after_reports > 0)
        .then(|| format!("once there have been {}, ", counted(scope.after_reports, "report")));
    let text = from.unwrap_or_default() + &after.unwrap_or_default() + clause;
    format!(" {}.", capitalized(&text))
}

fn share(share: f64) -> String {
    if share == 1.0 { "all".to_owned() } else { format!("{} of the", percent(share)) }
}

fn condition(scope: &Scope) -> String {
    scope.points.as_ref().map_or(String::new(), |points| format!(" with {}", points.formula()))
}

fn ring(campaign: &Campaign, scope: &Scope, space: &Space, words: &Words) -> Option<String> {
    let (share, condition) = (share(campaign.coverage), condition(scope));
    campaign.radius.map(|radius| {
        format!("{share} {}{condition} within {}", words.point.many, distance(radius, space))
    })
}

fn pace(campaign: &Campaign, words: &Words) -> String {
    let delay =
        (campaign.delay > 0).then(|| format!(" {} later", words.step.count(campaign.delay)));
    let count = campaign
        .per_step
        .map(|most| format!(", up to {} a {}", words.point.count(most), words.step.one));
    let size = campaign.size_per_step.map(|most| match &words.size {
        Some(size) => {
            format!(", until {} {} are reached in a {}", label(most), size.many, words.step.one)
        }
        None => format!(", until a size of {} is reached in a {}", label(most), words.step.one),
    });
    [delay, count, size].into_iter().flatten().collect()
}

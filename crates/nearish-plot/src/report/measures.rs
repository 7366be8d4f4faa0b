//! The measures of a policy in plain sentences. Nothing here is escaped for HTML.

use nearish::Space;
use nearish::spread::{Campaign, Scope, Strategy, TraceAction, Zone};

use super::prose::{counted, distance, percent, period};
use crate::labels::label;
use crate::subject::Subject;

/// What a `policy` does, in sentences.
pub(super) fn policy(study: &Subject, policy: &Strategy) -> String {
    let space = study.simulations[0].index().space();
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
            format!("{who} are reported after transmitting for {}.", period(detection))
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
        let ring = ring(&cull, &policy.cull_scope, space);
        let is_plain = policy.cull_ring_delay.is_none() && policy.cull_scope == Scope::default();
        let both =
            ring.as_ref().filter(|_| is_plain).map_or(String::new(), |ring| format!(" and {ring}"));
        text += &format!(" Reported points{both} are culled{}.", pace(&cull));
        if let Some(ring) = ring.filter(|_| !is_plain) {
            let delay = counted(policy.cull_ring_delay.unwrap_or(cull.delay), "step");
            text += &sentence(
                study,
                &policy.cull_scope,
                &format!("{ring} are culled {delay} after the report"),
            );
        }
    }
    if let Some(vaccinate @ Campaign { efficacy, immune_after, .. }) = policy.vaccinate {
        let ring = ring(&vaccinate, &policy.vaccinate_scope, space).unwrap_or_default();
        let when = if immune_after == 0 {
            "at once".to_owned()
        } else {
            format!("after {}", counted(immune_after, "step"))
        };
        let doses = format!("around a report, {ring} are vaccinated{}", pace(&vaccinate));
        text += &sentence(study, &policy.vaccinate_scope, &doses);
        text += &format!(" The vaccine protects {} of them {when}.", percent(efficacy));
    }
    text + &visits(study, policy, space)
}

/// What the zones, the tracing and the surveys of a `policy` do.
fn visits(study: &Subject, policy: &Strategy, space: &Space) -> String {
    let mut text = String::new();
    for one in &policy.zones {
        text += &sentence(study, &one.scope, &zone(one, space));
    }
    if let Some(trace) = &policy.trace {
        let action = if trace.action == TraceAction::Cull { "culled" } else { "tested" };
        let (found, back, delay) =
            (share(trace.success), counted(trace.back, "step"), counted(trace.delay, "step"));
        let clause = format!(
            "{found} shipments to and from a case in the {back} before its report are traced, and the other end is {action} {delay} after the report"
        );
        text += &sentence(study, &trace.scope, &clause);
    }
    for survey in &policy.surveys {
        let every =
            if survey.every == 1 { "step".to_owned() } else { counted(survey.every, "step") };
        let clause = format!(
            "{} points{} are tested every {every}",
            share(survey.share),
            condition(&survey.scope)
        );
        text += &sentence(study, &survey.scope, &clause);
    }
    if policy.sensitivity < 1.0 {
        text += &format!(" A test finds {} of infectious points.", percent(policy.sensitivity));
    }
    if let Some(hidden) = policy.visible_after.clone() {
        text += &format!(" Tests miss a case at first, for {}.", period(hidden));
    }
    text
}

fn zone(zone: &Zone, space: &Space) -> String {
    let lasts =
        zone.lasts.map_or("for good".to_owned(), |steps| format!("for {}", counted(steps, "step")));
    let effects = [
        (zone.transmission < 1.0)
            .then(|| format!("cases transmit {} less", percent(1.0 - zone.transmission))),
        (zone.movements < 1.0)
            .then(|| format!("{} shipments are stopped", share(1.0 - zone.movements))),
        (zone.test > 0.0).then(|| format!("{} points are tested in each step", share(zone.test))),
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
    let from = scope.from.map(|step| format!("from {} on, ", study.step(step)));
    let after = (scope.after_reports > 0)
        .then(|| format!("once there have been {}, ", counted(scope.after_reports, "report")));
    let text = from.unwrap_or_default() + &after.unwrap_or_default() + clause;
    format!(" {}{}.", text[..1].to_uppercase(), &text[1..])
}

fn share(share: f64) -> String {
    if share == 1.0 { "all".to_owned() } else { format!("{} of the", percent(share)) }
}

fn condition(scope: &Scope) -> String {
    scope.points.as_ref().map_or(String::new(), |points| format!(" with {}", points.formula()))
}

fn ring(campaign: &Campaign, scope: &Scope, space: &Space) -> Option<String> {
    let (share, condition) = (share(campaign.coverage), condition(scope));
    campaign
        .radius
        .map(|radius| format!("{share} points{condition} within {}", distance(radius, space)))
}

fn pace(campaign: &Campaign) -> String {
    let delay = (campaign.delay > 0).then(|| format!(" {} later", counted(campaign.delay, "step")));
    let count = campaign.per_step.map(|most| format!(", up to {} a step", counted(most, "point")));
    let size = campaign
        .size_per_step
        .map(|most| format!(", until a size of {} is reached in a step", label(most)));
    [delay, count, size].into_iter().flatten().collect()
}

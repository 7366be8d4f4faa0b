//! The parts of the report that split the cases by group and by route.

use super::finding::range;
use super::html::{Cell, section, table};
use crate::ensemble::Ensemble;
use crate::labels::{figure, percent};
use crate::subject::Subject;

fn name<'a>(study: &Subject<'a>, policy: usize, plain: &'a str) -> &'a str {
    study.policies.get(policy).map_or(plain, |(name, _)| name)
}

/// Tables of the cases and the culled in each group, if there are groups and not too many.
pub(super) fn groups(study: &Subject, ensemble: &Ensemble) -> String {
    let Some(groups) = study.groups.filter(|_| !ensemble.groups[0].is_empty()) else {
        return String::new();
    };
    let of_kind = |kind: usize, what: &str| {
        let policies = || ensemble.groups.iter().enumerate();
        let heads: Vec<String> = [what]
            .into_iter()
            .chain(policies().map(|(policy, _)| name(study, policy, "Number")))
            .map(String::from)
            .collect();
        let cell = |group: usize, policy: usize| {
            let outcome = &ensemble.groups[policy][group][kind].outcomes()[0];
            Cell {
                text: figure(outcome.mean()),
                note: if ensemble.runs > 1 { range(outcome) } else { String::new() },
                is_marked: false,
            }
        };
        let rows = groups.iter().enumerate().map(|(group, name)| {
            (&**name, policies().map(|(policy, _)| cell(group, policy)).collect())
        });
        let occurs =
            ensemble.groups.iter().flatten().any(|own| own[kind].outcomes()[0].mean() > 0.0);
        if occurs { table(&heads, rows) } else { String::new() }
    };
    let introduction = if ensemble.runs > 1 {
        "Each figure is a mean, with the range of 90% of runs below it."
    } else {
        ""
    };
    section("By group", introduction, &(of_kind(0, "Cases") + &of_kind(1, "Culled")))
}

/// A table of the shares of the routes, if the model has more than the kernel.
pub(super) fn routes(study: &Subject, ensemble: &Ensemble) -> String {
    let model = study.simulations[0].model();
    let routes = [
        ("Local spread", true),
        ("Background", model.has_background()),
        ("Shipments", !model.movements.is_empty()),
    ];
    let shown = || (0..3).filter(|route| routes[*route].1);
    let row = |(policy, counts): (usize, &[u64; 3])| {
        let total = counts.iter().sum::<u64>().max(1) as f64;
        (
            name(study, policy, "All cases"),
            shown().map(|route| percent(counts[route] as f64 / total).into()).collect(),
        )
    };
    let heads: Vec<String> =
        [""].into_iter().chain(shown().map(|route| routes[route].0)).map(String::from).collect();
    let has_cases = ensemble.routes.iter().flatten().any(|count| *count > 0);
    let body = if has_cases {
        table(&heads, ensemble.routes.iter().enumerate().map(row))
    } else {
        String::new()
    };
    section(
        "By route",
        "The share of the new cases of all runs that each route infected. Local spread is that by the kernel.",
        &body,
    )
}

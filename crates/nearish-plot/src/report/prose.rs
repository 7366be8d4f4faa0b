//! A model and its figures in plain words. Nothing here is escaped for HTML.

use nearish::Space;
use nearish::spread::{Events, History, Period, PeriodFormula, RingAction, Start, Strategy};
use nearish_io::grouped;

use crate::labels::{figure, label};
use crate::subject::Subject;

pub(super) fn counted(count: u32, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

pub(super) fn percent(share: f64) -> String {
    format!("{}%", label(100.0 * share))
}

pub(super) fn period(formula: PeriodFormula) -> String {
    match formula.as_period() {
        Some(Period::Fixed(steps)) => counted(steps, "step"),
        Some(Period::Geometric(0.0)) => "all of the run".to_owned(),
        Some(Period::Geometric(p)) => format!("{} steps on average (geometric)", figure(1.0 / p)),
        Some(Period::Gamma { mean, sd }) => {
            format!("about {mean} steps (gamma, standard deviation {sd})")
        }
        _ if formula.to_string() == "inf" => "as long as it is not culled".to_owned(),
        _ => format!("a number of steps from {formula}"),
    }
}

pub(super) fn distance(length: f64, space: &Space) -> String {
    format!("{} {}", label(length), if *space == Space::Sphere { "km" } else { "units" })
}

/// Each assumption of the model, with its name.
pub(super) fn assumptions(study: &Subject) -> Vec<(&'static str, String)> {
    let (model, index) = (study.simulations[0].model(), study.simulations[0].index());
    let space = match index.space() {
        Space::Sphere => "on the Earth, with distances in km".to_owned(),
        other => {
            format!("in {} space, with distances in the units of their coordinates", other.name())
        }
    };
    let start = match &model.start {
        Start::Known(cases) => match cases.iter().filter(|(_, step)| *step > 0).count() as u32 {
            0 => counted(cases.len() as u32, "known point"),
            later => format!(
                "{}, of which {later} after the start",
                counted(cases.len() as u32, "known point")
            ),
        },
        Start::Random(count) => format!("{} at random, anew in each run", counted(*count, "point")),
        Start::Nearest(place) => format!("the point nearest to {place:?}"),
        other => format!("{other:?}"),
    };
    let link = match &model.kernel {
        kernel if kernel.is_hazard() => "the rate",
        kernel if kernel.is_odds() => "the odds",
        _ => "the probability",
    };
    let c = model.kernel.c().map_or(String::new(), |c| format!(", where c is {}", label(c)));
    let kernel = model.kernel.formula().unwrap_or("of a function").to_owned() + &c;
    let ring = model.ring.map(|ring| {
        let action = if ring.action == RingAction::Cull { "culled" } else { "vaccinated" };
        let (radius, delay) = (distance(ring.radius, index.space()), counted(ring.delay, "step"));
        format!(
            "{} of the points within {radius} of a case are {action} after {delay}",
            percent(ring.efficacy)
        )
    });
    let background = model.background_formula.as_ref().map(|rate| rate.formula().to_owned());
    let background = background.or((model.background > 0.0).then(|| label(model.background)));
    let has_response = study.policies.is_empty() && *study.response != Strategy::default();
    let Subject { infectivity, susceptibility, size, .. } = *study;
    let all = [
        ("Population", Some(format!("{} points {space}", grouped(index.len())))),
        ("Observed", model.history().map(|history| observed(study, history))),
        ("First cases", (model.start != Start::Random(0)).then_some(start)),
        (
            "Spread",
            Some(format!(
                "in each step, a case reaches a point at distance d with {link} {kernel}"
            )),
        ),
        ("Infectivity", infectivity.map(|weight| format!("a factor of {weight} for the case"))),
        (
            "Susceptibility",
            susceptibility
                .map(|weight| format!("a factor of {weight} for the point that it reaches")),
        ),
        (
            "Over time",
            model.transmission.as_ref().map(|factor| format!("a factor of {}", factor.formula())),
        ),
        (
            "Background",
            background.map(|rate| {
                format!("infection from outside at the rate {rate} for each point and step")
            }),
        ),
        (
            "Background weight",
            model
                .background_weight
                .as_ref()
                .map(|weight| format!("a factor of {}", weight.formula())),
        ),
        (
            "Shipments",
            model.movements.first().map(|table| {
                let risk = table.risk().map_or("1", |risk| risk.formula());
                format!("one from an infected point infects its target with the chance {risk}")
            }),
        ),
        (
            "Presence",
            model
                .presence
                .as_ref()
                .map(|_| "a point takes part only while it holds hosts".to_owned()),
        ),
        ("Latent for", model.latent_period().map(period)),
        ("Infectious for", Some(period(model.infectious_period()))),
        ("Size of a point", size.map(String::from)),
        ("Rings", ring),
        ("Response", has_response.then(|| super::measures::policy(study, study.response))),
        ("Parameters", study.parameters.map(String::from)),
        (
            "Runs end",
            model.steps.map(|steps| format!("after {} at the latest", counted(steps, "step"))),
        ),
    ];
    all.into_iter().filter_map(|(name, text)| Some((name, text?))).collect()
}

/// What a `history` shows.
fn observed(study: &Subject, history: &History) -> String {
    let count = |has: fn(Events) -> bool| {
        history.observed().filter(|(_, events)| has(*events)).count() as u32
    };
    format!(
        "{}, {}, {} and {} up to {}",
        counted(count(Events::is_case), "case"),
        counted(count(|events| events.reported.is_some()), "report"),
        counted(count(|events| events.culled.is_some()), "cull"),
        counted(count(|events| events.vaccinated.is_some()), "vaccination"),
        study.step(history.now)
    )
}

//! A model and its figures in plain words. Nothing here is escaped for HTML.

use nearish::Space;
use nearish::spread::{Events, History, Period, PeriodFormula, RingAction, Start, Strategy};

use crate::labels::{figure, label, percent};
use crate::presentation::{Words, counted};
use crate::subject::Subject;

pub(super) fn period(formula: PeriodFormula, words: &Words) -> String {
    let (steps, text) = (&words.step.many, formula.to_string());
    let table = text.strip_prefix("table(").and_then(|list| {
        list.trim_end_matches(')')
            .split(',')
            .map(|x| x.trim().parse().ok())
            .collect::<Option<Vec<f64>>>()
    });
    match (formula.as_period(), table) {
        (Some(Period::Fixed(count)), _) => words.step.count(count),
        (Some(Period::Geometric(0.0)), _) => "all of the run".to_owned(),
        (Some(Period::Geometric(p)), _) => {
            format!("{} {steps} on average (geometric)", figure(1.0 / p))
        }
        (Some(Period::Gamma { mean, sd }), _) => {
            format!("about {mean} {steps} (gamma, standard deviation {sd})")
        }
        (_, Some(chances)) => {
            let possible = || (1u32..).zip(&chances).filter(|(_, chance)| **chance > 0.0);
            let mean: f64 = possible().map(|(length, chance)| f64::from(length) * chance).sum();
            let [least, most] = [possible().next(), possible().last()]
                .map(|end| end.map_or(0, |(length, _)| length));
            format!("{} {steps} on average (from {least} to {most}, by a table)", figure(mean))
        }
        _ if text == "inf" => "as long as it is not culled".to_owned(),
        _ => format!("a number of {steps} from {text}"),
    }
}

pub(super) fn distance(length: f64, space: &Space) -> String {
    format!("{} {}", label(length), if *space == Space::Sphere { "km" } else { "units" })
}

/// Each assumption of the model, with its name.
pub(super) fn assumptions(study: &Subject) -> Vec<(&'static str, String)> {
    let (model, index) = (study.simulations[0].model(), study.simulations[0].index());
    let words = &study.presentation.words;
    let (Words { point, step, .. }, period) = (words, |formula| period(formula, words));
    let (a_point, a_step) = (&point.one, &step.one);
    let space = match index.space() {
        Space::Sphere => "on the Earth, with distances in km".to_owned(),
        other => {
            format!("in {} space, with distances in the units of their coordinates", other.name())
        }
    };
    let start = match &model.start {
        Start::Known(cases) => match cases.iter().filter(|(_, step)| *step > 0).count() as u32 {
            0 => point.count(cases.len() as u32) + " known in advance",
            later => format!(
                "{}, of which {later} after the start",
                point.count(cases.len() as u32) + " known in advance"
            ),
        },
        Start::Random(count) => format!("{} at random, anew in each run", point.count(*count)),
        Start::Nearest(place) => format!("the {a_point} nearest to {place:?}"),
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
        let (radius, delay) = (distance(ring.radius, index.space()), step.count(ring.delay));
        format!(
            "{} of the {} within {radius} of a case are {action} after {delay}",
            percent(ring.efficacy),
            point.many
        )
    });
    let background = model.background_formula.as_ref().map(|rate| rate.formula().to_owned());
    let background = background.or((model.background > 0.0).then(|| label(model.background)));
    let has_response = study.policies.is_empty() && *study.response != Strategy::default();
    let Subject { infectivity, susceptibility, size, .. } = *study;
    let all = [
        ("Population", Some(format!("{} {space}", point.count(index.len() as u64)))),
        ("Observed", model.history().map(|history| observed(study, history))),
        ("First cases", (model.start != Start::Random(0)).then_some(start)),
        (
            "Spread",
            Some(format!(
                "in each {a_step}, a case reaches a {a_point} at distance d with {link} {kernel}"
            )),
        ),
        ("Infectivity", infectivity.map(|weight| format!("a factor of {weight} for the case"))),
        (
            "Susceptibility",
            susceptibility
                .map(|weight| format!("a factor of {weight} for the {a_point} that it reaches")),
        ),
        (
            "Over time",
            model.transmission.as_ref().map(|factor| format!("a factor of {}", factor.formula())),
        ),
        (
            "Background",
            background.map(|rate| {
                format!("infection from outside at the rate {rate} for each {a_point} and {a_step}")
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
                format!("one from an infected {a_point} infects its target with the chance {risk}")
            }),
        ),
        (
            "Presence",
            model
                .presence
                .as_ref()
                .map(|_| format!("a {a_point} takes part only while it holds hosts")),
        ),
        ("Latent for", model.latent_period().map(period)),
        ("Infectious for", Some(period(model.infectious_period()))),
        ("Size", size.map(String::from)),
        ("Rings", ring),
        ("Response", has_response.then(|| super::measures::policy(study, study.response))),
        ("Parameters", study.parameters.map(String::from)),
        ("Runs end", model.steps.map(|steps| format!("after {} at the latest", step.count(steps)))),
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
        study.presentation.when(history.now)
    )
}

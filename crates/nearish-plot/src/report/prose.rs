//! A model, its policies and their figures in plain words. Nothing here is escaped for HTML.

use nearish::Space;
use nearish::spread::{
    Campaign, Events, History, Period, PeriodFormula, RingAction, Start, Strategy,
};
use nearish_io::grouped;

use crate::labels::{figure, label};
use crate::subject::Subject;

fn counted(count: u32, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

fn percent(share: f64) -> String {
    format!("{}%", label(100.0 * share))
}

fn period(formula: PeriodFormula) -> String {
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

fn distance(length: f64, space: &Space) -> String {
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
        ("Latent for", model.latent_period().map(period)),
        ("Infectious for", Some(period(model.infectious_period()))),
        ("Size of a point", size.map(String::from)),
        ("Rings", ring),
        ("Response", has_response.then(|| policy(study.response, index.space()))),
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

/// What a `policy` does, in sentences.
pub(super) fn policy(policy: &Strategy, space: &Space) -> String {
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
        None => "No further case is reported.".to_owned(),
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
        let ring = ring(&cull, space).map_or(String::new(), |ring| format!(" and {ring}"));
        text += &format!(" Reported points{ring} are culled{}.", pace(&cull));
    }
    if let Some(vaccinate @ Campaign { efficacy, immune_after, .. }) = policy.vaccinate {
        let ring = ring(&vaccinate, space).unwrap_or_default();
        let when = if immune_after == 0 {
            "at once".to_owned()
        } else {
            format!("after {}", counted(immune_after, "step"))
        };
        text += &format!(" Around a report, {ring} are vaccinated{}.", pace(&vaccinate));
        text += &format!(" The vaccine protects {} of them {when}.", percent(efficacy));
    }
    text
}

fn ring(campaign: &Campaign, space: &Space) -> Option<String> {
    let share = if campaign.coverage == 1.0 {
        "all".to_owned()
    } else {
        format!("{} of the", percent(campaign.coverage))
    };
    campaign.radius.map(|radius| format!("{share} points within {}", distance(radius, space)))
}

fn pace(campaign: &Campaign) -> String {
    let delay = (campaign.delay > 0).then(|| format!(" {} later", counted(campaign.delay, "step")));
    let count = campaign.per_step.map(|most| format!(", up to {} a step", counted(most, "point")));
    let size = campaign
        .size_per_step
        .map(|most| format!(", until a size of {} is reached in a step", label(most)));
    [delay, count, size].into_iter().flatten().collect()
}

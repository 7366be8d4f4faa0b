//! The report of a fit to an outbreak.

use nearish::fit::OutbreakFit;
use nearish::internal::quantile;
use nearish::spread::{Counts, History, Model};
use nearish_io::write::Categories;

use super::{FitSubject, observed};
use crate::chart::{Dots, curves};
use crate::labels::percent;
use crate::map::{KNOWN, UNREACHED, class_color, class_legend};
use crate::paint::Image;
use crate::point_map::PointMap;
use crate::presentation::counted;
use crate::report::forecast::Incidence;
use crate::report::html::{self, Opening, chart, definitions, figures, image, section};
use crate::report::prose::period;
use crate::scene::INK;

/// What a fit to an outbreak has, beyond what any fit has.
pub struct FittedOutbreak<'a> {
    /// The fit.
    pub fit: &'a OutbreakFit,
    /// The model, with its history.
    pub model: &'a Model,
    /// The step after which the likelihood begins.
    pub since: u32,
    /// Runs that were simulated from that step on.
    pub curves: &'a [Vec<Counts>],
    /// The steps after which those runs cull a reported case, if they do.
    pub cull_delay: Option<u32>,
    /// The group of each point.
    pub groups: Option<&'a Categories>,
    /// The columns or formulas of the infectivity and the susceptibility.
    pub weights: [Option<&'a str>; 2],
    /// The formulas of the quarantine, and of the chance that a cull finds a case.
    pub response: [Option<&'a str>; 2],
}

/// The page that presents a fit to an outbreak.
pub fn outbreak_fit_report(subject: &FitSubject, outbreak: &FittedOutbreak) -> String {
    let (presentation, history) =
        (subject.presentation, outbreak.model.history().expect("a fit has a history"));
    let words = &presentation.words;
    let caption = format!(
        "The chance that one case infects one {} in one {}, if both have the weight 1.",
        words.point.one, words.step.one
    );
    let kernel = subject.kernel_chart("Spread by distance", &caption);
    let map = history.detection.as_ref().map(|_| undetected_map(subject, outbreak, history));
    let (first, later) = map.map_or((kernel.clone(), String::new()), |map| (map, kernel));
    let body = [
        figures("first", &(simulated(subject, outbreak, history) + &first)),
        observed::section(subject, history, outbreak.groups),
        subject.estimates(),
        section("The kernel", "", &figures("", &later)),
        subject.traces(),
        section("What was assumed", "", &definitions(assumptions(subject, outbreak, history))),
    ];
    let plain = format!("Fit to the outbreak in {}", presentation.name);
    let (first, last) = (presentation.when(outbreak.since + 1), presentation.when(history.now));
    let opening = Opening {
        title: presentation.title.as_ref().unwrap_or(&plain),
        subtitle: &format!("{}, {first} to {last}", words.point.count(subject.points.len() as u64)),
        finding: &finding(subject, outbreak, history),
        warnings: &subject.inference.warnings,
    };
    html::page(&opening, &body.concat(), subject.command)
}

fn finding(subject: &FitSubject, outbreak: &FittedOutbreak, history: &History) -> String {
    let (presentation, model) = (subject.presentation, outbreak.model);
    let cases = history.observed().filter(|(_, events)| events.is_case()).count() as u64;
    let mut text = format!(
        "By {}, {} had become known.",
        presentation.when(history.now),
        counted(cases, "case")
    );
    if history.detection.is_some() {
        let counts: Vec<f64> =
            outbreak.fit.undetected.iter().map(|count| f64::from(*count)).collect();
        let [low, median, high] = [0.025, 0.5, 0.975].map(|share| quantile(&counts, share).round());
        text += &format!(
            " About {median} {} are infected and not reported, and very likely {low} to {high}.",
            presentation.words.point.many
        );
    }
    let totals = [0, 1, 2]
        .map(|route| outbreak.fit.points.iter().map(|point| point.routes[route]).sum::<f64>());
    let share = |route: usize| {
        percent((100.0 * totals[route] / totals.iter().sum::<f64>()).round() / 100.0)
    };
    let others = [
        (2, "shipments", !model.movements.is_empty()),
        (1, "the background", model.has_background()),
    ];
    let others: Vec<String> = others
        .iter()
        .filter(|(.., is_there)| *is_there)
        .map(|(route, name, _)| format!("{name} for {}", share(*route)))
        .collect();
    let list = match &others[..] {
        [only] => format!(", and {only}"),
        [first, second] => format!(", {first}, and {second}"),
        _ => return text,
    };
    if totals.iter().any(|total| *total > 0.0) {
        text += &format!(" Local spread accounts for {} of the infections{list}.", share(0));
    }
    text
}

/// The chart of what was observed, over the runs that the fitted model gives.
fn simulated(subject: &FitSubject, outbreak: &FittedOutbreak, history: &History) -> String {
    let (kind, steps, words) = (
        Incidence::best_known(history),
        [outbreak.since as usize + 1, history.now as usize],
        &subject.presentation.words,
    );
    let (series, counts) =
        (kind.series("simulated", outbreak.curves, steps), kind.counts(history, steps));
    let highest =
        counts.iter().map(|(_, count)| f64::from(*count)).fold(series.highest(), f64::max);
    let scene = curves(
        &[series],
        &[Dots { name: "observed", color: INK, counts }],
        steps,
        highest,
        subject.presentation,
    );
    let culls = outbreak.cull_delay.map_or(" Nothing is culled in them.".to_owned(), |delay| {
        format!(
            " They cull each reported case after {}, and nothing else.",
            words.step.count(delay)
        )
    });
    let caption = format!(
        "Bands hold 50% and 90% of {} runs of the fitted model, which begin at the end of {}.{culls}",
        outbreak.curves.len(),
        subject.presentation.when(outbreak.since)
    );
    chart(&format!("{} each {}", kind.title, words.step.one), &scene, &caption)
}

fn undetected_map(subject: &FitSubject, outbreak: &FittedOutbreak, history: &History) -> String {
    let (presentation, chances) = (subject.presentation, &outbreak.fit.points);
    let subtitle =
        format!("{}, at the end of {}", presentation.name, presentation.when(history.now));
    let mut map = PointMap::new(
        subject.points,
        presentation,
        ["Where undetected cases are likely", &subtitle],
    );
    let mut likely: Vec<usize> =
        (0..chances.len()).filter(|point| chances[*point].undetected >= 0.003).collect();
    likely.sort_by(|a, b| chances[*a].undetected.total_cmp(&chances[*b].undetected));
    for point in likely {
        let (at, radius) =
            (map.at(point), map.radius() + 0.5 + 4.0 * chances[point].undetected.sqrt() as f32);
        map.page.disk(at, radius, class_color(0, chances[point].undetected));
    }
    history
        .observed()
        .filter(|(_, events)| events.reported.is_some())
        .for_each(|(point, _)| map.mark(point as usize, KNOWN));
    class_legend(
        &mut map.page,
        &map.layout,
        0,
        "Chance of being an undetected case",
        &[(UNREACHED, "below 0.3%"), (KNOWN, "reported")],
    );
    image("png", &Image::of(&map.page).png(), "Map of likely undetected cases")
}

fn assumptions(
    subject: &FitSubject,
    outbreak: &FittedOutbreak,
    history: &History,
) -> Vec<(&'static str, String)> {
    let (model, words) = (outbreak.model, &subject.presentation.words);
    let is_estimated = |name: &str| subject.inference.estimates.iter().any(|one| one.name == name);
    let fixed: Vec<String> = model
        .parameters
        .iter()
        .filter(|(name, _)| !is_estimated(name))
        .map(|(name, x)| format!("{name} is {x}"))
        .collect();
    let background = model
        .background_formula
        .as_ref()
        .map(|rate| rate.formula().to_owned())
        .or((model.background > 0.0).then(|| model.background.to_string()));
    let factor = |formula: &str| format!("a factor of {formula}");
    let detection = history
        .detection
        .clone()
        .map(|formula| format!("after transmitting for {}", period(formula, words)));
    let all = [
        (
            "Spread",
            model
                .kernel
                .formula()
                .map(|formula| format!("a case infects at distance d with the rate {formula}")),
        ),
        ("Infectivity", outbreak.weights[0].map(factor)),
        ("Susceptibility", outbreak.weights[1].map(factor)),
        ("Over time", model.transmission.as_ref().map(|all| factor(all.formula()))),
        ("Background", background.map(|rate| format!("infection from outside at the rate {rate}"))),
        (
            "Background weight",
            model.background_weight.as_ref().map(|weight| factor(weight.formula())),
        ),
        (
            "Shipments",
            model.movements.first().map(|table| {
                format!(
                    "an infected one infects with the chance {}",
                    table.risk().map_or("1", |risk| risk.formula())
                )
            }),
        ),
        ("Latent for", model.latent_period().map(|formula| period(formula, words))),
        ("Infectious for", Some(period(model.infectious_period(), words))),
        (
            "Cases are found",
            detection.or(Some("all of them, so the history lists every case".into())),
        ),
        ("Quarantine", outbreak.response[0].map(|text| factor(text) + " after a case's report")),
        (
            "Found at a cull",
            outbreak.response[1].map(|text| format!("an infectious case, with the chance {text}")),
        ),
        (
            "Presence",
            model.presence.as_ref().map(|_| "hosts are there only in the given spells".into()),
        ),
        ("Culls and doses", Some("as recorded; the fit does not model why they were done".into())),
        ("Fixed values", (!fixed.is_empty()).then(|| fixed.join(", "))),
    ];
    all.into_iter().filter_map(|(name, text)| Some((name, text?))).collect()
}

//! The page that presents some outbreaks. Users' text is escaped wherever it enters.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use nearish::spread::{Counts, Measure};
use nearish_io::grouped;
use nearish_io::write::escape_xml;

use crate::chart::{Series, curves, histogram};
use crate::ensemble::Ensemble;
use crate::map::KINDS;
use crate::pictures::Study;
use crate::prose::{self, figure};
use crate::scene::{AMBER, BLUE, Color, INK, MUTED, RED, Scene};

/// The maps of one policy as PNG, each with a word for what it shows.
pub(crate) type Panels = Vec<(&'static str, Vec<u8>)>;

/// A quantity that a chart shows over time.
pub(crate) type Quantity = (&'static str, Color, fn(&[Counts]) -> Vec<u32>);

pub(crate) const ACTIVE: &[Quantity] = &[
    ("exposed", AMBER, |curve| curve.iter().map(|counts| counts.exposed).collect()),
    ("infectious", RED, |curve| curve.iter().map(|counts| counts.infectious).collect()),
];
const OTHERS: &[Quantity] = &[
    ("susceptible", MUTED, |curve| curve.iter().map(|counts| counts.susceptible).collect()),
    ("recovered", BLUE, |curve| curve.iter().map(|counts| counts.recovered).collect()),
    ("removed", INK, |curve| curve.iter().map(|counts| counts.removed).collect()),
];

pub(crate) fn page(
    study: &Study,
    ensemble: &Ensemble,
    maps: &[Panels],
    animations: &[Vec<u8>],
    local_r: Option<&[u8]>,
) -> String {
    let local_r = study.local_r.zip(local_r).map_or(String::new(), |(values, png)| {
        format!(
            "<h3>Where an outbreak can take off</h3>\n<p>A point's local R is the expected number of \
             others that it would infect as the only case, without control. {}</p>\n\
             <section class=\"large\">\n{}</section>\n",
            values.describe(),
            image("png", png, "Map of local R")
        )
    });
    // Pictures of one kind stand together, so that the policies can be compared.
    let maps = KINDS.map(|kind| {
        let all = maps.iter().flatten().filter(|(word, _)| *word == kind);
        (
            kind,
            all.map(|(_, png)| image("png", png, &format!("Map of the {kind}")))
                .collect::<String>(),
        )
    });
    let animations =
        animations.iter().map(|gif| image("gif", gif, "The infectious, step by step")).collect();
    let pictures = maps
        .into_iter()
        .chain([("course of one run", animations)])
        .filter(|(_, all)| !all.is_empty());
    let (title, body) = match study.policies.len() {
        0 => {
            let pictures: String = pictures.map(|(_, all)| all).collect();
            let places =
                format!("<h2>Where</h2>\n<section class=\"large\">\n{pictures}</section>\n");
            ("Outbreak", results(study, ensemble) + &places + &local_r + &assumptions(study))
        }
        _ => {
            let places: String = pictures
                .map(|(kind, all)| format!("<h3>The {kind}</h3>\n<section>\n{all}</section>\n"))
                .collect();
            ("Control policies", crate::comparison::body(study, ensemble, &(places + &local_r)))
        }
    };
    let runs = match (ensemble.runs, study.policies.len()) {
        (1, ..=1) => "one run".to_owned(),
        (runs, ..=1) => format!("{} runs", grouped(runs)),
        (1, count) => format!("one run under each of {count} policies"),
        (runs, count) => format!("{} paired runs under each of {count} policies", grouped(runs)),
    };
    format!(
        include_str!("report.html"),
        title = format_args!("{title} in {}", escape_xml(study.name)),
        people = grouped(study.simulations[0].index().len()),
        runs = runs,
        body = body,
        command = escape_xml(study.command),
        version = env!("CARGO_PKG_VERSION"),
    )
}

fn image(kind: &str, bytes: &[u8], text: &str) -> String {
    let data = BASE64_STANDARD.encode(bytes);
    format!("<figure><img alt=\"{text}\" src=\"data:image/{kind};base64,{data}\"></figure>\n")
}

/// A chart between its `title` and its `caption`.
pub(crate) fn chart(title: &str, scene: &Scene, caption: &str) -> String {
    let (heading, caption) = (escape_xml(title), escape_xml(caption));
    format!(
        "<figure><h4>{heading}</h4>\n{}<figcaption>{caption}</figcaption></figure>\n",
        scene.svg(title)
    )
}

/// Names, each with its text.
pub(crate) fn definitions<'a>(all: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let item = |(name, text): (&str, String)| {
        format!("<dt>{}</dt><dd>{}</dd>\n", escape_xml(name), escape_xml(&text))
    };
    format!("<dl>\n{}</dl>\n", all.into_iter().map(item).collect::<String>())
}

pub(crate) fn assumptions(study: &Study) -> String {
    format!("<h2>What was assumed</h2>\n{}", definitions(prose::assumptions(study)))
}

/// A chart of some `quantities` for each of the `policies`. They all have the same axes, which
/// reach to where 95% of the runs of the slowest policy have ended.
pub(crate) fn over_time(
    ensemble: &Ensemble,
    policies: &[usize],
    quantities: &[Quantity],
) -> Vec<Scene> {
    let steps = ensemble.outcomes(Measure::Steps);
    let last = policies
        .iter()
        .map(|&policy| steps[policy].quantile(0.95).ceil() as usize)
        .max()
        .unwrap_or(0);
    let of_policy = |&policy: &usize| {
        let series = quantities.iter().map(|&(name, color, values)| {
            let runs: Vec<Vec<u32>> =
                ensemble.curves[policy].iter().map(|curve| values(curve)).collect();
            Series::new(name, color, &runs, last)
        });
        series.filter(|series| series.highest() > 0.0).collect::<Vec<_>>()
    };
    let all: Vec<Vec<Series>> = policies.iter().map(of_policy).collect();
    let highest = all.iter().flatten().map(Series::highest).fold(0.0, f64::max);
    all.iter().map(|series| curves(series, last, highest)).collect()
}

/// What the lines and bands of those charts stand for.
pub(crate) fn bands(ensemble: &Ensemble) -> String {
    match ensemble.curves.iter().map(Vec::len).min().unwrap_or(0) as u64 {
        _ if ensemble.runs == 1 => String::new(),
        kept if kept == ensemble.runs => {
            "Lines are medians. Bands hold 50% and 90% of runs.".to_owned()
        }
        kept => format!(
            "Lines are medians. Bands hold 50% and 90% of the first {} runs.",
            grouped(kept)
        ),
    }
}

/// The figures and the curves of a study without policies.
fn results(study: &Study, ensemble: &Ensemble) -> String {
    let (outcome, people) =
        (|measure| &ensemble.outcomes(measure)[0], study.simulations[0].index().len());
    let share = 100.0 * outcome(Measure::Cases).quantile(0.5) / people as f64;
    let card = |measure: Measure| {
        let [low, median, high] =
            [0.05, 0.5, 0.95].map(|share| figure(outcome(measure).quantile(share).round()));
        let name = match measure {
            Measure::Cases => format!("cases, or {share:.2}% of all"),
            Measure::Peak => "infectious at the peak".to_owned(),
            other => prose::title(other).to_lowercase(),
        };
        let range = format!("<small>median; 90% of runs had {low} to {high}</small>");
        format!("<li><b>{median}</b>{name}{}</li>\n", if ensemble.runs > 1 { &range } else { "" })
    };
    let measures = ensemble.telling(study.weights[2].is_some()).into_iter();
    let cards: String =
        measures.filter(|measure| *measure != Measure::Reported).map(card).collect();
    let course = |title, quantities| {
        chart(title, &over_time(ensemble, &[0], quantities)[0], &bands(ensemble))
    };
    let mut charts = course("Active cases", ACTIVE) + &course("Everyone else", OTHERS);
    if ensemble.runs > 1 {
        let mean = format!("The mean is {} cases.", figure(outcome(Measure::Cases).mean()));
        charts += &chart("Outbreak sizes", &histogram(outcome(Measure::Cases)), &mean);
    }
    format!("<ul>\n{cards}</ul>\n<h2>Course</h2>\n<section>\n{charts}</section>\n")
}

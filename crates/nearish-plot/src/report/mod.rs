//! The page that presents some outbreaks. Users' text is escaped wherever it enters.

mod comparison;
mod course;
mod forecast;
mod html;
mod measures;
mod prose;
mod ranges;
mod routes;
mod single;

use nearish_io::grouped;
use nearish_io::write::escape_xml;

use self::html::{definitions, image};
use self::single::results;
use crate::ensemble::Ensemble;
use crate::map::KINDS;
use crate::subject::Subject;

/// The maps of one policy as PNG, each with a word for what it shows.
pub(crate) type Panels = Vec<(&'static str, Vec<u8>)>;

pub(crate) fn page(
    study: &Subject,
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
    let assumptions =
        format!("<h2>What was assumed</h2>\n{}", definitions(prose::assumptions(study)));
    let forecast = forecast::section(study, ensemble) + &routes::section(study, ensemble);
    let (title, body) = match study.policies.len() {
        0 => {
            let pictures: String = pictures.map(|(_, all)| all).collect();
            let places =
                format!("<h2>Where</h2>\n<section class=\"large\">\n{pictures}</section>\n");
            ("Outbreak", results(study, ensemble, &forecast) + &places + &local_r + &assumptions)
        }
        _ => {
            let places: String = pictures
                .map(|(kind, all)| format!("<h3>The {kind}</h3>\n<section>\n{all}</section>\n"))
                .collect();
            (
                "Control policies",
                comparison::body(study, ensemble, &(forecast + &assumptions), &(places + &local_r)),
            )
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

//! The pages that present outbreaks and fits. Users' text is escaped wherever it enters.

mod comparison;
mod course;
mod finding;
pub(crate) mod fit;
mod forecast;
mod html;
mod measures;
mod prose;
mod ranges;
mod shares;
mod single;

use nearish::spread::Measure;
use nearish_io::grouped;

use self::html::{Opening, definitions, figures, image, paragraph, section};
use crate::ensemble::Ensemble;
use crate::map::KINDS;
use crate::presentation::counted;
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
    let (presentation, policies) = (study.presentation, study.policies.len());
    // What happened later is a test of the first policy, which stands for the response in force.
    let shown = if forecast::has_later_cases(study) { 0 } else { ensemble.best(Measure::Cases) };
    let first = forecast::main_chart(study, ensemble, shown)
        + &image("png", &maps[shown][0].1, "Map of the infected");
    let (results, details) = match policies {
        0 => (single::cards(study, ensemble), single::course(study, ensemble)),
        _ => (comparison::results(study, ensemble), comparison::details(study, ensemble)),
    };
    let described =
        study.policies.iter().map(|(name, policy)| (&**name, measures::policy(study, policy)));
    let body = [
        figures("first", &first),
        results,
        section(
            "The policies",
            "",
            &if policies > 0 { definitions(described) } else { String::new() },
        ),
        forecast::section(study, ensemble),
        shares::groups(study, ensemble),
        shares::routes(study, ensemble),
        places(study, ensemble, maps, animations, local_r),
        details,
        section("What was assumed", "", &definitions(prose::assumptions(study))),
    ];
    let runs = match policies {
        ..=1 => counted(ensemble.runs, "run"),
        _ => format!(
            "{} under each of {} policies",
            counted(ensemble.runs, "paired run"),
            grouped(policies)
        ),
    };
    let plain = format!(
        "{} in {}",
        if policies == 0 { "Outbreak" } else { "Control policies" },
        presentation.name
    );
    let opening = Opening {
        title: presentation.title.as_ref().unwrap_or(&plain),
        subtitle: &format!(
            "{}, {runs}",
            presentation.words.point.count(study.simulations[0].index().len() as u64)
        ),
        finding: &finding::finding(study, ensemble),
        warnings: study.warnings,
    };
    html::page(&opening, &body.concat(), study.command)
}

/// The section with the maps and the animations.
fn places(
    study: &Subject,
    ensemble: &Ensemble,
    maps: &[Panels],
    animations: &[Vec<u8>],
    local_r: Option<&[u8]>,
) -> String {
    // Pictures of one kind stand together, so that the policies can be compared. The only map of the
    // infected is on the first screen.
    let of_kind = |kind: &&str| {
        let all = maps.iter().flatten().filter(|(word, _)| word == kind);
        figures(
            "large",
            &all.map(|(_, png)| image("png", png, &format!("Map of the {kind}")))
                .collect::<String>(),
        )
    };
    let mut body: String = KINDS.iter().skip(usize::from(maps.len() == 1)).map(of_kind).collect();
    body += &figures(
        "large moving",
        &animations
            .iter()
            .map(|gif| image("gif", gif, "The infectious, step by step"))
            .collect::<String>(),
    );
    if let Some((values, png)) = study.local_r.zip(local_r) {
        let point = &study.presentation.words.point.one;
        let text = format!(
            "The local R of each {point} is the expected number of others that it would infect as the only case, without control. {}",
            values.describe()
        );
        body += &(paragraph(&text) + &figures("large", &image("png", png, "Map of local R")));
    }
    let animated = match study.policies {
        [(first, _), _, ..] if ensemble.runs > 1 => format!(
            "The animations all show run {}, the largest under “{first}”.",
            ensemble.largest()
        ),
        _ => String::new(),
    };
    section("Where", &animated, &body)
}

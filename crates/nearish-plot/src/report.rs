//! The pictures of an outbreak, and the page that presents them.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use nearish::internal::Atlas;
use nearish::spread::{Counts, Run, Simulation};
use nearish_io::grouped;
use nearish_io::write::escape_xml;

use crate::census::Census;
use crate::chart::{Series, curves, histogram};
use crate::scene::{BLUE, Color, INK, MUTED, RED};
use crate::{animation, map};

/// The most runs, and the most rows of all of them, that the curves are drawn from.
const MOST_CURVES: usize = 2000;
const MOST_ROWS: usize = 5_000_000;

/// What is kept of many runs.
#[derive(Default)]
pub struct Ensemble {
    curves: Vec<Vec<Counts>>,
    rows: usize,
    /// The cases, the steps and the peak of each run.
    totals: [Vec<u32>; 3],
    /// The sum over the runs of the points that were removed.
    removed: u64,
}

impl Ensemble {
    /// Adds the next run.
    pub fn add(&mut self, run: &Run) {
        if self.curves.len() < MOST_CURVES && self.rows < MOST_ROWS {
            self.curves.push(run.curve().to_vec());
            self.rows += run.curve().len();
        }
        self.removed += run.curve().last().map_or(0, |counts| u64::from(counts.removed));
        self.totals
            .iter_mut()
            .zip([run.cases(), run.steps(), run.peak()])
            .for_each(|(all, one)| all.push(one));
    }

    /// The mean number of cases.
    pub fn mean_cases(&self) -> f64 {
        self.totals[0].iter().map(|cases| f64::from(*cases)).sum::<f64>()
            / self.totals[0].len() as f64
    }

    /// The mean number of points that were culled or vaccinated.
    pub fn mean_removed(&self) -> f64 {
        self.removed as f64 / self.totals[0].len() as f64
    }

    /// The 5th, 50th and 95th percentile of the cases, of the steps and of the peak.
    pub fn percentiles(&self) -> [[u32; 3]; 3] {
        self.totals.clone().map(|mut values| {
            values.sort_unstable();
            [5, 50, 95].map(|percent| values[((values.len() - 1) * percent + 50) / 100])
        })
    }

    fn series(&self, name: &'static str, color: Color, count: fn(&Counts) -> u32) -> Series {
        Series {
            name,
            color,
            runs: self.curves.iter().map(|curve| curve.iter().map(count).collect()).collect(),
        }
    }
}

/// The files that show an outbreak.
pub struct Pictures {
    /// The map, as PNG.
    pub map: Vec<u8>,
    /// The animation, as GIF.
    pub animation: Vec<u8>,
    /// One HTML page that holds both, with the curves.
    pub report: String,
}

impl Pictures {
    /// Draws the runs of the population called `name`. `command` is what repeats them.
    pub fn draw(
        simulation: &Simulation,
        atlas: &Atlas,
        ensemble: &Ensemble,
        name: &str,
        command: &str,
    ) -> nearish::Result<Self> {
        let (census, people) = (Census::take(simulation, atlas)?, simulation.index().len());
        let (map, animation) = rayon::join(
            || map::draw(&census, atlas, name, people),
            || animation::draw(&census, atlas, name),
        );
        let animation = animation?;
        let image = |kind: &str, bytes: &[u8], text: &str| {
            format!(
                "<figure><img alt=\"{text}\" src=\"data:image/{kind};base64,{}\"></figure>\n",
                BASE64_STANDARD.encode(bytes)
            )
        };
        let report = format!(
            include_str!("report.html"),
            name = escape_xml(name),
            people = grouped(people),
            runs = if atlas.runs == 1 {
                "one run".to_owned()
            } else {
                format!("{} runs", grouped(atlas.runs))
            },
            figures = figures(ensemble, people, atlas.runs),
            charts = charts(ensemble, atlas.runs),
            maps = image("png", &map, "Map of the outbreak")
                + &image("gif", &animation, "The infectious, step by step"),
            command = escape_xml(command),
            version = env!("CARGO_PKG_VERSION"),
        );
        Ok(Self { map, animation, report })
    }
}

fn figures(ensemble: &Ensemble, people: usize, runs: u64) -> String {
    let percentiles = ensemble.percentiles();
    let share =
        format!("cases, or {:.2}% of all", 100.0 * f64::from(percentiles[0][1]) / people as f64);
    let figure = |(name, [low, median, high]): (&str, [u32; 3])| {
        let range =
            format!("<small>median; 90% of runs had {} to {}</small>", grouped(low), grouped(high));
        format!("<li><b>{}</b>{name}{}</li>\n", grouped(median), if runs > 1 { &range } else { "" })
    };
    [&*share, "steps", "infectious at the peak"].into_iter().zip(percentiles).map(figure).collect()
}

fn charts(ensemble: &Ensemble, runs: u64) -> String {
    let occurs = |series: &Series| series.runs.iter().flatten().any(|count| *count > 0);
    let chart = |all: Vec<Series>| curves(&all.into_iter().filter(occurs).collect::<Vec<_>>());
    let active = vec![
        ensemble.series("exposed", [200, 140, 0, 255], |c| c.exposed),
        ensemble.series("infectious", RED, |c| c.infectious),
    ];
    let others = vec![
        ensemble.series("susceptible", MUTED, |c| c.susceptible),
        ensemble.series("recovered", BLUE, |c| c.recovered),
        ensemble.series("removed", INK, |c| c.removed),
    ];
    let bands = match ensemble.curves.len() as u64 {
        1 => String::new(),
        kept if kept == runs => "Lines are medians. Bands hold 50% and 90% of runs.".to_owned(),
        kept => format!(
            "Lines are medians. Bands hold 50% and 90% of the first {} runs.",
            grouped(kept)
        ),
    };
    let mean = format!("The mean is {} cases.", grouped(ensemble.mean_cases().round() as u64));
    let mut figures =
        vec![("Active cases", chart(active), &bands), ("Everyone else", chart(others), &bands)];
    if runs > 1 {
        figures.push(("Outbreak sizes", histogram(&ensemble.totals[0]), &mean));
    }
    let figure = |(title, scene, caption): &(&str, crate::scene::Scene, &String)| {
        format!(
            "<figure><h3>{title}</h3>\n{}<figcaption>{caption}</figcaption></figure>\n",
            scene.svg(title)
        )
    };
    figures.iter().map(figure).collect()
}

//! All pictures of some outbreaks.

use nearish::internal::EventHistory;
use nearish::spread::{Risk, Start};

use crate::ensemble::Ensemble;
use crate::grid::MapGrid;
use crate::map::Overlay;
use crate::paint::Image;
use crate::subject::Subject;
use crate::{animation, map, report};

/// The files that show some outbreaks.
pub struct Pictures {
    /// The map of each policy, as PNG. It has panels for the culled and the vaccinated, if there
    /// are any.
    pub maps: Vec<Vec<u8>>,
    /// The animation of each policy, as GIF.
    pub animations: Vec<Vec<u8>>,
    /// The map of local R, as PNG.
    pub local_r: Option<Vec<u8>>,
    /// One HTML page that holds them all, with the tables and the curves.
    pub report: String,
}

impl Pictures {
    /// Draws a `study`. `history` gives the run to animate for each policy. `risks` is empty if
    /// that is the only run.
    pub fn draw<'a>(
        study: &Subject,
        ensemble: &Ensemble,
        risks: &[Risk],
        mut history: impl FnMut(usize) -> nearish::Result<EventHistory<'a>>,
    ) -> nearish::Result<Self> {
        let (mut grids, mut animations) = (Vec::new(), Vec::new());
        for (policy, simulation) in study.simulations.iter().enumerate() {
            let history = history(policy)?;
            let (grid, snapshots) =
                MapGrid::count(simulation, &history, risks.get(policy), ensemble.runs)?;
            let subtitle = match (ensemble.runs, study.policies.len()) {
                (1, _) => study.subtitle(policy),
                (runs, ..=1) => format!(
                    "{}: run {}, the largest of {}",
                    study.subtitle(policy),
                    history.run.number(),
                    nearish_io::grouped(runs)
                ),
                _ => format!("{}: run {}", study.subtitle(policy), history.run.number()),
            };
            animations.push(animation::draw(
                &grid,
                &snapshots,
                &history.run,
                &subtitle,
                study.presentation,
            )?);
            grids.push(grid);
        }
        let (overlay, mut maps, mut panels) = (overlay(study), Vec::new(), Vec::new());
        for (policy, grid) in grids.iter().enumerate() {
            nearish::internal::checkpoint()?;
            let (kinds, images): (Vec<_>, Vec<Image>) =
                map::panels(grid, &study.subtitle(policy), &overlay).into_iter().unzip();
            let whole = (images.len() > 1).then(|| Image::side_by_side(&images).png());
            let each: Vec<Vec<u8>> = images.into_iter().map(Image::png).collect();
            maps.push(whole.unwrap_or_else(|| each[0].clone()));
            panels.push(kinds.into_iter().zip(each).collect());
        }
        let local_r = study.local_r.map(|all| all.map(&grids[0], study.presentation).png());
        let report = report::page(study, ensemble, &panels, &animations, local_r.as_deref());
        Ok(Self { maps, animations, local_r, report })
    }
}

/// The outline of a `study`, with its cases so far or else its known first cases.
fn overlay<'a>(study: &Subject<'a>) -> Overlay<'a> {
    let (simulation, model) = (&study.simulations[0], study.simulations[0].model());
    let (word, points): (_, Vec<u32>) = match (model.history(), &model.start) {
        (Some(history), _) => (
            "cases so far",
            history.observed().filter(|(_, one)| one.is_case()).map(|(point, _)| point).collect(),
        ),
        (None, Start::Known(cases)) => {
            ("first cases", cases.iter().map(|(point, _)| *point).collect())
        }
        _ => ("first cases", Vec::new()),
    };
    let places = points.iter().filter_map(|point| EventHistory::place_of_point(simulation, *point));
    Overlay { presentation: study.presentation, cases: (word, places.take(20_000).collect()) }
}

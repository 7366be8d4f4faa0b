//! All pictures of some outbreaks.

use nearish::internal::EventHistory;
use nearish::spread::Risk;

use crate::ensemble::Ensemble;
use crate::grid::MapGrid;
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
            animations.push(animation::draw(&grid, &snapshots, &history.run, &subtitle)?);
            grids.push(grid);
        }
        let (scale_maxima, mut maps, mut panels) =
            (map::scale_maxima(&grids), Vec::new(), Vec::new());
        for (policy, grid) in grids.iter().enumerate() {
            nearish::internal::checkpoint()?;
            let (kinds, images): (Vec<_>, Vec<Image>) =
                map::panels(grid, &study.subtitle(policy), scale_maxima).into_iter().unzip();
            let whole = (images.len() > 1).then(|| Image::side_by_side(&images).png());
            let each: Vec<Vec<u8>> = images.into_iter().map(Image::png).collect();
            maps.push(whole.unwrap_or_else(|| each[0].clone()));
            panels.push(kinds.into_iter().zip(each).collect());
        }
        let local_r = study.local_r.map(|all| all.map(&grids[0], study.name).png());
        let report = report::page(study, ensemble, &panels, &animations, local_r.as_deref());
        Ok(Self { maps, animations, local_r, report })
    }
}

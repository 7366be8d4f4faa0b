//! All pictures of some outbreaks.

use nearish::internal::Atlas;
use nearish::spread::{Policy, Risk, Simulation};

use crate::census::Census;
use crate::ensemble::Ensemble;
use crate::paint::Image;
use crate::reproduction::LocalR;
use crate::{animation, map, report};

/// What was simulated, and what it is called.
pub struct Study<'a> {
    /// The model under each policy, or once without any.
    pub simulations: &'a [Simulation<'a>],
    /// The policies and their names.
    pub policies: &'a [(String, Policy)],
    /// What the population is called.
    pub name: &'a str,
    /// The columns or formulas of the infectivity, the susceptibility and the size.
    pub weights: &'a [Option<String>; 3],
    /// The command or call that repeats the runs.
    pub command: &'a str,
    /// The local R, if it is to be shown.
    pub local_r: Option<LocalR<'a>>,
}

impl Study<'_> {
    /// What the pictures of a `policy` say that they are of.
    fn subject(&self, policy: usize) -> String {
        match self.policies.get(policy) {
            Some((name, _)) => format!(
                "Policy {}, {}, in {}",
                policy + 1,
                crate::prose::shortened(name, 36),
                self.name
            ),
            None => self.name.to_owned(),
        }
    }
}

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
    /// Draws a `study`. `atlas` gives the run to animate for each policy, and `risks` holds all
    /// runs unless there is only that one.
    pub fn draw<'a>(
        study: &Study,
        ensemble: &Ensemble,
        risks: &[Risk],
        mut atlas: impl FnMut(usize) -> nearish::Result<Atlas<'a>>,
    ) -> nearish::Result<Self> {
        let (mut censuses, mut animations) = (Vec::new(), Vec::new());
        for (policy, simulation) in study.simulations.iter().enumerate() {
            let atlas = atlas(policy)?;
            let (census, stills) =
                Census::take(simulation, &atlas, risks.get(policy), ensemble.runs)?;
            let subject = match (ensemble.runs, study.policies.len()) {
                (1, _) => study.subject(policy),
                (runs, ..=1) => format!(
                    "{}: run {}, the largest of {}",
                    study.subject(policy),
                    atlas.run.number(),
                    nearish_io::grouped(runs)
                ),
                _ => format!("{}: run {}", study.subject(policy), atlas.run.number()),
            };
            animations.push(animation::draw(&census, &stills, &atlas.run, &subject)?);
            censuses.push(census);
        }
        let (tops, mut maps, mut panels) = (map::tops(&censuses), Vec::new(), Vec::new());
        for (policy, census) in censuses.iter().enumerate() {
            nearish::internal::checkpoint()?;
            let (kinds, images): (Vec<_>, Vec<Image>) =
                map::panels(census, &study.subject(policy), tops).into_iter().unzip();
            let whole = (images.len() > 1).then(|| Image::side_by_side(&images).png());
            let each: Vec<Vec<u8>> = images.into_iter().map(Image::png).collect();
            maps.push(whole.unwrap_or_else(|| each[0].clone()));
            panels.push(kinds.into_iter().zip(each).collect());
        }
        let local_r = study.local_r.map(|all| all.map(&censuses[0], study.name).png());
        let report = report::page(study, ensemble, &panels, &animations, local_r.as_deref());
        Ok(Self { maps, animations, local_r, report })
    }
}

//! Runs outbreaks into a folder, or into pictures.

use std::path::Path;

use nearish::Points;
use nearish::internal::Atlas;
use nearish::spread::{Policy, Risk, Run, Simulation, run_paired};
use nearish_io::write::{OutbreakFolder, picture_name};
use nearish_io::{Ids, Policies, Result};
use nearish_plot::{Ensemble, LocalR, Pictures, Study};
use serde_json::json;

use crate::{ensure, model};

/// Some runs of one simulation under each policy, and what is said about them.
pub struct Outbreaks<'a> {
    /// The model on its population.
    pub simulation: Simulation<'a>,
    /// The policies to compare, if any.
    pub policies: Option<&'a Policies>,
    /// The simulation's seed.
    pub seed: u64,
    /// The number of runs.
    pub runs: u64,
    /// What the population is called.
    pub name: &'a str,
    /// The columns or formulas of the infectivity, the susceptibility and the size.
    pub weights: [Option<String>; 3],
    /// The command or call that repeats the runs.
    pub command: &'a str,
    /// The names of the points.
    pub ids: Option<&'a Ids>,
}

/// What to make of some outbreaks.
#[derive(Clone, Copy)]
pub struct Products<'a> {
    /// The folder to fill, if any.
    pub folder: Option<&'a Path>,
    /// Whether to write who infected whom.
    pub cases: bool,
    /// The points, if their risk is to be written.
    pub risk: Option<&'a Points>,
    /// The local R, if it is to be written and shown.
    pub local_r: Option<LocalR<'a>>,
    /// Whether to draw the maps, the animations and the report.
    pub pictures: bool,
}

/// Runs that have ended, and whose files have no names yet.
pub(crate) struct Simulated<'a> {
    outbreaks: &'a Outbreaks<'a>,
    products: Products<'a>,
    simulations: Vec<Simulation<'a>>,
    policies: Vec<(String, Policy)>,
    folder: Option<OutbreakFolder<'a>>,
    /// Each policy's only run, if it is to be drawn.
    atlases: Vec<Atlas<'a>>,
    risks: Vec<Risk<'a>>,
    /// The totals of all runs.
    pub(crate) ensemble: Ensemble,
}

pub(crate) fn check_runs(runs: u64) -> Result<()> {
    ensure((1..=100_000_000).contains(&runs), "--runs must be from 1 to 100,000,000")
}

/// The `simulation` under each of the `policies`, or alone if there are none.
pub(crate) fn under_each<'a>(
    simulation: &Simulation<'a>,
    policies: Option<&Policies>,
) -> Result<Vec<Simulation<'a>>> {
    policies.map_or_else(|| Ok(vec![simulation.clone()]), |policies| policies.apply(simulation))
}

impl<'a> Outbreaks<'a> {
    /// Simulates all runs, fills the folder if there is one, and returns the pictures if they are
    /// wanted.
    pub fn present(&'a self, products: Products<'a>) -> Result<Option<Pictures>> {
        self.simulate(products, || ())?.finish()
    }

    /// Simulates all runs, and writes their rows. `finished` is called after each.
    pub(crate) fn simulate(
        &'a self,
        products: Products<'a>,
        mut finished: impl FnMut() + Send,
    ) -> Result<Simulated<'a>> {
        let simulations =
            under_each(&self.simulation.clone().trace(products.cases), self.policies)?;
        let policies = self
            .policies
            .map_or(Ok(Vec::new()), |all| all.in_space(self.simulation.index().space()))?;
        let names: Vec<String> = policies.iter().map(|(name, _)| name.clone()).collect();
        let create = |path| OutbreakFolder::create(path, products.cases, self.ids, names);
        let mut folder = products.folder.map(create).transpose()?;
        let mut ensemble = Ensemble::new(simulations.len(), products.pictures);
        let needs_risk = products.risk.is_some() || (products.pictures && self.runs > 1);
        let mut risks: Vec<Risk> =
            simulations.iter().filter(|_| needs_risk).map(Risk::new).collect();
        let mut deliver = |policy: usize, run: &Run| {
            ensemble.add(policy, run);
            risks.get_mut(policy).into_iter().for_each(|risk| risk.add(run));
            finished();
            folder.as_mut().map_or(Ok(()), |folder| folder.add_run(policy, run))
        };
        let mut atlases = Vec::new();
        if products.pictures && self.runs == 1 {
            for (policy, simulation) in simulations.iter().enumerate() {
                atlases.push(Atlas::record(simulation, 0)?);
                deliver(policy, &atlases[policy].run)?;
            }
        } else {
            run_paired(&simulations, 0..self.runs, |policy, run| deliver(policy, &run))?;
        }
        Ok(Simulated {
            outbreaks: self,
            products,
            simulations,
            policies,
            folder,
            atlases,
            risks,
            ensemble,
        })
    }
}

impl Simulated<'_> {
    fn draw(&mut self) -> Result<Pictures> {
        let Outbreaks { name, weights, command, .. } = self.outbreaks;
        let study = Study {
            simulations: &self.simulations,
            policies: &self.policies,
            name,
            weights,
            command,
            local_r: self.products.local_r,
        };
        let mut kept = std::mem::take(&mut self.atlases).into_iter();
        let repeat = |policy: usize| {
            let quiet = self.simulations[policy].clone().trace(false).on_step(&|_, _| ());
            Atlas::record(&quiet, self.ensemble.largest())
        };
        let atlas = |policy| kept.next().map_or_else(|| repeat(policy), Ok);
        Ok(Pictures::draw(&study, &self.ensemble, &self.risks, atlas)?)
    }

    /// Draws the pictures if they were asked for, and completes the folder.
    pub(crate) fn finish(&mut self) -> Result<Option<Pictures>> {
        let pictures = self.products.pictures.then(|| self.draw()).transpose()?;
        let Some(mut folder) = self.folder.take() else { return Ok(pictures) };
        if let Some(Pictures { maps, animations, local_r, report }) = &pictures {
            for (number, (map, animation)) in maps.iter().zip(animations).enumerate() {
                let policy = self.policies.get(number).map(|(name, _)| (number, &**name));
                folder.add_file(&picture_name("map.png", policy), map.clone())?;
                folder.add_file(&picture_name("spread.gif", policy), animation.clone())?;
            }
            local_r.iter().try_for_each(|png| folder.add_file("local_r.png", png.clone()))?;
            folder.add_file("report.html", report.clone().into_bytes())?;
        }
        if let Some(points) = self.products.risk {
            folder.add_risk(points, &self.risks)?;
        }
        if let Some(LocalR { points, values }) = self.products.local_r {
            folder.add_local_r(points, values)?;
        }
        let Outbreaks { simulation, policies, seed, runs, name, command, .. } = self.outbreaks;
        let index = simulation.index();
        let mut record = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "command": command,
            "seed": seed,
            "runs": runs,
            "population": name,
            "points": index.len(),
            "space": index.space().name(),
            "method": index.method().name(),
            "model": model::describe(simulation.model()),
        });
        if let Some(c) = simulation.model().kernel.c() {
            record["c"] = json!(c);
        }
        if let Some(policies) = policies {
            record["policies"] = policies.json();
            folder.add_comparison(&self.ensemble.comparisons)?;
        }
        folder.commit(record).map(|()| pictures)
    }
}

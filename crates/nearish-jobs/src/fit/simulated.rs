//! Outbreaks that are simulated from a fit, to be set beside the observed one.

use nearish::fit::OutbreakFit;
use nearish::internal::{quantile, run_listed};
use nearish::spread::{Campaign, Counts, History, Model, Run, Simulation};
use nearish::{Index, Parameters};
use nearish_io::Result;

use crate::spread::response::Responses;

/// The most runs, and the most cases of all of them.
const MOST_RUNS: usize = 200;
const MOST_CASES: usize = 2_000_000;

/// The median number of steps from a report to its cull, if most reported cases have been culled.
pub(super) fn cull_delay(history: &History) -> Option<u32> {
    let reported = || history.observed().filter_map(|(_, one)| Some((one.reported?, one.culled)));
    let delays: Vec<f64> = reported()
        .filter_map(|(report, cull)| Some(f64::from(cull? - report)))
        .filter(|delay| *delay >= 0.0)
        .collect();
    (2 * delays.len() > reported().count()).then(|| quantile(&delays, 0.5).round() as u32)
}

/// The curves of runs of a `model` from the step `since` to the end of its history, each at one of
/// some `rows` of parameters. These are those of the draws of a `fit`, or its best values.
pub(super) fn curves(
    index: &Index,
    model: &Model,
    since: u32,
    responses: &Responses,
    fit: &OutbreakFit,
    rows: &[Parameters],
) -> Result<Vec<Vec<Counts>>> {
    let (mut model, mut history) =
        (model.clone(), model.history().expect("a fit has a history").clone());
    let cull = cull_delay(&history).map(|delay| {
        let mut campaign = Campaign::default();
        campaign.delay = delay;
        campaign
    });
    let count = (MOST_CASES / history.events.len().max(1)).clamp(10, MOST_RUNS);
    model.steps = Some(history.now - since);
    model.parameters = rows[0].clone();
    history.now = since;
    model.set_history(history);
    let simulation = Simulation::new(index, &model, 0)?;
    let entry = |run: usize| -> Result<_> {
        let draw = run * rows.len() / count;
        let mut strategy = responses.so_far(&rows[draw])?;
        strategy.cull = cull.filter(|_| strategy.detection.is_some());
        let own =
            simulation.with_draw(&rows[draw], fit.hidden.get(draw).map_or(&[], Vec::as_slice))?;
        Ok((own.following(&strategy)?, run as u64))
    };
    let mut all = Vec::new();
    run_listed(
        count,
        index.len(),
        &entry,
        &|_, _, run: nearish::Result<Run>| Ok(run?.curve().to_vec()),
        |curve| {
            all.push(curve);
            Ok(())
        },
    )?;
    Ok(all)
}

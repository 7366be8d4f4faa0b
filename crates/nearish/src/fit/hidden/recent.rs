//! The infections of the latest steps, which are simulated and not sampled.
//!
//! Hardly any of them can have been reported yet. So they say little about the parameters, but in a growing
//! outbreak they are most of the cases, and a chain that holds them mixes slowly. The chains therefore leave
//! out all infections and escapes after a *horizon*. For each draw, the model is run on from there. The draw
//! is kept only if that run infects the known cases in their own steps, and no other case of it is reported.
//!
//! The chance of that is the very factor of the likelihood that was left out. So this is rejection sampling,
//! and the draws that are kept have the exact posterior, wherever the horizon is.

use std::collections::HashSet;

use crate::Result;
use crate::engine::{DrawRequest, Scratch, Source};
use crate::fit::basis::distances::End;
use crate::fit::outbreak::case::{Case, LATER, Limits};
use crate::fit::outbreak::data::Data;
use crate::fit::outbreak::rates::{Rates, chance};
use crate::random::{Key, Purpose, Stream, Ziggurat};
use crate::space::Bounds;

/// The horizon is at first so early that this many of a recent step's cases would have been reported by now, had
/// they been infected just after it.
const REPORTED: f64 = 0.02;
/// The steps that count as recent for that.
const RECENT: i32 = 7;

/// The earliest horizon that is worth a try at some `rates`.
pub(crate) fn first_horizon(data: &Data, rates: &Rates) -> i32 {
    let Some(detection) = &rates.periods.detection else { return data.now };
    let reports = data
        .cases
        .iter()
        .filter(|case| (data.now - RECENT + 1..=data.now).contains(&case.reported));
    let cases = (reports.count() as f64 / f64::from(RECENT)).max(1.0);
    let is_unseen = |age: &i32| {
        let by_latent = rates.periods.latent.up_to_longest().iter().zip((0..*age).rev());
        cases * by_latent.map(|(own, left)| own * (1.0 - detection.beyond(left))).sum::<f64>()
            <= REPORTED
    };
    data.now - (0..data.steps() as i32 / 2).take_while(is_unseen).count() as i32
}

/// The cases of a chain, and then those of a run from the horizon on.
#[derive(Clone)]
pub(crate) struct Completed {
    pub(crate) cases: Vec<Case>,
    /// The place of each case that the run has infected, and the number of its route.
    pub(crate) routes: Vec<(usize, usize)>,
}

impl Completed {
    pub(crate) fn of(cases: &[Case]) -> Self {
        Self { cases: cases.to_vec(), routes: Vec::new() }
    }
}

/// Runs the model on from the `cases` of a chain, unless that disagrees with the history. `case_of` has each
/// point's place among those.
pub(crate) fn complete(
    data: &Data,
    rates: &Rates,
    (cases, case_of): (&[Case], &[u32]),
    random: &mut Stream,
) -> Result<Option<Completed>> {
    let points = 0..data.index.len() as u32;
    let weights: Vec<f64> =
        points.clone().map(|point| data.susceptibility.at(point, &rates.susceptibility)).collect();
    let (index, table) = (
        data.index.reweighted(&weights)?,
        data.index.table(&rates.bound_kernel(data)?, Bounds::EMPTY)?,
    );
    let outside = points.filter(|_| data.model.has_background());
    let add = |total: &mut f64, point: u32| {
        *total += rates.outside_weight(data, point);
        Some(*total)
    };
    let running: Vec<f64> = outside.scan(0.0, add).collect();
    let (mut all, mut scratch, mut added) =
        (Completed::of(cases), Scratch::default(), HashSet::new());
    for step in data.horizon + 1..=data.now {
        let own = Step::new(data, rates, &all.cases, step);
        // Each of these is a point and a route.
        let mut reached = Vec::new();
        for sources in own.sources.chunks(1 << 12) {
            let key = Key::new(random.bits(), Purpose::Fit);
            index.engine.draw(
                &DrawRequest::new(&table),
                sources,
                key,
                &mut scratch,
                &mut |hits| {
                    reached.extend(hits.iter().map(|hit| (hit.target(), 0)));
                    Ok(())
                },
            )?;
        }
        each_arrival(&running, rates.outside.rates[data.slot(step)], random, |point| {
            reached.push((point, 1))
        });
        let shipments =
            own.shipments.iter().filter(|(_, hazard)| random.uniform() < chance(*hazard));
        reached.extend(shipments.map(|(target, _)| (*target, 2)));
        reached.retain(|(point, _)| data.is_open(*point, step));
        reached.sort_unstable();
        reached.dedup();
        let mut due = cases.iter().filter(|case| case.infected == step).count();
        for routes in reached.chunk_by(|a, b| a.0 == b.0) {
            let (point, mut place) = (routes[0].0, case_of[routes[0].0 as usize] as usize);
            match cases.get(place) {
                Some(known) if known.infected > step => return Ok(None),
                Some(known) if known.infected == step => due -= 1,
                None if added.insert(point) => {
                    let Some(case) = own.unreported_case(point, random) else { return Ok(None) };
                    place = all.cases.len();
                    all.cases.push(case);
                }
                _ => continue,
            }
            all.routes.push((place, own.first_route(routes, random)?));
        }
        if due > 0 {
            return Ok(None);
        }
    }
    Ok(Some(all))
}

/// One step of a run.
struct Step<'a> {
    data: &'a Data<'a>,
    rates: &'a Rates,
    step: i32,
    sources: Vec<Source>,
    /// The target and the hazard of each infected shipment.
    shipments: Vec<(u32, f64)>,
}

impl<'a> Step<'a> {
    fn new(data: &'a Data<'a>, rates: &'a Rates, cases: &[Case], step: i32) -> Self {
        let (mut sources, mut shipments) = (Vec::new(), Vec::new());
        for case in cases.iter().filter(|case| case.carrying(data.since, data.now).contains(&step))
        {
            if case.onset <= step {
                sources.push(Source::new(
                    data.places[case.point as usize],
                    rates.strength(data, case, step),
                ));
            }
            data.shipments(case.point, End::Source, step..step + 1, |shipment| {
                shipments.push((shipment.target, shipment.hazard(rates, case.reported)))
            });
        }
        sources.retain(|source| source.weight > 0.0);
        Self { data, rates, step, sources, shipments }
    }

    /// The times of a `point` that is infected in this step, unless it is reported.
    fn unreported_case(&self, point: u32, random: &mut Stream) -> Option<Case> {
        let (data, periods) = (self.data, &self.rates.periods);
        let mut case = Case { infected: self.step, ..data.no_case(point) };
        let last = case.last(data.now);
        case.onset = periods.latent.draw_end(self.step + 1, last, random);
        if case.onset != LATER {
            case.recovered = periods.infectious.draw_end(case.onset, last, random);
        }
        let [.., undetected, missed_at_cull] =
            periods.of_case(data, &case, Limits::of_undetected(data.since));
        (random.uniform() < undetected * missed_at_cull).then_some(case)
    }

    /// Draws which of some `routes` was the first to reach their point.
    fn first_route(&self, routes: &[(u32, usize)], random: &mut Stream) -> Result<usize> {
        let (Self { data, rates, .. }, (point, only)) = (self, routes[0]);
        if routes.len() == 1 {
            return Ok(only);
        }
        let pairs = self.sources.iter().map(|source| [&source.place, &data.places[point as usize]]);
        let kernels = rates.kernel.of_pairs(data.index.space(), pairs)?;
        let hazards = [
            self.sources
                .iter()
                .zip(kernels)
                .map(|(source, kernel)| source.weight * kernel)
                .sum::<f64>()
                * data.susceptibility.at(point, &rates.susceptibility),
            rates.outside_weight(data, point) * rates.outside.rates[data.slot(self.step)],
            self.shipments
                .iter()
                .filter(|(target, _)| *target == point)
                .map(|(_, hazard)| hazard)
                .sum(),
        ];
        let time = |&(_, route): &(u32, usize)| {
            (-libm::log1p(-random.uniform() * chance(hazards[route])) / hazards[route], route)
        };
        Ok(routes
            .iter()
            .map(time)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(only, |(_, route)| route))
    }
}

/// Visits the points that a Poisson process reaches. A point's rate is its weight times this `rate`, and `running`
/// has the sums of the weights.
fn each_arrival(running: &[f64], rate: f64, random: &mut Stream, mut visit: impl FnMut(u32)) {
    let mut passed = 0.0;
    loop {
        let arrival = passed + random.exponential(Ziggurat::get()) / rate;
        let point = running.partition_point(|sum| *sum <= arrival);
        let Some(sum) = running.get(point).filter(|_| rate > 0.0) else { return };
        visit(point as u32);
        passed = *sum;
    }
}

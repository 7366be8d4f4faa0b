//! What the draws say of each point.

use std::collections::HashMap;

use super::case::{Case, LATER};
use super::data::Data;

/// What the draws of a fit say of one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PointEstimate {
    /// The chance that it is a case which has not been reported.
    pub undetected: f64,
    /// The mean step of its infection, if it is a case. It is NaN if no draw has one.
    pub infected: f64,
    /// The chance that it was infected through each [`Route`](crate::spread::Route), in their
    /// order. Each route counts by its share of the hazard.
    pub routes: [f64; 3],
}

/// The sums of one point over some draws.
#[derive(Clone, Copy, Default)]
struct Sums {
    undetected: f64,
    /// The draws in which it has a step of infection, and the sum of those steps.
    infections: f64,
    steps: f64,
    routes: [f64; 3],
}

#[derive(Clone, Default)]
pub(crate) struct Tally {
    draws: u64,
    sums: HashMap<u32, Sums>,
}

impl Tally {
    /// Adds a draw with these `cases`, which have these `hazards` by each route.
    pub(super) fn add(&mut self, data: &Data, cases: &[Case], hazards: &[[f64; 3]]) {
        self.draws += 1;
        for (place, (case, hazards)) in cases.iter().zip(hazards).enumerate() {
            let (sums, limits) = (self.sums.entry(case.point).or_default(), data.limits(place));
            sums.undetected +=
                f64::from(case.reported == LATER && data.history.detection.is_some());
            if limits.has_infection() {
                sums.infections += 1.0;
                sums.steps += f64::from(case.infected);
            }
            // A certain shipment has an infinite hazard.
            let hazards = hazards.map(|hazard| hazard.min(1e300));
            let total = hazards.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            sums.routes.iter_mut().zip(hazards).for_each(|(sum, hazard)| *sum += hazard / total);
        }
    }
}

/// The estimate for each of so many `points`, from the `tallies` of all chains.
pub(super) fn estimates<'a>(
    tallies: impl Iterator<Item = &'a Tally> + Clone,
    points: usize,
) -> Vec<PointEstimate> {
    let draws = tallies.clone().map(|tally| tally.draws).sum::<u64>().max(1) as f64;
    let estimate = |point: u32| {
        let mean = |field: &dyn Fn(&Sums) -> f64| {
            tallies
                .clone()
                .filter_map(|tally| tally.sums.get(&point))
                .map(field)
                .fold(0.0, |sum, own| sum + own)
                / draws
        };
        PointEstimate {
            undetected: mean(&|sums| sums.undetected),
            infected: mean(&|sums| sums.steps) / mean(&|sums| sums.infections),
            routes: std::array::from_fn(|route| mean(&|sums| sums.routes[route])),
        }
    };
    (0..points as u32).map(estimate).collect()
}

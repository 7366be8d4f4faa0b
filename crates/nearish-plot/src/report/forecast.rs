//! The part of the report that sets a forecast beside what has been observed.

use std::collections::BTreeMap;

use nearish::spread::{Counts, Events, History};

use super::course::{bands, span};
use super::html::{self, chart, figures};
use crate::chart::{Dots, Series, curves};
use crate::ensemble::Ensemble;
use crate::scene::{AMBER, BLUE, INK};
use crate::subject::Subject;

/// A kind of event that is counted in each step.
pub(super) struct Incidence {
    pub(super) title: &'static str,
    pub(super) observed: fn(&Events) -> Option<i32>,
    /// Its number between two rows of a curve.
    simulated: fn(&[Counts]) -> u32,
}

pub(super) const INCIDENCES: [Incidence; 2] = [
    Incidence {
        title: "New cases",
        observed: |events| events.infected,
        simulated: |two| two[1].new_cases,
    },
    Incidence {
        title: "New reports",
        observed: |events| events.reported,
        simulated: |two| two[1].reported - two[0].reported,
    },
];

/// The section on the forecast, if the study has a history.
pub(super) fn section(study: &Subject, ensemble: &Ensemble) -> String {
    let Some(history) = study.simulations[0].model().history() else { return String::new() };
    let policies: Vec<usize> = (0..study.simulations.len()).collect();
    let charts: String = INCIDENCES
        .iter()
        .map(|kind| figures("", &kind.charts(study, ensemble, &policies)))
        .collect();
    let text = format!(
        "The runs begin at the end of {}. All totals count only what happens after that. Any later observations were hidden from the model.",
        study.presentation.when(history.now)
    );
    html::section("Forecast", &text, &charts)
}

/// The chart of a `policy` for the first screen. It has the reports, if those are what has been observed.
pub(super) fn main_chart(study: &Subject, ensemble: &Ensemble, policy: usize) -> String {
    let kind = study.simulations[0].model().history().map_or(&INCIDENCES[0], Incidence::best_known);
    kind.charts(study, ensemble, &[policy])
}

/// Whether the history of a `study` has infections or reports that were hidden from the model.
pub(super) fn has_later_cases(study: &Subject) -> bool {
    study.simulations[0].model().history().is_some_and(|history| {
        let mut steps = history.events.iter().flat_map(|(_, own)| [own.infected, own.reported]);
        steps.any(|step| step > Some(history.now as i32))
    })
}

impl Incidence {
    /// The kind of event that most cases of a `history` have.
    pub(super) fn best_known(history: &History) -> &'static Self {
        let count = |kind: &Self| {
            history.observed().filter(|(_, events)| (kind.observed)(events).is_some()).count()
        };
        &INCIDENCES[usize::from(count(&INCIDENCES[1]) > count(&INCIDENCES[0]))]
    }

    /// Its numbers in some `curves`, over the `steps` after their first.
    pub(super) fn series(
        &self,
        name: &'static str,
        curves: &[Vec<Counts>],
        steps: [usize; 2],
    ) -> Series {
        let of_run =
            |curve: &Vec<Counts>| curve.windows(2).map(self.simulated).chain([0]).collect();
        Series::new(name, BLUE, &curves.iter().map(of_run).collect::<Vec<_>>(), steps)
    }

    /// The observed counts in each step from the first that has any to the last, within some `steps`.
    pub(super) fn counts(&self, history: &History, [first, last]: [usize; 2]) -> Vec<(usize, u32)> {
        let cases =
            || history.events.iter().map(|(_, events)| events).filter(|events| events.is_case());
        // Where only some cases have this event, its counts would be too low.
        if 2 * cases().filter_map(self.observed).count() < cases().count() {
            return Vec::new();
        }
        let mut counts = BTreeMap::<i32, u32>::new();
        cases().filter_map(self.observed).for_each(|step| *counts.entry(step).or_default() += 1);
        let Some((&earliest, &latest)) = counts.keys().next().zip(counts.keys().next_back()) else {
            return Vec::new();
        };
        let steps = earliest.max(first as i32)..=latest.max(history.now as i32).min(last as i32);
        steps.map(|step| (step as usize, counts.get(&step).copied().unwrap_or(0))).collect()
    }

    /// A chart for each of some `policies`, all with the same axes, unless this event never happens.
    fn charts(&self, study: &Subject, ensemble: &Ensemble, policies: &[usize]) -> String {
        let history = study.simulations[0].model().history();
        let [now, end] = span(ensemble, policies);
        let limit = study.simulations[0].model().steps.map(|steps| now + steps as usize);
        let last = limit.filter(|limit| limit - now <= 400).unwrap_or(end).max(now + 1);
        let observed =
            history.map_or(Vec::new(), |all| self.counts(all, [now.saturating_sub(400), last]));
        let (past, later) = observed.iter().partition(|(step, _)| *step <= now);
        let dots = [
            Dots { name: "observed", color: INK, counts: past },
            Dots { name: "later", color: AMBER, counts: later },
        ];
        let name = if history.is_some() { "forecast" } else { "simulated" };
        let all: Vec<Series> = policies
            .iter()
            .map(|policy| self.series(name, &ensemble.curves[*policy], [now + 1, last]))
            .collect();
        let values = all
            .iter()
            .map(Series::highest)
            .chain(observed.iter().map(|(_, count)| f64::from(*count)));
        let highest = values.fold(0.0, f64::max);
        let steps = [observed.first().map_or(now, |(step, _)| now.min(*step)), last];
        let draw = |(policy, series): (usize, Series)| {
            let name =
                study.policies.get(policy).map_or(String::new(), |(name, _)| format!(": {name}"));
            chart(
                &format!("{} each {}{name}", self.title, study.presentation.words.step.one),
                &curves(&[series], &dots, steps, highest, study.presentation),
                &bands(ensemble),
            )
        };
        policies.iter().copied().zip(all).filter(|_| highest > 0.0).map(draw).collect()
    }
}

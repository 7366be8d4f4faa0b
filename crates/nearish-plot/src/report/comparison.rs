//! The parts of the report that compare policies.

use nearish::spread::{Counts, Measure};
use nearish_io::grouped;

use super::course::{ACTIVE, Quantity, bands, over_time};
use super::finding::{measures, range};
use super::html::{Cell, chart, figures, paragraph, section, table};
use super::ranges::{self, Row};
use crate::ensemble::Ensemble;
use crate::labels::{figure, percent};
use crate::scene::{CULLED, RED, VACCINATED};
use crate::subject::Subject;

const TOTALS: &[Quantity] = &[
    ("cases", RED, cases_so_far),
    ("culled", CULLED, |curve| {
        curve.iter().map(|counts| counts.culled - curve[0].culled).collect()
    }),
    ("vaccinated", VACCINATED, |curve| {
        curve.iter().map(|counts| counts.vaccinated - curve[0].vaccinated).collect()
    }),
];
const BACKLOG: &[Quantity] = &[
    ("to cull", CULLED, |curve| curve.iter().map(|counts| counts.cull_backlog).collect()),
    ("to vaccinate", VACCINATED, |curve| {
        curve.iter().map(|counts| counts.vaccination_backlog).collect()
    }),
];

fn cases_so_far(curve: &[Counts]) -> Vec<u32> {
    let add = |sum: &mut u32, counts: &Counts| {
        *sum += counts.new_cases;
        Some(*sum)
    };
    // The cases of a history's last step are no part of the forecast.
    let skipped = usize::from(curve[0].step > 0);
    std::iter::repeat_n(0, skipped).chain(curve[skipped..].iter().scan(0, add)).collect()
}

struct Parts<'a> {
    study: &'a Subject<'a>,
    ensemble: &'a Ensemble,
    measures: Vec<Measure>,
}

/// The table of all policies, and their differences to the best.
pub(super) fn results(study: &Subject, ensemble: &Ensemble) -> String {
    let parts = Parts { study, ensemble, measures: measures(study, ensemble) };
    parts.table() + &parts.differences_to_the_best()
}

/// What a reader may want to look up afterwards.
pub(super) fn details(study: &Subject, ensemble: &Ensemble) -> String {
    let parts = Parts { study, ensemble, measures: measures(study, ensemble) };
    [parts.spreads(), parts.differences_to_the_first(), parts.course(), parts.backlog()].concat()
}

fn signed([mean, margin]: [f64; 2]) -> String {
    format!("{}{} ± {}", if mean > 0.0 { "+" } else { "" }, figure(mean), figure(margin))
}

impl<'a> Parts<'a> {
    fn name(&self, policy: usize) -> &'a str {
        &self.study.policies[policy].0
    }

    fn policies(&self) -> std::ops::Range<usize> {
        0..self.study.policies.len()
    }

    fn can_compare(&self) -> bool {
        self.ensemble.runs > 1 && self.study.policies.len() > 1
    }

    fn heads(&self) -> Vec<String> {
        ["Policy".to_owned()]
            .into_iter()
            .chain(self.measures.iter().map(|measure| self.study.title(*measure)))
            .collect()
    }

    fn table(&self) -> String {
        let Self { study, ensemble, .. } = *self;
        let cell = |policy: usize, measure: Measure| {
            let own = &ensemble.outcomes(measure)[policy];
            let is_best =
                |policy: usize| !ensemble.is_higher(measure, policy, ensemble.best(measure));
            // A mark says nothing if all have it, and fewer reports are no aim.
            let is_marked =
                is_best(policy) && !self.policies().all(is_best) && measure != Measure::Reported;
            Cell {
                text: figure(own.mean()),
                note: if ensemble.runs > 1 && own.mean() > 0.0 {
                    range(own)
                } else {
                    String::new()
                },
                is_marked,
            }
        };
        let has_unfinished = ensemble.unfinished.iter().any(|count| *count > 0);
        let has_rivals = self.policies().count() > 1;
        let of_runs = |share: f64| Cell {
            text: percent((100.0 * share).round() / 100.0),
            note: "of runs".into(),
            is_marked: false,
        };
        let row = |policy: usize| {
            let shares = [
                has_rivals.then(|| ensemble.outcomes(Measure::Cases)[policy].best()),
                has_unfinished.then(|| ensemble.unfinished[policy] as f64 / ensemble.runs as f64),
            ];
            (
                self.name(policy),
                self.measures
                    .iter()
                    .map(|measure| cell(policy, *measure))
                    .chain(shares.into_iter().flatten().map(of_runs))
                    .collect(),
            )
        };
        let mut heads = self.heads();
        heads.extend(has_rivals.then(|| "Fewest cases".into()));
        heads.extend(has_unfinished.then(|| "Still going on".into()));
        let means = if ensemble.runs > 1 {
            "Each figure is a mean, with the range of 90% of runs below it. "
        } else {
            ""
        };
        let marks = if self.can_compare() {
            "The best of each column is marked, with any that the runs cannot tell from it. "
        } else {
            ""
        };
        let text = format!(
            "{means}{marks}The peak is the most {} that are infectious at once.",
            study.presentation.words.point.many
        );
        section("Results", &text, &table(&heads, self.policies().map(row)))
    }

    fn differences_to_the_best(&self) -> String {
        let cell = |policy: usize, measure: Measure| match self.ensemble.best(measure) {
            best if best == policy => Cell::from("lowest".to_owned()),
            best => {
                let note = if self.ensemble.is_higher(measure, policy, best) {
                    ""
                } else {
                    "cannot be told apart"
                };
                Cell {
                    text: signed(self.ensemble.difference(measure, policy, best)),
                    note: note.into(),
                    is_marked: false,
                }
            }
        };
        let row = |policy: usize| {
            (
                self.name(policy),
                self.measures.iter().map(|measure| cell(policy, *measure)).collect(),
            )
        };
        let text = "Each run is compared with the same run under the policy that has the lowest mean in that column. The margins are those of 95% confidence. They cover chance alone, and not errors in what was assumed.";
        section(
            "Differences to the best",
            text,
            &if self.can_compare() {
                table(&self.heads(), self.policies().map(row))
            } else {
                String::new()
            },
        )
    }

    /// A chart for each measure, with a `row` for each policy from the `first` on.
    fn rows(&self, first: usize, row: impl Fn(usize, Measure) -> Row<'a>) -> String {
        let of_measure = |&measure: &Measure| {
            let rows: Vec<Row> =
                self.policies().skip(first).map(|policy| row(policy, measure)).collect();
            chart(&self.study.title(measure), &ranges::draw(&rows), "")
        };
        figures("", &self.measures.iter().map(of_measure).collect::<String>())
    }

    fn spreads(&self) -> String {
        let row = |policy: usize, measure: Measure| {
            let [lowest, low, value, high, highest] = [0.05, 0.25, 0.5, 0.75, 0.95]
                .map(|share| self.ensemble.outcomes(measure)[policy].quantile(share));
            Row {
                name: self.name(policy),
                note: figure(value),
                value,
                outer: [lowest, highest],
                inner: Some([low, high]),
            }
        };
        let charts = if self.ensemble.runs > 1 { self.rows(0, row) } else { String::new() };
        section(
            "How much the runs vary",
            "The dot is the median. The box holds 50% of runs, and the line 90%.",
            &charts,
        )
    }

    fn differences_to_the_first(&self) -> String {
        let row = |policy: usize, measure: Measure| {
            let [value, margin] = self.ensemble.difference(measure, policy, 0);
            Row {
                name: self.name(policy),
                note: signed([value, margin]),
                value,
                outer: [value - margin, value + margin],
                inner: None,
            }
        };
        let text = "The dot is the mean difference run by run, and the line its 95% confidence interval. Where the line crosses 0, these runs cannot tell the two apart.";
        section(
            &format!("Differences to “{}”", self.name(0)),
            text,
            &if self.can_compare() { self.rows(1, row) } else { String::new() },
        )
    }

    fn course(&self) -> String {
        let all: Vec<usize> = self.policies().collect();
        let [active, totals] =
            [("Active cases", ACTIVE), ("Totals so far", TOTALS)].map(|(heading, quantities)| {
                let scenes =
                    over_time(self.study, self.ensemble, &all, quantities).into_iter().enumerate();
                let charts: String =
                    scenes.map(|(policy, scene)| chart(self.name(policy), &scene, "")).collect();
                format!("<h3>{heading}</h3>\n{}", figures("", &charts))
            });
        section("Course", &bands(self.ensemble), &(active + &totals))
    }

    fn backlog(&self) -> String {
        let Ensemble { runs_with_backlog, runs, .. } = self.ensemble;
        let (words, mut charts, mut rare) =
            (&self.study.presentation.words, String::new(), String::new());
        for policy in self.policies().filter(|policy| runs_with_backlog[*policy] > 0) {
            let (name, how_often) = (
                self.name(policy),
                format!(
                    "a limit left work undone in {} of {} runs",
                    grouped(runs_with_backlog[policy]),
                    grouped(*runs)
                ),
            );
            match self.ensemble.often_has_backlog(policy) {
                true => {
                    charts += &chart(
                        name,
                        &over_time(self.study, self.ensemble, &[policy], BACKLOG)[0],
                        &format!("Here {how_often}."),
                    )
                }
                false => {
                    rare += &paragraph(&format!(
                        "Under “{name}”, {how_often}, but never in more than 5% of them at once."
                    ))
                }
            }
        }
        let text = format!(
            "The {} whose order is due, and which a limit has left waiting at the end of a {}.",
            words.point.many, words.step.one
        );
        section("Backlog of work", &text, &(figures("", &charts) + &rare))
    }
}

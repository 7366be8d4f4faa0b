//! The part of the report that sets policies side by side.

use nearish::spread::{Counts, Measure, Outcome};
use nearish_io::grouped;
use nearish_io::write::escape_xml;

use super::course::{ACTIVE, Quantity, bands, over_time};
use super::html::{chart, definitions};
use super::ranges::{self, Row};
use crate::ensemble::Ensemble;
use crate::labels::{figure, title};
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

/// The 97.5% quantile of Student's t for the mean of so many `runs`, by its Cornish-Fisher series.
fn t_quantile(runs: u64) -> f64 {
    let x = 1.0 / (runs - 1) as f64;
    if runs == 2 { 12.71 } else { 1.96 + x * (2.372 + x * (2.823 + x * (2.556 + x * 1.59))) }
}

struct Parts<'a> {
    study: &'a Subject<'a>,
    ensemble: &'a Ensemble,
    measures: Vec<Measure>,
}

/// The body of the page. `assumptions` and `places` are finished HTML; the latter holds the maps
/// and the animations.
pub(super) fn body(
    study: &Subject,
    ensemble: &Ensemble,
    assumptions: &str,
    places: &str,
) -> String {
    let parts =
        Parts { study, ensemble, measures: ensemble.informative_measures(study.size.is_some()) };
    let policies = study
        .policies
        .iter()
        .map(|(name, policy)| (&**name, super::measures::policy(study, policy)));
    let animated = match (ensemble.runs, study.policies.len()) {
        (1, _) | (_, 1) => String::new(),
        _ => format!(
            " The animations all show run {}, the largest under “{}”.",
            ensemble.largest(),
            escape_xml(parts.name(0))
        ),
    };
    [
        parts.table(),
        assumptions.to_owned(),
        format!("<h3>The policies</h3>\n{}", definitions(policies)),
        parts.spreads(),
        parts.differences(),
        parts.course(),
        parts.backlog(),
        format!("<h2>Where</h2>\n<p>Maps of chances have the same scale under all policies.{animated}</p>\n"),
        places.to_owned(),
    ]
    .concat()
}

impl Parts<'_> {
    fn name(&self, policy: usize) -> &str {
        &self.study.policies[policy].0
    }

    fn table(&self) -> String {
        let (runs, count) = (self.ensemble.runs, self.study.policies.len());
        let cell = |policy: usize, measure: Measure| {
            let outcomes = self.ensemble.outcomes(measure);
            let (own, mean) = (&outcomes[policy], outcomes[policy].mean());
            let is_lowest = count > 1
                && measure as usize <= Measure::Peak as usize
                && outcomes.iter().all(|other| other.mean() >= mean);
            let [low, high] = [0.05, 0.95].map(|share| figure(own.quantile(share).round()));
            let range = if runs > 1 && mean > 0.0 {
                format!("<small>{low} to {high}</small>")
            } else {
                String::new()
            };
            format!(
                "<td data-name=\"{}\"{}>{}{range}</td>",
                title(measure),
                if is_lowest { " class=\"lowest\"" } else { "" },
                figure(mean)
            )
        };
        let row = |policy: usize| {
            let cells: String =
                self.measures.iter().map(|&measure| cell(policy, measure)).collect();
            let best = 100.0 * self.ensemble.outcomes(Measure::Cases)[policy].best();
            format!(
                "<tr><th scope=\"row\">{}</th>{cells}<td data-name=\"Fewest cases\">{best:.0}%<small>of runs</small></td></tr>\n",
                escape_xml(self.name(policy))
            )
        };
        let heads: String =
            self.measures.iter().map(|&measure| format!("<th>{}</th>", title(measure))).collect();
        let means = if runs > 1 {
            "Each figure is a mean, with the range of 90% of runs below it. "
        } else {
            ""
        };
        format!(
            "<h2>Results</h2>\n<table>\n<thead><tr><th>Policy</th>{heads}<th>Fewest cases</th></tr></thead>\n<tbody>\n{}</tbody>\n</table>\n\
             <p class=\"note\">{means}Steps last until the last order is carried out. The peak is the most points that \
             were infectious at once. The lowest cases, steps and peak are marked.</p>\n",
            (0..count).map(row).collect::<String>()
        )
    }

    /// A chart for each measure, with a `row` for each policy from the `first` on.
    fn rows<'a>(&'a self, first: usize, row: impl Fn(&'a str, &Outcome) -> Row<'a>) -> String {
        let of_measure = |&measure: &Measure| {
            let outcomes = self.ensemble.outcomes(measure).iter().enumerate().skip(first);
            let rows: Vec<Row> =
                outcomes.map(|(policy, outcome)| row(self.name(policy), outcome)).collect();
            chart(title(measure), &ranges::draw(&rows), "")
        };
        format!(
            "<section>\n{}</section>\n",
            self.measures.iter().map(of_measure).collect::<String>()
        )
    }

    fn spreads(&self) -> String {
        if self.ensemble.runs == 1 {
            return String::new();
        }
        let charts = self.rows(0, |name, outcome| {
            let [lowest, low, value, high, highest] =
                [0.05, 0.25, 0.5, 0.75, 0.95].map(|share| outcome.quantile(share));
            Row {
                name,
                note: figure(value),
                value,
                outer: [lowest, highest],
                inner: Some([low, high]),
            }
        });
        format!(
            "<h2>How much the runs vary</h2>\n<p>The dot is the median. The box holds 50% of runs, and the line 90%.</p>\n{charts}"
        )
    }

    fn differences(&self) -> String {
        if self.ensemble.runs == 1 || self.study.policies.len() == 1 {
            return String::new();
        }
        let charts = self.rows(1, |name, outcome| {
            let (value, margin) =
                (outcome.difference(), t_quantile(self.ensemble.runs) * outcome.difference_se());
            let note = format!(
                "{}{} ± {}",
                if value > 0.0 { "+" } else { "" },
                figure(value),
                figure(margin)
            );
            Row { name, note, value, outer: [value - margin, value + margin], inner: None }
        });
        format!(
            "<h2>Differences to “{}”</h2>\n<p>Each run is compared with the same run under that policy. The dot is the mean \
             difference, and the line its 95% confidence interval. Where the line crosses 0, these runs cannot tell the \
             two apart. It covers chance alone, not errors in what was assumed.</p>\n{charts}",
            escape_xml(self.name(0))
        )
    }

    fn course(&self) -> String {
        let all: Vec<usize> = (0..self.study.policies.len()).collect();
        let [active, totals] = [ACTIVE, TOTALS].map(|quantities| {
            let scenes = over_time(self.ensemble, &all, quantities).into_iter().enumerate();
            let charts: String =
                scenes.map(|(policy, scene)| chart(self.name(policy), &scene, "")).collect();
            format!("<section>\n{charts}</section>\n")
        });
        format!(
            "<h2>Course</h2>\n<p>{}</p>\n<h3>Active cases</h3>\n{active}<h3>Totals so far</h3>\n{totals}",
            bands(self.ensemble)
        )
    }

    fn backlog(&self) -> String {
        let Ensemble { runs_with_backlog, runs, .. } = self.ensemble;
        let (mut charts, mut rare) = (String::new(), String::new());
        for policy in (0..runs_with_backlog.len()).filter(|policy| runs_with_backlog[*policy] > 0) {
            let how_often = format!(
                "a limit left work undone in {} of {} runs",
                grouped(runs_with_backlog[policy]),
                grouped(*runs)
            );
            match self.ensemble.often_has_backlog(policy) {
                true => {
                    charts += &chart(
                        self.name(policy),
                        &over_time(self.ensemble, &[policy], BACKLOG)[0],
                        &format!("Here {how_often}."),
                    )
                }
                false => {
                    rare += &format!(
                        "<p>Under “{}”, {how_often}, but at no step in more than 5% of them.</p>\n",
                        escape_xml(self.name(policy))
                    )
                }
            }
        }
        match charts.is_empty() && rare.is_empty() {
            true => String::new(),
            false => format!(
                "<h2>Backlog of work</h2>\n<p>The points whose order is due, and which a limit has left waiting at the end \
                 of a step.</p>\n<section>\n{charts}</section>\n{rare}"
            ),
        }
    }
}

//! The report of a fit to a network.

use nearish::Space;
use nearish::fit::{Check, Histogram, Inference, Network, NullModel};
use nearish_io::grouped;

use super::FitSubject;
use crate::chart::{Axes, Axis};
use crate::labels::significant;
use crate::presentation::counted;
use crate::report::html::{
    self, Cell, Opening, chart, definitions, figures, paragraph, section, table,
};
use crate::scene::{BLUE, INK};

/// A measure counts as different up to this p-value.
const LEVEL: f64 = 0.05;

/// What a fit to a network has, beyond what any fit has.
pub struct FittedGraph<'a> {
    /// The network and its model.
    pub network: &'a Network<'a>,
    /// The estimates that are adjusted for the bias from the weights, if any.
    pub adjusted: Option<&'a [f64]>,
    /// How it compares with graphs from the fit, if any were drawn.
    pub null: Option<&'a NullModel>,
}

/// The page that presents a fit to a network.
pub fn graph_fit_report(
    subject: &FitSubject,
    &FittedGraph { network, adjusted, null }: &FittedGraph,
) -> String {
    let presentation = subject.presentation;
    let unit = if *subject.points.space() == Space::Sphere { "distance in km" } else { "distance" };
    // Weights that are solved for set the level, so the kernel alone is no probability.
    let kernel = match network.degrees {
        true => String::new(),
        false => subject.kernel_chart(
            "The fitted kernel",
            "The chance of an edge between two nodes of weight 1.",
        ),
    };
    let body = [
        null.map_or(String::new(), |null| {
            figures("first", &(frequency_chart(null, unit) + &degree_chart(&null.degrees)))
        }),
        null.map_or(String::new(), |null| checks(null, network.degrees)),
        subject.estimates(),
        adjusted.map_or(String::new(), |values| {
            paragraph(&adjusted_summary(subject.inference, values))
        }),
        section(
            "Distances",
            "",
            &figures(
                "",
                &(null.map_or(String::new(), |null| length_chart(&null.lengths, unit)) + &kernel),
            ),
        ),
        subject.traces(),
        section("What was assumed", "", &definitions(assumptions(network))),
    ];
    let plain = format!("Fit to the network on {}", presentation.name);
    let kind = if network.directed { "directed edge" } else { "edge" };
    let opening = Opening {
        title: presentation.title.as_ref().unwrap_or(&plain),
        subtitle: &format!(
            "{}, {}",
            presentation.words.point.count(subject.points.len() as u64),
            counted(network.edges.len() as u64, kind)
        ),
        finding: &null.map_or_else(
            || "No graphs were drawn, so the model has not been checked.".into(),
            |null| finding(null, network.degrees),
        ),
        warnings: &subject.inference.warnings,
    };
    html::page(&opening, &body.concat(), subject.command)
}

/// The name of a `measure` in a table, and what it is.
fn described(measure: &str) -> (&'static str, &'static str) {
    match measure {
        "edges" => ("Edges", "The number of edges."),
        "mean_length" => ("Mean length", "The mean distance between the ends of an edge."),
        "transitivity" => {
            ("Transitivity", "The share of the paths of two edges whose ends are linked too.")
        }
        "clustering" => (
            "Clustering",
            "The share of the pairs of a node's neighbors that are linked, averaged over all nodes.",
        ),
        _ => ("Isolated nodes", "The number of nodes without an edge."),
    }
}

/// A `value` of the measure of a `check`. A large count keeps all its digits.
fn shown(check: &Check, value: f64) -> String {
    let is_count = matches!(check.measure, "edges" | "isolated");
    if is_count && value >= 100.0 { grouped(value.round() as u64) } else { significant(value) }
}

/// What a `check` has found, as in "Transitivity: 0.25, against 0.204".
pub fn check_summary(check: &Check) -> String {
    let [observed, mean] = [check.observed, check.tested_mean].map(|value| shown(check, value));
    format!("{}: {observed}, against {mean}", described(check.measure).0)
}

/// A sentence with the adjusted `values` of the parameters of an `inference`.
pub fn adjusted_summary(inference: &Inference, values: &[f64]) -> String {
    let named = inference.estimates.iter().zip(values);
    let named: Vec<_> =
        named.map(|(own, value)| format!("{} {}", own.name, significant(*value))).collect();
    format!(
        "A weight for each node biases the estimates. Adjusted for that, they are {}.",
        named.join(", ")
    )
}

/// What the checks say, in a few sentences.
fn finding(null: &NullModel, has_degrees: bool) -> String {
    let causes = if has_degrees { "distance and degrees explain" } else { "distance explains" };
    let differing: Vec<&Check> = null.checks.iter().filter(|check| check.p <= LEVEL).collect();
    let Some(first) =
        differing.iter().find(|check| check.measure == "transitivity").or(differing.first())
    else {
        return format!(
            "By all five measures, the network is like graphs from the fit. They show no more structure than {causes}."
        );
    };
    let (name, is_higher) =
        (described(first.measure).0.to_lowercase(), first.observed > first.tested_mean);
    let figures = format!(
        "{}, against {} in graphs from the fit",
        shown(first, first.observed),
        shown(first, first.mean)
    );
    let mut text = match first.measure {
        "transitivity" | "clustering" if is_higher => format!(
            "The network has more triangles than {causes}: its {name} is {figures}. So something else also brings \
             the neighbors of a node together, such as groups or borders, or the kernel has the wrong shape."
        ),
        "transitivity" | "clustering" => format!(
            "The network has fewer triangles than {causes}: its {name} is {figures}. So the neighbors of a node \
             avoid each other, as around a hub, or the kernel has the wrong shape."
        ),
        _ => format!(
            "The model does not reproduce the network's {name}: {figures}. Try another shape of kernel."
        ),
    };
    if !has_degrees
        && differing
            .iter()
            .any(|check| check.measure == "isolated" || check.measure == "transitivity")
    {
        text += " Uneven degrees alone can cause that, and a fit with degrees allows for them.";
    }
    text
}

fn checks(null: &NullModel, has_degrees: bool) -> String {
    let heads = ["Measure", "Observed", "Graphs from the fit"]
        .into_iter()
        .chain(has_degrees.then_some("With the same degrees"))
        .chain(["p"]);
    let row = |check: &Check| {
        let observed = shown(check, check.observed).into();
        let spread = format!("± {}", significant(check.sd));
        let drawn = Cell { note: spread, ..shown(check, check.mean).into() };
        let tested = has_degrees.then(|| shown(check, check.tested_mean).into());
        let p = Cell { is_marked: check.p <= LEVEL, ..format!("{:.2}", check.p).into() };
        (
            described(check.measure).0,
            [observed, drawn].into_iter().chain(tested).chain([p]).collect(),
        )
    };
    let introduction = format!(
        "{} graphs were drawn. A small p says that the model seldom gives a value as far out as the observed one. It cannot be below {:.2}.",
        grouped(null.graphs),
        2.0 / (null.graphs + 1) as f64
    );
    let mut body = table(&heads.map(String::from).collect::<Vec<_>>(), null.checks.iter().map(row));
    let meanings = null.checks.iter().map(|check| described(check.measure));
    body += &definitions(meanings.map(|(name, meaning)| (name, meaning.to_owned())));
    if has_degrees {
        body += &paragraph(
            "Graphs from the fit keep each node's degree only on average, so they have more isolated nodes than any network that \
             they are fitted to. The test therefore uses graphs in which each node has exactly its observed degree.",
        );
    }
    section("The network against the model", &introduction, &body)
}

/// A chart on two logarithmic axes. Each of the `rows` has its x, what was observed there, and the
/// band and the mean of the graphs that were drawn.
fn comparison(rows: &[(f64, f64, [f64; 3])], [title, x_name, caption]: [&str; 3]) -> String {
    let values = || {
        rows.iter()
            .flat_map(|(_, observed, drawn)| [*observed, drawn[1]])
            .filter(|y| *y > 0.0 && y.is_finite())
    };
    let (Some(first), Some(last), Some(top)) =
        (rows.first(), rows.last(), values().reduce(f64::max))
    else {
        return String::new();
    };
    let least_observed = rows.iter().map(|row| row.1).filter(|y| *y > 0.0).fold(top, f64::min);
    let bottom = values().fold(top / 10.0, f64::min).max(least_observed / 30.0) / 1.5;
    let mut axes = Axes::new(
        Axis::of_logarithms([first.0, last.0]),
        Axis::of_logarithms([bottom, 1.5 * top]),
        x_name,
    );
    let log = |y: f64| libm::log10(y.max(bottom));
    axes.band(
        &rows
            .iter()
            .map(|(x, _, drawn)| [libm::log10(*x), log(drawn[0]), log(drawn[2])])
            .collect::<Vec<_>>(),
        BLUE,
    );
    axes.line(
        rows.iter()
            .filter(|row| row.2[1] >= bottom)
            .map(|(x, _, drawn)| [libm::log10(*x), log(drawn[1])]),
        2.0,
        BLUE,
    );
    for (x, observed, _) in rows.iter().filter(|row| row.1 > 0.0) {
        axes.scene.disk(axes.at(libm::log10(*x), log(*observed)), 3.0, INK);
    }
    axes.name("observed", INK, false);
    axes.name("model", BLUE, true);
    chart(title, &axes.scene, &format!("{caption} The band holds 95% of the graphs from the fit."))
}

/// The bins of `lengths` at their middles, with each count divided by its `divisor`.
fn by_distance(lengths: &Histogram, divisor: impl Fn(usize) -> f64) -> Vec<(f64, f64, [f64; 3])> {
    let to_middle = (lengths.ends[0] / lengths.ends[1]).sqrt();
    let row = |bin: usize| {
        (
            lengths.ends[bin] * to_middle,
            lengths.observed[bin] / divisor(bin),
            lengths.drawn[bin].map(|count| count / divisor(bin)),
        )
    };
    (0..lengths.ends.len()).filter(|bin| divisor(*bin) > 0.0).map(row).collect()
}

fn frequency_chart(null: &NullModel, unit: &str) -> String {
    let rows = by_distance(&null.lengths, |bin| null.pairs[bin]);
    comparison(
        &rows,
        ["Links by distance", unit, "The share of the pairs at each distance that are linked."],
    )
}

fn length_chart(lengths: &Histogram, unit: &str) -> String {
    comparison(
        &by_distance(lengths, |_| 1.0),
        [
            "Lengths of the edges",
            unit,
            "The edges in each bin of length. The first bin has all shorter ones too.",
        ],
    )
}

fn degree_chart(degrees: &Histogram) -> String {
    let row = |bin: usize| {
        let [low, high] = [degrees.ends[bin - 1] + 1.0, degrees.ends[bin]];
        let width = high - low + 1.0;
        (
            (low * high).sqrt(),
            degrees.observed[bin] / width,
            degrees.drawn[bin].map(|count| count / width),
        )
    };
    let last = (1..degrees.ends.len())
        .rfind(|bin| degrees.observed[*bin] > 0.0 || degrees.drawn[*bin][2] > 0.0);
    let rows: Vec<_> = (1..=last.unwrap_or(0)).map(row).collect();
    comparison(
        &rows,
        ["Degrees", "degree", "The number of nodes with each degree, averaged over its bin."],
    )
}

fn assumptions(network: &Network) -> Vec<(&'static str, String)> {
    let chance = match (network.kernel.is_hazard(), network.kernel.is_odds()) {
        (true, _) => "1 − exp(−x)",
        (_, true) => "x/(1 + x)",
        _ => "min(1, x)",
    };
    let weights = match (network.degrees, &network.source_weight, &network.target_weight) {
        (true, ..) => {
            "Each node has the weights at which its expected degrees are the observed ones."
        }
        (_, None, None) => "All weights are 1.",
        _ => "The weights follow from the columns of the nodes.",
    };
    vec![
        (
            "Edges",
            format!(
                "Each pair links independently, with the chance {chance}. Here x is the kernel times the weights of its two nodes."
            ),
        ),
        ("Kernel", network.kernel.formula().unwrap_or("a function").to_owned()),
        ("Weights", weights.to_owned()),
    ]
}

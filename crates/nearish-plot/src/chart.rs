//! Line charts with bands, and histograms.

use nearish::spread::Outcome;

use crate::labels::{label, tick};
use crate::layout::round_down;
use crate::paint::text_width;
use crate::presentation::Presentation;
use crate::scene::{Anchor, At, BLUE, Color, FAINT, INK, MUTED, Scene, translucent};

pub(crate) const SIZE: [u32; 2] = [440, 280];
pub(crate) const FONT: f32 = 13.0;

/// A scene with two axes.
pub(crate) struct Axes {
    pub(crate) scene: Scene,
    ranges: [[f64; 2]; 2],
    left: f32,
    /// Where the next entry of the key goes.
    key: At,
}

/// The range of one axis, and its labels.
pub(crate) struct Axis {
    pub(crate) range: [f64; 2],
    pub(crate) ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis of counts from 0 to a little above the `highest`.
    pub(crate) fn of_counts(highest: f64) -> Self {
        Self::of_wholes([0.0, highest.max(1.0) * 1.05], 3.0, short)
    }

    fn of_wholes(range: [f64; 2], count: f64, label: impl Fn(f64) -> String) -> Self {
        Self { range, ticks: ticks(range, count).map(|x| (x, label(x))).collect() }
    }

    /// An axis of some `steps`, with their dates if they have any.
    pub(crate) fn of_steps([first, last]: [usize; 2], presentation: &Presentation) -> Self {
        let count = if last < 10_000 && presentation.day_zero.is_none() { 3.0 } else { 2.4 };
        Self::of_wholes([first as f64, last.max(first + 1) as f64], count, |step| {
            presentation.tick(step)
        })
    }

    /// An axis of any numbers from `low` to `high`.
    pub(crate) fn of_numbers([low, high]: [f64; 2]) -> Self {
        let high = high.max(low + low.abs().max(1e-200) * 1e-6);
        let step = round_down((high - low) / 2.4);
        Self {
            range: [low, high],
            ticks: ((low / step).ceil() as i64..=(high / step).floor() as i64)
                .map(|i| (i as f64 * step, tick(i as f64 * step)))
                .collect(),
        }
    }

    /// An axis on which the decimal logarithms of numbers from `low` to `high` are drawn.
    pub(crate) fn of_logarithms([low, high]: [f64; 2]) -> Self {
        let range @ [first, last] = [low, high].map(libm::log10);
        if last - first < 1.0 {
            let ticks = Self::of_numbers([low, high])
                .ticks
                .into_iter()
                .map(|(x, label)| (libm::log10(x), label));
            return Self { range: [first, last.max(first + 1e-6)], ticks: ticks.collect() };
        }
        let (factors, stride) = (
            if last - first < 2.5 { &[1.0, 3.0][..] } else { &[1.0] },
            ((last - first) / 5.0).ceil() as i32,
        );
        let powers = (first.floor() as i32..=last as i32).filter(|power| power % stride == 0);
        let all = powers
            .flat_map(|power| factors.iter().map(move |factor| factor * libm::exp10(power.into())));
        Self {
            range,
            ticks: all
                .filter(|x| (low..=high).contains(x))
                .map(|x| (libm::log10(x), label(x)))
                .collect(),
        }
    }
}

/// A count, short enough for an axis.
pub(crate) fn short(x: f64) -> String {
    match x {
        ..0.0 => format!("−{}", short(-x)),
        1e6.. if x % 1e4 == 0.0 => label(x / 1e6) + "M",
        1e5.. if x % 1e3 == 0.0 => label(x / 1e3) + "k",
        1e12.. | ..1e3 => label(x),
        _ => nearish_io::grouped(x as u64),
    }
}

/// Round whole numbers from `low` to `high`, about `count` of them at least.
fn ticks([low, high]: [f64; 2], count: f64) -> impl Iterator<Item = f64> + Clone {
    let step = round_down((high - low) / count).max(1.0);
    ((low / step).ceil() as u64..=(high / step) as u64).map(move |i| i as f64 * step)
}

impl Axes {
    pub(crate) fn new(x: Axis, y: Axis, x_name: &str) -> Self {
        let left =
            y.ticks.iter().map(|(_, label)| text_width(label, FONT)).fold(12.0, f32::max) + 12.0;
        let mut axes =
            Self { scene: Scene::new(SIZE), ranges: [x.range, y.range], left, key: [left, 14.0] };
        for (y, label) in y.ticks {
            let ends = x.range.map(|x| axes.at(x, y));
            axes.scene.line(ends, 1.0, FAINT);
            axes.scene.text(label, [left - 7.0, ends[0][1] + 4.0], FONT, Anchor::End, MUTED);
        }
        axes.scene.line(x.range.map(|x| axes.at(x, y.range[0])), 1.0, MUTED);
        for (x, label) in x.ticks {
            let [across, down] = axes.at(x, y.range[0]);
            axes.scene.line([[across, down], [across, down + 4.0]], 1.0, MUTED);
            axes.scene.text(label, [across, down + 19.0], FONT, Anchor::Middle, MUTED);
        }
        axes.scene.text(
            x_name,
            [(left + SIZE[0] as f32) / 2.0, SIZE[1] as f32 - 5.0],
            FONT,
            Anchor::Middle,
            INK,
        );
        axes
    }

    /// Where a point is drawn. One beyond an axis is drawn at its end.
    pub(crate) fn at(&self, x: f64, y: f64) -> At {
        let share = |value: f64, [low, high]: [f64; 2]| {
            ((value - low) / (high - low)).clamp(0.0, 1.0) as f32
        };
        [
            self.left + share(x, self.ranges[0]) * (SIZE[0] as f32 - 30.0 - self.left),
            26.0 + (1.0 - share(y, self.ranges[1])) * (SIZE[1] as f32 - 70.0),
        ]
    }

    /// Draws a line through some `points`.
    pub(crate) fn line(
        &mut self,
        points: impl IntoIterator<Item = [f64; 2]>,
        width: f32,
        color: Color,
    ) {
        self.scene.line(
            points.into_iter().map(|[x, y]| self.at(x, y)).collect::<Vec<_>>(),
            width,
            color,
        );
    }

    /// Draws a band. Each of the `rows` has an x, with the lower and the upper end there.
    pub(crate) fn band(&mut self, rows: &[[f64; 3]], color: Color) {
        let (over, under) = (
            rows.iter().map(|row| self.at(row[0], row[2])),
            rows.iter().rev().map(|row| self.at(row[0], row[1])),
        );
        self.scene.polygon(over.chain(under).collect(), translucent(color, 0.2));
    }

    /// Adds an entry to the key, with a short line or else a dot.
    pub(crate) fn name(&mut self, name: &str, color: Color, is_line: bool) {
        let width = text_width(name, FONT) + 34.0;
        if self.key[0] + width > SIZE[0] as f32 + 10.0 {
            self.key = [self.left + 4.0, self.key[1] + 17.0];
        }
        let [x, y] = self.key;
        match is_line {
            true => self.scene.line([[x, y - 5.0], [x + 14.0, y - 5.0]], 3.0, color),
            false => self.scene.disk([x + 9.0, y - 5.0], 3.0, color),
        }
        self.scene.text(name, [x + 19.0, y], FONT, Anchor::Start, INK);
        self.key[0] += width;
    }
}

/// One quantity over time: its median over some runs, in bands that hold 50% and 90% of them.
pub(crate) struct Series {
    name: &'static str,
    color: Color,
    /// Some steps, each with its five quantiles.
    rows: Vec<(usize, [f64; 5])>,
    has_bands: bool,
}

impl Series {
    /// The series over some `steps`, with whose first the `runs` begin. One of those that has ended
    /// keeps its last value.
    pub(crate) fn new(
        name: &'static str,
        color: Color,
        runs: &[Vec<u32>],
        steps: [usize; 2],
    ) -> Self {
        let [first, last] = steps;
        let row = |step: usize| {
            let mut values: Vec<u32> =
                runs.iter().map(|run| run[(step - first).min(run.len() - 1)]).collect();
            values.sort_unstable();
            let quantile = |share: f64| {
                let rank = share * (values.len() - 1) as f64;
                let [below, above] =
                    [rank.floor(), rank.ceil()].map(|rank| f64::from(values[rank as usize]));
                below + (above - below) * rank.fract()
            };
            (step, [0.05, 0.25, 0.5, 0.75, 0.95].map(quantile))
        };
        let steps = (first..last).step_by((last - first) / 300 + 1).chain([last]);
        Self { name, color, rows: steps.map(row).collect(), has_bands: runs.len() > 1 }
    }

    pub(crate) fn highest(&self) -> f64 {
        self.rows.iter().map(|(_, quantiles)| quantiles[4]).fold(0.0, f64::max)
    }
}

/// Counts that were observed in some steps, which a chart shows as dots.
pub(crate) struct Dots {
    pub(crate) name: &'static str,
    pub(crate) color: Color,
    pub(crate) counts: Vec<(usize, u32)>,
}

/// Some `series` and `dots`, on axes that span these `steps` and reach the `highest` value.
pub(crate) fn curves(
    series: &[Series],
    dots: &[Dots],
    steps: [usize; 2],
    highest: f64,
    presentation: &Presentation,
) -> Scene {
    let mut axes = Axes::new(
        Axis::of_steps(steps, presentation),
        Axis::of_counts(highest),
        &presentation.axis(steps),
    );
    for one in series {
        for [low, high] in [[0, 4], [1, 3]].into_iter().filter(|_| one.has_bands) {
            axes.band(
                &one.rows
                    .iter()
                    .map(|(step, q)| [*step as f64, q[low], q[high]])
                    .collect::<Vec<_>>(),
                one.color,
            );
        }
        axes.line(one.rows.iter().map(|(step, q)| [*step as f64, q[2]]), 2.0, one.color);
        axes.name(one.name, one.color, true);
    }
    for Dots { name, color, counts } in dots.iter().filter(|dots| !dots.counts.is_empty()) {
        for (step, count) in counts {
            axes.scene.disk(axes.at(*step as f64, (*count).into()), 2.4, *color);
        }
        axes.name(name, *color, false);
    }
    axes.scene
}

/// How many runs had each number of cases.
pub(crate) fn histogram(cases: &Outcome) -> Scene {
    let [least, most] = [0.0, 1.0].map(|share| cases.quantile(share) as u32);
    let width = round_down(f64::from(most - least + 1) / 15.0).max(1.0) as u32;
    let (first, mut counts) =
        (least / width, vec![0.0f64; (most / width - least / width + 1) as usize]);
    cases
        .values()
        .for_each(|(size, runs)| counts[(size as u32 / width - first) as usize] += runs as f64);
    // A bar stands over the whole numbers that it counts.
    let edge = |bin: usize| f64::from((first + bin as u32) * width) - 0.5;
    let x = Axis::of_wholes(
        [edge(0), edge(counts.len())],
        if most < 10_000 { 3.0 } else { 2.0 },
        short,
    );
    let mut axes =
        Axes::new(x, Axis::of_counts(counts.iter().copied().fold(0.0, f64::max)), "cases");
    for (bin, count) in counts.into_iter().enumerate() {
        let ([left, top], [right, bottom]) =
            (axes.at(edge(bin), count), axes.at(edge(bin + 1), 0.0));
        axes.scene.rectangle([left + 0.5, top], [right - left - 1.0, bottom - top], BLUE);
    }
    axes.scene.text("runs", [axes.left, 14.0], FONT, Anchor::Start, INK);
    axes.scene
}

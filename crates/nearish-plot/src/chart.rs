//! Line charts with bands, and histograms.

use nearish::spread::Outcome;

use crate::labels::label;
use crate::layout::round_down;
use crate::paint::text_width;
use crate::scene::{Anchor, At, BLUE, Color, FAINT, INK, MUTED, Scene, translucent};

pub(crate) const SIZE: [u32; 2] = [440, 280];
pub(crate) const FONT: f32 = 13.0;

/// A scene with two axes.
struct Axes {
    scene: Scene,
    x_range: [f64; 2],
    y_top: f64,
    left: f32,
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
    fn new(x_range: [f64; 2], highest: f64, x_name: &str) -> Self {
        let y_top = highest.max(1.0) * 1.05;
        let y_ticks = ticks([0.0, y_top], 3.0);
        let left = y_ticks.clone().map(|y| text_width(&short(y), FONT)).fold(0.0, f32::max) + 12.0;
        let mut axes = Self { scene: Scene::new(SIZE), x_range, y_top, left };
        for y in y_ticks {
            let ends = x_range.map(|x| axes.at(x, y));
            axes.scene.line(ends, 1.0, if y == 0.0 { MUTED } else { FAINT });
            axes.scene.text(short(y), [left - 7.0, ends[0][1] + 4.0], FONT, Anchor::End, MUTED);
        }
        for x in ticks(x_range, if x_range[1] < 1e4 { 3.0 } else { 2.0 }) {
            let [across, down] = axes.at(x, 0.0);
            axes.scene.line([[across, down], [across, down + 4.0]], 1.0, MUTED);
            axes.scene.text(short(x), [across, down + 19.0], FONT, Anchor::Middle, MUTED);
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

    fn at(&self, x: f64, y: f64) -> At {
        let (across, up) =
            ((x - self.x_range[0]) / (self.x_range[1] - self.x_range[0]), y / self.y_top);
        [
            self.left + across as f32 * (SIZE[0] as f32 - 30.0 - self.left),
            26.0 + (1.0 - up as f32) * (SIZE[1] as f32 - 70.0),
        ]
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
    [first, last]: [usize; 2],
    highest: f64,
) -> Scene {
    let mut axes = Axes::new([first as f64, last.max(first + 1) as f64], highest, "step");
    let mut key_left = axes.left;
    for one in series {
        let [lowest, low, median, high, highest]: [Vec<At>; 5] = std::array::from_fn(|i| {
            one.rows.iter().map(|(step, q)| axes.at(*step as f64, q[i])).collect()
        });
        for (under, over) in [(lowest, highest), (low, high)].into_iter().filter(|_| one.has_bands)
        {
            axes.scene.polygon(
                over.into_iter().chain(under.into_iter().rev()).collect(),
                translucent(one.color, 0.2),
            );
        }
        axes.scene.line(median, 2.0, one.color);
        axes.scene.line([[key_left, 9.0], [key_left + 14.0, 9.0]], 3.0, one.color);
        axes.scene.text(one.name, [key_left + 19.0, 14.0], FONT, Anchor::Start, INK);
        key_left += text_width(one.name, FONT) + 34.0;
    }
    for Dots { name, color, counts } in dots.iter().filter(|dots| !dots.counts.is_empty()) {
        for (step, count) in counts {
            axes.scene.disk(axes.at(*step as f64, (*count).into()), 2.2, *color);
        }
        axes.scene.disk([key_left + 3.0, 9.0], 3.0, *color);
        axes.scene.text(*name, [key_left + 11.0, 14.0], FONT, Anchor::Start, INK);
        key_left += text_width(name, FONT) + 26.0;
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
    let mut axes = Axes::new(
        [edge(0), edge(counts.len())],
        counts.iter().copied().fold(0.0, f64::max),
        "cases",
    );
    for (bin, count) in counts.into_iter().enumerate() {
        let ([left, top], [right, bottom]) =
            (axes.at(edge(bin), count), axes.at(edge(bin + 1), 0.0));
        axes.scene.rectangle([left + 0.5, top], [right - left - 1.0, bottom - top], BLUE);
    }
    axes.scene.text("runs", [axes.left, 14.0], FONT, Anchor::Start, INK);
    axes.scene
}

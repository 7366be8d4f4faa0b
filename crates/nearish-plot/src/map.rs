//! The maps of an outbreak: when it reached each place, or each place's chance of being infected,
//! culled or vaccinated.

use colorous::Gradient;
use nearish_io::grouped;

use crate::grid::MapGrid;
use crate::labels::label;
use crate::layout::round_down;
use crate::paint::Image;
use crate::scene::{Anchor, At, Color, INK, Scene};

pub(crate) const UNREACHED: Color = [208, 208, 208, 255];
pub(crate) const KINDS: [&str; 3] = ["infected", "culled", "vaccinated"];
const BAR: [f32; 2] = [300.0, 14.0];

/// The color at `share` of the way along a gradient.
pub(crate) fn shade(gradient: Gradient, share: f64) -> Color {
    let color = gradient.eval_continuous(share.clamp(0.0, 1.0));
    [color.r, color.g, color.b, 255]
}

/// Draws a color bar with labels at some shares of its length, and swatches beside it.
pub(crate) fn legend(
    scene: &mut Scene,
    [left, top]: At,
    title: &str,
    color: impl Fn(f64) -> Color,
    ticks: impl IntoIterator<Item = (f64, String)>,
    swatches: &[(Color, &str)],
) {
    scene.text(title, [left, top + 12.0], 14.0, Anchor::Start, INK);
    for x in 0..BAR[0] as u16 {
        scene.rectangle(
            [left + f32::from(x), top + 22.0],
            [1.0, BAR[1]],
            color(f64::from(x) / f64::from(BAR[0] - 1.0)),
        );
    }
    for (share, text) in ticks {
        let x = (left + share as f32 * (BAR[0] - 1.0)).round() + 0.5;
        scene.line([[x, top + 36.0], [x, top + 41.0]], 1.0, INK);
        scene.text(text, [x, top + 56.0], 13.0, Anchor::Middle, INK);
    }
    let rows = if swatches.len() > 2 { &[-2.0, 18.0, 38.0, 58.0][..] } else { &[22.0, 44.0] };
    for (&(color, text), y) in swatches.iter().zip(rows) {
        scene.rectangle([left + BAR[0] + 36.0, top + y], [BAR[1]; 2], color);
        scene.text(text, [left + BAR[0] + 57.0, top + y + 12.0], 13.0, Anchor::Start, INK);
    }
}

/// The upper ends of the scales for the infected, the culled and the vaccinated. All policies share
/// them.
pub(crate) fn scale_maxima(grids: &[MapGrid]) -> [f64; 3] {
    [0, 1, 2].map(|kind| grids.iter().map(|grid| grid.highest(kind)).fold(1e-9, f64::max))
}

/// The map of the infected, and those of the culled and the vaccinated if there are any, each with
/// a word for what it shows.
pub(crate) fn panels(
    grid: &MapGrid,
    subject: &str,
    scale_maxima: [f64; 3],
) -> Vec<(&'static str, Image)> {
    let panel = |kind: usize| match kind {
        0 if grid.runs == 1 && grid.highest(0) > 0.0 => (KINDS[0], arrivals(grid, subject)),
        _ => (KINDS[kind], shares(grid, subject, kind, scale_maxima[kind])),
    };
    (0..3).filter(|kind| *kind == 0 || grid.highest(*kind) > 0.0).map(panel).collect()
}

fn shares(grid: &MapGrid, subject: &str, kind: usize, highest: f64) -> Image {
    let (layout, word, step) = (&grid.layout, KINDS[kind], round_down(highest.max(1e-4) / 2.5));
    let top = ((highest / step).ceil() * step).min(1.0);
    let color = |share: f64| match kind {
        0 => shade(colorous::INFERNO, 0.95 - 0.8 * share),
        1 => shade(colorous::BLUES, 0.3 + 0.7 * share),
        _ => shade(colorous::GREENS, 0.3 + 0.7 * share),
    };
    let title = [
        "Risk of infection in each place",
        "Where points were culled",
        "Where points were vaccinated",
    ][kind];
    let (runs, bar) = match grid.runs {
        1 => ("one run".to_owned(), format!("Share of the points that were {word}")),
        runs => (format!("{} runs", grouped(runs)), format!("Chance that a point is {word}")),
    };
    let mut page =
        layout.page(title, &format!("{subject}: {} points, {runs}", grouped(grid.people())));
    let ticks = (0..=(top / step).round() as u32).map(|i| f64::from(i) * step);
    let ticks = ticks.map(|share| (share / top, format!("{}%", label(100.0 * share))));
    let never = if kind == 0 { "never reached" } else { "none" };
    legend(&mut page, layout.footer(), &bar, color, ticks, &[(UNREACHED, never)]);
    let mut image = Image::of(&page);
    grid.paint(image.pixels(), |_, square| {
        if square.shares[kind] > 0.0 { color(square.shares[kind] / top) } else { UNREACHED }
    });
    image
}

/// When the one run, which has cases, reached each place.
fn arrivals(grid: &MapGrid, subject: &str) -> Image {
    let (layout, swatch) = (&grid.layout, [(UNREACHED, "never reached")]);
    // The first and the last few places would stretch the scale until all others look alike.
    let mut steps: Vec<u32> = grid.squares.iter().filter_map(|square| square.firsts[0]).collect();
    steps.sort_unstable();
    let (outliers, count) = (steps.len() / 500, steps.len());
    let (first, last) = (steps[outliers], steps[count - 1 - outliers].max(steps[outliers] + 1));
    let share = |step: u32| (f64::from(step) - f64::from(first)) / f64::from(last - first);
    let color = |share: f64| shade(colorous::PLASMA, 0.92 * share);
    let [cases, length] = grid.shown.map(grouped);
    let subtitle =
        format!("{subject}: {cases} of {} infected in {length} steps", grouped(grid.people()));
    let mut page = layout.page("When the disease reached each place", &subtitle);
    let stride = round_down(f64::from(last - first) / 3.0).max(1.0) as u32;
    let inner =
        (first + 1..last).filter(|step| step % stride == 0 && (0.12..0.88).contains(&share(*step)));
    let text = |step: u32| match step {
        _ if step == first && steps[0] < first => format!("≤{step}"),
        _ if step == last && steps[count - 1] > last => format!("≥{step}"),
        _ => step.to_string(),
    };
    let ticks = inner.chain([first, last]).map(|step| (share(step), text(step)));
    legend(&mut page, layout.footer(), "Step of the first case", color, ticks, &swatch);
    let mut image = Image::of(&page);
    grid.paint(image.pixels(), |_, square| {
        square.firsts[0].map_or(UNREACHED, |step| color(share(step)))
    });
    image
}

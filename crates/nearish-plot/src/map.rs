//! The maps of an outbreak: when it reached each place, or each place's chance of being infected,
//! culled or vaccinated.

use colorous::Gradient;
use nearish_io::grouped;

use crate::grid::MapGrid;
use crate::labels::percent;
use crate::layout::{MapLayout, round_down};
use crate::paint::Image;
use crate::presentation::{Presentation, capitalized, counted};
use crate::scene::{Anchor, At, Color, INK, Scene};

pub(crate) const UNREACHED: Color = [208, 208, 208, 255];
/// The color of the cases that are known before a run.
pub(crate) const KNOWN: Color = [0, 114, 178, 255];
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

/// The lower ends of the classes of chances but the first, which begins above 0.
const CLASSES: [f64; 6] = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3];

/// The color of a `chance` of the infected, the culled or the vaccinated. It darkens with each class.
pub(crate) fn class_color(kind: usize, chance: f64) -> Color {
    let share = CLASSES.partition_point(|low| *low <= chance) as f64 / CLASSES.len() as f64;
    match kind {
        0 => shade(colorous::INFERNO, 0.97 - 0.85 * share),
        1 => shade(colorous::BLUES, 0.22 + 0.78 * share),
        _ => shade(colorous::GREENS, 0.22 + 0.78 * share),
    }
}

/// Draws the legend of the classes of chances of this `kind`.
pub(crate) fn class_legend(
    page: &mut Scene,
    layout: &MapLayout,
    kind: usize,
    title: &str,
    swatches: &[(Color, &str)],
) {
    let count = (CLASSES.len() + 1) as f64;
    let color = |share: f64| {
        class_color(
            kind,
            ((share * count) as usize)
                .min(CLASSES.len())
                .checked_sub(1)
                .map_or(0.0, |class| CLASSES[class]),
        )
    };
    let ticks = (1..).zip(CLASSES).map(|(place, low)| (f64::from(place) / count, percent(low)));
    legend(page, layout.footer(), title, color, ticks, swatches);
}

/// Draws a marker that shows on any color.
pub(crate) fn marker(scene: &mut Scene, at: At, radius: f32, color: Color) {
    scene.disk(at, radius + 1.2, [255; 4]);
    scene.disk(at, radius, color);
}

/// What all maps of a study show beside their squares.
pub(crate) struct Overlay<'a> {
    pub(crate) presentation: &'a Presentation,
    /// What the marked cases are, and the place of each.
    pub(crate) cases: (&'static str, Vec<[f64; 3]>),
}

impl Overlay<'_> {
    /// The legend's swatches: one for the places that are never reached, which has this `word`, and one
    /// for any marked cases.
    fn swatches(&self, word: &'static str) -> Vec<(Color, &'static str)> {
        [(UNREACHED, word)]
            .into_iter()
            .chain((!self.cases.1.is_empty()).then_some((KNOWN, self.cases.0)))
            .collect()
    }

    fn add_to(&self, image: &mut Image, layout: &MapLayout) {
        let (mut scene, radius) = (
            layout.frame(&self.presentation.outline),
            if self.cases.1.len() > 30 { 2.0 } else { 4.0 },
        );
        self.cases.1.iter().for_each(|place| {
            marker(&mut scene, layout.on_page(layout.wrapped(*place)), radius, KNOWN)
        });
        image.add(&scene);
    }
}

/// The map of the infected, and those of the culled and the vaccinated if there are any, each with
/// a word for what it shows.
pub(crate) fn panels(
    grid: &MapGrid,
    subject: &str,
    overlay: &Overlay,
) -> Vec<(&'static str, Image)> {
    let panel = |kind: usize| {
        let mut image = match kind {
            0 if grid.runs == 1 && grid.highest(0) > 0.0 => arrivals(grid, subject, overlay),
            _ => shares(grid, subject, kind, overlay),
        };
        overlay.add_to(&mut image, &grid.layout);
        (KINDS[kind], image)
    };
    (0..3).filter(|kind| *kind == 0 || grid.highest(*kind) > 0.0).map(panel).collect()
}

fn shares(grid: &MapGrid, subject: &str, kind: usize, overlay: &Overlay) -> Image {
    let (layout, word, point) = (&grid.layout, KINDS[kind], &overlay.presentation.words.point);
    let title = if kind == 0 {
        "Risk of infection in each place".to_owned()
    } else {
        format!("Where {} are {word}", point.many)
    };
    let bar = match grid.runs {
        1 => format!("Share of the {} that are {word}", point.many),
        _ => format!("Chance for one {} to be {word}", point.one),
    };
    let mut page = layout.page(
        &title,
        &format!("{subject}: {}, {}", point.count(grid.people()), counted(grid.runs, "run")),
    );
    class_legend(&mut page, layout, kind, &bar, &overlay.swatches("in no run"));
    let mut image = Image::of(&page);
    grid.paint(image.pixels(), |_, square| {
        if square.shares[kind] > 0.0 { class_color(kind, square.shares[kind]) } else { UNREACHED }
    });
    image
}

/// When the one run, which has cases, reached each place.
fn arrivals(grid: &MapGrid, subject: &str, overlay: &Overlay) -> Image {
    let (layout, swatch, word) =
        (&grid.layout, overlay.swatches("never reached"), &overlay.presentation.words.step);
    // The first and the last few places would stretch the scale until all others look alike.
    let mut steps: Vec<u32> = grid.squares.iter().filter_map(|square| square.firsts[0]).collect();
    steps.sort_unstable();
    let (outliers, count) = (steps.len() / 500, steps.len());
    let (first, last) = (steps[outliers], steps[count - 1 - outliers].max(steps[outliers] + 1));
    let share = |step: u32| (f64::from(step) - f64::from(first)) / f64::from(last - first);
    let color = |share: f64| shade(colorous::PLASMA, 0.92 * share);
    let (cases, length) = (grouped(grid.shown[0]), word.count(grid.shown[1]));
    let subtitle = format!("{subject}: {cases} of {} infected in {length}", grouped(grid.people()));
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
    legend(
        &mut page,
        layout.footer(),
        &format!("{} of the first case", capitalized(&word.one)),
        color,
        ticks,
        &swatch,
    );
    let mut image = Image::of(&page);
    grid.paint(image.pixels(), |_, square| {
        square.firsts[0].map_or(UNREACHED, |step| color(share(step)))
    });
    image
}

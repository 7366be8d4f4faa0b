//! Charts with a row for each policy, which shows a value within its ranges.

use crate::chart::{FONT, SIZE, short};
use crate::labels::shortened;
use crate::layout::round_down;
use crate::paint::text_width;
use crate::scene::{Anchor, BLUE, FAINT, INK, MUTED, Scene, translucent};

const ROW: f32 = 43.0;
const SIDE: f32 = 24.0;

pub(super) struct Row<'a> {
    pub(super) name: &'a str,
    /// The figures that stand beside the name.
    pub(super) note: String,
    pub(super) value: f64,
    /// The range that is drawn as a line.
    pub(super) outer: [f64; 2],
    /// The range that is drawn as a box, if there is one.
    pub(super) inner: Option<[f64; 2]>,
}

/// The `rows` above one axis, which always holds 0.
pub(super) fn draw(rows: &[Row]) -> Scene {
    let ends = rows.iter().flat_map(|row| row.outer);
    let (low, high) = ends.fold((0.0f64, 0.0f64), |(low, high), x| (low.min(x), high.max(x)));
    let (width, bottom, span) =
        (SIZE[0] as f32, ROW * rows.len() as f32 - 3.0, (high - low).max(1.0));
    let across = |x: f64| SIDE + ((x - low) / span) as f32 * (width - 2.0 * SIDE);
    let mut scene = Scene::new([SIZE[0], bottom as u32 + 24]);
    let step = round_down(span / 2.5);
    let ticks =
        ((low / step).ceil() as i64..=((low + span) / step) as i64).map(|i| i as f64 * step);
    for x in ticks.clone() {
        scene.text(short(x), [across(x), bottom + 16.0], FONT, Anchor::Middle, MUTED);
    }
    for (row, number) in rows.iter().zip(0u16..) {
        let (top, room) =
            (ROW * f32::from(number), width - 16.0 - text_width(&row.note, FONT - 1.0));
        let fitting = (1..=60)
            .rev()
            .map(|most| shortened(row.name, most))
            .find(|name| text_width(name, FONT) <= room);
        scene.text(fitting.unwrap_or_default(), [0.0, top + 13.0], FONT, Anchor::Start, INK);
        scene.text(&*row.note, [width, top + 13.0], FONT - 1.0, Anchor::End, MUTED);
        let middle = top + 27.0;
        scene.rectangle([0.0, middle - 9.0], [width, 18.0], [244, 246, 248, 255]);
        for x in ticks.clone() {
            scene.line(
                [[across(x), middle - 9.0], [across(x), middle + 9.0]],
                1.0,
                if x == 0.0 { INK } else { FAINT },
            );
        }
        if let Some([left, right]) = row.inner.map(|ends| ends.map(across)) {
            scene.rectangle([left, middle - 6.0], [right - left, 12.0], translucent(BLUE, 0.35));
        }
        scene.line(row.outer.map(|x| [across(x), middle]), 2.0, BLUE);
        scene.disk([across(row.value), middle], 3.5, BLUE);
    }
    scene
}

//! The map of the infectious, step by step, as a GIF.

use std::collections::HashMap;

use nearish::internal::{checkpoint, try_map};
use nearish::spread::Run;
use nearish_io::grouped;

use crate::grid::{MapGrid, Snapshot, Square};
use crate::map::{UNREACHED, legend, shade};
use crate::paint::Image;
use crate::presentation::{Presentation, capitalized};
use crate::scene::{Color, VACCINATED};

const PASSED: Color = [160, 196, 222, 255];
/// Lighter than in charts, so that the darkest of the infectious stand out from it.
const CULLED: Color = [84, 110, 176, 255];
/// The palette has this many colors for the infectious, then the four for other places, then grays.
const HEAT: u8 = 24;

fn heat(share: f64) -> Color {
    shade(colorous::INFERNO, 0.7 - 0.62 * share)
}

/// The index of the nearest color for each pixel.
fn indexed(mut image: Image, palette: &[Color]) -> Vec<u8> {
    let (mut known, mut latest) = (HashMap::new(), ([0; 4], 0));
    let nearest = |pixel: Color| {
        let gap = |color: &Color| {
            (0..3).map(|i| u32::from(color[i].abs_diff(pixel[i])).pow(2)).sum::<u32>()
        };
        (0..palette.len() as u8).min_by_key(|&index| gap(&palette[usize::from(index)])).unwrap_or(0)
    };
    let index = |&pixel: &Color| {
        if pixel != latest.0 {
            latest = (pixel, *known.entry(pixel).or_insert_with(|| nearest(pixel)));
        }
        latest.1
    };
    image.pixels().iter().map(index).collect()
}

pub(crate) fn draw(
    grid: &MapGrid,
    snapshots: &[Snapshot],
    run: &Run,
    subject: &str,
    presentation: &Presentation,
) -> nearish::Result<Vec<u8>> {
    let layout = &grid.layout;
    let heats = (0..HEAT).map(|level| heat(f64::from(level) / f64::from(HEAT - 1)));
    let grays = (0..=17).map(|level| [15 * level, 15 * level, 15 * level, 255]);
    let palette: Vec<Color> =
        heats.chain([UNREACHED, PASSED, CULLED, VACCINATED]).chain(grays).collect();

    let most =
        snapshots.iter().flat_map(|(_, counts)| counts).fold(2, |most, count| most.max(*count));
    let share = |count: u32| libm::log(count.into()) / libm::log(most.into());
    let tens = (0..9).map(|power| 10u32.pow(power)).filter(|count| share(*count) < 0.85);
    let ticks = tens.chain([most]).map(|count| (share(count), grouped(count)));
    let mut page = layout.page("", "");
    let mut swatches = vec![(UNREACHED, "not reached yet"), (PASSED, "has had cases")];
    swatches.extend((grid.highest(1) > 0.0).then_some((CULLED, "has had culls")));
    swatches.extend((grid.highest(2) > 0.0).then_some((VACCINATED, "has had doses")));
    legend(&mut page, layout.footer(), "Infectious in one place", heat, ticks, &swatches);
    page.shapes.extend(layout.frame(&presentation.outline).shapes);
    let background = indexed(Image::of(&page), &palette);

    let [width, height] = layout.page_size().map(|pixels| pixels as u16);
    // After the first snapshot, only what changes is drawn over it.
    let unchanged = palette.len() as u8;
    let snapshot = |(at, (step, _)): (usize, &Snapshot)| -> nearish::Result<gif::Frame> {
        checkpoint()?;
        let color = |(step, counts): &Snapshot, number: usize, square: &Square| match counts[number]
        {
            // A square shows its culls if it has any, or else its cases, or else its vaccinations.
            0 => {
                let has_happened = |kind: &u8| {
                    square.firsts[usize::from(*kind)].is_some_and(|first| first <= *step)
                };
                HEAT + [1, 0, 2].into_iter().find(has_happened).map_or(0, |kind| kind + 1)
            }
            count => (share(count) * f64::from(HEAT - 1)).round() as u8,
        };
        let infectious = grouped(run.curve()[(step - run.curve()[0].step) as usize].infectious);
        let header = layout.header(
            &format!("{}: {infectious} infectious", capitalized(&presentation.when(*step))),
            subject,
        );
        let mut pixels =
            if at == 0 { background.clone() } else { vec![unchanged; background.len()] };
        let header = indexed(Image::of(&header), &palette);
        pixels[..header.len()].copy_from_slice(&header);
        grid.paint(&mut pixels, |number, square| match color(&snapshots[at], number, square) {
            now if at > 0 && now == color(&snapshots[at - 1], number, square) => unchanged,
            now => now,
        });
        let mut snapshot = gif::Frame::from_indexed_pixels(width, height, pixels, Some(unchanged));
        // In hundredths of a second. The last one stays longer.
        let usual = (1000 / snapshots.len() as u16).clamp(10, 50);
        snapshot.delay = if at + 1 == snapshots.len() { 200 } else { usual };
        snapshot.make_lzw_pre_encoded();
        Ok(snapshot)
    };
    let snapshots = try_map(snapshots.iter().enumerate(), snapshot)?;

    let colors: Vec<u8> =
        palette.iter().flat_map(|&[red, green, blue, _]| [red, green, blue]).collect();
    let encoded = gif::Encoder::new(Vec::new(), width, height, &colors).and_then(|mut encoder| {
        encoder.set_repeat(gif::Repeat::Infinite)?;
        snapshots.iter().try_for_each(|snapshot| encoder.write_lzw_pre_encoded_frame(snapshot))?;
        encoder.into_inner()
    });
    Ok(encoded.expect("a Vec takes any write"))
}
